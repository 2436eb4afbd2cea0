"""The payoffs on a pool: tranches, as the further losses and recoveries that reach them, and ranks of default."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.credit.notionals import IN_MONEY
from pricing.errors import InputError, Located
from pricing.market.labels import check_labels
from pricing.multi_name.pool.built_pool import BuiltPool, PoolDefault
from pricing.multi_name.pool.terms import DefaultedName
from pricing.numerics import FloatArray, IntArray

LOSSES, RECOVERIES = range(2)
"""The first axis of strikes and amounts."""


@dataclass(frozen=True, slots=True)
class CapitalStructure:
    """The original pool's `notional`, what has been `lost` from its bottom and `amortised` from its top, in money."""

    notional: float
    lost: float
    amortised: float
    amortises: bool

    @classmethod
    def of(cls, pool: BuiltPool, defaulted_names: Sequence[DefaultedName], amortises: bool) -> "CapitalStructure":
        """Return the structure after the defaults so far."""
        live, lost, recovered = {entry.id for entry in pool.entries} - {None}, 0.0, 0.0
        check_labels([name.id for name in defaulted_names], None, "defaulted_names", field="id")
        with Located("defaulted_names"):
            for index, name in enumerate(defaulted_names):
                if name.id in live:
                    raise InputError(f"{name.id!r} is also in the pool, which lists live names only", index, "id")
                with Located(index, "notional"):
                    notional = defaulted_notional(name.notional, pool)
                lost += name.count * notional * (1 - name.recovery)
                recovered += name.count * notional * name.recovery
        return cls(pool.notional + lost + recovered, lost, recovered if amortises else 0.0, amortises)

    def after(self, defaults: Sequence[PoolDefault]) -> "CapitalStructure":
        """Return the structure after further defaults."""
        lost, recovered = _amounts(defaults)
        return replace(self, lost=self.lost + lost, amortised=self.amortised + recovered * self.amortises)

    def strikes(self, points: FloatArray) -> FloatArray:
        """Return the further amount that reaches each point, as LOSSES and RECOVERIES × `points`."""
        amounts = (points * self.notional).clip(self.lost, self.notional - self.amortised)
        from_top = self.notional - self.amortised - amounts if self.amortises else np.zeros(points.shape)
        return np.array((amounts - self.lost, from_top))

    def point(self, loss: float) -> float:
        """Return the share of the original pool that a further loss reaches."""
        return (self.lost + loss) / self.notional


@dataclass(frozen=True, eq=False)
class TrancheStrikes:
    """Tranches of a `structure`. `points` is attachment and detachment × tranches, as shares of the original pool.

    Legs are per unit of `sizes`: each tranche's outstanding notional, which a default reduces only once it settles.
    """

    structure: CapitalStructure
    points: FloatArray
    sizes: FloatArray

    @classmethod
    def of(cls, structure: CapitalStructure, points: FloatArray) -> "TrancheStrikes":
        """Return the tranches at the sizes that the structure leaves them."""
        attachments, detachments = structure.strikes(points)[LOSSES]
        return cls(structure, points, detachments - attachments)

    @cached_property
    def strikes(self) -> FloatArray:
        """LOSSES and RECOVERIES × `points`."""
        return self.structure.strikes(self.points)

    def only(self, chosen: slice | IntArray) -> "TrancheStrikes":
        """Return some of the tranches."""
        return replace(self, points=self.points[:, chosen], sizes=self.sizes[chosen])

    def after(self, defaults: Sequence[PoolDefault]) -> "tuple[TrancheStrikes, FloatArray, FloatArray]":
        """Return the tranches after further defaults, and the shares that those lose and write down."""
        reached = np.minimum(self.strikes, np.reshape(_amounts(defaults), (2, 1, 1)))
        lost, amortised = (reached[LOSSES, 1] - reached[LOSSES, 0]), (reached[RECOVERIES, 0] - reached[RECOVERIES, 1])
        later = replace(self, structure=self.structure.after(defaults))
        return later, lost / self.sizes, (lost + amortised) / self.sizes


@dataclass(frozen=True, slots=True, eq=False)
class BasketRanks:
    """Baskets on so many `names` that pay on these further defaults.

    A name's loss is paid per `size` of notional: the average name's.
    """

    ranks: IntArray
    size: float
    names: int

    def after(self, defaults: Sequence[PoolDefault]) -> "tuple[BasketRanks, FloatArray, FloatArray]":
        """Return the same for baskets. The names default together, so each of their ranks pays their average loss."""
        count = sum(default.count for default in defaults)
        triggered = self.ranks <= count
        later = replace(self, ranks=np.where(triggered, self.names + 1, self.ranks - count))  # never again
        return later, triggered * _amounts(defaults)[LOSSES] / count / self.size, triggered.astype(np.float64)


def _amounts(defaults: Sequence[PoolDefault]) -> tuple[float, float]:
    """Return what is lost and what is recovered."""
    recovered = sum(default.count * default.notional * default.recovery for default in defaults)
    return sum(default.count * default.notional * (1 - default.recovery) for default in defaults), recovered


def defaulted_notional(stated: float | None, pool: BuiltPool) -> float:
    """Return a defaulted name's notional. By default it is that of all live names, or 1 among weights like it."""
    smallest, largest = float(pool.notionals.min()), float(pool.notionals.max())
    if stated is not None:
        if stated >= IN_MONEY and all(entry.notional is None for entry in pool.entries):
            message = f"found {stated:,.10g}, but the live names have no notional and so count as 1 each: send theirs"
            raise InputError(f"{message}, or leave this one out")
        return stated
    if smallest == largest:
        return smallest
    if not smallest <= 1 <= largest < IN_MONEY:
        raise InputError(f"the live names have notionals from {smallest:,.10g} to {largest:,.10g}: send this one's")
    return 1.0
