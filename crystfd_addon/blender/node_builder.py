"""Build a Geometry Nodes tree in code."""

from typing import Any

import bpy

_ROWS = 3
_SPACING = 220
"""Nodes are laid out in a grid, just so that none covers another."""


class Builder:
    def __init__(self, name: str) -> None:
        trees: Any = bpy.data.node_groups
        self.tree = trees.new(name, "GeometryNodeTree")
        self.tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
        self._inputs = self.node("NodeGroupInput")
        self.geometry = self.input("Geometry", "NodeSocketGeometry")

    def input(self, name: str, kind: str) -> Any:
        self.tree.interface.new_socket(name, in_out="INPUT", socket_type=kind)
        return self._inputs.outputs[name]

    def node(self, kind: str, inputs: dict[Any, Any] | None = None, **settings: Any) -> Any:
        node = self.tree.nodes.new(kind)
        column, row = divmod(len(self.tree.nodes), _ROWS)
        node.location = (_SPACING * column, -_SPACING * row)
        for name, value in settings.items():
            setattr(node, name, value)
        for key, value in (inputs or {}).items():
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, node.inputs[key])
            else:
                node.inputs[key].default_value = value
        return node

    def attribute(self, name: str, kind: str = "FLOAT_VECTOR") -> Any:
        return self.node("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=kind).outputs["Attribute"]

    def vector(self, operation: str, *operands: Any) -> Any:
        """A number among the operands counts as a vector of three alike."""
        outputs = self.node("ShaderNodeVectorMath", dict(enumerate(operands)), operation=operation).outputs
        return outputs["Value" if operation == "DOT_PRODUCT" else "Vector"]

    def math(self, operation: str, *operands: Any, clamp: bool = False) -> Any:
        return self.node("ShaderNodeMath", dict(enumerate(operands)), operation=operation, use_clamp=clamp).outputs[0]

    def joined(self, *geometries: Any) -> Any:
        node = self.node("GeometryNodeJoinGeometry")
        for geometry in reversed(geometries):  # The last link comes first.
            self.tree.links.new(geometry, node.inputs[0])
        return node.outputs[0]

    def other_object(self, name: str) -> Any:
        return self.node("GeometryNodeObjectInfo", {"Object": self.input(name, "NodeSocketObject")}).outputs["Geometry"]
