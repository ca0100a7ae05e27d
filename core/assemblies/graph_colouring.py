"""Give each copy one of a few colours.

Neighbours are told apart by DSATUR (Brélaz, 1979), run on the adjacency graph of a periodic supercell.
`perfect_colouring` has the scheme that every symmetry preserves.
"""

import heapq
import itertools
from functools import lru_cache

import numpy as np

from .. import exact
from ..arrays import Floats, Ints, integer_box
from ..blocks.block import Block
from ..errors import AssemblyError
from ..numbers import quoted
from . import adjacency, copy_attributes
from .assembly import Assembly
from .palettes import DEFAULT_PALETTE, palette, ramp
from .perfect_colouring import perfect_count, perfect_indices
from .rules import shifted

SCHEMES = ("neighbours", "coset", "handedness", "shell", "height", "perfect")

MAX_COLOURS = 48
"""As many as the largest point group has cosets."""

_RAMP_STEPS = 24
"""Enough for a ramp to look smooth, and within `MAX_COLOURS`."""

_MAX_PERIOD = 32
"""In lattice cells. Only a block that touches its translate by so many cells rules a period out."""

_PATTERN_COPIES = 3000
"""Longer patterns are tried only if no shorter one works."""

_PERIODS = 4
"""Workable periods to compare. The shortest may need more colours, as an odd one does for a chessboard."""


def colouring(assembly: Assembly, scheme: str = "neighbours", name: str = DEFAULT_PALETTE) -> tuple[Ints, Floats]:
    """The (copies,) index of each one's colour, and those (n, 3) colours in linear RGB."""
    scheme = _read_scheme(scheme)
    if scheme == "perfect":
        return perfect_indices(assembly.block, assembly.elements), palette(perfect_count(assembly.block), name)
    if scheme == "shell":
        shells = copy_attributes.shell_numbers(assembly)
        count = min(int(shells.max()) + 1, _RAMP_STEPS)
        return shells * count // (shells.max() + 1), ramp(count, name)
    if scheme == "height":
        levels = np.rint(copy_attributes.heights(assembly) * (_RAMP_STEPS - 1))
        return levels.astype(np.int64), ramp(_RAMP_STEPS, name)
    if scheme == "handedness":
        return copy_attributes.mirrored(assembly).astype(np.int64), palette(3, name)[::2]
    indices = copy_attributes.coset_numbers(assembly) if scheme == "coset" else colour_indices(assembly)
    return indices, palette(int(indices.max()) + 1, name)


def _read_scheme(scheme: str) -> str:
    if str(scheme).lower() not in SCHEMES:
        raise AssemblyError(f"Cannot colour by {quoted(scheme)}. Use one of {', '.join(SCHEMES)}.")
    return scheme.lower()


def colour_indices(assembly: Assembly) -> Ints:
    """(copies,): a small number for each that none of its neighbours has; 0 for the block's own.

    The pattern repeats through all space, so a copy keeps its number when others come and go.
    """
    period, colours = _pattern(assembly.block)
    return colours[_nodes(adjacency.canonical_elements(assembly.block, assembly.elements), period)]


def colour_lattice(block: Block, scheme: str) -> Ints:
    """A (d, d) basis of unit translations that leave each copy's colour as it is."""
    scheme = _read_scheme(scheme)
    dimension = block.group.dimension
    if scheme in ("shell", "height"):
        raise AssemblyError(f"Colours by {scheme} never repeat. Choose the perfect colouring, or another.")
    if scheme != "perfect":
        return np.eye(dimension, dtype=np.int64) * (_pattern(block)[0] if scheme == "neighbours" else 1)
    # The colour's own lattice has an index that divides this, and so holds this multiple of every translation.
    steps = integer_box(np.zeros(dimension, np.int64), np.full(dimension, perfect_count(block)))
    return np.array(exact.lattice_basis(steps[_keeps_colours(block, steps)].tolist()))


def _keeps_colours(block: Block, steps: Ints) -> np.ndarray:
    """(n,): whether each of (n, d) translations leaves the perfect colouring as it is."""
    rows = block.coset_copies
    moved = shifted(rows, np.pad(steps, ((0, 0), (0, 3 - steps.shape[1]))))
    return (perfect_indices(block, moved).reshape(len(steps), -1) == perfect_indices(block, rows)).all(axis=1)


def _nodes(rows: Ints, period: int) -> Ints:
    """For (..., 4) elements, the (...) index of each in the supercell that is `period` cells wide."""
    nodes: Ints = rows[..., 0]
    for axis in (1, 2, 3):
        nodes = nodes * period + (rows[..., axis] - rows[..., axis] // period * period)  # Quicker than %.
    return nodes


@lru_cache(maxsize=8)
def _pattern(block: Block) -> tuple[int, Ints]:
    """A period in lattice cells, and the (nodes,) colours of its supercell: the fewest of the first few periods."""
    found: list[tuple[int, Ints]] = []
    cosets = block.coset_copies
    dimension = block.group.dimension
    identity = adjacency.canonical_elements(block, np.array([block.space.cosets.identity.row]))
    for period in range(1, _MAX_PERIOD + 1):
        too_large = period**dimension * len(cosets) > _PATTERN_COPIES
        if found and (too_large or len(found) == _PERIODS):
            break
        last_cell = np.array([period - 1] * dimension + [0] * (3 - dimension))
        rows = shifted(cosets, integer_box(np.zeros(3, np.int64), last_cell))
        nodes = _nodes(rows, period)
        neighbours = _nodes(adjacency.neighbours_of(block, rows), period)
        if (neighbours == nodes[:, None]).any():
            continue  # A copy touches its own repeat.
        graph = dict(zip(nodes.tolist(), neighbours.tolist(), strict=True))
        colours = np.zeros(len(block.space.operations) * period**3, np.int64)
        for node, colour in _dsatur(graph, int(_nodes(identity, period)[0])).items():
            colours[node] = colour
        found.append((period, colours))
    if not found:
        raise AssemblyError("The block touches too many of its translates to tell them apart. Colour by coset instead.")
    return min(found, key=lambda option: option[1].max())


def _dsatur(graph: dict[int, list[int]], first: int) -> dict[int, int]:
    """The node whose neighbours have most colours goes next, and takes the first that is free. Ties go by arrival."""
    colours: dict[int, int] = {}
    adjacent_colours: dict[int, set[int]] = {node: set() for node in graph}
    arrivals = itertools.count(1)
    heap = [(0, 0, first)]
    while heap:
        _, _, node = heapq.heappop(heap)
        if node in colours:
            continue
        taken = adjacent_colours[node]
        colours[node] = min(set(range(len(taken) + 1)) - taken)
        for neighbour in graph[node]:
            if neighbour not in colours:
                adjacent_colours[neighbour].add(colours[node])
                saturation = len(adjacent_colours[neighbour])
                heapq.heappush(heap, (-saturation, next(arrivals), neighbour))
    return colours
