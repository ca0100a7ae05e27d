"""Make a block editable, curve it, and see it among its neighbours."""

from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatProperty, IntProperty

from ...core import Block, BlockError, make_editable, smooth, waves
from ...core.addon import MAX_VERTICES, Progress, paired_surface_of
from ..blender.types import Context, Object
from ..blender.viewport import box_corners, look_at
from ..blocks.neighbour_preview import add_ring, remove_rings, rings_of
from ..blocks.point_handle import remove_point_handles
from ..blocks.read import deformable_block, select_only, shown_base
from ..blocks.shape_keys import add_key, has_keys, remove_keys
from ..blocks.storage import stored_block
from ..editing.changes import replace_block, replace_key
from .base import BlockOperator, object_mode

SCULPT_VERTICES = 3000
"""Enough for a brush, and quick to check after each stroke."""

_MIN_BRUSH_VERTICES = 1000
"""A block with fewer is refined before it is sculpted."""

_SCULPTING_SPREAD = 0.5
"""Of a slab's neighbours while it is sculpted: a brush must reach its walls."""

_TILING_SPREAD = 0.03
"""Of a slab's neighbours otherwise. They hide nothing from above, so a thin gap is enough."""

_VIEW_ROOM = 1.6
"""The view shows this many times the block's size, and so some of each neighbour."""

_WAVE_ATTEMPTS = 12
_WAVE_BACKOFF = 0.75
"""Waves on a shape key shrink by this factor at each attempt, down to 4% of the amount."""


class SculptOperator(BlockOperator):
    any_mode = True

    def change(self, block: Block, progress: Progress) -> Block:
        raise NotImplementedError

    def run(self, context: Context, progress: Progress) -> str:
        owner = self.block_object(context)
        key = owner.active_shape_key_index if owner.data.crystfd.editable and has_keys(owner.data) else 0
        block = self.change(deformable_block(owner.data, key), progress)
        with object_mode(context):
            if key:
                replace_key(owner.data, key, block)
            else:
                replace_block(owner.data, block, editable=True)
            select_only(context, owner)
            remove_point_handles(owner.data)
        owner.data.crystfd.sculpted = True
        return f"The block has {len(block.base.vertices):,} vertices. Sculpt or edit it, and its copies keep fitting"


class CRYSTFD_OT_make_editable(SculptOperator):
    """Give the block an even mesh to edit or sculpt, with which its copies keep fitting. Or make that mesh finer"""

    bl_idname = "crystfd.make_editable"
    bl_label = "Make Editable"

    vertices: IntProperty(
        name="Vertices",
        description="About how many vertices",
        default=SCULPT_VERTICES,
        min=4,
        soft_max=200_000,
        max=MAX_VERTICES,
    )
    outline: BoolProperty(
        name="Outline Only",
        description="For a plane group: only two rings of vertices, the slab's bottom and its top",
        options={"SKIP_SAVE"},
    )

    def change(self, block: Block, progress: Progress) -> Block:
        return make_editable(block, self.vertices, self.outline)


class CRYSTFD_OT_sculpt(BlockOperator):
    """Sculpt the block while its neighbours follow every stroke. Press it again when you are done"""

    bl_idname = "crystfd.sculpt"
    bl_label = "Sculpt Among Neighbours"
    bl_options = {"UNDO"}
    any_mode = True

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        return (cls.__doc__ or "") if context.mode == "OBJECT" else "Go back to Object Mode. Your work stays"

    def run(self, context: Context, progress: Progress) -> None:
        owner = self.block_object(context)
        data = owner.data
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
            remove_rings(data)
            return
        if owner.crystfd.is_copy or not owner.visible_get():
            raise BlockError("The block itself is hidden or deleted. Press Bring Back the Block, under Sculpt.")
        block = deformable_block(data)
        if not data.crystfd.editable or (_is_coarse(block) and not has_keys(data)):
            replace_block(data, make_editable(block), editable=True)
        select_only(context, owner)
        remove_point_handles(data)
        if not rings_of(data):
            _show_ring(context, owner, slab_spread=_SCULPTING_SPREAD)
        data.crystfd.sculpted = True
        context.view_layer.update()
        look_at(context, box_corners([owner]), _VIEW_ROOM)
        bpy.ops.object.mode_set(mode="SCULPT")


def _is_coarse(block: Block) -> bool:
    """Too coarse for a brush."""
    return len(block.base.vertices) < _MIN_BRUSH_VERTICES or paired_surface_of(block).is_outline


def _show_ring(context: Context, owner: Object, slab_spread: float) -> None:
    data = owner.data
    if not data.crystfd.is_property_set("spread") and stored_block(data).thickness:
        data.crystfd.spread = slab_spread
    add_ring(context, owner, stored_block(data), shown_base(data).to_mesh)


class CRYSTFD_OT_waves(SculptOperator):
    """Curve the block by random waves that keep it tiling. They back off rather than fold it"""

    bl_idname = "crystfd.waves"
    bl_label = "Waves"

    amount: FloatProperty(
        name="Amount", description="The farthest move, in block sizes", default=0.2, min=0, soft_max=0.6, max=5, step=1
    )
    scale: FloatProperty(
        name="Scale", description="The length of the waves, in block sizes", default=1, min=0.11, soft_max=2, max=10
    )
    seed: IntProperty(name="Seed", description="Each number gives other waves")

    def change(self, block: Block, progress: Progress) -> Block:
        keyed = has_keys(self.block_object(bpy.context).data)
        # Keys share one mesh, so there the waves also back off rather than mesh a flat face anew.
        for attempt in range(_WAVE_ATTEMPTS):
            bent = waves(block, self.amount * _WAVE_BACKOFF**attempt, self.seed, self.scale, progress)
            if not keyed or np.array_equal(bent.base.faces, block.base.faces):
                break
        return bent


class CRYSTFD_OT_smooth(SculptOperator):
    """Smooth the block's surface. Its copies keep fitting"""

    bl_idname = "crystfd.smooth"
    bl_label = "Smooth"

    steps: IntProperty(name="Steps", description="How much to relax it", default=5, min=1, soft_max=100, max=10_000)

    def change(self, block: Block, progress: Progress) -> Block:
        return smooth(block, self.steps, progress)


class CRYSTFD_OT_add_key(BlockOperator):
    """Add a keyframed shape key, on this frame or a second after the last key. Then sculpt it or press Waves"""

    bl_idname = "crystfd.add_key"
    bl_label = "Add Key"
    any_mode = True

    frame: IntProperty(name="Frame", description="Where the block has this key's shape", options={"SKIP_SAVE"})

    def run(self, context: Context, progress: Progress) -> str:
        owner = self.block_object(context)
        data = owner.data
        block = deformable_block(owner.data)
        if block.stamps or data.crystfd.holder:
            raise BlockError("Stamps and Flat Tile cannot follow a morph. Remove them first.")
        editable = None if data.crystfd.editable else make_editable(block)
        with object_mode(context):
            if editable:
                replace_block(data, editable, editable=True)
                remove_point_handles(data)
            select_only(context, owner)
            key = add_key(context.scene, owner, self.frame if self.properties.is_property_set("frame") else None)
        self.frame = context.scene.frame_current
        return f"Now shape the key '{key.name}' with brushes or Waves"


class CRYSTFD_OT_remove_keys(BlockOperator):
    """Remove the block's shape keys, and keep its basis"""

    bl_idname = "crystfd.remove_keys"
    bl_label = "Remove Morph"
    any_mode = True

    def run(self, context: Context, progress: Progress) -> None:
        with object_mode(context):
            remove_keys(self.block_object(context).data)


class CRYSTFD_OT_show_neighbours(BlockOperator):
    """Show or hide a ring of the block's neighbours, which follow every stroke"""

    bl_idname = "crystfd.show_neighbours"
    bl_label = "Neighbours"
    any_mode = True

    def run(self, context: Context, progress: Progress) -> None:
        owner = self.block_object(context)
        data = owner.data
        with object_mode(context):
            select_only(context, owner)
            if rings_of(data):
                remove_rings(data)
            else:
                _show_ring(context, owner, slab_spread=_TILING_SPREAD)


CLASSES = (
    CRYSTFD_OT_make_editable,
    CRYSTFD_OT_sculpt,
    CRYSTFD_OT_waves,
    CRYSTFD_OT_smooth,
    CRYSTFD_OT_add_key,
    CRYSTFD_OT_remove_keys,
    CRYSTFD_OT_show_neighbours,
)
