"""Elastic matching of two closed curves by dynamic programming, in the square-root velocity framework (Srivastava,
Klassen, Joshi and Jermyn, 2011), with a penalty on the distance between matched points."""

import numpy as np

from ...arrays import Floats
from .rings import Curve, Points

_STEPS = np.array([(1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (2, 3), (3, 2), (1, 5), (5, 1)])
"""The samples that one step of a match may advance by, on the first curve and on the second."""

_LONGEST = int(_STEPS.max())

_BAND = 0.16
"""A match stays within this share of the length from the one that it starts with."""


def matched_arcs(first: Curve, second: Curve, start: tuple[float, float], count: int, stiffness: float) -> Floats:
    """Shape (2, k): rising arcs on each curve that belong together, once round from the two of `start`.

    Each curve is sampled at `count` points. `stiffness` is the price of the mean squared distance.
    """
    reach = round(_BAND * count)
    width = 2 * reach + 1
    own = first.at(start[0] + np.arange(-_LONGEST, count + 1) * first.length / count)
    other = second.at(start[1] + np.arange(-_LONGEST - reach, count + reach + 1) * second.length / count)
    windows = np.lib.stride_tricks.sliding_window_view
    distances = abs(own[_LONGEST:, None] - windows(other[_LONGEST:], width))
    costs = (stiffness / (2 * count) * distances**2).astype(np.float32)
    own_roots, other_roots = _root_velocities(own, count), _root_velocities(other, count)
    # Row i, column c is sample i of the first curve with sample i + c - reach of the second.
    gains = np.empty((count + 1, len(_STEPS), width), np.float32)
    for step, (p, q) in enumerate(_STEPS.tolist()):
        gains[:, step] = (own_roots[p].conj()[:, None] * windows(other_roots[q], width)).real - (p + q) * costs
    stride = width + 2 * _LONGEST
    best = np.full((count + 1 + _LONGEST, stride), -np.inf, np.float32)
    best[_LONGEST, _LONGEST + reach] = 0
    flat = best.ravel()
    back = _STEPS[:, 0] * stride + _STEPS[:, 1] - _STEPS[:, 0]
    sources = (_LONGEST * stride + _LONGEST + np.arange(width) - back[:, None]).astype(np.intp)
    for row in range(1, count + 1):
        gains[row] += flat[row * stride :].take(sources)
        gains[row].max(axis=0, out=best[_LONGEST + row, _LONGEST:-_LONGEST])
    path = [(count, count)]
    steps = _STEPS.tolist()
    while (row := path[-1][0]) > 0:
        p, q = steps[gains[row, :, path[-1][1] - row + reach].argmax()]
        path.append((row - p, path[-1][1] - q))
    return np.array(start)[:, None] + np.array(path[::-1]).T * [[first.length / count], [second.length / count]]


def _root_velocities(samples: Points, count: int) -> dict[int, np.ndarray]:
    """For each stride, the chords that end at the samples from `_LONGEST` on, over the root of arc times length."""
    along = np.r_[0, np.cumsum(abs(np.diff(samples)))]
    roots = {}
    for stride in np.unique(_STEPS).tolist():
        now, before = slice(_LONGEST, None), slice(_LONGEST - stride, -stride)
        spans = np.maximum(along[now] - along[before], 1e-12)
        roots[stride] = ((samples[now] - samples[before]) / np.sqrt(spans * along[count])).astype(np.complex64)
    return roots
