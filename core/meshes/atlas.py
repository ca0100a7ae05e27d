"""A texture atlas: cut a surface into charts that face one way, project each flat, and pack them on shelves."""

import numpy as np

from ..arrays import Floats, Ints, connected_components, dots, lengths, means_by, sums_by
from .mesh import Mesh, area_vectors
from .ray_grid import cast_rays
from .topology import Edges

_FRAME = np.linalg.qr([(1, 0.013, 0.031), (-0.017, 1, 0.023), (-0.029, -0.019, 1)])[0]
_DIRECTIONS = np.r_[_FRAME, -_FRAME]
"""The axes, turned a little so that no face of a crystal lies evenly between two and is torn by rounding."""

_LEAST_FACING = 0.35
"""The cosine of the steepest slope at which a triangle may join a larger chart. It gets that share of its texels."""

_SMALL_CHART = 0.02
"""A chart with less of the area joins a neighbour if it can."""

_MERGING_ROUNDS, _SPLITTING_ROUNDS, _BISECTIONS = 8, 8, 12

_NO_AREA = 1e-12
"""A triangle with this share of the whole area has no normal to speak of."""

_TURNS = np.linspace(0, np.pi / 2, 12, endpoint=False)
"""Those at which a chart's bounding box is tried."""

_GUTTER = 0.01
"""Between charts, as a share of the image's side: room for a brush to bleed into."""

_MAX_GUTTER_SHARE = 0.15
"""Of the side of a chart's even share of the room, so that very many charts still fit."""

_OVERLAP_GRID = 256
"""Rays along the image's side, with which a chart that winds over itself is found."""


def atlas(mesh: Mesh, room: tuple[float, float] = (1, 1), polygons: Ints | None = None) -> Floats:
    """Shape (triangles, 3, 2): UVs at one scale and never mirrored, in a box of that width and height at the origin.

    No seam parts the triangles of one of the (triangles,) polygons.
    """
    polygons = np.arange(len(mesh.faces)) if polygons is None else polygons
    vectors = means_by(polygons, area_vectors(mesh.corners))[polygons]
    centres = means_by(polygons, mesh.corners.mean(axis=1))[polygons]
    adjacent = Edges(mesh.faces).adjacent_triangles
    first, side = np.nonzero(adjacent >= 0)
    pairs = first, adjacent[first, side]
    directions = _directions(vectors, pairs)
    labels = directions
    for _ in range(_SPLITTING_ROUNDS):
        charts = _charts(labels, pairs)
        uvs = _packed(_flattened(mesh.corners, vectors, charts, _DIRECTIONS[directions]), charts, room)
        covered = _overlapping(uvs)
        if not len(covered):
            break
        heights = dots(centres, _DIRECTIONS[directions])
        at = charts[covered]
        levels = np.bincount(at, heights[covered], charts.max() + 1) / np.maximum(
            np.bincount(at, None, charts.max() + 1), 1
        )
        labels = 2 * charts + (np.isin(charts, at) & (heights > levels[charts]))
    return uvs


def overlap_share(uvs: Floats) -> float:
    """About how much of the unit square triangles with (n, 3, 2) UVs in it cover twice."""
    return len(_overlapping(uvs)) / 2 / _OVERLAP_GRID**2


def _overlapping(uvs: Floats) -> Ints:
    """Of triangles with (n, 3, 2) UVs in the unit square: those that share a texel, once for each that they share."""
    hits = cast_rays(np.pad(uvs * _OVERLAP_GRID + (0.382, 0.236), ((0, 0), (0, 0), (0, 1))))
    repeated = np.flatnonzero(np.diff(hits.rays) == 0)
    return hits.triangles[np.r_[repeated, repeated + 1]]


def _charts(labels: Ints, pairs: tuple[Ints, Ints]) -> Ints:
    """Shape (n,): from 0, the connected patches of triangles with one of the (n,) labels."""
    alike = labels[pairs[0]] == labels[pairs[1]]
    return np.unique(connected_components(len(labels), pairs[0][alike], pairs[1][alike]), return_inverse=True)[1]


def _directions(vectors: Floats, pairs: tuple[Ints, Ints]) -> Ints:
    """Shape (n,): the row of `_DIRECTIONS` along which each triangle is seen, from its (n, 3) area vector."""
    areas = lengths(vectors)
    facing = vectors @ _DIRECTIONS.T
    too_steep = (facing < _LEAST_FACING * areas[:, None]) & (areas > _NO_AREA * areas.sum())[:, None]
    directions = facing.argmax(axis=1)
    for _ in range(_MERGING_ROUNDS):
        charts = _charts(directions, pairs)
        sizes = np.bincount(charts, areas)
        own, other = charts[pairs[0]], charts[pairs[1]]
        offered = directions[pairs[1]]
        may_join = (sizes[own] < np.minimum(sizes[other], _SMALL_CHART * areas.sum())) & (
            sums_by(charts, too_steep.astype(float))[own, offered] == 0
        )
        if not may_join.any():
            break
        order = np.flatnonzero(may_join)[np.argsort(sizes[other[may_join]])]
        joined = np.full(len(sizes), -1)
        joined[own[order]] = offered[order]  # The largest neighbour comes last, and wins.
        directions = np.where(joined[charts] < 0, directions, joined[charts])
    return directions


def _flattened(corners: Floats, vectors: Floats, charts: Ints, directions: Floats) -> np.ndarray:
    """(n, 3) complex corners: each chart seen along its mean normal, or else its triangles' (n, 3) direction, and
    turned to lie in a small, wide box."""
    means = sums_by(charts, vectors)
    means = (means / np.maximum(lengths(means), 1e-300)[:, None])[charts]
    too_steep = dots(means, vectors) <= _LEAST_FACING * lengths(vectors)
    normals = np.where(np.bincount(charts, too_steep)[charts, None] > 0, directions, means)
    across = np.cross(np.eye(3)[abs(normals).argmin(axis=1)], normals)
    across /= lengths(across)[:, None]
    flat = dots(corners, across[:, None]) + 1j * dots(corners, np.cross(normals, across)[:, None])
    sizes = np.array([np.subtract(*_boxes(flat * np.exp(1j * turn), charts)[::-1]) for turn in _TURNS])
    best = sizes.prod(axis=2).argmin(axis=0)
    width, height = sizes[best, np.arange(len(best))].T
    return flat * np.exp(1j * (_TURNS[best] + (height > width) * np.pi / 2))[charts, None]


def _boxes(flat: np.ndarray, charts: Ints) -> tuple[Floats, Floats]:
    """The (charts, 2) least and greatest coordinates of (n, 3) complex corners."""
    order = np.argsort(charts, kind="stable")
    starts = 3 * np.flatnonzero(np.diff(charts[order], prepend=-1))
    points = flat[order].ravel()
    low, high = (
        np.c_[end.reduceat(points.real, starts), end.reduceat(points.imag, starts)] for end in (np.minimum, np.maximum)
    )
    return low, high


def _packed(flat: np.ndarray, charts: Ints, room: tuple[float, float]) -> Floats:
    """(n, 3, 2) UVs from (n, 3) complex corners, at the largest scale at which the shelves hold them."""
    low, high = _boxes(flat, charts)
    sizes = high - low
    gutter = min(_GUTTER, _MAX_GUTTER_SHARE * (room[0] * room[1] / len(sizes)) ** 0.5)
    fitting, too_large = 0.0, float((np.array(room) / np.maximum(sizes.max(axis=0), 1e-300)).min())
    for _ in range(_BISECTIONS):
        scale = (fitting + too_large) / 2
        boxes = sizes * scale + gutter
        if (_shelved(boxes, room[0]) + boxes <= room).all():
            fitting = scale
        else:
            too_large = scale
    origins = _shelved(sizes * fitting + gutter, room[0]) + gutter / 2 - low * fitting
    return np.stack([flat.real, flat.imag], axis=-1) * fitting + origins[charts, None]


def _shelved(boxes: Floats, width: float) -> Floats:
    """The (k, 2) corners of boxes of (k, 2) sizes, the tallest first, each on the first shelf that has room."""
    corners = np.zeros_like(boxes)
    shelves: list[list[float]] = []
    top = 0.0
    order = np.argsort(-boxes[:, 1], kind="stable")
    for index, (wide, high) in zip(order.tolist(), boxes[order].tolist(), strict=True):
        shelf = next((shelf for shelf in shelves if shelf[0] + wide <= width), None)
        if shelf is None:
            shelves.append(shelf := [0.0, top])
            top += high
        corners[index] = shelf
        shelf[0] += wide
    return corners
