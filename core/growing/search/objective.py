"""The search's objective, which is our own: how good a block a packing promises, by Monte Carlo estimates.

In shapes, d is the dimension. `elements` is (e, 1 + d): an operation's index and then a shift.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, bounds, connected_components, dots, lengths
from ..shape.normalised import Form
from ..shape.sdf import Field
from .packings import Packing

_LIMB_WEIGHT = 0.3
"""Of the limbs in the score. Likeness alone would trade a leg for a little more overlap in the belly."""

_NEIGHBOUR_REACH = 0.2
"""A copy that comes this near is a neighbour. The slack lets one list serve while the packing is refined."""

_MIN_NEIGHBOURS = 6
"""So many of the nearest copies count however far they are, so that a loose packing has gaps to close."""

_NEIGHBOUR_POINTS_PER_AREA = 15
"""In space, surface points about as far apart as that reach."""

_FULL_SAMPLES = 2000
"""Surface points of a rating that is kept. Three times as many are taken inside, where each says only yes or no."""

_SIGNATURE_LENGTH = 48
"""Enough gaps to tell packings apart, and few enough to send back with each."""

_WINNING_MARGIN = 0.7
"""The share of its own (negative) cost with which a point must still win. One that is only just won lies where a limb
is pinched."""


class Rating(NamedTuple):
    likeness: float
    """Intersection over union."""
    misfit: float
    """The weighted root mean square of the distance from the surface to the neighbours'."""
    limbs: float
    """The share of the probes that stay with the block."""
    signature: tuple[float, ...] = ()
    """The gaps from a few surface points to the neighbours. They tell one packing from another."""

    @property
    def score(self) -> float:
        """Higher is better."""
        return self.likeness - self.misfit + _LIMB_WEIGHT * self.limbs


def neighbours(form: Form, packing: Packing) -> Ints | None:
    """The (e, 1 + d) elements that bring the surface near the form. None if the lattice has collapsed."""
    surface = form.surface_points
    low, high = bounds(surface)
    elements = packing.elements_within(np.maximum(-low, high) + lengths(surface).max() + _NEIGHBOUR_REACH)
    if elements is None or not len(elements):
        return None
    points = surface[: round(_NEIGHBOUR_POINTS_PER_AREA * form.area)]
    distances = at_images(form.distance, packing, elements, points).min(axis=1)
    return elements[distances <= max(_NEIGHBOUR_REACH, np.sort(distances)[:_MIN_NEIGHBOURS][-1])]


def at_images(field: Field, packing: Packing, elements: Ints, points: Floats) -> np.ndarray:
    """Shape (e, n): the field at the node nearest to each image of (n, d) points."""
    rotations, shifts = (part.astype(np.float32) for part in packing.isometries(elements))
    return field.nearest(rotations.transpose(0, 2, 1) @ points.T.astype(np.float32) + shifts[..., None])


def least_images(field: Field, packing: Packing, elements: Ints, points: Floats) -> tuple[Floats, Floats]:
    """For (n, d) points, the (n, d) images where the field is least, and the (n, d, d) rotations that lead there."""
    least = at_images(field, packing, elements, points).argmin(axis=0)
    rotations, shifts = (part[least] for part in packing.isometries(elements))
    return np.einsum("pi,pij->pj", points, rotations) + shifts, rotations


def rating(form: Form, packing: Packing, elements: Ints, samples: int = _FULL_SAMPLES) -> Rating:
    """`samples` is the number of points taken on the surface."""
    # A point is shared equally among the copies that hold it.
    overlaps = (at_images(form.distance, packing, elements, form.interior_points[: 3 * samples]) < 0).sum(axis=0)
    covered = float((1 / (1 + overlaps)).mean())

    points = form.surface_points[:samples]
    gaps = form.distance_at(least_images(form.distance, packing, elements, points)[0])
    weights = form.weight(points)
    misfit = float(np.sqrt(dots(weights, gaps**2) / weights.sum()))

    won = _won(form, packing, elements, form.probes)
    attached = _largest_component(form, won)
    covered = max(0, covered - float(form.probe_volumes[won & ~attached].sum()))
    # A limb that is cut off counts double: it is missed more than the same amount from all over.
    limbs = float(2 * attached.mean() - won.mean())
    return Rating(covered / (2 - covered), misfit, limbs, tuple(gaps[:_SIGNATURE_LENGTH].tolist()))


def _largest_component(form: Form, won: Bools) -> Bools:
    """Of the probes that are won. Both masks are (probes,)."""
    links = form.probe_links[won[form.probe_links].all(axis=1)]
    components = connected_components(len(won), *links.T)
    return won & (components == np.bincount(components, won).argmax())


def _won(form: Form, packing: Packing, elements: Ints, points: Floats) -> Bools:
    """Shape (n,): which of (n, d) points cost the form clearly less than any neighbour."""
    return form.cost(points) * _WINNING_MARGIN < form.cost(least_images(form.cost, packing, elements, points)[0])
