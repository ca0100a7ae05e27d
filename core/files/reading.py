"""What the readers of mesh files share."""

import warnings

import numpy as np

from ..arrays import Floats, Ints
from ..errors import CrystFDWarning, MeshError
from ..meshes.mesh import Mesh

PADDING = b"\0\x1a \t\r\n"
"""What programs and transfers add to the end of a binary file."""

_MAX_UNIT_COLOUR = 2
"""Colours that go above this run to 255. Those that run to 1 may overshoot a little."""


def note(message: str) -> None:
    """Tell the user what a reader left out or put right."""
    warnings.warn(message, CrystFDWarning, stacklevel=2)


def unit_colours(colours: Floats) -> Floats:
    """(n, 3) colours from 0 to 1, whether they ran to 1 or to 255."""
    return (colours / 255 if (colours > _MAX_UNIT_COLOUR).any() else colours).clip(0, 1)


def polygon_triangles(points: Floats, corners: Ints, sizes: Ints) -> Ints:
    """Shape (triangles, 3): indices into the (c,) `corners`, which list polygons of (f,) `sizes` on (n, 3) `points`.

    A polygon of under three corners has no surface, and gives none.
    """
    if len(corners) and not 0 <= corners.min() <= corners.max() < len(points):
        raise MeshError(f"A face uses a vertex that is not among the mesh's {len(points)}. Export the mesh again.")
    starts = np.cumsum(sizes) - sizes
    triangles = [np.empty((0, 3), np.int64)]
    for size in np.unique(sizes[sizes >= 3]).tolist():
        polygons = starts[sizes == size, None] + np.arange(size)
        if size > 3:
            own = polygons.ravel()
            polygons = own[Mesh(points[corners[own]], np.arange(len(own)).reshape(-1, size)).faces]
        triangles.append(polygons)
    return np.concatenate(triangles)


def strip_triangles(strips: Ints) -> Ints:
    """The (triangles, 3) vertices of (n,) strips, which a negative number parts. Those that only stitch are dropped."""
    positions = np.arange(len(strips))
    in_strip = positions - np.maximum.accumulate(np.where(strips < 0, positions + 1, 0))
    triangles = np.stack([strips[:-2], strips[1:-1], strips[2:]], axis=1)
    odd = in_strip[:-2] % 2 == 1
    triangles[odd] = triangles[odd][:, [0, 2, 1]]
    return triangles[((triangles >= 0) & (triangles != np.roll(triangles, 1, axis=1))).all(axis=1)]
