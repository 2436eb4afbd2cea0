"""A firm, the structural models, and what they return."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from pricing.checks import percentage_hint
from pricing.credit.quotes import HazardRates
from pricing.dates.terms import Term
from pricing.errors import InputError
from pricing.fields import Check, Form, Fraction, Money, Notional
from pricing.results import Diagnostics, Result

MAX_VOLATILITY = 5.0
MAX_LEVERAGE = 1e6


def _refuse_per_cent(volatility: float) -> None:
    if volatility > MAX_VOLATILITY and (hint := percentage_hint(volatility)):
        raise InputError(f"found {volatility:g}, but it must be at most {MAX_VOLATILITY:g}{hint}")


_Volatility = Annotated[
    float, Interval(ge=1e-4, le=MAX_VOLATILITY), Check(_refuse_per_cent), "Per √year, as a decimal (0.33 is 33%)."
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Firm:
    """A firm's debt, and the value and volatility of either its equity or its assets."""

    debt: Annotated[Notional, "Face value of the debt, in money."]
    maturity: Annotated[Term, "When the debt is due."]
    equity_value: Annotated[Notional | None, "Market value of the equity, in money."] = None
    equity_volatility: _Volatility | None = None
    asset_value: Annotated[Notional | None, "Market value of the assets, in money."] = None
    asset_volatility: _Volatility | None = None
    short_term_debt: Annotated[
        Money | None, "The part of `debt` that counts fully in KMV's default point, in money; all of it if absent."
    ] = None


@Form(tag="merton")
@dataclass(frozen=True, slots=True, kw_only=True)
class Merton:
    """Default happens only at maturity, if the assets are below the debt."""

    recovery: Annotated[
        Fraction | None, "Share of face value paid at maturity after a default, as a decimal; if absent, the assets."
    ] = None
    asset_drift: Annotated[
        float | None, Interval(ge=-1, le=1), "Expected growth of the assets per year, as a decimal; adds `real_world`."
    ] = None


@Form(tag="first_passage")
@dataclass(frozen=True, slots=True, kw_only=True)
class FirstPassage(Merton):
    """Default also happens when the assets first touch barrier·exp(−barrier_growth·(maturity − t))."""

    barrier: Annotated[Notional, "The barrier at maturity, in money; at most the debt."]
    barrier_growth: Annotated[Fraction, "Growth of the barrier up to then, per year, as a decimal."] = 0.0


@Form(tag="uncertain_barrier")
@dataclass(frozen=True, slots=True, kw_only=True)
class UncertainBarrier:
    """CreditGrades: first passage through a barrier that is an unknown, lognormal share of the debt."""

    recovery: Annotated[Fraction, "Share of face value recovered on default, as a decimal."] = 0.5
    barrier_share: Annotated[float, Interval(gt=0, le=1), "The barrier's mean, as a decimal share of the debt."] = 0.5
    barrier_uncertainty: Annotated[
        float, Interval(ge=0, le=MAX_VOLATILITY), "Standard deviation of the barrier's logarithm, as a decimal."
    ] = 0.3


FirmModel = Merton | FirstPassage | UncertainBarrier


@dataclass(frozen=True, slots=True)
class RealWorldRisk(Result):
    """Default by maturity when the assets grow at their drift."""

    distance_to_default: Annotated[float, "−Φ⁻¹ of the default probability, in standard deviations."]
    default_probability: Annotated[float, "Probability of default by maturity, as a decimal."]


@dataclass(frozen=True, slots=True)
class FirmDiagnostics(Diagnostics):
    """How a firm's default risk was found."""

    calibration_error: Annotated[float | None, "Larger relative misfit of the equity's value and volatility."]


@Form("FirmResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class FirmResult(Result):
    """A firm's default risk up to its debt's maturity; risk-neutral unless it says otherwise."""

    asset_value: Annotated[float, "Value of the assets, in money."]
    asset_volatility: Annotated[float, "Volatility of the assets per √year, as a decimal."]
    equity_value: Annotated[float, "Value of the equity, in money."]
    equity_volatility: Annotated[float | None, "Per √year, as a decimal; absent if equity is worthless."]
    distance_to_default: Annotated[float, "−Φ⁻¹ of `default_probability` (Merton's d₂), in standard deviations."]
    kmv_distance_to_default: Annotated[float, "(Assets − default point)/(assets × volatility), in standard deviations."]
    default_probability: Annotated[float, "Probability of default by maturity, as a decimal."]
    debt_value: Annotated[float, "Present value of the debt, in money."]
    put_value: Annotated[float, "The debt's risk-free value less `debt_value`, in money."]
    spread_bp: Annotated[float, "The debt's continuous yield over the risk-free one, in basis points per year."]
    par_spread_bp: Annotated[float | None, "Of a CDS to maturity on `credit_curve`, in basis points."]
    real_world: Annotated[RealWorldRisk | None, "Given `model.asset_drift`."]
    credit_curve: Annotated[HazardRates, "The firm's curve, as the other routes take it."]
    diagnostics: FirmDiagnostics
