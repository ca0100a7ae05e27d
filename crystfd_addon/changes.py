"""Change a block so that its stamps, point and assemblies follow. All that can fail comes before the first write."""

import numpy as np

from ..core import Block, BlockError, Cell, Group, SpecialPositionError, cell_block, dirichlet_cell
from ..core.blocks.reshaping import carried, reshaped
from ..core.exact import Vector
from .aliases import MeshData, Object
from .assemblies import assemblies_of, follow_block, read_assembly, remove_assembly
from .blocks import rename_block, shown_block, stored_block, unedited_block, write_block
from .points import dragged_point, place_handle, point_handles
from .stamps import release, stamp_objects
from .transfer import to_matrix


def cell_of(block: Block) -> Cell:
    if block.cell is None:
        raise BlockError(
            "This block was not made from a cell, so it has no point or lattice to change. Add a new block."
        )
    return block.cell


def replace_block(data: MeshData, block: Block) -> None:
    """Give the mesh another shape with the same operations."""
    shown, collections = shown_block(data), assemblies_of(data)
    if collections and block.stabiliser != stored_block(data).stabiliser:
        raise BlockError("On and off a special position a block has different copies. Remove its assembly first.")
    before = [(collection, read_assembly(collection, data)) for collection in collections]
    dropped = {stamp.name for stamp in stored_block(data).stamps} - {stamp.name for stamp in block.stamps}
    write_block(data, block, shown.to_mesh)
    follow_block(data, before, block, shown.to_mesh)
    for name, obj in stamp_objects(data).items() if dropped else ():
        if name in dropped:
            release(obj)


def reshape(
    data: MeshData,
    group: Group | None = None,
    point: Vector | str | None = None,
    thickness: float | None = None,
    dragged: bool = False,
) -> None:
    """Move the block to another lattice, point or thickness."""
    shown = unedited_block(data)
    old = shown.block
    chosen = cell_of(old).point if point is None else point or None  # An emptied field asks for a chunky cell.
    cell = dirichlet_cell(group or old.group, chosen, data.crystfd.allow_special)
    block = reshaped(old, cell_block(cell, old.thickness if thickness is None else thickness))
    replace_block(data, block)
    objects = stamp_objects(data) if old.stamps and not dragged else {}
    for stamp in old.stamps:
        if obj := objects.get(stamp.name):
            move = shown.to_mesh @ carried(stamp, old, block) @ np.linalg.inv(shown.to_mesh)
            obj.matrix_parent_inverse = to_matrix(move) @ obj.matrix_parent_inverse
    if not dragged:
        _place_handles(data)


def drag_point(data: MeshData, handle: Object) -> None:
    shown = unedited_block(data)
    point = dragged_point(handle, shown)
    if point != cell_of(shown.block).point:
        try:
            reshape(data, point=point, dragged=True)
        except SpecialPositionError as error:
            raise BlockError(f"The point is on {error.fixers}. The block waits until it moves on.") from None
    elif data.crystfd.note:
        data.crystfd.note = ""


def change_group(data: MeshData, group: Group) -> None:
    """Start again from the group's default cell. Stamps become ordinary objects; assemblies go."""
    if group.dimension > 3:
        raise BlockError("A block cannot change to a group of more than three dimensions. Add a new one.")
    block = cell_block(dirichlet_cell(group))
    rename_block(data, block)
    for collection in assemblies_of(data):
        remove_assembly(collection, data)
    for obj in stamp_objects(data).values():
        release(obj)
    write_block(data, block)
    data.crystfd.note = " ".join(group.notes)
    _place_handles(data)


def _place_handles(data: MeshData) -> None:
    for handle in point_handles(data):
        shown = shown_block(data)
        place_handle(handle, shown, cell_of(shown.block))


def has_work(data: MeshData) -> bool:
    """Whether another group would discard something."""
    return (
        not stored_block(data).is_cell
        or not len(data.polygons)
        or shown_block(data).edited
        or bool(assemblies_of(data))
    )
