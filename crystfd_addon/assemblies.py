"""Assemblies in the scene: a collection of objects that share the block's mesh, each marked with its element."""

import json

import bpy
import numpy as np

from ..core import Assembly, AssemblyError, Block
from ..core.arrays import Floats
from ..core.assemblies.colours import colour_indices
from ..core.meshes.fitting import agree
from .aliases import Collection, Context, MeshData, Object
from .blocks import Shown, shown_base
from .materials import has_own_look, is_palette, palette_materials
from .store import copy_data, shows
from .transfer import to_matrix, world_matrix

MAX_OBJECTS = 50_000
"""Blender takes seconds over every change to a scene with more."""


def assemblies_of(data: MeshData) -> list[Collection]:
    """The collections that hold copies of a block, oldest first."""
    return [c for c in _all_assemblies() if any(shows(obj, data) for obj in c.objects)]


def _all_assemblies() -> list[Collection]:
    collections: list[Collection] = list(bpy.data.collections)
    return sorted((c for c in collections if c.crystfd.serial), key=lambda c: c.crystfd.serial)


def assembly_in_focus(obj: Object, data: MeshData) -> Collection | None:
    """The block's assembly that the object is a copy in, or else its newest."""
    found = assemblies_of(data)
    own = [collection for collection in found if obj.crystfd.is_copy and obj.name in collection.objects]
    return (own or found or [None])[-1]


def copies_in(collection: Collection, data: MeshData) -> list[Object]:
    """In the assembly's order, one for each element."""
    objects = sorted((obj for obj in collection.objects if shows(obj, data)), key=lambda obj: obj.crystfd.index)
    first = {tuple(obj.crystfd.element): obj for obj in reversed(objects)}
    return [obj for obj in objects if first[tuple(obj.crystfd.element)] == obj]


def read_assembly(collection: Collection, data: MeshData, shown: Shown) -> Assembly:
    """The copies that are still there. Its transform follows them if they were moved together."""
    objects = copies_in(collection, data)
    elements = np.array([obj.crystfd.element[:] for obj in objects])
    transform = np.array(json.loads(collection.crystfd.transform))
    probes = objects[:: max(1, len(objects) // 9)]
    steps = shown.block.space.matrices([obj.crystfd.element[:] for obj in probes])
    places = np.array([world_matrix(obj) for obj in probes]) @ shown.to_mesh
    options = [transform, *(places @ np.linalg.inv(steps))]
    transform = max(options, key=lambda option: sum(map(agree, option @ steps, places)))
    frame = tuple(index for index, obj in enumerate(objects) if obj.crystfd.in_frame)
    return Assembly(shown.block, elements, transform, frame)


def add_assembly(context: Context, block_object: Object, assembly: Assembly, name: str, around: bool) -> Collection:
    """With `around`, the assembly is built about the block, which stands in for its own copy."""
    data = block_object.data
    collection: Collection = bpy.data.collections.new(name)
    collection.crystfd.serial = 1 + max((other.crystfd.serial for other in _all_assemblies()), default=0)
    collection.crystfd.around = around
    identity, frame = assembly.block.space.cosets.identity.row, set(assembly.frame)
    objects = []
    for index, row in enumerate(assembly.elements.tolist()):
        itself = around and tuple(row) == identity and not block_object.crystfd.is_copy
        obj: Object = (
            block_object
            if itself
            else bpy.data.objects.new(f"Copy {collection.crystfd.serial}.{index:04}", copy_data(data))
        )
        settings = obj.crystfd
        settings.is_copy, settings.index, settings.element, settings.in_frame = not itself, index, row, index in frame
        objects.append(obj)
    place_copies(collection, objects, assembly, shown_base(data).to_mesh)
    colour_copies(data, objects, assembly)
    for obj in objects:
        collection.objects.link(obj)
    context.scene.collection.children.link(collection)
    return collection


def place_copies(collection: Collection, objects: list[Object], assembly: Assembly, to_mesh: Floats) -> None:
    collection.crystfd.transform = json.dumps(assembly.transform.tolist())
    for obj, matrix in zip(objects, assembly.placements @ np.linalg.inv(to_mesh), strict=True):
        if obj.crystfd.is_copy:
            obj.matrix_world = to_matrix(matrix)


def colour_copies(data: MeshData, objects: list[Object], assembly: Assembly) -> None:
    """A material on the object, not the mesh, shows in solid view, in renders and in exports. A block with a
    material of its own shows that instead, and materials that the artist put on single copies stay."""
    indices = colour_indices(assembly)
    materials = palette_materials(int(indices.max()) + 1)
    own = next((indices[k] for k, obj in enumerate(objects) if not obj.crystfd.is_copy), 0)
    materials[0], materials[own] = materials[own], materials[0]  # The block itself has the first colour.
    for mesh in (data, copy_data(data)):
        if not mesh.materials:
            mesh.materials.append(materials[own])
    plain = not has_own_look(data)
    for obj, index in zip(objects, indices.tolist(), strict=True):
        slot = obj.material_slots[0]
        if obj.crystfd.is_copy and (slot.link == "DATA" or not slot.material or is_palette(slot.material)):
            slot.link, obj.color = "OBJECT" if plain else "DATA", materials[index].diffuse_color
            if plain:
                slot.material = materials[index]


def follow_block(data: MeshData, before: list[tuple[Collection, Assembly]], block: Block, to_mesh: Floats) -> None:
    """Bring assemblies, as they were read before a change, up to date with the changed block."""
    for collection, old in before:
        objects, new = copies_in(collection, data), Assembly(block, old.elements, old.transform, old.frame)
        if block.space.gram != old.block.space.gram:
            place_copies(collection, objects, new, to_mesh)
        if not (block.is_cell and old.block.is_cell and np.array_equal(block.neighbours, old.block.neighbours)):
            colour_copies(data, objects, new)


def remove_assembly(collection: Collection, data: MeshData) -> None:
    """Delete the copies. Anything else that the artist put in the collection keeps it alive."""
    own = [obj for obj in collection.objects if shows(obj, data)]
    for obj in own:
        if not obj.crystfd.is_copy and len(obj.users_collection) > 1:
            collection.objects.unlink(obj)
    bpy.data.batch_remove([obj for obj in own if obj.crystfd.is_copy])
    if collection.objects or collection.children:
        collection.crystfd.serial = 0
    else:
        bpy.data.collections.remove(collection)


def require_few(count: int) -> None:
    if count > MAX_OBJECTS:
        raise AssemblyError(
            f"That is {count:,} copies, and Blender handles at most {MAX_OBJECTS:,} as objects. Ask for fewer."
        )
