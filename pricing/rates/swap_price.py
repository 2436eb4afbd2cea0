"""Prices one interest rate swap, free of default."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from pricing.curves.indices import RateIndex
from pricing.dates.day_counts import days_at
from pricing.errors import InputError, Located, Notice
from pricing.numerics import BASIS_POINT, FloatArray, IntArray
from pricing.rates.conventions import FixingRule
from pricing.rates.fixings import apply_fixings
from pricing.rates.market_warnings import swap_warnings
from pricing.rates.projection import Projection, project
from pricing.rates.rate_curves import build_curves
from pricing.rates.swap_legs import Periods, SwapLegs, resolve_swaps
from pricing.rates.swaps import Swap, SwapMarket
from pricing.results import Result


@dataclass(frozen=True, slots=True, kw_only=True)
class SwapCashFlow(Result):
    """One unpaid coupon. `amount` and `value` are money, positive if received; an idealised swap has no dates."""

    leg: Literal["fixed", "float"]
    index: RateIndex | None
    fixing_date: date | None
    accrual_start: date | None
    accrual_end: date | None
    payment_date: date | None
    payment_time: float
    accrual_fraction: float
    notional: float
    rate: float
    amount: float
    discount_factor: float
    value: float


@dataclass(frozen=True, slots=True)
class SwapDiagnostics(Result):
    """How a swap was priced."""

    method: str
    warnings: Sequence[Notice]


@dataclass(frozen=True, slots=True, kw_only=True)
class SwapResult(Result):
    """Present values are dirty, in money and signed for the trade's side; the legs add up to `value`.

    `dv01` is the change in `value` when the quotes of every curve rise 1 bp, as a central difference. `annuity` is
    the unsigned value of a fixed rate of 1. On a basis swap the rates and the annuity are those of the basis leg's
    spread.
    """

    value: float
    par_rate: float
    fixed_rate: float
    dv01: float
    annuity: float
    fixed_leg: float
    float_leg: float
    basis_leg: float | None
    par_spread_bp: float | None
    cash_flows: Sequence[SwapCashFlow]
    diagnostics: SwapDiagnostics


def price_swap(trade: Swap, market: SwapMarket) -> SwapResult:
    """Value, par rate, DV01 and the unpaid cash flows. A payment on the valuation date counts as made."""
    legs = resolve_swaps([trade], [("trade",)], market.valuation_date)
    with Located("market"):
        known_growth = apply_fixings(legs, market.fixings)
        base = project(legs, known_growth, build_curves(market))
        up = project(legs, known_growth, build_curves(market, lambda q: q.shifted(BASIS_POINT)), base.fixed_rates)
        down = project(legs, known_growth, build_curves(market, lambda q: q.shifted(-BASIS_POINT)), base.fixed_rates)
    sign, annuity, value = float(legs.signs[0]), float(base.annuities[0]), float(base.values[0])
    if annuity <= 0:
        raise InputError("nothing accrues on the fixed leg, so there is no par rate: check the notionals", "trade")
    rows = np.arange(legs.floating.swap.size)
    own, basis = np.split(rows, [rows.size - (legs.fixed.swap.size if trade.basis_leg else 0)])
    float_value = sign * float((base.float_amounts * base.float_discounts)[own].sum())
    par_rate = float(base.float_values[0]) / annuity
    rates = base.fixed_rates[0] + legs.fixed.spread
    if trade.basis_leg:
        amounts = sign * (base.float_amounts[basis] - base.fixed_amounts)
        first_leg = _float_flows(base, basis, rates, amounts)
    else:
        first_leg = _cash_flows(legs, legs.fixed, None, rates, -sign * base.fixed_amounts, base.fixed_discounts)
    return SwapResult(
        value=value,
        par_rate=par_rate,
        fixed_rate=float(base.fixed_rates[0]),
        dv01=float(up.values[0] - down.values[0]) / 2,
        annuity=annuity,
        fixed_leg=0.0 if trade.basis_leg else -sign * float(base.fixed_values[0]),
        float_leg=float_value,
        basis_leg=value - float_value if trade.basis_leg else None,
        par_spread_bp=par_rate / BASIS_POINT if trade.basis_leg else None,
        cash_flows=[*first_leg, *_float_flows(base, own, legs.floating.spread[own], sign * base.float_amounts[own])],
        diagnostics=SwapDiagnostics("discounted_cash_flows", swap_warnings(market, base)),
    )


def _float_flows(base: Projection, rows: IntArray, spreads: FloatArray, amounts: FloatArray) -> list[SwapCashFlow]:
    if not rows.size:
        return []
    legs, periods = base.legs, base.legs.floating.take(rows)
    rates = (base.growth[rows] - 1) / np.where(periods.accrual > 0, periods.accrual, np.inf) + spreads
    return _cash_flows(legs, periods, legs.rules[periods.rule[0]], rates, amounts, base.float_discounts[rows])


def _cash_flows(
    legs: SwapLegs,
    periods: Periods,
    rule: FixingRule | None,
    rates: FloatArray,
    amounts: FloatArray,
    discounts: FloatArray,
) -> list[SwapCashFlow]:
    """List the coupons of one leg, which floats if it has a `rule`."""

    def dates(times: FloatArray, applies: bool = True) -> Sequence[date | None]:
        return days_at(times, legs.valuation_date).tolist() if legs.is_dated[0] and applies else [None] * times.size

    fixings = dates(periods.fixing, rule is not None and not rule.night_basis)
    starts, ends, payments = dates(periods.start), dates(periods.end), dates(periods.payment)
    numbers = np.array((periods.payment, periods.accrual, np.abs(periods.notional), rates, amounts, discounts))
    return [
        SwapCashFlow(
            leg="float" if rule else "fixed",
            index=rule.rate_index if rule else None,
            fixing_date=fixings[row],
            accrual_start=starts[row],
            accrual_end=ends[row],
            payment_date=payments[row],
            payment_time=time,
            accrual_fraction=accrual,
            notional=notional,
            rate=rate,
            amount=amount,
            discount_factor=discount,
            value=amount * discount,
        )
        for row, (time, accrual, notional, rate, amount, discount) in enumerate(numbers.T.tolist())
    ]
