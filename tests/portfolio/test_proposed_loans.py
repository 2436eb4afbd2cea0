"""What proposed loans add, against the difference of two portfolios that have no grid or sampling error."""

import pytest

from tests.portfolio.reference import loans, off_the_grid, random_loans, var
from tests.support import answer, refusal

HELD = loans([301, 707, 1103], [0.01, 0.03, 0.05], [0.2, 0.15, 0.1], [400, 150, 30])
SMOOTH = random_loans(350, 15, probabilities=(0.01, 0.1))
LEVEL = 0.999


def difference(held, proposed, **rest):
    after, before = (var(book, [LEVEL], **rest) for book in (held + proposed, held))
    assert after["diagnostics"]["method"] in ("recursion", "enumeration")
    return {
        field: after["measures"][0][field] - before["measures"][0][field] for field in ("var", "expected_shortfall")
    }


def test_the_other_results_stay_those_of_the_held_loans():
    proposed = loans(500, 0.02, 0.2, 2)
    result, plain = var(HELD, proposed_loans=proposed, contributions=True), var(HELD, contributions=True)
    added = result.pop("incremental")
    assert (added["exposure"], added["expected_loss"]) == pytest.approx((1000, 20))
    assert result | {"diagnostics": None} == plain | {"diagnostics": None}


@pytest.mark.parametrize("stress", [{}, {"given": {"defaults": ["a"]}}])
def test_a_small_portfolio_gives_the_exact_difference_and_a_borrower_keeps_its_loans_together(stress):
    held = [loan | {"borrower": name} for loan, name in zip(random_loans(4, 100), "abcd", strict=True)]
    proposed = [held[1] | {"exposure": 77}]
    (found,) = var(held, [LEVEL], proposed_loans=proposed, **stress)["incremental"]["measures"]
    wanted = difference(held, proposed, **stress)
    assert {field: found[field] for field in wanted} == pytest.approx(wanted)


@pytest.mark.parametrize(("size", "probability"), [(1, 0.02), (150, 0.01), (1500, 1e-4)])
@pytest.mark.parametrize("model", [{}, {"method": "monte_carlo", "paths": 4000}], ids=["grid", "simulated"])
def test_a_loan_far_below_the_error_of_the_whole_is_still_resolved(size, probability, model):
    proposed = loans(size, probability, 0.2)
    wanted = difference(SMOOTH, proposed)
    (found,) = var(off_the_grid(SMOOTH), [LEVEL], proposed_loans=proposed, model=model)["incremental"]["measures"]
    error = 4 * found.get("expected_shortfall_standard_error", 0) + found["shortfall_error_estimate"]
    assert found["expected_shortfall"] == pytest.approx(wanted["expected_shortfall"], rel=0.002, abs=error)
    assert error < (0.3 if model else 0.02) * wanted["expected_shortfall"]
    # The whole numbers' VaR moves by whole steps, where that of the sizes beside them need not.
    error = 4 * found.get("var_standard_error", 0) + found["error_estimate"]
    assert found["var"] == pytest.approx(wanted["var"], abs=1 + error)
    assert 0 < found["var"] < found["expected_shortfall"]


def test_a_loan_in_a_new_segment_adds_less_than_one_in_the_held_segment():
    held = [loan | {"segment": "steel"} for loan in HELD]
    pair = {"between": ["steel", "shops"], "correlation": 0.3}
    model = {"copula": {"type": "gaussian", "segment_correlations": [pair]}, "paths": 4000}
    same, new = (
        var(held, [LEVEL], model=model, proposed_loans=[HELD[0] | {"count": 1, "segment": name}])["incremental"]
        for name in ("steel", "shops")
    )
    assert (
        new["expected_loss"] < new["measures"][0]["expected_shortfall"] < same["measures"][0]["expected_shortfall"] / 3
    )


def test_capital_adds_the_loans_own():
    request = {"portfolio": HELD[:2], "asset_class": "corporate"}
    result, whole = (
        answer("capital", request | {"proposed_loans": HELD[2:]}),
        answer("capital", request | {"portfolio": HELD}),
    )
    assert result["capital"] == answer("capital", request)["capital"]
    assert result["capital"] + result["incremental"]["capital"] == pytest.approx(whole["capital"])
    assert result["incremental"]["loans"] == whole["loans"][2:]


@pytest.mark.parametrize(("route", "field"), [("var", "correlation"), ("capital", "asset_class")])
def test_a_fault_in_a_proposed_loan_points_to_it(route, field):
    loan = HELD[0] | {"asset_class": "bank"}
    problem = refusal(route, {"portfolio": [loan] * 3, "proposed_loans": [loan, loan | {field: None}]})
    assert problem.errors[0].pointer == f"/proposed_loans/1/{field}"
