"""The route of options on a CDS or an index."""

from app.schemas.single_name.options import CdsOptionRequest
from pricing.numerics import Checkpoint
from pricing.single_name import options


def price_cds_option(request: CdsOptionRequest, checkpoint: Checkpoint) -> options.CdsOptionResult:
    """Value, implied volatility and Greeks of a payer or receiver option on a single name or an index."""
    return options.price_cds_option(
        request.trade.to_core(),
        request.market.to_core(),
        request.model.to_core() if request.model else None,
        premium=request.premium,
        index_factor=request.index_factor,
        defaults=[default.to_core() for default in request.defaults],
        risk=request.risk,
        checkpoint=checkpoint,
    )
