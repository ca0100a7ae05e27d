"""Add, check and reset blocks."""

from typing import Any

from bpy.props import FloatProperty, StringProperty

from ...core import BlockError, CrystFDError, Group, cell_block, check, dirichlet_cell, load_group
from ...core.progress import Progress
from .. import changes
from ..aliases import Context, Status
from ..blocks import add_block, shown_block, stored_block, write_block
from ..fields import PARAMETERS, POINT_HELP, draw_lattice, group_field, parameter_options
from .base import BlockOperator, Operator


def _parameter(name: str) -> Any:
    """0 stands for the group's default."""
    return FloatProperty(**parameter_options(name), options={"SKIP_SAVE"})


class CRYSTFD_OT_add_block(Operator):
    """Add a block that fills space: the exact Dirichlet cell of a point in a symmetry group"""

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
    filled_for: StringProperty(
        description="The group whose defaults the lattice fields were filled with", options={"SKIP_SAVE", "HIDDEN"}
    )

    def run(self, context: Context, progress: Progress) -> None:
        group = self._group()
        block = cell_block(dirichlet_cell(group, self.point.strip() or None))
        add_block(context, block).location = context.scene.cursor.location
        for name in PARAMETERS:
            setattr(self, name, group.parameters[name] if name in group.free_parameters else 0)
        self.filled_for = self.group

    def _group(self) -> Group:
        fresh = self.filled_for in ("", self.group)
        group = load_group(self.group, self.lattice if fresh and self.lattice else None)
        given = {name: getattr(self, name) for name in PARAMETERS if fresh and getattr(self, name)}
        # A field that only shows the default, rounded to float32, must not replace it.
        known = group.parameters
        given = {name: x for name, x in given.items() if abs(x - known.get(name, 0)) > 1e-7 * abs(x)}
        return group.with_parameters(**given) if given else group

    def draw(self, context: Context) -> None:
        layout: Any = self.layout
        layout.use_property_split = True
        layout.prop(self, "group")
        layout.prop(self, "point", placeholder="Chunky cell")
        try:
            draw_lattice(layout, self, load_group(self.group))
        except CrystFDError:
            layout.label(text="No such group", icon="ERROR")


class CRYSTFD_OT_change_group(BlockOperator):
    """Start this block again as the cell of another group. Its stamps are set free and its copies removed"""

    bl_idname = "crystfd.change_group"
    bl_label = "Change Group"

    group: group_field(default="P23")

    def invoke(self, context: Context, event: Any) -> Status:
        self.group = self.block_object(context).data.crystfd.group
        return context.window_manager.invoke_props_dialog(self, confirm_text="Discard and Change")

    def draw(self, context: Context) -> None:
        layout: Any = self.layout
        layout.label(text="The block loses its stamps, edits and copies.", icon="ERROR")
        layout.prop(self, "group")

    def run(self, context: Context, progress: Progress) -> None:
        changes.change_group(self.block_object(context).data, load_group(self.group))


class CRYSTFD_OT_check(BlockOperator):
    """Decide by geometry whether the block, as it is now, is closed, is one piece and fills space exactly once"""

    bl_idname = "crystfd.check"
    bl_label = "Check"
    bl_options = {"REGISTER"}
    changes_block = False

    def run(self, context: Context, progress: Progress) -> str:
        verdict = check(shown_block(self.block_object(context).data).block, progress)
        if not verdict:
            raise BlockError(f"{'Undecided.' if verdict.tiles is None else 'The block does not tile.'} {verdict}")
        return str(verdict)


class CRYSTFD_OT_restore_shape(BlockOperator):
    """Discard edits made to the mesh with other tools, and go back to the last shape that CrystFD made"""

    bl_idname = "crystfd.restore_shape"
    bl_label = "Restore Shape"

    def run(self, context: Context, progress: Progress) -> None:
        data = self.block_object(context).data
        write_block(data, stored_block(data), shown_block(data).to_mesh if len(data.polygons) else None)


CLASSES = (CRYSTFD_OT_add_block, CRYSTFD_OT_change_group, CRYSTFD_OT_check, CRYSTFD_OT_restore_shape)
