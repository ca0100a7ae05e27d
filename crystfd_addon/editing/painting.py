"""Bring a block's paint to all that show the block, and to nothing else. None of this needs Object Mode."""

import zlib
from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ...core.addon import flipped_corners
from ..assemblies.storage import roots_of
from ..blender.attributes import LayerSnapshot, layer_names
from ..blender.datablocks import is_local
from ..blender.images import read_bytes
from ..blender.materials import CANVAS, DEFAULT_GREY, has_own_look, is_palette, remove_unused_colours
from ..blender.mesh_io import polygon_sizes, read_attribute, write_attribute
from ..blender.paint_materials import materials_on, show_layers
from ..blender.types import Material, MeshData, Object
from ..blocks.modifiers import RING, find_modifier, get_input, set_inputs
from ..blocks.neighbour_preview import rings_of
from ..blocks.paint import (
    UV_MAP,
    fill_previews,
    give_canvas,
    ground_colours,
    is_painted,
    layers_of,
    materials_for,
    refresh_previews,
)
from ..blocks.sculpts import last_mesh_space
from ..blocks.storage import all_blocks, copy_data
from ..blocks.uvs import UVSnapshot, lay_uvs, renew_uvs

PAINT_MODES = ("TEXTURE_PAINT", "VERTEX_PAINT")

_COLOURS_FROM = "crystfd_colours_from"
"""On a derived mesh: a checksum of the block's vertex colours that it was last given."""


def painted_object() -> tuple[Object, MeshData] | None:
    """The block or the copy that is in a paint mode, and its block."""
    layer: Any = bpy.context.view_layer
    obj = layer.objects.active if layer else None
    if obj is None or obj.mode not in PAINT_MODES:
        return None
    data = obj.parent.crystfd.assembly.data if obj.crystfd.is_copy and obj.parent else obj.data
    return (obj, data) if data and data.crystfd.is_block and is_local(data) else None


def update_paint(data: MeshData, has_new_uvs: bool = False) -> None:
    """After any edit. The first stroke, or the first colour attribute, gives the block materials of its own."""
    if data.is_editmode and is_painted(data):
        fill_previews(data, materials_on(data.crystfd.canvas))
    if data.is_editmode or not len(data.polygons):
        return
    found = painted_object()
    obj: Object = found[0] if found and found[1] == data else None
    wears_palette = bool(data.materials) and data.materials[0] is not None and not has_own_look(data)
    is_vertex_painted = obj is not None and obj.mode == "VERTEX_PAINT" and wears_palette
    if is_vertex_painted and obj.data != data:
        _take_colours_from(obj, data)
    if wears_palette and (obj or data.color_attributes) and not data.uv_layers:
        lay_uvs(data)
        has_new_uvs = True
    if wears_palette and (obj or data.color_attributes) and not data.crystfd.canvas:
        give_canvas(data)
    _unshare_canvas(data)
    if obj or bpy.context.mode == "OBJECT":
        has_new_uvs |= renew_uvs(data)
    if is_painted(data):
        shown = obj.material_slots[0].material if is_vertex_painted else data.materials[0]
        ground_colours(data, shown.diffuse_color[:3] if shown else DEFAULT_GREY, is_vertex_painted)
    if has_new_uvs:
        _share_uvs(data)
    _swap_materials(data)
    if is_painted(data):
        _share_colours(data)
        for material in materials_on(data.crystfd.canvas):
            show_layers(material, layers_of(data))
        refresh_previews(data)


def _unshare_canvas(data: MeshData) -> None:
    """A duplicate of a block starts with the same paint, on a canvas of its own."""
    canvas = data.crystfd.canvas
    sharing = [other for other in all_blocks() if canvas and other.crystfd.canvas == canvas]
    if sharing and min(sharing, key=lambda other: (not roots_of(other), other.session_uid)) != data:
        give_canvas(data, read_bytes(canvas) if min(canvas.size) else None)


def _derived(data: MeshData) -> Iterator[tuple[MeshData, MeshData, bool]]:
    """Each mesh that copies have in place of the block's, after the one that it is made from, and whether it is that
    one's mirror image."""
    if copy_data(data) != data:
        yield data, copy_data(data), False
    for settings in (root.crystfd.assembly for root in roots_of(data) if is_local(root)):
        if settings.modified:
            yield data, settings.modified, False
        if settings.mirror and not settings.mirror.is_editmode:
            yield settings.modified or copy_data(data), settings.mirror, True


def _copy_layer(source: MeshData, target: MeshData, name: str) -> None:
    """Between a mesh and its mirror image. Nothing is written if they agree."""
    if name not in source.attributes or (len(source.loops), len(source.vertices)) != (
        len(target.loops),
        len(target.vertices),
    ):
        return
    layer, values = source.attributes[name], read_attribute(source, name)
    values = values[flipped_corners(polygon_sizes(source))] if layer.domain == "CORNER" else values
    if name not in target.attributes or not np.array_equal(values, read_attribute(target, name)):
        write_attribute(target, name, layer.data_type, layer.domain, values)
        if "COLOR" in layer.data_type:
            target.color_attributes.active_color_name = target.color_attributes.default_color_name = name
        target.update()


def _share_uvs(data: MeshData) -> None:
    for source, target, is_mirror in _derived(data):
        if is_mirror:
            _copy_layer(source, target, UV_MAP)
        elif UV_MAP in data.uv_layers:
            UVSnapshot(data, last_mesh_space(data)).transfer_to(target)
            target.update()
        if layer_names(data)[1] == UV_MAP and (layer := target.uv_layers.get(UV_MAP)):
            layer.active = layer.active_render = True


def _share_colours(data: MeshData) -> None:
    name = layer_names(data)[0]
    if not name:
        return
    checksum = _checksum(data, name)
    for source, target, is_mirror in _derived(data):
        if is_mirror:
            _copy_layer(source, target, name)
        elif target.get(_COLOURS_FROM) != checksum or name not in target.attributes:
            LayerSnapshot(source, only=name).transfer_to(target)
            target[_COLOURS_FROM] = checksum
            target.update()


def _checksum(data: MeshData, name: str) -> str:
    return str(zlib.crc32(read_attribute(data, name).tobytes()))


def _take_colours_from(copy: Object, data: MeshData) -> None:
    """The artist paints on a copy whose mesh is not the block's."""
    mesh = copy.data
    if not (name := layer_names(mesh)[0]):
        return
    for source, target, is_mirror in reversed(list(_derived(data))):
        if target == mesh and is_mirror:
            _copy_layer(target, source, name)
            mesh = source
        elif target == mesh:
            LayerSnapshot(target, only=name).transfer_to(source)
            target[_COLOURS_FROM] = _checksum(source, name)  # Or they would come back blurred.
            source.update()


def _swap_materials(data: MeshData) -> None:
    """Wherever the block is shown in a palette colour, have the material that shows its present canvas, or none."""
    canvas = data.crystfd.canvas if is_painted(data) else None
    swapped: dict[Material, Material] = {}

    def swap(material: Material) -> Material:
        """Returns None if it is right as it is."""
        if material is None or material.get(CANVAS) == canvas or not is_palette(material):
            return None
        if material not in swapped:
            swapped[material] = materials_for(data, np.array([material.diffuse_color[:3]]))[0]
        return swapped[material]

    stale = data.materials and swap(data.materials[0])
    if not stale:  # All else is dressed from the block, as it is made.
        return
    for mesh in (data, *(target for _, target, _ in _derived(data))):
        if mesh.materials and (material := swap(mesh.materials[0])):
            mesh.materials[0] = material
    roots = [root for root in roots_of(data) if is_local(root) and not root.crystfd.assembly.highlight]
    for child in (child for root in roots for child in root.children):
        slots = child.material_slots[:1] if child.crystfd.is_copy else ()
        trees = [m.node_group for m in child.modifiers if child.crystfd.is_instancer and m.type == "NODES"][:1]
        for slot in slots:
            if slot.link == "OBJECT" and (material := swap(slot.material)):
                slot.material = material
        for node in (node for tree in trees if tree for node in tree.nodes if node.type == "SET_MATERIAL"):
            if material := swap(node.inputs["Material"].default_value):
                node.inputs["Material"].default_value = material
    for modifier in filter(None, (find_modifier(ring, RING) for ring in rings_of(data))):
        if material := swap(get_input(modifier, "Material")):
            set_inputs(modifier, Material=material)
    remove_unused_colours()
