"""A plane group's tiling as lines in the plane."""

import itertools
from typing import NamedTuple

import numpy as np

from .. import exact
from ..arrays import Floats, bounds, closest_on_segments, integer_box, lengths, transformed, unique_rows
from ..blocks.block import Block
from ..blocks.outlines import flat_tile
from ..groups.nearby import coset_rows
from ..groups.reduction import lll_reduce
from ..meshes.solids import characteristic_length, to_solid, weld_if_open
from ..meshes.topology import boundary_loops, welded
from ..meshes.transforms import scale_of
from ..tolerances import COINCIDENCE_TOLERANCE
from .adjacency import ABSENT, canonical_elements
from .assembly import Assembly
from .graph_colouring import colour_lattice

_MAX_CELLS = 24
"""Cells of the colours' lattice in a rectangle, past which a lattice counts as having none."""

_SIMPLIFY = 1e-7
"""In block sizes. It drops the collinear points that slicing leaves on a flat wall, and no true corner."""

_CONTACT = 4 * COINCIDENCE_TOLERANCE
"""Over the characteristic length. Outlines this near touch: some tolerances, since both may be off by one."""

_PARAMETER_DECIMALS = 9
"""Neighbours' corners that agree this far along a side split it once."""

_RIGHT_ANGLE = 1e-5
"""In degrees. Two lattice vectors that are this near a right angle miss it only by rounding."""

_SLIGHT_SHEAR = 2
"""In degrees. A pattern that leans by less looks the same, so the smallest rectangle that needs no more is taken."""


def outline(block: Block) -> list[Floats]:
    """The (n, 3) rings around the slab's bottom; if it has stamps, around its section half way up."""
    if block.stamps:
        height = float(block.vertices[:, 2].min() + block.vertices[:, 2].max()) / 2
        section = to_solid(weld_if_open(block.mesh)[0]).scale([1 / block.size] * 3).slice(height / block.size)
        found = section.simplify(_SIMPLIFY).to_polygons()
        return [np.column_stack([ring * block.size, np.full(len(ring), height)]) for ring in found]
    tile = welded(flat_tile(block))
    return [tile.vertices[ring] for ring in boundary_loops(tile.faces)]


def patch_lines(assembly: Assembly) -> list[Floats]:
    """The (n, 3) polylines, in the crystal's space, that run along each edge of the copies once."""
    block = assembly.block
    boundary = outline(block)
    arcs = [arc for ring in boundary for arc in _arcs(block, boundary, ring)]
    matrices = block.space.matrices(canonical_elements(block, assembly.elements))
    lines = []
    for copy, (matrix, neighbours) in enumerate(zip(matrices, assembly.neighbour_table, strict=True)):
        copy_lines: list[Floats] = []
        for side, points in arcs:
            if side != ABSENT and 0 <= neighbours[side] < copy:
                continue  # The neighbour has drawn it.
            points = transformed(matrix, points)
            if copy_lines and np.array_equal(copy_lines[-1][-1], points[0]):
                copy_lines[-1] = np.r_[copy_lines[-1], points[1:]]
            else:
                copy_lines.append(points)
        lines += copy_lines
    return lines


def _arcs(block: Block, boundary: list[Floats], ring: Floats) -> list[tuple[int, Floats]]:
    """Split one (n, 3) ring of the block's boundary by neighbour: each neighbour's index with its (m, 3) polyline."""
    tolerance = _CONTACT * characteristic_length(block.mesh)
    matrices = block.space.matrices(block.neighbours)
    neighbour_starts = transformed(matrices, np.concatenate(boundary))
    neighbour_ends = transformed(matrices, np.concatenate([np.roll(loop, -1, axis=0) for loop in boundary]))
    neighbour_corners = neighbour_starts.reshape(-1, 3)
    splits = []
    for start, end in zip(ring, np.roll(ring, -1, axis=0), strict=True):  # A neighbour may begin within a side.
        parameters, distances = closest_on_segments(neighbour_corners, start, end)
        from_ends = np.minimum(parameters, 1 - parameters) * lengths(end - start)
        inner = parameters[(distances < tolerance) & (from_ends > tolerance)]
        splits += [start + t * (end - start) for t in (0, *np.unique(inner.round(_PARAMETER_DECIMALS)))]
    points = np.array([*splits, splits[0]])
    sides = np.full(len(splits), ABSENT)
    for index, midpoint in enumerate((points[1:] + points[:-1]) / 2):
        distances = closest_on_segments(midpoint, neighbour_starts, neighbour_ends)[1].min(axis=1)
        sides[index] = distances.argmin() if distances.min() < tolerance else ABSENT
    cuts = [0, *(np.flatnonzero(np.diff(sides)) + 1), len(sides)]
    return [(int(sides[low]), points[low : high + 1]) for low, high in itertools.pairwise(cuts)]


class RepeatUnit(NamedTuple):
    assembly: Assembly
    """The copies that reach into the rectangle, which its transform lays along the axes from the origin."""
    sides: Floats
    """(2,): the rectangle's width and height."""
    shear: float
    """In degrees: how far the transform leans an oblique lattice, so that it has a rectangle."""


def repeat_unit(block: Block, scheme: str, rings: list[Floats], margin: float, pose: Floats) -> RepeatUnit:
    """A rectangular supercell that repeats, with the colours of a scheme.

    A line along its border shows on both sides, so it has the copies whose (n, 3) rings come within `margin` block
    sizes. It lies as nearly as it can as the (4, 4) `pose` lays the tiling.
    """
    basis = lll_reduce(
        tuple(map(tuple, colour_lattice(block, scheme).tolist())), exact.as_integers(block.group.gram)[0]
    )
    vectors, shear = _rectangle(np.array(basis) @ block.group.lattice, complex(*pose[0, :2]) or 1)
    width = lengths(vectors[0])
    sides = np.array([width, abs(np.linalg.det(vectors)) / width])
    transform = np.eye(4)
    transform[:2, :2] = np.diag(sides) @ np.linalg.inv(vectors.T)
    return RepeatUnit(copies_in_rectangle(block, transform, sides, np.concatenate(rings), margin), sides, shear)


def copies_in_rectangle(block: Block, transform: Floats, sides: Floats, points: Floats, margin: float) -> Assembly:
    """Those whose (n, 3) points the (4, 4) transform brings within `margin` block sizes of the rectangle that has one
    corner at the origin, and these (2,) sides."""
    margin *= block.size * scale_of(transform)
    low, high = np.full(2, -margin), sides + margin
    corners = transformed(
        np.linalg.inv(transform), np.array([(x, y, 0) for x, y in itertools.product(*zip(low, high, strict=True))])
    )
    corners[:, 2] = block.mesh.centre[2]
    rows = canonical_elements(
        block, np.r_[[block.space.cosets.identity.row], block.elements_near(block.vertices, corners, 0)]
    )
    assembly = Assembly(block, rows[unique_rows(rows)[0]], transform)
    turns = transform @ block.space.matrices(coset_rows(block.space))
    boxes = np.array([bounds(points @ turn[:2, :3].T) for turn in turns])[assembly.elements[:, 0]]
    boxes += assembly.placements[:, None, :2, 3]
    return assembly.only(((boxes[:, 1] > low) & (boxes[:, 0] < high)).all(axis=1))


def _rectangle(basis: Floats, across: complex) -> tuple[Floats, float]:
    """Two vectors of a (2, 2) basis's lattice, anticlockwise, and the degrees by which they miss a right angle.

    Of those that miss it least, or by too little to see, they have the least area, and then the first is nearest
    `across`. Only p1 and p2 can lack a rectangle, and a shear keeps the symmetry of their tilings.
    """
    steps = integer_box(np.full(2, -_MAX_CELLS // 2), np.full(2, _MAX_CELLS // 2))
    vectors = steps[steps.any(axis=1)] @ basis
    numbers = vectors @ (1, 1j)
    products = numbers.conj()[:, None] * numbers  # The real part is the dot product, and the imaginary the cross.
    cells = np.rint(products.imag / abs(np.linalg.det(basis)))
    shears = np.where((cells >= 1) & (cells <= _MAX_CELLS), abs(np.angle(products, deg=True) - 90), np.inf)
    allowed = _RIGHT_ANGLE if shears.min() < _RIGHT_ANGLE else max(_SLIGHT_SHEAR, shears.min() + _RIGHT_ANGLE)
    rectangles = np.argwhere(shears < allowed)
    best = min(rectangles, key=lambda pair: (cells[*pair], abs(np.angle(numbers[pair[0]] / across))))
    return vectors[best], float(shears[*best])
