"""What the sidebar's panels share."""

import textwrap

import bpy

from ..core import CrystFDError
from .aliases import Context, Layout, Object
from .blocks import block_in_focus


def draw_note(layout: Layout, context: Context, text: str, icon: str = "INFO") -> None:
    """Labels do not wrap, so break the text to the sidebar's width."""
    scale = context.preferences.system.ui_scale or 1
    width = max(16, int((context.region.width / scale - 75) / 6.2)) if context.region else 30
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text, width)):
        column.label(text=line, icon="BLANK1" if index else icon)


class Panel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "CrystFD"

    def draw(self, context: Context) -> None:
        try:
            self.draw_for(self.layout, context, block_in_focus(context))
        except CrystFDError as error:
            draw_note(self.layout, context, str(error), "ERROR")

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        """`obj` is the block in focus, or None."""
        raise NotImplementedError
