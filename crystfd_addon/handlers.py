"""Keep blocks up with their dragged points, and slices with their offsets."""

import bpy
from bpy.app.handlers import persistent

from ..core import CrystFDError
from . import changes
from .aliases import Depsgraph, Object, Scene
from .blocks import is_block
from .slices import is_slice, refresh_slice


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
    updated = [update.id for update in depsgraph.updates if isinstance(update.id, bpy.types.Object)]
    for obj in updated:
        if obj.type == "EMPTY" or is_slice(obj.original):
            _follow(obj)


@persistent
def after_frame(scene: Scene, depsgraph: Depsgraph) -> None:
    for obj in [obj for obj in scene.objects if obj.animation_data]:
        _follow(obj.evaluated_get(depsgraph))


_PAIRS = ((bpy.app.handlers.depsgraph_update_post, after_update), (bpy.app.handlers.frame_change_post, after_frame))


def register() -> None:
    for handlers, function in _PAIRS:
        handlers.append(function)


def unregister() -> None:
    for handlers, function in _PAIRS:
        if function in handlers:
            handlers.remove(function)
