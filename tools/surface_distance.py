"""How far points lie from a surface. It is the second opinion on a clearance, so it shares no code with CrystFD."""

import numpy as np
import trimesh


def distances(surface: trimesh.Trimesh, points: np.ndarray) -> np.ndarray:
    """By brute force, on the triangles whose boxes are no further than some vertex is."""
    corners, found = surface.triangles, []
    low, high = corners.min(axis=1), corners.max(axis=1)
    for point in points:
        bound = np.linalg.norm(corners[:, 0] - point, axis=1).min()
        near = corners[np.linalg.norm(point.clip(low, high) - point, axis=1) <= bound]
        nearest = trimesh.triangles.closest_point(1e3 * (near - point), np.zeros((len(near), 3)))
        found.append(np.nanmin(np.linalg.norm(nearest, axis=1)) / 1e3)
    return np.array(found)
