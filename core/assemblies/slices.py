"""A 3D slice through the tiling by a 4D cell."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, dots, expand, integer_box, lengths, means_by, transformed, unique_rows
from ..cells.cell import Cell
from ..errors import AssemblyError
from ..groups.nearby import coset_rows, distinct_copies
from ..meshes.mesh import Mesh
from .assembly import require_room, whole_number

MAX_PIECES = 20_000


@dataclass(frozen=True, eq=False)
class Slice:
    """Convex pieces that fit together, each where one copy of the cell meets the hyperplane."""

    vertices: Floats
    polygons: list[list[int]]
    """Anticlockwise from outside."""
    pieces: Ints
    """For each polygon, the index of its piece."""
    elements: Ints
    """For each piece, shape (count, 5), the element of its copy."""

    @property
    def mesh(self) -> Mesh:
        return Mesh(self.vertices, self.polygons)

    def colour_indices(self, colours: int) -> Ints:
        """For each piece. A copy keeps its colour as the slice moves."""
        mixed = self.elements @ np.array([7919, 104729, 1299709, 15485863, 32452843])
        return (mixed * 2654435761 >> 16) % colours


def slice_tiling(cell: Cell, offset: float = 0, pieces: int = 100, gap: float = 0) -> Slice:
    """About `pieces` pieces of the tiling in the hyperplane whose fourth Cartesian coordinate is `offset`.

    Copies are chosen by where they stand in the other three coordinates, so pieces grow and vanish without a jump as
    the offset moves. `gap` shrinks each piece by that share, to show its sides.
    """
    if cell.group.dimension != 4:
        raise AssemblyError(
            f"Only a tiling of dimension 4 can be sliced. This one has dimension {cell.group.dimension}."
        )
    if not abs(offset) < 1e6 * cell.volume**0.25:
        raise AssemblyError(f"The offset is {offset:g}. Keep it within a million cells of the origin.")
    if not 0 <= gap < 1:
        raise AssemblyError(f"The gap is {gap:g}. Give a share from 0 to under 1.")
    require_room(whole_number(pieces, "The number of pieces", 1), MAX_PIECES)
    elements = _crossing_copies(cell, offset, pieces)
    matrices = cell.group.matrices(elements)
    points = transformed(matrices, cell.vertices)
    heights = points[..., 3] - offset
    heights[abs(heights) < 1e-9 * cell.volume**0.25] = 0  # A vertex in the hyperplane counts as just below it.

    # Each crossing edge gives a corner; edges that leave one vertex in the hyperplane give the same corner.
    edges = np.array(cell.edges)
    copy, edge = np.nonzero((heights[:, edges] > 0).sum(axis=2) == 1)
    low, high = np.where((heights[copy, edges[edge, 0]] > 0)[:, None], edges[edge, ::-1], edges[edge]).T
    share = heights[copy, low] / (heights[copy, low] - heights[copy, high])
    first, corner = unique_rows(np.column_stack([copy, np.where(share == 0, -1 - low, edge)]))
    vertices = (points[copy, low] + share[:, None] * (points[copy, high] - points[copy, low]))[first, :3]
    owner = copy[first]

    # Each facet gives a polygon: the corners on its edges, sorted about its normal.
    holds = np.zeros((len(cell.vertices), len(cell.faces)), bool)
    for index, face in enumerate(cell.faces):
        holds[list(face), index] = True
    crossing, facet = np.nonzero((holds[edges[:, 0]] & holds[edges[:, 1]])[edge])
    rows = np.column_stack([copy[crossing], facet, corner[crossing]])
    rows = rows[unique_rows(rows)[0]]
    rows = rows[np.bincount(labels := unique_rows(rows[:, :2])[1])[labels] >= 3]
    rows = rows[np.bincount(rows[unique_rows(rows[:, :2])[0], 0], minlength=1)[rows[:, 0]] >= 4]
    starts, polygon = unique_rows(rows[:, :2])
    centre = np.array(cell.point, float) @ cell.group.lattice
    outward = transformed(cell.group.matrices([g.row for g in cell.pairings]), centre[None])[:, 0] - centre
    normals = np.einsum("pij,pj->pi", matrices[rows[:, 0], :3, :4], outward[rows[:, 1]])
    spokes = vertices[rows[:, 2]] - means_by(polygon, vertices[rows[:, 2]])[polygon]
    across = np.cross(normals / lengths(normals)[:, None], spokes[starts][polygon])
    corners = rows[np.lexsort((np.arctan2(dots(spokes, across), dots(spokes, spokes[starts][polygon])), polygon)), 2]

    vertices += gap * (means_by(owner, vertices)[owner] - vertices)
    used, corners = np.unique(corners, return_inverse=True)
    kept, piece = np.unique(rows[starts, 0], return_inverse=True)
    listed = corners.tolist()
    polygons = [
        listed[start:end] for start, end in zip(starts.tolist(), [*starts[1:].tolist(), len(listed)], strict=False)
    ]
    return Slice(vertices[used], polygons, piece, elements[kept])


def _crossing_copies(cell: Cell, offset: float, pieces: int) -> Ints:
    """The elements whose copies reach the hyperplane and stand within a ball about the fourth axis."""
    group, cosets = cell.group, coset_rows(cell.group)
    images = transformed(group.matrices(cosets), cell.vertices)
    middles, low, high = images.mean(axis=1), images[..., 3].min(axis=1), images[..., 3].max(axis=1)
    radius = (pieces * cell.volume / (high - low).mean() * 3 / (4 * math.pi)) ** (1 / 3)
    basis = group.short_basis @ group.lattice
    back = np.linalg.inv(basis)
    reach = radius * np.linalg.norm(back[:3], axis=0) + (high - low).max() * abs(back[3])
    wanted = (np.array([0, 0, 0, offset]) - middles) @ back
    first, last = np.ceil(wanted - reach).astype(np.int64), np.floor(wanted + reach).astype(np.int64)
    counts = np.prod(last - first + 1, axis=1)
    require_room(int(counts.sum()))
    coset, _ = expand(counts)
    steps = np.concatenate([integer_box(start, end) for start, end in zip(first, last, strict=True)])
    moves = steps @ basis
    keep = (lengths((middles[coset] + moves)[:, :3]) <= radius) & (low[coset] + moves[:, 3] <= offset + 1e-6 * radius)
    keep &= high[coset] + moves[:, 3] > offset
    rows = np.column_stack([coset, steps @ group.short_basis])[keep]
    return distinct_copies(group, cell.stabiliser, rows)
