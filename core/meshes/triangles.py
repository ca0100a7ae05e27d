"""Triangles with their planes and edge lines, for tests on many pairs at once."""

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
        sides = np.roll(corners, -1, axis=1) - corners
        side_lengths = lengths(sides)
        self.perimeters = side_lengths.sum(axis=1)
        self.widths = 4 * self.areas / np.where(self.perimeters > 0, self.perimeters, 1)
        """The diameter of the inscribed circle."""
        inward = np.cross(self.normals[:, None], sides) / np.where(side_lengths > 0, side_lengths, 1)[..., None]
        directions = np.concatenate([self.normals[:, None], inward], axis=1)
        offsets = dots(directions, corners[:, [0, 0, 1, 2]])
        self._directions, self._offsets = directions, offsets

    def measure(self, which: Ints, points: Floats) -> Floats:
        """For (pairs, k, 3) points, shape (4, k, pairs): the height over each chosen triangle's plane, then the depth
        inside each of its three edges."""
        values = self._directions[which] @ points.transpose(0, 2, 1) - self._offsets[which][..., None]
        return np.ascontiguousarray(values.transpose(1, 2, 0))


def beyond_an_edge(measures: Floats, margin: float | Floats) -> Bools:
    """Whether, seen along the normal, all the measured points lie outside one edge or within `margin` of it."""
    return (measures[1:].max(axis=1) <= margin).any(axis=0)
