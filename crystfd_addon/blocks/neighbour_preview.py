"""The ring of neighbours: instances of the block as it is seen, so they follow a stroke while it is drawn.

They never hide it. While it has a ring the block is drawn in front, and the viewport leaves out those in the way.
"""

from typing import Any

import bpy
import numpy as np

from ...core import Block
from ...core.addon import Bools, Floats, neighbour_placements, palette
from ..blender.datablocks import is_local
from ..blender.materials import has_own_look
from ..blender.mesh_io import read_attribute, write_attribute
from ..blender.types import Context, MeshData, Object
from ..state import state
from .modifiers import CLEAR_VIEW, LEFT_OUT, PLACE, RING, set_modifier
from .paint import materials_for

_COLOUR = 3
"""The neighbours' place in the palette. The block has the first."""

_WAS_IN_FRONT = "crystfd_was_in_front"
"""On a block's object while it has a ring: the artist's own setting."""


def rings_of(data: MeshData) -> list[Object]:
    objects: list[Object] = list(bpy.data.objects)
    return [obj for obj in objects if obj.parent and obj.crystfd.is_ring and obj.parent.data == data]


def add_ring(context: Context, block_object: Object, block: Block, to_mesh: Floats) -> None:
    ring: Object = bpy.data.objects.new("Neighbours", bpy.data.meshes.new("Neighbours"))
    ring.parent = block_object
    ring.crystfd.is_ring = True
    context.collection.objects.link(ring)
    place_ring(ring, block, to_mesh)
    state.caches.rings = None


def place_ring(ring: Object, block: Block, to_mesh: Floats) -> None:
    data = ring.parent.data
    places = neighbour_placements(block, data.crystfd.spread)
    hidden = left_out(ring) if len(ring.data.vertices) == len(places) else np.zeros(len(places), bool)
    ring.data.clear_geometry()
    ring.data.vertices.add(len(places))
    matrices = to_mesh @ places @ np.linalg.inv(to_mesh)
    write_attribute(ring.data, PLACE, "FLOAT4X4", "POINT", matrices.transpose(0, 2, 1))  # Blender stores columns.
    leave_out(ring, hidden)
    set_modifier(
        ring,
        RING,
        Block=ring.parent,
        Material=materials_for(data, palette(_COLOUR + 1)[_COLOUR:])[0],
        Tint=not has_own_look(data),
    )
    set_modifier(ring, CLEAR_VIEW)
    if _WAS_IN_FRONT not in ring.parent:
        ring.parent[_WAS_IN_FRONT] = ring.parent.show_in_front
        ring.parent.show_in_front = True


def places_of(ring: Object) -> Floats:
    """(neighbours, 4, 4), in the ring's space."""
    return read_attribute(ring.data, PLACE).reshape(-1, 4, 4).transpose(0, 2, 1).astype(float)


def can_leave_out(ring: Object) -> bool:
    data = ring.data
    return is_local(data) and not data.is_editmode and PLACE in data.attributes and LEFT_OUT in data.attributes


def left_out(ring: Object) -> Bools:
    """(neighbours,): those that the viewport does not show."""
    if LEFT_OUT not in ring.data.attributes:
        return np.zeros(len(ring.data.vertices), bool)
    return read_attribute(ring.data, LEFT_OUT).ravel()


def leave_out(ring: Object, hidden: Bools) -> None:
    """Those in a (neighbours,) mask, from the viewport alone."""
    write_attribute(ring.data, LEFT_OUT, "BOOLEAN", "POINT", hidden)
    ring.data.update()


def rings_and_forsaken_blocks() -> tuple[list[Object], list[Object]]:
    """All rings, and the objects still drawn in front of one that the artist has deleted. It is quick to ask again."""
    objects: Any = bpy.data.objects
    known = state.caches.rings
    if known is None or known[0] != len(objects) or not all(name in objects for name in known[1]):
        names = [obj.name for obj in objects if not obj.library and (obj.crystfd.is_ring or _WAS_IN_FRONT in obj)]
        known = state.caches.rings = len(objects), names
    found = [objects[name] for name in known[1]]
    rings = [obj for obj in found if obj.crystfd.is_ring and obj.parent]
    parents = {ring.parent for ring in rings}
    return rings, [obj for obj in found if _WAS_IN_FRONT in obj and obj not in parents]


def restore_depth(obj: Object) -> None:
    """Give a block's object its own In Front setting back."""
    if _WAS_IN_FRONT in obj:
        obj.show_in_front = bool(obj.pop(_WAS_IN_FRONT))


def remove_rings(data: MeshData) -> None:
    rings = rings_of(data)
    for ring in rings:
        restore_depth(ring.parent)
    bpy.data.batch_remove([*rings, *{ring.data for ring in rings}])
