"""What sets an assembly's copies apart, for filters, colours and shaders."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Bools, Floats, Ints, lengths
from ..errors import AssemblyError
from ..groups.nearby import coset_rows
from ..numbers import quoted
from . import adjacency
from .assembly import Assembly, whole_number
from .placed import AnyAssembly, up_axis

HANDEDNESSES = ("same", "mirrored")

_LEVEL = 1e-6
"""Centres whose heights span less than this share of the assembly lie level but for rounding."""


def coset_numbers(assembly: Assembly) -> Ints:
    """(copies,): the coset of the translations that each is in. 0 is the block's own, k that of the generator rk."""
    cosets = assembly.block.space.cosets
    rotations = [operation.rotation for operation in cosets.operations]
    distinct = list(dict.fromkeys([rotations[cosets.identity.operation], *rotations]))
    numbers = np.array([distinct.index(rotation) for rotation in rotations])
    return _per_copy(assembly, numbers)


def mirrored(assembly: Assembly) -> Bools:
    """(copies,): whether each is a mirror image of the block, and no rotation of it."""
    return _per_copy(assembly, np.linalg.det(assembly.block.space.cosets.rotations) < 0)


def _per_copy(assembly: Assembly, values: np.ndarray) -> np.ndarray:
    """From (operations,) values to (copies,). Of several that put a special point's cell in one place, the least."""
    space = assembly.block.space
    options = [values[space.cosets.products(coset_rows(space), fixer)[:, 0]] for fixer in assembly.block.stabiliser]
    return np.min(options, axis=0)[assembly.elements[:, 0]]


def identity_mask(assembly: Assembly) -> Bools:
    """(copies,): whether each is the one in the block's own place."""
    block = assembly.block
    identity = adjacency.canonical_elements(block, np.array([block.space.cosets.identity.row]))[0]
    columns = adjacency.canonical_elements(block, assembly.elements).T
    return np.logical_and.reduce([column == value for column, value in zip(columns, identity, strict=True)])


def shell_numbers(assembly: Assembly) -> Ints:
    """(copies,): the graph distance through the assembly from the block's own copy.

    A component without that copy counts from the one nearest the assembly's middle.
    """
    table = assembly.neighbour_table
    shells = adjacency.distances(table, np.flatnonzero(identity_mask(assembly)))
    if shells.min() >= 0:
        return shells
    radii = lengths(assembly.centres - assembly.centres.mean(axis=0))
    if (shells < 0).all():
        shells = adjacency.distances(table, radii.argmin(keepdims=True))
    unreached = np.flatnonzero(shells < 0)
    if len(unreached):
        table = table[unreached]
        table = np.where(table == adjacency.ABSENT, adjacency.ABSENT, np.searchsorted(unreached, table))
        order = np.argsort(radii[unreached], kind="stable")
        _, first_of_component = np.unique(adjacency.components(table)[order], return_index=True)
        shells[unreached] = adjacency.distances(table, order[first_of_component])
    return shells


def heights(assembly: AnyAssembly) -> Floats:
    """(copies,): from 0 to 1 upward. Where all copies lie level, along the other of y and z."""
    spans = np.ptp(assembly.centres, axis=0)
    up = up_axis(assembly)
    axis = up if spans[up] > _LEVEL * spans.max() else 3 - up
    return (assembly.centres[:, axis] - assembly.centres[:, axis].min()) / (spans[axis] or 1)


def filter_mask(assembly: Assembly, cosets: Iterable[int] | None = None, handedness: str | None = None) -> Bools:
    """(copies,): whether `filtered` keeps each."""
    kept = np.ones(len(assembly), bool)
    if cosets is not None:
        group = assembly.block.group
        if isinstance(cosets, str) or not isinstance(cosets, Iterable):
            raise AssemblyError(f"Give the cosets as a list of numbers, such as 0 2 5, not {quoted(cosets)}.")
        numbers = [whole_number(number, "A coset's number", 0) for number in cosets]
        count = len(group.cosets.point_group)
        if max(numbers, default=0) >= count:
            raise AssemblyError(f"{group.symbol} has no coset {max(numbers)}. They run from 0 to {count - 1}.")
        kept &= np.isin(coset_numbers(assembly), numbers)
    if handedness is not None:
        if str(handedness).lower() not in HANDEDNESSES:
            raise AssemblyError(f"The handedness is {' or '.join(map(repr, HANDEDNESSES))}, not {quoted(handedness)}.")
        kept &= mirrored(assembly) == (handedness.lower() == "mirrored")
    if not kept.any():
        chiral = handedness and np.linalg.det(assembly.block.group.cosets.rotations).min() > 0
        reason = f"{assembly.block.group.symbol} has no mirror images" if chiral else "No copy passes the filter"
        raise AssemblyError(f"{reason}, so nothing would be left. Loosen the filter, or choose more copies.")
    return kept


def filtered(assembly: Assembly, cosets: Iterable[int] | None = None, handedness: str | None = None) -> Assembly:
    """Only the copies in some cosets of the translations (0 for the block's own, k for that of the generator rk), or
    of one handedness: "same" as the block, or "mirrored"."""
    return assembly.only(filter_mask(assembly, cosets, handedness))
