"""Prices nth-to-default baskets, every rank in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.checks import require_positive
from pricing.credit.quoted_amounts import Side, priced_at_par
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention
from pricing.dates.terms import Term
from pricing.errors import InputError, LimitError, Located
from pricing.multi_name.pool.names import PoolName
from pricing.multi_name.pool.payments import EXPECTED_WRITE_DOWN
from pricing.multi_name.pool.payoffs import BasketRanks
from pricing.multi_name.valuation.model import PoolModel
from pricing.multi_name.valuation.pricer import PoolPricer
from pricing.multi_name.valuation.results import (
    PoolContract,
    PoolDiagnostics,
    PoolValuation,
    looks_booked,
    require_coupon,
    value_contracts,
)
from pricing.multi_name.valuation.setup import PoolSetup
from pricing.numerics import Checkpoint, never_stop
from pricing.results import Result

MAX_RANKS = 1_000


@dataclass(frozen=True, slots=True, kw_only=True)
class BasketTrade:
    """Baskets on the defaults of these `ranks`, all by default; with no `coupon_bp` each is at par.

    Premium runs on `notional`, by default that of the average name. A basket pays the loss of the name that
    triggers it, scaled by `notional` over that average.
    """

    maturity: Term
    ranks: Sequence[int] | None = None
    side: Side = "buy"
    notional: float | None = None
    coupon_bp: float | None = None
    convention: CdsConvention = STANDARD_CONVENTION


@dataclass(frozen=True, slots=True, kw_only=True)
class BasketValuation(PoolValuation):
    """One basket. `trigger_probability` is that of at least `rank` defaults by maturity."""

    rank: int
    trigger_probability: float


@dataclass(frozen=True, slots=True, kw_only=True)
class BasketsResult(Result):
    """The baskets, in the order of the trade's ranks."""

    baskets: Sequence[BasketValuation]
    diagnostics: PoolDiagnostics


def price_baskets(
    trade: BasketTrade,
    pool: Sequence[PoolName],
    market: DiscountMarket,
    model: PoolModel | None = None,
    *,
    risk: bool = False,
    sweep_correlations: Sequence[float] = (),
    checkpoint: Checkpoint = never_stop,
) -> BasketsResult:
    """Value each rank; also its sensitivities with `risk`, and its price at each of `sweep_correlations`."""
    if model is not None and model.minimum_recovery is not None:
        raise InputError(
            "a recovery that falls with the factor is for tranches: remove it", "model", "minimum_recovery"
        )
    setup = PoolSetup.of(trade, pool, market, model, checkpoint, is_basket=True)
    count = int(setup.pool.counts.sum())
    average = setup.pool.notional / count
    notional = average if trade.notional is None else trade.notional
    with Located("trade"):
        require_positive(notional, "notional")
        require_coupon(trade.coupon_bp)
        with Located("ranks"):
            ranks = _checked_ranks(trade.ranks, count)
    contracts = [PoolContract(f"rank {rank}", ("trade",), notional, notional, trade.coupon_bp) for rank in ranks]
    pricer = PoolPricer.of(setup, BasketRanks(np.array(ranks, dtype=np.int64), average))
    warnings = [priced_at_par()] if trade.coupon_bp is None and looks_booked(trade.maturity, trade.notional) else []
    fields, legs, diagnostics = value_contracts(pricer, contracts, trade.side, risk, sweep_correlations, warnings)
    chances = legs[EXPECTED_WRITE_DOWN].clip(0.0, 1.0).tolist()
    baskets = [
        BasketValuation(**shared, rank=rank, trigger_probability=chance)
        for shared, rank, chance in zip(fields, ranks, chances, strict=True)
    ]
    return BasketsResult(baskets=baskets, diagnostics=diagnostics)


def _checked_ranks(given: Sequence[int] | None, names: int) -> Sequence[int]:
    ranks = given or range(1, names + 1)
    if len(ranks) > MAX_RANKS:
        raise LimitError(f"{len(ranks):,} ranks would be priced: list at most {MAX_RANKS:,}")
    for index, rank in enumerate(ranks):
        if rank not in range(1, names + 1):
            raise InputError(f"found {rank}, but the basket has {names:,} names: send 1 to {names:,}", index)
    return ranks
