"""The route that prices the counterparty risk of a netting set."""

from app.schemas.counterparty.cva import CvaRequest
from pricing.counterparty import cva
from pricing.counterparty.cva_results import CvaResult
from pricing.numerics import Checkpoint


def price_cva(request: CvaRequest, checkpoint: Checkpoint) -> CvaResult:
    """Exposure, CVA and DVA of rate and FX trades in the LGM / Hull-White model, with and without collateral."""
    return cva.price_cva(
        request.netting_set.to_core(),
        request.market.to_core(),
        request.model.to_core(),
        contributions=request.contributions,
        risk=request.risk,
        proposed_swaps=[swap.to_core() for swap in request.proposed_swaps or ()],
        proposed_trades=request.proposed_trades.to_core() if request.proposed_trades else None,
        capital=request.capital.to_core() if request.capital else None,
        checkpoint=checkpoint,
    )
