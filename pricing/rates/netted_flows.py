"""Collapses swaps to zero bonds and running coupons, netted by date, so that cost does not grow with trades.

A floating coupon is a bond at the start of its period less one at its end. Once it is fixed, the first of the two
becomes a running coupon: an amount set on its own path and due at the end, or, overnight, a bank account.
See "Netting" in docs/methods/exposure.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.dates.terms import DAYS_PER_YEAR
from pricing.numerics import FloatArray, IntArray
from pricing.rates.projection import Projection
from pricing.rates.swap_legs import Periods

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

    def running_coupons(self, times: FloatArray) -> IntArray:
        """How many coupons are running at each time."""
        fixed = np.searchsorted(self.coupons[FIXING], times, side="right")
        return fixed - np.searchsorted(np.sort(self.coupons[END]), times, side="right")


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
    legs, until = projection.legs, projection.known_growth.until
    fixed, floating, overnight = legs.fixed, legs.floating, legs.overnight
    discounts = legs.signs[floating.swap] * projection.float_discounts
    is_open, is_fra = until < floating.end, legs.is_fra[floating.swap]
    fras, is_open = is_open & is_fra, is_open & ~is_fra
    principals = np.where(is_open, floating.notional * discounts, 0.0)
    grown = principals * projection.slopes
    fixed_values = -legs.signs[fixed.swap] * projection.fixed_amounts * projection.fixed_discounts
    certain_values = projection.float_amounts * discounts - (grown - principals)

    owners = np.concatenate((fixed.swap, floating.swap))
    rows = fixed.swap.size + np.arange(floating.swap.size)
    bond_periods = np.concatenate((np.arange(owners.size), rows[is_open], rows[is_open]))
    times = np.concatenate((fixed.payment, floating.payment, until[is_open], floating.end[is_open]))
    weights = np.concatenate((fixed_values, certain_values, grown[is_open], -principals[is_open]))
    running = np.array((np.where(overnight, until, floating.fixing), until, floating.payment, overnight, grown))
    # Over a payment lag the whole coupon stays in the bank account, so the principal joins it there.
    lagged = is_open & (floating.payment > floating.end)
    waiting = np.array((floating.end, floating.end, floating.payment, overnight, -principals))
    repayments = projection.values[floating.swap[fras]] - (floating.notional * discounts)[fras]
    coupons: FloatArray = np.concatenate(
        (running[:, is_open], waiting[:, lagged], _fra_coupons(floating.take(fras), repayments)), 1
    )
    coupon_periods = np.concatenate((rows[is_open], rows[lagged], rows[fras], rows[fras]))
    swaps, coupon_swaps = owners[bond_periods], owners[coupon_periods]

    idealised = ~legs.is_dated
    rounded = bool(idealised.any()) and np.unique(times[idealised[swaps]]).size > MAX_DISTINCT_TIMES
    if rounded:
        times, coupons[:OVERNIGHT] = _nearest_days(times), _nearest_days(coupons[:OVERNIGHT])
    b, c = np.argsort(swaps, kind="stable"), np.argsort(coupon_swaps, kind="stable")
    return SwapFlows(
        swaps[b], times[b], weights[b], coupon_swaps[c], coupons[:, c], rounded, bond_periods[b], coupon_periods[c]
    )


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


def _fra_coupons(fras: Periods, repayments: FloatArray) -> FloatArray:
    """An FRA is its notional at its start less a repayment at its end, which is fixed and then paid at the start.

    Its bonds hold its whole value at the start. While a coupon runs it exchanges the bond at its START for an amount
    due at its END: so one that runs from today moves the repayment to the end, and one from the fixing moves it back.
    """
    none = np.zeros_like(repayments)
    moved = np.array((none, fras.end, fras.payment, none, -repayments))
    return np.concatenate((moved, np.array((fras.fixing, fras.end, fras.payment, none, repayments))), axis=1)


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
