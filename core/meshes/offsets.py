"""Offset a solid inward: morphological erosion by a ball.

Where the surface is gentle, each vertex just moves in. Round the others, at creases, folds and thin walls, convex
pieces are subtracted. No move and no piece reaches over 3% beyond the distance, so no more than that can be taken. That
enough was taken is measured at the end.
"""

from itertools import compress

import numpy as np
from manifold3d import Manifold

from ..arrays import Bools, Floats, Ints, dots, expand_runs, lengths, means_by, unique_rows
from ..errors import MeshError
from ..progress import Progress
from .bvh import morton_order
from .closest_point import ClosestPoints
from .manifold_versions import with_flat_faces_merged
from .mesh import Mesh, area_vectors, moved_mesh
from .offset_pieces import FAILURE, REACH, Piece, Pieces, hull, swept_balls
from .self_intersection import self_intersecting_triangles
from .solids import to_mesh, to_solid, vertex_normals, without_thin_components
from .topology import Edges, triangles_touching, without_unused_vertices
from .triangles import Triangles

_TASK = "Making the clearance"

_MIN_FLAT_AREA = 0.002
"""The share of the surface from which a flat face is large, and moves by exactly the distance."""

_NORMAL_DECIMALS = 6
"""Triangles whose normals agree to so many decimals count as one flat face."""

_AXIS_STEPS = 16
"""Steps towards the direction that is nearest to all of a vertex's normals. More free hardly any more vertices."""

_ROUNDING = 1e-6
"""In distances: lengths that differ by less are equal."""

_DETAIL = 5e-4
"""In distances: bumps lower than this are smoothed away, which saves triangles."""

_SHORTFALL = 2e-3
"""In distances: a point that is nearer to the surface by more was left by a fault, and not by the smoothing."""

_BURIED = 0.95
"""In distances: what is this near to the surface is well apart from what is left."""

_CRUMB = 1e-3
"""In distances: a component that is thinner is the Booleans' debris."""

_NO_WIDTH = 1e-11
"""A triangle that is narrower than this share of the largest coordinate has no normal to speak of."""

_LID_MARGIN = 3e-4
"""A triangle within this share of a slab's height from its top or bottom belongs to it. Merging leaves such steps."""

_PIECES_PROGRESS = 0.9
"""The part of the progress bar that uniting the pieces takes."""


def eroded(solid: Manifold, distance: float, progress: Progress, slab: bool = False) -> Manifold:
    """Without all that is within the distance of its surface, and up to 3% more. A slab keeps its top and bottom."""
    progress(_TASK, 0)
    bottom, top = solid.bounding_box()[2::3]
    if slab:
        solid = to_solid(_heightened(to_mesh(solid), 2 * distance))
    mesh = to_mesh(with_flat_faces_merged(solid))
    triangles, closest = Triangles(mesh.corners), ClosestPoints(mesh.corners)
    is_flat, flat_normals = _large_flat_faces(triangles)
    moved, places = _moves(mesh, triangles.normals, is_flat, distance, closest)
    heights = mesh.corners[..., 2]
    is_lid = (heights.min(axis=1) > top + distance) | (heights.max(axis=1) < bottom - distance)  # They are cut off.
    candidates = Pieces(mesh, distance, moved, places).around(~moved[mesh.faces].all(axis=1) & ~is_lid)
    pieces = _unburied(candidates, distance, closest)
    swept = (triangles.widths < _NO_WIDTH * abs(mesh.vertices).max()) & ~is_lid
    pieces += swept_balls(mesh.corners[swept], distance, flat_normals)
    rest = to_solid(moved_mesh(mesh, places)) - _union(pieces, progress)
    if slab:
        rest = rest.trim_by_plane((0, 0, 1), bottom).trim_by_plane((0, 0, -1), -top)
    while True:  # Each round sweeps more triangles. One is enough, unless the mesh crosses itself.
        progress(_TASK, _PIECES_PROGRESS)
        rest = without_thin_components(with_flat_faces_merged(rest).simplify(_DETAIL * distance), _CRUMB * distance)
        rest, missed = _measured(rest, distance, closest)
        if not len(missed):
            return rest
        if swept[missed].all():
            raise MeshError(FAILURE)
        swept[missed] = True
        pieces = swept_balls(mesh.corners[missed], distance, flat_normals)
        rest -= _union(pieces, lambda task, _: progress(task, _PIECES_PROGRESS))


def _large_flat_faces(triangles: Triangles) -> tuple[Bools, Floats]:
    """The (n,) mask of the triangles that belong to one, and their (m, 3) distinct normals."""
    first, face = unique_rows(np.round(triangles.normals, _NORMAL_DECIMALS))
    is_large = np.bincount(face, triangles.areas) > _MIN_FLAT_AREA * triangles.areas.sum()
    return is_large[face], triangles.normals[first[is_large]]


def _heightened(mesh: Mesh, extra: float) -> Mesh:
    """A slab with its top and bottom moved out on upright walls. From inside, those are no nearer than the rim is."""
    margin = _LID_MARGIN * np.ptp(mesh.vertices[:, 2])
    for sign in (1, -1):
        heights = sign * mesh.vertices[:, 2]
        is_lid = (heights[mesh.faces] > heights.max() - margin).all(axis=1)
        if not is_lid.any():
            continue
        edges, count = Edges(mesh.faces[is_lid]), len(mesh.vertices)
        starts, ends = edges.starts[edges.unbalanced], edges.ends[edges.unbalanced]
        walls = np.r_[np.c_[starts, ends, ends + count], np.c_[starts, ends + count, starts + count]]
        vertices = np.r_[mesh.vertices, mesh.vertices + np.array((0, 0, sign * extra))]
        mesh = without_unused_vertices(Mesh(vertices, np.r_[mesh.faces + count * is_lid[:, None], walls]))
    return mesh


def _moves(
    mesh: Mesh, normals: Floats, is_flat: Bools, distance: float, closest: ClosestPoints
) -> tuple[Bools, Floats]:
    """The (vertices,) mask of those that can just move in, and the (vertices, 3) places of all once they have.

    A move takes each triangle round the vertex in by the distance at least, and by just that if the (n,) mask says that
    it is flat. It ends no nearer to any other triangle, turns none over, and makes none cross.
    """
    faces = mesh.faces
    axes, cosines = _cone_axes(mesh, normals)
    moved = cosines * REACH >= 1
    steps = axes / np.maximum(cosines, 1 / REACH)[:, None]
    moved[faces[is_flat[:, None] & (dots(steps[faces], normals[:, None]) > 1 + _ROUNDING)]] = False
    targets = mesh.vertices - distance * steps
    moved[moved] = lengths(closest.offsets(targets[moved])[1]) > (1 - _ROUNDING) * distance
    moved[faces[moved[faces].all(axis=1) & (dots(area_vectors(targets[faces]), normals) <= 0)]] = False
    rings = 0
    while True:  # Each round holds more vertices back, and more rings round them than the last.
        moved = np.bincount(faces[moved[faces].all(axis=1)].ravel(), minlength=len(moved)) > 0
        places = np.where(moved[:, None], targets, mesh.vertices)
        if not moved.any():
            return moved, places
        held = faces[self_intersecting_triangles(moved_mesh(mesh, places), _ROUNDING * distance)]
        if not moved[held].any():
            return moved, places
        for _ in range(rings):
            held = faces[triangles_touching(faces, np.bincount(held.ravel(), minlength=len(moved)) > 0)]
        moved[held] = False
        rings += 1


def _cone_axes(mesh: Mesh, normals: Floats) -> tuple[Floats, Floats]:
    """A narrow cone round each vertex's share of the (n, 3) triangles' normals: the (vertices, 3) axes and the
    (vertices,) cosines of their half angles. An axis that is too wide steps towards its furthest normal."""
    order = np.argsort(mesh.faces.ravel(), kind="stable")
    vertices, normals = mesh.faces.ravel()[order], normals[order // 3]
    axes = vertex_normals(mesh)
    cosines = np.ones(len(axes))
    for step in range(_AXIS_STEPS + 1):
        each = dots(axes[vertices], normals)
        starts = np.flatnonzero(np.diff(vertices, prepend=-1))
        cosines[vertices[starts]] = np.minimum.reduceat(each, starts)
        wide = cosines[vertices] * REACH < 1
        if step == _AXIS_STEPS or not wide.any():
            break
        vertices, normals, each = vertices[wide], normals[wide], each[wide]
        furthest = each == cosines[vertices]
        turned = (step + 3) * axes[vertices[furthest]] + normals[furthest]
        axes[vertices[furthest]] = turned / np.maximum(lengths(turned), 1e-300)[:, None]
    return axes, cosines


def _unburied(pieces: list[Piece], distance: float, closest: ClosestPoints) -> list[Floats]:
    """The (k, 3) points of each piece, unless its whole front is well within the distance of one point of the surface.
    Such pieces would cross in great numbers, and the others cut loose what they would take."""
    if not pieces:
        return []
    run = expand_runs(np.array([len(piece.front) for piece in pieces]))[0]
    fronts = np.concatenate([piece.front for piece in pieces])
    middles = means_by(run, fronts)
    nearest = middles + closest.offsets(middles)[1]
    is_exposed = np.bincount(run, lengths(fronts - nearest[run]) > _BURIED * distance) > 0
    return [np.concatenate(piece) for piece in compress(pieces, is_exposed)]


def _measured(rest: Manifold, distance: float, closest: ClosestPoints) -> tuple[Manifold, Ints]:
    """Without the components that are wholly too near the surface; and the (k,) triangles of that to which a vertex or
    a centroid of the others is too near."""
    if rest.is_empty():
        return rest, np.empty(0, np.int64)
    mesh = to_mesh(rest)
    nearest, offsets = closest.offsets(np.r_[mesh.vertices, mesh.corners.mean(axis=1)])
    probes = np.c_[mesh.faces, len(mesh.vertices) + np.arange(len(mesh.faces))]
    is_near = (lengths(offsets) < (1 - _SHORTFALL) * distance)[probes]
    components = Edges(mesh.faces).components()
    kept = (np.bincount(components, ~is_near.all(axis=1)) > 0)[components]
    if not kept.all():
        rest = to_solid(Mesh(mesh.vertices, mesh.faces[kept])) if kept.any() else Manifold()
    return rest, np.unique(nearest[probes[is_near & kept[:, None]]])


def _union(pieces: list[Floats], progress: Progress) -> Manifold:
    """Of the hulls of (k, 3) points, merged two at a time in Morton order."""
    if not pieces:
        return Manifold()
    order = morton_order(np.array([points.mean(axis=0) for points in pieces]))

    def united(start: int, stop: int) -> Manifold:
        if stop - start == 1:
            progress(_TASK, _PIECES_PROGRESS * start / len(pieces))
            return hull(pieces[order[start]])
        middle = (start + stop) // 2
        both = united(start, middle) + united(middle, stop)
        both.num_tri()  # Booleans are lazy.
        return both

    return united(0, len(pieces))
