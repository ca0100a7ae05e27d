"""One function for each command. Its docstring is the command's help."""

import contextlib
import re
import time
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from ..assemblies.assembly import Assembly
from ..assemblies.copy_attributes import filtered
from ..assemblies.filling.fill import fill
from ..assemblies.rules import assemble
from ..assemblies.slices import slice_tiling
from ..blocks.block import Block, Stamp, cell_block, check
from ..blocks.editing import make_editable
from ..blocks.stamps import deform
from ..blocks.waves import smooth, waves
from ..cells.cell import Cell
from ..cells.dirichlet import dirichlet_cell
from ..errors import AssemblyError, BlockError, CopyLimitError, CrystFDError, printable
from ..files.atomic_write import require_format, write_whole
from ..files.design import Design, as_design, load_design
from ..files.drawings import read_figure, save_figure
from ..files.export import export
from ..files.forces import forces_csv
from ..files.load_shape import load_mesh, load_shape
from ..files.mesh_files import GLTF_SUFFIXES
from ..files.save import save
from ..groups.catalogue import browse, search
from ..groups.lattices import length_units, split_lattice
from ..groups.load import load_group
from ..growing.grow import grow
from ..growing.shape.importance import importance_from_marker
from ..interlocking.analysis import interlock
from ..interlocking.assembly_sequence import sliding_order
from ..interlocking.frame_search import suggest_frame
from ..interlocking.frames import FRAMES, Frame
from ..interlocking.locking import lock
from ..meshes.primitives import box
from ..numbers import read_number, read_wholes
from ..progress import Progress
from ..tolerances import MAX_COPIES, MAX_WRITTEN_TRIANGLES
from .cluster import dask_executor
from .reports import (
    DONE,
    NO,
    UNDECIDED,
    Report,
    assembly_report,
    block_summary,
    catalogue_report,
    cell_report,
    group_report,
    group_summary,
    grown_report,
    interlocking_report,
    order_report,
    stamp_names,
    wrote,
)


def list_groups(arguments: Namespace, progress: Progress) -> Report:
    """List the space and plane groups, or name the group of a symbol, a CIF or generators."""
    query = " ".join(arguments.query).strip()
    found = search(query, arguments.dimension)
    if not found:
        return group_report(load_group(query, dimension=arguments.dimension))
    allowed = browse(arguments.system, arguments.no_mirror_image, arguments.deformable, arguments.mirror_faces)
    return catalogue_report([entry for entry in found if entry in allowed])


def make_cell(arguments: Namespace, progress: Progress) -> Report:
    """Compute the exact Dirichlet cell of a point. With no point or lattice, it is a chunky one."""
    name, lattice, point = (
        words and " ".join(words).strip() for words in (arguments.group, arguments.lattice, arguments.point)
    )
    group = load_group(name, lattice, arguments.dimension)
    thickness = None if arguments.thickness is None else _read_thickness(arguments.thickness, lattice)
    cell = dirichlet_cell(group, point, arguments.allow_special, arguments.method, progress)
    shape = cell if thickness is None else cell_block(cell, thickness)
    save(shape, arguments.output, progress, arguments.flat)
    return cell_report(cell, arguments.output, arguments.pairings)


def _read_thickness(text: str, lattice: str | None) -> float:
    """A unit means something only beside a lattice that has one."""
    try:
        return float(read_number(text, length_units(split_lattice(lattice or ""))))
    except ValueError as error:
        raise BlockError(f"Cannot read the thickness: {error}.") from None


def deform_block(arguments: Namespace, progress: Progress) -> Report:
    """Deform a block by a stamp, by seeded waves or by smoothing, so that it still tiles."""
    if arguments.by is None and (arguments.carve or arguments.trim):
        raise CrystFDError("--carve and --trim are for a stamp. Give one with --by, or leave them out.")
    wave = {name: getattr(arguments, name) for name in ("seed", "scale") if getattr(arguments, name) is not None}
    if arguments.waves is None and wave:
        raise CrystFDError("--seed and --scale are for --waves. Leave them out; a stamp is used at its own size.")
    design = load_design(arguments.design)
    block = design.block if arguments.vertices is None else make_editable(design.block, arguments.vertices)
    if arguments.by is not None:
        stamp = Stamp(load_mesh(arguments.by), Path(arguments.by).stem, arguments.carve, arguments.trim)
        block = deform(block, stamp, progress)
    elif arguments.waves is not None:
        block = waves(block, arguments.waves, **wave, progress=progress)
    else:
        block = smooth(block, arguments.smooth, progress)
    assembly = replace(design.assembly, block=block) if isinstance(design.assembly, Assembly) else None
    save(replace(design, shape=block, assembly=assembly), arguments.output, progress, arguments.flat)
    text = f"{check(block)} It has {len(block.faces):,} triangles. {stamp_names(block)}\n{wrote(arguments.output)}"
    return Report(text, block_summary(block) | {"tiles": True, "output": arguments.output})


def check_block(arguments: Namespace, progress: Progress) -> Report:
    """Decide by geometry whether a design's block fills space exactly once."""
    design = load_design(arguments.design)
    if isinstance(cell := design.shape, Cell):  # Reading it has cut the cell again, and compared.
        tiles = len(cell.stabiliser) == 1
        text = "Yes. It is the exact cell of a point in general position." if tiles else "No. Its point is special."
        return Report(text, group_summary(cell.group) | {"tiles": tiles}, DONE if tiles else NO)
    block = design.block
    verdict = check(block, progress)
    opening, status = {True: ("Yes.", DONE), False: ("No.", NO), None: ("Undecided.", UNDECIDED)}[verdict.tiles]
    summary = block_summary(block) | {"tiles": verdict.tiles, "faults": [asdict(fault) for fault in verdict.faults]}
    return Report(f"{opening} {verdict}", summary, status)


def assemble_block(arguments: Namespace, progress: Progress) -> Report:
    """Choose copies of a block by a rule."""
    design = load_design(arguments.design)
    names = ("cells", "shells", "ball", "layer", "elements", "translation_cell", "thickness", "width")
    with _room_for_copies(design.block, arguments) as limit:
        assembly = assemble(
            design.block, **{name: getattr(arguments, name) for name in names}, limit=limit, progress=progress
        )
    return _save_assembly(replace(assembly, transform=design.transform), design, arguments, progress)


def fill_target(arguments: Namespace, progress: Progress) -> Report:
    """Fill a mesh with copies, by their exact number or their size; the offset and the turn are found for you."""
    design = load_design(arguments.design)
    block = design.block
    target = load_mesh(arguments.target)
    within = load_mesh(arguments.within) if arguments.within else None
    if arguments.box:
        within = box(*np.sort(np.reshape(arguments.box, (2, 3)), axis=0))
    options = {name: getattr(arguments, name) for name in ("size", "skin", "connected")}
    options |= {"turn": not arguments.no_turn, "within": within}
    with _room_for_copies(block, arguments) as limit:
        assembly = fill(block, target, arguments.count, progress, **options, limit=limit)
    return _save_assembly(assembly, design, arguments, progress)


@contextlib.contextmanager
def _room_for_copies(block: Block, arguments: Namespace) -> Iterator[int]:
    """The most copies that the output can hold, so that more are refused before they are chosen."""
    suffix = Path(arguments.output).suffix.lower()
    room = MAX_WRITTEN_TRIANGLES // len(block.faces)
    is_thinned = arguments.cosets or arguments.handedness or arguments.flat
    if suffix in (".json", *GLTF_SUFFIXES) or is_thinned or room >= MAX_COPIES:
        yield MAX_COPIES
        return
    try:
        yield room
    except CopyLimitError as error:
        advice = f"Or write .glb, which stores the block once and holds {MAX_COPIES:,}; {suffix} stores every copy."
        raise CopyLimitError(f"{error} {advice}") from None


def _save_assembly(assembly: Assembly, source: Design, arguments: Namespace, progress: Progress) -> Report:
    assembly = filtered(assembly, arguments.cosets, arguments.handedness)
    design = replace(as_design(assembly), paint=source.paint)
    save(
        design,
        arguments.output,
        progress,
        arguments.flat,
        colour=arguments.colour,
        palette=arguments.palette,
        y_up=arguments.y_up,
    )
    return assembly_report(assembly, arguments.output)


def decide_interlocking(arguments: Namespace, progress: Progress) -> Report:
    """Decide whether any copies can move while a frame is held: to first order, and without friction."""
    design = load_design(arguments.design)
    assembly = design.assembly
    if assembly is None:
        raise AssemblyError("This design has a block, but no assembly. Make one with `crystfd assemble` or `fill`.")
    if arguments.lock and arguments.output is None:
        raise CrystFDError("--lock changes the block. Name a file for the new design with -o.")
    if arguments.forces is not None:
        require_format(arguments.forces, [".csv"])
    frame = _read_frame(arguments.frame and " ".join(arguments.frame))
    if frame == "suggest":
        frame = suggest_frame(assembly, progress)
    if arguments.lock:
        assembly = lock(assembly, frame, progress)
        frame = assembly.frame
    found = interlock(assembly, frame, progress)
    report = interlocking_report(found)
    if arguments.lock:
        report = report.adding(stamp_names(as_design(assembly).block))
    if arguments.order:
        order = sliding_order(assembly, found.frame, progress)
        report = report.adding(*order_report(order))
    if arguments.forces is not None and found.evidence:
        write_whole(arguments.forces, forces_csv(found.evidence.forces()))
        report = report.adding(wrote(arguments.forces), {"forces": arguments.forces})
    elif arguments.forces is not None:
        report = report.adding(f"No forces hold it, so {printable(arguments.forces)} was not written.")
    if arguments.output is not None:
        framed = as_design(replace(assembly, frame=found.frame))
        save(replace(framed, paint=design.paint), arguments.output, progress)
        report = report.adding(wrote(arguments.output), {"output": arguments.output})
    return report


def _read_frame(text: str | None) -> Frame:
    if text is None or not re.search(r"\d", text):
        return text and text.strip().lower()
    try:
        return read_wholes(text)
    except ValueError as error:
        raise AssemblyError(
            f"Cannot read the frame: {error}. Use {', '.join(FRAMES)}, or the copies' numbers."
        ) from None


def export_design(arguments: Namespace, progress: Progress) -> Report:
    """Write a block or an assembly to print or cut, at a size in millimetres; or a plane tiling as a picture."""
    design = load_design(arguments.design)
    names = ("kerf", "keep_pose", "colour", "palette", "ink", "ink_colour", "pixels")
    options = {name: getattr(arguments, name) for name in names}
    options["bed"] = arguments.bed and " ".join(arguments.bed)
    done = export(design, arguments.output, arguments.size, arguments.clearance, arguments.parts, progress, **options)
    files = {"files": list(map(str, done.files)), "output": arguments.output, "clearance": arguments.clearance}
    return Report(printable(str(done)), asdict(done) | files)


def grow_block(arguments: Namespace, progress: Progress) -> Report:
    """Grow a block that looks like a shape and fills space, or a tile from a flat shape."""
    start = time.monotonic()
    if arguments.flat and Path(arguments.output).suffix.lower() == ".json":
        raise CrystFDError("A design file keeps the slab. Write a flat tile as a mesh, such as .obj.")
    if arguments.figure:
        if Path(arguments.output).resolve() == Path(arguments.shape).resolve():
            raise CrystFDError("That would replace the picture itself. Name another file with -o.")
        save_figure(read_figure(arguments.shape, arguments.invert), arguments.output)
        return Report(f"{wrote(arguments.output)}, in which the background is blue.", {"output": arguments.output})
    shape = read_figure(arguments.shape, invert=True).attributed if arguments.invert else load_shape(arguments.shape)
    group = arguments.group and " ".join(arguments.group)
    names = ("no_mirror_image", "bend", "vertices", "thickness", "seed", "trials", "workers")
    options = {name: getattr(arguments, name) for name in names}
    options["dimension"] = arguments.dimension or (2 if arguments.flat else None)
    if arguments.important is not None:
        options["importance"] = importance_from_marker(shape.mesh, load_shape(arguments.important).mesh)
    with contextlib.ExitStack() as stack:
        if arguments.dask is not None:
            options["executor"], options["workers"] = stack.enter_context(dask_executor(arguments.dask))
        best = grow(shape, group, arguments.seconds, progress, **options)[0]
    save(best, arguments.output, progress, arguments.flat)
    return grown_report(best, arguments.seed, time.monotonic() - start, arguments.output)


def slice_cell(arguments: Namespace, progress: Progress) -> Report:
    """Write a 3D slice of a 4D cell's tiling as a mesh."""
    shape = load_design(arguments.design).shape
    if not isinstance(shape, Cell):
        raise AssemblyError("Only a tiling of dimension 4 can be sliced. Use `crystfd assemble` for a solid block.")
    found = slice_tiling(shape, arguments.offset, arguments.pieces, arguments.gap)
    if not found.polygons:
        raise AssemblyError("No piece lies this close to the origin. Ask for more pieces.")
    save(found.mesh, arguments.output, progress)
    summary = group_summary(shape.group) | {"pieces": len(found.elements), "output": arguments.output}
    return Report(f"{len(found.elements)} pieces.\n{wrote(arguments.output)}", summary)
