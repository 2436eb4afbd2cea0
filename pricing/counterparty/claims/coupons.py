"""Running coupons on paths: each keeps its own fixing, or compounds its own short rate.

At its fixing the bond due at its start is sold, for the bond due at its end or, overnight, for the bank account.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.counterparty.claims.ledger import CurrencySlopes
from pricing.counterparty.claims.value_tables import running_at, small_exp
from pricing.counterparty.currencies.random_numbers import REPLICATES, add_products
from pricing.counterparty.currencies.volatility_slopes import add_variance
from pricing.counterparty.currencies.windows import ACCOUNT, STATE, CurrencyPaths, recall
from pricing.numerics import FloatArray, IntArray, kernel, vector_kernel
from pricing.rates.netted_flows import END, FIXING, OVERNIGHT, SAME_TIME, START, WEIGHT, NettedFlows
from pricing.rates.rate_model import Dynamics, duration, variance_at

_FARTHEST_EXPONENT = 8.0
"""A path on which a coupon has a larger logarithm weighs nothing, and is held here so that it stays finite."""
_FEW_COUPONS = 4
"""So many running coupons are quicker to value one by one than as a pool."""
_WIDEST_POOL = 0.02
"""The most that a coupon's loading may differ from its pool's. A cubic then errs by 3e-8 of the notional."""


class Exponent(NamedTuple):
    """A coupon's logarithm is its level − loading·ξ + past_slope·ξ(fixing), plus any growth of the bank account.

    Its fixing is remembered in `slot`, which is −1 if it was today. `convexity` is the part of the level that the
    variance at the time `fixed_at` makes.
    """

    loading: float
    slot: int
    fixed_at: float
    past_slope: float
    convexity: float


@kernel
def bond_loading(dynamics: Dynamics, time: float, maturity: float) -> float:
    """The standard deviation at `time` of the log price of the bond due at `maturity`."""
    return math.sqrt(variance_at(dynamics, time)) * duration(dynamics.mean_reversion, maturity - time)


@kernel
def coupon_exponent(
    terms: FloatArray, dynamics: Dynamics, earliest: float, time: float, paths: CurrencyPaths
) -> Exponent:
    """`terms` is the coupon's column. It is fixed no sooner than `earliest`."""
    fixing, is_term = max(terms[FIXING], earliest), 1.0 - terms[OVERNIGHT]
    loading = is_term * bond_loading(dynamics, time, terms[END])
    if fixing <= SAME_TIME:
        return Exponent(loading, -1, 0.0, 0.0, 0.0)
    slot, fixed_at = recall(paths.past, fixing)
    first, last = bond_loading(dynamics, fixed_at, terms[START]), is_term * bond_loading(dynamics, fixed_at, terms[END])
    return Exponent(loading, slot, fixed_at, last - first, (last * last - first * first) / 2)


@vector_kernel
def coupon_prices(exponent: Exponent, accrues: float, paths: CurrencyPaths, row: int, prices: FloatArray) -> None:
    """Write, by path, the discounted value of a coupon whose weight is 1. It `accrues` overnight if that is 1."""
    loading, slot, _, past_slope, convexity = exponent
    now, slope = (paths.accounts[row], 1.0) if accrues else (paths.states[row], -loading)
    then = now if slot < 0 else paths.past.states[slot]
    before, accrued = (paths.past.log_accounts[slot], 1.0) if accrues and slot >= 0 else (then, 0.0)
    level = convexity - loading * loading / 2
    for path in range(prices.size):
        prices[path] = _bounded_exp(level + slope * now[path] + past_slope * then[path] - accrued * before[path])


@vector_kernel
def add_coupon_slopes(
    exponent: Exponent,
    accrues: float,
    dynamics: Dynamics,
    time: float,
    row: int,
    factors: FloatArray,
    scale: float,
    prices: FloatArray,
    slopes: CurrencySlopes,
) -> FloatArray:
    """Take back a value of `scale` times `prices`, other than through the present ξ. Return Σ factors·prices."""
    loading, slot, fixed_at, past_slope, convexity = exponent
    sums = np.zeros(len(factors) * REPLICATES)
    for adjustment in range(len(factors)):
        factor = factors[adjustment]
        add_products(sums[adjustment * REPLICATES :], factor, prices)
        if accrues:
            _add_terms(slopes.accounts[row, adjustment], scale, factor, prices)
        if slot >= 0:
            _add_terms(slopes.past[STATE, slot, adjustment], scale * past_slope, factor, prices)
        if slot >= 0 and accrues:
            _add_terms(slopes.past[ACCOUNT, slot, adjustment], -scale, factor, prices)
    add_variance(dynamics, time, -scale * loading**2 / (2 * variance_at(dynamics, time)), sums, slopes.variances)
    if slot >= 0:
        add_variance(dynamics, fixed_at, scale * convexity / variance_at(dynamics, fixed_at), sums, slopes.variances)
    return sums


@vector_kernel
def add_coupons(
    flows: NettedFlows,
    dynamics: Dynamics,
    start: float,
    paths: CurrencyPaths,
    units: FloatArray,
    values: FloatArray,
    slopes: FloatArray,
) -> None:
    """Add `units` of the running coupons to `values`, and their slopes in ξ to `slopes` if that has room.

    Many coupons are valued as a pool, whose cost does not grow with them: see "Netting" in docs/methods/exposure.md.
    """
    coupons, prices, pool = flows.coupons, np.empty(units.size), np.empty((5, units.size))
    members, centre, reach = np.empty(0, dtype=np.int64), 0.0, math.inf
    for row, time in enumerate(paths.times):
        running = running_at(flows, time)
        running = running[coupons[WEIGHT][running] != 0]
        if running.size > _FEW_COUPONS:
            if _spread(dynamics, time, centre) * max(reach, _reach(coupons, running, dynamics, centre)) > _WIDEST_POOL:
                members, centre, reach, pool[:] = members[:0], (time + coupons[END][running].max()) / 2, 0.0, 0.0
            widest, spread = max(reach, _reach(coupons, running, dynamics, centre)), _spread(dynamics, time, centre)
            if spread * widest <= _WIDEST_POOL:
                _update_pool(coupons, members, running, dynamics, start, centre, paths, row, pool)
                members, reach, loading = running, widest, bond_loading(dynamics, time, centre)
                _add_pool(pool, loading, spread, paths.states[row], units, values[row], slopes[row])
                for path in range(units.size if coupons[OVERNIGHT][running].any() else 0):
                    values[row, path] += units[path] * pool[4, path] * math.exp(paths.accounts[row, path])
                continue
        for coupon in running:
            exponent, weight = (
                coupon_exponent(coupons[:, coupon], dynamics, start, time, paths),
                coupons[WEIGHT, coupon],
            )
            coupon_prices(exponent, coupons[OVERNIGHT, coupon], paths, row, prices)
            _add_terms(values[row], weight, units, prices)
            _add_terms(slopes[row], -weight * exponent.loading, units, prices)


@kernel
def _spread(dynamics: Dynamics, time: float, centre: float) -> float:
    """A bond's loading exceeds that of the bond due at `centre` by this times B(centre, its maturity)."""
    return math.sqrt(variance_at(dynamics, time)) * math.exp(-dynamics.mean_reversion * (centre - time))


@kernel
def _reach(coupons: FloatArray, running: IntArray, dynamics: Dynamics, centre: float) -> float:
    ends, rate = coupons[END][running], dynamics.mean_reversion
    return max(abs(duration(rate, ends.min() - centre)), abs(duration(rate, ends.max() - centre)))


@vector_kernel
def _update_pool(
    coupons: FloatArray,
    members: IntArray,
    running: IntArray,
    dynamics: Dynamics,
    start: float,
    centre: float,
    paths: CurrencyPaths,
    row: int,
    pool: FloatArray,
) -> None:
    """The first four rows of `pool` are Σ amount·B(centre, end)ⁿ, and the last is the units of the bank account."""
    changes, amounts = np.zeros(coupons.shape[1], dtype=np.int8), np.empty(pool.shape[1])
    changes[members] -= 1
    changes[running] += 1
    for coupon in np.flatnonzero(changes):
        terms, weight = coupons[:, coupon], changes[coupon] * coupons[WEIGHT, coupon]
        coupon_prices(coupon_exponent(terms, dynamics, start, terms[END], paths), terms[OVERNIGHT], paths, row, amounts)
        if terms[OVERNIGHT]:
            pool[4] += weight * amounts * np.exp(-paths.accounts[row])
        for power in range(0 if terms[OVERNIGHT] else 4):
            sums, scale = pool[power], weight * duration(dynamics.mean_reversion, terms[END] - centre) ** power
            for path in range(amounts.size):
                sums[path] += scale * amounts[path]


@vector_kernel
def _add_pool(
    pool: FloatArray,
    loading: float,
    spread: float,
    states: FloatArray,
    units: FloatArray,
    values: FloatArray,
    slopes: FloatArray,
) -> None:
    """With η = ξ + loading, a bond is the centre's times exp(−δ·η − δ²/2), which is Σ (−δ)ⁿ·Heₙ(η)/n! by Hermite."""
    zeroth, first, second, third = pool[0], pool[1], pool[2], pool[3]
    square, cube = spread**2 / 2, spread**3 / 6
    for path in range(values.size):
        eta, bond = states[path] + loading, units[path] * _bounded_exp(-loading * (states[path] + loading / 2))
        bend = square * second[path] * (eta * eta - 1) - cube * third[path] * eta * (eta * eta - 3)
        values[path] += bond * (zeroth[path] - spread * first[path] * eta + bend)
    for path in range(slopes.size):
        eta, bond = states[path] + loading, units[path] * _bounded_exp(-loading * (states[path] + loading / 2))
        level = zeroth[path] - spread * first[path] * eta + square * second[path] * (eta * eta - 1)
        bend = 2 * square * second[path] * eta - 3 * cube * third[path] * (eta * eta - 1)
        slopes[path] += bond * (bend - spread * first[path] - loading * level)


@vector_kernel
def _add_terms(sums: FloatArray, scale: float, first: FloatArray, second: FloatArray) -> None:
    for path in range(sums.size):
        sums[path] += scale * first[path] * second[path]


@vector_kernel
def _bounded_exp(exponent: float) -> float:
    return small_exp(min(max(exponent, -_FARTHEST_EXPONENT), _FARTHEST_EXPONENT))
