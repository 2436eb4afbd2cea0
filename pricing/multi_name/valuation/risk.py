"""Sensitivities of tranches and baskets, each a change in `value` at a fixed coupon."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.dates.terms import Term
from pricing.errors import LimitError, Notice
from pricing.market.curve_sets import CurveSet
from pricing.market.risk import CS01, IR01, recovery_shift
from pricing.multi_name.valuation.positions import PoolPositions, estimates
from pricing.multi_name.valuation.pricer import PoolPricer, PricedLegs
from pricing.multi_name.valuation.revaluations import Revaluations
from pricing.numerics import FloatArray
from pricing.results import Result

MAX_RISK_ROWS = 100_000

_RECOVERY01 = recovery_shift(0.005)
"""A finite pool's value has a corner wherever a number of defaults meets a strike, so a slope would be no use."""


@dataclass(frozen=True, slots=True, kw_only=True)
class NameRisk(Result):
    """The risk, in money, to one name of a pool's entry. A number that cannot be had is None, with a warning."""

    id: str | None
    cs01: float | None
    jump_to_default: float
    cs01_standard_error: float | None
    jump_to_default_standard_error: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class CorrelationBucket(Result):
    """The change in value, in money, for 0.01 on one point of a base correlation curve."""

    detachment: float
    maturity: Term | None
    correlation01: float


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolRisk(Result):
    """Changes in `value`, in money: for 1 bp on all spreads or rates, and for 0.01 on all correlations or recoveries.

    `index_delta` is the notional of the whole pool, on the same side, that has the CS01 of one unit of the contract.
    """

    cs01: float | None
    index_delta: float | None
    correlation01: float | None
    correlation01_buckets: Sequence[CorrelationBucket] | None
    ir01: float | None
    recovery01: float | None
    names: Sequence[NameRisk]
    cs01_standard_error: float | None
    correlation01_standard_error: float | None
    ir01_standard_error: float | None
    recovery01_standard_error: float | None


def pool_risk(pricer: PoolPricer, base: PricedLegs, positions: PoolPositions) -> tuple[list[PoolRisk], list[Notice]]:
    """The risk of each contract, and what to know about it."""
    pool, payments, contracts = pricer.pool, pricer.payments, positions.bought.size
    if (rows := len(pool.entries) * contracts) > MAX_RISK_ROWS:
        message = f"entries times contracts is {rows:,}, above {MAX_RISK_ROWS:,}: ask for the risk of fewer contracts"
        raise LimitError(message, "risk")
    warnings: list[Notice] = []
    moves = Revaluations(pricer, base, positions, warnings)
    unseen = moves.unseen_defaults()
    raised, weights = pricer.setup.index.raised_names(payments.maturity, warnings)
    by_group, jumps, shares = moves.by_name(raised)
    name_cs01s = [
        estimates(weight * changes, share * unseen)
        for weight, changes, share in zip(weights, by_group, shares, strict=True)
    ]
    name_jumps = [estimates(jump) for jump in jumps]
    cs01 = estimates(moves.change(CS01)[0], unseen)
    correlation01 = estimates(moves.correlation(), unseen)
    recovery01 = estimates(moves.change(_RECOVERY01)[0], unseen)
    by_rates, curves = moves.change(IR01)
    ir01 = estimates(by_rates, moves.unseen_share(curves) * unseen)
    index_cs01 = _index_cs01(pricer, raised, weights)
    by_point, risks = moves.by_point(), []
    for contract, bought in enumerate(positions.bought.tolist()):
        total = cs01[contract][0]
        names = [
            NameRisk(
                id=entry.id,
                cs01=name_cs01s[group][contract][0],
                jump_to_default=name_jumps[group][contract][0] or 0.0,
                cs01_standard_error=name_cs01s[group][contract][1],
                jump_to_default_standard_error=name_jumps[group][contract][1],
            )
            for entry, group in zip(pool.entries, pool.groups.tolist(), strict=True)
        ]
        buckets = [
            CorrelationBucket(detachment=point.detachment, maturity=point.maturity, correlation01=changes[contract])
            for point, changes in by_point
        ]
        risk = PoolRisk(
            cs01=total,
            index_delta=total / bought / index_cs01 if total is not None and abs(index_cs01) > 1e-14 else None,
            correlation01=correlation01[contract][0],
            correlation01_buckets=buckets or None,
            ir01=ir01[contract][0],
            recovery01=recovery01[contract][0],
            names=names,
            cs01_standard_error=cs01[contract][1],
            correlation01_standard_error=correlation01[contract][1],
            ir01_standard_error=ir01[contract][1],
            recovery01_standard_error=recovery01[contract][1],
        )
        risks.append(risk)
    return risks, warnings


def _index_cs01(pricer: PoolPricer, raised: CurveSet, weights: FloatArray) -> float:
    """Return the CS01 of one unit of protection on the whole pool, at its par spread."""
    payments, today = pricer.payments, pricer.setup.index.underlying.today
    protection, annuity = today.legs(payments.schedule)
    clean_annuity = annuity - payments.schedule.accrued * payments.settlement_discount
    if clean_annuity <= 0:
        return 0.0
    changes = [
        name._replace(weight=sign * weight * name.weight)
        for curves, sign in ((raised, 1), (today, -1))
        for name, weight in zip(curves.names, np.nan_to_num(weights).tolist(), strict=True)
    ]
    more_protection, more_annuity = CurveSet(today.discount, changes).legs(payments.schedule)
    return more_protection - protection / clean_annuity * more_annuity
