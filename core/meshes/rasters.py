"""Operations on images, which start at the bottom row."""

import functools

import numpy as np
from manifold3d import CrossSection

from ..arrays import Bools, Floats, expand_runs, lengths

_COLOUR_SAMPLES = 300
"""Every two of them are compared."""


def covered_pixels(region: CrossSection, shape: tuple[int, ...]) -> Bools:
    """Shape (height, width): the pixels whose centres lie in the region, by the parity of crossings along each row."""
    crossings = np.zeros((shape[0], shape[1] + 1), np.uint8)
    if rings := region.to_polygons():
        starts = np.concatenate(rings) - 0.5
        ends = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings]) - 0.5
        low, high = np.ceil(np.sort([starts[:, 1], ends[:, 1]], axis=0)).clip(0, shape[0]).astype(np.int64)
        edges, steps = expand_runs(high - low)
        rows = low[edges] + steps
        (x, y), (dx, dy) = starts[edges].T, (ends - starts)[edges].T
        np.add.at(crossings, (rows, np.ceil(x + (rows - y) / dy * dx).clip(0, shape[1]).astype(np.int64)), 1)
    return (np.cumsum(crossings[:, :-1], axis=1, dtype=np.uint8) & 1).astype(bool)


def dilated(image: np.ndarray, reach: int) -> np.ndarray:
    """The maximum over a square round each pixel."""
    for _ in range(2):
        padded = np.pad(image, ((reach, reach), (0, 0)), mode="edge")
        image = functools.reduce(np.maximum, (padded[k : k + len(image)] for k in range(2 * reach + 1))).T
    return image


def bled(colours: np.ndarray, known: Bools, reach: int) -> np.ndarray:
    """(height, width, k) colours, in which the (height, width) known ones have spread by so many pixels."""
    colours, known = colours.copy(), known.copy()
    rows, columns = np.nonzero(dilated(known, reach) & ~known)
    for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0)) * reach:
        beside = (rows + down).clip(0, len(known) - 1), (columns + right).clip(0, known.shape[1] - 1)
        reached = known[beside]
        colours[rows[reached], columns[reached]] = colours[beside[0][reached], beside[1][reached]]
        known[rows[reached], columns[reached]] = True
        rows, columns = rows[~reached], columns[~reached]
    return colours


def bilinear(image: np.ndarray, places: Floats) -> np.ndarray:
    """Shape (n, k): a (height, width, k) image at (n, 2) columns and rows. Past its edge it stays as it is there."""
    height, width = image.shape[:2]
    places = places.clip(0, (width - 1 - 1e-6, height - 1 - 1e-6))
    columns, rows = places.astype(np.intp).T
    right, up = (places % 1).astype(image.dtype).T[..., None]
    below, above = (image[row, columns] * (1 - right) + image[row, columns + 1] * right for row in (rows, rows + 1))
    return below * (1 - up) + above * up


def commonest_colour(colours: np.ndarray, radius: float) -> Floats:
    """The (3,) median of the densest cluster of this radius among (n, 3) colours."""
    sample = colours[np.random.default_rng(0).integers(len(colours), size=_COLOUR_SAMPLES)]
    near = lengths(sample[:, None] - sample) < radius
    return np.median(sample[near[near.sum(axis=1).argmax()]], axis=0)
