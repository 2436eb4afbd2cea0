"""Limits and failures, on the application in this process, where an operation can be replaced."""

import json
import logging
import threading
import time

import numba
import pytest

from app.operations import OPERATIONS
from app.telemetry.logs import JsonFormatter
from tests.service.support import BULKY_QUOTE, CDS, QUOTE, Embedded, json_lines, problem
from tests.support import example

PRICE = OPERATIONS["cds"].run


@pytest.fixture
def replace_cds(monkeypatch):
    """The replacement is called with the request's fields and the checkpoint."""

    def replace(run):
        operation = OPERATIONS["cds"]
        assert operation.request_type  # read from the real function, and kept
        assert operation.result_form
        monkeypatch.setitem(vars(operation), "run", lambda checkpoint, **request: run(request, checkpoint))

    return replace


def priced(request, checkpoint):
    return PRICE(**request, checkpoint=checkpoint)


def endless(request, checkpoint):
    while True:
        checkpoint()
        time.sleep(0.005)


def busy(request, checkpoint):
    while True:
        checkpoint()


def broken(request, checkpoint):
    raise KeyError(f"notional {request['trade'].notional}")


@pytest.mark.parametrize("body", [QUOTE, BULKY_QUOTE], ids=["light", "heavy"])
def test_too_much_work_is_stopped(replace_cds, body):
    service = Embedded(max_work_seconds=0.05)
    replace_cds(run=busy)
    found = problem(service.post(CDS, content=body), 422, "work_limit_exceeded")
    assert "limit of 0.05 s of CPU time" in found.detail


def test_waiting_and_compiling_are_not_work(replace_cds):
    def run(request, checkpoint):
        time.sleep(0.05)
        numba.njit(lambda x: sum([x * n for n in range(3)]))(1.0)
        checkpoint()
        return priced(request, checkpoint)

    service = Embedded(max_work_seconds=0.03)
    replace_cds(run=run)
    assert service.post(CDS, content=BULKY_QUOTE).is_success


def test_too_much_work_stops_one_item_of_a_batch(replace_cds):
    replace_cds(run=busy)
    items = [{"id": name, "operation": name, "request": example(name)} for name in ("cds", "loans")]
    reply = Embedded(max_work_seconds=0.05).post("/v1/batch", content=json_lines(items))
    answers = {line["id"]: line for line in map(json.loads, reply.text.splitlines()[:-1])}
    assert (answers["cds"]["problem"]["code"], answers["loans"]["status"]) == ("work_limit_exceeded", 200)


def test_slow_work_is_moved_to_the_heavy_lane(replace_cds):
    service = Embedded()
    replace_cds(run=lambda *given: (busy if "light" in threading.current_thread().name else priced)(*given))
    assert service.post(CDS, content=QUOTE).json()["par_spread_bp"] == pytest.approx(189)


def test_deadline_stops_a_request_and_a_batch_item(replace_cds):
    service = Embedded(timeout_seconds=1)
    replace_cds(run=endless)
    problem(service.post(CDS, content=BULKY_QUOTE), 504, "deadline_exceeded")
    reply = service.post("/v1/batch", content=json_lines([{"id": 1, "operation": "cds", "request": example("cds")}]))
    line, summary = map(json.loads, reply.text.splitlines())
    assert (line["problem"]["code"], summary["failed"]) == ("deadline_exceeded", 1)


def test_defect_is_logged_by_place_and_shown_to_nobody(replace_cds, caplog):
    service = Embedded()
    replace_cds(run=broken)
    single = service.post(CDS, content=QUOTE)
    batch = service.post("/v1/batch", json={"items": [{"id": 1, "operation": "cds", "request": example("cds")}]})
    problem(single, 500, "internal_error")
    assert json.loads(batch.text.splitlines()[0])["problem"] == single.json()
    lines = [JsonFormatter().format(record) for record in caplog.records if record.levelno == logging.ERROR]
    assert [json.loads(line)["trace"].endswith("in broken\nKeyError") for line in lines] == [True, True]
    assert json.loads(lines[0])["request_id"] == single.headers["x-request-id"]
    assert "KeyError" not in single.text + batch.text
    assert "10000000" not in "".join([single.text, batch.text, *lines])
