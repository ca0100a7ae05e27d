"""An isohedral tile as a ring of sides, each of which an isometry maps onto its partner.

The isometries' linear parts are fixed, and say how each edge vector follows from its partner's. Any simple ring whose
edge vectors do so tiles, under a group of the same type: round each corner the isometries compose to one with the same
linear part as before, which fixes that corner (Poincaré's polygon theorem).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, expand_runs
from ...blocks.paired_boundary import PairedBoundary
from .rings import Curve, Points, area_of, to_complex, to_real


class Side(NamedTuple):
    partner: int
    """A side in a mirror is its own. One with a centre of a half turn is split there."""
    matrix: Floats
    """Shape (3, 3): the isometry that took the partner here in the tile that this one began as."""

    @property
    def is_reflection(self) -> bool:
        """Then it runs the same way as its partner; otherwise against it."""
        return bool(self.matrix[0, 0] * self.matrix[1, 1] < self.matrix[0, 1] * self.matrix[1, 0])


@dataclass(frozen=True, eq=False)
class Tile:
    sides: tuple[Side, ...]
    counts: Ints
    """Shape (sides,): how many edges each has. Partners have as many."""
    points: Points

    @staticmethod
    def of_boundary(boundary: PairedBoundary) -> "Tile":
        following = dict(zip(boundary.faces[:, 0].tolist(), range(len(boundary.faces)), strict=True))
        order = [0]
        while len(order) < len(following):
            order.append(following[int(boundary.faces[order[-1], 1])])
        faces, partners, elements = boundary.faces[order], boundary.partners[order], boundary.elements[order]
        is_centre = (partners[:, 0] == faces[:, 0]) & (partners[:, 1] != faces[:, 1])
        starts = np.flatnonzero((elements != np.roll(elements, 1)) | is_centre)
        faces, partners, elements = (np.roll(rows, -starts[0], axis=0) for rows in (faces, partners, elements))
        starts -= starts[0]
        counts = np.diff(starts, append=len(faces))
        side_of = dict(zip(map(frozenset, faces.tolist()), expand_runs(counts)[0].tolist(), strict=True))
        sides = (Side(side_of[frozenset(partners[k].tolist())], boundary.matrices[elements[k]]) for k in starts)
        return Tile(tuple(sides), counts, to_complex(boundary.vertices[faces[:, 0]]))

    @cached_property
    def starts(self) -> Ints:
        """Shape (sides + 1,): each side's first point, and then the number of points."""
        return np.r_[0, np.cumsum(self.counts)]

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.points)

    def with_points(self, points: Points) -> "Tile":
        """Scaled to area 1."""
        return replace(self, points=points / abs(area_of(points)) ** 0.5)

    def side_arcs(self, index: int) -> tuple[float, float]:
        """Where a side starts and ends."""
        return self.curve.arcs[self.starts[index]], self.curve.arcs[self.starts[index + 1]]

    def at_shares(self, shares: dict[int, Floats]) -> tuple["Tile", Floats]:
        """With points at these shares, from 0 to 1, of the first side of each pair; and their (n,) arcs."""
        arcs = []
        for index, side in enumerate(self.sides):
            own = shares[min(index, side.partner)]
            start, end = self.side_arcs(index)
            arcs.append(start + (end - start) * (own if index <= side.partner or side.is_reflection else 1 - own[::-1]))
        joined = np.concatenate([own[:-1] for own in arcs])
        return Tile(self.sides, np.array([len(own) - 1 for own in arcs]), self.curve.at(joined)), joined

    def resampled(self, count: int) -> "Tile":
        """With about so many points, evenly spaced."""
        spans = np.diff(self.curve.arcs[self.starts]) * count / self.curve.length
        return self.at_shares({k: np.linspace(0, 1, max(1, round(span)) + 1) for k, span in enumerate(spans)})[0]

    def edge_basis(self) -> Floats:
        """Shape (n, 2, k): edge vectors that are paired are this times any (k,) vector."""
        blocks = []
        for index, side in enumerate(self.sides):
            if index > side.partner:
                continue
            count, linear = self.counts[index], side.matrix[:2, :2]
            steps = np.arange(count)
            own, other = self.starts[index] + steps, self.starts[side.partner] + steps
            if index == side.partner:
                block = np.zeros((len(self.points), 2, count, 1))
                block[own, :, steps, 0] = np.linalg.eigh(linear)[1][:, 1]  # Along the mirror.
            else:
                block = np.zeros((len(self.points), 2, count, 2))
                block[other, :, steps] = np.eye(2)
                block[own if side.is_reflection else own[::-1], :, steps] = linear if side.is_reflection else -linear
            blocks.append(block.reshape(len(self.points), 2, -1))
        return np.concatenate(blocks, axis=2)

    def boundary(self) -> PairedBoundary:
        count = len(self.points)
        faces = np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])
        partners, matrices = [], []
        vertices = to_real(self.points)
        for index, side in enumerate(self.sides):
            rows = faces[self.starts[side.partner] : self.starts[side.partner + 1]]
            partners.append(rows if side.is_reflection else rows[::-1, ::-1])
            matrix = side.matrix.copy()
            matrix[:2, 2] = vertices[self.starts[index]] - matrix[:2, :2] @ vertices[partners[-1][0, 0]]
            matrices.append(matrix)
        return PairedBoundary(
            vertices, faces, np.concatenate(partners), expand_runs(self.counts)[0], np.array(matrices)
        )

    def drift(self) -> Floats:
        """Shape (3, 3): the affine map A for which each side's isometry is now A g A⁻¹, where g is its `matrix`."""
        units = np.eye(6).reshape(6, 2, 3)
        rows, values = [], []
        for side, now in zip(self.sides, self.boundary().matrices, strict=True):
            rows.append((units @ side.matrix - now[:2, :2] @ units).reshape(6, 6).T)
            values.append(np.column_stack([np.zeros((2, 2)), now[:2, 2]]).ravel())
        return np.r_[np.linalg.lstsq(np.concatenate(rows), np.concatenate(values), rcond=1e-9)[0], 0, 0, 1].reshape(
            3, 3
        )
