"""Prices tranches of a pool."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.checks import require_fraction, require_positive
from pricing.credit.quoted_amounts import Side, priced_at_par
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention
from pricing.dates.terms import Term
from pricing.errors import InputError, Located
from pricing.multi_name.pool.names import BuiltPool, PoolName
from pricing.multi_name.pool.payments import EXPECTED_LOSS
from pricing.multi_name.pool.payoffs import CapitalStructure, DefaultedName, TrancheStrikes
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

LEAST_WIDTH = 1e-6
_LEAST_SURVIVAL_SHARE = 1e-8
"""Below this the logarithm of a survival share would show only numerical error."""


@dataclass(frozen=True, slots=True)
class Tranche:
    """The losses between two shares of the original pool's notional. With no `coupon_bp` it is at par."""

    attachment: float
    detachment: float
    coupon_bp: float | None = None

    @property
    def label(self) -> str:
        """The tranche in a message."""
        return f"the {100 * self.attachment:g}-{100 * self.detachment:g}% tranche"


@dataclass(frozen=True, slots=True, kw_only=True)
class TrancheTerms:
    """What all tranches of a pool share. The original pool is the live names and the `defaulted_names`."""

    maturity: Term
    convention: CdsConvention = STANDARD_CONVENTION
    amortise_recoveries: bool = True
    defaulted_names: Sequence[DefaultedName] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class TrancheTrade(TrancheTerms):
    """`notional` is each tranche's original one; by default its width times the original pool's."""

    tranches: Sequence[Tranche]
    side: Side = "buy"
    notional: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class TrancheValuation(PoolValuation):
    """One tranche. Shares, `upfront` and `risky_annuity` are per unit of `outstanding_notional`.

    `survival_share` is 1 less the expected share lost by maturity, and `survival_spread_bp` is −ln(share)/T.
    """

    attachment: float
    detachment: float
    outstanding_notional: float
    survival_share: float
    survival_spread_bp: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class TranchesResult(Result):
    """The tranches, in the order of the trade."""

    tranches: Sequence[TrancheValuation]
    diagnostics: PoolDiagnostics


def price_tranches(
    trade: TrancheTrade,
    pool: Sequence[PoolName],
    market: DiscountMarket,
    model: PoolModel | None = None,
    *,
    risk: bool = False,
    sweep_correlations: Sequence[float] = (),
    checkpoint: Checkpoint = never_stop,
) -> TranchesResult:
    """Value each tranche; also its sensitivities with `risk`, and its price at each of `sweep_correlations`."""
    setup = PoolSetup.of(trade, pool, market, model, checkpoint)
    structure = capital_structure(trade, setup.pool)
    with Located("trade"):
        if trade.notional is not None:
            require_positive(trade.notional, "notional")
        with Located("tranches"):
            tranche_strikes = checked_strikes(trade.tranches, structure)
    contracts = []
    for index, (tranche, size) in enumerate(zip(trade.tranches, tranche_strikes.sizes.tolist(), strict=True)):
        original = (tranche.detachment - tranche.attachment) * structure.notional
        notional = trade.notional or original
        outstanding = notional if size > (1 - 1e-9) * original else notional * size / original
        contracts.append(
            PoolContract(tranche.label, ("trade", "tranches", index), notional, outstanding, tranche.coupon_bp)
        )
    pricer = PoolPricer.of(setup, tranche_strikes)
    warnings = list(structure.warnings)
    if trade.defaulted_names or looks_booked(trade.maturity, trade.notional):
        warnings += [priced_at_par(tranche.label) for tranche in trade.tranches if tranche.coupon_bp is None][:1]
    fields, legs, diagnostics = value_contracts(pricer, contracts, trade.side, risk, sweep_correlations, warnings)
    valuations = [
        TrancheValuation(
            **shared,
            attachment=tranche.attachment,
            detachment=tranche.detachment,
            outstanding_notional=contract.outstanding,
            survival_share=max(share, 0.0),
            survival_spread_bp=-1e4 * math.log(share) / setup.payments.maturity + 0.0
            if share > _LEAST_SURVIVAL_SHARE
            else None,
        )
        for shared, tranche, contract, share in zip(
            fields, trade.tranches, contracts, (1 - legs[EXPECTED_LOSS]).tolist(), strict=True
        )
    ]
    return TranchesResult(tranches=valuations, diagnostics=diagnostics)


def capital_structure(terms: TrancheTerms, pool: BuiltPool) -> CapitalStructure:
    """The original pool, after the defaults so far. Errors lead into /trade."""
    with Located("trade"):
        return CapitalStructure.of(pool, terms.defaulted_names, terms.amortise_recoveries)


def checked_strikes(tranches: Sequence[Tranche], structure: CapitalStructure) -> TrancheStrikes:
    """The tranches as amounts of further loss and recovery. Errors lead into their list."""
    if not tranches:
        raise InputError("found no tranches: send at least one")
    for index, tranche in enumerate(tranches):
        _check(tranche, index)
    points = np.array([(tranche.attachment, tranche.detachment) for tranche in tranches], dtype=np.float64).T
    strikes = TrancheStrikes(structure, points)
    for index in np.flatnonzero(strikes.sizes < 1e-3 * LEAST_WIDTH * structure.notional)[:1].tolist():
        message = f"past defaults have left nothing of {tranches[index].label}: leave it out"
        raise InputError(message, index, code="tranche_exhausted")
    return strikes


def _check(tranche: Tranche, index: int) -> None:
    require_fraction(tranche.attachment, index, "attachment")
    require_fraction(tranche.detachment, index, "detachment")
    require_coupon(tranche.coupon_bp, index)
    if tranche.detachment - tranche.attachment < LEAST_WIDTH * (1 - 1e-9):
        raise InputError(
            f"found {tranche.detachment:.10g}, but it must be above the attachment of {tranche.attachment:.10g} by "
            f"at least {LEAST_WIDTH:f}",
            *(index, "detachment"),
        )
