"""Borrowers, known defaults, a given factor and contagion, against a listing of every outcome."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.portfolio.reference import (
    COPULAS,
    assert_matches,
    below,
    column,
    economy,
    loans,
    measures,
    model_for,
    random_loans,
    var,
)
from tests.support import refusal, warning_codes

NAMES = "abcdefg"
SINGLE = [
    loan | {"id": name}
    for name, loan in zip(
        NAMES,
        loans(
            [24, 16, 7, 11, 3, 5, 9], [0.02, 0.01, 0.03, 0.015, 0.05, 0, 0.04], [0.25, 0.3, 0.15, 0.2, 0.1, 0.2, 0.4]
        ),
        strict=True,
    )
]
PORTFOLIO = [SINGLE[0] | {"borrower": "A"}, *SINGLE[1:], SINGLE[0] | {"id": "a2", "borrower": "A", "exposure": 6}]
LINKS = [
    {"primary": primary, "secondary": secondary, "default_probability": p}
    for primary, secondary, p in [("a", "c", 0.25), ("b", "c", 0.1), ("b", "d", 0.05), ("c", "f", 0.3), ("e", "g", 0.2)]
]
T = {"type": "student_t", "degrees_of_freedom": 5}
STRESSES = {
    "borrowers": {},
    "default": {"given": {"defaults": ["a2"]}},
    "factor": {"given": {"factor_quantile": 0.04}},
    "contagion": {"contagion": LINKS},
    "all": {"contagion": LINKS, "given": {"defaults": ["b", "f"], "factor_quantile": 0.1}},
    "secondary known": {"contagion": LINKS, "given": {"defaults": ["c"]}},
}


def listing(portfolio, stress, degrees=None):
    given, outcomes = stress.get("given", {}), np.array(list(itertools.product((0, 1), repeat=len(NAMES))))
    states = economy(degrees, special.ndtri(given["factor_quantile"]) if "factor_quantile" in given else None)
    chances = []
    for outcome in outcomes:
        defaulted, weights = dict(zip(NAMES, outcome, strict=True)), states[0]
        for loan in SINGLE:
            links = [k for k in stress.get("contagion", ()) if k["secondary"] == loan["id"] and defaulted[k["primary"]]]
            p = below(states, max(column([loan, *links], "default_probability")), np.sqrt(loan["correlation"]))
            weights = weights * (p if defaulted[loan["id"]] else 1 - p)
        chances.append(weights.sum() * all(defaulted[name[0]] for name in given.get("defaults", ())))
    defaults = outcomes[:, [NAMES.index(loan["id"][0]) for loan in portfolio]]
    return defaults * column(portfolio, "exposure"), np.array(chances) / sum(chances), defaults


@pytest.mark.parametrize("stress", STRESSES.values(), ids=STRESSES)
@pytest.mark.parametrize("degrees", [None, 5])
@pytest.mark.parametrize("method", ["enumeration", "transform", "monte_carlo"])
def test_every_figure_matches_a_listing(stress, degrees, method, monkeypatch):
    model = model_for(method, monkeypatch) | {"copula": T if degrees else None}
    result = var(PORTFOLIO, [0.95, 0.995], model=model, contributions=True, **stress)
    assert not stress or result["diagnostics"]["method"] == method
    by_entry, chances, defaults = listing(PORTFOLIO, stress, degrees)
    assert_matches(result, by_entry, chances)
    if stress:
        allowed = 4 * np.array(result.get("default_probability_standard_errors", 0)) + 1e-6
        assert np.all(np.abs(result["default_probabilities"] - chances @ defaults) <= allowed)


def test_losses_with_no_common_unit_lie_within_their_error_estimates(monkeypatch):
    model_for("transform", monkeypatch)
    portfolio = [loan | {"exposure": loan["exposure"] * np.sqrt(2 + k)} for k, loan in enumerate(PORTFOLIO)]
    by_entry, chances, _ = listing(portfolio, {"contagion": LINKS})
    for found in var(portfolio, [0.95, 0.995], contagion=LINKS)["measures"]:
        value, shortfall = measures(by_entry.sum(axis=1), chances, found["confidence"])
        assert found["var"] == pytest.approx(value, abs=found["error_estimate"] + 1e-9)
        assert found["expected_shortfall"] == pytest.approx(shortfall, abs=found["shortfall_error_estimate"] + 1e-6)
        assert found["error_estimate"] < 3e-4 * value


@pytest.mark.parametrize("method", ["exact", "large_pool"])
def test_a_borrower_is_one_loan_of_its_total(method):
    others = random_loans(400, 50)
    parts = [SINGLE[0] | {"id": str(k), "borrower": "A", "exposure": size} for k, size in enumerate((700, 200, 100))]
    options = {"model": {"method": method}, "contributions": True}
    (split,) = var([parts[0], *others, *parts[1:]], [0.99], **options)["measures"]
    (whole,) = var([SINGLE[0] | {"exposure": 1000}, *others], [0.99], **options)["measures"]
    assert split["expected_shortfall"] == pytest.approx(whole["expected_shortfall"], rel=1e-9)
    assert split["borrowers"][0]["borrower"] == "A"
    for field in ("var", "expected_shortfall"):
        assert split["borrowers"][0][field] == pytest.approx(whole["contributions"][0][field], rel=1e-6)
        assert split["contributions"][0][field] == pytest.approx(0.7 * split["borrowers"][0][field])


def test_a_correlation_matrix_has_a_row_for_each_borrower():
    roots = np.sqrt(column(SINGLE, "correlation"))
    copula = {"type": "gaussian", "correlation_matrix": (np.outer(roots, roots) + np.diag(1 - roots**2)).tolist()}
    bare, stress = [loan | {"correlation": None} for loan in PORTFOLIO], STRESSES["default"]
    result = var(bare, [0.95], model={"method": "monte_carlo", "copula": copula}, contributions=True, **stress)
    assert_matches(result, *listing(PORTFOLIO, stress)[:2])


@pytest.mark.parametrize("copula", COPULAS[2:], ids=lambda copula: copula["type"])
def test_known_defaults_obey_the_law_of_total_probability_under_every_copula(copula):
    """The loss with a huge loan's default has, above that loan's size, the law given that default."""
    portfolio = [SINGLE[0] | {"exposure": 1000}, *SINGLE[1:], *loans(2, 0.03, 0.15, 40)]
    (plain,) = var(portfolio, [1 - 0.02 * 0.1], model={"copula": copula})["measures"]
    (given,) = var(portfolio, [0.9], model={"copula": copula}, given={"defaults": ["a"]})["measures"]
    assert (given["var"], given["expected_shortfall"]) == pytest.approx(
        (plain["var"], plain["expected_shortfall"]), 1e-5
    )


@pytest.mark.parametrize("method", ["exact", "monte_carlo"])
@pytest.mark.parametrize("loadings", [(0.5, 0.3), (-0.5, 0.3), (-0.5, -0.3), (-0.5, 0.0)])
def test_a_bad_year_is_good_for_a_negative_loading(loadings, method):
    terms = {"exposure": 1, "count": 50, "default_probability": 0.02, "recovery": 0}
    portfolio, betas = [terms | {"factor_loadings": [each]} for each in loadings], np.array(loadings)
    stressed = special.ndtr((special.ndtri(0.02) - betas * special.ndtri(0.01)) / np.sqrt(1 - betas**2))
    result = var(portfolio, given={"factor_quantile": 0.01}, model={"method": method})
    assert result["default_probabilities"] == pytest.approx(stressed, rel=1e-6)
    assert result["expected_loss"] == pytest.approx(50 * stressed.sum(), rel=1e-6)


def test_many_loans_in_a_given_year_default_independently():
    portfolio, z = random_loans(3000, 1000), special.ndtri(0.01)
    states = economy(factor=z)
    stressed = [below(states, loan["default_probability"], np.sqrt(loan["correlation"]))[0] for loan in portfolio]
    result = var(portfolio, given={"factor_quantile": 0.01})
    assert result["default_probabilities"] == pytest.approx(stressed, rel=1e-6)
    for found, wanted in zip(
        result["measures"], var(loans(column(portfolio, "exposure"), stressed, 0))["measures"], strict=True
    ):
        assert found["var"] == pytest.approx(wanted["var"], abs=found["error_estimate"] + wanted["error_estimate"])


def test_the_large_pool_learns_from_a_default():
    z = np.linspace(8, -8, 200_001)
    states = (None, z, 1, special.ndtri)
    posterior = np.exp(-z * z / 2) * below(states, 0.02, 0.5)
    at_quantile = np.interp(0.99, (np.cumsum(posterior) - posterior / 2) / posterior.sum(), below(states, 0.01, 0.4))
    portfolio = [SINGLE[0], *loans(1000, 0.01, 0.16)]
    (found,) = var(portfolio, [0.99], model={"method": "large_pool"}, given={"defaults": ["a"]})["measures"]
    assert found["var"] == pytest.approx(24 + 1000 * at_quantile, abs=found["error_estimate"])
    assert found["error_estimate"] < 5e-4 * found["var"]


@pytest.mark.parametrize("method", ["exact", "large_pool", "monte_carlo"])
def test_a_loan_that_can_lose_nothing_still_gets_its_new_probability(method):
    portfolio = [SINGLE[0], SINGLE[1], SINGLE[1] | {"id": "secured", "recovery": 1}]
    result = var(portfolio, given={"defaults": ["a"]}, model={"method": method})
    assert result["default_probabilities"] == pytest.approx([1, 0.0426, 0.0426], abs=1e-4)


def test_a_few_odd_loans_under_stress_are_listed_at_any_number_of_levels():
    portfolio = [loan | {"recovery": 0.45} for loan in loans([850_000, 421_337, 99_000], 0.02, 0.2)]
    result = var(portfolio, np.linspace(0.9, 0.999, 20), given={"factor_quantile": 0.04}, contributions=True)
    p = below(economy(factor=special.ndtri(0.04)), 0.02, np.sqrt(0.2))[0]
    outcomes = np.array(list(itertools.product((0, 1), repeat=3)))
    assert result["diagnostics"]["method"] == "enumeration"
    assert_matches(result, 0.55 * outcomes * column(portfolio, "exposure"), np.where(outcomes, p, 1 - p).prod(axis=1))


@pytest.mark.parametrize("method", ["exact", "large_pool", "monte_carlo"])
@pytest.mark.parametrize(
    ("known", "probability", "degrees"), [(4, 3e-4, None), (60, 1e-5, None), (1, 1e-200, None), (5, 3e-4, 30)]
)
def test_known_defaults_at_tiny_probabilities_follow_bayes_rule(known, probability, degrees, method):
    z, scale = np.linspace(-30, 10, 801)[:, None], np.exp(np.linspace(-2.5, 1, 141)) if degrees else 1.0
    states = (None, z, scale, stats.t(degrees).ppf if degrees else special.ndtri)
    logs = -z * z / 2 + (stats.chi2.logpdf(degrees * scale**2, degrees) + 2 * np.log(scale) if degrees else 0)
    logs = logs + known * special.log_ndtr((states[3](probability) * scale - np.sqrt(0.12) * z) / np.sqrt(0.88))
    others = random_loans(600, 10, probabilities=(0.05, 0.1), correlation=(0.01, 0.02))
    wanted = [
        np.average(
            below(states, loan["default_probability"], np.sqrt(loan["correlation"])), weights=special.softmax(logs)
        )
        for loan in others[:3]
    ]
    model = {"method": method, "copula": T | {"degrees_of_freedom": degrees} if degrees else None}
    model["paths"] = 4000 if method == "monte_carlo" else None
    portfolio = [*others, loans(1, probability, 0.12, known)[0] | {"id": "known"}]
    result = var(portfolio, [0.99], model=model, given={"defaults": ["known"]})
    allowed = 4 * max(result.get("default_probability_standard_errors", [0])[:3]) + 2e-5
    assert result["default_probabilities"][:3] == pytest.approx(wanted, abs=allowed)
    assert allowed < 0.01


def link(primary, secondary, probability=0.3):
    return {"primary": primary, "secondary": secondary, "default_probability": probability}


@pytest.mark.parametrize(
    ("changes", "code", "pointer", "named"),
    [
        ({"given": {"defaults": ["a", "x"]}}, "unknown_id", "/given/defaults/1", "'x'"),
        ({"contagion": [link("a", "x")]}, "unknown_id", "/contagion/0/secondary", "'x'"),
        ({"contagion": [link("a", "b"), link("b", "c"), link("c", "A")]}, "contagion_loop", "/contagion", "'b' to 'c'"),
        ({"contagion": [link("a", "a2")]}, "contagion_loop", "/contagion", "'a'"),
        ({"given": {"defaults": ["f"]}}, "impossible_condition", "/given/defaults/0", "'f'"),
        ({"given": {"factor_quantile": 0.96}}, "invalid_input", "/given/factor_quantile", "0.04"),
        ({"given": {}}, "invalid_input", "/given", "factor_quantile"),
        ({"contagion": LINKS, "model": {"method": "large_pool"}}, "invalid_input", "/model/method", "exact"),
        ({"portfolio": [SINGLE[0]] * 2, "given": {"defaults": ["a"]}}, "duplicate_id", "/given/defaults/0", "'a'"),
        ({"portfolio": [PORTFOLIO[0] | {"count": 2}]}, "invalid_input", "/portfolio/0/count", "'A'"),
        (
            {"portfolio": [*PORTFOLIO, PORTFOLIO[0] | {"default_probability": 0.03}]},
            *("inconsistent_borrower", "/portfolio/8/default_probability", "'A'"),
        ),
        (
            {"portfolio": [*PORTFOLIO, PORTFOLIO[0] | {"correlation": 0.1}]},
            *("inconsistent_borrower", "/portfolio/8/correlation", "'A'"),
        ),
        (
            {"portfolio": [*PORTFOLIO, SINGLE[1] | {"correlation": None}]},
            *("invalid_input", "/portfolio/8/correlation", "no correlation"),
        ),
        (
            {"portfolio": [SINGLE[0] | {"count": 2}, SINGLE[1]], "contagion": [link("a", "b")]},
            *("invalid_input", "/contagion/0/primary", "'a'"),
        ),
        (
            {
                "portfolio": [SINGLE[0] | {"correlation": 1}, SINGLE[1]],
                "given": {"defaults": ["a"], "factor_quantile": 0.3},
            },
            *("impossible_condition", "/given/defaults", "'a'"),
        ),
    ],
)
def test_refusals_name_what_is_wrong(changes, code, pointer, named):
    problem = refusal("var", {"portfolio": PORTFOLIO} | changes)
    assert (problem.code, problem.errors[0].pointer) == (code, pointer)
    assert named in problem.errors[0].message


def test_a_web_of_primaries_is_left_to_simulation():
    portfolio = [loan | {"id": str(k)} for k, loan in enumerate(random_loans(30, 10))]
    request = {"portfolio": portfolio, "contagion": [link(str(k), str(k + 1)) for k in range(29)]}
    assert refusal("var", request | {"model": {"method": "exact"}}).code == "simulation_required"
    result = var(portfolio, model={"paths": 4000}, contagion=request["contagion"])
    assert np.all(np.array(result["default_probabilities"][1:]) > column(portfolio[1:], "default_probability"))


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"contagion": [link("a", "c", 0.01)]}, "contagion_without_effect"),
        ({"levels": [0.01]}, "low_confidence_levels"),
        ({"portfolio": [SINGLE[0]] * 2}, "duplicate_ids"),
        ({"portfolio": [SINGLE[0] | {"maturity_years": 3}]}, "fields_not_used"),
    ],
)
def test_likely_slips_are_flagged(changes, code):
    assert warning_codes(var(**{"portfolio": PORTFOLIO} | changes)) == [code]


@pytest.mark.parametrize(
    ("probability", "loading", "degrees", "quantile"),
    [
        (0.02, 0.999**0.5, 4, 0.01),
        (0.02, 1.0, 4, 0.01),
        (0.02, 0.95**0.5, 4, 0.01),
        (0.001, 0.99999, 3, 0.3),
        (0.02, 0.9995, 4, 0.5),
        (0.02, -0.9995, 30, 0.99),
        (0.9, 0.9995, 4, 0.8),
        (0.02, 0.5, 4, 0.9),
    ],
)
def test_a_given_factor_under_student_t_matches_quadrature(probability, loading, degrees, quantile):
    threshold, shift = stats.t.ppf(probability, degrees), loading * special.ndtri(quantile)
    residual = max(np.sqrt(1 - loading**2), 1e-12)
    scale = stats.chi(degrees, scale=degrees**-0.5)
    edges = np.unique(np.r_[0, 8, ((shift + residual * np.array([-8, 0, 8])) / threshold).clip(0, 8)])
    expected = sum(
        integrate.quad(lambda s: special.ndtr((threshold * s - shift) / residual) * scale.pdf(s), *ends)[0]
        for ends in itertools.pairwise(edges)
    )
    portfolio = [
        {"exposure": exposure, "default_probability": p, "recovery": 0, "factor_loadings": [a]}
        for exposure, p, a in [(100, probability, loading), (37, 0.05, 0.45)]
    ]
    model = {"copula": {"type": "student_t", "degrees_of_freedom": degrees}}
    found = var(portfolio, given={"factor_quantile": quantile, "good_year": True}, model=model)
    assert found["default_probabilities"][0] == pytest.approx(expected, abs=1e-6)
