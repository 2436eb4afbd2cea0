"""Chooses the times, windows and measures of a mixed set's simulation. See docs/methods/currencies.md."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import roots_sh_jacobi

from pricing.counterparty.claims.base import Milestones
from pricing.counterparty.claims.holdings import Holdings
from pricing.counterparty.currencies.joint_paths import Window
from pricing.counterparty.exposure.problem import Account
from pricing.counterparty.exposure.simulation_plan import BATCH_PATHS, Plan
from pricing.counterparty.exposure.time_rules import TimeRule, daily_grid, first_grid
from pricing.counterparty.mixed.measures import measures
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.numerics import FloatArray
from pricing.rates.netted_flows import SAME_TIME

_MOST_JUMPS = 400
"""Pieces of time end at the largest jumps in value. The errors of smaller ones have either sign, and nearly cancel."""
_NODES, _EARLY_SPACING, _MOST_POINTS = 128, 0.25, 4
"""Nodes are about the life over `_NODES` apart, or this share of the time since today; a piece has at most four."""
_SHORTEST_ONSET = 0.02
"""Years. Exposure grows as √t after a reset, which needs two nodes unless the piece is shorter than this."""
_MOST_WINDOWS, _NODES_PER_WINDOW = 8, 4
"""The errors of windows are independent, so they average out; but each must first draw the coupons that are running."""
_FEW_REPORTED = 12
"""A profile of so few points gives each a window of its own, whose best coordinates then all serve it."""
_LEAST_DVA = 0.5
"""See `Plan`. With no control variates, a small DVA would take a hundred times the paths of the CVA."""
_LEAST_ERROR = 1e-8
"""Of the gross flows: a ten-thousandth of a basis point is not worth more paths."""
_FEW_FIXINGS, _LATE_SHARE, _LATEST_FIXING = 128, 0.04, 1 / 16
"""Among more fixings than this, each may wait this share of its time, and these years, for a step that exists."""
_COMPOUNDING_STEP = 1 / 32
"""In √years. The trapezoid rule then loses 0.13% of the variance of a quarterly overnight coupon."""
_STEP_COST, _CURRENCY_COST, _CLAIM_COST, _TERM_COST, _WINDOW_COST = 0.6, 1.0, 0.4, 0.07, 12
"""In steps of a set of swaps: for a path, each currency, live claim, running coupon or later reset, and window."""

_ROOT_RULES = [roots_sh_jacobi(points, 2, 2) for points in range(1, _MOST_POINTS + 1)]
_POINTS = np.concatenate([[0.5], *(roots**2 for roots, _ in _ROOT_RULES[1:])])
_SHARES = np.concatenate([weights / weights.sum() for _, weights in _ROOT_RULES])
"""The midpoint rule, and then Gauss's rules in √t with two, three and four points."""


@dataclass(frozen=True, slots=True, eq=False)
class MixedPlan:
    """All that fixes the paths, so that other books or bumped markets can be valued on them."""

    plan: Plan
    windows: list[Window]
    currencies: list[int]


def plan_mixed(account: Account, book: Holdings, profile_times: FloatArray, seed: int) -> MixedPlan:
    """Path-dependent margin is followed day by day in one window; otherwise each window has paths of its own."""
    milestones, daily = book.milestones, account.margin.is_path_dependent
    grid = daily_grid(account.horizon) if daily else _time_rule(account, milestones)
    reported = profile_times[(profile_times > SAME_TIME) & (profile_times < account.horizon - SAME_TIME)]
    times = grid.times if daily else np.union1d(grid.times, reported)
    count = 1 if daily else int(np.clip(grid.times.size // _NODES_PER_WINDOW, 1, _MOST_WINDOWS))
    firsts = np.searchsorted(times, grid.times[np.arange(1, count) * grid.times.size // count]).tolist()
    if not daily and reported.size <= _FEW_REPORTED:
        alone = np.searchsorted(times, reported)
        firsts = sorted({*firsts, *alone.tolist(), *(alone + 1).tolist()} - {0, times.size})
    currencies, is_dense = sorted({0, *book.ends}), np.unique(milestones.fixings[0]).size > _FEW_FIXINGS
    windows = []
    for first, last in pairwise([0, *firsts, times.size]):
        visited = _visits(times[first:last], milestones, is_dense, daily)
        windows.append(
            Window(visited, np.isin(visited, times[first:last]), *measures(account, book, visited, times[first]))
        )
    cost = _path_cost(book, times, windows, len(currencies))
    plan = Plan(
        grid, times, seed, cost, BATCH_PATHS if daily else 2 * BATCH_PATHS, _LEAST_DVA, _LEAST_ERROR * account.gross
    )
    return MixedPlan(plan, windows, currencies)


def _time_rule(account: Account, milestones: Milestones) -> TimeRule:
    times, slots = np.unique(milestones.jumps[0], return_inverse=True)
    sizes = np.bincount(slots, milestones.jumps[1], times.size)
    jumps = times[sizes > 0][np.argsort(-sizes[sizes > 0], kind="stable")[:_MOST_JUMPS]]
    horizon, even = account.horizon, np.linspace(0, account.horizon, 0 if times.size <= _MOST_JUMPS else _NODES // 2)
    edges = first_grid(np.concatenate((jumps, even)), horizon, (account.counterparty, account.own)).edges
    edges = np.concatenate(([0.0], edges[1:-1][np.diff(edges)[1:] > SAME_TIME], [horizon]))
    starts, lengths = edges[:-1], np.diff(edges)
    spacings = (starts * _EARLY_SPACING).clip(SAME_TIME, max(horizon / _NODES, SAME_TIME))
    onsets = np.isin(starts, milestones.resets[0]) & (lengths > _SHORTEST_ONSET)
    counts = np.ceil(lengths / spacings).clip(1 + onsets, _MOST_POINTS).astype(np.int64)
    pieces = np.repeat(np.arange(counts.size), counts)
    rules = np.arange(pieces.size) + (counts * (counts + 1) // 2 - np.cumsum(counts))[pieces]
    nodes = starts[pieces] + lengths[pieces] * _POINTS[rules]
    return TimeRule(edges, nodes, pieces, _SHARES[rules], np.zeros(pieces.size))


def _visits(observed: FloatArray, milestones: Milestones, is_dense: bool, daily: bool) -> FloatArray:
    """The observed times, and those before or among them that a path must remember."""

    def needed(spans: FloatArray) -> FloatArray:
        starts = spans[0, (spans[1] > observed[0] + SAME_TIME) & (spans[0] <= observed[-1])]
        return np.unique(starts)

    decisions = np.union1d(needed(milestones.decisions), needed(milestones.resets))
    times = _with_steps_for(observed, decisions, np.zeros(decisions.size))
    fixings = needed(milestones.fixings)
    waits = (fixings * _LATE_SHARE).clip(max=_LATEST_FIXING) * is_dense + daily / DAYS_PER_YEAR
    times = _with_steps_for(times, fixings, waits)
    if (accruals := needed(milestones.accruals)).size:
        roots = np.arange(
            np.sqrt(accruals[0]), np.sqrt(min(observed[-1], milestones.accruals[1].max())), _COMPOUNDING_STEP
        )
        times = _with_steps_for(times, roots**2, roots * _COMPOUNDING_STEP)
    return times


def _with_steps_for(times: FloatArray, wanted: FloatArray, waits: FloatArray) -> FloatArray:
    """So that each ascending `wanted` time after today is followed by a step within its wait."""
    following = times[np.searchsorted(times, wanted - SAME_TIME).clip(max=times.size - 1)]
    unserved = (following > wanted + waits + SAME_TIME) & (wanted > SAME_TIME)
    added: list[float] = []
    for time, wait in zip(wanted[unserved][::-1].tolist(), waits[unserved][::-1].tolist(), strict=True):
        if not added or added[-1] > time + wait + SAME_TIME:
            added.append(time)
    return np.union1d(times, added)


def _path_cost(book: Holdings, times: FloatArray, windows: list[Window], currencies: int) -> float:
    steps = sum(window.times.size * (1 + _TERM_COST * window.probabilities.size) for window in windows)
    milestones = book.milestones
    claims = np.searchsorted(times, [claim.end for _, claim in book.claims]).sum()
    coupons = np.diff(np.searchsorted(times, milestones.fixings), axis=0).sum()
    resets = 2 * np.searchsorted(times, milestones.resets[0]).sum()
    per_step = _STEP_COST + _CURRENCY_COST * currencies * (1 + currencies / 20)
    set_up = _WINDOW_COST * len(windows) * currencies / 3
    return float(steps * per_step + _CLAIM_COST * claims + _TERM_COST * (coupons + resets) + set_up)
