"""The single-name CDS routes."""

import pricing
from app.operation import Operation
from app.schemas.cds import CdsRequest, CdsResponse
from pricing.numerics import Checkpoint


def price_cds(request: CdsRequest, checkpoint: Checkpoint) -> pricing.CdsResult:
    """Par spread, upfront and cash settlement of a CDS, by the ISDA standard model or on an idealised schedule."""
    return pricing.price_cds(request.trade.to_core(), request.market.to_core(), cash_flows=request.cash_flows)


OPERATIONS = (
    Operation(
        name="cds",
        path="/v1/cds/price",
        tag="CDS",
        summary="Price a CDS",
        request_type=CdsRequest,
        response_type=CdsResponse,
        run=price_cds,
        estimate_seconds=lambda request: 0.0005,
        examples=("par-spreads", "bloomberg-xerox", "textbook-forward"),
    ),
)
