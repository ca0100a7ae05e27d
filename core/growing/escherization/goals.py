"""The goal: a shape's outer outline in one piece, with its corners."""

from dataclasses import dataclass

import numpy as np
from manifold3d import CrossSection, JoinType

from ...arrays import Floats, bounds, transformed
from ...meshes.contours import above_zero, without_holes
from ...meshes.polylines import significant_points
from ...meshes.silhouette import Silhouette
from ..shape.normalised import Form
from .rings import Curve, area_of, is_simple, to_complex

_STIFFNESS = 3
"""The price of the mean squared distance from the goal, against 1 minus the cosine of the elastic distance. Less gives
a tile more of the goal's directions, and less of its place."""

_HALVING_BEND = 0.05
"""A bend of this many block sizes halves that."""

_PIXEL, _MAX_PIXELS = 0.002, 1_500_000
"""The outline is traced on pixels of this size, in block sizes, or on so many."""

_MARGIN = 0.1
"""Round the form, for what is too thin to show in it."""

_CRACK = 0.012
"""Half the width of a crack that is closed, since it would give the neighbour a hair."""

_GAPS = 0.02, 0.035, 0.06
"""The same for a shape in parts: the first of these that joins them. Failing that, the form's struts do."""

_MAIN_SHARE = 0.99
"""A part with this share of the area is the whole shape but for specks."""

_STRUT_DEPTH = 0.005
"""So far inside the form, its blurred corners are inside the shape too."""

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

    def weights_at(self, arcs: Floats) -> Floats:
        return np.interp(arcs, self.curve.arcs[:-1], self.weights, period=self.curve.length)


def goal_of(form: Form, silhouette: Silhouette, points: int, bend: float) -> Goal:
    """With no more than so many points."""
    region = _traced(form, silhouette, with_struts=False)
    closings = (_closed(region, reach) for reach in (_CRACK, *_GAPS))
    whole = next((closed for closed in closings if _main_part(closed).area() > _MAIN_SHARE * closed.area()), None)
    (ring,) = _main_part(whole or _closed(_traced(form, silhouette, with_struts=True), _CRACK)).to_polygons()[:1]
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
    return Goal(curve, scale, weights, _STIFFNESS / (1 + bend / _HALVING_BEND))


def _traced(form: Form, silhouette: Silhouette, with_struts: bool) -> CrossSection:
    """In the form's space."""
    low, high = bounds(np.r_[form.surface_points, transformed(np.linalg.inv(form.to_user), silhouette.sample(5000))])
    low, size = low - _MARGIN, high - low + 2 * _MARGIN
    pixel = max(_PIXEL, (size.prod() / _MAX_PIXELS) ** 0.5)
    centres = np.dstack(np.meshgrid(*(np.arange(0.5, count) * pixel for count in size // pixel))) + low
    inside = silhouette.contains(transformed(form.to_user, centres))
    if with_struts:
        inside |= form.distance(centres) < -_STRUT_DEPTH
    levels = np.where(inside, np.float32(1), np.float32(-1))
    for axis in (0, 1):  # A little blur turns stairs into slopes.
        levels = 2 * levels + np.roll(levels, 1, axis) + np.roll(levels, -1, axis)
    return above_zero(levels).scale((pixel, pixel)).translate(tuple(low))


def _closed(region: CrossSection, reach: float) -> CrossSection:
    """A morphological closing that keeps corners, with the holes filled."""
    mitred = JoinType.Miter, 4.0
    return without_holes(without_holes(region.offset(reach, *mitred)).offset(-reach, *mitred) + region)


def _main_part(region: CrossSection) -> CrossSection:
    return max(region.decompose(), key=CrossSection.area, default=region)
