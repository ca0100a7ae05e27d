"""Wavefront OBJ.

trimesh's reader counts negative indices from the end of the file and fans out concave polygons. Both give a wrong
solid with no warning, so the geometry is read here.
"""

import re
from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, transformed
from ..errors import MeshError
from ..meshes.mesh import Mesh
from ..numbers import quoted
from ..progress import Progress


def parse_obj(text: str) -> Mesh:
    vertices: list[tuple[float, float, float]] = []
    faces: list[list[int]] = []
    for number, line in enumerate(re.sub(r"#[^\n]*", "", text).replace("\\\n", " ").lower().split("\n")):
        words = line.split()
        try:
            if words and words[0] == "v":
                vertices.append((float(words[1]), float(words[2]), float(words[3])))
            elif words and words[0] == "f":
                indices = [int(word.partition("/")[0]) for word in words[1:]]
                faces.append([k - 1 if k >= 0 else len(vertices) + k for k in indices])
        except (ValueError, IndexError):
            raise MeshError(f"Line {number + 1}, {quoted(line.strip())}, is damaged. Export the mesh again.") from None
    return Mesh(vertices, faces)


def obj_chunks(mesh: Mesh, placements: Floats, progress: Progress) -> Iterator[bytes]:
    """One object for each placement, with coordinates in full."""
    template = "v %r %r %r\n" * len(mesh.vertices) + "f %d %d %d\n" * len(mesh.faces)
    for index, matrix in enumerate(placements):
        progress("Writing", index / len(placements))
        faces = mesh.faces[:, :: 1 if np.linalg.det(matrix) > 0 else -1] + 1 + index * len(mesh.vertices)
        values = (*transformed(matrix, mesh.vertices).ravel().tolist(), *faces.ravel().tolist())
        yield ((f"o copy_{index}\n" if len(placements) > 1 else "o block\n") + template % values).encode()
