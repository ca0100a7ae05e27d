"""Keep the UV map that the add-on gives every block fit to paint on, and the paint where it was."""

import zlib
from dataclasses import replace

import numpy as np

from ...core import Mesh
from ...core.addon import Floats, carried_uvs, has_image_paint, surface_uvs, top_map, transformed, uvs_serve, with_uvs
from ..blender.attributes import layer_names, read_corner_values, write_corner_uvs
from ..blender.materials import has_own_images
from ..blender.mesh_io import read_corners, read_triangles, read_vertices, triangle_polygons
from ..blender.types import MeshData
from .paint import UV_MAP, give_canvas, read_paint
from .sculpts import last_mesh_space
from .storage import stored_block

_JUDGED = "uvs_judged"
"""A checksum of the mesh whose UVs were last found fit."""


def are_uvs_in_use(data: MeshData) -> bool:
    """Whether an image may depend on them."""
    return data.crystfd.canvas is not None or has_own_images(data)


def _surface(mesh: MeshData, to_mesh: Floats) -> Mesh:
    """In the crystal's space."""
    return Mesh(transformed(np.linalg.inv(to_mesh), np.nan_to_num(read_vertices(mesh))), read_triangles(mesh))


def _is_slab(data: MeshData) -> bool:
    return stored_block(data).thickness is not None


def _checksum(data: MeshData) -> str:
    return f"{zlib.crc32(read_vertices(data).tobytes())} {zlib.crc32(read_corners(data).tobytes())}"


def _read_uvs(data: MeshData, name: str = UV_MAP) -> Floats:
    """(triangles, 3, 2)."""
    return np.nan_to_num(read_corner_values(data, name)).astype(float)


def _fresh_uvs(data: MeshData) -> Floats:
    """(triangles, 3, 2)."""
    return surface_uvs(_surface(data, last_mesh_space(data)), _is_slab(data), triangle_polygons(data))


def lay_uvs(data: MeshData) -> None:
    """For a block that has no image to keep."""
    write_corner_uvs(data, UV_MAP, _fresh_uvs(data))
    data.crystfd[_JUDGED] = _checksum(data)


def ensure_fit_uvs(data: MeshData) -> None:
    """Put the add-on's map in front of another that is not fit to paint on, unless there is paint on that already."""
    name = layer_names(data)[1]
    if name == UV_MAP or (name and (data.crystfd.normal_map or has_image_paint(read_paint(data)))):
        return
    if not name or not uvs_serve(_surface(data, last_mesh_space(data)), _read_uvs(data, name), _is_slab(data)):
        lay_uvs(data)
        data.uv_layers[UV_MAP].active = data.uv_layers[UV_MAP].active_render = True


def renew_uvs(data: MeshData, is_forced: bool = False) -> bool:
    """Lay them out again if edits have spoilt them, and move the paint with them. Returns whether it did.

    The artist's own images and a normal map could not follow, so with those the UVs stay.
    """
    settings = data.crystfd
    if UV_MAP not in data.uv_layers or not len(data.polygons) or has_own_images(data) or settings.normal_map:
        return False
    if settings.get(_JUDGED) == _checksum(data) and not is_forced:
        return False
    settings[_JUDGED] = _checksum(data)
    uvs = _read_uvs(data)
    if not is_forced and uvs_serve(_surface(data, last_mesh_space(data)), uvs, _is_slab(data)):
        return False
    fresh = _fresh_uvs(data)
    if settings.canvas and layer_names(data)[1] == UV_MAP and has_image_paint(paint := read_paint(data)):
        give_canvas(data, with_uvs(replace(paint, uvs=uvs), fresh).image)
    write_corner_uvs(data, UV_MAP, fresh)
    data.update()
    return True


def straighten_top(data: MeshData) -> None:
    """Before a sculpted slab loses its mesh: an outline has no inner vertices to hold UVs that strokes bent."""
    if _is_slab(data) and UV_MAP in data.uv_layers and data.crystfd.canvas and len(data.polygons):
        uvs = _read_uvs(data)
        if not top_map(_surface(data, last_mesh_space(data)), uvs)[1]:
            renew_uvs(data, is_forced=True)


class UVSnapshot:
    """A block's UVs, to be put on the mesh that replaces it or stands for it. A block of an older file has none."""

    def __init__(self, data: MeshData, to_mesh: Floats) -> None:
        self._data, self._to_mesh = data, to_mesh
        self._is_new = not len(data.polygons)
        self._old: Mesh | None = None
        if UV_MAP in data.uv_layers and not self._is_new:
            self._old, self._corners = _surface(data, to_mesh), read_corners(data)
            self._uvs = _read_uvs(data)
            self._loops = read_triangles(data, "loops")

    def transfer_to(self, mesh: MeshData) -> None:
        data = self._data
        if self._is_new or (self._old and mesh == data and not are_uvs_in_use(data)):
            lay_uvs(data)
        elif self._old and not _is_slab(data) and np.array_equal(read_corners(mesh), self._corners):
            write_corner_uvs(mesh, UV_MAP, self._uvs, self._loops)  # The paint stretches with the lattice.
        elif self._old:
            new = _surface(mesh, self._to_mesh)
            write_corner_uvs(mesh, UV_MAP, carried_uvs(self._old, self._uvs, new, _is_slab(data)))
