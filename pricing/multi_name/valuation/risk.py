"""Sensitivities of tranches and baskets, each a change in `value` at a fixed coupon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from pricing.credit.bumps import SpreadBump, spread_bump
from pricing.credit.cds_legs import unit_legs
from pricing.credit.quotes import CurveContext
from pricing.dates.terms import Term
from pricing.errors import LimitError, Notice
from pricing.multi_name.pool.names import BuiltPool
from pricing.multi_name.pool.payments import ANNUITY, PROTECTION, Payments
from pricing.multi_name.valuation.positions import PoolPositions, estimates
from pricing.multi_name.valuation.pricer import PoolPricer, PricedLegs
from pricing.multi_name.valuation.revaluations import Revaluations
from pricing.numerics import FloatArray
from pricing.results import Result

MAX_RISK_ROWS = 100_000

_Estimate = tuple[float | None, float | None]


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
    warnings: dict[str, Notice] = {}
    bumps = _spread_bumps(pool, pricer.setup.context, payments.maturity, warnings)
    moves = Revaluations(pricer, base, positions, warnings)
    by_group, jumps, name_shares = moves.by_name(bumps)
    unseen, missing = moves.unseen_defaults(), cast(list[_Estimate], [(None, None)] * contracts)

    def estimated(changes: FloatArray | None, further_error: FloatArray | float) -> Sequence[_Estimate]:
        return missing if changes is None else estimates(changes, further_error)

    cs01, correlation01, recovery01 = (
        estimated(changes, unseen)
        for changes in (moves.parallel(bumps, by_group), moves.correlation(), moves.recovery())
    )
    by_rates, rates_share = moves.rates()
    ir01 = estimated(by_rates, rates_share * unseen)
    name_cs01s = [estimated(changes, share * unseen) for changes, share in zip(by_group, name_shares, strict=True)]
    name_jumps, index_cs01 = [estimates(jump) for jump in jumps], _index_cs01(pool, bumps, payments)
    by_point, risks = moves.by_point(), []
    for contract, bought in enumerate(positions.bought.tolist()):
        total = cs01[contract][0]
        names = [
            NameRisk(
                id=entry.id,
                cs01=name_cs01s[group][contract][0],
                jump_to_default=name_jumps[group][contract][0],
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
    return risks, list(warnings.values())


def _spread_bumps(
    pool: BuiltPool, context: CurveContext, maturity: float, warnings: dict[str, Notice]
) -> list[SpreadBump]:
    bumps = []
    for entry, built in zip(pool.firsts.tolist(), pool.built, strict=True):
        context.checkpoint()
        fitted = built.fitted(pool.entries[entry].credit_curve, context)
        bumps.append(spread_bump(fitted, context.discount, horizon=maturity))
        if notice := bumps[-1].warning:
            warnings.setdefault(notice.code, Notice(notice.code, f"/pool/{entry}: {notice.message}"))
    return bumps


def _index_cs01(pool: BuiltPool, bumps: Sequence[SpreadBump], payments: Payments) -> float:
    """The CS01 of one unit of protection on the whole pool, at its par spread."""
    shares = pool.notionals * pool.counts / pool.notional
    before, after = (
        np.array([unit_legs(payments.schedule, payments.discount, curve) for curve in curves]).T
        for curves in (pool.curves, [bump.curve or curve for bump, curve in zip(bumps, pool.curves, strict=True)])
    )
    legs = (before * shares).sum(axis=1, keepdims=True)
    change = ((after - before) * shares * [bump.scale for bump in bumps]).sum(axis=1)
    annuity = float(payments.clean_annuity(legs)[0])
    return float(change[PROTECTION] - legs[PROTECTION, 0] / annuity * change[ANNUITY]) if annuity > 0 else 0.0
