"""Sensitivities of tranches and baskets, each a change in `value` at a fixed coupon."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Annotated

from pricing.dates.terms import Term
from pricing.errors import LimitError, Notice
from pricing.market.risk import CS01, IR01, known, recovery_shift
from pricing.multi_name.valuation.positions import PoolPositions, estimates
from pricing.multi_name.valuation.pricer import PoolPricer, PricedLegs
from pricing.multi_name.valuation.revaluations import Revaluations
from pricing.results import Result

MAX_RISK_ROWS = 100_000

RECOVERY_STEP = 0.005
"""A finite pool's value has a corner wherever a number of defaults meets a strike, so a slope would be no use."""


StandardError = Annotated[float | None, "The standard error of the figure so named, in money; simulations only."]
Correlation01 = Annotated[float | None, "Change when every correlation rises 0.01, in money; absent if there are none."]
IndexDelta = Annotated[float | None, "Notional of the whole pool with the same CS01, as a multiple of the contract's."]


@dataclass(frozen=True, slots=True, kw_only=True)
class NameRisk(Result):
    """The risk to one name of a pool's entry."""

    id: Annotated[str | None, "The entry's `id`, if it has one."]
    cs01: Annotated[float | None, "Change in `value` when this name's spreads rise 1 bp, in money."]
    jump_to_default: Annotated[
        float, "Change in `value` if this name defaults today, with the loss and accrued that are paid, in money."
    ]
    cs01_standard_error: StandardError
    jump_to_default_standard_error: StandardError


@dataclass(frozen=True, slots=True, kw_only=True)
class CorrelationBucket(Result):
    """The risk to one point of a base correlation curve."""

    detachment: Annotated[float, "The point's detachment, as a decimal share of the original pool."]
    maturity: Annotated[Term | None, "The point's maturity, if it has one."]
    correlation01: Annotated[float, "Change in `value` when this correlation rises 0.01, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolRisk(Result):
    """Changes in `value` at a fixed coupon. A number that no curve supports is absent, and a warning says why."""

    cs01: Annotated[float | None, "Change when the index's `quotes`, or else all names' spreads, rise 1 bp, in money."]
    index_delta: IndexDelta
    correlation01: Correlation01
    correlation01_buckets: Annotated[
        Sequence[CorrelationBucket] | None,
        "The risk to each point of a base correlation curve, in the request's order.",
    ]
    ir01: Annotated[float | None, "Change when all rates rise 1 bp, with credit quotes held, in money."]
    recovery01: Annotated[float | None, "Change when every recovery in `pool` rises 0.01, with quotes held, in money."]
    names: Annotated[Sequence[NameRisk], "The risk to one name of each entry, in the pool's order."]
    cs01_standard_error: StandardError
    correlation01_standard_error: StandardError
    ir01_standard_error: StandardError
    recovery01_standard_error: StandardError


def pool_risk(pricer: PoolPricer, base: PricedLegs, positions: PoolPositions) -> tuple[list[PoolRisk], list[Notice]]:
    """Return the risk of each contract, and what to know about it."""
    pool, payments, contracts = pricer.pool, pricer.payments, positions.bought.size
    if (rows := len(pool.entries) * contracts) > MAX_RISK_ROWS:
        message = f"entries times contracts is {rows:,}, above {MAX_RISK_ROWS:,}: ask for the risk of fewer contracts"
        raise LimitError(message, "risk")
    warnings: list[Notice] = []
    revaluations = Revaluations(pricer, base, positions, warnings)
    moved = cache(partial(pricer.setup.index.underlying.moved, horizon=payments.maturity))
    unseen = revaluations.unseen_defaults()
    raised, weights = pricer.setup.index.raised_names(payments.maturity, warnings)
    by_group, jumps, shares = revaluations.by_name(raised)
    name_cs01s = [
        estimates(weight * changes, share * unseen)
        for weight, changes, share in zip(weights, by_group, shares, strict=True)
    ]
    name_jumps = [estimates(jump) for jump in jumps]
    by_spreads = revaluations.change(CS01, moved)[0]
    cs01, deltas = estimates(by_spreads, unseen), revaluations.index_deltas(by_spreads.mean(axis=0), moved).tolist()
    correlation01 = estimates(revaluations.correlation(), unseen)
    recovery01 = estimates(revaluations.change(recovery_shift(RECOVERY_STEP), moved)[0], unseen)
    by_rates, curves = revaluations.change(IR01, moved)
    ir01 = estimates(by_rates, revaluations.unseen_share(curves) * unseen)
    by_point, risks = revaluations.by_point(), []
    for contract in range(contracts):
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
            cs01=cs01[contract][0],
            index_delta=known(deltas[contract]),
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
