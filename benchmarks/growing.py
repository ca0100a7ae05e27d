"""The likeness of grown blocks against time and workers, beside a plain cell and the unsearched construction."""

import time

import numpy as np
from _inputs import model_file, print_models
from _timing import print_machine

from crystfd.core import Mesh, dirichlet_cell, grow, load_mesh
from crystfd.core.growing.meshing.build import build
from crystfd.core.growing.search.archive import RatedPacking
from crystfd.core.growing.search.objective import Rating
from crystfd.core.growing.search.packings import Packing, symmetry_of
from crystfd.core.growing.search.structure_factors import PackingBatch
from crystfd.core.growing.shape.normalised import Form, normalised_form
from crystfd.core.meshes.interior import Interior
from crystfd.core.workers import core_count

MODELS = ("rabbit.obj", "calf.obj", "calf_quads.obj", "lever.obj", "bracket.STL", "crate.obj")


def likeness(covered: float) -> float:
    """Of two solids of one volume, from the share of one that is in the other."""
    return covered / (2 - covered)


def in_cell(packing: Packing, centre: np.ndarray, points: np.ndarray) -> float:
    """The share of the points that is nearer to the centre than to any of its images."""
    elements = packing.elements_within(np.full(3, 2 * np.linalg.norm(points, axis=1).max()))
    if elements is None or not len(elements):
        return 0
    images = packing.isometries(elements)[1]
    return float(((points - centre) @ images.T < (images**2).sum(axis=1) / 2).all(axis=1).mean())


def best_cell(form: Form) -> float:
    """Random lattices, points and turns in all 230 groups; then the best climb, and the climbers are halved."""
    generator, points = np.random.default_rng(0), form.interior_points[:1500]
    packings = [p for number in range(1, 231) for p in PackingBatch.at_random(number, form, 12, generator).packings()]
    climbers = [(in_cell(packing, np.zeros(3), points), packing, np.zeros(3)) for packing in packings]
    for count, steps in ((60, 60), (20, 200), (5, 800)):
        climbers = sorted(climbers, key=lambda climber: -climber[0])[:count]
        for index in np.repeat(np.arange(count), steps):
            share, packing, centre = climbers[index]
            stride = generator.choice([0.1, 0.03, 0.01])
            packing = packing.moved(generator.normal(0, stride, packing.symmetry.degrees_of_freedom))
            centre = centre + generator.normal(0, stride / 2, 3)
            if (moved := in_cell(packing, centre, points)) > share:
                climbers[index] = moved, packing, centre
    return likeness(max(in_cell(packing, centre, form.interior_points[1500:]) for _, packing, centre in climbers))


def unsearched(form: Form, number: int) -> float:
    """Built as a found packing is, from the group's default lattice and point."""
    symmetry = symmetry_of(3, number)
    packing = Packing(number, symmetry.lattice, np.eye(3), np.array(dirichlet_cell(symmetry.group).point, float))
    built = build(form, RatedPacking(Rating(0, 0, 0), packing), 3000, 0)
    return likeness(Interior(built.mesh.transformed(built.to_form)).contains(form.interior_points).mean())


def searched(mesh: Mesh, seconds: float, workers: int) -> str:
    start = time.perf_counter()
    best = grow(mesh, seconds=seconds, workers=workers, results=workers)[0]
    return f"{best.likeness:.3f} ({best.trials} trials, {time.perf_counter() - start:.0f} s)"


if __name__ == "__main__":
    print_machine()
    print_models(*MODELS)
    cores = core_count()
    runs = [(10, cores), (20, cores), (60, cores), *((20, 2**k) for k in range(8) if 2**k < cores)]
    print("Model | Unsearched | Best cell |", " | ".join(f"{seconds} s on {workers}" for seconds, workers in runs))
    for path in map(model_file, MODELS):
        mesh = load_mesh(path)
        form = normalised_form(mesh, Interior(mesh, 300_000), None)
        plain = np.mean([unsearched(form, number) for number in (1, 14, 19, 195)])
        columns = [f"{plain:.3f}", f"{best_cell(form):.3f}", *(searched(mesh, *run) for run in runs)]
        print(path.name, *columns, sep=" | ", flush=True)
