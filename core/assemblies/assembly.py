"""An assembly as a value."""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral

import numpy as np

from ..arrays import Bools, Floats, Ints, as_integers_if_whole, frozen, row_keys, transformed, unique_rows
from ..blocks.block import Block
from ..errors import AssemblyError, CopyLimitError
from ..groups.group import Group
from ..groups.nearby import coset_rows
from ..meshes.mesh import Mesh
from ..meshes.transforms import scale_of
from ..numbers import quoted, read_number
from ..tolerances import MAX_COORDINATE, MAX_COPIES
from . import adjacency

_MAX_SHIFT = 4 * MAX_COORDINATE
"""Looser than the limit on what is typed, since the copies around a block at that limit lie beyond it."""

_MAX_QUOTED_COUNT = 10**12
"""Estimates past this have been cut short, and would fill a message with digits."""


@dataclass(frozen=True, eq=False, repr=False)
class Assembly:
    """A block and a set of elements."""

    block: Block
    elements: Ints
    """(count, 4): rows (operation, h, k, l)."""
    transform: Floats = field(default_factory=lambda: np.eye(4))
    """(4, 4): takes the crystal's space to the user's."""
    frame: tuple[int, ...] = ()
    """The copies that are held fixed."""
    likeness: float | None = None
    """After a fill, the intersection over union with the target."""
    y_up: bool = False
    """Whether y is up in the user's space, as after the fill of a glTF model. Otherwise z is."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "elements", frozen(_element_rows(self.elements, self.block.group)))
        object.__setattr__(self, "transform", frozen(np.array(self.transform, float)))
        object.__setattr__(self, "frame", read_frame(self.frame, len(self)))

    def __len__(self) -> int:
        return len(self.elements)

    def __repr__(self) -> str:
        return f"<Assembly of {len(self)} copies in {self.block.group.symbol}>"

    @cached_property
    def placements(self) -> Floats:
        """(count, 4, 4): each takes the block's vertices to a copy's place in the user's space."""
        return frozen(self.transform @ self.block.space.matrices(self.elements))

    @property
    def mesh(self) -> Mesh:
        """The block's."""
        return self.block.mesh

    @property
    def scale(self) -> float:
        """Of the transform."""
        return scale_of(self.transform)

    @cached_property
    def centres(self) -> Floats:
        """(count, 3): each copy's centre of mass in the user's space."""
        points = self.transform[:3, :3] @ centres(self.block, self.elements).T
        points += self.transform[:3, 3:]
        return frozen(points.T)  # By columns, along which they are mostly read.

    @cached_property
    def neighbour_table(self) -> Ints:
        """(count, neighbours): the index of the copy on each side, or -1."""
        return frozen(adjacency.neighbour_table(self.block, self.elements))

    def neighbour_pairs(self) -> Ints:
        """(count, 2): the copies that share some area, each pair once."""
        return adjacency.pairs(self.neighbour_table)

    def only(self, kept: Bools) -> "Assembly":
        """With just the copies marked true in the (count,) mask. The frame keeps those of its copies that stay."""
        kept = np.asarray(kept)
        if kept.dtype != bool or kept.shape != (len(self),):
            raise AssemblyError(f"Give one true or false for each of the {len(self):,} copies.")
        if kept.all():
            return self
        if not kept.any():
            raise AssemblyError("That leaves no copy. Keep at least one.")
        new_indices = np.cumsum(kept) - 1
        frame = tuple(int(new_indices[k]) for k in self.frame if kept[k])
        return Assembly(self.block, self.elements[kept], self.transform, frame, y_up=self.y_up)


def centres(block: Block, rows: Ints) -> Floats:
    """The (n, 3) centres of mass of the copies under (n, 4) elements, in the crystal's space."""
    space = block.space
    unshifted = transformed(space.matrices(coset_rows(space)), block.mesh.centre[None])[:, 0]
    return unshifted[rows[:, 0]] + rows[:, 1:].astype(float) @ space.lattice


def _element_rows(elements: object, group: Group) -> Ints:
    """What the user gave, as (n, 4) distinct elements of the group."""
    try:
        rows = as_integers_if_whole(np.array(elements))
    except ValueError:
        rows = np.empty(0)
    operations = len(group.operations)
    if group.dimension == 2 and rows.shape[1:] == (3,):
        rows = np.pad(rows, ((0, 0), (0, 1)))
    if rows.ndim != 2 or rows.shape[1] != 4 or not len(rows) or rows.dtype.kind not in "iu":
        raise AssemblyError("An assembly needs one or more elements, each four whole numbers: operation, h, k, l.")
    require_within_limit(len(rows))
    if not 0 <= rows[:, 0].min() <= rows[:, 0].max() < operations:
        raise AssemblyError(f"An element names an operation that the group lacks. They run from 0 to {operations - 1}.")
    if rows.max() > _MAX_SHIFT or rows.min() < -_MAX_SHIFT:
        raise AssemblyError(f"An element's shift is far over {MAX_COORDINATE:,}. Keep the copies nearer the origin.")
    if group.dimension == 2 and rows[:, 3].any():
        raise AssemblyError("A plane group has one layer, so the last number of each element must be 0.")
    rows = rows.astype(np.int64, copy=False)
    keys_collide = not np.diff(np.sort(row_keys(rows), kind="stable")).all()  # Quick, but distinct rows may collide.
    if keys_collide and len(unique_rows(rows)[0]) < len(rows):
        raise AssemblyError("An element is listed twice, so two copies would be in one place. Remove one.")
    return rows


def read_frame(frame: Iterable[int], count: int) -> tuple[int, ...]:
    """In the order given, and each copy once."""
    numbers = list(frame) if isinstance(frame, Iterable) else [None]
    if not all(isinstance(k, Integral) and not isinstance(k, bool) and 0 <= int(k) < count for k in numbers):
        raise AssemblyError(f"The frame must list copies by number, from 0 to {count - 1}.")
    return tuple(dict.fromkeys(map(int, numbers)))


def whole_number(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise AssemblyError(f"{name} must be a whole number from {least} up, not {quoted(value)}.")
    return int(value)


def positive_number(value: object, name: str) -> float:
    with contextlib.suppress(ValueError, OverflowError):
        number = float(read_number(value))
        if 0 < number < math.inf:
            return number
    raise AssemblyError(f"{name} must be a positive number, not {quoted(value)}.")


def require_within_limit(count: int, limit: int = MAX_COPIES) -> None:
    """Raise if that many copies are over the limit."""
    if count > limit:
        amount = f"about {count:,}" if count < _MAX_QUOTED_COUNT else f"over {_MAX_QUOTED_COUNT:,}"
        raise CopyLimitError(f"That is {amount} copies, and the limit is {limit:,}. Ask for fewer.")
