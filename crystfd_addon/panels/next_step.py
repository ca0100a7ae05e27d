"""The top of the sidebar: what to do next, with a button for it."""

from typing import Any, NamedTuple

import bpy

from ...core.addon import mirrors_only
from ..assemblies.access import result_of
from ..assemblies.storage import fill_objects, roots_of
from ..blender.types import Context, Layout, Object
from ..blocks.status import Status, status_of
from ..blocks.storage import is_block, stored_block
from ..editing.stage import is_staged
from ..growing.results import offered
from ..growing.shapes import is_shape
from ..operators.filling import fill_targets, filling_block
from ..operators.interlocking import default_frame, tested_root
from ..operators.outline_tools import TOOL_HINTS
from ..operators.outlines import is_outline
from ..operators.staging import is_plane_tiling
from ..overlay.outline import active_tool
from ..presets import CURVED
from ..state import state
from .base import Panel, done_label, draw_note
from .grow import draw_offers

_CUBE_VERTICES = 8

_OUTCOMES = {
    "interlocked": "It holds together.",
    "movable": "It needs glue or a tray.",
    "undecided": "It may need glue.",
    "order": "It can be slid together.",
    "no order": "It may have to be printed whole.",
}
"""By the kind of a test's result."""


class Step(NamedTuple):
    hint: str
    operator: str
    """One of ours, unless it has a dot."""
    text: str
    arguments: dict[str, Any] = {}


_FLAT_PICTURE = Step("Fill a picture with it, seen from above.", "stage", "Set Up Picture", {"view": "FLAT"})


def next_step(context: Context, block: Object) -> Step:
    """`block` is the one in focus, or None."""
    root = tested_root(context)
    if context.mode == "PAINT_WEIGHT" and block is None:
        return Step("Paint the parts that must survive, such as the face.", "grow", "Grow Block")
    if context.mode != "OBJECT" and block is None:
        return Step("The next step is in Object Mode.", "object.mode_set", done_label(context), {"mode": "OBJECT"})
    if _has_new_target(context):
        return Step("Build the selected shape from the block.", "fill", "Fill Selected")
    if block is None and root is None:
        start = Step("", "add_preset", "Add a Curved Tiling", {"preset": CURVED, "tiling": True})
        if not any(map(is_block, context.visible_objects)):
            if any(map(_is_worth_growing, context.selected_objects)):
                return Step("Pick a preset below, or start from this shape:", "grow", "Grow a Block Like This")
            return start._replace(hint="Start here, or click the picture below for more presets.")
        if any(map(is_shape, context.selected_objects)):
            return Step("Shift-click a block to fill this shape with it, or:", "grow", "Grow a Block Like This")
        return start._replace(hint="Click a block to work on it, or start anew.")
    if block is not None and (step := _block_step(context, block, root is not None)):
        return step
    if not (result := result_of(root)):
        if not is_staged(context.scene, root):
            angled = Step("Give it a camera, lights and a ground.", "stage", "Set Up Picture")
            return _FLAT_PICTURE if is_plane_tiling(context) else angled
        if is_plane_tiling(context) and not root.crystfd.assembly.frame:
            return _picture_step(root)
        return Step(
            "Press F12 to render. Would it hold together?", "interlock", "Test Interlocking", default_frame(root)
        )
    if result.kind == "movable" and block is not None and _is_deformable(block):
        return Step("The red copies can escape. Dovetails can hold them.", "lock", "Lock with Dovetails")
    return Step(f"{_OUTCOMES[result.kind]} Take it to a printer or a cutter.", "export", "Export to Print or Cut")


def _block_step(context: Context, block: Object, has_copies: bool) -> Step | None:
    settings = block.data.crystfd
    if settings.editable and status_of(block.data) == Status.FOLDED:
        return Step("The block crosses itself where it is red.", "restore_shape", "Mend the Fold", {"soften": True})
    if settings.editable and status_of(block.data) == Status.UNPAIRED:
        return Step("The block no longer fits its neighbours. Undo, or:", "restore_shape", "Restore Shape")
    if _is_in_doubt(block):
        return Step("Its copies may not fit: see the note under Sculpt.", "check", "Check")
    if context.mode != "OBJECT":
        return Step(_mode_hint(context, block), "sculpt", done_label(context))
    if has_copies:
        return None
    stored = stored_block(block.data)
    if stored.thickness and (settings.sculpted or not stored.is_cell):
        return _FLAT_PICTURE
    if _is_deformable(block) and stored.thickness:
        return Step("Reshape its outline. Every copy keeps fitting.", "edit_outline", "Edit Outline")
    if _is_deformable(block) and not settings.sculpted:
        return Step("Change its shape. Every copy keeps fitting.", "sculpt", "Sculpt Among Neighbours")
    return Step("To fill a shape, click it and Shift-click the block. Or:", "assemble", "Surround with Copies")


def _picture_step(root: Object) -> Step:
    if root.crystfd.assembly.ink:
        return Step("Its colours and ink are under Looks. Export also writes SVG.", "render.render", "Render Picture")
    ink = f'scene.objects["{bpy.utils.escape_identifier(root.name)}"].crystfd.assembly.ink'
    hint = "Press F12 to render, or first draw a line round each tile:"
    return Step(hint, "wm.context_set_boolean", "Ink the Edges", {"data_path": ink, "value": True})


def _mode_hint(context: Context, block: Object) -> str:
    if context.mode == "PAINT_WEIGHT":
        return "Weights stay on the block, and do not change its shape."
    if context.mode.startswith("PAINT"):
        return "Paint on the block. Every copy shows it."
    if context.mode == "EDIT_MESH" and (hint := TOOL_HINTS.get(active_tool(context))) and is_outline(block.data):
        return hint
    if context.mode == "EDIT_MESH" and not block.data.crystfd.editable:
        return "Edits here break the fit. Leave, and use Sculpt Among Neighbours."
    if context.mode == "EDIT_MESH":
        return "Move vertices with G. The neighbours follow."
    if stored_block(block.data).thickness:
        return "Drag on the tile's sides. Its top and bottom stay flat."
    return "Drag on the block. Its neighbours follow."


def _is_in_doubt(block: Object) -> bool:
    return block.data.crystfd.editable and status_of(block.data) not in (Status.UNKNOWN, Status.TILES)


def _has_new_target(context: Context) -> bool:
    if context.mode != "OBJECT" or not (targets := fill_targets(context)) or _is_in_doubt(filling_block(context)):
        return False
    filled = [obj for root in roots_of(filling_block(context).data) for obj in fill_objects(root)]
    return any(obj not in filled for obj in targets)


def _is_worth_growing(obj: Object) -> bool:
    """Blender's opening cube is not."""
    return is_shape(obj) and (obj.type != "MESH" or len(obj.data.vertices) > _CUBE_VERTICES)


def _is_deformable(block: Object) -> bool:
    return len(stored_block(block.data).stabiliser) == 1 and not mirrors_only(stored_block(block.data).group)


class CRYSTFD_PT_next(Panel):
    bl_label = "Next"

    def draw_for(self, layout: Layout, context: Context, obj: Object) -> None:
        if job := state.interface.shown_job:
            draw_note(layout, context, "Working. Esc stops it.", "NONE", lines=2)
            row = layout.row()
            row.scale_y = 1.3
            row.progress(factor=job.done, text=job.task)
            return
        if offered(context) and context.mode == "OBJECT":
            draw_offers(layout, context, obj)
            return
        step = next_step(context, obj)
        draw_note(layout, context, step.hint, "NONE", lines=2)
        row = layout.row()
        row.scale_y = 1.3
        operator = step.operator if "." in step.operator else f"crystfd.{step.operator}"
        button = row.operator(operator, text=step.text, icon="FORWARD")
        for name, value in step.arguments.items():
            setattr(button, name, value)


CLASSES = (CRYSTFD_PT_next,)
