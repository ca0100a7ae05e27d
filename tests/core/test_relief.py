"""A grown solid keeps its shape's fine relief: in its mesh where the neighbour can take it, and in its normal map."""

from functools import cache

import numpy as np
import pytest
from manifold3d import Manifold
from support import second_opinion

from crystfd.core import CrystFDWarning, Mesh, ball, check, grow
from crystfd.core.arrays import dots, transformed, unit_vectors
from crystfd.core.growing.meshing.dressing import dressed
from crystfd.core.growing.meshing.skin import Skin
from crystfd.core.growing.shape.normalised import normalised_form
from crystfd.core.meshes.attributes import AttributedMesh
from crystfd.core.meshes.interior import Interior
from crystfd.core.meshes.shading import Shading
from crystfd.core.meshes.solids import to_mesh


def test_relief_is_pressed_into_a_plain_neighbour():
    """A wall halfway between the two would have half of it at most, and a quarter once it is smoothed."""

    def relief(points):
        return 0.012 * np.cos(8 * np.pi * points[:, 0]) * np.cos(8 * np.pi * points[:, 1])

    brick = to_mesh(Manifold.cube((1.25, 1, 0.8), True).refine(50))
    shape = Mesh(
        brick.vertices + np.outer(relief(brick.vertices) * (brick.vertices[:, 2] > 0.399), (0, 0, 1)), brick.faces
    )
    grown = grow(shape, "P1", trials=2, results=1, vertices=5000, workers=1)[0]
    points = transformed(grown.transform, grown.block.vertices)
    top = points[(points[:, 2] > 0.3) & (abs(points[:, :2]) < (0.5, 0.38)).all(axis=1)]
    assert 0.6 < np.polyfit(relief(top), top[:, 2], 1)[0] < 1.1
    assert grown.likeness > 0.95
    assert check(grown.block).tiles
    assert not second_opinion(grown, 100)


def radii(directions):
    """Of a ball with a fur that is too fine for the block's mesh, and the same on either side of each axis."""
    return 1 + 0.015 * np.cos(22 * directions).prod(axis=1)


def fur_normals(points):
    def level(at):
        return np.linalg.norm(at, axis=1) - radii(unit_vectors(at))

    on_fur = unit_vectors(points)
    return unit_vectors(np.column_stack([level(on_fur + 1e-6 * axis) - level(on_fur) for axis in np.eye(3)]))


@cache
def furry_ball():
    """The shape is inside out and far from the origin, and hides a smaller ball."""
    sphere, core = to_mesh(Manifold.sphere(1, 200)), ball((0, 0, 0), 0.93, 8)
    vertices = np.r_[sphere.vertices * radii(sphere.vertices)[:, None], core.vertices]
    shape = Mesh(vertices + 50, np.r_[sphere.faces, core.faces + len(sphere.vertices)][:, ::-1])
    return shape, grow(shape, "P1", trials=2, results=1, vertices=1200, workers=1)[0]


def shown(grown, paint):
    """At the middle of each triangle: its place about the ball's centre, its own normal and that with the map."""
    mesh = grown.block.mesh.transformed(grown.transform)
    shading = Shading.with_creases(mesh, grown.block.surface.triangle_elements)
    tangents, signs = shading.tangents(paint.uvs)
    normals, tangents = shading.normals.mean(axis=1), tangents.mean(axis=1)
    columns, rows = (paint.uvs.mean(axis=1) % 1 * len(paint.normal_map)).astype(int).T
    x, y, z = (paint.normal_map[rows, columns] / 127.5 - 1).T[..., None]
    mapped = x * tangents + y * signs[:, None] * np.cross(normals, tangents) + z * normals
    return mesh.corners.mean(axis=1) - 50, unit_vectors(normals), unit_vectors(mapped)


def degrees(first, second):
    return np.degrees(np.arccos(dots(first, second).clip(-1, 1))).mean()


def test_flat_walls_are_shaded_as_the_shape_is():
    grown = furry_ball()[1]
    points, own, mapped = shown(grown, grown.paint)
    assert degrees(own, fur_normals(points)) > 15
    assert degrees(unit_vectors(points), fur_normals(points)) > 8, "roundness alone would not do"
    assert degrees(mapped, fur_normals(points)) < 6


@cache
def form_and_skin():
    shape = furry_ball()[0]
    form = normalised_form(shape, Interior(shape), None)
    return form, Skin(form, shape.transformed(np.linalg.inv(form.to_user)), 1200)


def with_uvs(uvs):
    (shape, grown), (form, skin) = furry_ball(), form_and_skin()
    to_form = np.linalg.inv(form.to_user)
    unbent = transformed(to_form @ grown.transform, grown.block.vertices)
    return dressed(grown.block, unbent, AttributedMesh(shape, uvs=uvs).transformed(to_form), skin)


def stereographic(directions):
    """Of the half with positive z, onto which the other is mirrored."""
    return 0.5 + 0.45 * directions[..., :2] / (1 + abs(directions[..., 2:]))


@pytest.mark.parametrize("halves_apart", [True, False])
def test_a_shape_keeps_its_own_uvs_and_they_hold_the_map(halves_apart):
    shape, grown = furry_ball()

    def uvs_at(corners):
        """Beyond the unit square, and mirrored on one half."""
        shift = halves_apart * (corners.mean(axis=1)[:, 2] > 0)
        return (stereographic(unit_vectors(corners)) + shift[:, None, None] * (1, 0)) / (2, 1) - 3

    paint = with_uvs(uvs_at(shape.corners - 50))
    corners = grown.block.mesh.transformed(grown.transform).corners - 50
    assert np.median(abs(paint.uvs - uvs_at(corners))) < 0.005
    points, own, mapped = shown(grown, paint)
    if halves_apart:
        assert degrees(mapped, fur_normals(points)) < 6
    else:
        assert np.corrcoef((mapped - own).ravel(), (fur_normals(points) - unit_vectors(points)).ravel())[0, 1] > 0.7


@pytest.mark.parametrize("scale", [0, 1.3, 1e9])
def test_uvs_that_cannot_hold_a_map_get_a_note_and_no_ghosts(scale):
    corners = furry_ball()[0].corners - 50
    with pytest.warns(CrystFDWarning, match="no normal map"):
        paint = with_uvs(scale * stereographic(unit_vectors(np.add(corners, (0.2, 0.1, 0.3)))))
    assert paint.normal_map is None
    assert paint.uvs is not None
