"""Make a block ready to paint."""

import bpy

from ...core import BlockError
from ...core.addon import Progress
from ..assemblies.display import is_spare
from ..blender.materials import ensure_palette_materials, has_own_images, has_own_look, is_old_paint
from ..blender.mesh_io import to_matrix
from ..blender.types import Context, Object
from ..blender.viewport import box_corners, look_at, show_textures
from ..blocks.neighbour_preview import add_ring, remove_rings
from ..blocks.paint import give_canvas, keep_colours
from ..blocks.point_handle import remove_point_handles
from ..blocks.read import crystal_to_world, select_only, shown_base
from ..blocks.storage import stored_block
from ..blocks.uvs import ensure_fit_uvs
from ..editing.changes import recolour
from ..editing.painting import PAINT_MODES, update_paint
from .base import BlockOperator

_SLAB_SPREAD = 0.01
"""Of a tile's neighbours: a hairline, which parts them from each other."""

_VIEW_ROOM = 1.3
"""As for `look_at`: the block, and a good part of each neighbour."""


class CRYSTFD_OT_paint(BlockOperator):
    """Paint the block among its neighbours. The paint lies over each copy's colour. Press it again when you are done"""

    bl_idname = "crystfd.paint"
    bl_label = "Paint"
    bl_options = {"UNDO"}
    any_mode = True

    def run(self, context: Context, progress: Progress) -> None:
        owner = self.block_object(context)
        data = owner.data
        if context.active_object.mode in PAINT_MODES:
            bpy.ops.object.mode_set(mode="OBJECT")
            remove_rings(data)
            return
        if owner.crystfd.is_copy or not owner.visible_get():
            raise BlockError("The block itself is hidden or deleted. Press Bring Back the Block, under Sculpt.")
        if has_own_look(data) and not is_old_paint(data.materials[0]) and not has_own_images(data):
            raise BlockError(
                f"Paint lies over the palette, and this block wears the material '{data.materials[0].name}'. Take "
                "that out of its first slot, or give it an Image Texture to paint on."
            )
        to_mesh = shown_base(data).to_mesh
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        select_only(context, owner)
        remove_point_handles(data)
        if not has_own_images(data) or not data.uv_layers:
            ensure_fit_uvs(data)
        if not has_own_images(data) or not has_own_look(data):
            _wear_paint(owner)
        remove_rings(data)
        is_slab = stored_block(data).thickness is not None
        if is_spare(owner):
            if is_slab:
                data.crystfd.spread = _SLAB_SPREAD
            add_ring(context, owner, stored_block(data), to_mesh)
        show_textures()
        context.view_layer.update()
        if is_slab and context.area and context.area.type == "VIEW_3D":
            view = context.space_data.region_3d
            view.view_rotation = to_matrix(crystal_to_world(owner)).to_quaternion()
            view.view_perspective = "ORTHO"
        look_at(context, box_corners([owner]), _VIEW_ROOM)
        context.tool_settings.image_paint.mode = "MATERIAL"
        bpy.ops.object.mode_set(mode="TEXTURE_PAINT")


def _wear_paint(owner: Object) -> None:
    data = owner.data
    if not data.materials:
        data.materials.append(None)
    if is_old_paint(data.materials[0]):
        keep_colours(data)
    if data.materials[0] is None or is_old_paint(data.materials[0]):
        data.materials[0] = ensure_palette_materials(1)[0]
    if not data.crystfd.canvas:
        give_canvas(data)
    update_paint(data, has_new_uvs=True)
    recolour(data)


CLASSES = (CRYSTFD_OT_paint,)
