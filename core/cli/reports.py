"""What a command has to say, as text and as JSON."""

from dataclasses import dataclass
from typing import Any

from ..assemblies.assembly import Assembly
from ..blocks.block import Block
from ..groups.group import Group

DONE, NO, BAD_INPUT, UNDECIDED = range(4)


@dataclass(frozen=True)
class Report:
    text: str
    summary: dict[str, Any]
    status: int = DONE


def group_title(group: Group) -> str:
    return f"{group.symbol} (no. {group.number})" if group.number else group.symbol


def group_summary(group: Group) -> dict[str, Any]:
    return {
        "group": group.symbol,
        "number": group.number,
        "dimension": group.dimension,
        "operations": len(group.operations),
        "lattice": list(group.parameters.values()),
    }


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
    if assembly.likeness is not None:
        scale = float(assembly.transform[0, 0])
        summary |= {"scale": scale, "iou": assembly.likeness}
        text += f" at scale {scale:.6g}; intersection over union with the target {assembly.likeness:.3f}"
    return Report(f"{text}.\nWrote {output}", summary)
