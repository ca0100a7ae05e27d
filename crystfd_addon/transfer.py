"""Move arrays between Blender and core."""

import itertools
from collections.abc import Sequence

import bpy
import numpy as np
from mathutils import Matrix

from ..core import Mesh, MeshError
from ..core.arrays import Floats, Ints, transformed
from .aliases import Context, MeshData, Object

SURFACE_TYPES = {"MESH", "CURVE", "SURFACE", "FONT", "META"}


def to_matrix(array: Floats) -> Matrix:
    return Matrix(array.tolist())


def world_matrix(obj: Object) -> Floats:
    return np.array(obj.matrix_world, float)


def read_vertices(data: MeshData) -> Floats:
    values = np.empty(3 * len(data.vertices), np.float32)
    data.vertices.foreach_get("co", values)
    return values.reshape(-1, 3).astype(float)


def read_corners(data: MeshData) -> Ints:
    """The vertex at each corner of each polygon, end to end."""
    values = np.empty(len(data.loops), np.int32)
    data.loops.foreach_get("vertex_index", values)
    return values.astype(np.int64)


def read_triangles(data: MeshData) -> Ints:
    values = np.empty(3 * len(data.loop_triangles), np.int32)
    data.loop_triangles.foreach_get("vertices", values)
    return values.reshape(-1, 3).astype(np.int64)


def write_polygons(data: MeshData, vertices: Floats, polygons: Sequence[Sequence[int]]) -> None:
    """Replace a mesh's geometry. Its materials, and the objects that share it, stay."""
    sizes = np.fromiter(map(len, polygons), np.int32)
    data.clear_geometry()
    data.vertices.add(len(vertices))
    data.loops.add(int(sizes.sum()))
    data.polygons.add(len(sizes))
    data.vertices.foreach_set("co", vertices.astype(np.float32).ravel())
    data.loops.foreach_set("vertex_index", np.fromiter(itertools.chain.from_iterable(polygons), np.int32))
    data.polygons.foreach_set("loop_start", (np.cumsum(sizes) - sizes).astype(np.int32))
    data.update(calc_edges=True)


def new_mesh_object(name: str, mesh: Mesh) -> Object:
    """Not yet in any collection. Its origin is in its middle, so that it scales and turns in place."""
    middle = (mesh.vertices.min(axis=0) + mesh.vertices.max(axis=0)) / 2
    obj = bpy.data.objects.new(name, data := bpy.data.meshes.new(name))
    write_polygons(data, mesh.vertices - middle, mesh.faces.tolist())
    obj.location = middle.tolist()
    return obj


def evaluated_mesh(context: Context, objects: Sequence[Object], space: Floats) -> Mesh:
    """The objects as they are seen, with modifiers, instances and transforms, in the space that `space` maps to the
    world."""
    depsgraph = context.evaluated_depsgraph_get()
    back = np.linalg.inv(space)
    vertices: list[Floats] = []
    faces: list[Ints] = []

    def add(data: MeshData, matrix: Floats) -> None:
        if data is not None:
            step = 1 if np.linalg.det(matrix) > 0 else -1
            faces.append(read_triangles(data)[:, ::step] + sum(map(len, vertices)))
            vertices.append(transformed(matrix, read_vertices(data)))

    for obj in objects:
        shown = obj.evaluated_get(depsgraph)
        add(shown.to_mesh(), back @ world_matrix(shown))
        shown.to_mesh_clear()
    instancers = {obj for obj in objects if obj.type == "MESH" and (obj.modifiers or obj.is_instancer)}
    for instance in depsgraph.object_instances if instancers else ():
        if instance.is_instance and instance.parent.original in instancers and instance.object.type == "MESH":
            add(instance.object.data, back @ world_matrix(instance))
    if not sum(map(len, faces)):
        raise MeshError(f"'{objects[0].name}' has no faces. Use an object with a surface.")
    return Mesh(np.concatenate(vertices), np.concatenate(faces))
