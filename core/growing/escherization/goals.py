"""The goal: a shape's outer outline in one piece, with its corners."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from manifold3d import CrossSection, JoinType

from ...arrays import Bools, Floats, bounds
from ...errors import MeshError
from ...meshes.contours import above_zero, without_holes
from ...meshes.polylines import significant_points
from ...meshes.silhouette import Silhouette
from ..shape.normalised import Form
from .rings import Curve, area_of, is_simple, to_complex

_STIFFNESS = 3.5
"""The price of the mean squared distance from the goal, against 1 minus the cosine of the elastic distance. Less gives
a tile more of the goal's directions, and less of its place."""

_HALVING_BEND = 0.05
"""A bend of this many block sizes halves that."""

_PIXELS = 1_200_000
"""An outline is traced on so many."""

_MARGIN = 0.08
"""Round a shape's sample points, as a share of their extent, for what is too thin to have any."""

_CRACK = 0.01
"""Half the width of a crack that is closed, since it would give the neighbour a hair. In the shape's sizes."""

_GAPS = 0.018, 0.03, 0.05
"""The same for gaps that part a shape, or that let the outside into a line drawing. The least that will do is taken."""

_MAIN_SHARE = 0.99
"""A part with this share of the area is the whole shape but for specks."""

_LEAK = 1.6
"""Closing a gap that makes the area so many times as large has closed a line drawing."""

_STRUT_DEPTH = 0.005
"""So far inside the form, its blurred corners are inside the shape too."""

_LIMB_SAMPLES = 240
"""Along the outline. A limb has up to a quarter of them."""

_SHORTEST_LIMB, _STOUTEST = 0.1, 0.7
"""A limb is this high, in block sizes, and its height is over this share of its root's width."""

_TOLERANCE = 0.0025
"""How far the outline may move to lose points, unless it must lose more."""


@dataclass(frozen=True, eq=False)
class Goal:
    curve: Curve
    """Of area 1."""
    scale: float
    """Takes it to the form's space."""
    weights: Floats
    """Shape (n,): how much the outline matters at each of its points. The mean along it is about 1."""
    stiffness: float
    limbs: Floats
    """Shape (limbs, 3): the arcs of where each starts, of its tip, and of where it ends."""

    def weights_at(self, arcs: Floats) -> Floats:
        return np.interp(arcs, self.curve.arcs[:-1], self.weights, period=self.curve.length)


def filled_outline(silhouette: Silhouette) -> CrossSection:
    """The shape with its cracks closed and its holes filled. Parts that lie far apart stay so."""
    region = _traced(silhouette.contains, silhouette.sample(20_000))
    size = region.hull().area() ** 0.5
    chosen = _closed(region, _CRACK * size)
    for gap in _GAPS:
        closed = _closed(region, gap * size)
        joins = not _is_whole(chosen) and _is_whole(closed) and _is_firm(closed, chosen, gap * size)
        if joins or closed.area() > _LEAK * chosen.area():
            chosen = closed
    if chosen.is_empty():
        raise MeshError("The shape is too thin to fill. Make its strokes wider.")
    return chosen


def goal_of(form: Form, outline: CrossSection, points: int, bend: float) -> Goal:
    """From the `filled_outline` of the form's shape, with no more than so many points."""
    outline = outline.transform(np.linalg.inv(form.to_user)[:2])
    if not _is_whole(outline):
        struts = _traced(lambda places: form.distance(places) < -_STRUT_DEPTH, form.surface_points)
        outline = _closed(outline + struts, _CRACK)
    ring = _main_part(outline).to_polygons()[0]
    ring = np.roll(ring, -int(ring[:, 0].argmax()), axis=0)
    tolerance = _TOLERANCE
    while len(kept := significant_points(np.r_[ring, ring[:1]], tolerance)[:-1]) > points:
        tolerance *= 1.2
    ring = ring[kept] if len(kept) > 2 and is_simple(to_complex(ring[kept])) else ring
    scale = area_of(to_complex(ring)) ** 0.5
    curve = Curve(to_complex(ring) / scale)
    weights = np.ones(len(ring)) if form.painted is None else form.painted(ring)
    spans = np.diff(curve.arcs)
    weights = weights / np.average(weights, weights=spans + np.roll(spans, 1))
    return Goal(curve, scale, weights, _STIFFNESS / (1 + bend / _HALVING_BEND), _limbs(curve))


def _limbs(curve: Curve) -> Floats:
    """As `Goal.limbs`: the stretches that stick out farthest beyond their chord's length, and do not overlap."""
    count = _LIMB_SAMPLES
    points = np.tile(curve.at(np.arange(count) * curve.length / count), 2)
    stretches = np.lib.stride_tricks.sliding_window_view(points, count // 4)[:count] - points[:count, None]
    areas = np.cumsum((np.roll(stretches, 1, axis=1).conj() * stretches).imag * (np.arange(count // 4) > 0), axis=1)
    # For each start and end, the distances of the points between from the chord's middle.
    distances = np.tril(abs(stretches[:, None] - stretches[:, :, None] / 2))
    heights, chords = distances.max(axis=2), abs(stretches)
    excess = np.where((areas > heights * chords / 4) & (heights > _SHORTEST_LIMB), heights - _STOUTEST * chords, 0)
    is_taken = np.zeros(count, bool)
    limbs = []
    for index in np.argsort(-excess, axis=None)[: np.count_nonzero(excess > 0)]:
        start, span = divmod(int(index), count // 4)
        if not is_taken[own := np.arange(start + 1, start + span) % count].any():
            is_taken[own] = True
            limbs.append((start, start + distances[start, span].argmax(), start + span))
    return np.reshape(limbs, (-1, 3)) * curve.length / count


def _traced(contains: Callable[[Floats], Bools], samples: Floats) -> CrossSection:
    """A region, from a test of (n, 2) points and from (m, 2) points all over it."""
    low, high = bounds(samples)
    margin = _MARGIN * (high - low).max()
    low, size = low - margin, high - low + 2 * margin
    pixel = (size.prod() / _PIXELS) ** 0.5
    centres = np.dstack(np.meshgrid(*(np.arange(0.5, count) * pixel for count in size // pixel))) + low
    inside = contains(centres.reshape(-1, 2)).reshape(centres.shape[:2])
    levels = np.where(inside, np.float32(1), np.float32(-1))
    for axis in (0, 1):  # A little blur turns stairs into slopes.
        levels = 2 * levels + np.roll(levels, 1, axis) + np.roll(levels, -1, axis)
    return above_zero(levels).scale((pixel, pixel)).translate(tuple(low))


def _closed(region: CrossSection, reach: float) -> CrossSection:
    """A morphological closing that keeps corners, with the holes filled."""
    mitred = JoinType.Miter, 4.0
    return without_holes(without_holes(region.offset(reach, *mitred)).offset(-reach, *mitred) + region)


def _is_whole(region: CrossSection) -> bool:
    return bool(_main_part(region).area() > _MAIN_SHARE * region.area())


def _is_firm(closed: CrossSection, parts: CrossSection, reach: float) -> bool:
    """Whether what joins the parts is as wide as the gaps that this reach closes, and so no mere thread."""
    return _is_whole(closed.offset(-reach).offset(1.1 * reach) + parts)


def _main_part(region: CrossSection) -> CrossSection:
    return max(region.decompose(), key=CrossSection.area, default=region)
