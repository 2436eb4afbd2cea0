"""Local polynomial interpolation on an even grid, and its transpose, which carries weights to the nodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.numerics import FloatArray, IntArray, vector_kernel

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

    @cached_property
    def nodes(self) -> FloatArray:
        """The nodes, which reach half a stencil beyond each end; one will do if the ends are the same."""
        if self.low == self.high:
            return np.array([self.low])
        cells = math.floor((self.high - self.low) / self.spacing)
        return self.low + self.spacing * np.arange(_OFFSETS[0], cells + _OFFSETS[-1] + 1)


def grid_points(axes: Sequence[Axis]) -> FloatArray:
    """A row for each node of the grid; the last axis runs fastest."""
    return np.stack(np.meshgrid(*(axis.nodes for axis in axes), indexing="ij"), axis=-1).reshape(-1, len(axes))


class Interpolation:
    """The weights of a grid's nodes at some points. A point beyond an axis counts as at its end."""

    def __init__(self, axes: Sequence[Axis], coordinates: Sequence[FloatArray]) -> None:
        points = len(coordinates[0])
        self._weights = np.ones((points, 1))
        self._corners, self._offsets = np.zeros(points, np.int64), np.zeros(1, np.int64)
        for axis, values in zip(axes, coordinates, strict=True):
            if (nodes := len(axis.nodes)) == 1:
                continue
            places = (values.clip(axis.low, axis.high) - axis.low) / axis.spacing
            cells = places.astype(np.int64)
            self._weights = _times_lagrange(self._weights, places - cells)
            self._corners = nodes * self._corners + cells
            self._offsets = np.add.outer(nodes * self._offsets, np.arange(STENCIL)).ravel()

    def read(self, table: FloatArray) -> FloatArray:
        """A row for each point, from a `table` with a row for each node."""
        return _read(table, self._corners, self._offsets, self._weights)

    def spread(self, values: FloatArray, totals: FloatArray, groups: IntArray | int = 0, group_count: int = 1) -> None:
        """Add the `values` by point to the `totals`, which have a row for each node and group."""
        corners, offsets = group_count * self._corners + groups, group_count * self._offsets
        _spread(np.ascontiguousarray(values), corners, offsets, self._weights, totals)


@vector_kernel
def _times_lagrange(weights: FloatArray, places: FloatArray) -> FloatArray:
    """Each point's weights, times each Lagrange polynomial of a further axis at its place within a cell."""
    result = np.empty((len(places), weights.shape[1] * STENCIL))
    for point in range(len(places)):
        for node in range(STENCIL):
            value = 0.0
            for power in range(STENCIL - 1, -1, -1):
                value = value * places[point] + _FROM_POWERS[power, node]
            for earlier in range(weights.shape[1]):
                result[point, earlier * STENCIL + node] = weights[point, earlier] * value
    return result


@vector_kernel
def _read(table: FloatArray, corners: IntArray, offsets: IntArray, weights: FloatArray) -> FloatArray:
    values = np.zeros((len(corners), table.shape[1]))
    for point in range(len(corners)):
        for node in range(len(offsets)):
            for column in range(table.shape[1]):
                values[point, column] += weights[point, node] * table[corners[point] + offsets[node], column]
    return values


@vector_kernel
def _spread(values: FloatArray, corners: IntArray, offsets: IntArray, weights: FloatArray, totals: FloatArray) -> None:
    for point in range(len(corners)):
        for node in range(len(offsets)):
            for column in range(values.shape[1]):
                totals[corners[point] + offsets[node], column] += weights[point, node] * values[point, column]
