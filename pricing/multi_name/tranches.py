"""Prices tranches of a pool."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Len

from pricing.credit.quoted_amounts import priced_at_par
from pricing.credit.terms import ProtectionSide
from pricing.errors import InputError, Located
from pricing.fields import Form, Notional
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payments import EXPECTED_LOSS
from pricing.multi_name.pool.payoffs import CapitalStructure, TrancheStrikes
from pricing.multi_name.pool.terms import (
    MAX_TRANCHES,
    Attachment,
    Coupon,
    DefaultedNames,
    Detachment,
    LiveNames,
    PoolMarket,
    PoolQuotes,
    PoolTerms,
)
from pricing.multi_name.valuation.model import PoolModel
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

LEAST_WIDTH = 1e-6
_LEAST_SURVIVAL_SHARE = 1e-8
"""Below this the logarithm of a survival share would show only numerical error."""


@dataclass(frozen=True, slots=True)
class Tranche:
    """A layer of a pool's losses."""

    attachment: Attachment
    detachment: Detachment
    coupon_bp: Coupon = None

    @property
    def label(self) -> str:
        """The tranche in a message."""
        return f"the {100 * self.attachment:g}-{100 * self.detachment:g}% tranche"


@dataclass(frozen=True, slots=True, kw_only=True)
class TrancheTerms(PoolTerms):
    """What all tranches of a pool share."""

    amortise_recoveries: Annotated[bool, "Whether recovered amounts write the pool down from the top."] = True
    defaulted_names: DefaultedNames = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class TrancheTrade(TrancheTerms):
    """The terms of tranches on one pool."""

    tranches: Annotated[Sequence[Tranche], Len(1, MAX_TRANCHES), "The tranches; they may overlap."]
    side: ProtectionSide = "buy"
    notional: Annotated[
        Notional | None, "Original notional of each tranche, in money; its width times the original pool's if absent."
    ] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class TrancheValuation(PoolValuation):
    """The price of one tranche. Shares and annuities are per unit of `outstanding_notional`."""

    attachment: Attachment
    detachment: Detachment
    outstanding_notional: Annotated[float, "What settled defaults have left of `notional`, in money."]
    survival_share: Annotated[float, "1 − the expected share lost by maturity, as a decimal."]
    survival_spread_bp: Annotated[
        float | None, "−ln(`survival_share`)/maturity, in basis points per year; absent below a share of 1e-8."
    ]


@Form("TranchesResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class TranchesResult(Result):
    """The prices of tranches."""

    tranches: Annotated[Sequence[TrancheValuation], "The tranches, in the order of the trade."]
    diagnostics: PoolDiagnostics


def price_tranches(
    trade: TrancheTrade,
    pool: LiveNames,
    market: PoolMarket,
    model: Annotated[PoolModel | None, "The model; needed unless every name has a correlation."] = None,
    *,
    quotes: PoolQuotes = (),
    risk: WithRisk = False,
    sweep_correlations: SweepCorrelations = (),
    checkpoint: Checkpoint = never_stop,
) -> TranchesResult:
    """Find par spreads, upfronts and expected losses of tranches, with risk and a sweep of correlations on request."""
    setup = PoolSetup.of(trade, pool, quotes, market, model, checkpoint)
    structure = capital_structure(trade, setup.pool)
    with Located("trade", "tranches"):
        tranche_strikes = checked_strikes(trade.tranches, structure)
    contracts = []
    for index, (tranche, size) in enumerate(zip(trade.tranches, tranche_strikes.sizes.tolist(), strict=True)):
        original = (tranche.detachment - tranche.attachment) * structure.notional
        notional = trade.notional or original
        outstanding = outstanding_notional(notional, size, original)
        contracts.append(
            PoolContract(tranche.label, ("trade", "tranches", index), notional, outstanding, tranche.coupon_bp)
        )
    pricer = PoolPricer.of(setup, tranche_strikes)
    warnings = []
    if trade.defaulted_names or looks_booked(trade.maturity, trade.notional):
        warnings += [priced_at_par(tranche.label) for tranche in trade.tranches if tranche.coupon_bp is None][:1]
    fields, legs, diagnostics = value_contracts(pricer, contracts, trade.side, risk, sweep_correlations, warnings)
    years = setup.payments.maturity
    valuations = [
        TrancheValuation(
            **shared,
            attachment=tranche.attachment,
            detachment=tranche.detachment,
            outstanding_notional=contract.outstanding,
            survival_share=max(share, 0.0),
            survival_spread_bp=-1e4 * math.log(share) / years + 0.0
            if years and share > _LEAST_SURVIVAL_SHARE
            else None,
        )
        for shared, tranche, contract, share in zip(
            fields, trade.tranches, contracts, (1 - legs[EXPECTED_LOSS]).tolist(), strict=True
        )
    ]
    return TranchesResult(tranches=valuations, diagnostics=diagnostics)


def capital_structure(terms: TrancheTerms, pool: BuiltPool) -> CapitalStructure:
    """Return the original pool, after the defaults so far. Errors lead into /trade."""
    with Located("trade"):
        return CapitalStructure.of(pool, terms.defaulted_names, terms.amortise_recoveries)


def outstanding_notional(notional: float, size: float, original_size: float) -> float:
    """Return what is left of a notional whose tranche has shrunk to `size`: all of it, if only rounding has."""
    return notional if size > (1 - 1e-9) * original_size else notional * size / original_size


def checked_strikes(tranches: Sequence[Tranche], structure: CapitalStructure) -> TrancheStrikes:
    """Return the tranches as amounts of further loss and recovery. Errors lead into their list."""
    for index, tranche in enumerate(tranches):
        _check(tranche, index)
    points = np.array([(tranche.attachment, tranche.detachment) for tranche in tranches], dtype=np.float64).T
    strikes = TrancheStrikes.of(structure, points)
    for index in np.flatnonzero(strikes.sizes < 1e-3 * LEAST_WIDTH * structure.notional)[:1].tolist():
        message = f"past defaults have left nothing of {tranches[index].label}: leave it out"
        raise InputError(message, index, code="tranche_exhausted")
    return strikes


def _check(tranche: Tranche, index: int) -> None:
    if tranche.detachment - tranche.attachment < LEAST_WIDTH * (1 - 1e-9):
        raise InputError(
            f"found {tranche.detachment:.10g}, but it must be above the attachment of {tranche.attachment:.10g} by "
            f"at least {LEAST_WIDTH:f}",
            *(index, "detachment"),
        )
