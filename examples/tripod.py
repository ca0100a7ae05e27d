"""An interlocked tripod of P23 blocks, held only by the copies on the ground.

python examples/tripod.py examples/tripod.json
"""

import sys
from dataclasses import replace

import numpy as np

from crystfd.core import assemble, dirichlet_cell, interlock, load_group, lock, save, sliding_order

LEG_RADIUS, HEIGHT = 0.52, 1.8

# The three-fold axis stands upright, and a leg runs down each of the cube's three axes from the origin.
upright = np.eye(4)
upright[:3, :3] = np.array([(1, -1, 0), (1, 1, -2), (1, 1, 1)]) / np.sqrt([[2], [6], [3]])
copies = assemble(dirichlet_cell(load_group("P23"), "1/4 1/8 1/4"), ball=11)
centres = copies.centres
nearest_on_legs = np.minimum(centres, 0)[:, None] * np.eye(3)
in_a_leg = np.linalg.norm(centres[:, None] - nearest_on_legs, axis=2).min(axis=1) < LEG_RADIUS
tripod = replace(copies.only(in_a_leg & (centres @ upright[2, :3] > -HEIGHT)), transform=upright)
print("With the plain cell:", interlock(tripod, "ground"))

tripod = lock(tripod, "ground")
upright[2, 3] = -min((tripod.block.vertices @ row[:3]).min() + row[3] for row in tripod.placements[:, 2])
tripod = replace(tripod, transform=upright)
print(f"With {len(tripod.block.stamps)} dovetails:", interlock(tripod))
print(sliding_order(tripod) or "No order was found in which it slides together.")
save(tripod, sys.argv[1])
