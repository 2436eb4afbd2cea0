"""Moves many names at once: those that quote the same contracts are bootstrapped in one kernel call."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.credit.moved_curves import MovedCurves, QuoteStack
from pricing.market.built_curves import BuiltCredit, CreditSource, Underlying
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.market.moves import Move, MovesByName
from pricing.numerics import frozen

_LEAST_STACKED = 4
"""Fewer names than this are quicker to move one by one."""
_MOST_STACKED_PERIODS = 2_000_000
"""This bounds the work between two checkpoints."""


class MovedStack(NamedTuple):
    """The curves of a stack after a move, whether each differs from today's, and whether it then defaults."""

    curves: MovedCurves
    has_moved: NDArray[np.bool_]
    defaults: NDArray[np.bool_]


class StackedCredits:
    """Names on one discount curve whose strips have one `stack_key`. `places` are theirs among the sources given."""

    def __init__(self, places: Sequence[int], credits: Sequence[BuiltCredit]) -> None:
        strips = [credit.fitted.strip for credit in credits if credit.fitted.strip]
        self.places, self.first, self._quotes = places, credits[0], QuoteStack(strips)
        self._recoveries = np.array([credit.fitted.curve.recovery for credit in credits])
        self._by_name = MovesByName([credit.names for credit in credits])
        self._holds_spreads = strips[0].holds_spreads
        nodes = frozen([credit.fitted.curve.nodes for credit in credits])
        self._today = MovedCurves(nodes, self._recoveries, self.first.rates.curve)

    @staticmethod
    def among(sources: Sequence[CreditSource | None]) -> Iterator["StackedCredits"]:
        """Yield the stacks that these sources form. Others have to be moved alone."""
        alike = defaultdict[Hashable, dict[int, BuiltCredit]](dict)
        for place, source in enumerate(sources):
            if type(source) is BuiltCredit and source.fitted.strip:
                alike[source.rates, source.fitted.strip.stack_key][place] = source
        for members in alike.values():
            places, credits = list(members), list(members.values())
            pillars = credits[0].fitted.strip.pillars if credits[0].fitted.strip else ()
            size = max(_MOST_STACKED_PERIODS // sum(len(pillar.schedule.periods) for pillar in pillars), 1)
            for first in range(0, len(places) - _LEAST_STACKED + 1, size):
                yield StackedCredits(places[first : first + size], credits[first : first + size])

    def moved(self, move: Move) -> MovedStack:
        """Do what `BuiltCredit.moved` does for each name, but leave NaN where it would raise."""
        self.first.rates.checkpoint()
        discount, names = self.first.rates.shifted(move.rate_shift), np.arange(len(self.places))
        factors, shifts, recovery_shifts, defaults = self._by_name.columns(move)
        recoveries = self._recoveries + recovery_shifts
        moving_quotes = np.array([move.bucket in (None, bucket) for bucket in self.first.buckets()])
        moves_spreads = ((factors != 1) | (shifts != 0)) & moving_quotes.any()
        has_moved, spreads = moves_spreads | (recovery_shifts != 0) | (move.rate_shift != 0), None
        if not has_moved.any():
            return MovedStack(self._today, has_moved, defaults != 0)
        if moves_spreads.any():
            today = self._quotes.spreads(discount, recoveries)
            moved = np.maximum(factors[:, None] * today + shifts[:, None], np.minimum(today, move.least_spread))
            spreads = np.where(moving_quotes, moved, today)
        curves = self._quotes.fit(discount, names, recoveries, spreads)
        if spreads is not None and not (self._holds_spreads or moves_spreads.all()):
            held = self._quotes.fit(discount, names, recoveries).nodes  # the others keep their upfronts
            nodes = frozen(np.where(moves_spreads[:, None, None], curves.nodes, held))
            curves = MovedCurves(nodes, recoveries, discount)
        return MovedStack(curves, has_moved, defaults != 0)


class PoolOfNames(Underlying):
    """The names of a pool, as an `Underlying` that moves them in stacks."""

    __slots__ = ("_stacks",)

    def moved(self, move: Move, horizon: float) -> CurveSet:
        """Return the curves of all names after a move."""
        today = self.today
        if not hasattr(self, "_stacks"):
            self._stacks = list(StackedCredits.among(self.sources))
        names, discount = dict[int, WeightedCurve](), today.discount
        for stack in self._stacks:
            curves, has_moved, defaults = stack.moved(move)
            discount, is_done = curves.discount, curves.is_fitted & ~defaults
            for number in np.flatnonzero(is_done).tolist():
                name = today.names[stack.places[number]]
                names[stack.places[number]] = (
                    WeightedCurve(curves.curve(number), name.weight) if has_moved[number] else name
                )
        for place, source in enumerate(self.sources):
            if place not in names:
                discount, (names[place],) = source.moved(move, horizon)
        is_unchanged = discount is today.discount and all(
            names[place] is name for place, name in enumerate(today.names)
        )
        return today if is_unchanged else CurveSet(discount, [names[place] for place in range(len(names))])
