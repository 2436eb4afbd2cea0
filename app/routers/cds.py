"""The routes of single CDS, their quotes and indices."""

from app.schemas.single_name.cds import CdsRequest
from app.schemas.single_name.convert import ConversionRequest
from app.schemas.single_name.index import IndexRequest
from pricing.numerics import Checkpoint
from pricing.single_name import cds, convert, index


def price_cds(request: CdsRequest, checkpoint: Checkpoint) -> cds.CdsResult:
    """Par spread, upfront, cash settlement and risk of a CDS, by the ISDA standard model or an idealised schedule."""
    return cds.price_cds(
        request.trade.to_core(),
        request.market.to_core(),
        risk=request.risk,
        scenarios=[scenario.to_core() for scenario in request.scenarios],
        cash_flows=request.cash_flows,
        checkpoint=checkpoint,
    )


def convert_quotes(request: ConversionRequest, checkpoint: Checkpoint) -> convert.ConversionResult:
    """Quoted spread, upfront and price, each from any other, by the market's convention of a flat hazard rate."""
    quotes = [quote.to_core() for quote in request.quotes]
    return convert.convert_quotes(quotes, request.market.to_core(), checkpoint=checkpoint)


def price_index(request: IndexRequest, checkpoint: Checkpoint) -> index.CdsIndexResult:
    """Value and risk of an index trade, from its quotes or its constituents, and curves for those that reprice it."""
    pool, quotes = [name.to_core() for name in request.pool], [quote.to_core() for quote in request.quotes]
    return index.price_index(
        request.trade.to_core(),
        request.market.to_core(),
        pool,
        quotes=quotes,
        index_factor=request.index_factor,
        risk=request.risk,
        scenarios=[scenario.to_core() for scenario in request.scenarios],
        checkpoint=checkpoint,
    )
