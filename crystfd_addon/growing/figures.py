"""Show the figure of a drawing or a picture as a flat mesh, which is a shape like any other."""

from dataclasses import replace

import numpy as np

from ...core import Mesh
from ...core.addon import Figure, Floats, to_srgb
from ..blender.attributes import write_attributed_mesh
from ..blender.images import new_image
from ..blender.materials import new_image_material
from ..blender.mesh_io import new_mesh_object, read_vertices
from ..blender.types import Context, Object
from ..blocks.read import select_only

_SIZE = 2
"""Of a drawing's longer side in the scene, as for Blender's own shapes."""


def add_figure(context: Context, name: str, figure: Figure, transform: Floats | None = None) -> Object:
    """The (4, 4) `transform` takes its page to the world. Without one, it lies at the 3D cursor."""
    attributed = figure.attributed
    if transform is None:
        low, high = attributed.mesh.vertices.min(axis=0), attributed.mesh.vertices.max(axis=0)
        transform = np.diag([*[_SIZE / (high - low).max()] * 3, 1])
        transform[:3, 3] = np.array(context.scene.cursor.location) - transform[0, 0] * (low + high) / 2
    obj = new_mesh_object(name, attributed.transformed(transform).mesh)
    if attributed.uvs is not None:
        mesh = Mesh(read_vertices(obj.data), attributed.mesh.faces)
        write_attributed_mesh(obj.data, replace(attributed, mesh=mesh, colours=None, textures=()))
        obj.data.materials.append(new_image_material(new_image(name, to_srgb(attributed.textures[0].pixels))))
    context.collection.objects.link(obj)
    select_only(context, obj)
    return obj
