import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pricing import portfolio_var
from pricing.errors import InputError
from pricing.portfolio.loans import Loan
from tests.portfolio.reference import COPULAS, by_convolution, by_listing, column, loans, measures, random_loans, var
from tests.support import example, refusal

AWKWARD = loans([103.17, 2071.9, 55.555, 871.03, 3141.59, 12.01, 999.99], [0.2, 0.01, 0.4, 0.03, 0.004, 0.6, 0.05], 0.3)


def test_cremers_and_walzner_equal_loans():
    result = var(example("var", "equal-loans")["portfolio"], [0.99])
    assert (result["expected_loss"], result["standard_deviation"]) == pytest.approx((135, 122.43), abs=0.005)
    assert (result["measures"][0]["var"], result["measures"][0]["credit_var"]) == pytest.approx((570, 435))
    assert result["distribution"]["probability"][0] == pytest.approx(0.095503, abs=5e-7)


def test_cremers_and_walzner_three_loans():
    result = var(loans([30, 35, 15], [0.15, 0.1, 0.25], [0.08, 0.05, 0.02]), [0.99])
    assert (result["expected_loss"], result["measures"][0]["var"]) == pytest.approx((11.75, 65))
    assert result["distribution"]["probability"][0] == pytest.approx(0.579917, abs=5e-7)


def test_awkward_amounts_give_the_very_atom():
    by_loan, chances = by_listing(AWKWARD)
    result = var(AWKWARD, [0.5, 0.99, 0.9999])
    assert result["distribution"]["loss"] == pytest.approx(np.sort(by_loan.sum(axis=1)), rel=1e-12)
    for found in result["measures"]:
        expected = measures(by_loan.sum(axis=1), chances, found["confidence"])
        assert (found["var"], found["expected_shortfall"]) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "portfolio",
    [
        random_loans(80, 5),
        random_loans(40, 3, correlation=(0.7, 0.9)),
        random_loans(40, 3, probabilities=(0.3, 0.95)),
        loans([1, 3, 200], [0.02, 0.004, 0.001], [0.1, 0.2, 0.3], [400, 150, 1]),
    ],
)
def test_recursion_matches_a_product_of_transforms(portfolio):
    loss, probability = by_convolution(portfolio, 801)
    result = var(portfolio, [0.9, 0.999, 0.9999])
    assert result["diagnostics"]["method"] == "recursion"
    assert result["standard_deviation"] ** 2 == pytest.approx(probability @ (loss - probability @ loss) ** 2, rel=1e-8)
    for found in result["measures"]:
        expected = measures(loss, probability, found["confidence"])
        assert (found["var"], found["expected_shortfall"]) == pytest.approx(expected, rel=1e-7)


def test_a_common_unit_is_found_through_rounding():
    portfolio = [{**loan, "exposure": 1e5 * loan["exposure"], "recovery": 0.55} for loan in random_loans(30, 4)]
    assert var(portfolio)["diagnostics"]["grid_step"] == 45000


def test_independent_loans_are_binomial():
    result = var(loans(2, 0.03, 0, 500_000), [0.9999])
    assert result["measures"][0]["var"] == 2 * stats.binom.ppf(0.9999, 500_000, 0.03)


@pytest.mark.parametrize("number", [5, 600])
def test_at_full_correlation_loans_default_in_order(number):
    rng = np.random.default_rng(3)
    size, probability = rng.lognormal(0, 1, number), rng.uniform(0.001, 0.1, number)
    (found,) = var(loans(size, probability, 1), [0.98])["measures"]
    assert found["var"] == pytest.approx(size[probability > 0.02].sum(), rel=1e-12)
    assert found["expected_shortfall"] == pytest.approx(size @ probability.clip(max=0.02) / 0.02, rel=1e-6)


@pytest.mark.parametrize("correlation", [0, 0.2, 0.9, 1])
def test_a_level_that_is_reached_exactly_is_reached(correlation):
    (found,) = var(loans(100, 0.01, correlation), [0.99])["measures"]
    assert (found["var"], found["expected_shortfall"]) == pytest.approx((0, 100))


@pytest.mark.parametrize("method", ["exact", "large_pool", "monte_carlo"])
def test_certain_and_impossible_losses_only_shift_the_distribution(method):
    inert = [*loans([7, 1e9, 0], [1, 0, 0.5], 0.2, 3), {**loans(1e9, 0.5, 0.2)[0], "recovery": 1}]
    plain, shifted = (var(portfolio, model={"method": method}) for portfolio in (AWKWARD, AWKWARD + inert))
    assert column(shifted["measures"], "var") == pytest.approx(column(plain["measures"], "var") + 21)
    assert column(shifted["measures"], "credit_var") == pytest.approx(column(plain["measures"], "credit_var"))
    assert var(inert, model={"method": method})["distribution"] == {"loss": [21], "probability": [1]}


_LOAN = st.fixed_dictionaries(
    {
        "exposure": st.sampled_from([0, 1, 50]) | st.floats(1e-6, 1e12),
        "default_probability": st.sampled_from([0, 1e-9, 0.01, 0.5, 1]) | st.floats(1e-6, 1),
        "recovery": st.sampled_from([0, 0.4, 1]),
        "correlation": st.sampled_from([0, 0.2, 0.999, 1]),
        "count": st.sampled_from([1, 1, 1, 7, 3000, 10**9]),
    }
)


@given(st.lists(_LOAN, min_size=1, max_size=5), st.sampled_from(["exact", "large_pool"]))
def test_any_portfolio_has_a_proper_distribution(portfolio, method):
    result = var(portfolio, [0.9, 0.9999], model={"method": method}, contributions=True)
    loss, probability = (np.array(result["distribution"][key]) for key in ("loss", "probability"))
    assert len(loss) <= 4096
    assert (np.diff(loss) >= 0).all()
    assert probability.min() > 0
    assert (probability.sum(), probability @ loss) == pytest.approx((1, result["expected_loss"]), rel=1e-6)
    for found in result["measures"]:
        assert max(found["var"], 0.999 * result["expected_loss"]) <= found["expected_shortfall"]
        assert found["expected_shortfall"] <= result["exposure"] * (1 + 1e-12)
        assert all(row["expected_shortfall"] <= 1.000001 * row["exposure"] for row in found["contributions"])
        assert column(found["contributions"], "var").sum() == pytest.approx(found["var"])


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"confidence_levels": [99]}, "/confidence_levels/0", "send 0.99"),
        (
            {"portfolio": [{"exposure": 1, "default_probability": 0.1, "recovery": 0}]},
            "/portfolio/0/correlation",
            "copula",
        ),
        ({"model": {"method": "exact", "paths": 5000}}, "/model/paths", "monte_carlo"),
        ({"granularity_adjustment": True}, "/granularity_adjustment", "large_pool"),
        (
            {"portfolio": [{**AWKWARD[0], "factor_loadings": [0.3, 0.2]}], "model": {"method": "exact"}},
            "/model/method",
            "simul",
        ),
    ],
)
def test_refusals_name_the_field_and_the_remedy(change, pointer, words):
    (error,) = refusal("var", {"portfolio": AWKWARD, **change}).errors
    assert error.pointer == pointer
    assert words in error.message


def test_the_library_checks_its_own_input():
    with pytest.raises(InputError, match=r"portfolio\.0\.recovery: .*send 0\.4"):
        portfolio_var([Loan(exposure=1, default_probability=0.1, recovery=40, correlation=0.2)])


@pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: copula["type"])
@pytest.mark.parametrize("probability", [0.01, 0.001, 0.00001])
def test_a_level_of_one_less_the_default_probability_is_reached_with_no_loss(copula, probability):
    (found,) = var(loans(100, probability, 0.2), [1 - probability], model={"copula": copula})["measures"]
    assert (found["var"], found["expected_shortfall"]) == pytest.approx((0, 100), rel=1e-5)


@pytest.mark.parametrize("method", ["exact", "large_pool"])
@pytest.mark.parametrize("copula", COPULAS[:4], ids=lambda copula: copula["type"])
def test_at_a_correlation_of_one_loans_default_in_order_of_probability(method, copula):
    size, probability = np.linspace(1, 3, 600) ** 0.5, np.linspace(0.1, 0.001, 600)
    model = {"method": method, "copula": copula}
    (found,) = var(loans(size, probability, 1), [1 - probability[400]], model=model, contributions=True)["measures"]
    in_tail = size * np.minimum(probability / probability[400], 1)
    assert column(found["contributions"], "var") == pytest.approx(size * (np.arange(600) < 400), rel=1e-12)
    assert column(found["contributions"], "expected_shortfall") == pytest.approx(in_tail, rel=1e-12)
