"""Fits piecewise-constant FX volatility to the implied volatilities of options at the money.

The variance of a forward FX rate is that of the two currencies' bonds, plus σ²·Δt and a term linear in σ for each
step of the spot rate's volatility. So each expiry's σ is a root of a quadratic. See docs/fx-calibration.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

import numpy as np
from annotated_types import Interval, Len

from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.model import MultiCurrencyModel, resolve_joint_model
from pricing.counterparty.cva_warnings import joint_model_warnings
from pricing.counterparty.trades.fx_options import LEAST_LIKELY_FX_QUOTE
from pricing.dates.terms import DAYS_PER_YEAR, Term, ValuationDate, settle_date_field, term_time
from pricing.errors import CalibrationError, InputError, Located, Notice
from pricing.fields import Currency, Form
from pricing.numerics import Checkpoint, FloatArray, never_stop
from pricing.rates.calibration import CalibrationDiagnostics
from pricing.rates.rate_model import MAX_FX_VOLATILITY, MAX_VOLATILITY_POINTS, VolatilityPoint, piecewise_dynamics
from pricing.results import Result

MIN_FX_QUOTE = 1e-4
_SAME_EXPIRY = 1e-6
"""Years; two steps any closer would be one term, written in two ways."""
_POOR_FIT = 0.001
"""A tenth of a volatility point, about half the spread of a liquid quote."""


@dataclass(frozen=True, slots=True, kw_only=True)
class FxVolatilityMarket:
    """What the quotes refer to. A volatility at the money depends on no curve or spot rate."""

    currency: Annotated[Currency, "The reporting currency, against which each option is quoted."]
    valuation_date: ValuationDate = None

    def __post_init__(self) -> None:
        settle_date_field(self, "valuation_date")


@dataclass(frozen=True, slots=True)
class FxOptionQuote:
    """An FX option at the money."""

    currency: Annotated[Currency, "One of the model's other currencies."]
    expiry: Annotated[Term, "When the option expires."]
    volatility: Annotated[
        float,
        Interval(ge=MIN_FX_QUOTE, le=MAX_FX_VOLATILITY),
        "Black's implied volatility, as a decimal per √year (0.1 is 10%).",
    ]


@dataclass(frozen=True, slots=True, kw_only=True)
class FxOptionFit(Result):
    """How the model prices one quote."""

    currency: Annotated[str, "The currency, as sent."]
    expiry: Annotated[Term, "The expiry, as sent."]
    expiry_time: Annotated[float, "Curve time of the expiry, in ACT/365F years."]
    volatility: Annotated[float, "The quote, as a decimal per √year."]
    model_volatility: Annotated[
        float, "Black's implied volatility, as a decimal per √year (0.1 is 10%), of the model's price."
    ]
    residual: Annotated[float, "`model_volatility` − `volatility`, as a decimal per √year."]


@Form("FxCalibrationResponse")
@dataclass(frozen=True, slots=True)
class FxVolatilityCalibration(Result):
    """The fitted model and its residuals."""

    model: Annotated[MultiCurrencyModel, "The fitted model."]
    fx_options: Annotated[Sequence[FxOptionFit], "The fit of each quote, in request order."]
    diagnostics: Annotated[CalibrationDiagnostics, Form("FxCalibrationDiagnostics"), "How the result was computed."]


def calibrate_fx_volatility(
    fx_options: Annotated[Sequence[FxOptionQuote], Len(1, MAX_VOLATILITY_POINTS), "Quotes, in any order."],
    market: FxVolatilityMarket,
    model: Annotated[MultiCurrencyModel, "Rate models and correlations; no FX volatility where it is quoted."],
    *,
    checkpoint: Checkpoint = never_stop,
) -> FxVolatilityCalibration:
    """Fit piecewise-constant FX volatility to implied volatilities at the money, for use as the CVA's `model`.

    There is one volatility up to each expiry of a currency, which fits one quote exactly, and the mean of several.
    The rate models, the correlations, and the FX volatility of a currency with no quote are kept.
    """
    names, today = [market.currency, *(entry.currency for entry in model.currencies)], market.valuation_date
    times = [_expiry_time(quote, position, names, today) for position, quote in enumerate(fx_options)]
    expiries: dict[str, dict[float, list[int]]] = {}
    for position in sorted(range(len(times)), key=times.__getitem__):
        groups = expiries.setdefault(fx_options[position].currency, {})
        last = next(reversed(groups), 0.0)
        groups.setdefault(last if times[position] - last < _SAME_EXPIRY else times[position], []).append(position)
    entries = list(model.currencies)
    for position, entry in enumerate(entries):
        with Located("model", "currencies", position):
            if entry.currency in expiries and (entry.fx_volatility is not None or entry.fx_volatilities):
                raise InputError(
                    f"the FX volatility of {entry.currency} is what is fitted: leave it out", "fx_volatility"
                )
        entries[position] = replace(entry, fx_volatility=0.0) if entry.currency in expiries else entry
    with Located("model"):
        resolved = resolve_joint_model(replace(model, currencies=entries), names, today)
    fits: dict[int, FxOptionFit] = {}
    for name, groups in expiries.items():
        number = names.index(name)
        pair = _Pair(resolved.dynamics, number, np.array(list(groups)))
        volatilities = _fit(pair, list(groups.values()), fx_options, checkpoint)
        terms = [fx_options[positions[0]].expiry for positions in groups.values()]
        points = list(map(VolatilityPoint, terms, volatilities.tolist()))
        entries[number - 1] = replace(entries[number - 1], fx_volatility=None, fx_volatilities=points)
        implied = np.sqrt(pair.variances(volatilities) / pair.ends)
        for positions, volatility in zip(groups.values(), implied.tolist(), strict=True):
            fits |= {at: _report(fx_options[at], times[at], volatility) for at in positions}
    worst = max(abs(fit.residual) for fit in fits.values())
    method = "bootstrap" if sum(map(len, expiries.values())) == len(fits) else "least_squares"
    return FxVolatilityCalibration(
        model=replace(model, currencies=entries),
        fx_options=[fits[position] for position in range(len(fx_options))],
        diagnostics=CalibrationDiagnostics(
            method=method,
            warnings=[*joint_model_warnings(resolved, names), *_warnings(fx_options, worst)],
            max_residual=worst,
        ),
    )


@dataclass(frozen=True, slots=True, eq=False)
class _Pair:
    """One currency against the reporting one, with an FX volatility that steps at the ascending `ends`."""

    dynamics: JointDynamics
    currency: int
    ends: FloatArray

    def variances(self, volatilities: FloatArray) -> FloatArray:
        """The variance of the logarithm of the FX rate at each end."""
        dynamics, count = self.dynamics, len(self.dynamics.rates)
        changes = np.flatnonzero(np.diff(volatilities, prepend=math.nan))
        fx = piecewise_dynamics(0.0, np.concatenate(([0.0], self.ends))[changes], volatilities[changes])
        factors = [0, self.currency, count, count + self.currency]
        rates, correlations = (
            (dynamics.rates[0], dynamics.rates[self.currency]),
            dynamics.correlations[factors][:, factors],
        )
        return JointDynamics(rates, (dynamics.fx[0], fx), correlations).fx_variances(self.ends, 1)


def _fit(
    pair: _Pair, groups: Sequence[Sequence[int]], quotes: Sequence[FxOptionQuote], checkpoint: Checkpoint
) -> FloatArray:
    """Solve for the FX volatility of each step in turn. `groups` are the positions of the quotes at each end."""
    steps, spans = np.arange(pair.ends.size), np.diff(pair.ends, prepend=0.0)
    volatilities = np.zeros(steps.size)
    of_rates = carried = pair.variances(volatilities)
    for step, (positions, time, span) in enumerate(zip(groups, pair.ends.tolist(), spans.tolist(), strict=True)):
        checkpoint()
        squares = span * (steps >= step)
        slopes = pair.variances(1.0 * (steps == step)) - of_rates - squares
        # The variance is span·(σ − vertex)² + least; where two σ fit, the larger is the one that rises with the quote.
        vertex = -float(slopes[step]) / (2 * span)
        least = float(carried[step]) - span * vertex**2
        low, high = (
            math.sqrt(max(span * (sigma - vertex) ** 2 + least, 0.0) / time)
            for sigma in (min(max(vertex, 0.0), MAX_FX_VOLATILITY), MAX_FX_VOLATILITY)
        )
        quoted = sum(quotes[position].volatility for position in positions) / len(positions)
        if not low - 1e-12 <= quoted <= high + 1e-12:
            quote = quotes[positions[0]]
            raise CalibrationError(
                f"no FX volatility fits {quoted:g} for {quote.currency} at {quote.expiry}, given its rates and earlier "
                f"expiries: send a value from {low:.6g} to {high:.6g}, or check the rate volatilities and correlations",
                *("fx_options", positions[0], "volatility"),
            )
        sigma = min(max(vertex + math.sqrt(max(quoted**2 * time - least, 0.0) / span), 0.0), MAX_FX_VOLATILITY)
        volatilities[step], carried = sigma, carried + sigma * slopes + sigma**2 * squares
    return volatilities


def _expiry_time(quote: FxOptionQuote, position: int, names: Sequence[str], today: date | None) -> float:
    with Located("fx_options", position):
        if quote.currency not in names[1:] or quote.currency == names[0]:
            message = f"found {quote.currency[:40]!r}: send a currency of /model/currencies, quoted against {names[0]}"
            raise InputError(message, "currency", code="unknown_currency")
        with Located("expiry"):
            if (time := term_time(quote.expiry, today)) < 1 / DAYS_PER_YEAR:
                raise InputError(f"found {quote.expiry}, but an expiry must be at least a day away")
    return time


def _report(quote: FxOptionQuote, time: float, volatility: float) -> FxOptionFit:
    return FxOptionFit(
        currency=quote.currency,
        expiry=quote.expiry,
        expiry_time=time,
        volatility=quote.volatility,
        model_volatility=volatility,
        residual=volatility - quote.volatility,
    )


def _warnings(quotes: Sequence[FxOptionQuote], worst: float) -> list[Notice]:
    warnings = []
    if worst > _POOR_FIT:
        message = f"the model has no smile, and misses a quote by {worst:.2%}: send one quote an expiry, at the money"
        warnings.append(Notice("poor_fit", message))
    if (lowest := min(quote.volatility for quote in quotes)) < LEAST_LIKELY_FX_QUOTE:
        warnings.append(Notice("suspicious_unit", f"a volatility of {lowest:g} was fitted: 10% is 0.1"))
    return warnings
