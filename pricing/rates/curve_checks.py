"""Refuses a floating leg that would be forecast on the curve of another index, or of another currency."""

from collections.abc import Sequence

from pricing.curves.indices import INDICES, RateIndex, kind_of, may_be_same
from pricing.errors import InputError
from pricing.rates.rate_curves import RateCurves
from pricing.rates.swap_legs import SwapLegs
from pricing.rates.swaps import SwapMarket

_CODE = "index_mismatch"


def require_own_curves(
    every: Sequence[SwapLegs], market: SwapMarket, curves: RateCurves, currency: str | None = None
) -> None:
    """Check all the legs that one market values; `currency` is its own, if it is named. Errors lead to its fields."""
    terms = [one for legs in every for one in legs.terms]
    indices = sorted({rule.rate_index for legs in every for rule, _ in legs.by_rule})
    used = {"the market": currency}
    used |= {f"a trade in {one.swap.currency}": one.swap.currency for one in terms if one.swap.currency}
    used |= {f"a leg on {index}": INDICES[index].currency for index in indices if index in INDICES}
    for source in (curves.sources[-1], *map(curves.source_of, indices)):
        if source.label in INDICES:
            used[f"{source.name}, of {source.label},"] = INDICES[source.label].currency
    if len(firsts := {name: what for what, name in used.items() if name}) > 1:
        found = " and ".join(f"{what} is in {name}" for name, what in firsts.items())
        raise InputError(f"{found}: send each currency's own curves", "discount_curve", code=_CODE)
    for index in indices:
        _require_own_curve(index, market, curves)
    for one in terms:
        if one.basis_rule and (own := one.rule.rate_index) != (other := one.basis_rule.rate_index):
            source = curves.source_of(own)
            if source is curves.source_of(other) and source is not curves.sources[-1]:
                message = f"the {own} and {other} legs of a basis swap would both be forecast on {source.name}"
                raise InputError(f"{message}: send the curve of each in index_curves", "index_curves", code=_CODE)


def _require_own_curve(index: RateIndex, market: SwapMarket, curves: RateCurves) -> None:
    source, discount = curves.source_of(index), curves.sources[-1]
    labels = sorted({each.label for each in curves.sources if each.label})
    remedy = f'send the curve of "{index}" in index_curves'
    if source.label and not may_be_same(source.label, index):
        message = f"{index} legs would be forecast on {source.name}, which is of {source.label}: {remedy}"
        raise InputError(f"{message}, or send the float_index that they pay", "index_curves", code=_CODE)
    if index not in labels and len(names := [label for label in labels if kind_of(label) == index]) > 1:
        message = f"{index} legs may pay {' or '.join(names)}: send their float_index"
        raise InputError(message, "index_curves", code=_CODE)
    if source.label:
        return
    if kind_of(index) == "overnight":
        if source is not discount and market.forward_curve != market.discount_curve:
            message = f"forward_curve names no index, so {index} legs may belong on it or on discount_curve"
            raise InputError(f"{message}: {remedy}", "forward_curve", code=_CODE)
    elif source is discount and index in INDICES and any(kind_of(label) != "overnight" for label in labels):
        message = f"other term rates have their curves, but {index} would be forecast on discount_curve"
        raise InputError(f"{message}: {remedy}", "index_curves", code=_CODE)
