"""Write mesh files by their suffix."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, transformed
from ..errors import FileError
from ..meshes.attributes import AttributedMesh
from ..meshes.mesh import Mesh
from ..progress import Progress
from ..tolerances import MAX_WRITTEN_TRIANGLES, SINGLE_PRECISION
from .gltf import gltf_chunks
from .obj import obj_chunks
from .ply import ply_chunks
from .stl import stl_chunks

GLTF_SUFFIXES = (".glb", ".gltf")
MESH_SUFFIXES = (".obj", ".stl", ".ply", *GLTF_SUFFIXES)

_MAX_ROUNDING = 0.01
"""A file of float32 is refused if rounding could move a vertex by more than this share of the block."""


def require_room(suffix: str, mesh: Mesh, copies: int) -> None:
    """Raise if the format stores every copy in full, and they are too many."""
    if suffix not in GLTF_SUFFIXES and (total := copies * len(mesh.faces)) > MAX_WRITTEN_TRIANGLES:
        raise FileError(
            f"That is {total:,} triangles, and the limit for {suffix} is {MAX_WRITTEN_TRIANGLES:,}. "
            "Write .glb, which stores the block once."
        )


def mesh_file(
    suffix: str,
    mesh: Mesh,
    placements: Floats,
    colours: Floats | None,
    progress: Progress,
    attributed: AttributedMesh | None = None,
) -> Iterable[bytes]:
    """A file of the mesh at each of (copies, 4, 4) placements. PLY and glTF keep the (copies, 3) linear `colours`.

    They also keep an attributed mesh's own colours, as does OBJ. OBJ and glTF keep its UVs.
    """
    attributed = attributed or AttributedMesh(mesh)
    first = transformed(placements[0], mesh.corners.reshape(-1, 3))
    if suffix != ".obj" and abs(first).max() * SINGLE_PRECISION > _MAX_ROUNDING * np.ptp(first, axis=0).max():
        raise FileError(f"This is too far from the origin for the few digits of {suffix}. Write .obj or .json.")
    if suffix in GLTF_SUFFIXES:
        return gltf_chunks(attributed, placements, colours, suffix == ".glb", progress)
    require_room(suffix, mesh, len(placements))
    if suffix == ".obj":
        return obj_chunks(mesh, placements, progress, attributed)
    if suffix == ".stl":
        return stl_chunks(mesh, placements, progress)
    return ply_chunks(mesh, placements, colours, attributed.vertex_colours, progress)
