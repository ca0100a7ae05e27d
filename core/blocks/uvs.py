"""A block's UVs: lay them out, carry them to another surface, and judge whether they still serve."""

import numpy as np

from ..arrays import Bools, Floats, Ints, bounds
from ..meshes.atlas import atlas, overlap_share
from ..meshes.attributes import AttributeTransfer
from ..meshes.mesh import Mesh, area_vectors
from ..tolerances import COINCIDENCE_TOLERANCE
from .block import Block

_TOP_SIDE = 0.8
"""The share of the image's side that the longer side of a slab's top takes."""

_TOP_MARGIN = 0.04
"""Round the top, so that small edits of its outline find room."""

_MAX_OVERLAP = 0.002
"""The share of the texels that may serve two places. Triangles across a seam always reach a little too far."""

_STARVED, _MAX_STARVED = 0.25, 0.01
"""At most the second share of the area may have less than the first share of the usual texels."""

_AFFINE = 1e-4
"""UVs that are this near an affine map of x and y, a tenth of a texel, are one."""


def block_uvs(block: Block) -> Floats:
    """Shape (triangles, 3, 2): UVs in the unit square that do not overlap.

    On a slab's top they are x and y, scaled alike and shifted. Its walls and its bottom share a strip below that.
    """
    return surface_uvs(block.mesh, block.thickness is not None)


def surface_uvs(mesh: Mesh, is_slab: bool, polygons: Ints | None = None) -> Floats:
    """As `block_uvs`. No seam parts the triangles of one of the (triangles,) polygons."""
    polygons = np.arange(len(mesh.faces)) if polygons is None else polygons
    top = top_triangles(mesh)
    if not is_slab or top.all() or not mesh.areas[top].any():
        return atlas(mesh, polygons=polygons)
    points = mesh.corners[top, :, :2]
    low, high = bounds(points.reshape(-1, 2))
    scale = _TOP_SIDE / (high - low).max()
    strip = 1 - 2 * _TOP_MARGIN - scale * (high - low)[1]
    uvs = np.empty((len(top), 3, 2))
    uvs[top] = (points - ((low[0] + high[0]) / 2, low[1])) * scale + (0.5, strip + _TOP_MARGIN)
    uvs[~top] = atlas(Mesh(mesh.vertices, mesh.faces[~top]), (1, strip), polygons[~top])
    return uvs


def top_triangles(slab: Mesh) -> Bools:
    """Shape (triangles,): whether each lies in the slab's top."""
    heights = slab.corners[..., 2]
    return heights.min(axis=1) >= heights.max() - COINCIDENCE_TOLERANCE * np.ptp(slab.vertices, axis=0).max()


def top_map(slab: Mesh, uvs: Floats) -> tuple[Floats, bool]:
    """The (3, 2) matrix that best takes x, y and 1 on the top to its (triangles, 3, 2) UVs, and whether it is exact."""
    top = top_triangles(slab)
    points = np.pad(slab.corners[top, :, :2].reshape(-1, 2), ((0, 0), (0, 1)), constant_values=1)
    wanted = uvs[top].reshape(-1, 2)
    matrix = np.linalg.lstsq(points, wanted, rcond=None)[0]
    return matrix, bool(abs(points @ matrix - wanted).max(initial=0) < _AFFINE)


def carried_uvs(old: Mesh, uvs: Floats, new: Mesh, is_slab: bool) -> Floats:
    """The (triangles, 3, 2) UVs of a new surface that keep the paint where it was. A slab's top may have grown."""
    transfer = AttributeTransfer(old.corners, new.vertices, new.faces.ravel(), np.full(len(new.faces), 3))
    carried = transfer.to_corner_uvs(uvs).reshape(-1, 3, 2)
    if is_slab:
        top, (matrix, _) = top_triangles(new), top_map(old, uvs)
        carried[top] = new.corners[top, :, :2] @ matrix[:2] + matrix[2]
    return carried


def uvs_serve(mesh: Mesh, uvs: Floats, is_slab: bool) -> bool:
    """Whether (triangles, 3, 2) UVs are fit to paint on: in the image, apart, and nowhere badly stretched."""
    if not (uvs.min() >= 0 and uvs.max() <= 1):
        return False
    texels = abs(area_vectors(np.pad(uvs, ((0, 0), (0, 0), (0, 1))))[:, 2])
    top = top_triangles(mesh) & is_slab
    for part in (top, ~top):  # A slab's top is given more.
        areas, own = mesh.areas[part], texels[part]
        if areas[own * areas.sum() <= _STARVED * own.sum() * areas].sum() > _MAX_STARVED * areas.sum():
            return False
    return overlap_share(uvs) <= _MAX_OVERLAP
