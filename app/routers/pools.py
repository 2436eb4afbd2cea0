"""The routes of tranches, implied correlation and baskets."""

from collections.abc import Callable
from typing import TypeVar

from app.schemas.multi_name.baskets import BasketsRequest
from app.schemas.multi_name.tranches import (
    ImpliedCorrelationRequest,
    TranchesRequest,
)
from pricing.multi_name import baskets, tranches
from pricing.multi_name.implied import correlations as implied_correlation
from pricing.numerics import Checkpoint

_Result = TypeVar("_Result")


def price_tranches(request: TranchesRequest, checkpoint: Checkpoint) -> tranches.TranchesResult:
    """Par spreads, upfronts and expected losses of tranches, with risk and a sweep over correlations on request."""
    return _priced(tranches.price_tranches, request, checkpoint)


def imply_correlation(
    request: ImpliedCorrelationRequest, checkpoint: Checkpoint
) -> implied_correlation.ImpliedCorrelationResult:
    """The base correlation curve that reprices tranche quotes, or every compound correlation of each."""
    return implied_correlation.imply_correlation(
        [quote.to_core() for quote in request.quotes],
        request.trade.to_core(),
        request.core_pool(),
        request.market.to_core(),
        request.model.to_core() if request.model else None,
        kind=request.kind,
        checkpoint=checkpoint,
    )


def price_baskets(request: BasketsRequest, checkpoint: Checkpoint) -> baskets.BasketsResult:
    """Par spreads and upfronts of nth-to-default baskets, with risk and a sweep over correlations on request."""
    return _priced(baskets.price_baskets, request, checkpoint)


def _priced(
    price: Callable[..., _Result], request: TranchesRequest | BasketsRequest, checkpoint: Checkpoint
) -> _Result:
    return price(
        request.trade.to_core(),
        request.core_pool(),
        request.market.to_core(),
        request.model.to_core() if request.model else None,
        risk=request.risk,
        sweep_correlations=request.sweep_correlations or (),
        checkpoint=checkpoint,
    )
