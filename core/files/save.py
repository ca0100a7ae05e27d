"""Save anything, in the format that the suffix names."""

from dataclasses import replace
from pathlib import Path

from ..assemblies.assembly import Assembly
from ..assemblies.graph_colouring import colouring
from ..assemblies.palettes import DEFAULT_PALETTE
from ..blocks.outlines import flat_tile
from ..errors import FileError
from ..meshes.attributes import AttributedMesh
from ..meshes.mesh import Mesh, YUpMesh
from ..progress import Progress, silent
from ..text import PathLike
from .atomic_write import require_format, write_together, write_whole
from .design import Design, Shape, as_design, design_text, turned
from .mesh_files import MESH_SUFFIXES, mesh_files, require_room

SAVE_SUFFIXES = (".json", *MESH_SUFFIXES)


def save(
    shape: Shape | Mesh,
    path: PathLike,
    progress: Progress = silent,
    flat: bool = False,
    *,
    colour: str | None = None,
    palette: str = DEFAULT_PALETTE,
    y_up: bool = False,
) -> None:
    """Write a design file (`.json`) or a mesh (`.obj`, `.stl`, `.ply`, `.glb`, `.gltf`).

    A mesh file holds every copy, in the user's space; with `flat`, a plane group's have no thickness. PLY and glTF
    show the copies in a palette's colours, by "neighbours", "perfect", "coset", "handedness", "shell" or "height"; by
    default by "neighbours". The design's paint lies over those, in OBJ too. If writing fails, an old file stays whole.

    `y_up` turns a mesh file so that what was z is y, as glTF viewers expect. The fill of a glTF model has y up already:
    it stays so in glTF and OBJ, and is turned to z for STL and PLY, so that Blender opens each upright.
    """
    suffix = require_format(path, SAVE_SUFFIXES)
    if isinstance(shape, Mesh):
        if suffix == ".json":
            raise FileError(f"A plain mesh is no design. End the name in one of {', '.join(MESH_SUFFIXES)}.")
        standing = turned(Design(shape), y_up and not isinstance(shape, YUpMesh))
        write_together(mesh_files(Path(path), AttributedMesh(shape), standing.transform[None], None, progress))
        return
    design = as_design(shape)
    if suffix == ".json":
        if flat:
            raise FileError("A design file keeps the slab. Write a flat tile as a mesh, such as .obj.")
        if y_up:
            raise FileError("A design file is never turned. To have y up, write a mesh, such as .glb.")
        write_whole(path, [design_text(design).encode()])
        return
    mesh = flat_tile(design.block) if flat else (design.assembly or design.block).mesh
    require_room(suffix, mesh, len(design.assembly) if design.assembly else 1)
    colours = None
    attributed = design.paint.transferred_to(mesh) if design.paint and suffix != ".stl" else AttributedMesh(mesh)
    if isinstance(design.assembly, Assembly):
        indices, shades = colouring(design.assembly, "neighbours" if colour is None else colour, palette)
        colours = shades[indices]
        if colour is not None and attributed.coverage is None:  # Such colours would hide those that are asked for.
            attributed = replace(attributed, colours=None)
    if y_up or suffix in (".stl", ".ply"):
        design = turned(design, y_up)
    placements = design.assembly.placements if design.assembly else design.transform[None]
    write_together(mesh_files(Path(path), attributed, placements, colours, progress))
