"""Step 5: the verdict, and the frame that it is for."""

from ..assemblies.access import result_of
from ..blender.types import Context, Layout, Object
from ..operators.interlocking import FRAMES, default_frame, tested_root
from .base import Panel, draw_note

_ICONS = {"interlocked": "LOCKED", "movable": "UNLOCKED", "undecided": "QUESTION", "order": "CHECKMARK"}


class CRYSTFD_PT_interlocking(Panel):
    bl_label = "5  Interlock"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        button = layout.operator("crystfd.interlock", icon="LOCKED")
        root = tested_root(context)
        if root is None:
            return
        button.frame = default_frame(root)["frame"]
        if result := result_of(root):
            box = layout.box()
            draw_note(box, context, result.text.partition("\n")[0], _ICONS.get(result.kind, "INFO"))
            if result.travel and "escape" in root:
                row = box.row(align=True)
                row.prop(root, '["escape"]', text="Escape", slider=True)
                if context.screen and context.screen.is_animation_playing:
                    row.operator("screen.animation_cancel", text="", icon="PAUSE")
                else:
                    row.operator("crystfd.play_escape", text="", icon="PLAY")
            if result.kind == "movable":
                box.operator("crystfd.lock", icon="MOD_BOOLEAN")
        elif root.crystfd.assembly.found_for:
            draw_note(layout.box(), context, "It has changed since the last test.")
        if not root.crystfd.is_placed and (result or root.crystfd.assembly.frame):
            layout.prop(root.crystfd.assembly, "highlight", text="Show in Colours")


class CRYSTFD_PT_frame(Panel):
    bl_label = "Holding and Order"
    bl_parent_id = "CRYSTFD_PT_interlocking"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return tested_root(context) is not None

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        layout.label(text="Copies to hold:")
        grid = layout.grid_flow(row_major=True, columns=3, even_columns=True, align=True)
        for name, text, _ in FRAMES[1:]:
            grid.operator("crystfd.set_frame", text=text).frame = name
        grid.operator("crystfd.clear_frame")
        layout.operator("crystfd.sliding_order", icon="SORTSIZE")
        if (result := result_of(tested_root(context))) and (evidence := result.text.partition("\n")[2]):
            draw_note(layout, context, f"For engineers: {evidence}")


CLASSES = (CRYSTFD_PT_interlocking, CRYSTFD_PT_frame)
