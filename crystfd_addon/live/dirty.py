"""Mark what the next tick has to look at."""

import bpy

from ..assemblies.evaluate_rule import fill_target_of
from ..assemblies.storage import all_roots, fill_objects
from ..blender.types import Depsgraph, Object
from ..blender.visibility import hides_instances, instanced_objects, why_not_evaluated
from ..blocks.stamps import missing_stamp_objects
from ..blocks.storage import all_blocks, is_block
from ..state import Role, state


def mark_updates(depsgraph: Depsgraph) -> None:
    """All that follows from what Blender has just evaluated."""
    for update in depsgraph.updates:
        if isinstance(update.id, bpy.types.Object):
            _mark_object(update.id.original, update.is_updated_geometry)
        elif isinstance(update.id, bpy.types.Image):
            state.queues.blocks.update(d.session_uid for d in all_blocks() if d.crystfd.canvas == update.id.original)
    objects_came_or_went = depsgraph.id_type_updated("COLLECTION")
    keyframes_changed = depsgraph.id_type_updated("ACTION")
    if objects_came_or_went or depsgraph.id_type_updated("SCENE"):
        _mark_blocks_that_lost_stamps()
    if objects_came_or_went:
        _mark_fills_of_instancers()
    if state.caches.waiting_fills:
        _mark_fills_whose_targets_are_back(depsgraph)
    if objects_came_or_went or keyframes_changed:
        for watchers in _watchers().values():
            for root, _ in watchers:
                _edited_root(root)
    if keyframes_changed:
        for data in all_blocks():
            if data.shape_keys:
                _edited_block(data.session_uid)


def mark_everything(reread_targets: bool) -> None:
    """After a file was loaded, or an undo."""
    blocks, queues = all_blocks(), state.queues
    queues.blocks.update(data.session_uid for data in blocks)
    queues.undone_blocks.update(data.session_uid for data in blocks)
    for root in all_roots():
        mark_root(root.session_uid, reread_targets)


def mark_root(uid: int, reread_targets: bool = False) -> None:
    roots = state.queues.roots
    roots[uid] = roots.get(uid, False) or reread_targets


def refresh_watchers() -> None:
    """At once, since an object that is deleted later can no longer be traced to its assemblies."""
    state.caches.watchers = None
    _watchers()


def _mark_object(obj: Object, reshaped: bool) -> None:
    for root, role in _watchers().get(obj.session_uid, ()):
        _edited_root(root, role == Role.INSTANCED or (role == Role.TARGET and reshaped))
    if obj.type == "EMPTY" and obj.crystfd.serial:
        _edited_root(obj.session_uid)
    if reshaped and obj.parent and (obj.crystfd.is_instancer or obj.crystfd.is_copy):
        _edited_root(obj.parent.session_uid)
    if obj.crystfd.stamp and is_block(obj.parent):
        _edited_block(obj.parent.data.session_uid)
    elif reshaped and is_block(obj):
        _edited_block(obj.data.session_uid)


def _edited_root(uid: int, reread_targets: bool = False) -> None:
    mark_root(uid, reread_targets)
    state.queues.has_new_edit = True


def _edited_block(uid: int) -> None:
    state.queues.blocks.add(uid)
    state.queues.has_new_edit = True


def _mark_fills_of_instancers() -> None:
    """A collection that one of those shows may have other members, or another offset."""
    for root in all_roots():
        if any(obj.instance_type != "NONE" or obj.particle_systems for obj in fill_objects(root)):
            _edited_root(root.session_uid, reread_targets=True)


def _mark_fills_whose_targets_are_back(depsgraph: Depsgraph) -> None:
    """Blender reports no update of an object that is only shown again."""
    for root in all_roots():
        if root.session_uid in state.caches.waiting_fills and not any(
            why_not_evaluated(depsgraph, obj) or hides_instances(depsgraph, obj) for obj in fill_target_of(root).needed
        ):
            _edited_root(root.session_uid, reread_targets=True)


def _mark_blocks_that_lost_stamps() -> None:
    lost = missing_stamp_objects()
    for block, _ in lost - state.file.lost_stamps:
        _edited_block(block)
    state.file.lost_stamps = lost


def _watchers() -> dict[int, list[tuple[int, Role]]]:
    caches = state.caches
    if caches.watchers is None:
        caches.watchers = {}
        for root in all_roots():
            roles = [(obj, Role.OWN) for obj in (root, root.crystfd.assembly.source) if obj]
            for target in fill_objects(root):
                roles += [(target, Role.TARGET), *((obj, Role.INSTANCED) for obj in instanced_objects(target))]
            for obj, role in roles:
                caches.watchers.setdefault(obj.session_uid, []).append((root.session_uid, role))
    return caches.watchers
