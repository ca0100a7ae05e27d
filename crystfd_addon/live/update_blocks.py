"""Bring a block up to date once the artist has let go: move partners, apply stamps, and judge the result."""

from dataclasses import replace

import numpy as np

from ...core import CrystFDError, StampError, restamp
from ...core.addon import Sculpt
from ..assemblies.display import propagate_block, show_block
from ..blender.datablocks import is_local
from ..blender.materials import has_own_look
from ..blender.mesh_io import read_corners, read_vertices
from ..blender.types import Depsgraph, MeshData
from ..blocks import sculpts, shape_keys
from ..blocks.modifiers import FINISH, FINISHED_MODES, find_modifier
from ..blocks.read import sculpted_base, shown_base, stamped, unedited_base
from ..blocks.stamps import current_stamps, deleted_stamps, remember_stamp_objects
from ..blocks.status import Note, Status, clear_note, set_note, set_status, status_of
from ..blocks.storage import block_objects, stored_stamps
from ..blocks.write import sharing_final, show_final, write_block
from ..editing import adoption, changes, strokes
from ..editing.applied_transforms import follow_transform
from ..editing.painting import update_paint
from ..state import state
from .morph_check import judge_morph

_FLOAT32_STEP = 1e-7
"""Relative to the block's extent. The last valid positions are stored in float32, so a smaller change is no move."""


def update_block(data: MeshData, depsgraph: Depsgraph, was_undone: bool, is_tool_active: bool) -> None:
    """All that can follow an edit. What remakes meshes waits for Object Mode."""
    if not is_local(data):
        return
    objects = block_objects(data)
    try:
        sculpt = None
        if was_undone and data.is_editmode:
            sculpts.recall_design(data)
        has_placed_stamps = follow_transform(data, depsgraph)
        if data.crystfd.editable:
            if not was_undone:  # It pushes steps, which an undo could then never get past.
                adoption.replace_dynamic_topology(data)
            sculpt = move_partners(data)
            judge(data, sculpt)
        for obj in objects:
            shows_final = obj.mode in FINISHED_MODES
            if (modifier := find_modifier(obj, FINISH)) and modifier.show_viewport != shows_final:
                modifier.show_viewport = shows_final
        if data.is_editmode or any(obj.mode != "OBJECT" for obj in objects):
            state.caches.final_inputs.pop(data.session_uid, None)
            propagate_block(data)
        else:
            _update_in_object_mode(data, sculpt, None if has_placed_stamps else depsgraph)
        if is_tool_active:
            state.queues.paint.add(data.session_uid)
        else:
            update_paint(data)
    except CrystFDError as error:
        set_note(data, str(error))


def move_partners(data: MeshData) -> Sculpt | None:
    """Write the last stroke into the mesh, with all that must move with it. None if it has broken the pairing."""
    sculpt = sculpts.read_sculpt(data)
    state.caches.sculpt_vertices.pop(data.session_uid, None)
    if sculpt:
        sculpt = strokes.apply_moves(data, sculpt)
    elif _adopt(data):
        sculpt = sculpts.read_sculpt(data)
    if sculpt:
        sculpts.commit(data, sculpt)
        if shape_keys.has_keys(data):
            shape_keys.follow_keys(data, sculpt)
        state.caches.sculpt_vertices[data.session_uid] = sculpt.vertices, sculpt.to_mesh
    return sculpt


def _adopt(data: MeshData) -> bool:
    """A mesh that was refused is not tried again until it has changed."""
    refused = state.caches.refused_meshes
    with sculpts.readable(data) as (mesh, _):
        fingerprint = hash(read_vertices(mesh).tobytes() + read_corners(mesh).tobytes())
    if refused.get(data.session_uid) != fingerprint and adoption.adopt_mesh(data):
        return True
    refused[data.session_uid] = fingerprint
    return False


def judge(data: MeshData, sculpt: Sculpt | None) -> None:
    """Set the status."""
    state.caches.fold_triangles.pop(data.session_uid, None)
    objects = block_objects(data)
    if sculpt is None:
        set_status(data, Status.UNPAIRED)
    elif any(obj.use_dynamic_topology_sculpting for obj in objects):
        set_status(data, Status.IN_DOUBT, "Not checked while Dyntopo is on. Turn it off, or make a stroke.")
    elif any(modifier.type == "MULTIRES" for obj in objects for modifier in obj.modifiers):
        advice = "Not checked: CrystFD does not see Multiresolution. Remove it, and use Refine for detail."
        set_status(data, Status.IN_DOUBT, advice)
    else:
        _judge_surface(data, sculpt)


def _judge_surface(data: MeshData, sculpt: Sculpt) -> None:
    """Only what has moved since the surface last tiled is tested."""
    valid = sculpts.valid_vertices(data)
    if folds := sculpt.surface.count_self_intersections(sculpt.vertices, valid):
        state.caches.fold_triangles[data.session_uid] = sculpt.surface.self_intersecting(sculpt.vertices, valid)
        advice = f"The surface crosses itself at {folds} triangles. They are shown in red."
        set_status(data, Status.FOLDED, advice)
        return
    if abs(sculpt.vertices - valid).max() > _FLOAT32_STEP * np.ptp(valid):
        sculpts.set_valid(data, sculpt.vertices)
    if not shape_keys.has_keys(data):
        set_status(data, Status.TILES)
    elif data.crystfd.holder:
        set_status(data, Status.IN_DOUBT, "Stamps and Flat Tile hide the morph. Remove them, or the shape keys.")
    else:
        set_status(data, *judge_morph(data, sculpt))


def _update_in_object_mode(data: MeshData, sculpt: Sculpt | None, depsgraph: Depsgraph | None) -> None:
    """With no depsgraph, as when it has not seen the stamps' objects move, they are not read."""
    _update_look(data)
    tiles = status_of(data) == Status.TILES
    if sculpt and tiles and not data.shape_keys and len(sculpt.surface.inverted_triangles(sculpt.vertices)):
        # A flat face was triangulated afresh for the check, and so must be in the scene too.
        remeshed = replace(sculpted_base(data, sculpt))
        write_block(data, stamped(remeshed, stored_stamps(data)), sculpt.to_mesh, True)
    if data.crystfd.holder:
        for other in sharing_final(data)[::-1]:
            _update_final(other, is_duplicate=other != sharing_final(other)[0])
    if depsgraph and stored_stamps(data):
        _update_stamps(data, depsgraph)
    show_block(data)


def _update_stamps(data: MeshData, depsgraph: Depsgraph) -> None:
    remember_stamp_objects(data)
    deleted = deleted_stamps(data)
    stamps = tuple(stamp for stamp in current_stamps(depsgraph, data) if stamp.name not in deleted)
    if stamps == stored_stamps(data):
        clear_note(data, Note.STAMP_REFUSED)
        return
    try:
        changes.replace_block(data, restamp(unedited_base(data).block, stamps))
    except StampError as error:
        set_note(data, f"{error} Until then the block keeps its last shape.", Note.STAMP_REFUSED)


def _update_final(data: MeshData, is_duplicate: bool) -> None:
    """A stamp that the sculpt has left behind shows the block bare, with a note, until it fits again."""
    shown, stamps = shown_base(data), stored_stamps(data)
    inputs = (shown.block, stamps, shown.to_mesh.tolist(), list(data.materials), data.attributes.keys())
    if shown.edited or (state.caches.final_inputs.get(data.session_uid) == inputs and not is_duplicate):
        return
    state.caches.final_inputs[data.session_uid] = inputs
    try:
        block = stamped(shown.block, stamps)
        clear_note(data, Note.STAMPS_HIDDEN)
    except StampError as error:
        block = shown.block
        set_note(data, f"{error} Until then no stamp is shown.", Note.STAMPS_HIDDEN)
    show_final(data, block, shown.to_mesh)


def _update_look(data: MeshData) -> None:
    """Copies wear the palette until the block has a material of its own."""
    if data.crystfd.own_look != has_own_look(data):
        data.crystfd.own_look = has_own_look(data)
        changes.recolour(data)
