"""Standard CDS in QuantLib: its ISDA engine on a curve bootstrapped from par spreads."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import QuantLib as ql

_WEEKENDS, _RULE = ql.WeekendsOnly(), ql.DateGeneration.CDS2015
_CURVE_TIME, _ACCRUAL, _LAST_ACCRUAL = ql.Actual365Fixed(), ql.Actual360(), ql.Actual360(True)


def _ql_date(day: date) -> Any:
    return ql.Date(day.day, day.month, day.year)


class Market:
    """A flat discount curve, and the schedule of each maturity, made once."""

    def __init__(self, today: date, rate: float) -> None:
        ql.Settings.instance().evaluationDate = self.today = _ql_date(today)
        self.discount = ql.YieldTermStructureHandle(ql.FlatForward(self.today, rate, _CURVE_TIME))
        self._dates = self.today + 1, _WEEKENDS.advance(self.today, 3, ql.Days)
        self._claim = ql.FaceValueClaim()
        self._schedules: dict[date, Any] = {}

    def name(self, tenors: Sequence[str], spreads_bp: Sequence[float], recovery: float) -> tuple[list[Any], Any]:
        """A name's quotes, and the engine that prices on them."""
        quotes = [ql.SimpleQuote(spread / 1e4) for spread in spreads_bp]
        terms = (0, _WEEKENDS, ql.Quarterly, ql.Following, _RULE, _ACCRUAL, recovery, self.discount)
        standard = (True, True, ql.Date(), _LAST_ACCRUAL, True, ql.CreditDefaultSwap.ISDA)
        helpers = [
            ql.SpreadCdsHelper(ql.QuoteHandle(quote), ql.Period(tenor), *terms, *standard)
            for tenor, quote in zip(tenors, quotes, strict=True)
        ]
        curve = ql.DefaultProbabilityTermStructureHandle(ql.PiecewiseFlatHazardRate(self.today, helpers, _CURVE_TIME))
        return quotes, ql.IsdaCdsEngine(curve, recovery, self.discount)

    def cds(self, maturity: date, buys: bool, notional: float, coupon_bp: float, engine: Any) -> Any:
        """A standard contract whose `NPV` is dirty: the accrued is not paid back."""
        if maturity not in self._schedules:
            rolling = (ql.Period(ql.Quarterly), _WEEKENDS, ql.Following, ql.Unadjusted, _RULE, False)
            self._schedules[maturity] = ql.Schedule(self.today, _ql_date(maturity), *rolling)
        side = ql.Protection.Buyer if buys else ql.Protection.Seller
        terms = (
            self._schedules[maturity],
            ql.Following,
            _ACCRUAL,
            True,
            True,
            *self._dates,
            self._claim,
            _LAST_ACCRUAL,
        )
        cds = ql.CreditDefaultSwap(side, notional, 0.0, coupon_bp / 1e4, *terms, False, self.today)
        cds.setPricingEngine(engine)
        return cds


def bucketed_cs01(cds: Any, quotes: Sequence[Any]) -> list[float]:
    """Raise each quote by 1 bp in place, which bootstraps the curve again."""
    value, changes = cds.NPV(), []
    for quote in quotes:
        spread = quote.value()
        quote.setValue(spread + 1e-4)
        changes.append(cds.NPV() - value)
        quote.setValue(spread)
    return changes
