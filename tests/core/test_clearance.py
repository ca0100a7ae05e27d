"""The inward offset, measured by manifold3d's and trimesh's distances, and never by our own."""

import numpy as np
import pytest
import trimesh
from manifold3d import CrossSection, Manifold
from support import ROOT, p23_cell, tool

from crystfd.core import Mesh, PlacedAssembly, assemble, export, load_design, make_editable, waves
from crystfd.core.files.prints import merged_solid
from crystfd.core.meshes.offsets import eroded
from crystfd.core.meshes.solids import to_mesh, to_solid
from crystfd.core.progress import silent

LEAST, MOST = 0.998, 1.032


def preset(name):
    return load_design(ROOT / f"crystfd_addon/presets/{name}.json").block


def solid_of(block, merged=False):
    """With the block 30 long."""
    scale = 30 / block.longest_side
    mesh = Mesh(block.mesh.vertices * scale, block.mesh.faces)
    if merged:
        placements = assemble(block, shells=1).placements.copy()
        placements[:, :3, 3] *= scale
        mesh = merged_solid(mesh, placements, False, [], silent)[0]
    return to_solid(mesh)


def as_trimesh(solid):
    mesh = to_mesh(solid)
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)


distances = tool("surface_distance").distances


def assert_true_offset(solid, distance):
    rest = eroded(solid, distance, silent)
    outside = Manifold.cube((1e3, 1e3, 1e3), True) - solid
    assert (rest ^ outside).is_empty()
    assert rest.min_gap(outside, 2 * distance) > LEAST * distance
    before, after = as_trimesh(solid), as_trimesh(rest)
    points = np.r_[
        trimesh.sample.sample_surface(after, 100, seed=0)[0], after.vertices[:: len(after.vertices) // 99 + 1]
    ]
    assert distances(before, points).max() < MOST * distance
    points, faces = trimesh.sample.sample_surface(before, 100, seed=0)
    points -= 1.1 * distance * before.face_normals[faces]
    deep = points[distances(before, points) > MOST * distance]
    kept = [
        [not (body ^ Manifold.cube([1e-3 * distance] * 3).translate(p)).is_empty() for p in deep]
        for body in (solid, rest)
    ]
    assert any(kept[0])
    assert kept[0] == kept[1]
    return rest


def rough_ball():
    mesh = to_mesh(Manifold.sphere(10, 24))
    radii = np.random.default_rng(0).uniform(0.8, 1.2, (len(mesh.vertices), 1))
    return to_solid(Mesh(mesh.vertices * radii, mesh.faces))


@pytest.mark.parametrize(
    ("make", "distance"),
    [
        (lambda: solid_of(preset("engel")), 0.15),
        (lambda: solid_of(preset("spiked")), 1e-3),
        (lambda: solid_of(preset("tripod")), 1.5),
        (lambda: solid_of(preset("knobbed")), 0.15),
        (lambda: solid_of(waves(make_editable(p23_cell(), 400), 0.2)), 0.5),
        (lambda: solid_of(preset("paper_cell"), merged=True), 0.15),
        (rough_ball, 1),
        (lambda: solid_of(preset("duck")).simplify(0.15), 0.15),
        (lambda: Manifold.cube((9, 9, 9)) - Manifold.cylinder(6, 0, 2, 40).translate((4, 4, 4)), 0.5),
        (lambda: Manifold.cube((9, 9, 9)) - Manifold.cylinder(6, 0, 1e-4, 3).translate((4, 4, 4)), 0.5),
        (lambda: Manifold.sphere(5, 24) - Manifold.sphere(3.6, 24).translate((1, 0, 0)), 0.5),
    ],
)
def test_it_takes_the_distance_and_at_most_three_percent_more(make, distance):
    assert_true_offset(make(), distance)


def test_flat_faces_move_exactly_and_edges_stay_sharp():
    turn = (10, 20, 30)
    bumped = Manifold.cube((20, 20, 20), True) + Manifold.sphere(12, 60).translate((0, 0, -1.9)).scale((0.8, 0.8, 1))
    rest = eroded(bumped.rotate(turn).refine(2), 0.5, silent)
    points = to_mesh(rest.rotate((0, 0, -30)).rotate((0, -20, 0)).rotate((-10, 0, 0))).vertices
    assert abs(points[:, :2]).max(axis=0) == pytest.approx(9.5, abs=1e-9)
    assert (abs(abs(points) - 9.5) < 1e-9).all(axis=1).sum() == 8
    top = points[(points[:, 2] > 9) & (np.hypot(*points.T[:2]) > 1.6)]
    assert top[:, 2] == pytest.approx(9.5, abs=1e-6)


@pytest.mark.parametrize(
    "thin",
    [
        Manifold.sphere(0.4, 40),
        Manifold.revolve(CrossSection.circle(0.2, 14).translate((0.7, 0)), 20),
        Manifold.sphere(1, 20) - Manifold.sphere(0.9, 20),
    ],
)
def test_a_smooth_thin_part_vanishes_and_does_not_turn_inside_out(thin):
    assert eroded(thin, 0.5, silent).is_empty()


def test_a_smooth_neck_splits_just_when_it_should():
    heights = np.linspace(-6, 6, 13)
    outline = np.r_[np.c_[1 + heights**2 / 20, heights], [(0, 6), (0, -6)]]
    hourglass = Manifold.revolve(CrossSection([outline]), 32)
    assert [len(eroded(hourglass, distance, silent).decompose()) for distance in (0.96, 1.0)] == [1, 2]


@pytest.mark.parametrize("top", [1, 0.5, 1.5])
def test_a_slab_keeps_its_top_and_bottom_even_if_its_walls_lean(top):
    outline = CrossSection([[(-9, -9), (9, -9), (9, 0), (0, 0), (0, 9), (-9, 9)]])
    slab = Manifold.extrude(outline, 4, scale_top=(top, top))
    rest = eroded(slab, 0.5, silent, slab=True)
    assert rest.bounding_box()[2::3] == pytest.approx((0, 4), abs=1e-12)
    walls, result = as_trimesh(slab), as_trimesh(rest)
    walls.update_faces(abs(walls.face_normals[:, 2]) < 0.999)
    found = distances(walls, result.vertices) / 0.5
    assert LEAST < found.min() <= found.max() < MOST


def test_a_merged_slab_keeps_its_height_under_a_tiny_clearance(tmp_path):
    patch, extents = assemble(preset("versatile"), shells=1), []
    for clearance in (0, 0.004):
        export(patch, tmp_path / "a.stl", 30, clearance, "merged")
        extents.append(trimesh.load_mesh(tmp_path / "a.stl").extents)
    assert extents[1][2] == pytest.approx(extents[0][2], abs=5e-4)  # Merging leaves steps of about that.
    assert (extents[1][:2] < extents[0][:2] - 0.0035).all()


def test_what_a_crossing_hides_is_found_and_cut_away():
    mesh = to_mesh(Manifold.sphere(5, 24))
    points = mesh.vertices.copy()
    points[abs(points - (2, 2, 4)).sum(axis=1).argmin()] += (2.5, 0, -1.3)
    crossed = to_solid(Mesh(points, mesh.faces))
    assert distances(as_trimesh(crossed), as_trimesh(eroded(crossed, 0.2, silent)).vertices).min() > LEAST * 0.2


@pytest.mark.parametrize("clearance", [0.001, 3])
def test_it_is_watertight_after_welding(clearance, tmp_path):
    export(PlacedAssembly(to_mesh(rough_ball()), np.eye(4)[None]), tmp_path / "a.stl", clearance=clearance)
    assert trimesh.load_mesh(tmp_path / "a.stl").is_volume


def test_progress_only_rises():
    shares = []
    eroded(solid_of(preset("tripod")), 0.15, lambda _, done: shares.append(done))
    assert len(shares) > 100
    assert shares == sorted(shares)
