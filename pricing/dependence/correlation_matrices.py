"""Checks, repairs and factorises correlation matrices."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from annotated_types import Interval, Len

from pricing.errors import InputError, Notice
from pricing.numerics import Checkpoint, FloatArray

MAX_MATRIX_SIZE = 500
Matrix = Sequence[Annotated[Sequence[Annotated[float, Interval(ge=-1, le=1)]], Len(1, MAX_MATRIX_SIZE)]]

_ROUNDING = 1e-10


def checked_matrix(
    rows: Matrix, size: int, what: str, repair: bool, checkpoint: Checkpoint
) -> tuple[FloatArray, list[Notice]]:
    """Return a valid correlation matrix with a row for each of `size` things called `what`, and any warning."""
    if len(rows) != size:
        raise InputError(f"found {len(rows)} rows: send {size}, one for each {what}, in order")
    for index, row in enumerate(rows):
        if len(row) != size:
            raise InputError(f"found {len(row)} numbers: send {size}, one for each {what}", index)
    matrix = np.array(rows, dtype=np.float64)
    for i in np.flatnonzero(np.abs(matrix.diagonal() - 1) > _ROUNDING)[:1].tolist():
        raise InputError(f"found {matrix[i, i]:g} on the diagonal: send 1", i, i)
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING)[:1].tolist():
        raise InputError(f"found {matrix[i, j]:g}, but {matrix[j, i]:g} at [{j}][{i}]: send a symmetric matrix", i, j)
    smallest = float(np.linalg.eigvalsh(matrix)[0])
    if smallest >= -_ROUNDING:
        return matrix, []
    fault = f"the matrix is not positive semi-definite: its smallest eigenvalue is {smallest:.6g}"
    if not repair:
        message = f"{fault}; correct it, or send repair_matrix: true to use the nearest correlation matrix"
        raise InputError(message, code="not_positive_semi_definite")
    nearest = _nearest_correlation(matrix, checkpoint)
    change = np.abs(nearest - matrix).max()
    message = f"{fault}; the nearest correlation matrix was used, which moves no entry by more than {change:.6g}"
    return nearest, [Notice("matrix_repaired", message)]


def square_root(matrix: FloatArray) -> FloatArray:
    """Return the symmetric root, which is unique and, unlike Cholesky's, exists for a singular matrix."""
    values, vectors = np.linalg.eigh(matrix)
    roots = np.sqrt(np.where(values > _ROUNDING, values, 0.0))
    return np.asarray(np.einsum("ik,jk->ij", vectors * roots, vectors))


def _nearest_correlation(matrix: FloatArray, checkpoint: Checkpoint) -> FloatArray:
    """Find the nearest correlation matrix by the alternating projections of Higham (2002)."""
    current, correction = matrix, np.zeros_like(matrix)
    for _ in range(200):
        checkpoint()
        values, vectors = np.linalg.eigh(current - correction)
        projected = np.einsum("ik,jk->ij", vectors * values.clip(min=0.0), vectors)
        correction += projected - current
        current = projected.copy()
        np.fill_diagonal(current, 1.0)
        if np.abs(projected.diagonal() - 1).max() < 1e-8:
            break
    lengths = np.sqrt(projected.diagonal())
    return np.asarray(projected / np.outer(lengths, lengths))
