"""Write files to print or cut, at a size in millimetres."""

import contextlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats, lengths
from ..assemblies.assembly import Assembly, require_within_limit
from ..assemblies.graph_colouring import colouring
from ..assemblies.palettes import DEFAULT_PALETTE
from ..assemblies.patterns import outline
from ..assemblies.placed import outward_mesh, require_similarities
from ..blocks.block import require_tiling
from ..errors import FileError
from ..meshes.attributes import AttributedMesh
from ..meshes.mesh import Mesh
from ..meshes.solids import enclosed_solid, to_mesh, weld_if_open
from ..meshes.topology import without_unused_vertices
from ..meshes.transforms import affine_between, scale_of
from ..meshes.wall_thickness import min_wall_thickness
from ..numbers import quoted, read_number
from ..progress import Progress, silent
from ..text import PathLike
from ..tolerances import MAX_MILLIMETRES
from ..units import MILLIMETRES
from .atomic_write import require_format, write_together
from .coats import Coats, carried_onto, is_painted
from .design import Design, Shape, as_design, turned
from .laying import laid_down, stands_on_a_point
from .mesh_files import GLTF_SUFFIXES, MESH_SUFFIXES, mesh_files, require_room
from .pictures import DEFAULT_INK, DEFAULT_INK_COLOUR, DEFAULT_PIXELS, picture, read_look, read_pixels
from .plates import DEFAULT_BED, PRINT_SPACING, plate_layouts, read_bed
from .prints import fusing_notes, laid_out, merged_solid, weld_safe, with_clearance
from .svg import drawing, sheets
from .threemf import MAX_WHOLE_TRIANGLES, MIRROR, threemf_bytes

EXPORT_SUFFIXES = (".3mf", *MESH_SUFFIXES, ".svg", ".png")

PARTS = ("block", "assembly", "merged", "repeat", "plates", "picture")

_PICTURES = ("repeat", "picture")

_DRAWINGS = (".svg", ".png")

_TO_GLTF = np.array([(1e-3, 0, 0, 0), (0, 0, 1e-3, 0), (0, -1e-3, 0, 0), (0, 0, 0, 1)])
"""glTF is in metres, with y up."""

_MIN_WALL_THICKNESS = 0.8
"""Two lines of a common nozzle, in millimetres."""

_MAX_EXPORTED = 2_000_000
"""Copies. Each takes about 800 bytes while it is laid out and written."""

_SAME_SCALE = 1e-3
"""Copies whose scales differ by less are of one size, as far as a printer can tell."""

_UPRIGHT = 0.999
"""The cosine of a tilt so slight that one slab does not come to lie over the next."""

_MAX_BED_RATIO = 10_000
"""A bed's side over a block's. Past it, a file's digits blur the block at the far edge."""

_SEAM_SHARE = 1e-3
"""Of the block's size. In a merged solid, anything thinner is a trace of the union and is not measured."""


@dataclass(frozen=True)
class Export:
    """What was written. Lengths are in millimetres."""

    files: tuple[Path, ...]
    """A second one holds the block's mirror image. Plates have one each."""
    size: float
    """The block's longest side, before the clearance."""
    blocks: int
    mirror_images: int
    """How many of each the assembly has; without one, their proportion."""
    thinnest_wall: float | None
    """None for a drawing."""
    notes: tuple[str, ...]
    """Warnings, such as that the clearance splits the block."""
    plates: int = 0
    """How many, if loose parts were laid out."""

    def __str__(self) -> str:
        if self.files[0].suffix.lower() == ".png":
            return f"Wrote {self.files[0].name}."
        counts = f"; make {self.blocks:,}" if self.blocks + self.mirror_images > 1 else ""
        if self.plates:
            counts = f"; {'the plates hold' if self.plates > 1 else 'the plate holds'} {self.blocks:,}"
        counts += f", and {self.mirror_images:,} of its mirror image" if self.mirror_images else ""
        wall_thickness = (
            "" if self.thinnest_wall is None else f" The thinnest wall is {float(f'{self.thinnest_wall:.3g}'):g} mm."
        )
        first, *rest = (file.name for file in self.files)
        names = f"{first} and {rest[0]} to {rest[-1]}" if len(rest) > 1 else " and ".join([first, *rest])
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
    bed: float | str | Sequence[float] | None = None,
    kerf: float = 0,
    keep_pose: bool = False,
    colour: str | None = None,
    palette: str = DEFAULT_PALETTE,
    ink: float | None = None,
    ink_colour: str = DEFAULT_INK_COLOUR,
    pixels: int | None = None,
) -> Export:
    """Write the "block", the "assembly" in place, one "merged" solid, loose parts on "plates", or a "repeat" of tiles.

    With no size, a length of 1 in the user's space is `unit` millimetres. The clearance is the gap between neighbours.
    A closed `surface`, such as the block with its edges bevelled, is written in its place in any file but a drawing.
    A block to print is laid on the side that needs the least support; with `keep_pose` it stays on its own axes.
    `bed` is a plate's width and depth, and perhaps the height over it. `kerf` is the width of a drawing's cuts.

    A "repeat", and a "picture" of the assembly, are SVG or PNG, and show the design's paint. `colour` and `palette` are
    as for `save`; by default "perfect", but "neighbours" in a repeat as SVG and in a mesh file. `ink` is the width of
    the line round each tile, in block sizes, and `ink_colour` is hexadecimal. A PNG's longer side has `pixels`.
    """
    suffix = require_format(path, EXPORT_SUFFIXES)
    design = as_design(shape) if suffix == ".obj" else turned(as_design(shape))  # Blender reads an OBJ's y as up.
    file = Path(path)
    parts = _read_parts("plates" if parts is None and bed is not None else parts, design, suffix)
    if design.assembly and parts != "block" and suffix not in _DRAWINGS:
        require_within_limit(len(design.assembly), _MAX_EXPORTED)
        if parts == "assembly" and suffix != ".3mf" and surface is None:
            require_room(suffix, design.assembly.mesh, len(design.assembly))
    gap = _millimetres(clearance, "The clearance", 0)
    kerf = _millimetres(kerf, "The kerf", 0)
    if kerf and (suffix != ".svg" or parts in _PICTURES):
        raise FileError("A kerf is for lines to cut. Leave it out, or export a tile, a patch or plates as .svg.")
    if bed is not None and parts != "plates":
        raise FileError(f"A bed is for plates, and not for {quoted(parts)}. Leave it out, or export plates.")
    if ink is not None and parts not in _PICTURES:
        raise FileError(f"Ink is for a picture or a repeat, and not for {quoted(parts)}. Leave it out, or export one.")
    if pixels is not None and suffix != ".png":
        raise FileError("Pixels are for a PNG. Leave them out, or end the file's name in .png.")
    room = read_bed(DEFAULT_BED if bed is None else bed)
    if isinstance(design.shape, Mesh) and design.assembly:
        mesh = outward_mesh(design.assembly)
    else:
        require_tiling(design.block, progress)
        mesh = without_unused_vertices(weld_if_open(design.block.mesh)[0])
    if surface is not None and suffix not in _DRAWINGS:
        mesh = to_mesh(enclosed_solid(surface, "The shape to write"))
    placements = design.assembly.placements if design.assembly else design.transform[None]
    require_similarities(placements)
    points = np.concatenate(outline(design.block)) if suffix in _DRAWINGS else mesh.vertices
    scale = scale_of(placements[0])
    longest = float(np.ptp(points, axis=0).max())
    size = _millimetres(scale * longest * unit if size is None else size, "The size", 1 / MAX_MILLIMETRES)
    counts = _counts(design)
    notes: list[str] = []
    hands = np.repeat([1.0, -1.0], counts)
    if parts in _PICTURES:
        scheme = colour or ("neighbours" if (parts, suffix) == ("repeat", ".svg") else "perfect")
        look = read_look(scheme, palette, (0 if gap else DEFAULT_INK) if ink is None else ink, ink_colour)
        side = read_pixels(DEFAULT_PIXELS if pixels is None else pixels) if suffix == ".png" else None
        write_together({file: [picture(design, parts, size / longest, gap, look, side, notes)]})
        return Export((file,), size, *counts, None, tuple(notes))
    if suffix == ".svg" and parts == "plates":
        pages = sheets(design.block, size / longest, hands, room[:2], gap, kerf, notes)
        files = _plate_files(file, len(pages), notes)
        write_together({name: [page] for name, page in zip(files, pages, strict=True)})
        return Export(files, size, *counts, None, tuple(notes), len(files))
    if suffix == ".svg":
        write_together({file: [drawing(design, parts, size / longest, gap, kerf, notes)]})
        return Export((file,), size, *counts, None, tuple(notes))

    matrices = placements / (scale, scale, scale, 1)
    matrices[:, :3, 3] = (placements[:, :3] @ np.r_[mesh.centre, 1]) * (size / longest / scale)
    if np.ptp(lengths(matrices[:, :3, 0])) > _SAME_SCALE:
        notes.append("The copies differ in size. The size and the clearance are the first one's, and scale with each.")
    paint = _paint_to_write(design, suffix, parts, notes)
    to_file = np.diag([*[size / longest] * 3, 1])
    to_file[:3, 3] = -mesh.centre * (size / longest)
    mesh = Mesh((mesh.vertices - mesh.centre) * (size / longest), mesh.faces)
    slab = not isinstance(design.shape, Mesh) and design.block.thickness is not None
    if parts == "merged":
        mesh, slab = merged_solid(mesh, matrices, slab, notes, progress)
    mesh = with_clearance(mesh, gap, slab, notes, progress)
    wall_thickness = min_wall_thickness(mesh, _SEAM_SHARE * size if parts == "merged" else 0.0, progress)
    if wall_thickness < _MIN_WALL_THICKNESS:
        notes.append(
            f"The thinnest wall is {wall_thickness:.2g} mm, which few printers can make. Enlarge or thicken it."
        )
    to_print = suffix not in GLTF_SUFFIXES  # Those are for viewers.
    if not keep_pose and (parts == "plates" or (parts == "block" and to_print)):
        upright, mesh = mesh, laid_down(mesh, slab, progress)
        if paint and (laying := affine_between(upright.vertices, mesh.vertices)) is not None:
            to_file = laying @ to_file
    supports = to_print and stands_on_a_point(mesh, matrices if parts == "assembly" else np.eye(4)[None])

    colours, solid, turns = None, mesh, {}
    if parts == "plates":
        mesh, plates = _on_plates(mesh, np.cbrt(np.linalg.det(matrices)) if design.assembly else hands, room)
        layouts = {name: (mesh, at) for name, at in zip(_plate_files(file, len(plates), notes), plates, strict=True)}
    elif parts == "assembly":
        layouts = {file: laid_out(mesh, matrices)}
        turns = {file: matrices[0]} if len(matrices) == 1 else {}
        if isinstance(design.assembly, Assembly):
            indices, shades = colouring(design.assembly, colour or "neighbours", palette)
            colours = shades[indices]
        if to_print and len(matrices) > 1:
            notes += fusing_notes(gap, stacked=not slab or abs(matrices[0, 2, 2]) < _UPRIGHT)
    else:
        layouts = {file: laid_out(mesh, np.eye(4)[None])}
        if parts == "block" and counts[1]:
            mirror_file = file.with_stem(f"{file.stem}_mirror")
            layouts[mirror_file], turns[mirror_file] = laid_out(mesh, MIRROR[None]), MIRROR
    loose = parts == "plates" and not supports
    mesh, placements = layouts[file]
    if suffix == ".3mf" and not loose and len(placements) > max(1, MAX_WHOLE_TRIANGLES // len(mesh.faces)):
        loose = True
        notes.append(
            f"That is over {MAX_WHOLE_TRIANGLES:,} triangles, so each copy is an item of its own, which a slicer will "
            "drop to the bed. To print them in place, use fewer copies."
        )
    if supports:
        is_set = suffix == ".3mf" and not loose
        remedy = "The file turns them on in PrusaSlicer" if is_set else "Turn them on in the slicer"
        notes.append(f"It stands on a point or an edge, and cannot be printed without supports. {remedy}.")
    contents: dict[Path, Iterable[bytes]] = {}
    for name, (mesh, at) in layouts.items():
        painted = AttributedMesh(mesh)
        if paint:
            painted = carried_onto(paint.transformed(to_file), solid, turns.get(name, np.eye(4)), mesh)
        contents |= _contents(name, painted, at, colours, loose, supports, progress)
    write_together(contents)
    return Export(tuple(layouts), size, *counts, wall_thickness, tuple(notes), len(layouts) if parts == "plates" else 0)


def _on_plates(mesh: Mesh, scales: Floats, room: Floats) -> tuple[Mesh, list[Floats]]:
    """The mesh on the bed, and each plate's placements. See `plate_layouts` for the scales. `room` is (3,)."""
    if room[:2].max() > _MAX_BED_RATIO * np.ptp(mesh.vertices, axis=0).max() * abs(scales).min():
        raise FileError("The block is a mere speck on that bed. Give a larger size, or a smaller bed.")
    mesh = weld_safe(mesh, float(room[:2].max() / abs(scales).min()))
    mesh = Mesh(mesh.vertices - (0, 0, mesh.vertices[:, 2].min()), mesh.faces)
    if (height := mesh.vertices[:, 2].max() * abs(scales).max()) > room[2]:
        raise FileError(f"The block is {height:.4g} mm high, and there is room for {room[2]:g}. Give a smaller size.")
    return mesh, plate_layouts(mesh.vertices[:, :2], scales, room[:2], PRINT_SPACING, centred=True)


def _plate_files(file: Path, count: int, notes: list[str]) -> tuple[Path, ...]:
    *files, beyond = (file.with_stem(f"{file.stem}_plate{number}") for number in range(2, count + 2))
    if os.path.exists(beyond):
        notes.append(f"{beyond.name} is older, and no part of this export. Delete it, and any plates after it.")
    return (file, *files)


def _read_parts(parts: str | None, design: Design, suffix: str) -> str:
    if parts is None:
        parts = "repeat" if suffix == ".png" else "assembly" if design.assembly else "block"
    parts = str(parts).strip().lower()
    if parts not in PARTS:
        raise FileError(f"Cannot export {quoted(parts)}. Choose from {', '.join(PARTS)}.")
    if parts in ("assembly", "merged") and not design.assembly:
        raise FileError("There is only a block, and no assembly. Assemble some copies first, or export the block.")
    if parts in _PICTURES and suffix not in _DRAWINGS:
        raise FileError(f"A {parts} is a drawing. End the file's name in .svg or .png.")
    if suffix == ".png" and parts not in _PICTURES:
        raise FileError(f"A PNG holds a repeat or a picture, and not {quoted(parts)}. Choose one of those, or .svg.")
    if suffix in _DRAWINGS and (isinstance(design.shape, Mesh) or design.block.thickness is None):
        raise FileError("Only a plane group's tiles can be drawn as SVG or PNG. Export a solid as .3mf or .stl.")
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


def _paint_to_write(design: Design, suffix: str, parts: str, notes: list[str]) -> AttributedMesh | None:
    paint = design.paint
    if paint is None or suffix == ".stl" or not (is_painted(paint) or paint.normal_map is not None):
        return None
    if parts == "merged" and is_painted(paint):
        notes.append("One merged solid has no paint. To keep that, export the copies assembled.")
    return None if parts == "merged" else paint


def _contents(
    file: Path,
    paint: AttributedMesh,
    placements: Floats,
    colours: Floats | None,
    loose: bool,
    supports: bool,
    progress: Progress,
) -> dict[Path, Iterable[bytes]]:
    """`placements` is (copies, 4, 4), and `colours` (copies, 3). `loose` and `supports` are for a 3MF."""
    if file.suffix.lower() == ".3mf":
        return {file: [threemf_bytes(Coats(paint, colours, len(placements)), placements, loose, supports, progress)]}
    if file.suffix.lower() in GLTF_SUFFIXES:
        paint, placements = paint.transformed(_TO_GLTF), _TO_GLTF @ placements @ np.linalg.inv(_TO_GLTF)
    return mesh_files(file, paint, placements, colours, progress)
