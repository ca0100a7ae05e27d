"""Affine maps in lattice coordinates, and their `x,y,z` spelling."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import add

from .. import exact
from ..errors import GroupError
from ..exact import IntMatrix, Matrix, Vector
from ..numbers import plain_figures, quoted, read_number
from ..tolerances import MAX_COEFFICIENT, MAX_COORDINATE

_VALUE = r"[0-9.]+(?:/[0-9.]+)?"
_TERM = re.compile(rf"([+-]?)(?:({_VALUE})\*?)?(?:(x[0-9]|[a-z])(?:/([0-9]+))?)?")
_SPACED_FIGURES = re.compile(r"(?<![0-9.])[0-9.]+\s+[0-9.]+(?:\s*/\s*[0-9]+)?")
"""Such as 1 1/2, which without its space would be another number."""

_MAX_ORDER = 30
"""The highest finite order of an integer matrix in up to seven dimensions."""

_MAX_PARTS = 50
"""Coordinates in one triplet. Far more than any dimension, they are many operations run together."""

_MAX_CHARACTERS = 5000
"""In one triplet. It bounds the work on text that is no operation at all."""


@dataclass(frozen=True)
class Operation:
    """The map x -> rotation x + translation, on column vectors of lattice coordinates."""

    rotation: IntMatrix
    translation: Vector

    def __call__(self, point: Sequence[Fraction]) -> Vector:
        return tuple(map(add, exact.apply(self.rotation, point), self.translation))

    def __str__(self) -> str:
        names = axis_names(len(self.rotation))
        return ",".join(
            linear_text([*zip(row, names, strict=True), (shift, "")])
            for row, shift in zip(self.rotation, self.translation, strict=True)
        )

    @property
    def order(self) -> int:
        """How often the rotation must be repeated to give the identity."""
        power = self.rotation
        for order in range(1, _MAX_ORDER + 1):
            if power == exact.identity(len(power)):
                return order
            power = exact.product(power, self.rotation)
        raise GroupError(f"No power of '{self}' is a translation, so no crystal has it. Check its coefficients.")

    @property
    def fixed_equations(self) -> dict[int, Vector]:
        """Equations, in echelon form, for the directions that the rotation keeps."""
        return exact.row_reduce([x - (i == j) for j, x in enumerate(row)] for i, row in enumerate(self.rotation))

    @property
    def fixed_dimension(self) -> int:
        return len(self.rotation) - len(self.fixed_equations)

    def describe(self) -> str:
        """What an artist would call this map, given that it fixes a point."""
        size = len(self.rotation)
        fixed = self.fixed_dimension
        if fixed == size - 1:
            return "mirror"
        if fixed == size - 2:
            return f"{self.order}-fold rotation" + {2: " centre", 3: " axis"}.get(size, "")
        if fixed == 0 and self.order == 2:
            return "inversion centre"
        return "rotoinversion centre" if size == 3 else f"symmetry of order {self.order}"


def axis_names(dimension: int) -> list[str]:
    return list("xyzw"[:dimension]) if dimension <= 4 else [f"x{k + 1}" for k in range(dimension)]


def linear_text(terms: Sequence[tuple[int | Fraction, str]]) -> str:
    """A sum of (coefficient, name) terms, as in `-x+2*y+1/3`."""
    text = ""
    for value, name in terms:
        if not value:
            continue
        text += "-" if value < 0 else "+"
        if not name:
            text += str(abs(value))
        elif abs(value) == 1:
            text += name
        else:
            text += f"{abs(value)}*{name}"
    return text.removeprefix("+") or "0"


def parse_triplet(text: str) -> tuple[Matrix, Vector]:
    """The matrix and translation of text such as `-y, x-y, z+1/3`, with as many parts as there are dimensions."""
    size = plain_figures(text).count(",") + 1
    if size > _MAX_PARTS or len(text) > _MAX_CHARACTERS:
        raise GroupError(f"{quoted(text)} is far too long for one operation. Put a semicolon between two.")
    columns = {name: k for k, name in enumerate(axis_names(size))} | {f"x{k + 1}": k for k in range(size)}
    if size == 4:
        columns["t"] = 3
    columns[""] = size
    try:
        parts = _SPACED_FIGURES.sub(lambda figures: str(read_number(figures[0])), plain_figures(text).lower()).split(
            ","
        )
        rows = [_parse_row("".join(part.split()), columns, size) for part in parts]
    except (ValueError, KeyError, ZeroDivisionError):
        raise GroupError(
            f"Cannot read the operation {quoted(text)}. Write it like '-y,x-y,z+1/3', with ; between two."
        ) from None
    return tuple(row[:-1] for row in rows), tuple(row[-1] for row in rows)


def read_rounded(text: str) -> Fraction:
    """A number in an operation, where 0.33, 0.6666 and 0.083 are thirds, sixths and twelfths cut short."""
    value = read_number(text)
    if decimals := re.fullmatch(r"\s*[+-]?[0-9]*\.([0-9]+?)0*\s*", text):
        digits = len(decimals[1])
        parts = 6 if digits == 2 else 24  # Two digits cannot tell a twelfth from a decimal that is meant.
        nearest = Fraction(round(value * parts), parts)
        if digits > 1 and nearest.denominator % 3 == 0 and abs(value - nearest) < Fraction(1, 10**digits):
            return nearest
    return value


def _parse_row(text: str, columns: dict[str, int], size: int) -> Vector:
    row = [Fraction(0)] * (size + 1)
    for term in re.split(r"(?<=.)(?=[+-])", text):
        match = _TERM.fullmatch(term)
        if not match or not (match[2] or match[3]):
            raise ValueError(term)
        value = read_rounded(match[2] or "1") / int(match[4] or 1)
        row[columns[match[3] or ""]] += -value if match[1] == "-" else value
    return tuple(row)


def parse_operation(text: str) -> Operation:
    """An operation that maps the lattice of unit translations onto itself."""
    matrix, translation = parse_triplet(text)
    rotation, denominator = exact.as_integers(matrix)
    if (
        denominator != 1
        or max(abs(x) for row in rotation for x in row) > MAX_COEFFICIENT
        or abs(exact.determinant(rotation)) != 1
    ):
        raise GroupError(f"The operation {quoted(text)} does not map the lattice onto itself. Check its coefficients.")
    if max(map(abs, translation)) > MAX_COORDINATE:
        raise GroupError(f"The operation {quoted(text)} shifts by over {MAX_COORDINATE:,} cells. Use a smaller shift.")
    return Operation(rotation, translation)
