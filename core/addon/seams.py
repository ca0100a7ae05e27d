"""The edges of a block's mesh along which ink is drawn, and the copies that show each set of them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, bounds, find_rows, lengths, transformed, unique_rows
from ..assemblies.adjacency import ABSENT, canonical_elements
from ..assemblies.assembly import Assembly
from ..blocks.block import Block
from ..meshes.closest_point import ClosestPoints
from ..meshes.mesh import Mesh
from ..meshes.solids import characteristic_length
from ..meshes.topology import Edges
from ..tolerances import COINCIDENCE_TOLERANCE

_LEVEL = 1e-4
"""In block sizes. A vertex this near a slab's top lies in it, but for the rounding of float32."""

_CONTACT = 4 * COINCIDENCE_TOLERANCE
"""Over the characteristic length. Surfaces this near touch: some tolerances, since both may be off by one."""


class Seams(NamedTuple):
    edges: Ints
    """(m, 2) vertices, in the order of `edge_loops`."""
    edge_loops: Ints
    """(m,): the loop that each is in. They count from 0, and none is empty."""
    copies: Ints
    """(n,): a copy, once for each loop that it shows."""
    copy_loops: Ints
    """(n,): that loop."""


def tile_seams(mesh: Mesh, size: float, drawn: Bools) -> Seams:
    """The rim of a slab's top, or of a flat tile, on each of the copies in a (copies,) mask."""
    heights = mesh.corners[..., 2]
    top = Edges(mesh.faces[heights.min(axis=1) >= heights.min(axis=1).max() - _LEVEL * size])
    return _on_all(np.column_stack([top.starts, top.ends])[top.unbalanced], drawn)


def solid_seams(assembly: Assembly, drawn: Bools, apart: bool) -> Seams:
    """The rim of each face on which a neighbour lies, where it comes to the open air. So no line crosses a copy's bare
    surface. Copies that a pose may take `apart` have the rims of all their faces."""
    edges, touched = _face_rims(assembly.block)
    if apart:
        return _on_all(edges, drawn)
    sides = np.flatnonzero(touched.any(axis=0))
    touched = touched[:, sides]
    absent = (assembly.neighbour_table == ABSENT)[:, sides]
    outer = np.flatnonzero(drawn & absent.any(axis=1))
    adjoins = touched.T.astype(np.float32) @ touched
    copies, copy_loops = np.nonzero(~absent[outer] & (absent[outer] @ adjoins > 0))
    edge_loops, members = np.nonzero(touched.T)
    return Seams(edges[members], edge_loops, outer[copies], copy_loops)


def _on_all(edges: Ints, drawn: Bools) -> Seams:
    copies = np.flatnonzero(drawn)
    return Seams(edges, np.zeros(len(edges), np.int64), copies, np.zeros(len(copies), np.int64))


@lru_cache(maxsize=4)
def _face_rims(block: Block) -> tuple[Ints, Bools]:
    """The (m, 2) edges that lie on several of the block's neighbours, and (m, neighbours): on which."""
    sides = Edges(block.faces)
    edges = np.sort(np.column_stack([sides.starts, sides.ends]), axis=1)
    first, labels = unique_rows(edges)
    edges = edges[first]
    touched = np.zeros((len(edges), len(block.neighbours)), bool)
    if not block.is_cell and not block.stamps and (surface := block.surface):
        neighbours = find_rows(block.neighbours, canonical_elements(block, surface.elements))
        across = np.repeat(neighbours[surface.triangle_elements], 3)
        touched[labels[across >= 0], across[across >= 0]] = True
    else:
        search = ClosestPoints(block.mesh.corners)
        for side, matrix in enumerate(block.space.matrices(block.neighbours)):
            points = transformed(np.linalg.inv(matrix), block.vertices)
            candidates = np.flatnonzero(_on_surface(block.mesh, search, points)[edges].all(axis=1))
            touched[candidates, side] = _on_surface(block.mesh, search, points[edges[candidates]].mean(axis=1))
    is_rim = touched.sum(axis=1) > 1
    return edges[is_rim], touched[is_rim]


def _on_surface(mesh: Mesh, search: ClosestPoints, points: Floats) -> Bools:
    """(n,) for (n, 3) points."""
    tolerance = _CONTACT * characteristic_length(mesh)
    low, high = bounds(mesh.vertices)
    near = ((points > low - tolerance) & (points < high + tolerance)).all(axis=1)
    triangles, weights = search.to(points[near])
    near[near] = lengths(np.einsum("ij,ijk->ik", weights, mesh.corners[triangles]) - points[near]) < tolerance
    return near
