"""Named sets of colours: distinct ones for kinds of copies, and ramps for amounts.

The sRGB transfer function is that of IEC 61966-2-1. Colours are quantised by k-means (Lloyd, 1982), seeded by
farthest-point clustering (Gonzalez, 1985).
"""

import colorsys

import numpy as np

from ..arrays import Floats, Ints, means_by
from ..errors import AssemblyError
from ..meshes.colour_spaces import to_linear, to_srgb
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

_HUE_STEP = 0.045
"""The shift of hue each time that a palette repeats: enough to tell apart, and still of its family."""

_SATURATION_STEP = 0.06
"""Each repeat is this much more saturated, so that near greys show their shift of hue."""

_VALUE_STEP = 0.09
"""Repeats differ in brightness too, for colours whose hue hardly shows."""

_BRIGHT = 0.6
"""A colour of this value or more has little room to brighten, so its repeats only darken."""

_MIN_VALUE = 0.05
"""Keeps a dark repeat from turning black, where hues are all alike."""

_BATCH = 20_000
"""Colours that the clusters are fitted to, and that are assigned at once."""

_SAME_COLOUR = 4e-4
"""A squared distance, 0.02 of a channel's range, within which a colour is not worth a cluster of its own."""

_LLOYD_ITERATIONS = 4
"""Only a few, since the seeds already cover the colours, and need only move to the middles of their clusters."""


def _listed_colours(name: str, ramp: bool) -> Floats:
    """The palette's (n, 3) distinct colours or, with `ramp`, its stops; in sRGB."""
    if str(name).lower() not in PALETTES:
        raise AssemblyError(f"There is no palette {quoted(name)}. Use one of {', '.join(PALETTES)}.")
    distinct, stops = PALETTES[name.lower()]
    codes = stops if ramp else distinct
    return np.array([list(bytes.fromhex(code)) for code in codes.split()]) / 255


def srgb_palette(count: int, name: str = DEFAULT_PALETTE) -> Floats:
    """(count, 3) distinct colours in sRGB. Past twelve, the same ones come again with their hues shifted."""
    listed = [colorsys.rgb_to_hsv(*rgb) for rgb in _listed_colours(name, ramp=False)]
    colours = []
    for index in range(count):
        repeat, position = divmod(index, len(listed))
        hue, saturation, value = listed[position]
        steps = (repeat + 1) // 2 * (-1) ** repeat  # 0, -1, 1, -2, 2, ...
        value_steps = steps if value < _BRIGHT else -abs(steps)
        hue = (hue + _HUE_STEP * steps) % 1
        saturation = min(1, saturation + _SATURATION_STEP * repeat)
        value = np.clip(value + _VALUE_STEP * value_steps, _MIN_VALUE, 1)
        colours.append(colorsys.hsv_to_rgb(hue, saturation, value))
    return np.array(colours).reshape(-1, 3)


def palette(count: int, name: str = DEFAULT_PALETTE) -> Floats:
    """The same (count, 3) colours in linear RGB, as materials take them."""
    return to_linear(srgb_palette(count, name))


def ramp(count: int, name: str = DEFAULT_PALETTE) -> Floats:
    """(count, 3): even steps from one end to the other, in linear RGB."""
    stops = _listed_colours(name, ramp=True)
    positions = np.linspace(0, len(stops) - 1, count)
    return to_linear(np.column_stack([np.interp(positions, np.arange(len(stops)), channel) for channel in stops.T]))


def hex_code(linear: Floats) -> str:
    """Six hexadecimal digits of sRGB, for a (3,) linear colour."""
    return bytes(np.rint(to_srgb(linear) * 255).astype(np.uint8)).hex().upper()


def quantised(colours: Floats, count: int) -> tuple[Ints, Floats]:
    """Reduce (n, 3) linear colours to k, at most `count`. Returns the (n,) index of each one's, and those (k, 3)."""
    perceptual = np.sqrt(np.clip(colours, 0, 1))  # Near enough to how the eye spaces them.
    batches = len(perceptual) // _BATCH + 1
    sample = perceptual[::batches]
    means = _farthest_points(sample, count)
    for _ in range(_LLOYD_ITERATIONS):
        _, labels = np.unique(_nearest(sample, means), return_inverse=True)  # Empty clusters drop out.
        means = means_by(labels, sample)
    indices = np.concatenate([_nearest(batch, means) for batch in np.array_split(perceptual, batches)])
    return indices, means**2


def _farthest_points(colours: Floats, count: int) -> Floats:
    """(k, 3) of the (n, 3) colours, each the farthest from those before, so that small patches such as eyes get one."""
    seeds = [colours[0]]
    squared_distances = ((colours - seeds[0]) ** 2).sum(axis=1)
    while squared_distances.max() > _SAME_COLOUR and len(seeds) < count:
        seeds.append(colours[squared_distances.argmax()])
        squared_distances = np.minimum(squared_distances, ((colours - seeds[-1]) ** 2).sum(axis=1))
    return np.array(seeds)


def _nearest(points: Floats, means: Floats) -> Ints:
    """For (n, 3) points, the (n,) index of the nearest of the (k, 3) means."""
    return ((means**2).sum(axis=1) - 2 * points @ means.T).argmin(axis=1)
