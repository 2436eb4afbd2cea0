"""A bank's XVA in one request: beside the same netting sets sent one at a time, and how it scales."""

import json
from collections.abc import Iterator
from random import Random
from resource import RUSAGE_SELF, getrusage
from time import process_time

from app.lanes.warm_up import warm_up
from app.operations import OPERATIONS
from benchmarks.harness import Figure, require_agreement, speed_up
from benchmarks.mixed_sets import three_currencies
from benchmarks.ore.common import Json

_FEW_PATHS = 256
_CSA = {"counterparty_threshold": 1e5, "own_threshold": 1e5, "minimum_transfer_amount": 5e4, "margin_period_days": 14}


def bank(count: int) -> Json:
    """Netting sets of 5 to 100 trades of every kind in three currencies, half under a CSA, two to a counterparty."""
    mixed, random = three_currencies(2), Random(1)
    trades = [(kind, trade) for kind, listed in mixed["netting_set"].items() for trade in listed]
    netting_sets = []
    for number in range(count):
        netting_set: Json = {"id": f"S{number}", "counterparty": f"C{number // 2}", "csa": _CSA if number % 2 else None}
        for kind, trade in random.sample(trades, random.randint(5, 100)):
            netting_set.setdefault(kind, []).append(trade)
        netting_sets.append(netting_set)
    curve = mixed["market"].pop("counterparty")
    counterparties = [
        {"id": f"C{number}", "credit_curve": curve | {"hazard_rate": random.uniform(0.005, 0.05)}}
        for number in range(count // 2)
    ]
    model = {name: value for name, value in mixed["model"].items() if name != "grid"}
    return {"market": mixed["market"], "model": model, "counterparties": counterparties, "netting_sets": netting_sets}


def single_requests(request: Json) -> Iterator[Json]:
    """The same work as requests to the CVA route."""
    curves = {each["id"]: each["credit_curve"] for each in request["counterparties"]}
    for netting_set in request["netting_sets"]:
        trades = {name: value for name, value in netting_set.items() if name not in ("id", "counterparty")}
        market = request["market"] | {"counterparty": curves[netting_set["counterparty"]]}
        yield {"market": market, "model": request["model"], "netting_set": trades}


def _timed(operation: str, request: Json) -> tuple[float, Json]:
    body, started = json.dumps(request).encode(), process_time()
    reply = OPERATIONS[operation].answer(body)
    return process_time() - started, json.loads(reply)


def _scaled(count: int) -> Json:
    """On default paths, 2,000 sets would take a quarter of an hour."""
    request = bank(count)
    return request | {"model": request["model"] | {"paths": _FEW_PATHS}}


def run() -> Iterator[Figure]:
    """Times are of the CPU, from JSON to JSON, and each is of one run."""
    warm_up(["cva", "xva"])
    request = bank(20)
    seconds, reply = _timed("xva", request)
    singles = [_timed("cva", single) for single in single_requests(request)]
    require_agreement("the bank's CVA", reply["totals"]["cva"], sum(single["cva"] for _, single in singles), 2e-3)
    yield speed_up("20 netting sets", seconds, "one at a time", sum(each for each, _ in singles))
    small, large = (_timed("xva", _scaled(count))[0] for count in (200, 2000))
    detail = f"{large:.0f} s against {small:.1f} s, on {_FEW_PATHS} paths"
    yield Figure("2,000 netting sets against 200", large / small, "× the time", detail, at_most=12)
    megabytes = getrusage(RUSAGE_SELF).ru_maxrss / 1024
    yield Figure("Peak memory of this process so far", megabytes, " MB", at_most=1000)
