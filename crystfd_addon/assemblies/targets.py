"""Read a fill's target, with its colours."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import Mesh, MeshError
from ...core.addon import Floats, Texture, TexturedMesh, filled_outlines, to_linear
from ..blender.attributes import layer_names
from ..blender.materials import DEFAULT_GREY, PREVIEW
from ..blender.mesh_io import (
    mesh_key,
    read_attribute,
    read_edges,
    read_triangles,
    read_vertices,
    seen_meshes,
    triangle_polygons,
)
from ..blender.types import Depsgraph, Material, MeshData, Object

_MEMBER_WEIGHT = 0.5
"""A vertex with at least this weight in the part's vertex group belongs to the part."""

_PIXELS = 1024
"""Along each side of an image. More would not show on copies."""


def read_target(
    depsgraph: Depsgraph, objects: Sequence[Object], space: Floats, part: str = "", with_textures: bool = True
) -> TexturedMesh:
    """As they are seen, in the space that the (4, 4) `space` maps to the world. A closed curve is filled."""
    pieces: list[TexturedMesh] = []
    known: dict[tuple[int, int], TexturedMesh | None] = {}
    from_world = np.linalg.inv(space)
    for shown, data, matrix in seen_meshes(depsgraph, objects):
        if len(data.polygons):
            if (key := mesh_key(shown, data)) not in known:
                known[key] = _textured_mesh(shown, data, part, with_textures)
            piece = known[key]
        else:
            mesh = filled_outlines(read_vertices(data), read_edges(data))
            piece = TexturedMesh(mesh, np.broadcast_to(base_colour(shown.active_material)[0], (len(mesh.faces), 3, 3)))
        if piece:
            pieces.append(piece.transformed(from_world @ matrix))
    if not pieces and part:
        raise MeshError(f"'{objects[0].name}' has no faces in a vertex group '{part}'. Assign some, or clear Part.")
    if not pieces:
        raise MeshError(f"'{objects[0].name}' has no faces. Use an object with a surface, or a closed curve.")
    return TexturedMesh.joined(pieces)


def _textured_mesh(shown: Object, data: MeshData, part: str, with_textures: bool) -> TexturedMesh | None:
    faces = read_triangles(data)
    loops = read_triangles(data, "loops")
    polygons = triangle_polygons(data)
    if part:
        group = shown.original.vertex_groups.get(part) if shown.type == "MESH" else None
        if group is None:
            return None
        inside = np.array(
            [any(g.group == group.index and g.weight >= _MEMBER_WEIGHT for g in v.groups) for v in data.vertices]
        )
        if not (kept := inside[faces].all(axis=1)).any():
            return None
        faces = faces[kept]
        loops = loops[kept]
        polygons = polygons[kept]
    slots = np.zeros_like(polygons)
    if "material_index" in data.attributes:
        slots = read_attribute(data, "material_index")[polygons, 0]
    materials = [slot.material for slot in shown.material_slots] or list(data.materials) or [None]
    slots = slots.clip(0, len(materials) - 1)
    bases = [base_colour(material) for material in materials]
    colours = np.repeat(np.array([colour for colour, _ in bases])[slots][:, None], 3, axis=1)
    colour_layer, uv_layer = layer_names(data)
    if colour_layer:
        corners = faces if data.attributes[colour_layer].domain == "POINT" else loops
        colours = read_attribute(data, colour_layer)[corners, :3].astype(float)
    textures = []
    for slot, (_, image) in enumerate(bases):
        if with_textures and uv_layer and image and min(image.size):
            uvs = read_attribute(data, uv_layer)[loops].astype(float)
            textures.append(Texture(read_pixels(image.original), np.where((slots == slot)[:, None, None], uvs, np.nan)))
    return TexturedMesh(Mesh(read_vertices(data), faces), colours, tuple(textures))


def base_colour(material: Material) -> tuple[tuple[float, ...], Any]:
    """Its plain colour, and the first image that feeds its base colour, if any does."""
    if material is None:
        return DEFAULT_GREY, None
    if material.get(PREVIEW):  # A painted block's.
        return material.diffuse_color[:3], material[PREVIEW]
    nodes = material.node_tree.nodes if material.node_tree else ()
    sockets = (s for node in nodes if "BSDF" in node.type or node.type == "EMISSION" for s in node.inputs)
    socket = next((s for s in sockets if s.name in ("Base Color", "Color")), None)
    if socket is None:
        return material.diffuse_color[:3], None
    feeding = [link.from_node for link in socket.links]
    for node in feeding:
        if node.type == "TEX_IMAGE":
            return socket.default_value[:3], node.image
        feeding += [link.from_node for s in node.inputs for link in s.links if link.from_node not in feeding]
    untouched = np.allclose(socket.default_value[:3], DEFAULT_GREY)
    return (material.diffuse_color if untouched else socket.default_value)[:3], None


def read_pixels(image: Any) -> Floats:
    """Shape (height, width, 3), linear, from the bottom row up."""
    width, height = image.size
    values = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(values.ravel())
    kept: Floats = values[:: math.ceil(height / _PIXELS), :: math.ceil(width / _PIXELS)].astype(float)
    colours = kept[..., [0, 1, 2] if image.channels >= 3 else [0, 0, 0]]
    if not image.is_float and not image.colorspace_settings.is_data:
        colours = to_linear(colours)
    return colours


def hide_target(obj: Object, hidden: bool) -> None:
    """A target that was left alone stays so."""
    if obj.is_editable and (hidden or (obj.display_type == "BOUNDS" and obj.hide_render)):
        obj.display_type = "BOUNDS" if hidden else "TEXTURED"
        obj.hide_render = hidden
