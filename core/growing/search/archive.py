"""An elitist archive: the best packings so far in each group, without near duplicates."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .objective import Rating
from .packings import Packing

_KEPT_PER_GROUP = 12
"""As many as a caller may ask for results, since all may come from one group."""

_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 0.5, 0.02
"""Two packings give the same block if their signatures differ by less than this share of their norm. The absolute part
serves near-perfect packings, whose gaps are all noise."""


class RatedPacking(NamedTuple):
    rating: Rating
    packing: Packing
    fit: Any = None
    """In the plane, the `Fit` of the tile that began as this packing. The rating is the tile's."""


class Archive:
    def __init__(self) -> None:
        self._groups: dict[int, list[RatedPacking]] = {}

    def __bool__(self) -> bool:
        return bool(self._groups)

    def add(self, finds: Iterable[RatedPacking]) -> None:
        for find in finds:
            kept: list[RatedPacking] = []
            for other in sorted([*self._groups.get(find.packing.number, ()), find], key=_best_first):
                if not any(_are_duplicates(other.rating, better.rating) for better in kept):
                    kept.append(other)
            self._groups[find.packing.number] = kept[:_KEPT_PER_GROUP]

    def ranked(self) -> list[RatedPacking]:
        """The best of each group, best first; then each group's second best, and so on."""
        ranked: list[RatedPacking] = []
        for rank in range(_KEPT_PER_GROUP):
            ranked += sorted((finds[rank] for finds in self._groups.values() if rank < len(finds)), key=_best_first)
        return ranked


def _best_first(find: RatedPacking) -> float:
    return -find.rating.score


def _are_duplicates(one: Rating, other: Rating) -> bool:
    difference = np.linalg.norm(np.subtract(one.signature, other.signature))
    return bool(difference < _RELATIVE_TOLERANCE * np.linalg.norm(one.signature) + _ABSOLUTE_TOLERANCE)
