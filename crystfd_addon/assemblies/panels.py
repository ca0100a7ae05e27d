"""The sidebar's panels for building, and for the assembly in focus."""

from ...core.arrays import find_rows
from .. import jobs
from ..aliases import Context, Layout, Object
from ..fields import draw_fields
from ..materials import has_own_look
from ..operators.assemblies import focused_root
from ..operators.pointing import picking
from ..sidebar import Panel, draw_note
from .looks import POSE
from .roots import roots_of, unpacked
from .settings import RULES
from .verdict_panel import CRYSTFD_PT_interlocking


class CRYSTFD_PT_build(Panel):
    bl_label = "Build"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for rule, icon in (
            ("SHELLS", "ONIONSKIN_ON"),
            ("CELLS", "MESH_CUBE"),
            ("BALL", "SPHERE"),
            ("LAYER", "MESH_GRID"),
        ):
            grid.operator("crystfd.assemble", text=RULES[rule][0], icon=icon).rule = rule
        row = layout.row(align=True)
        for remove, text, icon in ((False, "Click to Add", "ADD"), (True, "Remove", "REMOVE")):
            row.operator("crystfd.pick_copies", text=text, icon=icon, depress=picking == [remove]).remove = remove
        column = layout.column(align=True)
        column.prop(context.scene.crystfd, "count")
        column.operator("crystfd.fill", icon="MESH_MONKEY")
        layout.operator("crystfd.stage", icon="OUTLINER_OB_CAMERA")


class AssemblyPanel(Panel):
    @classmethod
    def poll(cls, context: Context) -> bool:
        return focused_root(context) is not None

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        self.draw_assembly(layout, context, focused_root(context))

    def draw_assembly(self, layout: Layout, context: Context, root: Object) -> None:
        raise NotImplementedError


class CRYSTFD_PT_assembly(AssemblyPanel):
    bl_label = "Assembly"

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
                whole = name in ("cells", "plane", "elements")
                layout.row(align=True).prop(settings, name, **{"text": ""} if whole else {})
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
    if root.session_uid in jobs.running:
        job, row = jobs.running[root.session_uid][0], layout.row(align=True)
        row.progress(factor=job.done, text=job.task)
        row.operator("crystfd.stop", text="", icon="X")
    else:
        edited = settings.added or settings.removed or settings.cosets or settings.handedness != "BOTH"
        likeness = f", likeness {settings.likeness:.2f}" if settings.likeness and not edited else ""
        layout.label(text=f"{settings.total:,} {'copy' if settings.total == 1 else 'copies'}{likeness}")
    added, removed = unpacked(settings.added if settings.rule != "HAND" else ""), unpacked(settings.removed)
    if len(added) or len(removed):
        text = f"Clear Edits (+{(find_rows(removed, added) < 0).sum():,} −{len(removed):,})"
        layout.operator("crystfd.clear_edits", text=text, icon="LOOP_BACK")
    for note in filter(None, (settings.note, settings.look_note)):
        draw_note(layout.box(), context, note, "ERROR")


class CRYSTFD_PT_looks(AssemblyPanel):
    bl_label = "Looks"
    bl_parent_id = "CRYSTFD_PT_assembly"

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
        column = layout.column(align=True)
        for name, text in zip(POSE[:4], ("Gap", "Explode", "Cut Away", "Build Up"), strict=True):
            if name in root:
                column.prop(root, f'["{name}"]', text=text, slider=True)


class CRYSTFD_PT_assembly_options(AssemblyPanel):
    bl_label = "More"
    bl_parent_id = "CRYSTFD_PT_assembly"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_assembly(self, layout: Layout, context: Context, root: Object) -> None:
        settings = root.crystfd.assembly
        layout.use_property_split, layout.use_property_decorate = True, False
        if settings.rule == "FILL":
            target = next((entry.object for entry in settings.targets if entry.object), None)
            if target and target.type == "MESH":
                layout.prop_search(settings, "part", target, "vertex_groups")
            draw_fields(layout, settings, ["within"])
        draw_fields(layout, settings, ["cosets", "handedness"])
        draw_fields(layout, settings, ["cut_from", "build_from"])
        layout.prop(settings, "method")
        layout.use_property_split = False
        draw_fields(layout, settings, ["hide_inner", *["turn"] * (settings.rule == "FILL")])
        if settings.hide_inner:
            layout.label(text=f"{settings.drawn + settings.stands_in:,} are drawn")


CLASSES = (
    CRYSTFD_PT_build,
    CRYSTFD_PT_assembly,
    CRYSTFD_PT_looks,
    CRYSTFD_PT_assembly_options,
    CRYSTFD_PT_interlocking,
)
