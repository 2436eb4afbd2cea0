"""Each swap's share of the CVA, and its CVA alone.

A swap contributes its own value, less its part of the collateral, wherever the netting set is exposed. Collateral is
split in proportion to the swaps' values: on each path as they were when it last moved, or by quadrature as they are
on average beyond the threshold. With no collateral this is the Euler allocation.
"""

import math
from dataclasses import replace

import numpy as np

from pricing.counterparty.book import WEIGHT, Netting, net
from pricing.counterparty.collateral import net_of_collateral
from pricing.counterparty.cva_results import CvaContribution
from pricing.counterparty.exposure import Position
from pricing.counterparty.path_values import PathValuer
from pricing.counterparty.projection import Projection
from pricing.counterparty.quadrature import integrate
from pricing.counterparty.state_paths import StateSampler
from pricing.counterparty.state_quadrature import call_slopes, option_values
from pricing.counterparty.time_grid import TimeGrid
from pricing.counterparty.valuation import ValuedPosition
from pricing.numerics import Checkpoint, FloatArray

_BATCH_PATHS = 512
"""Two numbers are kept for each day of each path of a batch."""


def swap_contributions(
    base: ValuedPosition, netting: Netting, projection: Projection, checkpoint: Checkpoint
) -> list[CvaContribution]:
    """What no swap's value accounts for, such as an independent amount, is shared as the standalone CVAs are."""
    position, count = base.position, len(projection.legs.terms)
    standalone = _standalone_cvas(position.without_collateral(), netting, count, checkpoint)
    if position.margin.has_memory:
        slopes = _simulated_slopes(base, checkpoint)
    else:
        slopes = _exact_slopes(position, base.quadrature.grid, checkpoint)
    shares = netting.by_swap(slopes, count)
    keys = standalone if standalone.sum() > 0 else np.ones(count)
    shares += (base.cva.value - shares.sum()) * keys / keys.sum()
    rows = zip(projection.legs.terms, projection.values.tolist(), shares.tolist(), standalone.tolist(), strict=True)
    return [
        CvaContribution(id=terms.swap.id, value=value, cva=share, standalone_cva=alone)
        for terms, value, share, alone in rows
    ]


def _standalone_cvas(position: Position, netting: Netting, count: int, checkpoint: Checkpoint) -> FloatArray:
    cvas = []
    for holdings in netting.holdings.each_swap(count):
        book = net(holdings, position.dynamics.mean_reversion).book
        alone = replace(position, book=book, last_payment=float(holdings.bond_times.max()))
        cvas.append(integrate(alone, checkpoint).exposures(False).at_default.integral(alone.counterparty_losses))
    return np.array(cvas)


def _exact_slopes(position: Position, grid: TimeGrid, checkpoint: Checkpoint) -> FloatArray:
    """E[Vᵢ·1{exposed}] less the part of E[Vᵢ·1{V > H}] that collateral covers: E[(V − H)⁺]/E[V·1{V > H}] of it."""
    book, margin, discounts = position.book, position.margin, position.discount.discount(grid.times)
    state, losses = position.state_at_default(grid.times), position.counterparty_losses(grid)
    level = min(max(margin.independent_amount, margin.floor), margin.cap)

    def slopes_at(strike: float) -> FloatArray:
        return call_slopes(book, position.dynamics, grid.times, state, strike * discounts, losses, checkpoint)

    exposed = slopes_at(level)
    if math.isinf(margin.cap):
        return exposed
    beyond = slopes_at(margin.cap)
    value_beyond = (beyond * np.concatenate((book.weights, book.coupons[WEIGHT]))).sum()
    options = option_values(book, position.dynamics, grid.times, state, margin.cap * discounts[None], checkpoint)
    covered = min((losses * options.calls[0]).sum() / value_beyond, 1.0) if margin.cap and value_beyond > 0 else 1.0
    return np.asarray(exposed - covered * beyond)


def _simulated_slopes(base: ValuedPosition, checkpoint: Checkpoint) -> FloatArray:
    """Each batch is drawn twice: to find what the value of each day counts for, and to pass that to the weights."""
    assert base.plan is not None
    assert base.simulated is not None
    position, plan, paths = base.position, base.plan, base.simulated.paths
    sampler = StateSampler(position.dynamics, plan.times, plan.mixture, plan.seed)
    bonds, coupons = np.zeros(position.book.times.size), np.zeros(position.book.reach.size)
    for first in range(0, paths, _BATCH_PATHS):
        count = min(_BATCH_PATHS, paths - first)
        factors = _value_factors(position, plan.grid, sampler, first, count, checkpoint)
        valuer = PathValuer(position.book, position.dynamics, plan.times, count)
        for rows, states in sampler.blocks(first, count):
            checkpoint()
            valuer.add_slopes(rows, states, factors[rows], bonds, coupons)
    return np.concatenate((bonds, coupons)) / paths


def _value_factors(
    position: Position, grid: TimeGrid, sampler: StateSampler, first: int, count: int, checkpoint: Checkpoint
) -> FloatArray:
    """By day and path, the loss for each unit of discounted value: on that day, and through collateral set by it."""
    margin, days, paths = position.margin, np.arange(grid.times.size)[:, None], np.arange(count)
    discounts, losses = position.discount.discount(grid.times), position.counterparty_losses(grid)
    at_default = position.state_at_default(grid.times)
    valuer = PathValuer(position.book, position.dynamics, grid.times, count)
    balances = np.full((margin.lag_days + 1, count), position.balance)
    values, factors = np.zeros((2, days.size, count))
    held, sources = np.full((1, count), position.balance), np.zeros((1, count), dtype=np.int64)
    for rows, states in sampler.blocks(first, count):
        checkpoint()
        values[rows], discount = valuer.values(rows, states), discounts[rows, None]
        exposures = net_of_collateral(margin, rows.start, discounts[rows], values[rows], balances)
        earlier, held = held[-1:], (values[rows] - exposures) / discount - margin.independent_amount
        noise = 1e-12 * (np.abs(values[rows]) + np.abs(exposures)) / discount
        has_moved = np.abs(np.diff(held, axis=0, prepend=earlier)) > noise
        sources = np.maximum(np.maximum.accumulate(has_moved * (days[rows] - margin.lag_days)), sources[-1])
        called_on = values[sources, paths]
        covered = (held * discount / np.where(called_on == 0, np.inf, called_on)).clip(0, 2)
        weights = sampler.likelihoods(rows, states) * (exposures > 0) * losses[rows, None]
        weights *= at_default.likelihoods(rows, states) if position.correlation else 1.0
        factors[rows] += weights
        np.subtract.at(factors.ravel(), (sources * count + paths).ravel(), (weights * covered).ravel())
    return factors
