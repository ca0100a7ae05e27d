"""Make the scene show what an assembly's root stores."""

import bpy
import numpy as np

from ...core import Assembly, AssemblyError, Block, CrystFDError
from ...core.addon import Floats, Placements, close_in_float32, identity_mask
from ..blender.datablocks import is_local
from ..blender.materials import ensure_colour_materials, ensure_palette_materials, has_own_look, remove_unused_colours
from ..blender.mesh_io import to_matrix, world_matrix
from ..blender.types import Collection, Context, MeshData, Object
from ..blocks.neighbour_preview import rings_of
from ..blocks.paint import is_painted, materials_for
from ..blocks.read import mesh_space
from ..blocks.storage import block_objects, copy_data, stored_block
from ..blocks.write import dress_object
from . import appearance
from .ink import remove_ink, show_ink
from .instances import remove_instances, show_instances
from .interlock_result import current_result
from .linked import remove_linked, show_linked
from .mirrors import update_mirror
from .modified import shared_mesh
from .props import AUTO_OBJECTS, MAX_OBJECTS
from .storage import (
    Spaces,
    all_roots,
    current_assembly,
    digest,
    packed,
    roots_of,
    spaces_of,
    steady_block,
    store_spaces,
    to_world,
    unpacked,
)

_IN_PLACE_STEPS = 64
"""Steps of float32 by which two objects' matrices may differ while they stand in one place."""

_MATRIX_DECIMALS = 6
"""A matrix that is fitted to float32 vertices is rounded to these, so that noise does not count as a change."""

_LEFT_OUT = "crystfd_left_out"

_STORED = ("chosen", "tints", "added", "removed", "cosets", "handedness", "frame")
_LOOKS = ("method", "hide_inner", "colour", "palette", "use_material", "cut_from", "build_from", "highlight")


def add_root(context: Context, block_object: Object, name: str, transform: Floats, middle: Floats) -> Object:
    """An assembly with no copies yet, in a collection of its own.

    The (4, 4) `transform` is as in `Spaces`, and the root stands at the (3,) `middle`.
    """
    collection: Collection = bpy.data.collections.new(name)
    root: Object = bpy.data.objects.new(name, None)
    root.crystfd.serial = 1 + max((other.crystfd.serial for other in all_roots()), default=0)
    root.crystfd.assembly.data = block_object.data
    root.crystfd.assembly.source = None if block_object.crystfd.is_copy else block_object
    if stored_block(block_object.data).thickness:
        root.crystfd.assembly.colour = "PERFECT"
    else:
        root.crystfd.assembly.ink_width *= 2  # Between solids the line lies half buried in a crease.
    rest = np.eye(4)
    rest[:3, 3] = np.float32(middle)
    root.matrix_world = to_matrix(rest)
    root.empty_display_size = stored_block(block_object.data).size * abs(np.linalg.det(transform)) ** (1 / 3)
    store_spaces(root, Spaces(transform, rest, rest, np.eye(4)))
    appearance.add_pose(root)
    collection.objects.link(root)
    context.scene.collection.children.link(collection)
    for area in context.screen.areas if context.screen else ():
        if area.type == "VIEW_3D":  # A dashed line from every copy to the root would hide the assembly.
            area.spaces.active.overlay.show_relationship_lines = False
    return root


def remove_assembly(root: Object) -> None:
    """Anything else that the artist put in its collection keeps that alive."""
    settings = root.crystfd.assembly
    collections = list(root.users_collection)
    data = settings.data
    source = settings.source
    remove_linked(root)
    remove_instances(root)
    remove_ink(root)
    for child in root.children:
        place = child.matrix_world.copy()
        child.parent = None
        child.matrix_world = place
    bpy.data.objects.remove(root)
    emptied = [c for c in collections if not c.objects and not c.children and not c.is_embedded_data]
    unused = [source] if source and not source.users else []
    bpy.data.batch_remove(emptied + unused)
    show_block(data)
    remove_unused_colours()


def ensure_source(root: Object) -> Object:
    """Instances are made of an object, so one is kept for them if the artist deletes the block's."""
    settings = root.crystfd.assembly
    if settings.source is None or settings.source.data != settings.data:
        objects = block_objects(settings.data)
        settings.source = objects[0] if objects else bpy.data.objects.new(settings.data.name, settings.data)
        dress_object(settings.source)
    return settings.source


def _is_in_place(root: Object, to_mesh: Floats) -> bool:
    """Whether the block stands where its own copy would."""
    source = root.crystfd.assembly.source
    own = to_world(root) @ spaces_of(root).transform
    return bool(source.users_collection) and close_in_float32(
        world_matrix(source) @ to_mesh, own, steps=_IN_PLACE_STEPS
    )


def show(root: Object) -> None:
    """Nothing is written if nothing has changed. Looks that cannot be shown leave the copies alone, with a note.

    Copies that the artist has deleted come back, unless `record_edits` has seen that.
    """
    settings = root.crystfd.assembly
    appearance.add_pose(root)
    ensure_source(root)
    data = settings.data
    to_mesh = mesh_space(settings.data)
    in_place = _is_in_place(root, to_mesh)
    used = appearance.in_use(root)
    shown_for = digest(
        [getattr(settings, name) for name in (*_STORED, *_LOOKS)],
        [data.crystfd.digest, data.crystfd.stamps, copy_data(data) == data, has_own_look(data), len(data.materials)],
        [spaces_of(root).transform.tolist(), to_mesh.round(_MATRIX_DECIMALS).tolist(), in_place, settings.source.name],
        [bool(used), settings.hide_inner and bool(set(used) - {"gap"})],
        current_result(root) and settings.found + settings.found_kind,
    )
    if shown_for != settings.shown_for:
        try:
            assembly = current_assembly(root, steady_block(data), spaces_of(root).transform)
            _show(root, assembly, to_mesh, in_place, bool(used))
            settings.look_note = ""
        except CrystFDError as error:
            settings.look_note = str(error)
        settings.shown_for = shown_for
        show_block(data)
        remove_unused_colours()
    show_ink(root)


def propagate_block(data: MeshData) -> None:
    """Show a block's new shape in its assemblies, with the same elements. Choosing them afresh waits for the tick."""
    in_object_mode = bpy.context.mode == "OBJECT"
    for root in roots_of(data):
        if is_local(root) and in_object_mode:
            show(root)
        elif is_local(root):
            show_ink(root)
        if is_local(root) and root.crystfd.assembly.mirror:
            update_mirror(root, thorough=in_object_mode)
    show_block(data)


def require_few(method: str, count: int) -> None:
    if method == "OBJECTS" and count > MAX_OBJECTS:
        raise AssemblyError(
            f"That is {count:,} copies, and Blender handles at most {MAX_OBJECTS:,} as objects. Show them as instances."
        )


def _show(root: Object, assembly: Assembly | None, to_mesh: Floats, in_place: bool, posed: bool) -> None:
    settings = root.crystfd.assembly
    data = root.crystfd.assembly.data
    if assembly is None:
        remove_linked(root)
        remove_instances(root)
        settings.shown = ""
        settings.drawn = 0
        settings.total = 0
        settings.covers_block = False
        settings.stands_in = False
        return
    drawn = appearance.visible(root, assembly)
    require_few(settings.method, int(drawn.sum()))
    looks = appearance.looks_of(root, assembly)
    own_look = has_own_look(data)
    keeps_material = own_look and settings.use_material and not settings.highlight
    materials = None
    if not keeps_material:  # Paint would hide the colours of a frame.
        materials = ensure_colour_materials(looks.shades) if settings.highlight else materials_for(data, looks.shades)
    own = identity_mask(assembly) if in_place else np.zeros(len(assembly), bool)
    # The block stands in for its own copy, so that it can be sculpted there, unless that copy must look different.
    stands_in = (
        bool(own.any()) and not posed and not (own_look and materials) and not (settings.highlight and is_painted(data))
    )
    first = materials[looks.indices[own.argmax()]] if stands_in and materials else None
    for mesh in (data, copy_data(data), shared_mesh(root)):
        if not mesh.materials:
            mesh.materials.append(ensure_palette_materials(1)[0])
        if first and mesh.materials[0] != first:
            mesh.materials[0] = first
    if stands_in:
        drawn = drawn & ~own
        for name, values in looks.attributes.items():
            settings.source[name] = values[own.argmax()].tolist()
        settings.source.color = (*settings.source["crystfd_colour"], 1)

    placements = Placements(assembly, to_mesh, np.s_[:] if drawn.all() else np.flatnonzero(drawn))
    poser = appearance.poser_of(root, assembly)
    if settings.method == "OBJECTS" or (settings.method == "AUTO" and len(assembly) <= AUTO_OBJECTS):
        remove_instances(root)
        show_linked(root, placements, poser, looks, materials, posed)
    else:
        remove_linked(root)
        show_instances(root, placements, poser, looks, materials)
    unedited = np.array_equal(placements.rows, unpacked(settings.chosen))
    settings.shown = settings.chosen if unedited else packed(placements.rows)
    settings.drawn = len(placements.rows)
    settings.total = len(assembly)
    settings.stands_in = stands_in
    settings.covers_block = bool(own.any()) and not stands_in


def show_block(data: MeshData) -> None:
    """A block that one of its copies covers is drawn as a wire, except while it is worked on, and is not rendered."""
    covered = {root.crystfd.assembly.source for root in roots_of(data) if root.crystfd.assembly.covers_block}
    for obj in block_objects(data):
        if is_local(obj) and _LEFT_OUT in obj and not is_spare(obj):  # Or its assembly would render with a hole.
            leave_out_of_renders(obj, False)
            obj.hide_render = obj in covered
        if is_local(obj) and (obj in covered or obj.crystfd.is_covered):
            display = "WIRE" if obj in covered and obj.mode == "OBJECT" else "TEXTURED"
            if (obj.display_type, obj.crystfd.is_covered) != (display, obj in covered):
                obj.display_type = display
                obj.hide_render = obj in covered
                obj.crystfd.is_covered = obj in covered


def is_spare(obj: Object) -> bool:
    """Whether a block's object stands apart from all its assemblies."""
    own = (root.crystfd.assembly for root in roots_of(obj.data) if root.crystfd.assembly.source == obj)
    return not any(settings.stands_in or settings.covers_block for settings in own)


def leave_out_of_renders(obj: Object, is_left_out: bool) -> None:
    """A spare block and its ring of neighbours, until it is put back among its copies."""
    for one in (obj, *(ring for ring in rings_of(obj.data) if ring.parent == obj and is_local(ring))):
        one.hide_render = is_left_out
    if is_left_out:
        obj[_LEFT_OUT] = True
    else:
        obj.pop(_LEFT_OUT, None)


def read_assembly(root: Object, block: Block) -> Assembly | None:
    """With this block, in the world's space."""
    return current_assembly(root, block, to_world(root) @ spaces_of(root).transform)
