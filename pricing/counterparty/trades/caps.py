"""Caps and floors, alone or on a swap's floating leg: an option on a bond for each period that is not yet fixed."""

import numpy as np

from pricing.counterparty.claims.caplets import Caplets
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, ScheduledTrades, option_sign
from pricing.counterparty.trades.scheduling import ScheduledKind, StandIn, terms_of
from pricing.counterparty.trades.terms import CapFloor
from pricing.curves.indices import kind_of
from pricing.errors import InputError, Located, Path
from pricing.rates.quoted_volatility import QuotedVolatility
from pricing.rates.rate_bounds import Bound, bounds_of
from pricing.rates.swaps import FloatingLeg, Schedule, Swap

_RENAMES: dict[Path, Path] = {("fixed_rate",): ("strike",), ("fixed_frequency",): ("float_frequency",)}


def add_bound(
    resolved: ResolvedTrades, currency: int, entry: Listed[CapFloor] | Listed[Swap], bound: Bound, sign: float
) -> None:
    """Add options that we hold if `sign` is +1: those still open as one claim, and the others as known payments."""
    (number, path, _), projection, is_open = entry, bound.projection, bound.years > 0
    rows, periods = bound.rows, bound.periods
    with Located(*path):
        amounts = sign * periods.notional * periods.accrual * bound.payoffs()
    if is_open.any():  # a rate that is fixed today and still forecast has a delta, which the claim gives
        is_open |= projection.known_growth.until[rows] < periods.end
    if not is_open.all():
        known = zip(periods.payment[~is_open].tolist(), amounts[~is_open].tolist(), strict=True)
        resolved.add_payments(currency, [(number, time, amount) for time, amount in known if amount])
        rows, periods, amounts = rows[is_open], periods.take(is_open), amounts[is_open]
    if not rows.size:
        return
    resolved.count_option_dates(rows.size, path)
    discounts, slopes = resolved.market.spots[currency] * projection.float_discounts[rows], projection.slopes[rows]
    owed = projection.growth[rows] - slopes - 1 - bound.strike * periods.accrual
    weights = bound.direction * periods.notional * discounts * np.array((slopes, owed))
    is_overnight, until = projection.legs.overnight[rows], projection.known_growth.until[rows]
    coupons = np.array(
        (until if is_overnight[0] else periods.fixing, until, periods.end, is_overnight), dtype=np.float64
    )

    def build(model: JointDynamics, scale: float) -> Caplets:
        return Caplets(currency, model.rates[currency], sign, coupons, weights, scale)

    price = float(amounts @ discounts) if bound.swap.quoted_field else None
    resolved.add_option(number, path, build, price, int(bound.direction))


def _stand_ins(resolved: ResolvedTrades, entry: Listed[CapFloor]) -> list[StandIn]:
    """A cap is the bound on the floating leg of a swap, whose fixed leg has the same periods."""
    cap = entry.trade
    if cap.float_spread_bp:
        raise InputError("a cap is on the index alone: take the spread off its strike", *entry.path, "float_spread_bp")
    kind = kind_of(cap.index)
    frequency = cap.float_frequency or ("quarterly" if kind == "overnight" else kind)
    shared = terms_of(cap, Schedule) | terms_of(cap, FloatingLeg) | terms_of(cap, QuotedVolatility)
    shared["float_frequency"] = frequency
    swap = Swap(
        **shared,
        side="pay_fixed",
        currency=cap.currency,
        notional=cap.notional,
        notional_steps=cap.notional_steps,
        fixed_rate=cap.strike,
        fixed_frequency=frequency,
        float_cap=cap.strike if cap.type == "cap" else None,
        float_floor=cap.strike if cap.type == "floor" else None,
    )
    return [StandIn(swap, resolved.market.of_swap(swap, *entry.path), entry.path)]


def _add(resolved: ResolvedTrades, group: ScheduledTrades) -> None:
    for position, entry in enumerate(group.listed):
        for bound in bounds_of(group.projection, position):
            add_bound(resolved, group.currency, entry, bound, option_sign(entry.trade.side))


CAPS = ScheduledKind(_stand_ins, _add, renames=_RENAMES)
