"""Find, from geometry alone, which neighbour lies on each part of a block's surface."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, expand, lengths, transformed
from ..groups.group import Group
from ..groups.nearby import nearby_elements
from ..meshes.boxes import triangle_bounds
from ..meshes.mesh import Mesh
from ..meshes.overlaps import overlaps
from ..meshes.triangles import Triangles

_SORT_DIRECTION = np.array([0.5377, 0.6931, 0.4801])
"""A unit vector that no symmetric mesh lines up across."""

_BATCH = 200_000
"""Moved triangles held at once."""


@dataclass(frozen=True)
class Pairing:
    unpaired: Ints
    """The triangles that neighbours do not cover exactly once."""
    neighbours: Ints
    """The elements whose copies share some area with the block."""


def find_pairing(group: Group, mesh: Mesh, tolerance: float) -> Pairing:
    """Whole triangles that match are set aside first; the rest are clipped against each other."""
    points = mesh.vertices[np.unique(mesh.faces)]
    elements = nearby_elements(group, points, points, tolerance)
    origin = points.mean(axis=0)
    matrices = group.matrices(elements)
    matrices[:, :3, 3] += matrices[:, :3, :3] @ origin - origin
    corners = mesh.corners - origin

    matched, shared = _match_whole(corners, mesh.areas, matrices, tolerance)
    rest = np.flatnonzero(~matched)
    faulty = np.zeros(len(rest), bool)
    if len(rest):
        own = Triangles(corners[rest])
        facing, along = np.zeros((2, len(rest)))
        step = max(1, _BATCH // len(rest))
        for start in range(0, len(matrices), step):
            moved, owner = _moved_nearby(own.corners, matrices[start : start + step], tolerance)
            for mine, theirs, areas in overlaps(own, Triangles(moved), tolerance) if len(moved) else ():
                np.add.at(facing, mine, np.maximum(areas, 0))
                np.add.at(along, mine, np.maximum(-areas, 0))
                np.add.at(shared, start + owner[theirs], np.maximum(areas, 0))
        # Two neighbours on one spot would face the same way there. Without such a spot, the right area is a full cover.
        faulty = np.maximum(abs(facing - own.areas), along) > tolerance * own.perimeters
    return Pairing(rest[faulty], elements[shared > 0.01 * tolerance * np.sqrt(mesh.areas.sum())])


def _match_whole(corners: Floats, areas: Floats, matrices: Floats, tolerance: float) -> tuple[Bools, Floats]:
    """Which triangles pair off face to face with exactly one other, and the area that each matrix so pairs."""
    centres = corners.mean(axis=1)
    order = np.argsort(centres @ _SORT_DIRECTION)
    keys = centres[order] @ _SORT_DIRECTION
    low, high = centres.min(axis=0) - tolerance, centres.max(axis=0) + tolerance
    found = [np.empty((3, 0), np.int64)]
    step = max(1, _BATCH // len(corners))
    for start in range(0, len(matrices), step):
        moved = transformed(matrices[start : start + step], centres)
        owner, source = np.nonzero(_between(moved, moved, low, high))
        moved = moved[owner, source]
        first = np.searchsorted(keys, moved @ _SORT_DIRECTION - tolerance)
        query, offset = expand(np.searchsorted(keys, moved @ _SORT_DIRECTION + tolerance) - first)
        target = order[first[query] + offset]
        close = lengths(moved[query] - centres[target]) <= tolerance
        found.append(np.stack([start + owner[query[close]], source[query[close]], target[close]]))
    owner, source, target = np.concatenate(found, axis=1)
    reverse = _outward(transformed(matrices[owner], corners[source]), matrices, owner)[:, ::-1]
    gaps = [lengths(np.roll(reverse, turn, axis=1) - corners[target]).max(axis=1) for turn in range(3)]
    same = np.min(gaps, axis=0) <= tolerance
    owner, source, target = owner[same], source[same], target[same]
    once = (np.bincount(source, minlength=len(corners)) == 1) & (np.bincount(target, minlength=len(corners)) == 1)
    good = once[source] & once[target]
    matched = np.zeros(len(corners), bool)
    matched[target[good]] = True
    return matched, np.bincount(owner[good], areas[target[good]], minlength=len(matrices)).astype(float)


def _moved_nearby(corners: Floats, matrices: Floats, tolerance: float) -> tuple[Floats, Ints]:
    """The triangles under each matrix that reach the bounds of the unmoved ones, and the matrix of each."""
    moved = transformed(matrices, corners.reshape(-1, 3)).reshape(len(matrices), -1, 3, 3)
    low, high = corners.min(axis=(0, 1)) - tolerance, corners.max(axis=(0, 1)) + tolerance
    owner, source = np.nonzero(_between(*triangle_bounds(moved), low, high))
    return _outward(moved[owner, source], matrices, owner), owner


def _outward(moved: Floats, matrices: Floats, owner: Ints) -> Floats:
    """Moved triangles, with those of mirror images wound back to face outward."""
    mirrored = np.linalg.det(matrices)[owner] < 0
    moved[mirrored] = moved[mirrored, ::-1]
    return moved


def _between(own_low: Floats, own_high: Floats, low: Floats, high: Floats) -> Bools:
    return np.logical_and.reduce([(own_high[..., k] >= low[k]) & (own_low[..., k] <= high[k]) for k in range(3)])
