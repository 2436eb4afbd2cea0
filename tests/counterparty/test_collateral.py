"""Margin along paths, against brute force, quadrature and limits; and the simulation itself."""

import numpy as np
import pytest

from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.joint_paths import Batch, Sampler
from pricing.counterparty.currencies.windows import Measures, Window
from pricing.rates.rate_model import decayed_span, piecewise_dynamics
from tests.counterparty import brute_force
from tests.counterparty.builders import AT_ONCE, SCATTERED, SCATTERED_MARKET, cva, cva_request, opposite, swap
from tests.support import answer


@pytest.mark.parametrize(
    "csa",
    [
        {"margin_period_days": 14},
        {"counterparty_threshold": 5e4, "own_threshold": 2e4, "minimum_transfer_amount": 4e4, "margin_period_days": 2},
        {"posted_by": "counterparty", "rounding": 1e4, "call_frequency_days": 7, "margin_period_days": 10},
        {"posted_by": "own", "independent_amount": 3e4, "balance": -2e5, "margin_period_days": 20},
    ],
)
def test_margin_matches_brute_force(csa):
    request = cva_request(SCATTERED, csa, SCATTERED_MARKET)
    result = answer("cva", request)
    assert (result["cva"], result["dva"]) == pytest.approx(brute_force.simulate(request)[:2], rel=0.015)


def test_the_founding_example_with_daily_margin():
    """Independent figures from 200,000 daily paths."""
    trade, thresholds = swap(float_frequency="quarterly"), {"counterparty_threshold": 1e5, "own_threshold": 1e5}
    assert cva([trade], thresholds | AT_ONCE)["cva"] == pytest.approx(2185.8656, rel=1e-5)
    assert cva([trade], {**thresholds, "margin_period_days": 2})["cva"] == pytest.approx(2205.69, rel=0.01)
    assert cva([trade], {"margin_period_days": 14})["cva"] == pytest.approx(493.16, rel=0.01)


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_no_threshold_transfer_or_lag_leaves_nothing(method):
    result = cva(SCATTERED, AT_ONCE, SCATTERED_MARKET, {"method": method})
    assert (result["cva"], result["dva"], result["epe"], result["peak_pfe"]) == (0, 0, 0, 0)


@pytest.mark.parametrize("memory", [AT_ONCE, {"margin_period_days": 14, "minimum_transfer_amount": 1e4}])
def test_a_huge_threshold_gives_the_uncollateralised_result(memory):
    bare = cva(SCATTERED, None, SCATTERED_MARKET)
    result = cva(SCATTERED, {"counterparty_threshold": 1e15, "own_threshold": 1e15, **memory}, SCATTERED_MARKET)
    assert (result["cva"], result["dva"]) == pytest.approx((bare["cva"], bare["dva"]), rel=1e-9)
    assert result["uncollateralised"]["cva"] == pytest.approx(bare["cva"], rel=1e-9)


def test_a_coupon_that_we_pay_is_exposed_for_one_margin_period_even_after_the_last():
    trade = swap("2Y", 0.03, "pay_fixed", float_frequency="quarterly")
    profile = cva([trade], {"margin_period_days": 10}, model={"grid": "1D"})["profile"]
    days = np.rint(365 * np.array(profile["time"]))
    assert days[np.array(profile["ee"]) > 1.5e5].tolist() == [*range(367, 377), *range(735, 745)]
    assert (days[-1], profile["ee"][-1]) == (745, 0)


def test_the_balance_stands_until_the_first_call_is_met():
    result = cva(csa={"balance": -5e4, "margin_period_days": 10}, model={"volatility": 0, "grid": ["0D", "9D", "10D"]})
    assert result["profile"]["ee"] == pytest.approx([result["value"] + 5e4] * 2 + [0], abs=25)


def test_swapping_the_parties_exchanges_simulated_cva_and_dva():
    csa, curves = {"minimum_transfer_amount": 3e4, "margin_period_days": 5}, cva_request()["market"]
    ours = cva([swap()], {**csa, "posted_by": "own"})
    swapped = {"counterparty": curves["own"], "own": curves["counterparty"]}
    theirs = cva([opposite(swap())], {**csa, "posted_by": "counterparty"}, swapped)
    assert (ours["cva"], ours["dva"]) == pytest.approx((theirs["dva"], theirs["cva"]), rel=1e-9)


@pytest.mark.parametrize(
    ("swaps", "model"),
    [
        (SCATTERED, {}),
        (SCATTERED, {"rate_default_correlation": 0.5}),
        ([swap(4, 0.085, "pay_fixed")], {"paths": 32768}),
        ([swap(50, 0.025)], {"mean_reversion": -0.02}),
        ([swap(8, 0.03, "pay_fixed")], {"mean_reversion": 0.9, "volatility": 0.05}),
    ],
)
def test_simulation_agrees_with_quadrature(swaps, model):
    exact = cva(swaps, None, SCATTERED_MARKET, model)
    simulated = cva(swaps, None, SCATTERED_MARKET, {**model, "method": "monte_carlo"})
    assert (simulated["cva"], simulated["dva"]) == pytest.approx((exact["cva"], exact["dva"]), rel=0.005, abs=0)
    assert abs(simulated["cva"] - exact["cva"]) < 4 * simulated["diagnostics"]["standard_error"]
    assert simulated["peak_pfe"] == pytest.approx(exact["peak_pfe"], rel=0.03)


def test_standard_errors_match_the_spread_over_seeds():
    csa = {"counterparty_threshold": 5e4, "own_threshold": 0, "minimum_transfer_amount": 5e4, "margin_period_days": 5}
    results = [cva([swap(1)], csa, model={"seed": seed, "paths": 500}) for seed in range(25)]
    reported = np.sqrt(np.mean([result["diagnostics"]["standard_error"] ** 2 for result in results]))
    assert np.std([result["cva"] for result in results], ddof=1) == pytest.approx(reported, rel=0.35)
    assert results[0]["diagnostics"]["paths"] == 500


@pytest.mark.parametrize("a", [-0.02, 0.0, 0.9])
def test_simulated_discounted_bonds_are_martingales(a):
    dynamics, times = piecewise_dynamics(a, [0, 3], [0.006, 0.012]), np.linspace(0.1, 20, 200)
    model = JointDynamics([dynamics], [piecewise_dynamics(0, [0], [0])], np.eye(2))
    drifts = np.array([[0.0], [2.0]]) / np.sqrt(dynamics.variance(5.0))
    measures = Measures(np.array([20.0, 5.0]), drifts, np.ones((2, 1)), np.array([0.75, 0.25]))
    window = Window(times, times > 0, np.full((1, times.size), -1), measures, is_mirrored=True)
    for paths in Batch(Sampler(model, [0], [0], window, (1,)), 0, 16384).markets():
        loadings = (decayed_span(a, 25 - paths.times) * np.sqrt(dynamics.variance(paths.times)))[:, None]
        for growth in (np.exp(-loadings * (paths.states[0] + loadings / 2)), np.exp(paths.log_accounts[0])):
            assert (paths.weights * growth).mean(axis=1) == pytest.approx(1, abs=0.015)
