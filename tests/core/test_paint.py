"""A block's UVs and paint, and the files that carry them."""

import io
import json

import numpy as np
import pytest
from PIL import Image

from crystfd import core
from crystfd.core.blocks.uvs import block_uvs, top_triangles
from crystfd.core.files.png import png_bytes, png_pixels
from crystfd.core.meshes.atlas import atlas
from crystfd.core.meshes.attributes import AttributedMesh


def block_of(symbol):
    return core.cell_block(core.dirichlet_cell(core.load_group(symbol)))


def signed_areas(uvs):
    (a, b), (c, d) = (uvs[:, 1] - uvs[:, 0]).T, (uvs[:, 2] - uvs[:, 0]).T
    return (a * d - b * c) / 2


def most_layers(uvs):
    """How many triangles lie over the most covered of some random points."""
    points = np.random.default_rng(0).random((1500, 1, 2))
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
    for shape in (block, core.make_editable(block, 600)):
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
