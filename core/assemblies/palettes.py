"""Named sets of colours: distinct ones for kinds of copies, and ramps for amounts."""

import colorsys

import numpy as np

from ..arrays import Floats, Ints, means_by
from ..errors import AssemblyError
from ..numbers import quoted

PALETTES = {
    "garden": (
        "E8553E F2A93B 1F9E94 F3E3C3 24557A 8CC7B1 B23A5B F08A6C 5B8FC7 7A9A3C 6B4A8C D9B8D6",
        "24557A 1F9E94 F3E3C3 F2A93B E8553E",
    ),
    "ocean": (
        "1B6CA8 7FD1C7 F4F1E6 0F3557 2BA6A0 A9CBE8 E9B872 4A5FB0 14746F C7E8D4 6E93A8 D97B66",
        "0B2545 1B6CA8 2BA6A0 9BDDCF F4F1E6",
    ),
    "ember": (
        "D9452B F6B042 5A1E3C F7E2B5 A82A4A F07F3C 2E2238 E89A8C 8A4A2B C9A227 7A3E78 B8A99A",
        "2E1438 8A2350 D9452B F6A03A FBE9B0",
    ),
    "pastel": (
        "F4A6A0 A8D8C9 F9E0A2 A9C1E8 D3B5E0 FBF3E4 F6C29B BFDDA0 8FC9D9 E8A9C9 C9C3B5 9FA6D6",
        "9FA6D6 A8D8E0 CBE6B5 F9E0A2 F4A6A0",
    ),
    "stone": (
        "C9B79C 7D7468 EDE6D6 A5663F 4A4A4F 9DA38F D6A877 6B7F86 B58D7A 5E4B3C BFC2BD 8C8455",
        "3C3A3D 7D6B5A B58D62 D9C7A3 F2ECDD",
    ),
    "poster": (
        "D62F2F F5C518 1D4E9E F5F1E6 1C1C1E 2E9B57 F07D22 7FB8E0 E88FB0 6A3D9A 8C8C8C 7A4A22",
        "1D4E9E 2E9B9B F5C518 F07D22 D62F2F",
    ),
}
"""In sRGB: twelve distinct colours, of which the first few go best together; then the stops of a ramp."""

DEFAULT_PALETTE = "garden"


def _codes(name: str, ramp: bool) -> Floats:
    if str(name).lower() not in PALETTES:
        raise AssemblyError(f"There is no palette {quoted(name)}. Use one of {', '.join(PALETTES)}.")
    return np.array([list(bytes.fromhex(code)) for code in PALETTES[name.lower()][ramp].split()]) / 255


def screen_palette(count: int, name: str = DEFAULT_PALETTE) -> Floats:
    """Shape (count, 3): distinct colours in sRGB. Past twelve, the same ones come again with their hues turned."""
    own = [colorsys.rgb_to_hsv(*rgb) for rgb in _codes(name, False)]
    colours = []
    for index in range(count):
        again, (hue, saturation, value) = index // len(own), own[index % len(own)]
        turn = (again + 1) // 2 * (-1) ** again
        value = np.clip(value + 0.09 * turn * (1 if value < 0.6 else -abs(turn) / (turn or 1)), 0.05, 1)
        colours.append(colorsys.hsv_to_rgb((hue + 0.045 * turn) % 1, min(1, saturation + 0.06 * again), value))
    return np.array(colours).reshape(-1, 3)


def palette(count: int, name: str = DEFAULT_PALETTE) -> Floats:
    """The same in linear RGB, as materials take them."""
    return to_linear(screen_palette(count, name))


def ramp(count: int, name: str = DEFAULT_PALETTE) -> Floats:
    """Shape (count, 3): even steps from one end to the other, in linear RGB."""
    stops = _codes(name, True)
    places = np.linspace(0, len(stops) - 1, count)
    return to_linear(np.column_stack([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T]))


def to_linear(shown: Floats) -> Floats:
    return np.where(shown <= 0.04045, shown / 12.92, ((np.maximum(shown, 0) + 0.055) / 1.055) ** 2.4)


def to_screen(linear: Floats) -> Floats:
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * np.maximum(linear, 0) ** (1 / 2.4) - 0.055).clip(0, 1)


def colour_code(linear: Floats) -> str:
    """Six hexadecimal digits of sRGB."""
    return bytes(np.rint(to_screen(linear) * 255).astype(np.uint8)).hex().upper()


def quantised(colours: Floats, count: int) -> tuple[Ints, Floats]:
    """For each linear colour, the index of the nearest of at most `count` that stand for them all; and those."""
    seen = np.sqrt(np.clip(colours, 0, 1))  # Near enough to how the eye spaces them.
    sample = seen[:: len(seen) // 20_000 + 1]
    # Each new colour is the one farthest from those so far, so that small patches such as eyes get their own.
    means, gaps = [sample[0]], np.full(len(sample), np.inf)
    while (gaps := np.minimum(gaps, ((sample - means[-1]) ** 2).sum(axis=1))).max() > 4e-4 and len(means) < count:
        means.append(sample[gaps.argmax()])
    chosen = np.array(means)
    for _ in range(4):
        chosen = means_by(np.unique(_nearest(sample, chosen), return_inverse=True)[1], sample)
    return np.concatenate([_nearest(part, chosen) for part in np.array_split(seen, len(seen) // 20_000 + 1)]), chosen**2


def _nearest(points: Floats, options: Floats) -> Ints:
    return ((options**2).sum(axis=1) - 2 * points @ options.T).argmin(axis=1)
