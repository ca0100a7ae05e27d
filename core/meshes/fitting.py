"""Recognise a moved, turned or evenly scaled set of points."""

import numpy as np

from ..arrays import Floats, transformed
from ..tolerances import SINGLE_PRECISION


def is_similarity(matrix: Floats) -> bool:
    """Whether a 4x4 matrix, perhaps rounded to float32, scales all directions alike."""
    if not np.isfinite(matrix).all():
        return False
    stretches = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    return bool(stretches[0] > 0 and np.ptp(stretches) <= 1e-4 * stretches[0])


def agree(first: Floats, second: Floats) -> bool:
    """Whether two arrays are the same but for a few steps in float32."""
    return first.shape == second.shape and bool(abs(first - second).max() <= 4 * SINGLE_PRECISION * abs(first).max())


def similarity_between(source: Floats, image: Floats) -> Floats | None:
    """The 4x4 similarity that takes each source point to its image, if there is one."""
    if source.shape != image.shape or not np.isfinite(image).all():
        return None
    matrix = np.eye(4)
    if agree(source, image):
        return matrix
    middle = source.mean(axis=0)
    matrix[:3, :3] = np.linalg.lstsq(source - middle, image - image.mean(axis=0), rcond=None)[0].T
    matrix[:3, 3] = image.mean(axis=0) - matrix[:3, :3] @ middle
    return matrix if is_similarity(matrix) and agree(transformed(matrix, source), image) else None
