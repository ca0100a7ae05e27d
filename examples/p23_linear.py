"""A piecewise linear block of P23, like the paper's first: a coarse paired mesh with a spike on some faces.

python examples/p23_linear.py out/linear.json
"""

import sys

import numpy as np

from crystfd.core import dirichlet_cell, load_group, make_editable, move_vertices, save

cell = dirichlet_cell(load_group("P23"), "1/4 1/8 1/4")
block = make_editable(cell, vertices=60)
moves = {}
for face, partner in enumerate(cell.partners):
    if face <= partner:
        corners = cell.vertices[list(cell.faces[face])]
        normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
        # Off the middle, where a face that is its own partner has its axis.
        spot = 0.8 * corners.mean(axis=0) + 0.2 * corners[1]
        moves[np.linalg.norm(block.vertices - spot, axis=1).argmin()] = 0.1 * normal / np.linalg.norm(normal)
save(move_vertices(block, moves), sys.argv[1])
