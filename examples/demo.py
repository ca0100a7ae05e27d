"""The paper, end to end, in a Blender that has only the built zip: cell, stamp, fill, render.

    python examples/demo.py ZIP OUTPUT_FOLDER [MESH]

`python run.py demo [MESH]` builds the zip and runs this.
"""

import itertools
import math
import os
import sys
import tempfile
from pathlib import Path

SCRATCH = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
os.environ["BLENDER_USER_RESOURCES"] = SCRATCH.name  # Leave the user's own Blender settings alone.

import bpy  # noqa: E402, I001  (bmesh comes with bpy, so it must follow.)
import bmesh  # noqa: E402
from _stage import bounds, frame, save_and_render, set_stage  # noqa: E402
from mathutils import Matrix, Vector  # noqa: E402

COPIES = 1323
HEIGHT = 4.0
"""The target's longest side in the scene."""

CAT = [
    ((0.5, 0.75, 0.75), (0.0, 2.05, 0.45)),  # Back
    ((-0.15, 1.9, 0.45), (-0.15, 2.6, 0.36)),  # Chest and neck
    ((-0.4, 1.8, 0.3), (-0.45, 0.2, 0.22)),  # Forelegs
    ((-0.7, 0.18, 0.2), (0.6, 0.2, 0.22)),  # Paws
    ((-0.38, 3.0, 0.58), (0.02, 3.0, 0.58)),  # Head
    ((-0.58, 3.3, 0.36), (-0.8, 4.12, 0.07)),  # Ears
    ((0.22, 3.3, 0.36), (0.44, 4.12, 0.07)),
    *itertools.pairwise(  # Tail
        (x, z, 0.19) for x, z in [(1, 0.3), (1.65, 0.35), (2, 0.8), (1.95, 1.35), (1.7, 1.9), (1.75, 2.4), (2.15, 2.65)]
    ),
]
"""A sitting cat's limbs. Each has two ends: x, z and a radius. So few copies show an outline, but no face."""

CAT_DEPTH = 0.6
"""It is flattened by this, which spends the copies on its outline."""


def add_cat() -> None:
    """Each limb is the hull of two balls."""
    for ends in CAT:
        limb = bmesh.new()
        for x, z, radius in ends:
            bmesh.ops.create_icosphere(limb, subdivisions=3, radius=radius, matrix=Matrix.Translation((x, 0, z)))
        bmesh.ops.delete(limb, geom=limb.edges[:], context="EDGES_FACES")
        bmesh.ops.delete(limb, geom=bmesh.ops.convex_hull(limb, input=limb.verts)["geom_interior"])
        obj = bpy.data.objects.new("Cat", bpy.data.meshes.new("Cat"))
        limb.to_mesh(obj.data)
        obj.scale.y = CAT_DEPTH
        bpy.context.collection.objects.link(obj)
        obj.select_set(True)
    bpy.context.view_layer.objects.active = bpy.data.objects["Cat"]
    bpy.ops.object.join()


def add_target(path: Path | None) -> list[bpy.types.Object]:
    """The mesh or a cat, standing on the ground at the origin."""
    importers = {
        ".obj": bpy.ops.wm.obj_import,
        ".stl": bpy.ops.wm.stl_import,
        ".ply": bpy.ops.wm.ply_import,
        ".glb": bpy.ops.import_scene.gltf,
        ".gltf": bpy.ops.import_scene.gltf,
    }
    if path is None:
        add_cat()
    elif path.suffix.lower() in importers:
        importers[path.suffix.lower()](filepath=str(path))
    else:
        sys.exit(f"Cannot tell the format of {path}. Use one of {', '.join(importers)}.")
    objects = [obj for obj in bpy.context.scene.objects if obj.type == "MESH" and obj.data.polygons]
    if not objects:
        sys.exit(f"Blender found no faces in {path}. Export the mesh again.")
    low, high = bounds(objects)
    foot = Vector((*(low + high)[:2] / 2, low[2]))
    fit = Matrix.Scale(HEIGHT / max(high - low), 4) @ Matrix.Translation(-foot)
    for obj in bpy.context.scene.objects:
        if obj.parent is None:
            obj.matrix_world = fit @ obj.matrix_world
    return objects


def main(extension: Path, folder: Path, mesh: Path | None = None, percentage: int = 100) -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.extensions.package_install_files(filepath=str(extension), repo="user_default", enable_on_install=True)
    targets = add_target(mesh)

    bpy.ops.crystfd.add_block(group="P23", point="1/4 1/8 1/4")
    block = bpy.context.object
    bpy.ops.crystfd.add_ball()
    for target in targets:
        target.select_set(True)
    bpy.ops.crystfd.fill(count=COPIES, connected=True)
    copies = [obj for obj in bpy.data.objects if obj.crystfd.is_copy]

    # Show the block itself, enlarged, beside what it built.
    low, high = bounds(copies)
    block.scale, block.rotation_euler = (1.25,) * 3, (math.radians(90), 0, math.radians(165))
    block.location += Vector((high[0] + 0.1, low[1], low[2])) - Vector(bounds([block])[0])
    set_stage(azimuth=math.radians(11), hide_block=False)
    frame([*copies, block])

    print(f"Rendering {len(copies):,} linked copies", flush=True)
    save_and_render(folder / "demo", percentage)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    try:
        main(*(Path(argument).resolve() for argument in sys.argv[1:]))
    except (RuntimeError, OSError) as error:  # How Blender passes on an operator's message.
        sys.exit(str(error))
