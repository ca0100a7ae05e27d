"""The materials that show a block's paint over one palette colour each. They need no add-on to render.

The renderers mix the layers themselves. The solid view and Blender's exporters can only show one opaque image, so each
material also has the result as a preview, which the live update keeps fresh.
"""

from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core.addon import Floats, hex_code
from .images import packed_image
from .materials import CANVAS, COLOUR, PREVIEW, new_material
from .types import Material

_BUILT_FOR = "crystfd_built_for"
_LAYER = "CrystFD Layer"
"""Begins the name of each node that is made anew when the layers change. The shaders keep the artist's settings."""

_EXPORT_SHADER = "For Exporters"
_COLUMN = 220


class Layers(NamedTuple):
    """What lies over the colour."""

    canvas: Any
    """The image that brushes paint on."""
    is_opaque: bool
    """Whether its alpha is ignored."""
    colour_layer: str
    """The name of the vertex colours, if there are any."""
    ground: tuple[float, ...]
    alpha_power: int
    """The colour that those lie on, and the power of their alpha that hides it."""
    normal_map: Any


def materials_on(canvas: Any) -> list[Material]:
    return [material for material in bpy.data.materials if material.get(CANVAS) == canvas and not material.library]


def ensure_paint_materials(layers: Layers, colours: Floats) -> list[Material]:
    """For (n, 3) linear RGB. Those that the file lacks are made, with a preview that shows no paint yet."""
    made = {material[COLOUR]: material for material in materials_on(layers.canvas)}
    codes = [hex_code(rgb) for rgb in colours]
    for code, rgb in zip(codes, colours.tolist(), strict=True):
        if code not in made:
            made[code] = material = new_material(f"{layers.canvas.name} {code}", (*rgb, 1))
            material[COLOUR], material[CANVAS] = code, layers.canvas
            _add_outputs(material)
        show_layers(made[code], layers)
    return [made[code] for code in codes]


def _add_outputs(material: Material) -> None:
    """A renderer prefers an output of its own. Exporters read the first, which is for all."""
    tree: Any = material.node_tree
    shader, first = (next(n for n in tree.nodes if n.type == kind) for kind in ("BSDF_PRINCIPLED", "OUTPUT_MATERIAL"))
    for row, target in enumerate(("EEVEE", "CYCLES")):
        output = tree.nodes.new("ShaderNodeOutputMaterial")
        output.target, output.location = target, (first.location.x, first.location.y - 150 * row)
        tree.links.new(shader.outputs[0], output.inputs[0])
    plain = tree.nodes.new("ShaderNodeBsdfPrincipled")
    plain.name = plain.label = _EXPORT_SHADER
    plain.inputs["Roughness"].default_value = material.roughness
    plain.location, first.location.y = (shader.location.x, -200), -200
    tree.links.new(plain.outputs[0], first.inputs[0])
    first.is_active_output = True


def show_layers(material: Material, layers: Layers) -> None:
    """Nothing is written if it shows these already."""
    if material.get(PREVIEW) is None:
        material[PREVIEW] = packed_image(f".{material.name}", np.full((1, 1, 3), 255, np.uint8))
        material.pop(_BUILT_FOR, None)
    built_for = repr(
        (layers.is_opaque, layers.colour_layer, layers.ground, layers.alpha_power, bool(layers.normal_map))
    )
    tree: Any = material.node_tree
    shaders = sorted((n for n in tree.nodes if n.type == "BSDF_PRINCIPLED"), key=lambda n: n.name == _EXPORT_SHADER)
    if material.get(_BUILT_FOR) == built_for or not shaders:
        return
    material[_BUILT_FOR] = built_for
    for old in [node for node in tree.nodes if node.name.startswith(_LAYER)]:
        tree.nodes.remove(old)

    def add(kind: str, column: int, height: int, inputs: dict[Any, Any] | None = None, **settings: Any) -> Any:
        node = tree.nodes.new(f"ShaderNode{kind}")
        node.name, node.location, node.select = _LAYER, (-_COLUMN * column, height), False
        for name, value in settings.items():
            setattr(node, name, value)
        for key, value in (inputs or {}).items():
            if isinstance(value, bpy.types.NodeSocket):
                tree.links.new(value, node.inputs[key])
            else:
                node.inputs[key].default_value = value
        return node

    canvas = add("TexImage", 3, 300, image=layers.canvas, extension="EXTEND")
    under: Any = material.diffuse_color[:]
    if layers.colour_layer:
        own = add("VertexColor", 7, 600, layer_name=layers.colour_layer).outputs
        hidden = add("Math", 6, 500, {0: own["Alpha"], 1: layers.alpha_power}, operation="POWER").outputs[0]
        bare = add("Math", 5, 500, {0: 1, 1: hidden}, operation="SUBTRACT", use_clamp=True).outputs[0]
        shift = np.subtract(under[:3], layers.ground).tolist()
        under = add("VectorMath", 4, 600, {0: bare, 1: shift, 2: own["Color"]}, operation="MULTIPLY_ADD").outputs[0]
        under = add("VectorMath", 3, 600, {0: under, 1: (0, 0, 0)}, operation="MAXIMUM").outputs[0]
    mix = add("MixRGB", 1, 300, {0: 1 if layers.is_opaque else canvas.outputs["Alpha"], 1: under, 2: canvas.outputs[0]})
    preview = add("TexImage", 2, -200, image=material[PREVIEW], label="Preview")
    tree.links.new(preview.outputs[0], shaders[-1].inputs["Base Color"])
    tree.links.new(mix.outputs[0], shaders[0].inputs["Base Color"])
    if layers.normal_map:
        relief = add("NormalMap", 1, 0, {"Color": add("TexImage", 3, 0, image=layers.normal_map).outputs[0]})
        for shader in shaders:
            tree.links.new(relief.outputs[0], shader.inputs["Normal"])
    # Brushes paint on the last image node that was active, and the solid view shows the last texture of any kind.
    tree.nodes.active = canvas
    tree.nodes.active = add("TexEnvironment", 2, -500, image=material[PREVIEW], label="For the Solid View")


def with_relief(material: Material, normal_map: Any) -> Material:
    """A duplicate of the artist's material that has the normal map too; or that itself, if it has no room for one."""

    def sockets(own: Material) -> list[Any]:
        nodes: Any = own.node_tree.nodes if own.node_tree else ()
        return [node.inputs["Normal"] for node in nodes if node.type == "BSDF_PRINCIPLED"]

    if not sockets(material) or any(socket.is_linked for socket in sockets(material)):
        return material
    duplicate: Material = material.copy()
    duplicate.name = f"{material.name} Relief"
    tree: Any = duplicate.node_tree
    active = tree.nodes.active
    shown = next((node for node in tree.nodes if node.type == "TEX_IMAGE" and node.show_texture), None)
    image, relief = tree.nodes.new("ShaderNodeTexImage"), tree.nodes.new("ShaderNodeNormalMap")
    image.image, image.location, relief.location = normal_map, (-2.5 * _COLUMN, -300), (-_COLUMN, -300)
    tree.links.new(image.outputs[0], relief.inputs["Color"])
    for socket in sockets(duplicate):
        tree.links.new(relief.outputs[0], socket)
    # The solid view would show the normal map as a picture. An empty texture makes it show the plain colour.
    tree.nodes.active = shown or tree.nodes.new("ShaderNodeTexEnvironment")
    tree.nodes.active = active
    return duplicate
