"""Let the form bend smoothly, so that it lies closer to its neighbours.

This is non-rigid registration. The displacement is a sum of Gaussian radial basis functions (RBFs) on a regular grid,
fitted together with the packing by Gauss-Newton steps under Tikhonov regularisation. In shapes, d is the dimension.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, bounds, lengths
from ...products import product
from ..shape.normalised import Form
from ..shape.sdf import Field, gaussian
from .gauss_newton import TRUST_RADIUS, normal_equations, packing_jacobian
from .objective import least_images, neighbours
from .packings import Packing

_MIN_KNOT_SPACING = 0.45
"""Anything smaller, such as a face, moves as a whole."""

_MAX_KNOT_CELLS = 100
"""In the form's bounding box. It keeps the dense normal equations small."""

_RBF_SIGMA = 0.75
"""In knot spacings: wide enough that the functions add up without ripples."""

_INVERSE_ITERATIONS = 5
"""A bend is gentle, so the fixed-point iteration for its inverse converges fast."""

_STEPS = 16
"""Each moves by little more than the trust radius, so the largest bend takes several."""

_OVER_RELAXATION = 1.5
"""Reweighted steps fall short, so each is lengthened."""

_STIFFNESS = 5e-5
"""The first weight of the regulariser, for coefficients measured in the allowed amount."""

_MAX_STIFFENING = 1.4
"""A bend that overshoots is stiffened by the square of its excess, but of no more than this in one step."""

_FITTED_POINTS = 2500
"""Surface points in the fit: several for each unknown."""

_KEPT_POINTS = 10_000
"""Of each of the form's point sets, since every point costs an inversion."""


@dataclass(frozen=True, eq=False)
class Bend:
    """A backward warp: the point x of the bent form is the point `x - basis(x) @ coefficients` of the unbent one."""

    knots: Field
    """Only its grid matters: there is an RBF at each node."""
    coefficients: Floats
    """Shape (knots, d)."""

    def basis(self, points: Floats) -> Floats:
        """Shape (n, knots): each RBF at (n, d) points, as a tensor product over the axes."""
        factors = (self._profile(column, axis) for column, axis in zip(points.T, self.knots.axes, strict=True))
        return functools.reduce(lambda one, other: (one[:, :, None] * other[:, None]).reshape(len(one), -1), factors)

    def _profile(self, coordinates: Floats, knots: Floats) -> Floats:
        """Shape (n, k), for (n,) coordinates and (k,) knots along one axis."""
        return gaussian((coordinates[:, None] - knots) / (_RBF_SIGMA * self.knots.spacing))

    def unbent(self, points: Floats) -> Floats:
        """Where (n, d) points of the bent form come from."""
        return points - product(self.basis(points), self.coefficients)

    def bent(self, points: Floats) -> Floats:
        """Where (n, d) points of the unbent form go."""
        result = points
        for _ in range(_INVERSE_ITERATIONS):
            result = points + product(self.basis(result), self.coefficients)
        return result

    def bent_field(self, field: Field) -> Field:
        displacements = np.moveaxis(self.coefficients.reshape(*self.knots.values.shape, -1), -1, 0)
        for coordinates, knots in zip(field.axes, self.knots.axes, strict=True):
            displacements = np.tensordot(displacements, self._profile(coordinates, knots), (1, 1))
        sources = (field.points - np.moveaxis(displacements, 0, -1)).reshape(-1, len(displacements))
        return field.with_values(field(sources).reshape(field.values.shape))


def bent(form: Form, packing: Packing, amount: float) -> tuple[Form, Packing, Bend]:
    """The form with its surface moved by up to `amount`, the packing that goes with it, and the bend."""
    dimension = form.dimension
    low, high = bounds(form.surface_points)
    affordable = float(np.prod(high - low) / _MAX_KNOT_CELLS) ** (1 / dimension)
    spacing = max(_MIN_KNOT_SPACING, affordable, 2 * amount)
    knots = Field.over(low - spacing / 4, high + spacing / 4, spacing)
    bend = Bend(knots, np.zeros((knots.values.size, dimension)))
    elements = neighbours(form, packing)
    if elements is not None:
        packing, bend = _fitted(form, packing, elements, bend, amount)
    bent_form = replace(
        form,
        distance=bend.bent_field(form.distance),
        weight=bend.bent_field(form.weight),
        cost=bend.bent_field(form.cost),
        interior_points=bend.bent(form.interior_points[:_KEPT_POINTS]),
        surface_points=bend.bent(form.surface_points[:_KEPT_POINTS]),
        probes=bend.bent(form.probes[:_KEPT_POINTS]),
    )
    return bent_form, packing, bend


def _fitted(form: Form, packing: Packing, elements: Ints, bend: Bend, amount: float) -> tuple[Packing, Bend]:
    """Against the (e, 1 + d) neighbouring elements. The unknowns are the coefficients, then the packing's."""
    surface = form.surface_points[:_FITTED_POINTS]
    weights = form.weight(surface) ** 0.5
    distance = form.distance.coarsened(2)
    stiffness = _STIFFNESS / amount**2
    count = bend.coefficients.size
    for _ in range(_STEPS):
        points = bend.bent(surface)
        images, rotations = least_images(bend.bent_field(distance.coarsened(2)), packing, elements, points)
        at_points, at_images = bend.basis(points), bend.basis(images)
        gaps, normals = distance.with_gradients(images - at_images @ bend.coefficients)
        pulled_back = np.einsum("pij,pj->pi", rotations, normals)
        by_bend = at_points[:, :, None] * pulled_back[:, None] - at_images[:, :, None] * normals[:, None]
        by_packing = packing_jacobian(packing, points, images, normals, pulled_back)
        jacobian = np.column_stack([by_bend.reshape(len(surface), -1), by_packing])
        matrix, right_side = normal_equations(jacobian, gaps, weights)
        matrix[:count, :count] += stiffness * np.eye(count)
        right_side[:count] -= stiffness * bend.coefficients.ravel()
        # Rounded, since the last bits of a large solve depend on how many threads did it.
        step = np.linalg.solve(matrix, right_side).round(7)
        step *= _OVER_RELAXATION / max(1, abs(step).max() / TRUST_RADIUS)
        coefficients = bend.coefficients + step[:count].reshape(-1, form.dimension)
        excess = lengths(at_points @ coefficients).max() / amount
        stiffness *= min(max(excess, 1), _MAX_STIFFENING) ** 2
        bend = Bend(bend.knots, coefficients / max(1, excess))
        packing = packing.moved(step[count:])
    return packing, bend
