"""Grow a block from a model, and render the model, the block, and the block among its neighbours.

python examples/growing.py out [MODEL.obj]
"""

import sys
from pathlib import Path

import bpy
import numpy as np
from _stage import bounds, frame, save_and_render, set_stage

from crystfd import crystfd_addon


def main(folder: Path, model: str | None) -> None:
    crystfd_addon.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    if model:
        bpy.ops.wm.obj_import(filepath=model)
    else:
        bpy.ops.mesh.primitive_monkey_add()
        bpy.ops.object.subdivision_set(level=2)
    shape = bpy.context.selected_objects[0]
    bpy.ops.object.shade_smooth()
    bpy.ops.crystfd.grow(seconds=40, results=2)
    bpy.ops.crystfd.pick_grown(keep=True)
    block = bpy.context.object
    bpy.ops.crystfd.assemble(shells=1)
    root = next(obj for obj in bpy.data.objects if obj.crystfd.serial)
    root.crystfd.assembly.use_material = False
    bpy.context.view_layer.update()
    copies = [obj for obj in bpy.data.objects if obj.crystfd.is_copy]
    low, high = bounds(copies)
    for obj in (block, shape):  # Twice the size, in a row to the left.
        obj.scale *= 2
        own = bounds([obj])
        obj.location += type(obj.location)((low[0] - own[1][0], (low + high - sum(own))[1] / 2, low[2] - own[0][2]))
        low[0] -= 1.05 * np.ptp(own, axis=0)[0]
    set_stage(azimuth=0.1, elevation=0.25, hide_block=False)
    bpy.context.scene.render.resolution_x, bpy.context.scene.render.resolution_y = 1600, 640
    frame([shape, block, *copies], margin=0.04)
    save_and_render(folder / "grown")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), next(iter(sys.argv[2:]), None))
