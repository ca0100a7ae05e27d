"""A block's Geometry Nodes modifiers. They show a stroke's partners while it is drawn, and work without the add-on."""

from collections.abc import Callable
from typing import Any

import bpy

from ..blender.node_builder import Builder
from ..blender.types import Object

REST = "crystfd_rest"
ORBIT = "crystfd_orbit"
COUNT = "crystfd_count"
TANGENT_AXES = ("crystfd_frame_x", "crystfd_frame_y", "crystfd_frame_z")
"""The attributes that hold the axes of `Orbits.tangent_bases`."""
PLACE = "crystfd_place"
LEFT_OUT = "crystfd_left_out"

PAIRING = "CrystFD Pairing"
FINISH = "CrystFD Final Shape"
RING = "CrystFD Neighbours"
CLEAR_VIEW = "CrystFD Clear View"
_KEY = "crystfd_tree"

FINISHED_MODES = ("OBJECT", "EDIT", "TEXTURE_PAINT")
"""Those that show the final shape. Other brushes work on the paired surface's vertices, so they must show that."""


def _pairing(build: Builder) -> Any:
    """As `Orbits.propagated`, on each vertex's move since the last stroke ended."""
    rest = build.attribute(REST)
    orbit = build.attribute(ORBIT, "INT")
    axes = [build.attribute(name) for name in TANGENT_AXES]
    move = build.vector("SUBTRACT", build.node("GeometryNodeInputPosition").outputs[0], rest)
    local_move = build.node(
        "ShaderNodeCombineXYZ", dict(enumerate(build.vector("DOT_PRODUCT", axis, move) for axis in axes))
    ).outputs[0]
    weight = build.vector("DOT_PRODUCT", local_move, local_move)
    totals = (
        build.node("GeometryNodeAccumulateField", {"Value": value, "Group ID": orbit}, data_type=kind).outputs["Total"]
        for value, kind in ((build.vector("MULTIPLY", local_move, weight), "FLOAT_VECTOR"), (weight, "FLOAT"))
    )
    mean_move = build.node("ShaderNodeSeparateXYZ", {0: build.vector("DIVIDE", *totals)}).outputs
    position = rest
    for axis, coordinate in zip(axes, mean_move, strict=True):
        position = build.vector("MULTIPLY_ADD", axis, coordinate, position)
    # Once vertices were added or removed the orbits mean nothing, so the mesh is shown as it is.
    size = build.node("GeometryNodeAttributeDomainSize", {0: build.geometry}).outputs["Point Count"]
    intact = build.math("COMPARE", size, build.attribute(COUNT, "INT"), 0.5)
    return build.node(
        "GeometryNodeSetPosition", {0: build.geometry, "Selection": intact, "Position": position}
    ).outputs[0]


def _finish(build: Builder) -> Any:
    return build.other_object("Shape")


def _ring(build: Builder) -> Any:
    block = build.other_object("Block")
    material = build.input("Material", "NodeSocketMaterial")
    tint = {0: block, "Selection": build.input("Tint", "NodeSocketBool"), "Material": material}
    tinted = build.node("GeometryNodeSetMaterial", tint).outputs[0]
    copies = build.node("GeometryNodeInstanceOnPoints", {"Points": build.geometry, "Instance": tinted}).outputs[0]
    return build.node(
        "GeometryNodeSetInstanceTransform", {0: copies, "Transform": build.attribute(PLACE, "FLOAT4X4")}
    ).outputs[0]


def _clear_view(build: Builder) -> Any:
    inputs = {0: build.geometry, "Selection": build.attribute(LEFT_OUT, "BOOLEAN")}
    return build.node("GeometryNodeDeleteGeometry", inputs, domain="INSTANCE").outputs[0]


_TREES: dict[str, Callable[[Builder], Any]] = {PAIRING: _pairing, FINISH: _finish, RING: _ring, CLEAR_VIEW: _clear_view}
_FOLLOWS = {FINISH: PAIRING, CLEAR_VIEW: RING}


def _tree(name: str) -> Any:
    for tree in bpy.data.node_groups:
        if tree.get(_KEY) == name and not tree.library:
            return tree
    build = Builder(name)
    build.tree[_KEY] = name
    build.node("NodeGroupOutput", {0: _TREES[name](build)})
    return build.tree


def find_modifier(obj: Object, name: str) -> Any:
    """Whatever it has been renamed to."""
    return next(
        (m for m in obj.modifiers if m.type == "NODES" and m.node_group and m.node_group.get(_KEY) == name), None
    )


def artists_modifiers(obj: Object) -> list[Any]:
    """Those that show in the viewport, and are not the add-on's."""
    shown = (m for m in obj.modifiers if m.show_viewport)
    return [m for m in shown if m.type != "NODES" or (m.node_group and _KEY not in m.node_group)]


def set_modifier(obj: Object, name: str, **inputs: Any) -> Any:
    """Add it if it is missing, before the artist's own modifiers."""
    modifier = find_modifier(obj, name)
    if modifier is None:
        modifier = obj.modifiers.new(name, "NODES")
        modifier.node_group = _tree(name)
        modifier.show_expanded = False
        modifier.show_on_cage = name == PAIRING
        modifier.show_in_editmode = name != FINISH
        modifier.show_render = name != CLEAR_VIEW
        is_second = name in _FOLLOWS and find_modifier(obj, _FOLLOWS[name]) is not None
        obj.modifiers.move(len(obj.modifiers) - 1, 1 if is_second else 0)
    set_inputs(modifier, **inputs)
    return modifier


def input_of(modifier: Any, label: str) -> tuple[Any, str]:
    """What holds an input's value, and its path from there."""
    key = modifier.node_group.interface.items_tree[label].identifier
    if hasattr(getattr(modifier, "properties", None), "inputs"):  # From Blender 5.2 on.
        return getattr(modifier.properties.inputs, key), "value"
    return modifier, f'["{key}"]'


def get_input(modifier: Any, label: str) -> Any:
    holder, path = input_of(modifier, label)
    return holder.path_resolve(path)


def set_inputs(modifier: Any, **inputs: Any) -> None:
    for label, value in inputs.items():
        holder, path = input_of(modifier, label)
        key = path.strip('["]')
        if path == "value":
            holder.value = value
        elif isinstance(value, list):  # Assigning would change its precision, and lose the socket.
            holder[key][:] = value
        else:
            holder[key] = value
    modifier.id_data.update_tag()


def remove_modifier(obj: Object, name: str) -> None:
    if modifier := find_modifier(obj, name):
        obj.modifiers.remove(modifier)
