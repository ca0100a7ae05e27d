"""Closed anticlockwise polygons, as (n,) complex numbers. Edge j runs from point j to the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from manifold3d import CrossSection
from numpy.typing import NDArray

from ...arrays import Floats

Points = NDArray[np.complex128]


def to_complex(points: Floats) -> Points:
    """(..., 2) gives (...)."""
    return points[..., 0] + 1j * points[..., 1]


def to_real(points: Points) -> Floats:
    """(...) gives (..., 2)."""
    return np.stack([points.real, points.imag], axis=-1)


def edges_of(ring: Points) -> Points:
    return np.concatenate([ring[1:], ring[:1]]) - ring


def area_of(ring: Points) -> float:
    return float((ring.conj() * edges_of(ring)).imag.sum() / 2)


def is_simple(ring: Points) -> bool:
    """Whether it runs anticlockwise, and no two edges cross."""
    sides = (edges_of(ring).conj()[:, None] * (ring - ring[:, None])).imag
    straddles = sides * np.roll(sides, -1, axis=1) < -1e-20  # Points in a row are on neither side.
    return area_of(ring) > 0 and not (straddles & straddles.T).any()


def likeness(first: Points, second: Points) -> float:
    """The intersection over union of two rings of area 1."""
    shared = (CrossSection([to_real(first)]) ^ CrossSection([to_real(second)])).area()
    return float(shared / (2 - shared))


@dataclass(frozen=True, eq=False)
class Curve:
    """A ring by arc length. Arcs go on past its length, and below zero, round and round."""

    points: Points

    @cached_property
    def arcs(self) -> Floats:
        """Shape (n + 1,): those of its points, and then its length."""
        return np.r_[0, np.cumsum(abs(edges_of(self.points)))]

    @property
    def length(self) -> float:
        return float(self.arcs[-1])

    def at(self, arcs: Floats) -> Points:
        return np.interp(arcs % self.length, self.arcs, np.r_[self.points, self.points[:1]])
