"""Growing blocks. Searches are counted in trials, so that they repeat."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from manifold3d import Manifold
from support import (
    cover_counts,
    creature,
    joined,
    model_file,
    only_if_thorough,
    second_opinion,
    slow,
    sweep,
    torus,
    winding,
)

from crystfd.core import (
    Block,
    CrystFDError,
    CrystFDWarning,
    Mesh,
    assemble,
    ball,
    check,
    deform,
    dirichlet_cell,
    export,
    fitting_ball,
    grow,
    interlock,
    load_group,
    load_mesh,
    make_editable,
    waves,
)
from crystfd.core.growing import scheduler
from crystfd.core.growing.meshing.build import build
from crystfd.core.growing.search.archive import RatedPacking
from crystfd.core.growing.search.candidate_groups import candidate_groups
from crystfd.core.growing.search.objective import Rating
from crystfd.core.growing.search.structure_factors import PackingBatch, Spectrum
from crystfd.core.growing.shape.normalised import normalised_form
from crystfd.core.meshes.interior import Interior
from crystfd.core.meshes.primitives import box
from crystfd.core.meshes.solids import to_solid
from crystfd.core.workers import Workers

QUICK = {"results": 1, "vertices": 900, "workers": 1}
SIDEWAYS = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])


def laid(grown):
    return grown.block.mesh.transformed(grown.transform)


def overlap(shape, mesh):
    """Intersection over union, by booleans."""
    first, second = (sum(to_solid(own).decompose(), Manifold()) for own in (shape, mesh))
    return (first ^ second).volume() / (first + second).volume()


@cache
def grown_creature():
    return grow(creature()[0], trials=12, results=2, vertices=2500, workers=2)


@cache
def form_and_spectrum():
    mesh = creature()[0].transformed(SIDEWAYS)
    form = normalised_form(mesh, Interior(mesh), None)
    return form.coarsened(), Spectrum(form, 20)


@pytest.mark.parametrize("start", sweep(range(1, 11), 2, 10))
def test_every_group_gives_a_block_even_from_a_poor_packing(start):
    form, spectrum = form_and_spectrum()
    for number in range(start, 231, 10):
        swarm = PackingBatch.at_random(number, form, 4, np.random.default_rng(number))
        swarm.descend(spectrum, 8, 0.15, 0.05)
        swarm.keep_best(4)
        attempts = (build(form, RatedPacking(Rating(0, 0, 0), packing), 300, 0) for packing in swarm.packings())
        built = next(filter(None, attempts), None)
        assert built, number
        block = Block(built.group, built.mesh)
        assert block.group.number == number
        assert len(to_solid(block.mesh).decompose()) == 1, number
        assert not second_opinion(block, 20), number


def test_the_groups_that_are_searched():
    assert len(candidate_groups(None, False, None, False)[1]) == 230 - 7
    assert len(candidate_groups("All", True, None, False)[1]) == 65
    assert candidate_groups("Sohncke", False, 3, False) == candidate_groups(None, True, None, False)
    assert len(candidate_groups(None, False, None, True)[1]) == 17 - 4
    assert sorted(candidate_groups(None, True, 2, False)[1]) == [1, 2, 10, 13, 16]
    assert candidate_groups("P 21 21 21", True, None, False) == (3, [19])
    with pytest.warns(CrystFDWarning, match="mirror"):
        assert candidate_groups("p4m", False, None, True) == (2, [11])


def test_a_creature_keeps_its_legs_and_ears():
    (shape, tips), (best, second) = creature(), grown_creature()
    assert 0.75 < best.likeness == pytest.approx(overlap(shape, laid(best)), abs=0.005)
    assert best.block.group.number != second.block.group.number
    assert (winding(laid(best), tips) > 0.5).all()
    assert winding(laid(best), np.array([(0, 0, -0.85), (0, 0, 1.0)])).max() < 0.5, "it is no blob round them"
    for grown in (best, second):
        assert check(grown.block).tiles
        assert not second_opinion(grown)


def test_the_surface_is_smooth_between_its_creases():
    block = grown_creature()[0].block
    normals = np.cross(*np.diff(block.mesh.corners, axis=1).transpose(1, 0, 2))
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    edges = np.sort(np.stack([block.faces, np.roll(block.faces, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    first, second = np.lexsort(edges.T).reshape(-1, 2).T // 3
    angles = np.degrees(np.arccos((normals[first] * normals[second]).sum(axis=1).clip(-1, 1)))
    within = block.surface.triangle_elements[first] == block.surface.triangle_elements[second]
    assert 2 < np.median(angles[within]) < 15, "neither flat facets nor steps"


def test_a_grown_block_is_an_ordinary_one(tmp_path):
    block = grown_creature()[0].block
    waved = waves(make_editable(block, 3000), 0.02)
    assert check(deform(waved, fitting_ball(waved))).tiles
    assembly = assemble(block, shells=1)
    near = block.vertices[::80] + np.random.default_rng(0).normal(0, 0.003 * block.size, block.vertices[::80].shape)
    assert (cover_counts(block.mesh, assembly.placements, near) == 1).all()
    assert interlock(assembly, list(range(1, len(assembly)))).verdict == "interlocked"
    export(block, tmp_path / "block.stl", size=80, keep_pose=True)
    assert np.ptp(load_mesh(tmp_path / "block.stl").vertices, axis=0).max() == pytest.approx(80, abs=0.01)


def test_a_block_that_tiles_already_is_found_again():
    block = waves(dirichlet_cell(load_group("P21"), None), 0.2, seed=1)
    assert grow(block.mesh, "P21", trials=3, **QUICK)[0].likeness > 0.95


@only_if_thorough
@pytest.mark.parametrize("name", ["rabbit.obj", "stanford-bunny.obj"])
def test_the_bunny_reaches_its_target_in_a_few_trials(name):
    shape = load_mesh(model_file(name))
    assert grow(shape, trials=16, results=1, vertices=2500, workers=2)[0].likeness > 0.82


@pytest.mark.parametrize(
    "shape",
    [
        joined(ball((0, 0, 0), 1, 3), ball((2.3, 0, 0), 0.8, 3), ball((0, 1.8, 0), 0.5, 3)),
        Mesh(
            creature()[0].vertices * 1e-4 + 7, creature()[0].faces[np.arange(len(creature()[0].faces)) % 40 > 0, ::-1]
        ),
        slow(torus((1e4, 0, 0), 100, 45)),
        slow(box((0, 0, 0), (10, 1, 0.4))),
    ],
    ids=["apart", "open, tiny and inside out", "a ring", "a plank"],
)
def test_real_shapes_give_one_piece(shape):
    grown = grow(shape, trials=3, **QUICK)[0]
    assert len(to_solid(grown.block.mesh).decompose()) == 1
    assert not second_opinion(grown, 100)
    assert grown.likeness > 0.6
    assert np.linalg.norm(laid(grown).centre - shape.corners.mean(axis=(0, 1))) < 0.4 * np.ptp(shape.vertices, 0).max()


def test_a_painted_part_gives_way_less():
    shape = ball((0, 0, 0), 1, 8)
    face = shape.vertices[:, 2] > 0.6

    def miss(importance):
        points = laid(grow(shape, "P1", trials=2, importance=importance, **QUICK)[0]).vertices
        radii = np.linalg.norm(points, axis=1)
        return np.sqrt(((radii - 1)[points[:, 2] > 0.75 * radii] ** 2).mean())

    assert miss(face) < 0.6 * miss(None)


def test_a_bend_changes_the_block_and_the_likeness_is_still_to_the_unbent_shape():
    shape = creature()[0]
    plain, bent = (grow(shape, "P21/c", trials=2, bend=bend, **QUICK)[0] for bend in (0, 0.15))
    assert check(bent.block).tiles
    assert bent.likeness == pytest.approx(overlap(shape, laid(bent)), abs=0.005)
    assert 0.6 < overlap(laid(plain), laid(bent)) < 0.93


def same(first, second):
    return np.array_equal(first.block.vertices, second.block.vertices) and (first.transform == second.transform).all()


def search(**options):
    """Long enough for later trials to learn from earlier ones."""
    return grow(creature()[0].transformed(SIDEWAYS), dimension=2, results=1, **{"seed": 3, "trials": 19} | options)[0]


@cache
def on_one_process():
    return search(workers=1)


def test_a_seed_repeats_however_the_work_is_shared():
    with ThreadPoolExecutor(5) as threads:
        assert same(search(executor=threads, workers=5), on_one_process())


@only_if_thorough
def test_another_seed_gives_another_block():
    assert not same(search(seed=4, workers=2), on_one_process())


def at_a_third(action):
    """A progress function that does this once."""
    done = threading.Event()

    def progress(task, share):
        if share > 0.3 and not done.is_set():
            done.set()
            action()

    return progress, done


def test_a_lost_process_changes_nothing():
    with Workers(2) as workers:
        progress, lost = at_a_third(workers.processes[0].kill)
        assert same(search(executor=workers, workers=2, progress=progress), on_one_process())
        assert lost.is_set()
        assert len(workers.processes) == 3


@only_if_thorough
def test_a_dask_cluster_gives_the_same_also_when_it_loses_a_worker():
    import psutil
    from distributed import Client, LocalCluster

    from crystfd.core.cli.cluster import dask_executor

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victim = psutil.Process(cluster.workers[0].pid)
        progress, lost = at_a_third(victim.kill)
        with dask_executor(cluster.scheduler_address) as (executor, count):
            assert count == 2
            assert same(search(executor=executor, workers=count, progress=progress), on_one_process())
        assert lost.is_set()
        with Client(cluster) as client:
            client.retire_workers(list(client.nthreads()), close_workers=True)
            with pytest.raises(CrystFDError, match="no workers"), dask_executor(cluster.scheduler_address):
                pass


def test_a_timed_search_stops_and_says_how_to_repeat_it(monkeypatch):
    """The clock is the test's own: each look at it takes a second."""

    class Clock:
        monotonic = itertools.count().__next__

    monkeypatch.setattr(scheduler, "time", Clock)
    shares = []
    timed = search(trials=None, seconds=30, workers=2, progress=lambda task, share: shares.append(share))
    assert 0 < timed.trials < 60
    assert shares == sorted(shares)
    assert shares[-1] <= 1
    assert same(search(trials=timed.trials, workers=2), timed)


def test_cancelling_leaves_no_process():
    import psutil

    def stop():
        assert len(set(psutil.Process().children()) - before) == 2
        raise KeyboardInterrupt

    before = set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt):
        search(workers=2, progress=at_a_third(stop)[0])
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seconds": 0}, "time in seconds must be"),
        ({"seconds": float("nan")}, "time in seconds must be"),
        ({"trials": 2.5}, "whole number"),
        ({"workers": 0}, "number of workers"),
        ({"bend": 2}, "bend must be"),
        ({"seed": "x"}, "seed must be"),
        ({"dimension": 4}, "2 or 3 dimensions"),
        ({"group": "x,y,z,w"}, "dimension 4"),
        ({"group": "Pnma", "no_mirror_image": True}, "mirror image"),
        ({"importance": [1, 0]}, "for each of the"),
        ({"thickness": 1}, "Only a plane group"),
        ({"dimension": 2, "thickness": -1}, "thickness must be"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(CrystFDError, match=message):
        grow(creature()[0], **options)
