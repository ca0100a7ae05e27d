"""Lay the shape's relief on a solid block's smooth surface, with the pairing kept.

A wall belongs to two copies, and one's bump is the other's pit. So the block's edges are fitted by least squares to the
shape's, as in Laplacian surface editing (Sorkine et al., 2004), with a weak pull to where the vertices were. Each side
has a say by how much relief it has to lose: an eye is pressed into a smooth flank, and two furs are mixed.
"""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Floats, dots, sums_by, unit_vectors
from ...blocks.paired_boundary import PairedBoundary
from ...meshes.mesh import Mesh
from ...meshes.solids import vertex_normals
from ..shape.normalised import Form
from .skin import Skin

_REACH = 0.1
"""In block sizes: about how far a move spreads before the pull has undone it. Larger features are the packing's."""

_SALIENCE_BLUR = 0.06
"""In block sizes. A feature's say extends this far round it, so that it is not taken in patches."""

_PLAIN = 0.0015
"""In block sizes: a surface with less relief than this counts as plain."""

_LEAST_SAY = 0.05
"""That of an edge which stands for nothing on the form, and only wants to stay as it is. A plain surface has 1."""

_ITERATIONS = 40
"""Of conjugate gradients. Each carries a move one edge farther, and the reach is a few edges."""


def embossed_vertices(form: Form, skin: Skin, boundary: PairedBoundary, unbent: Floats, edge_length: float) -> Floats:
    """Shape (vertices, 3): paired positions, which may make the surface cross itself.

    `unbent` is (vertices, 3): where each would be, had the form not been bent. A bend turns the surface too little to
    matter for the direction of so short a move.
    """
    starts, ends, _ = boundary.half_edges
    count = len(unbent)
    found = skin.projection(unbent)
    fine_heights = skin(found.points, found.normals)[1]
    trust = found.trust(vertex_normals(Mesh(unbent, boundary.faces)))
    salience = _salience(boundary, skin.projection.smoothed(found.points) + fine_heights, edge_length)
    says = trust * form.weight(boundary.vertices) * salience
    edge_says = _LEAST_SAY + np.minimum(says[starts], says[ends])[:, None]
    heights = found.heights + fine_heights
    rises = np.minimum(trust[starts], trust[ends]) * (heights[starts] - heights[ends])
    changes = rises[:, None] * unit_vectors(found.normals[starts] + found.normals[ends])
    totals = sums_by(starts, edge_says, count)
    diagonal = totals * (1 + (edge_length / (2 * _REACH)) ** 2)
    return boundary.vertices + _conjugate_gradients(
        lambda moves: diagonal * moves - sums_by(starts, edge_says * moves[ends], count),
        lambda forces: boundary.orbits.averaged(forces / totals, totals[:, 0]),
        sums_by(starts, edge_says * changes, count),
    )


def _salience(boundary: PairedBoundary, relief: Floats, edge_length: float) -> Floats:
    """Shape (vertices,): 1 where the (vertices,) heights are plain, and growing with their variance nearby."""
    starts, ends, _ = boundary.half_edges
    degrees = np.bincount(starts)
    # Each step adds a quarter of an edge's square to the blur's variance.
    steps = math.ceil(4 * (_SALIENCE_BLUR / edge_length) ** 2)

    def blurred(values: Floats) -> Floats:
        for _ in range(steps):
            values = (values + np.bincount(starts, values[ends]) / degrees) / 2
        return values

    return 1 + blurred((relief - blurred(relief)) ** 2) / _PLAIN**2


def _conjugate_gradients(
    matrix: Callable[[Floats], Floats], preconditioned: Callable[[Floats], Floats], residual: Floats
) -> Floats:
    """Solve for (n, 3) moves, given that right side. They stay among those that `preconditioned` returns."""
    solution, direction, previous = np.zeros_like(residual), np.zeros_like(residual), 1.0
    for _ in range(_ITERATIONS):
        descent = preconditioned(residual)
        size = float(dots(residual, descent).sum())
        if size < 1e-20:
            break
        direction = descent + size / previous * direction
        image = matrix(direction)
        step = size / dots(direction, image).sum()
        solution, residual, previous = solution + step * direction, residual - step * image, size
    return solution
