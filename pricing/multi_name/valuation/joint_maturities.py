"""Tranches of several maturities on one pool, revalued from the losses at one set of times."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from itertools import chain
from typing import cast

import numpy as np

from pricing.errors import Notice
from pricing.multi_name.pool.payments import ANNUITY, PROTECTION
from pricing.multi_name.pool.payoffs import TrancheStrikes
from pricing.multi_name.pool.terms import MAX_TRANCHES
from pricing.multi_name.semi_analytic.time_integration import IntegratedLegs, Refinement, evaluate
from pricing.multi_name.semi_analytic.time_panels import TimePanels
from pricing.multi_name.valuation.positions import PoolPositions
from pricing.multi_name.valuation.pricer import PoolPricer, PricedLegs
from pricing.multi_name.valuation.revaluations import Revaluations
from pricing.numerics import FloatArray

_ACCURACY_SHARE = 0.4
"""The part of the promised accuracy by which joint prices may differ from those of each maturity alone."""


@dataclass(frozen=True, eq=False)
class JointPricer(PoolPricer):
    """The contracts of all `parts`, in their order. Those ascend in maturity, and have the same correlations.

    It has the payments of its last part, and a panel of time ends on each maturity.
    """

    parts: Sequence[PoolPricer]

    def price(self) -> PricedLegs:
        """Price each part on its own."""
        return PricedLegs(np.concatenate([part.price().samples for part in self._moved_parts], axis=-1), None)

    def samples_like(self, nearby: PricedLegs) -> FloatArray:
        """See `PoolPricer`."""
        integral, legs, first = nearby.source, [], 0
        assert isinstance(integral, IntegratedLegs)
        values = evaluate(self.expected_losses()[0], integral.grid.times, integral.refinement)[0]
        for part in self._moved_parts:
            grid, stop = integral.grid.up_to(part.payments), first + part.claims.shares.size
            legs.append(grid.legs(values[:, : len(grid.times), :, first:stop]) + part.claims.legs)
            first = stop
        return np.hstack(legs)[None]

    def slopes(self, grid: TimePanels) -> tuple[FloatArray, FloatArray]:
        """See `PoolPricer`. Losses after its maturity are nothing to a part."""
        times, columns = np.unique(grid.times), []
        for part in self._moved_parts:
            own = part.slopes(grid.up_to(part.payments))[1]
            columns.append(np.pad(own, ((0, 0), (0, times.size - own.shape[1]), (0, 0))))
        return times, np.concatenate(columns, axis=-1)

    @cached_property
    def _moved_parts(self) -> list[PoolPricer]:
        return [replace(part.on(self.payments.discount, self.pool), model=self.model) for part in self.parts]


def joined(batches: Sequence[Revaluations], warnings: list[Notice]) -> Iterator[tuple[list[int], Revaluations]]:
    """Yield the places of the batches on one pool and model that can be joined, and their joint revaluations."""
    groups: dict[Hashable, list[list[int]]] = {}
    for place in sorted(range(len(batches)), key=lambda place: batches[place].pricer.payments.maturity):
        pricer = batches[place].pricer
        key: Hashable = place
        if isinstance(pricer.payoffs, TrancheStrikes) and isinstance(batches[place].base.source, IntegratedLegs):
            key = pricer.payoffs.structure, pricer.trade_curve and tuple(pricer.trade_curve.points)
        alike = groups.setdefault(key, [[]])
        if sum(batches[each].positions.bought.size for each in (*alike[-1], place)) > MAX_TRANCHES:
            alike.append([])
        alike[-1].append(place)
    for places in chain.from_iterable(groups.values()):
        parts = [batches[place] for place in places]
        if len(parts) > 1 and _is_accurate(joint := _joint_revaluations(parts), parts):
            yield places, replace(joint, warnings=warnings)
        else:
            yield from (([place], replace(batches[place], warnings=warnings)) for place in places)


def _is_accurate(joint: Revaluations, parts: Sequence[Revaluations]) -> bool:
    """Return whether the joint grids give each part's own par spreads. More strikes may make the loss cells coarser."""
    integrals = [cast(IntegratedLegs, part.base.source) for part in parts]
    own = np.hstack([part.base.legs for part in parts])
    allowed = _ACCURACY_SHARE * np.hstack([integral.allowed_errors for integral in integrals])
    misfits = np.abs(joint.base.legs[PROTECTION] - own[PROTECTION]) / np.abs(own[ANNUITY]).clip(min=1e-12)
    return bool((misfits <= allowed).all())


def _joint_revaluations(parts: Sequence[Revaluations]) -> Revaluations:
    pricers = [part.pricer for part in parts]
    strikes = [cast(TrancheStrikes, pricer.payoffs) for pricer in pricers]
    integrals = [cast(IntegratedLegs, part.base.source) for part in parts]
    points, sizes = np.hstack([each.points for each in strikes]), np.hstack([each.sizes for each in strikes])
    last, payoffs = pricers[-1], TrancheStrikes(strikes[0].structure, points, sizes)
    joint = JointPricer(last.setup, last.payments, last.pool, payoffs, last.model, pricers)
    edges = np.union1d(integrals[-1].grid.edges, [pricer.payments.maturity for pricer in pricers])
    grid = TimePanels.between(edges, last.payments, integrals[-1].grid.degree)
    finest = Refinement(*np.max([astuple(each.refinement) for each in integrals], axis=0).tolist())
    panels = PricedLegs(np.empty(0), replace(integrals[-1], grid=grid, refinement=finest))
    positions = PoolPositions(*np.hstack([(part.positions.bought, part.positions.coupons) for part in parts]))
    return Revaluations(joint, replace(panels, samples=joint.samples_like(panels)), positions, [])
