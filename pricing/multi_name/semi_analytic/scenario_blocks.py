"""Walks through the quadrature scenarios of many times in blocks of bounded memory and work."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pricing.dependence.factor_model import FactorModel, FactorScenarios
from pricing.dependence.integration import LossLevels, quadrature_scenarios
from pricing.dependence.student_nodes import sheared_scenarios
from pricing.multi_name.semi_analytic.time_integration import Refinement
from pricing.numerics import Checkpoint, FloatArray, IntArray

_NEGLIGIBLE = 1e-9
"""A probability that moves no spread by the promised 0.01 bp, even on the thinnest tranche."""
_SHEARED_LEVELS = 2
_BLOCK_ENTRIES = 100_000
_BLOCK_WORK = 100_000_000
"""A block stays in the processor's cache, and reaches a checkpoint within a fraction of a second."""


@dataclass(frozen=True, slots=True, eq=False)
class ScenarioBlock:
    """Some scenarios. `rows` says to which time each belongs, and `per_time` how many a time has on average."""

    scenarios: FactorScenarios
    part: slice
    rows: IntArray
    weights: FloatArray
    probabilities: FloatArray
    per_time: int


def scenario_blocks(
    model: FactorModel,
    probabilities: FloatArray,
    counts: FloatArray | None,
    refinement: Refinement,
    cells: int,
    checkpoint: Checkpoint,
    crossings: tuple[LossLevels, ...] = (),
    may_shear: bool = False,
) -> Iterator[ScenarioBlock]:
    """Return scenarios for each row of default probabilities; a name costs the caller about `cells` steps in each.

    With `may_shear` the first levels of refinement try the short rule for Student t, which is good to an absolute error
    only. If they do not agree, the later ones are the general rule's.
    """
    names = probabilities.shape[1]
    per_name = (1 if model.log_scale is None else 50) * (1 + sum(crossing.levels.size for crossing in crossings))
    times_at_once = max(1, _BLOCK_ENTRIES // (per_name * max(names, 200)))
    size = max(1, min(_BLOCK_ENTRIES // names, _BLOCK_WORK // (names * cells)))
    for first in range(0, len(probabilities), times_at_once):
        chosen = probabilities[first : first + times_at_once]
        sheared = None
        if may_shear and counts is not None and refinement.factor < _SHEARED_LEVELS:
            sheared = sheared_scenarios(model, chosen, counts, refinement.resolution)
        scenarios = sheared or quadrature_scenarios(
            model,
            chosen,
            counts,
            resolution=refinement.resolution,
            negligible=_NEGLIGIBLE,
            crossings=crossings,
            checkpoint=checkpoint,
        )
        for start in range(0, len(scenarios), size):
            checkpoint()
            part = slice(start, start + size)
            rows, conditional = scenarios.horizons[part] + first, scenarios.bulk_default_probabilities(part)
            yield ScenarioBlock(
                scenarios, part, rows, scenarios.weights[part], conditional, len(scenarios) // len(chosen)
            )


def move_weights(block: ScenarioBlock) -> tuple[FloatArray, FloatArray]:
    """Return the probabilities and weights of `LossGrid.accumulate_without_each` for bumps and defaults.

    The block has each group's column, and then its bumped one. A move's weight is the scenario's, times the rise in the
    name's conditional probability.
    """
    current, bumped = np.hsplit(block.probabilities, 2)
    return current.copy(), np.stack((bumped - current, 1 - current), axis=-1) * block.weights[:, None, None]
