"""The orbit of a point, seen from that point in a basis of the translations: the reduced one, unless told otherwise."""

import math
from collections.abc import Sequence
from functools import cached_property
from operator import mul, sub

import numpy as np

from .. import exact
from ..arrays import Floats, Ints, integer_box
from ..exact import IntVector, Vector
from ..groups.cosets import Element
from ..groups.group import Group
from ..groups.reduction import Basis

_BOUND = 1.001
"""Of |d.b| / b.b for a candidate: 1, and a margin for rounding."""

_MAX_OFFSET = 0.51
"""Of an image from the point, in steps along any basis vector: a half, and a margin for rounding."""

_MANY_STEPS = 200
"""With more steps than this, it pays to prune them first and to test the rest in parts."""

_MAX_TABLE = 2_000_000
"""Entries in each of those parts. It bounds the memory."""


class Orbit:
    """An orbit point is named by a row (k, steps): the image under the k-th rotation of the point group that lies
    nearest in each coordinate, moved by integer steps along the basis."""

    def __init__(self, group: Group, point: Vector, basis: Basis | None = None) -> None:
        self.group = group
        self.point = point
        self.basis = basis or group.reduced
        cosets = group.cosets
        self._denominator = scale = math.lcm(cosets.denominator, *(x.denominator for x in point))
        self._numerators = start = np.array([x.numerator * (scale // x.denominator) for x in point], object)
        chosen = list(cosets.point_group)
        shifts = np.array(cosets.numerators, object)[chosen] * (scale // cosets.denominator)
        displacements = cosets.rotations[chosen].astype(object) @ start + shifts - start
        displacements = displacements @ np.array(self.basis.coordinates, object).T
        wraps = (2 * displacements + scale) // (2 * scale)
        self._wraps: list[list[int]] = wraps.tolist()
        """For each rotation, the whole steps from the point to its image."""
        self._offsets: list[list[int]] = (displacements - wraps * scale).tolist()
        """What remains of that way, over `_denominator`: the minimum image."""
        self._columns = exact.transpose(self.basis.numerators)
        largest = max(self.basis.gram[k][k] for k in range(group.dimension))
        self._gram = np.array([[x / largest for x in row] for row in self.basis.gram])
        self._to_orthonormal = np.linalg.cholesky(self._gram)

    @cached_property
    def stabiliser(self) -> tuple[Element, ...]:
        """The elements that fix the point, the identity among them."""
        zero = (0,) * self.group.dimension
        return tuple(self.element((k, *zero)) for k, offset in enumerate(self._offsets) if not any(offset))

    def element(self, row: Sequence[int]) -> Element:
        """An element that takes the point to this orbit point."""
        steps = [step - wrap for step, wrap in zip(row[1:], self._wraps[row[0]], strict=True)]
        translation = exact.apply(self._columns, steps)
        return self.group.cosets.translated(self.group.cosets.point_group[row[0]], translation)

    def translation_rows(self) -> list[list[int]]:
        """The orbit points one step forward and one back along each basis vector."""
        cosets = self.group.cosets
        unit = exact.identity(cosets.dimension)
        k = next(k for k, index in enumerate(cosets.point_group) if cosets.operations[index].rotation == unit)
        return [[k, *(sign * x for x in step)] for step in unit for sign in (1, -1)]

    def bisector(self, row: Sequence[int]) -> IntVector:
        """The plane that keeps what is nearer to the point than to this orbit point."""
        scale = self._denominator
        offset = [x + scale * step for x, step in zip(self._offsets[row[0]], row[1:], strict=True)]
        normal = exact.apply(self.basis.gram, offset)
        return (*(-2 * scale * x for x in normal), sum(map(mul, normal, offset)))

    def candidates(self) -> tuple[Ints, Floats]:
        """Every orbit point that can bound the cell: (count, 1+n) rows, and (count, n) `positions`.

        A point of a face lies in the lattice's own Voronoi cell about both orbit points, so their difference d has
        |d.b| <= b.b for every translation b. That bounds the steps however long or skewed the lattice is.
        """
        squares = self._gram.diagonal()
        max_steps = (abs(np.linalg.inv(self._gram)) @ squares + _MAX_OFFSET).astype(np.int64)
        steps = integer_box(-max_steps, max_steps)
        first_with_offset = {tuple(offset): k for k, offset in reversed(list(enumerate(self._offsets)))}
        distinct = list(first_with_offset.values())
        projection = self._gram / squares  # Takes d to d.b / b.b for each basis vector b.
        of_offsets = self._float_offsets[distinct] @ projection
        of_steps = steps @ projection
        if len(steps) > _MANY_STEPS:
            possible = (abs(of_steps) <= _BOUND + abs(of_offsets).max(axis=0)).all(axis=1)
            steps, of_steps = steps[possible], of_steps[possible]
        parts = [of_offsets]
        if len(steps) > _MANY_STEPS:
            parts = np.array_split(of_offsets, len(of_offsets) * of_steps.size // _MAX_TABLE + 1)
        within = [(abs(part.T[..., None] + of_steps.T[:, None]) <= _BOUND).all(axis=0) for part in parts]
        which, step = np.nonzero(np.concatenate(within))
        return self._with_positions(np.column_stack([np.array(distinct)[which], steps[step]]))

    def images(self, elements: Ints) -> tuple[Ints, Floats]:
        """The point's images under (count, 1+n) elements, less the point itself: (m, 1+n) rows and (m, n) positions."""
        cosets = self.group.cosets
        rotation_index = {cosets.operations[index].rotation: k for k, index in enumerate(cosets.point_group)}
        table = []
        for operation, numerators in zip(cosets.operations, cosets.numerators, strict=True):
            k = rotation_index[operation.rotation]
            representative = cosets.numerators[cosets.point_group[k]]
            centring = exact.apply(self.basis.coordinates, [*map(sub, numerators, representative)])
            steps = (x // cosets.denominator + wrap for x, wrap in zip(centring, self._wraps[k], strict=True))
            table.append([k, *steps])
        rows = np.array(table)[elements[:, 0]]
        rows[:, 1:] += elements[:, 1:] @ np.array(self.basis.coordinates).T
        return self._with_positions(rows)

    @cached_property
    def _float_offsets(self) -> Floats:
        """Shape (rotations, n)."""
        return np.array([[x / self._denominator for x in offset] for offset in self._offsets])

    def _with_positions(self, rows: Ints) -> tuple[Ints, Floats]:
        """Of (count, 1+n) rows, the (m, 1+n) that are not the point itself, and their (m, n) positions."""
        moved = np.array([any(offset) for offset in self._offsets])
        rows = rows[moved[rows[:, 0]] | rows[:, 1:].any(axis=1)]
        return rows, (self._float_offsets[rows[:, 0]] + rows[:, 1:]) @ self._to_orthonormal

    def positions(self, vertices: Sequence[IntVector]) -> Floats:
        """Homogeneous points of the basis as floats in an orthonormal basis about the point: (count, n)."""
        return np.array([[x / vertex[-1] for x in vertex[:-1]] for vertex in vertices]) @ self._to_orthonormal

    def lattice_coordinates(self, vertices: Sequence[IntVector]) -> list[IntVector]:
        """Homogeneous points of the basis as homogeneous lattice coordinates."""
        factor = self._denominator // self.basis.denominator
        rows = [
            [*(factor * x for x in column), start]
            for column, start in zip(self._columns, self._numerators, strict=True)
        ]
        rows.append([0] * self.group.dimension + [self._denominator])
        return [exact.apply(rows, vertex) for vertex in vertices]
