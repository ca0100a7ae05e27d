"""A paired surface, or a paired ring in the plane, that keeps its pairing while it is remeshed.

In shapes, d is the dimension.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, connected_components, lengths, pair_keys, rows_at, unique_rows
from ..meshes.bvh import BVH
from ..meshes.mesh import Mesh, area_vectors, side_lengths
from ..meshes.self_intersection import self_intersecting_triangles
from ..tolerances import COINCIDENCE_TOLERANCE
from .orbits import Orbits, find_orbits
from .outlines import loft_rings

_INTERSECTION_TOLERANCE = COINCIDENCE_TOLERANCE / 4
"""The tolerance of the test for self-intersection. It is a length, since the form has volume 1."""


@dataclass(frozen=True, eq=False)
class PairedBoundary:
    vertices: Floats
    """Shape (vertices, d)."""
    faces: Ints
    """Shape (faces, d): triangles; in the plane, segments that run anticlockwise."""
    partners: Ints
    """Shape (faces, d): for each corner, the vertex that the face's element takes to it."""
    elements: Ints
    """Shape (faces,): an index into `matrices`."""
    matrices: Floats
    """Shape (elements, d + 1, d + 1): the neighbours' isometries."""

    @property
    def dimension(self) -> int:
        return self.faces.shape[1]

    @cached_property
    def orbits(self) -> Orbits:
        keys = pair_keys(self.faces, self.elements[:, None], len(self.matrices)).ravel()
        first = np.unique(keys, return_index=True)[1]
        rotations = self.matrices[keys[first] % len(self.matrices), :-1, :-1]
        return find_orbits(len(self.vertices), self.partners.ravel()[first], self.faces.ravel()[first], rotations)

    @cached_property
    def half_edges(self) -> tuple[Ints, Ints, Ints]:
        """Every edge in both directions, sorted by start. Each is (half-edges,): the start, the end, and the lowest
        half-edge of its orbit."""
        count = len(self.vertices)
        shifts = range(1, self.dimension)
        own_keys, partner_keys = (
            np.concatenate([pair_keys(rows, np.roll(rows, shift, axis=1), count) for shift in shifts]).ravel()
            for rows in (self.faces, self.partners)
        )
        keys, indices = np.unique(own_keys, return_inverse=True)
        starts, ends = np.divmod(keys, count)
        return starts, ends, connected_components(len(keys), indices, np.searchsorted(keys, partner_keys))

    def area_vectors(self, vertices: Floats, faces: Ints | None = None) -> Floats:
        """Shape (faces, d): outward normals as long as the faces are large, for (vertices, d) positions."""
        corners = rows_at(vertices, self.faces if faces is None else faces)
        return area_vectors(corners) if self.dimension == 3 else (corners[:, 1] - corners[:, 0])[:, ::-1] * (1.0, -1.0)

    def widths(self) -> Floats:
        """Shape (faces,): each triangle's height over its longest side; in the plane, each segment's length."""
        longest = side_lengths(self.vertices, self.faces).max(axis=1)
        return 2 * lengths(self.area_vectors(self.vertices)) / (longest + 1e-300) if self.dimension == 3 else longest

    def whole_orbits(self, chosen: Bools) -> Bools:
        """A (vertices,) mask, with all that share an orbit with a chosen vertex."""
        return np.bincount(self.orbits.labels, chosen, len(chosen))[self.orbits.labels] > 0

    def with_vertices(self, vertices: Floats) -> "PairedBoundary":
        """At other (vertices, d) positions. What depends only on the connectivity is not computed again."""
        moved = replace(self, vertices=vertices)
        cached = ("orbits", "half_edges")
        moved.__dict__.update({name: self.__dict__[name] for name in cached if name in self.__dict__})
        return moved

    def self_intersecting(self, among: Ints | None = None) -> Bools:
        """Shape (faces,): whether each meets another. With (n,) `among`, only those faces' faults are sure to show."""
        if self.dimension == 2:
            return _intersecting_segments(self.vertices, self.faces)
        found = self_intersecting_triangles(Mesh(self.vertices, self.faces), _INTERSECTION_TOLERANCE, among)
        return np.bincount(found, minlength=len(self.faces)) > 0

    def slab(self, thickness: float) -> Mesh:
        """Of a ring in the plane: a slab of that thickness whose walls' diagonals are paired too."""
        following = np.argsort(self.faces[:, 0])
        ring = [0]
        while len(ring) < len(following):
            ring.append(int(following[self.faces[ring[-1], 1]]))
        numbers = unique_rows(np.sort(np.r_[self.faces, self.partners], axis=1))[1].reshape(2, -1)
        mirrored = np.linalg.det(self.matrices)[self.elements] < 0
        points = self.vertices[self.faces[ring, 0]]
        layers = np.array([np.column_stack([points, np.full(len(points), z)]) for z in (0, thickness)])
        diagonals = (numbers[0] < numbers[1]) | mirrored
        return loft_rings(layers, diagonals[ring])


def _intersecting_segments(vertices: Floats, segments: Ints) -> Bools:
    """Shape (n,): which of (n, 2) segments on (vertices, 2) points meet one that they share no end with.

    A BVH finds the candidates, and orientation tests in complex numbers decide.
    """
    found = np.zeros(len(segments), bool)
    starts, ends = (vertices @ (1, 1j))[segments.T]
    corners = np.pad(vertices, ((0, 0), (0, 1)))[segments]
    for first, second in BVH(corners.min(axis=1), corners.max(axis=1)).overlapping_pairs():
        meet = (segments[first, :, None] != segments[second, None]).all(axis=(1, 2))
        for one, other in ((first, second), (second, first)):
            sides = [((point[other] - starts[one]) * np.conj(ends - starts)[one]).imag for point in (starts, ends)]
            meet &= sides[0] * sides[1] <= 0
        found[first[meet]] = found[second[meet]] = True
    return found
