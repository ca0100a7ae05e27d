"""Many copies of a mesh: joined into one when a scene is read, and a batch at a time when a file is written."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, pair_keys, transformed
from ..errors import MeshError
from ..meshes.attributes import AttributedMesh
from ..meshes.mesh import Mesh
from ..meshes.textures import Texture
from ..progress import Progress
from ..tolerances import MAX_COPIES, MAX_READ_TRIANGLES

_BATCH_ROWS = 200_000
"""Triangles or vertices that are written at a time: enough for numpy, and a few tens of megabytes."""


def batches(copies: int, rows_each: int, progress: Progress) -> Iterator[slice]:
    """Runs of the copies, with a report of progress before each."""
    step = max(1, _BATCH_ROWS // rows_each)
    for start in range(0, copies, step):
        progress("Writing", start / copies)
        yield slice(start, min(start + step, copies))


def require_readable(triangles: int, copies: int = 1) -> None:
    """A small file can place a piece very often, so the totals are checked before anything is built."""
    for count, limit, noun in ((triangles, MAX_READ_TRIANGLES, "triangles"), (copies, MAX_COPIES, "copies")):
        if count > limit:
            raise MeshError(f"It has more {noun} than the limit of {limit:,}. Export a part of it, or decimate it.")


def placed(pieces: list[tuple[AttributedMesh, Floats]]) -> AttributedMesh:
    """Each piece at its (copies, 4, 4) matrices. Mirror images still face outward."""
    # Scenes hide a thing by scaling it to nothing.
    shown = [(piece, matrices[matrices[:, :3, :3].any(axis=(1, 2))]) for piece, matrices in pieces]
    copies = [_copies(piece, matrices) for piece, matrices in shown if len(matrices)]
    return AttributedMesh.joined(copies) if copies else AttributedMesh(Mesh([], []))


def _copies(piece: AttributedMesh, matrices: Floats) -> AttributedMesh:
    mirrored = np.linalg.slogdet(matrices[:, :3, :3])[0] < 0

    def repeated(corners: np.ndarray) -> np.ndarray:
        """(n, 3, ...) values at the corners give (copies * n, 3, ...)."""
        return np.stack([corners, corners[:, ::-1]])[mirrored.astype(np.int64)].reshape(-1, *corners.shape[1:])

    vertices = piece.mesh.vertices
    faces = repeated(piece.mesh.faces).reshape(len(matrices), -1)
    faces = pair_keys(np.arange(len(matrices))[:, None], faces, len(vertices)).reshape(-1, 3)
    colours, uvs = (None if values is None else repeated(values) for values in (piece.colours, piece.uvs))
    textures = tuple(Texture(texture.pixels, repeated(texture.uvs)) for texture in piece.textures)
    return AttributedMesh(Mesh(transformed(matrices, vertices).reshape(-1, 3), faces), colours, uvs, None, textures)
