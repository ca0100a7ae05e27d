"""The list of groups that the command line and Blender search."""

from dataclasses import dataclass
from functools import cache

import gemmi

from ..errors import GroupError
from .symbols import find_symbol, short_symbol, squeezed
from .tables import space_group


@dataclass(frozen=True)
class Entry:
    number: int
    symbol: str
    """The short symbol. `load_group` reads it."""
    system: str
    operations: int

    @property
    def label(self) -> str:
        """For a search list. `load_group` reads this too."""
        return f"{self.symbol} · {self.number} · {self.system}"


@cache
def catalogue() -> tuple[Entry, ...]:
    settings = map(gemmi.get_spacegroup_reference_setting, range(1, 231))
    return tuple(Entry(s.number, short_symbol(s.number), s.crystal_system_str(), len(s.operations())) for s in settings)


def search(query: str) -> list[Entry]:
    """The group that the query names, if any; then those whose symbol or crystal system contains it."""
    try:
        named = space_group(find_symbol(query)).number
    except GroupError:
        named = None
    text = squeezed(query)
    found = [e for e in catalogue() if e.number == named]
    if text.isdigit() and found:
        return found
    return found + [e for e in catalogue() if e.number != named and (text in squeezed(e.symbol) or text in e.system)]
