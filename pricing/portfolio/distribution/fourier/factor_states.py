"""The states of the factors over which the transform is summed, weighted by what is known of the period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.dependence.factor_model import FactorModel
from pricing.dependence.integration import quadrature_scenarios, require_factor_form
from pricing.dependence.laws import Law, TabulatedLaw
from pricing.dependence.quadrature import EXTREME_SCORE, Transitions, factor_nodes
from pricing.numerics import Checkpoint, FloatArray, IntArray
from pricing.portfolio.borrowers import FactorStates
from pricing.portfolio.distribution.fourier.clusters import Cluster
from pricing.portfolio.distribution.pooling.pooled_borrowers import LEAST_RESIDUAL
from pricing.portfolio.stress import Stress

LOST = 1e-7
"""Of the smallest tail: the probability that may lie outside the states, or outside a grid."""
TIES = (1e-7, 1e-5)
"""How well the states give back a probability, with one factor and with two."""

_RESOLVED_DEFAULTS = (1e5, 1e3)
"""The nodes resolve the scatter of so many expected defaults, with one factor and with two."""
_LEAST_RATE = 0.003  # rarer defaults are resolved as if this common, since they come in crowds when they do
_FEW_DEFAULTS = 0.003  # of those resolved: with more there are no atoms to get right, and the lower resolution will do
_RESOLUTIONS = (2.0, 1.0)  # good to about 1e-10 and 1e-6
_NEGLIGIBLE = (1e-20, 1e-12)  # regions of less probability get few nodes
_NEGLIGIBLE_IF_GIVEN = 1e-40  # known defaults can make any region the likely one
_KNOWN_DEFAULT_WEIGHT = 10  # a rare default that is known narrows the factor about as much as ten unknown ones
_SAMPLE = 3000  # names that place the nodes as well as more would
_STEP_RESIDUALS, _STEP_WIDTH = 2.0, 0.7  # Φ(−x) falls to nothing about x = 2, over 0.7/x on ln x
_EDGE = EXTREME_SCORE - 0.5  # the score beyond which the nodes no longer follow what is known
_LEAST_SHIFT = 1.0  # known defaults that move the mean score by less are served by the usual nodes
_TABLE_SHIFT = 10 - EXTREME_SCORE  # a tabulated law ends at a score of 10


class _MovedLaw(Law):
    """The law whose normal scores are those of another, less `shift`. Nodes placed on it lie around that score."""

    def __init__(self, law: Law, shift: float) -> None:
        self._law, self.shift = law, shift

    def score(self, values: FloatArray) -> FloatArray:
        return self._law.score(values) - self.shift

    def at_score(self, scores: FloatArray) -> FloatArray:
        return self._law.at_score(scores + self.shift)


def _moved(law: Law, shift: float) -> Law:
    if abs(shift) < _LEAST_SHIFT:
        return law
    return _MovedLaw(
        law, float(np.clip(shift, -_TABLE_SHIFT, _TABLE_SHIFT)) if isinstance(law, TabulatedLaw) else shift
    )


def factor_states(
    stress: Stress, clusters: Sequence[Cluster], granular: bool, dropped: float, density: float, checkpoint: Checkpoint
) -> tuple[FactorStates, bool]:
    """The states, without the lightest of total weight `dropped`, and whether they resolve the conditional loss.

    They cannot for very many borrowers, or for `granular` ones, which stand for infinitely many. `density` then
    multiplies their number.
    """
    borrowers = stress.borrowers
    rows = np.union1d(stress.risky, stress.observed)
    priors = stress.prior_probabilities[:, rows]
    names = np.append(np.tile(rows, len(priors)), stress.secondaries)
    probabilities = np.append(priors, stress.raised_probabilities)
    moving = (probabilities > 0) & (probabilities < 1)
    if not moving.any():
        return FactorStates.at_scores(borrowers.model, np.zeros((1, 2))), True
    kept, counts = _sample(stress, names[moving])
    names, probabilities = names[moving][kept], probabilities[moving][kept]
    model = borrowers.model.of_names(names)
    second = int(borrowers.model.log_scale is not None)
    rates = (probabilities * (1 - probabilities)).clip(min=_LEAST_RATE)
    excess = float(np.sum(counts * rates)) / _RESOLVED_DEFAULTS[second]
    resolved = excess <= 1 and not granular
    if not resolved:
        counts = counts * density**2 / excess
    counts += _KNOWN_DEFAULT_WEIGHT * np.isin(names, stress.defaults)
    negligible = _NEGLIGIBLE_IF_GIVEN if len(stress.defaults) else _NEGLIGIBLE[second]
    resolution = _RESOLUTIONS[second or granular or excess > _FEW_DEFAULTS]
    checkpoint()
    factor, log_scale = (
        _moved(model.factor, stress.shift[0]),
        model.log_scale and _moved(model.log_scale, stress.shift[-1]),
    )
    model = replace(model, factor=factor, log_scale=log_scale)
    states = _nodes(stress, model, probabilities, counts, resolution, negligible)
    if len(stress.defaults):
        states = _conditioned(states, model, stress, clusters, dropped)
    order = np.argsort(states.weights)
    states = states[np.sort(order[np.cumsum(states.weights[order]) > dropped])]
    return replace(states, weights=states.weights / states.weights.sum()), resolved or len(states) == 1


def _nodes(
    stress: Stress,
    model: FactorModel,
    probabilities: FloatArray,
    counts: FloatArray,
    resolution: float,
    negligible: float,
) -> FactorStates:
    """The quadrature over those factors that are not given."""
    if not stress.given_factors.are_given:
        # Only symmetric laws have negative loadings, and a name then moves where its mirror image does.
        probabilities = np.where(model.loadings[0] < 0, 1 - probabilities, probabilities)
        model = replace(model, loadings=np.abs(model.loadings))
        nodes = quadrature_scenarios(model, probabilities, counts, resolution=resolution, negligible=negligible)
        return FactorStates(nodes.factors, nodes.scales, nodes.weights)
    require_factor_form(model)
    given = stress.given_factors.imposed_on(FactorStates(np.zeros((1, 1)), None, np.ones(1)))
    if model.log_scale is None:
        return given
    transitions = _scale_transitions(model, model.thresholds(probabilities[None]), counts, given.factors.item())
    scales = factor_nodes(model.log_scale, transitions, resolution, negligible)
    return FactorStates(given.factors[scales.rows], np.exp(scales.values), scales.weights)


def _scale_transitions(model: FactorModel, thresholds: FloatArray, counts: FloatArray, factor: float) -> Transitions:
    """Where Φ((c·S − a·factor)/b) moves on ln S: at c·S = a·factor, or at |c|·S of a few b if that lies further out."""
    crossings = (np.sign(thresholds[0]) * model.loadings[0] * factor).clip(min=0)
    places = np.hypot(crossings, _STEP_RESIDUALS * model.residuals).clip(min=1e-300)
    centres = np.log(places) - np.log(np.abs(thresholds).clip(min=1e-300))
    return Transitions(centres, _STEP_WIDTH * model.residuals / places, counts, True)


def _sample(stress: Stress, names: IntArray) -> tuple[IntArray, FloatArray]:
    """The places and counts of the names that set the nodes. Of many single, smooth ones, a few stand for all."""
    counts = stress.borrowers.count[names]
    stride = 1 + len(names) // _SAMPLE
    ordinary = (counts == 1) & (stress.borrowers.model.residuals[names] >= LEAST_RESIDUAL)
    ordinary &= ~np.isin(names, stress.defaults)
    kept = np.flatnonzero(~ordinary | (np.cumsum(ordinary) % stride == 0))
    return kept, np.where(ordinary, stride, counts)[kept]


def _conditioned(
    states: FactorStates, model: FactorModel, stress: Stress, clusters: Sequence[Cluster], dropped: float
) -> FactorStates:
    """The states by Bayes' rule, from those that were placed on the moved laws of this `model`."""
    with np.errstate(divide="ignore"):
        logs = np.log(states.weights) + stress.log_likelihood(states)
        logs += sum(np.log(cluster.likelihood(states)) for cluster in clusters)
    integrated = [] if stress.given_factors.are_given else [(model.factor, states.factors[:, 0])]
    if model.log_scale is not None and states.scales is not None:
        integrated.append((model.log_scale, np.log(states.scales)))
    outside = np.zeros(len(states), np.bool_)
    for law, values in integrated:
        scores = law.score(values).clip(-EXTREME_SCORE, EXTREME_SCORE)
        outside |= np.abs(scores) > _EDGE
        if isinstance(law, _MovedLaw):
            logs -= law.shift * scores
    if logs.max() == -np.inf:
        raise stress.too_improbable()
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    if weights[outside].sum() > max(1e3 * dropped, 1e-7):
        raise stress.too_improbable()
    return replace(states, weights=weights)
