"""Numbers in Blender's text fields."""

import contextlib
import math
from fractions import Fraction

import numpy as np

from ..arrays import Floats
from ..errors import BlockError, LatticeError
from ..groups.lattices import LatticeInput, split_lattice
from ..numbers import quoted, read_number, split_numbers, split_unit
from ..units import MILLIMETRES


def read_points(text: str, dimension: int, name: str) -> Floats:
    """(n, dimension) from 'x y; x y'. Commas may part the points too."""
    for separator in (";", ",", ", "):
        with contextlib.suppress(ValueError):
            rows = [list(map(_coordinate, split_numbers(row))) for row in text.split(separator) if row.strip()]
            if all(len(row) == dimension for row in rows):
                return np.array(rows).reshape(-1, dimension)
    count, example = ("three", "0 0 1; 0 0.5 1") if dimension == 3 else ("two", "0 1; 0.5 1")
    raise BlockError(f"{name} must be points of {count} numbers each, such as '{example}', not {quoted(text)}.")


def _coordinate(text: str) -> float:
    """A tool writes thousands of floats, which are meant as they are."""
    try:
        return float(text)
    except ValueError:
        return float(read_number(text))


def lattice_in_scene(text: str, millimetres_per_unit: float) -> LatticeInput:
    """With lengths such as 4cm in the scene's units."""
    try:
        words = split_lattice(text)
        count = math.isqrt(2 * len(words))  # Of lengths, among n (n + 1) / 2 parameters.
        has_unit = [split_unit(word)[1] in MILLIMETRES.factors for word in words[:count]]
        if not any(has_unit):
            return text
        if not all(has_unit):
            raise ValueError("only some lengths have a unit such as mm. Give each its own")
        unit = read_number(millimetres_per_unit)
        lengths: list[Fraction | str] = [read_number(word, MILLIMETRES) / unit for word in words[:count]]
    except ValueError as error:
        raise LatticeError(f"Cannot read the lattice: {error}.") from None
    return [*lengths, *words[count:]]
