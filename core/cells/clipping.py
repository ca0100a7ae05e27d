"""Cut a cell out of its orbit's bisectors, nearest first, until the paper's volume rule says stop."""

from fractions import Fraction

import numpy as np

from ..arrays import Floats, Ints, dots
from .cell import Cell, finish_cell
from .orbit import Orbit
from .polytope import Polytope

_BATCH = 10
"""Cuts between two passes of the float filter."""

_NOISE = 1e-11
"""The share of the polytope's size under which floats cannot tell a cut from a miss."""

_TABLE = 4_000_000
"""Entries of the filter's table of vertices against bisectors."""


def target_volume(orbit: Orbit) -> Fraction:
    """The cell's volume in units of the lattice's: 1 / |P| in general position."""
    return Fraction(len(orbit.stabiliser), len(orbit.group.cosets.point_group))


def clip_cell(orbit: Orbit) -> Cell:
    """Floats only choose which bisectors to try. Every cut is exact, and so is the volume that proves the result."""
    polytope, used = Polytope(orbit.basis.gram), orbit.translation_rows()
    rows, positions = orbit.candidates()
    used += cut_by(polytope, orbit, rows, positions, thorough=False)
    if polytope.volume() != target_volume(orbit):  # Some cut is too shallow for floats to see.
        used += [row for row in rows.tolist() if polytope.clip(orbit.bisector(row))]
        if polytope.volume() != target_volume(orbit):
            raise AssertionError("The volume rule failed with every possible neighbour tried.")
    return finish_cell(orbit, polytope, used)


def cut_by(polytope: Polytope, orbit: Orbit, rows: Ints, positions: Floats, thorough: bool) -> list[list[int]]:
    """Cut by orbit points, nearest first, and return those that cut. `thorough` also tries the near misses."""
    squares = dots(positions, positions)
    pending = np.argsort(squares, kind="stable")
    used = []
    while len(pending):
        batch, pending = pending[:_BATCH], pending[_BATCH:]
        used += [row for row in rows[batch].tolist() if polytope.clip(orbit.bisector(row))]
        vertices = orbit.positions(polytope.vertices)
        radius = np.sqrt(dots(vertices, vertices).max())
        pending = pending[squares[pending] < 4.001 * radius**2]
        tested, later = pending[: _TABLE // len(vertices)], pending[_TABLE // len(vertices) :]
        depth = (vertices @ positions[tested].T).max(axis=0) - squares[tested] / 2
        least = (-_NOISE if thorough else _NOISE) * radius * np.sqrt(squares[tested])
        pending = np.concatenate([tested[depth >= least], later])
    return used
