"""A convex polytope of any dimension, cut by half-spaces in exact integer arithmetic.

A point is homogeneous: (X, w) with w > 0 stands for X / w. A plane (N, d) keeps the points with N.X + d w >= 0.
Sets of planes and sets of vertices are bit masks.
"""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from operator import mul

from .. import exact
from ..exact import IntMatrix, IntVector


def members(mask: int) -> Iterator[int]:
    """The positions of a mask's set bits, in rising order."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Polytope:
    """Its vertices and the planes through each: the double description method. The origin must stay inside."""

    def __init__(self, gram: IntMatrix) -> None:
        """The parallelepiped between the bisectors of the origin and each basis vector (plane 2k) or its negative
        (plane 2k + 1)."""
        self.dimension = size = len(gram)
        self.plane_count = 2 * size
        self.vertices: list[IntVector] = []
        self._planes_at: list[int] = []
        self._facets: dict[int, int] = {}
        adjugate, weight = exact.adjugate(gram), 2 * exact.determinant(gram)
        for sides in itertools.product((0, 1), repeat=size):
            corner = exact.apply(adjugate, [(1 - 2 * side) * gram[k][k] for k, side in enumerate(sides)])
            self.vertices.append(_lowest_terms([*corner, weight]))
            self._planes_at.append(sum(1 << 2 * k + side for k, side in enumerate(sides)))

    def clip(self, plane: IntVector) -> bool:
        """Cut off what lies behind the plane. If anything did, the plane gets the next index."""
        heights = [sum(map(mul, plane, vertex)) for vertex in self.vertices]
        if min(heights) >= 0:
            return False
        bit = 1 << self.plane_count
        self.plane_count += 1
        rows = list(zip(heights, self.vertices, self._planes_at, strict=True))
        kept = [row for row in rows if row[0] > 0]
        vertices = [vertex for height, vertex, _ in rows if height >= 0]
        planes_at = [planes | bit if height == 0 else planes for height, _, planes in rows if height >= 0]
        needed = self.dimension - 1
        for depth, lost, lost_planes in rows:
            if depth < 0:
                for height, vertex, planes in kept:
                    shared = planes & lost_planes
                    if shared.bit_count() >= needed and (needed < 3 or self._is_edge(shared, planes, lost_planes)):
                        crossing = [height * x - depth * y for x, y in zip(lost, vertex, strict=True)]
                        vertices.append(_lowest_terms(crossing))
                        planes_at.append(shared | bit)
        self.vertices, self._planes_at, self._facets = vertices, planes_at, {}
        return True

    def _is_edge(self, shared: int, first: int, second: int) -> bool:
        """From dimension 4 on, n - 1 planes can meet in more than a line; then a third vertex lies on them all."""
        if self.dimension in (first.bit_count(), second.bit_count()):
            return True
        return sum(planes & shared == shared for planes in self._planes_at) == 2

    def facets(self) -> dict[int, int]:
        """The vertices of each facet, by the index of its plane."""
        if self._facets:
            return self._facets
        on_plane = [0] * self.plane_count
        for index, planes in enumerate(self._planes_at):
            for plane in members(planes):
                on_plane[plane] |= 1 << index
        largest = set(_maximal([mask for mask in on_plane if mask.bit_count() >= self.dimension]))
        self._facets = {plane: mask for plane, mask in enumerate(on_plane) if mask in largest}
        return self._facets

    def volume(self) -> Fraction:
        """The sum over simplices that fan out from each face's first vertex."""
        facets = list(self.facets().values())
        total = Fraction(0)
        for simplex in _fan((1 << len(self.vertices)) - 1, facets, self.dimension):
            corners = [self.vertices[k] for k in simplex]
            total += Fraction(abs(exact.determinant(corners)), math.prod(corner[-1] for corner in corners))
        return total / math.factorial(self.dimension)


def sides_of(face: int, siblings: list[int], dimension: int) -> list[int]:
    """The facets of a face of the given dimension, from the other faces of that dimension around it."""
    meets = list({common for other in siblings if other != face and (common := face & other).bit_count() >= dimension})
    return meets if dimension <= 2 else _maximal(meets)


def _fan(face: int, sides: list[int], dimension: int) -> Iterator[IntVector]:
    apex = face & -face
    for side in sides:
        if not side & apex:
            if side.bit_count() == dimension:
                yield tuple(members(side | apex))
            else:
                for simplex in _fan(side, sides_of(side, sides, dimension - 1), dimension - 1):
                    yield (apex.bit_length() - 1, *simplex)


def _maximal(masks: list[int]) -> list[int]:
    return [mask for mask in masks if not any(mask & other == mask != other for other in masks)]


def _lowest_terms(point: list[int]) -> IntVector:
    divisor = math.gcd(*point)
    return tuple(x // divisor for x in point)
