import json

import pytest

from app.operations import OPERATIONS
from tests.support import example, refusal

REQUEST = example("cds", "par-spreads")
ABSENT = object()


def changed(pointer, value):
    request = parent = json.loads(json.dumps(REQUEST))
    *keys, last = (int(key) if key.isdigit() else key for key in pointer.split("/")[1:])
    for key in keys:
        parent = parent[key]
    if value is ABSENT:
        del parent[last]
    else:
        parent[last] = value
    return request


@pytest.mark.parametrize(
    ("pointer", "value", "remedy"),
    [
        ("/market/credit_curve/recovery", 40, "40 looks like a percentage: send 0.4"),
        ("/market/credit_curve/recovery", ABSENT, "required"),
        ("/market/credit_curve/recovry", 0.4, "did you mean 'recovery'"),
        ("/market/credit_curve/type", "spreads", "par_spreads"),
        ("/market/credit_curve/type", ABSENT, "par_spreads"),
        ("/market/credit_curve/points", [], "at least 1"),
        ("/market/credit_curve/points/1/term", "6m", "same term"),
        ("/market/credit_curve/points/1/term", "5 years", '"5Y"'),
        ("/market/credit_curve/points/1/spread_bp", float("nan"), "finite"),
        ("/market/discount_curve/points/0/rate", 3, "send 0.03"),
        ("/market/valuation_date", "16.03.2026", "YYYY-MM-DD"),
        ("/market/valuation_date", "2026-02-30", "no day of the calendar"),
        ("/market/valuation_date", 20260316, "YYYY-MM-DD"),
        ("/trade/notional", True, "send a number"),
        ("/trade/notional", "1e7", "without quotes"),
        ("/trade/notional", -1, "above 0"),
        ("/trade/notional", 10**400, "number"),
        ("/trade/maturity", True, "tenor"),
        ("/trade/maturity", 2031, "in years"),
        ("/trade/maturity", 10**400, "in years"),
        ("/trade/side", "long", "'buy' or 'sell'"),
        ("/trade", [], "send an object"),
    ],
    ids=lambda value: str(value)[:30] if value is not ABSENT else "absent",
)
def test_fault_is_named_with_its_remedy(pointer, value, remedy):
    (error,) = refusal("cds", changed(pointer, value)).errors
    assert error.pointer == pointer
    assert remedy in error.message


def test_tenor_without_a_valuation_date():
    problem = refusal("cds", changed("/market/valuation_date", ABSENT))
    assert problem.code == "valuation_date_required"
    assert "/market/valuation_date" in problem.detail


def test_duplicate_key_is_located():
    body = json.dumps(REQUEST).replace('"side": "buy"', '"side": "buy", "side": "sell"')
    assert refusal("cds", body.encode()).errors[0].pointer == "/trade/side"


def test_pointer_escapes_its_keys():
    assert refusal("cds", REQUEST | {"a/b~": 1}).errors[0].pointer == "/a~1b~0"


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"\xff\xfe\xfd", b'{"\\ud800": 1}', b"[" * 100_000], ids=range(6))
def test_unreadable_body_is_a_problem_that_can_be_sent(body):
    assert json.loads(refusal("cds", body).model_dump_json())["errors"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_bodies_saved_on_windows_are_read(encoding):
    text, operation = json.dumps(REQUEST), OPERATIONS["cds"]
    assert operation.read(text.encode(encoding)) == operation.read(text.encode())
