"""Colour an assembly so that no two neighbours match."""

import colorsys

import numpy as np

from ..arrays import Floats, Ints
from .assembly import Assembly

_PALETTE = "E8553E F2A93B 1F9E94 F3E3C3 24557A 8CC7B1 B23A5B F08A6C 5B8FC7 7A9A3C 6B4A8C D9B8D6"


def colour_indices(assembly: Assembly) -> Ints:
    """A small number for each copy that none of its neighbours has.

    Copies choose in a fixed random order, each the first colour still free; all whose turn has come choose at once.
    """
    count = len(assembly)
    pairs = assembly.neighbour_pairs()
    turn = np.random.default_rng(0).permutation(count)
    early, late = np.where((turn[pairs[:, 0]] < turn[pairs[:, 1]])[:, None], pairs, pairs[:, ::-1]).T
    taken = np.zeros((count, np.bincount(late, minlength=1).max() + 1), bool)
    colours = np.full(count, -1)
    while (ready := (colours < 0) & (np.bincount(late, minlength=count) == 0)).any():
        colours[ready] = taken[ready].argmin(axis=1)
        done = ready[early]
        taken[late[done], colours[early[done]]] = True
        early, late = early[~done], late[~done]
    return colours


def screen_palette(count: int) -> Floats:
    """Shape (count, 3): distinct colours in sRGB."""
    colours = [tuple(byte / 255 for byte in bytes.fromhex(code)) for code in _PALETTE.split()]
    colours += [colorsys.hsv_to_rgb(k * 0.618034 % 1, 0.4 + k % 3 * 0.15, 0.9 - k % 2 * 0.3) for k in range(count)]
    return np.array(colours[:count]).reshape(-1, 3)


def palette(count: int) -> Floats:
    """The same in linear RGB, as materials take them."""
    shown = screen_palette(count)
    return np.where(shown <= 0.04045, shown / 12.92, ((shown + 0.055) / 1.055) ** 2.4)
