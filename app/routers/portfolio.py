"""The loan portfolio routes."""

from app.schemas.portfolio.capital import CapitalRequest
from app.schemas.portfolio.migration import MigrationRequest
from app.schemas.portfolio.var import VarRequest
from pricing.numerics import Checkpoint
from pricing.portfolio import capital, migration, var


def portfolio_var(request: VarRequest, checkpoint: Checkpoint) -> var.VarResult:
    """The distribution of a loan portfolio's default losses, with VaR, expected shortfall and who contributes."""
    return var.portfolio_var(
        [loan.to_core() for loan in request.portfolio],
        request.confidence_levels,
        request.model.to_core() if request.model else None,
        contributions=request.contributions,
        granularity_adjustment=request.granularity_adjustment,
        given=request.given.to_core() if request.given else None,
        contagion=[link.to_core() for link in request.contagion or ()],
        checkpoint=checkpoint,
    )


def migration_var(request: MigrationRequest, checkpoint: Checkpoint) -> var.VarResult:
    """The distribution of a portfolio's loss of value from changes of rating and defaults, with VaR and shortfall."""
    return migration.migration_var(
        [position.to_core() for position in request.portfolio],
        [row.to_core() for row in request.migration_matrix],
        request.confidence_levels,
        request.model.to_core() if request.model else None,
        contributions=request.contributions,
        rating_curves=[curve.to_core() for curve in request.rating_curves or ()],
        horizon_years=request.horizon_years,
        horizon_date=request.horizon_date,
        checkpoint=checkpoint,
    )


def irb_capital(request: CapitalRequest, checkpoint: Checkpoint) -> capital.CapitalResult:
    """Basel IRB capital and risk-weighted assets, by loan, asset class and segment."""
    portfolio = [loan.to_core() for loan in request.portfolio]
    return capital.irb_capital(
        portfolio,
        request.asset_class,
        request.default_probability_floor,
        basel_floors=request.basel_floors,
        checkpoint=checkpoint,
    )
