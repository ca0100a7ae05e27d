"""Find a group from its number, or its Hermann-Mauguin, Hall, Schoenflies or orbifold symbol, as people type them."""

import difflib
import re
import unicodedata
from functools import cache

import gemmi

from ..errors import GroupError
from ..numbers import quoted
from .group import Group
from .naming import OWN_AXES, ask_spglib, listed_group
from .operations import parse_operation
from .suffixes import in_basis, split_basis, suffix_readings, suffixed_groups
from .tables import PLANE_GROUPS, plane_group, reference_symbol, settings, space_group, swapped_plane_group

LABEL_SEPARATOR = " · "
"""What follows this in a name is a comment, as in the entries of Blender's search list."""

_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "x", "∗": "*", "★": "*", "°": "o", "○": "o", "∘": "o", "″": '"'})
_SWAPPED_AXES = {"p11m": 3, "p11g": 4, "c11m": 5, "p2gm": 7}
"""The plane groups' other settings, with x and y exchanged."""

_MAX_TYPED = 200
"""Characters of a name that are read at all. It bounds the work on text that is no name."""

_MAX_SYMBOL = 80
"""Characters. Longer text is not tried as a space group's symbol."""

_COMPARED = 30
"""Characters of an unknown name that are compared with the short symbols, all of which are far shorter."""

_SUGGESTIONS = 5
"""As many as read well in a message."""

_MIN_SIMILARITY = 0.5
"""By difflib's ratio. It is below difflib's default, since one wrong letter is much of a short symbol."""


def named_groups(text: str, dimension: int | None = None) -> list[Group]:
    """The group that a name means, then the other settings that it may mean if only they suit a lattice."""
    typed = re.sub(r"(?i)(?<=.) ?\((?:no\.? ?|#)[0-9]+\)$", "", normalise_symbol(text.partition(LABEL_SEPARATOR)[0]))
    if dimension not in (None, 2, 3):
        raise GroupError(f"Only groups of dimension 2 and 3 have symbols. Give generators for dimension {dimension}.")
    plane = _plane_names().get(symbol_key(typed)) if dimension != 3 else None
    digits = re.fullmatch(r"(?i)(?:no\.? ?|#)?([+-]?[0-9]{1,9})", typed)
    if digits and not plane:
        return [_numbered(int(digits[1]), dimension)]
    space = _space_groups(typed) if dimension != 2 and len(typed) < _MAX_SYMBOL else []
    if plane and (not space or typed[0].islower()):
        key = symbol_key(typed)
        return [swapped_plane_group(plane, key) if key in _SWAPPED_AXES else plane_group(plane)]
    if space:
        return space
    known = _short_symbols(dimension)
    matches = difflib.get_close_matches(symbol_key(typed)[:_COMPARED], known, _SUGGESTIONS, _MIN_SIMILARITY)
    close = list(dict.fromkeys(known[key] for key in matches))
    advice = f"Did you mean {', '.join(close)}?" if close else "Try one such as P23, 195 or p4g."
    kind = {2: "plane group", 3: "space group"}.get(dimension or 0, "group")
    raise GroupError(f"{quoted(text)} is no {kind}'s symbol or number. {advice}")


def _numbered(number: int, dimension: int | None) -> Group:
    kind, count = ("plane", 17) if dimension == 2 else ("space", 230)
    if not 1 <= number <= count:
        raise GroupError(f"There is no {kind} group {number}. Their numbers run from 1 to {count}.")
    return plane_group(number) if dimension == 2 else space_group(reference_symbol(number))


def _space_groups(typed: str) -> list[Group]:
    if marked := re.fullmatch(r"(?i)hall ?:? ?(.+)", typed):
        return [hall_group(marked[1])]
    hall = _hall_symbols().get(typed.lower())
    # Hall's "P 4 2" is P422 and not P42, but "P 2" and "R 3 2" are Hermann-Mauguin symbols first.
    if hall and typed.count(" ") > 1 and not _is_hm(typed):
        return [space_group(hall)]
    symbol, basis = split_basis(typed)
    is_hall = hall or (basis and re.search("[xyz]", basis) and symbol.lower() in _hall_symbols() and not _is_hm(symbol))
    found = [space_group(entry.xhm()) for entry in _settings_of(symbol, not is_hall)]
    for stem, suffix in suffix_readings(symbol) if not found else ():
        if (entries := _settings_of(stem, True)) and (found := suffixed_groups(entries, suffix)):
            break
    if found and not (basis and is_hall):
        return [in_basis(found[0], basis)] if basis else found
    return [hall_group(typed)] if is_hall or re.match(r"-[A-Za-z] |[A-Za-z] [^/]* \([^a-w]*\)$", typed) else []


def _is_hm(symbol: str) -> bool:
    return symbol.lower() in {entry.hm.lower() for entry in settings().values()}


def _settings_of(symbol: str, with_other_names: bool) -> list[gemmi.SpaceGroup]:
    """Those that a symbol or number with no suffix may mean, the likeliest first."""
    is_number = re.fullmatch("[0-9]{1,3}", symbol) and 1 <= int(symbol) <= 230
    entry = gemmi.get_spacegroup_reference_setting(int(symbol)) if is_number else _hermann_mauguin(symbol)
    if entry is None and with_other_names:
        key = symbol_key(symbol)
        entry = _other_names().get(key) or _other_names().get(re.sub(r"[.-](?=[0-9]+$)", "^", key))
    if entry is None:
        return []
    same = [name for name, other in settings().items() if other.hm == entry.hm]
    same.sort(key=lambda name: name.endswith((":1", ":R")))
    short = not is_number and symbol_key(symbol) != symbol_key(entry.hm)
    if 3 <= entry.number <= 15 and short:  # A short monoclinic symbol leaves the unique axis open.
        same += [name for name in settings() if name != entry.hm and _without_ones(name) == _without_ones(entry.hm)]
    return [settings()[name] for name in same]


def _hermann_mauguin(symbol: str) -> gemmi.SpaceGroup | None:
    """gemmi passes over a last H or R, which is a suffix."""
    is_plain = re.fullmatch(r"(?i)[a-z][-\w /()]+(?<![hr])", symbol, re.ASCII)
    return gemmi.find_spacegroup_by_name(symbol) if is_plain else None


def _without_ones(symbol: str) -> list[str]:
    return [part for part in symbol.split() if part != "1"]


def hall_group(symbol: str) -> Group:
    """The group of a Hall symbol (Hall 1981), which fixes the origin as well as the axes."""
    if known := _hall_symbols().get(normalise_symbol(symbol).lower()):
        return space_group(known)
    try:
        ops = gemmi.symops_from_hall(normalise_symbol(symbol).lower().encode("ascii").decode())
        triplets = [op.triplet() for op in ops]
    except (RuntimeError, ValueError, IndexError) as error:
        raise GroupError(f"{quoted(symbol)} is no Hall symbol ({error}). Write it like '-P 2ac 2n'.") from None
    return listed_group([parse_operation(triplet) for triplet in triplets])


def normalise_symbol(text: str) -> str:
    """Subscripts, superscripts, overbars and other minus signs as plain ASCII."""
    text = unicodedata.normalize("NFKC", re.sub("([⁰¹²³⁴⁵⁶⁷⁸⁹]+)", r"^\1", text[:_MAX_TYPED]).translate(_SIGNS))
    text = re.sub(r"([0-9])[\u0304\u0305]|\\(?:bar|overline) ?\{?([0-9])", r"-\1\2", text)
    text = re.sub(r"(?<=[2346])\(([1-5])\)", r"\1", text)  # SHELX writes P2(1)/c.
    return " ".join(re.sub(r"[_{}$~]", "", text).split())


def symbol_key(text: str) -> str:
    """A key that ignores spaces and letter case."""
    return normalise_symbol(text).replace(" ", "").lower()


def short_name(group: Group) -> str:
    """For naming objects."""
    if group.dimension == 3 and group.number and group.symbol == reference_symbol(group.number):
        return short_symbol(group.number)
    return group.symbol.removesuffix(OWN_AXES)


def short_symbol(number: int) -> str:
    """As printed in books, such as P21/c or R-3m."""
    entry = gemmi.get_spacegroup_reference_setting(number)
    return entry.centring_type() + entry.short_name()[1:]


def _short_symbols(dimension: int | None) -> dict[str, str]:
    space = [short_symbol(number) for number in range(1, 231)] if dimension != 2 else []
    plane = [names.short for names in PLANE_GROUPS] if dimension != 3 else []
    return {symbol.lower(): symbol for symbol in plane + space}


@cache
def _plane_names() -> dict[str, int]:
    found = {name: number for number, names in enumerate(PLANE_GROUPS, 1) for name in names[:3]}
    return found | _SWAPPED_AXES | {"x*": 5, "244": 10, "*244": 11, "236": 16, "*236": 17}


@cache
def _hall_symbols() -> dict[str, str]:
    return {entry.hall.strip().lower(): name for name, entry in reversed(settings().items())}


@cache
def _other_names() -> dict[str, gemmi.SpaceGroup]:
    """Full Hermann-Mauguin symbols and Schoenflies symbols. spglib lists the 530 settings in gemmi's order."""
    found: dict[str, gemmi.SpaceGroup] = {}
    for hall_number, entry in enumerate(gemmi.spacegroup_table_itb(), 1):
        names = ask_spglib("get_spacegroup_type", hall_number)
        schoenflies = names.schoenflies.lower()
        for name in (
            names.international_full,
            names.international.split("=")[-1],
            schoenflies,
            schoenflies.replace("^", ""),
        ):
            found.setdefault(symbol_key(name), entry)
    return found
