"""The group and the unit cell of a CIF (Hall, Allen and Brown 1991) or mmCIF file, which gemmi parses."""

import contextlib
import re
import warnings
from dataclasses import replace
from typing import Any

import gemmi

from ..errors import CrystFDWarning, GroupError, LatticeError
from ..numbers import quoted
from ..tolerances import MAX_OPERATIONS, MEASURED_LATTICE
from .group import Group, first_on_lattice
from .lattices import LatticeInput
from .naming import listed_group
from .operations import Operation, parse_operation
from .symbols import hall_group, named_groups
from .tables import tabulated_as

_OPERATIONS = ("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")
_HALL = ("_space_group_name_hall", "_symmetry_space_group_name_hall")
_SYMBOLS = (
    "_space_group_name_h-m_alt",
    "_symmetry_space_group_name_h-m",
    "_space_group_name_h-m_full",
    "_space_group_name_h-m_ref",
    "_space_group_it_number",
    "_symmetry_int_tables_number",
)
_CHOICE = "_space_group_it_coordinate_system_code"
_LENGTHS = tuple(f"_cell_length_{axis}" for axis in "abc")
_ANGLES = tuple(f"_cell_angle_{angle}" for angle in ("alpha", "beta", "gamma"))
_WANTED = {*_OPERATIONS, *_HALL, *_SYMBOLS, _CHOICE, *_LENGTHS, *_ANGLES}

_TYPOGRAPHY = str.maketrans("−–‘’“”₁₂₃₄₅", "--''\"\"12345")
"""What a word processor or a web page makes of a CIF's ASCII."""

_Items = dict[str, list[str]]


def is_cif(text: str) -> bool:
    return re.search(r"(?im)^[ \t]*(data_|loop_|_(cell|symmetry|space_group)[._])", text) is not None


def cif_group(text: str, lattice: LatticeInput | None) -> Group:
    """The operator list wins over the symbols, since it alone fixes the origin. `lattice` replaces the file's cell."""
    blocks = [items for items in _blocks(text) if set(items) & {*_OPERATIONS, *_HALL, *_SYMBOLS}]
    if not blocks:
        raise GroupError("The CIF names no symmetry. Add _space_group_name_H-M_alt or a list of operators.")
    items = blocks[0]
    notes = [f"The file has {len(blocks)} structures; the first is used."] if len(blocks) > 1 else []
    options = _symmetry(items, notes)
    if lattice is not None:
        group = first_on_lattice(options, lattice)
    elif all(tag in items for tag in _LENGTHS):
        values = (items.get(tag, ["90"])[0] for tag in (*_LENGTHS, *_ANGLES))
        cell = [value.partition("(")[0].replace(",", ".") for value in values]  # No cell has thousands.
        try:
            group = first_on_lattice(options, cell)
        except LatticeError:
            group = first_on_lattice(options, cell, MEASURED_LATTICE)
            fitted = " ".join(f"{x:.7g}" for x in group.parameters.values())
            notes.append(f"The cell misses the group's constraints by a rounding, and was fitted to {fitted}.")
    else:
        group = options[0]
        notes.append("The file gives no complete cell, so the group's default lattice is used.")
    if group.symbol.endswith(":2") and len(options) > 1:
        notes.append("The file does not say which origin it means; origin choice 2 is used.")
    return replace(group, notes=(*group.notes, *notes))


def _parsed(text: str) -> gemmi.cif.Document:
    try:
        return gemmi.cif.read_string(text, check_level=0)
    except TypeError:  # An older gemmi, which another add-on has loaded, always refuses repeated tags.
        return gemmi.cif.read_string(text)


def _blocks(text: str) -> list[_Items]:
    """The values that matter here, with tags in lower case and mmCIF's dots as underscores."""
    text = re.sub(r"[^\t\n -~]", "?", re.sub("([0-9])[\u0304\u0305]", r"-\1", text).translate(_TYPOGRAPHY))
    if not re.search(r"(?im)^[ \t]*data_", text):
        text = "data_unnamed " + text
    try:
        document = _parsed(text + "\n")
    except (RuntimeError, ValueError) as error:
        place = re.match(r"\w+:(\d+)(?::\d+\(\d+\))?:? ?(.*)", str(error))
        reason = f"at line {place[1]}: {place[2]}" if place else f"({error})"
        raise GroupError(f"The CIF is damaged or truncated {reason}. Mend that, or download it again.") from None
    blocks = []
    for block in document:
        items: _Items = {}
        item: Any
        for item in block:
            if not item.pair and not item.loop:
                continue
            tags = [item.pair[0]] if item.pair else item.loop.tags
            for column, tag in enumerate(tags):
                key = tag.lower().replace(".", "_")
                if key not in _WANTED:
                    continue
                raw = [item.pair[1]] if item.pair else item.loop.values[column :: len(tags)]
                values = [gemmi.cif.as_string(value).strip() for value in raw]
                values = [value for value in values if value not in ("", "?", ".")]
                if values:
                    items.setdefault(key, values)
        blocks.append(items)
    return blocks


def _symmetry(items: _Items, notes: list[str]) -> list[Group]:
    """The settings that the file may mean, the likeliest first. What is assumed is added to the notes."""
    listed = next((items[tag] for tag in _OPERATIONS if tag in items), None)
    try:
        named = _named(items, notes if listed is None else [])
    except GroupError:
        if listed is None:
            raise
        named = []
    if listed is None:
        return named
    listed = list(dict.fromkeys(listed))
    if len(listed) > MAX_OPERATIONS:
        raise GroupError(f"The CIF lists {len(listed):,} operators, and the limit is {MAX_OPERATIONS:,}. Check it.")
    try:
        operations = [
            Operation(op.rotation, tuple(x % 1 for x in op.translation)) for op in map(parse_operation, listed)
        ]
        group = listed_group(list(dict.fromkeys(operations)))
        if group.dimension != 3:
            raise GroupError(f"The operator {quoted(listed[0])} does not have three parts.")
    except GroupError as error:
        if not named:
            raise
        _warn(notes, f"{error} The file's symbol, {named[0].symbol}, is used in place of its operators.")
        return named
    if named and named[0].number != group.number:
        _warn(
            notes, f"The file's symbol says {named[0].symbol}, but its operators, which are used, give {group.symbol}."
        )
    return [tabulated_as(group.cosets) or group]


def _named(items: _Items, notes: list[str]) -> list[Group]:
    """By the first of the file's symbols that can be read, the most exact first."""
    failure = None
    for tag in (tag for tag in (*_HALL, *_SYMBOLS) if tag in items):
        try:
            found = [hall_group(items[tag][0])] if tag in _HALL else named_groups(items[tag][0], 3)
        except GroupError as error:
            failure = failure or error
            continue
        if failure:
            notes.append(f"{failure} The file's {quoted(items[tag][0])} is used, whose origin or axes may differ.")
        code = items.get(_CHOICE, ["?"])[0]
        if items[tag][0].isdigit():  # A number leaves the origin and the axes open.
            with contextlib.suppress(GroupError):
                return named_groups(f"{items[tag][0]}:{code}", 3)
            found = named_groups(found[0].symbol.partition(":")[0], 3)
        return [group for group in found if group.symbol.endswith(f":{code[0].upper()}")] or found
    if failure:
        raise failure
    return []


def _warn(notes: list[str], message: str) -> None:
    notes.append(message)
    warnings.warn(message, CrystFDWarning, stacklevel=6)
