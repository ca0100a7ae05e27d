"""Choose copies by a rule."""

import math
import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from ..arrays import Ints, find_rows, integer_box, lengths, transformed, unique_rows
from ..blocks.block import Block, as_block, in_space, require_tiling
from ..cells.cell import Cell
from ..errors import AssemblyError, GroupError
from ..exact import IntMatrix
from ..groups.cosets import Element
from ..groups.nearby import distinct_copies, first_names
from ..groups.operations import parse_operation
from ..numbers import quoted
from ..progress import Progress, silent
from ..tolerances import MAX_COPIES
from .assembly import Assembly, require_room, whole_number


def assemble(
    block: Block | Cell,
    *,
    cells: Sequence[int] | None = None,
    shells: int | None = None,
    elements: str | None = None,
    translation_cell: bool = False,
    limit: int = MAX_COPIES,
    progress: Progress = silent,
) -> Assembly:
    """Copies of a block, by exactly one rule.

    `cells=(nx, ny, nz)`: those whose centres lie in a box of lattice cells, which starts at the block's own.
    `shells=n`: the block, and all that can be reached in n steps from neighbour to neighbour.
    `elements="x,y,z; -x,-y,z+1"`: those under the given triplets.
    `translation_cell=True`: one for each rotation, in one compact piece that fills space by translations alone.
    More than `limit` copies are refused.
    """
    block = as_block(block)
    if sum(rule is not None for rule in (cells, shells, elements)) + bool(translation_cell) != 1:
        raise AssemblyError("Give exactly one rule: cells, shells, elements or translation_cell.")
    require_tiling(block, progress)
    if cells is not None:
        rows = _box(block, cells, limit)
    elif shells is not None:
        rows = _shells(block, whole_number(shells, "The number of shells", 0), limit, progress)
    elif translation_cell:
        rows = _translation_cell(block)
    else:
        rows = distinct_copies(block.space, block.stabiliser, _typed(block, str(elements)))
    require_room(len(rows), limit)
    return Assembly(block, rows)


def _box(block: Block, cells: Sequence[int], limit: int) -> Ints:
    plane = block.group.dimension == 2
    if np.shape(cells) != (3,) and not (plane and np.shape(cells) == (2,)):
        raise AssemblyError(f"A box is three counts of lattice cells, such as 2 2 2, not {quoted(cells)}.")
    counts = [whole_number(count, "A count of lattice cells", 1) for count in [*cells, 1][:3]]
    if plane and counts[2] != 1:
        raise AssemblyError(f"A plane group has one layer. Ask for {counts[0]} {counts[1]} 1 lattice cells.")
    space, rows = block.space, block.coset_copies
    require_room(math.prod(counts) * len(rows), limit)
    centres = np.r_[[block.mesh.centre], transformed(space.matrices(rows), block.mesh.centre[None])[:, 0]]
    homes = np.floor(centres @ np.linalg.inv(space.lattice) + 1e-6).astype(np.int64)
    rows[:, 1:] = homes[0] - homes[1:]
    return shifted(rows, integer_box(np.zeros(3, np.int64), np.array(counts) - 1))


def shifted(rows: Ints, shifts: Ints) -> Ints:
    """Every element followed by every shift, the elements varying fastest."""
    return (rows + np.pad(shifts, ((0, 0), (1, 0)))[:, None]).reshape(-1, 4)


def _shells(block: Block, count: int, limit: int, progress: Progress) -> Ints:
    cosets, power = block.space.cosets, block.group.dimension
    steps = [Element.from_row(row) for row in block.neighbours]
    shells = [np.array([cosets.identity.row])]
    for shell in range(1, count + 1):
        progress("Adding shells", (shell / count) ** power)
        reached = np.concatenate([cosets.products(shells[-1], step) for step in steps])
        known, names = (first_names(block.space, block.stabiliser, r) for r in (np.concatenate(shells[-2:]), reached))
        first = unique_rows(names)[0]
        shells.append(reached[first[find_rows(known, names[first]) < 0]])
        total = sum(map(len, shells))
        require_room(total, limit)
        # The count grows with a power of the radius, so a hopeless request shows early.
        if shell >= 8 and (expected := total * count**power // shell**power) > 2 * limit:
            require_room(expected, limit)
    return np.concatenate(shells)


def _translation_cell(block: Block) -> Ints:
    """Grow from the block, each time by the nearest neighbour that is turned in a new way."""
    space, cosets = block.space, block.space.cosets
    steps = [Element.from_row(row) for row in block.neighbours]

    @cache
    def turn(element: Element) -> IntMatrix:
        return min(cosets.operations[cosets.product(element, own).operation].rotation for own in block.stabiliser)

    chosen: dict[IntMatrix, Element] = {}
    frontier = [cosets.identity]
    while frontier:
        centres = transformed(space.matrices([g.row for g in [*frontier, *chosen.values()]]), block.mesh.centre[None])[
            :, 0
        ]
        gaps = lengths(centres[: len(frontier)] - centres[-max(1, len(chosen)) :].mean(axis=0))
        nearest = frontier[int((gaps / block.volume ** (1 / 3)).round(6).argmin())]
        chosen[turn(nearest)] = nearest
        frontier = [g for g in [*frontier, *(cosets.product(nearest, step) for step in steps)] if turn(g) not in chosen]
    return np.array([element.row for element in chosen.values()])


def _typed(block: Block, text: str) -> Ints:
    group = block.group
    rows = []
    for part in filter(str.strip, re.split(r"[;\n]", text)):
        try:
            operation = parse_operation(part.strip().strip("'\"()"))
        except GroupError as error:
            raise AssemblyError(f"{error} Put a semicolon between elements.") from None
        element = group.cosets.element(operation) if len(operation.translation) == group.dimension else None
        if element is None:
            raise AssemblyError(
                f"{quoted(part.strip())} is not an element of {group.symbol}. Use one of its operations, such as "
                f"'{group.operations[-1]}', with whole numbers added."
            )
        rows.append(in_space(element).row)
    return np.array(rows, np.int64).reshape(-1, 4)
