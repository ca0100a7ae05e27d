"""Between a mesh's triangles and the texels that their UVs cover. Images start at the bottom row."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, rows_at
from .ray_grid import ROW_STRIDE, cast_rays

_BLEED = 4
"""In texels round each chart, so that filtering does not reach the background."""

_NO_AREA = 1e-9
"""In texels."""


class Texels(NamedTuple):
    """The n texels of an image that triangles cover, or nearly."""

    shape: tuple[int, int]
    """The image's height and width."""
    indices: Ints
    """(n,): into its texels, row by row."""
    triangles: Ints
    """(n,)."""
    weights: np.ndarray
    """(n, 3): barycentric coordinates, in float32. Just outside a triangle they are those of a point on its edge."""

    @staticmethod
    def of(uvs: Floats, shape: tuple[int, int]) -> "Texels":
        """For (triangles, 3, 2) UVs. What lies outside the unit square is left out."""
        corners = uvs.clip(-1, 2) * shape[::-1] - 0.5
        inside = ((uvs > -1) & (uvs < 2)).all(axis=(1, 2))
        hits = cast_rays(np.pad(corners * inside[:, None, None] + 2 * max(shape), ((0, 0), (0, 0), (0, 1))))
        rows, columns = (index - 2 * max(shape) for index in np.divmod(hits.rays, ROW_STRIDE))
        seen = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
        owners = np.full(shape, -1, np.int32)
        owners[rows[seen], columns[seen]] = hits.triangles[seen]
        for image in (owners, owners.T) * _BLEED:
            for target, source in ((image[1:], image[:-1]), (image[:-1], image[1:])):
                np.copyto(target, source.copy(), where=target < 0)
        indices = np.flatnonzero(owners >= 0)
        triangles = owners.ravel()[indices].astype(np.int64)
        matrices = np.pad(corners, ((0, 0), (0, 0), (0, 1)), constant_values=1)
        matrices[abs(np.linalg.det(matrices)) < _NO_AREA] = np.eye(3)
        planes = rows_at(np.linalg.inv(matrices), triangles)
        y, x = np.divmod(indices, shape[1])
        weights = (planes[:, 0] * x[:, None] + planes[:, 1] * y[:, None] + planes[:, 2]).clip(0).astype(np.float32)
        return Texels(shape, indices, triangles, weights / np.einsum("ij->i", weights).clip(1e-30)[:, None])

    def interpolated(self, values: Floats) -> np.ndarray:
        """(triangles, 3, k) values at the corners give (n, k), in float32."""
        return np.einsum("ij,ijk->ik", self.weights, rows_at(values.astype(np.float32), self.triangles))


def sampled(image: np.ndarray, uvs: np.ndarray) -> np.ndarray:
    """Shape (n, 4), uint8: a (height, width, 4) image with straight alpha, filtered at (n, 2) UVs.

    Outside the unit square it is clear. Where it is clear it keeps its colours.
    """
    height, width = image.shape[:2]
    size = np.array([width, height], np.float32)
    places = (uvs * size - np.float32(0.5)).clip(0, size - 1)
    low = places.astype(np.int64)
    high = np.minimum(low + 1, (width - 1, height - 1))
    share = (places - low).astype(np.float32)
    sums = np.zeros((len(uvs), 4), np.float32)
    for x, across in ((low[:, 0], 1 - share[:, 0]), (high[:, 0], share[:, 0])):
        for y, up in ((low[:, 1], 1 - share[:, 1]), (high[:, 1], share[:, 1])):
            texels = image[y, x]
            weights = across * up * (texels[:, 3] + np.float32(0.1))
            sums[:, :3] += texels[:, :3] * weights[:, None]
            sums[:, 3] += weights
    sums[:, :3] /= sums[:, 3:]
    sums[:, 3] = (sums[:, 3] - 0.1) * ((uvs >= 0) & (uvs <= 1)).all(axis=1)
    return np.rint(sums).clip(0, 255).astype(np.uint8)
