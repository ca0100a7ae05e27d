"""Carry a shape's colours and UVs to the tile that was grown from it, by closest-point attribute transfer."""

import numpy as np

from ...arrays import Floats
from ...blocks.block import Block
from ...blocks.editing import make_editable
from ...meshes.attributes import AttributedMesh
from ...meshes.closest_point import closest_points

_TILE_VERTICES = 12_000
"""A tile's colours are stored at its vertices, so it needs about a hundred across to show a picture."""

_FLATTENING = 1e-3
"""From above a shape that is scaled this flat along z, the closest point is the highest."""


def transfer_attributes(
    block: Block, attributed: AttributedMesh, sources: Floats
) -> tuple[Block, AttributedMesh | None]:
    """All in the crystal's space. `sources` is (vertices, 3): where each would be, had the shape not been bent.

    A tile is painted as the shape looks from above. Its outline alone cannot show that, so it gets a mesh.
    """
    if attributed.has_no_attributes:
        return block, None
    if not attributed.is_uniform:
        outline = block.mesh
        block = make_editable(block, max(_TILE_VERTICES, 3 * len(block.vertices)))
        triangles, barycentric = closest_points(outline.corners, block.vertices)
        sources = np.einsum("ij,ijk->ik", barycentric, sources[outline.faces[triangles]])
    attributed = attributed.transformed(np.diag([1, 1, _FLATTENING, 1]))
    above = attributed.mesh.vertices[:, 2].max() + _FLATTENING
    sources = np.column_stack([sources[:, :2], np.full(len(sources), above)])
    return block, attributed.transferred_to(block.mesh, sources)
