"""Each trade's share of the CVA, and its CVA alone.

A trade contributes its own value, less its part of the collateral, wherever the netting set is exposed. Collateral is
split in proportion to the trades' values: on each path as they were when it last moved, or by quadrature as they are
on average beyond the threshold. With no collateral this is the Euler allocation. See docs/methods/exposure.md.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.counterparty.claims.holdings import Holdings
from pricing.counterparty.claims.ledger import Ledger
from pricing.counterparty.collateral import Margin, net_of_collateral
from pricing.counterparty.currencies.random_numbers import REPLICATES
from pricing.counterparty.cva_results import CvaContribution
from pricing.counterparty.exposure.estimates import Estimate, replicate_sums
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.exposure.time_rules import TimeRule
from pricing.counterparty.netting_sets import BuiltSet
from pricing.counterparty.quadrature.exposures import integrate
from pricing.counterparty.quadrature.over_state import option_slopes, option_values
from pricing.counterparty.simulation.margining import Margining
from pricing.counterparty.simulation.paths import ValuePaths
from pricing.counterparty.simulation.plan import plan_simulation
from pricing.counterparty.valuation import Valuation
from pricing.numerics import FloatArray, IntArray, kernel
from pricing.rates.netted_flows import SAME_TIME, WEIGHT

_BATCH_SIZE, _LEAST_BATCH = 2**22, 128
"""Steps times the paths of a batch: three numbers are kept for each."""
_MOST_PATHS = 8192
"""A share is noisier than the CVA, and would not settle on the further paths that a small DVA may have asked for."""
_STANDALONE_PATHS, _TRADES_AT_ONCE = 4096, 64
"""One trade's CVA then has a standard error of about 0.1%, and the rule in time still follows each trade's payments."""
_MOVED = 1e-12
"""Collateral has moved if it differs by this share of the amounts from which it was recovered by subtraction."""
_MOST_COVERED = 2.0
"""Of collateral over the value that called it: rounding makes the ratio unbounded where that value is near 0."""


def trade_contributions(built: BuiltSet, valuation: Valuation) -> list[CvaContribution]:
    """What no trade's value accounts for, such as an independent amount, is shared as the standalone CVAs are."""
    problem, values, settings = built.problem, built.trades.values, built.market.settings
    if not values.size:
        return []
    standalone = _standalone_cvas(problem.without_collateral(), values, settings.seed)
    keys = standalone / standalone.sum() if standalone.sum() > 0 else np.full(values.size, 1 / values.size)
    if exact := valuation.exact:
        cva = Estimate.exact(exact.cva(problem))
        shares = problem.holdings.nettings[0].by_swap(_exact_slopes(problem, exact.grid), values.size)[None]
    else:
        cva, paths = valuation.cva, settings.paths or min(valuation.paths, _MOST_PATHS)
        shares = _simulated_shares(ValuePaths(problem, plan_simulation(problem, settings.seed)), paths, values.size)
    replicates = shares + (cva.replicates - shares.sum(axis=1))[:, None] * keys
    means = replicates.mean(axis=0) + (valuation.cva.value - cva.replicates.mean()) * keys
    return [
        CvaContribution(
            id=trade.id,
            value=float(values[number]),
            cva=float(means[number]),
            standalone_cva=float(standalone[number]),
            standard_error=None if exact else Estimate(means[number], replicates[:, number]).standard_error,
        )
        for number, trade in enumerate(built.trades.trades)
    ]


def _standalone_cvas(problem: ExposureProblem, values: FloatArray, seed: int) -> FloatArray:
    """Flows in one currency have their CVA in that currency times the spot rate, which quadrature gives.

    Other trades are simulated some at a time, with those that end at about the same time.
    """
    cvas, simulated = np.zeros(values.size), []
    for number, holdings in enumerate(problem.holdings.each_trade(values)):
        if not holdings.ends:
            continue
        alone, (currency, *others) = replace(problem, holdings=holdings), holdings.ends
        if holdings.claims or others or (currency and (problem.correlation or problem.devaluations[currency])):
            simulated.append((alone.last_payment, number, holdings))
        else:
            cvas[number] = integrate(alone).cva(alone)
    simulated.sort(key=lambda trade: trade[:2])
    for first in range(0, len(simulated), _TRADES_AT_ONCE):
        _, numbers, trades = zip(*simulated[first : first + _TRADES_AT_ONCE], strict=True)
        together = replace(problem, holdings=Holdings.join(trades))
        cvas[list(numbers)] = _simulated_cvas(ValuePaths(together, plan_simulation(together, seed)), trades)
    return cvas


def _simulated_cvas(source: ValuePaths, trades: Sequence[Holdings]) -> FloatArray:
    sums, batch = np.zeros(len(trades)), source.plan.batch_paths
    for first in range(0, _STANDALONE_PATHS, batch):
        for rows, market in source.markets(first, batch):
            weights = source.losses[rows, None] * source.default_weights(rows, market)
            devalued = source.around_default(market)[1]
            for number, trade in enumerate(trades):
                source.problem.checkpoint()
                if max(trade.ends.values()) > market.times[0] + SAME_TIME:
                    sums[number] += np.vdot(weights, np.maximum(trade.values(devalued), 0.0))
    return sums / _STANDALONE_PATHS


def _exact_slopes(problem: ExposureProblem, grid: TimeRule) -> FloatArray:
    """E[Vᵢ·1{exposed}] less the part of E[Vᵢ·1{V > H}] that collateral covers: E[(V − H)⁺]/E[V·1{V > H}] of it."""
    held, margin, discounts = problem.plain_flows, problem.margin, problem.discount.discount(grid.times)
    state, losses = problem.state_at_default(grid.times), problem.counterparty_losses(grid)
    level = min(max(margin.independent_amount, margin.floor), margin.cap)

    def slopes_at(strike: float) -> FloatArray:
        return option_slopes(held, grid.times, state, 1.0, strike * discounts, losses, problem.checkpoint)[0]

    exposed = slopes_at(level)
    if math.isinf(margin.cap):
        return exposed
    beyond = slopes_at(margin.cap)
    value_beyond = (beyond * np.concatenate((held.flows.weights, held.flows.coupons[WEIGHT]))).sum()
    options = option_values(held, grid.times, state, margin.cap * discounts[None], problem.checkpoint)
    covered = min((losses * options.calls[0]).sum() / value_beyond, 1.0) if margin.cap and value_beyond > 0 else 1.0
    return np.asarray(exposed - covered * beyond)


def _simulated_shares(source: ValuePaths, paths: int, trades: int) -> FloatArray:
    """Return the mean of Σ factor·value over the steps, by replicate and trade."""
    batch = max(2 ** int(math.log2(_BATCH_SIZE / source.plan.times.size)), _LEAST_BATCH)
    batch, sums = min(batch, source.plan.batch_paths), np.zeros((REPLICATES, trades))
    paths = -(-paths // REPLICATES) * REPLICATES
    for first in range(0, paths, batch):
        _add_shares(source, first, min(batch, paths - first), sums)
    return sums / replicate_sums(np.ones(paths))[:, None]


def _add_shares(source: ValuePaths, first: int, count: int, sums: FloatArray) -> None:
    """A batch is drawn twice: to find what each value counts for, and to pass that on. Flows do so by their slopes."""
    holdings, (factors, direct) = source.problem.holdings, _value_factors(source, first, count)
    ledger = Ledger(holdings.model, REPLICATES)
    claims = [(number, Holdings(holdings.model, 0.0, {}, [(number, claim)])) for number, claim in holdings.claims]
    for rows, market in source.markets(first, count):
        before, after = source.around_default(market)
        views = [(before, factors[rows] - direct[rows]), (after, direct[rows])] if source.devalues else []
        for paths, weights in views or [(market, factors[rows])]:
            for held in holdings.held:
                held.add_weight_slopes(paths, weights * paths.fx[held.currency] if held.currency else weights, ledger)
            for number, claim in claims:
                source.problem.checkpoint()
                sums[:, number] += replicate_sums(np.einsum("rp,rp->p", weights, claim.values(paths)))
    for held in holdings.held:
        sums += [held.netting.by_swap(replicate, sums.shape[1]) for replicate in held.sums(ledger).T]


def _value_factors(source: ValuePaths, first: int, count: int) -> tuple[FloatArray, FloatArray]:
    """By step and path, the loss for each unit of value: then and through the collateral that it sets; then alone."""
    margin, balance, discounts = source.problem.margin, source.problem.balance, source.discounts
    margining, balances = Margining(source, count), np.full((margin.lag_days + 1, count), balance)
    values, factors, direct = np.zeros((3, discounts.size, count))
    held, sources = np.full(count, balance), np.zeros(count, dtype=np.int64)
    for block in source.blocks(first, count):
        rows = block.rows
        values[rows], is_exposed = block.at_default.values, margining.uncovered(rows, block.at_default).ours > 0
        exposures = net_of_collateral(margin, rows.start, discounts[rows], values[rows], balances)
        direct[rows] = source.default_weights(rows, block.market) * source.losses[rows, None] * is_exposed
        _add_factors(margin, rows.start, discounts, values, exposures, direct[rows], held, sources, factors)
    return factors, direct


@kernel
def _add_factors(
    margin: Margin,
    first_step: int,
    discounts: FloatArray,
    values: FloatArray,
    exposures: FloatArray,
    weights: FloatArray,
    held: FloatArray,
    sources: IntArray,
    factors: FloatArray,
) -> None:
    """`held` carries each path's collateral from block to block, and `sources` the day whose value last moved it."""
    for row in range(exposures.shape[0]):
        day = first_step + row
        for path in range(held.size):
            value, exposure, discount = values[day, path], exposures[row, path], discounts[day]
            earlier, held[path] = held[path], (value - exposure) / discount - margin.independent_amount
            if abs(held[path] - earlier) * discount > _MOVED * (abs(value) + abs(exposure)):
                sources[path] = max(day - margin.lag_days, 0)
            if weights[row, path] > 0:
                called_on = values[sources[path], path]
                covered = min(max(held[path] * discount / called_on, 0.0), _MOST_COVERED) if called_on else 0.0
                factors[day, path] += weights[row, path]
                factors[sources[path], path] -= weights[row, path] * covered
