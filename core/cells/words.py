"""The paper's Algorithm 1: cut by ever longer words in the generators until the volume is right.

The generators are the paper's: a representative r of each coset of the translations, and a basis t of these. Their
inverses are added, since without them the search never ends even in P1. A word is read from left to right.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from ..arrays import Ints, find_rows, integer_box, lengths, transformed, unique_rows
from ..errors import PointError
from ..exact import Vector
from ..groups.cosets import Element, word_text
from ..groups.group import Group
from ..groups.reduction import in_basis
from ..progress import Progress
from ..tolerances import MAX_WORD_PRODUCTS
from .cell import Cell, WordSearch, finish_cell
from .clipping import clip_by_bisectors, clip_cell, target_volume
from .orbit import Orbit
from .polytope import Polytope

_RADIUS_SLACK = 1 + 1e-12
"""Keeps a translation whose length is the radius but for rounding."""

_MAX_LISTED = 3e6
"""Translations that may be listed to find the theorem's bound. It bounds the memory."""


def cell_by_words(group: Group, point: Vector, progress: Progress) -> Cell:
    """A breadth-first search of the group's Cayley graph. Level k holds the elements of word length k."""
    cosets = group.cosets
    orbit = Orbit(group, point, in_basis(cosets, cosets.primitive_basis, group.gram))
    inverses = {cosets.inverse(element): f"{name}^-1" for name, element in cosets.generators.items()}
    letters = inverses | {element: name for name, element in cosets.generators.items()}
    _require_short_words(group, point, list(letters))

    polytope = Polytope(orbit.basis.gram)
    used = orbit.translation_rows()
    levels = [np.array([cosets.identity.row])]
    target = target_volume(orbit)
    volume = None
    product_count = 0
    while volume != target:
        progress(f"Trying words of length {len(levels)}", float(target / volume) if volume else 0)
        product_count += len(levels[-1]) * len(letters)
        if product_count > MAX_WORD_PRODUCTS:
            raise _too_long()
        reached = np.concatenate([cosets.products(levels[-1], letter) for letter in letters])
        reached = reached[unique_rows(reached)[0]]
        levels.append(reached[find_rows(np.concatenate(levels[-2:]), reached) < 0])
        used += clip_by_bisectors(polytope, orbit, *orbit.images(levels[-1]), thorough=True)
        volume = polytope.volume()
    cell = finish_cell(orbit, polytope, used)
    words = tuple(_spell(group, levels, letters, element) for element in cell.pairings)
    return replace(cell, search=WordSearch(len(levels) - 1, _theorem_bound(cell), words))


def _require_short_words(group: Group, point: Vector, letters: list[Element]) -> None:
    """Refuse at once where some face's pairing moves the origin too far for a short word.

    Along any direction, a letter moves it no further than the longest of the letters' shifts does when turned.
    """
    size = group.dimension
    pairings = clip_cell(Orbit(group, point)).pairings
    moves, shifts = (np.array([group.operation_of(g).translation for g in own], float) for own in (pairings, letters))
    directions = integer_box(np.full(size, -1), np.full(size, 1))
    directions = directions[directions.any(axis=1)]
    strides = np.max([(shifts @ rotation.T @ directions.T).max(axis=0) for rotation in group.cosets.rotations], axis=0)
    length = float((moves @ directions.T / strides).max())
    # The last letter is not multiplied further, and one more picks the coset.
    translations = (2 * max(length - 2, 0)) ** size / math.factorial(size)  # The volume of a ball in the 1-norm.
    if translations * len(group.cosets.point_group) * len(letters) > MAX_WORD_PRODUCTS:
        raise _too_long()


def _too_long() -> PointError:
    return PointError(
        f"The words method would form over {MAX_WORD_PRODUCTS:,} products here. Use a point nearer the origin or a "
        "plainer lattice, or the fast method, which gives the same cell."
    )


def _spell(group: Group, levels: list[Ints], letters: dict[Element, str], element: Element) -> str:
    """A shortest word: peel off a first letter that leaves an element of the level below. Each level is (m, 1+n)."""
    cosets = group.cosets
    word = []
    length = next(k for k, level in enumerate(levels) if (level == element.row).all(axis=1).any())
    for level in reversed(levels[:length]):
        rests = np.array([cosets.product(element, cosets.inverse(letter)).row for letter in letters])
        choice = int((find_rows(level, rests) >= 0).argmax())
        word.append(list(letters.values())[choice])
        element = Element.from_row(rests[choice])
    powers = []
    for letter_name, run in itertools.groupby(word):
        sign = -1 if letter_name.endswith("^-1") else 1
        powers.append((letter_name.removesuffix("^-1"), sign * len(list(run))))
    return word_text(powers)


def _theorem_bound(cell: Cell) -> int:
    """A(2r + e) + 1, where r is the cell's radius, e the farthest that a representative moves the point, and A(d) the
    longest word that a translation of length at most d needs."""
    group = cell.group
    cosets = group.cosets
    centre = np.array([cell.point], float) @ group.lattice
    representatives = group.matrices([element.row for name, element in cosets.generators.items() if name[0] == "r"])
    cell_radius = lengths(cell.vertices - centre).max()
    displacement = lengths(transformed(representatives, centre) - centre).max(initial=0)
    radius = 2 * cell_radius + displacement
    basis = np.array(cosets.primitive_basis, float) / cosets.denominator @ group.lattice
    limits = radius * _RADIUS_SLACK * np.linalg.norm(np.linalg.inv(basis), axis=0)
    if np.prod(2 * limits + 1) > _MAX_LISTED:  # Too many to list: the paper's upper bound on A.
        return int(limits.sum()) + 1
    steps = integer_box(-limits.astype(np.int64), limits.astype(np.int64))
    within = lengths(steps @ basis) <= radius * _RADIUS_SLACK
    return int(abs(steps[within]).sum(axis=1).max()) + 1
