"""A mesh's paint as it is seen from above, as one picture."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, bounds, expand_runs, lengths, transformed
from .attributes import AttributedMesh
from .colour_spaces import to_linear, to_srgb
from .mesh import area_vectors

_SIDE_RANGE = (512, 2048)
"""In pixels, of the longer side of a picture that is drawn afresh: enough for vertex colours; a bound on the memory."""

_MARGIN = 3
"""Pixels by which the paint is continued past the outline, so that filtering and clipping leave no fringe."""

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
    has_colours = paint.colours is not None and (paint.coverage is None or bool(paint.coverage[top].any()))
    has_image = paint.image is not None and paint.uvs is not None and bool(paint.image[..., 3].any())
    if not len(top) or not (has_colours or has_image):
        return None
    corners = paint.mesh.corners[top, :, :2]
    low, high = bounds(corners.reshape(-1, 2))
    side = float(_SIDE_RANGE[0])
    if has_image:
        assert paint.image is not None and paint.uvs is not None
        if not has_colours and (flat := _laid_flat(paint.image, paint.uvs[top], corners)):
            return flat.cropped(corners.reshape(-1, 2))
        texels = np.ptp(paint.uvs[top].reshape(-1, 2), axis=0) * paint.image.shape[1::-1]
        side = float(np.clip(texels.max(), *_SIDE_RANGE))
    pixel = (high - low).max() / side
    low = low - _MARGIN * pixel
    width, height = np.ceil((high - low) / pixel).astype(np.int64) + _MARGIN
    rows, columns, triangles, weights = _rasterised((corners - low) / pixel)
    triangles = top[triangles]
    shown = np.zeros((len(rows), 4), np.float32)  # Linear, and multiplied by alpha.
    if paint.colours is not None:
        shown[:, 3] = 1 if paint.coverage is None else (weights * paint.coverage[triangles]).sum(axis=1)
        shown[:, :3] = np.einsum("ij,ijk->ik", weights, paint.colours[triangles]) * shown[:, 3:]
    if paint.image is not None and paint.uvs is not None:
        over = _sampled(paint.image, np.einsum("ij,ijk->ik", weights, paint.uvs[triangles]))
        shown = over + (1 - over[:, 3:]) * shown
    straight = np.column_stack([to_srgb(shown[:, :3] / np.maximum(shown[:, 3:], 1e-6)), shown[:, 3].clip(0, 1)])
    pixels = np.zeros((height, width, 4), np.uint8)
    known = np.zeros((height, width), bool)
    pixels[rows, columns] = np.rint(255 * straight)
    known[rows, columns] = True
    _bleed(pixels, known)
    to_plane = np.array([(width * pixel, 0, low[0]), (0, height * pixel, low[1]), (0, 0, 1)])
    return TopView(pixels, to_plane).cropped(corners.reshape(-1, 2))


def _laid_flat(image: np.ndarray, uvs: Floats, corners: Floats) -> TopView | None:
    """The image itself, if the (n, 3, 2) UVs stay inside it and are one affine map of the (n, 3, 2) corners."""
    points, uvs = np.pad(corners.reshape(-1, 2), ((0, 0), (0, 1)), constant_values=1), uvs.reshape(-1, 2)
    fit = np.linalg.lstsq(points, uvs, rcond=None)[0]
    to_image = np.r_[fit.T, [(0, 0, 1)]]
    errors = np.maximum(abs(points @ fit - uvs), abs(uvs - uvs.clip(0, 1))) * image.shape[1::-1]
    if errors.max() > _SAME_TEXEL or np.linalg.matrix_rank(to_image[:2, :2], _UPWARD / np.ptp(corners)) < 2:
        return None
    return TopView(image, np.linalg.inv(to_image))


def _rasterised(corners: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """The m pixels whose centres lie in (n, 3, 2) anticlockwise triangles, scanned line by line: their (m,) rows,
    columns and triangles, and their (m, 3) barycentric coordinates."""
    corners = corners - 0.5
    first, last = np.ceil(corners[..., 1].min(axis=1)), np.floor(corners[..., 1].max(axis=1))
    triangles, step = expand_runs((last - first + 1).astype(np.int64))
    rows = first[triangles] + step
    starts = np.roll(corners, -1, axis=1)[triangles]
    sides = np.roll(corners, -2, axis=1)[triangles] - starts
    # Along a line, each corner's weight is in proportion to offset - slope * x.
    slopes = sides[..., 1]
    offsets = sides[..., 0] * (rows[:, None] - starts[..., 1]) + slopes * starts[..., 0]
    crossings = offsets / np.where(slopes == 0, 1, slopes)
    left = np.ceil(np.where(slopes < 0, crossings, -np.inf).max(axis=1) - _UPWARD)
    right = np.floor(np.where(slopes > 0, crossings, np.inf).min(axis=1) + _UPWARD)
    lines, step = expand_runs(np.maximum(right - left + 1, 0).astype(np.int64))
    columns = left[lines] + step
    weights = np.maximum(offsets[lines] - slopes[lines] * columns[:, None], 1e-12)
    weights /= weights.sum(axis=1, keepdims=True)
    return rows[lines].astype(np.int64), columns.astype(np.int64), triangles[lines], weights


def _sampled(image: np.ndarray, uvs: Floats) -> np.ndarray:
    """(n, 4) linear colours, multiplied by alpha, at (n, 2) UVs: bilinear, in an image that repeats."""
    levels = np.arange(256) / 255
    linear, alphas = to_linear(levels).astype(np.float32), levels.astype(np.float32)
    size = np.array(image.shape[1::-1])
    whole, part = np.divmod(uvs % 1 * size - 0.5, 1)
    total = np.zeros((len(uvs), 4), np.float32)
    for step in ((0, 0), (0, 1), (1, 0), (1, 1)):
        column, row = ((whole.astype(np.int64) + step) % size).T
        texels = image[row, column]
        weights = np.where(step, part, 1 - part).prod(axis=1) * alphas[texels[:, 3]]
        total[:, :3] += linear[texels[:, :3]] * weights[:, None]
        total[:, 3] += weights
    return total


def _bleed(pixels: np.ndarray, known: np.ndarray) -> None:
    """Continue (height, width, 4) pixels a little past the (height, width) mask."""
    for _ in range(_MARGIN):
        for values, mask in ((pixels, known), (pixels.swapaxes(0, 1), known.T)):
            for source, target in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
                fresh = mask[source] & ~mask[target]
                values[target][fresh] = values[source][fresh]
                mask[target] |= fresh
