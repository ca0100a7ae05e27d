"""Make solids fit for a printer. Lengths are in millimetres, and warnings are added to `notes`."""

import numpy as np
from manifold3d import Manifold

from ..arrays import Floats
from ..errors import FileError
from ..meshes.bvh import copy_bounds
from ..meshes.mesh import Mesh
from ..meshes.offsets import eroded
from ..meshes.solids import offset_along_normals, to_mesh, to_solid, without_thin_components
from ..meshes.topology import split_components
from ..meshes.union import union_of_copies
from ..meshes.weld_safety import separate_close_vertices
from ..progress import Progress
from ..tolerances import MAX_MERGED_TRIANGLES, SINGLE_PRECISION

_CRUMBS_PER_CLEARANCE, _CRUMB_SHARE = 10, 1e-3
"""The offset leaves slivers. They are dropped if thinner than both these parts of the clearance and the block."""

_ROUNDING_MARGIN = 8
"""Vertices stay so many float32 errors apart: far below what prints, and above what a reader welds."""

_CLOSED_GAP = 0.098
"""PrusaSlicer closes a narrower gap within a layer: twice its default closing radius."""

_LAYER_HEIGHT = 0.2
"""The commonest. Where one copy lies on another, a smaller gap can fall between two layers."""


def merged_solid(mesh: Mesh, placements: Floats, slab: bool, notes: list[str], progress: Progress) -> tuple[Mesh, bool]:
    """The union of the copies at (copies, 4, 4) placements, and whether that is still a slab along z."""
    if (total := len(placements) * len(mesh.faces)) > MAX_MERGED_TRIANGLES:
        raise FileError(
            f"That is {total:,} triangles to merge, and the limit is {MAX_MERGED_TRIANGLES:,}. Use fewer copies, or "
            "export them as separate parts with no clearance."
        )
    whole = to_mesh(union_of_copies(mesh, placements, progress))
    if (count := _solid_count(whole)) > 1:
        notes.append(f"The merged copies are {count:,} separate pieces. Add copies between them to get one.")
    return whole, slab and abs(placements[0, 2, 2]) > 1 - 1e-6


def with_clearance(mesh: Mesh, clearance: float, slab: bool, notes: list[str], progress: Progress) -> Mesh:
    """Offset inward: half the clearance is taken from each of two neighbours."""
    if clearance < _min_separation(mesh.vertices):
        return mesh
    fits = clearance < np.ptp(mesh.vertices, axis=0).max()
    rest = eroded(to_solid(mesh), clearance / 2, progress, slab) if fits else Manifold()
    rest = without_thin_components(rest, min(clearance / _CRUMBS_PER_CLEARANCE, _CRUMB_SHARE * mesh.volume ** (1 / 3)))
    require_whole(_solid_count(mesh), 0 if rest.is_empty() else _solid_count(to_mesh(rest)), clearance, notes)
    return to_mesh(rest)


def require_whole(before: int, after: int, clearance: float, notes: list[str], name: str = "clearance") -> None:
    """Given the number of pieces without and with the clearance: raise if none is left, and warn if there are more."""
    advice = f"Give a larger size, or less {name}."
    if not after:
        raise FileError(f"A {name} of {clearance:g} mm leaves nothing of the block. {advice}")
    if after > before:
        notes.append(f"The {name} splits the block into {after:,} pieces. {advice}")


def fusing_notes(clearance: float, stacked: bool) -> list[str]:
    """For copies that are printed in their places. Unless they are `stacked`, they only stand side by side."""
    enough = f"give a clearance of {_LAYER_HEIGHT + 0.1:g} mm, or export them on plates."
    if not clearance:
        return [f"With no clearance, the copies fuse into one piece in a print. To keep them loose, {enough}"]
    if clearance < _CLOSED_GAP:
        cause = f"a slicer closes gaps under {_CLOSED_GAP:.1g} mm"
    elif stacked and clearance < _LAYER_HEIGHT:
        cause = f"where one lies on another, it is less than a layer of {_LAYER_HEIGHT:g} mm"
    else:
        return []
    return [f"A clearance of {clearance:g} mm lets the copies fuse in a print: {cause}. To keep them loose, {enough}"]


def weld_safe(mesh: Mesh, reach: float) -> Mesh:
    """With no two vertices that a file's digits cannot tell apart, anywhere within that reach of the origin."""
    return separate_close_vertices(mesh, max(_min_separation(mesh.vertices), 2 * SINGLE_PRECISION * reach))


def laid_out(mesh: Mesh, placements: Floats) -> tuple[Mesh, Floats]:
    """On the bed, in the positive octant, and with no two vertices that a file's digits cannot tell apart.

    The placements are (copies, 4, 4).
    """
    lows, highs = copy_bounds(mesh.vertices, placements)
    low = lows.min(axis=0)
    placements = placements.copy()
    placements[:, :3, 3] -= low
    separation = max(_min_separation(mesh.vertices), 2 * SINGLE_PRECISION * float((highs - low).max()))
    if len(placements) == 1:
        return separate_close_vertices(mesh.transformed(placements[0]), separation), np.eye(4)[None]
    # Each copy is inset, so that its vertices stay apart from its neighbours' too.
    inset = offset_along_normals(to_solid(separate_close_vertices(mesh, 4 * separation)), -2 * separation)
    return separate_close_vertices(to_mesh(inset), separation), placements


def _min_separation(points: Floats) -> float:
    """For a mesh with these (n, 3) vertices."""
    return _ROUNDING_MARGIN * SINGLE_PRECISION * float(np.ptp(points, axis=0).max())


def _solid_count(mesh: Mesh) -> int:
    return sum(piece.volume > 0 for piece in split_components(mesh))
