"""Chooses the times, windows and paths of a simulation. See "Simulation" in docs/methods/exposure.md."""

import heapq
from collections.abc import Set
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import roots_sh_jacobi

from pricing.counterparty.claims.base import JUST_BEFORE, Milestones
from pricing.counterparty.currencies.windows import LONGEST_BLOCK, Window
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.exposure.time_rules import TimeRule, daily_grid, first_grid
from pricing.counterparty.simulation.measures import choose_measures
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.errors import LimitError
from pricing.numerics import FloatArray, IntArray
from pricing.rates.netted_flows import SAME_TIME

MIN_PATHS, MAX_PATHS = 100, 4_000_000
BATCH_PATHS = 2048
"""This is a power of two, as Sobol points want. Windows that are not daily take twice as many at once."""
MAX_PATH_STEPS = 5e9
"""The limit on paths times steps, where a step counts for more with many currencies, options or running coupons."""

_AUTOMATIC_PATH_STEPS = 4e8
"""By the same count, paths are added up to this until the standard error is small enough."""
_CHEAP_PATH_STEPS, _MOST_CHEAP_PATHS = 1.8e7, 32_768
"""A small set with no control variates starts with more paths, which steady its profile and a small DVA."""
_LEAST_PATHS = 512
"""A set that is too large for a whole batch starts with fewer paths, down to this many."""
_MOST_REMEMBERED = 2**23
"""Remembered steps times the paths of a batch: three numbers are kept for each."""
_MOST_JUMPS = 400
"""Pieces of time end at the largest jumps in value. The errors of smaller ones have either sign, and nearly cancel."""
_PEAK_JUMPS = 16
"""PFE is also observed just before so many of the largest jumps. Some node of the rule in time is near any other."""
_TAIL_PATHS, _LARGEST_BATCH = 16, 32_768
"""A batch grows until so many paths lie beyond its PFE, up to this size."""
_NODES, _EARLY_SPACING, _MOST_POINTS = 128, 0.25, 4
"""Nodes are about the life over `_NODES` apart, or this share of the time since today; a piece has at most four."""
_SHORTEST_ONSET = 0.02
"""Years. Exposure grows as √t after a reset, which needs two nodes unless the piece is shorter than this."""
_MOST_WINDOWS, _NODES_PER_WINDOW = 8, 4
"""The errors of windows are independent, so they average out; but each must first draw the coupons that are running."""
_FEW_REPORTED = 12
"""A profile of so few points gives each a window of its own, whose best coordinates then all serve it."""
_FEW_FIXINGS, _LATE_SHARE, _LATEST_FIXING = 128, 0.04, 1 / 16
"""Among more fixings than this, each may wait this share of its time, and these years, for a step that exists."""
_CURRENCY_STEPS, _CLAIM_STEPS, _COUPON_STEPS = 1.6, 0.4, 0.07
"""What each currency, live claim, and running coupon or later reset counts for in a step."""

_ROOT_RULES = [roots_sh_jacobi(points, 2, 2) for points in range(1, _MOST_POINTS + 1)]
_POINTS = np.concatenate([[0.5], *(roots**2 for roots, _ in _ROOT_RULES[1:])])
_SHARES = np.concatenate([weights / weights.sum() for _, weights in _ROOT_RULES])
"""The midpoint rule, and then Gauss's rules in √t with two, three and four points."""


@dataclass(frozen=True, slots=True, eq=False)
class Plan:
    """All that fixes the paths, so that other trades or moved markets can be valued on them.

    The windows observe `times`, among which are the nodes of `grid`. They draw these `currencies`, and the bank
    `accounts` of some. `path_steps` is the size of one path, as `MAX_PATH_STEPS` counts it.
    """

    grid: TimeRule
    times: FloatArray
    windows: list[Window]
    currencies: list[int]
    accounts: list[int]
    seed: int
    path_steps: float
    batch_paths: int

    def by_time(self, weights: FloatArray) -> FloatArray:
        """Spread the weights of the grid's nodes over all the times."""
        return np.bincount(self.times.searchsorted(self.grid.times), weights, self.times.size).astype(np.float64)

    def path_range(self, asked: int | None, is_controlled: bool) -> tuple[int, int]:
        """Return the least and most paths to simulate. Too much work is refused."""
        least, affordable = self.batch_paths, int(MAX_PATH_STEPS / self.path_steps)
        while not is_controlled and 2 * least <= min(_CHEAP_PATH_STEPS / self.path_steps, _MOST_CHEAP_PATHS):
            least *= 2
        while least > max(affordable, _LEAST_PATHS):
            least //= 2
        if (least := asked or least) > affordable:
            remedy = f"send at most {affordable:,} paths" if affordable >= MIN_PATHS else "split the netting set"
            message = f"{least:,} paths of {self.times.size:,} steps are too much work for this netting set: {remedy}"
            raise LimitError(message, "model", "paths")
        return least, asked or max(least, min(int(_AUTOMATIC_PATH_STEPS / self.path_steps), MAX_PATHS))


def plan_simulation(
    problem: ExposureProblem,
    seed: int,
    profile_times: FloatArray | None = None,
    accounts: Set[int] = frozenset(),
    tail: float = 0.5,
) -> Plan:
    """Path-dependent margin is followed day by day in one window; otherwise each window has paths of its own.

    With `profile_times` it serves a PFE too, which has this `tail` of probability beyond it.
    """
    holdings, is_daily = problem.holdings, problem.margin.is_path_dependent
    grid = daily_grid(problem.horizon) if is_daily else _time_rule(problem, holdings.milestones)
    wanted = np.empty(0) if is_daily or profile_times is None else profile_times
    reported = wanted[(wanted > SAME_TIME) & (wanted < problem.horizon - SAME_TIME)]
    times = np.union1d(grid.times, reported)
    if profile_times is not None and not is_daily:
        times = np.union1d(times, holdings.milestones.largest_jumps(_PEAK_JUMPS, 2 * JUST_BEFORE) - JUST_BEFORE)
    count = 1 if is_daily else min(max(grid.times.size // _NODES_PER_WINDOW, 1), _MOST_WINDOWS)
    firsts = np.searchsorted(times, grid.times[np.arange(1, count) * grid.times.size // count]).tolist()
    if reported.size <= _FEW_REPORTED:
        alone = np.searchsorted(times, reported)
        firsts = sorted({*firsts, *alone.tolist(), *(alone + 1).tolist()} - {0, times.size})
    windows = [_window(problem, times[first:last]) for first, last in pairwise([0, *firsts, times.size])]
    batch, slots = BATCH_PATHS if is_daily else 2 * BATCH_PATHS, max(window.slots.max() for window in windows)
    while batch * tail < _TAIL_PATHS and batch < _LARGEST_BATCH:
        batch *= 2
    while batch * slots > _MOST_REMEMBERED:
        batch //= 2
    currencies, drawn = sorted({0, *holdings.ends}), sorted(holdings.milestones.accounts | accounts)
    return Plan(grid, times, windows, currencies, drawn, seed, _path_steps(problem, times, windows), batch)


def _time_rule(problem: ExposureProblem, milestones: Milestones) -> TimeRule:
    jumps, horizon = milestones.largest_jumps(_MOST_JUMPS), problem.horizon
    even = np.linspace(0, horizon, 0 if jumps.size < _MOST_JUMPS else _NODES // 2)
    edges = first_grid(np.concatenate((jumps, even)), horizon, (problem.counterparty, problem.own)).edges
    edges = np.concatenate(([0.0], edges[1:-1][np.diff(edges)[1:] > SAME_TIME], [horizon]))
    starts, lengths = edges[:-1], np.diff(edges)
    spacings = (starts * _EARLY_SPACING).clip(SAME_TIME, max(horizon / _NODES, SAME_TIME))
    onsets = np.isin(starts, milestones.resets[0]) & (lengths > _SHORTEST_ONSET)
    counts = np.ceil(lengths / spacings).clip(1 + onsets, _MOST_POINTS).astype(np.int64)
    pieces = np.repeat(np.arange(counts.size), counts)
    rules = np.arange(pieces.size) + (counts * (counts + 1) // 2 - np.cumsum(counts))[pieces]
    nodes = starts[pieces] + lengths[pieces] * _POINTS[rules]
    return TimeRule(edges, nodes, pieces, _SHARES[rules], np.zeros(pieces.size))


def _window(problem: ExposureProblem, observed: FloatArray) -> Window:
    """Besides the `observed` times, paths visit those before or among them that they must remember."""
    milestones = problem.holdings.milestones
    exact, fixings = (
        spans[:, (spans[1] > observed[0] + SAME_TIME) & (spans[0] <= observed[-1] + SAME_TIME) & (spans[0] > SAME_TIME)]
        for spans in (np.hstack((milestones.decisions, milestones.resets)), milestones.fixings)
    )
    wanted = np.unique(exact[0])
    times = _with_steps_for(observed, wanted, np.zeros(wanted.size))
    wanted, is_dense = np.unique(fixings[0]), np.unique(milestones.fixings[0]).size > _FEW_FIXINGS
    waits = (wanted * _LATE_SHARE).clip(max=_LATEST_FIXING) * is_dense
    times = _with_steps_for(times, wanted, waits + problem.margin.is_path_dependent / DAYS_PER_YEAR)
    slots = _slots(times, np.hstack((exact, fixings)), len(problem.holdings.model.rates))
    # A mixed set's noise over a margin period is in the size of the moves, which a mirrored path would only repeat.
    is_mirrored = problem.is_plain or not problem.margin.lag_days
    measures = choose_measures(problem, observed[0], observed[-1])
    return Window(times, np.isin(times, observed), slots, measures, is_mirrored)


def _slots(times: FloatArray, remembered: FloatArray, currencies: int) -> IntArray:
    """Give each remembered step of each currency a slot, which is used again once no block can need that step."""
    steps, untils = times.searchsorted(remembered[:2] - SAME_TIME).clip(max=times.size - 1)
    slots = np.full((currencies, times.size), -1)
    np.maximum.at(slots, (remembered[2].astype(np.int64), steps), untils + LONGEST_BLOCK)
    taken: list[tuple[int, int]] = []
    for step, currency in np.argwhere(slots.T >= 0).tolist():
        slot = heapq.heappop(taken)[1] if taken and taken[0][0] < step else len(taken)
        heapq.heappush(taken, (int(slots[currency, step]), slot))
        slots[currency, step] = slot
    return slots


def _with_steps_for(times: FloatArray, wanted: FloatArray, waits: FloatArray) -> FloatArray:
    """So that each ascending `wanted` time after today is followed by a step within its wait."""
    following = times[np.searchsorted(times, wanted - SAME_TIME).clip(max=times.size - 1)]
    unserved = (following > wanted + waits + SAME_TIME) & (wanted > SAME_TIME)
    added: list[float] = []
    for time, wait in zip(wanted[unserved][::-1].tolist(), waits[unserved][::-1].tolist(), strict=True):
        if not added or added[-1] > time + wait + SAME_TIME:
            added.append(time)
    return np.union1d(times, added)


def _path_steps(problem: ExposureProblem, times: FloatArray, windows: list[Window]) -> float:
    holdings, milestones = problem.holdings, problem.holdings.milestones
    steps = sum(window.times.size for window in windows) * len({0, *holdings.ends})
    claims = np.searchsorted(times, [claim.end for _, claim in holdings.claims]).sum()
    coupons = np.diff(np.searchsorted(times, milestones.fixings[:2]), axis=0).sum()
    resets = np.searchsorted(times, milestones.resets[0]).sum()
    return float(_CURRENCY_STEPS * steps + _CLAIM_STEPS * claims + _COUPON_STEPS * (coupons + resets))
