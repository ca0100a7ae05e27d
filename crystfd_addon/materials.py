"""The palette's materials, made once for each file and recognised by a stored number."""

import bpy

from ..core.assemblies.colours import palette
from .aliases import Material

_KEY = "crystfd_colour"


def palette_materials(count: int) -> list[Material]:
    made = {material.get(_KEY): material for material in bpy.data.materials if not material.library}
    return [made.get(index) or _new_material(index, (*rgb, 1)) for index, rgb in enumerate(palette(count).tolist())]


def _new_material(index: int, colour: tuple[float, ...]) -> Material:
    material: Material = bpy.data.materials.new(f"CrystFD Colour {index + 1}")
    material[_KEY] = index
    material.diffuse_color = colour
    material.roughness = 0.45
    if material.node_tree is None:  # From Blender 5 on, every material has nodes.
        material.use_nodes = True
    shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    shader.inputs["Base Color"].default_value = colour
    shader.inputs["Roughness"].default_value = material.roughness
    return material


def is_palette(material: Material) -> bool:
    return _KEY in material
