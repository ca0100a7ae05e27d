"""The sidebar tab and the Add menu's entry."""

import textwrap
from typing import Any

import bpy

from ..core import CrystFDError
from ..core.blocks.deformable import mirrors_only
from .aliases import Context, Layout, MeshData, Object
from .assemblies import assemblies_of
from .blocks import TILES, block_in_focus, shown_base
from .changes import has_work
from .fields import browsed_groups, draw_fields, lattice_fields
from .handlers import pending
from .rings import rings_of
from .sculpts import stored_surface
from .slices import is_slice, stored_cell
from .stamps import stamp_objects
from .store import stored_block, stored_stamps


def draw_add_menu(self: Any, context: Context) -> None:
    self.layout.operator(
        "crystfd.add_block", text="CrystFD Block", icon="MESH_ICOSPHERE"
    ).group = context.scene.crystfd.group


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
    waiting = settings.editable and (data.session_uid in pending or not status)
    row = layout.row()
    if waiting or status == TILES:
        row.label(text="Checking..." if waiting else TILES, icon="TIME" if waiting else "CHECKMARK")
    row.operator("crystfd.check")
    if status not in ("", TILES) and not waiting:
        box = layout.box()
        draw_note(box, context, status, "ERROR")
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


class CRYSTFD_PT_assemblies(Panel):
    bl_label = "Build"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        row = layout.row(align=True)
        row.operator("crystfd.assemble", text="Shells", icon="ONIONSKIN_ON").rule = "SHELLS"
        row.operator("crystfd.assemble", text="Box", icon="MESH_GRID").rule = "CELLS"
        layout.operator("crystfd.assemble", text="Translation Cell", icon="MOD_ARRAY").rule = "TRANSLATION_CELL"
        column = layout.column(align=True)
        column.prop(context.scene.crystfd, "count")
        column.operator("crystfd.fill", icon="MESH_MONKEY").count = context.scene.crystfd.count
        if obj is not None and assemblies_of(obj.data):
            layout.operator("crystfd.remove_assembly", icon="TRASH")


class CRYSTFD_PT_files(Panel):
    bl_label = "Design File"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        row = layout.row(align=True)
        row.operator("crystfd.load_design", text="Load", icon="IMPORT")
        row.operator("crystfd.save_design", text="Save", icon="EXPORT")


CLASSES = (
    CRYSTFD_PT_new,
    CRYSTFD_PT_filter,
    CRYSTFD_PT_slice,
    CRYSTFD_PT_block,
    CRYSTFD_PT_sculpt,
    CRYSTFD_PT_stamps,
    CRYSTFD_PT_assemblies,
    CRYSTFD_PT_files,
)
