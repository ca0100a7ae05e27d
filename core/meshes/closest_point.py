"""Closest-point queries on a triangle mesh.

A point that lies on the surface, as after remeshing, is located in a uniform grid. Any other is found by branch and
bound in a BVH. Both give the same answer.
"""

from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, closest_on_segments, expand_runs, lengths, point_keys
from .bvh import BVH, triangle_bounds
from .triangles import Triangles, barycentric

_CHUNK = 1024
"""Queries that descend the tree together. It bounds the memory for their candidates."""


_ON_SURFACE = 2e-6
"""The distance, as a share of the largest coordinate, up to which a point is on the surface: some steps of float32."""

_GRID_BREAK_EVEN = 16
"""The grid is not worth building for less than one query to so many triangles."""

_GRID_CHUNK = 8192
"""Queries that are looked up in the grid together. It keeps their arrays in cache."""

_CELLS_PER_TRIANGLE = 16
"""The grid is coarsened until a triangle's box meets no more cells than this on average."""

_LAST_CELL = 2**20 - 1
"""Along each axis, as far as `point_keys` goes. A cell is wider than the tolerance, so that is enough."""

_CROWDED = 64
"""A cell with more triangles than this is left to the BVH."""


def closest_points(corners: Floats, points: Floats) -> tuple[Ints, Floats]:
    """`corners` is (n, 3, 3) and `points` (m, 3). Returns each closest point's (m,) triangle and (m, 3) barycentric
    coordinates."""
    return ClosestPoints(corners).to(points)


class ClosestPoints:
    """The search structures over (n, 3, 3) triangles, for several queries."""

    def __init__(self, corners: Floats) -> None:
        self._tree = BVH.of_triangles(corners, 0)
        self._corners = corners[self._tree.order]
        self._triangles = Triangles(self._corners)
        self._tolerance = _ON_SURFACE * (float(abs(corners).max()) or 1)

    def to(self, points: Floats) -> tuple[Ints, Floats]:
        """For (m, 3) points: each closest point's (m,) triangle and (m, 3) barycentric coordinates."""
        leaves = np.zeros(len(points), np.int64)
        weights = np.zeros((len(points), 3))
        distances = np.full(len(points), np.inf)

        def keep_closest(queries: Ints, candidates: Ints) -> None:
            new_weights, new_distances = _on_triangles(self._corners[candidates], points[queries])
            best = np.lexsort((new_distances, queries))[np.flatnonzero(np.diff(queries, prepend=-1))]
            leaves[queries[best]] = candidates[best]
            weights[queries[best]] = new_weights[best]
            distances[queries[best]] = new_distances[best]

        if len(points) * _GRID_BREAK_EVEN > len(self._corners):
            for start in range(0, len(points), _GRID_CHUNK):
                queries, candidates = self._grid.candidates(points[start : start + _GRID_CHUNK].T.copy())
                queries += start
                near = self._distance_bounds(points[queries], candidates)[0] <= 2 * self._tolerance
                keep_closest(queries[near], candidates[near])
        off_surface = np.flatnonzero(distances > self._tolerance)
        for start in range(0, len(off_surface), _CHUNK):
            chunk = off_surface[start : start + _CHUNK]
            queries, candidates = _candidates(self._children, points[chunk].T.copy())
            lower, upper = self._distance_bounds(points[chunk[queries]], candidates)
            least_upper = np.minimum.reduceat(upper, np.searchsorted(queries, np.arange(len(chunk))))
            near = lower <= least_upper[queries] + self._tolerance
            keep_closest(chunk[queries[near]], candidates[near])
        return self._tree.order[leaves], weights

    def offsets(self, points: Floats) -> tuple[Ints, Floats]:
        """For (m, 3) points: each closest point's (m,) triangle, and the (m, 3) vectors to it."""
        triangles, weights = self.to(points)
        corners = self._corners[np.argsort(self._tree.order)[triangles]]
        return triangles, np.einsum("ij,ijk->ik", weights, corners) - points

    def _distance_bounds(self, points: Floats, leaves: Ints) -> tuple[Floats, Floats]:
        """Cheap (k,) lower and upper bounds on the distances from (k, 3) points to one triangle each, by its plane and
        its edges' lines. They meet where a point lies over its triangle."""
        distances = self._triangles.plane_distances(leaves, points[:, None])[:, 0]
        overhang = np.minimum(distances[1:].min(axis=0), 0)
        reliable = self._triangles.widths[leaves] > self._tolerance  # A sliver's normal is mostly rounding.
        lower = np.sqrt(distances[0] ** 2 + overhang**2) * reliable
        return lower, np.where(reliable & (overhang == 0), lower, np.inf)

    @cached_property
    def _grid(self) -> "_Grid":
        return _Grid(self._corners, 2 * self._tolerance)

    @cached_property
    def _children(self) -> list[Floats]:
        """For each level from the root, (3, 3, 2, nodes): the low corner, the high corner and a point of the surface,
        by axis, for both children of each node. The point is the middle leaf's centroid."""
        leaf_boxes = self._tree.levels[-1][:, : len(self._corners)]
        centroids = self._corners.mean(axis=1).T.clip(leaf_boxes[:3], -leaf_boxes[3:])
        tables = []
        for height, boxes in enumerate(self._tree.levels[:0:-1]):
            middle_leaves = ((2 * np.arange(boxes.shape[1]) + 1) << height) // 2
            table = np.array([boxes[:3], -boxes[3:], centroids.take(middle_leaves, axis=1, mode="clip")])
            tables.append(table.reshape(3, 3, -1, 2).swapaxes(2, 3).copy())
        return tables[::-1]


class _Grid:
    """A uniform grid, stored as sorted cell keys, over the boxes of (n, 3, 3) triangles grown by the margin."""

    def __init__(self, corners: Floats, margin: float) -> None:
        low, high = triangle_bounds(corners)
        self._low = (low - margin).T.copy()
        self._high = (high + margin).T.copy()
        self._origin = self._low.min(axis=1, keepdims=True)
        self._spacing = float(np.median((self._high - self._low).max(axis=0)))
        while True:  # The margin keeps the spacing above zero, so it comes to exceed every box.
            first = self._cells(self._low)
            spans = self._cells(self._high) - first + 1
            if spans.prod(axis=0, dtype=float).mean() <= _CELLS_PER_TRIANGLE:
                break
            self._spacing *= 2
        keys = point_keys(first)
        triangles = np.arange(len(corners))
        for axis, stride in enumerate(point_keys(np.eye(3, dtype=np.int64))):
            entries, steps = expand_runs(spans[axis][triangles])
            triangles = triangles[entries]
            keys = keys[entries] + stride * steps
        order = np.argsort(keys, kind="stable")
        self._keys = keys[order]
        self._triangles = triangles[order]

    def _cells(self, points: Floats) -> Ints:
        return ((points - self._origin) / self._spacing).clip(0, _LAST_CELL).astype(np.int64)

    def candidates(self, points: Floats) -> tuple[Ints, Ints]:
        """Pairs of a query and a triangle, as two (k,) arrays sorted by query and then by triangle. Each of the (3, m)
        points gets every triangle within the margin, or else none."""
        keys = point_keys(self._cells(points))
        starts = np.searchsorted(self._keys, keys)
        counts = np.searchsorted(self._keys, keys, "right") - starts
        queries, steps = expand_runs(np.where(counts > _CROWDED, 0, counts))
        triangles = self._triangles[starts[queries] + steps]
        for axis in range(3):
            x = points[axis][queries]
            kept = np.flatnonzero((self._low[axis][triangles] <= x) & (x <= self._high[axis][triangles]))
            queries, triangles = queries[kept], triangles[kept]
        return queries, triangles


def _candidates(children: list[Floats], points: Floats) -> tuple[Ints, Ints]:
    """Pairs of a query and a leaf, as two (k,) arrays sorted by query. A box is pruned once some triangle's centroid is
    known to be nearer. `children` is as in `ClosestPoints`, and `points` is (3, m)."""
    every_query = np.arange(points.shape[1])
    queries = every_query
    nodes = np.zeros(len(queries), np.int64)
    upper_bound = np.full(len(queries), np.inf)  # All distances are squared.
    for table in children:
        offsets = table.take(nodes, axis=3)
        offsets -= points.take(queries, axis=1)[:, None]
        to_low, to_high, to_centroid = offsets
        np.minimum(np.maximum(to_low, 0, out=to_low), to_high, out=to_high)
        offsets[1:] **= 2
        box_distances = to_high.sum(axis=0)
        nearest_centroid = np.minimum(*to_centroid.sum(axis=0))
        starts = np.searchsorted(queries, every_query)
        upper_bound = np.minimum(upper_bound, np.minimum.reduceat(nearest_centroid, starts))
        kept = np.flatnonzero((box_distances <= upper_bound[queries]).T)
        parents = kept >> 1
        queries = queries[parents]
        nodes = 2 * nodes[parents] + (kept & 1)
    return queries, nodes


def _on_triangles(corners: Floats, points: Floats) -> tuple[Floats, Floats]:
    """For (k, 3, 3) triangles and one of (k, 3) points each: the closest point's (k, 3) barycentric coordinates, and
    the (k,) distances."""
    t, distances = closest_on_segments(points[:, None], corners, np.roll(corners, -1, axis=1))
    rows = np.arange(len(points))
    side = distances.argmin(axis=1)
    on_side = np.zeros((len(points), 3))
    on_side[rows, side] = 1 - t[rows, side]
    on_side[rows, (side + 1) % 3] = t[rows, side]
    weights = barycentric(corners, points)
    heights = lengths(np.einsum("ij,ijk->ik", weights, corners) - points)
    interior = (weights >= 0).all(axis=1) & (heights < distances[rows, side])
    return np.where(interior[:, None], weights, on_side), np.where(interior, heights, distances[rows, side])
