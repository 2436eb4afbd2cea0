"""Every warning about swaps in their market: their terms, the curves that they use or leave, and their fixings."""

from collections.abc import Iterator, Sequence

import numpy as np

from pricing.curves.indices import RateIndex
from pricing.errors import Notice
from pricing.rates.projection import Projection
from pricing.rates.rate_curves import RateCurves
from pricing.rates.swaps import SwapMarket
from pricing.rates.term_warnings import summarise

_FARTHEST_LIKELY_RATE = 0.07
"""Of a fixed rate or a fixing from today's rates. Old trades lie within it, and 0.1% sent as 0.1 beyond."""
_FAR_FIXED_RATE = Notice(
    "suspicious_unit", "a fixed rate or strike is far from the market's: it is a decimal, so 0.5% is 0.005"
)
_ONE_CURVE = Notice(
    "no_basis", "both legs are forecast on discount_curve, so there is no basis: send each index's in index_curves"
)
_SHORT_RATE_YEARS = 0.25
"""The zero rate to this term stands for the rates that were lately fixed."""


def swap_warnings(
    market: SwapMarket, *projections: Projection, curves: RateCurves | None = None, horizon: float = 0.0
) -> list[Notice]:
    """Collect the warnings of all the `projections` on one market's curves.

    With none, pass the `curves`. `horizon` is the last time, in years, at which anything else is discounted.
    """
    curves = curves or projections[0].curves
    needed: dict[RateIndex, float] = {}
    notices = []
    for projection in projections:
        legs = projection.legs
        horizon = max(horizon, legs.last_payment)
        for rule, rows in legs.by_rule:
            needed[rule.rate_index] = max(needed.get(rule.rate_index, 0.0), float(legs.floating.end[rows].max()))
        notices += [
            *legs.warnings(),
            *summarise(_trade_warnings(projection), legs.terms),
            *projection.known_growth.notices,
        ]
        notices += _fixing_units(projection.known_growth.used_rates, curves)
    if market.fixings and not any(projection.legs.is_dated.any() for projection in projections):
        notices.append(
            Notice("fixing_not_used", "fixings were sent, but no floating leg has dates: send dates or tenors")
        )
    notices += [*curves.discount.warnings(horizon), *_curve_warnings(curves, needed)]
    return list(dict.fromkeys(notices))


def _curve_warnings(curves: RateCurves, needed: dict[RateIndex, float]) -> Iterator[Notice]:
    """Warn of curves that are unused or too short. `needed` has the last time at which each index is forecast."""
    sources = {index: curves.source_of(index) for index in needed}
    for source in curves.sources[:-1]:
        if served := [index for index in needed if sources[index] is source]:
            last = max(served, key=needed.__getitem__)
            yield from curves.forecast(last).warnings(needed[last], source.name)
        else:
            remedy = f"; the legs pay {', '.join(needed)}: check their float_index and frequency" if needed else ""
            yield Notice("curve_not_used", f"{source.name} forecasts no leg{remedy}")


def _trade_warnings(projection: Projection) -> Iterator[tuple[Notice, int]]:
    legs, curves, fixed = projection.legs, projection.curves, projection.legs.fixed
    rates = projection.fixed_rates[fixed.swap] + fixed.spread
    zero_rates = curves.discount.integral(fixed.payment) / fixed.payment
    for position in set(fixed.swap[np.abs(rates - zero_rates) > _FARTHEST_LIKELY_RATE].tolist()):
        if legs.terms[position].swap.fixed_rate:
            yield _FAR_FIXED_RATE, position
    for position, terms in enumerate(legs.terms):
        own, other = terms.rule.rate_index, (terms.basis_rule or terms.rule).rate_index
        if own != other and curves.source_of(own) is curves.source_of(other):
            yield _ONE_CURVE, position


def _fixing_units(rates: Sequence[float], curves: RateCurves) -> list[Notice]:
    if not rates:
        return []
    short = float(curves.discount.integral(_SHORT_RATE_YEARS)) / _SHORT_RATE_YEARS
    farthest = max(rates, key=lambda rate: abs(rate - short))
    if abs(farthest - short) <= _FARTHEST_LIKELY_RATE:
        return []
    message = f"a fixing of {farthest:g} was used where rates are {short:.2%}: it is a decimal, so 0.5% is 0.005"
    return [Notice("suspicious_unit", message)]
