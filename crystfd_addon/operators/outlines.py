"""Edit a plane group's tile by its outline. Places are (x, y) in the tile's own plane."""

from collections.abc import Callable
from functools import partial
from typing import Any

import bpy
from bpy.props import BoolProperty, FloatVectorProperty, StringProperty

from ...core import Block, BlockError
from ...core.addon import (
    BOTTOM,
    TOP,
    Outline,
    Progress,
    add_point,
    as_outline,
    curve_stretch,
    draw_stretch,
    eased,
    move_handle,
    move_point,
    outline_of,
    outlined,
    paired_surface_of,
    read_points,
    remove_point,
    require_tiling,
)
from ..blender.mesh_io import to_matrix
from ..blender.modes import object_mode
from ..blender.types import Context, MeshData
from ..blender.viewport import box_corners, look_at
from ..blocks.neighbour_preview import add_ring, remove_rings
from ..blocks.point_handle import remove_point_handles
from ..blocks.read import crystal_to_world, deformable_block, select_only, shown_base
from ..blocks.sculpts import stored_surface
from ..blocks.shape_keys import has_keys
from ..blocks.storage import stored_block
from ..editing.changes import replace_block
from ..overlay.outline import POINTS_TOOL, TOOL_NAMES, active_tool
from .base import BlockOperator

_SPREAD = 0.03
"""Of the neighbours: a thin gap, which parts them from each other."""

_VIEW_ROOM = 1.2
"""As for `look_at`: room to draw in, and a good part of each neighbour."""


def _place(name: str, description: str) -> Any:
    return FloatVectorProperty(name=name, description=description, size=2, options={"SKIP_SAVE"})


def is_outline(data: MeshData) -> bool:
    return bool(data.crystfd.editable and stored_surface(data).is_outline)


def shown_outline(data: MeshData, side: int) -> tuple[Block, Outline]:
    block = deformable_block(data)
    require_tiling(block.base)
    return block, outline_of(paired_surface_of(block), side=side, tied=data.crystfd.upright)


class CRYSTFD_OT_edit_outline(BlockOperator):
    """Shape a flat tile's outline from above, among its neighbours. A sculpted slab keeps only its rims"""

    bl_idname = "crystfd.edit_outline"
    bl_label = "Edit Outline"
    bl_options = {"UNDO"}
    any_mode = True

    def run(self, context: Context, progress: Progress) -> None:
        owner = self.block_object(context)
        data = owner.data
        if owner.crystfd.is_copy or not owner.visible_get():
            raise BlockError("The block itself is hidden or deleted. Press Bring Back the Block, under Sculpt.")
        to_world = crystal_to_world(owner)
        before = deformable_block(data)
        block, lost_relief = as_outline(before)
        is_new = block is not before or not data.crystfd.editable
        if is_new and has_keys(data):
            raise BlockError("An outline is a new mesh, which would lose the morph. Remove it under Sculpt > Morph.")
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        if is_new:
            replace_block(data, block, editable=True)
            data.crystfd.upright = paired_surface_of(block).has_upright_walls
        select_only(context, owner)
        remove_point_handles(data)
        # Even a ring that is there is made anew. Only after a new datablock does Blender store the scene along with
        # Edit Mode's first step, which holds just the mesh, so that a redo brings all of this back.
        remove_rings(data)
        data.crystfd.spread = _SPREAD
        add_ring(context, owner, stored_block(data), shown_base(data).to_mesh)
        data.crystfd.sculpted = True
        context.view_layer.update()
        bpy.ops.object.mode_set(mode="EDIT")
        if context.area and context.area.type == "VIEW_3D":
            view = context.space_data.region_3d
            view.view_rotation = to_matrix(to_world).to_quaternion()
            view.view_perspective = "ORTHO"
            look_at(context, box_corners([owner]), _VIEW_ROOM)
            if active_tool(context) not in TOOL_NAMES:
                bpy.ops.wm.tool_set_by_id(name=POINTS_TOOL)
        if lost_relief:
            self.report({"WARNING"}, "An outline has straight walls, so their relief is lost. Undo brings it back")


class OutlineOperator(BlockOperator):
    bl_options = {"UNDO"}
    any_mode = True

    bottom: BoolProperty(name="Bottom", description="Edit the slab's bottom rather than its top", options={"SKIP_SAVE"})

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if reason := super().obstacle(context):
            return reason
        has_morph = has_keys(cls.block_object(context).data)
        return "A morph needs the same points in every key. Remove it under Sculpt > Morph" if has_morph else None

    def change(self, block: Block, outline: Outline) -> Block:
        raise NotImplementedError

    def run(self, context: Context, progress: Progress) -> None:
        data = self.block_object(context).data
        block = self.change(*shown_outline(data, BOTTOM if self.bottom else TOP))
        with object_mode():
            replace_block(data, block, editable=True)

    def given(self, name: str) -> Any:
        return getattr(self, name)[:] if self.properties.is_property_set(name) else None

    def as_far_as_fits(self, block: Block, change: Callable[[float], Outline]) -> Block:
        block, share = eased(block, change)
        if share < 1:
            self.report({"WARNING"}, f"The outline would cross itself, so it went {share:.0%} of the way")
        return block


class CRYSTFD_OT_add_outline_point(OutlineOperator):
    """Add a point to the outline, with its partner"""

    bl_idname = "crystfd.add_outline_point"
    bl_label = "Add Outline Point"

    at: _place("At", "The point goes on the outline, as near to this as it can")
    to: _place("To", "Where to move it then, if anywhere")

    def change(self, block: Block, outline: Outline) -> Block:
        return self.as_far_as_fits(block, partial(add_point, outline, self.at[:], self.given("to")))


class CRYSTFD_OT_remove_outline_point(OutlineOperator):
    """Remove a point from the outline, with its partner"""

    bl_idname = "crystfd.remove_outline_point"
    bl_label = "Remove Outline Point"

    at: _place("At", "The nearest point is removed")

    def change(self, block: Block, outline: Outline) -> Block:
        return outlined(block, remove_point(outline, self.at[:]))


class CRYSTFD_OT_move_outline_point(OutlineOperator):
    """Move a point of the outline, with its partners and the curves that end there"""

    bl_idname = "crystfd.move_outline_point"
    bl_label = "Move Outline Point"

    at: _place("At", "The nearest point is moved")
    to: _place("To", "Where it goes")

    def change(self, block: Block, outline: Outline) -> Block:
        return self.as_far_as_fits(block, partial(move_point, outline, self.at[:], self.to[:]))


class CRYSTFD_OT_curve_outline(OutlineOperator):
    """Turn an edge of the outline, or the stretch between two places, into a smooth curve with handles"""

    bl_idname = "crystfd.curve_outline"
    bl_label = "Curve Outline"

    at: _place("At", "A place on the edge, or the start of the stretch")
    to: _place("To", "The end of the stretch. Without it the whole edge is taken")

    def change(self, block: Block, outline: Outline) -> Block:
        return outlined(block, curve_stretch(outline, self.at[:], self.given("to")))


class CRYSTFD_OT_move_outline_handle(OutlineOperator):
    """Bend a curve of the outline by one of its handles"""

    bl_idname = "crystfd.move_outline_handle"
    bl_label = "Move Outline Handle"

    at: _place("At", "The nearest handle is moved")
    to: _place("To", "Where it goes")

    def change(self, block: Block, outline: Outline) -> Block:
        return self.as_far_as_fits(block, partial(move_handle, outline, self.at[:], self.to[:]))


class CRYSTFD_OT_draw_outline(OutlineOperator):
    """Replace a stretch of the outline by a line that runs from the outline back to it"""

    bl_idname = "crystfd.draw_outline"
    bl_label = "Draw Outline"

    points: StringProperty(name="Points", description="Along the line: x y, x y, ...", options={"SKIP_SAVE"})

    def change(self, block: Block, outline: Outline) -> Block:
        return outlined(block, draw_stretch(outline, read_points(self.points, 2, "The line")))


CLASSES = (
    CRYSTFD_OT_edit_outline,
    CRYSTFD_OT_add_outline_point,
    CRYSTFD_OT_remove_outline_point,
    CRYSTFD_OT_move_outline_point,
    CRYSTFD_OT_curve_outline,
    CRYSTFD_OT_move_outline_handle,
    CRYSTFD_OT_draw_outline,
)
