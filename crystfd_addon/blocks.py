"""Blocks in the scene.

A block lives in a mesh datablock, so every object that shares the mesh is that block, whatever it is called.
Blender's vertices are float32; the exact design is kept beside them as the text of a design file.
"""

import itertools
import math
import re
from dataclasses import dataclass

import bpy
import numpy as np

from ..core import Block, BlockError, Design, Mesh
from ..core.arrays import Floats, transformed
from ..core.blocks.faces import STAMPED, pair_indices
from ..core.files.design import design_text, parse_design
from ..core.groups.symbols import short_name
from ..core.meshes.fitting import is_similarity, similarity_between
from .aliases import Context, MeshData, Object
from .materials import palette_materials
from .transfer import read_corners, read_triangles, read_vertices, world_matrix, write_polygons

_SMOOTH_ANGLE = math.radians(35)
_PAIR = "crystfd_pair"
"""A face attribute for the artist's shaders: paired faces have one number."""
_CACHED = 32
_cache: dict[str, Block] = {}


@dataclass(frozen=True)
class Shown:
    """The block that a mesh shows."""

    block: Block
    to_mesh: Floats
    """From the crystal's space to the mesh's. Apply Transform and Set Origin make it differ from the identity."""
    edited: bool
    """Whether the mesh was changed with other tools. Then `block` is that mesh, and may not tile."""


def is_block(obj: Object) -> bool:
    return obj is not None and obj.type == "MESH" and obj.data.crystfd.is_block


def block_in_focus(context: Context) -> Object | None:
    """The active block, or the block whose stamp or point is active."""
    obj = context.active_object
    if obj is not None and (obj.crystfd.stamp or obj.crystfd.home) and is_block(obj.parent):
        return obj.parent
    return obj if is_block(obj) else None


def stored_block(data: MeshData) -> Block:
    """The block as CrystFD last made it."""
    text = data.crystfd.design
    if text not in _cache:
        _remember(text, parse_design(text, f"the block '{data.name}'").block)
    return _cache[text]


def shown_block(data: MeshData) -> Shown:
    block, vertices = stored_block(data), read_vertices(data)
    if np.array_equal(read_corners(data), _corners(block)):
        to_mesh = similarity_between(block.vertices, vertices)
        if to_mesh is not None:
            return Shown(block, to_mesh, False)
    if not len(data.polygons):
        raise BlockError("The block's mesh has no faces left. Press Restore Shape.")
    return Shown(Block(block.group, Mesh(vertices, read_triangles(data))), np.eye(4), True)


def unedited_block(data: MeshData) -> Shown:
    """For changes that remake the mesh from the stored steps, and so would lose the artist's edits."""
    shown = shown_block(data)
    if shown.edited:
        raise BlockError("The block's mesh was edited, and this would discard the edits. Press Restore Shape first.")
    return shown


def crystal_to_world(obj: Object, even: bool = False) -> Floats:
    """`even` refuses a stretched block, whose turned copies Blender's objects cannot show."""
    matrix = world_matrix(obj) @ shown_block(obj.data).to_mesh
    if np.linalg.matrix_rank(matrix[:3, :3]) < 3 or (even and not is_similarity(matrix)):
        raise BlockError(
            f"'{obj.name}' is scaled unevenly or to nothing, so its copies would not fit. "
            "Clear its scale (Alt+S) and change the lattice instead."
        )
    return matrix


def write_block(data: MeshData, block: Block, to_mesh: Floats | None = None) -> None:
    text, pairs = design_text(Design(block)), pair_indices(block)
    write_polygons(data, block.vertices if to_mesh is None else transformed(to_mesh, block.vertices), block.polygons)
    data.set_sharp_from_angle(angle=_SMOOTH_ANGLE)
    data.polygons.foreach_set("use_smooth", pairs == STAMPED)
    attribute = data.attributes.get(_PAIR) or data.attributes.new(_PAIR, "INT", "FACE")
    attribute.data.foreach_set("value", pairs.astype(np.int32))
    data.crystfd.is_block, data.crystfd.design, data.crystfd.note = True, text, ""
    _remember(text, block)


def add_block(context: Context, block: Block) -> Object:
    """A new object at the origin, the only one selected."""
    name = _name(block)
    data: MeshData = bpy.data.meshes.new(name)
    write_block(data, block)
    data.crystfd.allow_special = len(block.stabiliser) > 1
    data.materials.append(palette_materials(1)[0])
    obj: Object = bpy.data.objects.new(name, data)
    obj.color = obj.active_material.diffuse_color
    context.collection.objects.link(obj)
    select_only(context, obj)
    return obj


def rename_block(data: MeshData, block: Block) -> None:
    """Name a mesh and its objects after a new block, where they are still named after the old one."""
    old = _name(stored_block(data))
    for item in (data, *(obj for obj in bpy.data.objects if obj.data == data)):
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


def _remember(text: str, block: Block) -> None:
    _cache[text] = block
    if len(_cache) > _CACHED:
        del _cache[next(iter(_cache))]
