"""Triangles with their planes and edge lines, for tests on many pairs at once."""

from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, dots, lengths
from .mesh import area_vectors


class Triangles:
    """Measurements of (count, 3, 3) corners. A degenerate triangle has zero normals."""

    def __init__(self, corners: Floats) -> None:
        self.corners = corners
        vectors = area_vectors(corners)
        self.areas = lengths(vectors)
        self.normals = vectors / np.where(self.areas > 0, self.areas, 1)[:, None]
        self._sides = np.roll(corners, -1, axis=1) - corners
        self._side_lengths = lengths(self._sides)
        self.perimeters = self._side_lengths.sum(axis=1)
        self.widths = 4 * self.areas / np.where(self.perimeters > 0, self.perimeters, 1)
        """The diameter of the inscribed circle."""

    @cached_property
    def _planes(self) -> tuple[Floats, Floats]:
        inward = np.cross(self.normals[:, None], self._sides) / np.maximum(self._side_lengths, 1e-300)[..., None]
        directions = np.concatenate([self.normals[:, None], inward], axis=1)
        return directions, dots(directions, self.corners[:, [0, 0, 1, 2]])

    def measure(self, which: Ints, points: Floats) -> Floats:
        """For (pairs, k, 3) points, shape (4, k, pairs): the height over each chosen triangle's plane, then the depth
        inside each of its three edges."""
        directions, offsets = self._planes
        values = directions[which] @ points.transpose(0, 2, 1) - offsets[which][..., None]
        return np.ascontiguousarray(values.transpose(1, 2, 0))


def beyond_an_edge(measures: Floats, margin: float | Floats) -> Bools:
    """Whether, seen along the normal, all the measured points lie outside one edge or within `margin` of it."""
    return (measures[1:].max(axis=1) <= margin).any(axis=0)


def barycentric(corners: Floats, points: Floats) -> Floats:
    """Shape (count, 3): the weights of each triangle's corners that give its point, seen along its normal."""
    spokes = corners - points[:, None]
    weights = dots(np.cross(np.roll(spokes, -1, axis=1), np.roll(spokes, -2, axis=1)), area_vectors(corners)[:, None])
    totals = weights.sum(axis=1, keepdims=True)
    return np.where(totals > 0, weights / np.where(totals > 0, totals, 1), 1 / 3)


def points_on(corners: Floats, areas: Floats, count: int) -> tuple[Floats, Ints]:
    """Points spread evenly over the triangles as if they had these areas, and each one's triangle."""
    triangles, weights = scattered(areas, count)
    return np.einsum("ij,ijk->ik", 0.997 * weights + 0.001, corners[triangles]), triangles


def scattered(areas: Floats, count: int, start: int = 0, stop: int | None = None) -> tuple[Ints, Floats]:
    """Points `start` to `stop` of `count` spread evenly over triangles: each one's triangle, and its corner weights."""
    numbers = np.arange(start, count if stop is None else min(stop, count))
    totals = np.cumsum(areas)
    places = (numbers + 0.5) * (totals[-1] / count)
    triangles = np.minimum(np.searchsorted(totals, places), len(areas) - 1)
    out = np.sqrt(np.clip(1 - (totals[triangles] - places) / np.maximum(areas[triangles], 1e-300), 0, 1))
    across = numbers * 0.6180339887498949 % 1
    return triangles, np.column_stack([1 - out, out * (1 - across), out * across])
