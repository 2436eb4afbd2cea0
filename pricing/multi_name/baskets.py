"""Prices nth-to-default baskets, every rank in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import MaxLen

from pricing.credit.quoted_amounts import priced_at_par
from pricing.credit.terms import ProtectionSide
from pricing.errors import InputError, LimitError, Located
from pricing.fields import Form, Notional
from pricing.multi_name.pool.payments import EXPECTED_WRITE_DOWN
from pricing.multi_name.pool.payoffs import BasketRanks
from pricing.multi_name.pool.terms import (
    Count,
    Coupon,
    LiveNames,
    PoolMarket,
    PoolTerms,
)
from pricing.multi_name.valuation.model import BasketModel, PoolModel
from pricing.multi_name.valuation.pricer import PoolPricer
from pricing.multi_name.valuation.results import (
    PoolContract,
    PoolDiagnostics,
    PoolValuation,
    SweepCorrelations,
    WithRisk,
    looks_booked,
    value_contracts,
)
from pricing.multi_name.valuation.setup import PoolSetup
from pricing.numerics import Checkpoint, never_stop
from pricing.results import Result

MAX_RANKS = 1_000


@dataclass(frozen=True, slots=True, kw_only=True)
class BasketTrade(PoolTerms):
    """The terms of baskets on one pool."""

    ranks: Annotated[
        Sequence[Count] | None, MaxLen(MAX_RANKS), "The default that each basket pays on, from 1; all ranks if absent."
    ] = None
    side: ProtectionSide = "buy"
    notional: Annotated[
        Notional | None,
        "Notional on which premium is paid, in money; that of the average name if absent. A name's loss is scaled by "
        "this over that average.",
    ] = None
    coupon_bp: Coupon = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BasketValuation(PoolValuation):
    """The price of one basket."""

    rank: Annotated[int, "The default on which the basket pays, 1 for the first."]
    trigger_probability: Annotated[float, "Probability of at least `rank` defaults by maturity, as a decimal."]


@Form("BasketsResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class BasketsResult(Result):
    """The prices of baskets."""

    baskets: Annotated[Sequence[BasketValuation], "The baskets, in the order of `ranks`."]
    diagnostics: PoolDiagnostics


def price_baskets(
    trade: BasketTrade,
    pool: LiveNames,
    market: PoolMarket,
    model: Annotated[
        PoolModel | None, Form(kind=BasketModel), "The model; needed unless every name has a correlation."
    ] = None,
    *,
    risk: WithRisk = False,
    sweep_correlations: SweepCorrelations = (),
    checkpoint: Checkpoint = never_stop,
) -> BasketsResult:
    """Find par spreads and upfronts of nth-to-default baskets, with risk and a sweep of correlations on request."""
    if model is not None and model.minimum_recovery is not None:
        raise InputError(
            "a recovery that falls with the factor is for tranches: remove it", "model", "minimum_recovery"
        )
    setup = PoolSetup.of(trade, pool, market, model, checkpoint, is_basket=True)
    count = int(setup.pool.counts.sum())
    average = setup.pool.notional / count
    notional = average if trade.notional is None else trade.notional
    with Located("trade", "ranks"):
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
