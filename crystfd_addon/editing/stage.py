"""A camera, lights, a ground and a sky around some points. Setting it again moves the same ones."""

import math
from collections.abc import Callable
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ...core import AssemblyError
from ...core.addon import Floats, transformed
from ..assemblies.storage import digest
from ..blender.datablocks import is_local
from ..blender.materials import new_material
from ..blender.mesh_io import to_matrix, world_matrix, write_polygons
from ..blender.types import Context, Object, Scene

_KEY = "crystfd_stage"
_STAGED = "crystfd_subjects"

_LENS = 70
"""In millimetres. The camera is fitted with this long lens, which distorts little."""

_ZOOM_OUT = 0.84
"""Then the lens is shortened to this share, for a margin."""

# Lengths are in diagonals of the points' box.
_GROUND_HALF_WIDTH = 2
_GROUND_DROP = 1e-3
"""Under the lowest point, so that no face lies in the ground."""
_HORIZON = 85
_CLIP_RANGE = (0.02, 200)
"""The far end is past the horizon."""
_FLAT_CLIP_RANGE = (0.5, 3)
"""Close about the points, so that the depth buffer tells ink from tile."""
_LIGHT_DISTANCE = 1.5
_CAMERA_DISPLAY_SIZE = 0.2
"""These two only keep the objects handy in the viewport."""

_GROUND_ROUGHNESS = 0.85
"""Matt, so that the ground mirrors nothing."""

_PLACE_DECIMALS = 3
"""An assembly that has moved by less is still where it was staged."""

_VIEW_TRANSFORM = "Khronos PBR Neutral"
"""It keeps the palette's colours. Only some displays and colour configurations have it."""

_FLAT_VIEW_TRANSFORM = "Standard"
"""Nothing in a flat view is brighter than white, so its colours need no squeezing."""

_EVEN_LIGHT = math.pi / 0.96
"""Under a sun of strength pi a matt surface shows its own colour. Blender's default gloss takes 4% of that light."""

MOODS = {
    "LIGHT": ((0.55, 0.53, 0.5), (0.46, 0.49, 0.54), 1.0),
    "DARK": ((0.03, 0.032, 0.04), (0.16, 0.18, 0.22), 1.5),
}
"""The ground's colour, the sky's, and the lights' strength."""

_LIGHTS = {
    "Key": ((-0.62, -0.5, 0.9), 2.7, (1, 0.95, 0.87), 14),
    "Rim": ((0.8, 0.55, 0.45), 0.9, (0.85, 0.92, 1), 30),
}
"""A direction, with the camera toward -y; a strength, a colour, and a width in degrees."""


def set_stage(context: Context, points: Floats, azimuth: float, elevation: float, mood: str) -> None:
    """Around (n, 3) points. The angles place the camera, in radians; an azimuth of 0 looks along y.

    If it refuses, it has changed nothing.
    """
    scene = context.scene
    _, sky, strength = MOODS[mood]
    middle, size = _middle_and_size(points)
    _set_ground(scene, Matrix.Translation((middle.x, middle.y, points[:, 2].min())), size, mood)
    for name, (direction, energy, colour, width) in _LIGHTS.items():
        light = _ensure_light(scene, name, energy * strength, colour, is_even=False)
        light.data.angle = math.radians(width)
        _point_at(light, middle, _rotated_about_z(direction, azimuth) * _LIGHT_DISTANCE * size)
    _set_sky(scene, sky)

    scene.camera = camera = _ensure_object(scene, "Camera", "CAMERA", lambda: bpy.data.cameras.new("Camera"))
    camera.data.type = "PERSP"
    camera.data.lens = _LENS
    _fit_camera(context, camera, points, _rotated_about_z((0, -math.cos(elevation), math.sin(elevation)), azimuth))
    camera.data.lens = _ZOOM_OUT * _LENS
    camera.data.display_size = _CAMERA_DISPLAY_SIZE * size
    camera.data.clip_start, camera.data.clip_end = (share * size for share in _CLIP_RANGE)
    if hasattr(scene.eevee, "use_raytracing"):
        scene.eevee.use_raytracing = True
    _include_stage(context)


def set_flat_stage(context: Context, points: Floats, frame: Floats, sides: Floats | None, mood: str) -> None:
    """Straight down the z of a rigid (4, 4) frame, in a light that leaves every level surface its own colour.

    It shows a rectangle of (2,) sides about the frame's origin, or else all the (n, 3) points.
    """
    scene = context.scene
    points = transformed(np.linalg.inv(frame), points)
    middle, size = _middle_and_size(points)
    if sides is None:
        shape = picture_shape(scene)
        sides = shape * (np.ptp(points[:, :2], axis=0) / shape).max() / _ZOOM_OUT
    else:
        middle.xy = (0, 0)
    place = to_matrix(frame)
    _set_ground(scene, place @ Matrix.Translation((middle.x, middle.y, points[:, 2].min())), size, mood)
    above = place @ Matrix.Translation((middle.x, middle.y, points[:, 2].max() + size))
    for name, energy in zip(_LIGHTS, (_EVEN_LIGHT, 0), strict=True):
        light = _ensure_light(scene, name, energy, (1, 1, 1), is_even=True)
        light.data.angle = 0
        light.matrix_world = above @ Matrix.Translation((float(sides[0]), 0, 0))  # Out of the picture.
    _set_sky(scene, (0, 0, 0))

    scene.camera = camera = _ensure_object(scene, "Camera", "CAMERA", lambda: bpy.data.cameras.new("Camera"))
    camera.data.type = "ORTHO"
    camera.data.sensor_fit = "AUTO"
    camera.data.ortho_scale = sides.max()
    camera.data.display_size = _CAMERA_DISPLAY_SIZE * size
    camera.data.clip_start, camera.data.clip_end = (share * size for share in _FLAT_CLIP_RANGE)
    camera.matrix_world = above
    _include_stage(context)


def picture_shape(scene: Scene) -> Floats:
    """(2,): the render's width and height, with an area of 1."""
    render = scene.render
    sides = np.array([render.resolution_x * render.pixel_aspect_x, render.resolution_y * render.pixel_aspect_y])
    return sides / np.sqrt(sides.prod())


def _middle_and_size(points: Floats) -> tuple[Vector, float]:
    """Of the box of (n, 3) points: its centre and its diagonal."""
    low, high = points.min(axis=0), points.max(axis=0)
    size = float(np.linalg.norm(high - low))
    if not 0 < size < math.inf:
        raise AssemblyError("What is to be pictured is scaled to nothing. Clear its scale (Alt+S).")
    return Vector((low + high) / 2), size


def _set_ground(scene: Scene, place: Matrix, size: float, mood: str) -> None:
    ground = _ensure_object(scene, "Ground", "MESH", lambda: bpy.data.meshes.new("Ground"))
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) * _GROUND_HALF_WIDTH * size
    write_polygons(ground.data, corners, [range(4)])
    # It reaches the horizon only in renders, or View All would lose the copies on it.
    horizon = ground.modifiers.get("Horizon") or ground.modifiers.new("Horizon", "CAST")
    horizon.factor = 1
    horizon.size = _HORIZON * size
    horizon.use_radius_as_size = False
    horizon.show_viewport = False
    ground.matrix_basis = place @ Matrix.Translation((0, 0, -_GROUND_DROP * size))
    ground.hide_select = True
    ground.data.materials.clear()
    ground.data.materials.append(_ensure_ground_material(mood, MOODS[mood][0]))


def _ensure_light(scene: Scene, name: str, energy: float, colour: tuple[float, ...], is_even: bool) -> Object:
    """An even one makes no highlight and no shadow."""
    light = _ensure_object(scene, name, "LIGHT", lambda: bpy.data.lights.new(name, "SUN"))
    light.data.energy = energy
    light.data.color = colour
    light.data.specular_factor = float(not is_even)  # For EEVEE.
    light.visible_glossy = light.data.use_shadow = not is_even
    return light


def use_true_colours(scene: Scene, is_flat: bool) -> bool:
    """Whether the display can. If not, the artist's view transform stays."""
    try:
        scene.view_settings.view_transform = _FLAT_VIEW_TRANSFORM if is_flat else _VIEW_TRANSFORM
    except TypeError:  # Blender has no list of a display's transforms to look in first.
        return False
    return True


def _fit_camera(context: Context, camera: Object, points: Floats, away: Vector) -> None:
    """By way of a stand-in in no scene, since Blender would fit a disabled camera as it last evaluated it."""
    stand_in: Object = bpy.data.objects.new("Stage Fit", camera.data.copy())
    turn = away.to_track_quat("Z", "Y")
    stand_in.matrix_world = turn.to_matrix().to_4x4()
    place = stand_in.camera_fit_coords(context.evaluated_depsgraph_get(), points.ravel().tolist())[0]
    bpy.data.batch_remove([stand_in, stand_in.data])
    camera.matrix_world = Matrix.LocRotScale(place, turn, None)


def _include_stage(context: Context) -> None:
    """One that was switched off would leave the picture dark."""
    for layer in context.view_layer.layer_collection.children:
        if _is_ours(layer.collection) and (layer.exclude or layer.collection.hide_render):
            layer.exclude = layer.collection.hide_render = False


def _is_ours(datablock: Any) -> bool:
    return datablock is not None and _KEY in datablock and is_local(datablock)


def remember_staged(scene: Scene, roots: list[Object]) -> None:
    scene.camera[_STAGED] = " ".join(map(_signature, roots))


def is_staged(scene: Scene, root: Object) -> bool:
    """Whether the camera was set up for this assembly, where it now stands and with as many copies."""
    return scene.camera is not None and _signature(root) in str(scene.camera.get(_STAGED, ""))


def _signature(root: Object) -> str:
    return digest(
        root.crystfd.serial, root.crystfd.assembly.total, np.round(world_matrix(root), _PLACE_DECIMALS).tolist()
    )


def other_lights(scene: Scene) -> list[Object]:
    return [o for o in scene.objects if o.type == "LIGHT" and _KEY not in o and o.is_editable and not o.hide_render]


def _ensure_object(scene: Scene, role: str, kind: str, make: Callable[[], Any]) -> Object:
    """`kind` is the type of object. One that the artist has converted or linked to another file is left alone."""
    found = (obj for obj in scene.objects if _is_ours(obj) and obj[_KEY] == role and obj.type == kind)
    obj: Object = next((obj for obj in found if is_local(obj.data)), None)
    if obj is None:
        collection = next(filter(_is_ours, scene.collection.children), None)
        if collection is None:
            collection = bpy.data.collections.new("Stage")
            collection[_KEY] = True
            scene.collection.children.link(collection)
        obj = bpy.data.objects.new(f"Stage {role}", make())
        obj[_KEY] = role
        collection.objects.link(obj)
    return obj


def _rotated_about_z(direction: tuple[float, ...], azimuth: float) -> Vector:
    flat = complex(*direction[:2]) * complex(math.cos(azimuth), math.sin(azimuth))
    return Vector((flat.real, flat.imag, direction[2]))


def _point_at(obj: Object, target: Vector, away: Vector) -> None:
    obj.location = target + away
    obj.rotation_euler = away.to_track_quat("Z", "Y").to_euler()


def _ensure_ground_material(mood: str, colour: tuple[float, ...]) -> Any:
    material = next((m for m in bpy.data.materials if m.get(_KEY) == mood and not m.library), None)
    if material is None:
        material = new_material(f"Stage {mood.title()}", (*colour, 1), roughness=_GROUND_ROUGHNESS)
        material[_KEY] = mood
    return material


def _set_sky(scene: Scene, colour: tuple[float, ...]) -> None:
    if not _is_ours(scene.world):
        if scene.world and scene.world.is_editable:
            scene.world.use_fake_user = True  # The artist's own stays in the file.
        scene.world = bpy.data.worlds.new("Stage Sky")
        scene.world[_KEY] = True
    scene.world.color = colour
    if scene.world.node_tree is None:  # From Blender 5 on, every world has nodes.
        scene.world.use_nodes = True
    for node in scene.world.node_tree.nodes:
        if node.type == "BACKGROUND":
            node.inputs["Color"].default_value = (*colour, 1)
