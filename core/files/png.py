"""Write and read PNG without Pillow, which Blender lacks."""

import io
import struct
import zlib

import numpy as np

from ..errors import FileError

_SIGNATURE = b"\x89PNG\r\n\x1a\n"

_COLOUR_TYPES = {3: 2, 4: 6}
"""PNG's codes for RGB and RGBA, by the number of channels."""

_UP = 2
"""The filter that stores each row's difference from the one above."""

_MAX_PIXELS = 8192**2


def png_bytes(pixels: np.ndarray) -> bytes:
    """Of (height, width, 3 or 4) uint8 pixels, from the bottom row up."""
    height, width, channels = pixels.shape
    rows = pixels[::-1].reshape(height, -1)
    filtered = np.full((height, 1 + width * channels), _UP, np.uint8)
    filtered[:, 1:] = rows
    filtered[1:, 1:] -= rows[:-1]
    header = struct.pack(">IIBBBBB", width, height, 8, _COLOUR_TYPES[channels], 0, 0, 0)
    chunks = (b"IHDR" + header, b"IDAT" + zlib.compress(filtered.tobytes()), b"IEND")
    return _SIGNATURE + b"".join(struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)


def png_pixels(data: bytes) -> np.ndarray:
    """Shape (height, width, 4), uint8, from the bottom row up. One that `png_bytes` did not write needs Pillow."""
    try:
        width, height = struct.unpack_from(">II", data, 16)
        if not data.startswith(_SIGNATURE) or not 0 < width * height <= _MAX_PIXELS:
            raise ValueError
        pixels = _own_pixels(data, width, height)
        if pixels is None:
            from PIL import Image

            pixels = np.asarray(Image.open(io.BytesIO(data), formats=["PNG"]).convert("RGBA"))
    except Exception as error:  # Pillow raises whatever its decoders run into.
        raise FileError("The picture is damaged, too large or no PNG. Save it again.") from error
    return np.pad(pixels[::-1], ((0, 0), (0, 0), (0, 4 - pixels.shape[2])), constant_values=255)


def _own_pixels(data: bytes, width: int, height: int) -> np.ndarray | None:
    """Shape (height, width, 3 or 4), from the top row, if the file is laid out as ours are."""
    depth, colour_type, _, _, interlaced, length, name = struct.unpack_from(">BBBBB4xI4s", data, 24)
    channels = {code: count for count, code in _COLOUR_TYPES.items()}.get(colour_type)
    if depth != 8 or not channels or interlaced or name != b"IDAT":
        return None
    size = height * (1 + width * channels)
    filtered = np.frombuffer(zlib.decompressobj().decompress(data[41 : 41 + length], size), np.uint8)
    if len(filtered) != size or (filtered[:: size // height] != _UP).any():
        return None
    return filtered.reshape(height, -1)[:, 1:].cumsum(axis=0, dtype=np.uint8).reshape(height, width, channels)
