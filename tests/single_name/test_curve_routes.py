import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from app.operations import OPERATIONS
from pricing.credit.cir import SAMPLING_TOLERANCE
from tests.single_name.requests import TODAY, cds, flat, market, spreads
from tests.support import answer, example, refusal, warning_codes

CURVE_EXAMPLES = [(name, each) for name in ("discount-curve", "credit-curve") for each in OPERATIONS[name].examples]
SP_1996 = example("credit-curve", "rating-table")["market"]["credit_curve"]
MATRIX = example("credit-curve", "migration-matrix")["market"]["credit_curve"] | {"sharpe_ratio": None}


def probabilities(curve, terms, **fields):
    result = answer("credit-curve", {"market": {"credit_curve": curve, **fields}, "terms": list(terms)})
    return np.array([point["default_probability"] for point in result["points"]])


def cir(*values):
    fields = ("hazard_rate", "long_run_hazard_rate", "mean_reversion", "volatility")
    return {"type": "cir", "recovery": 0.4, **dict(zip(fields, values, strict=True))}


@pytest.mark.parametrize(("operation", "name"), CURVE_EXAMPLES)
def test_a_built_curve_can_be_sent_back(operation, name):
    request, field = (
        example(operation, name) | {"terms": [0, 0.01, "18M", "2031-07-04", 40]},
        operation.replace("-", "_"),
    )
    request["market"]["valuation_date"] = TODAY
    first = answer(operation, request)
    request["market"][field] = first[field]
    for again, point in zip(answer(operation, request)["points"], first["points"], strict=True):
        assert again.keys() == point.keys()
        for name in point.keys() - {"term", "maturity_date"}:
            assert again[name] == pytest.approx(point[name], rel=1e-11)


def test_discount_points_in_closed_form():
    curve = {"type": "zero_rates", "points": [{"term": 1, "rate": 0.02}, {"term": 2, "rate": 0.03}]}
    result = answer("discount-curve", {"market": {"discount_curve": curve}, "terms": [3, 0]})
    assert result["points"] == [
        pytest.approx(
            {"term": 3, "time": 3, "discount_factor": math.exp(-0.1), "zero_rate": 0.1 / 3, "forward_rate": 0.04}
        ),
        pytest.approx({"term": 0, "time": 0, "discount_factor": 1, "zero_rate": 0.02, "forward_rate": 0.02}),
    ]
    assert warning_codes(result) == ["discount_curve_extrapolated"]


def test_par_spreads_give_back_the_quotes_in_their_own_convention():
    curve = spreads({"1Y": 90, "5Y": 190}, convention={"frequency": "annual"})
    for terms in ([], ["1Y", "5Y"]):
        points = answer("credit-curve", {"market": market(credit_curve=curve), "terms": terms})["points"]
        assert [point["par_spread_bp"] for point in points] == pytest.approx([90, 190], abs=1e-9)
    assert refusal("credit-curve", {"market": {"credit_curve": curve}}).errors[0].pointer == "/market/discount_curve"
    assert (
        refusal("credit-curve", {"market": market(credit_curve=curve), "terms": [-1]}).errors[0].pointer == "/terms/0"
    )


@pytest.mark.parametrize("row", SP_1996["rows"], ids=lambda row: row["rating"])
def test_a_rating_table_gives_back_its_row(row):
    assert probabilities(SP_1996 | {"rating": row["rating"]}, SP_1996["terms"]) == pytest.approx(row["probabilities"])


@pytest.mark.parametrize("recovery", [0.538, 0.5113, 0.3274])
def test_a_rating_and_the_recovery_of_a_seniority_give_expected_cash_flows(recovery):
    request = example("bonds", "expected-cash-flows")
    request["market"]["credit_curve"] = SP_1996 | {"rating": "BB", "recovery": recovery}
    expected = 10 * (1 - 0.0106 * (1 - recovery)) / 1.097 + 110 * (1 - 0.0348 * (1 - recovery)) / 1.097**2
    assert answer("bonds", request)["value"] == pytest.approx(expected, rel=1e-13)


def test_a_migration_matrix_gives_its_powers_with_or_without_a_default_row():
    square = [*MATRIX["rows"], {"rating": "D", "probabilities": [0, 0, 0, 1]}]
    matrix, years = np.array([row["probabilities"] for row in square]), (1, 2, 5, 37)
    expected = [np.linalg.matrix_power(matrix, year)[1, -1] for year in years]
    for rows in (MATRIX["rows"], square):
        assert probabilities(MATRIX | {"rows": rows}, years) == pytest.approx(expected, rel=1e-12)


def test_a_rounded_matrix_keeps_its_default_rates_and_warns():
    curve = MATRIX | {"rows": [{"rating": "B", "probabilities": [0.9899, 0.01]}]}
    assert probabilities(curve, [2]) == pytest.approx([1 - 0.99**2])
    assert warning_codes(answer("credit-curve", {"market": {"credit_curve": curve}})) == ["migration_rows_rounded"]


@pytest.mark.parametrize(
    ("curve", "pointer"),
    [
        (SP_1996 | {"rating": "Baa"}, "rating"),
        (SP_1996 | {"terms": [1, 2]}, "rows/0/probabilities"),
        (SP_1996 | {"terms": [1, 2, 3, 4, 5, 7, 10, 10]}, "terms/7"),
        (
            SP_1996 | {"terms": [1, 2], "rows": [{"rating": "BBB", "probabilities": [0.02, 0.01]}]},
            "rows/0/probabilities/1",
        ),
        (MATRIX | {"rows": [{"rating": "B", "probabilities": [0.9, 0.02]}]}, "rows/0/probabilities"),
        (MATRIX | {"rows": [{"rating": "B", "probabilities": [0, 1]}]}, "rows"),
    ],
)
def test_a_bad_table_is_refused_at_its_fault(curve, pointer):
    problem = refusal("credit-curve", {"market": {"credit_curve": curve}})
    assert problem.errors[0].pointer == f"/market/credit_curve/{pointer}"


@pytest.mark.parametrize("curve", [SP_1996 | {"rating": "AAA"}, MATRIX])
def test_a_sharpe_ratio_turns_real_world_probabilities_risk_neutral(curve):
    years = np.array([1.0, 3.0, 10.0])
    expected = norm.cdf(norm.ppf(probabilities(curve, years)) + 0.3 * np.sqrt(years))
    assert probabilities(curve | {"sharpe_ratio": 0.3}, years) == pytest.approx(expected, rel=1e-11)


def test_voytlovska_zero_bond_implies_its_default_probability():
    point = {"bond": {"type": "fixed", "maturity": 1, "coupon_rate": 0, "frequency": "annual"}, "price": 94.1}
    curve = {"type": "bond_prices", "points": [point], "recovery": 0.6, "recovery_model": "face_at_maturity"}
    assert probabilities(curve, [1], discount_curve=flat(0.05, "annual")) == pytest.approx([0.029875], abs=1e-12)


def test_cir_survival_is_quantlibs_bond_price():
    times, model = np.random.default_rng(1).uniform(0, 30, 200), ql.CoxIngersollRoss(0.01, 0.03, 0.4, 0.12)
    expected = [1 - model.discountBond(0, time, 0.01) for time in times]
    assert probabilities(cir(0.01, 0.03, 0.4, 0.12), times) == pytest.approx(expected, abs=SAMPLING_TOLERANCE)


@pytest.mark.parametrize(
    ("parameters", "integral"),
    [
        ((0.05, 0.01, 0.5, 1e-9), 0.05 + 0.08 * -math.expm1(-2.5)),
        ((0.05, 0.3, 0, 0), 0.25),
        ((0.05, 0.3, 0, 0.2), 0.05 * math.tanh(0.08**0.5 * 2.5) / 0.02**0.5),
    ],
)
def test_cir_limits(parameters, integral):
    assert probabilities(cir(*parameters), [5]) == pytest.approx([-math.expm1(-integral)], rel=1e-12)


def test_cir_agrees_with_simulated_default_times_where_the_intensity_touches_zero():
    generator, paths, step, (start, level, speed, volatility) = (
        np.random.default_rng(2),
        40_000,
        0.05,
        (0.08, 0.04, 0.3, 0.4),
    )
    scale = volatility**2 * -math.expm1(-speed * step) / (4 * speed)
    intensity, integral = np.full(paths, start), np.zeros(paths)
    for _ in range(100):
        centre = intensity * math.exp(-speed * step) / scale
        following = scale * generator.noncentral_chisquare(4 * speed * level / volatility**2, centre)
        integral, intensity = integral + (intensity + following) * step / 2, following
    defaulted = integral > generator.exponential(size=paths)
    error = defaulted.std() / math.sqrt(paths)
    assert probabilities(cir(start, level, speed, volatility), [5]) == pytest.approx([defaulted.mean()], abs=3 * error)


def test_a_sampled_curve_reports_only_its_named_nodes():
    nodes = cds(cir(0.01, 0.03, 0.4, 0.12), {"maturity": 5})["diagnostics"]["credit_curve"]
    assert [node["term"] for node in nodes[:3]] == [1, 2, 3]
    assert nodes[1]["survival"] == pytest.approx(math.exp(-nodes[0]["hazard_rate"] - nodes[1]["hazard_rate"]))


@pytest.mark.parametrize(
    ("curve", "pointer"),
    [
        ({"index": "SOFR", "swaps": [{"term": 5, "rate": 0.04}]}, "swaps/0/term"),
        ({"deposit_day_count": "ACT/360", "deposits": [{"term": 0.5, "rate": 0.04}]}, "deposits/0/term"),
        ({"futures": [{"start": "2028-03-15", "price": 96}]}, "futures/0/convexity_bp"),
    ],
)
def test_par_rates_with_two_readings_are_refused(curve, pointer):
    request = {"market": {"valuation_date": TODAY, "discount_curve": {"type": "par_rates", **curve}}}
    assert refusal("discount-curve", request).errors[0].pointer == f"/market/discount_curve/{pointer}"


def test_hazard_rates_that_hold_from_their_terms_are_refused():
    points = [{"term": 0, "hazard_rate": 0.01}, {"term": 3, "hazard_rate": 0.02}]
    request = {"market": {"credit_curve": {"type": "hazard_rates", "points": points, "recovery": 0.4}}}
    assert refusal("credit-curve", request).errors[0].pointer == "/market/credit_curve/points/0/hazard_rate"
