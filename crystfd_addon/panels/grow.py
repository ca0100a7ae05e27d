"""Step 7: grow a block from a shape, and pick one."""

from ..blender.types import Context, Layout, Object
from ..blocks.props import draw_fields
from ..growing.results import offered
from ..growing.shapes import is_picture
from ..presets.group_pictures import draw_picture, entry_of
from .base import Panel, draw_note


def draw_offers(layout: Layout, context: Context, obj: Object) -> None:
    draw_note(layout, context, "Compare the grown blocks, and keep the one you like.", "NONE", lines=2)
    column = layout.column(align=True)
    for block in offered(context):
        row = column.split(factor=0.72, align=True)
        entry = entry_of(block.data.crystfd.group)
        text = f"{block.crystfd.likeness:.0%} alike, {entry.name if entry else block.data.crystfd.group}"
        row.operator("crystfd.pick_grown", text=text, depress=block == obj).name = block.name
        keep = row.operator("crystfd.pick_grown", text="Keep")
        keep.name = block.name
        keep.keep = True
    column.operator("crystfd.keep_grown")


class CRYSTFD_PT_grow(Panel):
    bl_label = "7  Grow from a Shape"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        settings = context.scene.crystfd.growing
        layout = layout.column(align=True)
        row = layout.row(align=True)
        row.prop(settings, "view", text="")
        row.operator("crystfd.open_drawing", text="Drawing", icon="FILE_IMAGE")
        row = layout.row(align=True)
        row.prop(settings, "trials" if settings.trials else "seconds")
        row.prop(settings, "bend")
        painting = context.mode == "PAINT_WEIGHT"
        text = "Done Painting" if painting else "Paint What Matters"
        if is_picture(context.active_object) and not painting:
            layout.operator("crystfd.show_figure", icon="MOD_MASK")
        else:
            layout.operator("crystfd.paint_importance", text=text, icon="BRUSH_DATA", depress=painting)
        layout.operator("crystfd.grow", icon="OUTLINER_OB_META")


class CRYSTFD_PT_search(Panel):
    bl_label = "Search"
    bl_parent_id = "CRYSTFD_PT_grow"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        settings = context.scene.crystfd.growing
        draw_picture(layout, settings).prop(settings, "group", text="", icon="VIEWZOOM", placeholder="Symbol")
        layout.prop(settings, "no_mirror_image")
        draw_fields(layout, settings, ["results", "vertices", "seed", "trials"])


CLASSES = (CRYSTFD_PT_grow, CRYSTFD_PT_search)
