import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from manifold3d import Manifold
from scipy import optimize, sparse
from scipy.spatial.transform import Rotation
from support import (
    DATA,
    ROOT,
    all_groups,
    data_json,
    p23_cell,
    p23_stamped,
    second_opinion,
    slow,
    stepped,
    sweep,
    unit_cube,
)

from crystfd.core import (
    AssemblyError,
    Mesh,
    PlacedAssembly,
    assemble,
    ball,
    cell_block,
    check,
    choose_frame,
    dirichlet_cell,
    fill,
    interlock,
    load_design,
    load_group,
    lock,
    make_editable,
    save,
    sliding_order,
    suggest_frame,
    waves,
)
from crystfd.core.interlocking import certificate, solver
from crystfd.core.interlocking.contacts import find_contacts
from crystfd.core.interlocking.frames import free_copies
from crystfd.core.meshes.solids import to_mesh, to_solid
from crystfd.core.progress import silent

CASES = [
    "cubes_4x4x4_shell",
    "cubes_hexagonal_6x6",
    "cubes_square_5x5",
    "pegged_pair_moves_only_together",
    "pinwheel_first_order_only",
    "pinwheel_rotation_only",
    "tetrahedra_6x6",
    "tetrahedra_6x6_one_side_open",
    "versatile_p1_6x6",
    "versatile_p4_6x6",
]


def case(name):
    return load_design(DATA / f"interlocking/{name}.json").assembly


def disguised(assembly, scale, seed):
    """Turned, perhaps mirrored, scaled and moved, in both the mesh and the placements; and shuffled."""
    random, inner, outer = np.random.default_rng(seed), np.eye(4), np.eye(4)
    for matrix, size in ((inner, scale ** (seed % 2)), (outer, scale)):
        matrix[:3, :3] = size * Rotation.random(random_state=random).as_matrix() * random.choice((1, -1))
        matrix[:3, 3] = size * random.normal(size=3) * 5
    order = random.permutation(len(assembly))
    mesh = assembly.mesh.transformed(inner)
    mesh = Mesh(mesh.vertices, random.permutation(mesh.faces))
    placements = outer @ assembly.placements[order] @ np.linalg.inv(inner)
    return PlacedAssembly(mesh, placements, np.argsort(order)[list(assembly.frame)])


def solids(assembly, placements):
    return [to_solid(assembly.mesh).transform(matrix[:3]) for matrix in placements]


def overlap(assembly, placements):
    """The share of one copy's volume that is covered twice."""
    parts = solids(assembly, placements)
    return (sum(part.volume() for part in parts) - sum(parts, Manifold()).volume()) / parts[0].volume()


def conditions(assembly, forces, frame):
    """A, from nothing but points and normals in the user's space."""
    rows = np.zeros((len(forces.sizes), len(assembly), 6))
    for copies, sign in zip(forces.pairs.T, (-1, 1), strict=True):
        arms = forces.points - assembly.centres[copies]
        rows[np.arange(len(rows)), copies] = sign * np.hstack([forces.normals, np.cross(arms, forces.normals)])
    return rows[:, free_copies(assembly, frame)].reshape(len(rows), -1)


def highs_says_interlocked(assembly, frame):
    contacts = find_contacts(assembly)
    ones = [np.ones((len(joint.pairs), len(joint.points))) for joint in contacts.joints]
    matrix = conditions(
        assembly, certificate.Evidence(0, 0, 0, 0, 0, 0, (contacts, contacts.joints, ones)).forces(), frame
    )
    matrix = matrix[matrix.any(axis=1)]
    if np.linalg.matrix_rank(matrix.T @ matrix, 1e-10, hermitian=True) < matrix.shape[1]:
        return False
    zeros = np.zeros(matrix.shape[1])
    return optimize.linprog(
        np.zeros(len(matrix)), A_eq=sparse.csr_array(matrix.T), b_eq=zeros, bounds=(1, None)
    ).success


@pytest.mark.parametrize("name", CASES)
def test_the_known_cases_however_they_are_stored(name):
    expected, plain = data_json(f"interlocking/{name}.json")["expected"], case(name)
    rounded = Mesh(plain.mesh.vertices.astype("f4"), plain.mesh.faces[:, ::-1]), plain.placements.astype("f4")
    variants = [disguised(plain, scale, seed) for seed in range(2) for scale in (1, 1e-3, 40)]
    for assembly in (plain, PlacedAssembly(*rounded, plain.frame), *variants):
        found = interlock(assembly)
        assert found.verdict == expected
        assert (found.step > 0) == (expected == "movable" and name != "pinwheel_first_order_only")
        assert not set(found.loose) & set(assembly.frame)
    if found.step:
        after = stepped(assembly, found)
        assert overlap(assembly, after) < 1e-4 < abs(after - assembly.placements).max()


def test_what_moves_and_how():
    assert len(interlock(case("pegged_pair_moves_only_together")).loose) == 2
    assert "by turning" in str(interlock(case("pinwheel_rotation_only")))
    assert "jam" in str(interlock(case("pinwheel_first_order_only")))
    assert "choose some to hold" in str(interlock(case("tetrahedra_6x6"), []))


@pytest.mark.parametrize("name", ["tetrahedra_6x6", "versatile_p4_6x6"])
def test_the_forces_balance_in_the_users_space(name):
    assembly = disguised(case(name), 40, 1)
    found = interlock(assembly)
    forces = found.evidence.forces()
    matrix = conditions(assembly, forces, found.frame)
    assert forces.sizes.min() > 0
    assert abs(forces.sizes @ matrix).max() < 1e-6
    assert np.linalg.matrix_rank(matrix) == found.evidence.rank == 6 * 16


def test_the_recheck_refuses_wrong_evidence():
    def holds(assembly, change):
        contacts, free = find_contacts(assembly), free_copies(assembly, assembly.frame)
        system, forces, _ = solver.solve(contacts, free, silent)
        forces = change(np.ones(system.rows) if forces is None else forces)
        moves = solver.damped_solver(system, forces**2, 1e-12, lambda: None)[0](certificate.trial_loads(system.count))
        return certificate.recheck(contacts, free, system.joints, system.split(forces), moves).holds

    assert holds(case("tetrahedra_6x6"), lambda forces: forces)
    assert not holds(case("tetrahedra_6x6"), lambda forces: -forces)
    assert not holds(case("tetrahedra_6x6"), lambda forces: forces * np.linspace(1, 9, len(forces)))
    assert not holds(case("cubes_square_5x5"), lambda forces: forces)  # They balance, but the rank is short.


@pytest.mark.parametrize(
    "make",
    [
        lambda: case("tetrahedra_6x6"),
        lambda: case("versatile_p4_6x6"),
        lambda: assemble(p23_cell(), shells=3),
        slow(lambda: assemble(waves(make_editable(p23_cell(), 30), 0.3), shells=1)),
        lambda: assemble(dirichlet_cell(load_group("P21/c")), shells=2),
    ],
)
def test_highs_agrees_on_random_frames(make):
    assembly, random, verdicts = make(), np.random.default_rng(0), []
    tight = np.isin(np.arange(len(assembly)), suggest_frame(assembly))
    for trial in range(12):
        held = (tight & (random.random(len(tight)) > trial % 4 / len(tight) * 2)) | (random.random(len(tight)) < 0.3)
        held[np.flatnonzero(~tight)[0]] = False
        found = interlock(assembly, np.flatnonzero(held))
        assert found.verdict == ("interlocked" if highs_says_interlocked(assembly, found.frame) else "movable")
        verdicts.append(found.verdict)
    assert len(set(verdicts)) == 2


def test_in_every_group_a_surrounded_copy_is_held_and_a_slab_lifts_out():
    for group in sweep(all_groups(), 1):
        assembly = assemble(dirichlet_cell(group), shells=1)
        found = interlock(assembly, "shell" if group.dimension == 3 else "rim")
        assert len(found.frame) == len(assembly) - 1, group.symbol
        assert found.verdict == ("interlocked" if group.dimension == 3 else "movable"), group.symbol
        assert interlock(assembly, [0]).step > 0, group.symbol


@pytest.mark.parametrize("decimals", [5, 6, 7, 9, 12])
def test_rounding_holds_nothing_even_where_both_faces_have_the_same(decimals):
    """Slanted boxes in a layer, whose flat walls are subdivided and then rounded."""
    slant = np.eye(4)
    slant[:2, 2] = 0.25, 0.1
    for parts in (3, 7):
        mesh = to_mesh(to_solid(unit_cube().mesh).refine(parts)).transformed(slant)
        placements = assemble(unit_cube(), cells=(3, 3, 1)).placements
        assembly = PlacedAssembly(Mesh(mesh.vertices.round(decimals), mesh.faces), placements, set(range(9)) - {4})
        for variant in (assembly, disguised(assembly, 40, 0)):
            assert interlock(variant).step > 0
        assert 4 in suggest_frame(assembly)


def test_a_shallow_bump_holds_if_it_is_well_over_the_tolerance():
    layer = assemble(waves(make_editable(unit_cube(), 200), 0.002), cells=(3, 3, 1))
    assert interlock(layer, "rim")


def test_a_long_dovetailed_chain_is_interlocked():
    assert interlock(lock(assemble(unit_cube(), cells=(60, 1, 1)), [0]))


def test_frames():
    cubes = assemble(unit_cube(), cells=(4, 4, 4))
    assert [len(choose_frame(cubes, name)) for name in ("Ground", "shell")] == [16, 56]
    assert len(choose_frame(assemble(unit_cube(), cells=(5, 1, 4)), "rim")) == 14
    for name in ("tetrahedra_6x6", "cubes_hexagonal_6x6", "versatile_p4_6x6"):
        assert set(choose_frame(case(name), "rim")) == set(case(name).frame)
    assert set(choose_frame(case("cubes_4x4x4_shell"), "shell")) == set(case("cubes_4x4x4_shell").frame)
    for frame, message in (("floor", "ground, rim, shell"), ([64], "0 to 63"), (3, "by number")):
        with pytest.raises(AssemblyError, match=message):
            interlock(cubes, frame)


def test_sculpted_and_stamped_blocks():
    layer = assemble(unit_cube(), cells=(5, 5, 1))
    assert not interlock(layer, "rim")
    assert interlock(replace(layer, block=waves(make_editable(unit_cube(), 300), 0.2)), "rim")
    assert interlock(assemble(p23_stamped(), shells=3), "shell")


def test_a_motion_is_found_among_clusters_that_barely_move():
    assembly = fill(waves(make_editable(p23_cell(), 300), 0.2), ball((0, 0, 0), 1), 300)
    contacts = find_contacts(assembly)
    held = solver.solve(contacts, np.ones(300, bool), silent, alone=True).loose
    assert interlock(assembly, np.flatnonzero(held)).verdict == "movable"


def test_copies_that_overlap_or_are_stretched_are_refused():
    placements = np.tile(np.eye(4), (2, 1, 1))
    placements[1, 0, 3] = 0.9
    with pytest.raises(AssemblyError, match="Copies 0 and 1 overlap"):
        interlock(PlacedAssembly(unit_cube().mesh, placements, (0,)))
    placements[1, 0, 0] = 2
    with pytest.raises(AssemblyError, match="Copy 1 is stretched"):
        PlacedAssembly(unit_cube().mesh, placements)


def test_an_assembly_from_elsewhere_is_saved_as_it_was(tmp_path):
    save(before := case("tetrahedra_6x6"), tmp_path / "a.json")
    after = load_design(tmp_path / "a.json").assembly
    assert np.array_equal(after.placements, before.placements)
    assert after.frame == before.frame


def test_a_suggested_frame_locks_and_has_nothing_to_spare():
    for assembly in (case("tetrahedra_6x6"), assemble(p23_cell(), shells=3), assemble(p23_stamped(), shells=2)):
        frame = suggest_frame(assembly)
        assert interlock(assembly, frame)
        assert len(frame) < len(assembly)
        assert not any(interlock(assembly, set(frame) - {copy}) for copy in frame[::4])


@pytest.mark.parametrize("make", [lambda: case("versatile_p1_6x6"), lambda: assemble(p23_cell(), shells=2)])
def test_each_copy_of_a_sliding_order_has_a_free_path(make):
    assembly = make()
    order, parts, placed = sliding_order(assembly), solids(assembly, assembly.placements), Manifold()
    assert sorted(order.copies) == list(range(len(assembly)))
    for copy, direction in zip(order.copies, order.directions, strict=True):
        for distance in np.geomspace(0.02, 8, 9):
            assert (parts[copy].translate(-distance * direction) ^ placed).volume() < 1e-5 * parts[copy].volume()
        placed += parts[copy]


@pytest.mark.parametrize("group", ["P1", "P21/c", "P212121", "R3", "P23", "Pa-3", "p4", "pg"])
def test_dovetails_lock(group):
    block = cell_block(dirichlet_cell(load_group(group)))
    loose = assemble(block, shells=2) if block.thickness else fill(block, ball((0, 0, 0), 1), 30, connected=True)
    assert not interlock(loose, [0])
    locked = lock(loose, [0])
    assert interlock(locked)
    assert check(locked.block)
    assert not second_opinion(locked.block)
    assert sliding_order(locked) is None


def test_what_dovetails_cannot_lock():
    two = assemble(unit_cube(), elements="x,y,z; x+3,y,z")
    for assembly, frame, message in (
        (two, [], "Choose a frame"),
        (two, [0], "do not hang together"),
        (assemble(dirichlet_cell(load_group("Pm")), shells=1), [0], "mirrors"),
        (case("cubes_square_5x5"), None, "no group"),
    ):
        with pytest.raises(AssemblyError, match=message):
            lock(assembly, frame)


def test_the_tripod(tmp_path):
    subprocess.run([sys.executable, ROOT / "examples/tripod.py", tmp_path / "tripod.json"], check=True)
    for path in (ROOT / "examples/tripod.json", tmp_path / "tripod.json"):
        tripod = load_design(path).assembly
        lows = np.array([tripod.mesh.transformed(matrix).vertices[:, 2].min() for matrix in tripod.placements])
        assert set(tripod.frame) == set(np.flatnonzero(lows < 0.1 * tripod.block.size))
        assert len(tripod) >= max(30, 4 * len(tripod.frame))
        assert tripod.block.group.number == 195
        assert interlock(tripod)
        assert not interlock(replace(tripod, block=tripod.block.base))
        assert not second_opinion(tripod.block)
