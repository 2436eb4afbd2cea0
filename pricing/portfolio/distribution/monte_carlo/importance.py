"""Draws the factors from a mixture of normal laws, shifted towards each of the ways to a large loss.

See docs/methods/portfolio-loss.md, "Simulation".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pricing.dependence.normal import normal_cdf
from pricing.numerics import FloatArray, IntArray
from pricing.portfolio.borrowers import Barriers, FactorStates
from pricing.portfolio.columns import equal_columns
from pricing.portfolio.distribution.pooling.cumulants import product
from pricing.portfolio.distribution.pooling.interpolation import Axis, grid_points
from pricing.portfolio.stress import Stress

_UNSHIFTED = 1 / 3  # of the paths, so that no weight is large
_SAMPLE = 1000  # barriers that stand for the portfolio in choosing the shifts, which need only be roughly right
_MOST_DIRECTIONS = 16
_SAME_DIRECTION = 0.95  # the cosine from which one shift serves two directions
_ASCENTS = 3  # enough to find a peak, and too few to slide along a ridge, all of which matters
_FURTHER = 1.0  # a sector that leads the losses only this far beyond the quantile still matters to the shortfall
_DISTANCES = np.arange(0.0, 8.1, 0.5)
_SOUGHT = Axis(-6.0, 6.0, 0.75)  # the scores over which a mean state is found
_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 13)  # between the factors and the Student t copula's scale
_DEVIATIONS = 1.5  # of the borrowers' own risk, added to the mean so that a sector of a few large loans is not missed
_LEAST_SHARE = 0.03  # of the likeliest direction's: one with less holds under a thousandth of the tail
_ENOUGH_DEFAULTS, _MOST_RARE = 500, 0.05  # a row is rare if it defaults on fewer paths, and on a lesser share of them
_LARGE_SHARE = 0.25  # of the way from the mean loss to VaR: a default that goes less far needs a bad state as well
_RARE_SHARE = 0.4  # paths for the rare large rows, beside 1 for the others


@dataclass(frozen=True, eq=False)
class DrawnStates:
    """States with their normal `scores`. On the paths `forced`, one borrower of each of `forced_rows` must default."""

    states: FactorStates
    scores: FloatArray
    forced: IntArray
    forced_rows: IntArray


class ShiftMixture:
    """The factors' normal scores, moved by one of `shifts` with its probability in `shares`.

    The last shifts are those of the `rare` large borrowers, among some drawn `rows`. Each leads to where its borrower
    would default, and on half its paths makes it do so.
    """

    def __init__(self, stress: Stress, levels: Sequence[float], rows: IntArray, paths: int) -> None:
        self._stress = stress
        sample = _RepresentativeBarriers(stress)
        centre = stress.shift
        shifts, shares = [centre], [_UNSHIFTED]
        distances = {max(float(special.ndtri(level)), 0.0) for level in (min(levels), max(levels))}
        for distance in sorted(distances):
            found, weights = sample.shifts(distance)
            shifts += list(centre + found)
            shares += list((1 - _UNSHIFTED) / len(distances) * weights)
        if len(stress.defaults):  # the state found is only roughly the likeliest
            shifts, shares = [*shifts, 0 * centre, centre / 2], [*shares, _UNSHIFTED / 4, _UNSHIFTED / 4]
        self._first_rare = len(shifts)
        self.rare, stakes = _rare_large_rows(stress, rows, sample.reach(max(min(distances), 1.0)), paths)
        if len(self.rare):
            shifts += list(centre + _states_in_default(stress, rows[self.rare]))
            shares += list(_RARE_SHARE * stakes / stakes.sum())
        self._rare_count = stress.borrowers.count[rows[self.rare]]
        self.shifts = stress.given_factors.free_part(np.array(shifts))
        self.shares = np.array(shares) / sum(shares)
        lengths = np.linalg.norm(self.shifts, axis=1, keepdims=True)
        self._directions = np.where(lengths > 1e-9, self.shifts / lengths.clip(min=1e-9), sample.steepest)

    def draw(self, generator: np.random.Generator, positions: FloatArray) -> DrawnStates:
        """A state for each of the `positions` between 0 and 1.

        A position chooses the shift and the score along it, so that even positions stratify both.
        """
        ends = np.cumsum(self.shares)
        chosen = np.searchsorted(ends, positions).clip(max=len(ends) - 1)
        along = special.ndtri(((ends[chosen] - positions) / self.shares[chosen]).clip(1e-16, 1 - 1e-16))
        scores = generator.standard_normal((len(positions), self.shifts.shape[1]))
        directions = self._directions[chosen]
        scores += (along - np.einsum("pf,pf->p", scores, directions))[:, None] * directions + self.shifts[chosen]
        states = self._stress.given_factors.imposed_on(FactorStates.at_scores(self._stress.borrowers.model, scores))
        of_rare = np.flatnonzero(chosen >= self._first_rare)
        forced = of_rare[generator.random(len(of_rare)) < 0.5]
        return DrawnStates(states, scores, forced, self.rare[chosen[forced] - self._first_rare])

    def log_weights(self, scores: FloatArray, p: FloatArray, defaults: FloatArray) -> FloatArray:
        """The log of each path's likelihood ratio, from the drawn rows' probabilities and numbers of defaults."""
        logs = product(scores, self.shifts.T) - (self.shifts**2).sum(axis=1) / 2
        highest = logs.max(axis=1)
        densities = np.exp(logs - highest[:, None])
        expected = (self._rare_count * p.take(self.rare, axis=1)).clip(min=1e-200)
        densities[:, self._first_rare :] *= (1 + defaults.take(self.rare, axis=1) / expected) / 2
        return np.asarray(-highest - np.log(np.einsum("pk,k->p", densities, self.shares)))


class _RepresentativeBarriers:
    """The barriers that matter most and a thinned share of the others, as names of a Gaussian or Student t model."""

    def __init__(self, stress: Stress) -> None:
        borrowers, rows = stress.borrowers, stress.risky
        self._scale = borrowers.model.log_scale
        names = np.tile(rows, len(borrowers.probabilities))
        p = borrowers.probabilities[:, rows].ravel()
        sizes = -np.diff(borrowers.losses[:, rows], axis=0).ravel()
        counts = borrowers.count[names]
        p = p.clip(1e-15, 1 - 1e-15)
        stakes = np.abs(sizes) * counts * np.sqrt(p * (1 - p)) + 1e-300
        chances = (_SAMPLE * stakes / stakes.sum()).clip(max=1.0) if len(p) > _SAMPLE else np.ones(len(p))
        kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0.0))
        model = borrowers.model.of_names(names[kept])
        self._sizes, self._amounts = sizes[kept], (sizes * counts / chances)[kept]
        self._stakes = (stakes / chances)[kept]
        self._thresholds = special.ndtri(p[kept]) if self._scale is None else model.thresholds(p[None, kept])[0]
        self._loadings = model.loadings / np.sqrt((model.loadings**2).sum(axis=0) + model.residuals**2)
        self._scores = special.ndtri(p[kept])
        self.steepest = np.append(
            self._ascended(np.zeros(len(self._loadings)), 0.0), [] if self._scale is None else [0.0]
        )

    def shifts(self, distance: float) -> tuple[FloatArray, FloatArray]:
        """The nearest state in each direction as bad as the quantile at this normal score, and its share of paths."""
        directions = self._candidates(distance)
        if self._scale is not None:
            tilted = [np.column_stack((np.outer(np.cos(_ANGLES), d), np.sin(_ANGLES))) for d in directions]
            directions = np.array([each[self._bad_losses(max(distance, 1) * each).argmax()] for each in tilted])
        var = self._bad_losses(distance * directions).max()
        profiles = np.array([self._bad_losses(np.outer(_DISTANCES, direction)) for direction in directions])
        profiles = np.maximum.accumulate(profiles, axis=1)
        shares = np.sqrt(((profiles - var).clip(min=0) * np.exp(-0.5 * _DISTANCES**2)).sum(axis=1))
        if shares.max() ** 2 <= 1e-12 * abs(var):  # the loss has stopped rising, or does not depend on the factors
            return distance * directions[:1] * (np.ptp(profiles[0]) > 1e-9 * abs(var)), np.ones(1)
        kept = shares >= _LEAST_SHARE * shares.max()
        reached = np.array([np.interp(var, profile, _DISTANCES) for profile in profiles[kept]])
        return reached[:, None] * directions[kept], shares[kept] / shares[kept].sum()

    def reach(self, distance: float) -> float:
        """Roughly how far the factors alone carry the mean loss, at this normal score."""
        scores = np.outer([0.0, distance], self.steepest)
        return float(np.ptp(self._bad_losses(scores, deviations=0.0)))

    def _candidates(self, distance: float) -> FloatArray:
        """The different directions of steepest rise that are reached from the origin, and from each large sector."""
        lengths = np.linalg.norm(self._loadings, axis=0)
        units = -np.sign(self._amounts) * self._loadings / lengths.clip(min=1e-300)
        sectors, firsts = equal_columns(units.round(1))
        units, stakes = units[:, firsts], np.bincount(sectors, self._stakes * lengths)
        directions = [start := self._ascended(np.zeros(len(units)), distance)]
        for _ in range(_MOST_DIRECTIONS):
            stakes = stakes * (np.einsum("f,fn->n", start, units) < _SAME_DIRECTION)
            if not stakes.any():
                break
            found = self._ascended(start := units[:, stakes.argmax()], distance + _FURTHER)
            if np.einsum("df,f->d", directions, found).max() < _SAME_DIRECTION:
                directions.append(found)
        return np.array(directions)

    def _ascended(self, direction: FloatArray, distance: float) -> FloatArray:
        """A direction, near the given one, in which the conditional mean rises fastest this far out along itself."""
        for _ in range(_ASCENTS):
            along = np.einsum("f,fn->n", direction, self._loadings)
            residuals = np.sqrt((1 - along**2).clip(min=0.1))
            densities = np.exp(-0.5 * ((self._scores - distance * along) / residuals) ** 2) / residuals
            slopes = -np.einsum("fn,n->f", self._loadings, self._amounts * densities)
            direction = slopes / length if (length := np.linalg.norm(slopes)) else np.eye(len(slopes))[0]
        return direction

    def _bad_losses(self, scores: FloatArray, deviations: float = _DEVIATIONS) -> FloatArray:
        """A high loss among the states that lie as far along its direction as each row of scores does."""
        factors = scores[:, : len(self._loadings)]
        distances = np.linalg.norm(factors, axis=1, keepdims=True)
        along = product(factors / distances.clip(min=1e-300), self._loadings)
        along[distances[:, 0] == 0] = along[-1]
        scales = 1.0 if self._scale is None else np.exp(self._scale.at_score(scores[:, -1:]))
        p = normal_cdf((self._thresholds * scales - distances * along) / np.sqrt((1 - along**2).clip(min=1e-4)))
        variances = np.einsum("sn,n->s", p * (1 - p), self._amounts * self._sizes)
        return np.asarray(np.einsum("sn,n->s", p, self._amounts) + deviations * np.sqrt(variances))


def _rare_large_rows(stress: Stress, rows: IntArray, reach: float, paths: int) -> tuple[IntArray, FloatArray]:
    """The places of the rows that few paths would see default, though one default goes far, and what each is worth."""
    borrowers = stress.borrowers
    sizes = np.abs(borrowers.losses[0]) + np.sqrt(borrowers.severity[0])
    for link in np.argsort(-stress.depths[stress.secondaries]).tolist():  # a primary takes its secondaries with it
        secondary = stress.secondaries[link]
        sizes[stress.primaries[link]] += (
            stress.raised_probabilities[link] * sizes[secondary] * borrowers.count[secondary]
        )
    defaults, sizes = (borrowers.probabilities[0] * borrowers.count)[rows], sizes[rows]
    is_rare = (defaults > 0) & (defaults < min(_ENOUGH_DEFAULTS / paths, _MOST_RARE))
    places = np.flatnonzero(is_rare & (sizes > _LARGE_SHARE * reach))
    return places, np.sqrt(defaults[places]) * np.sqrt(sizes[places])


def _states_in_default(stress: Stress, rows: IntArray) -> FloatArray:
    """The mean scores given the default of each row, which lie along its own loadings."""
    model = stress.borrowers.model.of_names(rows)
    lengths = np.linalg.norm(model.loadings, axis=0)
    along = replace(model, loadings=lengths[None])
    barriers = Barriers(along, np.arange(len(rows)), stress.borrowers.probabilities[:1, rows])
    grid = grid_points([_SOUGHT] * (1 + (model.log_scale is not None)))
    states, densities = FactorStates.at_scores(along, grid), np.exp(-(grid**2).sum(axis=1) / 2)
    moments = np.vstack((densities, grid.T * densities))
    sums = sum(product(moments[:, block], barriers.crossed(states[block])[:, 0]) for block in states.blocks(len(rows)))
    means = np.asarray(sums)[1:] / np.asarray(sums)[0].clip(min=1e-300)
    return np.vstack((means[0] * model.loadings / lengths.clip(min=1e-300), means[1:])).T
