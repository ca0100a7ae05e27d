"""Notice the artist's edits.

A dragged point and a slice's offset are followed at once. Blocks are settled by a timer, after the tool in use has
finished; with no window there are no timers, so there it happens at once too.
"""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..core import CrystFDError
from . import changes, live, sculpts, stamps
from .aliases import Depsgraph, MeshData, Object, Scene
from .slices import is_slice, refresh_slice
from .store import is_block

_PAUSE = 0.03
"""Seconds between looks at whether a stroke has ended."""

_TOOLS = ("SCULPT_OT", "TRANSFORM_OT", "MESH_OT", "PAINT_OT", "UV_OT", "VIEW3D_OT_edit_mesh", "GIZMOGROUP_OT")

pending: set[int] = set()
"""The session uids of the meshes that wait to be settled."""

_undone: set[int] = set()
"""Those among them that wait because of an undo."""

_busy: list[bool] = []
"""Not empty while settling, whose own changes need no following."""


def _follow(evaluated: Object) -> None:
    obj = evaluated.original
    handle = obj.type == "EMPTY" and obj.crystfd.home and is_block(obj.parent)
    data = obj.parent.data if handle else obj.data
    try:
        if handle and data.is_editable and not data.is_editmode:
            changes.drag_point(data, evaluated)
        elif is_slice(obj):
            refresh_slice(obj, evaluated)
    except CrystFDError as error:
        if data.crystfd.note != str(error):
            data.crystfd.note = str(error)


@persistent
def after_update(scene: Scene, depsgraph: Depsgraph) -> None:
    if _busy:
        return
    updated: list[Any] = [(update.id, update.is_updated_geometry) for update in depsgraph.updates]
    for evaluated, reshaped in updated:
        if not isinstance(evaluated, bpy.types.Object):
            continue
        obj: Object = evaluated.original
        if obj.type == "EMPTY" or is_slice(obj):
            _follow(evaluated)
        elif obj.crystfd.stamp and is_block(obj.parent):
            pending.add(obj.parent.data.session_uid)
        elif reshaped and is_block(obj):
            pending.add(obj.data.session_uid)
    if depsgraph.id_type_updated("COLLECTION") or depsgraph.id_type_updated("SCENE"):
        pending.update(stamps.blocks_that_lost_stamps())
    _schedule(depsgraph)


@persistent
def after_frame(scene: Scene, depsgraph: Depsgraph) -> None:
    for obj in [obj for obj in scene.objects if obj.animation_data]:
        _follow(obj.evaluated_get(depsgraph))


@persistent
def after_undo(*_: Any) -> None:
    """An undo step is stored before the stroke in it is followed and judged."""
    live.forget()
    pending.update(data.session_uid for data in _blocks())
    _undone.update(data.session_uid for data in _blocks() if data.crystfd.editable)
    _schedule(None)


@persistent
def after_load(*_: Any) -> None:
    stamps.seen.clear()
    for data in _blocks():
        stamps.deleted_stamps(data)
    after_undo()


def _blocks() -> list[MeshData]:
    meshes: list[MeshData] = list(bpy.data.meshes)
    return [data for data in meshes if data.crystfd.is_block and data.users]


def _schedule(depsgraph: Depsgraph | None) -> None:
    if pending and bpy.app.background and depsgraph is not None:
        _settle(depsgraph)
    elif pending and not bpy.app.background and not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick, first_interval=_PAUSE)


def _settle(depsgraph: Depsgraph | None) -> None:
    """With no depsgraph given, we are outside a handler and can update the scene."""
    context: Any = bpy.context
    waiting = [data for data in _blocks() if data.session_uid in pending]
    pending.clear()
    _busy.append(True)
    try:
        for data in waiting:
            if data.session_uid in _undone and context.mode == "SCULPT":
                sculpts.complete_undo(data)
            live.settle(data, depsgraph or context.evaluated_depsgraph_get())
        if depsgraph is None:
            context.view_layer.update()
    finally:
        _busy.clear()
        _undone.clear()


def _tick() -> float | None:
    context: Any = bpy.context
    app: Any = bpy.app
    windows = context.window_manager.windows
    in_use = any(
        operator.bl_idname.startswith(_TOOLS) for window in windows for operator in window.modal_operators if operator
    )
    # A stamp on a light block follows while it is dragged.
    heavy = any(data.crystfd.editable or data.is_editmode for data in _blocks() if data.session_uid in pending)
    if app.is_job_running("RENDER") or (in_use and heavy):
        return _PAUSE
    _settle(None)
    for area in (area for window in windows for area in window.screen.areas if area.type == "VIEW_3D"):
        area.tag_redraw()
    return None


_HANDLERS = {
    "depsgraph_update_post": after_update,
    "frame_change_post": after_frame,
    "undo_post": after_undo,
    "redo_post": after_undo,
    "load_post": after_load,
}


def register() -> None:
    for name, function in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(function)


def unregister() -> None:
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
    for name, function in _HANDLERS.items():
        if function in (handlers := getattr(bpy.app.handlers, name)):
            handlers.remove(function)
