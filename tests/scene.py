"""Acting on a Blender scene, and reading it, without the add-on's own code."""

import numpy as np
from support import P23_SPOT

from crystfd.core import Mesh


def select(bpy, active, *others):
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj == active or obj in others)
    bpy.context.view_layer.objects.active = active


def add_p23(bpy):
    bpy.ops.crystfd.add_block(group="P23", point="1/4 1/8 1/4")
    return bpy.context.object


def add_ball(bpy, location=P23_SPOT, radius=0.1):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2, radius=radius, location=location)
    return bpy.context.object


def stamped_p23(bpy):
    block, stamp = add_p23(bpy), add_ball(bpy)
    select(bpy, block, stamp)
    bpy.ops.crystfd.deform_by()
    return block, stamp


def local_mesh(obj):
    return Mesh([vertex.co[:] for vertex in obj.data.vertices], [t.vertices[:] for t in obj.data.loop_triangles])


def copies_of(bpy, block):
    return [obj for obj in bpy.data.objects if obj.data == block.data and obj != block]


def matrices(objects):
    return np.array([obj.matrix_world for obj in objects])


def snapshot(bpy):
    """Everything that a failed operator must leave alone."""
    bpy.context.view_layer.update()
    return (
        [
            (o.name, o.parent, o.display_type, o.hide_render, o.select_get(), matrices([o]).tolist())
            for o in bpy.data.objects
        ],
        [(m.name, m.crystfd.design, [v.co[:] for v in m.vertices]) for m in bpy.data.meshes],
        [item.name for item in (*bpy.data.collections, *bpy.data.materials)],
    )
