"""Exposure by simulation, in batches of paths and blocks of steps, so that memory grows with neither.

See "Simulation" in docs/methods/exposure.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing.counterparty.collateral import Margin
from pricing.counterparty.currencies.random_numbers import REPLICATES
from pricing.counterparty.exposure.estimates import Estimate, replicate_sums
from pricing.counterparty.exposure.problem import ExposureCurve, Exposures, Profile, TimeWeights
from pricing.counterparty.exposure.time_rules import TimeRule
from pricing.counterparty.quadrature.exposures import Quadrature
from pricing.counterparty.simulation.effective_epe import MOST_PATHS, EffectiveEpe, FirstYear, simulate_effective_epe
from pricing.counterparty.simulation.margining import Margining, Uncovered
from pricing.counterparty.simulation.paths import PathBlock, ValuePaths
from pricing.counterparty.simulation.pfe import tail_quantiles
from pricing.counterparty.simulation.plan import BATCH_PATHS
from pricing.numerics import FloatArray, IntArray, vector_kernel
from pricing.rates.netted_flows import SAME_TIME

_STEEPEST_SLOPE = 1.5
"""Of an adjustment in a control. One that few paths reach could be given any slope, and with it any error."""
_COLLINEAR = 1e-4
"""Two controls whose correlation is this near 1 count as one."""
_CONSTANT_CONTROL = 1e-7
"""A control that varies by less than this share of its mean varies only by floating-point error."""
_ACCURACY, _LAGGED_ACCURACY = 0.005, 0.025
"""What the manual promises of a CVA: without, and with, a margin period or a minimum transfer."""
_STANDARD_ERRORS = 4
"""How many of them fit within the accuracy."""
_NEGLIGIBLE, _NEGLIGIBLE_CONTROLLED = 1e-8, 1e-9
"""An error below this share of the gross flows is not worth more paths: without, and with, control variates."""
_LEAST_DVA, _LEAST_CONTROLLED_DVA = 0.5, 0.01
"""A DVA below this share of the CVA needs only the absolute accuracy of one that large."""


@dataclass(frozen=True, slots=True, eq=False)
class Simulated:
    """What a simulation found. `control_slopes` are those of the CVA in its two control variates.

    With reporting times there is a `profile`, and under path-dependent collateral an `effective_epe`.
    """

    exposures: Exposures
    cva: Estimate
    dva: Estimate
    paths: int
    control_slopes: FloatArray
    target_errors: tuple[float, float]
    profile: Profile | None = None
    effective_epe: EffectiveEpe | None = None


class Reporting(NamedTuple):
    """The times of a profile, the confidence and measure of its PFE, and the `quadrature.profiles` if any."""

    times: FloatArray
    confidence: float
    is_risk_neutral: bool
    exact: Sequence[Profile] = ()


def _bounded_regression(covariances: FloatArray, with_target: FloatArray, limits: FloatArray) -> FloatArray:
    """Two least-squares slopes from 0 to their `limits`: the free ones, or the best along a side of that box."""
    variances = covariances.diagonal().clip(min=1e-300)
    candidates = []
    for held, free in ((0, 1), (1, 0)):
        for bound in (0.0, limits[held]):
            slopes = np.full(2, bound)
            slopes[free] = (with_target[free] - covariances[0, 1] * bound).clip(0, limits[free] * variances[free])
            slopes[free] /= variances[free]
            candidates.append(slopes)
    if limits.all():
        scales = np.sqrt(variances)
        correlations = covariances / scales / scales[:, None]
        inside = np.linalg.lstsq(correlations, with_target / scales, rcond=_COLLINEAR)[0] / scales
        candidates.append(inside.clip(0, limits))
    return min(candidates, key=lambda slopes: float(slopes @ (covariances @ slopes - 2 * with_target)))


class _ExposureSums:
    """Sums of one side's exposure and of its two control variates, whose means quadrature knows.

    The controls are the exposure with no collateral, and that with the thresholds alone.
    """

    def __init__(self, sign: float, losses: FloatArray, controlled: bool) -> None:
        self.sign, self.losses, self.controlled = sign, losses, controlled
        self.by_step, self.by_path = np.zeros((losses.size, 3)), np.zeros((3, 0))
        self._by_replicate, self._counts, self._products = (
            np.zeros((3, REPLICATES)),
            np.zeros(REPLICATES),
            np.zeros((3, 3)),
        )

    def close_batch(self) -> None:
        self._counts += replicate_sums(np.ones(self.by_path.shape[1]))
        self._by_replicate += replicate_sums(self.by_path)
        centred = self.by_path - self.by_path.mean(axis=1, keepdims=True)
        self._products += (centred[:, None] * centred).sum(axis=2)

    def slopes(self) -> FloatArray:
        """The regression of a path's adjustment on its controls; a control that hardly varies is left out."""
        scales = np.sqrt(self._products.diagonal()[1:])
        varies = self.controlled & (
            scales * np.sqrt(self._counts.sum()) > _CONSTANT_CONTROL * self._by_replicate[1:].sum(axis=1)
        )
        return _bounded_regression(self._products[1:, 1:], self._products[1:, 0], varies * _STEEPEST_SLOPE)

    def estimate(self, grid: TimeRule | None, losses: TimeWeights, exact: Sequence[FloatArray]) -> Estimate:
        """`exact` are the controls' means on their `grid`, if there are controls."""
        means = self._by_replicate / self._counts
        replicates = means[0] - self._blend(means[1:]) + (losses(grid) @ self._blend(exact) if grid else 0.0)
        return Estimate(max(float((replicates * self._counts).sum() / self._counts.sum()), 0.0), replicates)

    def curve(
        self, grid: TimeRule, steps: IntArray, exact_grid: TimeRule | None, exact: Sequence[FloatArray]
    ) -> ExposureCurve:
        means = self.by_step[steps].T / self._counts.sum()
        corrections = [(grid, -self._blend(means[1:])), (exact_grid, self._blend(exact))] if exact_grid else []
        return ExposureCurve([(grid, means[0]), *corrections])

    def profile(self, steps: IntArray, exact: Sequence[FloatArray]) -> FloatArray:
        means = self.by_step[steps].T / self._counts.sum()
        return np.asarray(means[0] - self._blend(means[1:]) + self._blend(exact) if exact else means[0]).clip(min=0)

    def _blend(self, controls: Sequence[FloatArray] | FloatArray) -> FloatArray:
        first, second = self.slopes().tolist()
        return np.asarray(first * controls[0] + second * controls[-1])


class _Run:
    """The running sums of one problem on one plan. With no `quadrature` there are no control variates."""

    def __init__(self, source: ValuePaths, quadrature: Quadrature | None, reporting: Reporting | None) -> None:
        problem, plan = source.problem, source.plan
        self.problem, self.plan, self.source, self.reporting = problem, plan, source, reporting
        self.exact_grid = quadrature.grid if quadrature else None
        self.exact, self.exact_at_default = (quadrature.plain, quadrature.at_default) if quadrature else ([], [])
        self.nodes = np.searchsorted(plan.times, plan.grid.times)
        self.trading = source.discounts * (plan.times < problem.last_payment - SAME_TIME)
        controlled = problem.margin.is_path_dependent and quadrature is not None
        self.positive = self.defaulted = _ExposureSums(1.0, source.losses, controlled)
        self.negative = _ExposureSums(-1.0, plan.by_time(problem.own_losses(plan.grid)), controlled)
        if problem.correlation or source.devalues:
            self.defaulted = _ExposureSums(1.0, source.losses, controlled)
        times = reporting.times if reporting else np.empty(0)
        self.reported = np.searchsorted(plan.times, times - SAME_TIME).clip(max=plan.times.size - 1)
        self.is_reported = np.bincount(self.reported, minlength=plan.times.size) > 0
        self.pfe_sums, self.posted_sums, self.paths = np.zeros(plan.times.size), np.zeros(plan.times.size), 0
        self.reported_sums = np.zeros((2, plan.times.size, REPLICATES)) if reporting and not controlled else None
        self.first_year: FirstYear | None = None

    def add_batch(self, count: int) -> None:
        sides, source = {self.positive, self.negative, self.defaulted}, self.source
        margining, before_default = Margining(source, count), Margining(source, count)
        quantiles, year = np.zeros(self.plan.times.size), None
        # A plain set's first year is quicker to draw again on the few paths that it needs.
        if self.reporting and self.problem.margin.is_path_dependent and not (self.paths or self.problem.is_plain):
            self.first_year = year = FirstYear(source, count) if count <= BATCH_PATHS else None
        for side in sides:
            side.by_path = np.zeros((3, count))
        for block in source.blocks(self.paths, count):
            rows, weights = block.rows, block.market.weights
            at_default = left = margining.uncovered(rows, block.marks)
            self._add(self.positive, block, left.ours, weights)
            self._add(self.negative, block, left.theirs, weights)
            if year:
                year.add(rows, block.market, block.marks, left)
            if source.devalues:
                at_default = before_default.uncovered(rows, block.at_default)
            if self.defaulted is not self.positive:
                self._add(self.defaulted, block, at_default.ours, source.default_weights(rows, block.market))
            if left.posted is not None:
                self.posted_sums[rows] += np.einsum("rp,rp->r", weights, left.posted)
            if self.reporting:
                quantiles[rows] = self._report(self.reporting, block, left, quantiles.max())
        for side in sides:
            side.close_batch()
        self.pfe_sums += count * quantiles
        self.paths += count

    def _report(self, reporting: Reporting, block: PathBlock, left: Uncovered, peak: float) -> FloatArray:
        """Add to the sums behind the profile's errors, and return the block's PFEs, which are not discounted."""
        rows, weights = block.rows, block.market.weights
        reported = np.flatnonzero(self.is_reported[rows])
        if self.reported_sums is not None and reported.size:
            for sums, exposures in zip(self.reported_sums, (left.ours[reported], -left.theirs[reported]), strict=True):
                sums[rows.start + reported] += replicate_sums(np.maximum(exposures, 0.0) * weights[reported])
        if reporting.is_risk_neutral:
            weights = weights * np.exp(block.market.log_accounts[0])
        scales = 1 / self.source.discounts[rows]
        return tail_quantiles(left.ours, weights, 1 - reporting.confidence, self.is_reported[rows], scales, peak)

    def cva(self) -> Estimate:
        exact = [view.positive for view in self.exact_at_default]
        return self.defaulted.estimate(self.exact_grid, self.problem.counterparty_losses, exact)

    def dva(self) -> Estimate:
        return self.negative.estimate(self.exact_grid, self.problem.own_losses, [view.negative for view in self.exact])

    def result(self) -> Simulated:
        grids, has_margin = (self.plan.grid, self.nodes, self.exact_grid), self.problem.initial_margin is not None
        exposures = Exposures(
            self.positive.curve(*grids, [view.positive for view in self.exact]),
            self.negative.curve(*grids, [view.negative for view in self.exact]),
            self.defaulted.curve(*grids, [view.positive for view in self.exact_at_default]),
            ExposureCurve([(self.plan.grid, self.posted_sums[self.nodes] / self.paths)]) if has_margin else None,
        )
        profile = self._profile(self.reporting) if self.reporting else None
        cva, dva = self.cva(), self.dva()
        targets = self.target_errors(cva, dva)
        return Simulated(exposures, cva, dva, self.paths, self.defaulted.slopes(), targets, profile)

    def _add(self, side: _ExposureSums, block: PathBlock, exposures: FloatArray, weights: FloatArray) -> None:
        sums = side.losses[block.rows], side.by_step[block.rows], side.by_path
        values = block.marks.values if side.controlled else np.empty((len(weights), 0))
        _add_up(self.problem.margin, side.sign, self.trading[block.rows], values, exposures, weights, *sums)

    def _profile(self, reporting: Reporting) -> Profile:
        (ours, theirs), quantiles = self.problem.exposures_today, self.pfe_sums / self.paths
        simulated = (
            (self.positive.profile(self.reported, [view.positive for view in reporting.exact]), ours),
            (self.negative.profile(self.reported, [view.negative for view in reporting.exact]), theirs),
            ((quantiles * self.source.discounts)[self.reported], ours),
        )
        is_today, alive = reporting.times <= SAME_TIME, reporting.times < self.problem.horizon - SAME_TIME
        positive, negative, pfe = (np.where(is_today, now, later * alive) for later, now in simulated)
        later = self.posted_sums[self.reported] / self.paths * alive
        posted = (
            np.where(is_today, self.problem.initial_margins_today[1], later) if self.problem.initial_margin else None
        )
        profile = Profile(positive, negative, pfe, max(float(quantiles.max()), ours), posted=posted)
        if self.reported_sums is None:
            return profile
        means = self.reported_sums[:, self.reported] / replicate_sums(np.ones(self.paths))
        errors = means.std(axis=2, ddof=1) / np.sqrt(REPLICATES) * (alive & ~is_today)
        return profile._replace(positive_error=errors[0], negative_error=errors[1])

    def target_errors(self, cva: Estimate, dva: Estimate) -> tuple[float, float]:
        """Return the standard errors that automatic paths aim for: a quarter of the accuracy, unless negligible."""
        margin, is_controlled = self.problem.margin, self.positive.controlled
        share = (_LAGGED_ACCURACY if margin.lag_days or margin.minimum_transfer else _ACCURACY) / _STANDARD_ERRORS
        least = (_NEGLIGIBLE_CONTROLLED if is_controlled else _NEGLIGIBLE) * self.problem.holdings.gross
        least_dva = (_LEAST_CONTROLLED_DVA if is_controlled else _LEAST_DVA) * cva.value
        return max(share * cva.value, least), max(share * max(dva.value, least_dva), least)


def simulate(
    source: ValuePaths, quadrature: Quadrature | None, paths: tuple[int, int], reporting: Reporting | None = None
) -> Simulated:
    """Start with the least `paths`, and double them, up to the most, until CVA and DVA reach their targets."""
    run, (goal, most) = _Run(source, quadrature, reporting), paths
    while run.paths < goal:
        run.add_batch(min(source.plan.batch_paths, goal - run.paths))
        if run.paths == goal and 2 * goal <= most:
            cva, dva = run.cva(), run.dva()
            cva_target, dva_target = run.target_errors(cva, dva)
            goal *= 1 + (cva.standard_error > cva_target or dva.standard_error > dva_target)
    if not (reporting and source.problem.margin.is_path_dependent):
        return run.result()
    first_year_paths = most if paths[0] == most else min(most, MOST_PATHS)
    return replace(run.result(), effective_epe=simulate_effective_epe(source, first_year_paths, run.first_year))


@vector_kernel
def _add_up(
    margin: Margin,
    sign: float,
    discounts: FloatArray,
    values: FloatArray,
    exposures: FloatArray,
    weights: FloatArray,
    losses: FloatArray,
    by_step: FloatArray,
    by_path: FloatArray,
) -> None:
    """A discount of 0 marks a step after the last payment, where the controls are 0. They need `values`."""
    for row in range(values.shape[0]):
        discount, loss = discounts[row], losses[row]
        floor, cap = (margin.floor * discount, margin.cap * discount) if discount else (0.0, 0.0)
        held = margin.independent_amount * discount
        exposure_sum = bare_sum = instant_sum = 0.0
        for path in range(weights.shape[1]):
            exposure = weights[row, path] * max(sign * exposures[row, path], 0.0)
            exposure_sum += exposure
            by_path[0, path] += loss * exposure
        for path in range(values.shape[1]):
            value, weight = values[row, path], weights[row, path]
            bare = weight * max(sign * value, 0.0)
            instant = weight * max(sign * (min(max(value, floor), cap) - held), 0.0)
            bare_sum, instant_sum = bare_sum + bare, instant_sum + instant
            by_path[1, path] += loss * bare
            by_path[2, path] += loss * instant
        by_step[row, 0] += exposure_sum
        by_step[row, 1] += bare_sum
        by_step[row, 2] += instant_sum
