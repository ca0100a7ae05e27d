"""Step 4: the stage, and the copies' looks."""

from ..assemblies.appearance import POSE
from ..blender.materials import has_own_look
from ..blender.types import Context, Layout, Object
from ..operators.staging import is_plane_tiling
from .base import AssemblyPanel, Panel, draw_note


class CRYSTFD_PT_render(Panel):
    bl_label = "4  Render"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        split = layout.split(factor=0.6, align=True)
        stage = split.operator("crystfd.stage", icon="OUTLINER_OB_CAMERA")
        stage.view = "FLAT" if is_plane_tiling(context) else "ANGLED"
        split.operator("render.render", text="Render", icon="RENDER_STILL").use_viewport = True


class CRYSTFD_PT_looks(AssemblyPanel):
    bl_label = "Looks"
    bl_parent_id = "CRYSTFD_PT_render"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_assembly(self, layout: Layout, context: Context, root: Object) -> None:
        settings = root.crystfd.assembly
        if has_own_look(settings.data):
            layout.prop(settings, "use_material")
        column = layout.column(align=True)
        column.prop(settings, "colour", text="", icon="COLOR")
        if settings.highlight:
            column.prop(settings, "highlight", text="Frame Colours Instead", toggle=True)
        elif settings.colour != "TARGET":
            column.prop(settings, "palette", text="")
        elif not settings.tints:
            draw_note(layout, context, "Only a fill has a target.")
        row = layout.row(align=True)
        row.prop(settings, "ink", toggle=True)
        if settings.ink:
            row.prop(settings, "ink_width", text="")
            row.prop(settings, "ink_colour", text="")
        column = layout.column(align=True)
        for name, text in zip(POSE[:4], ("Gap", "Explode", "Cut Away", "Build Up"), strict=True):
            if name in root:
                column.prop(root, f'["{name}"]', text=text, slider=True)


CLASSES = (CRYSTFD_PT_render, CRYSTFD_PT_looks)
