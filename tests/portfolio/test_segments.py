"""Factors by segment, stress by segment, and Basel's correlations, against the same model sent the long way."""

import numpy as np
import pytest
from scipy import special

from tests.portfolio.reference import column, loans, var
from tests.support import answer, example, refusal, warning_codes

NAMES = ["steel", "shops", "homes"]
MATRIX = np.array([[1, 0.8, 0.4], [0.8, 1, 0.4], [0.4, 0.4, 1]])
PAIR = {"between": ["shops", "steel"], "correlation": 0.8}
COPULA = {"type": "gaussian", "segment_correlation": 0.4, "segment_correlations": [PAIR]}
BOOK = [
    loan | {"segment": name}
    for loan, name in zip(loans([3, 7, 11], [0.01, 0.03, 0.02], [0.2, 0.1, 0.3], 100), NAMES, strict=True)
]


@pytest.mark.parametrize("kind", [{}, {"type": "student_t", "degrees_of_freedom": 5}])
def test_segments_by_name_are_loadings_on_correlated_factors(kind):
    loaded = [
        loan | {"correlation": None, "factor_loadings": (np.sqrt(loan["correlation"]) * row).tolist()}
        for loan, row in zip(BOOK, np.eye(3), strict=True)
    ]
    long_way = {"type": "gaussian", "factor_correlation_matrix": MATRIX.tolist()} | kind
    found, wanted = (
        var(book, model={"copula": copula, "paths": 4000})
        for book, copula in ((BOOK, COPULA | kind), (loaded, long_way))
    )
    assert found["diagnostics"]["method"] == "monte_carlo"
    shortfalls = [column(result["measures"], "expected_shortfall") for result in (found, wanted)]
    assert shortfalls[0] == pytest.approx(shortfalls[1], rel=1e-6)


def test_segments_that_move_as_one_are_exact():
    found = var(BOOK, model={"copula": {"type": "gaussian", "segment_correlation": 1}, "seed": 2})
    assert found["measures"] == var(BOOK)["measures"]
    assert warning_codes(found) == ["fields_not_used"]


def test_migration_takes_segments_too():
    matrix = [{"rating": "A", "probabilities": [0.98, 0.02]}]
    positions = [{"rating": "A", "values": [1, 0], "correlation": 0.2, "count": 50, "segment": name} for name in NAMES]
    model = {"copula": COPULA, "paths": 2000}
    found = answer("migration", {"portfolio": positions, "migration_matrix": matrix, "model": model})
    wanted = var([loans(1, 0.02, 0.2, 50)[0] | {"segment": name} for name in NAMES], model=model)
    assert found["measures"] == wanted["measures"]


@pytest.mark.parametrize("known", [[0], [0, 2]])
def test_a_segments_bad_year_reaches_the_others_by_the_normal_law(known):
    scores = special.ndtri([0.01, 0.2])[: len(known)]
    slopes = MATRIX[:, known] @ np.linalg.inv(MATRIX[np.ix_(known, known)])
    explained, rho = (slopes * MATRIX[:, known]).sum(axis=1), column(BOOK, "correlation")
    margins = special.ndtri(column(BOOK, "default_probability")) - np.sqrt(rho) * (slopes @ scores)
    given = [{"segment": NAMES[k], "factor_quantile": special.ndtr(z)} for k, z in zip(known, scores, strict=True)]
    result = var(BOOK, model={"copula": COPULA, "paths": 10_000}, given={"segment_quantiles": given})
    misses = result["default_probabilities"] - special.ndtr(margins / np.sqrt(1 - rho * explained))
    assert np.all(np.abs(misses) <= 4 * np.array(result["default_probability_standard_errors"]) + 1e-9)
    assert np.abs(misses[known]).max() < 1e-9


def given(*pairs):
    return {"given": {"segment_quantiles": [{"segment": name, "factor_quantile": q} for name, q in pairs]}}


def copula(**changes):
    return {"model": {"copula": COPULA | changes}}


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        (copula(segment_correlation=None), "/model/copula/segment_correlation"),
        (copula(segment_correlation=-0.99), "/model/copula/segment_correlations"),
        (
            copula(segment_correlations=[PAIR | {"between": ["Steel", "shops"]}]),
            "/model/copula/segment_correlations/0/between",
        ),
        (
            copula(segment_correlations=[PAIR | {"between": ["shops", "shops"]}]),
            "/model/copula/segment_correlations/0/between",
        ),
        (
            copula(segment_correlations=[PAIR, PAIR | {"correlation": 0.5}]),
            "/model/copula/segment_correlations/1/correlation",
        ),
        ({"portfolio": [*BOOK, BOOK[0] | {"segment": None}]}, "/portfolio/3/segment"),
        ({"portfolio": [BOOK[0] | {"borrower": "a", "count": 1, "segment": s} for s in NAMES]}, "/portfolio/1/segment"),
        ({"model": {"copula": COPULA, "method": "exact"}}, "/model/method"),
        ({"given": {"factor_quantile": 0.04}}, "/given/factor_quantile"),
        (given(("ships", 0.04)), "/given/segment_quantiles/0/segment"),
        (given(("steel", 0.99)), "/given/segment_quantiles/0/factor_quantile"),
        (given(("steel", 0.04), ("steel", 0.1)), "/given/segment_quantiles"),
        (given(("steel", 0.04)) | {"model": None}, "/given/segment_quantiles/0/segment"),
        ({"model": {"basel_correlations": True}}, "/portfolio/0/asset_class"),
        ({"model": {"basel_correlations": True, "copula": COPULA | {"correlation": 0.2}}}, "/model/basel_correlations"),
        ({"asset_class": "bank"}, "/asset_class"),
    ],
)
def test_refusals_name_the_field(changes, pointer):
    assert refusal("var", {"portfolio": BOOK, "model": {"copula": COPULA}} | changes).errors[0].pointer == pointer


def test_two_spellings_of_a_segment_are_refused():
    request = {"portfolio": BOOK, "model": {"copula": COPULA}, "proposed_loans": [BOOK[0] | {"segment": "Steel "}]}
    assert "spell them alike" in refusal("var", request).errors[0].message


def test_a_pool_has_no_segments():
    request = example("baskets") | {"model": {"copula": COPULA}}
    assert refusal("baskets", request).errors[0].pointer == "/model/copula/segment_correlations"


def test_basels_correlations_are_those_of_the_capital_route():
    terms = [{"annual_sales_millions": 20}, {"asset_class": "other_retail"}, {"default_probability": 1e-4}]
    book = [loan | {"correlation": None} | more for loan, more in zip(BOOK, terms, strict=True)]
    capital = answer("capital", {"portfolio": book, "asset_class": "corporate"})
    joined = [loan | {"correlation": row["correlation"]} for loan, row in zip(book, capital["loans"], strict=True)]
    found = var(book, model={"basel_correlations": True}, asset_class="corporate")
    assert found["measures"] == var(joined)["measures"]
    assert not warning_codes(found)
