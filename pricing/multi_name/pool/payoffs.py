"""The payoffs on a pool: tranches, as the further losses and recoveries that reach them, and ranks of default."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.credit.notionals import IN_MONEY
from pricing.errors import InputError, Located, Notice
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.terms import (
    DefaultedName,
)
from pricing.numerics import FloatArray, IntArray

LOSSES, RECOVERIES = range(2)
"""The first axis of strikes and amounts."""

_UNLIKE_SIZE = 2.0
"""A defaulted name this many times larger or smaller than every live one is unlike them."""


@dataclass(frozen=True, slots=True)
class CapitalStructure:
    """The original pool's `notional`, what has been `lost` from its bottom and `amortised` from its top, in money."""

    notional: float
    lost: float
    amortised: float
    amortises: bool
    warnings: Sequence[Notice] = ()

    @classmethod
    def of(cls, pool: BuiltPool, defaulted_names: Sequence[DefaultedName], amortises: bool) -> "CapitalStructure":
        """Return the structure after the defaults so far."""
        live, lost, recovered = {entry.id for entry in pool.entries} - {None}, 0.0, 0.0
        seen: set[str | None] = set()
        warnings: list[Notice] = []
        smallest, largest = float(pool.notionals.min()), float(pool.notionals.max())
        with Located("defaulted_names"):
            for index, name in enumerate(defaulted_names):
                if name.id in live:
                    raise InputError(f"{name.id!r} is also in the pool, which lists live names only", index, "id")
                if name.id is not None and name.id in seen:
                    message = f"{name.id!r} has defaulted twice: keep one entry, or give each its own id"
                    raise InputError(message, index, "id", code="duplicate_id")
                seen.add(name.id)
                notional = name.notional or _assumed_notional(smallest, largest, index)
                if name.notional is None and (smallest >= _UNLIKE_SIZE or largest <= 1 / _UNLIKE_SIZE):
                    message = (
                        f"defaulted name {index} has no notional, unlike the live names: it is taken as "
                        f"{notional:,.10g}, so send its own"
                    )
                    warnings = warnings or [Notice("notional_assumed", message)]
                lost += name.count * notional * (1 - name.recovery)
                recovered += name.count * notional * name.recovery
        return cls(pool.notional + lost + recovered, lost, recovered if amortises else 0.0, amortises, warnings)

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
    """Tranches of a `structure`. `points` is attachment and detachment × tranches, as shares of the original pool."""

    structure: CapitalStructure
    points: FloatArray

    @cached_property
    def strikes(self) -> FloatArray:
        """LOSSES and RECOVERIES × `points`."""
        return self.structure.strikes(self.points)

    @cached_property
    def sizes(self) -> FloatArray:
        """Each tranche's outstanding notional."""
        attachments, detachments = self.strikes[LOSSES]
        return np.asarray(detachments - attachments)

    def only(self, chosen: slice) -> "TrancheStrikes":
        """Return some of the tranches."""
        return replace(self, points=self.points[:, chosen])


@dataclass(frozen=True, slots=True, eq=False)
class BasketRanks:
    """Baskets that pay on these defaults. A name's loss is paid per `size` of notional: the average name's."""

    ranks: IntArray
    size: float


def _assumed_notional(smallest: float, largest: float, index: int) -> float:
    """Return the notional of a defaulted name that states none, beside live names of these sizes."""
    if smallest < IN_MONEY:
        return 1.0
    if smallest < largest:
        message = f"the live names have notionals from {smallest:,.10g} to {largest:,.10g}: send this one's"
        raise InputError(message, index, "notional")
    return smallest
