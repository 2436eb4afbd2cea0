"""Resolves a pool's names into groups of equal ones, with their curves and amounts as arrays."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from pricing.credit.curve_report import curve_warnings
from pricing.credit.notionals import filled_notionals
from pricing.credit.quotes import DefaultEvent, FittedCurve
from pricing.curves.piecewise import CreditCurve, integral_at
from pricing.dependence.copulas import Copula, NameDependence
from pricing.dependence.factor_model import FactorModel
from pricing.dependence.sampling import Recoveries
from pricing.errors import InputError, LimitError, Located, Notice
from pricing.market.built_curves import Underlying
from pricing.market.curve_sets import CurveSet
from pricing.multi_name.pool.curves import NameCurve
from pricing.multi_name.pool.terms import MAX_POOL_NAMES, PoolName
from pricing.numerics import Checkpoint, FloatArray, IntArray, frozen, kernel

_LEAST_DEVIATION = 1e-5
"""A recovery that scatters less is as good as fixed for the exact method."""
_SMALL_HAZARD = 0.01
"""A near pool's cumulative hazards are within a factor of 2, give or take this."""
NO_RISK = frozen(((1.0,), (0.0,), (0.0,)))
"""The nodes of the curve of a name that cannot default again."""


@dataclass(frozen=True, slots=True)
class PoolDefault:
    """The default of `count` names, each of this notional and recovery."""

    event: DefaultEvent
    count: int
    notional: float
    recovery: float


@dataclass(frozen=True, eq=False, kw_only=True)
class BuiltPool:
    """Groups of equal names. Group g stands for the request's entry `firsts[g]`; entry e lies in `groups[e]`.

    `hazard_jumps` are the times at which a hazard rate jumps. One name of the group `defaulted` defaults at once.
    `recovery_deviations` and `minimum_recovery` are what the exact method needs to know of random recoveries. The
    groups in `awaited` have defaulted and await settlement: they keep their places, with no further risk.
    """

    entries: Sequence[PoolName]
    warnings: Sequence[Notice]
    names: NameDependence
    firsts: IntArray
    groups: IntArray
    built: Sequence[NameCurve]
    curves: Sequence[CreditCurve]
    notionals: FloatArray
    counts: FloatArray
    recoveries: FloatArray
    recovery_deviations: FloatArray
    random_recoveries: Recoveries
    hazard_jumps: FloatArray
    awaited: Mapping[int, DefaultEvent]
    defaulted: int | None = None
    minimum_recovery: float | None = None

    @property
    def notional(self) -> float:
        """The notional of all names."""
        return float((self.notionals * self.counts).sum())

    @cached_property
    def losses(self) -> FloatArray:
        """The loss on the default of one name of each group."""
        return self.notionals * (1 - self.recoveries)

    @property
    def recovery_falls(self) -> bool:
        """Whether any name's recovery falls with the factor."""
        return self.minimum_recovery is not None and bool((self.recoveries > self.minimum_recovery).any())

    @cached_property
    def largest_amounts(self) -> FloatArray:
        """The most that one name of each group can lose, and recover, as two rows."""
        shares = np.array((1 - self.recoveries, self.recoveries))
        if self.minimum_recovery is not None and self.recovery_falls:
            shares[0], shares[1, self.recoveries > self.minimum_recovery] = 1 - self.minimum_recovery, 1.0
        shares[:, self.recovery_deviations > 0] = 1.0
        return np.asarray(self.notionals * shares)

    @cached_property
    def largest_loss(self) -> float:
        """The most that all live names can lose."""
        return float((self.largest_amounts[0] * self.live_counts).sum())

    @cached_property
    def live_counts(self) -> FloatArray:
        """The counts, with 0 for the groups that await settlement."""
        counts = self.counts.copy()
        counts[list(self.awaited)] = 0.0
        return counts

    @property
    def awaited_defaults(self) -> list[PoolDefault]:
        """The default of each group that awaits settlement."""
        return [
            PoolDefault(event, int(self.counts[group]), float(self.notionals[group]), float(self.recoveries[group]))
            for group, event in self.awaited.items()
        ]

    @cached_property
    def memo(self) -> dict[Hashable, Any]:
        """Work that valuations of this very pool share."""
        return {}

    @property
    def surviving_counts(self) -> FloatArray:
        """The live counts without the name that defaults at once."""
        counts = self.live_counts
        return counts if self.defaulted is None else counts - (np.arange(counts.size) == self.defaulted)

    def default_probabilities(self, times: FloatArray) -> FloatArray:
        """Return a row for each time and a column for each group."""
        if (key := times.tobytes()) not in self._last_probabilities:  # each base correlation asks for the same
            hazards = _cumulative_hazards(*self._stacked_nodes, np.array(times, dtype=np.float64))
            self._last_probabilities.clear()
            self._last_probabilities[key] = -np.expm1(-hazards)
        return self._last_probabilities[key]

    @cached_property
    def _last_probabilities(self) -> dict[bytes, FloatArray]:
        return {}

    @cached_property
    def _stacked_nodes(self) -> tuple[FloatArray, IntArray]:
        """All curves' node tables one after another, and where each starts."""
        tables = [curve.nodes.ravel() for curve in self.curves]
        return frozen(np.concatenate(tables)), np.array([0, *accumulate(table.size for table in tables)])

    def bind(self, copula: Copula, checkpoint: Checkpoint) -> FactorModel:
        """Return the copula's model of the groups."""
        model = copula.bind(self.names, checkpoint)
        return model if self.firsts.tolist() == list(range(self.groups.size)) else model.of_names(self.firsts)

    def with_recovery_model(self, minimum_recovery: float | None, only_mean_counts: bool = False) -> "BuiltPool":
        """Return the pool with recoveries that fall to a minimum, or else whose scatter plays no part."""
        least = minimum_recovery or 0.0
        for group in np.flatnonzero((self.recoveries < least) & (self.live_counts > 0))[:1].tolist():
            message = f"found {self.recoveries[group]:g}, below the model's minimum_recovery of {least:g}: lower that"
            raise InputError(message, "pool", int(self.firsts[group]), "credit_curve", "recovery")
        if minimum_recovery is not None and self.random_recoveries.is_random:
            message = "with a minimum_recovery the factor sets every recovery: remove one of the two"
            entry = int(self.random_recoveries.deviations.nonzero()[0][0])
            raise InputError(message, "pool", entry, "recovery_standard_deviation")
        deviations = 0 * self.recovery_deviations if only_mean_counts else self.recovery_deviations
        return replace(self, minimum_recovery=minimum_recovery, recovery_deviations=deviations)

    def on(self, curves: CurveSet) -> "BuiltPool":
        """Return the pool on other curves, recoveries and defaults, one for each group."""
        recoveries = np.array([name.curve.recovery for name in curves.names], dtype=np.float64)
        moved = replace(
            self,
            curves=[CreditCurve(NO_RISK, curve.recovery) if default else curve for curve, _, default in curves.names],
            awaited={group: name.default for group, name in enumerate(curves.names) if name.default},
            recoveries=recoveries,
            random_recoveries=Recoveries(recoveries[self.groups], self.random_recoveries.deviations, "pool"),
        )
        return moved.with_recovery_model(self.minimum_recovery)

    def is_near(self, other: "BuiltPool", horizon: float) -> bool:
        """Return whether another pool has the same defaults, and hazard rates that differ only mildly."""
        if self.awaited != other.awaited:
            return False
        own, others = (_cumulative_hazards(*pool._stacked_nodes, np.array((horizon,))) for pool in (self, other))
        return bool((np.abs(own - others) <= np.minimum(own, others) + _SMALL_HAZARD).all())

    def in_index(self, index: Underlying) -> "BuiltPool":
        """Return the pool on an index's curves, whose hazard rates also jump at the maturities of its quotes."""
        jumps = [bucket.time for bucket in index.buckets()[:-1]]
        return replace(self.on(index.today), hazard_jumps=np.union1d(self.hazard_jumps, jumps))

    def with_curves(self, curves: dict[int, CreditCurve]) -> "BuiltPool":
        """Return the pool with other curves for some groups."""
        return replace(self, curves=[curves.get(group, curve) for group, curve in enumerate(self.curves)])

    def with_one_curve(self, group: int, curve: CreditCurve) -> "BuiltPool":
        """Return the pool with another curve for one name of a group, which is split off as the last group."""
        if self.counts[group] == 1:
            return self.with_curves({group: curve})
        kept = np.append(np.arange(self.counts.size), group)
        counts = np.append(self.counts - (kept[:-1] == group), 1.0)
        return replace(
            self,
            firsts=self.firsts[kept],
            built=[*self.built, self.built[group]],
            curves=[*self.curves, curve],
            notionals=self.notionals[kept],
            counts=counts,
            recoveries=self.recoveries[kept],
            recovery_deviations=self.recovery_deviations[kept],
        )

    def with_correlations(self, correlations: FloatArray) -> "BuiltPool":
        """Return the pool with these correlations for its entries, and no factor loadings."""
        return replace(self, names=NameDependence("pool", self.names.counts, correlations))

    def input_warnings(self, horizon: float, where: str = "") -> list[Notice]:
        """Warn of notionals and curves. Each kind names the first curve that has it, and counts the others."""
        found: dict[str, list[Notice]] = {}
        known: dict[FittedCurve, list[Notice]] = {}
        for entry, fitted in zip(self.firsts.tolist(), self.built, strict=True):
            if fitted.like not in known:
                known[fitted.like] = curve_warnings(fitted.like, horizon, f"the curve of {where}/pool/{entry}")
            for notice in known[fitted.like]:
                found.setdefault(notice.code, []).append(notice)
        return [Notice(notice.code, f"{where}/pool: {notice.message}") for notice in self.warnings] + [
            Notice(code, first.message + (f" (and so for {len(others)} more)" if others else ""))
            for code, (first, *others) in found.items()
        ]


def build_pool(entries: Sequence[PoolName], fitted: Sequence[NameCurve], merge: bool) -> BuiltPool:
    """Check the entries, which have these curves. With `merge`, equal entries form one group."""
    with Located("pool"):
        _check(entries)
        notionals, warnings = filled_notionals([entry.notional for entry in entries])
    keys: dict[Hashable, int] = {}
    firsts, groups = list(range(len(entries))), list(range(len(entries)))
    if merge and len(set(fitted)) < len(fitted):
        for index, (entry, fit) in enumerate(zip(entries, fitted, strict=True)):
            dependence = entry.correlation, tuple(entry.factor_loadings or ()), entry.recovery_standard_deviation
            groups[index] = keys.setdefault((fit, notionals[index], dependence), len(keys))
        firsts = np.unique(groups, return_index=True)[1].tolist()
    counts = np.array([entry.count for entry in entries], dtype=np.float64)
    correlations = np.array([math.nan if entry.correlation is None else entry.correlation for entry in entries])
    recoveries = np.array([fit.curve.recovery for fit in fitted], dtype=np.float64)
    deviations = np.array([entry.recovery_standard_deviation or 0.0 for entry in entries], dtype=np.float64)
    kept, places = [fitted[index] for index in firsts], np.array(firsts)
    fits = {each.like for each in kept if len(each.like.terms) > 1}
    hazard_jumps = {time for fit in fits for time in fit.curve.times[fit.named_nodes[:-1]].tolist()}
    return BuiltPool(
        entries=entries,
        warnings=warnings,
        names=NameDependence("pool", counts, correlations, [entry.factor_loadings for entry in entries]),
        firsts=places,
        groups=np.array(groups),
        built=kept,
        curves=[fit.curve for fit in kept],
        notionals=np.array(notionals, dtype=np.float64)[places],
        counts=np.bincount(groups, counts).astype(np.float64),
        recoveries=recoveries[places],
        recovery_deviations=np.where(deviations > _LEAST_DEVIATION, deviations, 0.0)[places],
        random_recoveries=Recoveries(recoveries, deviations, "pool"),
        hazard_jumps=np.array(sorted(hazard_jumps)),
        awaited={group: fit.like.default for group, fit in enumerate(kept) if fit.like.default},
    )


@kernel
def _cumulative_hazards(tables: FloatArray, starts: IntArray, times: FloatArray) -> FloatArray:
    hazards = np.empty((times.size, starts.size - 1))
    for group in range(starts.size - 1):
        nodes = tables[starts[group] : starts[group + 1]].reshape(3, -1)
        for row in range(times.size):
            hazards[row, group] = integral_at(nodes, times[row])
    return hazards


def _check(entries: Sequence[PoolName]) -> None:
    seen: set[str] = set()
    for index, entry in enumerate(entries):
        if entry.id in seen:
            raise InputError(f"{entry.id!r} is in the pool twice: give each entry its own id", index, "id")
        if entry.id is not None:
            seen.add(entry.id)
    if sum(entry.count for entry in entries) > MAX_POOL_NAMES:
        raise LimitError(f"a pool holds at most {MAX_POOL_NAMES:,} names: send fewer")
