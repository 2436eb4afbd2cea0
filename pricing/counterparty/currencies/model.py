"""The parameters of the joint model: Hull-White rates in each currency and lognormal FX rates, correlated."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated

import numpy as np
from annotated_types import Interval, Len, MaxLen

from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.markets import MAX_FOREIGN_CURRENCIES, currency_number
from pricing.dates.terms import Term
from pricing.errors import InputError, Located
from pricing.fields import Currency, Form
from pricing.numerics import FloatArray
from pricing.rates.rate_model import (
    MAX_FX_VOLATILITY,
    MAX_VOLATILITY_POINTS,
    Dynamics,
    RateModel,
    VolatilityPoint,
    dynamics_by_term,
    piecewise_dynamics,
    resolve_model,
)

MAX_CORRELATIONS = (2 * MAX_FOREIGN_CURRENCIES + 1) * MAX_FOREIGN_CURRENCIES
MIN_DEVALUATION, MAX_DEVALUATION = -1.0, 0.999

_ROUNDING = 1e-10
"""An eigenvalue this far below 0 is that of a singular matrix."""


@Form(result_name="FittedCurrencyModel")
@dataclass(frozen=True, slots=True, kw_only=True)
class CurrencyModel(RateModel):
    """A foreign currency's rates and FX rate."""

    currency: Annotated[Currency, "One of the market's other currencies."]
    fx_volatility: Annotated[
        float | None,
        Interval(ge=0, le=MAX_FX_VOLATILITY),
        "The spot rate's own lognormal volatility, as a decimal per √year (0.1 is 10%). Send this or "
        "`fx_volatilities`.",
    ] = None
    fx_volatilities: Annotated[
        Sequence[Annotated[VolatilityPoint, Form("FxVolatilityPoint")]],
        MaxLen(MAX_VOLATILITY_POINTS),
        "Piecewise-constant FX volatility, in any order; the last extends.",
    ] = ()
    devaluation_at_default: Annotated[
        float,
        Interval(ge=MIN_DEVALUATION, le=MAX_DEVALUATION),
        "Wrong-way risk in a CVA: the share of its value that this currency loses against the reporting one when "
        "the counterparty defaults, as a decimal; negative if it gains.",
    ] = 0.0


@Form(result_name="ModelCorrelation")
@dataclass(frozen=True, slots=True)
class FactorCorrelation:
    """The correlation of two of the model's drivers."""

    between: Annotated[
        Sequence[Annotated[str, MaxLen(40)]],
        Len(2, 2),
        "Two factors: `rate:EUR` is a currency's short rate, and `fx:USD` a foreign one's `fx_spot`.",
    ]
    correlation: Annotated[float, Interval(ge=-1, le=1), "Of their Brownian motions, as a decimal."]


@Form(result_name="FittedMultiCurrencyModel")
@dataclass(frozen=True, slots=True, kw_only=True)
class MultiCurrencyModel(RateModel):
    """The reporting currency's rate model, the other currencies' models, and their correlations."""

    currencies: Annotated[
        Sequence[CurrencyModel], MaxLen(MAX_FOREIGN_CURRENCIES), "One for each of the market's other currencies."
    ] = ()
    correlations: Annotated[
        Sequence[FactorCorrelation],
        MaxLen(MAX_CORRELATIONS),
        "A pair left out is 0. Together they must be positive semi-definite.",
    ] = ()


@dataclass(frozen=True, slots=True, eq=False)
class ResolvedModel:
    """By currency number: the terms behind each volatility of the dynamics, and the devaluations at default."""

    dynamics: JointDynamics
    rate_terms: Sequence[Sequence[Term | None]]
    fx_terms: Sequence[Sequence[Term | None]]
    devaluations: FloatArray


def resolve_joint_model(model: MultiCurrencyModel, names: Sequence[str | None], today: date | None) -> ResolvedModel:
    """`names` are the market's currencies, the reporting one first. Errors lead to the model's fields."""
    rates = [resolve_model(model, today)]
    fx: list[tuple[Dynamics, list[Term | None]]] = [(piecewise_dynamics(0.0, [0.0], [0.0]), [])]
    devaluations = [0.0]
    for position in model_positions(model, names):
        entry = model.currencies[position]
        with Located("currencies", position):
            rates.append(resolve_model(entry, today))
            fx.append(_fx_dynamics(entry, today))
            devaluations.append(entry.devaluation_at_default)
    (rate_dynamics, rate_terms), (fx_dynamics, fx_terms) = zip(*rates, strict=True), zip(*fx, strict=True)
    dynamics = JointDynamics(rate_dynamics, fx_dynamics, _correlation_matrix(model.correlations, names))
    return ResolvedModel(dynamics, rate_terms, fx_terms, np.array(devaluations))


def model_positions(model: MultiCurrencyModel, names: Sequence[str | None]) -> list[int]:
    """Where each foreign currency of the market is in `model.currencies`."""
    positions: dict[int, int] = {}
    for position, entry in enumerate(model.currencies):
        number = currency_number(names, entry.currency, "currencies", position, "currency")
        if number == 0 or number in positions:
            message = f"found a second model for {entry.currency}: keep one, the reporting currency's in /model"
            raise InputError(message, "currencies", position, "currency", code="duplicate_currency")
        positions[number] = position
    if missing := [str(name) for number, name in enumerate(names) if number and number not in positions]:
        message = f"found no model for {', '.join(missing)}: send one for each currency of /market/currencies"
        raise InputError(message, "currencies")
    return [positions[number] for number in range(1, len(names))]


def _fx_dynamics(model: CurrencyModel, today: date | None) -> tuple[Dynamics, list[Term | None]]:
    if (model.fx_volatility is None) == (not model.fx_volatilities):
        message = f"send for {model.currency} either one fx_volatility, such as 0.1, or fx_volatilities by term"
        raise InputError(message, "fx_volatility")
    if model.fx_volatility is not None:
        return piecewise_dynamics(0.0, [0.0], [model.fx_volatility]), [None]
    return dynamics_by_term(0.0, model.fx_volatilities, today, "fx_volatilities")


def _correlation_matrix(entries: Sequence[FactorCorrelation], names: Sequence[str | None]) -> FloatArray:
    """Of the rates' drivers and then the FX rates'. It is never repaired."""
    factors = {f"rate:{name}": number for number, name in enumerate(names) if name}
    factors |= {f"fx:{name}": len(names) + number for number, name in enumerate(names) if number}
    matrix, seen = np.eye(2 * len(names)), set()
    for position, entry in enumerate(entries):
        with Located("correlations", position):
            if entry.between[0] == entry.between[1]:
                raise InputError('send two different factors, such as ["rate:EUR", "fx:USD"]', "between")
            for side, factor in enumerate(entry.between):
                if factor not in factors:
                    known = f"the factors are {', '.join(factors)}" if factors else "the market names no currency"
                    raise InputError(f"found {factor[:40]!r}, but {known}", "between", side, code="unknown_factor")
            if (pair := frozenset(entry.between)) in seen:
                raise InputError(f"found {' and '.join(entry.between)} twice: keep one correlation", "between")
        seen.add(pair)
        first, second = (factors[factor] for factor in entry.between)
        matrix[first, second] = matrix[second, first] = entry.correlation
    if (smallest := float(np.linalg.eigvalsh(matrix)[0])) < -_ROUNDING:
        raise InputError(
            f"the correlations are not positive semi-definite: the smallest eigenvalue is {smallest:.6g}. Correct "
            "them, and mind that a pair left out counts as 0",
            "correlations",
            code="not_positive_semi_definite",
        )
    return matrix
