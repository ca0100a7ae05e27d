"""Read the shape to grow from: meshes, curves, text and images, with their paint."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core import MeshError
from ...core.addon import (
    AttributedMesh,
    Figure,
    Floats,
    Texture,
    filled_outlines,
    find_figure,
    image_transform,
    plane_of,
    to_linear,
    uv_transform,
)
from ..assemblies.targets import base_colour
from ..blender.attributes import layer_names, read_attributed_mesh
from ..blender.images import shown_pixels
from ..blender.materials import DEFAULT_GREY, new_material
from ..blender.mesh_io import may_show_surface, mesh_key, read_edges, read_vertices, seen_meshes, world_matrix
from ..blender.types import Depsgraph, Material, MeshData, Object
from ..blender.visibility import why_not_evaluated

IMPORTANCE = "CrystFD Importance"
"""The vertex group that says what matters most."""


@dataclass
class Shape:
    """In the world's space."""

    pieces: list[AttributedMesh] = field(default_factory=list)
    weights: list[Floats] = field(default_factory=list)
    """For each piece, the (vertices,) importance from 0 to 1."""
    slot_sources: list[Any] = field(default_factory=list)
    """For each slot a material or None."""
    names: tuple[str, str] = ("", "")
    """As `layer_names` gives them."""

    def add(self, attributed: AttributedMesh, slot_sources: Sequence[Any], weights: Floats | None = None) -> None:
        self.slot_sources += [source for source in dict.fromkeys(slot_sources) if source not in self.slot_sources]
        slots = np.array([self.slot_sources.index(source) for source in slot_sources])
        own = (
            np.zeros(len(attributed.mesh.faces), np.int64)
            if attributed.slots is None
            else attributed.slots.clip(0, len(slot_sources) - 1)
        )
        self.pieces.append(replace(attributed, slots=slots[own]))
        self.weights.append(np.zeros(len(attributed.mesh.vertices)) if weights is None else weights)

    @property
    def attributed(self) -> AttributedMesh:
        whole = AttributedMesh.joined(self.pieces)
        return whole if len(self.slot_sources) > 1 else replace(whole, slots=None)

    def make_materials(self) -> list[Material]:
        """One for each slot, made once for those with none. Empty if all have none."""
        if not any(self.slot_sources):
            return []
        self.slot_sources = [
            source or new_material("CrystFD Plain", (*DEFAULT_GREY, 1)) for source in self.slot_sources
        ]
        return self.slot_sources


def is_shape(obj: Object) -> bool:
    return may_show_surface(obj) or _is_image(obj)


def _is_image(obj: Object) -> bool:
    return obj.type == "EMPTY" and obj.empty_display_type == "IMAGE"


def read_shape(depsgraph: Depsgraph, objects: Sequence[Object]) -> Shape:
    shape = Shape()
    for obj in objects:
        if reason := why_not_evaluated(depsgraph, obj):
            raise MeshError(f"{reason}.")
        if _is_image(obj):
            _add_image(shape, obj.data, _empty_transform(obj), obj)
    known: dict[tuple[int, int], tuple[AttributedMesh, Floats | None]] = {}
    for shown, data, matrix in seen_meshes(depsgraph, objects):
        materials = [slot.material for slot in shown.material_slots] or list(data.materials) or [None]
        materials = [material and material.original for material in materials]
        if not len(data.polygons):
            filled = filled_outlines(read_vertices(data), read_edges(data))
            shape.add(AttributedMesh(filled).transformed(matrix), materials)
            continue
        if (key := mesh_key(shown, data)) not in known:
            known[key] = read_attributed_mesh(data), _weights(shown, data)
        attributed, weights = known[key]
        attributed = attributed.transformed(matrix)
        if len(data.polygons) == 1 and attributed.uvs is not None and (image := base_colour(materials[0])[1]):
            _add_image(shape, image, uv_transform(attributed), shown)
            continue
        if drawing := _as_drawing(attributed, materials):
            shape.add(drawing, [None], weights)
            continue
        colour_name, uv_name = layer_names(data)
        shape.names = (shape.names[0] or colour_name, shape.names[1] or uv_name)
        if shown.original.type != "MESH" and not any(base_colour(material)[1] for material in materials):
            attributed = replace(attributed, uvs=None)  # Curves and text get UVs unasked.
        shape.add(attributed, materials, weights)
    if not shape.pieces:
        raise MeshError(f"'{objects[0].name}' has no faces. Use a mesh, text, a closed curve or an image.")
    return shape


def _as_drawing(attributed: AttributedMesh, materials: list[Material | None]) -> AttributedMesh | None:
    """A flat mesh that shows one image, as an opened figure does, with that as its texture."""
    image = base_colour(materials[0])[1] if len(materials) == 1 else None
    if not image or not min(image.size) or attributed.uvs is None or plane_of(attributed.mesh) is None:
        return None
    texture = Texture(to_linear(shown_pixels(image.original)[..., :3]), attributed.uvs)
    return replace(attributed, colours=np.zeros((len(attributed.mesh.faces), 3, 3)), textures=(texture,))


def _weights(shown: Object, data: MeshData) -> Floats | None:
    group = shown.original.vertex_groups.get(IMPORTANCE) if shown.type == "MESH" else None
    if group is None:
        return None
    index = group.index
    return np.array([sum(g.weight for g in v.groups if g.group == index) for v in data.vertices], float).clip(0, 1)


def _add_image(shape: Shape, image: Any, transform: Floats, owner: Object) -> None:
    """The (4, 4) `transform` takes the unit square to where the image is shown."""
    shape.add(_figure_in(image, owner).attributed.transformed(transform), [None])


def _figure_in(image: Any, owner: Object, invert: bool = False) -> Figure:
    if image is None or not min(image.size):
        raise MeshError(f"'{owner.name}' shows no image, or its file is missing. Open the image again.")
    return find_figure(shown_pixels(image.original), invert)


def is_picture(obj: Object | None) -> bool:
    """Whether it is a reference image, or an image that was added as a plane."""
    if obj is None or obj.type != "MESH":
        return obj is not None and _is_image(obj)
    return len(obj.data.polygons) == 1 and bool(obj.data.uv_layers) and bool(base_colour(obj.active_material)[1])


def read_picture(obj: Object, invert: bool) -> tuple[Figure, Floats]:
    """The figure in an object that `is_picture`, and the (4, 4) matrix from its page to the world."""
    if _is_image(obj):
        return _figure_in(obj.data, obj, invert), _empty_transform(obj)
    plane = read_attributed_mesh(obj.data).transformed(world_matrix(obj))
    return _figure_in(base_colour(obj.active_material)[1], obj, invert), uv_transform(plane)


def _empty_transform(empty: Object) -> Floats:
    pixels = tuple(empty.data.size) if empty.data else (1, 1)
    return world_matrix(empty) @ image_transform(pixels, empty.empty_display_size, tuple(empty.empty_image_offset))
