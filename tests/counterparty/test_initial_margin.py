"""Initial margin and MVA, against a closed form and against brute force."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.counterparty import mixed_brute_force
from tests.counterparty.brute_force import DAY, _collateral
from tests.counterparty.builders import HAZARD, OWN_HAZARD, cva, cva_request, swap
from tests.counterparty.mixed_builders import exchange
from tests.counterparty.test_mixed_combinations import DAYS, MARGINED, QUARTERLY, TERMS, request
from tests.support import answer, refusal

FUNDING = {"funding": {"borrowing_spread_bp": 80}}
TRADES = {
    "swaps": [swap(TERMS["maturity"], 0.04, "pay_fixed", 6e7, start=TERMS["start"], currency="USD", **QUARTERLY)],
    "fx_forwards": [exchange("GBP", 2e6, "USD", 2.6e6, maturity="2026-12-16")],
    "fx_options": [exchange(amount=5e6, cost=4.5e6, expiry="2027-01-18")],
}


def deviations(world, trades, values, lag):
    """Of the value over a margin period, from moving each factor's present level on every day but those of fixings."""
    is_moved = np.ones((len(values), 1))
    is_moved[[fixing for fixing, _, _ in world.periods(TERMS, "quarterly")]] = 0
    loadings = []
    for currency in world.currencies.values():
        for name, sigma in (("x", currency.sigma), ("fx", currency.fx_sigma)):
            level = getattr(currency, name)
            setattr(currency, name, level + 1e-6 * is_moved * (level if name == "fx" else 1))
            slopes = (mixed_brute_force._values(world, trades, False) - values) / 1e-6 if sigma.any() else 0 * values
            setattr(currency, name, level)
            variances = np.convolve(np.append(sigma, [sigma[-1]] * lag) ** 2, np.full(lag, DAY), "valid")
            loadings.append(np.where(is_moved, slopes, np.roll(slopes, -1, axis=0)) * np.sqrt(variances)[:, None])
    return np.sqrt(np.einsum("idp,ij,jdp->dp", loadings, world.correlations, loadings, optimize=True))


@pytest.fixture(scope="module")
def slow():
    world = mixed_brute_force.World(request(TRADES), DAYS + 14, 2048)
    values = mixed_brute_force._values(world, TRADES, False)
    return values, deviations(world, TRADES, values, 14), 1 / world.currencies["EUR"].bank


@pytest.mark.parametrize(("poster", "call_days"), [("both", 1), ("own", 7)])
def test_margin_with_thresholds_options_and_currencies_matches_brute_force(slow, poster, call_days):
    (values, moves, discounts), days = slow, np.arange(DAYS + 15)
    terms = {"confidence": 0.85, "threshold": 2e4, "posted_by": poster}
    body = request(
        TRADES, csa := MARGINED | {"call_frequency_days": call_days, "initial_margin": terms}, paths=2048, grid=["100D"]
    )
    result = answer("cva", body | {"market": body["market"] | FUNDING})

    margins, net = np.maximum(norm.ppf(0.85) * moves - 2e4, 0), values - _collateral(values, csa, 14)
    held, posted = (margins[(days - lag).clip(0) // call_days * call_days] for lag in (14, 0))

    def integral(amounts, weights):
        return DAY * weights[:-1] @ (np.maximum(amounts, 0) * discounts).mean(axis=1)[:-1]

    theirs, ours = np.exp(-0.03 * DAY * days), np.exp(-0.01 * DAY * days)
    assert result["cva"] == pytest.approx(integral(net - held * (poster == "both"), 0.6 * 0.03 * theirs), rel=0.04)
    assert result["dva"] == pytest.approx(integral(-net - held, 0.6 * 0.01 * ours), rel=0.04)
    assert result["mva"] == pytest.approx(integral(posted, 0.008 * theirs * ours), rel=0.01)
    assert result["profile"]["discounted_initial_margin"] == pytest.approx([(posted * discounts)[100].mean()], rel=0.01)


def test_the_margin_on_one_payment_follows_its_duration():
    body = cva_request(None, {"initial_margin": {}}, FUNDING, {"mean_reversion": 0, "paths": 256, "grid": [0, 0.5]})
    body["netting_set"] |= {"swaps": [], "cash_flows": [{"amount": 1e8, "date": 1}]}
    result, today = answer("cva", body), 1e8 * np.exp(-0.025) * norm.ppf(0.99) * 0.008 * np.sqrt(14 / 365)
    speed = HAZARD + OWN_HAZARD
    assert result["profile"]["discounted_initial_margin"] == pytest.approx([today, today / 2], rel=1e-3)
    assert result["mva"] == pytest.approx(0.008 * today * (speed + np.expm1(-speed)) / speed**2, rel=1e-3)


def test_margin_that_we_receive_lowers_the_regulatory_exposure_and_costs_nothing():
    def priced(**csa):
        return cva([swap(1, notional=1e8)], csa, FUNDING, {"paths": 128}, capital={})

    received, none = priced(initial_margin={"posted_by": "counterparty"}), priced()
    assert received["capital"]["exposure_at_default"] < none["capital"]["exposure_at_default"]
    assert (received["mva"], received["dva"], "mva" in none) == (0, pytest.approx(none["dva"], rel=0.05), False)


def test_initial_margin_needs_a_margin_period():
    body = cva_request(csa={"margin_period_days": 0, "initial_margin": {}})
    assert refusal("cva", body).errors[0].pointer == "/netting_set/csa/initial_margin"
