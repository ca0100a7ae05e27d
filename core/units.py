"""The units that may follow a typed number."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple


class Units(NamedTuple):
    factors: Mapping[str, Fraction]
    """By each spelling, in lower case: how many of a bare number's unit it is."""
    advice: str
    """What to do in place of any other unit."""


def _spelt(factors: Mapping[str, float | Fraction]) -> dict[str, Fraction]:
    return {name: Fraction(factor) for names, factor in factors.items() for name in names.split()}


def _metric(prefix: str) -> str:
    return " ".join(prefix + ending for ending in ("metre", "metres", "meter", "meters"))


def no_units(meaning: str) -> Units:
    """For a number that no unit can be converted to. `meaning` completes "It is"."""
    return Units({}, f"It is {meaning}, so leave the unit out")


PLAIN = no_units("a plain number")

MILLIMETRES = Units(
    _spelt(
        {
            f"mm {_metric('milli')}": 1,
            f"cm {_metric('centi')}": 10,
            "dm": 100,
            f"m {_metric('')}": 1000,
            "um µm μm micron microns": Fraction(1, 1000),
            'in inch inches " ″ ”': Fraction(254, 10),
            "ft foot feet": Fraction(3048, 10),
            "thou": Fraction(254, 10_000),
            "pt": Fraction(254, 720),
        }
    ),
    "It is a length: use mm, cm, m, µm, in or ft",
)

ANGSTROMS = Units(
    _spelt({"å angstrom angstroms ångström": 1, "nm": 10, "pm": Fraction(1, 100)}), "It is a length: use Å, nm or pm"
)

DEGREES = Units(
    _spelt({"° º ˚ deg degree degrees": 1, "rad radian radians": 180 / math.pi}), "It is an angle: use ° or rad"
)

SECONDS = Units(
    _spelt({"s sec secs second seconds": 1, "ms": Fraction(1, 1000), "min mins minute minutes": 60})
    | _spelt({"h hr hour hours": 3600}),
    "It is a time: use s, min or h",
)

SHARE = Units({"%": Fraction(1, 100)}, "It is a share of the block's size: give a plain number, or use %")

UNIT_NAMES = frozenset(name for units in (MILLIMETRES, ANGSTROMS, DEGREES, SECONDS, SHARE) for name in units.factors)
