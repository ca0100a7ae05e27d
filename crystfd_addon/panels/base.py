"""What the sidebar's panels share."""

import textwrap

import bpy

from ...core import CrystFDError
from ..blender.types import Context, Layout, Object
from ..blocks.read import block_in_focus
from ..operators.assemblies import focused_root

_CHARACTER_WIDTH = 6.2
_MARGINS = 55
_ICON_WIDTH = 20
"""In pixels, at an interface scale of 1."""

_MIN_COLUMNS = 16
_DEFAULT_COLUMNS = 30
"""Characters in a line: in a very narrow sidebar, and where there is no region to measure."""


def done_label(context: Context) -> str:
    """For the button that goes back to Object Mode."""
    if context.mode.startswith("PAINT"):
        return "Done Painting"
    return "Done Sculpting" if context.mode == "SCULPT" else "Done Editing"


def draw_note(layout: Layout, context: Context, text: str, icon: str = "INFO", lines: int = 0) -> None:
    """Labels do not wrap, so break the text to the sidebar's width. It takes at least so many lines."""
    width = _DEFAULT_COLUMNS
    if context.region:
        scale = context.preferences.system.ui_scale or 1
        taken = _MARGINS if icon == "NONE" else _MARGINS + _ICON_WIDTH
        width = max(_MIN_COLUMNS, int((context.region.width / scale - taken) / _CHARACTER_WIDTH))
    column = layout.column(align=True)
    column.scale_y = 0.8
    wrapped = textwrap.wrap(text, width)
    for index, line in enumerate(wrapped + [""] * (lines - len(wrapped))):
        column.label(text=line, icon="BLANK1" if index and icon != "NONE" else icon)


class Panel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "CrystFD"

    def draw(self, context: Context) -> None:
        if context.window_manager.is_interface_locked:  # A render's thread may be rewriting the block.
            draw_note(self.layout, context, "Locked while Blender works.", "LOCKED")
            return
        try:
            self.draw_for(self.layout, context, block_in_focus(context))
        except CrystFDError as error:
            draw_note(self.layout, context, str(error), "ERROR")

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        """`obj` is the block in focus, or None."""
        raise NotImplementedError


class BlockPanel(Panel):
    @classmethod
    def poll(cls, context: Context) -> bool:
        return block_in_focus(context) is not None


class AssemblyPanel(Panel):
    @classmethod
    def poll(cls, context: Context) -> bool:
        return focused_root(context) is not None

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        self.draw_assembly(layout, context, focused_root(context))

    def draw_assembly(self, layout: Layout, context: Context, root: Object) -> None:
        raise NotImplementedError
