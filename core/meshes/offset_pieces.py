"""Convex pieces that cover all within a distance inside some triangles of a solid, and little more.

A point's nearest feature is a triangle, a reflex edge or a reflex corner. So it lies in a prism under the triangle, a
wedge round the edge or a cap on the corner. A triangle's piece is the hull of its prism and its wedges; a cap is a
piece of its own. Neighbours share their corners exactly, which keeps their union small, and bulge into each other
between those, so that no film is left where they meet.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from manifold3d import Manifold, Mesh64

from ..arrays import Bools, Floats, Ints, dots, expand_runs, lengths
from ..errors import MeshError
from .manifold_versions import checked_solid
from .mesh import Mesh, area_vectors
from .solids import to_mesh, vertex_normals
from .topology import Edges
from .triangles import Triangles

REACH = 1.03
"""In distances: no corner of a piece is further from the surface. Less would take more facets to round an edge."""

FAILURE = "The clearance cannot be made on one of the triangles. Change it a little."

_FACET_ANGLE = 2 * np.arccos(1 / REACH)
"""A facet that touches the true wedge spans no more."""

_STRAIGHT = 1e-7
"""An edge that bends by fewer radians is flat."""

_OVERLAPPING = 0.01
"""At a convex edge that bends by more radians, the two prisms overlap with no bulge."""

_FOLDED = np.pi - 1e-3
"""Past this bend, rounding may hide whether an edge is a blade or a crack. A crack's wedge harms neither."""

_BODY, _BULGE = 0.3, 0.1
"""In distances: how far a piece stands out of the solid and where in it the bulges are; and how far they stand out."""

_MAX_VALENCE = 16
"""A corner with more edges gets a cap without asking whether it needs one, since that takes cubic time."""

_CAP_TOLERANCE = 1e-5
"""In distances: a facet that is no nearer than this to touching the ball does touch it, but for rounding."""

_HULL_TOLERANCE = 1e-5
"""A hull about 1 wide that leaves out more volume is wrong, and not just rounded."""

_HULL_ATTEMPTS = 20
"""Orders of the points to try. It only keeps a hopeless triangle from taking for ever."""

_HULL_JITTER = 1e-7
"""A retry moves the points of such a hull so far, to break ties."""

_OCTAHEDRON = np.r_[np.eye(3), -np.eye(3)]


class Piece(NamedTuple):
    """The hull of two sets of (k, 3) points. Only the first, at the distance, can shape what is left."""

    front: Floats
    body: Floats


class Pieces:
    """For a closed mesh, some of whose vertices have moved by the distance already: a (vertices,) mask, and the
    (vertices, 3) places of all. A piece reaches to where such a vertex went, and needs no wedge or cap there."""

    def __init__(self, mesh: Mesh, distance: float, moved: Bools, places: Floats) -> None:
        self._mesh, self._distance, self._moved, self._places = mesh, distance, moved, places
        edges = Edges(mesh.faces)
        self._starts, self._ends = edges.starts, edges.ends
        self._own, self._other = np.arange(len(edges.starts)) // 3, edges.adjacent_triangles.ravel()
        vectors = mesh.vertices[edges.ends] - mesh.vertices[edges.starts]
        self._lengths = lengths(vectors)
        self._along = vectors / np.maximum(self._lengths, 1e-300)[:, None]
        self._inward = -Triangles(mesh.corners).normals[self._own]
        self._across = np.cross(self._inward, self._along)
        """Shape (sides, 3): in the triangle's plane, and away from it."""
        beyond = self._inward[3 * self._other]
        bends = np.arctan2(dots(beyond, self._across), dots(beyond, self._inward))
        self._bends = np.where((bends < -_FOLDED) | (self._other < 0), np.pi, bends)
        """Shape (sides,): in radians, and positive at a reflex edge."""

    def around(self, chosen: Bools) -> list[Piece]:
        """The pieces for the triangles in an (n,) mask, in no order."""
        sides = np.flatnonzero(chosen[self._own])
        vertices, starts = self._mesh.vertices, self._starts[sides]
        owners, anchors, spokes, bulges = self._wedges(sides)
        prism = np.where(self._moved[starts, None], self._places[starts], self._out(starts, self._inward[sides]))
        abutting = sides[self._bends[sides] > -_OVERLAPPING]
        middles = (vertices[self._starts[abutting]] + vertices[self._ends[abutting]]) / 2
        body = np.r_[
            vertices[starts],
            self._out(starts, _BODY * vertex_normals(self._mesh)[starts]),
            middles + self._distance * (_BODY * self._inward[abutting] + _BULGE * self._across[abutting]),
            self._out(anchors, bulges),
        ]
        quads, own = self._quads(), self._own[sides]
        fronts = _grouped(quads[np.r_[own, owners]], np.r_[prism, self._out(anchors, spokes)])
        bodies = _grouped(quads[np.r_[own, own, self._own[abutting], owners]], body)
        return [*map(Piece, fronts.values(), bodies.values()), *self._caps(sides, _grouped(anchors, spokes))]

    def _out(self, vertices: Ints, spokes: Floats) -> Floats:
        """The (k, 3) points at (k, 3) offsets, in distances, from (k,) vertices."""
        return self._mesh.vertices[vertices] + self._distance * spokes

    def _wedges(self, sides: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        """The corners of the wedges on the (m,) sides: their (k,) triangles and vertices, their (k, 3) offsets, and
        those of a bulge under each. One triangle takes an edge's whole wedge, and the other meets its last corner."""
        sides = sides[(self._bends[sides] > _STRAIGHT) & ((self._own < self._other) | (self._other < 0))[sides]]
        counts = np.ceil(self._bends[sides] / _FACET_ANGLE).astype(np.int64)
        run, position = expand_runs(counts)
        sides, counts = sides[run], counts[run]
        steps = (self._bends[sides] / counts)[:, None]
        angles = (position[:, None] + 0.5) * steps
        spokes = (self._inward[sides] * np.cos(angles) + self._across[sides] * np.sin(angles)) / np.cos(steps / 2)
        last = (position == counts - 1) & (self._other[sides] >= 0)
        owners = np.r_[self._own[sides], self._other[sides[last]]]
        sides, spokes = np.r_[sides, sides[last]], np.r_[spokes, spokes[last]]
        anchors = np.r_[self._starts[sides], self._ends[sides]]
        is_wide = np.r_[(counts > 1) & (position == counts // 2), np.zeros(last.sum(), bool)]
        overhangs = _BULGE * is_wide[:, None] * self._along[sides]
        bulges = _BODY * np.tile(spokes * is_wide[:, None], (2, 1)) + np.r_[-overhangs, overhangs]
        kept = ~self._moved[anchors]
        return np.tile(owners, 2)[kept], anchors[kept], np.tile(spokes, (2, 1))[kept], bulges[kept]

    def _quads(self) -> Ints:
        """Shape (n,): each triangle's piece. Two in one plane that share their longest side are convex, so take one."""
        own = np.arange(len(self._mesh.faces))
        longest = 3 * own + self._lengths.reshape(-1, 3).argmax(axis=1)
        other = self._other[longest]
        return np.where((abs(self._bends[longest]) <= _STRAIGHT) & (other[other] == own), np.minimum(own, other), own)

    def _caps(self, sides: Ints, wedge_ends: dict[int, Floats]) -> Iterator[Piece]:
        """The caps on the vertices of the (m,) sides, given the (k, 3) offsets of the wedges' corners."""
        is_reflex = self._bends[sides] > _STRAIGHT
        may_need = ~self._moved & (np.bincount(self._starts[sides], is_reflex, len(self._moved)) > 2)
        sides = np.flatnonzero(may_need[self._starts])
        for vertex, fan in _grouped(self._starts[sides], sides).items():
            edges = self._along[fan]
            if vertex not in wedge_ends or (len(fan) <= _MAX_VALENCE and not _is_tip(edges)):
                continue
            spokes = _rounded(np.r_[_BODY * _OCTAHEDRON, wedge_ends[vertex], self._inward[fan]], edges)
            body, front = np.split(self._mesh.vertices[vertex] + self._distance * spokes, [len(_OCTAHEDRON)])
            yield Piece(front, body)


def swept_balls(corners: Floats, distance: float, flat_normals: Floats) -> list[Floats]:
    """The (k, 3) points of a piece all round each of (n, 3, 3) triangles. It is slow to subtract, but needs no normal
    and no neighbour. It reaches exactly the distance behind faces with the (m, 3) normals."""
    if not len(corners):
        return []
    ball = hull(_rounded(REACH * _OCTAHEDRON, np.empty((0, 3))))
    for normal in flat_normals:
        ball = ball.trim_by_plane(normal, -1)
    return list((corners[:, :, None] + distance * to_mesh(ball).vertices).reshape(len(corners), -1, 3))


def hull(points: Floats) -> Manifold:
    """Of (k, 3) points, with its corners exactly on them. manifold3d's can go wrong on a sliver, so it is found for an
    affine image that is round, and checked; failing that, other orders are tried."""
    image = points - points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(image, full_matrices=False)
    image = image @ (axes.T / spreads * np.linalg.det(axes))
    tried = image
    for attempt in range(_HULL_ATTEMPTS):
        vertices, faces, vectors = _hull_facets(tried)
        left_out = (vectors @ image.T).max(axis=1) - dots(vectors, vertices[faces[:, 0]])
        if len(faces) and left_out.sum() < _HULL_TOLERANCE:
            which = abs(vertices[:, None] - image).sum(axis=2).argmin(axis=1)
            return checked_solid(Mesh64(points[which], faces.astype(np.uint64)))
        random = np.random.default_rng(attempt)
        tried = random.permutation(image) + _HULL_JITTER * random.normal(size=image.shape)
    raise MeshError(FAILURE)


def _hull_facets(points: Floats) -> tuple[Floats, Ints, Floats]:
    """The hull of (k, 3) points: its (m, 3) vertices, its (n, 3) faces, and their (n, 3) area vectors."""
    data = Manifold.hull_points(points).to_mesh64()
    vertices, faces = np.asarray(data.vert_properties), np.asarray(data.tri_verts, np.int64)
    return vertices, faces, area_vectors(vertices[faces])


def _is_tip(edges: Floats) -> bool:
    """Whether a vertex's (k, 3) edge directions lie on one side of a plane, which then holds two of them."""
    normals = np.cross(edges[:, None], edges).reshape(-1, 3)
    sizes = lengths(normals)
    return bool((((normals @ edges.T).max(axis=1) <= _STRAIGHT * sizes) & (sizes > _STRAIGHT)).any())


def _rounded(spokes: Floats, edges: Floats) -> Floats:
    """The (k, 3) points and more, until their hull holds the unit ball in all directions that lead away from each of
    (m, 3) edges. It must do so already on the rim of those. A new point is far from all others, so few can be added."""
    while True:
        vectors = _hull_facets(spokes)[2]
        vectors = vectors[(vectors @ edges.T < 0).all(axis=1) & vectors.any(axis=1)]
        normals = vectors / lengths(vectors)[:, None]
        heights = (normals @ spokes.T).max(axis=1)
        low = normals[np.argsort(heights)[: (heights < 1 - _CAP_TOLERANCE).sum()]]
        if not len(low):
            return spokes
        is_crowded = np.tril(low @ low.T > np.cos(_FACET_ANGLE), -1).any(axis=1)
        spokes = np.r_[spokes, REACH * low[~is_crowded]]


def _grouped(labels: Ints, rows: np.ndarray) -> dict[int, np.ndarray]:
    """The rows that have each of the (k,) labels."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(rows[order], starts)[1:], strict=True))
