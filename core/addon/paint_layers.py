"""A block's vertex colours as Blender's brushes need them.

A brush blends all four channels, and Vertex Paint shows the first three alone. So these hold the paint as it lies over
one colour, the ground, and alpha says how much of that is hidden.
"""

import numpy as np

from ..arrays import Floats

_FAINT = 1e-3
"""Paint with less coverage has no colour to speak of."""


def grounded(colours: Floats, coverage: Floats, ground: Floats) -> Floats:
    """Shape (n, 4), from (n, 3) colours with (n,) coverage, and a (3,) ground."""
    return np.column_stack([ground + coverage[:, None] * (colours - ground), coverage])


def ungrounded(values: Floats, ground: Floats) -> tuple[Floats, Floats]:
    """From (..., 4) values, the (..., 3) colours and their (...) coverage."""
    coverage = values[..., 3].clip(0, 1)
    return (ground + (values[..., :3] - ground) / coverage.clip(_FAINT)[..., None]).clip(0, 1), coverage


def regrounded(values: Floats, old: Floats, new: Floats) -> Floats:
    """(n, 4) values on another (3,) ground."""
    return np.column_stack([(values[:, :3] + (1 - values[:, 3:]) * (new - old)).clip(0), values[:, 3]])


def first_grounded(values: Floats, ground: Floats) -> Floats:
    """The (n, 4) values of a layer that is new. Blender fills one with white, which is no paint."""
    is_white = (values == 1).all(axis=1)
    return grounded(values[:, :3], np.where(is_white & (is_white.mean() > 0.5), 0, values[:, 3].clip(0, 1)), ground)


def hides_a_drawing(image: np.ndarray) -> bool:
    """Whether most clear texels of a (height, width, 4) image have a colour, as in a grown tile's drawing."""
    clear = image[image[..., 3] == 0]
    return 2 * int(clear.any(axis=1).sum()) > len(clear)


def flipped_corners(sizes: np.ndarray) -> np.ndarray:
    """(corners,): where Blender puts each when it flips polygons of these (polygons,) sizes. Their first ones stay."""
    starts, own_sizes = np.repeat(np.cumsum(sizes) - sizes, sizes), np.repeat(sizes, sizes)
    return starts + (starts - np.arange(len(starts))) % own_sizes
