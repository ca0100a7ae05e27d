"""Find a space group from a number or a symbol as people type it."""

import difflib
import re
import unicodedata
from functools import cache

import gemmi

from ..errors import GroupError
from ..numbers import quoted
from .group import Group
from .tables import reference_symbol


def find_symbol(text: str, rhombohedral: bool = False) -> str:
    """The tables' spelling of a symbol or number. `rhombohedral` picks the axes of an R symbol that names none."""
    typed = tidy(text)
    if re.fullmatch(r"[+-]?[0-9]{1,9}", typed):
        if not 1 <= int(typed) <= 230:
            raise GroupError(f"There is no space group {typed}. Their numbers run from 1 to 230.")
        return reference_symbol(int(typed))
    entry = None
    if re.fullmatch(r"[A-Za-z][ -~]{1,30}", typed):
        entry = gemmi.find_spacegroup_by_name(typed, prefer="2R" if rhombohedral else "2H")
    if entry is None:
        close = difflib.get_close_matches(squeezed(typed)[:30], _short_symbols(), n=4, cutoff=0.5)
        advice = f"Did you mean {', '.join(_short_symbols()[key] for key in close)}?" if close else "Try P23, or 195."
        raise GroupError(f"{quoted(text)} is no group's symbol or number. {advice}")
    if entry.ext == "1" and ":" not in typed:
        return f"{entry.hm}:2"
    return entry.xhm()


def tidy(text: str) -> str:
    """Subscripts, overbars and other minus signs as plain ASCII."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    text = re.sub("([0-9])[\u0304\u0305]", r"-\1", text)
    return " ".join(re.sub(r"[_{}$]", "", text).split())


def squeezed(text: str) -> str:
    """A key that ignores spaces and letter case."""
    return tidy(text).replace(" ", "").lower()


def short_name(group: Group) -> str:
    """For naming objects."""
    reference = group.dimension == 3 and group.number and group.symbol == reference_symbol(group.number)
    return short_symbol(group.number) if reference and group.number else group.symbol


def short_symbol(number: int) -> str:
    """As printed in books, such as P21/c or R-3m."""
    entry = gemmi.get_spacegroup_reference_setting(number)
    return entry.centring_type() + entry.short_name()[1:]


@cache
def _short_symbols() -> dict[str, str]:
    return {squeezed(symbol): symbol for symbol in map(short_symbol, range(1, 231))}
