"""Lay a block's paint over a copy's colour: first its vertex colours, then its image, both in linear light."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from .attributes import AttributedMesh
from .colour_spaces import to_linear, to_srgb
from .texels import Texels, sampled

_LEVELS = np.arange(256) / 255
_LINEAR = to_linear(_LEVELS).astype(np.float32)

_VERTEX_SIDE = 512
"""Of the image that vertex colours alone are baked into: several texels for each vertex of a fine sculpt."""


def has_vertex_paint(paint: AttributedMesh) -> bool:
    return paint.colours is not None and (paint.coverage is None or bool(paint.coverage.any()))


def has_image_paint(paint: AttributedMesh) -> bool:
    return paint.uvs is not None and paint.image is not None and bool(paint.image[..., 3].any())


def vertex_paint(paint: AttributedMesh) -> Floats:
    """Shape (vertices, 4): all the paint at each vertex, as premultiplied linear RGBA."""
    corners = _corner_paint(paint)
    if paint.uvs is not None and paint.image is not None:
        texels = sampled(paint.image, paint.uvs.reshape(-1, 2)).reshape(-1, 3, 4)
        corners = _premultiplied(texels) + (1 - texels[..., 3:] / 255) * corners
    return paint.at_vertices(corners)


def colours_over(layer: Floats, colours: Floats) -> Floats:
    """Premultiplied (n, 4) paint over (..., 3) colours gives (..., n, 3)."""
    return (layer[:, :3] + (1 - layer[:, 3:]) * colours[..., None, :]).clip(0, 1)


def paint_shape(paint: AttributedMesh) -> tuple[int, int]:
    """The height and width of `paint_image`."""
    if paint.image is not None and has_image_paint(paint):
        return paint.image.shape[0], paint.image.shape[1]
    return (_VERTEX_SIDE, _VERTEX_SIDE) if has_vertex_paint(paint) else (1, 1)


def paint_image(paint: AttributedMesh, texels: Texels | None = None) -> np.ndarray:
    """All the paint as one image like `AttributedMesh.image`. `texels` may be given, for its UVs and `paint_shape`."""
    shape = paint_shape(paint)
    image = paint.image if paint.image is not None and has_image_paint(paint) else np.zeros((*shape, 4), np.uint8)
    if not has_vertex_paint(paint) or paint.uvs is None:
        return image
    texels = texels or Texels.of(paint.uvs, shape)
    corners = _corner_paint(paint)
    shown = corners[..., 3].any(axis=1)[texels.triangles]
    texels = Texels(shape, *(array[shown] for array in texels[1:]))
    flat = image.reshape(-1, 4).copy()
    above = _premultiplied(flat[texels.indices])
    both = above + (1 - above[:, 3:]) * texels.interpolated(corners)
    both[:, :3] = to_srgb(both[:, :3] / both[:, 3:].clip(1e-6))
    flat[texels.indices] = np.rint(255 * both.clip(0, 1))
    return flat.reshape(image.shape)


def image_over(image: np.ndarray, colour: Floats) -> np.ndarray:
    """An image like `AttributedMesh.image` over a (3,) linear colour. It is opaque."""
    alpha = _LEVELS[:, None]
    result = np.full(image.shape, 255, np.uint8)
    rows = image[..., 3].astype(np.uint16) << 8
    for channel, under in enumerate(colour):
        table = np.rint(255 * to_srgb(alpha * _LINEAR + (1 - alpha) * under)).astype(np.uint8)
        result[..., channel] = table.ravel().take(rows | image[..., channel])
    return result


def with_uvs(paint: AttributedMesh, uvs: Floats) -> AttributedMesh:
    """With other (triangles, 3, 2) UVs, and its image resampled so that it looks the same."""
    if paint.image is None or paint.uvs is None:
        return replace(paint, uvs=uvs)
    texels = Texels.of(uvs, (paint.image.shape[0], paint.image.shape[1]))
    image = np.zeros_like(paint.image).reshape(-1, 4)
    image[texels.indices] = found = sampled(paint.image, texels.interpolated(paint.uvs))
    unused = np.ones(len(image), bool)
    unused[texels.indices] = False
    image[unused, :3] = np.median(found[:, :3], axis=0)  # An outline may yet move out over these.
    return replace(paint, uvs=uvs, image=image.reshape(paint.image.shape))


def _corner_paint(paint: AttributedMesh) -> Floats:
    """Shape (triangles, 3, 4): the vertex colours, premultiplied."""
    if paint.colours is None:
        return np.zeros((len(paint.mesh.faces), 3, 4))
    opaque = np.pad(paint.colours, ((0, 0), (0, 0), (0, 1)), constant_values=1)
    return opaque if paint.coverage is None else opaque * paint.coverage[..., None]


def _premultiplied(texels: np.ndarray) -> np.ndarray:
    """(..., 4) texels as linear RGBA, in float32."""
    alpha = texels[..., 3:] / np.float32(255)
    return np.concatenate([_LINEAR[texels[..., :3]] * alpha, alpha], axis=-1)
