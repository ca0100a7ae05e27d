"""The palette's materials, made once for each file and recognised by a stored colour code."""

from typing import Any

import bpy
import numpy as np

from ...core.addon import Floats, hex_code, palette
from .types import Material, MeshData

COLOUR = "crystfd_colour"
CANVAS, PREVIEW = "crystfd_canvas", "crystfd_preview"
"""The images of a material that shows a block's paint over its colour."""

_OLD_PAINT = "crystfd_paint"

DEFAULT_GREY = (0.8, 0.8, 0.8)
"""Blender's default base colour."""

_ROUGHNESS = 0.45
"""A little glossier than Blender's default, so that a highlight shows a block's curves."""


def ensure_palette_materials(count: int) -> list[Material]:
    return ensure_colour_materials(palette(count))


def ensure_colour_materials(colours: Floats) -> list[Material]:
    """For (n, 3) linear RGB. Those that the file lacks are made."""
    made = {m[COLOUR]: m for m in reversed(bpy.data.materials) if is_palette(m) and not m.get(CANVAS) and not m.library}
    codes = [hex_code(rgb) for rgb in colours]
    for code, rgb in zip(codes, colours.tolist(), strict=True):
        if code not in made:
            made[code] = new_material(f"CrystFD {code}", (*rgb, 1))
            made[code][COLOUR] = code
    return [made[code] for code in codes]


def remove_unused_colours() -> None:
    """With their previews. A canvas stays until the file is closed, since no undo step holds its pixels."""
    unused = [material for material in bpy.data.materials if is_palette(material) and not material.users]
    images = {material.get(PREVIEW) for material in unused}
    bpy.data.batch_remove(unused)
    bpy.data.batch_remove([image for image in images if image and not image.users])


def new_material(name: str, colour: tuple[float, ...], roughness: float = _ROUGHNESS) -> Material:
    material: Material = bpy.data.materials.new(name)
    material.diffuse_color = colour
    material.roughness = roughness
    if material.node_tree is None:  # From Blender 5 on, every material has nodes.
        material.use_nodes = True
    shader = _shader(material)
    shader.inputs["Base Color"].default_value = colour
    shader.inputs["Roughness"].default_value = roughness
    return material


def is_palette(material: Material) -> bool:
    """A duplicate is the artist's own once it has another colour or more nodes."""
    if CANVAS in material:
        return True
    if COLOUR not in material or material.name == f"CrystFD {material[COLOUR]}":
        return COLOUR in material
    shader = _shader(material) if len(material.node_tree.nodes) == 2 else None
    return shader is not None and hex_code(np.array(shader.inputs["Base Color"].default_value[:3])) == material[COLOUR]


def has_own_look(data: MeshData) -> bool:
    """Whether the artist has given the block a first material, which its copies should then show."""
    return bool(data.materials) and data.materials[0] is not None and not is_palette(data.materials[0])


def has_own_images(data: MeshData) -> bool:
    """Whether a material of the artist's on it has an image."""
    trees = [m.node_tree for m in data.materials if m and m.node_tree and not is_palette(m)]
    for tree in trees:
        if any(node.type == "TEX_IMAGE" and node.image for node in tree.nodes):
            return True
        trees += [n.node_tree for n in tree.nodes if n.type == "GROUP" and n.node_tree and n.node_tree not in trees]
    return False


def is_old_paint(material: Material) -> bool:
    """Whether it is the one that version 0.1.0 gave a block with vertex colours, which shows them alone."""
    return material is not None and bool(material.get(_OLD_PAINT))


def new_image_material(image: Any) -> Material:
    material = new_material(image.name, (*DEFAULT_GREY, 1))
    _colour_from(material, "ShaderNodeTexImage").image = image
    return material


def _colour_from(material: Material, kind: str) -> Any:
    tree: Any = material.node_tree
    source = tree.nodes.new(kind)
    source.location = (-300, 300)
    tree.links.new(source.outputs["Color"], _shader(material).inputs["Base Color"])
    return source


def _shader(material: Material) -> Any:
    return next((node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED"), None)
