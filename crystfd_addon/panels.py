"""The sidebar tab and the Add menu's entry."""

from typing import Any

from ..core.blocks.deformable import mirrors_only
from .aliases import Context, Layout, MeshData, Object
from .assemblies import panels as assembly_panels
from .blocks import BROKEN, KEYS_UNPAIRED, TILES, block_in_focus, shown_base
from .changes import has_work
from .fields import browsed_groups, draw_fields, lattice_fields
from .growing import panels as growing_panels
from .live import pending
from .morphs import has_keys
from .rings import rings_of
from .sculpts import stored_surface
from .sidebar import Panel, draw_note
from .slices import is_slice, stored_cell
from .stamps import stamp_objects
from .store import stored_block, stored_stamps


def draw_add_menu(self: Any, context: Context) -> None:
    self.layout.operator(
        "crystfd.add_block", text="CrystFD Block", icon="MESH_ICOSPHERE"
    ).group = context.scene.crystfd.group


class CRYSTFD_PT_new(Panel):
    bl_label = "New Block"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        settings = context.scene.crystfd
        layout.prop(settings, "group", text="", icon="VIEWZOOM")
        row = layout.row(align=True)
        row.operator("crystfd.add_block", icon="ADD").group = settings.group
        row.operator("crystfd.add_from_file", text="", icon="FILEBROWSER")
        row.operator("crystfd.use_mesh", text="", icon="MESH_DATA").group = settings.group


class CRYSTFD_PT_filter(Panel):
    bl_label = "Filter"
    bl_parent_id = "CRYSTFD_PT_new"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_header_preset(self, context: Context) -> None:
        layout: Layout = self.layout
        layout.label(text=f"{len(browsed_groups(context))} groups  ")

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        layout.prop(context.scene.crystfd, "system", text="")
        draw_fields(layout, context.scene.crystfd, ["no_mirror_image", "deformable", "mirror_faces"])


class CRYSTFD_PT_slice(Panel):
    bl_label = "4D Slice"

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


class CRYSTFD_PT_block(Panel):
    bl_label = "Block"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return block_in_focus(context) is not None

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        data, settings = obj.data, obj.data.crystfd
        block = stored_block(data)
        fields = layout.column()
        fields.enabled = context.mode == "OBJECT"
        if not fields.enabled or settings.editable or has_work(data):
            fields.operator("crystfd.change_group", text=block.group.symbol, icon="LOCKED")
        else:
            row = fields.row(align=True)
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
            row.prop(settings, "allow_special", text="Special")
        row = layout.row(align=True)
        row.prop(context.scene.crystfd, "show_pairs", icon="COLOR")
        row.prop(context.scene.crystfd, "show_guides", icon="MOD_MIRROR")
        _draw_status(layout, context, data)


def _draw_status(layout: Layout, context: Context, data: MeshData) -> None:
    settings = data.crystfd
    status = settings.status
    if not settings.editable:
        edited = data.is_editmode or not len(data.polygons) or shown_base(data).edited
        status = "Edits here do not keep the block tiling. Use Make Editable first." if edited else ""
        status = status or KEYS_UNPAIRED * has_keys(data)
    waiting = settings.editable and (data.session_uid in pending or not status)
    row = layout.row()
    if waiting or status == TILES:
        tiles = "All frames tile" if has_keys(data) else TILES
        row.label(text="Checking..." if waiting else tiles, icon="TIME" if waiting else "CHECKMARK")
    row.operator("crystfd.check")
    if status not in ("", TILES) and not waiting:
        box = layout.box()
        draw_note(box, context, status, "ERROR")
        if status == BROKEN or not has_keys(data):
            box.operator("crystfd.restore_shape", icon="LOOP_BACK")
    if settings.note:
        draw_note(layout.box(), context, settings.note)


class CRYSTFD_PT_sculpt(Panel):
    bl_label = "Sculpt"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        if obj is not None and (refusal := mirrors_only(stored_block(obj.data).group)):
            draw_note(layout, context, refusal)
            return
        column = layout.column(align=True)
        if obj is not None and obj.data.crystfd.editable:
            surface = stored_surface(obj.data)
            count = len(surface.mesh.vertices)
            refine = column.operator("crystfd.make_editable", text=f"Refine ({count:,} vertices)", icon="MOD_SUBSURF")
            refine.vertices, refine.outline = count * (2 if surface.is_outline else 3), surface.is_outline
            if surface.is_outline:
                column.operator(
                    "crystfd.make_editable", text="Mesh for Sculpting", icon="SCULPTMODE_HLT"
                ).vertices = 3000
                row = layout.row()
                row.enabled = context.mode == "OBJECT"
                row.prop(obj.data.crystfd, "upright")
        else:
            column.operator("crystfd.make_editable", icon="SCULPTMODE_HLT").vertices = 3000
            if obj is not None and stored_block(obj.data).thickness:
                outline = column.operator("crystfd.make_editable", text="Edit Outline", icon="EDITMODE_HLT")
                outline.vertices, outline.outline = 64, True
        row = column.row(align=True)
        row.operator("crystfd.waves", icon="MOD_WAVE")
        row.operator("crystfd.smooth", icon="MOD_SMOOTH")
        row = layout.row(align=True)
        shown = obj is not None and bool(rings_of(obj.data))
        row.operator("crystfd.show_neighbours", icon="ONIONSKIN_ON", depress=shown)
        if shown:
            row.prop(obj.data.crystfd, "spread")


class CRYSTFD_PT_morph(Panel):
    bl_label = "Morph"
    bl_parent_id = "CRYSTFD_PT_sculpt"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        row = layout.row(align=True)
        row.operator("crystfd.add_key", icon="KEY_HLT")
        if obj is not None and obj.data.shape_keys:
            row.operator("crystfd.remove_keys", text="", icon="TRASH")
            keys = obj.data.shape_keys
            layout.template_list("MESH_UL_shape_keys", "", keys, "key_blocks", obj, "active_shape_key_index", rows=3)
            draw_note(layout, context, "Brushes, Waves and Smooth change the highlighted key.")


class CRYSTFD_PT_stamps(Panel):
    bl_label = "Stamps"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        column = layout.column(align=True)
        column.operator("crystfd.add_ball", icon="SPHERE")
        row = column.row(align=True)
        row.operator("crystfd.deform_by", icon="MOD_BOOLEAN")
        row.operator("crystfd.deform_by", text="", icon="SELECT_INTERSECT").trim = True
        if obj is not None and (stamps := stored_stamps(obj.data)):
            objects = stamp_objects(obj.data)
            column = layout.column(align=True)
            for stamp in stamps:
                row, shown = column.row(align=True), objects.get(stamp.name)
                active, text = shown == context.active_object, shown.name if shown else stamp.name
                row.operator("crystfd.select_stamp", text=text, depress=active).name = stamp.name
                if shown:
                    row.prop(shown.crystfd, "carve", text="", icon="SELECT_SUBTRACT")
                    row.prop(shown.crystfd, "trim", text="", icon="SELECT_INTERSECT")
                row.operator("crystfd.remove_stamp", text="", icon="X").name = stamp.name


class CRYSTFD_PT_files(Panel):
    bl_label = "Files"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        row = layout.row(align=True)
        row.operator("crystfd.load_design", text="Load Design", icon="IMPORT")
        row.operator("crystfd.save_design", text="Save Design", icon="EXPORT")
        layout.operator("crystfd.export", text="Export to Print or Cut", icon="MESH_CUBE")


def draw_export_menu(menu: Any, context: Context) -> None:
    menu.layout.operator("crystfd.export", text="CrystFD (.3mf, .stl, .obj, .glb, .svg)")


CLASSES = (
    CRYSTFD_PT_new,
    CRYSTFD_PT_filter,
    CRYSTFD_PT_slice,
    CRYSTFD_PT_block,
    CRYSTFD_PT_sculpt,
    CRYSTFD_PT_morph,
    CRYSTFD_PT_stamps,
    *assembly_panels.CLASSES,
    CRYSTFD_PT_files,
    *growing_panels.CLASSES,
)
