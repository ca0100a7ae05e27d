"""Under step 1: the group, lattice and point of the block or 4D slice in focus."""

from ..blender.types import Context, Layout, Object
from ..blocks.props import draw_fields, lattice_fields
from ..blocks.slices import is_slice, stored_cell
from ..blocks.storage import stored_block
from ..editing.changes import has_work
from ..presets.group_pictures import draw_picture, entry_of
from .base import BlockPanel, Panel, draw_note


class CRYSTFD_PT_slice(Panel):
    bl_label = "4D Slice"
    bl_parent_id = "CRYSTFD_PT_add"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return is_slice(context.active_object)

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        obj = context.active_object
        layout.label(text=stored_cell(obj.data).group.symbol)
        layout.use_property_split = True
        draw_fields(layout, obj.crystfd, ["offset", "gap", "pieces"])
        draw_fields(layout, obj.crystfd, ["point", "lattice"])
        if obj.data.crystfd.note:
            draw_note(layout.box(), context, obj.data.crystfd.note)


class CRYSTFD_PT_block(BlockPanel):
    bl_label = "Pattern and Size"
    bl_parent_id = "CRYSTFD_PT_add"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        data = obj.data
        settings = obj.data.crystfd
        block = stored_block(data)
        fields = layout.column()
        fields.enabled = context.mode == "OBJECT"
        if not fields.enabled or settings.editable or has_work(data):
            entry = entry_of(settings.group)
            text = f"{entry.summary} ({entry.symbol})" if entry else settings.group
            fields.operator("crystfd.change_group", text=text, icon="LOCKED")
        else:
            row = draw_picture(fields, settings).row(align=True)
            row.operator("crystfd.step_group", text="", icon="TRIA_LEFT").step = -1
            row.prop(settings, "group", text="")
            row.operator("crystfd.step_group", text="", icon="TRIA_RIGHT").step = 1
        draw_fields(fields, settings, lattice_fields(block.group))
        if block.thickness:
            fields.prop(settings, "flat")
        if block.base.is_cell:
            fields.prop(settings, "point")
            row = fields.row()
            row.operator("crystfd.drag_point", icon="EMPTY_AXIS")
            row.prop(settings, "allow_special", text="On Axis")
        row = layout.row(align=True)
        row.prop(context.scene.crystfd, "show_pairs", icon="COLOR")
        row.prop(context.scene.crystfd, "show_guides", icon="MOD_MIRROR")


CLASSES = (CRYSTFD_PT_slice, CRYSTFD_PT_block)
