"""The one function that brings the scene up to date, for a window and for a script alike."""

import contextlib
from collections.abc import Iterator
from typing import Any

import bpy

from ..assemblies.hand_edits import record_edits
from ..assemblies.storage import all_roots
from ..blender.types import Depsgraph, Object
from ..blocks.storage import all_blocks
from ..state import state
from . import jobs, painting, undo
from .update_assemblies import update_assemblies
from .update_blocks import update_block

SOON = 0.03
"""Seconds from an edit to the tick, and between ticks while something is waited for."""


def tick(now: float, is_tool_active: bool = False, depsgraph: Depsgraph | None = None) -> float | None:
    """Work off the queues as far as can be done now. Returns the seconds until it wants to be called again, if it does.

    `is_tool_active` says that a stroke or a drag is under way. `depsgraph` is for a caller inside its handler, where
    the scene cannot be evaluated again.
    """
    queues = state.queues
    state.workers.poll()
    if is_tool_active:
        undo.note_edit_under_way()
    else:
        undo.look(now, queues.has_new_edit)
    queues.has_new_edit = False
    is_painting = painting.follow_brush(is_tool_active)
    if not is_tool_active:
        queues.blocks |= queues.paint
        queues.paint.clear()
    if is_tool_active and (is_painting or _has_dirty_sculpt()):
        return SOON
    if queues.blocks or (queues.roots and not is_painting) or jobs.any_finished():
        with own_changes():
            record_edits(_roots_to_update())
            jobs.finish_all_that_ended()
            _update(is_tool_active, depsgraph)
    queues.after_undo = False
    with state.updating():
        amend_waits = not is_tool_active and undo.amend_if_due(now)
    is_waiting = queues.jobs or state.workers.needs_polling or amend_waits or (is_tool_active and queues.roots)
    return SOON if is_waiting or queues.paint else None


def _roots_to_update() -> list[Object]:
    queues = state.queues
    return [
        root
        for root in all_roots()
        if root.session_uid in queues.roots
        or root.session_uid in queues.jobs
        or root.crystfd.assembly.data.session_uid in queues.blocks
    ]


def _has_dirty_sculpt() -> bool:
    """Those wait for the tool to end. A stamp on a plain cell is light enough to follow while it is dragged."""
    dirty = (data for data in all_blocks() if data.session_uid in state.queues.blocks)
    return any(data.crystfd.editable or data.is_editmode for data in dirty)


def _update(is_tool_active: bool, depsgraph: Depsgraph | None) -> None:
    context: Any = bpy.context
    queues = state.queues
    blocks = [data for data in all_blocks() if data.session_uid in queues.blocks]
    undone = set(queues.undone_blocks)
    # They leave the queue first, so that a bug in one of them is not met again by every tick.
    queues.blocks.clear()
    queues.undone_blocks.clear()
    for data in blocks:
        update_block(data, depsgraph or context.evaluated_depsgraph_get(), data.session_uid in undone, is_tool_active)
    update_assemblies(blocks, depsgraph or context.evaluated_depsgraph_get(), is_tool_active)
    if depsgraph is None:
        context.view_layer.update()


@contextlib.contextmanager
def own_changes() -> Iterator[None]:
    """Around all that changes the scene outside an operator or a field."""
    with state.updating(), undo.tracking():
        yield
