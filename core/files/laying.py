"""Lay a solid on the side that needs the least support. Lengths are in millimetres."""

import numpy as np
from manifold3d import CrossSection, JoinType, Manifold

from ..arrays import Floats, dots, lengths, sums_by, transformed, unique_rows
from ..meshes.bvh import copy_bounds
from ..meshes.mesh import Mesh, area_vectors
from ..meshes.ray_grid import cast_rays
from ..meshes.solids import characteristic_length, to_mesh, to_solid
from ..meshes.triangles import Triangles
from ..progress import Progress
from .plates import turns_onto_edges

_DOWN = np.array([0.0, 0, -1])

_FIRST_SLICE = 0.1
"""The height at which a slicer cuts a common first layer, of 0.2 mm."""

_LINE_WIDTH = 0.45
"""Of a common nozzle. A slicer refuses a solid whose first layer has no room for a line."""

_OVERHANG_COSINE = np.cos(np.radians(44.9))
"""A surface that looks down more nearly than this needs support. The usual 45 degrees themselves do not."""

_SIDES = 48
"""So many of the convex hull's largest sides are tried, and as many of those on which the solid balances."""

_NORMAL_DECIMALS = 4
"""Triangles of the hull whose normals agree to so many decimals are one side."""

_RAYS = 96
"""Across the solid's diagonal, in the grid that measures the support."""

_INTERFACE = 0.05
"""In sides of the cube of the solid's volume: the height of support that its dense top, and the scar, count for."""

_TIE = 0.01
"""Supports that differ by less than this share of the solid's volume are as good as each other."""

_FIRM_FOOT = 0.1
"""In faces of the cube of the solid's volume: a first layer so large sticks to the bed, wherever the weight is."""

_OWN_FOOT = 0.2
"""A solid that needs no more support as it stands is not turned, if its foot is this share of the best one."""

_LOWEST_COPIES = 50
"""Of an assembly: those in which a foot is looked for."""


def laid_down(mesh: Mesh, slab: bool, progress: Progress) -> Mesh:
    """Turned onto its best side, or as it is if no side is better. A slab is at most turned over."""
    downs, balanced = (np.array([_DOWN, -_DOWN]), np.ones(2, bool)) if slab else _sides(mesh)
    solid, unit = to_solid(mesh), mesh.volume ** (1 / 3)
    turns = [_turn_down(down) for down in downs]
    supports, feet = np.zeros((2, len(turns)))
    for index, turn in enumerate(turns):
        progress("Laying it down", index / len(turns))
        supports[index] = _support(mesh, turn, _INTERFACE * unit)
        feet[index] = _foot(solid, turn, float((mesh.vertices @ turn[2, :3]).min()))
    stands = (feet > 0) & (balanced | (feet > _FIRM_FOOT * unit**2))
    usable = next(choice for choice in (stands, feet > 0, balanced, feet >= 0) if choice.any())
    good = usable & (supports <= supports[usable].min() + _TIE * mesh.volume)
    best = max(np.flatnonzero(good), key=lambda index: (feet[index], -supports[index]))
    if good[0] and feet[0] >= _OWN_FOOT * feet[best]:
        return mesh
    if slab:
        return mesh.transformed(turns[best])
    mesh = mesh.transformed(turns[best])
    spins, rectangles = turns_onto_edges(mesh.vertices[:, :2])
    return mesh.transformed(spins[rectangles.prod(axis=1).argmin()])


def stands_on_a_point(mesh: Mesh, placements: Floats) -> bool:
    """Whether a slicer finds no line to print at the bottom of the copies at (copies, 4, 4) placements.

    A solid that is too thin for a line anywhere has another fault, and does not count.
    """
    if characteristic_length(mesh) < 2 * _LINE_WIDTH:
        return False
    bottoms = copy_bounds(mesh.vertices, placements)[0][:, 2]
    solid = to_solid(mesh)
    return not any(_foot(solid, placements[copy], bottoms.min()) for copy in np.argsort(bottoms)[:_LOWEST_COPIES])


def _sides(mesh: Mesh) -> tuple[Floats, Floats]:
    """The (n, 3) outward normals of the sides to try, and whether the centre of mass is over each, (n,).

    The first looks straight down, whether there is a side or not.
    """
    hull = to_mesh(Manifold.hull_points(np.array(mesh.vertices)))
    vectors = area_vectors(hull.corners)[hull.areas > 0]
    first, side = unique_rows(np.round(vectors / lengths(vectors)[:, None], _NORMAL_DECIMALS) + 0.0)
    vectors = sums_by(side, vectors)
    order = np.argsort(-lengths(vectors), kind="stable")
    normals = (vectors / lengths(vectors)[:, None])[order]
    depths = dots(hull.corners[hull.areas > 0][first[order], 0] - mesh.centre, normals)
    slack = 10.0**-_NORMAL_DECIMALS * depths.max()

    def balances(down: Floats, depth: float) -> bool:
        """The plumb line from the centre reaches the bed before it leaves the hull."""
        return bool((depth * dots(normals, down) <= depths + slack).all())

    chosen = [(_DOWN, balances(_DOWN, mesh.centre[2] - mesh.vertices[:, 2].min()))]
    for rank, (normal, depth) in enumerate(zip(normals, depths, strict=True)):
        if (balanced := balances(normal, depth)) or rank < _SIDES:
            chosen.append((normal, balanced))
        if len(chosen) > 2 * _SIDES:
            break
    return np.array([down for down, _ in chosen]), np.array([balanced for _, balanced in chosen])


def _turn_down(direction: Floats) -> Floats:
    """A 4x4 rotation that takes a (3,) unit vector straight down."""
    axis = np.eye(3)[abs(direction).argmin()]
    across = axis - (axis @ direction) * direction
    across /= lengths(across)
    turn = np.eye(4)
    turn[:3, :3] = across, np.cross(-direction, across), -direction
    return turn


def _support(mesh: Mesh, turn: Floats, interface: float) -> float:
    """The volume under the overhangs, down to the bed or the solid, with `interface` added to its height."""
    points = transformed(turn, mesh.vertices)
    step = float(lengths(np.ptp(mesh.vertices, axis=0))) / _RAYS
    corners = ((points - points.min(axis=0)) / step + (0.5, 0.5, 0))[mesh.faces]
    hits = cast_rays(corners)
    floors = np.where(np.diff(hits.rays, prepend=-1) == 0, np.roll(hits.heights, 1), 0)
    drops = (hits.heights - floors) * step
    overhangs = (Triangles(corners[hits.triangles]).normals[:, 2] < -_OVERHANG_COSINE) & (drops > _FIRST_SLICE)
    return float((drops[overhangs] + interface).sum()) * step**2


def _foot(solid: Manifold, matrix: Floats, bed: float) -> float:
    """The area that the middle of a line can reach in the first layer, under a 4x4 matrix and on a bed so high."""
    section: CrossSection = solid.transform(matrix[:3]).slice(bed + _FIRST_SLICE)
    return float(section.offset(-_LINE_WIDTH / 2, JoinType.Miter).area())
