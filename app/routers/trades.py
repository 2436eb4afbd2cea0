"""The route that values FX trades and rate options, free of default."""

from app.schemas.counterparty.trade_price import TradesRequest
from pricing.counterparty import trade_price
from pricing.numerics import Checkpoint


def price_trades(request: TradesRequest, checkpoint: Checkpoint) -> trade_price.TradesResult:
    """Default-free values of swaps, FX forwards and options, cross-currency swaps, swaptions, caps and floors."""
    model = request.model.to_core() if request.model else None
    return trade_price.price_trades(request.trades.to_core(), request.market.to_core(), model, checkpoint=checkpoint)
