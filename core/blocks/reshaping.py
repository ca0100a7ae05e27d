"""Put a block on another lattice, point or thickness, keeping its stamps."""

import numpy as np

from ..arrays import Floats
from ..errors import BlockError
from .block import Block, Stamp
from .stamps import restamp


def reshaped(block: Block, plain: Block) -> Block:
    """`plain`, another cell under the block's operations, with the block's stamps carried along."""
    if not restamp(block, ()).is_cell:
        raise BlockError("This block was not made from a cell, so its lattice and point are fixed. Add a new block.")
    return restamp(plain, [Stamp(s.mesh.transformed(carried(s, block, plain)), s.name) for s in block.stamps])


def carried(stamp: Stamp, old: Block, new: Block) -> Floats:
    """The 4x4 matrix that keeps a stamp's shape, its lattice coordinates and its size against the block's."""
    if old.space.gram == new.space.gram:
        return np.eye(4)
    centre = (stamp.mesh.corners.min(axis=(0, 1)) + stamp.mesh.corners.max(axis=(0, 1))) / 2
    scale = (new.group.block_volume / old.group.block_volume) ** (1 / old.group.dimension)
    matrix = np.diag([scale, scale, scale, 1])
    matrix[:3, 3] = centre @ np.linalg.solve(old.space.lattice, new.space.lattice) - scale * centre
    return matrix
