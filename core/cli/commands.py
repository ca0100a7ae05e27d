"""One function for each command. Its docstring is the command's help."""

from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from ..assemblies.assembly import Assembly
from ..assemblies.fill import fill
from ..assemblies.rules import assemble
from ..assemblies.slices import slice_tiling
from ..assemblies.traits import filtered
from ..blocks.block import Stamp, cell_block, check
from ..blocks.editing import make_editable
from ..blocks.stamps import deform
from ..blocks.waves import smooth, waves
from ..cells.cell import Cell
from ..cells.dirichlet import dirichlet_cell
from ..errors import AssemblyError, CrystFDError
from ..files.design import load_design
from ..files.mesh_files import load_mesh
from ..files.save import save
from ..groups.catalogue import browse, search
from ..groups.load import load_group
from ..meshes.shapes import box
from ..progress import Progress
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
    cell = dirichlet_cell(group, point, arguments.allow_special, arguments.method, progress)
    save(
        cell if arguments.thickness is None else cell_block(cell, arguments.thickness),
        arguments.output,
        progress,
        arguments.flat,
    )
    return cell_report(cell, arguments.output, arguments.pairings)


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
    assembly = design.assembly and replace(design.assembly, block=block)
    save(replace(design, shape=block, assembly=assembly), arguments.output, progress, arguments.flat)
    names = ", ".join(stamp.name for stamp in block.stamps) or "none"
    text = f"{check(block)} It has {len(block.faces):,} triangles. Stamps: {names}.\nWrote {arguments.output}"
    return Report(text, block_summary(block) | {"tiles": True, "output": arguments.output})


def check_block(arguments: Namespace, progress: Progress) -> Report:
    """Decide by geometry whether a design's block fills space exactly once."""
    block = load_design(arguments.design).shape
    if isinstance(block, Cell):  # Reading it has cut the cell again, and compared.
        tiles = len(block.stabiliser) == 1
        text = "Yes. It is the exact cell of a point in general position." if tiles else "No. Its point is special."
        return Report(text, group_summary(block.group) | {"tiles": tiles}, DONE if tiles else NO)
    verdict = check(block, progress)
    opening, status = {True: ("Yes.", DONE), False: ("No.", NO), None: ("Undecided.", UNDECIDED)}[verdict.tiles]
    summary = block_summary(block) | {"tiles": verdict.tiles, "faults": [asdict(fault) for fault in verdict.faults]}
    return Report(f"{opening} {verdict}", summary, status)


def assemble_block(arguments: Namespace, progress: Progress) -> Report:
    """Choose copies of a block by a rule."""
    design = load_design(arguments.design)
    names = ("cells", "shells", "ball", "layer", "elements", "translation_cell", "thickness", "width")
    assembly = assemble(design.block, **{name: getattr(arguments, name) for name in names}, progress=progress)
    return _save_assembly(replace(assembly, transform=design.transform), arguments, progress)


def fill_target(arguments: Namespace, progress: Progress) -> Report:
    """Fill a mesh with copies, by their exact number or their size; the offset and the turn are found for you."""
    block, target = load_design(arguments.design).block, load_mesh(arguments.target)
    within = load_mesh(arguments.within) if arguments.within else None
    if arguments.box:
        within = box(*np.sort(np.reshape(arguments.box, (2, 3)), axis=0))
    options = {name: getattr(arguments, name) for name in ("size", "skin", "connected")}
    assembly = fill(block, target, arguments.count, progress, **options, turn=not arguments.no_turn, within=within)
    return _save_assembly(assembly, arguments, progress)


def _save_assembly(assembly: Assembly, arguments: Namespace, progress: Progress) -> Report:
    assembly = filtered(assembly, arguments.cosets, arguments.handedness)
    save(assembly, arguments.output, progress, arguments.flat, colour=arguments.colour, palette=arguments.palette)
    return assembly_report(assembly, arguments.output)


def slice_cell(arguments: Namespace, progress: Progress) -> Report:
    """Write a 3D slice of a 4D cell's tiling as a mesh."""
    shape = load_design(arguments.design).shape
    if not isinstance(shape, Cell):
        raise AssemblyError(
            f"Only a tiling of dimension 4 can be sliced. Use `crystfd assemble` for {shape.group.symbol}."
        )
    found = slice_tiling(shape, arguments.offset, arguments.pieces, arguments.gap)
    if not found.polygons:
        raise AssemblyError("No piece lies this close to the origin. Ask for more pieces.")
    save(found.mesh, arguments.output, progress)
    summary = group_summary(shape.group) | {"pieces": len(found.elements), "output": arguments.output}
    return Report(f"{len(found.elements)} pieces.\nWrote {arguments.output}", summary)
