"""The tabulated space groups, from gemmi, each with a lattice and a point that give a chunky cell."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import gemmi

from .. import exact
from ..exact import Matrix, Vector
from ..numbers import read_numbers
from .cosets import Cosets
from .group import Group, new_group
from .operations import Operation

DEFAULTS_FILE = Path(__file__).with_name("defaults.json")
"""Written by scripts/choose_defaults.py."""


@cache
def defaults(dimension: int) -> dict[str, dict[str, str]]:
    """The default lattice and point of each group in its reference setting, by number."""
    return json.loads(DEFAULTS_FILE.read_text(encoding="utf-8"))[str(dimension)]


def affine_parts(op: gemmi.Op) -> tuple[Matrix, Vector]:
    rotation = tuple(tuple(Fraction(x, op.DEN) for x in row) for row in op.rot)
    return rotation, tuple(Fraction(x, op.DEN) for x in op.tran)


def cosets_of(ops: gemmi.GroupOps) -> Cosets:
    parts = map(affine_parts, ops)
    return Cosets([Operation(exact.as_integers(rotation)[0], tuple(x % 1 for x in shift)) for rotation, shift in parts])


def reference_symbol(number: int) -> str:
    """Origin choice 2, hexagonal axes, unique axis b."""
    return gemmi.get_spacegroup_reference_setting(number).xhm()


@cache
def _settings() -> dict[str, gemmi.SpaceGroup]:
    return {entry.xhm(): entry for entry in reversed(list(gemmi.spacegroup_table()))}


@cache
def space_group(symbol: str) -> Group:
    """The setting with this extended Hermann-Mauguin symbol, spelt as gemmi spells it."""
    entry = _settings()[symbol]
    group = new_group(symbol, entry.number, cosets_of(entry.operations()))
    default = defaults(3)[str(entry.number)]
    point = read_numbers(default["point"])
    if symbol == reference_symbol(entry.number):
        return replace(group.with_lattice(default["lattice"]), chunky_point=point)
    # The reference setting's lattice and point in this setting's coordinates give the same cell.
    change, origin = affine_parts(entry.basisop)
    back = exact.inverse(change)
    gram = exact.product(exact.transpose(back), space_group(reference_symbol(entry.number)).gram, back)
    point = tuple(x + shift for x, shift in zip(exact.apply(change, point), origin, strict=True))
    return replace(group, gram=gram, chunky_point=point)


def tabulated_as(cosets: Cosets) -> Group | None:
    """The tabulated setting with exactly these operations, if there is one."""
    if cosets.dimension != 3 or gemmi.Op.DEN % cosets.denominator or abs(cosets.rotations).max() > 2:
        return None
    ops = [gemmi.Op(str(Operation(op.rotation, tuple(x % 1 for x in op.translation)))) for op in cosets.operations]
    entry = gemmi.find_spacegroup_by_ops(gemmi.GroupOps(ops))
    return space_group(entry.xhm()) if entry else None
