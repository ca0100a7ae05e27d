"""The Dirichlet cell of a point."""

from collections.abc import Iterable

from ..groups.group import Group
from .cell import Cell
from .clipping import clip_cell
from .orbit import Orbit
from .points import chunky_cell, read_point, special_position


def dirichlet_cell(group: Group, point: str | Iterable[object] | None = None, allow_special: bool = False) -> Cell:
    """The exact set of points that are no nearer to any other point of the orbit.

    `point` is in lattice coordinates: fractions, floats or text. Without one the cell is a chunky one. A point in
    special position raises `SpecialPositionError`, unless `allow_special` asks for its Voronoi cell, which is
    `len(cell.stabiliser)` times too large to be a fundamental domain.
    """
    if point is None:
        return chunky_cell(group)
    orbit = Orbit(group, read_point(point, group.dimension))
    if len(orbit.stabiliser) > 1 and not allow_special:
        raise special_position(orbit)
    return clip_cell(orbit)
