"""Convert between sRGB and linear RGB."""

import numpy as np

from ..arrays import Floats


def to_linear(srgb: Floats) -> Floats:
    """From sRGB to linear RGB, in any shape."""
    return np.where(srgb <= 0.04045, srgb / 12.92, ((np.maximum(srgb, 0) + 0.055) / 1.055) ** 2.4)


def to_srgb(linear: Floats) -> Floats:
    """From linear RGB to sRGB, in any shape."""
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * np.maximum(linear, 0) ** (1 / 2.4) - 0.055).clip(0, 1)
