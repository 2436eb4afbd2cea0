"""VaR of 10,000 and 100,000 different loans beside plain NumPy simulation, and under Student t and on sectors."""

import json
from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np
from scipy import optimize, special, stats

from app.operations import OPERATIONS
from benchmarks.harness import Figure, best_seconds, peak_megabytes, require_agreement, speed_up
from pricing.numerics import FloatArray
from pricing.portfolio.loans import Loan
from pricing.portfolio.var import portfolio_var

LEVEL = 0.999
SCENARIOS = 100_000


def random_loans(number: int) -> list[Loan]:
    """Loans that differ in exposure, default probability, recovery and correlation."""
    rng = np.random.default_rng(1)
    columns = (
        1e6 * rng.lognormal(0, 1, number),
        np.exp(rng.uniform(np.log(0.0005), np.log(0.08), number)),
        rng.uniform(0.2, 0.7, number),
        rng.uniform(0.08, 0.25, number),
    )
    rows = np.column_stack(columns).tolist()
    return [Loan(exposure=e, default_probability=p, recovery=r, correlation=c) for e, p, r, c in rows]


def _arrays(loans: list[Loan]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Losses given default, and the intercept and slope in the factor of each conditional probit."""
    size, probability, rho = np.array(
        [(x.exposure * (1 - x.recovery), x.default_probability, x.correlation) for x in loans]
    ).T
    return size, special.ndtri(probability) / np.sqrt(1 - rho), np.sqrt(rho / (1 - rho))


def plain_simulation(loans: list[Loan]) -> tuple[float, float]:
    """VaR and shortfall from one normal draw for each loan and scenario."""
    (size, intercept, slope), rng, block = _arrays(loans), np.random.default_rng(2), 20
    losses = [
        (rng.standard_normal((block, len(size))) < intercept + slope * rng.standard_normal((block, 1))) @ size
        for _ in range(SCENARIOS // block)
    ]
    return sample_tail(np.concatenate(losses))


def sample_tail(losses: FloatArray) -> tuple[float, float]:
    """VaR and shortfall of equally likely scenarios."""
    tail = np.sort(losses)[round(LEVEL * SCENARIOS) - 1 :]
    return float(tail[0]), float(tail[1:].mean())


def converged(loans: list[Loan], degrees: float | None = None) -> tuple[float, float]:
    """VaR and shortfall by another method: an Edgeworth series in each of 1,400 states, or 4,400 under Student t."""
    size, intercept, slope = _arrays(loans)
    factor, scales, masses = np.linspace(0, 7, 1400), np.ones(1), np.ones(1)
    if degrees:
        factor, logs = np.linspace(-4, 6.9, 110), np.linspace(-3.6, 0.3, 40)
        scales, masses = np.exp(logs), 0.1 * stats.loggamma.pdf(2 * logs + np.log(degrees / 2), degrees / 2) * 2
        intercept = stats.t.ppf([loan.default_probability for loan in loans], degrees) * np.hypot(1, slope)
    weights = np.outer(masses, stats.norm.pdf(factor) * (factor[1] - factor[0])).ravel()
    chances = (special.ndtr(intercept * scale + slope * z) for scale in scales for z in factor)
    squares, cubes = size**2, size**3
    cumulants = [(p @ size, p * (1 - p) @ squares, p * (1 - p) * (1 - 2 * p) @ cubes) for p in chances]
    return edgeworth_tail(weights, np.array(cumulants).T)


def edgeworth_tail(weights: FloatArray, cumulants: FloatArray) -> tuple[float, float]:
    """VaR and shortfall from three cumulants in each state. So many default in the tail that no others matter."""
    mean, variance, third = cumulants
    deviation, skew = np.sqrt(variance), third / variance**1.5

    def beyond(loss: float) -> tuple[float, float]:
        x = (loss - mean) / deviation
        density, tail = np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), special.ndtr(-x)
        excess = deviation * (density * (1 + skew * x / 6) - x * tail)
        return weights @ (tail + density * skew * (x**2 - 1) / 6), weights @ excess

    var = optimize.brentq(lambda loss: beyond(loss)[0] - (1 - LEVEL), mean.min(), mean.max())
    return var, var + beyond(var)[1] / (1 - LEVEL)


def _body(loans: list[Loan], **more: object) -> bytes:
    portfolio = [
        {key: value for key, value in vars(loan).items() if value != getattr(Loan, key, None)} for loan in loans
    ]
    return json.dumps(
        {"portfolio": portfolio, "confidence_levels": [0.99, LEVEL] if more else [LEVEL], **more}
    ).encode()


def _everyday_jobs(loans: list[Loan]) -> Iterator[Figure]:
    """Two levels under the Student t copula, and on ten correlated sectors with contributions."""
    answer = OPERATIONS["var"].answer
    body = _body(loans, model={"copula": {"type": "student_t", "degrees_of_freedom": 6}})
    error = abs(json.loads(answer(body))["measures"][1]["expected_shortfall"] / converged(loans, 6)[1] - 1)
    yield Figure(
        "Student t: error of the 99.9% shortfall", 100 * error, "%", "against an Edgeworth series", at_most=0.02
    )
    yield Figure("Student t: 10,000 loans from JSON to JSON", 1000 * best_seconds(lambda: answer(body)), " ms")

    loadings = (0.4 * np.eye(10)).tolist()
    in_sectors = [replace(loan, correlation=None, factor_loadings=loadings[k % 10]) for k, loan in enumerate(loans)]
    copula = {"type": "gaussian", "factor_correlation_matrix": ((1 + np.eye(10)) / 2).tolist()}
    sectors = _body(in_sectors, contributions=True, model={"method": "monte_carlo", "copula": copula})
    measure = json.loads(answer(sectors))["measures"][1]
    error = measure["expected_shortfall_standard_error"] / measure["expected_shortfall"]
    yield Figure("Ten sectors: standard error of the 99.9% shortfall", 100 * error, "%", at_most=0.3)
    largest = sorted(measure["contributions"], key=lambda part: -part["exposure"])[:10]
    worst = max(
        part[f"{name}_standard_error"] / part[name] for part in largest for name in ("var", "expected_shortfall")
    )
    yield Figure("Ten sectors: worst standard error of the ten largest loans' parts", 100 * worst, "%", at_most=3)
    name = "Ten sectors: 10,000 loans with contributions, from JSON to JSON"
    yield Figure(name, 1000 * best_seconds(lambda: answer(sectors)), " ms")


def answer_large_request() -> None:
    """100,000 loans from JSON to JSON, for the measurement of memory."""
    OPERATIONS["var"].answer(_body(random_loans(100_000)))


def answer_many_levels() -> None:
    """The most contributions that a simulation may have, for the measurement of memory."""
    loans = [replace(loan, segment=str(k % 10)) for k, loan in enumerate(random_loans(25_000))]
    options = {"confidence_levels": np.linspace(0.9, LEVEL, 20).tolist(), "contributions": True}
    model = {"copula": {"type": "gaussian", "segment_correlation": 0.5}, "paths": 30_000}
    OPERATIONS["var"].answer(_body(loans, model=model, **options))


def run() -> Iterator[Figure]:
    """Accuracy, speed, scaling and memory."""
    loans, many = random_loans(10_000), random_loans(100_000)
    (measure,) = portfolio_var(loans, [LEVEL]).measures
    ours, reference = np.array([measure.var, measure.expected_shortfall]), np.array(converged(loans))
    for name, error in zip(("VaR", "shortfall"), 100 * np.abs(ours / reference - 1), strict=True):
        yield Figure(f"10,000 loans: error of the 99.9% {name}", error, "%", "against an Edgeworth series", at_most=0.1)

    started = perf_counter()
    simulated = np.array(plain_simulation(loans))
    theirs = perf_counter() - started
    require_agreement("VaR and shortfall", ours, simulated, relative=0.08)  # four of the simulation's standard errors
    peer = f"NumPy simulation (VaR off by {abs(simulated[0] / reference[0] - 1):.1%})"
    seconds, body = best_seconds(lambda: portfolio_var(loans, [LEVEL])), _body(loans)
    yield speed_up("10,000 loans: VaR and shortfall", seconds, peer, theirs, at_least=50)
    yield speed_up(
        "10,000 loans: from JSON to JSON", best_seconds(lambda: OPERATIONS["var"].answer(body)), peer, theirs
    )

    yield from _everyday_jobs(loans)

    longer = best_seconds(lambda: portfolio_var(many, [LEVEL]))
    yield Figure("100,000 loans: time against 10,000", longer / seconds, "×", f"{1000 * longer:,.0f} ms", at_most=12)
    megabytes = peak_megabytes(__name__, "answer_large_request")
    yield Figure("100,000 loans: peak memory, from JSON to JSON", megabytes, " MB", at_most=1000)
    megabytes = peak_megabytes(__name__, "answer_many_levels")
    yield Figure("25,000 loans on sectors, contributions at 20 levels: peak memory", megabytes, " MB", at_most=1000)
