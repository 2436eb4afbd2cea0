"""Fits piecewise-constant volatility to swaptions.

A swaption's price depends on σ only through the variance y at its expiry, so each expiry is fitted in turn.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from itertools import groupby
from typing import Annotated

import numpy as np
from annotated_types import Len
from scipy.optimize import minimize_scalar

from pricing.checks import require_positive
from pricing.curves.discount_quotes import Rate
from pricing.dates.calendars import as_date, as_days
from pricing.dates.terms import Tenor, Term, parse_term, require_valuation_date, year_fraction
from pricing.errors import CalibrationError, InputError, Located, Notice
from pricing.fields import Form
from pricing.numerics import BASIS_POINT, Checkpoint, FloatArray, never_stop
from pricing.rates.conventions import swap_calendar, swap_spot
from pricing.rates.curve_checks import require_own_curves
from pricing.rates.fixings import apply_fixings
from pricing.rates.market_warnings import swap_warnings
from pricing.rates.netted_flows import decompose
from pricing.rates.option_formulas import (
    bachelier_time_value,
    bond_option_value,
    find_root,
    implied_deviation,
    quoted_payoffs,
)
from pricing.rates.projection import project
from pricing.rates.published_rates import PublishedRates, fixing_history
from pricing.rates.quoted_volatility import (
    MAX_BLACK_VOLATILITY,
    MIN_BLACK_VOLATILITY,
    QuotedVolatility,
    check_quote,
    quote_warning,
)
from pricing.rates.rate_curves import build_curves
from pricing.rates.rate_model import (
    MAX_VOLATILITY,
    MAX_VOLATILITY_POINTS,
    RateModel,
    VolatilityPoint,
    decayed_span,
    duration,
)
from pricing.rates.swap_legs import resolve_swaps
from pricing.rates.swaps import Swap, SwapConventions, SwapMarket
from pricing.results import Diagnostics, Result

_MAX_LOADING = 20.0
_MAX_MONEYNESS = 7.0
_POOR_FIT = 1 * BASIS_POINT
_MOST_LIKELY_REVERSION = 1.0
"""Above it a shock to rates halves within eight months."""


@dataclass(frozen=True, kw_only=True)
class SwaptionQuote(QuotedVolatility, SwapConventions):
    """A European swaption's normal or Black volatility, and the conventions of its swap."""

    expiry: Annotated[Term, "When the option expires. The swap starts spot after it."]
    tenor: Annotated[
        Term, "The swap's length as a tenor, or its maturity date; a number of years if the expiry is one."
    ]
    strike: Annotated[Rate | None, "Strike rate, as a decimal; at the money if absent."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class SwaptionFit(Result):
    """How the model prices one quote."""

    expiry: Annotated[Term, "The expiry, as sent."]
    tenor: Annotated[Term, "The tenor, as sent."]
    expiry_time: Annotated[float, "Curve time of the expiry, in ACT/365F years."]
    forward_rate: Annotated[float, "Par rate of the swap, as a decimal per year."]
    strike: Annotated[float, "Strike rate, as a decimal per year."]
    normal_volatility: Annotated[float, "The quote, or the normal volatility of its price, as a decimal per √year."]
    model_black_volatility: Annotated[float | None, "For a Black quote, that of the model's price."] = None
    model_volatility: Annotated[float, "Normal volatility of the model's price, as a decimal per √year."]
    residual: Annotated[float, "`model_volatility` − `normal_volatility`, as a decimal per √year."]
    market_price: Annotated[float, "Present value of the payer swaption at the quote, per unit of notional."]
    model_price: Annotated[float, "Present value of the payer swaption in the model, per unit of notional."]


@Form("SwaptionCalibrationDiagnostics")
@dataclass(frozen=True, slots=True, kw_only=True)
class CalibrationDiagnostics(Diagnostics):
    """How the model was fitted."""

    max_residual: Annotated[float, "The largest absolute residual, as a decimal per √year."]


@Form(without=("volatility",))
@dataclass(frozen=True, slots=True, kw_only=True)
class FittedRateModel(RateModel):
    """A `model` that the CVA route accepts as it is."""

    volatilities: Annotated[
        Sequence[Annotated[VolatilityPoint, Form(result_name="FittedVolatility")]],
        "One for each expiry, ascending; the last extends.",
    ] = ()


@Form("SwaptionCalibrationResponse")
@dataclass(frozen=True, slots=True)
class VolatilityCalibration(Result):
    """The fitted model and its residuals."""

    model: FittedRateModel
    swaptions: Annotated[Sequence[SwaptionFit], "The fit of each quote, in request order."]
    diagnostics: CalibrationDiagnostics


@dataclass(frozen=True, slots=True, eq=False)
class _Option:
    """The out-of-the-money side of a quote, as bonds with present values `weights` and durations B from expiry."""

    position: int
    quote: SwaptionQuote
    normal_volatility: float
    expiry: Term
    time: float
    forward: float
    strike: float
    annuity: float
    weights: FloatArray
    durations: FloatArray

    def model_volatility(self, variance: float) -> float:
        """The normal volatility of the model's price."""
        price = bond_option_value(self.weights, self.durations * math.sqrt(variance))
        return implied_deviation(price / self.annuity, abs(self.forward - self.strike)) / math.sqrt(self.time)

    def payer_price(self, volatility: float) -> float:
        """The payer's price per unit of notional at a normal volatility, by Bachelier's formula."""
        time_value = bachelier_time_value(abs(self.forward - self.strike), volatility * math.sqrt(self.time))
        return self.annuity * (time_value + max(self.forward - self.strike, 0.0))

    def as_quoted(self, volatility: float) -> float:
        """A normal volatility in the terms of the quote; the largest Black volatility if none gives its price."""
        if not self.quote.black_volatility:
            return volatility

        def miss(black: float) -> float:
            quote = replace(self.quote, black_volatility=black)
            return _normal_volatility(quote, self.forward, self.strike, self.time) - volatility

        low, high = MIN_BLACK_VOLATILITY, MAX_BLACK_VOLATILITY
        return low if miss(low) >= 0 else high if miss(high) <= 0 else find_root(miss, low, high)


def calibrate_volatility(
    swaptions: Annotated[Sequence[SwaptionQuote], Len(1, MAX_VOLATILITY_POINTS), "Quotes, in any order."],
    market: Annotated[
        SwapMarket, Form("RateCurvesMarket", description="Discount and forward curves.", without=("fixings",))
    ],
    model: Annotated[
        RateModel,
        Form("RateModelForm", without=("volatility", "volatilities")),
        "The model; its mean reversion is kept as given.",
    ],
    *,
    checkpoint: Checkpoint = never_stop,
) -> VolatilityCalibration:
    """Fit piecewise-constant Hull-White volatility to swaption quotes, for use as the CVA's `model`.

    There is one σ up to each expiry, which is exact for one quote, and the least squares fit for several.
    """
    with Located("model"):
        if model.volatility is not None or model.volatilities:
            raise InputError("the volatility is what is fitted: leave it out", "volatility")
    options, warnings = _options(swaptions, market, model.mean_reversion)
    fits: dict[int, SwaptionFit] = {}
    points, variance, since = [], 0.0, 0.0
    for time, group in groupby(sorted(options, key=lambda option: option.time), key=lambda option: option.time):
        together = list(group)
        carried = variance * math.exp(-2 * model.mean_reversion * (time - since))
        growth = duration(2 * model.mean_reversion, time - since)
        volatility = _fit_step(together, carried, growth, checkpoint)
        variance, since = carried + volatility**2 * growth, time
        points.append(VolatilityPoint(together[0].expiry, volatility))
        fits |= {option.position: _report(option, variance) for option in together}
    worst = max(abs(fit.residual) for fit in fits.values())
    if worst > _POOR_FIT:
        message = f"one σ per expiry misses a quote by {worst / BASIS_POINT:.1f} bp of normal volatility"
        warnings.append(Notice("poor_fit", f"{message}: try another mean reversion, or one quote an expiry"))
    return VolatilityCalibration(
        model=FittedRateModel(type=model.type, mean_reversion=model.mean_reversion, volatilities=points),
        swaptions=[fits[position] for position in range(len(swaptions))],
        diagnostics=CalibrationDiagnostics(
            method="bootstrap" if len(points) == len(fits) else "least_squares", warnings=warnings, max_residual=worst
        ),
    )


def _options(
    quotes: Sequence[SwaptionQuote], market: SwapMarket, mean_reversion: float
) -> tuple[list[_Option], list[Notice]]:
    paths, underlyings = [("swaptions", position) for position in range(len(quotes))], []
    for quote, path in zip(quotes, paths, strict=True):
        with Located(*path):
            underlyings.append(_underlying(quote, market.valuation_date))
    try:
        legs = resolve_swaps([swap for swap, _, _ in underlyings], paths, market.valuation_date)
    except InputError as error:
        error.path = tuple({"maturity": "tenor", "start": "expiry"}.get(str(key), key) for key in error.path)
        raise
    with Located("market"):
        curves = build_curves(market)
        require_own_curves([legs], market, curves)
        no_fixings = PublishedRates(fixing_history((), market.valuation_date))
        projection = project(legs, apply_fixings(legs, no_fixings), curves)
    options = []
    for position, holdings in enumerate(decompose(projection).each_swap(len(quotes))):
        _, expiry, time = underlyings[position]
        quote, annuity = quotes[position], float(projection.annuities[position])
        if annuity <= 0:
            raise InputError(f"nothing accrues over {quote.tenor}: send a longer tenor", *paths[position], "tenor")
        forward, strike = float(projection.float_values[position] / annuity), float(projection.fixed_rates[position])
        with Located(*paths[position]):
            volatility = _normal_volatility(quote, forward, strike, time)
        if abs(forward - strike) >= _MAX_MONEYNESS * volatility * math.sqrt(time):
            message = f"found {strike:g}, so far from the forward rate {forward:.6g} that the option has no time value"
            raise InputError(f"{message}: send a nearer strike, as a decimal", *paths[position], "strike")
        times, slots = np.unique(holdings.bond_times, return_inverse=True)
        weights = np.bincount(slots, holdings.bond_weights).astype(np.float64) * (1.0 if strike >= forward else -1.0)
        durations = decayed_span(mean_reversion, times - time)
        options.append(_Option(position, quote, volatility, expiry, time, forward, strike, annuity, weights, durations))
    return options, swap_warnings(market, projection) + _unit_warnings(quotes, mean_reversion)


def _normal_volatility(quote: SwaptionQuote, forward: float, strike: float, time: float) -> float:
    """The quote, or the normal volatility that gives the price of a Black one."""
    if quote.normal_volatility:
        return quote.normal_volatility
    time_value = float(quoted_payoffs(quote, 1.0 if strike >= forward else -1.0, forward, strike, time))
    return implied_deviation(time_value, abs(forward - strike)) / math.sqrt(time)


def _unit_warnings(quotes: Sequence[SwaptionQuote], mean_reversion: float) -> list[Notice]:
    warnings = list(dict.fromkeys(filter(None, map(quote_warning, quotes))))
    if abs(mean_reversion) >= _MOST_LIKELY_REVERSION:
        message = f"a mean_reversion of {mean_reversion:g} a year was kept: if that is in per cent, send"
        warnings.append(Notice("suspicious_unit", f"{message} {mean_reversion / 100:g}"))
    return warnings


def _underlying(quote: SwaptionQuote, valuation_date: date | None) -> tuple[Swap, Term, float]:
    """The payer swap, and the expiry as an exact term and in curve time."""
    check_quote(quote)
    if not quote.quoted_field:
        raise InputError("found no volatility: send this, such as 0.008, or black_volatility", "normal_volatility")
    with Located("expiry"):
        expiry = parse_term(quote.expiry)
    with Located("tenor"):
        if isinstance(length := parse_term(quote.tenor), float) != isinstance(expiry, float):
            raise InputError(f"found {quote.tenor} after an expiry of {quote.expiry}: send both as numbers, or neither")
    start: Term
    if isinstance(expiry, float):
        assert isinstance(length, float)
        require_positive(length, "tenor")
        start = time = expiry
        maturity: Term = expiry + length
    else:
        calendar = swap_calendar(quote)
        with Located("expiry"):
            today = require_valuation_date(valuation_date, quote.expiry)
            unadjusted = expiry.after(today) if isinstance(expiry, Tenor) else expiry
            expiry = as_date(calendar.modified_following(as_days(unadjusted)))
        start, maturity, time = swap_spot(quote, expiry, calendar), quote.tenor, year_fraction(today, expiry)
    if time < 1e-3:
        raise InputError(f"found {quote.expiry}, but an expiry must be at least a day away", "expiry")
    terms = {field.name: getattr(quote, field.name) for field in fields(SwapConventions)}
    terms["spot_days"] = None  # the start holds it
    return Swap(side="pay_fixed", start=start, maturity=maturity, fixed_rate=quote.strike, **terms), expiry, time


def _fit_step(options: Sequence[_Option], carried: float, growth: float, checkpoint: Checkpoint) -> float:
    """The σ that adds σ²·growth to the variance `carried` from earlier steps."""

    def miss(option: _Option, volatility: float) -> float:
        return option.model_volatility(carried + volatility**2 * growth) - option.normal_volatility

    room = (_MAX_LOADING / max(option.durations.max() for option in options)) ** 2 - carried
    if room <= 0:
        message = f"bond prices at {options[0].quote.expiry} would vary beyond floating point: raise the mean reversion"
        raise CalibrationError(message, "model", "mean_reversion")
    most = min(MAX_VOLATILITY, math.sqrt(room / growth))

    def alone(option: _Option) -> float:
        checkpoint()
        low_miss, high_miss = miss(option, 0.0), miss(option, most)
        if low_miss < 0 < high_miss:
            return find_root(lambda volatility: miss(option, volatility), 0.0, most)
        if len(options) > 1 or 0 <= low_miss < 1e-10:
            return 0.0 if low_miss >= 0 else most
        quoted, low, high = (option.as_quoted(option.normal_volatility + by) for by in (0.0, low_miss, high_miss))
        raise CalibrationError(
            f"no σ from 0 to {most:.3g} fits {quoted:g} at {option.quote.expiry} after the earlier expiries: send a "
            f"value from {low:.6g} to {high:.6g}, or try another mean reversion",
            *("swaptions", option.position, str(option.quote.quoted_field)),
        )

    def squares(volatility: float) -> float:
        checkpoint()
        return sum(miss(option, volatility) ** 2 for option in options)

    exact = [alone(option) for option in options]
    if max(exact) - min(exact) < 1e-12:
        return exact[0]
    return float(minimize_scalar(squares, bounds=(min(exact), max(exact)), options={"xatol": 1e-10}).x)


def _report(option: _Option, variance: float) -> SwaptionFit:
    quote, volatility = option.quote, option.model_volatility(variance)
    return SwaptionFit(
        expiry=quote.expiry,
        tenor=quote.tenor,
        expiry_time=option.time,
        forward_rate=option.forward,
        strike=option.strike,
        normal_volatility=option.normal_volatility,
        model_black_volatility=option.as_quoted(volatility) if quote.black_volatility else None,
        model_volatility=volatility,
        residual=volatility - option.normal_volatility,
        market_price=option.payer_price(option.normal_volatility),
        model_price=option.payer_price(volatility),
    )
