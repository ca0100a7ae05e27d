"""A triangle mesh as a value."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import manifold3d
import numpy as np

from ..arrays import Floats, Ints, as_integers_if_whole, dots, frozen, lengths, rows_at, transformed
from ..errors import MeshError

_MAX_COORDINATE = 1e60
"""Past this, volumes overflow."""

_NO_AREA = 1e-12
"""A triangle with this share of its polygon's area is three points in a row, whichever way they were rounded."""


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Mesh:
    """A surface in space, from (count, 3) vertices and faces. Polygons, concave ones too, become triangles."""

    vertices: Floats
    """Shape (vertices, 3)."""
    faces: Ints
    """Shape (triangles, 3)."""

    def __init__(self, vertices: Any, faces: Any) -> None:
        try:
            points = np.array(vertices, float)
        except (ValueError, TypeError, OverflowError):
            points = np.empty(1)
        if points.size == 0 or not isinstance(faces, Sequence | np.ndarray) or len(faces) == 0:
            raise MeshError("The mesh has no faces. Use a surface, not points or lines.")
        if points.ndim != 2 or points.shape[1] != 3 or not (abs(points) < _MAX_COORDINATE).all():
            raise MeshError("A vertex of the mesh is not three finite numbers. Repair it, or export the mesh again.")
        object.__setattr__(self, "vertices", frozen(points))
        object.__setattr__(self, "faces", frozen(_triangles(points, faces)))

    def __repr__(self) -> str:
        return f"<Mesh: {len(self.vertices)} vertices, {len(self.faces)} triangles>"

    @cached_property
    def corners(self) -> Floats:
        """Shape (triangles, 3, 3)."""
        return frozen(rows_at(self.vertices, self.faces))

    @cached_property
    def areas(self) -> Floats:
        """Shape (triangles,)."""
        return frozen(lengths(area_vectors(self.corners)))

    @cached_property
    def volume(self) -> float:
        """Signed: negative when the surface faces inward."""
        return float(cone_volumes(self.corners, self.corners[0, 0]).sum())

    @cached_property
    def centre(self) -> Floats:
        """Shape (3,): the centre of mass of the enclosed solid."""
        apex = self.corners[0, 0]
        return frozen(apex + cone_volumes(self.corners, apex) @ (self.corners - apex).sum(axis=1) / (4 * self.volume))

    def transformed(self, matrix: Floats) -> "Mesh":
        """Moved by a 4x4 matrix. A mirror image still faces outward."""
        matrix = np.asarray(matrix, float)
        mirrors = np.linalg.slogdet(matrix[:3, :3])[0] < 0
        faces = self.faces[:, ::-1] if mirrors else self.faces
        return Mesh(transformed(matrix, self.vertices), faces)


class YUpMesh(Mesh):
    """A model that stands along y, as a glTF file's does. Whoever transforms it gets a plain mesh."""


def moved_mesh(mesh: Mesh, vertices: Floats) -> Mesh:
    """The same triangles on other finite (vertices, 3) positions. They are not checked again."""
    moved = Mesh.__new__(Mesh)
    object.__setattr__(moved, "vertices", frozen(np.array(vertices, float)))
    object.__setattr__(moved, "faces", mesh.faces)
    return moved


def area_vectors(corners: Floats) -> Floats:
    """`corners` is (n, 3, 3). Returns (n, 3) normals, each as long as its triangle's area."""
    # The cross product is written out, since numpy is three times as quick along columns as across short rows.
    (ux, uy, uz), (vx, vy, vz) = ([corners[:, k, axis] - corners[:, 0, axis] for axis in range(3)] for k in (1, 2))
    return np.stack([uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx], axis=1) / 2


def side_lengths(vertices: Floats, faces: Ints) -> Floats:
    """(n, k): from each corner of (n, k) faces to the next."""
    return lengths(rows_at(vertices, np.roll(faces, -1, axis=1)) - rows_at(vertices, faces))


def cone_volumes(corners: Floats, apex: Floats) -> Floats:
    """The (n,) signed volumes of the tetrahedra between (n, 3, 3) triangles and a (3,) apex."""
    return dots(area_vectors(corners), corners[:, 0] - apex) / 3


def _triangles(points: Floats, faces: Any) -> Ints:
    """The (n, 3) triangles for a user's faces on (m, 3) points, grouped by the size of their polygons."""
    try:
        if isinstance(faces, np.ndarray) and faces.ndim == 2:
            batches = [faces]
        else:
            batches = [np.array([f for f in faces if len(f) == size]) for size in sorted(set(map(len, faces)))]
    except (ValueError, TypeError):
        batches = [np.empty(0)]
    batches = [as_integers_if_whole(batch) for batch in batches]
    for batch in batches:
        if batch.ndim != 2 or batch.shape[1] < 3 or batch.dtype.kind not in "iu":
            raise MeshError("A face of the mesh is not a list of three or more vertex numbers. Export the mesh again.")
        if batch.min() < 0 or batch.max() >= len(points):
            raise MeshError(f"A face uses a vertex that is not among the mesh's {len(points)}. Export the mesh again.")
    return np.concatenate([_triangulate(points, batch.astype(np.int64)) for batch in batches])


def _triangulate(points: Floats, polygons: Ints) -> Ints:
    """The (n, 3) triangles for (m, k) polygons: a fan where that is right, ear clipping where it would fold."""
    if polygons.shape[1] == 3:
        return polygons
    fans = polygons[:, [(0, k, k + 1) for k in range(1, polygons.shape[1] - 1)]]
    normals = area_vectors(points[fans.reshape(-1, 3)]).reshape(len(polygons), -1, 3)
    polygon_normals = normals.sum(axis=1)
    least = _NO_AREA * dots(polygon_normals, polygon_normals)[:, None]
    folded = (dots(normals, polygon_normals[:, None]) <= least).any(axis=1) & polygon_normals.any(axis=1)
    clipped = []
    for polygon, normal in zip(polygons[folded], polygon_normals[folded], strict=True):
        axis = int(abs(normal).argmax())
        u, v = (axis + 1) % 3, (axis + 2) % 3
        plane_axes = [u, v] if normal[axis] > 0 else [v, u]
        outline = np.ascontiguousarray(points[polygon][:, plane_axes])
        clipped.append(polygon[manifold3d.triangulate([outline], allow_convex=False)])
    return np.concatenate([fans[~folded].reshape(-1, 3), *clipped])
