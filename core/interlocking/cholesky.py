"""A sparse Cholesky factorisation by nested dissection, in numpy alone: Blender has no scipy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints

_LEAF = 20
"""Nodes that are not split further."""

_AXES = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1), (1, 1, -1), (1, -1, 1), (-1, 1, 1)], float)


class _Front(NamedTuple):
    own: Ints
    """The nodes that it eliminates."""
    rim: Ints
    """The later nodes that those are tied to."""
    links: Ints
    places: Ints
    """Shape (links, 2): where their ends are among own and rim."""
    children: list[Ints]
    """Where each child's rim is among those."""


class Dissection:
    """An order of elimination for nodes at these centres, with (count, 2) links and no two links alike."""

    def __init__(self, centres: Floats, links: Ints) -> None:
        self._heights, self._links = centres @ _AXES.T, links
        self._marks = np.zeros(len(centres), np.int64)
        self._fronts: list[_Front] = []
        self._split(np.arange(len(centres)), np.arange(len(links)))

    def _split(self, nodes: Ints, links: Ints) -> Ints:
        """Add the fronts of these nodes, given the links that touch them, and return their rim."""
        ends, marks = self._links[links], self._marks
        rim = np.setdiff1d(ends, nodes)
        own, rims = nodes, []
        if len(nodes) > _LEAF:
            inner = ends[np.isin(ends, nodes).all(axis=1)]
            own, *halves = min((self._cut(nodes, inner, axis) for axis in range(len(_AXES))), key=lambda c: len(c[0]))
            for half in filter(len, halves):
                touching = np.isin(ends, half).any(axis=1)
                rims.append(self._split(half, links[touching]))
                links, ends = links[~touching], ends[~touching]
        marks[np.r_[own, rim]] = np.arange(len(own) + len(rim))
        self._fronts.append(_Front(own, rim, links, marks[ends], [marks[child] for child in rims]))
        return rim

    def _cut(self, nodes: Ints, links: Ints, axis: int) -> tuple[Ints, Ints, Ints]:
        """A separator, and the halves that it leaves."""
        halves = np.array_split(nodes[np.argsort(self._heights[nodes, axis], kind="stable")], 2)
        self._marks[halves[0]], self._marks[halves[1]] = 0, 1
        crossing = np.unique(links[self._marks[links[:, 0]] != self._marks[links[:, 1]]])
        separator = min((crossing[self._marks[crossing] == side] for side in (0, 1)), key=len)
        self._marks[separator] = 2
        return separator, *(half[self._marks[half] < 2] for half in halves)

    def solver(self, diagonal: Floats, ties: Floats, tick: Callable[[], None]) -> Callable[[Floats], Floats]:
        """For the matrix with these (nodes, d, d) and (links, d, d) blocks; it takes (nodes, d) or (nodes, d, k).

        Raises `LinAlgError` unless the matrix is positive definite. `tick` is called often, and may raise.
        """
        size, factors = diagonal.shape[1], []
        waiting: list[Floats] = []
        for front in self._fronts:
            tick()
            own, count = np.arange(len(front.own)), len(front.own) + len(front.rim)
            blocks = np.zeros((count, size, count, size))
            blocks[own, :, own] = diagonal[front.own]
            blocks[front.places[:, 0], :, front.places[:, 1]] = ties[front.links]
            blocks[front.places[:, 1], :, front.places[:, 0]] = ties[front.links].transpose(0, 2, 1)
            matrix, split = blocks.reshape(count * size, count * size), len(own) * size
            for places in reversed(front.children):
                spread, handed = (places[:, None] * size + np.arange(size)).ravel(), waiting.pop()
                for start in range(0, len(spread), 256):
                    matrix[spread[start : start + 256, None], spread] += handed[start : start + 256]
            inverse = _inverse_root(matrix[:split, :split])
            below = inverse @ matrix[:split, split:]
            update = below.T @ below
            waiting.append(np.subtract(matrix[split:, split:], update, out=update))
            factors.append((front, inverse, below))

        def solve(loads: Floats) -> Floats:
            values, tail = loads.copy(), loads.shape[2:]
            for front, inverse, below in factors:
                part = inverse @ values[front.own].reshape(len(inverse), *tail)
                values[front.own] = part.reshape(-1, size, *tail)
                values[front.rim] -= (below.T @ part).reshape(-1, size, *tail)
            for front, inverse, below in reversed(factors):
                part = values[front.own].reshape(len(inverse), *tail)
                part -= below @ values[front.rim].reshape(below.shape[1], *tail)
                values[front.own] = (inverse.T @ part).reshape(-1, size, *tail)
            return values

        return solve


def _inverse_root(matrix: Floats) -> Floats:
    """The inverse of its Cholesky factor. numpy has no triangular solver, so large ones go by halves."""
    if len(matrix) <= 96:
        return np.linalg.inv(np.linalg.cholesky(matrix))
    half, result = len(matrix) // 2, np.zeros_like(matrix)
    first = result[:half, :half] = _inverse_root(matrix[:half, :half])
    below = first @ matrix[:half, half:]
    second = result[half:, half:] = _inverse_root(matrix[half:, half:] - below.T @ below)
    result[half:, :half] = -second @ (below.T @ first)
    return result
