"""Carry a model's colours, UVs and materials to a tile, by closest-point attribute transfer."""

import numpy as np

from ...arrays import Floats
from ...blocks.block import Block
from ...blocks.editing import make_editable
from ...meshes.attributes import AttributedMesh
from .drawing import mean_value_map
from .rings import to_complex

_TILE_VERTICES = 12_000
"""A tile's colours are stored at its vertices, so it needs about a hundred across to show a picture."""

_FLATTENING = 1e-3
"""From above a shape that is scaled this flat along z, the closest point is the highest."""


def transfer_attributes(block: Block, shape: AttributedMesh, sources: Floats) -> tuple[Block, AttributedMesh | None]:
    """For an outline's slab, whose ring of n points has the (n, 2) `sources` as counterparts in the shape.

    The tile is painted as the shape looks from above. Its outline alone cannot show that, so it gets a mesh.
    """
    if shape.has_no_attributes:
        return block, None
    ring = to_complex(block.vertices[: len(sources)])
    if not shape.is_uniform:
        block = make_editable(block, max(_TILE_VERTICES, 3 * len(block.vertices)))
    places = mean_value_map(ring, sources, to_complex(block.vertices))
    shape = shape.transformed(np.diag([1, 1, _FLATTENING, 1]))
    above = shape.mesh.vertices[:, 2].max() + _FLATTENING * np.ptp(sources, axis=0).max()
    return block, shape.transferred_to(block.mesh, np.column_stack([places, np.full(len(places), above)]))
