"""A block's paint over each colour that its copies have, in the forms that mesh files hold."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, bounds, transformed, unique_rows
from ..assemblies.palettes import palette
from ..blocks.uvs import surface_uvs, uvs_serve
from ..meshes.attributes import AttributedMesh
from ..meshes.edge_bisection import bisect_longest_edges
from ..meshes.mesh import Mesh
from ..meshes.paint import colours_over, has_image_paint, has_vertex_paint, image_over, paint_image, vertex_paint
from .png import png_bytes

_PICTURE_VERTICES, _MAX_PICTURE_VERTICES = 40_000, 2_000_000
"""To show an image in vertex colours: for a copy, which is over a hundred across a tile, and for all of them."""

_THINNED = 0.9
"""A mesh with under this share of the painted one's vertices cannot hold its vertex colours."""


def is_painted(paint: AttributedMesh | None) -> bool:
    return paint is not None and (has_image_paint(paint) or has_vertex_paint(paint))


class Coats:
    """For copies with (copies, 3) linear colours. Paint on a block with none lies over the palette's first."""

    def __init__(self, paint: AttributedMesh, colours: Floats | None, copies: int) -> None:
        self.paint = paint
        self.has_image = has_image_paint(paint)
        self.has_vertex_colours = has_vertex_paint(paint) and not self.has_image
        hides_all = has_vertex_paint(paint) and (paint.coverage is None or paint.coverage.min() == 1)
        if is_painted(paint) and (colours is None or hides_all):
            colours = np.broadcast_to(palette(1), (copies, 3))
        first, self.indices = (None, np.zeros(copies, np.int64)) if colours is None else unique_rows(colours)
        """(copies,): each one's coat."""
        self.shades = None if colours is None else colours[first]
        """(coats, 3)."""

    @cached_property
    def vertex_colours(self) -> Floats:
        """Shape (coats, vertices, 3), linear."""
        assert self.shades is not None
        return colours_over(vertex_paint(self.paint), self.shades)

    @cached_property
    def pictures(self) -> list[bytes]:
        """An opaque PNG for each coat; none unless there is an image."""
        if not self.has_image or self.shades is None:
            return []
        image = paint_image(self.paint)
        return [png_bytes(image_over(image, shade)[..., :3]) for shade in self.shades]


def refined_for_image(paint: AttributedMesh, copies: int) -> AttributedMesh:
    """The same surface, with vertices enough to show its image in their colours."""
    wanted = min(_PICTURE_VERTICES, _MAX_PICTURE_VERTICES // copies)
    if not has_image_paint(paint) or wanted < 2 * len(paint.mesh.vertices):
        return paint
    return paint.transferred_to(bisect_longest_edges(paint.mesh, wanted))


def carried_onto(paint: AttributedMesh, solid: Mesh, turn: Floats, moved: Mesh) -> AttributedMesh:
    """The paint of a solid, on what a (4, 4) turn, some shift and a remeshing have made of that."""
    before, after = (sum(bounds(points)) / 2 for points in (transformed(turn, solid.vertices), moved.vertices))
    matrix = turn.copy()
    matrix[:3, 3] += after - before
    if has_vertex_paint(paint) and len(moved.vertices) < _THINNED * len(paint.mesh.vertices):
        if not has_image_paint(paint) and (paint.uvs is None or not uvs_serve(paint.mesh, paint.uvs, is_slab=False)):
            paint = replace(paint, uvs=surface_uvs(paint.mesh, is_slab=False), image=None, normal_map=None)
        paint = replace(paint, colours=None, coverage=None, image=paint_image(paint))
    return paint.transformed(matrix).transferred_to(moved)
