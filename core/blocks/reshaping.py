"""Put a block on another lattice or point, keeping its stamps."""

import numpy as np

from ..arrays import Floats
from ..cells.dirichlet import dirichlet_cell
from ..errors import BlockError
from ..exact import Vector
from ..groups.group import Group
from .block import Block, Stamp, cell_block
from .stamps import restamp


def reshaped(block: Block, group: Group, point: Vector | str) -> Block:
    """The cell of `point` in `group`, which has the block's operations, with the block's stamps carried along."""
    if not restamp(block, ()).is_cell:
        raise BlockError("This block was not made from a cell, so its lattice and point are fixed. Add a new block.")
    stamps = [Stamp(s.mesh.transformed(carried(s, block.space, group)), s.name) for s in block.stamps]
    return restamp(cell_block(dirichlet_cell(group, point)), stamps)


def carried(stamp: Stamp, old: Group, new: Group) -> Floats:
    """The 4x4 matrix that keeps a stamp's shape, its lattice coordinates and its share of the block's volume."""
    if old.gram == new.gram:
        return np.eye(4)
    centre = (stamp.mesh.corners.min(axis=(0, 1)) + stamp.mesh.corners.max(axis=(0, 1))) / 2
    scale = (new.block_volume / old.block_volume) ** (1 / 3)
    matrix = np.diag([scale, scale, scale, 1])
    matrix[:3, 3] = centre @ np.linalg.solve(old.lattice, new.lattice) - scale * centre
    return matrix
