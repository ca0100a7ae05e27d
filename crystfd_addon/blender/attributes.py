"""Move what an artist puts on a mesh (colours, UVs, material slots) between a datablock and core."""

from typing import Any

import numpy as np

from ...core import Mesh
from ...core.addon import AttributedMesh, AttributeTransfer, Floats, Ints
from .datablocks import owner_of
from .mesh_io import (
    polygon_sizes,
    read_attribute,
    read_corners,
    read_triangles,
    read_vertices,
    triangle_polygons,
    write_attribute,
)
from .types import MeshData
from .vertex_groups import read_weights, write_groups

_INTERPOLATED = {"FLOAT", "FLOAT2", "FLOAT_VECTOR", "FLOAT_COLOR", "BYTE_COLOR"}


def layer_names(data: MeshData) -> tuple[str, str]:
    """Of the colour attribute and the UV map that are rendered; empty where there is none."""
    colours = data.color_attributes
    colour_layer = colours.get(colours.default_color_name) or colours.active_color or next(iter(colours), None)
    uv_name = next((layer.name for layer in data.uv_layers if layer.active_render), "")
    return colour_layer.name if colour_layer else "", uv_name


def read_corner_values(data: MeshData, name: str) -> np.ndarray:
    """Shape (triangles, 3, k), of a layer on vertices or corners."""
    field = "vertices" if data.attributes[name].domain == "POINT" else "loops"
    return read_attribute(data, name)[read_triangles(data, field)]


def write_corner_uvs(data: MeshData, name: str, uvs: Floats, loops: Ints | None = None) -> None:
    """(triangles, 3, 2) of them, for the mesh's own triangles or for those with these (triangles, 3) corners."""
    values = np.zeros((len(data.loops), 2))
    values[read_triangles(data, "loops") if loops is None else loops] = uvs
    layer = data.uv_layers.get(name) or data.uv_layers.new(name=name, do_init=False)
    write_attribute(data, layer.name if layer else name, "FLOAT2", "CORNER", values)


def read_attributed_mesh(data: MeshData) -> AttributedMesh:
    faces = read_triangles(data)
    colour_layer, layer = layer_names(data)
    colours = slots = None
    if colour_layer:
        colours = read_corner_values(data, colour_layer)[..., :3].astype(float)
    if "material_index" in data.attributes:
        slots = read_attribute(data, "material_index")[triangle_polygons(data), 0].astype(np.int64)
    uvs = np.nan_to_num(read_corner_values(data, layer)).astype(float) if layer else None
    return AttributedMesh(Mesh(read_vertices(data), faces), colours, uvs, slots)


def write_attributed_mesh(
    data: MeshData, attributed: AttributedMesh, names: tuple[str, str] = ("", "")
) -> AttributedMesh:
    """In the mesh's space. Materials may ask for its layers by the `names` of `layer_names`. Returns it as written."""
    faces = read_triangles(data)
    if not np.array_equal(faces, attributed.mesh.faces):
        attributed = attributed.transferred_to(Mesh(read_vertices(data), faces))
    if (colours := attributed.vertex_colours) is not None:
        name = names[0] or "Color"
        write_attribute(data, name, "FLOAT_COLOR", "POINT", np.pad(colours, ((0, 0), (0, 1)), constant_values=1))
        data.color_attributes.active_color_name = data.color_attributes.default_color_name = name
    if attributed.uvs is not None:
        write_corner_uvs(data, names[1] or "UVMap", attributed.uvs)
    if attributed.slots is not None:
        slots = np.zeros(len(data.polygons), np.int32)
        slots[triangle_polygons(data)] = attributed.slots
        write_attribute(data, "material_index", "INT", "FACE", slots)
    return attributed


def _is_transferred(attribute: Any) -> bool:
    """Whether it is the artist's, and of a kind that can be resampled."""
    if attribute.name.startswith((".", "crystfd_")) or attribute.name == "position":
        return False
    return attribute.name == "material_index" or (attribute.data_type in _INTERPOLATED and attribute.domain != "EDGE")


class LayerSnapshot:
    """All the artist's layers and vertex groups on a mesh, to be put on the mesh that replaces it.

    It may hold `only` one layer, or all `but` a UV map that the caller writes first.
    """

    def __init__(self, data: MeshData, only: str = "", but: str = "") -> None:
        layers = list(filter(_is_transferred, data.attributes)) if len(data.polygons) else []
        layers = [layer for layer in layers if layer.name != but and only in ("", layer.name)]
        self._layers = [(a.name, a.data_type, a.domain, read_attribute(data, a.name)) for a in layers]
        self._active_colour = data.color_attributes.active_color_name
        self._rendered_colour = data.color_attributes.default_color_name
        self._uv_flags = [(layer.name, layer.active, layer.active_render) for layer in data.uv_layers if not only]
        owner = owner_of(data) if len(data.polygons) and not only else None
        self._groups = [group.name for group in owner.vertex_groups] if owner else []
        if owner and self._groups:
            self._active_group, self._weights = owner.vertex_groups.active_index, read_weights(owner)
        if layers or self._groups:
            self._vertices = np.nan_to_num(read_vertices(data), posinf=0, neginf=0)
            self._triangles = read_triangles(data)
            self._loops = read_triangles(data, "loops")
            self._polygons = triangle_polygons(data)

    def transfer_to(self, data: MeshData) -> None:
        if not self._layers and not self._groups:
            return
        source = self._vertices[self._triangles]
        transfer = AttributeTransfer(source, read_vertices(data), read_corners(data), polygon_sizes(data))
        if self._groups and (owner := owner_of(data)):
            write_groups(owner, self._groups, self._active_group, transfer.to_vertices(self._weights[self._triangles]))
        for name, data_type, domain, values in self._layers:
            if domain == "POINT":
                resampled = transfer.to_vertices(values[self._triangles])
            elif domain == "CORNER":
                resampled = transfer.to_corners(values[self._loops])
            else:
                resampled = transfer.to_faces(values[self._polygons])
            if "COLOR" in data_type:  # Extrapolation can overshoot.
                resampled = np.maximum(resampled, 0)
            write_attribute(data, name, data_type, domain, resampled)
        data.color_attributes.active_color_name = self._active_colour
        data.color_attributes.default_color_name = self._rendered_colour
        for name, is_active, is_rendered in self._uv_flags:
            if layer := data.uv_layers.get(name):
                layer.active = is_active or layer.active
                layer.active_render = is_rendered or layer.active_render
