import itertools

import numpy as np
import pytest
from scipy import stats

from tests.portfolio.reference import COPULAS, column, gaussian_states, loans, measures, off_the_grid, random_loans, var
from tests.support import refusal

BUCKETS = loans([1.013, 2.71, 7.3], [0.01, 0.03, 0.05], [0.2, 0.15, 0.1], [400, 150, 30])


def simulate(portfolio, level=0.999, **model):
    return var(portfolio, [level], model={"method": "monte_carlo", **model})


def assert_agree(simulated, exact):
    (found,), (expected,) = simulated["measures"], exact["measures"]
    for field in ("var", "expected_shortfall"):
        allowed = 4 * found[f"{field}_standard_error"] + expected.get("error_estimate", 0)
        assert found[field] == pytest.approx(expected[field], abs=allowed)
    allowed = 4 * simulated["standard_deviation_standard_error"]
    assert simulated["standard_deviation"] == pytest.approx(exact["standard_deviation"], abs=allowed)


@pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: copula["type"])
def test_every_copula_agrees_with_its_simulation(copula):
    assert_agree(simulate(BUCKETS, copula=copula), var(BUCKETS, [0.999], model={"copula": copula}))


def test_standard_errors_cover_the_exact_answer_as_often_as_they_claim():
    exact = var(BUCKETS, [0.999])
    runs = [simulate(BUCKETS, paths=4000, seed=seed) for seed in range(150)]
    rows = [run | run["measures"][0] for run in runs]
    least, most = stats.binom.interval(0.999, len(runs), 0.95)
    for field in ("var", "expected_shortfall", "standard_deviation"):
        misses = np.abs(column(rows, field) - (exact | exact["measures"][0])[field])
        assert least <= np.sum(misses <= 1.96 * column(rows, f"{field}_standard_error")) <= most


def test_importance_sampling_beats_plain_simulation_in_the_tail():
    exact = var(BUCKETS, [0.999])
    loss, probability = (np.array(exact["distribution"][key]) for key in ("loss", "probability"))
    excess = (loss - exact["measures"][0]["var"]).clip(min=0) / 0.001
    plain = np.sqrt((probability @ excess**2 - (probability @ excess) ** 2) / 100_000)
    assert simulate(BUCKETS)["measures"][0]["expected_shortfall_standard_error"] < plain / 8


def test_a_matrix_and_loadings_reproduce_one_factor():
    portfolio = off_the_grid(random_loans(25, 100, probabilities=(0.02, 0.1)))
    roots = np.sqrt(column(portfolio, "correlation"))
    bare = [{**loan, "correlation": None} for loan in portfolio]
    matrix = np.outer(roots, roots) + np.diag(1 - roots**2)
    exact = var(portfolio, [0.999])
    assert_agree(simulate(bare, copula={"type": "gaussian", "correlation_matrix": matrix.tolist()}), exact)
    loaded = [{**loan, "factor_loadings": [root / np.sqrt(3)] * 2} for loan, root in zip(bare, roots, strict=True)]
    assert_agree(
        simulate(loaded, copula={"type": "gaussian", "factor_correlation_matrix": [[1, 0.5], [0.5, 1]]}), exact
    )


def test_a_random_recovery_is_beta_distributed():
    loan = {**loans(100, 0.05, 0.2)[0], "recovery": 0.4, "recovery_standard_deviation": 0.2}
    (found,) = simulate([loan], 0.99)["measures"]
    assert found["var"] == pytest.approx(100 * stats.beta.ppf(0.8, 3, 2), abs=4 * found["var_standard_error"])


def test_each_defaulted_loan_draws_its_own_recovery():
    result = simulate([{**loans(100, 1, 0.2, 9)[0], "recovery": 0.4, "recovery_standard_deviation": 0.2}])
    assert (result["expected_loss"], result["standard_deviation"]) == pytest.approx((540, 60), rel=0.01)


def test_the_seed_alone_sets_the_paths():
    first, again, other = (simulate(BUCKETS, paths=2000, seed=seed)["measures"] for seed in (4, 4, 5))
    assert first == again != other


def test_a_thin_tail_is_flagged():
    result = simulate(loans(1.0, 0.05, 0, 1000), 0.9999, paths=20_000)
    assert column(result["diagnostics"]["warnings"], "code") == ["few_tail_paths"]


def test_a_thin_tail_gets_more_paths_if_none_were_asked_for():
    result = simulate(loans(1.0, 0.05, 0, 1000), 0.9995)
    assert result["diagnostics"]["paths"] > 200_000
    assert not result["diagnostics"]["warnings"]


@pytest.mark.parametrize("copula", COPULAS[:2], ids=lambda copula: copula["type"])
@pytest.mark.parametrize(
    "giants",
    [loans(3000, 2e-5, 0.09), loans(1e7, 1e-8, 0), loans(1e5, 1e-6, 0.6), loans([2e4, 3e4], 1e-7, 0.2, [3, 1])],
    ids=["large", "unseen", "correlated", "several"],
)
def test_the_shortfall_counts_large_loans_that_rarely_default(giants, copula):
    portfolio, options = loans(10, 0.01, 0.16, 200) + giants, {"contributions": True}
    exact = var(portfolio, [0.999], model={"copula": copula}, **options)["measures"][0]
    model = {"method": "monte_carlo", "copula": copula, "paths": 10_000}
    found = var(portfolio, [0.999], model=model, **options)["measures"][0]
    for row, wanted in ((found, exact), (found["contributions"][1], exact["contributions"][1])):
        error = row["expected_shortfall_standard_error"]
        assert row["expected_shortfall"] == pytest.approx(wanted["expected_shortfall"], abs=4 * error)
        assert error < 0.05 * wanted["expected_shortfall"]


def sized_book(number, giants=()):
    """Lognormal loans, the largest first, after giants with these shares of their total and these probabilities."""
    book = sorted(random_loans(number, 1e4, probabilities=(0.01, 0.1)), key=lambda loan: -loan["exposure"])
    total = column(book, "exposure").sum()
    return [loans(share * total, p, 0.2)[0] for share, p in giants] + book


def test_the_largest_loans_contributions_on_sectors_are_within_three_per_cent():
    book = [loan | {"segment": str(k % 10)} for k, loan in enumerate(sized_book(3000, [(0.008, 1e-3), (0.005, 3e-4)]))]
    result = var(book, model={"copula": {"type": "gaussian", "segment_correlation": 0.5}}, contributions=True)
    for measure, field in itertools.product(result["measures"], ("var", "expected_shortfall")):
        rows = measure["contributions"][:10]
        assert np.max(column(rows, f"{field}_standard_error") / column(rows, field)) < 0.03


def test_the_intervals_of_the_largest_loans_contributions_cover():
    book = sized_book(120, [(0.1, 0.002), (0.05, 0.01), (0.03, 3e-4)])
    exact = var(book, [0.999], contributions=True)["measures"][0]["contributions"][:10]
    models = [{"method": "monte_carlo", "paths": 4000, "seed": seed} for seed in range(40)]
    runs = [
        var(book, [0.999], model=model, contributions=True)["measures"][0]["contributions"][:10] for model in models
    ]
    for field in ("var", "expected_shortfall"):
        scores = [(column(run, field) - column(exact, field)) / column(run, f"{field}_standard_error") for run in runs]
        assert 0.9 <= np.mean(np.abs(scores) <= 1.96) <= 0.99


def test_too_much_work_is_refused():
    request = {"portfolio": random_loans(1000, 100), "model": {"method": "monte_carlo", "paths": 10_000_000}}
    problem = refusal("var", request)
    assert (problem.code, problem.errors[0].pointer) == ("limit_exceeded", "/model/paths")


def test_paths_on_the_atom_at_var_do_not_count_as_tail_paths():
    result = var(loans(1, 0.02, 0, 2), [0.99], model={"method": "monte_carlo", "paths": 20_000})
    assert [warning["code"] for warning in result["diagnostics"]["warnings"]] == ["few_tail_paths"]


def sector(size, probability, loadings, count, **more):
    return loans(size, probability, 0, count)[0] | {"correlation": None, "factor_loadings": loadings} | more


def test_errors_cover_on_two_unlike_sectors():
    """One sector has many steady defaults, and the other rare ones in crowds; each alone can make the tail."""
    portfolio = [sector(1, 0.05, [0.3, 0], 2000), sector(1, 0.001, [0, 0.8], 1300)]
    laws = []
    for loan, loading in zip(portfolio, (0.3, 0.8), strict=True):
        weights, p = gaussian_states([loan | {"correlation": loading**2}], 1201)
        laws.append(weights @ stats.binom.pmf(np.arange(loan["count"] + 1), loan["count"], p))
    outcomes = np.indices([len(law) for law in laws]).reshape(2, -1).T
    loss, joint = outcomes.sum(axis=1), np.outer(*laws).ravel()
    value, shortfall = measures(np.arange(3301), np.convolve(*laws), 0.999)
    tail = joint * ((loss > value) + (loss == value) * (0.001 - joint[loss > value].sum()) / joint[loss == value].sum())
    runs = [
        var(portfolio, [0.999], model={"method": "monte_carlo", "paths": 4000, "seed": seed}, contributions=True)
        for seed in range(60)
    ]
    totals = [run["measures"][0] for run in runs]
    parts = [total["contributions"][1] for total in totals]
    for rows, exact in ((totals, shortfall), (parts, tail @ outcomes[:, 1] / 0.001)):
        misses = (column(rows, "expected_shortfall") - exact) / column(rows, "expected_shortfall_standard_error")
        assert 0.75 < np.sqrt(np.mean(misses**2)) < 1.3


def test_any_number_of_random_recoveries_takes_the_default_paths():
    mortgages = loans(2e5, 0.006, 0.15, 42_000_000)[0] | {"recovery": 0.8, "recovery_standard_deviation": 0.2}
    (found,) = simulate([mortgages])["measures"]
    vasicek = stats.norm.cdf((stats.norm.ppf(0.006) + np.sqrt(0.15) * stats.norm.ppf(0.999)) / np.sqrt(0.85))
    assert found["var"] == pytest.approx(42e6 * 4e4 * vasicek, abs=4 * found["var_standard_error"])


@pytest.mark.parametrize("degrees", [None, 6])
def test_pooled_sectors_agree_with_drawing_every_asset_value(degrees):
    rng, number, scenarios = np.random.default_rng(5), 600, 30_000
    exposure, p, sectors = rng.lognormal(0, 0.7, number), rng.uniform(0.03, 0.1, number), np.arange(number) // 2 % 2
    p[1::2] = p[::2]  # two loans to each borrower
    random = {"recovery": 0.4, "recovery_standard_deviation": 0.2}
    portfolio = [
        sector(e, q, [0.5 * (1 - s), 0.3 * s], 1, borrower=f"{copy}-{k // 2}", segment=str(s), **random)
        for copy in range(2)
        for k, (e, q, s) in enumerate(zip(exposure, p, sectors.tolist(), strict=True))
    ]
    matrix = [[1, 0.4], [0.4, 1]]
    copula = {"type": "student_t", "degrees_of_freedom": degrees} if degrees else {"type": "gaussian"}
    model = {"method": "monte_carlo", "paths": 10_000, "copula": copula | {"factor_correlation_matrix": matrix}}
    result = var(portfolio, [0.9], model=model, contributions=True)
    assert result["diagnostics"]["pooled_borrowers"] > 500

    exposure, p, sectors = (np.tile(values, 2) for values in (exposure, p, sectors))
    loadings, factors = np.array([0.5, 0.3])[sectors[::2]], rng.multivariate_normal([0, 0], matrix, scenarios)
    assets = loadings * factors[:, sectors[::2]] + np.sqrt(1 - loadings**2) * rng.standard_normal((scenarios, number))
    scales = np.sqrt(rng.chisquare(degrees, (scenarios, 1)) / degrees) if degrees else 1
    paths, names = np.nonzero(
        (assets < scales * (stats.t(degrees) if degrees else stats.norm).ppf(p[::2])).repeat(2, 1)
    )
    by_sector = np.zeros((scenarios, 2))
    np.add.at(by_sector, (paths, sectors[names]), exposure[names] * rng.beta(3, 2, len(names)))
    tail = by_sector[np.argsort(by_sector.sum(axis=1))[-scenarios // 10 :]]
    for found, losses in zip(result["measures"][0]["segments"], tail.T, strict=True):
        error = np.hypot(found["expected_shortfall_standard_error"], 1.5 * losses.std() / np.sqrt(len(losses)))
        assert found["expected_shortfall"] == pytest.approx(losses.mean(), abs=3.5 * error)
