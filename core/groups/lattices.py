"""Lattices as exact Gram matrices, as lengths and angles, and as Cartesian bases."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .. import exact
from ..arrays import Floats
from ..errors import LatticeError
from ..exact import Matrix
from ..numbers import read_number, simplest_near, split_numbers, split_unit
from ..tolerances import FLOAT_NOISE, LENGTH_RANGE, MAX_ASPECT
from ..units import ANGSTROMS, DEGREES, MILLIMETRES, Units, no_units

LatticeInput = str | Iterable[Any]
"""Lengths then angles in degrees, in the order of `parameter_names`; or a matrix with one basis vector per row."""

_UNNAMED_LENGTH = no_units("a length in the lattice's own units")

_ANGLE_DECIMALS = 12
"""Angles are rounded to these, so that 120 degrees does not come back as 119.99999999999999."""

_MIN_EIGENVALUE = 1e-10
"""Of the Gram matrix of unit axes. Below it, rounding decides whether the lattice has a volume."""

_MIN_REFERENCE = 1e12
"""An entry must be so many times its own error for later ones to be read as multiples of it."""


def gram_entries(dimension: int) -> list[tuple[int, int]]:
    """The Gram entry behind each lattice parameter: the lengths, then the angles."""
    pairs = list(itertools.combinations(range(dimension), 2))
    return [(k, k) for k in range(dimension)] + (pairs[::-1] if dimension == 3 else pairs)


def parameter_names(dimension: int) -> list[str]:
    """a, b, c, alpha, beta, gamma; in the plane a, b, gamma; past 3D an angle is named by its two axes."""
    if dimension == 2:
        return ["a", "b", "gamma"]
    if dimension == 3:
        return ["a", "b", "c", "alpha", "beta", "gamma"]
    axes = "abcdefghijklmnop"[:dimension]
    return [axes[i] if i == j else axes[i] + axes[j] for i, j in gram_entries(dimension)]


def parameters_of(gram: Matrix | Floats) -> tuple[float, ...]:
    """The lengths, then the angles in degrees, of an (n, n) Gram matrix."""
    sizes = [math.sqrt(row[k]) for k, row in enumerate(gram)]
    angles = []
    for i, j in gram_entries(len(sizes))[len(sizes) :]:
        cosine = max(-1, min(1, gram[i][j] / sizes[i] / sizes[j]))
        angles.append(round(math.degrees(math.acos(cosine)), _ANGLE_DECIMALS))
    return (*sizes, *angles)


def gram_of(parameters: Sequence[float], dimension: int) -> Floats:
    """The (n, n) Gram matrix of lengths and angles, in floats."""
    gram = np.zeros((dimension, dimension))
    for name, (i, j), value in zip(parameter_names(dimension), gram_entries(dimension), parameters, strict=True):
        if i == j and not LENGTH_RANGE[0] <= value <= LENGTH_RANGE[1]:
            raise LatticeError(
                f"The lattice length {name} is {value:g}. It must be positive, "
                f"between {LENGTH_RANGE[0]:g} and {LENGTH_RANGE[1]:g}."
            )
        if i != j and not 0 < value < 180:
            raise LatticeError(f"The lattice angle {name} is {value:g}. It must lie between 0 and 180 degrees.")
        cosine = 1.0 if i == j else math.sin(math.radians(90 - value))  # Exactly 0 at a right angle.
        gram[i, j] = gram[j, i] = parameters[i] * parameters[j] * cosine
    return gram


def read_lattice(lattice: LatticeInput, dimension: int) -> tuple[Floats, Floats | None]:
    """The (n, n) float Gram matrix of a user's lattice, and the (n, n) Cartesian basis if that is what was given."""
    names = parameter_names(dimension)
    advice = f"Give {len(names)} numbers: {' '.join(names)}, with angles in degrees."
    try:
        items = lattice if isinstance(lattice, str) else list(lattice)
        if all(isinstance(item, Iterable) and not isinstance(item, str) for item in items) and items:
            basis = np.array([[float(x) for x in _basis_row(row)] for row in items])
            if basis.shape != (dimension, dimension) or not (abs(basis) <= LENGTH_RANGE[1]).all():
                raise ValueError(f"a basis is {dimension} rows of {dimension} finite numbers")
            return basis @ basis.T, basis
        values = _read_parameters(split_lattice(items) if isinstance(items, str) else items, dimension)
    except (ValueError, TypeError, OverflowError) as error:
        raise LatticeError(f"Cannot read the lattice: {error}. {advice}") from None
    if dimension == 2 and len(values) == 6 and values[3:5] == [90, 90]:
        values = [values[0], values[1], values[5]]
    if len(values) != len(names):
        raise LatticeError(f"The lattice has {len(values)} of its {len(names)} numbers. {advice}")
    return gram_of(values, dimension), None


def split_lattice(text: str) -> list[str]:
    """Each number's text, without the uncertainty of a measured one such as 5.431(2)."""
    return split_numbers(re.sub(r"(?<=[0-9.])\([0-9]+\)", "", text))


def length_units(values: Sequence[Any]) -> Units:
    """The kind that a lattice is given in. Its 1 is then a millimetre, as in an export, or an ångström, as in a CIF."""
    unit = next(filter(None, (split_unit(value)[1] for value in values if isinstance(value, str))), "")
    return next((units for units in (MILLIMETRES, ANGSTROMS) if unit in units.factors), _UNNAMED_LENGTH)


def _read_parameters(values: Sequence[Any], dimension: int) -> list[float]:
    count = 3 if dimension == 2 and len(values) == 6 else dimension
    units = length_units(values[:count])
    numbers = [read_number(value, units if k < count else DEGREES) for k, value in enumerate(values)]
    named = [split_unit(value)[1] if isinstance(value, str) else "" for value in values[:count]]
    if not all(named) and any(unit and units.factors[unit] != 1 for unit in named):
        raise ValueError("only some lengths have a unit. Give each its own")
    return [float(number) for number in numbers]


def _basis_row(row: Iterable[Any]) -> list[float | Fraction]:
    return [x if isinstance(x, float) else read_number(x) for x in row]


def require_volume(gram: Floats) -> None:
    """Raise unless the (n, n) Gram matrix is that of a lattice that floats can hold."""
    sizes = np.sqrt(np.abs(np.diag(gram)))
    if sizes.min() < LENGTH_RANGE[0] / 2 or np.linalg.eigvalsh(gram / np.outer(sizes, sizes))[0] < _MIN_EIGENVALUE:
        raise LatticeError(
            "This lattice is flat or impossible: its axes span no volume. "
            "Each angle must be less than the sum of the others, and their total less than 360 degrees."
        )
    if sizes.max() > MAX_ASPECT * sizes.min():
        raise LatticeError(f"One lattice length is over {MAX_ASPECT:g} times another. Bring them closer together.")


def exact_gram(gram: Floats) -> Matrix:
    """The rational Gram matrix that an (n, n) float one stands for.

    Each entry is read as the simplest multiple of an earlier one. Relations such as a = b or 2 a.b = a.a decide a
    cell's combinatorial type, and this keeps them exact whatever the lengths are.
    """
    size = len(gram)
    result = [[Fraction(0)] * size for _ in range(size)]
    result[0][0] = simplest_near(gram[0, 0], FLOAT_NOISE * gram[0, 0])
    known = {result[0][0]: float(gram[0, 0])}
    for i, j in gram_entries(size)[1:]:
        error = FLOAT_NOISE * math.sqrt(gram[i, i]) * math.sqrt(gram[j, j])
        ratio, unit = min(
            ((simplest_near(gram[i, j] / value, error / abs(value)), unit) for unit, value in known.items()),
            key=lambda found: abs(found[0].numerator) * found[0].denominator,
        )
        result[i][j] = result[j][i] = ratio * unit
        if abs(gram[i, j]) > _MIN_REFERENCE * error:
            known.setdefault(ratio * unit, float(gram[i, j]))
    return tuple(map(tuple, result))


def cartesian_basis(gram: Matrix) -> Floats:
    """Shape (n, n): basis vectors as rows, with a along x and b in the xy plane. It is the Cholesky factor."""
    numerators, denominator = exact.as_integers(gram)
    scaled, minors = orthogonalise(numerators)
    sizes = [math.sqrt(minor / (last * denominator)) for last, minor in itertools.pairwise(minors)]
    return np.array([[x / minor for x, minor in zip(row, minors[1:], strict=True)] for row in scaled]) * sizes


def orthogonalise(gram: Sequence[Sequence[int]]) -> tuple[list[list[int]], list[int]]:
    """Fraction-free Gram-Schmidt (Bareiss 1968). Returns the coefficients, with column j times minor j + 1, and the
    leading principal minors from 1 on."""
    rows = [list(row) for row in gram]
    minors = [1]
    for k, pivot in enumerate(rows):
        for row in rows[k + 1 :]:
            row[k + 1 :] = [(row[j] * pivot[k] - row[k] * pivot[j]) // minors[-1] for j in range(k + 1, len(row))]
        pivot[k + 1 :] = [0] * (len(rows) - k - 1)
        minors.append(pivot[k])
    return rows, minors
