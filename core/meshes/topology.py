"""How a mesh's triangles hang together."""

from functools import cached_property

import numpy as np

from ..arrays import Bools, Ints, connected_labels, unique_rows
from ..errors import MeshError
from .mesh import Mesh


def welded(mesh: Mesh, grid: float = 0) -> Mesh:
    """Without unused vertices, and with those in one place (or one cube of side `grid`) made one."""
    used = np.flatnonzero(np.bincount(mesh.faces.ravel()))
    points = mesh.vertices[used]
    first, labels = unique_rows(np.round((points - points[0]) / grid) if grid else points)
    renumber = np.zeros(len(mesh.vertices), np.int64)
    renumber[used] = labels
    faces = renumber[mesh.faces]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    if not len(faces):
        raise MeshError("Every face of the mesh has collapsed to a line or a point. Check its scale.")
    return Mesh(points[first], faces)


def without_doubles(mesh: Mesh) -> Mesh:
    """Without repeated triangles. Two back to back are where parts touch, unless the whole export is two-sided."""
    first, labels = unique_rows(np.sort(mesh.faces, axis=1))
    if len(first) == len(labels):
        return mesh
    rises = (mesh.faces < np.roll(mesh.faces, 1, axis=1)).sum(axis=1)
    balance = np.bincount(labels, 2 * rises - 3)
    kept = first[balance != 0] if balance.any() else first
    return Mesh(mesh.vertices, mesh.faces[np.sort(kept)])


def without_unused(mesh: Mesh) -> Mesh:
    """The other vertices keep their order."""
    used, faces = np.unique(mesh.faces.ravel(), return_inverse=True)
    return Mesh(mesh.vertices[used], faces.reshape(-1, 3))


def split_pieces(mesh: Mesh) -> list[Mesh]:
    pieces = Edges(mesh.faces).pieces()
    grouped = np.split(mesh.faces[np.argsort(pieces, kind="stable")], np.cumsum(np.bincount(pieces))[:-1])
    return [without_unused(Mesh(mesh.vertices, faces)) for faces in grouped]


def rings(faces: Ints) -> list[list[int]]:
    """The rims of a patch of triangles, each from its lowest vertex and running the way that they do."""
    edges = Edges(faces)
    following = dict(zip(edges.starts[edges.unbalanced].tolist(), edges.ends[edges.unbalanced].tolist(), strict=True))
    found = []
    while following:
        ring = [min(following)]
        while (vertex := following.pop(ring[-1], ring[0])) != ring[0]:
            ring.append(vertex)
        found.append(ring)
    return found


def flipped(mesh: Mesh, which: Bools) -> Mesh:
    """With the chosen triangles wound the other way."""
    return Mesh(mesh.vertices, np.where(which[:, None], mesh.faces[:, ::-1], mesh.faces)) if which.any() else mesh


class Edges:
    """A mesh's sides grouped into edges. Side 3t + k runs from corner k of triangle t to the next corner."""

    def __init__(self, faces: Ints) -> None:
        self._count = len(faces)
        self.starts, self.ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
        self._forward = self.starts < self.ends
        keys = np.minimum(self.starts, self.ends) * (faces.max() + 1) + np.maximum(self.starts, self.ends)
        order = np.argsort(keys)
        new = np.diff(keys[order], prepend=-1) != 0
        self._edge = np.empty(len(keys), np.int64)
        self._edge[order] = np.cumsum(new) - 1
        self.sides_per_edge = np.bincount(self._edge)
        first = np.flatnonzero(new)[self.sides_per_edge == 2]
        self._twins = order[first], order[first + 1]

    @cached_property
    def unbalanced(self) -> Bools:
        """For each side, whether its edge is run more often one way than the other: a hole, or a wrong winding."""
        return np.bincount(self._edge, np.sign(self.ends - self.starts))[self._edge] != 0

    @property
    def open_count(self) -> int:
        """The number of edges on the rims of holes."""
        return int((self.sides_per_edge % 2).sum())

    @property
    def twinless(self) -> Bools:
        """For each side, whether its edge has any number of sides but two."""
        return self.sides_per_edge[self._edge] != 2

    @property
    def across(self) -> Ints:
        """Shape (triangles, 3): the triangle beyond each side, or -1 unless there is just one."""
        result = np.full(3 * self._count, -1)
        result[self._twins[0]], result[self._twins[1]] = self._twins[1] // 3, self._twins[0] // 3
        return result.reshape(-1, 3)

    def pieces(self) -> Ints:
        """Number each triangle's piece from 0. Only an edge of exactly two triangles joins them."""
        labels = connected_labels(self._count, self._twins[0] // 3, self._twins[1] // 3)
        return np.unique(labels, return_inverse=True)[1]

    def against_the_grain(self) -> Bools:
        """The fewest triangles to flip for each piece to be wound one way throughout."""
        one, other = self._twins
        clash = self._forward[one] == self._forward[other]
        if not clash.any():
            return np.zeros(self._count, bool)
        # Node 2t is triangle t as it is, node 2t + 1 the triangle flipped.
        first, second = one // 3 * 2, other // 3 * 2 + clash
        labels = connected_labels(2 * self._count, np.r_[first, first ^ 1], np.r_[second, second ^ 1])[::2]
        piece, flip = labels // 2, labels % 2 == 1
        return flip ^ (2 * np.bincount(piece, flip) > np.bincount(piece))[piece]
