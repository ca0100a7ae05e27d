"""The one way in for groups."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import GroupError
from .cosets import Cosets
from .group import Group, new_group
from .lattices import LatticeInput
from .operations import Operation
from .symbols import find_symbol
from .tables import space_group, tabulated_as


def load_group(name: int | str, lattice: LatticeInput | None = None, dimension: int | None = None) -> Group:
    """A space group from its number or symbol, on the given lattice or its default one."""
    group = space_group(find_symbol(str(name).partition(" · ")[0]))
    return group if lattice is None else group.with_lattice(lattice)


def listed_group(operations: Sequence[Operation]) -> Group:
    """The group with exactly these operations, in this order."""
    if len({len(operation.translation) for operation in operations}) != 1:
        raise GroupError("A group needs one or more operations, all with the same number of coordinates.")
    cosets = Cosets(operations)
    cosets.require_group()
    known = tabulated_as(cosets)
    return replace(known, cosets=cosets) if known else new_group("unnamed group", None, cosets)
