"""Perfect colourings, ink, and pictures as SVG and PNG."""

import itertools
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import cKDTree
from support import ROOT, all_groups, cover_counts, p23_cell, p23_stamped, sweep

from crystfd.core import (
    Assembly,
    CrystFDError,
    Design,
    Element,
    assemble,
    cell_block,
    dirichlet_cell,
    export,
    load_design,
    load_group,
    make_editable,
    outline_block,
    waves,
)
from crystfd.core.addon.seams import solid_seams
from crystfd.core.assemblies.graph_colouring import colouring
from crystfd.core.assemblies.patterns import outline, repeat_unit
from crystfd.core.blocks.uvs import block_uvs
from crystfd.core.meshes.attributes import AttributedMesh
from crystfd.core.meshes.colour_spaces import to_srgb


def preset(name):
    return load_design(ROOT / "crystfd_addon" / "presets" / f"{name}.json").block


def assert_perfect(block):
    """Returns the number of colours."""
    cosets = block.space.cosets
    own = [cosets.identity, *map(Element.from_row, block.neighbours)]
    indices, colours = colouring(Assembly(block, [element.row for element in own]), "perfect")
    assert indices[0] == 0 and indices[1:].all()
    for move in own[1:]:  # These generate the group.
        images = colouring(Assembly(block, [cosets.product(move, element).row for element in own]), "perfect")[0]
        assert np.array_equal(indices[:, None] == indices, images[:, None] == images)
    return len(colours)


def can_colour(block, count):
    """Whether each step to a neighbour can be a permutation of so many colours, in which none fixes colour 0.

    It asks only that short closed walks come back to their colour, so a no is a proof. It shares no code
    with the search.
    """
    cosets = block.space.cosets
    steps = [Element.from_row(row) for row in block.neighbours]
    back = [steps.index(cosets.inverse(step)) for step in steps]
    words, walks = {cosets.identity: ()}, []
    for element in (pending := [cosets.identity]):
        for k, step in enumerate(steps):
            if (reached := cosets.product(element, step)) in words:
                walks.append((*words[element], k, *(back[j] for j in reversed(words[reached]))))
            else:
                words[reached] = (*words[element], k)
                pending += [reached] * (len(words[reached]) < 3 or (len(steps) < 7 and len(words[reached]) < 7))
    options = [p for p in itertools.permutations(range(count)) if p[0]]

    def closes(walk, chosen):
        colours = range(count)
        for k in walk:
            colours = [chosen[k][colour] for colour in colours]
        return colours == list(range(count))

    def extend(chosen):
        if (k := next((k for k in range(len(steps)) if k not in chosen), None)) is None:
            return True
        due = [walk for walk in walks if {k, back[k]} & set(walk) and set(walk) <= {k, back[k], *chosen}]
        trials = (chosen | {back[k]: tuple(np.argsort(p).tolist()), k: p} for p in options)
        return any(all(closes(walk, trial) for walk in due) and extend(trial) for trial in trials)

    return extend({})


def test_a_perfect_colouring_in_every_group():
    groups = all_groups()
    for group in sweep(groups[:230], 1):
        assert assert_perfect(cell_block(dirichlet_cell(group))) in (2, 3, 4, 6, 8)
    counts = [assert_perfect(cell_block(dirichlet_cell(group))) for group in groups[230:]]
    assert counts == [2, 3, 2, 3, 2, 2, 2, 3, 2, 4, 2, 2, 3, 2, 3, 3, 2]


def test_no_perfect_colouring_has_fewer_colours():
    groups = [*all_groups()[230:], *map(load_group, ("P21/c", "P212121", "P23", "R3"))]
    for block in [*(cell_block(dirichlet_cell(group)) for group in groups), *map(preset, ("lizard", "bird", "fish"))]:
        count = assert_perfect(block)
        assert not can_colour(block, min(count - 1, 4)), block
        assert count > 4 or can_colour(block, count), block


def test_the_colouring_goes_by_the_blocks_own_neighbours():
    squares = dirichlet_cell(load_group("p1", lattice=(1, 1, 90)))
    assert assert_perfect(cell_block(squares)) == 2
    assert assert_perfect(cell_block(dirichlet_cell(load_group("p1", lattice=(1, 1, 70))))) == 3
    assert assert_perfect(p23_stamped()) >= assert_perfect(cell_block(p23_cell()))
    assert assert_perfect(cell_block(dirichlet_cell(load_group("Pm-3m"), (0, 0, 0), True))) == 2
    assert assert_perfect(cell_block(dirichlet_cell(load_group("Fm-3m"), (0, 0, 0), True))) == 4
    assert assert_perfect(cell_block(dirichlet_cell(load_group("p6m"), (0, 0), True))) == 3


@pytest.mark.parametrize("make", [p23_cell, p23_stamped, lambda: preset("curved_p23")])
def test_ink_on_a_solid_runs_only_where_two_copies_meet(make):
    patch = assemble(make(), shells=1)
    seams = solid_seams(patch, np.ones(len(patch), bool), apart=False)
    block, generator = patch.block, np.random.default_rng(0)
    assert len(seams.copies) > len(patch)
    for copy, loop in list(zip(seams.copies, seams.copy_loops, strict=True))[::25]:
        middle = block.vertices[generator.choice(seams.edges[seams.edge_loops == loop])].mean(axis=0)
        around = (patch.placements[copy] @ np.r_[middle, 1])[:3] + generator.normal(0, 1e-4, (40, 3))
        assert sum(cover_counts(block.mesh, matrix[None], around).any() for matrix in patch.placements) >= 2


def rsvg(path, width, height=None):
    if not shutil.which("rsvg-convert"):
        pytest.skip("needs rsvg-convert")
    size = ["-w", str(width), *(["-h", str(height)] if height else [])]
    subprocess.run(["rsvg-convert", *size, path, "-o", path.with_suffix(".drawn")], check=True)
    return read(path.with_suffix(".drawn"))


def read(path):
    with Image.open(path) as image:
        return np.array(image.convert("RGBA"), float)


def spotted(block, how):
    """With a blue spot off its middle, and that spot's centre."""
    top = block.vertices[:, 2].max()
    spot = np.r_[block.mesh.centre[:2] + block.size * np.array([0.1, 0.04]), top]
    corners = block.mesh.corners
    if how == "vertices":
        coverage = 1.0 * (np.linalg.norm(corners - spot, axis=2) < 0.12 * block.size)
        return AttributedMesh(block.mesh, np.broadcast_to((0, 0, 1.0), corners.shape), coverage=coverage), spot
    uvs = block_uvs(block)
    is_top = (corners[..., 2] == top).all(axis=1)
    fit = np.linalg.lstsq(
        np.c_[corners[is_top].reshape(-1, 3)[:, :2], np.ones(3 * is_top.sum())], uvs[is_top].reshape(-1, 2), rcond=None
    )[0]
    texels = (np.mgrid[:128, :128][::-1].transpose(1, 2, 0) + 0.5) / 128
    image = np.zeros((128, 128, 4), np.uint8)
    image[np.linalg.norm(texels - np.r_[spot[:2], 1] @ fit, axis=2) < 0.09 * block.size * fit[0, 0]] = (0, 0, 255, 255)
    if how == "bent":  # As after a stroke: no one matrix places the image.
        uvs = uvs + 0.01 * np.sin(40 * uvs[..., ::-1])
    return AttributedMesh(block.mesh, uvs=uvs, image=image), spot


@pytest.mark.parametrize("how", ["image", "bent", "vertices"])
def test_an_svg_picture_has_the_colours_the_paint_and_the_ink(how, tmp_path):
    block = waves(
        make_editable(dirichlet_cell(load_group("pgg")), 1500 if how == "vertices" else 120, outline=how != "vertices"),
        0.1,
    )
    patch = assemble(block, shells=1)
    paint, spot = spotted(block, how)
    design = Design(block, patch, paint=paint)
    export(design, tmp_path / "a.svg", 30, parts="picture", ink=0.04, ink_colour="#F0F", palette="ember")
    pixels = rsvg(tmp_path / "a.svg", 500)
    rim = block.vertices[block.vertices[:, 2] == block.vertices[:, 2].max()]

    def placed(points):
        return (np.c_[points, np.ones(len(points))] @ patch.placements.transpose(0, 2, 1))[..., :2].reshape(-1, 2)

    low, high = placed(rim).min(axis=0) - 0.02 * block.size, placed(rim).max(axis=0) + 0.02 * block.size

    def seen(points):
        columns, rows = ((placed(points) - low) / (high - low) * pixels.shape[1::-1]).astype(int).T
        return pixels[::-1][rows, columns, :3]

    indices, colours = colouring(patch, "perfect", "ember")
    assert seen([spot]) == pytest.approx(np.tile((0, 0, 255), (len(patch), 1)), abs=2)
    assert seen([2 * block.mesh.centre - spot - (0.1 * block.size, 0, 0)]) == pytest.approx(
        255 * to_srgb(colours[indices]), abs=2
    )
    if how != "vertices":
        assert (abs(seen(rim) - (255, 0, 255)) < 3).all()
    assert pixels[0, 0, 3] == 0

    export(design, tmp_path / "painted.svg", 30)
    export(patch, tmp_path / "plain.svg", 30)
    assert (tmp_path / "painted.svg").read_text() == (tmp_path / "plain.svg").read_text()


def test_a_picture_shows_the_top_of_a_slab_whose_bottom_differs(tmp_path):
    cell = dirichlet_cell(load_group("p1", lattice=(1, 1, 90)), (0, 0))
    start, end = cell.vertices[list(cell.faces[0])]
    export(outline_block(cell, {}, {0: [0.8 * (start + end)]}), tmp_path / "a.png", parts="picture", ink=0, pixels=130)
    assert sorted(read(tmp_path / "a.png").shape[:2]) == pytest.approx([100, 130], abs=1)


OBLIQUE = [("p1", (1, 1.23, 77)), ("p2", (1, 1.7, 101.3))]


@pytest.mark.parametrize(("symbol", "lattice"), [*((g.symbol, None) for g in all_groups()[230:]), *OBLIQUE])
def test_a_repeat_has_no_seam(symbol, lattice, tmp_path):
    block = cell_block(dirichlet_cell(load_group(symbol, lattice, dimension=2)))
    if symbol not in ("pmm", "p4m", "p3m1", "p6m"):
        block = waves(make_editable(block, 120, outline=True), 0.1)
    for scheme in ("perfect", "neighbours", "coset"):  # A shift by either side takes each copy to one of its colour.
        unit = repeat_unit(block, scheme, outline(block), 2, np.eye(4))
        indices, centres = colouring(unit.assembly, scheme)[0], unit.assembly.centres[:, :2]
        inside = ((centres > -block.size) & (centres < unit.sides)).all(axis=1)
        for step in np.diag(unit.sides):
            near = inside & (centres @ step < block.size * step.max())
            gaps, found = cKDTree(centres).query(centres[near] + step)
            assert gaps.max() < 1e-9 and (indices[found] == indices[near]).all()

    design = Design(block, paint=spotted(block, "image")[0])
    done = export(design, tmp_path / "a.png", pixels=240, ink=0.04)
    assert ["leans by" in note for note in done.notes] == [True] * bool(lattice)
    texture = read(tmp_path / "a.png")
    assert texture[..., 3].min() == 255 and max(texture.shape) == 240
    export(design, tmp_path / "a.svg", 40, parts="repeat", colour="perfect", ink=0.04)
    drawn = rsvg(tmp_path / "a.svg", *texture.shape[1::-1])
    assert abs(drawn - texture).mean() < 3
    for pixels in (texture, texture.swapaxes(0, 1), drawn, drawn.swapaxes(0, 1)):
        steps = abs(pixels - np.roll(pixels, 1, axis=0)).mean(axis=(1, 2))
        assert steps[0] <= 1.25 * steps[1:].max()


def test_without_ink_no_background_shows_between_the_tiles(tmp_path):
    export(assemble(preset("lizard"), shells=3), tmp_path / "a.png", parts="picture", pixels=400, ink=0)
    assert read(tmp_path / "a.png")[150:220, 150:220, 3].min() >= 230


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.png", {"parts": "block"}, "repeat or a picture"),
        ("a.png", {"pixels": 0}, "up to 8,192"),
        ("a.png", {"pixels": 2.5}, "up to 8,192"),
        ("a.png", {"ink": -1}, "block sizes"),
        ("a.png", {"ink": float("nan")}, "block sizes"),
        ("a.png", {"ink_colour": "black"}, "hexadecimal"),
        ("a.png", {"colour": "shell"}, "never repeat"),
        ("a.png", {"kerf": 0.1}, "kerf"),
        ("a.svg", {"ink": 0.1}, "picture or a repeat"),
        ("a.svg", {"parts": "repeat", "pixels": 9}, "for a PNG"),
        ("a.stl", {"parts": "picture"}, "drawing"),
    ],
)
def test_bad_requests_for_a_picture(name, options, message, tmp_path):
    with pytest.raises(CrystFDError, match=message):
        export(dirichlet_cell(load_group("p3")), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
