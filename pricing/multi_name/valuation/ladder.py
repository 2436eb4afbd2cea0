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
"""The part of the promised accuracy by which a ladder may differ from its rungs."""


@dataclass(frozen=True, eq=False)
class LadderPricer(PoolPricer):
    """The contracts of all `rungs`, in their order. Those ascend in maturity, and have the same correlations.

    The ladder has the payments of its last rung, and a panel of time ends on each maturity.
    """

    rungs: Sequence[PoolPricer]

    def price(self) -> PricedLegs:
        """Price each rung on its own."""
        return PricedLegs(np.concatenate([rung.price().samples for rung in self._moved_rungs], axis=-1), None)

    def samples_like(self, nearby: PricedLegs) -> FloatArray:
        """See `PoolPricer`."""
        integral, legs, first = nearby.source, [], 0
        assert isinstance(integral, IntegratedLegs)
        values = evaluate(self.expected_losses()[0], integral.grid.times, integral.refinement)[0]
        for rung in self._moved_rungs:
            grid, stop = integral.grid.up_to(rung.payments), first + rung.claims.shares.size
            legs.append(grid.legs(values[:, : len(grid.times), :, first:stop]) + rung.claims.legs)
            first = stop
        return np.hstack(legs)[None]

    def slopes(self, grid: TimePanels) -> tuple[FloatArray, FloatArray]:
        """See `PoolPricer`. Losses after its maturity are nothing to a rung."""
        times, columns = np.unique(grid.times), []
        for rung in self._moved_rungs:
            own = rung.slopes(grid.up_to(rung.payments))[1]
            columns.append(np.pad(own, ((0, 0), (0, times.size - own.shape[1]), (0, 0))))
        return times, np.concatenate(columns, axis=-1)

    @cached_property
    def _moved_rungs(self) -> list[PoolPricer]:
        return [replace(rung.on(self.payments.discount, self.pool), model=self.model) for rung in self.rungs]


def joined(batches: Sequence[Revaluations], warnings: list[Notice]) -> Iterator[tuple[list[int], Revaluations]]:
    """Yield the places of the batches on one pool and model that can form a ladder, and their joint revaluations."""
    ladders: dict[Hashable, list[list[int]]] = {}
    for place in sorted(range(len(batches)), key=lambda place: batches[place].pricer.payments.maturity):
        pricer = batches[place].pricer
        key: Hashable = place
        if isinstance(pricer.payoffs, TrancheStrikes) and isinstance(batches[place].base.source, IntegratedLegs):
            key = pricer.payoffs.structure, pricer.trade_curve and tuple(pricer.trade_curve.points)
        alike = ladders.setdefault(key, [[]])
        if sum(batches[each].positions.bought.size for each in (*alike[-1], place)) > MAX_TRANCHES:
            alike.append([])
        alike[-1].append(place)
    for places in chain.from_iterable(ladders.values()):
        rungs = [batches[place] for place in places]
        if len(rungs) > 1 and _is_accurate(ladder := _ladder(rungs), rungs):
            yield places, replace(ladder, warnings=warnings)
        else:
            yield from (([place], replace(batches[place], warnings=warnings)) for place in places)


def _is_accurate(ladder: Revaluations, rungs: Sequence[Revaluations]) -> bool:
    """Return whether the joint grids give each rung's own par spreads. More strikes may make the loss cells coarser."""
    integrals = [cast(IntegratedLegs, rung.base.source) for rung in rungs]
    own = np.hstack([rung.base.legs for rung in rungs])
    allowed = _ACCURACY_SHARE * np.hstack([integral.allowed_errors for integral in integrals])
    misfits = np.abs(ladder.base.legs[PROTECTION] - own[PROTECTION]) / np.abs(own[ANNUITY]).clip(min=1e-12)
    return bool((misfits <= allowed).all())


def _ladder(rungs: Sequence[Revaluations]) -> Revaluations:
    pricers = [rung.pricer for rung in rungs]
    strikes = [cast(TrancheStrikes, pricer.payoffs) for pricer in pricers]
    integrals = [cast(IntegratedLegs, rung.base.source) for rung in rungs]
    points, sizes = np.hstack([each.points for each in strikes]), np.hstack([each.sizes for each in strikes])
    last, payoffs = pricers[-1], TrancheStrikes(strikes[0].structure, points, sizes)
    ladder = LadderPricer(last.setup, last.payments, last.pool, payoffs, last.model, pricers)
    edges = np.union1d(integrals[-1].grid.edges, [pricer.payments.maturity for pricer in pricers])
    grid = TimePanels.between(edges, last.payments, integrals[-1].grid.degree)
    finest = Refinement(*np.max([astuple(each.refinement) for each in integrals], axis=0).tolist())
    panels = PricedLegs(np.empty(0), replace(integrals[-1], grid=grid, refinement=finest))
    positions = PoolPositions(*np.hstack([(rung.positions.bought, rung.positions.coupons) for rung in rungs]))
    return Revaluations(ladder, replace(panels, samples=ladder.samples_like(panels)), positions, [])
