"""Read the figure in an SVG file or a picture, and show it."""

import io
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FileError, MeshError
from ..meshes.figures import MAX_PIXELS, Figure, find_figure
from ..meshes.rasters import covered_pixels
from ..text import PathLike, read_bytes
from ..tolerances import MAX_MESH_BYTES
from .atomic_write import write_whole
from .png import png_bytes
from .svg_document import MAX_SVG_BYTES
from .svg_figure import Decoder, svg_figure

SVG_SUFFIXES = (".svg", ".svgz")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".bmp", ".gif", ".tif", ".tiff")
DRAWING_SUFFIXES = (*SVG_SUFFIXES, *PICTURE_SUFFIXES)

_VEIL = (0.35, 0.55, 0.8)
"""The blue that is laid over all but the figure, when it is shown."""


def read_figure(path: PathLike, invert: bool = False, decode: Decoder | None = None) -> Figure:
    """A picture's pixel is a unit, with the origin at its bottom left. Pillow decodes it, unless `decode` is given."""
    file = Path(path)
    is_svg = file.suffix.lower() in SVG_SUFFIXES
    data = read_bytes(file, MAX_SVG_BYTES if is_svg else MAX_MESH_BYTES)
    if file.suffix.lower() not in DRAWING_SUFFIXES:
        raise FileError(f"{file} is no drawing or picture. Use one of {', '.join(DRAWING_SUFFIXES)}.")
    try:
        if is_svg:
            return svg_figure(data, file.parent, decode or (lambda png: _pixels(_opened(png))), invert)
        if decode:
            pixels = decode(data)
            size = pixels.shape[1::-1]
        else:
            image = _opened(data)
            size = image.size
            image.thumbnail((MAX_PIXELS, MAX_PIXELS))
            pixels = _pixels(image)
        figure = find_figure(pixels, invert)
    except MeshError as error:
        raise FileError(f"Cannot read {file}. {error}") from None
    return replace(figure, to_page=np.diag([*size, 1.0, 1.0]) @ figure.to_page)


def save_figure(figure: Figure, path: PathLike) -> None:
    """As a PNG of its picture, in which all else is veiled."""
    inside = covered_pixels(figure.region, figure.pixels.shape)
    shown = np.where(inside[..., None], figure.pixels, (figure.pixels + np.multiply(_VEIL, 3)) / 4)
    write_whole(path, [png_bytes(np.rint(255 * shown).astype(np.uint8))])


def _opened(data: bytes) -> Any:
    """An upright RGBA image of Pillow's."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings(action="ignore"):
            image: Any = Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "WEBP", "BMP", "GIF", "TIFF"))
            image = ImageOps.exif_transpose(image)
            if image.mode.startswith(("I", "F")):  # Pillow would clip these to eight bits.
                values = np.nan_to_num(np.array(image, np.float32))
                image = Image.fromarray((255 * values.clip(0) / (values.max() or 1)).astype(np.uint8))
            return image.convert("RGBA")
    except Exception as error:  # Pillow raises whatever its decoders run into.
        raise MeshError("It is damaged, too large or no picture. Save it again as PNG.") from error


def _pixels(image: Any) -> np.ndarray:
    return np.asarray(image)[::-1] / np.float32(255)
