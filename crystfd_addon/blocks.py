"""Read a block from the scene, and write one to it.

A block lives in a mesh datablock, so every object that shares the mesh is that block, whatever it is called.
"""

import itertools
import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache

import bpy
import numpy as np

from ..core import Block, BlockError, Mesh, Stamp, check, flat_tile, restamp
from ..core.arrays import Floats, transformed
from ..core.blocks.faces import STAMPED, pair_indices
from ..core.groups.symbols import short_name
from ..core.meshes.fitting import is_similarity, similarity_between
from . import sculpts
from .aliases import Context, MeshData, Object
from .materials import palette_materials
from .nodes import FINISH, PAIRING, remove_modifier, set_modifier
from .paint import Paint
from .store import block_objects, copy_data, is_block, store_block, store_stamps, stored_block, stored_stamps
from .transfer import read_corners, read_triangles, read_vertices, world_matrix, write_attribute, write_polygons

BROKEN = (
    "Vertices or faces were added, removed or reordered (as by extruding, deleting, dynamic topology or a remesh), so "
    "the faces no longer have partners. Undo, or press Restore Shape. For more detail, use Refine."
)
TILES = "Tiles"

_SMOOTH_ANGLE = math.radians(35)


@dataclass(frozen=True)
class Shown:
    """The block that a mesh shows."""

    block: Block
    to_mesh: Floats
    """From the crystal's space to the mesh's. Apply Transform and Set Origin make it differ from the identity."""
    edited: bool
    """Whether the mesh was changed in a way that CrystFD cannot follow. Then `block` is that mesh, and may not tile."""


_sculpted: dict[int, tuple[str, Floats, Block]] = {}
"""The newest shape of a few editable meshes, so that its verdict and its stamps are not worked out twice."""


def block_in_focus(context: Context) -> Object | None:
    """The active block, or the block whose stamp, point, neighbours or copy is active."""
    obj = context.active_object
    if obj is None or is_block(obj):
        return obj
    if (obj.crystfd.stamp or obj.crystfd.home or obj.crystfd.is_ring) and is_block(obj.parent):
        return obj.parent
    if obj.crystfd.is_copy and obj.type == "MESH":
        return next(
            (other for other in context.scene.objects if is_block(other) and copy_data(other.data) == obj.data), None
        )
    return None


def shown_base(data: MeshData) -> Shown:
    """Without the stamps."""
    block = stored_block(data)
    if data.crystfd.editable:
        if sculpt := sculpts.read_sculpt(data):
            return Shown(sculpted_base(data, sculpt), sculpt.to_mesh, False)
    elif np.array_equal(read_corners(data), _corners(block)):
        to_mesh = similarity_between(block.vertices, read_vertices(data))
        if to_mesh is not None:
            return Shown(block.base, to_mesh, False)
    if not len(data.polygons):
        raise BlockError("The block's mesh has no faces left. Press Restore Shape.")
    return Shown(Block(block.group, Mesh(read_vertices(data), read_triangles(data))), np.eye(4), True)


def sculpted_base(data: MeshData, sculpt: sculpts.Sculpt) -> Block:
    known = _sculpted.get(data.session_uid)
    if not known or known[0] != data.crystfd.digest or not np.array_equal(known[1], sculpt.vertices):
        if len(_sculpted) > 8:
            _sculpted.clear()
        known = _sculpted[data.session_uid] = (
            data.crystfd.digest,
            sculpt.vertices,
            sculpts.sculpted_block(data, sculpt.vertices),
        )
    return known[2]


def shown_block(data: MeshData) -> Shown:
    """With the stamps. Raises if a sculpt has moved away from under one."""
    shown = shown_base(data)
    if shown.edited:
        return shown
    return replace(
        shown, block=stamped(shown.block, stored_stamps(data)) if data.crystfd.editable else stored_block(data)
    )


@lru_cache(maxsize=4)
def stamped(base: Block, stamps: tuple[Stamp, ...]) -> Block:
    """A folded surface takes no stamps, but keeps them."""
    return (
        restamp(base, stamps)
        if not stamps or base.is_cell or check(base)
        else Block(base.group, base.mesh, base.cell, stamps, base)
    )


def unedited_base(data: MeshData) -> Shown:
    """For changes that remake the mesh from the stored steps, and so would lose the artist's edits."""
    shown = shown_base(data)
    if shown.edited:
        advice = "The block's mesh was edited, and this would discard the edits. Press Restore Shape first."
        raise BlockError(BROKEN if data.crystfd.editable else advice)
    return shown


def crystal_to_world(obj: Object, even: bool = False) -> Floats:
    """`even` refuses a stretched block, whose turned copies Blender's objects cannot show."""
    matrix = world_matrix(obj) @ shown_base(obj.data).to_mesh
    if np.linalg.matrix_rank(matrix[:3, :3]) < 3 or (even and not is_similarity(matrix)):
        raise BlockError(
            f"'{obj.name}' is scaled unevenly or to nothing, so its copies would not fit. "
            "Clear its scale (Alt+S) and change the lattice instead."
        )
    return matrix


def write_block(data: MeshData, block: Block, to_mesh: Floats, editable: bool) -> None:
    """An editable block's mesh is its paired surface, and its stamps show through a modifier."""
    settings, paint = data.crystfd, Paint(data)
    known = _sculpted.get(data.session_uid)
    if not editable:
        store_block(data, block)
        _write_final(data, block, to_mesh)
        paint.apply(data)
    elif not (settings.editable and known and known[2] is block.base and not shown_base(data).edited):
        store_block(data, block.base)
        surface = sculpts.stored_surface(data)
        if not settings.editable:
            settings.upright = not surface.is_outline or surface.has_upright_walls
        kept = sculpts.has_faces_of(data, surface)
        sculpts.write_surface(data, sculpts.stored_surface(data), to_mesh)
        sculpts.set_valid(data, None)
        if not kept:
            paint.apply(data)
    store_stamps(data, block.stamps if editable else ())
    tiles = editable and bool(check(block.base))
    settings.editable, settings.note, settings.status = editable, "", TILES if tiles else ""
    for obj in block_objects(data):
        set_modifier(obj, PAIRING) if editable else remove_modifier(obj, PAIRING)
    show_final(data, block, to_mesh)


def show_final(data: MeshData, block: Block, to_mesh: Floats) -> None:
    """Keep the final shape in a mesh of its own, for as long as the block's mesh is not that shape."""
    settings, before = data.crystfd, copy_data(data)
    flat = settings.flat and block.thickness is not None
    holder = settings.holder
    if flat or (settings.editable and stored_stamps(data)):
        if holder is None or _belongs_to_another(data):
            before = before if holder is None else None
            holder = settings.holder = bpy.data.objects.new(".CrystFD Final", bpy.data.meshes.new(f"{data.name} Final"))
        final = holder.data
        final.materials.clear()
        for material in data.materials:
            final.materials.append(material)
        if flat:
            tile = flat_tile(block)
            write_polygons(final, transformed(to_mesh, tile.vertices), tile.faces.tolist())
            final.shade_flat()
        else:
            _write_final(final, block, to_mesh)
        Paint(data).apply(final)
        for obj in block_objects(data):
            set_modifier(obj, FINISH, Shape=holder).show_viewport = obj.mode in ("OBJECT", "EDIT")
    elif holder is not None:
        before = None if _belongs_to_another(data) else before
        settings.holder = None
        for obj in block_objects(data):
            remove_modifier(obj, FINISH)
    if before is not None and before != copy_data(data):
        objects: list[Object] = list(bpy.data.objects)
        for obj in objects:
            if obj.crystfd.is_copy and obj.data == before:
                obj.data = copy_data(data)
        if before != data:
            bpy.data.batch_remove([holder, before])


def sharing_final(data: MeshData) -> list[MeshData]:
    """The block and its fresh duplicates, which point to its final shape until they get their own; oldest first."""
    meshes: list[MeshData] = list(bpy.data.meshes)
    holder = data.crystfd.holder
    return sorted((m for m in meshes if holder and m.crystfd.holder == holder), key=lambda mesh: mesh.session_uid)


def _belongs_to_another(data: MeshData) -> bool:
    return sharing_final(data)[0] != data


def _write_final(data: MeshData, block: Block, to_mesh: Floats) -> None:
    pairs = pair_indices(block)
    write_polygons(data, transformed(to_mesh, block.vertices), block.polygons)
    data.set_sharp_from_angle(angle=_SMOOTH_ANGLE)
    data.polygons.foreach_set("use_smooth", pairs == STAMPED)
    write_attribute(data, "crystfd_pair", "INT", "FACE", pairs)


def add_block(context: Context, block: Block, editable: bool = False) -> Object:
    """A new object at the origin, the only one selected."""
    data: MeshData = bpy.data.meshes.new(_name(block))
    data.materials.append(palette_materials(1)[0])
    obj: Object = bpy.data.objects.new(_name(block), data)
    write_block(data, block, np.eye(4), editable)
    data.crystfd.allow_special = len(block.stabiliser) > 1
    obj.color = obj.active_material.diffuse_color
    context.collection.objects.link(obj)
    select_only(context, obj)
    return obj


def rename_block(data: MeshData, block: Block) -> None:
    """Name a mesh and its objects after a new block, where they are still named after the old one."""
    old = _name(stored_block(data))
    for item in (data, *block_objects(data)):
        if re.fullmatch(rf"{re.escape(old)}(\.[0-9]+)?", item.name):
            item.name = _name(block)


def _name(block: Block) -> str:
    return f"Block {short_name(block.group)}"


def select_only(context: Context, obj: Object) -> None:
    for other in context.selected_objects:
        other.select_set(False)
    if obj.name in context.view_layer.objects:
        obj.hide_set(False)
        obj.select_set(True)
        context.view_layer.objects.active = obj


def _corners(block: Block) -> np.ndarray:
    return (
        np.fromiter(itertools.chain.from_iterable(block.polygons), np.int64) if block.is_cell else block.faces.ravel()
    )
