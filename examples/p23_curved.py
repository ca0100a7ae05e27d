"""A curved block of P23, like the paper's second.

python examples/p23_curved.py out/curved.json
"""

import sys

from crystfd.core import dirichlet_cell, load_group, make_editable, save, waves

cell = dirichlet_cell(load_group("P23"), "1/4 1/8 1/4")
save(waves(make_editable(cell, vertices=8000), amount=0.28, seed=2), sys.argv[1])
