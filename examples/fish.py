"""A fish that fills the plane under p1. Three of its six edges are drawn; the group draws the others.

python examples/fish.py out/fish.json
"""

import sys

import numpy as np

from crystfd.core import Block, dirichlet_cell, load_group, outline_block, save


def curve(*controls: tuple[float, float]) -> list[np.ndarray]:
    """A cubic Bezier curve, without its start."""
    t = np.linspace(0, 1, 13)[1:, None]
    return list(np.c_[(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3] @ controls)


cell = dirichlet_cell(load_group("p1", lattice=[(1, 0), (0.5, 0.75)]), (0, 0))
edge = {element.shift: face for face, element in enumerate(cell.pairings)}
# Down the back to the root of the tail, and out to the tail's tip. Its partner is the cheek and the fin behind it.
back = curve((0, 0.542), (-0.08, 0.36), (-0.1, 0.12), (-0.23, 0.1))
back += curve((-0.23, 0.1), (-0.32, 0.1), (-0.38, 0.22), (-0.45, 0.37))
back += curve((-0.45, 0.37), (-0.47, 0.32), (-0.49, 0.26), (-0.5, 0.208))[:-1]
belly = [(x, -y) for x, y in reversed(back)]
# The nose, whose partner is the fork of the tail.
nose = curve((0.5, -0.208), (0.53, -0.13), (0.57, -0.09), (0.58, 0))
nose += curve((0.58, 0), (0.57, 0.09), (0.53, 0.13), (0.5, 0.208))[:-1]
stout = outline_block(cell, {edge[-1, 1]: back, edge[0, -1]: belly, edge[1, 0]: nose}, thickness=0.08)
# A block stretched with its lattice is still a block.
stretch = np.diag([1.7, 0.65, 1, 1])
group = cell.group.with_lattice(cell.group.lattice @ stretch[:2, :2])
save(Block(group, stout.mesh.transformed(stretch)), sys.argv[1])
