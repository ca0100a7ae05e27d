"""Cut a cell out of its orbit's bisectors, nearest first, until the paper's volume rule says stop."""

from fractions import Fraction

import numpy as np

from ..arrays import dots
from .cell import Cell, finish_cell
from .orbit import Orbit
from .polytope import Polytope

_BATCH = 10
"""Cuts between two passes of the float filter."""

_CLEAR_CUT = 1e-11
"""The float filter passes a bisector that cuts deeper than this share of the polytope's size."""


def target_volume(orbit: Orbit) -> Fraction:
    """The cell's volume in units of the lattice's: 1 / |P| in general position."""
    return Fraction(len(orbit.stabiliser), len(orbit.group.cosets.point_group))


def clip_cell(orbit: Orbit) -> Cell:
    """Floats only choose which bisectors to try. Every cut is exact, and so is the volume that proves the result."""
    polytope = Polytope(orbit.basis.gram)
    used = orbit.translation_rows()
    rows, positions = orbit.candidates()
    squares = dots(positions, positions)
    pending = np.arange(len(rows))
    while len(pending):
        batch, pending = pending[:_BATCH], pending[_BATCH:]
        used += [row for row in rows[batch].tolist() if polytope.clip(orbit.bisector(row))]
        vertices = orbit.positions(polytope.vertices)
        radius = np.sqrt(dots(vertices, vertices).max())
        pending = pending[squares[pending] < 4 * radius**2]
        depth = (vertices @ positions[pending].T).max(axis=0) - squares[pending] / 2
        pending = pending[depth > _CLEAR_CUT * radius * np.sqrt(squares[pending])]
    target = target_volume(orbit)
    if polytope.volume() != target:  # Some cut is too shallow for floats to see.
        used += [row for row in rows.tolist() if polytope.clip(orbit.bisector(row))]
        if polytope.volume() != target:
            raise AssertionError("The volume rule failed with every possible neighbour tried.")
    return finish_cell(orbit, polytope, {plane: orbit.element(used[plane]) for plane in polytope.facets()})
