"""Choose the copies that are held fixed."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Bools, Floats, integer_box, lengths
from ..assemblies import adjacency
from ..assemblies.assembly import Assembly, centres, read_frame
from ..assemblies.placed import AnyAssembly, up_axis
from ..errors import AssemblyError
from ..meshes.bvh import copy_bounds
from ..numbers import quoted
from ..progress import Progress, silent
from .contacts import find_contacts

FRAMES = ("ground", "rim", "shell")

Frame = str | Iterable[int] | None
"""One of `FRAMES`, or copies by number. None is the assembly's own."""

_ON_GROUND = 0.1
"""A copy stands on the ground if it comes this near, in sides of a cube of its volume."""

_OPEN_ANGLE = np.radians(100)
"""Without a group, a copy is in the rim if it has nothing beside it over this angle."""

_MAX_MILLER_INDEX, _MIN_NORMAL_COSINE = 4, 0.9
"""A layer's normal is sought among the lattice planes with low indices, within about 25 degrees of what PCA gives."""

_MIN_SIDEWAYS = 0.05
"""In radii of the block. A neighbour that is nearer in the layer's plane lies above or below, in no clear direction."""

_FULL_COVER = 0.999
"""The share of a copy's area that counts as all of it, since contacts are found only to a tolerance."""


def choose_frame(assembly: AnyAssembly, frame: Frame, progress: Progress = silent) -> tuple[int, ...]:
    """The numbers of the copies on the "ground" (the lowest), in the "rim" of a layer, or in the outer "shell"."""
    if not isinstance(frame, str):
        return assembly.frame if frame is None else read_frame(frame, len(assembly))
    if (kind := frame.strip().lower()) not in FRAMES:
        raise AssemblyError(f"There is no frame {quoted(frame)}. Use {', '.join(FRAMES)}, or the copies' numbers.")
    if kind == "ground":
        held = _ground(assembly)
    elif isinstance(assembly, Assembly):
        held = _rim(assembly) if kind == "rim" else (assembly.neighbour_table == adjacency.ABSENT).any(axis=1)
    else:
        held = _placed_rim(assembly, progress) if kind == "rim" else _placed_shell(assembly, progress)
    return tuple(np.flatnonzero(held).tolist())


def free_copies(assembly: AnyAssembly, frame: Iterable[int]) -> Bools:
    """Shape (copies,): those outside the frame."""
    return ~np.isin(np.arange(len(assembly)), list(frame))


def _ground(assembly: AnyAssembly) -> Bools:
    """Shape (copies,), as are the other masks here."""
    lows = copy_bounds(assembly.mesh.vertices[np.unique(assembly.mesh.faces)], assembly.placements)[0]
    lows = lows[:, up_axis(assembly)]
    return lows <= lows.min() + _ON_GROUND * assembly.scale * abs(assembly.mesh.volume) ** (1 / 3)


def _principal_axes(points: Floats) -> Floats:
    """Shape (3, 3): rows by PCA of (n, 3) points, from the direction in which they spread least."""
    centred = points - points.mean(axis=0)
    return np.linalg.eigh(centred.T @ centred)[1].T


def _rim(assembly: Assembly) -> Bools:
    """The copies that lack a neighbour which the layer would have if it went on."""
    block = assembly.block
    copy, side = np.nonzero(assembly.neighbour_table == adjacency.ABSENT)
    if block.thickness is not None:
        return np.isin(np.arange(len(assembly)), copy)
    points = centres(block, assembly.elements)
    normal = _layer_normal(points, block.space.lattice)
    missing = adjacency.neighbours_of(block, adjacency.canonical_elements(block, assembly.elements))[copy, side]
    missing_heights, heights = centres(block, missing) @ normal, points @ normal
    margin = 1e-6 * block.size
    beside = (missing_heights >= heights.min() - margin) & (missing_heights <= heights.max() + margin)
    # In a very thin layer all of a copy's missing neighbours may be above or below it.
    return np.isin(np.arange(len(assembly)), copy[beside]) | _placed_rim(assembly, silent)


def _layer_normal(points: Floats, lattice: Floats) -> Floats:
    """The unit (3,) vector along which (n, 3) points are thinnest: by PCA, or a plane's of the (3, 3) lattice."""
    reach = np.full(3, _MAX_MILLER_INDEX)
    normals = integer_box(-reach, reach) @ np.linalg.inv(lattice).T
    normals = np.r_[_principal_axes(points)[:1], normals[normals.any(axis=1)]]
    normals /= lengths(normals)[:, None]
    return min(normals[normals @ normals[0] > _MIN_NORMAL_COSINE], key=lambda option: np.ptp(points @ option))


def _placed_rim(assembly: AnyAssembly, progress: Progress) -> Bools:
    """The copies with a wide angle free of neighbours, seen in the layer's plane."""
    contacts = find_contacts(assembly, progress)
    projected = contacts.centres @ _principal_axes(contacts.centres)[1:].T @ (1, 1j)
    first, second = np.r_[contacts.near, contacts.near[:, ::-1]].T
    beside = abs(projected[second] - projected[first]) > _MIN_SIDEWAYS
    angles: list[list[float]] = [[] for _ in projected]
    for copy, angle in zip(first[beside], np.angle(projected[second] - projected[first])[beside], strict=True):
        angles[copy].append(angle)
    return np.array([not around or _widest_gap(around) > _OPEN_ANGLE for around in angles])


def _widest_gap(angles: list[float]) -> float:
    return float(np.diff([*sorted(angles), min(angles) + 2 * np.pi]).max())


def _placed_shell(assembly: AnyAssembly, progress: Progress) -> Bools:
    """The copies whose surface is not covered whole."""
    contacts = find_contacts(assembly, progress)
    covered = np.zeros(len(assembly))
    for joint in contacts.joints:
        np.add.at(covered, joint.pairs, joint.area * contacts.scales[joint.pairs[:, :1]] ** 2)
    return covered < _FULL_COVER * contacts.mesh.areas.sum() * contacts.scales**2
