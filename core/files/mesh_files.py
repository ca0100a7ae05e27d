"""Write mesh files by their suffix."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..arrays import Floats, transformed
from ..errors import FileError
from ..meshes.attributes import AttributedMesh
from ..meshes.mesh import Mesh
from ..progress import Progress
from ..tolerances import MAX_WRITTEN_TRIANGLES, SINGLE_PRECISION
from .coats import Coats, refined_for_image
from .gltf import gltf_chunks
from .obj import obj_chunks, obj_companions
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


def mesh_files(
    file: Path, paint: AttributedMesh, placements: Floats, colours: Floats | None, progress: Progress
) -> dict[Path, Iterable[bytes]]:
    """A file of the mesh at each of (copies, 4, 4) placements, and those that it names.

    PLY and glTF keep the (copies, 3) linear `colours`. They and OBJ show the paint over those. OBJ and glTF keep UVs.
    """
    mesh, suffix = paint.mesh, file.suffix.lower()
    first = transformed(placements[0], mesh.corners.reshape(-1, 3))
    if suffix != ".obj" and abs(first).max() * SINGLE_PRECISION > _MAX_ROUNDING * np.ptp(first, axis=0).max():
        raise FileError(f"This is too far from the origin for the few digits of {suffix}. Write .obj or .json.")
    require_room(suffix, mesh, len(placements))
    if suffix == ".stl":
        return {file: stl_chunks(mesh, placements, progress)}
    coats = Coats(refined_for_image(paint, len(placements)) if suffix == ".ply" else paint, colours, len(placements))
    if suffix == ".obj":
        return {file: obj_chunks(mesh, placements, progress, coats, file), **obj_companions(file, coats)}
    if suffix == ".ply":
        return {file: ply_chunks(coats, placements, progress)}
    return {file: gltf_chunks(coats, placements, suffix == ".glb", progress)}
