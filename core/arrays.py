"""Array types, and the index tricks that several folders share.

On Windows, numpy 1.x makes 32-bit integers unless told otherwise. They hold any index, but not the product of two. So
integers are packed into keys only here, where they are widened first.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import BlockError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])

_KEY_RADICES = (1, 20011, 65537, 65539, 65543, 65551, 65557)
"""Of a row's mixed-radix key. The first after 1 exceeds any operation's index, and the others span the shifts."""


def frozen(array: _Array) -> _Array:
    """Make an array read-only, in place."""
    array.flags.writeable = False
    return array


def rows_at(array: _Array, indices: Ints) -> _Array:
    """`array[indices]`. For many short rows this is four times as quick."""
    return array.take(indices, axis=0)  # type: ignore[return-value]


def expand_runs(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of (n,) lengths laid end to end: each item's run, and its position in that run. Both are (total,)."""
    run = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def sums_by(labels: Ints, rows: Floats, count: int = 0) -> Floats:
    """A scatter-add of (n, d) rows by (n,) labels: row k of the (m, d) result sums those labelled k. m >= `count`."""
    return np.stack([np.bincount(labels, column, count) for column in rows.T], axis=1).astype(float, copy=False)


def means_by(labels: Ints, rows: Floats) -> Floats:
    """For (n, d) rows and (n,) labels: row k of the (m, d) result is the mean of those labelled k, or zero."""
    return sums_by(labels, rows) / np.maximum(np.bincount(labels), 1)[:, None]


def bounds(rows: _Array) -> tuple[_Array, _Array]:
    """The (d,) least and greatest of (n, d) rows. For many short rows this is far quicker than `min(axis=0)`."""
    low, high = zip(*((column.min(), column.max()) for column in rows.T), strict=True)
    return np.array(low), np.array(high)  # type: ignore[return-value]


def integer_box(low: Ints, high: Ints) -> Ints:
    """All integer points from the (d,) `low` to `high` inclusive, shape (count, d)."""
    return np.indices(tuple(np.maximum(high - low + 1, 0)), np.int64).reshape(len(low), -1).T + low


def unique_rows(rows: NDArray[Any]) -> tuple[Ints, Ints]:
    """For (n, d) rows: the (m,) index of each distinct row's first occurrence, in sorted order, and every row's (n,)
    position in that list."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    starts = np.ones(len(rows), bool)
    starts[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    labels = np.empty(len(rows), np.int64)
    labels[order] = np.cumsum(starts) - 1
    return order[starts], labels


def connected_components(count: int, first: Ints, second: Ints) -> Ints:
    """Connected components, by hooking and pointer jumping (after Shiloach and Vishkin 1982).

    `first` and `second` are the (m,) ends of a graph's edges. Returns the (count,) smallest node of each node's
    component.
    """
    labels = np.arange(count, dtype=np.int64)
    while len(first):
        labels[np.maximum(first, second)] = np.minimum(first, second)
        while not np.array_equal(jumped := labels[labels], labels):
            labels = jumped
        first, second = labels[first], labels[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return labels


def transformed(matrix: Floats, points: Floats) -> Floats:
    """Apply (..., n+1, n+1) affine matrices to (count, n) points, giving (..., count, n)."""
    return points @ np.swapaxes(matrix[..., :-1, :-1], -1, -2) + matrix[..., None, :-1, -1]


def dots(first: Floats, second: Floats) -> Floats:
    """Dot products along the last axis: (..., d) and (..., d) give (...)."""
    return np.einsum("...i,...i->...", first, second)


def lengths(vectors: Floats) -> Floats:
    """Euclidean lengths along the last axis: (..., d) gives (...)."""
    return np.sqrt(dots(vectors, vectors))


def unit_vectors(vectors: Floats) -> Floats:
    """Each of (..., d) vectors at length 1. Zero stays zero."""
    return vectors / np.maximum(lengths(vectors), 1e-300)[..., None]


def closest_on_segments(points: Floats, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """The closest points on segments. All arguments are (..., d). Returns their (...) parameters, from 0 to 1, and
    their (...) distances."""
    directions = ends - starts
    t = np.clip(dots(points - starts, directions) / np.maximum(dots(directions, directions), 1e-300), 0, 1)
    return t, lengths(points - starts - t[..., None] * directions)


def pair_keys(first: Ints, second: Ints, count: int) -> Ints:
    """A key for each pair of indices, which broadcast. The second is under `count`, and `np.divmod` gives both back."""
    return np.multiply(first, count, dtype=np.int64) + second


def edge_keys(starts: Ints, ends: Ints, count: int) -> Ints:
    """The `pair_keys` of edges among `count` nodes, the same in both directions."""
    return pair_keys(np.minimum(starts, ends), np.maximum(starts, ends), count)


def point_keys(coordinates: Ints | Sequence[Ints]) -> Ints:
    """Shape (...): a key for each point of a grid, from (d, ...) integers. Keys sort by the last axis first, and add as
    the points do. In space the coordinates must be within 2**20 of zero."""
    bits = 63 // len(coordinates)
    keys = np.zeros(np.shape(coordinates[0]), np.int64)
    for values in coordinates[::-1]:
        if max(-int(values.min(initial=0)), int(values.max(initial=0))) >= 1 << (bits - 1):
            raise BlockError("The shape is too long for so fine a grid. Ask for fewer vertices.")
        keys <<= bits
        keys += values
    return keys


def row_keys(rows: Ints) -> Ints:
    """The (count,) keys of (count, 1+n) elements. A key rises with the shifts until it wraps round, which in 3D takes
    shifts that differ by over 60,000."""
    return rows @ np.cumprod(_KEY_RADICES[: rows.shape[1]], dtype=np.int64)


def find_rows(table: Ints, rows: Ints) -> Ints:
    """The (count,) index of each of (count, 1+n) rows in an (m, 1+n) table of elements, or -1."""
    if not len(table):
        return np.full(len(rows), -1, np.int64)
    keys = row_keys(table)
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys[order], row_keys(rows)), len(table) - 1)]
    return np.where((table[found] == rows).all(axis=1), found, -1)


def as_integers_if_whole(array: NDArray[Any]) -> NDArray[Any]:
    """Floats that are all whole numbers, as some JSON writers give them, as integers. Anything else as it is."""
    whole = array.dtype.kind == "f" and (abs(array) < 2**53).all() and (array % 1 == 0).all()
    return array.astype(np.int64) if whole else array
