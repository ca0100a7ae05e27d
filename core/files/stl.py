"""Read STL, text or binary, and write it in binary."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Floats, dots, lengths, transformed
from ..errors import MeshError
from ..meshes.mesh import Mesh, area_vectors
from ..meshes.triangles import Triangles
from ..numbers import quoted
from ..progress import Progress
from ..text import decode
from .instances import batches
from .reading import PADDING, note, polygon_triangles

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])

_HEADER_BYTES = 84
"""Free text, then the count of triangles."""

_SNIFFED_BYTES = 4096
"""Enough of a file's start to tell text from a binary file whose header also begins with "solid"."""

_NORMAL_SLACK = 0.05
"""A stored normal is taken for one if its length, or its cosine with the triangle's own, is so near to 1."""

_NAME_LINE = re.compile(r"(?m)((?:^|endfacet)[ \t]*(?:end ?)?solid)(?:(?!facet\s+normal\s+\S+\s+\S+\s+\S+\s+outer).)*+")
"""A solid's name may have any words in it. In a file of one line, it ends where the first facet begins."""

_FACET = re.compile(r"loop((?:\s+vertex\s+\S+\s+\S+\s+\S+)+)\s+end ?loop")

_DAMAGED = "It is truncated or is no STL file. Export the mesh again."


def parse_stl(data: bytes, name: str) -> Mesh:
    """The triangles that the file holds, whatever count it declares."""
    declared = int.from_bytes(data[_HEADER_BYTES - 4 : _HEADER_BYTES], "little")
    if len(data) != _HEADER_BYTES + declared * _RECORD.itemsize and _is_text(data):
        return _parse_text(decode(data).lower(), name)
    room, spare = divmod(len(data) - _HEADER_BYTES, _RECORD.itemsize)
    if room < 0 or (declared > room and data[len(data) - spare :].strip(PADDING)):
        raise MeshError(_DAMAGED)
    records = np.frombuffer(data, _RECORD, room, _HEADER_BYTES)
    count = declared if declared == room else _true_count(records, declared)
    if count != declared:
        note(
            f"{name} declares {declared:,} triangles but holds {count:,}, and those are read. If a part is missing, "
            "export it again."
        )
    if len(rest := data[_HEADER_BYTES + count * _RECORD.itemsize :].strip(PADDING)) >= _RECORD.itemsize:
        note(f"{name} ends in {len(rest):,} bytes that are no triangles, which are left out.")
    with np.errstate(invalid="ignore"):  # Damage may be a signalling NaN.
        return Mesh(records["corners"][:count].reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))


def _is_text(data: bytes) -> bool:
    return not re.search(r"[\x00-\x08]", decode(data[:_SNIFFED_BYTES])[:-1]) and b"\0" * 4 not in data[80:134]


def _true_count(records: np.ndarray, declared: int) -> int:
    """Some programs leave the count at 0, or wrong; others add padding or a signature after the triangles."""
    start = declared if declared < len(records) else 0
    likely = np.flatnonzero(_are_triangles(records[start:]))
    if len(likely) and 2 * len(likely) > likely[-1] + 1:
        return start + int(likely[-1]) + 1
    if not start:
        raise MeshError(_DAMAGED)
    return declared


def _are_triangles(records: np.ndarray) -> Bools:
    """Shape (records,): whether each has finite corners that differ, and a normal that is unset, unit or its own."""
    with np.errstate(all="ignore"):
        corners, normals = records["corners"].astype(float), records["normal"].astype(float)
        own = area_vectors(corners)
        cosines = abs(dots(own, normals)) / (lengths(own) * lengths(normals))
        is_unset = ~normals.any(axis=1) | np.isnan(normals).all(axis=1)
        has_normal = is_unset | (abs(lengths(normals) - 1) < _NORMAL_SLACK) | (cosines > 1 - _NORMAL_SLACK)
        return has_normal & np.isfinite(corners).all(axis=(1, 2)) & np.ptp(corners, axis=1).any(axis=1)


def _parse_text(text: str, name: str) -> Mesh:
    text = _NAME_LINE.sub(r"\1", text)
    is_closed = re.search(r"end ?solid", text[text.rfind("vertex") + 1 :])
    coordinates, sizes = array("d"), array("q")
    for facet in _FACET.finditer(text):
        words = facet[1].replace("vertex", " ").replace(",", ".").replace("d", "e").split()  # Or as Fortran prints.
        try:
            coordinates.extend(map(float, words))
        except ValueError:
            shown = quoted(" ".join(facet[1].split()))
            raise MeshError(f"Facet {len(sizes) + 1:,}, {shown}, is damaged. Export the mesh again.") from None
        sizes.append(len(words) // 3)
    if len(coordinates) != 3 * text.count("vertex") or not (is_closed or text.rstrip().endswith("endfacet")):
        raise MeshError(_DAMAGED)
    if not is_closed:
        note(f'{name} does not end in "endsolid", so it may be cut short. If a part is missing, export it again.')
    points = np.array(coordinates).reshape(-1, 3)
    return Mesh(points, polygon_triangles(points, np.arange(len(points)), np.array(sizes, np.int64)))


def stl_chunks(mesh: Mesh, placements: Floats, progress: Progress) -> Iterator[bytes]:
    """The header, then the triangles at each of (copies, 4, 4) placements."""
    yield b"CrystFD".ljust(80) + (len(placements) * len(mesh.faces)).to_bytes(4, "little")
    for batch in batches(len(placements), len(mesh.faces), progress):
        corners = transformed(placements[batch], mesh.vertices)[:, mesh.faces]
        mirrored = np.linalg.slogdet(placements[batch, :3, :3])[0] < 0
        corners[mirrored] = corners[mirrored, :, ::-1]
        corners = corners.reshape(-1, 3, 3)
        records = np.zeros(len(corners), _RECORD)
        records["corners"] = corners
        records["normal"] = Triangles(corners).normals
        yield records.tobytes()
