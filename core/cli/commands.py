"""One function for each command. Its docstring is the command's help."""

from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path

from ..assemblies.fill import fill
from ..assemblies.rules import assemble
from ..blocks.block import Stamp, check
from ..blocks.stamps import deform
from ..cells.dirichlet import dirichlet_cell
from ..files.design import load_design
from ..files.mesh_files import load_mesh
from ..files.save import save
from ..groups.catalogue import search
from ..groups.load import load_group
from ..numbers import format_numbers
from ..progress import Progress
from .reports import DONE, NO, UNDECIDED, Report, assembly_report, block_summary, group_summary, group_title


def list_groups(arguments: Namespace, progress: Progress) -> Report:
    """List the groups, or those that match a query."""
    query = " ".join(arguments.query)
    entries = search(query)
    if not entries:
        load_group(query)  # Raises, with suggestions.
    rows = [("No.", "Symbol", "System", "Copies per lattice cell")]
    rows += [(str(e.number), e.symbol, e.system, str(e.operations)) for e in entries]
    text = "\n".join("{:>3}  {:<10}{:<14}{}".format(*row) for row in rows)
    return Report(text, {"groups": [asdict(entry) for entry in entries]})


def make_cell(arguments: Namespace, progress: Progress) -> Report:
    """Compute the exact Dirichlet cell of a point. With no point or lattice, it is a chunky one."""
    group = load_group(" ".join(arguments.group).strip(), arguments.lattice and " ".join(arguments.lattice))
    cell = dirichlet_cell(group, arguments.point and " ".join(arguments.point))
    save(cell, arguments.output, progress)
    summary = group_summary(group) | {
        "point": [str(x) for x in cell.point],
        "vertices": len(cell.vertices),
        "edges": len(cell.edges),
        "faces": len(cell.faces),
        "volume": cell.volume,
        "pairings": [str(group.operation_of(element)) for element in cell.pairings],
        "output": arguments.output,
    }
    lattice = " ".join(f"{x:.7g}" for x in group.parameters.values())
    lines = [
        f"{group_title(group)}, lattice {lattice}, point {format_numbers(cell.point)}",
        f"{len(cell.faces)} faces, {len(cell.edges)} edges, {len(cell.vertices)} vertices, volume {cell.volume:.7g}",
        f"Wrote {arguments.output}",
    ]
    return Report("\n".join(lines), summary)


def deform_block(arguments: Namespace, progress: Progress) -> Report:
    """Deform a block by a stamp: it gains the stamp and loses the stamp's other copies."""
    design = load_design(arguments.design)
    block = deform(design.block, Stamp(load_mesh(arguments.by), Path(arguments.by).stem), progress)
    assembly = design.assembly and replace(design.assembly, block=block)
    save(replace(design, block=block, assembly=assembly), arguments.output, progress)
    names = ", ".join(stamp.name for stamp in block.stamps)
    text = f"{check(block)} It has {len(block.faces):,} triangles. Stamps: {names}.\nWrote {arguments.output}"
    return Report(text, block_summary(block) | {"tiles": True, "output": arguments.output})


def check_block(arguments: Namespace, progress: Progress) -> Report:
    """Decide by geometry whether a design's block fills space exactly once."""
    block = load_design(arguments.design).block
    verdict = check(block, progress)
    opening, status = {True: ("Yes.", DONE), False: ("No.", NO), None: ("Undecided.", UNDECIDED)}[verdict.tiles]
    summary = block_summary(block) | {"tiles": verdict.tiles, "faults": [asdict(fault) for fault in verdict.faults]}
    return Report(f"{opening} {verdict}", summary, status)


def assemble_block(arguments: Namespace, progress: Progress) -> Report:
    """Choose copies of a block by a rule."""
    design = load_design(arguments.design)
    rule = {name: getattr(arguments, name) for name in ("cells", "shells", "elements")}
    assembly = replace(assemble(design.block, **rule, progress=progress), transform=design.transform)
    save(assembly, arguments.output, progress)
    return assembly_report(assembly, arguments.output)


def fill_target(arguments: Namespace, progress: Progress) -> Report:
    """Fill a mesh with an exact number of copies; the scale is found for you."""
    block = load_design(arguments.design).block
    assembly = fill(block, load_mesh(arguments.target), arguments.count, progress)
    save(assembly, arguments.output, progress)
    return assembly_report(assembly, arguments.output)
