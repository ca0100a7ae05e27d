"""Find each group a lattice and a point whose cell is round and has no short edge; write core/groups/defaults.json.

    python scripts/choose_defaults.py

It takes about five minutes on two cores. Users' scripts rely on the defaults, so a released table should not change.
"""

import json
import math
import random
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import numpy as np

from crystfd.core import Cell, Group, dirichlet_cell, load_group
from crystfd.core.cells.orbit import Orbit
from crystfd.core.groups.tables import DEFAULTS_FILE
from crystfd.core.numbers import format_numbers

LENGTHS = (0.25, 0.3, 0.4, 0.5, 0.6, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5)
GOOD_EDGE = 0.25
"""Edges longer than this share of the cell's size earn nothing more."""
PLAIN_BONUS = 1.06
"""Equal lattice lengths are kept unless others score this much better."""


def roundness(cell: Cell) -> float:
    """The surface of a ball over the cell's, at equal volume."""
    rings = [cell.vertices[list(face)] for face in cell.faces]
    if cell.group.dimension == 2:
        return 2 * math.sqrt(math.pi * cell.volume) / sum(math.dist(*ring) for ring in rings)
    area = sum(np.linalg.norm(np.cross(ring, np.roll(ring, -1, 0)).sum(0)) / 2 for ring in rings)
    return float((36 * math.pi * cell.volume**2) ** (1 / 3) / area)


def score(group: Group, point: tuple[Fraction, ...]) -> float:
    if len(Orbit(group, point).stabiliser) > 1:
        return 0
    cell = dirichlet_cell(group, point)
    plain = all(abs(group.parameters.get(name, 1) - 1) < 1e-9 for name in "abc")
    return round(roundness(cell) * math.sqrt(min(1, cell.chunkiness / GOOD_EDGE)) * (PLAIN_BONUS if plain else 1), 9)


def choose(task: tuple[int, int]) -> dict[str, str]:
    dimension, number = task
    generator = random.Random(number)
    plain = load_group(number, dimension=dimension)
    plain = plain.with_parameters(**{name: 1 if name in "abc" else 90 for name in plain.free_parameters})
    lengths = [name for name in plain.free_parameters if name in ("b", "c")]
    best = (0.0, plain, (Fraction(0),) * dimension)
    for trial in range(900):
        _, group, point = best
        if trial < 600:
            grid = generator.choice((4, 6, 8, 8, 12, 12, 16, 24))
            point = tuple(Fraction(generator.randrange(grid // 2 + 1), grid) for _ in point)
            group = plain if trial < 250 else plain.with_parameters(**{n: generator.choice(LENGTHS) for n in lengths})
        elif lengths and trial % 4 == 0:
            group = group.with_parameters(**{generator.choice(lengths): generator.choice(LENGTHS)})
        else:
            point = tuple(x + Fraction(generator.randint(-1, 1), generator.choice((24, 48))) for x in point)
        if (value := score(group, point)) > best[0] * (1 if trial < 600 else 1.005):
            best = (value, group, point)
    value, group, point = best
    for k in range(dimension):  # Along a polar direction the point makes no difference.
        plainer = (*point[:k], Fraction(0), *point[k + 1 :])
        point = plainer if score(group, plainer) >= value else point
    cell = dirichlet_cell(group, point)
    mirrors = {"all": all(cell.mirror_faces), "some": any(cell.mirror_faces), "none": True}
    return {
        "lattice": " ".join(f"{x:g}" for x in group.parameters.values()),
        "point": format_numbers(point),
        "mirrors": next(word for word, holds in mirrors.items() if holds),
    }


def main() -> None:
    tables = []
    with ProcessPoolExecutor() as pool:
        for dimension, count in ((2, 17), (3, 230)):
            rows = pool.map(choose, [(dimension, number + 1) for number in range(count)])
            lines = ",\n".join(f'  "{number + 1}": {json.dumps(row)}' for number, row in enumerate(rows))
            tables.append(f' "{dimension}": {{\n{lines}\n }}')
    DEFAULTS_FILE.write_text("{\n" + ",\n".join(tables) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
