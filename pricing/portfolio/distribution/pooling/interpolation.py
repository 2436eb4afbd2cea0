"""Local polynomial interpolation on an even grid, as a sparse matrix. Its transpose carries weights to the nodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy import sparse

from pricing.numerics import FloatArray

STENCIL = 6
ERROR_PER_DIFFERENCE = 0.005
"""The error between the middle nodes of a stencil, for a sixth difference of 1: (½·1½·2½)²/6!."""

_OFFSETS = np.arange(STENCIL) - (STENCIL // 2 - 1)
_FROM_POWERS = np.linalg.inv(np.vander(_OFFSETS, increasing=True))


@dataclass(frozen=True)
class Axis:
    """Even nodes that serve the values from `low` to `high`."""

    low: float
    high: float
    spacing: float

    @property
    def nodes(self) -> FloatArray:
        """The nodes, which reach half a stencil beyond each end; one will do if the ends are the same."""
        if self.low == self.high:
            return np.array([self.low])
        cells = math.floor((self.high - self.low) / self.spacing)
        return self.low + self.spacing * np.arange(_OFFSETS[0], cells + _OFFSETS[-1] + 1)


def grid_points(axes: Sequence[Axis]) -> FloatArray:
    """A row for each node of the grid; the last axis runs fastest."""
    return np.stack(np.meshgrid(*(axis.nodes for axis in axes), indexing="ij"), axis=-1).reshape(-1, len(axes))


def interpolation_matrix(axes: Sequence[Axis], coordinates: Sequence[FloatArray]) -> sparse.csr_array:
    """The weight of each node (columns) at each point (rows). A point beyond an axis counts as at its end."""
    points = len(coordinates[0])
    size = 1
    weights = np.ones((1, points))
    corners = np.zeros(points, np.int64)
    offsets = np.zeros(1, np.int64)
    for axis, values in zip(axes, coordinates, strict=True):
        if (nodes := len(axis.nodes)) == 1:
            continue
        places = (values.clip(axis.low, axis.high) - axis.low) / axis.spacing
        cells = places.astype(np.int64)
        lagrange = polynomial.polyval(places - cells, _FROM_POWERS)
        weights = (weights[:, None] * lagrange).reshape(-1, points)
        corners, offsets = nodes * corners + cells, np.add.outer(nodes * offsets, np.arange(STENCIL)).ravel()
        size *= nodes
    columns = np.add.outer(corners, offsets)
    starts = len(offsets) * np.arange(points + 1)
    return sparse.csr_array((weights.T.ravel(), columns.ravel(), starts), shape=(points, size))
