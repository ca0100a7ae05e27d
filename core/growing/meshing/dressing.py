"""Give a solid block the look of the shape that it was grown from: its attributes, and its relief in a normal map."""

import warnings
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints, pair_keys
from ...blocks.block import Block
from ...errors import CrystFDWarning
from ...meshes.atlas import atlas
from ...meshes.attributes import AttributedMesh
from ...meshes.mesh import Mesh
from .normal_baking import DETAIL_SLACK, baked_normals
from .skin import Skin


def dressed(block: Block, unbent: Floats, shape: AttributedMesh, skin: Skin) -> AttributedMesh:
    """The shape is in the form's space, as are the block's (vertices, 3) `unbent` positions.

    Colours come from the same counterparts as the relief, so that a painted eye lies on the modelled one.
    """
    assert block.surface is not None
    walls = block.surface.triangle_elements
    found = skin.projection(unbent)
    sources = unbent + found.nearness(DETAIL_SLACK)[:, None] * (found.points - unbent)
    paint = shape.transferred_to(block.mesh, sources)
    uvs = atlas(_cut_apart(block.mesh, walls)) if paint.uvs is None else paint.uvs
    normal_map = baked_normals(skin, Mesh(unbent, block.faces), walls, uvs)
    if normal_map is None:
        warnings.warn(
            "The shape's UVs overlap or are tiny, so the block has no normal map for its fine relief. "
            "Unwrap the shape or remove its UV map, and grow again.",
            CrystFDWarning,
            stacklevel=3,
        )
    return replace(paint, uvs=uvs, normal_map=normal_map)


def _cut_apart(mesh: Mesh, walls: Ints) -> Mesh:
    """With no vertex shared between (triangles,) walls. A normal map jumps at a crease, where filtering would draw a
    line unless a chart ends there."""
    count = len(mesh.vertices)
    keys, faces = np.unique(pair_keys(walls[:, None], mesh.faces, count).ravel(), return_inverse=True)
    return Mesh(mesh.vertices[keys % count], faces.reshape(-1, 3))
