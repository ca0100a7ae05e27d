"""Give a mesh datablock the polygons that a stroke has left, with all that was on the old ones."""

from typing import Any

import bmesh
import bpy
import numpy as np

from ...core.addon import Bools, Floats, Ints, StrokeTransfer, seam_vertices
from .mesh_io import (
    ATTRIBUTE_TYPES,
    polygon_sizes,
    read_attribute,
    read_corners,
    read_edges,
    select_faces,
    write_attribute,
    write_corners,
)
from .types import MeshData, Object
from .vertex_groups import add_weights, read_weights

_HIDDEN_LAYERS = (".sculpt_mask", ".sculpt_face_set", ".hide_vert", ".hide_edge", ".hide_poly", ".uv_seam")
"""Of Blender's own layers, those that hold the artist's work."""


def _layers(data: MeshData) -> list[Any]:
    return [
        layer
        for layer in data.attributes
        if layer.data_type in ATTRIBUTE_TYPES and layer.name != "position"
        if layer.name in _HIDDEN_LAYERS or not layer.name.startswith((".", "crystfd_"))
    ]


def find_seams(data: MeshData, but: str = "") -> Bools | None:
    """(vertices,): where UVs, corner colours, materials or face sets break. None if the mesh has no such layer, `but`
    one that does not matter."""
    layers = [
        layer for layer in _layers(data) if layer.domain in ("CORNER", "FACE") and layer.name not in ("sharp_face", but)
    ]
    if not layers:
        return None
    corners = read_corners(data)
    found = np.zeros(len(data.vertices), bool)
    for name, domain in [(layer.name, layer.domain) for layer in layers]:
        values = read_attribute(data, name)
        values = np.repeat(values, polygon_sizes(data), axis=0) if domain == "FACE" else values
        found |= seam_vertices(len(found), corners, values)
    return found


def replace_polygons(obj: Object, vertices: Floats, corners: Ints, sizes: Ints, transfer: StrokeTransfer) -> None:
    """In Object Mode. Shape keys stay, with the right number of vertices but no shape: the caller writes those."""
    data = obj.data
    layers = [(a.name, a.data_type, a.domain, read_attribute(data, a.name)) for a in _layers(data)]
    colours = data.color_attributes.active_color_name, data.color_attributes.default_color_name
    uv_flags = [(layer.name, layer.active, layer.active_render) for layer in data.uv_layers]
    edge_layers = [layer for layer in layers if layer[2] == "EDGE" and layer[0] != "sharp_edge"]
    old_edges = read_edges(data) if edge_layers else None
    selected = read_attribute(data, ".select_vert") if ".select_vert" in data.attributes else None
    if data.shape_keys or obj.vertex_groups:
        _write_keeping_names(data, vertices, corners, sizes, transfer.to_vertices(read_weights(obj)))
    else:
        write_corners(data, vertices, corners, sizes)
    carry = {"POINT": transfer.to_vertices, "FACE": transfer.to_polygons, "CORNER": transfer.to_corners}
    for name, data_type, domain, values in layers:
        if domain in carry:
            write_attribute(data, name, data_type, domain, carry[domain](values))
    for name, data_type, domain, values in edge_layers:
        assert old_edges is not None
        write_attribute(data, name, data_type, domain, transfer.to_edges(values, old_edges, read_edges(data)))
    if selected is None or not selected.any():
        for name in (".select_vert", ".select_edge", ".select_poly"):
            if name in data.attributes:
                data.attributes.remove(data.attributes[name])
    else:
        select_faces(data, np.flatnonzero(transfer.to_vertices(selected.astype(float))[:, 0] > 0.999))
    data.color_attributes.active_color_name, data.color_attributes.default_color_name = colours
    for name, is_active, is_rendered in uv_flags:
        layer = data.uv_layers[name]
        layer.active = is_active or layer.active
        layer.active_render = is_rendered or layer.active_render


def _write_keeping_names(data: MeshData, vertices: Floats, corners: Ints, sizes: Ints, weights: Floats) -> None:
    """Clearing a mesh would drop its vertex groups and leave its shape keys the wrong size. A BMesh does neither."""
    scratch = bpy.data.meshes.new("Scratch")
    edited: Any = bmesh.new()
    try:
        write_corners(scratch, vertices, corners, sizes)
        if data.shape_keys:  # Only for the layers that stand for them.
            edited.from_mesh(data)
            bmesh.ops.delete(edited, geom=edited.verts[:], context="VERTS")
        edited.from_mesh(scratch)
        if weights.size:
            add_weights(edited, weights)
        edited.to_mesh(data)
    finally:
        edited.free()
        bpy.data.meshes.remove(scratch)
