"""The slopes of simulated adjustments in everything that they depend on, from one pass forward and one back.

See "Sensitivities" in docs/methods/exposure.md.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pricing.counterparty.claims.ledger import Factors, Ledger
from pricing.counterparty.currencies.joint_paths import Batch, Sampler
from pricing.counterparty.currencies.path_slopes import Retreat
from pricing.counterparty.currencies.random_numbers import REPLICATES, add_products
from pricing.counterparty.currencies.windows import ACCOUNT, FX, STATE, MarketPaths, Measures, Window
from pricing.counterparty.exposure.estimates import replicate_sums
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.exposure.slopes import BackwardPass, Integral
from pricing.counterparty.initial_margin import ValueMove
from pricing.counterparty.simulation.collateral_slopes import Course, add_collateral_slopes
from pricing.counterparty.simulation.margining import Margining, called_days
from pricing.counterparty.simulation.paths import ValuePaths
from pricing.counterparty.simulation.plan import Plan
from pricing.numerics import FloatArray, vector_kernel

_EXERCISE_BAND = 0.05
"""In standard deviations. Some 4% of paths then show what a boundary's move does; the bias grows with this."""
_STEEPEST_DRIFT = 2000.0
"""A measure with a larger tilt drifts a state that hardly varies. It adds noise to vega as 1/σ, so is left out."""
_MOST_NUMBERS, _LEAST_BATCH = 3.5e7, 32
"""A batch keeps its whole history, of at most about this many numbers."""
_MARGIN_STEP = 0.1
"""Of a margin period's move: initial margin is differentiated as the difference of the values so far either side."""

_View = tuple[bool, str]
"""Whether the counterparty is about to default and devalue a currency, and a field of `Marks`."""


def smoothed(plan: Plan) -> Plan:
    """Return the plan with exercises that have slopes, and with a slot of its own for each remembered step."""

    def window(old: Window) -> Window:
        slots = np.where(old.slots >= 0, np.cumsum(old.slots >= 0).reshape(old.slots.shape) - 1, -1)
        kept = np.abs(np.hstack((old.measures.rates, old.measures.fx))).max(axis=1) < _STEEPEST_DRIFT
        *measures, probabilities = (column[kept] for column in old.measures)
        usable = Measures._make((*measures, probabilities / probabilities.sum()))
        return replace(old, slots=slots, measures=usable, exercise_band=_EXERCISE_BAND)

    return replace(plan, windows=[*map(window, plan.windows)])


def simulated_slopes(problem: ExposureProblem, plan: Plan, integrals: Sequence[Integral], paths: int) -> BackwardPass:
    """The number of paths is rounded up to a multiple of 32."""
    paths, done = -(-paths // _LEAST_BATCH) * _LEAST_BATCH, 0
    sums = _Sums(ValuePaths(problem, smoothed(plan)), integrals, paths)
    for sampler in sums.source.samplers:
        rows = slice(done, done := done + int(sampler.window.observed.sum()))
        size = sums.batch_paths(sampler)
        for first in range(0, paths, size):
            _Pass(sums, Batch(sampler, first, min(size, paths - first), can_return=True), rows).go_back()
    return BackwardPass(sums.ledger, plan.times, sums.in_discounts, sums.credit_change)


class _Sums:
    """What the batches add up. The CVA alone has slopes in the centre of the state at default, and in ∫hazard."""

    def __init__(self, source: ValuePaths, integrals: Sequence[Integral], paths: int) -> None:
        self.source, self.integrals, self.adjustments = source, integrals, integrals[-1].adjustment + 1
        self.ledger, self.scale = (
            Ledger(source.problem.holdings.model, self.adjustments * REPLICATES),
            REPLICATES / paths,
        )
        self.losses, count = self._losses(source.problem), source.plan.times.size
        self.exposures, self.in_centres = np.zeros((len(integrals), count, REPLICATES)), np.zeros((count, REPLICATES))
        self.in_discounts = np.zeros((count, self.ledger.groups))
        self.in_hazards = {sampler: np.zeros((sampler.window.times.size, REPLICATES)) for sampler in source.samplers}

    def batch_paths(self, sampler: Sampler) -> int:
        window, source = sampler.window, self.source
        histories = (5 + 2 * self.adjustments) * (1 + source.devalues) * (2 if source.problem.initial_margin else 1)
        numbers = window.observed.sum() * histories + 2 * (window.slots.max() + 1) * (1 + self.adjustments)
        return min(max(2 ** int(math.log2(_MOST_NUMBERS / numbers)), _LEAST_BATCH), source.plan.batch_paths)

    def credit_change(self, other: ExposureProblem) -> FloatArray:
        """The exposures are weighed again, which is exact. The change in wrong-way risk is of the first order."""
        problem, times, losses = self.source.problem, self.source.plan.times, self._losses(other)
        changes = np.zeros((self.adjustments, REPLICATES))
        for integral, moved, exposures in zip(self.integrals, losses - self.losses, self.exposures, strict=True):
            changes[integral.adjustment] += moved @ exposures
        shifts = other.state_at_default(times).centres - problem.state_at_default(times).centres
        changes[0] += (losses[0] * shifts) @ self.in_centres
        for sampler, slopes in self.in_hazards.items() if self.source.devalues else ():
            changes[0] += (other.hazards(sampler.window.times) - problem.hazards(sampler.window.times)) @ slopes
        return changes.ravel()

    def _losses(self, problem: ExposureProblem) -> FloatArray:
        plan, alive = self.source.plan, self.source.alive
        return np.array(
            [self.scale * alive * plan.by_time(each.weights(problem, plan.grid)) for each in self.integrals]
        )


class _Pass:
    """One batch of one window, whose `rows` are among the plan's. Making it draws the paths and finds the factors.

    By row, adjustment and path, `_payoffs` are what a path adds to an adjustment, and `_factors` their slopes.
    """

    def __init__(self, sums: _Sums, batch: Batch, rows: slice) -> None:
        self._sums, self._source, self._batch, self._rows = sums, sums.source, batch, rows
        shape = rows.stop - rows.start, sums.adjustments, batch.state.shape[1]
        self._payoffs = np.zeros(shape)
        self._factors: dict[_View, FloatArray] = defaultdict(lambda: np.zeros(shape))
        history = self._history()
        for number, integral in enumerate(sums.integrals):
            self._add_factors(number, integral, history)

    def _history(self) -> dict[_View, FloatArray]:
        """Go forward, and keep by row and path all that the factors depend on."""
        source, (length, _, count) = self._source, self._payoffs.shape
        history: dict[_View, FloatArray] = defaultdict(lambda: np.empty((length, count)))
        marginings, done = [Margining(source, count) for _ in range(1 + source.devalues)], self._rows.start
        for market in self._batch.markets():
            block = source.block(slice(done, done := done + market.times.size), market)
            kept = {(False, "weights"): market.weights}
            if source.problem.correlation:
                kept[True, "weights"] = source.default_weights(block.rows, market)
            for devalues, margining, marks in zip(
                (False, True), marginings, (block.marks, block.at_default), strict=False
            ):
                left = margining.uncovered(block.rows, marks)
                kept |= {(devalues, "values"): marks.values, (devalues, "ours"): left.ours}
                if left.posted is not None and marks.initial_margins is not None:
                    margins = {"theirs": left.theirs, "posted": left.posted, "initial_margins": marks.initial_margins}
                    kept |= {(devalues, name): part for name, part in margins.items()}
            for view, part in kept.items():
                history[view][block.rows.start - self._rows.start : done - self._rows.start] = part
        return dict(history)

    def _add_factors(self, number: int, integral: Integral, history: dict[_View, FloatArray]) -> None:
        (adjustment, exposure, _), problem, sign = integral, self._source.problem, integral.sign
        devalues, margin, terms = (
            exposure == "at_default" and self._source.devalues,
            problem.margin,
            problem.initial_margin,
        )
        name = "posted" if exposure == "posted" else "theirs" if terms and sign < 0 else "ours"
        exposures, weights = (
            history[devalues, name],
            history[exposure == "at_default" and problem.correlation != 0, "weights"],
        )
        losses, discounts = self._sums.losses[number, self._rows], self._source.discounts[self._rows]
        means = self._sums.exposures[number, self._rows]
        _add_payoffs(losses, weights, sign, exposures, adjustment, self._payoffs, means)
        if terms and (exposure == "posted" or (terms.is_received if sign > 0 else terms.is_posted)):
            days = called_days(margin, np.arange(losses.size) - (0 if exposure == "posted" else margin.lag_days))
            in_held = (losses * discounts / discounts[days])[:, None] * weights * (sign * exposures > 0)
            days, firsts = np.unique(days, return_index=True)
            is_called = history[devalues, "initial_margins"][days] > 0
            in_called = (1 if exposure == "posted" else -1) * terms.score * is_called * np.add.reduceat(in_held, firsts)
            self._factors[devalues, "initial_margins"][days, adjustment] += in_called
        if exposure == "posted":
            return
        in_claims = self._factors[devalues, "claims" if devalues else "values"]
        _add_claim_slopes(losses, weights, sign, exposures, adjustment, in_claims)
        if margin.cap < math.inf or margin.floor > -math.inf:
            in_values = self._factors[devalues, "values"][:, adjustment]
            course = Course(
                margin, problem.balance, discounts, history[devalues, "values"], exposures, losses, weights, sign
            )
            in_opening = add_collateral_slopes(course, in_values)
            if problem.stated_balance is None and problem.balance and margin.is_path_dependent:
                # Today's call is on today's value, which is the mean of the first day's.
                in_values[0] += in_opening * history[False, "weights"][0]

    def go_back(self) -> None:
        """Take the factors back through the claims and the sampler, block by block."""
        sums, sampler, (done, adjustments, count) = self._sums, self._batch.sampler, self._payoffs.shape
        retreat, devaluations = Retreat(self._batch, adjustments, sums.ledger), self._source.problem.devaluations
        steps = sampler.window.times.size
        for block in self._batch.backward():
            rows = slice(done - int(block.observed.sum()), done)
            outputs, done = np.zeros((sampler.owners.size, rows.stop - rows.start, adjustments, count)), rows.start
            if block.market:
                self._add_output_slopes(block.market, rows, outputs, retreat.past)
            steps -= block.observed.size
            for entry in np.flatnonzero((sampler.kinds == FX) * devaluations[sampler.owners]):
                slopes, slots = np.zeros((block.observed.size, REPLICATES)), block.slots[entry]
                slopes[block.observed] = replicate_sums(outputs[entry, :, 0])
                slopes[slots >= 0] += replicate_sums(retreat.past[FX, slots[slots >= 0], 0])
                sums.in_hazards[sampler][steps : steps + slots.size] += devaluations[sampler.owners[entry]] * slopes
            retreat.take_back(block, outputs, self._payoffs[rows])

    def _add_output_slopes(self, market: MarketPaths, rows: slice, outputs: FloatArray, past: FloatArray) -> None:
        """Add the slopes in what the sampler drew for one block, by entry, row, adjustment and path."""
        sums, problem, sampler = self._sums, self._source.problem, self._batch.sampler
        in_states, in_accounts, in_fx = (sampler.by_currency(kind, outputs) for kind in (STATE, ACCOUNT, FX))
        among_all, payoffs = slice(rows.start + self._rows.start, rows.stop + self._rows.start), self._payoffs[rows]
        # Scaling a day's values and its discount factor alike scales that day's payoff, and changes no call.
        sums.in_discounts[among_all] += replicate_sums(payoffs).reshape(len(payoffs), -1)
        for view, factors in self._views(market, rows):
            valued = problem.holdings.valued(view)
            sums.in_discounts[among_all] -= _products(factors, valued.values)
            for wanted, found in ((in_states, valued.states), (in_fx, valued.log_fx)):
                for currency, slopes in found.items():
                    _add_scaled(wanted[currency], factors, slopes)
            local = {0: factors} | {currency: factors * view.fx[currency][:, None] for currency in valued.log_fx}
            for part in problem.holdings.live_parts(view):
                problem.checkpoint()
                part.add_slopes(view, Factors(local, factors, in_accounts, past, sums.ledger))
        if problem.correlation:
            states, (centres, width) = market.states[0], problem.state_at_default(market.times)
            in_centres = payoffs[:, 0] * (states - centres[:, None]) / width**2
            in_state, in_variance = payoffs[:, 0] * states - in_centres, np.zeros((len(states), sums.ledger.groups))
            in_states[0][:, 0] += in_state
            in_variance[:, :REPLICATES] = replicate_sums(in_state * states) / (-2 * market.covariances[:, :1, 0])
            sums.ledger.add_variances(0, market.times, in_variance)
            sums.in_centres[among_all] += replicate_sums(in_centres) / sums.losses[0, among_all, None].clip(min=1e-300)

    def _views(self, market: MarketPaths, rows: slice) -> Iterator[tuple[MarketPaths, FloatArray]]:
        """Yield each market that the set was valued in, with the factors of those values."""
        problem, ledger, (before, after) = self._source.problem, self._sums.ledger, self._source.around_default(market)
        for (devalues, field), factors in self._factors.items():
            view, factors = (after if field == "claims" else before) if devalues else market, factors[rows]
            if field != "initial_margins" or problem.initial_margin is None:
                yield view, factors
                continue
            years = problem.initial_margin.years
            move = ValueMove(ledger.model, view, problem.holdings.valued(view), years)
            for size in (_MARGIN_STEP, -_MARGIN_STEP):
                yield move.market_after(size), factors / (2 * size)
            for driver, steps, parts in zip(move.drivers, move.steps, move.loadings * move.directions, strict=True):
                in_variance, rate = (
                    _products(factors, parts) / (2 * steps**2),
                    ledger.model.drivers[driver].mean_reversion,
                )
                ledger.add_variances(driver, view.times + years, in_variance)
                ledger.add_variances(driver, view.times, -math.exp(-2 * rate * years) * in_variance)


@vector_kernel
def _add_payoffs(
    losses: FloatArray,
    weights: FloatArray,
    sign: float,
    exposures: FloatArray,
    adjustment: int,
    payoffs: FloatArray,
    sums: FloatArray,
) -> None:
    """Add losses·weights·(sign·exposures)⁺ to `payoffs`, and without the losses to the `sums` by replicate."""
    positive = np.empty(weights.shape[1])
    for row, loss in enumerate(losses):
        for path in range(positive.size):
            positive[path] = max(sign * exposures[row, path], 0.0)
            payoffs[row, adjustment, path] += loss * weights[row, path] * positive[path]
        add_products(sums[row], weights[row], positive)


@vector_kernel
def _add_claim_slopes(
    losses: FloatArray, weights: FloatArray, sign: float, exposures: FloatArray, adjustment: int, slopes: FloatArray
) -> None:
    for row, loss in enumerate(losses):
        for path in range(weights.shape[1]):
            slopes[row, adjustment, path] += sign * loss * weights[row, path] * (sign * exposures[row, path] > 0)


@vector_kernel
def _products(factors: FloatArray, values: FloatArray) -> FloatArray:
    """Return Σ factors·values by row and group."""
    sums = np.zeros((len(factors), factors.shape[1] * REPLICATES))
    for row, adjustment in np.ndindex(factors.shape[:2]):
        add_products(sums[row, adjustment * REPLICATES :], factors[row, adjustment], values[row])
    return sums


@vector_kernel
def _add_scaled(sums: FloatArray, factors: FloatArray, slopes: FloatArray) -> None:
    for row, adjustment in np.ndindex(factors.shape[:2]):
        total, factor, slope = sums[row, adjustment], factors[row, adjustment], slopes[row]
        for path in range(total.size):
            total[path] += factor[path] * slope[path]
