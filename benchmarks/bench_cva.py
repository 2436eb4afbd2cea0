"""CVA beside ORE, and how it scales. Our times run from the JSON request to the JSON response."""

import json
import random
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from app.operations import OPERATIONS
from benchmarks.harness import Figure, best_seconds, peak_megabytes, require_agreement, run_peer, speed_up
from benchmarks.ore.common import Json, cva_of
from benchmarks.ore.swaps import ore_files

_SPOT = date(2026, 3, 18)
_CSA = {"counterparty_threshold": 1e5, "own_threshold": 1e5, "minimum_transfer_amount": 5e4, "margin_period_days": 14}


def _swap(number: int, start: date, years: int, notional: float, rate: float) -> Json:
    return {
        "id": f"S{number:02}",
        "side": "receive_fixed" if number % 2 else "pay_fixed",
        "notional": notional,
        "start": str(start),
        "maturity": str(start.replace(year=start.year + years)),
        "fixed_rate": rate,
        "fixed_frequency": "annual",
        "float_frequency": "semiannual",
        "calendar": "TARGET",
    }


def _request(swaps: list[Json], csa: Json | None = None) -> Json:
    market = {
        "valuation_date": "2026-03-16",
        "discount_curve": {"type": "flat", "rate": 0.025},
        "counterparty": {"type": "flat_hazard", "hazard_rate": 0.02, "recovery": 0.4},
        "own": {"type": "flat_hazard", "hazard_rate": 0.01, "recovery": 0.4},
    }
    model = {"type": "lgm", "mean_reversion": 0.02, "volatility": 0.008, "grid": "3M"}
    return {"market": market, "netting_set": {"swaps": swaps, "csa": csa}, "model": model}


def _scattered(count: int) -> list[Json]:
    pick = random.Random(1)
    starts = [_SPOT + timedelta(pick.randrange(365)) for _ in range(count)]
    return [
        _swap(number, start, pick.randint(1, 30), pick.uniform(1e6, 1e7), pick.uniform(0.02, 0.03))
        for number, start in enumerate(starts)
    ]


def _timed(request: Json) -> tuple[float, Any]:
    body, operation = json.dumps(request).encode(), OPERATIONS["cva"]
    return best_seconds(lambda: operation.answer(body)), json.loads(operation.answer(body))


def _beside_ore(name: str, request: Json, paths: int, known_cva: float, at_least: float) -> Figure:
    """ORE can log an error and report 0, so its CVA must also be the one known for these inputs."""
    collateralised = request["netting_set"]["csa"] is not None
    job = {"files": ore_files(request, paths), "runs": 1 if collateralised else 5}
    theirs = run_peer("ore", "ore_xva", job)
    seconds, ours = _timed(request)
    their_cva = cva_of(theirs, request["market"])
    require_agreement(f"{name}: ORE against its known CVA", known_cva, their_cva, 1e-3)
    require_agreement(f"{name}: value", ours["value"], theirs["value"], 0, absolute=0.05)
    # ORE sums exposures at the ends of quarters, and applies thresholds to deflated values.
    require_agreement(f"{name}: CVA", ours["cva"], their_cva, 0.2 if collateralised else 0.02)
    return speed_up(name, seconds, "ORE", theirs["seconds"], at_least)


def large_collateralised_book() -> None:
    """The work whose memory is measured."""
    OPERATIONS["cva"].answer(json.dumps(_request(_scattered(5000), _CSA)).encode())


def run() -> Iterator[Figure]:
    """ORE runs in its fastest mode, but for collateral, which needs full revaluation."""
    single = [_swap(0, _SPOT, 20, 1e7, 0.0255)]
    fifty = [_swap(i, _SPOT, 1 + 7 * i % 20, 1e6 * (1 + i % 5), 0.02 + 0.0002 * i) for i in range(50)]
    yield _beside_ore("CVA of a 20-year swap", _request(single), 5000, 89_596, at_least=20)
    yield _beside_ore("CVA of 50 swaps", _request(fifty), 2000, 67_310, at_least=20)
    yield _beside_ore("CVA of 50 swaps under a CSA", _request(fifty, _CSA), 2000, 11_502, at_least=50)
    plain, with_risk = (_timed(_request(fifty, _CSA) | {"risk": risk})[0] for risk in (False, True))
    detail = f"{1000 * with_risk:,.0f} ms against {1000 * plain:,.0f} ms, for CS01, vega and IR01 in 8 buckets"
    yield Figure("50 swaps under a CSA, with risk against without", with_risk / plain, "× the time", detail, at_most=12)
    small, large = (_timed(_request(_scattered(count)))[0] for count in (500, 5000))
    detail = f"{1000 * large:,.0f} ms against {1000 * small:,.0f} ms"
    yield Figure("5,000 scattered swaps against 500", large / small, "× the time", detail, at_most=12)
    megabytes = peak_megabytes(__name__, large_collateralised_book.__name__)
    yield Figure("Peak memory of 5,000 scattered swaps under a CSA", megabytes, " MB", at_most=1000)
