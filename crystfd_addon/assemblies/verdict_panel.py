"""The sidebar's panel for interlocking."""

from ..aliases import Context, Layout, Object
from ..operators.interlocking import FRAMES, tested_root
from ..sidebar import Panel, draw_note
from .subjects import finding_of

_ICONS = {"interlocked": "LOCKED", "movable": "UNLOCKED", "undecided": "QUESTION", "order": "CHECKMARK"}


class CRYSTFD_PT_interlocking(Panel):
    bl_label = "Interlocking"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return tested_root(context) is not None

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        root = tested_root(context)
        settings = root.crystfd.assembly
        row = layout.row()
        row.label(text="Hold a frame:")
        if not root.crystfd.is_placed:
            row.prop(settings, "highlight", text="", icon="COLOR")
        grid = layout.grid_flow(row_major=True, columns=3, even_columns=True, align=True)
        for name, text, _ in FRAMES[1:]:
            grid.operator("crystfd.set_frame", text=text).frame = name
        grid.operator("crystfd.clear_frame")
        layout.operator("crystfd.interlock", icon="LOCKED")
        if finding := finding_of(root):
            box = layout.box()
            draw_note(box, context, finding.text, _ICONS.get(finding.kind, "INFO"))
            if finding.travel and "escape" in root:
                row = box.row(align=True)
                row.prop(root, '["escape"]', text="Escape", slider=True)
                if context.screen and context.screen.is_animation_playing:
                    row.operator("screen.animation_cancel", text="", icon="PAUSE")
                else:
                    row.operator("crystfd.play_escape", text="", icon="PLAY")
        elif settings.found_for:
            draw_note(layout.box(), context, "It has changed since the last test.")
        column = layout.column(align=True)
        column.operator("crystfd.lock", icon="MOD_BOOLEAN")
        column.operator("crystfd.sliding_order", icon="SORTSIZE")
