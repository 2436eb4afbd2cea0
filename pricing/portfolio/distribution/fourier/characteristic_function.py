"""The characteristic function of the loss, as the weighted sum over states of a product over independent parts.

The parts are clusters of borrowers, whose transforms are exact, and the pooled borrowers' gamma law. Losses lie on a
periodic, evenly spaced grid. See docs/methods/portfolio-loss.md, "The transform".
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from pricing.numerics import Checkpoint, FloatArray, IntArray
from pricing.portfolio.borrowers import Borrowers, Entries, FactorStates, outcome_probabilities
from pricing.portfolio.distribution.fourier.clusters import Cluster
from pricing.portfolio.distribution.pooling.cumulants import GammaLaws, product

ComplexArray = NDArray[np.complex128]

SMOOTHING = 2.4
"""Off a lattice, the loss is smoothed by a normal law of so many steps, which damps the highest frequency to 5e-13."""

_NEGLIGIBLE = 1e-15  # a term of the transform that is lost in rounding
_BLOCK_TERMS = 30_000  # states times frequencies: a few such arrays fit a core's cache
_LEAST_BLOCK_STATES = 16  # on a long grid, so many states share each pass over the outcomes' transforms
_TABULATED_STEPS = 16  # a random recovery on fewer steps than this counts by its cumulants
_PROBES = 64  # frequencies at which a state's transform is tried, to find where it ends


@dataclass(frozen=True)
class FourierGrid:
    """The losses (`first` + k)·`step` for k below `points`. On a `lattice`, every possible loss is one of them."""

    first: int
    step: float
    points: int
    lattice: bool

    @cached_property
    def losses(self) -> FloatArray:
        """The losses, ascending."""
        return self.step * (self.first + np.arange(self.points, dtype=np.float64))

    @cached_property
    def frequencies(self) -> FloatArray:
        """The frequencies ω of the transform E[exp(−iω·loss)]."""
        return np.asarray(2 * math.pi * fft.rfftfreq(self.points, self.step))

    @cached_property
    def log_smoothing(self) -> FloatArray:
        """The log of the smoothing's transform."""
        return -0.5 * (0.0 if self.lattice else SMOOTHING * self.step) ** 2 * self.frequencies**2

    def atoms(self, losses: FloatArray) -> ComplexArray:
        """The transform of each of these certain losses, from two short tables of exponentials."""
        places = (np.round(losses / self.step) if self.lattice else losses / self.step)[:, None]
        side = math.isqrt(len(self.frequencies)) + 1
        coarse, fine = (np.exp(-2j * math.pi * (places * k * np.arange(side) / self.points % 1)) for k in (side, 1))
        return np.asarray((coarse[:, :, None] * fine[:, None, :]).reshape(len(losses), -1)[:, : len(self.frequencies)])

    def probabilities(self, transform: ComplexArray) -> FloatArray:
        """The probability of each of the `losses`."""
        return np.roll(fft.irfft(transform, self.points), -self.first)

    def expectations(self, payoffs: FloatArray) -> ComplexArray:
        """The weights for each payoff on the `losses`, whose product with a transform has its mean as real part."""
        weights = 2 * fft.rfft(np.roll(payoffs, self.first, axis=1)).conj() / self.points
        weights[:, [0, -1]] /= 2
        return np.asarray(weights)


class CharacteristicFunction:
    """The transform of the loss over weighted `states`. `pooled` has the pooled borrowers' cumulants.

    No pooled borrower's loss varies by more than `span`.
    """

    def __init__(
        self,
        borrowers: Borrowers,
        clusters: Sequence[Cluster],
        states: FactorStates,
        pooled: FloatArray,
        span: float,
        grid: FourierGrid,
        checkpoint: Checkpoint,
    ) -> None:
        self._borrowers, self._clusters, self._states, self._grid = borrowers, clusters, states, grid
        self._pooled, self._span, self._checkpoint = pooled, span, checkpoint
        rows = np.concatenate([np.empty(0, np.int64), *(cluster.rows for cluster in clusters)])
        self._outcomes = {row: grid.atoms(borrowers.losses[:, row]) for row in rows.tolist()}
        self._entries = borrowers.entries_of(rows)[0]
        self._random = self._entries[borrowers.entries.severity[0, self._entries] > 0]
        for entry in self._random.tolist():
            checkpoint()
            self._outcomes[borrowers.row_of[entry]][0] *= _recovery_transforms(borrowers.entries, entry, grid)[0]

    def transforms(self) -> ComplexArray:
        """The transform, and the change in it if the pooled borrowers' fourth cumulant is moved by what it is off."""
        frequencies = self._grid.frequencies
        laws = GammaLaws(self._pooled, self._span)
        missed = np.minimum(
            np.abs(self._pooled[3] - 6 * laws.variance * laws.scale**2), 2 * laws.variance * self._span**2
        )
        found = np.zeros((2, len(frequencies)), np.complex128)
        for block, band, terms in self._terms():
            found[0, band] += terms.sum(axis=0)
            if self._span:
                found[1, band] += (terms * np.expm1(np.outer(missed[block], -(frequencies[band] ** 4) / 24))).sum(0)
        return found

    def slopes(self, payoffs: FloatArray) -> FloatArray:
        """The weighted means of u, u′ and u″ by state, order and payoff u, which give the pooled entries' parts."""
        grid = self._grid
        derivatives = (grid.expectations(payoffs) * (-1j * grid.frequencies) ** np.arange(3)[:, None, None]).conj()
        slopes = np.zeros((len(self._states), 3, len(payoffs)))
        for block, band, terms in self._terms():
            near = np.ascontiguousarray(derivatives[:, :, band]).view(np.float64)
            slopes[block] += np.einsum("sf,opf->sop", terms.view(np.float64), near)
        return slopes

    @cached_property
    def _others(self) -> dict[int, ComplexArray]:
        others = {row: np.zeros_like(outcomes) for row, outcomes in self._outcomes.items()}
        for block, band, terms in self._terms() if self._clusters else ():
            for cluster in self._clusters:
                self._leave_out(cluster, self._states[block], band, terms, others)
        return others

    def contributions(self, payoffs: FloatArray) -> FloatArray:
        """E[loss of an entry × u(loss)] by payoff u and entry, for the clusters' entries."""
        borrowers, entries, grid, others = self._borrowers, self._borrowers.entries, self._grid, self._others
        weights = grid.expectations(payoffs)
        totals = np.zeros((len(payoffs), len(entries.count)))
        by_outcome = {
            row: np.einsum("pf,kf->pk", weights, self._outcomes[row] * rest).real for row, rest in others.items()
        }
        for entry in self._entries.tolist():
            totals[:, entry] = (by_outcome[borrowers.row_of[entry]] * entries.losses[:, entry]).sum(axis=1)
        for entry in self._random.tolist():
            self._checkpoint()
            row = borrowers.row_of[entry]
            (law, weighted) = _recovery_transforms(entries, entry, grid)
            in_default = _without(others[row][0] * self._outcomes[row][0], law) * weighted
            totals[:, entry] += np.einsum("pf,f->p", weights, in_default).real
        return np.asarray(totals * entries.count)

    def _blocks(self) -> Iterator[tuple[IntArray, slice]]:
        """Blocks of states with bands of frequencies, up to that at which all their transforms have vanished."""
        grid, weights = self._grid, self._states.weights
        probes = np.unique(np.geomspace(1, len(grid.frequencies), _PROBES).round().astype(np.int64))
        logs = GammaLaws(self._pooled, self._span).log_modulus(grid.frequencies[probes - 1])
        alive = (logs + grid.log_smoothing[probes - 1] > np.log(_NEGLIGIBLE / weights)[:, None]).sum(axis=1)
        widths = probes[alive.clip(max=len(probes) - 1)]
        order = np.argsort(-widths, kind="stable")
        while len(order):
            width = widths[order[0]]
            block, order = np.split(order, [max(_BLOCK_TERMS // width, _LEAST_BLOCK_STATES)])
            bands = math.ceil(len(block) * width / _BLOCK_TERMS)
            for band in range(bands):
                yield block, slice(width * band // bands, width * (band + 1) // bands)

    def _terms(self) -> Iterator[tuple[IntArray, slice, ComplexArray]]:
        """The `_blocks` with their weighted transforms."""
        grid, weights = self._grid, self._states.weights
        for block, band in self._blocks():
            self._checkpoint()
            terms = np.outer(weights[block], np.exp(grid.log_smoothing[band])).astype(np.complex128)
            if self._pooled.any():
                laws = GammaLaws(self._pooled[:, block], self._span)
                frequencies = grid.frequencies[band]
                terms *= np.exp(laws.log_modulus(frequencies) + 1j * laws.phase(frequencies))
            for cluster in self._clusters:
                terms *= sum(branch for branch, _ in self._branches(cluster, self._states[block], band))
            yield block, band, terms

    def _branches(
        self, cluster: Cluster, states: FactorStates, band: slice
    ) -> Iterator[tuple[ComplexArray, FloatArray]]:
        """The weighted transform of each branch, and its rows' probabilities of each outcome."""
        _, weights, crossed = cluster.branches(states)
        for weight, chances in zip(weights, outcome_probabilities(crossed).transpose(0, 3, 1, 2), strict=True):
            self._checkpoint()
            branch = np.repeat(weight.astype(np.complex128)[:, None], band.stop - band.start, axis=1)
            for row, chance in zip(cluster.rows.tolist(), chances, strict=True):
                one = self._of_one(row, chance, band)
                count = self._borrowers.count[row]
                branch *= one if count == 1 else _power(one, int(count))
            yield branch, chances

    def _of_one(self, row: int, chances: FloatArray, band: slice) -> ComplexArray:
        return product(chances, self._outcomes[row][:, band].view(np.float64)).view(np.complex128)

    def _leave_out(
        self, cluster: Cluster, states: FactorStates, band: slice, terms: ComplexArray, others: dict[int, ComplexArray]
    ) -> None:
        """Add, for each outcome of one borrower of each row, its probability times the transform of all others."""
        for whole, chances in self._shares(cluster, states, band, terms):
            for row, chance in zip(cluster.rows.tolist(), chances, strict=True):
                self._checkpoint()
                rest = _without(whole, self._of_one(row, chance, band))
                others[row][:, band] += product(chance.T, rest.view(np.float64)).view(np.complex128)

    def _shares(
        self, cluster: Cluster, states: FactorStates, band: slice, terms: ComplexArray
    ) -> Iterator[tuple[ComplexArray, FloatArray]]:
        """Each branch's share of the `terms`, and its rows' probabilities. A lone branch has the terms whole."""
        if len(cluster) == 1:
            yield terms, outcome_probabilities(cluster.branches(states)[2])[0].transpose(2, 0, 1)
            return
        outside = _without(terms, sum(branch for branch, _ in self._branches(cluster, states, band)))
        for branch, chances in self._branches(cluster, states, band):
            yield outside * branch, chances


def _power(base: ComplexArray, exponent: int) -> ComplexArray:
    """The power by repeated squaring, which is several times quicker than NumPy's logarithm and exponential."""
    result = base.copy()
    for digit in f"{exponent:b}"[1:]:
        result *= result
        if digit == "1":
            result *= base
    return result


def _without(whole: ComplexArray, part: ComplexArray | int) -> ComplexArray:
    """A product with one of its factors taken out. Where that has vanished in rounding, so has the result."""
    factor = np.asarray(part)
    return np.asarray(whole * factor.conj() / (factor.real**2 + factor.imag**2 + 1e-290))


def _recovery_transforms(entries: Entries, entry: int, grid: FourierGrid) -> ComplexArray:
    """E[exp(−iω·D)] and E[D·exp(−iω·D)], where D is an entry's loss in default less its mean."""
    principal, frequencies = entries.principal[entry], grid.frequencies
    if principal < _TABULATED_STEPS * grid.step:
        laws = GammaLaws(np.append(0.0, entries.severity[:, entry])[:, None], principal)
        law = np.exp(laws.log_modulus(frequencies) + 1j * laws.phase(frequencies))[0]
        return np.array([law, law * -1j * frequencies * laws.variance / (1 + 1j * laws.scale * frequencies)])
    # Sharing each loss between two points gives them the second differences of E[(x − loss)⁺].
    recovered, lost = (float(shape[0]) for shape in entries.recoveries.shapes(np.array([entry])))
    steps, mean = principal / grid.step, lost / (lost + recovered)
    shares = np.arange(-1, math.ceil(steps) + 2) / steps
    inside = shares.clip(0, 1)
    puts = shares * special.betainc(lost, recovered, inside) - mean * special.betainc(lost + 1, recovered, inside)
    masses = steps * np.diff(puts, 2)
    places, deviations = np.arange(len(masses)) % grid.points, principal * (shares[1:-1] - mean)
    tables = [np.bincount(places, values, grid.points) for values in (masses, masses * deviations)]
    return np.asarray(fft.rfft(tables) * grid.atoms(np.array([-mean * principal])))
