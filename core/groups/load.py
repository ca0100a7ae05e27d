"""The one way in for groups."""

import codecs
import contextlib
import itertools
import os
import re
from collections.abc import Iterable, Iterator
from numbers import Integral
from pathlib import Path
from typing import Any

from ..errors import GroupError, LatticeError
from ..numbers import quoted
from ..text import CHUNK_BYTES, PathLike, decode, read_chunks, unfenced
from ..tolerances import MAX_CIF_BYTES, MAX_GENERATOR_BYTES
from .cif import cif_group, is_cif
from .closure import generated_group
from .generators import read_generators
from .group import Group, first_on_lattice
from .large_cif import MAX_PARSED_BYTES, symmetry_excerpt
from .lattices import LatticeInput
from .symbols import named_groups

_FILE_NAME = re.compile(r"[^\n,]*\.[a-z][a-z0-9]{0,5}", re.IGNORECASE)

_MAX_PATH = 4000
"""Characters. Longer text is not looked for on disk, where systems allow about as many."""

_MAX_NUMBER = 10**9
"""A group's number is read from at most nine digits, and Python refuses to print a huge integer at all."""


def load_group(
    name: int | PathLike | Iterable[Any], lattice: LatticeInput | None = None, dimension: int | None = None
) -> Group:
    """A group from a number, a symbol, generators, or the path of a CIF or generator file.

    `lattice` is lengths then angles in degrees, or one Cartesian basis vector per row; without it the group has the
    file's or a default one. `dimension` says whether a number or a symbol such as P2 is a plane or a space group.
    What had to be assumed is in the result's `notes`.
    """
    if isinstance(name, Integral):
        name = str(name) if abs(int(name)) < _MAX_NUMBER else "a number that large"
    if isinstance(name, os.PathLike) or (isinstance(name, str) and _is_path(name, dimension)):
        group = _from_file(Path(os.path.expanduser(name)), lattice)
    elif isinstance(name, str) and not _is_source(name):
        return first_on_lattice(named_groups(name, dimension), lattice)
    elif isinstance(name, str) and len(name) > MAX_PARSED_BYTES:
        pieces = (name[k : k + CHUNK_BYTES].encode(errors="replace") for k in range(0, len(name), CHUNK_BYTES))
        group = _from_source(_text_to_parse(pieces), lattice)
    elif isinstance(name, Iterable):
        group = _from_source(name, lattice)
    else:
        raise GroupError(f"{quoted(name)} is no group. Give a number, a symbol, generators or a file's path.")
    if dimension not in (None, group.dimension):
        raise GroupError(f"That group has dimension {group.dimension}, not {dimension}. Leave the dimension out.")
    return group


def _is_source(text: str) -> bool:
    """Generators or a CIF, given in place of a file. A symbol can end in brackets, with a triplet or words in them."""
    if not re.search(r"[,\[\n]", text.strip()):
        return False
    symbol = r"(?i)(hall:? ?)?-?([a-z] |[abcfihpr])[^,\[\n]{0,80}(\([^\[\n]{0,120}\)|\[[^,\[\n]{0,80}\])"
    return not re.fullmatch(symbol, text.strip())


def _is_path(text: str, dimension: int | None) -> bool:
    """A file called P23 does not hide the group."""
    if "\0" in text or len(text) > _MAX_PATH:
        return False
    if not os.path.isfile(text):
        return bool(_FILE_NAME.fullmatch(text))
    try:
        return not named_groups(text, dimension)
    except GroupError:
        return True


def _from_file(path: Path, lattice: LatticeInput | None) -> Group:
    limit = MAX_GENERATOR_BYTES if path.suffix.lower() in (".g", ".gap", ".json") else MAX_CIF_BYTES
    try:
        with contextlib.closing(read_chunks(path, limit)) as chunks:
            return _from_source(_text_to_parse(chunks), lattice)
    except (GroupError, LatticeError) as error:
        raise type(error)(f"{path.name}: {error}") from None


def _text_to_parse(chunks: Iterator[bytes]) -> str:
    """All of it, or of a large CIF only what names the group."""
    start = bytearray()
    for chunk in chunks:
        start += chunk
        if len(start) > MAX_PARSED_BYTES:
            if excerpt := symmetry_excerpt(itertools.chain([bytes(start).removeprefix(codecs.BOM_UTF8)], chunks)):
                return decode(excerpt)
            break  # It is no CIF, and too long for generators, which their reader says.
    return decode(bytes(start))


def _from_source(source: str | Iterable[Any], lattice: LatticeInput | None) -> Group:
    source = unfenced(source) if isinstance(source, str) else source
    if isinstance(source, str) and is_cif(source):
        return cif_group(source, lattice)
    return first_on_lattice([generated_group(read_generators(source))], lattice)
