"""Step 2: whether the block tiles, and the ways to change its shape."""

from ...core.addon import mirrors_only
from ..blender.types import Context, Layout, MeshData, Object
from ..blocks.modifiers import artists_modifiers
from ..blocks.neighbour_preview import rings_of
from ..blocks.paint import is_painted
from ..blocks.read import shown_base
from ..blocks.sculpts import stored_surface
from ..blocks.shape_keys import has_keys
from ..blocks.stamps import stamp_objects
from ..blocks.status import KEYS_UNPAIRED, Status, status_of
from ..blocks.storage import stored_block, stored_stamps
from ..operators.assemblies import focused_root
from ..operators.outlines import is_outline
from ..operators.sculpting import SCULPT_VERTICES
from ..overlay.outline import TOOL_NAMES, active_tool
from ..state import state
from .base import BlockPanel, Panel, done_label, draw_note

_REFINE_SURFACE = 3
_REFINE_OUTLINE = 2
"""Refine multiplies the vertices by these, which about halves the edges."""


class CRYSTFD_PT_sculpt(Panel):
    bl_label = "2  Sculpt"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        if (obj is None or obj.crystfd.is_copy) and focused_root(context):
            layout.operator("crystfd.select_block", text="Bring Back the Block", icon="LOOP_BACK")
        if obj is not None and (refusal := mirrors_only(stored_block(obj.data).group)):
            draw_note(layout, context, refusal)
            _draw_paint_button(layout, context)
        else:
            column = layout.column(align=True)
            busy = obj is not None and context.mode != "OBJECT"
            text = done_label(context) if busy else "Sculpt Among Neighbours"
            column.operator("crystfd.sculpt", text=text, icon="SCULPTMODE_HLT", depress=busy)
            if obj is not None and stored_block(obj.data).thickness:
                _draw_outline_buttons(column, context, obj.data)
            row = column.row(align=True)
            row.operator("crystfd.waves")
            row.operator("crystfd.smooth")
            _draw_paint_button(row, context)
            if obj is not None and rings_of(obj.data):
                column.prop(obj.data.crystfd, "spread")
            if obj is not None and context.mode == "SCULPT":
                column.prop(obj.data.crystfd, "adds_detail")
        if obj is not None and is_painted(obj.data) and obj.data.crystfd.has_drawing:
            layout.prop(obj.data.crystfd, "own_colours")
        if obj is not None:
            _draw_status(layout, context, obj)


def _draw_paint_button(layout: Layout, context: Context) -> None:
    layout.operator("crystfd.paint", depress=context.mode in ("PAINT_TEXTURE", "PAINT_VERTEX"))


def _draw_outline_buttons(layout: Layout, context: Context, data: MeshData) -> None:
    if not (data.is_editmode and is_outline(data)):
        layout.operator("crystfd.edit_outline", icon="EDITMODE_HLT")
        return
    row = layout.row(align=True)
    for name, text in zip(TOOL_NAMES, ("Points", "Curve", "Draw"), strict=True):
        row.operator("wm.tool_set_by_id", text=text, depress=active_tool(context) == name).name = name


def _draw_status(layout: Layout, context: Context, obj: Object) -> None:
    data, settings = obj.data, obj.data.crystfd
    status, text = (status_of(data), settings.status) if settings.editable else _plain_status(data)
    waiting = settings.editable and (data.session_uid in state.queues.blocks or status == Status.UNKNOWN)
    row = layout.row()
    if waiting:
        row.label(text="Checking...", icon="TIME")
    elif status == Status.TILES:
        row.label(text="All frames fit" if has_keys(data) else "Copies fit", icon="CHECKMARK")
    row.operator("crystfd.check")
    if status == Status.TILES and artists_modifiers(obj):
        draw_note(layout, context, "That is without its modifiers. Check judges them too.", "MODIFIER")
    if status not in (Status.UNKNOWN, Status.TILES) and not waiting:
        box = layout.box()
        draw_note(box, context, text, "ERROR")
        if status == Status.UNPAIRED or not has_keys(data):
            box.operator("crystfd.restore_shape", icon="LOOP_BACK")
    if settings.note:
        draw_note(layout.box(), context, settings.note)


def _plain_status(data: MeshData) -> tuple[Status, str]:
    """Of a block that is not editable, and so stores none."""
    if data.is_editmode or not len(data.polygons) or shown_base(data).edited:
        return Status.IN_DOUBT, "After edits here, the copies will not fit. Use Mesh > Make Editable first."
    return (Status.IN_DOUBT, KEYS_UNPAIRED) if has_keys(data) else (Status.UNKNOWN, "")


class CRYSTFD_PT_mesh(BlockPanel):
    bl_label = "Mesh"
    bl_parent_id = "CRYSTFD_PT_sculpt"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        column = layout.column(align=True)
        if obj.data.crystfd.editable:
            surface = stored_surface(obj.data)
            count = len(surface.mesh.vertices)
            refine = column.operator("crystfd.make_editable", text=f"Refine ({count:,} vertices)", icon="MOD_SUBSURF")
            refine.vertices = count * (_REFINE_OUTLINE if surface.is_outline else _REFINE_SURFACE)
            refine.outline = surface.is_outline
            if surface.is_outline:
                column.operator(
                    "crystfd.make_editable", text="Mesh for Sculpting", icon="SCULPTMODE_HLT"
                ).vertices = SCULPT_VERTICES
                row = layout.row()
                row.enabled = context.mode == "OBJECT"
                row.prop(obj.data.crystfd, "upright")
        else:
            column.operator("crystfd.make_editable", icon="SCULPTMODE_HLT").vertices = SCULPT_VERTICES
        layout.operator("crystfd.show_neighbours", icon="ONIONSKIN_ON", depress=bool(rings_of(obj.data)))


class CRYSTFD_PT_morph(BlockPanel):
    bl_label = "Morph"
    bl_parent_id = "CRYSTFD_PT_sculpt"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        row = layout.row(align=True)
        row.operator("crystfd.add_key", icon="KEY_HLT")
        if obj.data.shape_keys:
            row.operator("crystfd.remove_keys", text="", icon="TRASH")
            keys = obj.data.shape_keys
            layout.template_list("MESH_UL_shape_keys", "", keys, "key_blocks", obj, "active_shape_key_index", rows=3)
            draw_note(layout, context, "Brushes, Waves and Smooth change the highlighted key.")


class CRYSTFD_PT_stamps(BlockPanel):
    bl_label = "Stamps"
    bl_parent_id = "CRYSTFD_PT_sculpt"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        column = layout.column(align=True)
        column.operator("crystfd.add_ball", icon="SPHERE")
        row = column.row(align=True)
        row.operator("crystfd.deform_by", icon="MOD_BOOLEAN")
        row.operator("crystfd.deform_by", text="", icon="SELECT_INTERSECT").trim = True
        if stamps := stored_stamps(obj.data):
            objects = stamp_objects(obj.data)
            column = layout.column(align=True)
            for stamp in stamps:
                row = column.row(align=True)
                shown = objects.get(stamp.name)
                active = shown == context.active_object
                text = shown.name if shown else stamp.name
                row.operator("crystfd.select_stamp", text=text, depress=active).name = stamp.name
                if shown:
                    row.prop(shown.crystfd, "carve", text="", icon="SELECT_SUBTRACT")
                    row.prop(shown.crystfd, "trim", text="", icon="SELECT_INTERSECT")
                row.operator("crystfd.remove_stamp", text="", icon="X").name = stamp.name


CLASSES = (CRYSTFD_PT_sculpt, CRYSTFD_PT_stamps, CRYSTFD_PT_mesh, CRYSTFD_PT_morph)
