"""Read users' files, whatever saved them."""

import codecs
import contextlib
import gzip
import io
import os
import re
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path

from .errors import FileError

PathLike = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

CHUNK_BYTES = 1 << 20
"""Enough that the work on each piece outweighs the loop's."""

_GZIP_MAGIC = b"\x1f\x8b"

_SNIFFED_BYTES = 200
"""Enough of a file's start to show UTF-16 without a mark, in which every other byte of ASCII text is zero."""


def read_bytes(path: PathLike, limit: int) -> bytes:
    """A file's contents, refused unread if it has over `limit` bytes."""
    file = Path(path)
    with _opened(file, limit) as stream:
        size = file.stat().st_size
        data = stream.read(size) if size else b"".join(_chunks(file, stream, limit))  # A pipe has no size.
    if not data or data.isspace():
        raise _empty(file)
    return data


def read_chunks(path: PathLike, limit: int) -> Generator[bytes, None, None]:
    """A file's contents piece by piece, unpacked if it is gzipped, up to `limit` bytes."""
    file = Path(path)
    with _opened(file, limit) as stream:
        is_blank = True
        try:
            for chunk in _chunks(
                file, gzip.GzipFile(fileobj=stream) if stream.peek().startswith(_GZIP_MAGIC) else stream, limit
            ):
                is_blank = is_blank and chunk.isspace()
                yield chunk
        except (gzip.BadGzipFile, zlib.error, EOFError):
            raise FileError(f"{file} is a damaged or truncated gzip file. Download it again.") from None
    if is_blank:
        raise _empty(file)


@contextlib.contextmanager
def _opened(file: Path, limit: int) -> Iterator[io.BufferedReader]:
    try:
        if file.is_dir():
            raise FileError(f"{file} is a folder. Name a file in it.")
        if "\0" in str(file):
            raise FileNotFoundError
        if file.stat().st_size > limit:
            raise _too_large(file, limit)
        with file.open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise FileError(f"There is no file {file}. Check the path.") from None
    except OSError as error:
        raise FileError(f"Cannot read {file}: {error.strerror}. Check the path and its permissions.") from None


def _chunks(file: Path, stream: io.BufferedIOBase, limit: int) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(CHUNK_BYTES):
        size += len(chunk)
        if size > limit:
            raise _too_large(file, limit)
        yield chunk


def _too_large(file: Path, limit: int) -> FileError:
    return FileError(f"{file} is larger than the limit of {limit >> 20} MB for its kind. Use a smaller file.")


def _empty(file: Path) -> FileError:
    return FileError(f"{file} is empty. Save or download it again.")


def unfenced(text: str) -> str:
    """Without the fence that Markdown puts around code, which is often copied with it."""
    if opening := re.match(r"\s*```\w*\n", text):
        return text[opening.end() :].rstrip().removesuffix("```")
    return text


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16 or UTF-32 with or without a mark, or from Windows Latin-1."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    start = data[:_SNIFFED_BYTES]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a\0")
