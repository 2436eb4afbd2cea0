"""Random recovery and signed loadings without simulation, and many loans pooled under the Student t copula."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from pricing.portfolio.distribution import method_choice
from tests.portfolio.reference import (
    below,
    column,
    economy,
    gaussian_states,
    loans,
    measures,
    off_the_grid,
    random_loans,
    var,
)
from tests.support import refusal, warning_codes

RANDOM = {"recovery": 0.4, "recovery_standard_deviation": 0.2}  # the loss given default is Beta(3, 2)


def assert_within_estimates(found, value, shortfall, slack=0.0):
    assert found["var"] == pytest.approx(value, abs=found["error_estimate"] + slack)
    assert found["expected_shortfall"] == pytest.approx(shortfall, abs=found["shortfall_error_estimate"] + slack)
    assert found["shortfall_error_estimate"] < 1e-3 * shortfall


def test_one_loans_loss_is_beta_distributed():
    result = var([loans(100, 0.05, 0.2)[0] | RANDOM], [0.9, 0.99])
    share = stats.beta.ppf(0.8, 3, 2)
    assert_within_estimates(result["measures"][0], 0, 30, 1e-12)
    assert_within_estimates(result["measures"][1], 100 * share, 60 * stats.beta.sf(share, 4, 2) / 0.2)
    assert result["standard_deviation"] == pytest.approx(100 * np.sqrt(0.05 * 0.4 - 0.03**2))


def test_uniform_recoveries_add_up_to_the_irwin_hall_law():
    portfolio = [loans(1, 0.05, 0.2, 12)[0] | {"recovery": 0.5, "recovery_standard_deviation": 12**-0.5}]
    weights, p = gaussian_states(portfolio)
    chances = weights @ stats.binom.pmf(np.arange(13), 12, p)

    def excess(x, order):
        """P(loss > x) for order 0, and E[(loss − x)⁺] for order 1."""
        terms = [(n, k) for n in range(1, 13) for k in range(n + 1)]
        return sum(
            chances[n]
            * (-1) ** k
            * special.comb(n, k)
            * max(n - x - k, 0) ** (n + order)
            / special.factorial(n + order)
            for n, k in terms
        )

    value = optimize.brentq(lambda x: excess(x, 0) - 0.001, 0, 12)
    assert_within_estimates(var(portfolio, [0.999])["measures"][0], value, value + excess(value, 1) / 0.001)


def test_a_borrowers_loans_recover_independently_and_contribute_by_their_own_risk():
    first = loans(100, 0.05, 0.2)[0] | {"borrower": "a"}
    (found,) = var([first | RANDOM, first | {"recovery": 0.4}], [0.99], contributions=True)["measures"]
    share = stats.beta.ppf(0.8, 3, 2)
    assert column(found["contributions"], "var") == pytest.approx([100 * share, 60], rel=1e-3)
    beyond = 60 * stats.beta.sf(share, 4, 2) / 0.2
    assert column(found["contributions"], "expected_shortfall") == pytest.approx([beyond, 60], rel=1e-4)


def test_many_random_recoveries_agree_with_simulation():
    portfolio = [loan | RANDOM for loan in random_loans(300, 100)]
    (exact,) = var(portfolio, [0.999], contributions=True)["measures"]
    (drawn,) = var(portfolio, [0.999], contributions=True, model={"method": "monte_carlo", "paths": 20_000})["measures"]
    rows = [drawn, *drawn["contributions"]]
    misses = column(rows, "expected_shortfall") - column([exact, *exact["contributions"]], "expected_shortfall")
    scores = misses / column(rows, "expected_shortfall_standard_error")
    assert abs(scores[0]) < 4
    assert 0.7 < np.sqrt(np.mean(scores**2)) < 1.3


def test_in_the_large_pool_random_recovery_changes_only_the_granularity_adjustment():
    loan = loans(1, 0.01, 0.2, 2000)[0] | RANDOM
    options = {"model": {"method": "large_pool"}, "granularity_adjustment": True}
    (random,), (fixed,) = (
        var([loan | {"recovery_standard_deviation": d}], [0.999], **options)["measures"] for d in (0.2, 0)
    )
    assert random["var"] == fixed["var"]
    exact = var([loan], [0.999])["measures"][0]["var"]
    assert random["granularity_adjustment"] == pytest.approx(exact - random["var"], rel=0.02)
    assert random["granularity_adjustment"] > 1.08 * fixed["granularity_adjustment"]


@pytest.mark.parametrize("loadings", [(0.5, 0.3), (0.5, -0.6), (-0.5, -0.3)])
def test_one_factor_loading_needs_no_simulation(loadings):
    states = economy()
    laws = [stats.binom.pmf(np.arange(41), 40, below(states, 0.04, loading)[:, None]) for loading in loadings]
    joint = np.einsum("s,sa,sb->ab", states[0] / states[0].sum(), *laws).ravel()
    portfolio = [
        loan | {"correlation": None, "factor_loadings": [loading]}
        for loan, loading in zip(loans([2, 3], 0.04, 0, 40), loadings, strict=True)
    ]
    (found,) = var(portfolio, [0.999])["measures"]
    wanted = measures(np.add.outer(2 * np.arange(41), 3 * np.arange(41)).ravel(), joint, 0.999)
    assert (found["var"], found["expected_shortfall"]) == pytest.approx(wanted, rel=1e-6)


def test_pooling_under_student_t_agrees_with_the_grid(monkeypatch):
    portfolio = off_the_grid(random_loans(3000, 1000))
    options = {"model": {"copula": {"type": "student_t", "degrees_of_freedom": 6}}, "contributions": True}
    pooled = var(portfolio, [0.999], **options)
    monkeypatch.setattr(method_choice, "_MANY_ROWS", np.inf)
    grid = var(portfolio, [0.999], **options)
    assert (pooled["diagnostics"]["method"], grid["diagnostics"]["method"]) == ("transform", "grid")
    (found,), (wanted,) = pooled["measures"], grid["measures"]
    assert_within_estimates(found, wanted["var"], wanted["expected_shortfall"], wanted["error_estimate"])
    assert found["error_estimate"] < wanted["error_estimate"]
    for field in ("var", "expected_shortfall"):
        assert column(found["contributions"], field) == pytest.approx(column(wanted["contributions"], field), rel=3e-3)
    assert np.dot(*(pooled["distribution"][key] for key in ("loss", "probability"))) == pytest.approx(
        pooled["expected_loss"]
    )


def test_a_rare_giant_is_never_pooled():
    portfolio = [loan | RANDOM for loan in random_loans(400, 10)] + loans(20_000, 0.001, 0.2)
    result = var(portfolio, [0.9999])
    assert 20_000 < result["measures"][0]["var"] < 22_000
    assert not warning_codes(result)


def test_a_var_lost_beside_a_giant_is_refused():
    portfolio = [loans(1, 0.05, 0.2, 50)[0] | RANDOM, *loans(1e9, 1e-12, 0.2)]
    assert refusal("var", {"portfolio": portfolio, "model": {"method": "exact"}}).code == "simulation_required"


def test_a_var_that_a_giants_shortfall_would_hide_is_simulated():
    small = loans(10, 0.05, 0.2, 40)[0] | RANDOM
    (wanted,) = var([small], [0.99])["measures"]
    (found,) = var([small, loans(1e9, 1e-5, 0)[0]], [0.99], model={"paths": 10_000})["measures"]
    assert found["var"] == pytest.approx(wanted["var"], abs=4 * found["var_standard_error"] + 0.1)
