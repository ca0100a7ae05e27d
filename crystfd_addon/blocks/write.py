"""Write a block into the scene."""

import math
import re

import bpy
import numpy as np

from ...core import Block, check, flat_tile
from ...core.addon import STAMPED, Floats, pair_indices, paired_surface_of, short_name, transformed
from ..blender.attributes import LayerSnapshot
from ..blender.datablocks import mark_as_derived
from ..blender.materials import ensure_palette_materials
from ..blender.mesh_io import write_attribute, write_polygons
from ..blender.types import Context, MeshData, Object
from . import sculpts
from .modifiers import FINISH, FINISHED_MODES, PAIRING, remove_modifier, set_modifier
from .paint import UV_MAP
from .read import select_only, shown_base
from .status import Status, set_note, set_status
from .storage import block_objects, copy_data, store_block, store_stamps, stored_block, stored_stamps
from .uvs import UVSnapshot, straighten_top

_SMOOTH_ANGLE = math.radians(35)
"""Edges that bend more than this are shaded sharp, which parts a stamp from the face that it stands on."""


def write_block(data: MeshData, block: Block, to_mesh: Floats, editable: bool) -> None:
    """An editable block's mesh is its paired surface, and its stamps show through a modifier."""
    settings = data.crystfd
    if editable and data.crystfd.canvas and paired_surface_of(block.base).is_outline and not _shows_outline(data):
        straighten_top(data)
    layers, uvs = LayerSnapshot(data, but=UV_MAP), UVSnapshot(data, to_mesh)
    if not editable:
        store_block(data, block)
        _write_final(data, block, to_mesh)
        sculpts.store_mesh_space(data, to_mesh)
        uvs.transfer_to(data)
        layers.transfer_to(data)
    elif not (settings.editable and len(data.polygons)) or shown_base(data).block is not block.base:
        sculpts.store_surface(data, block.base)
        surface = sculpts.stored_surface(data)
        if not settings.editable:
            settings.upright = not surface.is_outline or surface.has_upright_walls
        kept = sculpts.has_faces_of(data, surface)
        sculpts.write_surface(data, sculpts.stored_surface(data), to_mesh)  # Read again, as `upright` may be new.
        sculpts.set_valid(data, None)
        if not kept or surface.is_outline:
            uvs.transfer_to(data)
        if not kept:
            layers.transfer_to(data)
    store_stamps(data, block.stamps if editable else ())
    tiles = editable and bool(check(block.base))
    settings.editable = editable
    set_note(data, "")
    set_status(data, Status.TILES if tiles else Status.UNKNOWN)
    for obj in block_objects(data):
        if editable:
            set_modifier(obj, PAIRING)
        else:
            remove_modifier(obj, PAIRING)
    show_final(data, block, to_mesh)


def _shows_outline(data: MeshData) -> bool:
    return bool(data.crystfd.editable and sculpts.stored_surface(data).is_outline)


def show_final(data: MeshData, block: Block, to_mesh: Floats) -> None:
    """Keep the final shape in a mesh of its own, for as long as the block's mesh is not that shape."""
    settings = data.crystfd
    before = copy_data(data)
    flat = settings.flat and block.thickness is not None
    holder = settings.holder
    if flat or (settings.editable and stored_stamps(data)):
        if holder is None or _belongs_to_another(data):
            before = before if holder is None else None
            holder = settings.holder = bpy.data.objects.new(".CrystFD Final", bpy.data.meshes.new(f"{data.name} Final"))
        final = holder.data
        _copy_materials(data, final)
        if flat:
            tile = flat_tile(block)
            write_polygons(final, transformed(to_mesh, tile.vertices), tile.faces.tolist())
            final.shade_flat()
        else:
            _write_final(final, block, to_mesh)
        UVSnapshot(data, to_mesh).transfer_to(final)
        LayerSnapshot(data, but=UV_MAP).transfer_to(final)
        mark_as_derived(final)
        for obj in block_objects(data):
            set_modifier(obj, FINISH, Shape=holder).show_viewport = obj.mode in FINISHED_MODES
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


def _copy_materials(source: MeshData, target: MeshData) -> None:
    """Slot by slot, since clearing them would also clear the colours that copies wear on their objects."""
    while len(target.materials) > len(source.materials):
        target.materials.pop()
    for index, material in enumerate(source.materials):
        if index < len(target.materials):
            target.materials[index] = material
        else:
            target.materials.append(material)


def dress_object(obj: Object) -> None:
    """Give it the modifiers that its block needs."""
    if obj.data.crystfd.editable:
        set_modifier(obj, PAIRING)
    if obj.data.crystfd.holder:
        set_modifier(obj, FINISH, Shape=obj.data.crystfd.holder)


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
    data.materials.append(ensure_palette_materials(1)[0])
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
