"""Prices one interest rate swap, free of default."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

import numpy as np

from pricing.curves.indices import RateIndex
from pricing.dates.day_counts import days_at
from pricing.errors import InputError, Located
from pricing.fields import Form
from pricing.numerics import BASIS_POINT, FloatArray, IntArray
from pricing.rates.conventions import FixingRule
from pricing.rates.curve_checks import require_own_curves
from pricing.rates.fixings import apply_fixings
from pricing.rates.forward_buckets import ForwardBucket, forward_risk, quote_risk
from pricing.rates.leg_layout import Periods
from pricing.rates.market_warnings import swap_warnings
from pricing.rates.projection import Projection, project
from pricing.rates.published_rates import PublishedRates, fixing_history
from pricing.rates.rate_bounds import bounds_of, with_bounds
from pricing.rates.rate_curves import Bump, RateCurves, build_curves
from pricing.rates.swap_legs import SwapLegs, resolve_swaps
from pricing.rates.swaps import Swap, SwapMarket
from pricing.results import Diagnostics, Result


@dataclass(frozen=True, slots=True, kw_only=True)
class SwapCashFlow(Result):
    """One unpaid coupon."""

    leg: Annotated[Literal["fixed", "float"], "The leg that pays it."]
    index: Annotated[
        RateIndex | None,
        "The rate that a floating coupon pays: its name, `overnight`, or the frequency of the term legs that pay it.",
    ]
    fixing_date: Annotated[date | None, "When a term rate is fixed; dated trades only."]
    accrual_start: Annotated[date | None, "Start of the period; dated trades only."]
    accrual_end: Annotated[date | None, "End of the period, the next one's start; dated trades only."]
    payment_date: Annotated[date | None, "When the coupon is paid; dated trades only."]
    payment_time: Annotated[float, "When the coupon is paid, in ACT/365F years."]
    accrual_fraction: Annotated[float, "Length of the period, in years of its day count."]
    notional: Annotated[float, "The period's notional, in money."]
    rate: Annotated[float, "The fixed, known or forecast rate with any spread, floor or cap, as a decimal per year."]
    amount: Annotated[float, "The coupon, in money; positive if we receive it."]
    discount_factor: Annotated[float, "Value at the valuation date of 1 paid with the coupon."]
    value: Annotated[float, "Present value of the coupon, in money; positive if we receive it."]


@Form("SwapResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class SwapResult(Result):
    """The default-free price of a swap."""

    value: Annotated[float, "Dirty present value to `side` at the valuation date, in money."]
    par_rate: Annotated[float, "The fixed rate at which `value` is zero, as a decimal per year."]
    fixed_rate: Annotated[float, "The fixed rate that was priced, as a decimal per year."]
    dv01: Annotated[float, "Change in `value` per 1 bp rise in the quotes of every curve, in money."]
    ir01_buckets: Annotated[
        Sequence[ForwardBucket] | None, "With `risk`: the risk of `value` on the buckets of a CVA's rate risk."
    ] = None
    annuity: Annotated[float, "Present value of a fixed rate of 1 on the remaining periods, in money."]
    fixed_leg: Annotated[float, "Present value of the fixed leg, in money; positive if received."]
    float_leg: Annotated[float, "Present value of the floating leg, in money; positive if received."]
    basis_leg: Annotated[float | None, "Present value of a basis leg, in money; positive if received."]
    par_spread_bp: Annotated[float | None, "The basis leg's spread at which `value` is zero, in bp."]
    cash_flows: Annotated[Sequence[SwapCashFlow], "The unpaid coupons: the fixed or basis leg, then the floating leg."]
    diagnostics: Diagnostics


def price_swap(
    trade: Swap, market: SwapMarket, *, risk: Annotated[bool, "Whether to return `ir01_buckets`."] = False
) -> SwapResult:
    """Value a swap free of default, with its par rate, DV01 and unpaid cash flows; today's payments count as made."""
    legs = resolve_swaps([trade], [("trade",)], market.valuation_date)
    _require_live(legs)
    with Located("market"):
        curves = build_curves(market)
        require_own_curves([legs], market, curves)
        known_growth = apply_fixings(legs, PublishedRates(fixing_history(market.fixings, market.valuation_date)))

    def projected(curves: RateCurves, fixed_rates: FloatArray | None) -> Projection:
        with Located("market"):
            projection = project(legs, known_growth, curves, fixed_rates)
        with Located("trade"):
            return _bounded(projection) if trade.is_bounded else projection

    def bumped_value(bump: Bump) -> float:
        with Located("market"):
            bumped = build_curves(market, bump)
        return float(projected(bumped, base.fixed_rates).values[0])

    base = projected(curves, None)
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
        dv01=quote_risk(bumped_value),
        ir01_buckets=forward_risk(bumped_value, legs.last_time) if risk else None,
        annuity=annuity,
        fixed_leg=0.0 if trade.basis_leg else -sign * float(base.fixed_values[0]),
        float_leg=float_value,
        basis_leg=value - float_value if trade.basis_leg else None,
        par_spread_bp=par_rate / BASIS_POINT if trade.basis_leg else None,
        cash_flows=[*first_leg, *_float_flows(base, own, legs.floating.spread[own], sign * base.float_amounts[own])],
        diagnostics=Diagnostics(method="discounted_cash_flows", warnings=swap_warnings(market, base)),
    )


def _require_live(legs: SwapLegs) -> None:
    if legs.is_live[0]:
        return
    if legs.is_fra[0]:
        message = "an FRA is settled at its start, which is not after the valuation date: start later"
        raise InputError(message, "trade", "start")
    message = f"a swap that ends on {legs.terms[0].swap.maturity} has no payment after the valuation date: end later"
    raise InputError(message, "trade", "maturity")


def _bounded(projection: Projection) -> Projection:
    if any(bound.years.any() and not bound.swap.quoted_field for bound in bounds_of(projection, 0)):
        message = "a floor or a cap is an option: send its normal_volatility or black_volatility"
        raise InputError(f"{message}, or price the swap in a model at /v1/trades/price", "normal_volatility")
    return with_bounds(projection)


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
