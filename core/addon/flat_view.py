"""A view straight down on a plane tiling, and the copies that fill it."""

import numpy as np

from ..arrays import Floats, Ints, lengths
from ..assemblies.assembly import require_within_limit
from ..assemblies.patterns import copies_in_rectangle
from ..blocks.block import Block
from ..meshes.transforms import scale_of
from ..tolerances import MAX_DRAWN

_MARGIN = 0.3
"""In block sizes. Copies this near the frame are wanted too, so that it stays full when the tile is reshaped."""

_ALONG_X = 0.99
"""The cosine past which a tiling faces along x, which then cannot be the picture's right."""


def flat_frame(to_world: Floats, middle: Floats) -> Floats:
    """(4, 4): a rigid frame at the (3,) `middle`, with z out of the top of the tiling that the (4, 4) matrix places,
    and x as near the world's as it can be."""
    up = to_world[:3, 2] / lengths(to_world[:3, 2])
    right = np.eye(3)[int(abs(up[0]) > _ALONG_X)]
    right = right - (right @ up) * up
    right /= lengths(right)
    return np.r_[np.column_stack([right, np.cross(up, right), up, middle]), [(0, 0, 0, 1)]]


def copies_in_frame(block: Block, to_frame: Floats, sides: Floats) -> Ints:
    """The (n, 4) elements that cover a rectangle of (2,) sides about the origin of a frame. `to_frame` is (4, 4)."""
    size = block.size * scale_of(to_frame)
    require_within_limit(int(sides.prod() / size**2), MAX_DRAWN)
    to_corner = to_frame.copy()
    to_corner[:2, 3] += sides / 2
    return copies_in_rectangle(block, to_corner, sides, block.vertices, _MARGIN).elements
