"""Blender's events, and the two callers of the tick: a timer in a window, and the depsgraph's handler in a script."""

import time
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..blender.types import Depsgraph, Scene
from ..blender.viewport import redraw_views
from ..blocks.stamps import remember_stamp_objects
from ..blocks.storage import all_blocks
from ..state import Reset, state
from . import dirty, jobs, painting, undo, undo_stack
from .driven_meshes import drives_a_mesh, follow_frame, lock_interface_if_needed, update_driven_meshes
from .tick import SOON, tick

_TOOLS = (
    "SCULPT_OT",
    "TRANSFORM_OT",
    "MESH_OT",
    "PAINT_OT",
    "UV_OT",
    "VIEW3D_OT_edit_mesh",
    "GIZMOGROUP_OT",
    "CRYSTFD_OT_pull",
)
"""While a modal operator with such a name runs, an edit is under way."""


@persistent
def after_update(scene: Scene, depsgraph: Depsgraph) -> None:
    if state.has_timer:
        undo.note_updates(depsgraph)
    if state.is_updating:
        return
    dirty.mark_updates(depsgraph)
    objects = (update.id.original for update in depsgraph.updates if isinstance(update.id, bpy.types.Object))
    if driving := list(filter(drives_a_mesh, objects)):
        undo.note_edit_under_way()
        update_driven_meshes(depsgraph, driving)
    if driving or depsgraph.id_type_updated("SCENE") or depsgraph.id_type_updated("ACTION"):
        lock_interface_if_needed()
    if state.has_timer:
        wake_timer()
    elif state.queues.blocks or state.queues.roots:
        undo.note_edit_under_way()  # Blender evaluates a script's edit before any step can record it.
        tick(time.monotonic(), depsgraph=depsgraph)


@persistent
def after_frame(scene: Scene, depsgraph: Depsgraph) -> None:
    follow_frame(depsgraph)
    if not state.has_timer and depsgraph.mode == "VIEWPORT":  # A script's last edits are evaluated with the frame.
        after_update(scene, depsgraph)


@persistent
def before_undo(*_: Any) -> None:
    undo.before_undo()


@persistent
def after_undo(*_: Any) -> None:
    state.reset(Reset.UNDO)
    undo.after_undo()
    state.queues.after_undo = True
    dirty.mark_everything(reread_targets=True)
    wake_timer()


@persistent
def after_load(*_: Any) -> None:
    state.reset(Reset.LOAD)
    for data in all_blocks():
        remember_stamp_objects(data)
    lock_interface_if_needed()
    dirty.mark_everything(reread_targets=False)
    wake_timer()


@persistent
def before_save(*_: Any) -> None:
    with state.updating():
        painting.pack_paint()


def wake_timer() -> None:
    """Have the tick called soon, if there is a window."""
    if not bpy.app.background and not bpy.app.timers.is_registered(_on_timer):
        bpy.app.timers.register(_on_timer, first_interval=SOON)


def watch_brush() -> None:
    """For whoever draws the 3D view, which is the only sign that a stroke of Texture Paint has begun."""
    context: Any = bpy.context
    if context.mode == "PAINT_TEXTURE" and state.queues.painted and any(context.window.modal_operators):
        wake_timer()


def _on_timer() -> float | None:
    context: Any = bpy.context
    app: Any = bpy.app
    queues, windows = state.queues, context.window_manager.windows
    if app.is_job_running("RENDER"):
        return SOON
    modal = [operator.bl_idname for window in windows for operator in window.modal_operators if operator]
    is_tool_active = any(name.startswith(_TOOLS) for name in modal)
    had_jobs = bool(queues.jobs)
    had_work = bool(queues.blocks or (queues.roots and not queues.painted))
    delay = tick(time.monotonic(), is_tool_active)
    if had_work or (had_jobs and not queues.jobs):
        redraw_views("WINDOW", "UI")
    shown = state.interface.shown_job
    if queues.jobs or (shown and shown.poll()):
        jobs.show_progress(next((running.job for running in queues.jobs.values()), None))
    if queues.jobs and not is_tool_active and "CRYSTFD_OT_stop" not in modal:
        with context.temp_override(window=windows[0]):
            bpy.ops.crystfd.stop("INVOKE_DEFAULT", listen=True)  # type: ignore[attr-defined]
    if all_blocks():
        state.workers.warm_up()
    return delay


_HANDLERS = (
    ("depsgraph_update_post", after_update),
    ("frame_change_post", after_frame),
    ("undo_pre", before_undo),
    ("redo_pre", before_undo),
    ("undo_post", after_undo),
    ("redo_post", after_undo),
    ("load_post", after_load),
    ("save_pre", before_save),
)


def register() -> None:
    state.has_timer = not bpy.app.background
    for name, function in _HANDLERS:
        getattr(bpy.app.handlers, name).append(function)


def unregister() -> None:
    if bpy.app.timers.is_registered(_on_timer):
        bpy.app.timers.unregister(_on_timer)
    for name, function in _HANDLERS:
        if function in (handlers := getattr(bpy.app.handlers, name)):
            handlers.remove(function)
    undo_stack.unregister()
