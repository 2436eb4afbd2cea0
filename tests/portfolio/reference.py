"""Portfolios for tests, and their loss distributions by methods that share no code with the product."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

from pricing.portfolio.distribution import method_choice
from tests.support import answer

COPULAS = [
    {"type": "gaussian"},
    {"type": "student_t", "degrees_of_freedom": 5},
    {"type": "double_t", "market_degrees_of_freedom": 4, "name_degrees_of_freedom": 6},
    {"type": "nig", "alpha": 0.8, "beta": -0.2},
    {"type": "clayton", "theta": 0.3},
    {"type": "gumbel", "theta": 1.3},
]


def loans(size, probability, correlation, count=1):
    """Loans with no recovery, from columns or single values."""
    columns = np.broadcast_arrays(*map(np.atleast_1d, (size, probability, correlation, count)))
    return [
        {"exposure": float(s), "default_probability": float(p), "recovery": 0, "correlation": float(r), "count": int(c)}
        for s, p, r, c in zip(*columns, strict=True)
    ]


def random_loans(number, typical, seed=1, probabilities=(0.001, 0.05), correlation=(0.1, 0.25)):
    """Whole-number lognormal sizes, with all different probabilities and correlations."""
    rng = np.random.default_rng(seed)
    probability = np.exp(rng.uniform(*np.log(probabilities), number))
    return loans(np.ceil(typical * rng.lognormal(0, 0.8, number)), probability, rng.uniform(*correlation, number))


def off_the_grid(portfolio):
    """The same portfolio to nine digits, but with no common unit."""
    rng = np.random.default_rng(0)
    return [{**loan, "exposure": loan["exposure"] * (1 + 1e-9 * rng.random())} for loan in portfolio]


def var(portfolio, levels=(0.99, 0.999), **rest):
    return answer("var", {"portfolio": portfolio, "confidence_levels": list(levels), **rest})


def model_for(method, monkeypatch):
    """The model that takes a small portfolio to `enumeration`, `transform` or `monte_carlo`."""
    if method == "transform":
        monkeypatch.setattr(method_choice, "enumerated_analysis", lambda *_: None)
    return {"method": method, "paths": 20_000} if method == "monte_carlo" else {"method": "exact"}


def gaussian_states(portfolio, nodes=241):
    """Weights and conditional default probabilities, by the trapezoid rule."""
    z = np.linspace(-8, 8, nodes)[:, None]
    probability, rho = np.array([(loan["default_probability"], loan["correlation"]) for loan in portfolio]).T
    weights = stats.norm.pdf(z[:, 0])
    return weights / weights.sum(), special.ndtr((special.ndtri(probability) - np.sqrt(rho) * z) / np.sqrt(1 - rho))


def by_convolution(portfolio, nodes=241):
    """Losses and probabilities for whole-number sizes, as a product of transforms."""
    weights, p = gaussian_states(portfolio, nodes)
    total = int(sum(loan["exposure"] * loan["count"] for loan in portfolio))
    angles = -2j * np.pi * np.fft.rfftfreq(total + 1)
    transform = np.ones((nodes, len(angles)), complex)
    for column, loan in zip(p.T, portfolio, strict=True):
        factor = 1 + column[:, None] * np.expm1(angles * loan["exposure"])
        transform *= factor ** loan["count"] if loan["count"] > 1 else factor
    return np.arange(total + 1.0), np.fft.irfft(weights @ transform, total + 1)


def by_listing(portfolio):
    """Each loan's loss in every outcome, and the outcomes' probabilities."""
    weights, p = gaussian_states(portfolio, 801)
    outcomes = np.array(list(itertools.product((0, 1), repeat=len(portfolio))))
    chances = np.array([weights @ np.where(outcome, p, 1 - p).prod(axis=1) for outcome in outcomes])
    return outcomes * [loan["exposure"] * (1 - loan["recovery"]) for loan in portfolio], chances


def measures(loss, probability, level):
    """VaR and expected shortfall, from the definitions."""
    order = np.argsort(loss)
    loss, cumulative = loss[order], np.cumsum(probability[order])
    in_tail = np.diff(cumulative.clip(min=level), prepend=level)
    return loss[np.argmax(cumulative >= level)], in_tail @ loss / (1 - level)


def column(rows, field):
    return np.array([row[field] for row in rows])


def economy(degrees=None, factor=None):
    """Weights, factors and scales of a Gaussian or Student t model, on an even grid, and its quantile function."""
    z = np.linspace(-8, 8, 161) if factor is None else np.array([factor])
    if degrees is None:
        return stats.norm.pdf(z), z, np.ones_like(z), special.ndtri
    scale = np.exp(np.linspace(-6, 1.5, 61))
    weights = np.outer(stats.norm.pdf(z), stats.chi2.pdf(degrees * scale**2, degrees) * scale**2)
    return weights.ravel(), np.repeat(z, len(scale)), np.tile(scale, len(z)), stats.t(degrees).ppf


def below(states, probability, loading):
    """The probability in each state that an asset value ends below the barrier of this probability."""
    _, z, scale, quantile = states
    return special.ndtr((quantile(min(probability, 1)) * scale - loading * z) / np.sqrt(1 - loading**2))


def tail_figures(by_entry, chances, level):
    """VaR, shortfall, and each entry's part of both, from every outcome's losses and probability."""
    loss = by_entry.sum(axis=1).round(9)
    value, shortfall = measures(loss, chances, level)
    at, above = chances * (loss == value), chances * (loss > value)
    tail = above + at * (1 - level - above.sum()) / at.sum()
    return value, shortfall, at @ by_entry / at.sum(), tail @ by_entry / (1 - level)


def assert_matches(result, by_entry, chances, rel=1e-5):
    """The whole result against a listing of every outcome; a simulated one to four of its standard errors."""

    def check(row, field, expected):
        allowed = 4 * row.get(f"{field}_standard_error", 0) + rel * np.abs(by_entry).sum(axis=1) @ chances
        assert row[field] == pytest.approx(expected, abs=allowed + rel * abs(expected)), field

    loss = by_entry.sum(axis=1)
    check(result, "expected_loss", chances @ loss)
    check(result, "standard_deviation", np.sqrt(chances @ (loss - chances @ loss) ** 2))
    for measure in result["measures"]:
        value, shortfall, at_var, beyond = tail_figures(by_entry, chances, measure["confidence"])
        check(measure, "var", value)
        check(measure, "expected_shortfall", shortfall)
        for row, one, other in zip(measure["contributions"], at_var, beyond, strict=True):
            check(row, "expected_shortfall", other)
            if "var_standard_error" not in row:
                check(row, "var", one)
