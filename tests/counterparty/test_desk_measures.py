"""Contributions, incremental CVA, sensitivities and wrong-way risk, against revaluation through the route."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.counterparty.builders import (
    AT_ONCE,
    HAZARD,
    RATE,
    RECOVERY,
    SCATTERED,
    SCATTERED_MARKET,
    cva,
    flat,
    hazard,
    opposite,
    swap,
)

LAGGED = {"counterparty_threshold": 5e4, "own_threshold": 5e4, "margin_period_days": 10}
SPREADS, VOLATILITIES = {"1Y": 80, "3Y": 120, "5Y": 150}, {1: 0.009, 5: 0.007}


def scaled(trade, factor):
    steps = [{**step, "notional": step["notional"] * factor} for step in trade.get("notional_steps", [])]
    return {**trade, "notional": trade["notional"] * factor, "notional_steps": steps}


DENSE = [
    swap(f"{400 + 23 * i}D", side=("pay_fixed", "receive_fixed")[i % 2], float_frequency="monthly") for i in range(14)
]


@pytest.mark.parametrize(("swaps", "correlation"), [(SCATTERED, 0), (SCATTERED, 0.4), (DENSE, 0)])
def test_a_contribution_is_the_slope_of_the_cva_in_that_swap(swaps, correlation):
    def priced(swaps, **options):
        return cva(swaps, None, SCATTERED_MARKET, {"rate_default_correlation": correlation}, **options)

    result = priced(swaps, contributions=True)
    assert sum(share["cva"] for share in result["contributions"]) == pytest.approx(result["cva"], rel=1e-12)
    for i, share in enumerate(result["contributions"][:4]):
        up, down = (priced([*swaps[:i], scaled(swaps[i], by), *swaps[i + 1 :]])["cva"] for by in (1.0001, 0.9999))
        assert share["cva"] == pytest.approx((up - down) / 0.0002, abs=1e-3 * result["cva"])
        assert share["standalone_cva"] == pytest.approx(priced([swaps[i]])["cva"], rel=1e-9)
    alone = sum(share["standalone_cva"] for share in result["contributions"])
    assert result["netting_benefit"] == pytest.approx(alone - result["cva"])


def shares(swaps, csa):
    result = cva(swaps, csa, SCATTERED_MARKET, contributions=True)
    assert sum(share["cva"] for share in result["contributions"]) == pytest.approx(result["cva"], rel=1e-12)
    return [share["cva"] for share in result["contributions"]], result["cva"]


def test_under_full_margining_a_contribution_is_still_the_slope():
    csa = {"margin_period_days": 14}
    parts, whole = shares(SCATTERED, csa)
    for i, part in enumerate(parts):
        changed = ([*SCATTERED[:i], scaled(SCATTERED[i], by), *SCATTERED[i + 1 :]] for by in (1.001, 0.999))
        up, down = (cva(swaps, csa, SCATTERED_MARKET)["cva"] for swaps in changed)
        assert part == pytest.approx((up - down) / 0.002, abs=0.01 * whole)


@pytest.mark.parametrize("threshold", [0, 5e4, 1e9])
def test_contributions_by_quadrature_and_by_simulation_agree_under_thresholds(threshold):
    csa = {"counterparty_threshold": threshold, "own_threshold": 3e4, **AT_ONCE}
    (exact, whole), (simulated, _) = shares(SCATTERED, csa), shares(SCATTERED, {**csa, "minimum_transfer_amount": 1e-3})
    assert simulated == pytest.approx(exact, abs=0.15 * whole + 1e-6)


@pytest.mark.parametrize("csa", [LAGGED, {"independent_amount": -1e5, **AT_ONCE}, {"rounding": 1e4, "balance": -1e5}])
def test_parts_of_one_swap_contribute_in_proportion(csa):
    parts, whole = shares([swap(2, notional=1e7), swap(2, notional=3e7)], csa)
    assert parts == pytest.approx([whole / 4, 3 * whole / 4])


@pytest.mark.parametrize(("csa", "tolerance"), [(None, 1e-9), (LAGGED, 0.01)])
def test_incremental_cva_is_the_difference_of_two_requests(csa, tolerance):
    market, new = {**SCATTERED_MARKET, "funding": {"borrowing_spread_bp": 50}}, swap(4, 0.02, "pay_fixed")
    before, after = cva(SCATTERED, csa, market, proposed_swaps=[new]), cva([*SCATTERED, new], csa, market)
    change = before["incremental"]
    assert before["cva"] == cva(SCATTERED, csa, market)["cva"]
    for field in ("value", "cva", "dva"):
        assert change[field] == pytest.approx(after[field] - before[field], rel=tolerance)
    assert change["funding"]["cost"] == pytest.approx(
        after["funding"]["cost"] - before["funding"]["cost"], rel=tolerance
    )
    annuity = 1e7 * np.exp(-(RATE + HAZARD) * np.arange(1, 5)).sum()
    assert change["running_spread_bp"] == pytest.approx(1e4 * change["cva"] / annuity)


def test_an_unwind_gives_back_the_whole_cva():
    result = cva(csa=LAGGED, proposed_swaps=[opposite(swap())])
    assert result["incremental"]["cva"] == pytest.approx(-result["cva"], rel=0.005)


def bumped(csa, correlation, rate=0.0, spreads=(), volatilities=(), **options):
    quotes = [{"term": term, "spread_bp": spread + dict(spreads).get(term, 0)} for term, spread in SPREADS.items()]
    points = [
        {"term": term, "volatility": level + dict(volatilities).get(term, 0)} for term, level in VOLATILITIES.items()
    ]
    market = {
        "discount_curve": flat(RATE + rate),
        "forward_curve": flat(0.027 + rate),
        "counterparty": {"type": "par_spreads", "points": quotes, "recovery": RECOVERY},
    }
    model = {"volatility": None, "volatilities": points, "rate_default_correlation": correlation}
    model |= {"paths": 4096} if csa == LAGGED else {}
    return cva([swap("30M", 0.027, "pay_fixed")], csa, market, model, **options)


@pytest.mark.parametrize(
    ("csa", "correlation", "tolerance"),
    [(None, 0, 1e-4), ({"counterparty_threshold": 1e5, "own_threshold": 0, **AT_ONCE}, 0.3, 1e-4), (LAGGED, 0, 0.01)],
)
def test_sensitivities_match_bumped_requests(csa, correlation, tolerance):
    result = bumped(csa, correlation, risk=True)
    risk = result["risk"]

    def change(**bumps):
        return bumped(csa, correlation, **bumps)["cva"] - result["cva"]

    def vega(terms):
        return (change(volatilities=dict.fromkeys(terms, 1e-4)) - change(volatilities=dict.fromkeys(terms, -1e-4))) / 2

    assert risk["cs01"] == pytest.approx(change(spreads=dict.fromkeys(SPREADS, 1)), rel=tolerance)
    buckets = {bucket["term"]: bucket["value"] for bucket in risk["cs01_buckets"]}
    assert buckets == pytest.approx({term: change(spreads={term: 1}) for term in SPREADS}, abs=tolerance * risk["cs01"])
    assert risk["ir01"] == pytest.approx((change(rate=1e-4) - change(rate=-1e-4)) / 2, rel=tolerance)
    assert sum(bucket["value"] for bucket in risk["ir01_buckets"]) == pytest.approx(risk["ir01"], rel=2 * tolerance)
    assert risk["vega"] == pytest.approx(vega(VOLATILITIES), rel=tolerance)
    buckets = {bucket["term"]: bucket["value"] for bucket in risk["vega_buckets"]}
    assert buckets == pytest.approx({term: vega([term]) for term in VOLATILITIES}, rel=tolerance)


def test_with_a_minimum_transfer_the_rate_delta_has_a_small_standard_error_that_covers_a_wide_bump():
    def priced(rate, **options):
        csa = {**LAGGED, "minimum_transfer_amount": 2e4}
        return cva(
            [swap(0.5, 0.025, notional=1e8, float_frequency="monthly")], csa, {"discount_curve": flat(rate)}, **options
        )

    risk = priced(RATE, risk=True)["risk"]
    up, down = (priced(RATE + shift, model={"paths": 30000, "seed": 9})["cva"] for shift in (5e-4, -5e-4))
    assert abs(risk["ir01"] - (up - down) / 10) < 4 * risk["ir01_standard_error"] < 0.03 * abs(risk["ir01"])


def test_rounding_to_a_cent_leaves_the_sensitivities_of_weekly_calls_as_bumps_find_them():
    def priced(rate=RATE, volatility=0.008, rounding=0.0, **options):
        csa = {"posted_by": "counterparty", "call_frequency_days": 7, "margin_period_days": 3, "rounding": rounding}
        model = {"volatility": volatility, "paths": 4096}
        return cva([swap(1)], {**csa, "balance": 2e4}, {"discount_curve": flat(rate)}, model, **options)

    risk = priced(rounding=0.01, risk=True)["risk"]
    assert risk["ir01"] == pytest.approx((priced(RATE + 1e-6)["cva"] - priced(RATE - 1e-6)["cva"]) * 50, rel=0.01)
    assert risk["vega"] == pytest.approx((priced(RATE, 0.0081)["cva"] - priced(RATE, 0.0079)["cva"]) / 2, rel=0.01)


def test_where_a_minimum_transfer_is_the_whole_exposure_vega_matches_bumped_requests():
    def priced(volatility, paths, **options):
        trade, model = swap(0.5, 0.025, notional=1e8, float_frequency="monthly"), {"paths": paths, "grid": [0.25]}
        return cva(
            [trade], {"minimum_transfer_amount": 2e5, **AT_ONCE}, model={"volatility": volatility, **model}, **options
        )

    result = priced(0.008, 16384, risk=True)
    risk, if_proportional = result["risk"], result["cva"] / 80
    slope = (priced(0.0088, 65536)["cva"] - priced(0.0072, 65536)["cva"]) / 16
    assert abs(risk["vega"] - slope) < 4 * risk["vega_standard_error"] < 0.15 * if_proportional


def test_the_errors_of_simulated_sensitivities_and_contributions_match_their_spread_over_seeds():
    def figures(seed):
        csa, model = {**LAGGED, "minimum_transfer_amount": 2e4}, {"paths": 256, "seed": seed}
        result = cva([swap(1), swap(1.5, side="pay_fixed")], csa, model=model, risk=True, contributions=True)
        risk, share = result["risk"], result["contributions"][0]
        pairs = [(risk[name], risk[f"{name}_standard_error"]) for name in ("cs01", "ir01", "vega")]
        bucket = risk["ir01_buckets"][0]
        return [*pairs, (bucket["value"], bucket["standard_error"]), (share["cva"], share["standard_error"])]

    values, errors = np.array([figures(seed) for seed in range(24)]).T
    assert values.std(axis=1, ddof=1) == pytest.approx(np.sqrt((errors**2).mean(axis=1)), rel=0.4)


def test_a_rate_bucket_moves_the_forward_rates_between_its_terms():
    def priced(shift, **options):
        rates = {1: RATE, 2: RATE + shift / 2, 3: RATE + shift / 3}
        curve = {"type": "zero_rates", "points": [{"term": term, "rate": rate} for term, rate in rates.items()]}
        return cva(market={"discount_curve": curve}, **options)

    slope = (priced(1e-6)["cva"] - priced(-1e-6)["cva"]) * 50
    assert priced(0, risk=True)["risk"]["ir01_buckets"][1] == pytest.approx({"term": 2, "value": slope})


def test_wrong_way_risk_is_continuous_at_zero_and_has_the_stated_sign():
    payer = [swap(side="pay_fixed")]
    results = [cva(payer, model={"rate_default_correlation": rho}) for rho in (-0.5, 0, 1e-9, 0.5)]
    assert results[0]["cva"] < results[1]["cva"] < results[3]["cva"]
    assert results[2]["cva"] == pytest.approx(results[1]["cva"], rel=1e-7)
    assert results[3]["independent_cva"] == pytest.approx(results[1]["cva"], rel=1e-5)


def test_wrong_way_risk_keeps_the_default_probabilities():
    """An independent amount that we posted is a certain exposure, so its CVA is that of the quoted curve."""
    market, csa = {"discount_curve": flat(0), "counterparty": hazard(0.1)}, {"independent_amount": -1e6, **AT_ONCE}
    result = cva(csa=csa, market=market, model={"rate_default_correlation": 0.8})
    assert result["cva"] == pytest.approx((1 - RECOVERY) * 1e6 * -np.expm1(-0.3), rel=1e-12)


def test_wrong_way_cva_matches_a_simulated_copula():
    """A one-period forward swap, up to its fixing, on independent draws of the default time and the state."""
    a, sigma, rho, speed = 0.02, 0.008, 0.6, 0.3
    credit, own = norm.ppf((np.array(np.meshgrid(*[np.arange(1500)] * 2)) + 0.5) / 1500)
    default = -np.log(norm.cdf(credit)) / speed
    t = default.clip(max=2)
    y = -(sigma**2) * np.expm1(-2 * a * t) / (2 * a)
    x = np.sqrt(y) * (rho * credit + np.sqrt(1 - rho**2) * own)
    bonds = [np.exp(-RATE * T + (b := np.expm1(-a * (T - t)) / a) * x - b * b * y / 2) for T in (2, 3)]
    expected = (1 - RECOVERY) * (np.maximum(bonds[0] - 1.025 * bonds[1], 0) * (default < 2)).mean()
    points = [{"term": 2, "hazard_rate": speed}, {"term": 3, "hazard_rate": 0}]
    result = cva(
        [swap(3, 0.025, "pay_fixed", 1, start=2, float_frequency="annual")],
        market={"counterparty": {"type": "hazard_rates", "points": points, "recovery": RECOVERY}},
        model={"rate_default_correlation": rho},
    )
    assert result["cva"] == pytest.approx(expected, rel=2e-3)
