import numpy as np
import pytest
from support import cover_counts, joined, p23_cell, p23_stamped, shared, shared_json, torus, unit_cube, winding

from crystfd.core import (
    AssemblyError,
    Mesh,
    MeshError,
    assemble,
    ball,
    deform,
    dirichlet_cell,
    fill,
    load_group,
    load_mesh,
)
from crystfd.core.assemblies.colours import colour_indices, palette
from crystfd.core.meshes.interior import Interior
from crystfd.core.meshes.shapes import box
from crystfd.core.meshes.topology import welded


def centres(assembly):
    return assembly.placements[:, :3] @ np.r_[assembly.block.mesh.centre, 1]


def test_boxes_shells_and_colours_in_every_group():
    for number in range(1, 231):
        cell = dirichlet_cell(load_group(number))
        block = assemble(cell, cells=(2, 1, 3))
        assert len(block) == 6 * len(cell.group.operations)
        assert (np.ptp(centres(block) @ np.linalg.inv(cell.group.lattice), axis=0) < (2, 1, 3)).all()
        assert len(assemble(cell, shells=1)) == 1 + len(cell.faces)

        # Two copies are neighbours when they share three or more vertices.
        shells = assemble(cell, shells=2)
        points = shells.placements[:, :3] @ np.c_[cell.vertices, np.ones(len(cell.vertices))].T
        labels = np.unique(
            np.round(points.transpose(0, 2, 1).reshape(-1, 3) + 0.0123456789, 6), axis=0, return_inverse=True
        )[1]
        incidence = np.zeros((len(shells), labels.max() + 1))
        incidence[np.repeat(np.arange(len(shells)), len(cell.vertices)), labels.ravel()] = 1
        first, second = np.nonzero(np.triu(incidence @ incidence.T >= 3, 1))
        assert sorted(map(sorted, shells.neighbour_pairs().tolist())) == np.c_[first, second].tolist()
        colours = colour_indices(shells)
        assert (colours[first] != colours[second]).all()


def test_shells_of_cubes_are_octahedral_numbers():
    assert [len(assemble(unit_cube(), shells=n)) for n in range(5)] == [1, 7, 25, 63, 129]


def test_a_stamp_across_an_edge_makes_new_neighbours():
    assert len(assemble(deform(unit_cube(), ball((0.5, 0.5, 0), 0.2)), shells=1)) == 9


def test_copies_cover_the_middle_of_an_assembly_exactly_once():
    assembly = assemble(p23_stamped(), shells=3)
    points = np.random.default_rng(0).uniform(0, 0.45, (300, 3))
    assert (cover_counts(assembly.block.mesh, assembly.placements, points) == 1).all()


def test_typed_elements():
    assembly = assemble(p23_cell(), elements="x,y,z; -X, -y, z+1\nx,y,z")
    assert np.allclose(assembly.placements[:, :3] @ (1, 2, 3, 1), [(1, 2, 3), (-1, -2, 4)])


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({}, "exactly one"),
        ({"shells": -1}, "whole number"),
        ({"shells": 10**6}, "limit"),
        ({"cells": (1, 0, 1)}, "whole number"),
        ({"cells": (1, 1)}, "three counts"),
        ({"cells": (10**5,) * 3}, "limit"),
        ({"elements": "-x,y,z"}, "not an element"),
        ({"elements": "hello"}, "Cannot read"),
        ({"elements": ""}, "one or more"),
    ],
)
def test_bad_rules(rule, words):
    with pytest.raises(AssemblyError, match=words):
        assemble(p23_cell(), **rule)


def test_palette_colours_are_distinct():
    assert len(np.unique(palette(40).round(2), axis=0)) == 40


def measured_likeness(assembly, target, samples):
    copies = (
        assembly.block.vertices @ assembly.placements[:, :3, :3].transpose(0, 2, 1)
        + assembly.placements[:, None, :3, 3]
    )
    both = np.r_[copies.reshape(-1, 3), target.vertices]
    points = np.random.default_rng(0).uniform(both.min(0), both.max(0), (samples, 3))
    counts = cover_counts(assembly.block.mesh, assembly.placements, points)
    assert counts.max() == 1
    wanted = winding(target, points) > 0.5
    return (wanted & (counts > 0)).sum() / (wanted | (counts > 0)).sum()


def test_the_bunny():
    bunny = load_mesh(shared("data/meshes/stanford-bunny.obj"))
    assembly = fill(p23_stamped(), bunny, 1323)
    assert len(assembly) == 1323
    measured = measured_likeness(assembly, welded(bunny, grid=0.006), 3000)  # Coarser, for speed.
    assert measured >= 0.8
    assert assembly.likeness == pytest.approx(measured, abs=0.04)


def test_real_models_have_their_published_volume_and_fill_well():
    for name, facts in shared_json("data/meshes/expected.json")["files"].items():
        mesh = load_mesh(shared(f"data/meshes/{name}"))
        if facts["volume"] and facts["winding_consistent"]:
            assert Interior(mesh).volume == pytest.approx(facts["volume"], rel=0.005), name
        assembly = fill(p23_cell(), mesh, 1000)
        assert len(assembly) == 1000
        assert assembly.likeness > 0.7, name


@pytest.mark.parametrize("count", [1, 2, 7, 400])
def test_the_count_is_exact_and_the_likeness_true(count):
    target = torus((5, -3, 2), 1, 0.45)
    assembly = fill(dirichlet_cell(load_group("Fd-3m")), target, count)
    assert len(assembly) == count
    assert assembly.likeness == pytest.approx(measured_likeness(assembly, target, 4000), abs=0.04)


def test_fill_in_long_and_skewed_lattices_and_from_far_points():
    for lattice, point in [((1, 1, 6, 90, 90, 90), (0.1, 0.2, 0.3)), ((1, 1, 1, 8, 9, 10), (900.1, -40.2, 7.3))]:
        assembly = fill(dirichlet_cell(load_group(2, lattice), point), ball((0, 0, 0), 1), 3000)
        assert assembly.likeness > 0.75
        assert np.linalg.norm(centres(assembly), axis=1).max() < 1.1


def spoilt_balls():
    clean, generator = ball((0, 0, 0), 1), np.random.default_rng(0)
    vertices, faces = clean.vertices, clean.faces
    mixed = np.where(generator.random((len(faces), 1)) < 0.5, faces[:, ::-1], faces)
    cracked = vertices[mixed].reshape(-1, 3) + generator.normal(0, 1e-5, (faces.size, 3))
    ground = Mesh([(-3, -3, -1.1), (3, -3, -1.1), (3, 3, -1.1), (-3, 3, -1.1)], [(0, 1, 2, 3)])
    return {
        "inside out": Mesh(vertices, faces[:, ::-1]),
        "wound both ways": Mesh(vertices, mixed),
        "open": Mesh(vertices, faces[clean.corners.mean(1) @ (0.6, 0.6, 0.53) < 0.93]),
        "open and wound both ways": Mesh(vertices, mixed[generator.random(len(faces)) > 0.03]),
        "cracked soup": Mesh(cracked, np.arange(faces.size).reshape(-1, 3)),
        "two-sided": Mesh(vertices, np.r_[faces, faces[:, ::-1]]),
        "doubled": Mesh(vertices, np.r_[faces, faces]),
        "with a part inside": joined(clean, ball((0.2, 0, 0), 0.5)),
        "on a ground plane": joined(clean, ground),
        "with a stray vertex": Mesh(np.r_[vertices, [(1e9, 0, 0)]], faces),
    }


@pytest.mark.parametrize("name", spoilt_balls())
def test_a_spoilt_model_has_the_clean_ones_inside(name):
    interior = Interior(spoilt_balls()[name])
    points = np.random.default_rng(1).uniform(-1.2, 1.2, (4000, 3))
    assert (interior.contains(points) != (np.linalg.norm(points, axis=1) < 1)).mean() < 0.012


def test_cavities_stay_hollow_and_overlaps_count_once():
    outer, inner, beside = box((0, 0, 0), (3, 3, 3)), box((1, 1, 1), (2, 2, 2)), box((2, 1, 1), (4, 2, 2))
    cubes = joined(*(box(corner, np.add(corner, 1)) for corner in np.ndindex(3, 2, 2)))
    for mesh, volume in [
        (joined(outer, Mesh(inner.vertices, inner.faces[:, ::-1])), 26),
        (joined(outer, beside), 28),
        (joined(outer, Mesh(beside.vertices, beside.faces[:, ::-1])), 28),
        (cubes, 12),
    ]:
        assert Interior(mesh).volume == pytest.approx(volume, rel=0.01)


@pytest.mark.parametrize(("scale", "away"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_size_and_place_do_not_matter(scale, away):
    assembly = fill(p23_cell(), ball((away, 0, 0), scale), 500)
    assert assembly.likeness == pytest.approx(fill(p23_cell(), ball((0, 0, 0), 1), 500).likeness, abs=0.01)


def test_small_parts_far_apart():
    assembly = fill(p23_cell(), joined(ball((0, 0, 0), 1), ball((300, 200, 100), 1)), 1000)
    assert assembly.likeness > 0.8


def test_what_cannot_be_filled():
    with pytest.raises(MeshError, match="no volume"):
        fill(p23_cell(), Mesh([(0, 0, 0), (1, 0, 0.3), (1, 1, 0.5), (0, 1, 0.2)], [(0, 1, 2, 3)]), 10)
    for count in (0, -3, 2.5, 10**12):
        with pytest.raises(AssemblyError):
            fill(p23_cell(), ball((0, 0, 0), 1), count)
