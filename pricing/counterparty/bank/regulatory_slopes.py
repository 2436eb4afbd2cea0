"""The slopes of a CVA, and of its hedges, in the risk factors of SA-CVA. Each is per unit of its factor."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pricing.counterparty.bank.sa_cva import CREDIT_TENORS, RATE_TENORS, MarketSlopes
from pricing.counterparty.bank.terms import CvaHedge
from pricing.counterparty.market import ModelledMarket
from pricing.counterparty.slopes import Slopes
from pricing.credit.cds_legs import clean_legs, unit_legs
from pricing.credit.quoted_amounts import side_sign
from pricing.credit.quotes import FittedCurve
from pricing.curves.piecewise import CreditCurve, DiscountCurve, rates_from_integrals
from pricing.dates.premium_schedule import STANDARD_CONVENTION, PremiumSchedule, premium_schedule
from pricing.dates.terms import Term
from pricing.numerics import BASIS_POINT, FloatArray

_STANDARD_TENORS = ("6M", "1Y", "3Y", "5Y", "10Y")
_MONTHS = np.arange(1, 12 * RATE_TENORS[-1] + 2) / 12


def _tenor_shift(tenor: int, times: FloatArray) -> FloatArray:
    """Shift zero rates by 1 bp at one tenor, falling linearly to nothing at its neighbours, and flat past the ends."""
    return np.asarray(np.interp(times, RATE_TENORS, BASIS_POINT * np.eye(len(RATE_TENORS))[tenor]))


_RATE_SHIFTS = [partial(_tenor_shift, tenor) for tenor in range(len(RATE_TENORS))]


def market_slopes(slopes: Slopes, market: ModelledMarket) -> MarketSlopes:
    """Return the slopes in rates, FX and their volatilities, with the counterparty's hazard rates held."""
    currencies = range(len(market.currencies.names))
    changes = [[slopes.rate_change(currency, shift) for shift in _RATE_SHIFTS] for currency in currencies]
    return MarketSlopes(
        rates=np.array(changes) / BASIS_POINT,
        rate_volatility=np.array([slopes.volatility_slope(currency, False) for currency in currencies]),
        fx_spot=np.array([0.0, *map(slopes.fx_slope, currencies[1:])]),
        fx_volatility=np.array([0.0, *(slopes.volatility_slope(currency, True) for currency in currencies[1:])]),
    )


class SpreadTenors:
    """One counterparty's curve as five spreads, however many quotes it has.

    They are par spreads if the curve was bootstrapped, and otherwise the average hazard rate times the loss given
    default. The hazard rate is raised between each tenor and the next, and the chain rule turns the changes in a value
    into its slopes in the spreads.
    """

    def __init__(self, fitted: FittedCurve, market: ModelledMarket) -> None:
        self._curve, self._discount = fitted.curve, market.currencies.curves[0].discount
        self._today = market.currencies.valuation_date
        terms: Sequence[Term] = _STANDARD_TENORS if fitted.strip and fitted.strip.packed.is_dated else CREDIT_TENORS
        contracts = [premium_schedule(term, STANDARD_CONVENTION, self._today) for term in terms]
        ends = np.array([contract.maturity_time for contract in contracts])
        times = np.union1d(self._curve.times, ends)
        pieces, hazards = ends[:-1].searchsorted(times), self._curve.rate(times)
        self._raised = [
            CreditCurve.from_hazard_rates(times, hazards + BASIS_POINT * (pieces == piece), self._curve.recovery)
            for piece in range(ends.size)
        ]

        def spreads(curve: CreditCurve) -> FloatArray:
            if not fitted.strip:
                return np.asarray((1 - curve.recovery) * curve.integral(ends) / ends)
            protection, annuity = np.array([clean_legs(each, self._discount, curve) for each in contracts]).T
            return np.asarray(protection / annuity)

        self._spread_changes = np.array([*map(spreads, self._raised)]) - spreads(self._curve)

    def slopes(self, change: Callable[[CreditCurve], float]) -> FloatArray:
        """Return the slopes of a value, given its `change` on any other curve; they are 0 at a recovery of 1."""
        return np.asarray(np.linalg.lstsq(self._spread_changes, [*map(change, self._raised)], rcond=None)[0])

    def hedge_slopes(self, hedge: CvaHedge) -> tuple[FloatArray, FloatArray]:
        """Return the slopes of a hedge's value in the spreads, and in the zero rates. Errors lead to its fields."""
        schedule = premium_schedule(hedge.maturity, STANDARD_CONVENTION, self._today)
        value = partial(_hedge_value, hedge, schedule)
        today, times = value(self._discount, self._curve), np.union1d(self._discount.times, _MONTHS)
        integrals = (self._discount.integral(times) + times * shift(times) for shift in _RATE_SHIFTS)
        discounts = (DiscountCurve.from_forward_rates(times, rates_from_integrals(times, each)) for each in integrals)
        in_rates = np.array([value(discount, self._curve) - today for discount in discounts]) / BASIS_POINT
        return self.slopes(lambda curve: value(self._discount, curve) - today), in_rates


def _hedge_value(hedge: CvaHedge, schedule: PremiumSchedule, discount: DiscountCurve, credit: CreditCurve) -> float:
    protection, annuity = unit_legs(schedule, discount, credit)
    to_buyer = protection - hedge.coupon_bp * BASIS_POINT * annuity
    return side_sign(hedge.side) * hedge.notional * to_buyer
