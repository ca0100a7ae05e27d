"""Trace an image's zero level as polygons: marching squares, Douglas-Peucker, and corners made sharp again."""

import math
from collections.abc import Iterable

import numpy as np
from manifold3d import CrossSection

from ..arrays import Bools, Floats, closest_on_segments, lengths
from .manifold_versions import even_odd

_END_MARGIN = 0.01
"""The share of a grid edge that a contour keeps from its ends, so that no two of its points coincide."""

_TOLERANCE = 0.22
"""In pixels: how far an outline may move to lose points."""

_LINE_POINTS, _LINE_TOLERANCE = 100, 0.6
"""A span of so many points that stays this near to its chord is a straight line, with the noise of antialiasing."""

_BLUNT = 8
"""In pixels: sampling cuts a corner off by edges shorter than this."""

_TIP_WIDTH = 1.2
"""In pixels: what it cuts off is at most twice this wide."""

_STRAIGHT = 12
"""In pixels: an edge this long shows its direction well enough to be extended to a corner."""

_MIN_CORNER_SINE = 0.2
"""Two edges that are more nearly parallel meet nowhere in particular."""


def above_zero(levels: np.ndarray) -> CrossSection:
    """Where (height, width) levels are positive. Pixel (0, 0) reaches from 0 to 1."""
    return even_odd([_sharpened(line, kept) for line, kept in _simplified(zero_contours(levels))])


def half_maximum_levels(values: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
    """Levels that are positive where (height, width) values exceed the floor, with each edge moved in to where they
    are half of what they are just inside. Also the share of the edges that fade out, and so have no such place."""
    padded = np.pad(values, 2, mode="edge")
    levels = values - floor
    is_low = padded <= floor
    beside_low = np.logical_or.reduce([is_low[2:-2, :-4], is_low[2:-2, 4:], is_low[:-4, 2:-2], is_low[4:, 2:-2]])
    near_edge = np.pad((levels > 0) & (beside_low | _beside(is_low)[2:-2, 2:-2]), 2)
    rows, columns = np.nonzero(_beside(near_edge)[2:-2, 2:-2])
    around = padded[rows[:, None, None] + np.arange(5)[:, None], columns[:, None, None] + np.arange(5)]
    highest, lowest = around.max(axis=(1, 2)), around.min(axis=(1, 2))
    # A faint shape's edge against a solid one is no edge of the two together.
    levels[rows, columns] = values[rows, columns] - np.where(lowest > floor, floor, np.maximum(highest / 2, floor))
    is_soft = (lowest > highest / 4) & (lowest <= floor)
    return levels, float(is_soft.sum() / max((lowest <= floor).sum(), 1))


def _beside(mask: Bools) -> Bools:
    """Dilated by a pixel."""
    return mask | np.roll(mask, 1, 0) | np.roll(mask, -1, 0) | np.roll(mask, 1, 1) | np.roll(mask, -1, 1)


def zero_contours(levels: np.ndarray) -> list[Floats]:
    """Closed (k, 2) rings, by marching squares. They follow the image's border where it is positive."""
    levels = np.pad(levels, 1)
    for own, inner in ((0, 1), (-1, -2)):
        levels[own] = -abs(levels[inner])
    for own, inner in ((0, 1), (-1, -2)):
        levels[:, own] = -abs(levels[:, inner])
    row_stride = levels.shape[1]
    values = levels.ravel()
    inside = values > 0
    points, squares = [], []
    for step, across, direction in ((row_stride, 1, (0, 1)), (1, row_stride, (1, 0))):
        starts = np.flatnonzero(inside[:-step] != inside[step:])
        shares = (values[starts] / (values[starts] - values[starts + step])).clip(_END_MARGIN, 1 - _END_MARGIN)
        points.append(np.column_stack(np.divmod(starts, row_stride)[::-1]) + np.outer(shares, direction) - 0.5)
        squares.append(np.column_stack([starts, starts - across]))
    # Each point lies on two squares, and each square joins its points in pairs. Point k has the ends 2k and 2k + 1.
    pairs = np.argsort(np.concatenate(squares).ravel(), kind="stable").reshape(-1, 2)
    joined = np.empty(pairs.size, np.int64)
    joined[pairs] = pairs[:, ::-1]
    following = (joined ^ 1).tolist()
    vertices = np.concatenate(points)
    seen = [False] * len(vertices)
    rings = []
    for first in range(len(vertices)):
        end, ring = 2 * first, []
        while not seen[end >> 1]:
            seen[end >> 1] = True
            ring.append(end >> 1)
            end = following[end]
        if ring:
            rings.append(vertices[ring])
    return rings


def _simplified(rings: list[Floats]) -> list[tuple[Floats, Bools]]:
    """Each ring as an (n + 1, 2) line that ends where it starts, and which of its points to keep.

    It is Douglas and Peucker's method (1973), on every span of all the rings at once.
    """
    if not rings:
        return []
    # Each is opened at its farthest point, which is kept anyway.
    rings = [np.roll(ring, -int(lengths(ring - ring.mean(axis=0)).argmax()), axis=0) for ring in rings]
    points = np.concatenate([np.r_[ring, ring[:1]] for ring in rings])
    ends = np.cumsum([len(ring) + 1 for ring in rings])
    kept = np.zeros(len(points), bool)
    kept[ends - 1] = kept[ends % len(points)] = True
    undecided = np.flatnonzero(~kept)
    while len(undecided):
        corners = np.flatnonzero(kept)
        spans = np.searchsorted(corners, undecided)
        _, distances = closest_on_segments(points[undecided], points[corners[spans - 1]], points[corners[spans]])
        _, firsts, spans, counts = np.unique(spans, return_index=True, return_inverse=True, return_counts=True)
        greatest = np.maximum.reduceat(distances, firsts)[spans]
        is_split = greatest > np.where(counts > _LINE_POINTS, _LINE_TOLERANCE, _TOLERANCE)[spans]
        farthest = np.flatnonzero((distances == greatest) & is_split)
        kept[undecided[farthest[np.unique(spans[farthest], return_index=True)[1]]]] = True
        undecided = undecided[is_split & ~kept[undecided]]
    return list(zip(np.split(points, ends[:-1]), np.split(kept, ends[:-1]), strict=True))


def _sharpened(line: Floats, kept: Bools) -> Floats:
    """The ring of the kept points. Where two long edges meet at an angle, or a few short ones join them, the corner is
    put where the lines that fit them cross."""
    corners = np.flatnonzero(kept)
    if len(corners) < 4:
        return line[:-1]
    ring, spans = line[corners[:-1]], lengths(np.diff(line[corners], axis=0))
    is_left = np.ones(len(ring), bool)
    long_edges = np.flatnonzero(spans > _BLUNT)
    following = np.roll(long_edges, -1)
    are_straight = np.minimum(spans[long_edges], spans[following]) > _STRAIGHT
    for before, after in zip(long_edges[are_straight].tolist(), following[are_straight].tolist(), strict=True):
        between = np.arange(before + 1, after + (len(ring) if after <= before else 0)) % len(ring)
        if spans[between].sum() > _BLUNT:
            continue
        (start, first), (end, second) = (_fitted(line[corners[k] : corners[k + 1] + 1]) for k in (before, after))
        sine = first[0] * second[1] - first[1] * second[0]
        if abs(sine) > _MIN_CORNER_SINE:
            tip = start + first * ((end - start) @ (second[1], -second[0])) / sine
            half_angle_sine = math.hypot(*(first + second)) / 2
            if lengths(ring[[*between, after]] - tip).min() * half_angle_sine < _TIP_WIDTH:
                ring[after], is_left[between] = tip, False
    return ring[is_left]


def _fitted(points: Floats) -> tuple[Floats, Floats]:
    """A point and the unit direction of the line through (n, 2) points, but for those at its rounded ends."""
    inner = points[2:-2]
    middle = inner.mean(axis=0)
    direction = (np.arange(len(inner)) - (len(inner) - 1) / 2) @ (inner - middle)
    return middle, direction / math.hypot(*direction)


def composed(parts: Iterable[CrossSection]) -> CrossSection:
    """Their union, in one step."""
    return CrossSection([ring for part in parts for ring in part.to_polygons()])


def without_holes(section: CrossSection) -> CrossSection:
    """With all that it encloses."""
    return CrossSection([ring for ring in section.to_polygons() if _signed_area(ring) > 0])


def _signed_area(ring: Floats) -> float:
    x, y = (ring - ring[0]).T
    return float((x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2)
