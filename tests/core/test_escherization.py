"""Tiles grown in the plane keep their shape's corners, limbs and drawing."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from manifold3d import CrossSection
from scipy.ndimage import label
from support import paint_at, second_opinion, shared, shared_json, slow, tool

from crystfd.core import Block, grow, load_design, save
from crystfd.core.growing.escherization.drawing import mean_value_map
from crystfd.core.growing.escherization.finishing import build_tile
from crystfd.core.growing.escherization.fitting import first_fit, improved
from crystfd.core.growing.escherization.goals import goal_of
from crystfd.core.growing.escherization.search import first_tile
from crystfd.core.growing.search.archive import RatedPacking
from crystfd.core.growing.search.objective import Rating
from crystfd.core.growing.search.structure_factors import PackingBatch, Spectrum
from crystfd.core.growing.shape.normalised import normalised_form
from crystfd.core.meshes.silhouette import Silhouette, flat_mesh

outline_distance = tool("outline_distance").outline_distance

DOG = np.array(
    [
        *[(0, 0), (1, 0), (1.2, 2), (4, 2), (4.4, 0), (5.4, 0), (5.4, 4), (7, 4.2), (7, 5.2), (5.8, 5.6), (5.4, 7)],
        *[(4.6, 5.6), (4.2, 4.2), (0.8, 4.2), (-1, 6), (0, 3.4)],
    ],
    float,
)


def quickly(shape, group=None, trials=4, **options):
    with ThreadPoolExecutor(1) as thread:
        return grow(shape, group, trials=trials, results=1, executor=thread, workers=1, **options)[0]


def ring_of(grown):
    points = grown.block.mesh.transformed(grown.transform).vertices
    return points[: len(points) // 2, :2].copy()


def turns(ring):
    """In degrees, at each point."""
    edges = (np.roll(ring, -1, axis=0) - ring) @ (1, 1j)
    return np.degrees(np.angle(edges / np.roll(edges, 1)))


def narrowest_neck(ring):
    """Twice the least erosion that parts it into two pieces of some size; or its greatest width, if none does."""
    section = CrossSection([ring])
    for radius in np.arange(0.005, 0.5, 0.005) * section.area() ** 0.5:
        parts = section.offset(-radius).decompose()
        if not parts or sum(part.offset(radius).area() > 0.02 * section.area() for part in parts) > 1:
            break
    return 2 * radius


@cache
def dog():
    return quickly(flat_mesh(CrossSection([DOG])))


def test_a_polygon_gives_a_polygon_with_its_tips_and_its_necks():
    ring = ring_of(dog())
    assert not second_opinion(dog(), 100)
    assert len(ring) <= 2 * len(DOG) + 12, (
        "a corner for each of the shape's, on both sides, and for those of the tiling"
    )
    assert outline_distance(ring, DOG) < 18
    assert dog().likeness > 0.72
    for tip in DOG[turns(DOG) > 110]:
        assert turns(ring)[np.linalg.norm(ring - tip, axis=1) < 1.3].max() > 50, "against a straight edge, half is left"
    assert narrowest_neck(ring) > narrowest_neck(DOG) / 2


def test_a_shape_that_tiles_already_is_found_again():
    cross = np.array([(1, 0), (2, 0), (2, 1), (3, 1), (3, 2), (2, 2), (2, 3), (1, 3), (1, 2), (0, 2), (0, 1), (1, 1)])
    grown = quickly(flat_mesh(CrossSection([cross.astype(float)])), vertices=400)
    assert grown.likeness > 0.99
    assert outline_distance(ring_of(grown), cross.astype(float)) < 4
    assert len(grown.block.vertices) == pytest.approx(400, rel=0.05)


def test_every_plane_group_gives_a_tile_even_from_a_poor_packing():
    mesh = flat_mesh(CrossSection([DOG]))
    form = normalised_form(mesh, Silhouette(mesh), None)
    goal, spectrum = goal_of(form, CrossSection([DOG]), 100, 0), Spectrum(form, 20)
    tips = (goal.curve.at(goal.limbs[:, 1]) * goal.scale)[:, None] - (DOG - form.to_user[:2, 2]) @ np.linalg.inv(
        form.to_user[:2, :2]
    ).T @ (1, 1j)
    assert abs(tips[:, [0, 1, 4, 5, 14]]).min(axis=0).max() < 0.25, "its legs and its tail are limbs"
    for number in range(1, 18):
        swarm = PackingBatch.at_random(number, form, 2, np.random.default_rng(number))
        swarm.descend(spectrum, 8, 0.15, 0.05)
        starts = [(packing, tile) for packing in swarm.packings() if (tile := first_tile(form, packing))]
        assert starts, number
        for packing, tile in starts:
            fit = improved(first_fit(goal, tile, 80), 80, 3)
            built = build_tile(RatedPacking(Rating(0, 0, 0), packing, fit), 0.2, None)
            assert built, number
            assert built.group.number == number
            assert not second_opinion(Block(built.group, built.mesh), 20), number


def test_a_shape_in_parts_or_in_mere_lines_gives_one_tile():
    dog = CrossSection([DOG])
    lines = dog - dog.offset(-0.03) - CrossSection.square((0.1, 1)).translate((2, 1.5))
    grown = quickly(flat_mesh(lines), trials=2)
    assert CrossSection([ring_of(grown)]).area() == pytest.approx(dog.area(), rel=0.03)
    assert grown.likeness > 0.7
    assert not second_opinion(quickly(flat_mesh(dog + CrossSection.circle(1).translate((10, 5))), trials=2), 20)


def test_mean_value_coordinates_keep_an_affine_map():
    generator = np.random.default_rng(0)
    matrix, points = generator.normal(size=(2, 2)), generator.uniform(0, 5, (200, 2))
    assert mean_value_map(DOG @ (1, 1j), DOG @ matrix, points @ (1, 1j)) == pytest.approx(points @ matrix, abs=1e-4)
    on_it = np.r_[DOG, (DOG + np.roll(DOG, 1, axis=0)) / 2]
    assert mean_value_map(DOG @ (1, 1j), DOG @ matrix, on_it @ (1, 1j)) == pytest.approx(on_it @ matrix, abs=1e-2)


def test_an_icons_eyes_are_carried_onto_the_tile(tmp_path):
    """They are holes, as in most icons. A slit parts the head from the body."""
    eyes = "".join(f"M{x} 26a5 5 0 1 0 .01 0z" for x in (38, 62))
    (tmp_path / "owl.svg").write_text(
        f'<svg viewBox="0 0 100 100"><path fill-rule="evenodd" d="M20 5L40 16H60L80 5V48H20z{eyes}"/>'
        '<path d="M20 51H80L70 90H30z"/></svg>'
    )
    save(quickly(tmp_path / "owl.svg", trials=2), tmp_path / "owl.json")
    design = load_design(tmp_path / "owl.json")
    assert design.block.surface.is_outline
    places = np.dstack(np.meshgrid(np.arange(25, 75, 0.25), np.arange(-42, -20, 0.25)))
    marks, count = label((paint_at(design, places) > 200).all(axis=2))
    assert count == 2
    assert np.bincount(marks.ravel())[1:] / 16 == pytest.approx([np.pi * 25] * 2, rel=0.3)
    assert paint_at(design, (50, -70))[3] == 0


@pytest.mark.parametrize("name", ["bat_60", slow("pegasus_60"), slow("camel_60")])
def test_it_beats_nagata_and_imahori(name):
    peer = shared_json("data/outlines/expected.json")[name]
    outline = np.loadtxt(shared(f"data/outlines/{name}.dat"), skiprows=1)
    section = CrossSection([outline]) + CrossSection([outline[::-1].copy()])
    grown = quickly(flat_mesh(section))
    assert outline_distance(ring_of(grown), outline) < peer["peer_distance"]
    assert grown.likeness > peer["peer_likeness"] - 0.05
    assert narrowest_neck(ring_of(grown)) > narrowest_neck(section.to_polygons()[0]) / 2
