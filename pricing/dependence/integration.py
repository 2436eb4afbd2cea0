"""Scenarios for integrating over the factors of any copula with a one-factor form."""

from dataclasses import dataclass, replace

import numpy as np

from pricing.dependence.factor_model import ALL, FactorModel, FactorScenarios
from pricing.dependence.laws import NORMAL
from pricing.dependence.quadrature import EXTREME_SCORE, FactorNodes, Transitions, factor_nodes, single_nodes
from pricing.errors import InputError
from pricing.numerics import Checkpoint, FloatArray, IntArray, never_stop

_MERGE_ABOVE = 500
"""With more names, placing the nodes would cost more than using them, so like names are placed as one."""
_BISECTIONS = 36
"""They find a crossing to 1e-10 of a normal score."""
_SCALE_WIDTH = 0.35
"""On ln S, the width of the step that Φ(threshold·S) makes, from 1/2 to nothing."""
_BLOCK_ENTRIES = 50_000


@dataclass(frozen=True, slots=True, eq=False)
class LossLevels:
    """Asks for panels that end where Σ amount × conditional default probability crosses each of the `levels`."""

    amounts: FloatArray
    levels: FloatArray


def require_factor_form(model: FactorModel) -> None:
    """Refuse a model that only simulation can serve. The error leads to /model/method."""
    if model.simulation_only:
        message = f'{model.simulation_only} can only be simulated: send the method "monte_carlo"'
        raise InputError(message, "model", "method", code="simulation_required")


def quadrature_scenarios(
    model: FactorModel,
    probabilities: FloatArray,
    counts: FloatArray | None,
    *,
    resolution: float = 1.0,
    negligible: float = 1e-20,
    crossings: tuple[LossLevels, ...] = (),
    checkpoint: Checkpoint = never_stop,
) -> FactorScenarios:
    """Return nodes and weights for each row of default `probabilities` (one row may be given as a vector).

    `counts` says how many equal names each column stands for: the nodes then resolve the conditional distribution of
    the number of defaults, so they grow as √names. With None they resolve only its mean, as a large pool needs.
    `resolution` multiplies the number of nodes on each factor; at 1, expectations are good to about 1e-6. Regions of
    `negligible` probability get few nodes. Correlations 0 and 1 are exact, the latter with a node for each distinct
    probability.
    """
    require_factor_form(model)
    thresholds = model.thresholds(np.atleast_2d(probabilities))
    if model.log_scale is None:
        outer, scales = single_nodes(len(thresholds)), None
    else:
        outer = factor_nodes(model.log_scale, _scale_transitions(model, thresholds, counts), resolution, negligible)
        scales = np.exp(outer.values)
    slices = FactorScenarios(model, thresholds, outer.rows, np.zeros((outer.rows.size, 1)), scales, outer.weights)
    if not model.loadings.any():
        return slices
    transitions = _factor_transitions(model, thresholds, counts, outer, scales)
    for crossing in crossings:
        transitions = _with_jumps(transitions, _crossings(slices, crossing, checkpoint))
    inner = factor_nodes(model.factor, transitions, resolution, negligible / (outer.weights + 1e-300))
    scales = None if scales is None else scales[inner.rows]
    weights = inner.weights * outer.weights[inner.rows]
    return FactorScenarios(model, thresholds, outer.rows[inner.rows], inner.values[:, None], scales, weights)


def _factor_transitions(
    model: FactorModel, thresholds: FloatArray, counts: FloatArray | None, outer: FactorNodes, scales: FloatArray | None
) -> Transitions:
    names = ALL if model.loadings.all() else np.flatnonzero(model.loadings[0])
    loadings = model.loadings[0, names]
    offsets, widths = (model.own.cores() * model.residuals)[:, names] / loadings
    centres, moving = thresholds[:, names] / loadings, np.zeros(loadings.size) if counts is None else counts[names]
    if loadings.size > _MERGE_ABOVE and len(centres) == 1:
        kept, moving = _representatives(centres[0], widths, moving)
        centres, offsets, widths = centres[:, kept], offsets[kept], widths[kept]
    if scales is not None:
        centres = centres[outer.rows] * scales[:, None]
    return Transitions(centres - offsets, widths, moving, model.own.laws[0] is not NORMAL or len(model.own.laws) > 1)


def _scale_transitions(model: FactorModel, thresholds: FloatArray, counts: FloatArray | None) -> Transitions:
    """On ln S, a name moves where |threshold|·S is about 2. The factor smooths the loss as 1/ρ names would."""
    shares = counts if counts is not None and counts.any() else np.ones(thresholds.shape[1])
    granularity = 1e-4 if counts is None else 1 / shares.sum()
    moving = shares / shares.sum() / (np.average(model.loadings[0], weights=shares) ** 2 + granularity)
    centres, widths = -np.log(np.abs(thresholds).clip(min=1e-300) / 2), np.full(moving.size, _SCALE_WIDTH)
    if moving.size > _MERGE_ABOVE and len(centres) == 1:
        kept, moving = _representatives(centres[0], widths, moving)
        centres, widths = centres[:, kept], widths[kept]
    return Transitions(centres, widths, moving, True)


def _representatives(centres: FloatArray, widths: FloatArray, counts: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return one name for each set with nearly the same transition, and the count of each set."""
    smooth = widths > 0
    octaves = np.round(4 * np.log2(np.where(smooth, widths, 1.0)))
    places = np.where(smooth, np.round(4 * centres / 2 ** (octaves / 4)), centres).clip(-1e300, 1e300)
    _, kept, sets = np.unique(places + 1j * np.where(smooth, octaves, 0.5), return_index=True, return_inverse=True)
    return kept, np.bincount(sets, counts).astype(np.float64)


def _crossings(slices: FactorScenarios, crossings: LossLevels, checkpoint: Checkpoint) -> FloatArray:
    """Return the factor at each level, as slices × levels. The conditional mean falls as the factor rises."""
    law, size = slices.model.factor, max(1, _BLOCK_ENTRIES // crossings.amounts.size)
    scores = np.zeros(len(slices) * crossings.levels.size)
    for first in range(0, scores.size, size):
        checkpoint()
        trial = scores[first : first + size]
        rows, levels = np.divmod(np.arange(first, first + trial.size), crossings.levels.size)
        block = replace(
            slices, horizons=slices.horizons[rows], scales=None if slices.scales is None else slices.scales[rows]
        )
        for halvings in range(1, _BISECTIONS + 1):
            probabilities = replace(block, factors=law.at_score(trial)[:, None]).default_probabilities()
            excess = np.einsum("sn,n->s", probabilities, crossings.amounts) - crossings.levels[levels]
            trial += np.copysign(EXTREME_SCORE / 2**halvings, excess)
    return law.at_score(scores).reshape(len(slices), -1)


def _with_jumps(transitions: Transitions, places: FloatArray) -> Transitions:
    zeros = np.zeros(places.shape[1])
    widths, counts = np.r_[transitions.widths, zeros], np.r_[transitions.counts, zeros]
    return Transitions(np.hstack((transitions.centres, places)), widths, counts, transitions.heavy_tails)
