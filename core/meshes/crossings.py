"""Where a closed surface passes through itself or folds flat onto itself."""

import numpy as np

from ..arrays import Bools, Floats, Ints, dots, lengths
from .boxes import BoxTree
from .mesh import Mesh
from .triangles import Triangles, beyond_an_edge
from .winding import winding_numbers

_PARALLEL = 1e-3
"""The sine of the angle under which two triangles count as lying in one plane."""

_PROBES = np.exp(2j * np.pi * (np.arange(24) + 0.37) / 24)


def crossing_triangles(mesh: Mesh, tolerance: float) -> Ints:
    """The triangles that pierce or lie on another by more than the tolerance. Touching along a line is no fault."""
    corners = mesh.corners - mesh.corners[0, 0]
    triangles = Triangles(corners)
    margin = tolerance / 4
    solid = triangles.widths > margin
    faulty = np.zeros(len(corners), bool)
    for first, second in BoxTree.around(corners, margin).pairs():
        first, second = first[keep := solid[first] & solid[second]], second[keep]
        on_first = triangles.measure(first, corners[second])
        keep = _reaches(on_first, margin)
        first, second, on_first = first[keep], second[keep], on_first[..., keep]
        on_second = triangles.measure(second, corners[first])
        keep = _reaches(on_second, margin)
        first, second, on_first, on_second = first[keep], second[keep], on_first[..., keep], on_second[..., keep]
        if len(first):
            bad = _faulty_pairs(mesh, triangles, first, second, on_first, on_second, tolerance)
            faulty[first[bad]] = faulty[second[bad]] = True
    return np.flatnonzero(faulty)


def _reaches(measures: Floats, margin: float) -> Bools:
    """Whether the measured triangle may meet the other in more than a point of its rim."""
    heights = measures[0]
    above, below = (heights > margin).sum(axis=0), (heights < -margin).sum(axis=0)
    one_sided = (above + below >= 2) & (above * below == 0)
    on_plane = above + below == 1  # One edge lies in the plane, perhaps along the other's edge.
    return ~one_sided & ~beyond_an_edge(measures, np.where(on_plane, -margin, margin))


def _faulty_pairs(
    mesh: Mesh, triangles: Triangles, first: Ints, second: Ints, on_first: Floats, on_second: Floats, tolerance: float
) -> Bools:
    margin = tolerance / 4
    line = np.cross(triangles.normals[first], triangles.normals[second])
    sine = lengths(line)
    flat = (sine < _PARALLEL) & (np.minimum(abs(on_first[0]).max(axis=0), abs(on_second[0]).max(axis=0)) <= tolerance)
    bad = flat & ~beyond_an_edge(on_first, tolerance) & ~beyond_an_edge(on_second, tolerance)

    shared = (mesh.faces[first][:, :, None] == mesh.faces[second][:, None]).sum(axis=(1, 2))
    rest = np.flatnonzero(~flat & (shared < 2) & (sine > 0))
    line = line[rest] / sine[rest, None]
    heights = [np.where(abs(h) <= margin, 0, h)[:, rest].T for h in (on_second[0], on_first[0])]
    chords = [_chord(triangles.corners[t[rest]], h, line) for t, h in zip((first, second), heights, strict=True)]
    start, end = np.maximum(chords[0][0], chords[1][0]), np.minimum(chords[0][1], chords[1][1])
    meet = end > start + tolerance
    pierce = meet & np.all([(h.min(axis=1) < 0) & (h.max(axis=1) > 0) for h in heights], axis=0)
    bad[rest[pierce]] = True

    # A crossing can run exactly along an edge. The winding numbers around that edge tell it from a touch.
    touch = np.flatnonzero(meet & ~pierce)
    if len(touch):
        along, across = line[touch], triangles.normals[first[rest[touch]]]
        point = chords[0][2][touch]
        middle = point + along * ((start[touch] + end[touch]) / 2 - dots(point, along))[:, None]
        ring = _PROBES.real[:, None, None] * across + _PROBES.imag[:, None, None] * np.cross(along, across)
        windings = winding_numbers(triangles.corners, (middle + 4 * tolerance * ring).reshape(-1, 3))
        bad[rest[touch]] = np.ptp(windings.reshape(len(_PROBES), -1), axis=0) > 1
    return bad


def _chord(corners: Floats, heights: Floats, line: Floats) -> tuple[Floats, Floats, Floats]:
    """Where each triangle meets the plane that `heights` are over: both ends along the line, and one point."""
    following = np.roll(heights, -1, axis=1)
    cut = heights * following < 0
    share = np.where(cut, heights / np.where(cut, heights - following, 1), 0)
    points = corners + share[..., None] * (np.roll(corners, -1, axis=1) - corners)
    valid = cut | (heights == 0)
    along = dots(points, line[:, None])
    point = points[np.arange(len(points)), valid.argmax(axis=1)]
    return np.where(valid, along, np.inf).min(axis=1), np.where(valid, along, -np.inf).max(axis=1), point
