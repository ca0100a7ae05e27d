"""Turn the marched boundary into a smooth, even mesh, by edge collapses and Laplacian smoothing.

It follows incremental isotropic remeshing (Botsch and Kobbelt, 2004), without splits or flips. Keeping the pairing is
our own part: every step is made on a whole orbit at once, and taken back wherever it causes a self-intersection. In
shapes, d is the dimension.
"""

import functools
from collections.abc import Callable

import numpy as np

from ...arrays import Bools, Floats, Ints, lengths, pair_keys, sums_by
from ...blocks.edge_collapse import CollapseRule, collapse_short_edges
from ...blocks.paired_boundary import PairedBoundary
from ..shape.normalised import Form

Cost = Callable[[Floats], Floats]
"""The block's cost at (n, d) points, as (n,)."""

Change = Callable[[PairedBoundary, Bools], tuple[PairedBoundary, Ints]]
"""Given a (vertices,) mask of those to leave alone: the new boundary, and the old index of each of its vertices."""

_ROUNDS = (3, 2), (3, 3), (1, 5), (0, 6), (0, 6)
"""In each, the passes of collapsing edges and then the steps of smoothing. The marched mesh is far too fine, so
collapses come first, and smoothing is cheaper after them."""

_COARSENING_ATTEMPTS = 4
"""Each pins another ring of vertices round the self-intersections. After the last, the mesh stays as it was."""

_MIN_WIDTH = 0.02
"""Smoothing may not squash a face under this share of the edge length, or its normal would be unreliable."""

_BACKTRACK = 0.4
"""The share of its move that a vertex at a fault tries next. If that fails too, it stays."""


def remeshed(form: Form, cost: Cost, boundary: PairedBoundary, edge_length: float) -> PairedBoundary:
    """With edges of about that length, and shorter ones where the form's weight is high."""
    for passes, steps in _ROUNDS:
        if passes:
            boundary = _without_self_intersection(boundary, functools.partial(_coarsened, form, edge_length, passes))
        boundary = moved_towards(boundary, _smoothed_vertices(cost, boundary, steps, edge_length), edge_length)
    return boundary


def _without_self_intersection(boundary: PairedBoundary, change: Change) -> PairedBoundary:
    pinned = np.zeros(len(boundary.vertices), bool)
    starts, ends, _ = boundary.half_edges
    for _ in range(_COARSENING_ATTEMPTS):
        changed, old_indices = change(boundary, pinned)
        faulty = changed.self_intersecting()
        if not faulty.any():
            return changed
        pinned[old_indices[changed.faces[faulty]]] = True
        pinned[ends[pinned[starts]]] = True
        pinned = boundary.whole_orbits(pinned)
    return boundary


def moved_towards(boundary: PairedBoundary, targets: Floats, edge_length: float) -> PairedBoundary:
    """As near to these (vertices, d) paired positions as it gets with no self-intersection and no squashed face."""
    shares = np.ones(len(targets))
    min_widths = np.minimum(_MIN_WIDTH * edge_length, boundary.widths())
    suspects = None
    while True:  # Each round lowers some share, and a share falls only twice.
        changed = boundary.with_vertices(boundary.vertices + shares[:, None] * (targets - boundary.vertices))
        faulty_faces = changed.self_intersecting(suspects) | (changed.widths() < min_widths)
        faulty = np.bincount(boundary.faces[faulty_faces].ravel(), minlength=len(shares)) > 0
        faulty = boundary.whole_orbits(faulty) & (shares > 0)
        if not faulty.any():
            return changed
        shares[faulty] = np.where(shares[faulty] == 1, _BACKTRACK, 0)
        suspects = np.flatnonzero(faulty[boundary.faces].any(axis=1))


_SMOOTHING_RATE = 0.6
"""The share of the way to its neighbours' mean that a vertex goes in a step. The whole way would oscillate."""

_DIFFERENCE_STEP = 0.3
"""Of the finite difference that gives the cost's slope along the normal, in edge lengths."""

_MIN_SLOPE = 1.5
"""Two plain distances have slopes that sum to 2. The floor keeps the Newton step short where the costs are flat."""

_PROJECTION_RATE = 0.7
"""The share of that Newton step which is taken, since the normals move too."""

_PROJECTION_RANGE = 0.5
"""In edge lengths. Farther from equal costs the boundary was put by the need to be one piece, and is only smoothed."""


def _smoothed_vertices(cost: Cost, boundary: PairedBoundary, steps: int, edge_length: float) -> Floats:
    """Shape (vertices, d). Each step of uniform Laplacian smoothing is followed by a projection back to where the two
    copies' costs are equal."""
    count = len(boundary.vertices)
    orbits = boundary.orbits
    corner_sides, side_vertices, side_partners, opposite_sides = _sides(boundary)
    starts, ends = _smoothing_edges(boundary)
    degrees = np.bincount(starts, minlength=count)
    ones = np.ones(count)
    delta = _DIFFERENCE_STEP * edge_length
    vertices = boundary.vertices
    for _ in range(steps):
        means = sums_by(starts, vertices[ends], count) / degrees[:, None]
        vertices = vertices + _SMOOTHING_RATE * orbits.averaged(means - vertices, ones)
        normals = sums_by(corner_sides, np.repeat(boundary.area_vectors(vertices), boundary.dimension, axis=0))
        normals /= np.maximum(lengths(normals), 1e-30)[:, None]
        costs = cost(vertices)
        slopes = (cost(vertices[side_vertices] + delta * normals) - costs[side_vertices]) / delta
        offsets = (costs[side_partners] - costs[side_vertices]) / np.maximum(
            slopes + slopes[opposite_sides], _MIN_SLOPE
        )
        attenuation = 1 + (offsets / (_PROJECTION_RANGE * edge_length)) ** 4
        moves = normals * (_PROJECTION_RATE * offsets / attenuation)[:, None]
        mean_moves = sums_by(side_vertices, moves) / np.bincount(side_vertices)[:, None]
        vertices = vertices + orbits.averaged(mean_moves, ones)
    return vertices


def _sides(boundary: PairedBoundary) -> tuple[Ints, Ints, Ints, Ints]:
    """A side is a vertex together with one neighbour that touches it.

    Returns the (faces * d,) side of each corner; and, each as (sides,), the side's vertex, the vertex that the
    neighbour lays on it, and the side that belongs to that one.
    """
    matrices, count = boundary.matrices, len(boundary.matrices)
    corner_keys = pair_keys(boundary.faces, boundary.elements[:, None], count)
    keys, corner_sides = np.unique(corner_keys.ravel(), return_inverse=True)
    vertices, elements = np.divmod(keys, count)
    partners = np.zeros(len(keys), np.int64)
    partners[corner_sides] = boundary.partners.ravel()
    products = matrices[:, None] @ matrices
    inverses = abs(products - np.eye(boundary.dimension + 1)).max(axis=(2, 3)).argmin(axis=1)
    return corner_sides, vertices, partners, np.searchsorted(keys, pair_keys(partners, inverses[elements], count))


def _smoothing_edges(boundary: PairedBoundary) -> tuple[Ints, Ints]:
    """The (n,) starts and ends of the half-edges in the Laplacian.

    A vertex on a triple line, where three copies meet, follows that line alone, which keeps it from zigzagging.
    """
    starts, ends, edge_orbits = boundary.half_edges
    on_line = np.bincount(edge_orbits)[edge_orbits] > 2
    used = on_line | (np.bincount(starts, on_line, len(boundary.vertices)) < 2)[starts]
    return starts[used], ends[used]


_MAX_SIZING_WEIGHT, _SIZING_EXPONENT = 3, 0.4
"""Edges shorten with this power of the weight, up to that weight: so by about a third at most on limbs."""

_COLLAPSE_RULE = CollapseRule(short_edge=0.75, long_edge=1.7, min_normal_cosine=0.8)
"""With no splits, a long edge would stay. A tilt of about 37 degrees keeps creases and rules out flips."""


def _coarsened(
    form: Form, edge_length: float, passes: int, boundary: PairedBoundary, pinned: Bools
) -> tuple[PairedBoundary, Ints]:
    """With its first three arguments given, a `Change`."""
    old_indices = np.arange(len(boundary.vertices))
    for _ in range(passes):
        weights = np.minimum(form.weight(boundary.vertices), _MAX_SIZING_WEIGHT)
        target_lengths = edge_length / weights**_SIZING_EXPONENT
        boundary, kept, _ = collapse_short_edges(boundary, target_lengths, pinned[old_indices], _COLLAPSE_RULE)
        old_indices = old_indices[kept]
    return boundary, old_indices
