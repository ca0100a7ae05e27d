"""Save anything, in the format that the suffix names."""

from pathlib import Path

import numpy as np

from ..assemblies.colours import colouring
from ..assemblies.palettes import DEFAULT_PALETTE
from ..blocks.outlines import flat_tile
from ..errors import FileError
from ..meshes.mesh import Mesh
from ..progress import Progress, silent
from ..text import PathLike
from .design import Shape, as_design, design_text
from .mesh_files import MESH_SUFFIXES, mesh_file
from .writing import require_writable, write_whole


def require_output(path: PathLike) -> str:
    """The suffix of a path that `save` can write."""
    require_writable(path)
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", *MESH_SUFFIXES):
        raise FileError(f"Cannot tell the format of {path}. End its name in .json or {', '.join(MESH_SUFFIXES)}.")
    return suffix


def save(
    shape: Shape | Mesh,
    path: PathLike,
    progress: Progress = silent,
    flat: bool = False,
    *,
    colour: str = "neighbours",
    palette: str = DEFAULT_PALETTE,
) -> None:
    """Write a design file (`.json`) or a mesh (`.obj`, `.stl`, `.ply`, `.glb`, `.gltf`).

    A mesh file holds every copy, in the user's space; with `flat`, a plane group's have no thickness. PLY and glTF
    show the copies in a palette's colours, by "neighbours", "coset", "handedness", "shell" or "height".
    If writing fails, an old file of that name stays whole.
    """
    suffix = require_output(path)
    if isinstance(shape, Mesh):
        if suffix == ".json":
            raise FileError(f"A plain mesh is no design. End the name in one of {', '.join(MESH_SUFFIXES)}.")
        write_whole(path, mesh_file(suffix, shape, np.eye(4)[None], None, progress))
        return
    design = as_design(shape)
    if suffix == ".json":
        if flat:
            raise FileError("A design file keeps the slab. Write a flat tile as a mesh, such as .obj.")
        write_whole(path, [design_text(design).encode()])
        return
    placements, colours = design.transform[None], None
    if design.assembly:
        indices, shades = colouring(design.assembly, colour, palette)
        placements, colours = design.assembly.placements, shades[indices]
    write_whole(
        path, mesh_file(suffix, flat_tile(design.block) if flat else design.block.mesh, placements, colours, progress)
    )
