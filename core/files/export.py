"""Write files to print or cut, at a size in millimetres."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats, lengths
from ..assemblies.assembly import Assembly
from ..assemblies.graph_colouring import colouring
from ..assemblies.patterns import outline
from ..assemblies.placed import outward_mesh, require_similarities
from ..blocks.block import require_tiling
from ..errors import FileError
from ..meshes.mesh import Mesh
from ..meshes.solids import enclosed_solid, to_mesh, weld_if_open
from ..meshes.topology import without_unused_vertices
from ..meshes.transforms import scale_of
from ..meshes.wall_thickness import min_wall_thickness
from ..numbers import quoted, read_number
from ..progress import Progress, silent
from ..text import PathLike
from ..tolerances import MAX_MILLIMETRES
from ..units import MILLIMETRES
from .atomic_write import require_format, write_together
from .design import Design, Shape, as_design, turned
from .mesh_files import MESH_SUFFIXES, mesh_file
from .prints import laid_out, merged_solid, with_clearance
from .svg import drawing
from .threemf import MIRROR

EXPORT_SUFFIXES = (".3mf", *MESH_SUFFIXES, ".svg")

PARTS = ("block", "assembly", "merged", "repeat")

_TO_GLTF = np.array([(1e-3, 0, 0, 0), (0, 0, 1e-3, 0), (0, -1e-3, 0, 0), (0, 0, 0, 1)])
"""glTF is in metres, with y up."""

_MIN_WALL_THICKNESS = 0.8
"""Two lines of a common nozzle, in millimetres."""

_SAME_SCALE = 1e-3
"""Copies whose scales differ by less are of one size, as far as a printer can tell."""

_SEAM_SHARE = 1e-3
"""Of the block's size. In a merged solid, anything thinner is a trace of the union and is not measured."""


@dataclass(frozen=True)
class Export:
    """What was written. Lengths are in millimetres."""

    files: tuple[Path, ...]
    """A second one holds the block's mirror image."""
    size: float
    """The block's longest side, before the clearance."""
    blocks: int
    mirror_images: int
    """How many of each the assembly has; without one, their proportion."""
    thinnest_wall: float | None
    """None for a drawing."""
    notes: tuple[str, ...]
    """Warnings, such as that the clearance splits the block."""

    def __str__(self) -> str:
        counts = f"; make {self.blocks:,}" if self.blocks + self.mirror_images > 1 else ""
        counts += f", and {self.mirror_images:,} of its mirror image" if self.mirror_images else ""
        wall_thickness = (
            "" if self.thinnest_wall is None else f" The thinnest wall is {float(f'{self.thinnest_wall:.3g}'):g} mm."
        )
        names = " and ".join(file.name for file in self.files)
        return f"Wrote {names}. The block is {self.size:.5g} mm long{counts}.{wall_thickness}"


def export(
    shape: Shape,
    path: PathLike,
    size: float | None = None,
    clearance: float = 0,
    parts: str | None = None,
    progress: Progress = silent,
    *,
    unit: float = 1,
    surface: Mesh | None = None,
) -> Export:
    """Write the "block", the "assembly" as separate parts, one "merged" solid, or a plane group's "repeat".

    With no size, a length of 1 in the user's space is `unit` millimetres. The clearance is the gap between neighbours.
    A closed `surface`, such as the block with its edges bevelled, is written in its place in any file but a drawing.
    """
    suffix = require_format(path, EXPORT_SUFFIXES)
    design = as_design(shape) if suffix == ".obj" else turned(as_design(shape))  # Blender reads an OBJ's y as up.
    file = Path(path)
    parts = _read_parts(parts, design, suffix)
    gap = _millimetres(clearance, "The clearance", 0)
    if isinstance(design.shape, Mesh) and design.assembly:
        mesh = outward_mesh(design.assembly)
    else:
        require_tiling(design.block, progress)
        mesh = without_unused_vertices(weld_if_open(design.block.mesh)[0])
    if surface is not None and suffix != ".svg":
        mesh = to_mesh(enclosed_solid(surface, "The shape to write"))
    placements = design.assembly.placements if design.assembly else design.transform[None]
    require_similarities(placements)
    points = np.concatenate(outline(design.block)) if suffix == ".svg" else mesh.vertices
    scale = scale_of(placements[0])
    longest = float(np.ptp(points, axis=0).max())
    size = _millimetres(scale * longest * unit if size is None else size, "The size", 1 / MAX_MILLIMETRES)
    counts = _counts(design)
    notes: list[str] = []
    if suffix == ".svg":
        write_together({file: [drawing(design, parts, size / longest, gap, notes)]})
        return Export((file,), size, *counts, None, tuple(notes))

    matrices = placements / (scale, scale, scale, 1)
    matrices[:, :3, 3] = (placements[:, :3] @ np.r_[mesh.centre, 1]) * (size / longest / scale)
    if np.ptp(lengths(matrices[:, :3, 0])) > _SAME_SCALE:
        notes.append("The copies differ in size. The size and the clearance are the first one's, and scale with each.")
    mesh = Mesh((mesh.vertices - mesh.centre) * (size / longest), mesh.faces)
    slab = not isinstance(design.shape, Mesh) and design.block.thickness is not None
    if parts == "merged":
        mesh, slab = merged_solid(mesh, matrices, slab, notes, progress)
    mesh = with_clearance(mesh, gap, slab, notes, progress)
    wall_thickness = min_wall_thickness(mesh, _SEAM_SHARE * size if parts == "merged" else 0.0, progress)
    colours = None
    layouts = {file: np.eye(4)[None]}
    if parts == "assembly":
        layouts[file] = matrices
        if isinstance(design.assembly, Assembly):
            indices, palette = colouring(design.assembly)
            colours = palette[indices]
    elif parts == "block" and counts[1]:
        layouts[file.with_stem(f"{file.stem}_mirror")] = MIRROR[None]
    write_together({name: _contents(suffix, mesh, layout, colours, progress) for name, layout in layouts.items()})
    if wall_thickness < _MIN_WALL_THICKNESS:
        notes.append(
            f"The thinnest wall is {wall_thickness:.2g} mm, which few printers can make. Enlarge or thicken it."
        )
    return Export(tuple(layouts), size, *counts, wall_thickness, tuple(notes))


def _read_parts(parts: str | None, design: Design, suffix: str) -> str:
    if parts is None:
        parts = "assembly" if design.assembly else "block"
    parts = str(parts).strip().lower()
    if parts not in PARTS:
        raise FileError(f"Cannot export {quoted(parts)}. Choose from {', '.join(PARTS)}.")
    if parts in ("assembly", "merged") and not design.assembly:
        raise FileError("There is only a block, and no assembly. Assemble some copies first, or export the block.")
    if parts == "repeat" and suffix != ".svg":
        raise FileError("A repeat is a drawing. End the file's name in .svg.")
    if suffix == ".svg" and (isinstance(design.shape, Mesh) or design.block.thickness is None):
        raise FileError("Only a plane group's tiles can be drawn as SVG. Export a solid as .3mf or .stl.")
    return parts


def _millimetres(value: object, name: str, least: float) -> float:
    with contextlib.suppress(ValueError, OverflowError):
        if least <= (number := float(read_number(value, MILLIMETRES))) <= MAX_MILLIMETRES:
            return number
    raise FileError(f"{name} is {quoted(value)}. Give it in millimetres, from {least:g} to {MAX_MILLIMETRES:,}.")


def _counts(design: Design) -> tuple[int, int]:
    """Of the block and of its mirror image, as `Export` has them."""
    matrices = design.assembly.placements if design.assembly else design.block.space.matrices(design.block.coset_copies)
    mirrored = int((np.linalg.det(matrices) < 0).sum())
    return (len(matrices) - mirrored, mirrored) if design.assembly else (1, int(mirrored > 0))


def _contents(
    suffix: str, mesh: Mesh, placements: Floats, colours: Floats | None, progress: Progress
) -> Iterable[bytes]:
    """`placements` is (copies, 4, 4), and `colours` (copies, 3)."""
    mesh, placements = laid_out(mesh, placements)
    if suffix in (".glb", ".gltf"):
        mesh, placements = mesh.transformed(_TO_GLTF), _TO_GLTF @ placements @ np.linalg.inv(_TO_GLTF)
    return mesh_file(suffix, mesh, placements, colours, progress)
