"""What a CVA's reply warns of: likely mistakes in the request, and the limits of the method."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pricing.counterparty.collateral import Csa, margin_due
from pricing.counterparty.currencies.model import ResolvedModel
from pricing.counterparty.cva_inputs import CvaModel, FundingSpreads
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.netting_sets import BuiltSet
from pricing.counterparty.simulation.exposures import Simulated
from pricing.counterparty.simulation.plan import BATCH_PATHS
from pricing.credit.curve_report import curve_warnings
from pricing.errors import Notice
from pricing.numerics import DEFAULT_SEED, FloatArray
from pricing.rates.netted_flows import MAX_DISTINCT_TIMES, SAME_TIME, SwapFlows
from pricing.rates.rate_model import Dynamics, decayed_span

_FAST_HAZARD_RATE = 100.0
"""Default is then expected within four days, which daily steps resolve coarsely."""
_MOST_LIKELY_VOLATILITY, _LEAST_LIKELY_VOLATILITY = 0.1, 2e-4
"""Usual normal volatilities are from 0.002 to 0.02. These are lognormal, in per cent, or divided by 100 twice."""
_MOST_LIKELY_BOND_VOLATILITY, _BOND_YEARS = 0.2, 5.0
"""Of a five-year bond's price: its yield then moves by 400 bp a year, whatever the mean reversion."""
_LEAST_LIKELY_FX_VOLATILITY = 0.002
"""Below that of most pegs: more likely divided by 100 twice."""
_MOST_LIKELY_REVERSION = 1.0
"""Above it a shock to rates halves within eight months: more likely a mean reversion in per cent."""
_LEAST_LIKELY_AMOUNT, _REAL_MONEY = 100.0, 1e6
"""A smaller CSA amount, beside gross flows of a million or more, is likely to be in millions or a share."""
_BASEL_MARGIN_PERIODS = (10, 20)
"""In business days, as the rules and most CSAs state them."""
_ENOUGH_TAIL_PATHS = 10
"""With fewer beyond it, a sample quantile is visibly biased."""
_ROUGH_EFFECTIVE_EPE = 0.05
"""A standard error above this share of Effective EPE is five times its target."""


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
    """Of terms that are missing, have no effect, or look as if they had another unit or sign."""
    if csa is None:
        return
    margin = problem.margin
    yield from csa.warnings()
    if margin.cap == 0 and not margin.is_path_dependent:
        message = "with no threshold, minimum transfer or margin period, collateral follows the value at once and"
        remedy = "send margin_period_business_days, usually 10, or leave csa out if there is no collateral"
        yield Notice("perfect_collateral", f"{message} covers all of it: {remedy}")
    if (days := csa.margin_period_days) in _BASEL_MARGIN_PERIODS:
        message = f"margin_period_days counts calendar days: for {days} business days send margin_period_business_days"
        yield Notice("suspicious_unit", message)
    for field in (
        "counterparty_threshold",
        "own_threshold",
        "minimum_transfer_amount",
        "independent_amount",
        "balance",
    ):
        if (
            0 < abs(amount := getattr(csa, field) or 0.0) < _LEAST_LIKELY_AMOUNT
            and problem.holdings.gross >= _REAL_MONEY
        ):
            yield Notice("suspicious_unit", f"{field} is {amount:g} in money, not in millions or as a share")
    if csa.balance is None:
        return
    due = margin_due(margin, problem.holdings.value)
    if not margin.is_path_dependent:
        message = "balance has no effect, as today's call replaces it at once: send a margin period or minimum transfer"
        yield Notice("balance_not_used", message)
    elif abs(csa.balance + due) < abs(due) / 2 and abs(due) > margin.minimum_transfer:
        message = f"balance is {csa.balance:,.0f}, but the margin due today is {due:,.0f}"
        yield Notice("suspicious_balance", f"{message}: it is positive if we hold it, and negative if we posted it")


def profile_warnings(times: FloatArray, problem: ExposureProblem) -> Iterator[Notice]:
    """One if the profile misses the whole life of the set."""
    if not ((times > SAME_TIME) & (times < problem.horizon - SAME_TIME)).any() and problem.horizon > 1 / 12:
        message = f"no time of the grid lies within the {problem.horizon:.3g} years of exposure, so peak_pfe misses it"
        yield Notice("profile_empty", f'{message}: a number is in years, and three months is "3M" or 0.25')


def method_warnings(problem: ExposureProblem, simulated: Simulated | None, model: CvaModel) -> Iterator[Notice]:
    """Of settings that the method does not use, and of what a simulation could not resolve."""
    if simulated is None:
        if model.paths or model.seed != DEFAULT_SEED:
            yield Notice(
                "paths_not_used", 'quadrature needs no paths or seed: send the method "monte_carlo" to simulate'
            )
        return
    if (tail := (1 - model.pfe_confidence) * min(simulated.paths, BATCH_PATHS)) < _ENOUGH_TAIL_PATHS:
        message = f"PFE is a mean of quantiles that each have {tail:.2g} paths beyond them, so it is rough and low"
        remedy = "lower pfe_confidence" + (", or send more paths" if simulated.paths < BATCH_PATHS else "")
        yield Notice("few_tail_paths", f"{message}: {remedy}")
    estimates = simulated.cva, simulated.dva
    for name, estimate, target in zip(("CVA", "DVA"), estimates, simulated.target_errors, strict=True):
        if model.paths is None and estimate.standard_error > 2 * target:
            message = f"after {simulated.paths:,} paths the {name} of {estimate.value:.4g} has a standard error of"
            yield Notice("simulation_not_converged", f"{message} {estimate.standard_error:.2g}: send more paths")
    if (epe := simulated.effective_epe) and model.paths is None and not epe.is_settled(_ROUGH_EFFECTIVE_EPE, problem):
        message = f"the Effective EPE of {epe.value:.4g} has a standard error of {epe.standard_error:.2g}"
        yield Notice("simulation_not_converged", f"{message}: send more paths")
    fastest = max(float(curve.rate(0.0)) for curve in (problem.counterparty, problem.own))
    if problem.margin.is_path_dependent and fastest > _FAST_HAZARD_RATE:
        message = "default is expected within days, but with this CSA exposure is observed only once a day"
        yield Notice("default_faster_than_margin", message)
