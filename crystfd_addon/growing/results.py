"""The grown blocks that stand beside the shape until the artist picks one."""

from collections.abc import Sequence

import bpy
import numpy as np

from ...core import Grown
from ...core.addon import Floats, row_beside, transformed
from ..blender.materials import ensure_palette_materials
from ..blender.mesh_io import to_matrix
from ..blender.types import Context, Object
from ..blender.viewport import look_at
from ..blocks.paint import write_paint
from ..blocks.read import select_only
from ..blocks.storage import is_block
from ..blocks.write import add_block
from .shapes import Shape


def offered(context: Context) -> list[Object]:
    """The best first."""
    objects: list[Object] = [obj for obj in context.scene.objects if obj.crystfd.offer and is_block(obj)]
    return sorted((obj for obj in objects if not obj.crystfd.is_copy), key=lambda obj: obj.crystfd.offer)


def end_offer(context: Context) -> None:
    for obj in offered(context):
        if obj.is_editable:
            obj.crystfd.offer = 0


def offer(context: Context, found: Sequence[Grown], shape: Shape, to_world: Floats, name: str) -> None:
    """In a row to the right of the shape, and rotated as it is. `to_world` is (4, 4), from the search's space."""
    end_offer(context)
    points = np.concatenate([piece.mesh.vertices for piece in shape.pieces])
    matrices = [to_world @ grown.transform for grown in found]
    blocks = [transformed(matrix, grown.block.vertices) for matrix, grown in zip(matrices, found, strict=True)]
    translations, row_box = row_beside(points, blocks)
    added = []
    for rank, (grown, matrix, translation) in enumerate(zip(found, matrices, translations, strict=True), 1):
        obj = add_block(context, grown.block, editable=True)
        matrix[:3, 3] += translation
        obj.matrix_world = to_matrix(matrix)
        obj.name = f"{name} {obj.name}"
        obj.crystfd.offer = rank if len(found) > 1 else 0
        obj.crystfd.likeness = grown.likeness
        obj.data.materials[0] = ensure_palette_materials(len(found))[rank - 1]
        obj.color = obj.data.materials[0].diffuse_color
        # A tile in one plain colour would give a tiling with no pattern.
        plain = grown.block.thickness is not None and (grown.paint is None or grown.paint.is_uniform)
        has_image = grown.paint is not None and grown.paint.image is not None
        if not plain and not has_image and (materials := shape.make_materials()):
            obj.data.materials.clear()
            for material in materials:
                obj.data.materials.append(material)
        if not plain and grown.paint:
            write_paint(obj.data, grown.paint, shape.names)
        added.append(obj)
    select_only(context, added[0])
    look_at(context, row_box)


def keep(context: Context, kept: Object) -> None:
    """Delete the others, but not one that has stamps, neighbours or copies."""
    others = [obj for obj in offered(context) if obj != kept and not obj.children and obj.data.users == 1]
    end_offer(context)
    bpy.data.batch_remove([item for obj in others for item in (obj, obj.data)])
    select_only(context, kept)
