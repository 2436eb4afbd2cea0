"""Makes, cuts and joins flows before they are netted."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
from numpy.typing import ArrayLike

from pricing.numerics import IntArray
from pricing.rates.netted_flows import WEIGHT, SwapFlows


def certain_flows(owners: ArrayLike, times: ArrayLike, values: ArrayLike) -> SwapFlows:
    """Make the flows of known payments from their times and present values."""
    swaps, none = np.array(owners, dtype=np.int64), np.empty(0, dtype=np.int64)
    bond_times, weights = np.array((times, values), dtype=np.float64)
    return SwapFlows(swaps, bond_times, weights, none, np.empty((WEIGHT + 1, 0)), False, np.zeros_like(swaps), none)


def selected(flows: SwapFlows, bonds: IntArray, coupons: IntArray) -> SwapFlows:
    """Keep the bonds and coupons at these positions."""
    return SwapFlows(
        bond_swaps=flows.bond_swaps[bonds],
        bond_times=flows.bond_times[bonds],
        bond_weights=flows.bond_weights[bonds],
        bond_periods=flows.bond_periods[bonds],
        coupon_swaps=flows.coupon_swaps[coupons],
        coupons=flows.coupons[:, coupons],
        coupon_periods=flows.coupon_periods[coupons],
        rounded_to_days=flows.rounded_to_days,
    )


def scaled(flows: SwapFlows, factor: float) -> SwapFlows:
    """Multiply every present value by `factor`."""
    coupons = flows.coupons.copy()
    coupons[WEIGHT] *= factor
    return replace(flows, bond_weights=factor * flows.bond_weights, coupons=coupons)


def owned_by(flows: SwapFlows, owners: IntArray, factor: float) -> SwapFlows:
    """Give each swap's flows to its entry of `owners`, and multiply every present value by `factor`."""
    flows = flows if factor == 1 else scaled(flows, factor)
    return replace(flows, bond_swaps=owners[flows.bond_swaps], coupon_swaps=owners[flows.coupon_swaps])


def joined(parts: Sequence[SwapFlows]) -> SwapFlows:
    """Join several sets of flows, in the order of their owners."""
    arrays = (field.name for field in fields(SwapFlows) if field.name != "rounded_to_days")
    columns = {name: np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in arrays}
    flows = SwapFlows(**columns, rounded_to_days=any(part.rounded_to_days for part in parts))
    return selected(flows, flows.bond_swaps.argsort(kind="stable"), flows.coupon_swaps.argsort(kind="stable"))
