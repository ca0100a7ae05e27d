"""The perfect colouring with the fewest colours in which neighbours differ.

A colouring is perfect if every element of the group permutes the colours. Then the copies of the block's own colour
form a subgroup H, the copy under g has the colour gH, and neighbours differ just if H holds no neighbour's element.

H is fixed by its point group Q, its lattice L, which Q must preserve, and a translation modulo L for each generator of
Q. Its index is [P:Q] [T:L]. All such choices are tried in order of index, so the first that is found is the least.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ..arrays import Ints, integer_box
from ..blocks.block import Block
from ..errors import AssemblyError
from ..exact import IntVector
from ..groups.cosets import Cosets

MAX_INDEX = 48
"""Colours. It bounds the search, and is far more than anyone can tell apart."""

_Element = tuple[int, IntVector]
"""The index of a rotation, whose representative acts first, and then a translation in the primitive basis."""

_Members = dict[int, IntVector]
"""A subgroup modulo its lattice: for each of its rotations, the translation."""


def perfect_indices(block: Block, rows: Ints) -> Ints:
    """The (n,) colours of the copies under (n, 4) elements. The block's own is 0."""
    return _subgroup_for(block).coset_numbers(rows[:, : 1 + block.group.dimension])


def perfect_count(block: Block) -> int:
    """How many colours the whole tiling has."""
    return _subgroup_for(block).index


class _Extension:
    """A group as an extension of its translations T by its point group P. Rotation 0 is the identity."""

    def __init__(self, cosets: Cosets) -> None:
        first = cosets.identity.operation
        own = [
            first,
            *(k for k in cosets.point_group if cosets.operations[k].rotation != cosets.operations[first].rotation),
        ]
        number = {cosets.rotations[k].tobytes(): p for p, k in enumerate(own)}
        rotations = cosets.rotations[own]
        shifts = cosets.translations[own]
        shifts[0] = 0
        basis = np.array(cosets.primitive_basis, float) / cosets.denominator
        inverse = np.linalg.inv(basis)
        self.dimension = cosets.dimension
        self.products = np.array([[number[(a @ b).tobytes()] for b in rotations] for a in rotations])
        """(P, P)."""
        self.rotations = _whole(basis @ rotations.transpose(0, 2, 1) @ inverse)
        """(P, d, d), acting on rows in the primitive basis."""
        composed = shifts[:, None] + shifts @ rotations.transpose(0, 2, 1)
        self.cocycle = _whole((composed - shifts[self.products]) @ inverse)
        """(P, P, d): the translation by which a product of two representatives differs from a third."""
        self._rotation_of = np.array([number[rotation.tobytes()] for rotation in cosets.rotations])
        self._offsets = _whole((cosets.translations - shifts[self._rotation_of]) @ inverse)
        self._to_primitive = _whole(inverse)
        self._lists = self.products.tolist(), self.rotations.transpose(0, 2, 1).tolist(), self.cocycle.tolist()
        self.point_subgroups = _subgroups(self._lists[0])

    def split(self, rows: Ints) -> tuple[Ints, Ints]:
        """(n, 1+d) elements as (n,) rotations and (n, d) translations."""
        return self._rotation_of[rows[:, 0]], self._offsets[rows[:, 0]] + rows[:, 1:] @ self._to_primitive

    def elements(self, rows: tuple[IntVector, ...]) -> list[_Element]:
        rotations, shifts = self.split(np.array(rows, np.int64).reshape(-1, 1 + self.dimension))
        return list(zip(rotations.tolist(), map(tuple, shifts.tolist()), strict=True))

    def generated(self, generators: list[_Element], lattice: list[list[int]]) -> _Members | None:
        """What they generate with the lattice, or None if that has other translations too."""
        products, matrices, cocycle = self._lists
        members = {0: (0,) * self.dimension}
        pending = [0]
        for p in pending:
            for q, step in generators:
                moved = [sum(map(int.__mul__, row, step)) for row in matrices[p]]
                shift = _residue(list(map(sum, zip(members[p], moved, cocycle[p][q], strict=True))), lattice)
                if products[p][q] not in members:
                    members[products[p][q]] = shift
                    pending.append(products[p][q])
                elif members[products[p][q]] != shift:
                    return None
        return members


@dataclass(frozen=True, eq=False)
class _Subgroup:
    group: _Extension
    lattice: Ints
    """(d, d), in Hermite normal form."""
    members: _Members

    @property
    def index(self) -> int:
        return len(self.group.products) // len(self.members) * int(np.diag(self.lattice).prod())

    def coset_numbers(self, rows: Ints) -> Ints:
        """(n,) for (n, 1+d) elements g. Each gH is named by its member with the lowest rotation, modulo the lattice."""
        group = self.group
        own, own_shifts = np.array(list(self.members)), np.array(list(self.members.values()))
        every = np.arange(len(group.products))
        best = group.products[:, own].argmin(axis=1)
        lowest = group.products[every, own[best]]
        steps = np.einsum("pi,pij->pj", own_shifts[best], group.rotations) + group.cocycle[every, own[best]]
        turned_back = group.rotations[group.products[lowest].argmin(axis=1)]
        rotations, shifts = group.split(rows)
        shifts = np.einsum("ni,nij->nj", shifts + steps[rotations], turned_back[rotations])
        numbers = np.unique(lowest, return_inverse=True)[1][rotations]
        for axis, vector in enumerate(self.lattice):
            shifts -= shifts[:, axis, None] // vector[axis] * vector
            numbers = numbers * vector[axis] + shifts[:, axis]
        return numbers


def _subgroup_for(block: Block) -> _Subgroup:
    width = 1 + block.group.dimension
    neighbours = tuple(sorted(map(tuple, block.neighbours[:, :width].tolist())))
    return _least_subgroup(block.group.cosets, neighbours, tuple(fixer.row[:width] for fixer in block.stabiliser))


@lru_cache(maxsize=16)
def _least_subgroup(cosets: Cosets, outside: tuple[IntVector, ...], inside: tuple[IntVector, ...]) -> _Subgroup:
    """With none of the elements `outside`, and all `inside`. Of equal indices, one with the densest lattice, whose
    pattern repeats soonest."""
    group = _Extension(cosets)
    barred, required = group.elements(outside), group.elements(inside)
    barred_shifts = np.array([shift for p, shift in barred if p == 0], np.int64).reshape(-1, group.dimension)
    for index in range(1, MAX_INDEX + 1):
        for rotations, generators in group.point_subgroups:
            cells, remainder = divmod(index * len(rotations), len(group.products))
            if remainder or any(p not in rotations for p, _ in required):
                continue
            lattices = _sublattices(group.dimension, cells)
            for p in generators:
                lattices = lattices[_holds(lattices, lattices @ group.rotations[p]).all(axis=1)]
            for lattice in lattices[~_holds(lattices, barred_shifts[None]).any(axis=1)]:
                for members in _lifts(group, lattice.tolist(), required, generators, barred):
                    return _Subgroup(group, lattice, members)
    raise AssemblyError(
        f"A symmetric colouring of this block needs over {MAX_INDEX} colours. Colour it so that neighbours differ."
    )


def _lifts(
    group: _Extension, lattice: list[list[int]], chosen: list[_Element], rest: IntVector, barred: list[_Element]
) -> Iterator[_Members]:
    """The subgroups with this lattice, the chosen elements and the rotations in `rest`, but no barred element."""
    members = group.generated(chosen, lattice)
    if members is None or any(p in members and members[p] == _residue(list(shift), lattice) for p, shift in barred):
        return
    rest = tuple(p for p in rest if p not in members)
    if not rest:
        yield members
        return
    for shift in itertools.product(*(range(vector[axis]) for axis, vector in enumerate(lattice))):
        yield from _lifts(group, lattice, [*chosen, (rest[0], shift)], rest[1:], barred)


def _subgroups(products: list[list[int]]) -> list[tuple[frozenset[int], IntVector]]:
    """All those of a finite group, smallest first, each with as few generators as it can have."""
    found: dict[frozenset[int], IntVector] = {frozenset([0]): ()}
    pending = list(found)
    for subgroup in pending:
        for extra in sorted(set(range(len(products))) - subgroup):
            generators = (*found[subgroup], extra)
            members, reached = [0], {0}
            for p in members:
                fresh = {products[p][q] for q in generators} - reached
                reached |= fresh
                members += fresh
            if (larger := frozenset(reached)) not in found:
                found[larger] = generators
                pending.append(larger)
    return sorted(found.items(), key=lambda item: len(item[0]))


@cache
def _sublattices(dimension: int, index: int) -> Ints:
    """(n, d, d): all those of the integer lattice with this index, as the rows of Hermite normal forms."""
    rows, columns = np.triu_indices(dimension, 1)
    divisors = [k for k in range(1, index + 1) if index % k == 0]
    found = []
    for diagonal in np.array(list(itertools.product(divisors, repeat=dimension)), np.int64):
        if diagonal.prod() == index:
            entries = integer_box(np.zeros(len(rows), np.int64), diagonal[columns] - 1)
            found.append(np.tile(np.diag(diagonal), (len(entries), 1, 1)))
            found[-1][:, rows, columns] = entries
    return np.concatenate(found)


def _holds(lattices: Ints, vectors: Ints) -> np.ndarray:
    """(n, k): whether each of (n, d, d) lattices holds each of its (n, k, d) vectors, or of (1, k, d) for all."""
    for axis in range(lattices.shape[1]):
        steps = vectors[..., axis] // lattices[:, None, axis, axis]
        vectors = vectors - steps[..., None] * lattices[:, None, axis]
    return ~vectors.any(axis=2)


def _residue(shift: list[int], lattice: list[list[int]]) -> IntVector:
    for axis, vector in enumerate(lattice):
        if steps := shift[axis] // vector[axis]:
            shift = [x - steps * y for x, y in zip(shift, vector, strict=True)]
    return tuple(shift)


def _whole(values: np.ndarray) -> Ints:
    return np.rint(values).astype(np.int64)
