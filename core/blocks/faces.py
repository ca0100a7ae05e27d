"""Which of the cell's faces each part of a block's surface still lies in."""

import numpy as np

from ..arrays import Ints, dots, lengths, transformed
from ..tolerances import FIT
from .block import Block


def cell_faces(block: Block) -> Ints:
    """For each of `block.polygons`, the index of the cell's face in whose plane it lies, or -1."""
    cell = block.cell
    if cell and block.is_cell:
        return np.arange(len(cell.faces))
    result = np.full(len(block.faces), -1)
    if cell:
        point = np.array(cell.point, float) @ cell.group.lattice
        offsets = transformed(cell.group.matrices([g.row for g in cell.pairings]), point[None])[:, 0] - point
        for face, offset in enumerate(offsets):
            heights = dots(block.vertices - point - offset / 2, offset) / lengths(offset)
            result[(abs(heights) <= FIT * cell.volume ** (1 / 3))[block.faces].all(axis=1)] = face
    return result
