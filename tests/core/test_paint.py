"""A block's UVs and paint, and the files that carry them."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from crystfd import core
from crystfd.core.assemblies.graph_colouring import colouring
from crystfd.core.blocks.uvs import block_uvs, top_map, top_triangles
from crystfd.core.files.load_shape import load_shape
from crystfd.core.files.png import png_bytes, png_pixels
from crystfd.core.meshes.atlas import atlas
from crystfd.core.meshes.attributes import AttributedMesh
from crystfd.core.meshes.closest_point import closest_points
from crystfd.core.meshes.paint import with_uvs
from crystfd.core.meshes.texels import sampled
from crystfd.core.meshes.textures import TexturedMesh


def block_of(symbol):
    return core.cell_block(core.dirichlet_cell(core.load_group(symbol)))


def signed_areas(uvs):
    (a, b), (c, d) = (uvs[:, 1] - uvs[:, 0]).T, (uvs[:, 2] - uvs[:, 0]).T
    return (a * d - b * c) / 2


def most_layers(uvs):
    """How many triangles lie over the most covered of some random points."""
    points = np.random.default_rng(0).random((800, 1, 2))
    inside = np.ones((len(points), len(uvs)), bool)
    for k in range(3):
        side, offset = uvs[:, (k + 1) % 3] - uvs[:, k], points - uvs[:, k]
        inside &= side[:, 0] * offset[..., 1] > side[:, 1] * offset[..., 0]
    return inside.sum(axis=1).max()


def assert_good(uvs, least_area=0.3):
    assert 0 <= uvs.min() <= uvs.max() <= 1
    assert signed_areas(uvs).min() > -1e-9
    assert signed_areas(uvs).sum() > least_area
    assert most_layers(uvs) == 1


@pytest.mark.parametrize("symbol", ["P1", "P23", "Fd-3m", "p4", "p31m"])
def test_uvs_do_not_overlap_and_use_the_image(symbol):
    block = block_of(symbol)
    for shape in (block, core.make_editable(block, 300)):
        assert_good(block_uvs(shape), 0.25)


def test_a_ramp_that_winds_over_itself_is_cut():
    turns = np.linspace(0, 6 * np.pi, 100)
    rails = [np.c_[radius * np.cos(turns), radius * np.sin(turns), turns / 20] for radius in (1, 2)]
    ramp = core.Mesh(np.concatenate(rails), [(k, k + 100, k + 101, k + 1) for k in range(99)])
    assert_good(atlas(ramp), 0.15)


def test_a_slab_s_top_is_x_and_y_at_one_scale():
    block = block_of("pgg")
    top = top_triangles(block.mesh)
    points, uvs = block.mesh.corners[top, :, :2].reshape(-1, 2), block_uvs(block)[top].reshape(-1, 2)
    assert np.ptp(uvs, axis=0).max() == pytest.approx(0.8)
    assert uvs - uvs[0] == pytest.approx((points - points[0]) * 0.8 / np.ptp(points, axis=0).max())


@pytest.mark.parametrize("channels", [3, 4])
def test_png_agrees_with_pillow_both_ways(channels):
    pixels = np.random.default_rng(1).integers(0, 256, (7, 5, channels), np.uint8)
    assert np.array_equal(np.array(Image.open(io.BytesIO(png_bytes(pixels))))[::-1], pixels)
    theirs = io.BytesIO()
    Image.fromarray(pixels[::-1]).save(theirs, "PNG")
    for data in (png_bytes(pixels), theirs.getvalue()):
        assert np.array_equal(png_pixels(data)[..., :channels], pixels)


def test_a_design_file_keeps_the_paint_and_does_without_a_damaged_picture(tmp_path):
    block, random = block_of("p4"), np.random.default_rng(2)
    image, normals = (random.integers(0, 256, (8, 8, channels), np.uint8) for channels in (4, 3))
    colours = random.random((len(block.vertices), 4))[block.faces]
    paint = AttributedMesh(
        block.mesh, colours[..., :3], block_uvs(block), image=image, normal_map=normals, coverage=colours[..., 3]
    )
    core.save(core.Design(block, paint=paint), path := tmp_path / "tile.json")
    read = core.load_design(path).paint
    assert np.array_equal(read.image, image)
    assert np.array_equal(read.normal_map, normals)
    assert read.coverage == pytest.approx(paint.coverage, abs=1e-4)
    data = json.loads(path.read_text())
    data["paint"]["image"] = data["paint"]["image"][:80]
    path.write_text(json.dumps(data))
    with pytest.warns(core.CrystFDWarning, match="paint.image"):
        read = core.load_design(path).paint
    assert read.image is None
    assert np.array_equal(read.normal_map, normals)


RED = np.array([1.0, 0, 0])


def spotted(kind):
    """A tiling with mirror images whose block has a red spot off the middle of its top; and the spot's centre."""
    block = core.make_editable(block_of("pgg"), 1200) if kind == "vertices" else block_of("pgg")
    spot = np.r_[block.mesh.centre[:2] + np.multiply((0.12, 0.05), block.size), block.thickness]
    paint = AttributedMesh(block.mesh, uvs=block_uvs(block))
    if kind == "vertices":
        coverage = (np.linalg.norm(block.mesh.corners - spot, axis=2) < 0.12 * block.size).astype(float)
        paint = replace(paint, colours=np.broadcast_to(RED, block.mesh.corners.shape), coverage=coverage)
    else:
        matrix = top_map(block.mesh, paint.uvs)[0]
        v, u = (np.indices((128, 128)) + 0.5) / 128 - (np.r_[spot[:2], 1] @ matrix)[::-1, None, None]
        image = np.zeros((128, 128, 4), np.uint8)
        image[np.hypot(u, v) < 0.12 * block.size * matrix[0, 0]] = (255, 0, 0, 255)
        paint = replace(paint, image=image)
    assembly = core.Assembly(block, [(0, 0, 0, 0), *block_of("pgg").neighbours[-2:]])
    assert (np.linalg.det(assembly.placements) < 0).any()
    return core.Design(block, assembly, paint=paint), spot


def colours_in(path, points):
    """At points that are given as shares of the file's bounding box, with z up."""
    read = load_shape(path)
    if path.suffix == ".glb":
        read = read.transformed(np.array([(1.0, 0, 0, 0), (0, 0, -1, 0), (0, 1, 0, 0), (0, 0, 0, 1)]))
    places = read.mesh.vertices.min(axis=0) + points * np.ptp(read.mesh.vertices, axis=0)
    return TexturedMesh(read.mesh, read.colours, read.textures).colours_at(*closest_points(read.mesh.corners, places))


def shares_of_box(design, point, placements):
    box = np.concatenate([design.block.mesh.transformed(matrix).vertices for matrix in placements])
    return ((placements @ np.r_[point, 1])[:, :3] - box.min(axis=0)) / np.ptp(box, axis=0)


@pytest.mark.parametrize("kind", ["image", "vertices"])
@pytest.mark.parametrize("suffix", [".glb", ".obj", ".ply", ".3mf"])
def test_mesh_files_show_the_paint_over_each_copys_colour(tmp_path, monkeypatch, kind, suffix):
    monkeypatch.setattr("crystfd.core.files.coats._PICTURE_VERTICES", 2000)
    design, spot = spotted(kind)
    indices, shades = colouring(design.assembly)
    bare = spot - np.multiply((0.3, 0.1, 0), design.block.size)
    paths = [tmp_path / f"to print{suffix}"]
    core.export(design, paths[0], size=40, clearance=0.2 * (kind == "image"))
    if suffix != ".3mf":
        core.save(design, path := tmp_path / f"saved{suffix}", y_up=suffix == ".glb")
        paths.append(path)
    points = np.concatenate([shares_of_box(design, point, design.assembly.placements) for point in (spot, bare)])
    for path in paths:
        on_spots, beside = np.split(colours_in(path, points), 2)
        assert abs(on_spots - RED).max() < 0.02
        assert abs(beside - shades[indices]).max() < 0.02


def test_a_block_and_its_mirror_image_are_printed_with_the_spot_in_its_place(tmp_path):
    design, spot = spotted("image")
    files = core.export(design, tmp_path / "tile.3mf", size=40, parts="block").files
    for file, matrix in zip(files, (np.eye(4), np.diag([-1.0, 1, 1, 1])), strict=True):
        assert colours_in(file, shares_of_box(design, spot, matrix[None]))[0] == pytest.approx(RED, abs=0.02)


def test_paint_keeps_its_place_under_other_uvs():
    design, spot = spotted("image")
    moved = with_uvs(design.paint, atlas(design.block.mesh))
    triangles, weights = closest_points(design.block.mesh.corners, np.array([spot, design.block.vertices[0]]))
    found = sampled(moved.image, np.einsum("ij,ijk->ik", weights, moved.uvs[triangles]))
    assert found[0].tolist() == [255, 0, 0, 255]
    assert found[1, 3] == 0
