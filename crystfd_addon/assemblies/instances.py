"""Copies as Geometry Nodes instances on the points of one mesh."""

from typing import Any

import bpy
import numpy as np

from ...core.addon import Ints, Placements, Poser
from ..blender.animation import follow_value
from ..blender.mesh_io import read_attribute, to_matrix, write_attribute
from ..blender.node_builder import Builder
from ..blender.types import Material, MeshData, Object
from ..blocks.modifiers import input_of, set_inputs
from .appearance import POSE, Looks
from .storage import spaces_of

_MODIFIER = "CrystFD Copies"
_KEY = "crystfd_copies"
_ROTATION = "crystfd_turn"
_VARIANT = "crystfd_variant"
_BUILD_START = "crystfd_start"
_CUT_THRESHOLD = "crystfd_cut"
_TRANSLATION = "crystfd_shift"
_ANGLES = "crystfd_angles"
_DELAY = "crystfd_delay"
_ELEMENT = tuple(f".crystfd_{name}" for name in ("operation", "h", "k", "l"))

Timing = tuple[float, float] | None
"""The rate and the limit of `Trajectories`."""


def instancer_of(root: Object) -> Object | None:
    return next((obj for obj in root.children if obj.crystfd.is_instancer and obj.type == "MESH"), None)


def instance_rows(instancer: Object) -> Ints:
    """(n, 4): the element at each of its points."""
    data = instancer.data
    if not len(data.vertices) or not all(name in data.attributes for name in _ELEMENT):
        return np.empty((0, 4), np.int64)
    return np.hstack([read_attribute(data, name) for name in _ELEMENT]).astype(np.int64)


def remove_instances(root: Object) -> None:
    if instancer := instancer_of(root):
        owned = [instancer.data, *(m.node_group for m in _own_modifiers(instancer))]
        bpy.data.batch_remove([instancer, *(item for item in owned if item.users == 1)])


def _own_modifiers(obj: Object) -> list[Any]:
    return [m for m in obj.modifiers if m.type == "NODES" and m.node_group and _KEY in m.node_group]


def show_instances(
    root: Object, placements: Placements, poser: Poser, looks: Looks, materials: list[Material] | None
) -> None:
    """No `materials` means the block's own."""
    instancer = instancer_of(root) or _new_instancer(root)
    shades = looks.indices[placements.drawn] if materials else 0
    data = instancer.data
    write_points(data, placements, poser, shades)
    numbers = dict(zip(_ELEMENT, placements.rows.T, strict=True))
    numbers |= {name: values[placements.drawn] for name, values in looks.attributes.items()}
    for name, values in numbers.items():
        _write_point_values(data, name, values)
    data.update()
    modifier = _modifier(instancer, root, materials, bool(placements.flipped.any()), timing_of(poser))
    set_inputs(modifier, Block=root.crystfd.assembly.source, **pose_inputs(placements, poser))


def write_points(data: MeshData, placements: Placements, poser: Poser, shades: Ints | int) -> None:
    """Replace the mesh by a point for each copy, with all that `posed_instances` reads. `shades` is (n,)."""
    drawn = placements.drawn
    data.clear_geometry()
    data.vertices.add(len(placements.rows))
    write_attribute(data, "position", "FLOAT_VECTOR", "POINT", poser.centres[drawn])
    write_attribute(data, _ROTATION, "QUATERNION", "POINT", placements.quaternions())
    numbers = {
        _VARIANT: 2 * shades + placements.flipped,
        _BUILD_START: poser.build_starts[drawn],
        _CUT_THRESHOLD: poser.cut_thresholds[drawn],
    }
    if travel := poser.travel:
        write_attribute(data, _TRANSLATION, "FLOAT_VECTOR", "POINT", travel.translations[drawn])
        write_attribute(data, _ANGLES, "FLOAT_VECTOR", "POINT", travel.angles[drawn])
        numbers[_DELAY] = travel.delays[drawn]
    for name, values in numbers.items():
        _write_point_values(data, name, values)


def timing_of(poser: Poser) -> Timing:
    return (poser.travel.rate, poser.travel.limit) if poser.travel else None


def pose_inputs(placements: Placements, poser: Poser) -> dict[str, Any]:
    """Those of `posed_instances` that no driver sets."""
    middles = {"Centre": placements.centre.tolist(), "Pivot": poser.pivot.tolist()}
    return {"Scale": placements.scale, "Pace": poser.growth_rate, **middles}


def _write_point_values(data: MeshData, name: str, values: np.ndarray) -> None:
    """`values` are (n,) numbers or (n, 3) colours."""
    if values.ndim == 2:
        colours = np.ones((len(values), 4), np.float32)
        colours[:, :3] = values
        write_attribute(data, name, "FLOAT_COLOR", "POINT", colours)
    else:
        write_attribute(data, name, "FLOAT" if values.dtype.kind == "f" else "INT", "POINT", values)


def _new_instancer(root: Object) -> Object:
    obj: Object = bpy.data.objects.new(f"{root.name} Copies", bpy.data.meshes.new(f"{root.name} Copies"))
    obj.crystfd.is_instancer = True
    obj.parent = root
    obj.matrix_parent_inverse = to_matrix(np.linalg.inv(spaces_of(root).rest))
    root.users_collection[0].objects.link(obj)
    return obj


def _modifier(instancer: Object, root: Object, materials: list[Material] | None, mirrors: bool, timing: Timing) -> Any:
    """Its tree has the materials in it, so each set of them has a tree of its own."""
    key = repr(([material.name for material in materials or ()], mirrors, timing))
    modifier = next(iter(_own_modifiers(instancer)), None)
    if modifier is None:
        modifier = instancer.modifiers.new(_MODIFIER, "NODES")
        instancer.modifiers.move(len(instancer.modifiers) - 1, 0)
    old = modifier.node_group
    if old is None or old[_KEY] != key:
        modifier.node_group = _tree(materials, mirrors, timing)
        modifier.node_group[_KEY] = key
        if old and not old.users:
            bpy.data.node_groups.remove(old)
        modifier.node_group.name = _MODIFIER
        for name in POSE:
            follow_value(*input_of(modifier, name.title()), root, f'["{name}"]')
    return modifier


def _tree(materials: list[Material] | None, mirrors: bool, timing: Timing) -> Any:
    build = Builder(_MODIFIER)
    variants = _variants(build, build.other_object("Block"), materials, mirrors)
    build.node("NodeGroupOutput", {0: posed_instances(build, build.geometry, variants, timing)})
    return build.tree


def posed_instances(build: Builder, points: Any, variants: Any, timing: Timing, pick: Any = None) -> Any:
    """As `Poser.posed`, on the points of `write_points`. Each shows its own variant, or its `pick`."""
    gap, explode, cut, built, escape = (build.input(name.title(), "NodeSocketFloat") for name in POSE)
    scale, growth_rate = (build.input(name, "NodeSocketFloat") for name in ("Scale", "Pace"))
    centre, pivot = (build.input(name, "NodeSocketVector") for name in ("Centre", "Pivot"))
    grown = build.math(
        "MULTIPLY", build.math("SUBTRACT", built, build.attribute(_BUILD_START, "FLOAT")), growth_rate, clamp=True
    )
    size = build.math("MULTIPLY", grown, build.math("SUBTRACT", 1, gap))
    size = build.math("MULTIPLY", size, build.math("LESS_THAN", cut, build.attribute(_CUT_THRESHOLD, "FLOAT")))
    variant = build.attribute(_VARIANT, "INT")
    rotation = build.attribute(_ROTATION, "QUATERNION")
    if timing:
        rate, limit = timing
        delay = build.attribute(_DELAY, "FLOAT")
        share = build.math("MULTIPLY", build.math("SUBTRACT", escape, delay), rate, clamp=True)
        size = build.math("MULTIPLY", size, build.math("LESS_THAN", share, limit))
        spin = build.vector("MULTIPLY", build.attribute(_ANGLES), share)
        rotation = build.node("FunctionNodeRotateRotation", {0: rotation, 1: spin}).outputs[0]
    scale = build.math("MULTIPLY", size, scale)

    # A point is a copy's centre, and an instance stands on its mesh's origin.
    signed_scale = build.math("MULTIPLY", scale, build.math("MULTIPLY_ADD", build.math("MODULO", variant, 2), 2, -1))
    to_origin = build.node(
        "FunctionNodeRotateVector", {0: build.vector("MULTIPLY", centre, signed_scale), 1: rotation}
    ).outputs[0]
    outward = build.vector("SUBTRACT", build.node("GeometryNodeInputPosition").outputs[0], pivot)
    offset = build.vector("MULTIPLY_ADD", outward, explode, to_origin)
    if timing:
        offset = build.vector("MULTIPLY_ADD", build.attribute(_TRANSLATION), share, offset)
    points = build.node("GeometryNodeSetPosition", {0: points, "Offset": offset}).outputs[0]
    placed = {"Points": points, "Selection": build.math("GREATER_THAN", size, 0), "Rotation": rotation, "Scale": scale}
    picked = {"Instance": variants, "Pick Instance": True, "Instance Index": pick or variant}
    return build.node("GeometryNodeInstanceOnPoints", placed | picked).outputs[0]


def _variants(build: Builder, block: Any, materials: list[Material] | None, mirrors: bool) -> Any:
    """Instance 2k is the block in colour k, and 2k + 1 its mirror image. Solid view shows no other kind of colour."""
    hands = [block, None]
    if mirrors:
        inverted = build.node("GeometryNodeTransform", {0: block, "Scale": (-1, -1, -1)}).outputs[0]
        hands[1] = build.node("GeometryNodeFlipFaces", {0: inverted}).outputs[0]
    first_slot = build.math("LESS_THAN", build.node("GeometryNodeInputMaterialIndex").outputs[0], 0.5)
    found = []
    for material in materials or [None]:
        for hand in hands:
            tint = {0: hand, "Selection": first_slot, "Material": material}
            own = build.node("GeometryNodeSetMaterial", tint).outputs[0] if material and hand else hand
            found.append(build.node("GeometryNodeGeometryToInstance", {0: own or block}).outputs[0])
    return build.joined(*found)
