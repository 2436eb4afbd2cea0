"""The market, model and counterparty of a netting set under a scenario."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pricing.counterparty.bank.terms import XvaScenario
from pricing.counterparty.cva_inputs import MAX_CORRELATION
from pricing.counterparty.market import ModelledMarket
from pricing.counterparty.netting_sets import BuiltSet
from pricing.credit.quotes import HazardPoint, HazardRates
from pricing.errors import InputError, Located
from pricing.market.moves import Move
from pricing.rates.rate_model import Dynamics, piecewise_dynamics


def moved_market(market: ModelledMarket, scenario: XvaScenario, move: Move) -> ModelledMarket:
    """Move all that netting sets share. Errors lead to the scenario's fields."""
    for place, own in enumerate(scenario.names):
        if own.defaults:
            message = "a counterparty that has defaulted is closed out, and has no adjustment: widen its spreads"
            raise InputError(message, "names", place, "defaults")
    for name, factor in move.fx.items():
        market = market.with_spot(market.currencies.number(name), factor)
    for currency in range(len(market.currencies.names)) if move.rate_shift else ():
        market = market.bumped(lambda quotes: quotes.shifted(move.rate_shift), currency)
    if not (scenario.volatility_shift or scenario.fx_volatility_shift):
        return market
    dynamics = market.model.dynamics
    with Located("volatility_shift"):
        rates = _shifted(dynamics.rates, scenario.volatility_shift)
    with Located("fx_volatility_shift"):
        fx = [dynamics.fx[0], *_shifted(dynamics.fx[1:], scenario.fx_volatility_shift)]
    return market.with_dynamics(replace(dynamics, rates=rates, fx=fx))


def moved_set(built: BuiltSet, counterparty: str, market: ModelledMarket, move: Move, paths: int) -> BuiltSet:
    """Return the set in the moved `market`, with its counterparty's quotes moved, to be valued on as many `paths`."""
    curve = built.counterparty.moved(move.of(counterparty), math.inf).names[0].curve
    quotes = HazardRates([*map(HazardPoint, curve.times.tolist(), curve.rates.tolist())], curve.recovery)
    settings = built.market.settings
    correlation = settings.rate_default_correlation + move.correlation_shift
    if abs(correlation) > MAX_CORRELATION:
        raise InputError(f"the correlation would be {correlation:g}, beyond ±{MAX_CORRELATION}: send a smaller shift")
    settings = replace(settings, rate_default_correlation=correlation, paths=paths or settings.paths)
    return replace(built.moved(market.with_settings(settings)), counterparty_quotes=quotes)


def _shifted(drivers: Sequence[Dynamics], shift: float) -> list[Dynamics]:
    lowest = min((float(each.volatilities.min()) for each in drivers), default=math.inf)
    if lowest + shift < 0:
        raise InputError(f"a volatility of {lowest:g} would fall below 0: send at least {0 - lowest:g}")
    return [piecewise_dynamics(each.mean_reversion, each.step_starts, each.volatilities + shift) for each in drivers]
