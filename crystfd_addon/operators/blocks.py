"""Add, check and reset blocks."""

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty
from bpy_extras.io_utils import ImportHelper

from ...core import Block, BlockError, Cell, Group, Mesh, cell_block, check, dirichlet_cell, load_group
from ...core.addon import Progress, lattice_in_scene, printable
from ..blender.datablocks import is_local
from ..blender.mesh_io import read_triangles, read_vertices, select_faces
from ..blender.modes import object_mode
from ..blender.types import Context, Object, Status
from ..blender.units import millimetres_per_unit
from ..blender.viewport import box_corners, look_at, translation_to_free_room
from ..blocks.modified import fit_of, modified_shape
from ..blocks.props import (
    PARAMETERS,
    POINT_HELP,
    draw_fields,
    group_field,
    lattice_fields,
    parameter_options,
    special_field,
    thickness_field,
)
from ..blocks.read import block_in_focus, shown_block
from ..blocks.sculpts import read_sculpt
from ..blocks.shape_keys import has_keys
from ..blocks.slices import add_slice
from ..blocks.status import set_note
from ..blocks.storage import stored_block
from ..blocks.write import add_block, write_block
from ..editing import changes
from ..presets.group_pictures import draw_picture, picture_field
from .base import BlockOperator, Operator, chosen_path

_VIEW_ROOM = 2
"""A new block is shown with this many times its size around it."""

_FIELD_ROUNDING = 1e-7
"""The relative error of a float32 field."""


def _parameter(name: str) -> Any:
    """0 stands for the group's default."""
    return FloatProperty(**parameter_options(name), options={"SKIP_SAVE"})


def _add(context: Context, cell: Cell, thickness: float | None, in_the_clear: bool) -> Object:
    """A block or a 4D slice at the 3D cursor, with a word on what had to be assumed about its group."""
    obj = add_slice(context, cell) if cell.group.dimension > 3 else add_block(context, cell_block(cell, thickness))
    obj.location = context.scene.cursor.location
    if in_the_clear:
        context.view_layer.update()
        obj.location = (
            np.array(obj.location) + translation_to_free_room(context, box_corners([obj]), but=obj)
        ).tolist()
    set_note(obj.data, " ".join(cell.group.notes))
    return obj


def _lattice(context: Context, text: str) -> Iterable[Any] | None:
    return lattice_in_scene(text, millimetres_per_unit(context)) if text else None


def _look_at_active(context: Context) -> None:
    context.view_layer.update()
    look_at(context, box_corners([context.active_object]), _VIEW_ROOM)


class CRYSTFD_OT_add_block(Operator):
    """Add a plain block with flat faces whose copies fill space, or the plane, in this pattern"""

    bl_idname = "crystfd.add_block"
    bl_label = "Add Block"

    group: group_field(default="P23")
    point: StringProperty(
        name="Point", description=f"{POINT_HELP}. Leave empty for a chunky cell", options={"SKIP_SAVE"}
    )
    lattice: StringProperty(
        name="Lattice",
        description="All lattice parameters as text: a b c alpha beta gamma",
        options={"SKIP_SAVE", "HIDDEN"},
    )
    a: _parameter("a")
    b: _parameter("b")
    c: _parameter("c")
    alpha: _parameter("alpha")
    beta: _parameter("beta")
    gamma: _parameter("gamma")
    thickness: thickness_field(options={"SKIP_SAVE"})
    allow_special: special_field(options={"SKIP_SAVE"})
    dimension: IntProperty(description="2 or 3, where the group could be either", options={"SKIP_SAVE", "HIDDEN"})
    filled_for: StringProperty(
        description="The group whose defaults the lattice fields were filled with", options={"SKIP_SAVE", "HIDDEN"}
    )
    fields: StringProperty(description="The lattice fields that the redo panel shows", options={"SKIP_SAVE", "HIDDEN"})

    in_the_clear: BoolProperty(
        description="Stand to the right of whatever is at the 3D cursor", options={"SKIP_SAVE", "HIDDEN"}
    )

    def invoke(self, context: Context, event: Any) -> Status:
        self.in_the_clear = True
        if "FINISHED" in (status := self.execute(context)):
            _look_at_active(context)
        return status

    def run(self, context: Context, progress: Progress) -> None:
        fresh = self.filled_for in ("", self.group)
        group = self._group(context, fresh)
        cell = dirichlet_cell(group, self.point.strip() or None, self.allow_special)
        obj = _add(context, cell, self.thickness if fresh and self.thickness else None, self.in_the_clear)
        obj.data.crystfd.allow_special = self.allow_special
        values = group.parameters | {"thickness": obj.data.crystfd.thickness}
        shown = lattice_fields(group)
        for name in (*PARAMETERS, "thickness"):
            setattr(self, name, values[name] if name in shown else 0)
        self.filled_for = self.group
        self.fields = " ".join(shown)

    def _group(self, context: Context, fresh: bool) -> Group:
        """Unless `fresh`, the lattice fields still hold another group's values."""
        name = bpy.path.abspath(self.group) if self.group.startswith("//") else self.group
        group = load_group(name, _lattice(context, self.lattice if fresh else ""), self.dimension or None)
        given = {name: getattr(self, name) for name in PARAMETERS if fresh and getattr(self, name)}
        # A field that only shows the default, rounded to float32, must not replace it.
        known = group.parameters
        given = {name: x for name, x in given.items() if abs(x - known.get(name, 0)) > _FIELD_ROUNDING * abs(x)}
        return group.with_parameters(**given) if given else group

    def draw(self, context: Context) -> None:
        layout: Any = self.layout
        layout.use_property_split = True
        layout.prop(self, "group")
        layout.prop(self, "point", placeholder="Chunky cell")
        draw_fields(layout, self, self.fields.split())
        layout.prop(self, "allow_special")


class CRYSTFD_OT_add_from_file(Operator, ImportHelper):  # type: ignore[misc]
    """Add the block of the group in a CIF file, or in a file of generators: triplets, JSON or GAP's matrices"""

    bl_idname = "crystfd.add_from_file"
    bl_label = "Group from File"

    filter_glob: StringProperty(default="*.cif;*.mmcif;*.gz;*.g;*.gap;*.json;*.txt", options={"HIDDEN"})

    def run(self, context: Context, progress: Progress) -> None:
        _add(context, dirichlet_cell(load_group(chosen_path(self))), None, self.options.is_invoke)
        if self.options.is_invoke:
            _look_at_active(context)

    def draw(self, context: Context) -> None:
        """The file is the only setting."""


class CRYSTFD_OT_use_mesh(Operator):
    """Take the active mesh, made elsewhere, as a block of a group, and check whether it tiles"""

    bl_idname = "crystfd.use_mesh"
    bl_label = "Use Mesh as Block"

    group: group_field(default="P1")
    lattice: StringProperty(
        name="Lattice", description="a b c alpha beta gamma, in the mesh's own coordinates. Leave empty for the default"
    )

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        obj = context.active_object
        usable = obj is not None and obj.type == "MESH" and is_local(obj.data) and obj.select_get()
        if not usable or block_in_focus(context) or obj.data.crystfd.is_slice:
            return "Select a mesh that is not a block yet"
        return super().obstacle(context)

    def invoke(self, context: Context, event: Any) -> Status:
        return context.window_manager.invoke_props_dialog(self)

    def run(self, context: Context, progress: Progress) -> str:
        data = context.active_object.data
        block = Block(
            load_group(self.group, _lattice(context, self.lattice)), Mesh(read_vertices(data), read_triangles(data))
        )
        verdict = check(block, progress)
        write_block(data, block, np.eye(4), False)
        set_note(data, "" if verdict else f"This block does not pass the check. {verdict}")
        return str(verdict)


class CRYSTFD_OT_change_group(BlockOperator):
    """Start this block again from the cell of another group or point. Asks first, as its shape and copies are lost"""

    bl_idname = "crystfd.change_group"
    bl_label = "Start Again"

    group: group_field(default="P23")
    group_picture: picture_field()
    point: StringProperty(
        name="Point", description=f"{POINT_HELP}. Leave empty for a chunky cell", options={"SKIP_SAVE"}
    )

    def invoke(self, context: Context, event: Any) -> Status:
        self.group = self.block_object(context).data.crystfd.group
        return context.window_manager.invoke_props_dialog(self, confirm_text="Discard and Start Again")

    def draw(self, context: Context) -> None:
        layout: Any = self.layout
        layout.label(text="The block loses its sculpt, stamps and copies.", icon="ERROR")
        column = draw_picture(layout, self)
        column.prop(self, "group", text="", icon="VIEWZOOM")
        column.prop(self, "point", placeholder="Chunky cell")

    def run(self, context: Context, progress: Progress) -> None:
        data = self.block_object(context).data
        group = stored_block(data).group if self.group == data.crystfd.group else load_group(self.group)
        changes.change_group(data, group, self.point.strip())


class CRYSTFD_OT_check(BlockOperator):
    """See whether copies of the block, as it is now, fit with no gap and no overlap. Selects any faulty faces"""

    bl_idname = "crystfd.check"
    bl_label = "Check"
    bl_options = {"REGISTER"}
    changes_block = False
    any_mode = True

    def run(self, context: Context, progress: Progress) -> str | None:
        owner = self.block_object(context)
        data = owner.data
        with object_mode():
            block = shown_block(data).block
            modified = modified_shape(context.evaluated_depsgraph_get(), owner, block)
            verdict = check(block, progress)
            faulty = [face for fault in verdict.faults for face in fault.faces]
            if faulty and is_local(data):
                select_faces(data, np.unique(block.faces[faulty]))
        if not verdict:
            opening = "Undecided." if verdict.tiles is None else "The block does not tile."
            advice = " Those faces are selected: see them in Edit Mode." if faulty else ""
            raise BlockError(f"{opening} {verdict}{advice}")
        if modified is None:
            return str(verdict)
        fit = fit_of(modified, block, progress)
        self.report({"WARNING"}, f"The block tiles without its modifiers. With {printable(modified.names)}, {fit}.")
        return None


class CRYSTFD_OT_restore_shape(BlockOperator):
    """Discard the edits since the block last tiled, or soften them until it does again"""

    bl_idname = "crystfd.restore_shape"
    bl_label = "Restore Shape"
    any_mode = True

    soften: BoolProperty(name="Soften", description="Keep as much of the edits as fits", options={"SKIP_SAVE"})

    def invoke(self, context: Context, event: Any) -> Status:
        data = self.block_object(context).data
        if not has_keys(data) or (data.crystfd.editable and read_sculpt(data)):
            return self.execute(context)
        message = "The shape keys cannot be restored. To keep the morph, cancel and undo the edit."
        return context.window_manager.invoke_confirm(self, event, message=message, confirm_text="Discard the Morph")

    def run(self, context: Context, progress: Progress) -> None:
        owner = self.block_object(context)
        if owner.use_dynamic_topology_sculpting and owner.mode == "SCULPT":
            bpy.ops.sculpt.dynamic_topology_toggle()
        with object_mode():
            keyed = has_keys(owner.data)
            changes.restore(owner.data, self.soften)
        if keyed and not has_keys(owner.data):
            self.report({"WARNING"}, "The morph could not be kept. To get it back, undo this and the edit before it")


CLASSES = (
    CRYSTFD_OT_add_block,
    CRYSTFD_OT_add_from_file,
    CRYSTFD_OT_use_mesh,
    CRYSTFD_OT_change_group,
    CRYSTFD_OT_check,
    CRYSTFD_OT_restore_shape,
)
