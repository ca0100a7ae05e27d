"""A block's UVs."""

import numpy as np

from ..arrays import Bools, Floats, bounds
from ..meshes.atlas import atlas
from ..meshes.mesh import Mesh
from ..tolerances import COINCIDENCE_TOLERANCE
from .block import Block

_TOP_SIDE = 0.8
"""The share of the image's side that the longer side of a slab's top takes."""

_TOP_MARGIN = 0.04
"""Round the top, so that small edits of its outline find room."""


def block_uvs(block: Block) -> Floats:
    """Shape (triangles, 3, 2): UVs in the unit square that do not overlap.

    On a slab's top they are x and y, scaled alike and shifted. Its walls and its bottom share a strip below that.
    """
    if block.thickness is None:
        return atlas(block.mesh)
    top = top_triangles(block.mesh)
    if top.all() or not top.any():
        return atlas(block.mesh)
    points = block.mesh.corners[top, :, :2]
    low, high = bounds(points.reshape(-1, 2))
    scale = _TOP_SIDE / (high - low).max()
    strip = 1 - 2 * _TOP_MARGIN - scale * (high - low)[1]
    uvs = np.empty((len(top), 3, 2))
    uvs[top] = (points - ((low[0] + high[0]) / 2, low[1])) * scale + (0.5, strip + _TOP_MARGIN)
    uvs[~top] = atlas(Mesh(block.vertices, block.faces[~top]), (1, strip))
    return uvs


def top_triangles(slab: Mesh) -> Bools:
    """Shape (triangles,): whether each lies in the slab's top."""
    heights = slab.corners[..., 2]
    return heights.min(axis=1) >= heights.max() - COINCIDENCE_TOLERANCE * np.ptp(heights)
