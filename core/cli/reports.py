"""What a command has to say, as text and as JSON."""

import re
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..assemblies.assembly import Assembly
from ..blocks.block import Block
from ..cells.cell import Cell
from ..errors import printable
from ..groups.catalogue import Entry
from ..groups.group import Group
from ..growing.grow import Grown
from ..interlocking.analysis import Interlocking
from ..interlocking.assembly_sequence import NO_ORDER, SlidingOrder
from ..numbers import format_numbers

DONE, NO, BAD_INPUT, UNDECIDED = range(4)
"""Exit statuses."""

_MAX_LISTED = 40
"""Numbers of copies in the text: a line or two of a terminal."""


@dataclass(frozen=True)
class Report:
    text: str
    summary: dict[str, Any]
    status: int = DONE

    def adding(self, line: str, entries: dict[str, Any] | None = None) -> "Report":
        return Report(f"{self.text}\n{line}", self.summary | (entries or {}), self.status)


def wrote(path: str) -> str:
    return f"Wrote {printable(path)}"


def stamp_names(block: Block) -> str:
    return f"Stamps: {printable(', '.join(stamp.name for stamp in block.stamps)) or 'none'}."


def group_title(group: Group) -> str:
    return f"{group.symbol} (no. {group.number})" if group.number else group.symbol


def group_summary(group: Group) -> dict[str, Any]:
    return {
        "group": group.symbol,
        "number": group.number,
        "dimension": group.dimension,
        "operations": len(group.operations),
        "lattice": list(group.parameters.values()),
        "notes": list(group.notes),
    }


def _lattice_text(group: Group) -> str:
    return " ".join(f"{x:.7g}" for x in group.parameters.values())


def group_report(group: Group) -> Report:
    lines = [
        f"{group_title(group)}: dimension {group.dimension}, {len(group.operations)} operations",
        f"Lattice {_lattice_text(group)}, allowing {group.constraints}",
    ]
    return Report("\n".join(lines), group_summary(group) | {"free_parameters": group.free_parameters})


def catalogue_report(entries: list[Entry]) -> Report:
    rows = [("No.", "Symbol", "System", "Copies", "Block")]
    rows += [(str(e.number), e.symbol, f"{e.system} {e.orbifold or ''}", str(e.operations), e.traits) for e in entries]
    text = "\n".join("{:>3}  {:<10}{:<14}{:>6}  {}".format(*row) for row in rows)
    return Report(text, {"groups": [asdict(entry) for entry in entries]})


def cell_report(cell: Cell, output: str, pairings: bool) -> Report:
    group = cell.group
    triplets = [str(group.operation_of(element)) for element in cell.pairings]
    stabiliser = [str(group.operation_of(element)) for element in cell.stabiliser]
    used = set(re.findall(r"[rt][0-9]+", " ".join(cell.words)))
    generators = {name: str(operation) for name, operation in group.generators.items() if name in used}
    summary = group_summary(group) | {
        "point": [str(x) for x in cell.point],
        "vertices": len(cell.vertices),
        "edges": len(cell.edges),
        "faces": len(cell.faces),
        "volume": cell.volume,
        "stabiliser": len(stabiliser),
        "stabiliser_operations": stabiliser,
        "pairings": triplets,
        "words": cell.words,
        "generators": generators,
        "output": output,
    }
    counts = f"{len(cell.edges)} edges, {len(cell.vertices)} vertices"
    if group.dimension > 2:
        counts = f"{len(cell.faces)} faces, {counts}"
    lines = [
        f"{group_title(group)}, lattice {_lattice_text(group)}, point {format_numbers(cell.point)}",
        f"{counts}, {'area' if group.dimension == 2 else 'volume'} {cell.volume:.7g}",
    ]
    if len(stabiliser) > 1:
        lines.append(f"The point is special. Its stabiliser has order {len(stabiliser)}: {'; '.join(stabiliser)}")
    if cell.search:
        summary |= {"word_length": cell.search.length, "word_bound": cell.search.bound}
        lines.append(f"Word length {cell.search.length} was enough; the theorem's bound is {cell.search.bound}")
    if pairings:
        lines.append(f"Face  Partner  {'Pairing':<28}Word, read from left to right")
        rows = enumerate(zip(cell.partners, triplets, cell.words, strict=True))
        lines += [f"{face:>4}  {partner:>7}  {triplet:<27} {word}" for face, (partner, triplet, word) in rows]
        lines += [f"{name} = {triplet}" for name, triplet in generators.items()]
    return Report("\n".join([*lines, wrote(output)]), summary)


def block_summary(block: Block) -> dict[str, Any]:
    return group_summary(block.group) | {
        "vertices": len(block.vertices),
        "triangles": len(block.faces),
        "volume": block.volume,
        "stamps": [stamp.name for stamp in block.stamps],
    }


def assembly_report(assembly: Assembly, output: str) -> Report:
    summary = block_summary(assembly.block) | {"copies": len(assembly), "output": output}
    text = f"{len(assembly):,} {'copy' if len(assembly) == 1 else 'copies'} in {group_title(assembly.block.group)}"
    if assembly.scale != 1 or assembly.likeness is not None:
        summary |= {"scale": assembly.scale, "size": assembly.scale * assembly.block.longest_side}
        text += f" at scale {assembly.scale:.6g}"
    if assembly.likeness is not None:
        summary["iou"] = assembly.likeness
        text += f"; intersection over union with the target {assembly.likeness:.3f}"
    return Report(f"{text}.\n{wrote(output)}", summary)


def grown_report(grown: Grown, seed: int, seconds: float, output: str) -> Report:
    block = grown.block
    summary = {"iou": grown.likeness, "trials": grown.trials, "seed": seed, "seconds": seconds, "output": output}
    text = (
        f"A block of {group_title(block.group)} with {len(block.faces):,} triangles; "
        f"intersection over union with the shape {grown.likeness:.3f}.\n"
        f"It took {seconds:.0f} s. To repeat it exactly, use --seed {seed} --trials {grown.trials}.\n{wrote(output)}"
    )
    return Report(text, block_summary(block) | summary | {"tiles": True})


def interlocking_report(found: Interlocking) -> Report:
    summary = {"verdict": found.verdict, "copies": found.copies, "frame": found.frame, "loose": found.loose}
    report = Report(f"{found}\nFrame: {_listed(found.frame)}", summary, DONE if found else UNDECIDED)
    evidence = found.evidence
    if evidence and evidence.rank:
        names = ("contacts", "least_force", "imbalance", "rank", "firmness")
        return report.adding(str(evidence), {"evidence": {name: getattr(evidence, name) for name in names}})
    if found.motion is not None:
        motion = {"motion": found.motion.tolist(), "step": found.step}
        return replace(report, status=NO).adding(f"Loose: {_listed(found.loose)}", motion)
    return report


def order_report(order: SlidingOrder | None) -> tuple[str, dict[str, Any]]:
    if order is None:
        return NO_ORDER, {"order": None}
    entries = {"copies": order.copies, "directions": order.directions.tolist(), "with_frame": order.with_frame}
    return f"{order}\nOrder: {_listed(order.copies)}", {"order": entries}


def _listed(copies: tuple[int, ...]) -> str:
    more = f" and {len(copies) - _MAX_LISTED:,} more; --json lists all" if len(copies) > _MAX_LISTED else ""
    return (" ".join(map(str, copies[:_MAX_LISTED])) or "none") + more
