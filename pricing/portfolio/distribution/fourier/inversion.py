"""Inverts the transform of the loss on ever finer discretisations, until its error estimate is small.

See docs/methods/portfolio-loss.md, "The transform".
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from pricing.errors import InputError, LimitError
from pricing.numerics import Checkpoint, FloatArray, IntArray
from pricing.portfolio.borrowers import FactorStates
from pricing.portfolio.columns import sum_by
from pricing.portfolio.distribution.fourier.characteristic_function import (
    SMOOTHING,
    CharacteristicFunction,
    FourierGrid,
)
from pricing.portfolio.distribution.fourier.clusters import Cluster, contagion_clusters
from pricing.portfolio.distribution.fourier.discretisations import (
    LEAST_POINTS,
    MOST_LATTICE_POINTS,
    Discretisation,
    DiscretisationChoice,
)
from pricing.portfolio.distribution.fourier.factor_states import LOST, factor_states
from pricing.portfolio.distribution.fourier.inverted_distribution import InvertedDistribution, possible_losses
from pricing.portfolio.distribution.measures import Analysis, Contributions, Tail, coarse_results, common_unit, half_gap
from pricing.portfolio.distribution.pooling.cumulants import from_moments, to_moments
from pricing.portfolio.distribution.pooling.pooled_borrowers import LEAST_RESIDUAL, TABLE_ERROR, PooledBorrowers
from pricing.portfolio.stress import Stress

TOLERANCE = 3e-4
"""The error estimate, in proportion to VaR, at which no finer discretisation is tried."""

_MOST_UNTABULATED = 3e8  # states × barriers: about ten seconds
_UNRESOLVED_STEPS, _USELESS_ERROR = 30, 0.05  # a VaR within so few steps of 0, off by this share of the shortfall
_HIGH_LEVEL = 0.9  # from here on, VaR is wanted for itself, however small against the shortfall
_GAMMA_REACH = 12  # spans of a pooled borrower by which a gamma law can pass the possible losses
_UNIT_TOLERANCE = 1e-9  # differences of values in cents are multiples of a cent only to about this
_PAYOFF_CELLS = 500_000  # levels times points or states, each of which takes about 200 bytes
_COARSE_DENSITY = 0.6  # where states cannot resolve the loss, the error is the change with this share of them


def transform_analysis(
    stress: Stress, levels: Sequence[float], contributions: bool, granular: bool, checkpoint: Checkpoint
) -> Analysis:
    """The analysis on the first accurate discretisation, or else the best. If `granular`, it is the large pool's."""
    inversion = _Inversion(stress, levels, granular, 1.0, checkpoint)
    tried = []
    for discretisation in inversion.discretisations():
        tried.append(inversion.solve(discretisation))
        if tried[-1].error <= TOLERANCE:
            break
    return inversion.analysis(min(tried, key=lambda approximation: approximation.error), contributions)


def pooled_analysis(
    stress: Stress, levels: Sequence[float], contributions: bool, checkpoint: Checkpoint
) -> Analysis | None:
    """The analysis with all borrowers pooled, which is very quick, or None if that is not accurate."""
    if stress.borrowers.model.residuals[stress.risky].min() < LEAST_RESIDUAL:
        return None
    try:
        inversion = _Inversion(stress, levels, False, 1.0, checkpoint)
        approximation = inversion.solve(Discretisation(np.empty(0, np.int64), LEAST_POINTS))
    except (InputError, LimitError):  # too many states, or no table serves
        return None
    return inversion.analysis(approximation, contributions) if approximation.error <= TOLERANCE else None


@dataclass(frozen=True, eq=False)
class _Approximation:
    """The loss on one discretisation. Like states are merged into `bins`, from whose means theirs lie `offsets`."""

    discretisation: Discretisation
    pools: list[PooledBorrowers]
    function: CharacteristicFunction
    bins: IntArray
    offsets: FloatArray
    inverted: InvertedDistribution
    tails: list[Tail]
    deviation: float
    default_probabilities: FloatArray

    @property
    def error(self) -> float:
        return max(tail.relative_error for tail in self.tails)


class _Inversion:
    """The states and the clusters of contagion, which all discretisations share."""

    def __init__(
        self, stress: Stress, levels: Sequence[float], granular: bool, density: float, checkpoint: Checkpoint
    ) -> None:
        self._stress, self._levels, self._granular, self._checkpoint = stress, levels, granular, checkpoint
        self._borrowers = stress.borrowers
        self._linked = contagion_clusters(stress)
        self._lost = LOST * min(1 - max(levels), *levels)
        self._states, self._resolved = factor_states(stress, self._linked, granular, self._lost, density, checkpoint)
        self._free = stress.risky[~stress.linked[stress.risky]]
        self._extremes = self._borrowers.extremes(stress.risky)
        self._unit = self._common_unit()

    def discretisations(self) -> Iterator[Discretisation]:
        """The lattice if there is one that is affordable, and otherwise ever more costly discretisations."""
        choice = DiscretisationChoice(self._stress, self._linked, self._free, len(self._states), self._granular)
        if self._unit and choice.affords(self._borrowers.spans[self._stress.risky].max() / self._unit):
            moments = np.sum([cluster.moments(self._states)[0] for cluster in self._clusters(self._free)], axis=0)
            if choice.affords(np.ptp(self._window(moments, 0.0)) / self._unit):
                return iter([Discretisation(self._free, unit=self._unit)])
        return choice.smoothed()

    def solve(self, discretisation: Discretisation) -> _Approximation:
        """The distribution and its tails on one discretisation."""
        borrowers = self._borrowers
        states = self._states
        clusters = self._clusters(discretisation.exact)
        rows = np.setdiff1d(self._free, discretisation.exact, assume_unique=True)
        pools = self._pools(rows)
        pooled = sum((pool.cumulants(states) for pool in pools), np.zeros((4, len(states))))
        span = 0.0 if self._granular else float(borrowers.spans[rows].max(initial=0.0))
        pooled[1:] *= bool(span)
        moments = np.array([pooled[0], pooled[1].clip(min=0)])
        defaults = borrowers.probabilities[0].copy()
        for cluster in clusters:
            own, defaults[cluster.rows] = cluster.moments(states)
            moments += own
        grid = self._grid(discretisation, *self._window(moments, span))
        bins = np.arange(len(states))
        offsets = np.zeros(len(states))
        merged = states
        reach = span
        if not clusters:
            bins, offsets, merged, pooled = _merged(states, pooled, SMOOTHING * grid.step)
            reach = max(span, 2 * float(np.abs(offsets).max()))
        function = CharacteristicFunction(borrowers, clusters, merged, pooled, reach, grid, self._checkpoint)
        possible = None if len(rows) or discretisation.unit else possible_losses(self._stress)
        inverted = InvertedDistribution(grid, function.transforms(), possible, two_factors=states.scales is not None)
        for pool in pools if self._stress.active else ():
            on_nodes = pool.onto_nodes(states, states.weights[:, None])
            defaults[pool.rows] = pool.default_probabilities(pool.nodes(states), on_nodes)[0]
        tails = [
            self._without_loss(level, defaults)
            or self._on_possible_loss(self._with_pooling_errors(inverted.tail(level), rows, span, grid), grid)
            for level in self._levels
        ]
        variance = np.average(
            moments[1] + (moments[0] - np.sum(states.weights * moments[0])) ** 2, None, states.weights
        )
        return _Approximation(
            discretisation, pools, function, bins, offsets, inverted, tails, math.sqrt(variance), defaults
        )

    def analysis(self, approximation: _Approximation, contributions: bool) -> Analysis:
        """The solution, with the error of the states and whatever else was asked for."""
        tails, stress, defaults = approximation.tails, self._stress, approximation.default_probabilities
        if not self._resolved:
            coarse = _Inversion(stress, self._levels, self._granular, _COARSE_DENSITY, self._checkpoint)
            tails = list(map(Tail.compared_with, tails, coarse.solve(approximation.discretisation).tails))
        for level, tail in zip(self._levels, tails, strict=True):
            if self._is_unresolved(level, tail, approximation.inverted.grid.step):
                message = f"at confidence {level:g} VaR is too small against the largest losses to be resolved"
                raise InputError(f'{message}: send "monte_carlo"', "model", "method", code="simulation_required")
        if contributions:
            tails = [replace(tail, parts=parts) for tail, parts in zip(tails, self._parts(approximation), strict=True)]
        pooled = sum(stress.borrowers.count[pool.rows].sum() for pool in approximation.pools if not self._granular)
        return Analysis(
            method="large_pool" if self._granular else "transform",
            standard_deviation=approximation.deviation,
            distribution=approximation.inverted.reported(max(self._levels), self._extremes, self._mean(defaults)),
            tails=tails,
            nodes=len(self._states),
            grid_step=approximation.inverted.grid.step,
            pooled_borrowers=int(pooled),
            default_probabilities=defaults.clip(0, 1) if stress.active else None,
            warnings=coarse_results(dict(zip(self._levels, tails, strict=True))),
        )

    def _is_unresolved(self, level: float, tail: Tail, step: float) -> bool:
        """Whether VaR lies so near 0 on the grid that it says nothing, or could hide whole defaults."""
        useless = _USELESS_ERROR * abs(tail.expected_shortfall)
        spans = self._borrowers.spans[self._stress.risky]
        if level >= _HIGH_LEVEL and not (self._granular or self._borrowers.losses[1:].any()):
            useless = min(useless, max(_USELESS_ERROR * abs(tail.var), spans.min(where=spans > 0, initial=np.inf)))
        is_near_zero = abs(tail.var) < _UNRESOLVED_STEPS * step and self._extremes.any()
        return bool(is_near_zero and (tail.error_estimate or 0.0) > useless)

    def _common_unit(self) -> float | None:
        if self._granular or self._borrowers.severity[0, self._stress.risky].any():
            return None
        sizes = np.unique(np.abs(self._borrowers.losses[:, self._stress.risky]))
        if not sizes.any():
            return 1.0
        unit = common_unit(sizes[sizes > 0], float(sizes[-1]), MOST_LATTICE_POINTS, _UNIT_TOLERANCE)
        return unit and float(f"{unit:.10g}")

    def _clusters(self, exact: IntArray) -> list[Cluster]:
        return [*self._linked, Cluster(self._stress, np.sort(exact))] if len(exact) else self._linked

    def _pools(self, rows: IntArray) -> list[PooledBorrowers]:
        smooth = self._borrowers.model.residuals[rows] >= LEAST_RESIDUAL
        states = len(self._states)
        pools = []
        for tabulated, members in ((True, rows[smooth]), (False, rows[~smooth])):
            if len(members):
                pools.append(PooledBorrowers(self._stress, members, np.ones(1), self._checkpoint))
                work = states * self._borrowers.probabilities[:, members].size
                if not (tabulated and pools[-1].tabulate(states)) and work > _MOST_UNTABULATED:
                    message = 'so many borrowers so highly correlated can only be simulated: send "monte_carlo"'
                    raise InputError(message, "model", "method", code="simulation_required")
        return pools

    def _window(self, moments: FloatArray, pooled_span: float) -> FloatArray:
        """Losses between which all but the lost probability lies, by Bernstein's inequality in each state."""
        borrowers = self._borrowers
        spans = [float(np.sum((borrowers.spans * borrowers.count)[cluster.rows])) for cluster in self._linked]
        span = 0.0 if self._granular else max([borrowers.spans[self._free].max(initial=0.0), *spans])
        logs = np.log(self._states.weights / self._lost).clip(min=0)
        reach = logs * span / 3 + np.sqrt((logs * span / 3) ** 2 + 2 * logs * moments[1].clip(min=0))
        least, most = self._extremes + _GAMMA_REACH * pooled_span * np.array([-1, 1])
        return np.array([np.min(moments[0] - reach), np.max(moments[0] + reach)]).clip(least, most)

    def _grid(self, discretisation: Discretisation, low: float, high: float) -> FourierGrid:
        if discretisation.unit:
            first = math.floor(low / discretisation.unit)
            last = math.ceil(high / discretisation.unit)
            points = 2 * fft.next_fast_len((last - first) // 2 + 1)
            # What is lost at one end comes in at the other, which must therefore be a possible loss.
            ends_at_most = high == self._extremes[1] and low > self._extremes[0]
            return FourierGrid(last + 1 - points if ends_at_most else first, discretisation.unit, points, True)
        margin = math.ceil(8 * SMOOTHING)
        step = max(high - low, 1e-6 * abs(high), 1e-30) / (discretisation.points - 2 * margin - 2)
        return FourierGrid(math.floor(low / step) - margin, step, discretisation.points, False)

    def _mean(self, defaults: FloatArray) -> float:
        """The expected loss; under stress, from the rows' probabilities of `defaults`."""
        borrowers = self._borrowers
        losses = (
            defaults * borrowers.losses[0] if self._stress.active else (borrowers.chances * borrowers.losses).sum(0)
        )
        return float((losses * borrowers.count)[self._stress.risky].sum())

    def _without_loss(self, level: float, defaults: FloatArray) -> Tail | None:
        """The exact tail if only defaults lose, and are so rare that it holds them all."""
        borrowers, risky = self._borrowers, self._stress.risky
        rare = np.sum((defaults * borrowers.count)[risky]) <= 1 - level
        if self._granular or not rare or self._extremes[0] or borrowers.losses[1:].any():
            return None
        shortfall = self._mean(defaults) / (1 - level)
        return Tail.exact(0.0, shortfall)

    def _with_pooling_errors(self, tail: Tail, rows: IntArray, span: float, grid: FourierGrid) -> Tail:
        """The tail with the errors of pooling these rows that their fourth cumulant does not show."""
        if not len(rows):
            return tail
        # Cumulants describe a loss only if it is smaller than the length over which the tail falls.
        lumps = span * min(max(span / max(tail.expected_shortfall - tail.var, 1e-300) - 1, 0.0), 1.0)
        gap = half_gap(*self._borrowers.fixed_losses(rows), abs(tail.var), grid.step) if span else 0.0
        on_shortfall = (tail.shortfall_error_estimate or 0.0) + TABLE_ERROR * abs(tail.expected_shortfall) + lumps
        on_var = (tail.error_estimate or 0.0) + TABLE_ERROR * abs(tail.var) + lumps + gap
        return replace(tail, error_estimate=on_var, shortfall_error_estimate=on_shortfall)

    def _on_possible_loss(self, tail: Tail, grid: FourierGrid) -> Tail:
        """The tail with VaR on a loss that can occur, and on 0 if it cannot be told from that."""
        var, error = tail.var, tail.error_estimate or 0.0
        if grid.lattice:
            return tail
        if self._unit:
            var = self._unit * round(var / self._unit)
        var = float(np.clip(0.0 if abs(var) <= min(2 * error, 6 * SMOOTHING * grid.step) else var, *self._extremes))
        shortfall = float(np.clip(tail.expected_shortfall, var, self._extremes[1]))
        return replace(tail, var=var, expected_shortfall=shortfall, error_estimate=error + abs(var - tail.var))

    def _parts(self, approximation: _Approximation) -> Iterator[Contributions]:
        """The contributions, for as many levels at a time as there is room for."""
        length = max(_PAYOFF_CELLS // max(approximation.inverted.grid.points, len(self._states)), 1)
        for first in range(0, len(self._levels), length):
            payoffs = np.vstack([approximation.inverted.payoffs(each) for each in self._levels[first : first + length]])
            totals = approximation.function.contributions(payoffs)
            if approximation.pools:
                self._add_pooled(approximation, approximation.function.slopes(payoffs), totals)
            yield from map(Contributions, totals[::2], totals[1::2])

    def _add_pooled(self, approximation: _Approximation, of_bins: FloatArray, totals: FloatArray) -> None:
        # A state has its share of its bin's slopes, carried over to its own mean by Taylor's series.
        states, bins, offsets = self._states, approximation.bins, approximation.offsets[:, None]
        shares = states.weights / np.bincount(bins, states.weights)[bins]
        slopes = of_bins[bins] * shares[:, None, None]
        spread = np.bincount(bins, shares * approximation.offsets**2)[bins, None]
        slopes[:, 0] += offsets * slopes[:, 1] + (offsets**2 - spread) / 2 * slopes[:, 2]
        slopes[:, 1] += offsets * slopes[:, 2]
        slopes[:, 1:] *= not self._granular
        for pool in approximation.pools:
            nodes = pool.nodes(states)
            on_nodes = pool.onto_nodes(states, slopes)
            pool.add_contributions(nodes, on_nodes.reshape(len(nodes), 3, -1), totals)


def _merged(
    states: FactorStates, cumulants: FloatArray, width: float
) -> tuple[IntArray, FloatArray, FactorStates, FloatArray]:
    """Join states of about the same deviation whose means lie within half of it, or within `width`.

    Returns each state's bin and its mean's distance from the bin's, and the bins as states, with their cumulants.
    """
    octaves = np.floor(np.log2(np.maximum(np.sqrt(cumulants[1].clip(min=0)) / (2 * width), 1.0)))
    keys = 64 * np.floor(cumulants[0] / (width * 2**octaves)) + octaves
    _, firsts, bins = np.unique(keys, return_index=True, return_inverse=True)
    weights = np.bincount(bins, states.weights).astype(np.float64)
    means = np.bincount(bins, states.weights * cumulants[0]) / weights
    offsets = cumulants[0] - means[bins]
    merged = from_moments(sum_by(bins, states.weights * to_moments(np.vstack((offsets, cumulants[1:])))) / weights)
    merged[0] = means
    return bins, offsets, replace(states[firsts], weights=weights), merged
