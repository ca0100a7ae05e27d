"""Grow blocks from the selected objects, and pick one."""

from functools import partial
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, StringProperty
from bpy_extras.io_utils import ImportHelper

from ...core import BlockError, Grown
from ...core.addon import DRAWING_SUFFIXES, Progress, Work, grow_editable, read_figure
from ..blender.datablocks import is_local
from ..blender.images import decode_picture
from ..blender.types import Context
from ..blocks.read import select_only
from ..blocks.storage import is_block
from ..growing.figures import add_figure
from ..growing.results import end_offer, keep, offer, offered
from ..growing.settings import VIEWS, Settings, chosen
from ..growing.shapes import IMPORTANCE, is_picture, is_shape, read_picture, read_shape
from .base import LongOperator, Operator, chosen_path


class _Figure(Operator):
    invert: BoolProperty(
        name="Invert", description="Take what seemed to be the background for the figure", options={"SKIP_SAVE"}
    )


class CRYSTFD_OT_open_drawing(_Figure, ImportHelper):  # type: ignore[misc]
    """Add the figure of an SVG file or a picture as a flat shape, to grow a tile from"""

    bl_idname = "crystfd.open_drawing"
    bl_label = "Open Drawing"

    filter_glob: StringProperty(default=";".join(f"*{suffix}" for suffix in DRAWING_SUFFIXES), options={"HIDDEN"})

    def run(self, context: Context, progress: Progress) -> None:
        path = chosen_path(self)
        add_figure(context, path.stem, read_figure(path, self.invert, decode_picture))


class CRYSTFD_OT_show_figure(_Figure):
    """Cut the figure out of the selected picture, to see what a tile would be grown from. The picture is hidden"""

    bl_idname = "crystfd.show_figure"
    bl_label = "Show Figure"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return super().obstacle(context) if is_picture(context.active_object) else "Select a picture"

    def run(self, context: Context, progress: Progress) -> None:
        picture = context.active_object
        add_figure(context, f"{picture.name} Figure", *read_picture(picture, self.invert))
        picture.hide_set(True)


class CRYSTFD_OT_grow(Settings, LongOperator):
    """Search for blocks that look like the selected model, text, curve or image, and fill space exactly"""

    bl_idname = "crystfd.grow"
    bl_label = "Grow Block"
    patience = 0  # It is never short, and it waits for its own workers in threads.

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if context.mode == "PAINT_WEIGHT":
            return None
        if not any(map(is_shape, context.selected_objects)):
            return "Select a mesh, text, a closed curve or an image"
        return super().obstacle(context)

    def prepare(self, context: Context) -> Work:
        active = context.active_object
        objects = [obj for obj in context.selected_objects if is_shape(obj)] or [active]
        self._name = active.name if active in objects else objects[0].name
        options = chosen(self, context.scene)
        self._shape = shape = read_shape(context.evaluated_depsgraph_get(), objects)
        view = options.pop("view")
        self._to_world = np.eye(4)
        self._to_world[:3, :3] = np.transpose(VIEWS.get(view, VIEWS["TOP"]))
        attributed = shape.attributed.transformed(self._to_world.T)
        self._seed = options["seed"]
        options |= {name: options[name] or None for name in ("trials", "vertices")}
        if options["trials"]:
            options["seconds"] = None
        options |= {"importance": np.concatenate(shape.weights), "dimension": 2 if view in VIEWS else None}
        return partial(grow_editable, attributed, **options)

    def finish(self, context: Context, found: list[Grown]) -> str:
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        offer(context, found, self._shape, self._to_world, self._name)
        return f"The selected block is {found[0].likeness:.0%} alike (seed {self._seed}, {found[0].trials} trials)"


class CRYSTFD_OT_pick_grown(Operator):
    """Select one of the grown blocks, or keep only that one"""

    bl_idname = "crystfd.pick_grown"
    bl_label = "Pick Grown Block"
    bl_options = {"UNDO"}

    name: StringProperty(name="Name", description="The block's object; by default the best", options={"SKIP_SAVE"})
    keep: BoolProperty(name="Keep", description="Delete the other grown blocks", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        return "Keep this block, and delete the others" if properties.keep else "Select this block"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return super().obstacle(context) if offered(context) else "Grow blocks from a shape first"

    def run(self, context: Context, progress: Progress) -> None:
        block = next((obj for obj in offered(context) if self.name in ("", obj.name)), None)
        if block is None:
            raise BlockError(f"'{self.name}' is not among the grown blocks. Pick one at the top of the sidebar.")
        if self.keep:
            keep(context, block)
        else:
            select_only(context, block)


class CRYSTFD_OT_keep_grown(Operator):
    """Keep all the grown blocks, and go on"""

    bl_idname = "crystfd.keep_grown"
    bl_label = "Keep All"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return CRYSTFD_OT_pick_grown.obstacle(context)

    def run(self, context: Context, progress: Progress) -> None:
        end_offer(context)


class CRYSTFD_OT_paint_importance(Operator):
    """Paint red the parts of the mesh that must survive, such as its face. They give way least to their neighbours"""

    bl_idname = "crystfd.paint_importance"
    bl_label = "Paint What Matters"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        obj = context.active_object
        if context.mode == "PAINT_WEIGHT":
            return None
        if obj is None or obj.type != "MESH" or is_block(obj) or not is_local(obj.data) or not obj.visible_get():
            return "Select the mesh to grow from. Convert text or a curve to a mesh first"
        return super().obstacle(context)

    def run(self, context: Context, progress: Progress) -> None:
        if context.mode == "OBJECT":
            groups = context.active_object.vertex_groups
            groups.active = groups.get(IMPORTANCE) or groups.new(name=IMPORTANCE)
        bpy.ops.object.mode_set(mode="WEIGHT_PAINT" if context.mode == "OBJECT" else "OBJECT")


CLASSES = (
    CRYSTFD_OT_open_drawing,
    CRYSTFD_OT_show_figure,
    CRYSTFD_OT_grow,
    CRYSTFD_OT_pick_grown,
    CRYSTFD_OT_keep_grown,
    CRYSTFD_OT_paint_importance,
)
