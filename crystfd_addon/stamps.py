"""Stamps in the scene: wire objects parented to their block.

The block keeps each stamp's geometry too, so deleting the object, or duplicating the block without it, loses nothing.
"""

import bpy
import numpy as np

from ..core import Stamp
from ..core.meshes.fitting import agree
from .aliases import Context, MeshData, Object
from .blocks import crystal_to_world, shown_block
from .transfer import evaluated_mesh, new_mesh_object, to_matrix, world_matrix


def stamp_objects(data: MeshData) -> dict[str, Object]:
    """The objects of a block's stamps, by stamp name. A duplicate of one does not take its place."""
    found: dict[str, Object] = {}
    obj: Object
    for obj in bpy.data.objects:
        if obj.parent is not None and obj.parent.data == data and (name := obj.crystfd.stamp):
            found[name] = obj if obj.name == name else found.get(name, obj)
    return found


def stamp_of(context: Context, obj: Object, block_object: Object, name: str) -> Stamp:
    return Stamp(evaluated_mesh(context, [obj], crystal_to_world(block_object)), name)


def current_stamps(context: Context, data: MeshData) -> list[Stamp]:
    """The block's stamps as their objects now are. One that has not changed is the stored stamp itself."""
    objects = stamp_objects(data)
    result = []
    for stored in shown_block(data).block.stamps:
        obj = objects.get(stored.name)
        now = stored if obj is None else stamp_of(context, obj, obj.parent, stored.name)
        result.append(stored if agree(stored.mesh.corners, now.mesh.corners) else now)
    return result


def adopt(obj: Object, block_object: Object, name: str) -> None:
    """Make an object the block's stamp, where it stands."""
    if not obj.is_editable:
        return
    if obj.parent != block_object:
        place = world_matrix(obj)
        if any(child == block_object for child in obj.children_recursive):
            block_object.matrix_world, block_object.parent = block_object.matrix_world.copy(), None
        obj.parent = block_object
        # The parent inverse can hold a shear, which location, rotation and scale cannot.
        own: np.ndarray = np.linalg.pinv(np.array(obj.matrix_basis, float))
        obj.matrix_parent_inverse = to_matrix(np.linalg.inv(world_matrix(block_object)) @ place @ own)
    obj.crystfd.stamp = name
    obj.display_type, obj.hide_render = "WIRE", True


def release(obj: Object) -> None:
    """Make a stamp an ordinary object again."""
    place = obj.matrix_world.copy()
    obj.parent, obj.crystfd.stamp = None, ""
    obj.matrix_world = place
    obj.display_type, obj.hide_render = "TEXTURED", False


def new_stamp_object(context: Context, block_object: Object, stamp: Stamp) -> Object:
    obj = new_mesh_object(stamp.name, stamp.mesh)
    context.collection.objects.link(obj)
    obj.parent = block_object
    obj.matrix_parent_inverse = to_matrix(shown_block(block_object.data).to_mesh)
    adopt(obj, block_object, stamp.name)
    return obj
