"""A block's paint: an image of its own, the canvas, over its vertex colours, over each copy's palette colour.

A block has a canvas from when it is first painted in either way. Until then its copies share the plain materials.
"""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.addon import (
    AttributedMesh,
    Floats,
    Texels,
    first_grounded,
    grounded,
    has_image_paint,
    has_vertex_paint,
    hides_a_drawing,
    image_over,
    paint_image,
    paint_shape,
    regrounded,
    ungrounded,
    uvs_serve,
)
from ..blender.attributes import layer_names, read_attributed_mesh, read_corner_values, write_attributed_mesh
from ..blender.images import packed_image, read_bytes, repack, write_bytes
from ..blender.materials import DEFAULT_GREY, PREVIEW, ensure_colour_materials, has_own_look, is_old_paint
from ..blender.mesh_io import read_attribute, write_attribute
from ..blender.paint_materials import Layers, ensure_paint_materials, materials_on, with_relief
from ..blender.types import Material, MeshData
from ..blender.viewport import show_textures
from ..state import state
from .sculpts import readable

UV_MAP = "CrystFD UV"
"""The one that the add-on lays out, and lays out again when edits have spoilt it."""

_CANVAS_SIDE = 1024

_FULL_PREVIEWS = 8
"""With more colours than this, previews have half the resolution."""

_GROUND, _GROUNDED = "ground", "grounded"
"""The colour that the vertex colours lie on, and the name of the layer that it is known for."""

_POWER, _BRUSH_POWER = "alpha_power", 2
"""The vertex colours' coverage is this power of their alpha. Vertex Paint blends the squares, so it is given roots."""


def is_painted(data: MeshData) -> bool:
    """Whether its copies show paint over their palette colours."""
    return data.crystfd.canvas is not None and not has_own_look(data)


def layers_of(data: MeshData) -> Layers:
    settings = data.crystfd
    colours = layer_names(data)[0], _ground(data), _power(data)
    return Layers(settings.canvas, settings.own_colours, *colours, settings.normal_map)


def _ground(data: MeshData) -> tuple[float, ...]:
    return tuple(data.crystfd.get(_GROUND, DEFAULT_GREY))


def _power(data: MeshData) -> int:
    return data.crystfd.get(_POWER, 1)


def materials_for(data: MeshData, colours: Floats) -> list[Material]:
    """Those that show the block in (n, 3) palette colours."""
    if not is_painted(data):
        return ensure_colour_materials(colours)
    materials = ensure_paint_materials(layers_of(data), colours)
    fill_previews(data, materials)
    return materials


def fill_previews(data: MeshData, materials: list[Material]) -> None:
    """Refresh them only if one is new, or was brought back by an undo, which does not hold its pixels."""
    if any(m.get(PREVIEW) and m[PREVIEW].session_uid not in state.caches.previews for m in materials):
        refresh_previews(data, materials)


def give_canvas(data: MeshData, pixels: np.ndarray | None = None) -> None:
    """A new one, clear or of (height, width, 4) bytes. An undo brings the old one back."""
    if pixels is None:
        pixels = np.zeros((_CANVAS_SIDE, _CANVAS_SIDE, 4), np.uint8)
    if not data.crystfd.canvas:
        show_textures()
    data.crystfd.canvas = packed_image(f"{data.name} Paint", pixels)
    set_canvas_alpha(data)


def set_canvas_alpha(data: MeshData) -> None:
    """Blender drops the colours of clear texels, unless it is told that alpha is just another channel."""
    canvas, mode = data.crystfd.canvas, "CHANNEL_PACKED" if data.crystfd.own_colours else "STRAIGHT"
    if canvas and canvas.alpha_mode != mode:
        repack(canvas)  # The image is read again.
        canvas.alpha_mode = mode


def ground_colours(data: MeshData, ground: tuple[float, ...], for_brush: bool) -> None:
    """Have the vertex colours lie on this colour, if they are new or in Vertex Paint.

    No copy changes its look by that, but a new layer's white goes.
    """
    name, settings = layer_names(data)[0], data.crystfd
    is_new, power = settings.get(_GROUNDED, "") != name, _BRUSH_POWER if for_brush else 1
    if is_new:
        settings[_GROUNDED] = name
    if not name or not (is_new or power != _power(data) or (for_brush and ground != _ground(data))):
        return
    layer, old, new = data.attributes[name], np.array(_ground(data)), np.array(ground)
    values = read_attribute(data, name).astype(float)
    values[:, 3] = values[:, 3].clip(0, 1) ** _power(data)
    was_renamed = _GROUND in settings and (values[:, 3] < 1).any()
    values = first_grounded(values, new) if is_new and not was_renamed else regrounded(values, old, new)
    values[:, 3] **= 1 / power
    write_attribute(data, name, layer.data_type, layer.domain, values)
    data.color_attributes.default_color_name = name
    settings[_GROUND], settings[_POWER] = ground, power
    data.update()


def read_paint(
    data: MeshData, mesh: MeshData | None = None, as_shown: bool = False, relief: bool = True
) -> AttributedMesh:
    """In the mesh's space. `mesh` is the `readable` one. `as_shown` is for an export, which is not read back."""
    mesh, settings = mesh or data, data.crystfd
    paint = read_attributed_mesh(mesh)
    if relief and (normals := _pixels(settings.normal_map)) is not None:
        paint = replace(paint, normal_map=normals[..., :3])
    if not is_painted(data):  # A material of the artist's may make anything of the vertex colours.
        is_unknown = as_shown and has_own_look(data) and not is_old_paint(data.materials[0])
        return replace(paint, colours=None) if is_unknown else paint
    if name := layer_names(mesh)[0]:
        values = read_corner_values(mesh, name).astype(float)
        values[..., 3] **= _power(data)
        colours, coverage = ungrounded(values, np.array(_ground(data)))
        paint = replace(paint, colours=colours, coverage=coverage)
    image = _pixels(settings.canvas)
    if image is not None and as_shown and settings.own_colours:
        image[..., 3] = 255
    paint = replace(paint, image=image)
    return paint if has_image_paint(paint) or settings.has_drawing else replace(paint, image=None)


def _pixels(image: Any) -> np.ndarray | None:
    return read_bytes(image) if image and min(image.size) else None


def write_paint(data: MeshData, paint: AttributedMesh, names: tuple[str, str] = ("", "")) -> None:
    """On a new block, in its mesh's space. `names` are for the layers, where its own materials ask for them."""
    colour_name = names[0] or "Color"
    has_pictures = paint.uvs is not None and (paint.image is not None or paint.normal_map is not None)
    if paint.uvs is not None and (own := data.uv_layers.get(UV_MAP)):
        data.uv_layers.remove(own)
    is_own_map = paint.image is not None or paint.coverage is not None
    is_own_map |= has_pictures and paint.uvs is not None and uvs_serve(paint.mesh, paint.uvs, is_slab=False)
    paint = write_attributed_mesh(data, paint, (colour_name, names[1] or (UV_MAP if is_own_map else "")))
    if (colours := paint.vertex_colours) is not None:
        coverage = np.ones(len(colours)) if paint.vertex_coverage is None else paint.vertex_coverage
        write_attribute(data, colour_name, "FLOAT_COLOR", "POINT", grounded(colours, coverage, np.array(_ground(data))))
        data.crystfd[_GROUNDED] = colour_name
    if has_pictures and paint.normal_map is not None:
        data.crystfd.normal_map = packed_image(f"{data.name} Relief", paint.normal_map, is_data=True)
        for slot, material in enumerate(list(data.materials) if has_own_look(data) else []):
            data.materials[slot] = material and with_relief(material, data.crystfd.normal_map)
    if (has_pictures or colours is not None) and not has_own_look(data):
        give_canvas(data, paint.image if has_pictures else None)
        data.crystfd.has_drawing = has_pictures and paint.image is not None and hides_a_drawing(paint.image)
        data.materials[0] = materials_for(data, np.array([data.materials[0].diffuse_color[:3]]))[0]


def refresh_previews(data: MeshData, materials: list[Material] | None = None) -> None:
    """Of these materials, or of all the block's, where the paint has changed."""
    with readable(data) as (mesh, _):
        if not len(mesh.polygons):
            return
        paint, caches = read_paint(data, mesh, as_shown=True, relief=False), state.caches
    baked = (paint.colours, paint.coverage, paint.uvs) if has_vertex_paint(paint) else ()
    checksum = hash(tuple(zlib.crc32(a.tobytes()) for a in (paint.image, *baked) if a is not None))
    everyone = materials_on(data.crystfd.canvas)
    stale = [
        m for m in materials or everyone if m.get(PREVIEW) and caches.previews.get(m[PREVIEW].session_uid) != checksum
    ]
    if not stale:
        return
    image = paint_image(paint, _texels(paint) if baked else None)
    image = image[::2, ::2] if len(everyone) > _FULL_PREVIEWS else image
    for material in stale:
        write_bytes(material[PREVIEW], image_over(image, np.array(material.diffuse_color[:3])))
        caches.previews[material[PREVIEW].session_uid] = checksum


def _texels(paint: AttributedMesh) -> Texels | None:
    """The last ones are kept, since each dab of Vertex Paint asks again."""
    if paint.uvs is None:
        return None
    key = zlib.crc32(paint.uvs.tobytes()), paint_shape(paint)
    if state.caches.texels is None or state.caches.texels[0] != key:
        state.caches.texels = key, Texels.of(paint.uvs, key[1])
    return state.caches.texels[1]


def keep_colours(data: MeshData) -> None:
    """Take the vertex colours for paint that covers all, as they did in version 0.1.0, whatever their alpha."""
    if name := layer_names(data)[0]:
        layer, values = data.attributes[name], read_attribute(data, name)
        values[:, 3] = 1
        write_attribute(data, name, layer.data_type, layer.domain, values)
        data.crystfd[_GROUNDED] = name
