"""Simple solids."""

import itertools
from collections.abc import Sequence

import numpy as np
from manifold3d import Manifold

from ..arrays import Floats, lengths
from ..errors import MeshError
from .mesh import Mesh
from .solids import to_mesh

_MAX_DETAIL = 316
"""It gives as many vertices as a block may have."""


def ball(centre: Sequence[float] | Floats, radius: float, detail: int = 7) -> Mesh:
    """An icosphere of 20 * detail^2 triangles, about a (3,) centre."""
    if detail > _MAX_DETAIL:
        raise MeshError(f"A ball's detail is at most {_MAX_DETAIL}, which gives a million vertices. Use less.")
    golden = (1 + 5**0.5) / 2
    corners = [np.roll((0, a, b * golden), k) for a in (1, -1) for b in (1, -1) for k in range(3)]
    solid = Manifold.hull_points(np.array(corners))
    mesh = to_mesh(solid.refine(detail) if detail > 1 else solid)
    return Mesh(mesh.vertices * (radius / lengths(mesh.vertices))[:, None] + np.asarray(centre, float), mesh.faces)


def box(low: Sequence[float] | Floats, high: Sequence[float] | Floats) -> Mesh:
    """The axis-aligned box with exactly these (3,) corners."""
    quads = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    return Mesh(list(itertools.product(*zip(low, high, strict=True))), quads)


def resized_ball(mesh: Mesh, factor: float) -> Mesh:
    """A ball with the same centre as this one, and so many times its radius."""
    return ball(mesh.centre, factor * float(lengths(mesh.vertices[0] - mesh.centre)))
