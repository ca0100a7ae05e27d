"""Take the few items that name a group out of a CIF that is too large to parse, as it streams past."""

import re
from collections.abc import Iterable, Iterator

from ..errors import GroupError

MAX_PARSED_BYTES = 4 << 20
"""Parsing takes up to some fifty times a text's size in memory."""

_MAX_ITEM_BYTES = 1 << 20
"""Of one item or loop that is kept. That holds the most operators that a group may have."""

_MAX_KEYWORD_LINES = 300_000
"""Lines with a tag or a keyword. A structure has a few thousand, however many its atoms."""

_MAX_LINE = 2048
"""Characters, by the CIF standard."""

_KEYWORD_LINE = re.compile(rb"\n(?=;|[ \t]{0,80}(?:_|(?i:loop|data|save)_))")
_WANTED = re.compile(rb"(?i)\s*data_|[^#]*?(?<!\S)_(?:cell|symmetry|space_group)[._]")
_ONLY_TAGS = re.compile(rb"(?i)(?:\s|#[^\n]*+|loop_|_\S++)*+")


def symmetry_excerpt(chunks: Iterable[bytes]) -> bytes:
    """The data blocks' names, and their items and loops on the cell and the symmetry."""
    kept = bytearray()
    item = bytearray()
    is_wanted = in_text = in_header = False
    count = 0
    for stretch, has_keyword in _stretches(chunks):
        count += has_keyword
        if has_keyword and stretch.startswith(b"\n;"):
            in_text = not in_text
        elif has_keyword and not in_text:
            word = stretch.lstrip()[:5].lower()
            if not (in_header and word.startswith(b"_")):
                kept += item if is_wanted else b""
                item, is_wanted, in_header = bytearray(), False, word == b"loop_"
            is_wanted = is_wanted or bool(_WANTED.match(stretch[:_MAX_LINE]))
        in_header = in_header and bool(_ONLY_TAGS.fullmatch(stretch))
        if len(item) <= _MAX_ITEM_BYTES:
            item += stretch
        if count > _MAX_KEYWORD_LINES or len(kept) > MAX_PARSED_BYTES or (is_wanted and len(item) > _MAX_ITEM_BYTES):
            raise GroupError("This is far more than one structure's data. Copy its cell and symmetry to a new file.")
    return bytes(kept + item if is_wanted else kept)


def _stretches(chunks: Iterable[bytes]) -> Iterator[tuple[bytes, bool]]:
    """The text, cut before each line that starts with a tag, a keyword or a semicolon; and whether each piece does."""
    for lines in _whole_lines(chunks):
        start, has_keyword = 0, False
        for match in _KEYWORD_LINE.finditer(lines) if b"_" in lines or b";" in lines else ():
            yield lines[start : match.start()], has_keyword
            start, has_keyword = match.start(), True
        yield lines[start:], has_keyword


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Cut afresh, each before a line's end. Only a line longer than a chunk is cut in two."""
    rest = b"\n"
    for chunk in chunks:
        text = rest + chunk.replace(b"\r", b"\n")
        cut = text.rfind(b"\n", len(rest))
        cut = len(text) if cut < 0 else cut
        yield text[:cut]
        rest = text[cut:]
    yield rest
