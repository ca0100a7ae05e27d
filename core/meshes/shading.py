"""The normals and tangents with which Blender and glTF shade a mesh. Tangents follow MikkTSpace (Mikkelsen, 2008)."""

import numpy as np

from ..arrays import Bools, Floats, Ints, connected_components, dots, rows_at, sums_by, unit_vectors
from .mesh import Mesh, area_vectors
from .topology import Edges


class Shading:
    """Of a mesh of n triangles, whose sides are smooth unless the (n, 3) mask `sharp` says otherwise."""

    def __init__(self, mesh: Mesh, adjacent: Ints, sharp: Bools) -> None:
        self._corners = mesh.corners
        self._spokes = [np.roll(mesh.corners, shift, axis=1) - mesh.corners for shift in (-1, 1)]
        # Each corner is linked to the one at the same vertex, beyond the side that starts there.
        self._own = np.flatnonzero((adjacent >= 0) & ~sharp)
        beyond = adjacent.ravel()[self._own]
        self._other = 3 * beyond + (rows_at(mesh.faces, beyond) == mesh.faces.ravel()[self._own, None]).argmax(axis=1)
        flat = unit_vectors(area_vectors(mesh.corners))[:, None]
        self.normals = self._averaged(flat, self._spokes, np.ones(len(beyond), bool))
        """Shape (n, 3, 3): at each corner."""

    @staticmethod
    def with_creases(mesh: Mesh, labels: Ints) -> "Shading":
        """Sharp between triangles with different (n,) labels."""
        adjacent = Edges(mesh.faces).adjacent_triangles
        return Shading(mesh, adjacent, labels[adjacent] != labels[:, None])

    @staticmethod
    def by_angle(mesh: Mesh, angle: float) -> "Shading":
        """Sharp where it bends by more than this, in radians."""
        adjacent = Edges(mesh.faces).adjacent_triangles
        normals = unit_vectors(area_vectors(mesh.corners))
        return Shading(mesh, adjacent, dots(rows_at(normals, adjacent), normals[:, None]) < np.cos(angle))

    def tangents(self, uvs: Floats) -> tuple[Floats, Floats]:
        """For (n, 3, 2) UVs: the (n, 3, 3) tangents, and (n,) signs that are negative where the map is mirrored."""
        sides, steps = self._corners[:, 1:] - self._corners[:, :1], uvs[:, 1:] - uvs[:, :1]
        signs = np.where(steps[:, 0, 0] * steps[:, 1, 1] > steps[:, 0, 1] * steps[:, 1, 0], 1.0, -1.0)
        along_u = (signs[:, None] * (steps[:, 1, 1:] * sides[:, 0] - steps[:, 0, 1:] * sides[:, 1]))[:, None]
        along_u, *spokes = (own - dots(own, self.normals)[..., None] * self.normals for own in (along_u, *self._spokes))
        own, other = (np.dstack([uvs, np.roll(uvs, shift, axis=1)]).reshape(-1, 4) for shift in (-1, 1))
        shared = (own[self._own] == other[self._other]).all(axis=1) & (signs[self._own // 3] == signs[self._other // 3])
        return self._averaged(unit_vectors(along_u), spokes, shared), signs

    def _averaged(self, vectors: Floats, spokes: list[Floats], linked: Bools) -> Floats:
        """Shape (n, 3, 3): unit means of the corners' vectors, over the fans that these (links,) join. Each counts by
        the angle between its two (n, 3, 3) spokes."""
        angles = np.arccos(dots(*map(unit_vectors, spokes)).clip(-1, 1))
        fans = connected_components(angles.size, self._own[linked], self._other[linked])
        sums = sums_by(fans, (angles[..., None] * vectors).reshape(-1, 3))
        return unit_vectors(rows_at(sums, fans)).reshape(-1, 3, 3)
