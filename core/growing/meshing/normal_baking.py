"""Bake the shape's normals into a solid block's normal map, which so shows the relief that its walls cannot have.

The map holds slopes: a direction's x / z and y / z in tangent space. Baked on the unbent block, it bends along.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints, dots, lengths, pair_keys, rows_at, sums_by, unit_vectors
from ...meshes.mesh import Mesh, area_vectors
from ...meshes.ray_grid import ROW_STRIDE, cast_rays
from ...meshes.shading import Shading
from .counterparts import Counterparts
from .skin import Skin

_TEXELS_PER_CELL = 3
"""Along the side of the map, for each cell along a square of the skin. Charts fill under half of a map."""

_MAX_SLOPE = 1.5
"""The tangent of the greatest tilt, 56 degrees. A steeper normal would often face away from the eye, and turn black."""

DETAIL_SLACK = 1.5
"""A dent that is too deep to be shaded away still gets the fur, up to so many times as deep."""

_MIN_LAYERS, _MAX_LAYERS = 0.02, 3
"""How often UVs may cover the image. Less leaves too few texels, and no one map suits more repeats."""

_MAX_ERRORS = {True: 0.2, False: 0.4}
"""With the walls rounded and without: the share of the wanted slopes that a map on overlapping UVs may miss."""

_UNSEEN_SLOPE = 0.01
"""A mean error below this does not show."""

_BLEED = 4
"""In texels round each chart, so that filtering does not reach the background."""

_CHUNK = 1 << 15
"""Texels that are worked on together. It keeps their arrays in cache."""


def baked_normals(skin: Skin, mesh: Mesh, walls: Ints, uvs: Floats) -> np.ndarray | None:
    """Shape (side, side, 3), as `AttributedMesh.normal_map`; or None if the (triangles, 3, 2) UVs cannot hold one.

    The mesh is the block's in the form's space, unbent, and has creases between its (triangles,) walls.
    Where it is near the shape it is shaded as round as that. But mirrored halves that share their UVs lie on unlike
    walls, so they get only the detail, which they have in common.
    """
    side = 2 ** round(np.log2(_TEXELS_PER_CELL * skin.cells**0.5))
    positions = np.pad((uvs - np.floor(uvs.min(axis=1, keepdims=True))) * side + 0.5, ((0, 0), (0, 0), (0, 1)))
    cover = lengths(area_vectors(positions)).sum() / side**2
    if not (_MIN_LAYERS < cover < _MAX_LAYERS and positions.max() < _MAX_LAYERS * side):
        return None
    hits = cast_rays(positions)
    rows, columns = np.divmod(hits.rays, ROW_STRIDE)
    texels = pair_keys((rows - 1) % side, (columns - 1) % side, side)
    layers = np.bincount(texels, minlength=side**2)
    at_corners = _corner_values(skin, mesh, walls, uvs)
    planes = _planes(positions, at_corners)
    places = np.column_stack([columns, rows, np.ones(len(rows))])
    middle_columns, middle_rows = (np.rint(positions.mean(axis=1)[:, :2]).astype(np.int64).T - 1) % side
    for rounded, max_error in _MAX_ERRORS.items():
        slopes = np.zeros((len(texels), 2))
        for start in range(0, len(texels), _CHUNK):
            chunk = np.s_[start : start + _CHUNK]
            values = np.einsum("ij,ijk->ik", places[chunk], rows_at(planes, hits.triangles[chunk]))
            slopes[chunk] = _wanted_slopes(skin, values, rounded)
        image = (sums_by(texels, slopes, side**2) / np.maximum(layers, 1)[:, None]).reshape(side, side, 2)
        _bleed(image, layers.reshape(side, side) > 0)
        wanted = _wanted_slopes(skin, at_corners.mean(axis=1), rounded)
        missed = image[middle_rows, middle_columns] - wanted
        error, amount = (np.average(lengths(own), weights=mesh.areas) for own in (missed, wanted))
        if error < max_error * amount + _UNSEEN_SLOPE:
            directions = unit_vectors(np.pad(image, ((0, 0), (0, 0), (0, 1)), constant_values=1))
            return np.rint(127.5 * (directions + 1)).astype(np.uint8)
    return None


def _corner_values(skin: Skin, mesh: Mesh, walls: Ints, uvs: Floats) -> Floats:
    """Shape (triangles, 3, 15): all that `_wanted_slopes` needs, in its order."""
    shading = Shading.with_creases(mesh, walls)
    tangents, signs = shading.tangents(uvs)
    found = Counterparts(*(rows[mesh.faces] for rows in skin.projection(mesh.vertices)))
    roundness, detail = (found.trust(shading.normals, slack) for slack in (1, DETAIL_SLACK))
    corner_signs = np.repeat(signs[:, None], 3, axis=1)
    return np.dstack([shading.normals, tangents, found.points, found.normals, roundness, detail, corner_signs])


def _planes(positions: Floats, values: Floats) -> Floats:
    """Shape (n, 3, k): the coefficients of x, y and 1 that give (n, 3, k) values at (n, 3, 3) corners with z = 0."""
    matrices = np.add(positions, (0, 0, 1))
    matrices[abs(np.linalg.det(matrices)) < 1e-9] = np.eye(3)  # These cover no texel.
    return np.linalg.solve(matrices, values)


def _wanted_slopes(skin: Skin, values: Floats, rounded: bool) -> Floats:
    """Shape (n, 2), from (n, 15) values that are interpolated between corners."""
    normals, tangents, points, smooth, roundness, detail, signs = np.split(values, [3, 6, 9, 12, 13, 14], axis=1)
    smooth, own = unit_vectors(smooth), unit_vectors(normals)
    fine = skin(skin.projection.landed(points, smooth), smooth)[0]
    wanted = own + rounded * roundness * (smooth - own) + detail * (fine - smooth)
    # Cramer's rule, since a renderer does not make the interpolated frame orthonormal either.
    bitangents = np.cross(normals, tangents)
    duals = np.cross(bitangents, normals), signs * bitangents, np.cross(tangents, bitangents)
    x, y, z = (dots(wanted, dual) for dual in duals)
    return np.column_stack([x, y]) / np.maximum(z, np.hypot(x, y) / _MAX_SLOPE + 1e-12)[:, None]


def _bleed(texels: Floats, covered: Bools) -> None:
    """Spread the covered ones of (side, side, k) texels outward. Both arrays are changed."""
    for _ in range(_BLEED):
        for image, mask in ((texels, covered), (texels.swapaxes(0, 1), covered.T)):
            for target, source in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
                new = np.nonzero(mask[source] & ~mask[target])
                image[target][new], mask[target][new] = image[source][new], True
