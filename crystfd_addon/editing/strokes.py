"""Turn the artist's moves into a stroke that leaves a block, and write its result into the mesh."""

from dataclasses import replace

import numpy as np

from ...core import BlockError
from ...core.addon import (
    Floats,
    PairedSurface,
    Sculpt,
    Stroke,
    StrokeOptions,
    StrokeTransfer,
    apply_stroke,
    block_on,
    has_moved_with,
    is_from_above,
    stroked_key,
    transformed,
)
from ..assemblies.mirrors import update_mirror
from ..assemblies.storage import roots_of
from ..blender.datablocks import is_local, owner_of
from ..blender.mesh_io import read_attribute
from ..blender.modes import object_mode
from ..blender.remeshing import find_seams, replace_polygons
from ..blender.types import MeshData
from ..blocks import sculpts, shape_keys
from ..blocks.paint import UV_MAP
from ..blocks.status import UNPAIRED, Status, set_status
from ..blocks.storage import block_objects, stored_block
from ..blocks.uvs import are_uvs_in_use
from ..state import state

_MASK, _MASKED = ".sculpt_mask", 0.5
"""A vertex with more mask than this stays still. A brush already moves one with less by less."""


def apply_moves(data: MeshData, sculpt: Sculpt) -> Sculpt | None:
    """Make a stroke of what the artist has moved, in the basis or a shape key, and return the mesh as it then is.

    Nothing is done if the surface was folded before, as in a file of version 0.1.0.
    """
    key, start, moves = 0, sculpt.rest, sculpt.moves
    if moves is None and shape_keys.has_keys(data):
        found = stroked_key(sculpt, shape_keys.crystal_key_positions(data, sculpt.to_mesh), shape_keys.records(data))
        key, start, moves = found or (key, start, moves)
    if moves is None or len(sculpt.surface.self_intersecting(start, sculpts.valid_vertices(data))):
        return sculpt
    before = sculpt.surface.at(start)
    is_upright = data.crystfd.upright and not data.is_editmode and is_from_above(before, moves)
    stroke = apply_stroke(before, moves, replace(stroke_options(data), is_upright=is_upright))
    _write(data, sculpt, before, stroke, key)
    if stroke.remeshed or shape_keys.has_keys(data):
        return sculpts.read_sculpt(data)
    return Sculpt(sculpt.surface, sculpt.to_mesh, stroke.surface.mesh.vertices)


def current_surface(data: MeshData) -> tuple[PairedSurface, Floats]:
    """For a tool: the surface that a stroke starts from, which is the active shape key's, and its map to the mesh."""
    sculpt = sculpts.read_sculpt(data)
    if sculpt is None:
        raise BlockError(UNPAIRED)
    vertices = sculpt.vertices
    if key := _active_key(data):
        vertices = sculpt.surface.symmetrised(shape_keys.crystal_key_positions(data, sculpt.to_mesh)[key])
    if len(sculpt.surface.self_intersecting(vertices, sculpts.valid_vertices(data))):
        raise BlockError("The surface crosses itself. Press Mend the Fold first.")
    return sculpt.surface.at(vertices), sculpt.to_mesh


def stroke_options(data: MeshData) -> StrokeOptions:
    with sculpts.readable(data) as (mesh, editing):
        has_mask = _MASK in mesh.attributes and not editing
        masked = read_attribute(mesh, _MASK)[:, 0] > _MASKED if has_mask else None
        return StrokeOptions(
            masked,
            find_seams(mesh, but="" if are_uvs_in_use(data) else UV_MAP),
            may_thin=not data.shape_keys,
            adds_detail=data.crystfd.adds_detail,
        )


def write_stroke(data: MeshData, before: PairedSurface, stroke: Stroke, to_mesh: Floats) -> None:
    """For a tool, in any mode. `before` and `to_mesh` are from `current_surface`."""
    sculpt = sculpts.read_sculpt(data)
    assert sculpt is not None
    _write(data, sculpt, before, stroke, _active_key(data))
    set_status(data, Status.TILES)


def _active_key(data: MeshData) -> int:
    objects = sorted(block_objects(data), key=lambda obj: obj.mode == "OBJECT")
    return objects[0].active_shape_key_index if objects and shape_keys.has_keys(data) else 0


def _write(data: MeshData, sculpt: Sculpt, before: PairedSurface, stroke: Stroke, key: int) -> None:
    """`key` is the shape key that the stroke was on; 0 for the basis."""
    state.caches.blocked_places.pop(data.session_uid, None)
    if len(stroke.blocked):
        state.caches.blocked_places[data.session_uid] = stroke.blocked
    if stroke.remeshed is None and not shape_keys.has_keys(data):
        sculpts.commit(data, sculpt.resting_at(stroke.surface.mesh.vertices))
        sculpts.set_valid(data, stroke.surface.mesh.vertices)
        return
    with object_mode():
        transfer = StrokeTransfer.of(before, stroke) if stroke.remeshed else None
        basis, *keys = _shapes_after(data, sculpt, stroke, key, transfer)
        if transfer:
            surface = stroke.surface.at(basis) if key else stroke.surface
            write_remeshed(data, surface, transfer, sculpt.to_mesh)
        elif not key:
            sculpts.commit(data, sculpt.resting_at(basis))
            sculpts.set_valid(data, basis)
        for index, vertices in enumerate(keys, 1):
            shape_keys.set_key(data, index, vertices, sculpt.to_mesh)
        update_mirrors(data)


def update_mirrors(data: MeshData) -> None:
    """While it is Object Mode for a moment: in another, a mirror image could not get other faces."""
    for root in roots_of(data):
        if is_local(root) and root.crystfd.assembly.mirror:
            update_mirror(root)


def _shapes_after(
    data: MeshData, sculpt: Sculpt, stroke: Stroke, key: int, transfer: StrokeTransfer | None
) -> list[Floats]:
    """The (vertices, 3) positions of the basis and of each shape key."""
    after = stroke.surface.mesh.vertices
    if not shape_keys.has_keys(data):
        return [after]
    carried = transfer.to_vertices if transfer else np.asarray
    records = shape_keys.records(data)
    shapes = [after if key == 0 else carried(sculpt.rest)]
    for index, now in enumerate(shape_keys.crystal_key_positions(data, sculpt.to_mesh)[1:], 1):
        if index == key:
            shapes.append(after)
        elif index in records and has_moved_with(sculpt, now, records[index]):
            shapes.append(after + carried(records[index] - sculpt.rest))
        else:
            shapes.append(carried(now))
    return shapes


def write_remeshed(data: MeshData, surface: PairedSurface, transfer: StrokeTransfer, to_mesh: Floats) -> None:
    """In Object Mode. The caller writes the shape keys."""
    owner = owner_of(data)
    assert owner is not None
    vertices = transformed(to_mesh, surface.mesh.vertices)
    replace_polygons(owner, vertices, surface.polygon_corners, surface.polygon_sizes, transfer)
    sculpts.store_surface(data, block_on(surface, stored_block(data)))
    sculpts.write_surface(data, sculpts.stored_surface(data), to_mesh, has_new_faces=True)
    sculpts.set_valid(data, None)
