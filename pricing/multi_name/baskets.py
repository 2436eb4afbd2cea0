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
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payments import EXPECTED_WRITE_DOWN
from pricing.multi_name.pool.payoffs import BasketRanks, CapitalStructure
from pricing.multi_name.pool.terms import (
    Count,
    Coupon,
    DefaultedName,
    DefaultedNames,
    LiveNames,
    PoolMarket,
    PoolQuotes,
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
        Sequence[Count] | None,
        MaxLen(MAX_RANKS),
        "The default that each basket pays on, from 1 and counting `defaulted_names`; all open ranks if absent.",
    ] = None
    side: ProtectionSide = "buy"
    notional: Annotated[
        Notional | None,
        "Notional on which premium is paid, in money; that of the average name if absent. A name's loss is scaled by "
        "this over that average.",
    ] = None
    coupon_bp: Coupon = None
    defaulted_names: DefaultedNames = ()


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
    quotes: PoolQuotes = (),
    risk: WithRisk = False,
    sweep_correlations: SweepCorrelations = (),
    checkpoint: Checkpoint = never_stop,
) -> BasketsResult:
    """Find par spreads and upfronts of nth-to-default baskets, with risk and a sweep of correlations on request."""
    setup = PoolSetup.of(trade, pool, quotes, market, model, checkpoint, is_basket=True)
    with Located("trade"):
        settled, names, average = original_basket(trade.defaulted_names, setup.pool)
        with Located("ranks"):
            ranks = checked_ranks(trade.ranks, settled, names)
    notional = average if trade.notional is None else trade.notional
    contracts = [PoolContract(f"rank {rank}", ("trade",), notional, notional, trade.coupon_bp) for rank in ranks]
    pricer = PoolPricer.of(setup, BasketRanks(np.array(ranks, dtype=np.int64) - settled, average, names - settled))
    warnings = [priced_at_par()] if trade.coupon_bp is None and looks_booked(trade.maturity, trade.notional) else []
    fields, legs, diagnostics = value_contracts(pricer, contracts, trade.side, risk, sweep_correlations, warnings)
    chances = legs[EXPECTED_WRITE_DOWN].clip(0.0, 1.0).tolist()
    baskets = [
        BasketValuation(**shared, rank=rank, trigger_probability=chance)
        for shared, rank, chance in zip(fields, ranks, chances, strict=True)
    ]
    return BasketsResult(baskets=baskets, diagnostics=diagnostics)


def original_basket(defaulted_names: Sequence[DefaultedName], pool: BuiltPool) -> tuple[int, int, float]:
    """Return how many names have defaulted and settled, how many there were at first, and their average notional."""
    settled = sum(name.count for name in defaulted_names)
    names = settled + int(pool.counts.sum())
    return settled, names, CapitalStructure.of(pool, defaulted_names, amortises=False).notional / names


def checked_ranks(given: Sequence[int] | None, settled: int, names: int) -> Sequence[int]:
    """Return the ranks to price, of a basket of so many names. Errors lead into the list."""
    ranks = given or range(settled + 1, names + 1)
    if len(ranks) > MAX_RANKS:
        raise LimitError(f"{len(ranks):,} ranks would be priced: list at most {MAX_RANKS:,}")
    for index, rank in enumerate(ranks):
        if not settled < rank <= names:
            past = f", of which {settled:,} have been paid for" if settled else ""
            message = f"found {rank}, but the basket has {names:,} names{past}: send {settled + 1:,} to {names:,}"
            raise InputError(message, index, code="tranche_exhausted" if rank <= settled else None)
    return ranks
