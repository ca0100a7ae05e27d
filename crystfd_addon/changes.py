"""Change a block so that its stamps and assemblies follow. Everything that can fail comes before the first write."""

import numpy as np

from ..core import Block, Group, cell_block, dirichlet_cell
from ..core.blocks.reshaping import carried, reshaped
from ..core.exact import Vector
from .aliases import MeshData
from .assemblies import assemblies_of, follow_block, read_assembly, remove_assembly
from .blocks import shown_block, stored_block, unedited_block, write_block
from .stamps import release, stamp_objects
from .transfer import to_matrix


def replace_block(data: MeshData, block: Block) -> None:
    """Give the mesh another shape with the same operations."""
    shown = shown_block(data)
    before = [(collection, read_assembly(collection, data)) for collection in assemblies_of(data)]
    write_block(data, block, shown.to_mesh)
    follow_block(data, before, block, shown.to_mesh)
    names = {stamp.name for stamp in block.stamps}
    for name, obj in stamp_objects(data).items():
        if name not in names:
            release(obj)


def reshape(data: MeshData, group: Group | None = None, point: Vector | str | None = None) -> None:
    """Move the block to another lattice or point."""
    shown = unedited_block(data)
    old = shown.block
    block = reshaped(old, group or old.group, (old.cell.point if old.cell else ()) if point is None else point)
    replace_block(data, block)
    objects = stamp_objects(data) if old.stamps else {}
    for stamp in old.stamps:
        if obj := objects.get(stamp.name):
            move = shown.to_mesh @ carried(stamp, old.space, block.space) @ np.linalg.inv(shown.to_mesh)
            obj.matrix_parent_inverse = to_matrix(move) @ obj.matrix_parent_inverse


def change_group(data: MeshData, group: Group) -> None:
    """Start again from the group's default cell. Stamps become ordinary objects; assemblies go."""
    block = cell_block(dirichlet_cell(group))
    for collection in assemblies_of(data):
        remove_assembly(collection, data)
    for obj in stamp_objects(data).values():
        release(obj)
    write_block(data, block)


def has_work(data: MeshData) -> bool:
    """Whether another group would discard something."""
    return not stored_block(data).is_cell or shown_block(data).edited or bool(assemblies_of(data))
