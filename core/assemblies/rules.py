"""Choose copies by a rule."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ..arrays import Ints, find_rows, integer_box, lengths, unique_rows
from ..blocks.block import Block, as_block, require_tiling
from ..cells.cell import Cell
from ..errors import AssemblyError
from ..exact import IntMatrix
from ..groups.cosets import Element
from ..groups.nearby import coset_representatives, distinct_copies
from ..numbers import quoted
from ..progress import Progress, silent
from ..tolerances import MAX_COPIES
from .assembly import Assembly, centres, require_within_limit, whole_number
from .balls_and_layers import ball_elements, layer_elements
from .parse_elements import parse_elements

_LAYER_THICKNESS = 1
"""By default, in block sizes: one course of copies."""

_LAYER_WIDTH = 8
"""By default, in block sizes: wide enough that most copies are not on the rim."""

_CELL_NUDGE = 1e-6
"""In lattice cells. Symmetric centres often lie on a cell's border, and rounding must not choose their side."""

_COPIES_TO_EXTRAPOLATE = 20_000
"""From this many copies on, the shells follow their power law well enough to predict the total."""

_EXTRAPOLATION_ERROR = 2000
"""Over the count so far, it bounds that prediction's relative error: four times the most seen in 19 groups."""

_DISTANCE_DECIMALS = 6
"""Distances that agree this far are a tie, which the order of the copies decides and not rounding."""


def assemble(
    block: Block | Cell,
    *,
    cells: Sequence[int] | None = None,
    shells: int | None = None,
    ball: float | None = None,
    layer: Sequence[int] | None = None,
    elements: str | None = None,
    translation_cell: bool = False,
    thickness: float | None = None,
    width: float | None = None,
    limit: int = MAX_COPIES,
    progress: Progress = silent,
) -> Assembly:
    """Copies of a block, by exactly one rule. Lengths are in block sizes, the side of a cube of the block's volume.

    `cells=(nx, ny, nz)`: those whose centres lie in a box of lattice cells, which starts at the block's own.
    `shells=n`: the block, and all that can be reached in n steps from neighbour to neighbour.
    `ball=r`: those whose centres are within r of the block's.
    `layer=(h, k, l)`: those whose centres lie in a square plate along that lattice plane, `thickness` (1) by `width`
    (8), with the block's centre in its middle.
    `elements="x,y,z; -x,-y,z+1; r1*t2^-1"`: those under the given triplets or words in `Group.generators`.
    `translation_cell=True`: one for each rotation, in one compact piece that fills space by translations alone.
    More than `limit` copies are refused.
    """
    block = as_block(block)
    limit = min(limit, MAX_COPIES)
    rule_count = sum(rule is not None for rule in (cells, shells, ball, layer, elements)) + bool(translation_cell)
    if rule_count != 1:
        raise AssemblyError("Give exactly one rule: cells, shells, ball, layer, elements or translation_cell.")
    if layer is None and (thickness, width) != (None, None):
        raise AssemblyError("A thickness and a width are for a layer. Give its plane, or leave them out.")
    require_tiling(block, progress)
    if cells is not None:
        rows = _box(block, cells, limit)
    elif shells is not None:
        rows = _shells(block, whole_number(shells, "The number of shells", 0), limit, progress)
    elif ball is not None:
        rows = ball_elements(block, ball, limit, progress)
    elif layer is not None:
        thickness = _LAYER_THICKNESS if thickness is None else thickness
        width = _LAYER_WIDTH if width is None else width
        rows = layer_elements(block, layer, thickness, width, limit, progress)
    elif translation_cell:
        rows = _translation_cell(block)
    else:
        rows = distinct_copies(block.space, block.stabiliser, parse_elements(block.group, str(elements)))
    require_within_limit(len(rows), limit)
    return Assembly(block, rows)


def _box(block: Block, cells: Sequence[int], limit: int) -> Ints:
    """The (n, 4) elements of a supercell."""
    plane = block.group.dimension == 2
    if np.shape(cells) != (3,) and not (plane and np.shape(cells) == (2,)):
        raise AssemblyError(f"A box is three counts of lattice cells, such as 2 2 2, not {quoted(cells)}.")
    counts = [whole_number(count, "A count of lattice cells", 1) for count in [*cells, 1][:3]]
    if plane and counts[2] != 1:
        raise AssemblyError(f"A plane group has one layer. Ask for {counts[0]} {counts[1]} 1 lattice cells.")
    rows = block.coset_copies
    require_within_limit(math.prod(counts) * len(rows), limit)
    fractional = np.r_[[block.mesh.centre], centres(block, rows)] @ np.linalg.inv(block.space.lattice)
    home_cells = np.floor(fractional + _CELL_NUDGE).astype(np.int64)
    rows[:, 1:] = home_cells[0] - home_cells[1:]
    return shifted(rows, integer_box(np.zeros(3, np.int64), np.array(counts) - 1))


def shifted(rows: Ints, shifts: Ints) -> Ints:
    """Each of (n, 4) elements followed by each of (m, 3) shifts. Returns (m * n, 4), the elements varying fastest."""
    return (rows + np.pad(shifts, ((0, 0), (1, 0)))[:, None]).reshape(-1, 4)


def _shells(block: Block, count: int, limit: int, progress: Progress) -> Ints:
    """The (n, 4) elements within `count` steps of the block, by breadth-first search."""
    cosets = block.space.cosets
    dimension = block.group.dimension
    steps = [Element.from_row(row) for row in block.neighbours]
    shells = [np.array([cosets.identity.row])]
    totals = [1]
    for shell in range(1, count + 1):
        progress("Adding shells", (shell / count) ** dimension)
        reached = np.concatenate([cosets.products(shells[-1], step) for step in steps])
        known = coset_representatives(block.space, block.stabiliser, np.concatenate(shells[-2:]))
        canonical = coset_representatives(block.space, block.stabiliser, reached)
        distinct = unique_rows(canonical)[0]
        is_new = find_rows(known, canonical[distinct]) < 0
        shells.append(reached[distinct[is_new]])
        totals.append(totals[-1] + len(shells[-1]))
        require_within_limit(totals[-1], limit)
        if totals[-1] >= _COPIES_TO_EXTRAPOLATE:
            expected = _extrapolated(totals, min(count, limit), dimension)
            if expected > limit * (1 + _EXTRAPOLATION_ERROR / totals[-1]):
                require_within_limit(expected, limit)
    return np.concatenate(shells)


def _extrapolated(totals: list[int], shell: int, dimension: int) -> int:
    """The count of copies out to a far shell. Its n-th root grows linearly, as a ball's radius does."""
    last = len(totals) - 1
    outer, inner = (totals[k] ** (1 / dimension) for k in (last, last // 2))
    return round((outer + (shell - last) * (outer - inner) / (last - last // 2)) ** dimension)


def _translation_cell(block: Block) -> Ints:
    """(n, 4) elements, grown greedily from the block: each time the nearest neighbour with a new rotation."""
    cosets = block.space.cosets
    steps = [Element.from_row(row) for row in block.neighbours]

    @cache
    def rotation(element: Element) -> IntMatrix:
        return min(cosets.operations[cosets.product(element, fixer).operation].rotation for fixer in block.stabiliser)

    chosen: dict[IntMatrix, Element] = {}
    frontier = [cosets.identity]
    while frontier:
        points = centres(block, np.array([element.row for element in [*frontier, *chosen.values()]]))
        middle = points[-max(1, len(chosen)) :].mean(axis=0)  # Of those chosen, or at first of the block itself.
        distances = lengths(points[: len(frontier)] - middle) / block.volume ** (1 / 3)
        nearest = frontier[int(distances.round(_DISTANCE_DECIMALS).argmin())]
        chosen[rotation(nearest)] = nearest
        frontier += [cosets.product(nearest, step) for step in steps]
        frontier = [element for element in frontier if rotation(element) not in chosen]
    return np.array([element.row for element in chosen.values()])
