"""The areas in which the triangles of two surfaces lie on each other."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints, dots, lengths
from .boxes import BoxTree
from .triangles import Triangles, beyond_an_edge

_ALIGNED = 0.99
"""The least cosine between the normals of triangles that lie on each other. Rounding tilts slivers."""


def overlaps(own: Triangles, other: Triangles, tolerance: float) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Batches of own triangle, other triangle and shared area: positive face to face, negative facing one way."""
    for mine, theirs in BoxTree.around(own.corners, tolerance).pairs(BoxTree.around(other.corners, 0)):
        cosines = dots(own.normals[mine], other.normals[theirs])
        keep = np.flatnonzero(abs(cosines) > _ALIGNED)
        measures = own.measure(mine[keep], other.corners[theirs[keep]])
        near = (measures[0].min(axis=0) <= tolerance) & (measures[0].max(axis=0) >= -tolerance)
        near &= ~beyond_an_edge(measures, 0)
        keep, measures = keep[near], measures[..., near]
        # Each corner carries its position and its measures, which are all linear, through the clipping.
        polygons = np.concatenate([other.corners[theirs[keep]], measures.transpose(2, 1, 0)], axis=2)
        for edge in (4, 5, 6):
            polygons, alive = _clip(polygons, edge)
            keep = keep[alive]
        spokes = polygons[:, 1:, :3] - polygons[:, :1, :3]
        areas = lengths(np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1)) / 2
        flush = abs(polygons[..., 3]).max(axis=1) <= tolerance
        keep = keep[flush]
        yield mine[keep], theirs[keep], -np.sign(cosines[keep]) * areas[flush]


def _clip(polygons: Floats, column: int) -> tuple[Floats, Ints]:
    """Cut convex (count, k, values) polygons to where one value is positive: those that survive, padded to one
    size by repeating their last corner, and their indices."""
    alive = np.flatnonzero((polygons[..., column] > 0).any(axis=1))
    polygons = polygons[alive]
    count, size, width = polygons.shape
    following = np.roll(polygons, -1, axis=1)
    depth, next_depth = polygons[..., column], following[..., column]
    inside = depth > 0
    cut = inside != (next_depth > 0)
    share = depth / np.where(cut, depth - next_depth, 1)
    options = np.stack([polygons, polygons + share[..., None] * (following - polygons)], axis=2)
    valid = np.stack([inside, cut], axis=2).reshape(count, 2 * size)
    sizes = valid.sum(axis=1)  # Corners that lie on the line can straddle it by rounding, so this may pass k + 1.
    slots = np.minimum(np.arange(sizes.max(initial=3)), sizes[:, None] - 1)
    rows = np.arange(count)[:, None]
    return options.reshape(count, 2 * size, width)[rows, np.argsort(~valid, axis=1, kind="stable")[rows, slots]], alive
