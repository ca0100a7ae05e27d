"""The origin and the axes that databases and programs write after a symbol."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from operator import sub
from typing import NamedTuple

import gemmi

from .. import exact
from ..errors import GroupError
from ..numbers import quoted
from .closure import generated_group
from .generators import Generator
from .group import Group
from .operations import Operation, parse_triplet
from .tables import settings, space_group

_LETTERS = re.compile(r"(?i)(.+?)( ?: ?| ?)\(?(hr|[hrz]s?|s|o(?=[12]))([0-9]?)\)?")
"""The ICSD's, which the COD keeps in its older entries. S is a shifted origin, Z one at a centre, H and R hexagonal and
rhombohedral axes, and HR the reverse hexagonal ones. A digit tells variants apart. O1 and O2 are the origin choices."""

_CODE = re.compile(r"(?i)(.+?) ?: ?([12]?)(-?[abc][123]?|(?:-?[abc]){3}|)")
"""The International Tables' origin choice, then a unique axis with its cell choice or an order of the axes."""

_IN_WORDS = {
    r"(?:origin|setting)?(?: choice)? ?#?1|origin at (?:222|-4|422|-4m2|-42m|23|432|-43m)": "1",
    r"(?:origin|setting)?(?: choice)? ?#?2|origin at (?:cent(?:re|er).*|-1|[24]/m|mmm|-3m?)": "2",
    r"hex(?:agonal)?(?: axes| setting)?|obverse": "H",
    r"rh(?:omb(?:ohedral)?)?(?: axes| setting)?": "R",
}

_BASIS = re.compile(r"(?i)(.+?) ?\((?:origin shift )?([^(),]+,[^(),]+,[^(),]+)\)")

_HEXAGONAL_NUMBERS = range(143, 195)


class Suffix(NamedTuple):
    choice: str = ""
    """1, 2, H or R."""
    axes: str = ""
    """Such as b2 or cab."""
    is_shifted: bool = False
    """The origin has been moved, and the suffix does not say where."""
    is_reverse: bool = False


def suffix_readings(typed: str) -> Iterator[tuple[str, Suffix]]:
    """The ways to part a name into a symbol and a suffix. Only the tables can tell which is meant."""
    if match := _CODE.fullmatch(typed):
        yield match[1], Suffix(match[2], match[3].lower())
    if match := _LETTERS.fullmatch(typed):
        letters, digit = match[3].upper(), match[4]
        if letters == "O":
            yield match[1], Suffix(digit)
        elif letters[0] == "S":
            yield match[1], Suffix("1", is_shifted=bool(digit))
            yield match[1], Suffix(is_shifted=True)
        elif match[2] or letters[0] == "Z" or match[1][0] in "Rr":  # C3h is a Schoenflies symbol.
            suffix = Suffix(letters[0].replace("Z", "2"), "", "S" in letters or bool(digit), letters == "HR")
            yield match[1], suffix
            if letters[0] == "Z" and match[2]:
                yield match[1], suffix._replace(choice="")
    for words, choice in _IN_WORDS.items():
        if match := re.fullmatch(rf"(?i)(.+?)(?: ?[(\[]|[ :] ?|(?=origin))(?:{words})[)\]]?", typed):
            yield match[1], Suffix(choice)


def suffixed_groups(entries: list[gemmi.SpaceGroup], suffix: Suffix) -> list[Group]:
    """Those of a symbol's settings that the suffix allows."""
    if suffix.axes and entries[0] == gemmi.get_spacegroup_reference_setting(entries[0].number):
        entries = [entry for entry in settings().values() if entry.number == entries[0].number]
    groups = [space_group(entry.xhm()) for entry in entries if _has_choice(entry, suffix) and _has_axes(entry, suffix)]
    if suffix.is_reverse:
        note = "HR is read as the reverse setting of hexagonal axes, centred at 1/3 2/3 1/3."
        return [replace(in_basis(group, "-a,-b,c"), notes=(note,)) for group in groups if group.symbol[0] == "R"]
    if suffix.is_shifted:
        note = "The symbol's suffix marks a shifted origin, and does not say where. That of {} in the tables is used."
        return [replace(group, notes=(note.format(group.symbol),)) for group in groups]
    return groups


def _has_choice(entry: gemmi.SpaceGroup, suffix: Suffix) -> bool:
    only_choice = "H" if entry.number in _HEXAGONAL_NUMBERS else ""
    return suffix.choice in ("", entry.xhm().partition(":")[2] or only_choice)


def _has_axes(entry: gemmi.SpaceGroup, suffix: Suffix) -> bool:
    return suffix.axes in ("", entry.qualifier or "abc", entry.qualifier.rstrip("123"))


def split_basis(typed: str) -> tuple[str, str]:
    """A symbol, and any change of basis in brackets after it."""
    match = _BASIS.fullmatch(typed)
    return (match[1], match[2].lower()) if match else (typed, "")


def in_basis(group: Group, basis: str) -> Group:
    """With the new axes and origin in terms of the old, as in a+1/4,b,a+c; or the new coordinates, as in x-1/4,y,z.

    Both are as in cctbx's universal symbols, which the COD uses.
    """
    matrix, shift = parse_triplet(basis.translate(str.maketrans("abc", "xyz")))
    if not exact.determinant(exact.as_integers(matrix)[0]):
        raise GroupError(f"The axes {quoted(basis)} lie in one plane. Check them.")
    if re.search("[abc]", basis):
        to_old, origin = exact.transpose(matrix), shift
    else:
        to_old = exact.inverse(matrix)
        origin = tuple(-x for x in exact.apply(to_old, shift))
    to_new = exact.inverse(to_old)
    unit = exact.identity(3)
    steps = [Operation(unit, tuple(map(Fraction, row))) for row in unit]
    generators = [
        Generator(exact.product(to_new, op.rotation, to_old), exact.apply(to_new, tuple(map(sub, op(origin), origin))))
        for op in (*group.operations, *steps)
    ]
    found = generated_group(generators)
    if found.notes:  # It has had to choose other axes.
        raise GroupError(f"The axes {quoted(basis)} span no cell that {group.symbol} repeats. List its operators.")
    return found
