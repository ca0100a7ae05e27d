"""Carry what is drawn in a flat shape onto its tile, as the tile's paint.

The match of the two outlines is spread over the inside by mean value coordinates (Floater 2003; Hormann and Floater
2006), so the drawing bends with the tile.
"""

from dataclasses import dataclass

import numpy as np
from manifold3d import CrossSection

from ...arrays import Floats, bounds, lengths
from ...blocks.block import Block
from ...blocks.uvs import block_uvs, top_triangles
from ...meshes.attributes import AttributedMesh
from ...meshes.colour_spaces import to_srgb
from ...meshes.rasters import bilinear, bled, commonest_colour, covered_pixels, dilated
from ...meshes.ray_grid import ROW_STRIDE, cast_rays
from ...meshes.textures import TexturedMesh
from ...meshes.triangles import barycentric
from ...products import product
from .rings import Curve, Points, to_complex

_SIDE = 1024
"""In pixels: of the paint, and of the shape's longer side."""

_RIM = 4
"""In pixels. The shape and its goal differ by up to this, so what is unpainted that near to the edge is no mark."""

_BLEED = 8
"""In pixels: how far colours go on past the outline, so that filtering brings in no others. They go coarsely on to
the square of that, since the map can lead outside a thin limb."""

_MAP_NODES, _MAP_POINTS = 128, 240
"""The map is worked out on a grid of this side, from so many points of the outline."""

_NUDGE = 1e-6 * np.exp(1j)
"""In the ring's sizes. It takes a point off the ring, where the coordinates are a limit."""

_SAME_COLOUR, _FULL_MARK = 0.05, 0.15
"""In sRGB: nearer than the first to the main colour is no mark, and a mark as far as the second is opaque."""

_INK = 0.5
"""A colour whose sRGB channels sum to less is ink. That is the main colour only where there is little else."""

_MIN_MAIN_SHARE = 0.3
"""That little. With under half of this in its main colour, a drawing has none that the palette could stand in for."""

_MIN_MARK_SHARE = 2e-4
"""With fewer marks than this, the shape is plain. An eye has more."""

_PALE = 2.2
"""A hole shows white paper, unless the sum of the commonest colour's sRGB channels is over this. Then it is black."""


@dataclass(frozen=True, eq=False)
class Drawing:
    pixels: np.ndarray
    """Shape (height, width, 4), sRGB and alpha. Its main colour is clear, so that each copy's own shows there."""
    low: Floats
    """Shape (2,): where the centre of the first pixel lies."""
    spacing: float
    main: Floats
    """Shape (3,): that colour."""


def drawing_of(shape: AttributedMesh, outline: CrossSection) -> Drawing | None:
    """The colours and the holes of a shape in the xy plane, within its filled outline. None if it has no marks."""
    low, high = bounds(np.concatenate([*outline.to_polygons(), shape.mesh.corners[..., :2].reshape(-1, 2)]))
    spacing = float((high - low).max()) / _SIDE
    low = low - (_BLEED + 0.37) * spacing  # Off the round coordinates at which drawings have their edges.
    width, height = np.ceil((high - low) / spacing).astype(np.int64) + _BLEED
    corners = (shape.mesh.corners - (*low, 0)) / spacing
    hits = cast_rays(corners)
    topmost = np.flatnonzero(np.diff(hits.rays, append=-1))
    triangles = hits.triangles[topmost]
    rows, columns = np.divmod(hits.rays[topmost], ROW_STRIDE)
    covered = np.zeros((height, width), bool)
    covered[rows, columns] = True
    colours = np.zeros((height, width, 3), np.float32)
    if shape.colours is not None:
        weights = barycentric(corners[triangles], np.column_stack([columns, rows, hits.heights[topmost]]))
        textured = TexturedMesh(shape.mesh, shape.colours, shape.textures)
        colours[rows, columns] = to_srgb(textured.colours_at(triangles, weights).astype(np.float32))
    inside = covered_pixels(outline.translate(tuple(spacing / 2 - low)).scale((1 / spacing,) * 2), covered.shape)
    holes = ~dilated(~inside, _RIM) & ~covered
    colours[holes] = 0 if commonest_colour(colours[covered], _SAME_COLOUR).sum() > _PALE else 1
    shown = colours[covered | holes]
    is_ink = shown.sum(axis=1) < _INK
    main = commonest_colour(shown if is_ink.mean() > 1 - _MIN_MAIN_SHARE else shown[~is_ink], _SAME_COLOUR)
    known = covered | holes
    colours[~known] = main
    far = bled(colours[::_BLEED, ::_BLEED], known[::_BLEED, ::_BLEED], _BLEED)
    far = far.repeat(_BLEED, axis=0).repeat(_BLEED, axis=1)[:height, :width]
    colours = bled(np.where(known[..., None], colours, far), known, _BLEED)
    differences = lengths(colours - main.astype(np.float32))
    if (differences[inside] > _FULL_MARK).mean() < _MIN_MARK_SHARE:
        return None
    alpha = np.ones_like(differences)
    highest = dilated(differences, 1)
    is_main = highest < _SAME_COLOUR
    if is_main[inside].mean() > _MIN_MAIN_SHARE / 2:
        # A mark's antialiased edge is as opaque as it has of the mark's colour. One between two marks stays opaque.
        shares = (differences - _SAME_COLOUR) / (np.maximum(highest, _FULL_MARK) - _SAME_COLOUR)
        alpha = np.where(dilated(is_main, 3) | (highest < _FULL_MARK), shares.clip(0, 1), alpha)
    return Drawing(np.dstack([colours, alpha]), low, spacing, main)


def painted(block: Block, drawing: Drawing, sources: Floats) -> AttributedMesh:
    """For an outline's slab, whose ring of n points has the (n, 2) `sources` as counterparts in the drawing."""
    uvs, top = block_uvs(block), top_triangles(block.mesh)
    points = np.pad(block.mesh.corners[top, :, :2].reshape(-1, 2), ((0, 0), (0, 1)), constant_values=1)
    to_image = np.linalg.lstsq(points, uvs[top].reshape(-1, 2) * _SIDE, rcond=None)[0]
    ring = block.vertices[: len(sources), :2] @ to_image[:2] + to_image[2]
    rows, columns = np.nonzero(dilated(covered_pixels(CrossSection([ring]), (_SIDE, _SIDE)), _BLEED // 2))
    step = _SIDE / (_MAP_NODES - 1)
    nodes = np.arange(_MAP_NODES) * step + 1j * np.arange(_MAP_NODES)[:, None] * step
    is_needed = np.zeros(nodes.shape, bool)
    is_needed[np.rint(rows / step).astype(np.intp), np.rint(columns / step).astype(np.intp)] = True
    is_needed = dilated(is_needed, 1)
    mapped = np.zeros((*nodes.shape, 2))
    mapped[is_needed] = mean_value_map(to_complex(ring), sources, nodes[is_needed])
    places = (bilinear(mapped, (np.column_stack([columns, rows]) + 0.5) / step) - drawing.low) / drawing.spacing
    image = np.zeros((_SIDE, _SIDE, 4), np.uint8)
    image[..., :3] = np.rint(255 * drawing.main)
    image[rows, columns] = np.rint(255 * bilinear(drawing.pixels, places))
    return AttributedMesh(block.mesh, uvs=uvs, image=image)


def mean_value_map(ring: Points, values: Floats, points: Points) -> Floats:
    """Shape (k, d): the (n, d) values at a ring's points, interpolated to (k,) points."""
    if len(ring) > _MAP_POINTS:
        kept = np.unique(np.searchsorted(Curve(ring).arcs, np.linspace(0, Curve(ring).arcs[-2], _MAP_POINTS)))
        ring, values = ring[kept], values[kept]
    offsets = ring - points[:, None] + _NUDGE * abs(ring - ring[0]).max()
    distances = abs(offsets)
    turns = offsets.conj() * np.roll(offsets, -1, axis=1)
    half_tangents = turns.imag / np.maximum(abs(turns) + turns.real, 1e-15 * abs(turns))
    weights = (half_tangents + np.roll(half_tangents, 1, axis=1)) / distances
    return product(weights, values) / weights.sum(axis=1, keepdims=True)
