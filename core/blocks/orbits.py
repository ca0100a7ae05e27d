"""The orbits of a paired surface's vertices: which move together, and which way each may move."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, connected_labels, dots, expand, sums_by


@dataclass(frozen=True, eq=False)
class Orbits:
    labels: Ints
    """For each vertex, the lowest vertex of its orbit: its representative."""
    frames: Floats
    """Shape (vertices, 3, 3): takes a move of the representative to the vertex's own. It drops the part of the move
    that would leave an axis or a mirror."""

    @cached_property
    def representatives(self) -> Ints:
        return np.flatnonzero(self.labels == np.arange(len(self.labels)))

    @cached_property
    def _members(self) -> tuple[Ints, Ints]:
        """The orbit of representative r is `order[starts[r] : starts[r + 1]]`."""
        order = np.argsort(self.labels, kind="stable")
        return order, np.searchsorted(self.labels[order], np.arange(len(order) + 1))

    def spread(self, moves: Floats) -> Floats:
        """The paired moves that go with the representatives' rows of (vertices, 3) moves."""
        return np.einsum("vij,vj->vi", self.frames, moves[self.labels])

    def followed(self, which: Ints, moves: Floats) -> tuple[Ints, Floats]:
        """The vertices that go along when some are moved, and their moves.

        A vertex moved alone lands where it was put. Where several of one orbit were moved, each counts by the square of
        its move, so the one under the middle of the brush wins.
        """
        wishes = np.einsum("vij,vi->vj", self.frames[which], moves)
        orbits, own = np.unique(self.labels[which], return_inverse=True)
        weights = dots(wishes, wishes)
        totals = np.maximum(np.bincount(own, weights), 1e-300)
        means = sums_by(own, weights[:, None] * wishes) / totals[:, None]
        order, starts = self._members
        orbit, offset = expand(starts[orbits + 1] - starts[orbits])
        members = order[starts[orbits][orbit] + offset]
        return members, np.einsum("vij,vj->vi", self.frames[members], means[orbit])

    def averaged(self, moves: Floats, weights: Floats) -> Floats:
        """The paired moves nearest to a wished-for move of every vertex."""
        wishes = np.einsum("vij,vi->vj", self.frames, moves) * weights[:, None]
        totals = np.maximum(np.bincount(self.labels, weights, len(weights)), 1e-300)
        return self.spread(sums_by(self.labels, wishes, len(weights)) / totals[:, None])


def find_orbits(count: int, sources: Ints, targets: Ints, turns: Floats) -> Orbits:
    """From links, each of which takes a source vertex to a target with a turn. Each link's reverse is listed."""
    labels = connected_labels(count, sources, targets)
    frames = np.tile(np.eye(turns.shape[-1]), (count, 1, 1))
    reached = labels == np.arange(count)
    while len(step := np.flatnonzero(reached[sources] & ~reached[targets])):
        frames[targets[step]] = turns[step] @ frames[sources[step]]
        reached[targets[step]] = True
    # Going round a loop of links gives an element that fixes the representative; a move must be fixed by it too.
    errors = turns @ frames[sources] - frames[targets]
    loops = np.flatnonzero(abs(errors).max(axis=(1, 2)) > 1e-6)
    held, own = np.unique(labels[sources[loops]], return_inverse=True)
    penalties = np.zeros((len(held), *turns.shape[1:]))
    np.add.at(penalties, own, errors[loops].transpose(0, 2, 1) @ errors[loops])
    values, vectors = np.linalg.eigh(penalties)
    projectors = (vectors * (values < 1e-6)[:, None]) @ vectors.transpose(0, 2, 1)
    members = np.flatnonzero(np.isin(labels, held))
    frames[members] = frames[members] @ projectors[np.searchsorted(held, labels[members])]
    return Orbits(labels, frames)
