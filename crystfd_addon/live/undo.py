"""Make the live update's changes part of the undo step of the edit that caused them.

Blender pushes an edit's step before the tick follows the edit, and its undo restores only the datablocks that differ
between two steps. So it would miss the tick's changes, and leave pointers to copies that it frees.

Therefore the scene is compared before and after every tick, and if it changed, the active step is amended. That is
right only if the step holds the edit already. While a field is dragged it does not: the step that Blender pushes at the
end of the drag will hold both. If an undo comes while changes are in no step, as after a cancelled drag, it takes a
detour: they get a step of their own, which is undone first.

A brush's step holds only the vertices near it, by their numbers, and Blender cannot mix such steps with those of a
button. So while a block is sculpted, each is replaced at once by one that holds the scene.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ..assemblies.storage import all_roots
from ..blender.types import Depsgraph
from ..blocks.storage import all_blocks, is_block
from ..state import UndoWatch, state
from .undo_stack import Step, active_step, amend

_QUIET = 0.25
"""A step that is first seen together with an edit may hold it, or be an earlier one that changed nothing. If the edit
is a drag, it goes on within so many seconds."""

_DETOUR = "CrystFD Update"

_DATABLOCKS = ("objects", "meshes", "materials", "node_groups", "collections", "images")
"""The kinds that the add-on makes and removes."""


def look(now: float, is_new_edit: bool) -> None:
    """Call before each tick's work."""
    watch = state.file.undo
    if _has_new_step(watch):
        is_certain = watch.has_edit_under_way or not is_new_edit
        watch.holds_all_edits = True
        watch.has_edit_under_way = False
        watch.amend_after = now if is_certain else now + _QUIET
    elif is_new_edit:
        watch.holds_all_edits = False


def note_edit_under_way() -> None:
    """For one who sees an edit before Blender can have pushed its step."""
    if state.is_updating:
        return
    state.queues.after_undo = False
    watch = state.file.undo
    _has_new_step(watch)
    watch.holds_all_edits = False
    watch.has_edit_under_way = True


def _has_new_step(watch: UndoWatch) -> bool:
    """Since the last call. A new step holds all that was changed before."""
    step = active_step() if watch.recorded is not None or all_blocks() or _slices() else None
    is_new = step != watch.step
    watch.step = step
    if is_new:
        watch.recorded = None
    return is_new


@contextlib.contextmanager
def tracking() -> Iterator[None]:
    """Around changes that Blender pushes no step for."""
    watch = state.file.undo
    recorded = _fingerprint() if watch.recorded is None else watch.recorded
    try:
        yield
    finally:
        watch.recorded = None if _fingerprint() == recorded else recorded


def _fingerprint() -> object:
    """Which datablocks there are, and the digests by which blocks, slices and assemblies say what they show."""
    uids = []
    for kind in _DATABLOCKS:
        datablocks = getattr(bpy.data, kind)
        own = np.empty(len(datablocks), np.int32)
        datablocks.foreach_get("session_uid", own)
        uids.append(np.sort(own).tobytes())
    meshes = (data.crystfd for data in (*all_blocks(), *_slices()))
    assemblies = (root.crystfd.assembly for root in all_roots())
    return (
        uids,
        [(own.digest, hash(own.stamps), own.own_look, own.cut_at) for own in meshes],
        [(own.chosen_for, own.shown_for, own.inked_for, own.matrices, own.rule) for own in assemblies],
    )


def _slices() -> list[Any]:
    meshes: list[Any] = list(bpy.data.meshes)
    return [data for data in meshes if data.crystfd.is_slice]


def amend_if_due(now: float) -> bool:
    """Call after each tick's work. Returns whether it has to be called again."""
    watch = state.file.undo
    step = watch.step
    is_brush_step = isinstance(step, Step) and step.kind == "SCULPT" and _is_sculpting_a_block()
    if not (watch.holds_all_edits or is_brush_step):
        return False
    is_due = is_brush_step or (watch.recorded is not None and _can_record(step))
    if is_due and isinstance(step, Step) and step.can_be_amended:
        if now < watch.amend_after and not is_brush_step:
            return True
        _tag_edited_objects(watch)
        amend(step)
        watch.step = active_step()
        watch.recorded = None
    if not state.queues.jobs:
        watch.edited_objects.clear()
    return False


def note_updates(depsgraph: Depsgraph) -> None:
    """Call for every evaluation. Blender itself keeps track of the tick's own since the edit's step was pushed."""
    watch = state.file.undo
    if state.is_updating and watch.holds_all_edits:
        return
    for update in depsgraph.updates:
        flags = {"OBJECT": update.is_updated_transform, "DATA": update.is_updated_geometry}
        if update.id.id_type == "OBJECT" and any(flags.values()):
            tags = watch.edited_objects.setdefault(update.id.original.session_uid, set())
            tags.update(tag for tag, is_set in flags.items() if is_set)


def _tag_edited_objects(watch: UndoWatch) -> None:
    """A step also lists what to evaluate again when it is undone: all that was tagged since the last push."""
    for obj in bpy.data.objects:
        if tags := watch.edited_objects.get(obj.session_uid):
            obj.update_tag(refresh=tags)  # type: ignore[arg-type]


def _can_record(step: object) -> bool:
    """Whether a step that is pushed now would hold the scene, as this one does."""
    is_global = isinstance(step, Step) and step.kind == "GLOBAL_UNDO"
    if state.queues.painted and not state.queues.has_painted:  # The step only entered the mode.
        return _has_global_undo()
    return is_global and _has_global_undo() and (bpy.context.mode == "OBJECT" or _is_sculpting_a_block())


def _has_global_undo() -> bool:
    """With two steps or fewer, a push would free the one that an undo is about to go to."""
    preferences: Any = bpy.context.preferences
    return preferences.edit.use_global_undo and preferences.edit.undo_steps > 2


def _is_sculpting_a_block() -> bool:
    obj: Any = bpy.context.view_layer.objects.active  # type: ignore[union-attr]
    return is_block(obj) and obj.mode == "SCULPT" and obj.data.crystfd.editable and _has_global_undo()


def has_redo() -> bool:
    step = state.file.undo.step
    return isinstance(step, Step) and step.has_redo


def before_undo() -> None:
    """Or before a redo, which a detour makes impossible, as any other change after an undo does."""
    watch = state.file.undo
    _has_new_step(watch)
    if watch.recorded is None or not _can_record(watch.step):
        return
    watch.recorded = None
    ed: Any = bpy.ops.ed
    manager: Any = bpy.context.window_manager
    with state.updating():
        ed.undo_push(message=_DETOUR)
        # A plain undo has emptied this list, and goes only one step back. The redo panel aims at a step, and its
        # operator would not survive another undo. Nor can that wait for `after_undo`: Blender then reads freed memory.
        if not len(manager.operators) and ed.undo.poll():
            ed.undo()


def after_undo() -> None:
    state.file.undo = UndoWatch(active_step(), holds_all_edits=True)
