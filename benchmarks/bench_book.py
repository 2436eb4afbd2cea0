"""Books of standard CDS on 100 curves, beside QuantLib.

Both sides bootstrap each curve once a run and share one schedule among the trades of a maturity. QuantLib has to make
an instrument for each trade, which resolves its coupons, and that is timed. It starts from parsed numbers and ends with
one value for each trade. We start from the request's JSON and end with the response's, eight figures for each trade.
"""

import json
import random
from collections.abc import Iterator
from datetime import date
from typing import Any

from app.operations import OPERATIONS
from benchmarks.bench_cds import RATE, RECOVERY, SPREADS_BP, TENORS, TODAY
from benchmarks.harness import Figure, best_seconds, best_seconds_in_turn, peak_megabytes, require_agreement, speed_up
from benchmarks.peers import quantlib_cds

_NAMES = 100
_MATURITIES = [f"{year}-{month:02}-20" for year in range(2027, 2036) for month in (3, 6, 9, 12)]


def _request(trade_count: int, risk: bool = False) -> dict[str, Any]:
    generator, names = random.Random(1), []
    for name in range(_NAMES):
        level = generator.uniform(0.3, 3)
        points = [{"term": term, "spread_bp": level * spread} for term, spread in zip(TENORS, SPREADS_BP, strict=True)]
        names.append(
            {"id": f"N{name}", "credit_curve": {"type": "par_spreads", "points": points, "recovery": RECOVERY}}
        )
    trades = [
        {
            "id": f"T{trade}",
            "name": generator.choice(names)["id"],
            "maturity": generator.choice(_MATURITIES),
            "side": generator.choice(("buy", "sell")),
            "notional": 1e6 * generator.randint(1, 10),
            "coupon_bp": generator.choice((100, 500)),
        }
        for trade in range(trade_count)
    ]
    market = {"valuation_date": TODAY.isoformat(), "discount_curve": {"type": "flat", "rate": RATE}, "names": names}
    return {"market": market, "trades": trades, "risk": risk}


def _theirs(request: dict[str, Any]) -> list[float]:
    market, engines = quantlib_cds.Market(TODAY, RATE), {}
    for name in request["market"]["names"]:
        spreads_bp = [point["spread_bp"] for point in name["credit_curve"]["points"]]
        engines[name["id"]] = market.name(TENORS, spreads_bp, RECOVERY)[1]
    maturities = {text: date.fromisoformat(text) for text in _MATURITIES}
    return [
        market.cds(
            maturities[t["maturity"]], t["side"] == "buy", t["notional"], t["coupon_bp"], engines[t["name"]]
        ).NPV()
        for t in request["trades"]
    ]


def largest_book() -> None:
    """100,000 trades with risk, from JSON to JSON."""
    OPERATIONS["book"].answer(json.dumps(_request(100_000, risk=True)).encode())


def run() -> Iterator[Figure]:
    """QuantLib's nodes lie a few days after the maturities, which is all that the tolerance allows for."""
    request = _request(10_000)
    body, answer = json.dumps(request).encode(), OPERATIONS["book"].answer
    require_agreement("values", [row["value"] for row in json.loads(answer(body))["trades"]], _theirs(request), 0, 500)
    read = OPERATIONS["book"].read(body)
    ours, core, theirs = best_seconds_in_turn(
        lambda: answer(body), lambda: OPERATIONS["book"].run(**read), lambda: _theirs(request), rounds=5
    )
    yield speed_up("10,000 trades on 100 curves, ours from JSON to JSON", ours, "QuantLib", theirs, at_least=10)
    yield speed_up("the same, our pricing alone", core, "QuantLib", theirs)
    largest = json.dumps(_request(100_000, risk=True)).encode()
    yield Figure("100,000 trades with risk, from JSON to JSON", best_seconds(lambda: answer(largest), 0, 1), " s")
    yield Figure("its peak memory", peak_megabytes(__name__, "largest_book"), " MB", at_most=1000)
