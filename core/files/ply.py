"""Read PLY, with its colours and UVs, and write it in binary."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints, pair_keys, transformed
from ..errors import MeshError
from ..meshes.attributes import AttributedMesh
from ..meshes.colour_spaces import to_linear, to_srgb
from ..meshes.mesh import Mesh
from ..progress import Progress
from .coats import Coats, is_painted
from .instances import batches
from .ply_tables import Column, Table, ply_tables
from .reading import polygon_triangles, strip_triangles, unit_colours

_COLOURS = ("red green blue", "r g b", "diffuse_red diffuse_green diffuse_blue")
_UVS = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")

_FULL_INTENSITY = {"H": 65535, "f": 1, "d": 1}
"""By the `struct` code of a colour's type. For any other it is 255."""


def parse_ply(data: bytes, paint: bool = False) -> AttributedMesh:
    tables = ply_tables(data)
    vertex, face = tables.get("vertex", {}), tables.get("face", {})
    points = _columns(vertex, "x y z")
    if points is None:
        raise MeshError("It has no vertices with x, y and z. Export the mesh again.")
    corners, sizes = _vertex_lists(face)
    triangles = polygon_triangles(points, corners, sizes)
    strips, strip_sizes = _vertex_lists(tables.get("tristrips", {}))
    stripped = strip_triangles(np.insert(strips, np.cumsum(strip_sizes), -1))
    mesh = Mesh(points, np.concatenate([corners[triangles], stripped]))
    if not paint:
        return AttributedMesh(mesh)
    colours, uvs = (None if own is None else own[mesh.faces] for own in (_colours(vertex), _columns(vertex, *_UVS)))
    if colours is None and not len(stripped) and (by_face := _colours(face)) is not None:
        colours = np.repeat(by_face, sizes, axis=0)[triangles]
    if uvs is None and not len(stripped) and "texcoord" in face and len(face["texcoord"].values) == 2 * len(corners):
        uvs = face["texcoord"].values.astype(float).reshape(-1, 2)[triangles]
    return AttributedMesh(mesh, colours, uvs)


def _vertex_lists(table: Table) -> tuple[Ints, Ints]:
    """The (c,) vertices of all the rows, and the (rows,) number in each."""
    lists = (column for name, column in table.items() if column.sizes is not None and name != "texcoord")
    column: Column | None = table.get("vertex_indices") or table.get("vertex_index") or next(lists, None)
    if column is None or column.sizes is None:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    if column.values.dtype.kind == "f" and not (column.values.round().clip(-(2**53), 2**53) == column.values).all():
        raise MeshError("A face of the mesh is not a list of vertex numbers. Export the mesh again.")
    return column.values.astype(np.int64), column.sizes


def _names(table: Table, *choices: str) -> list[str]:
    """The first choice of names that the table has single values for."""
    single = {name for name, column in table.items() if column.sizes is None}
    return next((choice.split() for choice in choices if set(choice.split()) <= single), [])


def _columns(table: Table, *choices: str) -> Floats | None:
    """Shape (rows, k)."""
    names = _names(table, *choices)
    with np.errstate(invalid="ignore"):  # Damage may be a signalling NaN.
        return np.column_stack([table[name].values.astype(float) for name in names]) if names else None


def _colours(table: Table) -> Floats | None:
    """Shape (rows, 3), in linear RGB."""
    values = _columns(table, *_COLOURS)
    if values is None:
        return None
    return to_linear(unit_colours(values / _FULL_INTENSITY.get(table[_names(table, *_COLOURS)[0]].code, 255)))


def ply_chunks(coats: Coats, placements: Floats, progress: Progress) -> Iterator[bytes]:
    """The copies at (copies, 4, 4) placements as one mesh, with all colours at its vertices."""
    mesh = coats.paint.mesh
    channels = () if coats.shades is None else ("red", "green", "blue", "alpha")
    if coats.shades is not None:
        shown = coats.vertex_colours if is_painted(coats.paint) else coats.shades[:, None]
        levels = np.round(to_srgb(shown) * 255).astype(np.uint8)
    yield (
        "ply\nformat binary_little_endian 1.0\ncomment CrystFD\n"
        f"element vertex {len(placements) * len(mesh.vertices)}\n"
        + "".join(f"property float {axis}\n" for axis in "xyz")
        + "".join(f"property uchar {channel}\n" for channel in channels)
        + f"element face {len(placements) * len(mesh.faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    ).encode()
    for batch in batches(len(placements), len(mesh.vertices), lambda task, done: progress(task, done / 2)):
        points = transformed(placements[batch], mesh.vertices)
        vertices = np.zeros(points.shape[:2], [("point", "<f4", (3,)), ("colour", "u1", (len(channels),))])
        vertices["point"] = points
        if channels:
            vertices["colour"][..., :3] = levels[coats.indices[batch]]
            vertices["colour"][..., 3] = 255
        yield vertices.tobytes()
    for batch in batches(len(placements), len(mesh.faces), lambda task, done: progress(task, (1 + done) / 2)):
        mirrored = np.linalg.slogdet(placements[batch, :3, :3])[0] < 0
        own = np.where(mirrored[:, None, None], mesh.faces[:, ::-1], mesh.faces)
        faces = np.zeros(own.shape[:2], [("size", "u1"), ("corners", "<i4", (3,))])
        faces["size"] = 3
        faces["corners"] = pair_keys(np.arange(batch.start, batch.stop)[:, None, None], own, len(mesh.vertices))
        yield faces.tobytes()
