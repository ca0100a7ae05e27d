"""Choose copies by a rule."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..arrays import Ints, find_rows, integer_box, transformed, unique_rows
from ..blocks.block import Block, as_block, require_tiling
from ..cells.cell import Cell
from ..errors import AssemblyError, GroupError
from ..groups.cosets import Element
from ..groups.nearby import coset_rows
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
    limit: int = MAX_COPIES,
    progress: Progress = silent,
) -> Assembly:
    """Copies of a block, by exactly one rule.

    `cells=(nx, ny, nz)`: those whose centres lie in a box of lattice cells, which starts at the block's own.
    `shells=n`: the block, and all that can be reached in n steps from neighbour to neighbour.
    `elements="x,y,z; -x,-y,z+1"`: those under the given triplets.
    More than `limit` copies are refused.
    """
    block = as_block(block)
    if sum(rule is not None for rule in (cells, shells, elements)) != 1:
        raise AssemblyError("Give exactly one rule: cells, shells or elements.")
    require_tiling(block, progress)
    if cells is not None:
        rows = _box(block, cells, limit)
    elif shells is not None:
        rows = _shells(block, whole_number(shells, "The number of shells", 0), limit, progress)
    else:
        rows = _typed(block, str(elements))
    require_room(len(rows), limit)
    return Assembly(block, rows)


def _box(block: Block, cells: Sequence[int], limit: int) -> Ints:
    if np.shape(cells) != (3,):
        raise AssemblyError(f"A box is three counts of lattice cells, such as 2 2 2, not {quoted(cells)}.")
    counts = [whole_number(count, "A count of lattice cells", 1) for count in cells]
    require_room(math.prod(counts) * len(block.group.operations), limit)
    space, rows = block.space, coset_rows(block.space)
    centres = np.r_[[block.mesh.centre], transformed(space.matrices(rows), block.mesh.centre[None])[:, 0]]
    homes = np.floor(centres @ np.linalg.inv(space.lattice) + 1e-6).astype(np.int64)
    rows[:, 1:] = homes[0] - homes[1:]
    return shifted(rows, integer_box(np.zeros(3, np.int64), np.array(counts) - 1))


def shifted(rows: Ints, shifts: Ints) -> Ints:
    """Every element followed by every shift, the elements varying fastest."""
    return (rows + np.pad(shifts, ((0, 0), (1, 0)))[:, None]).reshape(-1, 4)


def _shells(block: Block, count: int, limit: int, progress: Progress) -> Ints:
    cosets = block.space.cosets
    steps = [Element.from_row(row) for row in block.neighbours]
    shells = [np.array([cosets.identity.row])]
    for shell in range(1, count + 1):
        progress("Adding shells", (shell / count) ** 3)
        reached = np.concatenate([cosets.products(shells[-1], step) for step in steps])
        reached = reached[unique_rows(reached)[0]]
        shells.append(reached[find_rows(np.concatenate(shells[-2:]), reached) < 0])
        total = sum(map(len, shells))
        require_room(total, limit)
        # The count grows with the cube of the radius, so a hopeless request shows early.
        if shell >= 8 and (expected := total * count**3 // shell**3) > 2 * limit:
            require_room(expected, limit)
    return np.concatenate(shells)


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
        rows.append(element.row)
    return np.array(list(dict.fromkeys(rows)))
