"""A mesh's paint as it is seen from above, as one picture."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, bounds, lengths, transformed
from .attributes import AttributedMesh
from .mesh import Mesh, area_vectors
from .paint import has_image_paint, has_vertex_paint, paint_image
from .texels import Texels, sampled

_SIDE_RANGE = (512, 2048)
"""In pixels, of an image that is drawn afresh: enough to lose no detail, and a bound on the memory."""

_MARGIN = 3
"""Pixels that are kept past the outline, so that filtering and clipping leave no fringe."""

_BORDER = 0.01
"""The share of a fresh picture's side that leaves room for those."""

_UPWARD = 1e-6
"""The least z of a unit normal that faces up. An upright wall has less, by rounding."""

_SAME_TEXEL = 0.25
"""In pixels. UVs that are this near one affine map of x and y follow it, as far as can be seen."""


class TopView(NamedTuple):
    pixels: np.ndarray
    """Shape (height, width, 4), uint8: sRGB and straight alpha, from the bottom row up."""
    to_plane: Floats
    """(3, 3): takes the picture, as the unit square, to x and y."""

    def cropped(self, points: Floats) -> "TopView | None":
        """To the paint that lies in the box of (n, 2) points in the plane; None if there is none."""
        size = np.array(self.pixels.shape[1::-1])
        low, high = bounds(transformed(np.linalg.inv(self.to_plane), points) * size)
        (left, bottom), (right, top) = np.rint([low - _MARGIN, high + _MARGIN]).clip(0, size).astype(np.int64)
        painted = self.pixels[bottom:top, left:right, 3] > 0
        columns, rows = left + np.flatnonzero(painted.any(axis=0)), bottom + np.flatnonzero(painted.any(axis=1))
        if not len(rows):
            return None
        left, bottom = max(columns[0] - 1, 0), max(rows[0] - 1, 0)
        pixels = self.pixels[bottom : rows[-1] + 2, left : columns[-1] + 2]
        part = np.array([(pixels.shape[1], 0, left), (0, pixels.shape[0], bottom), (0, 0, 1)]) / np.r_[size, 1][:, None]
        return TopView(pixels, self.to_plane @ part)

    def coarsened(self, length: float) -> "TopView":
        """With squares of pixels averaged into one that is at most so long in the plane."""
        size = np.array(self.pixels.shape[1::-1])
        step = min(int(length / (lengths(self.to_plane[:2, :2].T) / size).max()), int(size.min()))
        if step < 2:
            return self
        width, height = -(-size // step)
        padding = ((0, height * step - size[1]), (0, width * step - size[0]), (0, 0))
        squares = np.pad(self.pixels, padding, "edge").reshape(height, step, width, step, 4)
        alphas = squares[..., 3:].astype(np.float32)
        colours = (squares[..., :3] * alphas).sum(axis=(1, 3)) / np.maximum(alphas.sum(axis=(1, 3)), 1)
        pixels = np.rint(np.concatenate([colours, alphas.mean(axis=(1, 3))], axis=2)).astype(np.uint8)
        return TopView(pixels, self.to_plane @ np.diag([width * step / size[0], height * step / size[1], 1]))


def top_view(paint: AttributedMesh) -> TopView | None:
    """None if no paint shows from above. An image that lies flat is kept pixel for pixel."""
    areas = area_vectors(paint.mesh.corners)
    top = np.flatnonzero(areas[:, 2] > _UPWARD * np.linalg.norm(areas, axis=1))
    if not len(top):
        return None
    colours, uvs, coverage = (None if a is None else a[top] for a in (paint.colours, paint.uvs, paint.coverage))
    mesh = Mesh(paint.mesh.vertices, paint.mesh.faces[top])
    seen = AttributedMesh(mesh, colours, uvs, image=paint.image, coverage=coverage)
    corners = mesh.corners[..., :2]
    points = corners.reshape(-1, 2)
    low, high = bounds(points)
    length = (high - low).max() * (1 + 2 * _BORDER)
    low = low - _BORDER * length
    level_uvs, image = (corners - low) / length, None
    if seen.image is not None and uvs is not None and has_image_paint(seen):
        if not has_vertex_paint(seen) and (flat := _laid_flat(seen.image, uvs, corners)):
            return flat.cropped(points)
        side = int(np.clip((np.ptp(uvs, axis=(0, 1)) * seen.image.shape[1::-1]).max(), *_SIDE_RANGE))
        texels = Texels.of(level_uvs, (side, side))
        image = np.zeros((side, side, 4), np.uint8)
        image.reshape(-1, 4)[texels.indices] = sampled(seen.image, texels.interpolated(uvs))
    to_plane = np.array([(length, 0, low[0]), (0, length, low[1]), (0, 0, 1)])
    return TopView(paint_image(replace(seen, uvs=level_uvs, image=image)), to_plane).cropped(points)


def _laid_flat(image: np.ndarray, uvs: Floats, corners: Floats) -> TopView | None:
    """The image itself, if the (n, 3, 2) UVs stay inside it and are one affine map of the (n, 3, 2) corners."""
    points, uvs = np.pad(corners.reshape(-1, 2), ((0, 0), (0, 1)), constant_values=1), uvs.reshape(-1, 2)
    fit = np.linalg.lstsq(points, uvs, rcond=None)[0]
    to_image = np.r_[fit.T, [(0, 0, 1)]]
    errors = np.maximum(abs(points @ fit - uvs), abs(uvs - uvs.clip(0, 1))) * image.shape[1::-1]
    if errors.max() > _SAME_TEXEL or np.linalg.matrix_rank(to_image[:2, :2], _UPWARD / np.ptp(corners)) < 2:
        return None
    return TopView(image, np.linalg.inv(to_image))
