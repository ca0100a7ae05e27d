"""The paper, end to end, in a Blender that has only the built zip: cell, stamp, fill, render.

    python examples/demo.py ZIP OUTPUT_FOLDER [MESH]

`python run.py demo [MESH]` builds the zip and runs this.
"""

import math
import os
import sys
import tempfile
from pathlib import Path

SCRATCH = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
os.environ["BLENDER_USER_RESOURCES"] = SCRATCH.name  # Leave the user's own Blender settings alone.

import bpy  # noqa: E402
import numpy as np  # noqa: E402
from mathutils import Matrix, Vector  # noqa: E402

COPIES = 1323
HEIGHT = 4.0
"""The target's longest side in the scene."""


def add_target(path: Path | None) -> list[bpy.types.Object]:
    """The mesh or Suzanne, standing on the ground at the origin."""
    importers = {
        ".obj": bpy.ops.wm.obj_import,
        ".stl": bpy.ops.wm.stl_import,
        ".ply": bpy.ops.wm.ply_import,
        ".glb": bpy.ops.import_scene.gltf,
        ".gltf": bpy.ops.import_scene.gltf,
    }
    if path is None:
        bpy.ops.mesh.primitive_monkey_add()
        bpy.context.object.modifiers.new("Smooth", "SUBSURF").levels = 2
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


def corners(objects: list[bpy.types.Object]) -> np.ndarray:
    """All their vertices, in the world."""
    bpy.context.view_layer.update()
    local = {data: np.array([(*vertex.co, 1) for vertex in data.vertices]) for data in {obj.data for obj in objects}}
    return np.concatenate([local[obj.data] @ np.array(obj.matrix_world)[:3].T for obj in objects])


def bounds(objects: list[bpy.types.Object]) -> tuple[np.ndarray, np.ndarray]:
    points = corners(objects)
    return points.min(axis=0), points.max(axis=0)


def add_aimed(data: bpy.types.ID, location: Vector, target: Vector) -> bpy.types.Object:
    obj = bpy.data.objects.new(data.name, data)
    bpy.context.scene.collection.objects.link(obj)
    obj.location, obj.rotation_euler = location, (location - target).to_track_quat("Z", "Y").to_euler()
    return obj


def set_stage(subjects: list[bpy.types.Object], floor: float) -> None:
    """A ground, a warm key light, a cool rim light, a bright sky and a camera that frames the subjects."""
    scene = bpy.context.scene
    low, high = bounds(subjects)
    middle = Vector((low + high) / 2)
    bpy.ops.mesh.primitive_plane_add(size=400, location=(0, 0, floor))
    ground = bpy.context.object
    ground.name = "Ground"
    ground.data.materials.append(bpy.data.materials.new("Ground"))
    ground.active_material.diffuse_color, ground.active_material.roughness = (0.62, 0.6, 0.57, 1), 0.9
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color = (0.5, 0.53, 0.58)
    if ground.active_material.node_tree:  # From Blender 5 on, nodes are always in use.
        ground.active_material.node_tree.nodes["Principled BSDF"].inputs[0].default_value = (0.62, 0.6, 0.57, 1)
        scene.world.node_tree.nodes["Background"].inputs[0].default_value = (0.5, 0.53, 0.58, 1)
    for name, direction, strength, colour in (
        ("Key", (-5, -6, 8), 2.6, (1, 0.95, 0.87)),
        ("Rim", (7, 3, 4), 0.8, (0.85, 0.92, 1)),
    ):
        light = bpy.data.lights.new(name, "SUN")
        light.energy, light.color, light.angle = strength, colour, math.radians(18)
        add_aimed(light, middle + Vector(direction), middle)

    scene.render.resolution_x, scene.render.resolution_y = 1200, 960
    scene.camera = add_aimed(bpy.data.cameras.new("Camera"), middle + Vector((2, -10, 3.6)), middle)
    scene.camera.data.lens = 70
    points = corners(subjects)[::7]
    scene.camera.location = scene.camera.camera_fit_coords(bpy.context.evaluated_depsgraph_get(), points.ravel())[0]
    scene.camera.data.lens = 64
    scene.view_settings.view_transform = "Khronos PBR Neutral"
    scene.render.engine = "CYCLES"  # The one engine that needs no graphics driver.
    scene.cycles.samples, scene.cycles.max_bounces = 16, 4


def main(extension: Path, folder: Path, mesh: Path | None = None, percentage: int = 100) -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.extensions.package_install_files(filepath=str(extension), repo="user_default", enable_on_install=True)
    targets = add_target(mesh)

    bpy.ops.crystfd.add_block(group="P23", point="1/4 1/8 1/4")
    block = bpy.context.object
    bpy.ops.crystfd.add_ball()
    for target in targets:
        target.select_set(True)
    bpy.ops.crystfd.fill(count=COPIES)
    copies = [obj for obj in bpy.data.objects if obj.data == block.data and obj != block]

    # Show the block itself, enlarged, in front of what it built.
    low, high = bounds(copies)
    floor = low[2] + 0.02 * HEIGHT
    block.scale, block.rotation_euler = (1.25,) * 3, (math.radians(90), 0, math.radians(165))
    own = corners([block])
    block.location = np.array((high[0] + 0.55, low[1], floor)) - (*own.mean(axis=0)[:2], own[:, 2].min())
    set_stage([*copies, block], floor)

    folder.mkdir(parents=True, exist_ok=True)
    bpy.context.scene.render.resolution_percentage = percentage
    bpy.context.scene.render.filepath = "//demo.png"
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "demo.blend"))
    print(f"Rendering {len(copies):,} linked copies", flush=True)
    bpy.ops.render.render(write_still=True)
    print(f"Wrote {folder / 'demo.blend'} and {folder / 'demo.png'}")


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    try:
        main(*(Path(argument).resolve() for argument in sys.argv[1:]))
    except (RuntimeError, OSError) as error:  # How Blender passes on an operator's message.
        sys.exit(str(error))
