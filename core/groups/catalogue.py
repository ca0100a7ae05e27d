"""The list of groups that the command line and Blender search, with what a maker wants to know of each."""

from dataclasses import dataclass
from functools import cache

import gemmi

from ..errors import GroupError
from .symbols import LABEL_SEPARATOR, named_groups, short_symbol, symbol_key
from .tables import PLANE_GROUPS, defaults, settings

SYSTEMS = ("triclinic", "monoclinic", "orthorhombic", "tetragonal", "trigonal", "hexagonal", "cubic", "plane")

_PLANE_NAMES = {
    "p1": "Slides",
    "p2": "Half Turns",
    "pm": "Mirrors",
    "pg": "Flips",
    "cm": "Mirrors + Flips",
    "pmm": "Mirror Box",
    "pmg": "Mirrors + Turns",
    "pgg": "Flips Two Ways",
    "cmm": "Mirror Bricks",
    "p4": "Quarter Turns",
    "p4m": "Kaleidoscope 4",
    "p4g": "Mirrored Quarters",
    "p3": "Third Turns",
    "p3m1": "Kaleidoscope 3",
    "p31m": "Mirrored Thirds",
    "p6": "Sixth Turns",
    "p6m": "Kaleidoscope 6",
}
"""Short enough to stand under a picture. A flip is a glide reflection. A comma would make a label read as triplets."""

_TURNS = {6: "sixth", 4: "quarter", 3: "third", 2: "half"}

_MIN_SYSTEM_PREFIX = 3
"""Letters that a query needs to match a crystal system. Fewer are more likely the start of a symbol."""


@dataclass(frozen=True)
class Entry:
    dimension: int
    number: int
    symbol: str
    """The short symbol. `load_group` reads it."""
    system: str
    orbifold: str | None
    operations: int
    needs_mirror_image: bool
    deformable: bool
    """False where mirrors bound the block on all sides."""
    mirror_faces: bool
    """Whether some faces lie in mirrors, and so stay flat."""
    turns: tuple[int, ...]
    """The orders of its rotations and screws, from the highest down to 2."""

    @property
    def name(self) -> str:
        """Under its picture."""
        return _PLANE_NAMES[self.symbol] if self.dimension == 2 else self.symbol

    @property
    def moves(self) -> str:
        """What takes the block to its copies, in plain words."""
        moves = ["slides", *(f"{_TURNS[order]} turns" for order in self.turns)]
        if self.needs_mirror_image:
            moves.append("mirrors" if self.mirror_faces else "flips")
        return ", ".join(moves) if len(moves) > 1 else "slides alone"

    @property
    def summary(self) -> str:
        """In about three words."""
        if self.dimension == 2:
            return f"Flat: {self.name}"
        turn = self.turns and f"{'Cubic' if self.system == 'cubic' else _TURNS[self.turns[0]].title()} Turns"
        flip = "Mirrors" if self.mirror_faces else "Flips" if self.needs_mirror_image else ""
        return " + ".join(word for word in (turn, flip) if word) or "Slides"

    @property
    def label(self) -> str:
        """For a search list. `load_group` reads this too."""
        found_by = [self.name] if self.dimension == 2 else [self.summary, str(self.number)]
        return LABEL_SEPARATOR.join([self.symbol, *found_by, self.system])

    @property
    def traits(self) -> str:
        traits = ["needs its mirror image" if self.needs_mirror_image else "one block"]
        if not self.deformable:
            traits.append("cannot be deformed")
        elif self.mirror_faces:
            traits.append("some flat mirror faces")
        return ", ".join(traits)


@cache
def catalogue() -> tuple[Entry, ...]:
    """The 230 space groups, then the 17 plane groups."""

    def entry(dimension: int, number: int, symbol: str, orbifold: str | None, source: gemmi.SpaceGroup) -> Entry:
        mirrors = defaults(dimension)[str(number)]["mirrors"]
        system = "plane" if dimension == 2 else source.crystal_system_str()
        return Entry(
            dimension,
            number,
            symbol,
            system,
            orbifold,
            operations=len(source.operations()),
            needs_mirror_image=not source.is_sohncke(),
            deformable=mirrors != "all",
            mirror_faces=mirrors != "none",
            turns=tuple(sorted({op.rot_type() for op in source.operations().sym_ops} & set(_TURNS), reverse=True)),
        )

    space = (entry(3, n, short_symbol(n), None, gemmi.get_spacegroup_reference_setting(n)) for n in range(1, 231))
    plane = (entry(2, n, p.short, p.orbifold, settings()[p.upright]) for n, p in enumerate(PLANE_GROUPS, 1))
    return (*space, *plane)


def browse(
    system: str | None = None, no_mirror_image: bool = False, deformable: bool = False, mirror_faces: bool = False
) -> list[Entry]:
    """The entries that have every trait that is asked for."""
    return [
        entry
        for entry in catalogue()
        if system in (None, entry.system)
        and not (no_mirror_image and entry.needs_mirror_image)
        and (entry.deformable or not deformable)
        and (entry.mirror_faces or not mirror_faces)
    ]


def named_entry(name: str, dimension: int | None = None) -> Entry | None:
    """Of the group that a symbol in any setting, a number or a label names."""
    try:
        group = named_groups(name, dimension)[0]
    except GroupError:
        return None
    return next((e for e in catalogue() if (e.dimension, e.number) == (group.dimension, group.number)), None)


def search(query: str, dimension: int | None = None) -> list[Entry]:
    """The group that the query names, if any; then those whose symbol or crystal system contains it."""
    named = [entry] if (entry := named_entry(query, dimension)) else []
    text = symbol_key(query)
    if text.isdigit() and named:
        return named
    others = (entry for entry in catalogue() if entry not in named and dimension in (None, entry.dimension))
    return named + [
        entry
        for entry in others
        if text in entry.symbol.lower() or (len(text) >= _MIN_SYSTEM_PREFIX and entry.system.startswith(text))
    ]
