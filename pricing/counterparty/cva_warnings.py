"""What a CVA's reply warns of: likely mistakes in the request, and the limits of the method."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pricing.counterparty.collateral import Csa
from pricing.counterparty.currencies.model import ResolvedModel
from pricing.counterparty.cva_inputs import CvaModel, FundingSpreads
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.netting_sets import BuiltSet
from pricing.counterparty.simulation.exposures import Simulated
from pricing.credit.curve_report import curve_warnings
from pricing.errors import Notice
from pricing.numerics import DEFAULT_SEED
from pricing.rates.netted_flows import MAX_DISTINCT_TIMES, SAME_TIME, SwapFlows
from pricing.rates.rate_model import Dynamics, decayed_span

_MOST_LIKELY_VOLATILITY, _LEAST_LIKELY_VOLATILITY = 0.1, 2e-4
"""Usual normal volatilities are from 0.002 to 0.02. These are lognormal, in per cent, or divided by 100 twice."""
_MOST_LIKELY_BOND_VOLATILITY, _BOND_YEARS = 0.2, 5.0
"""Of a five-year bond's price: its yield then moves by 400 bp a year, whatever the mean reversion."""
_LEAST_LIKELY_FX_VOLATILITY = 0.002
"""Below that of most pegs: more likely divided by 100 twice."""
_MOST_LIKELY_REVERSION = 1.0
"""Above it a shock to rates halves within eight months: more likely a mean reversion in per cent."""
_BASEL_MARGIN_PERIODS = (10, 20)
"""In business days, as the rules and most CSAs state them."""
_ROUGH_EFFECTIVE_EPE = 0.05
"""A standard error above this share of Effective EPE is five times its target."""


def set_warnings(built: BuiltSet, simulated: Simulated | None) -> list[Notice]:
    """Return all the warnings about a set, its curves and its simulation, if it had one."""
    problem, parts = built.problem, [built.held, built] if built.held else [built]
    return [
        *dict.fromkeys(warning for part in parts for warning in part.trades.warnings()),
        *rounding_warnings(problem.holdings.flows.values()),
        *credit_warnings(built, problem.last_payment),
        *(convergence_warnings(problem, simulated) if simulated and built.market.settings.paths is None else ()),
        *csa_warnings(built.csa, problem),
    ]


def rounding_warnings(flows: Iterable[SwapFlows]) -> list[Notice]:
    """One if exposure has payments on other times than the trades."""
    message = f"more than {MAX_DISTINCT_TIMES:,} payment times were rounded to days for exposure; values are exact"
    return [Notice("times_rounded_to_days", message)] if any(each.rounded_to_days for each in flows) else []


def credit_warnings(built: BuiltSet, last_payment: float) -> list[Notice]:
    """Of both parties' curves, and of the funding spreads."""
    market = built.market
    warnings = curve_warnings(built.counterparty.fitted, last_payment, "the counterparty's curve")
    warnings += curve_warnings(market.own.fitted, last_payment, "our own curve") if market.own else []
    return [*warnings, *_funding_warnings(market.funding)]


def _funding_warnings(spreads: FundingSpreads | None) -> Iterator[Notice]:
    for field in ("borrowing_spread_bp", "lending_spread_bp") if spreads else ():
        if 0 < (spread := getattr(spreads, field) or 0.0) < 1:
            yield Notice("suspicious_unit", f"{field} is {spread:g} basis points: for 0.5% a year send 50")


def joint_model_warnings(model: ResolvedModel, names: Sequence[str | None]) -> Iterator[Notice]:
    """Of every currency's rates and FX rate."""
    for number, (name, rate, fx) in enumerate(zip(names, model.dynamics.rates, model.dynamics.fx, strict=True)):
        yield from model_warnings(rate, f" for {name}" if number else "")
        if SAME_TIME < (volatility := float(fx.volatilities.max())) < _LEAST_LIKELY_FX_VOLATILITY:
            message = f"an FX volatility of {volatility:g} was used for {name}: unless it is pegged, for 10% send 0.1"
            yield Notice("suspicious_unit", message)


def model_warnings(dynamics: Dynamics, name: str = "") -> Iterator[Notice]:
    """Of one currency's rate model; `name`, such as " for USD", says which."""
    volatility, reversion = float(dynamics.volatilities.max()), dynamics.mean_reversion
    bond_volatility = volatility * float(decayed_span(reversion, np.array(_BOND_YEARS)))
    is_high = volatility > _MOST_LIKELY_VOLATILITY or bond_volatility > _MOST_LIKELY_BOND_VOLATILITY
    if is_high or SAME_TIME < volatility < _LEAST_LIKELY_VOLATILITY:
        message = f"a volatility of {volatility:g} was used{name}: it is a normal one, of the rate itself"
        yield Notice("suspicious_unit", f"{message}, so 80 bp is 0.008")
    if abs(reversion) >= _MOST_LIKELY_REVERSION:
        message = f"a mean_reversion of {reversion:g} a year was used{name}"
        yield Notice("suspicious_unit", f"{message}: if that is in per cent, send {reversion / 100:g}")


def csa_warnings(csa: Csa | None, problem: ExposureProblem) -> Iterator[Notice]:
    """Of terms that have no effect, or look as if they had another unit."""
    if csa is None:
        return
    margin = problem.margin
    if (days := csa.margin_period_days) in _BASEL_MARGIN_PERIODS:
        message = f"margin_period_days counts calendar days: for {days} business days send margin_period_business_days"
        yield Notice("suspicious_unit", message)
    if csa.balance is not None and not margin.is_path_dependent:
        message = "balance has no effect, as today's call replaces it at once: send a margin period or minimum transfer"
        yield Notice("balance_not_used", message)


def unused_path_warnings(model: CvaModel) -> Iterator[Notice]:
    """One if a simulation was set up, for a request that needed none."""
    if model.paths or model.seed != DEFAULT_SEED:
        yield Notice("paths_not_used", 'quadrature needs no paths or seed: send the method "monte_carlo" to simulate')


def convergence_warnings(problem: ExposureProblem, simulated: Simulated) -> Iterator[Notice]:
    """Of what automatic paths could not resolve."""
    estimates = simulated.cva, simulated.dva
    for name, estimate, target in zip(("CVA", "DVA"), estimates, simulated.target_errors, strict=True):
        if estimate.standard_error > 2 * target:
            message = f"after {simulated.paths:,} paths the {name} of {estimate.value:.4g} has a standard error of"
            yield Notice("simulation_not_converged", f"{message} {estimate.standard_error:.2g}: send more paths")
    if (epe := simulated.effective_epe) and not epe.is_settled(_ROUGH_EFFECTIVE_EPE, problem):
        message = f"the Effective EPE of {epe.value:.4g} has a standard error of {epe.standard_error:.2g}"
        yield Notice("simulation_not_converged", f"{message}: send more paths")
