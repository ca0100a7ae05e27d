"""The Dirichlet cell of a point."""

from collections.abc import Iterable

from ..errors import PointError
from ..groups.group import Group
from ..numbers import quoted
from ..progress import Progress, silent
from .cell import Cell
from .clipping import clip_cell
from .orbit import Orbit
from .points import chunky_cell, read_point, special_position
from .words import cell_by_words

METHODS = ("fast", "words")


def dirichlet_cell(
    group: Group,
    point: str | Iterable[object] | None = None,
    allow_special: bool = False,
    method: str = "fast",
    progress: Progress = silent,
) -> Cell:
    """The exact set of points that are no nearer to any other point of the orbit.

    `point` is in lattice coordinates: fractions, floats or text. Without one the cell is a chunky one. A point in
    special position raises `SpecialPositionError`, unless `allow_special` asks for its Voronoi cell, which is
    `len(cell.stabiliser)` times too large to be a fundamental domain. The method "words" is the paper's Algorithm 1;
    it gives the same cell, and reports on its search in `cell.search`.
    """
    if method not in METHODS:
        raise PointError(f"There is no method {quoted(method)}. Use {' or '.join(METHODS)}.")
    progress("Cutting the cell", 0)
    if point is None:
        cell = chunky_cell(group)
        return cell if method == "fast" else cell_by_words(group, cell.point, progress)
    orbit = Orbit(group, read_point(point, group.dimension))
    if len(orbit.stabiliser) > 1 and not allow_special:
        raise special_position(orbit)
    return clip_cell(orbit) if method == "fast" else cell_by_words(group, orbit.point, progress)
