"""The standardised approach to counterparty credit risk, for interest rate and FX trades.

Paragraph numbers are those of chapter CRE52 of the Basel Framework.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np

from pricing.numerics import FloatArray
from pricing.results import Result

HedgingSetKind = Literal["interest_rate", "basis", "fx"]

ALPHA = 1.4
SUPERVISORY_RATE = 0.05
BUSINESS_DAYS_PER_YEAR = 250
RATE_VOLATILITY, FX_VOLATILITY = 0.5, 0.15
"""Of an option's supervisory delta (52.72)."""

_FACTORS = {"interest_rate": 0.005, "basis": 0.0025, "fx": 0.04}
"""52.57, 52.46 and 52.59."""
_BUCKET_CORRELATIONS = np.array(((1.0, 0.7, 0.3), (0.7, 1.0, 0.7), (0.3, 0.7, 1.0)))
"""Of the buckets of rate trades (52.57)."""
_LEAST_YEARS = 10 / BUSINESS_DAYS_PER_YEAR
"""Of a supervisory duration and of a maturity (52.34, 52.48)."""
_MULTIPLIER_FLOOR = 0.05
_MARGINED_SCALE = 1.5
"""52.23 and 52.52."""


class RiskPosition(NamedTuple):
    """A trade or a caplet. `amount` is its notional in the reporting currency times its supervisory delta.

    `start` and `end` bound the period that a rate trade refers to, and the trade is active until `maturity` (52.31).
    A rate trade's `bucket` is 0 if it ends within a year, 1 in one to five years, and 2 later (52.57).
    """

    kind: HedgingSetKind
    hedging_set: str
    amount: float
    start: float
    end: float
    maturity: float
    bucket: int = 0


@dataclass(frozen=True, slots=True)
class HedgingSetAddOn(Result):
    """Trades that offset each other."""

    kind: Annotated[HedgingSetKind, "Rate trades in one currency, basis swaps on one basis, or one FX pair."]
    name: Annotated[str, "The currency, the currency and its two rates, or the pair."]
    effective_notional: Annotated[float, "After deltas, durations, maturity factors and offsets, in money."]
    add_on: Annotated[float, "The effective notional times the supervisory factor, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class SaCcrExposure(Result):
    """The exposure by the standardised approach, on one basis."""

    exposure_at_default: Annotated[float, "1.4 × (replacement cost + potential future exposure), in money."]
    replacement_cost: Annotated[float, "The loss at a default today, or at the largest uncalled one, in money."]
    potential_future_exposure: Annotated[float, "`multiplier` × `add_on`, in money."]
    multiplier: Annotated[float, "From 0.05 to 1: below 1 where collateral exceeds the value."]
    add_on: Annotated[float, "The sum over the hedging sets, in money."]
    hedging_sets: Annotated[Sequence[HedgingSetAddOn], "The add-on by hedging set."]
    margin_period_business_days: Annotated[int | None, "After Basel's floors; margined only."]


def option_delta(log_moneyness: float, volatility: float, expiry: float, is_call: bool) -> float:
    """The supervisory delta of a bought option (52.40); `log_moneyness` is ln(P/K).

    An option that has expired counts in full if it is in the money.
    """
    deviation, sign = volatility * math.sqrt(max(expiry, 1e-12)), 1.0 if is_call else -1.0
    return sign * math.erfc(-sign * (log_moneyness / deviation + deviation / 2) / math.sqrt(2)) / 2


def exposure(
    positions: Sequence[RiskPosition], uncovered: float, uncalled: float = 0.0, margin_period: int | None = None
) -> SaCcrExposure:
    """Compute the exposure at default, which is margined if there is a `margin_period` in business days.

    `uncovered` is the value less all collateral held. `uncalled` is the largest exposure that brings no margin call:
    the threshold and the minimum transfer, less the independent amount.
    """
    members: dict[tuple[HedgingSetKind, str], list[tuple[float, ...]]] = {}
    for position in positions:
        members.setdefault((position.kind, position.hedging_set), []).append(position[2:])
    hedging_sets = [_add_on(*key, np.array(rows).T, margin_period) for key, rows in members.items()]
    add_on = math.fsum(hedging_set.add_on for hedging_set in hedging_sets)
    replacement_cost, factor = max(uncovered, uncalled, 0.0), multiplier(uncovered, add_on)
    return SaCcrExposure(
        exposure_at_default=ALPHA * (replacement_cost + factor * add_on),
        replacement_cost=replacement_cost,
        potential_future_exposure=factor * add_on,
        multiplier=factor,
        add_on=add_on,
        hedging_sets=hedging_sets,
        margin_period_business_days=margin_period,
    )


def multiplier(uncovered: float, add_on: float) -> float:
    """What excess collateral or a negative value leaves of the add-on (52.23)."""
    if uncovered >= 0:
        return 1.0
    room = 1 - _MULTIPLIER_FLOOR
    return _MULTIPLIER_FLOOR + (room * math.exp(uncovered / (2 * room * add_on)) if add_on else 0.0)


def _add_on(kind: HedgingSetKind, name: str, columns: FloatArray, margin_period: int | None) -> HedgingSetAddOn:
    amounts, starts, ends, maturities, buckets = columns
    if margin_period is None:
        amounts = amounts * np.sqrt(maturities.clip(_LEAST_YEARS, 1.0))
    else:
        amounts = amounts * _MARGINED_SCALE * math.sqrt(margin_period / BUSINESS_DAYS_PER_YEAR)
    if kind == "fx":
        notional = abs(float(amounts.sum()))
    else:
        first, last = (np.exp(-SUPERVISORY_RATE * times.clip(min=0)) for times in (starts, ends))
        durations = ((first - last) / SUPERVISORY_RATE).clip(min=_LEAST_YEARS)
        sums = np.bincount(buckets.astype(np.int64), amounts * durations, 3)
        notional = math.sqrt(sums @ _BUCKET_CORRELATIONS @ sums)
    return HedgingSetAddOn(kind, name, notional, _FACTORS[kind] * notional)
