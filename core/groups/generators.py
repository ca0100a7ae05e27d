"""Read generators: triplets, or affine matrices as JSON or as GAP prints them. Nothing is evaluated."""

import itertools
import json
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from .. import exact
from ..errors import GroupError
from ..exact import Matrix, Vector
from ..numbers import quoted, read_number
from ..tolerances import MAX_COEFFICIENT, MAX_GENERATOR_BYTES, MAX_OPERATIONS
from .naming import require_dimension
from .operations import parse_triplet, read_rounded

_MATRIX_ADVICE = "Give a list of (n+1)x(n+1) matrices with the translation in the last row or in the last column."

_MAX_NESTING = 3
"""Brackets deep: a list, of matrices, of rows."""


class Generator(NamedTuple):
    """The map x -> matrix x + translation."""

    matrix: Matrix
    translation: Vector


def read_generators(source: str | Iterable[Any]) -> list[Generator]:
    """From text, or from a list of triplets or matrices."""
    data = _parse_text(source) if isinstance(source, str) else source
    if isinstance(data, Mapping):
        data = _listed_in({str(key).lower(): value for key, value in data.items()})
    items = list(itertools.islice(data, MAX_OPERATIONS + 1)) if _is_list(data) else []
    if not 0 < len(items) <= MAX_OPERATIONS:
        raise GroupError(f"Give from 1 to {MAX_OPERATIONS:,} generators, as triplets such as -x,-y,z or as matrices.")
    triplets = all(isinstance(item, str) for item in items)
    generators = [Generator(*parse_triplet(item)) for item in items] if triplets else _from_matrices(items)
    sizes = sorted({len(generator.translation) for generator in generators})
    if len(sizes) > 1:
        raise GroupError(f"The generators mix dimensions {sizes[0]} and {sizes[1]}. Put a semicolon between two.")
    require_dimension(sizes[0])
    if any(abs(x) > MAX_COEFFICIENT for matrix, shift in generators for row in (*matrix, shift) for x in row):
        raise GroupError(f"A generator has an entry over {MAX_COEFFICIENT:,}. Choose a plainer basis.")
    return _with_unit_translations(generators) if triplets else generators


def _with_unit_translations(generators: list[Generator]) -> list[Generator]:
    """Crystallographers leave the unit translations out of a list of triplets. A list that has one is whole."""
    unit = exact.identity(len(generators[0].translation))
    translations = (generator.translation for generator in generators if generator.matrix == unit)
    if any(any(shift) and all(x.denominator == 1 for x in shift) for shift in translations):
        return generators
    exact_unit = tuple(tuple(map(Fraction, row)) for row in unit)
    return generators + [Generator(exact_unit, row) for row in exact_unit]


def _is_list(value: Any) -> bool:
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping):
        return False
    return getattr(value, "ndim", 1) > 0  # An array of no dimensions only claims to be iterable.


def _listed_in(data: dict[str, Any]) -> Any:
    for key in ("generators", "operations", "matrices"):
        if key in data:
            return data[key]
    groups = data.get("groups", [data.get("group")])
    if isinstance(groups, list) and len(groups) > 1:
        raise GroupError(f"This lists {len(groups)} groups. Put the one that you want in a file of its own.")
    if isinstance(groups, list) and groups and isinstance(groups[0], dict):
        return _listed_in(groups[0])
    raise GroupError('This has no "generators". List them under that key, as triplets or matrices.')


def _parse_text(text: str) -> Any:
    if len(text) > MAX_GENERATOR_BYTES:
        raise GroupError(f"A list of generators may have at most {MAX_GENERATOR_BYTES >> 20} MB. A few are enough.")
    if text.lstrip().startswith(("{", "[")):
        try:
            return json.loads(text, parse_float=str, object_pairs_hook=lambda pairs: {k.lower(): v for k, v in pairs})
        except (ValueError, RecursionError) as error:
            if text.lstrip().startswith("{"):
                raise GroupError(f"The JSON is damaged or truncated: {str(error)[:80]}.") from None
    text = re.sub(r"#[^\n]*|\\\n+", "", text)  # GAP's comments and continued lines.
    if re.search(r"\[\s*\[", text):
        return _parse_brackets(text)
    return _split_triplets(text)


def _split_triplets(text: str) -> list[str]:
    """Each triplet of a list, without the quotes, brackets and serial numbers that tables and CIFs put around it."""
    text = "\n".join(map(_cells_joined, re.sub(r"(?i)\Asep=.\n", "", text).split("\n")))
    text = re.sub(r"""['"]([^'"\n]*)['"]""", r";\1;", text)
    text = re.sub(r"\)\s*,?\s*\(", ");(", text)
    lines = (re.sub(r"^\(?[0-9]+[).:]?\s+(?=[-+]?[\w.])|[()]", "", line.strip()) for line in re.split(r"[;\n]", text))
    parts = [line.rstrip(", ") for line in lines if not re.fullmatch(r"[\s,\[\]0-9]*", line)]
    # On a command line, triplets are often set apart by spaces alone.
    apart = re.compile(r"(?<=\w)\s+(?=[-+]?[\w.])")
    return [piece for part in parts for piece in ([part] if ", " in part else apart.split(part))]


def _cells_joined(line: str) -> str:
    """A triplet that a spreadsheet has saved with one coordinate in each cell. Any other line is left as it is."""
    cells = [cell.strip('" ') for cell in re.split(r'[;\t]|(?<="),(?=")', line.strip(";\t "))]
    return line if any("," in cell for cell in cells) else ",".join(cells)


def _parse_brackets(text: str) -> list[Any]:
    """Nested lists of entries. What GAP puts around them, such as `Group(` or `gens :=`, is passed over."""
    stack: list[list[Any]] = [[]]
    for token in re.findall(r"[\[\]]|[^\[\],]+", text):
        if token == "[":
            stack.append([])
        elif token == "]" and len(stack) > 1:
            stack[-2].append(stack.pop())
        elif len(stack) > 1 and token.strip():
            stack[-1].append(token.strip().strip("'\""))
        if len(stack) - 1 > _MAX_NESTING or (token == "]" and stack == [[]]):
            raise GroupError(f"The brackets are nested wrongly. {_MATRIX_ADVICE}")
    if len(stack) > 1:
        raise GroupError("A bracket is never closed, so the text is truncated. Copy the whole list again.")
    return stack[0][0] if len(stack[0]) == 1 else stack[0]


def _from_matrices(items: list[Any]) -> list[Generator]:
    try:
        if not all(_is_list(matrix) and all(map(_is_list, matrix)) for matrix in items):
            raise ValueError("some entry is not a matrix")
        matrices = [tuple(tuple(map(_entry, row)) for row in matrix) for matrix in items]
    except ValueError as error:
        raise GroupError(
            f"Cannot read the generators: {error}. {_MATRIX_ADVICE} Entries are fractions or decimals."
        ) from None
    shapes = {(len(matrix), len(row)) for matrix in matrices for row in matrix or [()]}
    height, width = min(shapes)
    if len(shapes) > 1 or width - height not in (0, 1) or width < 2:
        raise GroupError(f"The matrices are not all square and of one size. {_MATRIX_ADVICE}")
    require_dimension(width - 1)
    last = exact.identity(width)[-1]
    if width == height and any(matrix[-1] != last for matrix in matrices):
        matrices = [exact.transpose(matrix) for matrix in matrices]  # GAP acts on rows, from the right.
        if any(matrix[-1] != last for matrix in matrices):
            raise GroupError(f"The matrices are not all affine in the same way. {_MATRIX_ADVICE}")
    rows = [matrix[: width - 1] for matrix in matrices]
    return [Generator(tuple(row[:-1] for row in own), tuple(row[-1] for row in own)) for own in rows]


def _entry(value: Any) -> Fraction:
    if isinstance(value, str) and re.search(r"(?i)e\s*\(|sqrt", value):
        raise ValueError(f"{quoted(value)} is irrational, and in a lattice's basis a symmetry has whole entries")
    if isinstance(value, float):
        return read_rounded(repr(float(value)))
    if isinstance(value, str):
        return read_rounded(value)
    return read_number(value)
