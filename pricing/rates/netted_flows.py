"""Collapses swaps to zero bonds and running coupons, netted by date, so that cost does not grow with trades.

A floating coupon is a bond at the start of its period less one at its end. Once it is fixed, the first of the two
becomes a running coupon: an amount set on its own path and due at the end, or, overnight, a bank account.
See "Netting" in docs/methods/exposure.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.dates.swap_schedule import Flags
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.numerics import FloatArray, IntArray, kernel
from pricing.rates.leg_layout import Periods
from pricing.rates.projection import Projection

FIXING, START, END, OVERNIGHT, WEIGHT = range(5)
"""Rows of a table of coupons."""

SAME_TIME = 1e-10
"""A payment this close after a time counts as made by then."""

MAX_DISTINCT_TIMES = 4_000
"""Idealised swaps with more payment times than this have them rounded to days, which bounds the work."""

_CANCELLATION = 1e-15
"""A net weight below this share of the gross is floating-point error."""
_BLOCK_DECAY, _LEAST_REVERSION = 0.1, 0.4
"""A block of bonds spans a quarter of a year, or 0.1/a if that is less: B(t, T) is nearly straight over it."""
_NODES = (1 - np.cos((2 * np.arange(4) + 1) * np.pi / 8)) / 2
_LAGRANGE = np.linalg.inv(np.vander(_NODES, increasing=True))


class NettedFlows(NamedTuple):
    """A netting set as kernels take it; every weight is a present value in money.

    `times` and `weights` list the bonds, ascending, and then four proxies at Chebyshev points for each dense block
    of them. If bond i is the first unpaid, the unpaid ones are those from i to near_ends[i] and from far_starts[i]
    on. `coupons` ascend by fixing, and `latest_ends` is the running maximum of their ends.
    """

    bond_count: int
    times: FloatArray
    weights: FloatArray
    near_ends: IntArray
    far_starts: IntArray
    coupons: FloatArray
    latest_ends: FloatArray

    def size(self) -> float:
        """The sum of the bonds' absolute weights, against which rounding is judged."""
        return float(np.abs(self.weights[: self.bond_count]).sum())

    def event_times(self) -> FloatArray:
        """When the value jumps or changes its form."""
        return np.concatenate((self.times[: self.bond_count], self.coupons[FIXING], self.coupons[END]))


@dataclass(frozen=True, slots=True, eq=False)
class SwapFlows:
    """The bonds and coupons of each swap, before netting, ordered by swap.

    `bond_periods` and `coupon_periods` are the rows of their periods, counting the fixed legs and then the floating.
    """

    bond_swaps: IntArray
    bond_times: FloatArray
    bond_weights: FloatArray
    coupon_swaps: IntArray
    coupons: FloatArray
    rounded_to_days: bool
    bond_periods: IntArray
    coupon_periods: IntArray

    def each_swap(self, count: int) -> Iterator["SwapFlows"]:
        """The flows of one swap after another."""
        bonds, coupons = (
            np.searchsorted(swaps, np.arange(count + 1)) for swaps in (self.bond_swaps, self.coupon_swaps)
        )
        for swap in range(count):
            b, c = slice(*bonds[swap : swap + 2]), slice(*coupons[swap : swap + 2])
            parts = self.bond_swaps[b], self.bond_times[b], self.bond_weights[b], self.coupon_swaps[c]
            yield SwapFlows(
                *parts, self.coupons[:, c], self.rounded_to_days, self.bond_periods[b], self.coupon_periods[c]
            )


@dataclass(frozen=True, slots=True, eq=False)
class Netting:
    """Netted flows, and the way back from them to the swaps."""

    flows: NettedFlows
    swap_flows: SwapFlows
    bond_slots: IntArray
    coupon_slots: IntArray
    proxy_slots: IntArray
    proxy_shares: FloatArray

    def by_swap(self, all_slopes: FloatArray, count: int) -> FloatArray:
        """Each swap's weights times the slopes of some quantity in the netted bonds and then its coupons."""
        swap_flows, (bond_slopes, coupon_slopes) = self.swap_flows, np.split(all_slopes, [self.flows.times.size])
        slopes = bond_slopes[: self.flows.bond_count] + (bond_slopes[self.proxy_slots] * self.proxy_shares).sum(1)
        bonds = np.bincount(swap_flows.bond_swaps, swap_flows.bond_weights * slopes[self.bond_slots], count)
        coupon_terms = swap_flows.coupons[WEIGHT] * coupon_slopes[self.coupon_slots]
        return np.asarray(bonds + np.bincount(swap_flows.coupon_swaps, coupon_terms, count), dtype=np.float64)


def decompose(projection: Projection) -> SwapFlows:
    """Turn each swap into zero bonds and running coupons.

    Spreads between forward and discount curves are held at today's forward values, as is the effect of a lookback
    or of averaging.
    """
    legs = projection.legs
    fixed_values = -legs.signs[legs.fixed.swap] * projection.fixed_amounts * projection.fixed_discounts
    forecast = _Forecast(
        projection.known_growth.until, projection.float_amounts, projection.float_discounts, projection.slopes
    )
    bonds, coupons, bond_rows, coupon_rows = _bonds_and_coupons(
        legs.fixed, fixed_values, legs.floating, forecast, legs.overnight, legs.signs, legs.is_fra, projection.values
    )
    (times, weights), (swaps, bond_periods), (coupon_swaps, coupon_periods) = bonds, bond_rows, coupon_rows
    rounded = times.size > MAX_DISTINCT_TIMES and np.unique(times[~legs.is_dated[swaps]]).size > MAX_DISTINCT_TIMES
    if rounded:
        times, coupons[:OVERNIGHT] = _nearest_days(times), _nearest_days(coupons[:OVERNIGHT])
    return SwapFlows(swaps, times, weights, coupon_swaps, coupons, rounded, bond_periods, coupon_periods)


def net(swap_flows: SwapFlows, mean_reversion: float) -> Netting:
    """Add up the bonds of one date and the coupons of one period."""
    times, bond_slots = np.unique(swap_flows.bond_times, return_inverse=True)
    weights = _net_sums(bond_slots, swap_flows.bond_weights, times.size)
    order = np.lexsort(swap_flows.coupons[OVERNIGHT::-1])
    ordered = swap_flows.coupons[:, order]
    is_new = np.ones(order.size, dtype=np.bool_)
    is_new[1:] = (ordered[:WEIGHT, 1:] != ordered[:WEIGHT, :-1]).any(axis=0)
    coupon_slots = np.empty_like(order)
    coupon_slots[order] = np.cumsum(is_new) - 1
    coupons = np.ascontiguousarray(ordered[:, is_new])
    coupons[WEIGHT] = _net_sums(coupon_slots, swap_flows.coupons[WEIGHT], coupons.shape[1])

    proxy_times, slots, shares, near_ends, far_starts = _proxy_bonds(times, mean_reversion)
    all_times = np.concatenate((times, proxy_times))
    all_weights = np.bincount(slots.ravel(), (shares * weights[:, None]).ravel(), all_times.size).astype(np.float64)
    all_weights[: times.size] = weights
    flows = NettedFlows(
        times.size, all_times, all_weights, near_ends, far_starts, coupons, np.maximum.accumulate(coupons[END])
    )
    return Netting(flows, swap_flows, bond_slots, coupon_slots, slots, shares)


class _Forecast(NamedTuple):
    """By floating period: until when its rate is known, its amount, its discount factor, and `Projection.slopes`."""

    until: FloatArray
    amounts: FloatArray
    discounts: FloatArray
    slopes: FloatArray


@kernel
def _bonds_and_coupons(
    fixed: Periods,
    fixed_values: FloatArray,
    floating: Periods,
    forecast: _Forecast,
    overnight: Flags,
    signs: FloatArray,
    is_fra: Flags,
    values: FloatArray,
) -> tuple[FloatArray, FloatArray, IntArray, IntArray]:
    """Rows of the bonds' times and weights, and of the coupons; then rows of the swap and the period of each.

    An FRA is its notional at its start less a repayment at its end, which is fixed and then paid at the start. Its
    bonds hold its whole value at the start. While a coupon runs it exchanges the bond at its START for an amount due at
    its END: so one that runs from today moves the repayment to the end, and one from the fixing moves it back.
    """
    most = fixed.swap.size + 3 * floating.swap.size
    bonds, coupons = np.empty((most, 4)), np.empty((2 * floating.swap.size, WEIGHT + 3))
    bond = coupon = fixed_row = row = 0
    for swap, sign in enumerate(signs):
        owner = float(swap)
        while fixed_row < fixed.swap.size and fixed.swap[fixed_row] == swap:
            bonds[bond] = fixed.payment[fixed_row], fixed_values[fixed_row], owner, float(fixed_row)
            bond, fixed_row = bond + 1, fixed_row + 1
        while row < floating.swap.size and floating.swap[row] == swap:
            period, kind = float(fixed.swap.size + row), 1.0 if overnight[row] else 0.0
            fixing, until = floating.fixing[row], forecast.until[row]
            end, payment = floating.end[row], floating.payment[row]
            principal = sign * forecast.discounts[row] * floating.notional[row]
            certain = sign * forecast.discounts[row] * forecast.amounts[row]
            if until < end and is_fra[swap]:
                coupons[coupon] = 0.0, end, payment, 0.0, principal - values[swap], owner, period
                coupons[coupon + 1] = fixing, end, payment, 0.0, values[swap] - principal, owner, period
                coupon += 2
            elif until < end:
                grown = principal * forecast.slopes[row]
                certain -= grown - principal
                bonds[bond], bonds[bond + 1] = (until, grown, owner, period), (end, -principal, owner, period)
                coupons[coupon] = until if overnight[row] else fixing, until, payment, kind, grown, owner, period
                bond, coupon = bond + 2, coupon + 1
                if payment > end:  # over a lag the whole coupon stays in the bank account, so the principal joins it
                    coupons[coupon] = end, end, payment, kind, -principal, owner, period
                    coupon += 1
            bonds[bond] = payment, certain, owner, period
            bond, row = bond + 1, row + 1
    bonds, coupons = bonds[:bond].T.copy(), coupons[:coupon].T.copy()
    return bonds[:2], coupons[: WEIGHT + 1], bonds[2:].astype(np.int64), coupons[WEIGHT + 1 :].astype(np.int64)


def _nearest_days(times: FloatArray) -> FloatArray:
    return np.maximum(np.rint(times * DAYS_PER_YEAR), times > 0) / DAYS_PER_YEAR


def _net_sums(slots: IntArray, weights: FloatArray, count: int) -> FloatArray:
    """Sum the weights by slot, so that what offsets is exactly zero, whatever the order."""
    sums, gross = np.bincount(slots, weights, count), np.bincount(slots, np.abs(weights), count)
    return np.where(np.abs(sums) > _CANCELLATION * gross, sums, 0.0)


def _proxy_bonds(
    times: FloatArray, mean_reversion: float
) -> tuple[FloatArray, IntArray, FloatArray, IntArray, IntArray]:
    """A bond's price is smooth in its maturity, so it is a blend of four nearby ones by Lagrange interpolation."""
    length, count = _BLOCK_DECAY / max(abs(mean_reversion), _LEAST_REVERSION), times.size
    blocks, block = np.unique(times // length, return_inverse=True)
    if count < 2 * _NODES.size * blocks.size:
        everything = np.full(count + 1, count)
        return np.empty(0), np.empty((count, 0), dtype=np.int64), np.empty((count, 0)), everything, everything
    powers = np.vander(times / length - blocks[block], _NODES.size, increasing=True)
    slots = count + _NODES.size * block[:, None] + np.arange(_NODES.size)
    near_ends = np.append(np.searchsorted(block, block, side="right"), count)
    far_starts = count + _NODES.size * np.append(block + 1, blocks.size)
    shares = np.einsum("bp,pn->bn", powers, _LAGRANGE)
    return ((blocks[:, None] + _NODES) * length).ravel(), slots, shares, near_ends, far_starts
