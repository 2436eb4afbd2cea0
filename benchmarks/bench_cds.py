"""One CDS on an 8-quote curve, beside QuantLib.

Both sides bootstrap on every run. QuantLib starts from plain numbers, and the first figures have us go from JSON to
JSON. The service keeps resolved schedules between requests, and nothing else. The other figures are those of the
pricing core: as it runs in the service, with our schedules dropped before each run, and with all of QuantLib's objects
kept and only its quotes changed.
"""

import json
from collections.abc import Iterator
from datetime import date
from itertools import cycle
from typing import Any

import numpy as np

from app.operations import OPERATIONS
from benchmarks.harness import Figure, best_seconds, best_seconds_in_turn, require_agreement, speed_up
from benchmarks.peers import quantlib_cds
from pricing.credit.moved_curves import QuoteStack
from pricing.credit.quotes import CurveContext
from pricing.credit.quotes.spreads import ParSpreads, QuotedSpreadPoint, QuotedSpreads, SpreadPoint, quoted_contracts
from pricing.curves.discount_quotes import FlatRate
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.premium_schedule import coupon_days, premium_schedule
from pricing.single_name.cds import CdsMarket, CdsResult, price_cds
from pricing.single_name.contracts import Cds

TODAY, RATE, RECOVERY = date(2026, 3, 16), 0.03, 0.4
TENORS = ("6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y")
SPREADS_BP = (67.6368, 91.8646, 118.8107, 143.8621, 166.798, 189.0, 195.2767, 201.9121)

_MATURITY, _NOTIONAL, _COUPON_BP = date(2032, 6, 20), 1e7, 100.0


def _ours(risk: bool = False) -> CdsResult:
    quotes = ParSpreads(list(map(SpreadPoint, TENORS, SPREADS_BP)), RECOVERY)
    market = CdsMarket(valuation_date=TODAY, discount_curve=FlatRate(RATE), credit_curve=quotes)
    return price_cds(Cds(maturity=_MATURITY, notional=_NOTIONAL, coupon_bp=_COUPON_BP), market, risk=risk)


def _body(risk: bool) -> bytes:
    points = [{"term": term, "spread_bp": spread} for term, spread in zip(TENORS, SPREADS_BP, strict=True)]
    market = {
        "valuation_date": TODAY.isoformat(),
        "discount_curve": {"type": "flat", "rate": RATE},
        "credit_curve": {"type": "par_spreads", "points": points, "recovery": RECOVERY},
    }
    trade = {"maturity": _MATURITY.isoformat(), "notional": _NOTIONAL, "coupon_bp": _COUPON_BP}
    return json.dumps({"market": market, "trade": trade, "risk": risk}).encode()


def _ours_without_schedules() -> CdsResult:
    premium_schedule.cache_clear()
    coupon_days.cache_clear()
    quoted_contracts.cache_clear()
    return _ours()


def _theirs() -> tuple[Any, list[Any]]:
    market = quantlib_cds.Market(TODAY, RATE)
    quotes, engine = market.name(TENORS, SPREADS_BP, RECOVERY)
    return market.cds(_MATURITY, True, _NOTIONAL, _COUPON_BP, engine), quotes


def _moved_curves(count: int = 5_000) -> Figure:
    """Time curves of eight quoted spreads at many levels, on a discount curve with a node in each year."""
    discount = DiscountCurve.from_forward_rates(np.arange(1, 31), np.linspace(0.03, 0.045, 30))
    points = [QuotedSpreadPoint(term, spread, _COUPON_BP) for term, spread in zip(TENORS, SPREADS_BP, strict=True)]
    strip = QuotedSpreads(points, RECOVERY).build(CurveContext(discount, TODAY)).strip
    assert strip is not None
    stack, names, recoveries = QuoteStack([strip]), np.zeros(count, np.int64), np.full(count, RECOVERY)
    spreads = np.outer(np.linspace(0.2, 3, count), SPREADS_BP) / 1e4
    assert stack.fit(discount, names, recoveries, spreads).is_fitted.all()
    seconds = best_seconds(lambda: stack.fit(discount, names, recoveries, spreads))
    return Figure("a moved curve of 8 quoted spreads", 1e6 * seconds / count, " µs", at_most=10)


def run() -> Iterator[Figure]:
    """QuantLib's nodes lie a few days after the maturities, which is all that the tolerances allow for."""
    result, (cds, quotes) = _ours(risk=True), _theirs()
    assert result.risk is not None
    require_agreement("value", result.value, cds.NPV(), 0, 1e-5 * _NOTIONAL)
    buckets = [bucket.value or 0.0 for bucket in result.risk.cs01_buckets]
    require_agreement("bucketed CS01", buckets, quantlib_cds.bucketed_cs01(cds, quotes), 0, 10)
    moves = cycle((1e-5, 0.0))

    def theirs_kept() -> Any:
        quotes[0].setValue(SPREADS_BP[0] / 1e4 + next(moves))
        return cds.NPV()

    answer, plain, with_risk = OPERATIONS["cds"].answer, _body(False), _body(True)
    require_agreement("value in JSON", json.loads(answer(plain))["value"], result.value, 1e-12)
    served, ours, dropped, theirs, kept = best_seconds_in_turn(
        lambda: answer(plain), _ours, _ours_without_schedules, lambda: _theirs()[0].NPV(), theirs_kept
    )
    served_risk, our_risk, their_risk = best_seconds_in_turn(
        lambda: answer(with_risk), lambda: _ours(risk=True), lambda: quantlib_cds.bucketed_cs01(*_theirs())
    )
    yield speed_up("8-quote bootstrap and price, ours from JSON to JSON", served, "QuantLib", theirs, at_least=3)
    yield speed_up("with bucketed CS01, ours with all risk from JSON to JSON", served_risk, "QuantLib", their_risk)
    yield speed_up("bootstrap and price in the core", ours, "QuantLib", theirs, at_least=3)
    yield speed_up("the same, our schedules dropped", dropped, "QuantLib", theirs)
    yield speed_up("the same, QuantLib's objects kept", ours, "QuantLib", kept)
    yield speed_up(
        "with bucketed CS01 in the core (ours gives all risk)", our_risk, "QuantLib", their_risk, at_least=10
    )
    yield _moved_curves()
