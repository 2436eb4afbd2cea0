"""Migration VaR of 10,000 and 100,000 different positions, beside plain NumPy simulation."""

import json
from collections.abc import Iterator
from time import perf_counter

import numpy as np
from scipy import special

from app.examples import example_body
from app.operations import OPERATIONS
from benchmarks.bench_portfolio import LEVEL, SCENARIOS, edgeworth_tail, sample_tail
from benchmarks.harness import Figure, best_seconds, peak_megabytes, require_agreement, speed_up
from pricing.numerics import FloatArray

MATRIX = json.loads(example_body("migration", "two-bonds"))["migration_matrix"]
SPREADS = np.array([0.002, 0.003, 0.005, 0.011, 0.026, 0.042, 0.11])


class Positions:
    """Bonds that differ in rating, size, duration, recovery and correlation."""

    def __init__(self, number: int) -> None:
        rng = np.random.default_rng(1)
        self.ratings = rng.choice(len(MATRIX), number, p=[0.03, 0.1, 0.25, 0.32, 0.18, 0.09, 0.03])
        prices = np.exp(-rng.uniform(1, 7, (number, 1)) * (SPREADS - SPREADS[self.ratings, None]))
        in_default = prices[:, -1] * rng.uniform(0.3, 0.8, number)
        self.values = 1e6 * rng.lognormal(0, 1, (number, 1)) * np.column_stack((prices, in_default))
        self.correlations = rng.uniform(0.08, 0.25, number)

    def body(self) -> bytes:
        """The request."""
        columns = zip(self.ratings.tolist(), self.values.tolist(), self.correlations.tolist(), strict=True)
        portfolio = [{"rating": MATRIX[k]["rating"], "values": values, "correlation": c} for k, values, c in columns]
        return json.dumps({"portfolio": portfolio, "migration_matrix": MATRIX, "confidence_levels": [LEVEL]}).encode()

    def outcomes(self) -> tuple[FloatArray, FloatArray]:
        """From default upward, the barriers between the outcomes and the loss in each, with a column a position."""
        chances = np.array([row["probabilities"] for row in MATRIX])[self.ratings, ::-1]
        losses = self.values[np.arange(len(self.ratings)), self.ratings] - self.values.T[::-1]
        return np.ascontiguousarray(special.ndtri(chances.cumsum(axis=1)[:, :-1].clip(max=1)).T), losses


def plain_simulation(positions: Positions) -> tuple[float, float]:
    """VaR and shortfall from one normal draw for each position and scenario."""
    (barriers, losses), rho, rng, block = positions.outcomes(), positions.correlations, np.random.default_rng(2), 20
    loadings, residuals, steps, totals = np.sqrt(rho), np.sqrt(1 - rho), -np.diff(losses, axis=0), []
    for _ in range(SCENARIOS // block):
        assets = loadings * rng.standard_normal((block, 1)) + residuals * rng.standard_normal((block, len(rho)))
        totals.append(sum((assets < barrier) @ step for barrier, step in zip(barriers, steps, strict=True)))
    return sample_tail(np.concatenate(totals) + losses[-1].sum())


def converged(positions: Positions) -> tuple[float, float]:
    """VaR and shortfall by another method: an Edgeworth series in each of 350 states of the factor."""
    (barriers, losses), rho, factor = positions.outcomes(), positions.correlations, np.linspace(0, 7, 350)
    cumulants = []
    for z in factor:
        chances = np.diff(special.ndtr((barriers + np.sqrt(rho) * z) / np.sqrt(1 - rho)), axis=0, prepend=0, append=1)
        deviations = losses - (means := (chances * losses).sum(axis=0))
        cumulants.append((means.sum(), (squares := chances * deviations**2).sum(), (squares * deviations).sum()))
    return edgeworth_tail(np.exp(-(factor**2) / 2) / np.sqrt(2 * np.pi) * factor[1], np.array(cumulants).T)


def answer_large_request() -> None:
    """100,000 positions from JSON to JSON, for the measurement of memory."""
    OPERATIONS["migration"].answer(Positions(100_000).body())


def _pricing_seconds(body: bytes) -> float:
    operation = OPERATIONS["migration"]
    request = operation.read(body)
    return best_seconds(lambda: operation.run(**request))


def run() -> Iterator[Figure]:
    """Accuracy, speed, scaling and memory."""
    positions, answer = Positions(10_000), OPERATIONS["migration"].answer
    body, reference = positions.body(), np.array(converged(positions))
    (measure,) = json.loads(answer(body))["measures"]
    ours = np.array([measure["var"], measure["expected_shortfall"]])
    started = perf_counter()
    simulated = np.array(plain_simulation(positions))
    theirs = perf_counter() - started
    require_agreement("VaR and shortfall", ours, simulated, relative=0.08)  # four of the simulation's standard errors
    errors = 100 * np.abs(np.array([ours, simulated]) / reference - 1).T
    for name, (error, peer_error) in zip(("VaR", "shortfall"), errors, strict=True):
        detail = f"against an Edgeworth series; the simulation is off by {peer_error:.2g}%"
        yield Figure(f"10,000 positions: error of the 99.9% {name}", error, "%", detail, at_most=min(peer_error, 0.1))
    seconds = best_seconds(lambda: answer(body))
    yield speed_up("10,000 positions: from JSON to JSON", seconds, "NumPy simulation", theirs, at_least=50)

    large = Positions(100_000).body()
    short, long = (_pricing_seconds(each) for each in (body, large))
    detail = f"{1000 * long:,.0f} ms; from JSON to JSON {best_seconds(lambda: answer(large), 0, 2) / seconds:.3g}×"
    yield Figure("100,000 positions: time against 10,000", long / short, "×", detail, at_most=12)
    megabytes = peak_megabytes(__name__, "answer_large_request")
    yield Figure("100,000 positions: peak memory, from JSON to JSON", megabytes, " MB", at_most=1000)
