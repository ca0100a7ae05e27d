"""From a packing to a block that has passed the check: label a grid, extract the boundary, and remesh it."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...blocks.block import Block, check
from ...errors import BlockError
from ...groups.group import Group
from ...meshes.interior import Interior
from ...meshes.mesh import Mesh
from ..search.archive import RatedPacking
from ..search.bending import bent
from ..search.objective import Rating
from ..search.packings import Packing
from ..shape.normalised import Form
from .labelling import INITIAL_REACH, Labelling
from .marching_tetrahedra import extract_boundary
from .relief import embossed_vertices
from .remeshing import moved_towards, remeshed
from .simplicial_grid import SimplicialGrid
from .skin import Skin

_COARSE_SPACING, _LIKENESS_LOSS = 0.06, 0.06
"""A grid this coarse that loses this much of the promised likeness has missed a neck, so a finer one is tried."""

_HANDLE_PENALTY = 0.002
"""What each tunnel through the block takes from its score: enough to break a near tie."""

_REFINEMENT = 0.6
"""The finer grid's share of the spacing. In space that is nearly five times the nodes."""

_SPACINGS = 1.25, 1.1, 1.4
"""Of the grid, in edge lengths, in the order tried. What fails on one grid is rarely there on another."""

_EDGE_FACTOR = 1.1
"""The target edge length over the spacing that the count of vertices implies, as for equilateral triangles."""


class Built(NamedTuple):
    group: Group
    mesh: Mesh
    """In the crystal's space, where the block has volume 1, or in the plane area 1."""
    to_form: Floats
    """Shape (4, 4), also in the plane."""
    unbent: Floats
    """Shape (vertices, 3): each one's counterpart in the form's space, before it was bent or fitted."""
    score: float


def group_of(packing: Packing) -> Group:
    return packing.symmetry.group.with_lattice(packing.lattice.tolist())


def build(form: Form, find: RatedPacking, vertices: int, bend: float, skin: Skin | None = None) -> Built | None:
    """A solid with the relief of the `skin`, or None if this packing gives none."""
    packing = find.packing
    bending = None
    drift = np.eye(4)  # The rigid part of the bend, which is taken out again when the block is laid over the shape.
    if bend:
        form, packing, bending = bent(form, packing, bend)
        drift = _rigid_fit(form.interior_points, bending.unbent(form.interior_points))
    group = group_of(packing)
    to_form = np.eye(4)
    to_form[:3, :3] = (np.linalg.inv(group.lattice) @ packing.basis).T
    to_form[:3, 3] = -packing.position @ packing.basis
    edge_length = _EDGE_FACTOR * (form.area / vertices) ** 0.5
    spacings = [factor * edge_length for factor in _SPACINGS]
    best = None
    while spacings:
        spacing = spacings.pop(0)
        try:
            labelling = Labelling(form, SimplicialGrid(packing, group.short_basis, spacing), INITIAL_REACH)
            boundary = remeshed(form, labelling.cost, extract_boundary(labelling), edge_length)
            if skin:
                sources = bending.unbent(boundary.vertices) if bending else boundary.vertices
                targets = embossed_vertices(form, skin, boundary, sources, edge_length)
                boundary = moved_towards(boundary, targets, edge_length)
            mesh = Mesh(boundary.vertices, boundary.faces)
        except BlockError:
            continue
        block = Block(group, mesh.transformed(np.linalg.inv(to_form)))
        if not (check(block) and block.surface):
            continue
        unbent = bending.unbent(mesh.vertices) if bending else mesh.vertices
        likeness, score = _achieved(form, mesh, find.rating)
        if best is None or score > best.score:
            best = Built(group, block.mesh, drift @ to_form, unbent, score)
        missed_neck = spacing > _COARSE_SPACING and likeness < find.rating.likeness - _LIKENESS_LOSS
        spacings = [_REFINEMENT * spacing] if missed_neck else []
    return best


def _rigid_fit(points: Floats, targets: Floats) -> Floats:
    """Orthogonal Procrustes (Schönemann, 1966): the (d + 1, d + 1) isometry from (n, d) points nearest to targets."""
    left, _, right = np.linalg.svd((targets - targets.mean(axis=0)).T @ points)
    matrix = np.eye(len(left) + 1)
    matrix[:-1, :-1] = left @ right
    matrix[:-1, -1] = targets.mean(axis=0) - left @ right @ points.mean(axis=0)
    return matrix


def _achieved(form: Form, mesh: Mesh, promised: Rating) -> tuple[float, float]:
    """Its likeness and its score."""
    region = Interior(mesh)
    covered, kept = (float(region.contains(points).mean()) for points in (form.interior_points, form.probes))
    euler_characteristic = len(mesh.vertices) - len(mesh.faces) // 2
    genus = 1 - euler_characteristic // 2
    rating = Rating(covered / (2 - covered), promised.misfit, kept)
    return rating.likeness, rating.score - _HANDLE_PENALTY * genus
