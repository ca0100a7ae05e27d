"""Shapes with paint, drawings and pictures: reading them, growing from them, and writing their paint."""

import json

import numpy as np
import pytest
import trimesh
from PIL import Image, ImageDraw
from support import creature, model_file, paint_at, saved_variants, second_opinion, slow, unit_cube

from crystfd.core import CrystFDWarning, Design, ball, load_design, load_mesh, make_editable, save
from crystfd.core.cli import main
from crystfd.core.files.load_shape import load_shape
from crystfd.core.meshes.attributes import AttributedMesh
from crystfd.core.meshes.closest_point import closest_points
from crystfd.core.meshes.silhouette import Silhouette

SVG = """<?xml version="1.0" encoding="UTF-8"?>
<!-- Pâte -->
<svg xmlns="http://www.w3.org/2000/svg" width="200" height="100" viewBox="0 0 200 100">
{}
</svg>
"""

QUAD = "mtllib Look.mtl\nv 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
QUAD += "usemtl Skin\nf 1/1 2/2 3/-2 -1/4\n"


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_nearest_points_are_the_nearest():
    corners = creature()[0].corners
    corners = np.r_[corners, corners[:3, [0, 0, 1]], corners[:3, [0, 0, 0]]]
    points = np.r_[np.random.default_rng(0).normal(0, 1, (150, 3)), corners[:20, 0]]
    triangles, weights = closest_points(corners, points)
    found = np.linalg.norm(np.einsum("ij,ijk->ik", weights, corners[triangles]) - points, axis=1)
    proper = corners[:-6]
    theirs = [trimesh.triangles.closest_point(proper, np.tile(p, (len(proper), 1))) - p for p in points]
    assert found == pytest.approx(np.linalg.norm(theirs, axis=2).min(axis=1), abs=1e-7)
    assert closest_points(corners[:1], points)[0].tolist() == [0] * len(points)


def test_an_obj_files_texture_becomes_colours(tmp_path):
    Image.fromarray(np.array([[(255, 0, 0), (0, 0, 255)], [(0, 0, 0), (0, 128, 0)]], np.uint8)).save("my skin.png")
    (tmp_path / "look.MTL").write_text("newmtl Skin\nKd 1 1 1\nmap_Kd -s 1 1 1 C:\\gone\\My Skin.png\n")
    probe = ball((0.5, 0.75, 0), 0.01, 1), ball((1.5, 0.25, 0), 0.01, 1)
    for name, data in saved_variants(QUAD).items():
        (tmp_path / "a.obj").write_bytes(data)
        coat = load_shape("a.obj")
        assert coat.uvs == pytest.approx(coat.mesh.corners[..., :2] / (2, 1)), name
        assert coat.transferred_to(probe[0]).colours[0, 0] == pytest.approx((1, 0, 0)), name
        assert coat.transferred_to(probe[1]).colours[0, 0] == pytest.approx((0, 0.216, 0), abs=0.001), name
    (tmp_path / "my skin.png").unlink()
    with pytest.warns(CrystFDWarning, match="Skin.png, which is missing"):
        assert load_shape("a.obj").uvs is not None
    (tmp_path / "a.obj").write_text(QUAD.replace("2/2", "2/9"))
    with pytest.warns(CrystFDWarning, match="damaged"):
        assert load_shape("a.obj").has_no_attributes


@pytest.mark.parametrize(
    "name",
    [
        "calf.obj",
        "calf_quads.obj",
        "crate.obj",
        "gearbox.ply",
        "spot.obj",
        "spot_quads.obj",
        "negative_indices.obj",
        "cycloidal.ply",
    ],
)
def test_paint_leaves_the_mesh_as_it_is(name, recwarn):
    path = model_file(name)
    assert np.array_equal(load_shape(path).mesh.corners, load_mesh(path).corners)
    assert not [warning for warning in recwarn if "damaged" in str(warning.message)]


def painted_cube():
    block = make_editable(unit_cube(), 100)
    return Design(
        block, paint=AttributedMesh(block.mesh, block.mesh.corners + 0.5, block.mesh.corners[..., :2] / 2 + (0.3, 0.6))
    )


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".glb", ".gltf", ".json"])
def test_paint_is_written_and_read(suffix):
    save(painted_cube(), f"a{suffix}")
    coat = load_design("a.json").paint if suffix == ".json" else load_shape(f"a{suffix}")
    assert coat.colours == pytest.approx(coat.mesh.corners + 0.5, abs=0.01)
    if suffix != ".ply":
        assert coat.uvs == pytest.approx(coat.mesh.corners[..., :2] / 2 + (0.3, 0.6), abs=1e-4)


def test_paint_follows_the_block_through_the_commands(tmp_path):
    save(painted_cube(), "a.json")
    for line in ("deform a.json --waves 0.03 -o b.json", "assemble b.json --cells 2 1 1 -o c.json"):
        assert main(line.split()) == 0
    coat = load_design("c.json").paint
    assert len(coat.mesh.faces) > len(painted_cube().block.faces)
    assert coat.colours == pytest.approx(coat.mesh.corners + 0.5, abs=0.04)
    for flags, count in (("", range(50, 9999)), ("--colour neighbours", [2])):
        assert main(f"assemble b.json --cells 2 1 1 {flags} -o c.ply".split()) == 0
        assert len(np.unique(trimesh.load("c.ply").visual.vertex_colors, axis=0)) in count
    data = json.loads((tmp_path / "a.json").read_text())
    data["paint"]["uvs"].pop()
    (tmp_path / "a.json").write_text(json.dumps(data))
    with pytest.warns(CrystFDWarning, match="does not fit"):
        assert load_design("a.json").paint is None


@pytest.mark.parametrize("name", ["calf.obj", slow("spot.obj")])
def test_a_grown_block_keeps_the_models_uvs(capsys, name):
    path = model_file(name)
    assert main(["grow", str(path), *["--trials", "6", "--vertices", "3000", "-o", "a.json", "--json"]]) == 0
    summary, design = json.loads(capsys.readouterr().out), load_design("a.json")
    assert (summary["trials"], summary["tiles"]) == (6, True)
    assert summary["iou"] > 0.8
    assert not second_opinion(design)
    # Looked up in the map, each triangle's middle leads to a place on the model that is close by.
    source, uvs = load_shape(path), design.paint.uvs
    triangles, weights = closest_points(
        np.pad(source.uvs, ((0, 0), (0, 0), (0, 1))), np.pad(uvs.mean(1), ((0, 0), (0, 1)))
    )
    places = np.einsum("ij,ijk->ik", weights, source.mesh.corners[triangles])
    away = np.linalg.norm(places - design.block.mesh.transformed(design.transform).corners.mean(axis=1), axis=1)
    assert np.median(away) < 0.03
    assert (away < 0.2).mean() > 0.99


def test_a_drawing_gives_a_tile_in_its_colours(tmp_path):
    body = '<ellipse cx="80" cy="50" rx="60" ry="35" fill="#f80"/><path d="M120 50L190 15V85z" fill="#00f"/>'
    (tmp_path / "fish.svg").write_text(SVG.format(body), encoding="utf-8")
    (tmp_path / "tail.svg").write_text(SVG.format('<rect x="150" width="50" height="100"/>'), encoding="utf-8")
    assert (
        main(["grow", "fish.svg", "--trials", "6", "--thickness", "5", "--important", "tail.svg", "-o", "a.json"]) == 0
    )
    design = load_design("a.json")
    assert design.block.group.dimension == 2
    assert not second_opinion(design, 60)
    points = design.block.mesh.transformed(design.transform).vertices
    assert (points[:, 2].min(), points[:, 2].max()) == pytest.approx((0, 5))
    assert design.block.surface.is_outline
    assert paint_at(design, (60, -50)).tolist() == [255, 136, 0, 0], "the copy's own colour shows for the main one"
    assert paint_at(design, (165, -50)).tolist() == [0, 0, 255, 255]
    assert main(["export", "a.json", "--size", "50", "-o", "tile.svg"]) == 0


def test_a_picture_gives_a_flat_tile():
    picture = Image.new("L", (300, 200), 255)
    ImageDraw.Draw(picture).ellipse((20, 10, 139, 129), 0)
    picture.save("disc.png")
    assert main(["grow", "disc.png", "--group", "p1", "--trials", "2", "--flat", "-o", "a.obj"]) == 0
    tile = load_mesh("a.obj")
    assert not np.ptp(tile.vertices[:, 2])
    assert Silhouette(tile).sample(1000).mean(axis=0) == pytest.approx((80, 130), abs=2)
    assert tile.areas.sum() == pytest.approx(np.pi * 3600, rel=0.04)
