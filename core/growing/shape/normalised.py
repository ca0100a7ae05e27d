"""The form: a shape in one piece, of volume 1, about its centroid and along its principal axes (PCA).

Lengths are therefore in block sizes. Beside its signed distance field the form has a weight, which is high on thin and
painted parts, and the cost by which copies compete for space. Both are our own heuristics. In shapes, d is the
dimension; constants that differ by it are keyed by it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, bounds, lengths, transformed
from ...errors import MeshError
from ...meshes.interior import Interior
from ...meshes.mesh import Mesh
from ...meshes.silhouette import Silhouette
from ...meshes.triangles import sample_barycentric
from .connect_parts import connected_and_filled
from .sdf import Field, signed_distance

_SDF_NODES = {2: 250_000, 3: 1_000_000}
"""The budget of the distance field, which sets its spacing."""

_SDF_MARGIN = 0.3
"""The field reaches this far round the shape, to where the neighbours' surfaces lie."""

_ANTIALIAS = 0.7
"""The standard deviation, in voxels, of a blur that hides the grid."""

_POSE_SAMPLES = 60_000
"""Interior points from which the centroid, the principal axes and the bounds are estimated."""

_MIN_RESOLVED_SHARE = 0.3
"""If the field has less of those points inside, the shape is too thin for the grid."""

_INTERIOR_POINTS = 30_000
"""Kept with the form, for Monte Carlo estimates of overlap."""

_COARSE_INTERIOR_POINTS, _COARSE_SURFACE_POINTS = 6000, 3000
"""Sent with a trial: enough for a full rating."""


@dataclass(frozen=True, eq=False)
class Form:
    to_user: Floats
    """Shape (d + 1, d + 1): the similarity that takes it back to the shape."""
    distance: Field
    """Signed: negative inside."""
    weight: Field
    """How much the surface nearby matters: 1 on the bulk, more on ears, legs and painted parts."""
    cost: Field
    """A weighted signed distance: a point goes to the copy for which it is least. It is steep where the weight is high,
    so those parts give way least, and it offsets the thinnest outward."""
    interior_points: Floats
    """Shape (n, d): points through the interior, in random order."""
    surface_points: Floats
    """Shape (m, d), in random order."""
    area: float
    """In the plane, the perimeter."""
    probes: Floats
    """Shape (probes, d): interior points, importance-sampled by weight. They show whether a limb is cut off."""
    probe_volumes: Floats
    """Shape (probes,): the share of the volume that each stands for."""
    probe_links: Ints
    """Shape (links, 2): probes that are next to each other."""
    painted: Field | None
    """The factor by which painting has raised the weight."""

    @property
    def dimension(self) -> int:
        return len(self.to_user) - 1

    def distance_at(self, points: Floats) -> Floats:
        """Shape (n,): the signed distance at (n, d) points, also beyond its grid."""
        return self.distance(points) + self.distance.distance_outside(points)

    def coarsened(self) -> "Form":
        """Coarser, and small enough to send with every trial."""
        return replace(
            self,
            distance=self.distance.coarsened(2),
            weight=self.weight.coarsened(2),
            cost=self.cost.coarsened(2),
            painted=None,
            interior_points=self.interior_points[:_COARSE_INTERIOR_POINTS],
            surface_points=self.surface_points[:_COARSE_SURFACE_POINTS],
        )


_LIMB_SCALE, _TIP_SCALE = 0.12, 0.05
"""Thinness is measured within about these distances: one sees legs, and the other ears and horns."""

_BULK_QUANTILE = 0.3
"""The surface with this rank in thinness at the limbs' scale counts as bulk, of weight 1."""

_TIP_WEIGHT, _TIP_THINNESS = 0.7, 0.8
"""The finer scale also answers to mere detail, so it is discounted: in the weight, and in the offset."""

_MAX_THIN_WEIGHT, _MAX_WEIGHT = 6, 10
"""From thinness alone, and with paint. The caps leave the bulk a say."""

_PAINTED_WEIGHT = 5
"""The factor on a fully painted part, which so ranks with the thinnest limbs."""

_PAINT_SAMPLES = 100_000
"""Surface points that carry the painted importance to the grid."""

_MIN_LIMB_RADIUS = 0.055
"""A slimmer limb is offset to about this radius, so that the labelling's grid has nodes in it."""

_OVERLAP_EXPONENT, _GAP_EXPONENT = 1.7, 0.7
"""The cost grows with these powers of the weight, inside and outside. Were limbs as strong in gaps as in overlaps,
neighbours would wrap them in thin films."""

_MIN_COST_BLUR = 0.01
"""However fine the grid, this much blur rounds off the cost's kink at the surface."""


def normalised_form(mesh: Mesh, region: Interior | Silhouette, importance: Floats | None) -> Form:
    """`importance` is (vertices,), from 0 to 1."""
    generator = np.random.default_rng(0)
    to_user, distance, surface = _normalised(region)
    surface = generator.permutation(surface)
    dimension = surface.shape[1]
    spacing = distance.spacing
    coarse = distance.coarsened(2)
    # Taken over all directions, the grid's lines cross a surface 1.5 times for each square, and a curve 4/pi times.
    point_area = spacing ** (dimension - 1) / (1.5 if dimension == 3 else 4 / math.pi)

    limbs = _thinness(coarse, surface, point_area, _LIMB_SCALE)
    tips = _thinness(distance, surface, point_area, max(_TIP_SCALE, 2 * spacing))
    relative_thinness = np.maximum(limbs / np.quantile(limbs, _BULK_QUANTILE), _TIP_WEIGHT * tips / np.median(tips))
    surface_weights = np.clip(relative_thinness, 1, _MAX_THIN_WEIGHT)
    painted = None
    if importance is not None and importance.any():
        painted = coarse.with_values(_PAINTED_WEIGHT ** _importance_field(mesh, importance, to_user, coarse).values)
        surface_weights = np.minimum(surface_weights * painted(surface), _MAX_WEIGHT)
    weight = _extended(coarse, surface, surface_weights)

    # A rod of radius r has a thinness of 2 / r, and in the plane a strip of that half-width 1 / r.
    radii = (dimension - 1) / np.maximum(limbs, _TIP_THINNESS * tips)
    offset = _extended(coarse, surface, np.maximum(_MIN_LIMB_RADIUS - radii, 0))
    offset_distances = distance.values - offset.resampled_on(distance).values
    weights = weight.resampled_on(distance).values
    costs = offset_distances * weights ** np.where(offset_distances < 0, _OVERLAP_EXPONENT, _GAP_EXPONENT)
    cost = distance.with_values(costs).blurred(max(_ANTIALIAS * spacing, _MIN_COST_BLUR))

    nodes = distance.points
    inside = generator.choice(nodes[distance.values < 0], _INTERIOR_POINTS)
    inside = inside + spacing * generator.uniform(-0.5, 0.5, inside.shape)
    probes, volumes = _probes(nodes, offset_distances, weights, generator)
    area = len(surface) * point_area
    return Form(
        to_user, distance, weight, cost, inside, surface, area, probes, volumes, _probe_links(probes, cost), painted
    )


def _normalised(region: Interior | Silhouette) -> tuple[Floats, Field, Floats]:
    """The (d + 1, d + 1) matrix back to the shape, the signed distance field, and (m, d) points on the surface."""
    inside = region.sample(_POSE_SAMPLES)
    dimension = inside.shape[1]
    axes = np.linalg.eigh(np.cov(inside.T))[1]
    axes[:, 0] *= np.sign(np.linalg.det(axes))
    to_user = np.eye(dimension + 1)
    to_user[:-1, :-1] = axes * region.volume ** (1 / dimension)
    to_user[:-1, -1] = inside.mean(axis=0)
    inside = transformed(np.linalg.inv(to_user), inside)
    low, high = bounds(inside)
    spacing = float(np.prod(high - low + 2 * _SDF_MARGIN) / _SDF_NODES[dimension]) ** (1 / dimension)
    grid = Field.over(low - _SDF_MARGIN - 2 * spacing, high + _SDF_MARGIN + 2 * spacing, spacing)
    contains = connected_and_filled(lambda points: region.contains(transformed(to_user, points)), grid)
    distance, surface = signed_distance(contains, grid)
    if len(surface):
        distance = distance.blurred(_ANTIALIAS * spacing)
    if not len(surface) or (distance(inside) < 0).mean() < _MIN_RESOLVED_SHARE:
        raise MeshError(
            "The shape is too thin for its size, or its parts are too far apart. "
            "Thicken it, or grow from one of its parts."
        )
    # Struts, filled cavities and the blur have changed the volume.
    scale = spacing * float(distance.occupancy().sum(dtype=float)) ** (1 / dimension)
    to_user[:-1, :-1] *= scale
    return to_user, Field(distance.values / scale, distance.low / scale, spacing / scale), surface / scale


def _importance_field(mesh: Mesh, importance: Floats, to_user: Floats, grid: Field) -> Field:
    """The (vertices,) importance, extended over a grid in the form's space."""
    triangles, barycentric = sample_barycentric(mesh.areas, _PAINT_SAMPLES)
    points = np.einsum("ij,ijk->ik", barycentric, mesh.corners[triangles])[:, : len(to_user) - 1]
    values = (barycentric * importance[mesh.faces[triangles]]).sum(axis=1)
    return _extended(grid, transformed(np.linalg.inv(to_user), points), values)


_PLANE_DENSITY = 0.4
"""A plane has this area density under a unit Gaussian: 1 / sqrt(2 pi)."""

_THIN_OCCUPANCY = 0.4
"""Holes and wrinkles add area too, but only a part that is mostly air round it can be thin. Where more than this is
solid the area counts as one plane's at most; where less is, as up to two."""


def _thinness(distance: Field, surface: Floats, point_area: float, sigma: float) -> Floats:
    """Shape (m,): the ratio of area to volume in a Gaussian window round each of (m, d) surface points."""
    solid = distance.with_values(distance.occupancy()).blurred(sigma)(surface)
    densities = np.full(len(surface), point_area / distance.spacing ** surface.shape[1])
    area = distance.splatted(surface, densities).blurred(sigma)(surface)
    planes = np.clip(_THIN_OCCUPANCY / np.maximum(solid, 1e-6), 1, 2)
    return np.minimum(area, _PLANE_DENSITY / sigma * planes) / np.maximum(solid, 1e-3)


_NARROW_KERNEL = {2: 0.06, 3: 0.03}
"""The standard deviation that decides near the surface: small enough to tell a limb from the body."""

_WIDE_KERNELS = (0.12, 0.02), (1, 1e-4)
"""Standard deviations and weights of fainter Gaussians, which decide where the narrower ones have died away."""


def _extended(grid: Field, points: Floats, values: Floats) -> Field:
    """Extend (n,) values at (n, d) points over the grid, by normalised convolution (Knutsson and Westin, 1993)."""
    narrow = max(_NARROW_KERNEL[points.shape[1]], _ANTIALIAS * grid.spacing)
    kernels = (narrow, 1), *_WIDE_KERNELS
    totals, counts = (
        sum(splat.blurred(sigma).values * weight for sigma, weight in kernels)
        for splat in (grid.splatted(points, values), grid.splatted(points, np.ones(len(points))))
    )
    return grid.with_values((totals + 1e-20 * values.mean()) / (counts + 1e-20))


_PROBES = {2: 1000, 3: 1500}
"""Every rating looks each one up in every neighbour, so they are few."""

_PROBE_DEPTH = 0.015
"""Probes lie at least this deep, since any packing shaves a little off the surface."""

_PROBE_EXPONENT = 2.5
"""Their density grows with this power of the weight, so that limbs get many despite their small volume."""

_PROBE_NEIGHBOURS = 10
"""Enough that randomly placed probes hang together."""


def _probes(
    nodes: Floats, distances: np.ndarray, weights: np.ndarray, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """The (probes, d) points and their (probes,) volumes. `nodes` is (*grid, d), and the other two are (*grid)."""
    deep = distances < -_PROBE_DEPTH
    odds = weights[deep].astype(float) ** _PROBE_EXPONENT
    count = min(_PROBES[nodes.shape[-1]], len(odds))
    chosen = generator.choice(len(odds), count, replace=False, p=odds / odds.sum())
    volumes = 1 / odds[chosen]
    return nodes[deep][chosen], volumes / volumes.sum()


def _probe_links(probes: Floats, cost: Field) -> Ints:
    """Shape (links, 2): the k-nearest-neighbour graph of (n, d) probes, without edges whose midpoint is outside."""
    nearest = np.argsort(lengths(probes[:, None] - probes), axis=1, kind="stable")[:, 1 : 1 + _PROBE_NEIGHBOURS]
    links = np.column_stack([np.repeat(np.arange(len(probes)), nearest.shape[1]), nearest.ravel()])
    links = np.unique(np.sort(links, axis=1), axis=0)
    return links[cost(probes[links].mean(axis=1)) < 0]
