"""The shape's own surface, which is finer than the form's, looked up by where it lies on the form.

Closest points would take a minute for a normal map's texels. So samples of the surface are splatted into a sparse grid.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Floats, Ints, dots, point_keys, rows_at, sums_by, unit_vectors
from ...meshes.mesh import Mesh
from ...meshes.repair import repaired
from ...meshes.shading import Shading
from ...meshes.topology import welded
from ...meshes.triangles import sample_barycentric
from ..shape.normalised import Form
from .counterparts import Projection

_MAX_CELLS = 110_000
"""So many cover the surface. On a compact shape one is then under 1% of a block size, which resolves an eyelid."""

_CELLS_PER_VERTEX = 28
"""Whoever asks for a coarse block gets a coarser skin, and gets it sooner."""

_SAMPLES_PER_CELL = 3

_CREASE = math.radians(40)
"""The shape is taken to be smooth where it bends by less than this."""

_BURIED = 1.0
"""In spacings of the form's grid. What lies deeper is hidden, as the back of an eyeball is."""

_OVERHANG = -0.2
"""A sample whose normal makes a lower cosine with the smoothed form's is the underside of something."""

_PRIOR = 0.02
"""The weight, in samples, of the smoothed form's own normal, which so takes over where there are none: on a strut."""

_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))


class Skin:
    def __init__(self, form: Form, shape: Mesh, vertices: int) -> None:
        """The shape is in the form's space, and the block is to have so many vertices."""
        self.cells = min(_CELLS_PER_VERTEX * vertices, _MAX_CELLS)
        self.projection = Projection(form)
        self._spacing = (form.area / self.cells) ** 0.5
        points, normals = _samples(shape, self.cells * _SAMPLES_PER_CELL)
        found = self.projection(points, steps=1)
        seen = (found.heights < _BURIED * form.distance.spacing) & (dots(normals, found.normals) > _OVERHANG)
        values = np.column_stack([normals, -found.heights, np.ones(len(points))])[seen]
        cells, labels, weights = self._cells(found.points[seen])
        self._keys, nodes = np.unique((cells + point_keys(_CORNERS.T)[:, None]).ravel(), return_inverse=True)
        self._sums = np.zeros((len(self._keys) + 1, values.shape[1]), np.float32)
        """For each node, and then for all that are missing: weighted sums of the normal, of the height and of 1."""
        for corners, weight in zip(nodes.reshape(len(_CORNERS), -1), weights, strict=True):
            self._sums[corners] += sums_by(labels, weight[:, None] * values)

    def __call__(self, points: Floats, smooth_normals: Floats) -> tuple[Floats, Floats]:
        """At (n, 3) points on the form with (n, 3) smoothed normals: the shape's (n, 3) normals, and its (n,) heights
        over the form."""
        cells, labels, weights = self._cells(points)
        sums = np.zeros((len(points), self._sums.shape[1]), np.float32)
        for offset, weight in zip(point_keys(_CORNERS.T), weights, strict=True):
            nodes = np.searchsorted(self._keys, cells + offset)
            nodes[self._keys.take(nodes, mode="clip") != cells + offset] = len(self._keys)
            sums += weight[:, None] * rows_at(self._sums, nodes[labels])
        return unit_vectors(sums[:, :3] + _PRIOR * smooth_normals), sums[:, 3] / (sums[:, 4] + _PRIOR)

    def _cells(self, points: Floats) -> tuple[Ints, Ints, Iterator[Floats]]:
        """For (n, 3) points: the keys of their (k,) cells, each one's (n,) cell, and the (n,) trilinear weights of one
        corner after another."""
        coordinates = points.T / self._spacing
        floors = np.floor(coordinates)
        cells, labels = np.unique(point_keys(floors.astype(np.int64)), return_inverse=True)
        shares = ((1 - share, share) for share in (coordinates - floors).astype(np.float32))
        return cells, labels, (x * y * z for x, y, z in itertools.product(*shares))


def _samples(shape: Mesh, count: int) -> tuple[Floats, Floats]:
    """(count, 3) points and their (count, 3) outward normals, however the shape is wound."""
    corners = np.concatenate(repaired(shape)[:2]).reshape(-1, 3)
    mesh = welded(Mesh(corners, np.arange(len(corners)).reshape(-1, 3)))
    triangles, weights = sample_barycentric(mesh.areas, count)
    values = mesh.corners, Shading.by_angle(mesh, _CREASE).normals
    points, normals = (np.einsum("ij,ijk->ik", weights, rows_at(rows, triangles)) for rows in values)
    return points, unit_vectors(normals)
