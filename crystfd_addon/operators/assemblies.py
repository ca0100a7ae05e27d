"""Build with copies of a block."""

from dataclasses import replace
from typing import Any

import numpy as np
from bpy.props import BoolProperty, EnumProperty, IntProperty, IntVectorProperty, StringProperty

from ...core import assemble, fill
from ...core.progress import Progress
from ..aliases import Context, Object
from ..assemblies import MAX_OBJECTS, add_assembly, assemblies_of, assembly_in_focus, remove_assembly, require_few
from ..blocks import crystal_to_world, select_only, shown_block
from ..transfer import evaluated_mesh
from .base import BlockOperator, other_selected, selection_obstacle


class CRYSTFD_OT_assemble(BlockOperator):
    """Surround the block with linked copies, in a collection of their own"""

    bl_idname = "crystfd.assemble"
    bl_label = "Assemble"
    changes_block = False

    rule: EnumProperty(
        name="Rule",
        description="How to choose the copies",
        items=(
            ("SHELLS", "Shells", "The block's neighbours, their neighbours, and so on"),
            ("CELLS", "Box", "Whole lattice cells"),
            ("TRANSLATION_CELL", "Translation Cell", "One copy for each turn: a piece that repeats by shifts alone"),
            ("ELEMENTS", "Elements", "The copies under typed elements of the group"),
        ),
    )
    shells: IntProperty(name="Shells", description="How many steps from the block", default=2, min=0, soft_max=8)
    cells: IntVectorProperty(
        name="Cells", description="Lattice cells along a, b and c", default=(2, 2, 2), min=1, soft_max=8
    )
    elements: StringProperty(name="Elements", description="Triplets, such as x,y,z; -x,-y,z+1", default="x,y,z")
    replace: BoolProperty(
        name="Replace", description="Remove the copies that an earlier Assemble put around this block", default=True
    )

    def run(self, context: Context, progress: Progress) -> str:
        owner = self.block_object(context)
        data, place = owner.data, crystal_to_world(owner, even=True)
        block = shown_block(data).block
        rules = {"SHELLS": self.shells, "CELLS": self.cells[: block.group.dimension], "ELEMENTS": self.elements}
        rule: dict[str, Any] = {self.rule.lower(): rules.get(self.rule, True)}
        assembly = assemble(block, **rule, limit=MAX_OBJECTS, progress=progress)
        earlier = [c for c in assemblies_of(data) if self.replace and c.crystfd.around]
        owner.crystfd.is_copy = False  # Where the block object was deleted, this copy becomes it.
        select_only(context, owner)  # The active copy may be about to go.
        collection = add_assembly(context, owner, replace(assembly, transform=place), "Assembly", around=True)
        for old in earlier:
            remove_assembly(old, data)
        collection.name = "Assembly"
        return f"{len(assembly):,} copies in the collection '{collection.name}'"

    def draw(self, context: Context) -> None:
        layout: Any = self.layout
        layout.use_property_split = True
        for name in ("rule", self.rule.lower(), "replace"):
            if hasattr(self, name):
                layout.prop(self, name)


def _targets(context: Context) -> list[Object]:
    return [obj for obj in other_selected(context) if not (obj.crystfd.stamp and obj.parent)]


class CRYSTFD_OT_fill(BlockOperator):
    """Fill the other selected object with an exact number of linked copies of the active block, scaled to fit"""

    bl_idname = "crystfd.fill"
    bl_label = "Fill Selected"
    changes_block = False

    count: IntProperty(name="Copies", description="The exact number of copies", default=1323, min=1, soft_max=10_000)
    hide_target: BoolProperty(
        name="Hide Target", description="Show only the target's bounds, and leave it out of renders", default=True
    )

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        reason = super().obstacle(context) or selection_obstacle(context, "shape to fill")
        return reason or (None if _targets(context) else "A stamp cannot be filled. Select another shape")

    def run(self, context: Context, progress: Progress) -> str:
        require_few(self.count)
        owner, targets = context.active_object, _targets(context)
        target = evaluated_mesh(context.evaluated_depsgraph_get(), targets, np.eye(4))
        assembly = fill(shown_block(owner.data).block, target, self.count, progress)
        collection = add_assembly(context, owner, assembly, f"{targets[0].name} Fill", around=False)
        for obj in targets if self.hide_target else ():
            if obj.is_editable:
                obj.display_type, obj.hide_render = "BOUNDS", True
        return f"{len(assembly):,} copies in '{collection.name}'; likeness to the target {assembly.likeness:.2f}"


class CRYSTFD_OT_remove_assembly(BlockOperator):
    """Delete the assembly that the active copy is in, or else the block's newest"""

    bl_idname = "crystfd.remove_assembly"
    bl_label = "Remove Assembly"
    changes_block = False

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return super().obstacle(context) or (
            None if assemblies_of(cls.block_object(context).data) else "The block has no assembly"
        )

    def run(self, context: Context, progress: Progress) -> None:
        owner = self.block_object(context)
        remove_assembly(assembly_in_focus(context.active_object, owner.data), owner.data)


CLASSES = (CRYSTFD_OT_assemble, CRYSTFD_OT_fill, CRYSTFD_OT_remove_assembly)
