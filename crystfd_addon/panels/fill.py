"""Step 3: make an assembly, and change the one in focus."""

from ...core.addon import find_rows
from ..assemblies.instances import instancer_of
from ..assemblies.modified import modifiers_move
from ..assemblies.props import INSTANCES_NOTE, RULES
from ..assemblies.storage import roots_of, unpacked
from ..blender.types import Context, Layout, Object
from ..blocks.props import draw_fields
from ..state import state
from .base import AssemblyPanel, Panel, draw_note


class CRYSTFD_PT_build(Panel):
    bl_label = "3  Fill"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        row = layout.row(align=True)
        row.operator("crystfd.fill")
        row.prop(context.scene.crystfd, "count")
        column = layout.column(align=True)
        row = column.row(align=True)
        for rule in ("SHELLS", "CELLS", "BALL", "LAYER"):
            row.operator("crystfd.assemble", text=RULES[rule][0]).rule = rule
        row = column.row(align=True)
        for remove, text, icon in ((False, "Click to Add", "ADD"), (True, "Remove", "REMOVE")):
            is_on = state.interface.pick_removes == remove
            row.operator("crystfd.pick_copies", text=text, icon=icon, depress=is_on).remove = remove


class CRYSTFD_PT_assembly(AssemblyPanel):
    bl_label = "Assembly"
    bl_parent_id = "CRYSTFD_PT_build"

    def draw_assembly(self, layout: Layout, context: Context, root: Object) -> None:
        settings = root.crystfd.assembly
        column = layout.column(align=True)
        for other in roots_of(settings.data):
            row = column.row(align=True)
            row.operator("crystfd.select_assembly", text=other.name, depress=other == root).name = other.name
            if other == root:
                row.operator("crystfd.select_block", text="", icon="MESH_ICOSPHERE")
                row.operator("crystfd.refresh_assembly", text="", icon="FILE_REFRESH")
                row.operator("crystfd.remove_assembly", text="", icon="TRASH")
        layout.prop(settings, "rule", text="")
        if settings.rule == "FILL":
            _draw_fill(layout, settings)
        else:
            for name in RULES[settings.rule][2]:
                if name in ("cells", "plane", "elements"):  # These need the whole width.
                    layout.label(text=settings.bl_rna.properties[name].name)
                    layout.row(align=True).prop(settings, name, text="")
                else:
                    layout.row(align=True).prop(settings, name)
        _draw_outcome(layout, context, root)


def _draw_fill(layout: Layout, settings: Object) -> None:
    column = layout.column(align=True)
    for entry in settings.targets:
        column.prop(entry, "object", text="")
    if not settings.targets:
        column.operator("crystfd.add_target", icon="ADD")
    column = layout.column(align=True)
    column.row(align=True).prop(settings, "measure", expand=True)
    column.prop(settings, settings.measure.lower())
    row = layout.row()
    row.prop(settings, "skin", text="Skin")
    row.prop(settings, "connected")


def _draw_outcome(layout: Layout, context: Context, root: Object) -> None:
    settings = root.crystfd.assembly
    if running := state.queues.jobs.get(root.session_uid):
        row = layout.row(align=True)
        row.progress(factor=running.job.done, text=running.job.task)
        row.operator("crystfd.stop", text="", icon="X")
    else:
        edited = settings.added or settings.removed or settings.cosets or settings.handedness != "BOTH"
        likeness = f", {settings.likeness:.0%} like the shape" if settings.likeness and not edited else ""
        layout.label(text=f"{settings.total:,} {'copy' if settings.total == 1 else 'copies'}{likeness}")
    added = unpacked(settings.added if settings.rule != "HAND" else "")
    removed = unpacked(settings.removed)
    if len(added) or len(removed):
        text = f"Clear Edits (+{(find_rows(removed, added) < 0).sum():,} −{len(removed):,})"
        layout.operator("crystfd.clear_edits", text=text, icon="LOOP_BACK")
    if instancer_of(root):
        draw_note(layout, context, INSTANCES_NOTE)
        layout.operator("crystfd.make_objects", icon="OBJECT_DATA")
    elif modifiers_move(root):
        draw_note(layout, context, "Only instances follow animated modifiers, or those over a morph.")
    for note in filter(None, (settings.note, settings.look_note)):
        draw_note(layout.box(), context, note, "ERROR")


class CRYSTFD_PT_assembly_options(AssemblyPanel):
    bl_label = "More"
    bl_parent_id = "CRYSTFD_PT_assembly"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_assembly(self, layout: Layout, context: Context, root: Object) -> None:
        settings = root.crystfd.assembly
        layout.use_property_split = True
        layout.use_property_decorate = False
        if settings.rule == "FILL":
            target = next((entry.object for entry in settings.targets if entry.object), None)
            if target and target.type == "MESH":
                layout.prop_search(settings, "part", target, "vertex_groups")
            draw_fields(layout, settings, ["within"])
        draw_fields(layout, settings, ["cosets", "handedness"])
        draw_fields(layout, settings, ["cut_from", "build_from"])
        layout.prop(settings, "method")
        layout.use_property_split = False
        draw_fields(layout, settings, ["hide_inner", "turn"] if settings.rule == "FILL" else ["hide_inner"])
        if settings.hide_inner:
            layout.label(text=f"{settings.drawn + settings.stands_in:,} are drawn")


CLASSES = (CRYSTFD_PT_build, CRYSTFD_PT_assembly, CRYSTFD_PT_assembly_options)
