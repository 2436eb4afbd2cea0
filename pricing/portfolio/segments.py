"""Gives each segment of a portfolio a factor of its own, correlated with the others as the copula says."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from pricing.dependence.copulas import COPULA_PATH, Copula, GaussianCopula, NameDependence, StudentTCopula
from pricing.dependence.correlation_matrices import checked_matrix, square_root
from pricing.dependence.factor_model import FactorModel
from pricing.dependence.name_fields import MAX_FACTORS
from pricing.errors import InputError, LimitError, Located
from pricing.numerics import Checkpoint, FloatArray
from pricing.portfolio.columns import label_groups

MAX_SEGMENT_LOADINGS = 10_000_000
"""The limit on borrowers times segments."""

_SegmentCopula = GaussianCopula | StudentTCopula
_PAIRS_PATH = (*COPULA_PATH, "segment_correlations")


def with_segment_factors(copula: Copula) -> _SegmentCopula | None:
    """The copula, if it gives each segment a factor."""
    return copula if isinstance(copula, _SegmentCopula) and copula.segment_field else None


def require_known_segments(copula: Copula, segments: Iterable[str | None]) -> None:
    """Refuse a pair that names no segment, where a misspelt one would take `segment_correlation` unnoticed."""
    if not (stated := with_segment_factors(copula)) or stated.segment_correlation is None:
        return
    known = set(segments)
    for index, pair in enumerate(stated.segment_correlations):
        for name in (name for name in pair.between if name not in known):
            message = f"no loan has the segment {name!r}: spell it as the loans do, or remove this pair"
            raise InputError(message, *_PAIRS_PATH, index, "between", code="unknown_id")


def bind_segments(
    copula: _SegmentCopula, names: NameDependence, segments: Sequence[str], checkpoint: Checkpoint
) -> tuple[FactorModel, dict[str, FloatArray]]:
    """The model of names in these `segments`, and each segment's factor as a unit vector of independent factors."""
    if names.have_loadings or copula.correlation_matrix is not None:
        message = "a correlation_matrix or factor_loadings already set the dependence: remove them, or this"
        raise InputError(message, *COPULA_PATH, copula.segment_field or "")
    if (distinct := len(set(segments))) > (most := min(MAX_FACTORS, MAX_SEGMENT_LOADINGS // len(segments))):
        message = f"found {distinct:,} segments, but so many borrowers may have {most} with a factor: join some"
        raise LimitError(message, "portfolio")
    labels, places = label_groups(segments)
    spellings: dict[str, str] = {}
    for label in labels:
        if (first := spellings.setdefault(label.strip().casefold(), label)) != label:
            raise InputError(
                f"the segments {first!r} and {label!r} would have two factors: spell them alike", "portfolio"
            )
    model = replace(copula, segment_correlation=None, segment_correlations=()).bind(names, checkpoint)
    rows = _correlations(copula, labels).tolist()
    with Located(*COPULA_PATH, copula.segment_field or ""):
        matrix, repairs = checked_matrix(rows, len(labels), "segment", copula.repair_matrix, checkpoint)
    if matrix.min() == 1:
        return model, dict.fromkeys(labels, np.ones(1))
    directions = square_root(matrix)
    model = replace(
        model,
        loadings=directions.take(places, axis=1) * model.loadings,
        simulation_only="a factor for each segment",
        warnings=[*model.warnings, *repairs],
    )
    return model, dict(zip(labels, directions, strict=True))


def _correlations(copula: _SegmentCopula, labels: list[str]) -> FloatArray:
    places = {label: place for place, label in enumerate(labels)}
    matrix = np.full((len(labels), len(labels)), copula.segment_correlation, dtype=np.float64)
    np.fill_diagonal(matrix, 1.0)
    listed: dict[frozenset[str], float] = {}
    for index, pair in enumerate(copula.segment_correlations):
        first, second = pair.between
        if first == second and pair.correlation != 1:
            message = f"the correlation within {first!r} is each loan's own `correlation`: name two different segments"
            raise InputError(message, *_PAIRS_PATH, index, "between")
        if listed.setdefault(frozenset(pair.between), pair.correlation) != pair.correlation:
            message = f"{first!r} and {second!r} already have another correlation: list each pair once"
            raise InputError(message, *_PAIRS_PATH, index, "correlation")
        if first in places and second in places:
            matrix[places[first], places[second]] = matrix[places[second], places[first]] = pair.correlation
    for row, column in np.argwhere(np.isnan(matrix))[:1].tolist():
        message = (
            f"{labels[row]!r} and {labels[column]!r} have no correlation: list them, or send one for all such pairs"
        )
        raise InputError(message, *COPULA_PATH, "segment_correlation")
    return matrix
