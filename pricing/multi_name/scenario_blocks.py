"""Walks through the quadrature scenarios of many times in blocks of bounded memory and work."""

from collections.abc import Iterator
from dataclasses import dataclass

from pricing.dependence.factor_model import FactorModel, Scenarios
from pricing.dependence.integration import Kinks, quadrature_scenarios
from pricing.multi_name.time_integration import Detail
from pricing.numerics import Checkpoint, FloatArray, IntArray

_NEGLIGIBLE = 1e-11
_BLOCK_ENTRIES = 100_000
_BLOCK_WORK = 100_000_000


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    """Some scenarios. `rows` says to which time each belongs, and `per_time` how many a time has on average."""

    scenarios: Scenarios
    part: slice
    rows: IntArray
    weights: FloatArray
    probabilities: FloatArray
    per_time: int


def scenario_blocks(
    model: FactorModel,
    probabilities: FloatArray,
    counts: FloatArray | None,
    detail: Detail,
    cells: int,
    checkpoint: Checkpoint,
    kinks: tuple[Kinks, ...] = (),
) -> Iterator[Block]:
    """Scenarios for each row of default probabilities; a name costs the caller about `cells` steps in each."""
    names = probabilities.shape[1]
    per_name = (1 if model.log_scale is None else 50) * (1 + sum(kink.levels.size for kink in kinks))
    times_at_once = max(1, _BLOCK_ENTRIES // (per_name * max(names, 200)))
    size = max(1, min(_BLOCK_ENTRIES // names, _BLOCK_WORK // (names * cells)))
    for first in range(0, len(probabilities), times_at_once):
        chosen = probabilities[first : first + times_at_once]
        scenarios = quadrature_scenarios(
            model,
            chosen,
            counts,
            resolution=detail.resolution,
            negligible=_NEGLIGIBLE,
            kinks=kinks,
            checkpoint=checkpoint,
        )
        for start in range(0, len(scenarios), size):
            checkpoint()
            part = slice(start, start + size)
            rows, conditional = scenarios.horizons[part] + first, scenarios.default_probabilities(part)
            yield Block(scenarios, part, rows, scenarios.weights[part], conditional, len(scenarios) // len(chosen))
