"""Every slope of the backward pass, against moved markets that are valued forward on the same paths."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from app.answers import read
from app.operations import OPERATIONS
from pricing.counterparty.adjustments import funding_adjustments, margin_adjustment
from pricing.counterparty.market import build_market
from pricing.counterparty.netting_sets import build_set
from pricing.counterparty.risk import Sensitivities
from pricing.counterparty.simulation.backward import smoothed
from pricing.counterparty.simulation.exposures import simulate
from pricing.counterparty.simulation.paths import ValuePaths
from pricing.counterparty.simulation.plan import plan_simulation
from pricing.counterparty.slopes import Slopes
from pricing.counterparty.trades.resolution import list_trades
from pricing.counterparty.valuation import value_exposure
from pricing.numerics import never_stop
from pricing.rates.forward_buckets import ForwardShift
from pricing.rates.rate_model import piecewise_dynamics
from tests.counterparty.builders import AT_ONCE, flat, swap
from tests.counterparty.mixed_builders import EVERY_KIND, cap, currency_swap, exchange, request, swaption

PATHS, STEP = 256, 0.002
SPREADS = {
    "type": "par_spreads",
    "recovery": 0.4,
    "points": [{"term": "1Y", "spread_bp": 80}, {"term": "5Y", "spread_bp": 150}],
}
THRESHOLDS = {"counterparty_threshold": 6e4, "own_threshold": 3e4, "independent_amount": 1e4}
SWAPS = [
    swap("30M", 0.027, "pay_fixed", float_frequency="quarterly"),
    swap(2, 0.024, notional=4e6, float_type="overnight"),
    swap(1.4, 0.02, notional=3e7, start=0.9, type="fra"),
]
SHORT = {
    "swaps": [swap(1.2, 0.02, notional=2e7, float_frequency="quarterly")],
    "fx_options": [exchange("GBP", 1e6, "USD", 1.3e6, expiry=0.7)],
    "cross_currency_swaps": [currency_swap(1, pay={"resets": True, "notional": 2.7e6}, receive={"notional": 3e6})],
    "swaptions": [
        {
            "swap": swap(1.25, 0.04, "pay_fixed", 5e7, start=0.25, currency="USD", fixed_frequency="semiannual"),
            "exercises": [0.25, 0.75],
        }
    ],
}
QUOTED = {
    "swaps": [swap(2, 0.03, float_type="overnight", currency="GBP", float_floor=0.03)],
    "fx_options": [exchange(amount=1e6, cost=8.8e5, expiry=1, delivery=1.05, black_volatility=0.16)],
    "swaptions": [swaption([1], settlement="par_yield"), swaption([1], "EUR", normal_volatility=0.011, side="sell")],
    "caps": [cap(maturity=2, type="floor", normal_volatility=0.008)],
}


def built_set(trades, csa, correlation=0.0, devaluation=0.0, **market):
    body = request(trades, csa, {"paths": PATHS, "rate_default_correlation": correlation})
    body["market"] |= {
        "counterparty": SPREADS,
        "funding": {"borrowing_spread_bp": 70, "lending_spread_bp": 20},
        **market,
    }
    body["model"] |= {
        "volatility": None,
        "volatilities": [{"term": t, "volatility": v} for t, v in ((0.3, 0.01), (0.6, 0.006), (9, 0.008))],
    }
    body["model"]["currencies"][0]["devaluation_at_default"] = devaluation
    sent = SimpleNamespace(**read(OPERATIONS["cva"], json.dumps(body).encode()))
    shared = build_market(sent.market, sent.model, sent.market.own, sent.market.funding, never_stop)
    return build_set(shared, list_trades(sent.netting_set), sent.netting_set.csa, sent.market.counterparty, ())


def moves(market):
    """Yield a measure, a currency, a bucket, and the market as a function of a move in the measure's unit."""
    model = market.model.dynamics

    def with_volatility(kind, currency, step, by):
        drivers = list(getattr(model, kind))
        old = drivers[currency]
        volatilities = old.volatilities + by * (np.arange(old.volatilities.size) == step)
        drivers[currency] = piecewise_dynamics(old.mean_reversion, old.step_starts, volatilities)
        return market.with_dynamics(replace(model, **{kind: drivers}))

    for c in range(3):
        yield "ir01", c, 0, lambda by, c=c: market.bumped(lambda quotes: quotes.shifted(1e-4 * by), c)
        yield "forwards", c, 1, lambda by, c=c: market.bumped(lambda quotes: ForwardShift(quotes, 1, 2, 1e-4 * by), c)
        for step in range(model.rates[c].volatilities.size):
            yield "vega", c, step, lambda by, c=c, step=step: with_volatility("rates", c, step, 1e-4 * by)
        if c:
            yield "fx_delta", c, 0, lambda by, c=c: market.with_spot(c, 1 + 0.01 * by)
            yield "fx_vega", c, 0, lambda by, c=c: with_volatility("fx", c, 0, 0.01 * by)


@pytest.mark.parametrize(
    ("trades", "csa", "changes", "tolerance"),
    [
        ({"swaps": SWAPS}, None, {}, 2e-4),
        ({"swaps": SWAPS}, THRESHOLDS | AT_ONCE, {"correlation": 0.4}, 2e-4),
        (
            {"swaps": SWAPS[:1]},
            None,
            {
                "forward_curve": {
                    "type": "par_rates",
                    "fixed_frequency": "annual",
                    "fixed_day_count": "ACT/360",
                    "swaps": [{"term": "3Y", "rate": 0.06}],
                }
            },
            2e-4,
        ),
        (EVERY_KIND, None, {}, 0.01),
        (
            EVERY_KIND,
            THRESHOLDS | AT_ONCE,
            {"correlation": -0.4, "devaluation": 0.2, "forward_curve": flat(0.03)},
            0.01,
        ),
        (QUOTED, None, {}, 0.01),
        (SHORT, THRESHOLDS | {"call_frequency_days": 3}, {"correlation": 0.3, "devaluation": 0.1}, 0.01),
        (SHORT, {"initial_margin": {"confidence": 0.8, "threshold": 1e4}}, {"devaluation": 0.02}, 0.02),
    ],
    ids=["swaps", "thresholds", "basis", "every kind", "wrong way", "quoted", "margined", "initial margin"],
)
def test_slopes_are_those_of_moved_markets_on_the_same_paths(trades, csa, changes, tolerance):
    built = built_set(trades, csa, **changes)
    valuation, plan = value_exposure(built.problem, built.market.settings), smoothed(plan_simulation(built.problem, 1))
    slopes, spreads = Slopes(built, valuation), built.market.funding
    found = Sensitivities.of(slopes, []).changes

    def adjustments(moved):
        problem = moved.problem
        exposures = (
            valuation.alike(problem) if valuation.exact else simulate(ValuePaths(problem, plan), None, (PATHS, PATHS))
        ).exposures
        funding, mva = funding_adjustments(problem, exposures, spreads), margin_adjustment(problem, exposures, spreads)
        cva, dva = (
            exposures.at_default.integral(problem.counterparty_losses),
            exposures.negative.integral(problem.own_losses),
        )
        return np.array([cva, dva, funding.cost - funding.benefit, mva][: len(slopes.adjustments)])

    today, expected, got, errors = adjustments(built), {}, {}, {}
    for measure, currency, bucket, moved in moves(built.market):
        if ("cva", measure, currency) in found:
            expected[measure, currency, bucket] = (adjustments(built.moved(moved(STEP))) - today) / STEP
            replicates = np.array([found[name, measure, currency][bucket] for name in slopes.adjustments])
            got[measure, currency, bucket], errors[measure, currency, bucket] = (
                replicates.mean(1),
                replicates.std(1) / 4,
            )
    for key, wanted in expected.items():
        largest = np.abs([each for other, each in expected.items() if other[0] == key[0]]).max(axis=0)
        # An exercise's band moves with the market, which has no effect in the mean but some on these few paths.
        allowed = tolerance * largest + errors[key] / 10
        assert (np.abs(got[key] - wanted) <= allowed).all(), (key, got[key], wanted)
    wider = replace(
        built.counterparty_quotes,
        points=[replace(p, spread_bp=p.spread_bp + 1) for p in built.counterparty_quotes.points],
    )
    assert found["cva", "cs01", None].mean() == pytest.approx(
        adjustments(replace(built, counterparty_quotes=wider))[0] - today[0], rel=tolerance
    )
