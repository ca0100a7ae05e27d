"""Add a ready-made block or tiling."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty

from ...core import Assembly, PlacedAssembly, assemble, load_design
from ...core.addon import Progress, as_design, design_extent, moved_design, transformed
from ..assemblies.display import show
from ..blender.types import Context
from ..blender.viewport import look_at, translation_to_free_room
from ..editing.designs import add_design, stand_beside
from ..presets import preset_file, preset_items, presets
from .assemblies import focused_root
from .base import Operator


class CRYSTFD_OT_add_preset(Operator):
    """Add a ready-made block, alone or with a tiling of its copies"""

    bl_idname = "crystfd.add_preset"
    bl_label = "Add Preset"

    preset: EnumProperty(name="Preset", description="The design to add", items=preset_items)
    tiling: BoolProperty(name="With Copies", description="Add a tiling, and stand the block beside it", default=True)

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        what = "its block with a tiling of copies" if properties.tiling else "its block alone"
        return f"{presets()[properties.preset]['text']}. Add {what}"

    def run(self, context: Context, progress: Progress) -> None:
        preset = presets()[self.preset]
        design = load_design(preset_file(self.preset, ".json"))
        if not self.tiling and isinstance(design.assembly, Assembly):
            design = replace(design, assembly=None)
        rule = preset.get("rule") if self.tiling else None
        copies = replace(assemble(design.block, **rule), transform=design.transform) if rule else design.assembly
        points = design_extent(design if copies is None else as_design(copies))
        move = np.eye(4)
        move[:3, 3] = translation_to_free_room(context, points)
        placed = isinstance(design.assembly, PlacedAssembly)
        add_design(context, moved_design(design, move), preset["label"] if placed else "Assembly", progress)
        if rule:
            ops: Any = bpy.ops
            ops.crystfd.assemble(**_arguments(rule))
            root = focused_root(context)
            for name, value in preset.get("looks", {}).items():
                setattr(root.crystfd.assembly, name, value)
            show(root)
            assert isinstance(copies, Assembly)
            stand_beside(context, context.active_object, replace(copies, transform=move @ copies.transform))
        if not placed:
            context.active_object.name = preset["label"]
        look_at(context, transformed(move, points))


def _arguments(rule: dict[str, Any]) -> dict[str, Any]:
    """The operator's, for those of `core.assemble`."""
    return {"rule": next(iter(rule)).upper(), **rule}


CLASSES = (CRYSTFD_OT_add_preset,)
