"""A pull's path and symmetry, from the way that Blender gives them."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..arrays import Floats
from ..errors import BlockError
from .text_fields import read_points


def read_path(start: Floats, vector: Floats, text: str) -> Floats:
    """(n, 3) offsets from the (3,) start: to each point of 'x y z; x y z', or else just the (3,) vector."""
    points = read_points(text, 3, "The path")
    offsets = points - start if len(points) else vector[None]
    if not (abs(np.r_[offsets, start[None]]) < np.finfo(np.float32).max).all():
        raise BlockError("The point, the vector and the path must be finite numbers.")
    if not offsets.any():
        raise BlockError("The pull goes nowhere. Give it a vector or a path.")
    return offsets


def axis_reflections(chosen: Sequence[bool], to_mesh: Floats) -> list[Floats]:
    """The (4, 4) reflections along the mesh's chosen axes, and their products, in the crystal's space."""
    signs = list(product(*((1, -1) if is_chosen else (1,) for is_chosen in chosen)))[1:]
    return [np.linalg.inv(to_mesh) @ np.diag([*row, 1]) @ to_mesh for row in signs]
