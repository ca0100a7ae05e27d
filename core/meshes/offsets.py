"""Move a solid's whole surface inward by a distance."""

import numpy as np
from manifold3d import Manifold, OpType

from ..arrays import Floats, dots, unique_rows
from ..progress import Progress
from .mesh import Mesh
from .shapes import ball
from .solids import to_mesh, to_solid
from .triangles import Triangles

_BATCH = 200

_FLAT_FACES = 60
"""So many of the largest flat faces move by exactly the distance."""

_DETAIL = 0.005
"""Bumps lower than this share of the distance are smoothed away, which saves triangles."""


def shrunk(solid: Manifold, distance: float, progress: Progress, slab: bool = False) -> Manifold:
    """Without all that is within the distance of its surface, and up to 3% more. A slab keeps its top and bottom."""
    solid = solid.as_original().remove_degenerates().simplify(_DETAIL * distance)
    mesh = to_mesh(solid)
    cutter, corners = distance * _cutter(mesh), mesh.corners
    if slab:
        heights, margin = corners[..., 2], 0.01 * distance
        corners = corners[
            (heights.max(axis=1) > heights.min() + margin) & (heights.min(axis=1) < heights.max() - margin)
        ]
    layers = []
    for start in range(0, len(corners), _BATCH):
        progress("Making the clearance", 0.8 * start / len(corners))
        swept = (corners[start : start + _BATCH, :, None] + cutter).reshape(-1, 3 * len(cutter), 3)
        layers.append(Manifold.batch_boolean([Manifold.hull_points(points) for points in swept], OpType.Add))
        layers[-1].num_tri()  # Booleans are lazy.
    progress("Making the clearance", 0.8)
    rest = Manifold.batch_boolean([solid, *layers], OpType.Subtract)
    return rest.as_original().remove_degenerates().simplify(_DETAIL * distance)


def _cutter(mesh: Mesh) -> Floats:
    """The corners of a convex solid around the unit ball, with a facet for each of the mesh's large faces."""
    globe, triangles = ball((0, 0, 0), 1, detail=3), Triangles(mesh.corners)
    solid = to_solid(globe).scale([1 / dots(Triangles(globe.corners).normals, globe.corners[:, 0]).min()] * 3)
    first, face = unique_rows(np.round(triangles.normals, 6))
    areas = np.bincount(face, triangles.areas)
    for index in np.argsort(-areas)[:_FLAT_FACES]:
        if areas[index] > 0.002 * areas.sum():
            solid = solid.trim_by_plane(triangles.normals[first[index]], -1)
    return to_mesh(solid).vertices
