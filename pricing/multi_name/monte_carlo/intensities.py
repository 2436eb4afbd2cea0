"""Dependence through default intensities: a common CIR intensity, and contagion from primary to secondary firms.

A name defaults when the integral of its intensity passes a unit exponential draw. Where the intensity is a sum, that
is the first of independent defaults, one for each part.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval, Len
from scipy import special

from pricing.dependence.copulas import COPULA_PATH
from pricing.errors import CalibrationError, InputError, Located
from pricing.fields import Form, Identifier
from pricing.multi_name.monte_carlo.default_times import SimulatedDefaults, hazard_table, name_groups
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.numerics import FloatArray

CurveMeaning = Annotated[
    Literal["total", "own"],
    "`total`: each name keeps the default probabilities of its `credit_curve`, and its own intensity is what is left. "
    "`own`: the curve is the name's own intensity, and this model's risk comes on top.",
]
_Intensity = Annotated[float, Interval(ge=0, le=100)]

MAX_LINKS = 1_000

_TABLE_STEPS = 512
"""Steps of the table of hazard that contagion adds: a few days each on a usual trade."""
_MAX_STEPS = 2_400
"""A limit on work: twice a month on the longest trade."""


@Form(tag="common_intensity")
@dataclass(frozen=True, slots=True, kw_only=True)
class CommonIntensity:
    """Each name's default intensity is one common CIR process plus its own. It needs `monte_carlo`.

    λᵢ = X + ownᵢ, with dX = mean_reversion·(long_run_hazard_rate − X)·dt + volatility·√X·dW.
    """

    hazard_rate: Annotated[_Intensity, "The common intensity today, per year, as a decimal."]
    long_run_hazard_rate: Annotated[_Intensity, "The level to which it reverts, per year, as a decimal."]
    mean_reversion: Annotated[float, Interval(ge=0, le=20), "Speed of reversion, per year."]
    volatility: Annotated[float, Interval(ge=0, le=10), "σ in σ·√intensity·dW, per year, as a decimal."]
    credit_curves: CurveMeaning = "total"

    def sampler(self, pool: BuiltPool, maturity: float) -> "_CommonSampler":
        """Return default times up to maturity."""
        return _CommonSampler(self, pool, maturity)

    def steps(self, maturity: float) -> int:
        """Return the number of steps on which X is drawn: monthly, or finer if it moves quickly."""
        return min(max(math.ceil(12 * maturity * max(1.0, self.mean_reversion, self.volatility)), 24), _MAX_STEPS)


@dataclass(frozen=True, slots=True, kw_only=True)
class ContagionLink:
    """A rise in one name's hazard rate on the default of another."""

    primary: Annotated[Identifier, "The `id` of the name whose default spreads."]
    secondary: Annotated[Identifier, "The `id` of the entry that suffers."]
    hazard_jump: Annotated[float, Interval(ge=0, le=1e6), "The lasting rise in hazard rate, per year, as a decimal."]


@Form(tag="contagion")
@dataclass(frozen=True, slots=True, kw_only=True)
class Contagion:
    """Defaults of primary firms raise the hazard rates of secondary firms. It needs `monte_carlo`.

    λᵢ = hᵢ + Σ aᵢⱼ·1{j has defaulted}, as in Jarrow and Yu (2001).
    """

    links: Annotated[Sequence[ContagionLink], Len(1, MAX_LINKS), "The links; no name is both primary and secondary."]
    credit_curves: CurveMeaning = "total"

    def sampler(self, pool: BuiltPool, maturity: float) -> "_ContagionSampler":
        """Return default times up to maturity."""
        with Located(*COPULA_PATH, "links"):
            links = self._resolved(pool)
        return _ContagionSampler(links, self.credit_curves, pool, maturity)

    def _resolved(self, pool: BuiltPool) -> dict[tuple[int, int], float]:
        """Return the jump of each pair of primary and secondary entries."""
        entries = {entry.id: index for index, entry in enumerate(pool.entries)}
        secondaries = {link.secondary for link in self.links}
        jumps: dict[tuple[int, int], float] = {}
        for index, link in enumerate(self.links):
            for field, name in (("primary", link.primary), ("secondary", link.secondary)):
                if name not in entries:
                    raise InputError(f"no name of the pool has the id {name!r}: send one that has", index, field)
            pair = entries[link.primary], entries[link.secondary]
            if link.primary in secondaries:
                message = f"{link.primary!r} is also a secondary firm: contagion runs one way only, so remove a link"
                raise InputError(message, index, "primary")
            if pool.entries[pair[0]].count != 1:
                raise InputError(f"{link.primary!r} has a count above 1: list a primary firm alone", index, "primary")
            if pair in jumps:
                raise InputError("these two names are linked twice: keep one link", index)
            jumps[pair] = link.hazard_jump
        return jumps


class _OwnDefaults:
    """Defaults from the names' own intensities. `added` is, by group, −ln of surviving the rest up to `times`."""

    def __init__(self, pool: BuiltPool, times: FloatArray, added: dict[int, FloatArray], meaning: CurveMeaning) -> None:
        self.groups, self._maturity = name_groups(pool), float(times[-1])
        self.starts = self.groups.searchsorted(np.arange(pool.counts.size + 1))
        self._immediate = None if pool.defaulted is None else self.starts[pool.defaulted]
        self._tables = [hazard_table(curve, self._maturity) for curve in pool.curves]
        totals = np.array([integrals[-1] for _, integrals in self._tables])
        for group, rest in added.items():
            if meaning == "own":
                totals[group] += rest[-1]
            else:
                self._tables[group] = _without(self._tables[group], times, rest, group)
        self.probabilities = -np.expm1(-totals)

    def draw(self, generator: np.random.Generator, paths: int) -> FloatArray:
        """Return default times, with a row for each name; infinite after maturity."""
        times = generator.standard_exponential((self.groups.size, paths))
        for (knots, integrals), start, stop in zip(self._tables, self.starts, self.starts[1:], strict=False):
            times[start:stop] = np.interp(times[start:stop], integrals, knots, right=np.inf)
        if self._immediate is not None:
            times[self._immediate] = 0.0
        return times

    def defaults(self, times: FloatArray) -> SimulatedDefaults:
        """Return the defaults up to maturity among `times`."""
        names, paths = np.nonzero(times <= self._maturity)
        return SimulatedDefaults(np.ones(times.shape[1]), paths, names, times[names, paths])


def _without(
    table: tuple[FloatArray, FloatArray], times: FloatArray, rest: FloatArray, entry: int
) -> tuple[FloatArray, FloatArray]:
    """Return the table of cumulative hazard that is left for a name's own intensity."""
    knots = np.union1d(table[0], times)
    whole, shared = np.interp(knots, *table), np.interp(knots, times, rest)
    own = np.maximum.accumulate(whole - shared)
    if (falls := own - (whole - shared) > 1e-9).any():
        stop = int(falls.argmax())
        has, needs = (np.diff(values[stop - 1 : stop + 1])[0] for values in (whole, shared))
        length = knots[stop] - knots[stop - 1]
        raise CalibrationError(
            f"at {knots[stop]:.3g} years this curve's hazard rate is {has / length:.4g}, but the shared risk alone "
            f'adds {needs / length:.4g}: lower that, or send credit_curves: "own" to add it to the curve',
            *("pool", entry, "credit_curve"),
            code="negative_hazard_rate",
        )
    return knots, own


class _CommonSampler:
    """X is drawn exactly at even steps and integrated by the trapezoid rule; its survival is that of the same rule."""

    def __init__(self, process: CommonIntensity, pool: BuiltPool, maturity: float) -> None:
        self._steps, self._start = process.steps(maturity), process.hazard_rate
        self._step = maturity / self._steps
        reversion = process.mean_reversion * self._step
        self._decay, self._drift = math.exp(-reversion), -math.expm1(-reversion) * process.long_run_hazard_rate
        self._scale = process.volatility**2 * self._step * float(special.exprel(-reversion)) / 2
        added = dict.fromkeys(range(pool.counts.size), self._cumulative_hazards())
        self._own = _OwnDefaults(pool, np.linspace(0.0, maturity, self._steps + 1), added, process.credit_curves)
        self.probabilities = self._own.probabilities

    def _cumulative_hazards(self) -> FloatArray:
        """Return −ln E[exp(−∫X)] by step, from E[exp(−u·X′)] = (1 + cu)^(−drift/c)·exp(−u·decay·X/(1 + cu))."""
        hazards, slope, constant = [0.0], 0.0, 0.0
        for _ in range(self._steps):
            u = slope + self._step / 2
            constant += self._drift * (math.log1p(self._scale * u) / self._scale if self._scale > 1e-100 else u)
            slope = self._step / 2 + u * self._decay / (1 + self._scale * u)
            hazards.append(constant + slope * self._start)
        return np.array(hazards)

    def _integrals(self, generator: np.random.Generator, paths: int) -> FloatArray:
        """Draw ∫X at each step. A step is a gamma variable whose shape is Poisson: the noncentral χ² transition."""
        integrals, level = np.zeros((self._steps + 1, paths)), np.full(paths, float(self._start))
        for step in range(self._steps):
            following = self._decay * level + self._drift
            if self._scale > 1e-15:
                shapes = self._drift / self._scale + generator.poisson(self._decay * level / self._scale)
                following = self._scale * generator.standard_gamma(shapes)
            integrals[step + 1], level = integrals[step] + self._step * (level + following) / 2, following
        return integrals

    def draw(self, generator: np.random.Generator, positions: FloatArray) -> SimulatedDefaults:
        times, integrals = self._own.draw(generator, positions.size), self._integrals(generator, positions.size)
        triggers = generator.standard_exponential(times.shape)
        names, paths = np.nonzero(triggers < integrals[-1])
        triggers, low = triggers[names, paths], np.zeros(paths.size, np.int64)
        for bit in range(self._steps.bit_length() - 1, -1, -1):
            trial = np.minimum(low + (1 << bit), self._steps)
            low = np.where(integrals[trial, paths] <= triggers, trial, low)
        before, after = integrals[low, paths], integrals[low + 1, paths]
        times[names, paths] = np.minimum(
            times[names, paths], self._step * (low + (triggers - before) / (after - before))
        )
        return self._own.defaults(times)


class _ContagionSampler:
    def __init__(
        self, jumps: dict[tuple[int, int], float], meaning: CurveMeaning, pool: BuiltPool, maturity: float
    ) -> None:
        self._jumps = {pair: jump for pair, jump in jumps.items() if jump > 1e-100}
        hazard_jumps = pool.hazard_jumps[pool.hazard_jumps < maturity] if pool.hazard_jumps.size <= _TABLE_STEPS else ()
        times = np.union1d(np.linspace(0.0, maturity, _TABLE_STEPS + 1), hazard_jumps)
        hazards = np.array([pool.curves[primary].integral(times) for primary, _ in self._jumps]).reshape(-1, times.size)
        caught = _contagion_hazards(times, hazards, np.array(list(self._jumps.values())))
        added: dict[int, FloatArray] = {}
        for (_, secondary), hazard in zip(self._jumps, caught, strict=True):
            added[secondary] = added.get(secondary, 0.0) + hazard
        self._own = _OwnDefaults(pool, times, added, meaning)
        self.probabilities = self._own.probabilities

    def draw(self, generator: np.random.Generator, positions: FloatArray) -> SimulatedDefaults:
        times, starts = self._own.draw(generator, positions.size), self._own.starts
        for (primary, secondary), jump in self._jumps.items():
            exposed = times[starts[secondary] : starts[secondary + 1]]
            caught = times[starts[primary]] + generator.standard_exponential(exposed.shape) / jump
            np.minimum(exposed, caught, out=exposed)
        return self._own.defaults(times)


def _contagion_hazards(times: FloatArray, primaries: FloatArray, jumps: FloatArray) -> FloatArray:
    """Return −ln E[exp(−a·(t − τ)⁺)] for each link, from its primary's piecewise linear cumulative hazard."""
    own, caught = np.diff(primaries), jumps[:, None] * np.diff(times)
    with np.errstate(divide="ignore"):
        fresh = np.log(own * special.exprel(-np.abs(own - caught))) - np.minimum(own, caught) - primaries[:, :-1]
    # The chance, as a logarithm, that the primary has defaulted and the secondary has not caught it.
    spared = np.full(primaries.shape, -np.inf)
    for step in range(times.size - 1):
        spared[:, step + 1] = np.logaddexp(spared[:, step] - caught[:, step], fresh[:, step])
    return np.asarray(-np.logaddexp(-primaries, spared))
