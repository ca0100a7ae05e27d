"""Find an order in which the copies can be slid into place, by greedy assembly-by-disassembly.

Taking a copy away never hinders another, so any that can leave may leave at once.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, dots, frozen, lengths
from ..assemblies.placed import AnyAssembly
from ..meshes.swept_collision import sweep_collides
from ..progress import Progress, silent
from .blocking_cones import BlockingCones, preferred_directions
from .contacts import Contacts, find_contacts
from .frames import Frame, choose_frame, free_copies

_KEY_SCALE = 1e7
"""Directions and relative placements that agree to seven decimals share one collision test."""


@dataclass(frozen=True, eq=False)
class SlidingOrder:
    copies: tuple[int, ...]
    """In the order in which they arrive. The frame's come as late as they can, or are left out if they cannot come."""
    directions: Floats
    """Shape (count, 3): the unit vector along which each travels, from far away, in the user's space."""
    with_frame: bool

    def __str__(self) -> str:
        if self.with_frame:
            return "All the copies can be slid into place, one at a time and in straight lines."
        return "The other copies can be slid together, but no way was found to slide in the held ones."


NO_ORDER = (
    "No order was found in which the copies slide into place one at a time. Print them in place, with a clearance."
)


def sliding_order(assembly: AnyAssembly, frame: Frame = None, progress: Progress = silent) -> SlidingOrder | None:
    """None if none was found. Each copy's whole path is tested against those before it; the ground is no obstacle."""
    contacts = find_contacts(assembly, progress)
    free = free_copies(assembly, choose_frame(assembly, frame, progress))
    disassembler = _Disassembler(contacts, progress)
    queue = np.lexsort((-contacts.centres[:, 2].round(6), free)).tolist()  # The frame first, and each from the top.
    for present in (np.ones(len(free), bool), free.copy()):
        count = int(present.sum())
        if not count:
            continue
        removed = disassembler.disassemble(queue, present)
        if len(removed) == count:
            copies = tuple(reversed(removed))
            return SlidingOrder(copies, frozen(-np.array([removed[copy] for copy in copies])), count == len(free))
    return None


class _Disassembler:
    def __init__(self, contacts: Contacts, progress: Progress) -> None:
        self._contacts, self._progress = contacts, progress
        self._cones = BlockingCones(contacts)
        self._preferred = preferred_directions(contacts)
        self._collides: dict[bytes, bool] = {}

    def disassemble(self, queue: list[int], present: Bools) -> dict[int, Floats]:
        """Those that can leave, in order, with their (3,) directions. `present` is (copies,), and loses them."""
        removed: dict[int, Floats] = {}
        while True:  # Each pass but the last removes a copy.
            count = len(removed)
            for copy in (copy for copy in queue if present[copy]):
                self._progress("Taking it apart", len(removed) / len(queue))
                present[copy] = False
                options = self._cones.directions(copy, present, self._preferred[copy])
                options.sort(key=lambda option: -option[2])
                direction = next((option for option in options if self._is_path_clear(copy, option, present)), None)
                if direction is not None:
                    removed[copy] = direction
                present[copy] = direction is None
            if len(removed) == count:
                return removed

    def _is_path_clear(self, copy: int, direction: Floats, present: Bools) -> bool:
        """Whether the copy, swept along this (3,) direction, misses all that the (copies,) mask has."""
        contacts = self._contacts
        others = np.flatnonzero(present)
        offsets = contacts.centres[others] - contacts.centres[copy]
        misses = lengths(offsets - np.maximum(dots(offsets, direction), 0)[:, None] * direction)
        near = np.flatnonzero(misses < contacts.scales[copy] + contacts.scales[others])
        local_direction = direction @ contacts.rotations[copy]
        to_local = np.linalg.inv(contacts.placements[copy])
        for matrix in to_local @ contacts.placements[others[near[np.argsort(misses[near])]]]:
            key = np.round(np.r_[local_direction, matrix.ravel()] * _KEY_SCALE).astype(np.int64).tobytes()
            if key not in self._collides:
                self._collides[key] = sweep_collides(contacts.mesh, local_direction, matrix, contacts.tolerance)
            if self._collides[key]:
                return False
        return True
