"""Light and frame a scene for the examples' pictures."""

import math
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector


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


def set_stage(subjects: list[bpy.types.Object], floor: float, view: tuple[float, ...] = (2, -10, 3.6)) -> None:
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
    scene.camera = add_aimed(bpy.data.cameras.new("Camera"), middle + Vector(view), middle)
    scene.camera.data.lens = 70
    points = corners(subjects)[::3]
    scene.camera.location = scene.camera.camera_fit_coords(bpy.context.evaluated_depsgraph_get(), points.ravel())[0]
    scene.camera.data.lens = 64
    scene.view_settings.view_transform = "Khronos PBR Neutral"
    scene.render.engine = "CYCLES"  # The one engine that needs no graphics driver.
    scene.cycles.samples, scene.cycles.max_bounces = 16, 4


def save_and_render(path: Path, percentage: int = 100) -> None:
    """Write a .blend and a .png of that name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    render = bpy.context.scene.render
    render.resolution_percentage, render.filepath = percentage, f"//{path.name}.png"
    bpy.ops.wm.save_as_mainfile(filepath=f"{path}.blend")
    bpy.ops.render.render(write_still=True)
    print(f"Wrote {path}.blend and {path}.png")
