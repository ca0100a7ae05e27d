"""A crystallographic group with its lattice."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import exact
from ..arrays import Floats, Ints, frozen
from ..errors import LatticeError
from ..exact import Matrix, Vector
from ..numbers import read_number
from ..tolerances import TYPED_LATTICE
from ..units import DEGREES, PLAIN
from .constraints import Constraints
from .cosets import Cosets, Element
from .lattices import LatticeInput, cartesian_basis, parameter_names, parameters_of, read_lattice
from .operations import Operation
from .reduction import Basis, lll_reduce, reduced_basis

_BASIS_ROUNDING = 1e-13
"""A given basis that is relatively this near the exact shape is kept as it is, digit for digit."""

_GRAM_ROUNDING = 1e-12
"""How far, relatively, a stored exact Gram matrix may be from the one read from floats that it was saved with."""


@dataclass(frozen=True, eq=False, repr=False)
class Group:
    """Made by `load_group`."""

    symbol: str
    number: int | None
    """In the International Tables: 1 to 230 in space, 1 to 17 in the plane; None in other dimensions."""
    gram: Matrix
    """The exact dot products of the lattice's basis vectors."""
    cosets: Cosets
    constraints: Constraints
    chunky_point: Vector = ()
    """A point known to give a chunky cell with the default lattice, for a tabulated group."""
    _basis: Floats | None = None
    """The (n, n) Cartesian basis, where the user oriented it another way than `cartesian_basis` does."""
    notes: tuple[str, ...] = field(default=())
    """What was assumed or corrected while the group was read."""

    def __repr__(self) -> str:
        lattice = " ".join(f"{x:g}" for x in self.parameters.values())
        return f"<Group {self.symbol}, {len(self.operations)} operations, lattice {lattice}>"

    @property
    def dimension(self) -> int:
        return self.cosets.dimension

    @property
    def operations(self) -> tuple[Operation, ...]:
        """One for each coset of the unit translations, so centring is included."""
        return self.cosets.operations

    @cached_property
    def lattice(self) -> Floats:
        """Shape (n, n): one Cartesian basis vector per row."""
        return frozen(cartesian_basis(self.gram) if self._basis is None else self._basis)

    @property
    def parameters(self) -> dict[str, float]:
        """The lattice's lengths, and its angles in degrees."""
        return dict(zip(parameter_names(self.dimension), parameters_of(self.gram), strict=True))

    @property
    def free_parameters(self) -> tuple[str, ...]:
        """The names of the parameters that can be chosen; they fix the others."""
        return self.constraints.free

    @cached_property
    def block_volume(self) -> float:
        """The volume of every fundamental domain, by the paper's volume theorem."""
        return float(abs(np.linalg.det(self.lattice))) / len(self.operations)

    def with_lattice(self, lattice: LatticeInput, tolerance: float = TYPED_LATTICE) -> "Group":
        """The same group on another lattice, which may miss the constraints by the relative `tolerance`."""
        given, basis = read_lattice(lattice, self.dimension)
        gram = self.constraints.admit(given, self.symbol, tolerance)
        if basis is not None:  # Keep its orientation, by the orthogonal Procrustes fit, and make its shape exact.
            standard = cartesian_basis(gram)
            left, _, right = np.linalg.svd(np.linalg.solve(standard, basis))
            fitted = standard @ left @ right
            basis = basis if abs(fitted - basis).max() < _BASIS_ROUNDING * abs(basis).max() else fitted
        return replace(self, gram=gram, _basis=basis)

    def with_exact_gram(self, gram: Matrix) -> "Group":
        """With a stored exact Gram matrix in place of the one read from floats, if the two agree."""
        given, own = np.array(gram, float), np.array(self.gram, float)
        sizes = np.sqrt(np.diag(own))
        agree = given.shape == own.shape and (abs(given - own) <= _GRAM_ROUNDING * np.outer(sizes, sizes)).all()
        if agree and self.constraints.average(gram) == gram == exact.transpose(gram):
            return replace(self, gram=gram)
        return self

    def with_parameters(self, **values: float) -> "Group":
        """The same group with some free parameters changed, as in `with_parameters(c=2)`."""
        if fixed := sorted(set(values) - set(self.free_parameters)):
            raise LatticeError(
                f"{self.symbol} needs a lattice with {self.constraints}, so {', '.join(fixed)} cannot be chosen. "
                f"Set only {', '.join(self.free_parameters)}."
            )
        try:
            lengths = parameter_names(self.dimension)[: self.dimension]
            read = {name: float(read_number(x, PLAIN if name in lengths else DEGREES)) for name, x in values.items()}
        except ValueError as error:
            raise LatticeError(f"Cannot read the lattice: {error}.") from None
        gram = self.constraints.complete(self.parameters | read)
        if self._basis is None:
            return replace(self, gram=gram)
        orientation = np.linalg.solve(cartesian_basis(self.gram), self._basis)
        return replace(self, gram=gram, _basis=cartesian_basis(gram) @ orientation)

    @property
    def generators(self) -> dict[str, Operation]:
        """By the names that words use: r1, r2, ... for the cosets of the translations, t1, t2, ... for their basis."""
        return {name: self.operation_of(element) for name, element in self.cosets.generators.items()}

    def operation_of(self, element: Element) -> Operation:
        """An element as one map in lattice coordinates. `str` of it is a triplet."""
        return self.cosets.operation(element)

    def matrices(self, elements: Ints | Any) -> Floats:
        """(count, 1+n) rows (operation, h, k, l) as Cartesian matrices on column vectors, shape (count, n+1, n+1)."""
        size = self.dimension
        rows = np.asarray(elements, np.int64).reshape(-1, size + 1)
        result = np.zeros((len(rows), size + 1, size + 1))
        result[:, :size, :size] = self._rotations[rows[:, 0]]
        result[:, :size, size] = (self.cosets.translations[rows[:, 0]] + rows[:, 1:]) @ self.lattice
        result[:, size, size] = 1
        return result

    @cached_property
    def _rotations(self) -> Floats:
        """Cartesian, shape (operations, n, n)."""
        return self.lattice.T @ self.cosets.rotations @ np.linalg.inv(self.lattice.T)

    @cached_property
    def short_basis(self) -> Ints:
        """An LLL-reduced basis of the unit translations: (n, n) rows of lattice coordinates."""
        return frozen(np.array(lll_reduce(exact.identity(self.dimension), exact.as_integers(self.gram)[0])))

    @cached_property
    def reduced(self) -> Basis:
        """An LLL-reduced basis of all the translations, centring included."""
        return reduced_basis(self.cosets, self.gram)


def new_group(symbol: str, number: int | None, cosets: Cosets) -> Group:
    """A group on a plain lattice that it allows, with a = 1."""
    constraints = Constraints(cosets)
    unit = exact.identity(cosets.dimension)
    # In a skewed basis the mean of the unit metric is a needlessly flat lattice; in a reduced one it is not.
    metric, _ = exact.as_integers(constraints.average(unit))
    inverse = exact.adjugate(lll_reduce(unit, metric))
    gram = constraints.average(exact.product(inverse, exact.transpose(inverse)))
    return Group(symbol, number, tuple(tuple(x / gram[0][0] for x in row) for row in gram), cosets, constraints)


def first_on_lattice(groups: list[Group], lattice: LatticeInput | None, tolerance: float = TYPED_LATTICE) -> Group:
    """The first of several settings that allows the lattice, on it. If none does, the first one's refusal."""
    if lattice is None:
        return groups[0]
    lattice = list(lattice) if isinstance(lattice, Iterator) else lattice
    refusals = []
    for group in groups:
        try:
            return group.with_lattice(lattice, tolerance)
        except LatticeError as error:
            refusals.append(error)
    raise refusals[0]
