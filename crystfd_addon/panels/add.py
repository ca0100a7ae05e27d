"""Step 1: presets, and new blocks of any group."""

from typing import Any

from ..blender.types import Context, Layout, Object
from ..blocks.props import browsed_groups, draw_fields
from ..presets import CURVED, presets
from ..presets.group_pictures import draw_picture
from .base import Panel


def draw_preset_button(layout: Layout, name: str, tiling: bool, text: str, icon: str) -> None:
    button = layout.operator("crystfd.add_preset", text=text, icon=icon)
    button.preset = name
    button.tiling = tiling


def draw_add_menu(menu: Any, context: Context) -> None:
    menu.layout.separator()
    draw_preset_button(menu.layout, CURVED, True, "CrystFD Tiling", "OUTLINER_OB_META")
    block = menu.layout.operator("crystfd.add_block", text="CrystFD Block", icon="MESH_ICOSPHERE")
    block.group = context.scene.crystfd.group


class CRYSTFD_PT_add(Panel):
    bl_label = "1  Add"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        settings = context.scene.crystfd
        split = layout.split(factor=0.36)
        split.template_icon_view(settings, "preset", show_labels=True, scale=3.2, scale_popup=6)
        column = split.column(align=True)
        column.label(text=presets()[settings.preset or CURVED]["label"])
        draw_preset_button(column, settings.preset or CURVED, False, "Add Block", "ADD")
        draw_preset_button(column, settings.preset or CURVED, True, "Add Tiling", "OUTLINER_OB_META")


class CRYSTFD_PT_new(Panel):
    bl_label = "From a Pattern"
    bl_parent_id = "CRYSTFD_PT_add"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        settings = context.scene.crystfd
        column = draw_picture(layout, settings)
        column.prop(settings, "system", text="")
        column.operator("crystfd.add_block", text="Add Plain Block", icon="ADD").group = settings.group
        row = layout.row(align=True)
        row.prop(settings, "group", text="", icon="VIEWZOOM")
        row.operator("crystfd.add_from_file", text="", icon="FILEBROWSER")
        row.operator("crystfd.use_mesh", text="", icon="MESH_DATA").group = settings.group


class CRYSTFD_PT_filter(Panel):
    bl_label = "Filter"
    bl_parent_id = "CRYSTFD_PT_new"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_header_preset(self, context: Context) -> None:
        layout: Layout = self.layout
        layout.label(text=f"{len(browsed_groups(context))} patterns  ")

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        draw_fields(layout, context.scene.crystfd, ["no_mirror_image", "deformable", "mirror_faces"])


CLASSES = (CRYSTFD_PT_add, CRYSTFD_PT_new, CRYSTFD_PT_filter)
