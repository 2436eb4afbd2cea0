"""An index option beside FinancePy's. Our time runs from the JSON request to the JSON response."""

import json
from collections.abc import Iterator

from app.examples import example_body
from app.operations import OPERATIONS
from benchmarks.harness import Figure, best_seconds, require_agreement, run_peer, speed_up


def run() -> Iterator[Figure]:
    """The option expires on a coupon date: between two, FinancePy's forward differs by some days of premium."""
    operation, request = OPERATIONS["option"], json.loads(example_body("option", "index-payer"))
    request["trade"]["expiry"] = "2026-09-21"
    body, theirs = json.dumps(request).encode(), run_peer("financepy", "financepy_options", request)
    require_agreement("index payer", json.loads(operation.answer(body))["value"], theirs["value"], 0.005)
    seconds = best_seconds(lambda: operation.answer(body))
    yield speed_up("an index option", seconds, "FinancePy", theirs["seconds"], at_least=30)
