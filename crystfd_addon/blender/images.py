"""Images to and from arrays, which start at the bottom row."""

from typing import Any

import bpy
import numpy as np

from ...core import MeshError
from ...core.addon import png_bytes, to_srgb


def decode_picture(data: bytes) -> np.ndarray:
    """A picture's file as (height, width, 4) sRGB and alpha."""
    image: Any = bpy.data.images.new("CrystFD Decoding", 1, 1)
    try:
        image.pack(data=data, data_len=len(data))
        image.source = "FILE"
        if not min(image.size):
            raise MeshError("It is damaged, or is a kind of picture that Blender cannot open. Save it again as PNG.")
        return shown_pixels(image)
    finally:
        bpy.data.images.remove(image)


def shown_pixels(image: Any) -> np.ndarray:
    """Shape (height, width, 4): sRGB and alpha."""
    width, height = image.size
    values = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(values.ravel())
    if image.channels != 4:
        values = np.dstack([values[..., [0, 1, 2] if image.channels == 3 else [0, 0, 0]], np.ones((height, width))])
    if image.is_float and not image.colorspace_settings.is_data:  # Then it is linear, and premultiplied.
        values[..., :3] = to_srgb(values[..., :3] / np.maximum(values[..., 3:], 1e-6))
    return values


def new_image(name: str, pixels: np.ndarray) -> Any:
    """Of (height, width, 3) sRGB. It is packed, so it is saved with the file."""
    image: Any = bpy.data.images.new(name, pixels.shape[1], pixels.shape[0])
    image.pixels.foreach_set(np.pad(pixels, ((0, 0), (0, 0), (0, 1)), constant_values=1).astype(np.float32).ravel())
    image.pack()
    return image


def packed_image(name: str, pixels: np.ndarray, is_data: bool = False) -> Any:
    """Of (height, width, 3 or 4) bytes, which are sRGB unless `is_data`."""
    image: Any = bpy.data.images.new(name, 1, 1)
    png = png_bytes(pixels)
    image.pack(data=png, data_len=len(png))
    image.source = "FILE"
    if is_data:
        image.colorspace_settings.is_data = True
    return image


def repack(image: Any) -> None:
    """Put its changed pixels in the file, unless the artist keeps it in a file of its own."""
    if image.is_dirty and (image.packed_file or image.source == "GENERATED"):
        image.pack()


def read_bytes(image: Any) -> np.ndarray:
    """Shape (height, width, 4), uint8."""
    values = shown_pixels(image)
    if image.is_float:
        values = values.clip(0, 1)
    values *= 255
    values += 0.5
    return values.astype(np.uint8)


def write_bytes(image: Any, pixels: np.ndarray) -> None:
    """(height, width, 4) of them. The image takes their size."""
    if tuple(image.size) != pixels.shape[1::-1]:
        image.scale(*pixels.shape[1::-1])
    image.pixels.foreach_set(np.multiply(pixels.ravel(), np.float32(1 / 255), dtype=np.float32))
    image.update()
