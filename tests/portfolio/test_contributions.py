import numpy as np
import pytest

from tests.portfolio.reference import by_listing, column, loans, measures, off_the_grid, random_loans, var
from tests.support import answer, example


def contributions(portfolio, level, **rest):
    (found,) = var(portfolio, [level], contributions=True, **rest)["measures"]
    return column(found["contributions"], "var"), column(found["contributions"], "expected_shortfall")


@pytest.mark.parametrize(
    "portfolio",
    [
        off_the_grid(random_loans(8, 1e6)),
        random_loans(12, 3),
        random_loans(10, 3, probabilities=(0.1, 0.9)) + loans([2, 30], [0.5, 0.006], 0),
    ],
    ids=["odd", "whole", "likely"],
)
def test_contributions_are_conditional_means(portfolio):
    by_loan, chances = by_listing(portfolio)
    total = by_loan.sum(axis=1)
    quantile = measures(total, chances, 0.995)[0]
    at, beyond = chances * (total == quantile), chances * (total > quantile)
    at_var = at @ by_loan / at.sum()
    found = contributions(portfolio, 0.995)
    assert found[0] == pytest.approx(at_var, rel=1e-7)
    assert found[1] == pytest.approx((beyond @ by_loan + (0.005 - beyond.sum()) * at_var) / 0.005, rel=1e-7)


@pytest.mark.parametrize(
    "portfolio",
    [
        random_loans(600, 12),
        random_loans(400, 8, probabilities=(0.2, 0.9)),
        random_loans(400, 12) + loans([40_001, 500], [1e-4, 0.004], 0.3),
        loans([3, 7, 11], [0.01, 0.03, 0.1], [0.2, 0.1, 0.05], [3000, 1000, 500]),
    ],
)
def test_contributions_on_the_grid_match_the_exact_ones(portfolio):
    exact, gridded = contributions(portfolio, 0.999), contributions(off_the_grid(portfolio), 0.999)
    assert gridded[0] == pytest.approx(exact[0], rel=3e-3, abs=1e-9)
    assert gridded[1] == pytest.approx(exact[1], rel=5e-4)


def test_a_contribution_is_the_derivative_of_shortfall():
    portfolio = off_the_grid(random_loans(500, 100))
    scaled = [
        [{**loan, "exposure": loan["exposure"] * factor} for loan in portfolio[:100]] + portfolio[100:]
        for factor in (0.98, 1.02)
    ]
    down, up = (var(p, [0.999])["measures"][0]["expected_shortfall"] for p in scaled)
    assert contributions(portfolio, 0.999)[1][:100].sum() == pytest.approx((up - down) / 0.04, rel=1e-3)


def test_simulated_contributions_approach_the_exact_ones():
    portfolio = loans([3, 7, 11], [0.01, 0.03, 0.1], [0.2, 0.1, 0.05], [300, 100, 50])
    simulated = contributions(portfolio, 0.999, model={"method": "monte_carlo"})
    assert np.array(simulated) == pytest.approx(np.array(contributions(portfolio, 0.999)), rel=0.03)


@pytest.mark.parametrize("method", ["exact", "large_pool", "monte_carlo"])
def test_loans_and_segments_add_up(method):
    request = example("var") | {"model": {"method": method}}
    request["portfolio"] += loans([5e5, 2e5, 2e5], [1, 0.02, 0.02], 0.2, [1, 1, 3])
    result = answer("var", request)
    for found in result["measures"]:
        totals = result | found
        for field in ("exposure", "expected_loss", "var", "expected_shortfall"):
            assert column(found["contributions"], field).sum() == pytest.approx(totals[field], rel=1e-12)
            assert column(found["segments"], field).sum() == pytest.approx(totals[field], rel=1e-12)
        defaulted, one, three = found["contributions"][-3:]
        assert (defaulted["var"], 3 * one["expected_shortfall"]) == pytest.approx((5e5, three["expected_shortfall"]))
        assert [row.get("id") for row in found["contributions"]] == [loan.get("id") for loan in request["portfolio"]]
        assert "segment" not in found["segments"][-1]
