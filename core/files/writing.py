"""Write a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from ..errors import FileError
from ..text import PathLike


def require_writable(path: PathLike) -> None:
    """Raise now for the mistakes that would otherwise show only after long work."""
    file = Path(path)
    if os.path.isdir(file):
        raise FileError(f"{file} is a folder. Name a file in it.")
    if not os.path.isdir(file.parent):
        raise FileError(f"Cannot write {file}: there is no folder {file.parent}. Make it first.")


def write_whole(path: PathLike, chunks: Iterable[bytes]) -> None:
    """Write beside the file and swap it in, so that a failure leaves the old one as it was."""
    require_writable(path)
    file = Path(os.path.realpath(path))
    draft = file.with_name(f".crystfd-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        if file.exists():
            if not file.is_file() or not os.access(file, os.W_OK):
                raise FileError(f"Cannot write {path}: it is read-only or no ordinary file. Choose another name.")
            shutil.copymode(file, draft)
        draft.replace(file)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror}. Free some space or choose another place.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
