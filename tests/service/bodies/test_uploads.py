import base64
import json

import pytest

from app.main import app
from app.operations import OPERATIONS
from tests.service.support import numbers, problem
from tests.support import answer

IMPORT = OPERATIONS["import"].path
FILE = "Kredite, Zürich\r\nid;2024;PD\r\nA;1.000,50;2\r\nB;250;0,5\r\n".encode("cp1252")
OPTIONS = {"recovery": 0.4, "header_row": 2, "exposure_column": "2024", "default_probability_unit": "percent"}
REQUEST = {"content_base64": base64.b64encode(FILE).decode(), **OPTIONS}


@pytest.mark.parametrize(
    "sent",
    [
        {"content": FILE, "params": OPTIONS},
        {"content": FILE, "params": OPTIONS, "headers": {"content-type": "text/csv"}},
        {"content": FILE, "params": OPTIONS, "headers": {"content-type": "application/x-www-form-urlencoded"}},
        {"files": {"file": ("loans.csv", FILE)}, "params": OPTIONS},
        {"files": {"upload": ("loans.csv", FILE)}, "data": OPTIONS},
        {"content": json.dumps(REQUEST), "headers": {"content-type": "application/x-www-form-urlencoded"}},
    ],
    ids=["untyped", "csv", "curl", "form", "form-fields", "curl-json"],
)
def test_every_way_to_send_a_file_gives_the_same_answer(server, sent):
    response = server.client.post(IMPORT, **sent).json()
    assert [(loan["exposure"], loan["default_probability"]) for loan in response["portfolio"]] == [
        (1000.5, 0.02),
        (250, 0.005),
    ]
    assert numbers(response) == numbers(answer("import", REQUEST))


@pytest.mark.parametrize(
    ("sent", "code", "pointer"),
    [
        ({"content": FILE, "params": {"recovery": "40"}}, "invalid_input", "/recovery"),
        ({"content": FILE, "params": {"recovery": "nan"}}, "invalid_input", "/recovery"),
        ({"content": FILE, "params": {"recovery": "true"}}, "invalid_input", "/recovery"),
        ({"content": FILE, "params": {"recovry": "0.4"}}, "invalid_input", "/recovry"),
        ({"content": FILE, "params": [("sheet", "a"), ("sheet", "b")]}, "invalid_input", "/sheet"),
        ({"json": REQUEST, "params": {"correlation": "0.2"}}, "invalid_input", "/correlation"),
        ({"content": b""}, "invalid_input", ""),
        ({"files": [("file", ("a.csv", FILE)), ("file", ("b.csv", FILE))]}, "invalid_form", ""),
        ({"content": FILE, "headers": {"content-type": "multipart/form-data"}}, "invalid_form", ""),
        ({"content": FILE, "headers": {"content-type": "multipart/form-data; boundary=x"}}, "invalid_form", ""),
    ],
)
def test_faulty_upload_is_refused(server, sent, code, pointer):
    assert problem(server.client.post(IMPORT, **sent), 422, code).errors[0].pointer == pointer


def test_every_way_is_documented():
    route = app.openapi()["paths"][IMPORT]["post"]
    assert {*route["requestBody"]["content"], *route["requestBody"]["x-content"]} == {
        "application/json",
        "application/octet-stream",
        "multipart/form-data",
    }
    queried = {parameter["name"] for parameter in route["parameters"] if parameter["in"] == "query"}
    assert queried == OPERATIONS["import"].request_type.__annotations__.keys() - {"content_base64", "rating_scale"}
