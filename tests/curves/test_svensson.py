import numpy as np
import pytest
import QuantLib as ql

from pricing import RatePoint
from pricing.curves.svensson import SAMPLING_TOLERANCE, Svensson
from pricing.curves.svensson_fit import SvenssonFit
from tests.support import answer, example, refusal

TERMS = np.array([0.25, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30])


@pytest.mark.parametrize(
    "parameters",
    [(0.053, -0.009, -0.05, 0.01, 1.7, 9), (0.03, 0.02, 0.3, -0.3, 0.05, 0.3), (-0.004, -0.002, 0, 0.01, 2, 2)],
)
def test_the_sampled_curve_follows_quantlibs_formula(parameters):
    today, (*betas, tau1, tau2) = ql.Date(16, 3, 2026), parameters
    solution = ql.Array([*betas, 1 / tau1, 1 / tau2])
    theirs = ql.FittedBondDiscountCurve(today, ql.SvenssonFitting(), solution, today + 37_000, ql.Actual365Fixed())
    times = 100 * np.random.default_rng(1).random(2000) ** 4
    expected = [theirs.discount(time) for time in times]
    assert Svensson(*parameters).build().discount(times) == pytest.approx(
        expected, SAMPLING_TOLERANCE, SAMPLING_TOLERANCE
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_fit_finds_the_curve_behind_its_rates(seed):
    generator = np.random.default_rng(seed)
    curve = Svensson(0.04, *generator.normal(0, 0.03, 3), *np.exp(generator.uniform(-1, 2.7, 2)))
    points = list(map(RatePoint, TERMS.tolist(), np.expm1(curve.zero_rates(TERMS))))
    fitted, residuals = SvenssonFit(points[::-1], "annual").fit()
    assert abs(residuals).max() < 1e-8
    assert fitted.zero_rates(TERMS[1:] - 0.2) == pytest.approx(curve.zero_rates(TERMS[1:] - 0.2), abs=1e-6)


def test_dokos_rates_are_fitted_within_two_basis_points():
    result = answer("discount-curve", example("discount-curve", "svensson-fit"))
    assert max(map(abs, result["diagnostics"]["residuals_bp"])) < 2


def test_a_poor_fit_warns():
    request = example("discount-curve", "svensson-fit")
    request["market"]["discount_curve"]["points"][7]["rate"] = 0.05
    assert [warning["code"] for warning in answer("discount-curve", request)["diagnostics"]["warnings"]] == ["poor_fit"]


def test_betas_in_per_cent_are_refused():
    curve = {"type": "svensson", "beta0": 5.3, "beta1": -0.9, "beta2": -5, "beta3": 1, "tau1": 1.7, "tau2": 9}
    assert (
        "divide published percentages by 100" in refusal("discount-curve", {"market": {"discount_curve": curve}}).detail
    )
