"""The gap, the exploded view, the cut-away and the build-up.

Each copy is scaled about its centre and moved. `Poser` holds the numbers that do not change from frame to frame, so
that a renderer can apply `Poser.posed`'s two formulas by itself.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, lengths
from ..meshes.shapes import ball
from .assembly import Assembly
from .traits import heights


@dataclass(frozen=True)
class Pose:
    gap: float = 0
    """The share by which each copy shrinks."""
    explode: float = 0
    """Each copy moves out by this share of its distance from the pivot."""
    cut: float = 0
    """The share of the assembly's depth that is taken away, in whole copies."""
    build: float = 1
    """The share of the copies that have arrived."""


@dataclass(frozen=True, eq=False)
class Poser:
    centres: Floats
    pivot: Floats
    """Under the middle, so that an exploded assembly stays above the ground."""
    cuts: Floats
    """For each copy, the cut past which it is gone."""
    starts: Floats
    """For each copy, the build at which it starts to grow."""
    pace: float
    """Its size gains this much for each unit of build."""

    def posed(self, pose: Pose) -> tuple[Floats, Floats]:
        """Each copy's centre and its size, from 0 to 1."""
        sizes = (1 - pose.gap) * np.clip((pose.build - self.starts) * self.pace, 0, 1) * (pose.cut < self.cuts)
        return self.centres + pose.explode * (self.centres - self.pivot), sizes


def poser(assembly: Assembly, cut_from: Floats, from_middle: bool) -> Poser:
    """The cut comes from the side that `cut_from` points to. The build starts at the bottom, or in the middle."""
    centres, count = assembly.centres, len(assembly)
    middle = centres.mean(axis=0)
    along = centres @ -np.asarray(cut_from, float)
    margin = 0.01 * assembly.block.size * assembly.scale
    cuts = (along - along.min() + margin) / (np.ptp(along) + 2 * margin)
    gaps = lengths(centres - middle)
    gaps /= gaps.max() or 1
    growing = max(0.06, 1 / count)
    starts = np.empty(count)
    starts[np.argsort(gaps if from_middle else heights(assembly) + 1e-3 * gaps)] = np.linspace(0, 1 - growing, count)
    return Poser(centres, np.r_[middle[:2], centres[:, 2].min()], cuts, starts, 1.0001 / growing)


def outermost_points(assembly: Assembly, centres: Floats, sizes: Floats) -> Floats:
    """Vertices of the posed copies that stand out farthest in many directions: enough to frame them, and to find the
    ground."""
    directions = ball((0, 0, 0), 1, detail=4).vertices
    block, some = assembly.block, np.arange(0, len(assembly), len(assembly) // 50_000 + 1)
    copies = np.union1d(some[(directions @ centres[some].T).argmax(axis=1)], np.argsort(centres[:, 2])[:300])
    corners = block.vertices[np.unique((directions @ block.vertices.T).argmax(axis=1))] - block.mesh.centre
    turns = (assembly.transform @ block.space.matrices(assembly.elements[copies]))[:, :3, :3]
    return (centres[copies, None] + sizes[copies, None, None] * corners @ turns.transpose(0, 2, 1)).reshape(-1, 3)
