"""Read a shape, with or without its colours and UVs, from a mesh file, a drawing or a picture."""

import contextlib
from pathlib import Path

import numpy as np

from ..errors import FileError, MeshError
from ..meshes.attributes import AttributedMesh
from ..meshes.mesh import Mesh, YUpMesh
from ..text import PathLike, decode, read_bytes
from ..tolerances import MAX_MESH_BYTES
from .drawings import DRAWING_SUFFIXES, read_figure
from .gltf_scene import parse_gltf
from .mesh_files import GLTF_SUFFIXES, MESH_SUFFIXES
from .obj import parse_obj, parse_painted_obj
from .ply import parse_ply
from .reading import note
from .stl import parse_stl
from .threemf_scene import parse_threemf

_PAINTED_SUFFIXES = (".obj", ".ply", ".3mf", *GLTF_SUFFIXES)
"""Their paint can be damaged while their surfaces are whole."""

SHAPE_SUFFIXES = (*MESH_SUFFIXES, ".3mf", *DRAWING_SUFFIXES)


def load_mesh(path: PathLike) -> Mesh:
    """All the surfaces in an OBJ, STL, PLY, glTF or 3MF file as one mesh, or the flat shape in a drawing or a picture.

    Coordinates are as the file has them, and a 3MF's are in millimetres. A glTF file's mesh remembers that y is up,
    so that a fill of it is exported upright.
    """
    file = Path(path)
    mesh = _parsed(file, read_bytes(file, MAX_MESH_BYTES), paint=False).mesh
    return YUpMesh(mesh.vertices, mesh.faces) if file.suffix.lower() in GLTF_SUFFIXES else mesh


def load_shape(path: PathLike) -> AttributedMesh:
    """The mesh is that of `load_mesh`. Paint that cannot be read is left out, with a warning."""
    file = Path(path)
    data = read_bytes(file, MAX_MESH_BYTES)
    if file.suffix.lower() not in _PAINTED_SUFFIXES:
        return _parsed(file, data, paint=True)
    with contextlib.suppress(FileError):
        painted = _parsed(file, data, paint=True)
        if all(array is None or np.isfinite(array).all() for array in (painted.colours, painted.uvs)):
            return painted
    bare = _parsed(file, data, paint=False)
    note(f"The colours or UVs in {file} are damaged, so they are left out.")
    return bare


def _parsed(file: Path, data: bytes, paint: bool) -> AttributedMesh:
    suffix = file.suffix.lower()
    try:
        if suffix == ".obj":
            text = decode(data)
            return parse_painted_obj(text, file) if paint else AttributedMesh(parse_obj(text))
        if suffix == ".stl":
            return AttributedMesh(parse_stl(data, file.name))
        if suffix == ".ply":
            return parse_ply(data, paint)
        if suffix == ".3mf":
            return parse_threemf(data, file, paint)
        if suffix in GLTF_SUFFIXES:
            return parse_gltf(data, file, paint)
        if suffix in DRAWING_SUFFIXES:
            figure = read_figure(file)
            return figure.attributed if paint else AttributedMesh(figure.mesh)
    except MeshError as error:
        raise FileError(f"Cannot read {file}. {error}") from None
    raise FileError(f"Cannot tell the format of {file} from its name. Use one of {', '.join(SHAPE_SUFFIXES)}.")
