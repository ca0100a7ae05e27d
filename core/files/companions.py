"""The files that a mesh file names: its buffers, materials and images."""

import contextlib
import io
import unicodedata
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..meshes.colour_spaces import to_linear
from ..text import read_bytes
from ..tolerances import MAX_MESH_BYTES
from .reading import note

_MAX_TEXTURE_SIDE = 1024
"""In pixels. A texture ends up as vertex colours, which are far coarser."""


def read_companion(file: Path, name: str, may_leave_folder: bool = False) -> bytes | None:
    """A file that another names. Often it was moved beside that, or saved on a system that ignores letter case."""

    def key(path: Path) -> str:
        return unicodedata.normalize("NFC", path.name).casefold()

    def is_allowed(path: Path) -> bool:
        return may_leave_folder or path.resolve().is_relative_to(file.parent.resolve())

    name = name.replace("\\", "/")
    is_remote = name.startswith("//") or "://" in name  # On Windows, merely to look at a share is to connect to it.
    named = file.parent / (name.rpartition("/")[2] if is_remote else name)
    for folder in (named.parent, file.parent):
        with contextlib.suppress(OSError, ValueError, RuntimeError):
            if not is_allowed(folder):
                continue
            exact = folder / named.name
            for path in [exact] if exact.is_file() else sorted(folder.iterdir()):
                if key(path) == key(named) and is_allowed(path) and path.is_file():
                    return read_bytes(path, MAX_MESH_BYTES)
    return None


def note_missing(file: Path, name: str) -> None:
    note(f"{file.name} takes its colours from {name}, which is missing. Put that beside it to keep them.")


def texture_pixels(file: Path, image: bytes) -> Floats | None:
    """Shape (height, width, 3): the linear colours of one of the file's images, from the bottom row."""
    from PIL import Image

    try:
        formats = ("PNG", "JPEG", "WEBP", "BMP", "GIF", "TIFF", "DDS", "PPM", "PSD", "TGA")
        picture: Image.Image = Image.open(io.BytesIO(image), formats=formats)
        if picture.mode.startswith("I;16"):  # Pillow would clip these to eight bits.
            picture = Image.fromarray((np.array(picture) >> 8).astype(np.uint8))
        picture = picture.convert("RGB")
        picture.thumbnail((_MAX_TEXTURE_SIDE, _MAX_TEXTURE_SIDE))
    except Exception:  # noqa: BLE001  Pillow raises whatever its decoders run into.
        note(f"A texture of {file.name} is damaged or of an unknown kind, so it is left out. Save it as PNG or JPEG.")
        return None
    return to_linear(np.array(picture)[::-1] / 255)
