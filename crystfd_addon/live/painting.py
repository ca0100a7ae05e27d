"""Follow a brush. Blender reports no dab of Texture Paint, so the tick keeps looking until the stroke ends."""

from typing import Any

import bpy

from ..blender.datablocks import is_local
from ..blender.images import repack
from ..blender.materials import CANVAS, PREVIEW
from ..blender.viewport import redraw_views, show_textures
from ..blocks.paint import is_painted, refresh_previews
from ..blocks.storage import all_blocks
from ..editing.painting import painted_object
from ..state import state


def follow_brush(is_tool_active: bool) -> bool:
    """Returns whether a block is being painted. During a stroke only the object under the brush is kept up."""
    found, queues = painted_object(), state.queues
    was_stroke, queues.is_stroke = queues.is_stroke, is_tool_active and found is not None
    now = found and (found[0].session_uid, found[0].mode, found[1].session_uid)
    if now != queues.painted:
        queues.blocks.update(one[2] for one in (now, queues.painted) if one)
        queues.painted, queues.has_painted = now, False
        if found and is_painted(found[1]):
            show_textures()
    if found is None:
        return False
    obj, data = found
    queues.has_painted |= is_tool_active
    material = obj.material_slots[0].material if obj.material_slots else None
    if is_tool_active and obj.mode == "TEXTURE_PAINT" and is_painted(data) and material and CANVAS in material:
        with state.updating():
            refresh_previews(data, [material])
        redraw_views("WINDOW")
    elif was_stroke and not is_tool_active:
        queues.blocks.add(data.session_uid)
        if obj.mode == "VERTEX_PAINT":  # Blender may go on drawing the old colours of a mesh that copies share.
            obj.data.update_tag()
            obj.update_tag()
    return True


def pack_paint() -> None:
    """Before the file is saved: Blender leaves changed pixels out of it."""
    for data in all_blocks():
        if is_local(data) and data.crystfd.canvas:
            repack(data.crystfd.canvas)
            if is_painted(data):
                refresh_previews(data)
    materials: Any = bpy.data.materials
    for material in materials:
        if material.get(PREVIEW) and not material.library:
            repack(material[PREVIEW])
