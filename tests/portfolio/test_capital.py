import math

import pytest

from tests.portfolio.reference import column, var
from tests.support import answer, example, refusal

LOAN = {"exposure": 100, "default_probability": 0.01, "recovery": 0.55}


def capital(floors=True, **fields):
    return answer("capital", {"portfolio": [LOAN | fields], "asset_class": "corporate", "basel_floors": floors})


@pytest.mark.parametrize(
    ("fields", "percents"),
    [
        ({}, [14.44, 49.47, 92.32, 122.16]),
        ({"annual_sales_millions": 5}, [11.30, 39.01, 72.40, 93.43]),
        ({"asset_class": "residential_mortgage"}, [4.15, 21.30, 56.40, 100.64]),
        ({"asset_class": "other_retail"}, [4.45, 21.15, 45.77, 60.90]),
        ({"asset_class": "qualifying_revolving"}, [0.98, 5.76, 17.22, 33.98]),
    ],
)
def test_illustrative_risk_weights_of_the_basel_committee(fields, percents):
    """Basel II (comprehensive version, June 2006), Annex 5, at an LGD of 45%."""
    found = [100 * capital(False, **fields, default_probability=p)["risk_weight"] for p in (3e-4, 0.0025, 0.01, 0.025)]
    assert found == pytest.approx(percents, abs=0.006)


@pytest.mark.parametrize(
    ("asset_class", "correlation"),
    [("bank", 0.19278), ("large_financial", 0.24098), ("high_volatility_real_estate", 0.22918)],
)
def test_capital_for_one_year_is_the_large_pools_credit_var(asset_class, correlation):
    (loan,) = capital(asset_class=asset_class, maturity_years=1)["loans"]
    pool = var([LOAN | {"correlation": loan["correlation"]}], [0.999], model={"method": "large_pool"})
    assert loan["correlation"] == pytest.approx(correlation, abs=5e-6)
    assert loan["capital"] == pytest.approx(pool["measures"][0]["credit_var"], rel=1e-8)


def test_groups_add_up():
    result = answer("capital", example("capital"))
    for parts in ("loans", "asset_classes"):
        assert column(result[parts], "risk_weighted_assets").sum() == pytest.approx(12.5 * result["capital"])


def test_the_floor_spares_sovereigns():
    portfolio = [LOAN | {"default_probability": 0, "asset_class": name} for name in ("bank", "sovereign")]
    result = answer("capital", {"portfolio": portfolio, "default_probability_floor": 0.0003, "basel_floors": False})
    assert column(result["loans"], "risk_weight") == pytest.approx([0.1444, 0], abs=5e-5)


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"maturity_years": 30}, "maturity_bounded"),
        ({"default_probability": 2.9e-6, "asset_class": "sovereign"}, "maturity_adjustment_bounded"),
        ({"default_probability": 1}, "defaulted_loans"),
        ({"correlation": 0.3}, "correlation_not_used"),
        ({"defaulted": True}, "defaulted_loans"),
        ({"default_probability": 0.0003}, "basel_floors_applied"),
        ({"recovery": 0.8}, "basel_floors_applied"),
        ({"factor_loadings": [0.3, 0.1]}, "fields_not_used"),
        ({"expected_loss_best_estimate": 0.3}, "fields_not_used"),
        ({"asset_class": "other_retail", "maturity_years": 25}, "fields_not_used"),
        ({"asset_class": "bank", "annual_sales_millions": 20}, "fields_not_used"),
    ],
)
def test_inputs_that_are_bounded_or_left_aside_are_flagged(fields, code):
    result = capital(**fields)
    assert column(result["diagnostics"]["warnings"], "code") == [code]
    assert 0 <= result["capital"] <= capital(maturity_years=5)["capital"]


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({}, "asset_class"),
        ({"asset_class": "bank", "short_term": True}, "maturity_years"),
        ({"asset_class": "corporate", "secured_share": 0.5}, "collateral"),
        ({"asset_class": "corporate", "annual_sales_millions": 900_000}, "annual_sales_millions"),
        ({"asset_class": "corporate", "unread": "maturity_years"}, "unread"),
    ],
)
def test_missing_and_misread_fields_are_refused(fields, field):
    assert refusal("capital", {"portfolio": [LOAN | fields]}).errors[0].pointer == f"/portfolio/0/{field}"


def test_a_field_that_plays_no_part_changes_nothing():
    plain = capital(asset_class="residential_mortgage")["capital"]
    assert capital(asset_class="residential_mortgage", maturity_years=25, annual_sales_millions=6)["capital"] == plain


@pytest.mark.parametrize(
    ("fields", "probability", "severity"),
    [
        ({"asset_class": "corporate"}, 0.0005, 0.25),
        ({"asset_class": "corporate", "collateral": "financial"}, 0.0005, 0),
        ({"asset_class": "corporate", "collateral": "other_physical", "secured_share": 0.4}, 0.0005, 0.21),
        ({"asset_class": "sovereign"}, 0, 0),
        ({"asset_class": "bank"}, 0.0005, 0),
        ({"asset_class": "residential_mortgage", "collateral": "real_estate"}, 0.0005, 0.05),
        ({"asset_class": "qualifying_revolving"}, 0.001, 0.5),
        ({"asset_class": "qualifying_revolving", "transactor": True}, 0.0005, 0.5),
        ({"asset_class": "other_retail"}, 0.0005, 0.3),
        ({"asset_class": "other_retail", "collateral": "receivables"}, 0.0005, 0.1),
    ],
)
def test_basel_floors_by_class(fields, probability, severity):
    loan = LOAN | fields | {"default_probability": 0, "recovery": 1}
    floored = answer("capital", {"portfolio": [loan]})
    by_hand = capital(False, **fields, default_probability=probability, recovery=1 - severity)
    assert floored["loans"][0] == pytest.approx(by_hand["loans"][0])


def test_a_floor_in_per_cent_is_refused():
    problem = refusal("capital", {"portfolio": [LOAN], "asset_class": "bank", "default_probability_floor": 0.05})
    assert problem.errors[0].pointer == "/default_probability_floor"
    assert "0.0005" in problem.errors[0].message


def test_one_very_large_firm_among_others_is_no_slip():
    portfolio = [LOAN | {"annual_sales_millions": sales} for sales in (600_000, 80)]
    result = answer("capital", {"portfolio": portfolio, "asset_class": "corporate"})
    assert result["capital"] == pytest.approx(2 * capital()["capital"])


@pytest.mark.parametrize(("estimate", "expected"), [(0.35, 10), (0.6, 0)])
def test_a_defaulted_loan_needs_capital_for_what_exceeds_the_best_estimate(estimate, expected):
    result = capital(defaulted=True, expected_loss_best_estimate=estimate, maturity_years=5)
    assert (result["capital"], result["expected_loss"]) == pytest.approx((expected, 100 * estimate))
    assert not result["diagnostics"]["warnings"]


def test_a_short_term_loan_counts_with_its_own_maturity():
    slope = (0.11852 - 0.05478 * math.log(0.01)) ** 2
    result, one_year = capital(maturity_years=0.25, short_term=True), capital(maturity_years=0.25)
    assert result["capital"] / one_year["capital"] == pytest.approx((1 - 2.25 * slope) / (1 - 1.5 * slope))
    assert not result["diagnostics"]["warnings"]
    assert capital(False, maturity_years=0.001, short_term=True, default_probability=2e-5)["capital"] > 0


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"portfolio": [LOAN | {"id": "a"}] * 2}, "duplicate_ids"),
        ({"portfolio": [LOAN | {"default_probability": 0.6}]}, "high_default_probabilities"),
    ],
)
def test_likely_slips_are_flagged(changes, code):
    result = answer("capital", {"portfolio": [LOAN], "asset_class": "bank"} | changes)
    assert column(result["diagnostics"]["warnings"], "code") == [code]
