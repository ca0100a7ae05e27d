"""Close a set of generators: find the point group and the full translation lattice, or say why there are none."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from operator import add, sub
from typing import Any

import numpy as np

from .. import exact
from ..arrays import Floats, integer_box
from ..errors import GroupError, LatticeError
from ..exact import IntMatrix, IntVector, Matrix
from ..numbers import format_numbers, simplest_near
from ..tolerances import MAX_COEFFICIENT, MAX_OPERATIONS, MAX_POINT_GROUP, ROUNDED_GENERATOR
from .generators import Generator
from .group import Group
from .naming import listed_group
from .operations import Operation
from .reduction import reduce
from .tables import tabulated_as

_NOT = "The generators give no crystallographic group"
_MAX_CENTRING = 64
"""With more translations than this in a unit cell, their own basis is the better one."""


def generated_group(generators: list[Generator]) -> Group:
    """In the generators' own coordinates if the unit translations are a lattice of the group, else in a basis of its
    translations."""
    for number, generator in enumerate(generators, 1):
        _require_lattice_symmetry(np.array(generator.matrix, float), number)
    size = len(generators[0].translation)
    rounded = not all(_has_whole_traces(generator.matrix) for generator in generators)
    start, generators = _in_own_translations(generators) if rounded else (np.eye(size), generators)

    # Rows of `frame` span a lattice that the matrices keep, so in its basis all arithmetic is in integers.
    frame = _invariant_lattice([generator.matrix for generator in generators])
    generators = _in_basis(generators, frame)
    shifts, denominator = exact.as_integers([generator.translation for generator in generators])
    matrices = [exact.as_integers(generator.matrix)[0] for generator in generators]
    cosets, translations = _close(list(zip(matrices, shifts, strict=True)))
    if len(translations) < size:
        raise GroupError(
            f"{_NOT}: there are too few translations. They span {len(translations)} of the {size} dimensions, so no "
            "bounded block fills space. Add the lattice's translations, such as x+1,y,z."
        )

    lattice = tuple(tuple(Fraction(x, denominator) for x in row) for row in translations)
    steps, scale = exact.as_integers(exact.inverse(lattice))
    centring = abs(exact.determinant(steps))
    found = [Generator(matrix, tuple(Fraction(x, denominator) for x in shift)) for matrix, shift in cosets.items()]  # type: ignore[arg-type]
    whole = frame == exact.identity(size) and scale == 1
    if whole and centring <= _MAX_CENTRING and centring * len(found) <= MAX_OPERATIONS:
        counts = np.array([int(1 / lattice[k][k]) for k in range(size)])
        extra = exact.product(integer_box(0 * counts, counts - 1).tolist(), lattice)
        group, basis = _group([(m, tuple(map(add, shift, step))) for step in extra for m, shift in found]), start
    else:
        lattice = _short_basis(translations, denominator, list(cosets))
        group = _group(_in_basis(found, lattice))
        basis = np.array(exact.product(lattice, frame), float) @ start
    return group if np.array_equal(basis, np.eye(size)) else _with_basis(group, basis)


def _require_lattice_symmetry(matrix: Floats, number: int) -> None:
    """A symmetry of a lattice is an integer matrix in some basis, so its characteristic polynomial is integer."""
    eigenvalues = np.linalg.eigvals(matrix)
    if abs(abs(eigenvalues) - 1).max() > 0.02:
        raise GroupError(f"{_NOT}: generator {number} stretches or flattens space. Check its entries.")
    coefficients = np.real(np.poly(eigenvalues))
    if abs(coefficients - np.round(coefficients)).max() > 10 * ROUNDED_GENERATOR:
        turn = abs(np.angle(eigenvalues))
        degrees = math.degrees(turn[abs(2 * np.cos(turn) - np.round(2 * np.cos(turn))).argmax()])
        fold = simplest_near(degrees / 360, 2e-4).denominator
        named = f"a {fold}-fold turn" if 1 < fold <= 24 else f"a turn by {degrees:.4g} degrees"
        raise GroupError(
            f"{_NOT}: generator {number} is {named}, which no lattice in {len(matrix)} dimensions has. "
            "Use 2-, 3-, 4- or 6-fold turns."
        )


def _has_whole_traces(matrix: Matrix) -> bool:
    """False for a rotation such as (0.5, 0.866) that is one only to rounding."""
    powers = (exact.product(*[matrix] * power) for power in range(1, len(matrix) + 1))
    return all(x.denominator == 1 for row in matrix for x in row) or all(_trace(p).denominator == 1 for p in powers)


def _trace(matrix: Sequence[Sequence[Any]]) -> Any:
    return sum(row[k] for k, row in enumerate(matrix))


def _in_own_translations(generators: list[Generator]) -> tuple[Floats, list[Generator]]:
    """Cartesian generators with rounded entries become exact in a basis of the translations among them."""
    size = len(generators[0].translation)
    matrices = np.array([generator.matrix for generator in generators], float)
    shifts = np.array([generator.translation for generator in generators], float)
    pure = shifts[abs(matrices - np.eye(size)).max(axis=(1, 2)) < ROUNDED_GENERATOR]
    basis = np.empty((0, size))
    for shift in [*pure, *(matrices @ pure.T).transpose(0, 2, 1).reshape(-1, size)]:
        if np.linalg.matrix_rank(np.r_[basis, [shift]], 0.01 * np.linalg.norm(shift)) > len(basis) and shift.any():
            basis = np.r_[basis, [shift]]
    advice = "Give the generators in the lattice's own basis, where their entries are exact."
    if len(basis) < size:
        raise GroupError(
            f"{_NOT}: their entries are rounded, and too few translations are listed to mend them. {advice}"
        )
    back = np.linalg.inv(basis.T)
    exact_ones = [
        Generator(tuple(_simple(row) for row in back @ matrix @ basis.T), _simple(back @ shift))
        for matrix, shift in zip(matrices, shifts, strict=True)
    ]
    if any(x.denominator > 48 for matrix, shift in exact_ones for row in (*matrix, shift) for x in row):
        raise GroupError(f"{_NOT} that their rounded entries can show: they do not keep a lattice. {advice}")
    return basis, exact_ones


def _simple(values: Floats) -> exact.Vector:
    return tuple(simplest_near(float(x), ROUNDED_GENERATOR) for x in values)


def _invariant_lattice(matrices: list[Matrix]) -> Matrix:
    """The smallest lattice that holds the unit vectors and that the matrices keep."""
    distinct = set(matrices)
    basis: Matrix = tuple(tuple(map(Fraction, row)) for row in exact.identity(len(matrices[0])))
    for _ in range(40):
        numerators, denominator = exact.as_integers([*basis, *(exact.apply(m, row) for m in distinct for row in basis)])
        grown = tuple(tuple(Fraction(x, denominator) for x in row) for row in exact.lattice_basis(numerators))
        if grown == basis:
            return basis
        basis = grown
    raise GroupError(f"{_NOT}: together their rotations keep no lattice. Check their axes.")


def _in_basis(generators: list[Generator], basis: Matrix) -> list[Generator]:
    if basis == exact.identity(len(basis)):
        return generators
    columns, scale = exact.as_integers(exact.transpose(basis))
    back, volume = exact.adjugate(columns), exact.determinant(columns)
    return [
        Generator(
            tuple(tuple(Fraction(x, volume) for x in row) for row in exact.product(back, matrix, columns)),
            tuple(x * scale / volume for x in exact.apply(back, shift)),
        )
        for matrix, shift in generators
    ]


def _close(generators: list[tuple[IntMatrix, IntVector]]) -> tuple[dict[IntMatrix, IntVector], IntMatrix]:
    """One translation part for each rotation, and a basis of the pure translations.

    Whenever two products have one rotation they differ by a translation, and by Schreier's lemma these generate all.
    """
    size = len(generators[0][1])
    cosets = {exact.identity(size): (0,) * size}
    translations: set[IntVector] = set()
    needed: list[tuple[IntMatrix, IntVector]] = []
    for generator in generators:
        if generator[0] in cosets:  # It adds no rotation, only a translation.
            translations.add(tuple(map(sub, generator[1], cosets[generator[0]])))
            continue
        needed.append(generator)
        pending = list(cosets.items())
        for matrix, shift in pending:
            for turn, move in needed:
                product, moved = exact.product(turn, matrix), tuple(map(add, exact.apply(turn, shift), move))
                if product in cosets:
                    translations.add(tuple(map(sub, moved, cosets[product])))
                    continue
                # Of the matrices of finite order, only the identity has trace n, and none has more.
                if not -size <= _trace(product) < size or abs(exact.determinant(product)) != 1:
                    raise GroupError(f"{_NOT}: some product of them shears or stretches space. Check their entries.")
                cosets[product] = moved
                pending.append((product, moved))
            if len(cosets) > MAX_POINT_GROUP:
                raise GroupError(
                    f"The point group has more than the limit of {MAX_POINT_GROUP:,} elements. Use a subgroup."
                )
    basis = exact.lattice_basis(translations)
    while (grown := exact.lattice_basis([*basis, *(exact.apply(m, row) for m, _ in needed for row in basis)])) != basis:
        basis = grown
    return cosets, basis


def _short_basis(translations: IntMatrix, denominator: int, rotations: list[IntMatrix]) -> Matrix:
    """Right-handed, so that a screw keeps its hand. Translations along the axes stay in their order."""
    rows = list(translations)
    if any(x for k, row in enumerate(rows) for x in row[k + 1 :]):
        stack = np.array(rotations, object)
        rows = list(reduce(translations, tuple(map(tuple, sum(matrix.T @ matrix for matrix in stack)))))  # type: ignore[arg-type]
    if exact.determinant(rows) < 0:
        rows[-1] = tuple(-x for x in rows[-1])
    return tuple(tuple(Fraction(x, denominator) for x in row) for row in rows)


def _group(maps: list) -> Group:
    """The operations in an order that does not depend on the generators: the tables' where it has them."""
    operations = [Operation(exact.as_integers(matrix)[0], tuple(x % 1 for x in shift)) for matrix, shift in maps]
    if any(abs(x) > MAX_COEFFICIENT for operation in operations for row in operation.rotation for x in row):
        raise GroupError(f"In this basis some rotation has an entry over {MAX_COEFFICIENT:,}. Choose a plainer basis.")
    unit = exact.identity(len(operations[0].rotation))
    group = listed_group(sorted(operations, key=lambda op: (op.rotation != unit, op.rotation, op.translation)))
    return tabulated_as(group.cosets) or group


def _with_basis(group: Group, basis: Floats) -> Group:
    """Say which basis the coordinates now refer to. If the generators were Cartesian, it is the lattice."""
    rows = ", ".join(f"({format_numbers(simplest_near(x, 1e-9 * abs(x)) for x in row)})" for row in basis.tolist())
    if len(rows) > 30 * len(basis):
        rows = ", ".join("(" + " ".join(f"{x:.6g}" for x in row) + ")" for row in basis)
    note = f"The unit steps are not the group's lattice, so points and operations are in the basis {rows}."
    with contextlib.suppress(LatticeError):
        group = group.with_lattice(basis, 10 * ROUNDED_GENERATOR)
    return replace(group, notes=(note,))
