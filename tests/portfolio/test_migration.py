import itertools

import numpy as np
import pytest
from scipy import special

from tests.portfolio.reference import (
    COPULAS,
    assert_matches,
    below,
    column,
    economy,
    measures,
    model_for,
    random_loans,
    var,
)
from tests.support import answer, example, refusal, warning_codes

ROWS = {"A": [0.93, 0.06, 0.009, 0.001], "B": [0.05, 0.87, 0.07, 0.01], "C": [0, 0.1, 0.78, 0.12]}
MATRIX = [{"rating": rating, "probabilities": row} for rating, row in ROWS.items()]
POSITIONS = [
    {"rating": "A", "values": [101, 99, 93, 50], "correlation": 0.3, "borrower": "x"},
    {"rating": "B", "values": [54, 52, 45, 20], "correlation": 0.2},
    {"rating": "C", "values": [108, 106, 100, 45], "correlation": 0.1},
    {"rating": "B", "values": [-2, 0, 6, 31], "correlation": 0.4},  # bought protection
    {"rating": "B", "values": [83, 82, 77, 13], "correlation": 0.25},
    {"rating": "A", "values": [40, 33, 21, 19], "correlation": 0.3, "borrower": "x"},
]


def migration(portfolio, levels=(0.99, 0.999), **rest):
    request = {"portfolio": portfolio, "migration_matrix": MATRIX, "confidence_levels": list(levels)}
    return answer("migration", request | rest)


def rating_chances(states, position):
    """By rating, from best to default, and state."""
    worse = np.cumsum(ROWS[position["rating"]][::-1])[::-1]
    return -np.diff([*(below(states, p, np.sqrt(position["correlation"])) for p in worse), 0 * states[1]], axis=0)


def losses(position):
    return position["values"]["ABC".index(position["rating"])] - np.array(position["values"])


def listing(positions, degrees=None):
    states, outcomes = economy(degrees), np.array(list(itertools.product(range(4), repeat=5)))
    each = [rating_chances(states, position) for position in positions[:5]]
    chances = np.einsum("s,as,bs,cs,ds,es->abcde", states[0], *each, optimize=True).ravel()
    by_entry = np.column_stack([losses(position)[outcomes[:, k % 5]] for k, position in enumerate(positions)])
    return by_entry, chances / chances.sum()


def many_positions(number, seed=3):
    rng = np.random.default_rng(seed)
    falls = np.sort(rng.random((number, 4)), axis=1) * [0, 0.05, 0.2, 0.8] * 60 * rng.lognormal(0, 0.7, (number, 1))
    ratings, correlations = rng.choice(list(ROWS), number, p=[0.5, 0.4, 0.1]), rng.uniform(0.1, 0.3, number)
    return [
        {"rating": rating, "values": (1000 - fall.round()).tolist(), "correlation": correlation}
        for rating, fall, correlation in zip(ratings, falls, correlations, strict=True)
    ]


def test_the_worked_example_of_creditmetrics():
    request = example("migration", "two-bonds")
    both = answer("migration", request)
    one = answer("migration", request | {"portfolio": request["portfolio"][:1]})
    assert (one["exposure"] - one["expected_loss"], one["standard_deviation"]) == pytest.approx(
        (107.09, 2.99), abs=5e-3
    )
    assert both["exposure"] - both["measures"][0]["var"] == pytest.approx(204.40)


@pytest.mark.parametrize("degrees", [None, 5])
@pytest.mark.parametrize("method", ["enumeration", "transform", "monte_carlo"])
def test_every_figure_matches_a_listing(degrees, method, monkeypatch):
    copula = {"type": "student_t", "degrees_of_freedom": degrees} if degrees else None
    model = model_for(method, monkeypatch) | {"copula": copula}
    result = migration(POSITIONS, [0.02, 0.95, 0.995], model=model, contributions=True)
    assert result["diagnostics"]["method"] == method
    assert_matches(result, *listing(POSITIONS, degrees))


def test_values_with_no_common_unit_are_still_found_exactly(monkeypatch):
    model_for("transform", monkeypatch)
    positions = [p | {"values": (np.sqrt(2 + k) * np.array(p["values"])).tolist()} for k, p in enumerate(POSITIONS)]
    (found,) = migration(positions, [0.99])["measures"]
    by_entry, chances = listing(positions)
    assert (found["var"], found["expected_shortfall"]) == pytest.approx(measures(by_entry.sum(1), chances, 0.99), 1e-5)


def test_many_pooled_positions_match_a_product_of_transforms():
    positions, states, points = many_positions(1200), economy(), 2**15
    frequencies = 2 * np.pi * np.fft.rfftfreq(points)[:700]  # the others have vanished
    transform = np.ones((len(states[0]), len(frequencies)), complex)
    for position in positions:
        transform *= rating_chances(states, position).T @ np.exp(-1j * np.outer(losses(position), frequencies))
    chances = np.roll(np.fft.irfft(states[0] @ transform / states[0].sum(), points), 2000)
    scaled = [p | {"values": (np.sqrt(2 + 1e-9 * k) * np.array(p["values"])).tolist()} for k, p in enumerate(positions)]
    result = migration(scaled, contributions=True)
    assert result["diagnostics"]["pooled_borrowers"] > 1000
    for found in result["measures"]:
        value, shortfall = measures(np.sqrt(2) * (np.arange(points) - 2000), chances, found["confidence"])
        assert found["var"] == pytest.approx(value, abs=found["error_estimate"] + 0.71)
        assert found["expected_shortfall"] == pytest.approx(shortfall, abs=found["shortfall_error_estimate"])
        assert found["shortfall_error_estimate"] < 3e-4 * shortfall
    # The pooled positions share most of their noise, so one run says little about their errors.
    exact, scores = column(result["measures"][1]["contributions"], "expected_shortfall"), []
    for seed in range(8):
        model = {"method": "monte_carlo", "paths": 2000, "seed": seed}
        drawn = migration(scaled, model=model, contributions=True)["measures"][1]["contributions"]
        scores.append(
            (column(drawn, "expected_shortfall") - exact) / column(drawn, "expected_shortfall_standard_error")
        )
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


@pytest.mark.parametrize("copula", COPULAS[2:], ids=lambda copula: copula["type"])
def test_every_copula_agrees_with_its_simulation(copula):
    positions = [position | {"count": 30} for position in POSITIONS[1:5]]
    (exact,) = migration(positions, [0.99], model={"copula": copula})["measures"]
    model = {"copula": copula, "method": "monte_carlo", "paths": 20_000}
    (found,) = migration(positions, [0.99], model=model)["measures"]
    allowed = 4 * found["expected_shortfall_standard_error"]
    assert found["expected_shortfall"] == pytest.approx(exact["expected_shortfall"], abs=allowed)


def test_the_large_pool_loses_its_conditional_mean():
    positions, states = [POSITIONS[1], POSITIONS[2]], economy(factor=special.ndtri(0.001))
    (found,) = migration(positions, [0.999], model={"method": "large_pool"}, contributions=True)["measures"]
    means = [float(losses(position) @ rating_chances(states, position)[:, 0]) for position in positions]
    assert found["var"] == pytest.approx(sum(means), abs=found["error_estimate"])
    assert column(found["contributions"], "var") == pytest.approx(means, rel=1e-3)


@pytest.mark.parametrize("method", ["exact", "large_pool", "monte_carlo"])
def test_with_only_default_and_survival_it_is_the_var_route(method):
    rows = [{"rating": "A", "probabilities": [0.99, 0, 0.01]}, {"rating": "B", "probabilities": [0, 0.95, 0.05]}]
    loans = [loan | {"default_probability": (0.01, 0.05)[k % 2]} for k, loan in enumerate(random_loans(60, 20))]
    positions = [
        {"rating": "AB"[k % 2], "values": [loan["exposure"]] * 2 + [0], "correlation": loan["correlation"]}
        for k, loan in enumerate(loans)
    ]
    options = {"model": {"method": method, "paths": 5000 if method == "monte_carlo" else None}, "contributions": True}
    assert migration(positions, migration_matrix=rows, **options)["measures"] == var(loans, **options)["measures"]


def test_a_loan_is_revalued_on_each_ratings_curve():
    rates, terms = (
        (0.04, 0.06, 0.13),
        {"exposure": 100, "coupon_rate": 0.06, "recovery": 0.4, "frequency": "semiannual"},
    )
    curves = [{"rating": k, "discount_curve": {"type": "flat", "rate": r}} for k, r in zip(ROWS, rates, strict=True)]
    # Coupons at 0.25 and 0.75 years have been paid by the horizon, and the second loan has been repaid.
    long = [6 + 3 * np.exp(-0.25 * r) + 3 * np.exp(-0.75 * r) + 103 * np.exp(-1.25 * r) for r in rates]
    common = {"rating": "B", "correlation": 0.2}
    found = migration([common | terms | {"maturity_years": t} for t in (2.25, 0.5)], rating_curves=curves)
    wanted = migration([common | {"values": values} for values in ([*long, 40], [103, 103, 103, 40])])
    assert found["distribution"]["loss"] == pytest.approx(wanted["distribution"]["loss"])
    assert found["exposure"] == pytest.approx(wanted["exposure"])
    assert not warning_codes(found)


LOAN = {"rating": "A", "correlation": 0.2, "exposure": 1, "coupon_rate": 0.05, "maturity_years": 3, "recovery": 0.4}


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"portfolio": [POSITIONS[0] | {"rating": "Z"}]}, "/portfolio/0/rating"),
        ({"portfolio": [POSITIONS[0] | {"values": [1, 2, 3]}]}, "/portfolio/0/values"),
        ({"portfolio": [POSITIONS[0] | {"recovery": 0.4}]}, "/portfolio/0/recovery"),
        ({"portfolio": [POSITIONS[0], POSITIONS[0] | {"rating": "B"}]}, "/portfolio/1/rating"),
        ({"portfolio": [LOAN | {"coupon_rate": None}]}, "/portfolio/0/coupon_rate"),
        ({"portfolio": [LOAN]}, "/rating_curves"),
        ({"portfolio": [POSITIONS[1] | {"values": [20, 45, 52, 54]}]}, "/portfolio/0/values"),
        ({"model": {"basel_correlations": True}}, "/model/basel_correlations"),
        (
            {"migration_matrix": [{"rating": k, "probabilities": ROWS[k][2::-1] + ROWS[k][3:]} for k in "CBA"]},
            "/migration_matrix",
        ),
        (
            {"migration_matrix": [MATRIX[0] | {"probabilities": [0.5, 0, 0, 0]}, *MATRIX[1:]]},
            "/migration_matrix/0/probabilities",
        ),
    ],
)
def test_refusals_name_the_field(changes, pointer):
    assert (
        refusal("migration", {"portfolio": POSITIONS, "migration_matrix": MATRIX} | changes).errors[0].pointer
        == pointer
    )


def test_bought_protection_may_gain_as_the_rating_falls():
    assert not warning_codes(migration([POSITIONS[1] | {"values": [1, 3, 9, 60]}]))


def test_a_horizon_beside_given_values_is_flagged():
    assert warning_codes(migration(POSITIONS, horizon_years=2)) == ["fields_not_used"]


def test_withdrawn_ratings_are_shared_out_and_are_no_defaults():
    rows = {"A": [0.88, 0.06, 0.01, 0.05], "B": [0.07, 0.78, 0.05, 0.1], "D": [0, 0, 1, 0], "NR": [0, 0, 0, 1]}
    matrix = [{"rating": rating, "probabilities": row} for rating, row in rows.items()]
    result = migration([{"rating": "A", "values": [100, 90, 40], "correlation": 0.2}], migration_matrix=matrix)
    assert result["expected_loss"] == pytest.approx((0.06 * 10 + 0.01 * 60) / 0.95)
