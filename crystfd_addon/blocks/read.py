"""Read a block from the scene.

A block lives in a mesh datablock, so every object that shares the mesh is that block, whatever it is called.
"""

import itertools
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...core import Block, BlockError, Mesh, Stamp, check, restamp
from ...core.addon import Floats, Ints, PairedSurface, Sculpt, is_similarity, similarity_between
from ..blender.mesh_io import read_corners, read_triangles, read_vertices, world_matrix
from ..blender.types import Context, MeshData, Object
from ..state import state
from . import sculpts
from .shape_keys import blended, crystal_key_positions, has_keys
from .status import KEYS_UNPAIRED, UNPAIRED
from .storage import is_block, stored_block, stored_stamps

_REMEMBERED_SCULPTS = 8
"""More than an artist works on by turns. Each holds a whole mesh."""


@dataclass(frozen=True)
class Shown:
    """The block that a mesh shows."""

    block: Block
    to_mesh: Floats
    """(4, 4): from the crystal's space to the mesh's. It is the identity until Apply Transform or Set Origin."""
    edited: bool
    """Whether the mesh was changed in a way that CrystFD cannot follow. Then `block` is that mesh, and may not tile."""


def block_in_focus(context: Context) -> Object | None:
    """The active block, or the block whose stamp, point, neighbours, assembly or copy is active.

    A linked copy whose block object was deleted stands for the block itself.
    """
    obj = context.active_object
    if obj is None:
        return None
    if (obj.crystfd.stamp or obj.crystfd.home or obj.crystfd.is_ring) and is_block(obj.parent):
        return obj.parent
    root = obj.parent if obj.crystfd.is_copy or obj.crystfd.is_instancer or obj.crystfd.is_ink else obj
    if root is not None and root.crystfd.serial and (data := root.crystfd.assembly.data):
        source = root.crystfd.assembly.source
        for other in itertools.chain([] if source is None else [source], context.scene.objects):
            if other.data == data and not other.crystfd.is_copy and other.name in context.scene.objects:
                return other
    return obj if is_block(obj) else None


def shown_base(data: MeshData) -> Shown:
    """Without the stamps."""
    block = stored_block(data)
    if data.crystfd.editable:
        if sculpt := sculpts.read_sculpt(data):
            return Shown(sculpted_base(data, sculpt), sculpt.to_mesh, False)
    elif np.array_equal(read_corners(data), _corner_vertices(block)):
        to_mesh = similarity_between(block.vertices, read_vertices(data))
        if to_mesh is not None:
            return Shown(block.base, to_mesh, False)
    if not len(data.polygons):
        raise BlockError("The block's mesh has no faces left. Press Restore Shape.")
    return Shown(Block(block.group, Mesh(read_vertices(data), read_triangles(data))), np.eye(4), True)


def mesh_space(data: MeshData) -> Floats:
    """`Shown.to_mesh`, also of a mesh that has lost all its faces."""
    return shown_base(data).to_mesh if len(data.polygons) else np.eye(4)


def sculpted_base(data: MeshData, sculpt: Sculpt) -> Block:
    remembered = state.file.sculpted_blocks
    known = remembered.get(data.session_uid)
    if not known or known[0] != data.crystfd.digest or not np.array_equal(known[1], sculpt.vertices):
        if len(remembered) > _REMEMBERED_SCULPTS:
            remembered.clear()
        known = data.crystfd.digest, sculpt.vertices, sculpts.sculpted_block(data, sculpt.vertices)
        remembered[data.session_uid] = known
    return known[2]


def shown_block(data: MeshData) -> Shown:
    """With the stamps, or with the shape keys as they now blend. Raises if a sculpt has left a stamp behind."""
    shown = shown_base(data)
    if shown.edited:
        return shown
    if has_keys(data) and not stored_stamps(data):
        if not data.crystfd.editable or (sculpt := sculpts.read_sculpt(data)) is None:
            raise BlockError(KEYS_UNPAIRED)
        return replace(shown, block=_block_with(data, blended(data, sculpt)))
    block = stamped(shown.block, stored_stamps(data)) if data.crystfd.editable else stored_block(data)
    return replace(shown, block=block)


def _block_with(data: MeshData, vertices: Floats) -> Block:
    return _block_at(stored_block(data), sculpts.stored_surface(data), vertices.tobytes())


@lru_cache(maxsize=2)
def _block_at(stored: Block, surface: PairedSurface, vertices: bytes) -> Block:
    """So that a blend that has not changed is not checked again."""
    return Block(stored.group, surface.mesh_at(np.frombuffer(vertices).reshape(-1, 3)), stored.cell)


@lru_cache(maxsize=4)
def stamped(base: Block, stamps: tuple[Stamp, ...]) -> Block:
    """A folded surface takes no stamps, but keeps them."""
    if not stamps or base.is_cell or check(base):
        return restamp(base, stamps)
    return Block(base.group, base.mesh, base.cell, stamps, base)


def unedited_base(data: MeshData) -> Shown:
    """For changes that remake the mesh from the stored steps, and so would lose the artist's edits."""
    shown = shown_base(data)
    if shown.edited:
        advice = "The block's mesh was edited, and this would discard the edits. Press Restore Shape first."
        raise BlockError(UNPAIRED if data.crystfd.editable else advice)
    return shown


def deformable_block(data: MeshData, key: int = 0) -> Block:
    """What a stamp or a sculpt starts from: with shape keys, that one. A broken sculpt is refused; any other edited
    mesh is taken as it is."""
    if data.crystfd.editable:
        shown = unedited_base(data)
        if has_keys(data):
            vertices = sculpts.stored_surface(data).symmetrised(crystal_key_positions(data, shown.to_mesh)[key])
            return _block_with(data, vertices) if key else stamped(shown.block, stored_stamps(data))
    return shown_block(data).block


def crystal_to_world(obj: Object, even: bool = False) -> Floats:
    """(4, 4). `even` refuses a stretched block, whose rotated copies Blender's objects cannot show."""
    matrix = world_matrix(obj) @ shown_base(obj.data).to_mesh
    if np.linalg.matrix_rank(matrix[:3, :3]) < 3 or (even and not is_similarity(matrix)):
        raise BlockError(
            f"'{obj.name}' is scaled unevenly or to nothing, so its copies would not fit. "
            "Clear its scale (Alt+S) and change the lattice instead."
        )
    return matrix


def select_only(context: Context, obj: Object) -> None:
    for other in context.selected_objects:
        other.select_set(False)
    if obj.name in context.view_layer.objects:
        obj.hide_set(False)
        obj.select_set(True)
        context.view_layer.objects.active = obj


def stored_layout(data: MeshData) -> tuple[int, Ints]:
    """How many vertices the mesh had when the add-on wrote it, and its (corners,) vertices."""
    if data.crystfd.editable:
        surface = sculpts.stored_surface(data)
        return len(surface.mesh.vertices), surface.polygon_corners
    return len(stored_block(data).vertices), _corner_vertices(stored_block(data))


def _corner_vertices(block: Block) -> np.ndarray:
    """(corners,): as `read_corners` gives them for the mesh that the block was written to."""
    if block.is_cell:
        return np.fromiter(itertools.chain.from_iterable(block.polygons), np.int64)
    return block.faces.ravel()
