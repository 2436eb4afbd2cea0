"""Each swap's share of the CVA, and its CVA alone."""

from dataclasses import replace

import numpy as np

from pricing.counterparty.book import Netting, net
from pricing.counterparty.cva_results import CvaContribution
from pricing.counterparty.exposure import Position
from pricing.counterparty.projection import Projection
from pricing.counterparty.quadrature import integrate
from pricing.counterparty.state_quadrature import exposure_slopes
from pricing.counterparty.time_grid import TimeGrid
from pricing.numerics import Checkpoint


def swap_contributions(
    position: Position, netting: Netting, projection: Projection, grid: TimeGrid, cva: float, checkpoint: Checkpoint
) -> list[CvaContribution]:
    """Share out `cva` as the Euler allocation, ∫ E[Vᵢ·1{V > 0}] dPD, shares out the CVA with no collateral."""
    count, state = len(projection.legs.terms), position.state_at_default(grid.times)
    losses = position.counterparty_losses(grid)
    slopes = exposure_slopes(position.book, position.dynamics, grid.times, state, losses, checkpoint)
    shares = netting.by_swap(*slopes, count)
    if not shares.sum() > 0:
        shares = np.ones(count)
    rows = zip(
        projection.legs.terms,
        projection.values.tolist(),
        (shares / shares.sum() * cva).tolist(),
        _standalone_cvas(position.without_collateral(), netting, count, checkpoint),
        strict=True,
    )
    return [
        CvaContribution(id=terms.swap.id, value=value, cva=share, standalone_cva=alone)
        for terms, value, share, alone in rows
    ]


def _standalone_cvas(position: Position, netting: Netting, count: int, checkpoint: Checkpoint) -> list[float]:
    cvas = []
    for holdings in netting.holdings.each_swap(count):
        book = net(holdings, position.dynamics.mean_reversion).book
        alone = replace(position, book=book, last_payment=float(holdings.bond_times.max()))
        cvas.append(integrate(alone, checkpoint).exposures(False).at_default.integral(alone.counterparty_losses))
    return cvas
