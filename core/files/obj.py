"""Wavefront OBJ.

trimesh's reader counts negative indices from the end of the file and fans out concave polygons. Both give a wrong
solid with no warning, so the geometry is read here.
"""

import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, transformed, unique_rows
from ..errors import MeshError
from ..meshes.attributes import AttributedMesh
from ..meshes.colour_spaces import to_linear, to_srgb
from ..meshes.mesh import Mesh
from ..meshes.textures import Texture
from ..numbers import quoted
from ..progress import Progress
from ..text import decode
from .coats import Coats
from .companions import note_missing, read_companion, texture_pixels
from .reading import note, polygon_triangles, unit_colours

_GREY = (0.8, 0.8, 0.8)
"""Of a material that names no colour."""

_NAMING = ("usemtl", "mtllib", "newmtl", "map_kd")
"""In these statements a # may be part of a name, as in 3ds Max's "Material #25"."""

_IMAGE_OPTION = re.compile(r"(?i)-(?:(?:imfchan|type) \S+ |(\w+) ((?:(?:[-+]?[0-9.]+|on|off) )+))")


class _Material(NamedTuple):
    colour: tuple[float, ...] = _GREY
    image: str = ""
    scale: tuple[float, ...] = (1, 1)
    offset: tuple[float, ...] = (0, 0)


def parse_obj(text: str) -> Mesh:
    return _surface(text)[0]


def _statements(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each one's line number, its keyword in lower case, and its other words."""
    words: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        if "#" in line and not line.lstrip().lower().startswith(_NAMING):
            line = line.partition("#")[0]
        goes_on = "\\" in line and line.rstrip().endswith("\\")
        words += (line.rstrip()[:-1] if goes_on else line).split()
        if words and not goes_on:
            yield number, words[0].lower(), words[1:]
            words = []


def _floats(words: list[str]) -> list[float]:
    try:
        return list(map(float, words))
    except ValueError:  # Some programs write the decimal comma of their user's language.
        return [float(word.replace(",", ".")) for word in words]


def _surface(text: str) -> tuple[Mesh, Ints]:
    """The mesh, and which of the file's corners, counted through all faces, each of its (triangles, 3) corners is."""
    coordinates, corners, sizes = array("d"), array("q"), array("q")
    is_free_form = False
    for number, key, words in _statements(text):
        try:
            if key == "v":
                x, y, z = _floats(words[:3])
                coordinates.extend((x, y, z))
            elif key == "f":
                indices = [int(word.partition("/")[0]) for word in words]
                corners.extend([k - 1 if k >= 0 else len(coordinates) // 3 + k for k in indices])
                sizes.append(len(words))
            elif key == "surf":
                is_free_form = True
        except (ValueError, OverflowError):
            shown = quoted(" ".join([key, *words]))
            raise MeshError(f"Line {number}, {shown}, is damaged. Export the mesh again.") from None
    if is_free_form and not sizes:
        raise MeshError("It has only NURBS surfaces, which are not read. Export it as polygons.")
    if is_free_form:
        note("The OBJ file's NURBS surfaces are left out. Export it as polygons to keep them.")
    points, vertices = np.array(coordinates).reshape(-1, 3), np.array(corners, np.int64)
    triangles = polygon_triangles(points, vertices, np.array(sizes, np.int64))
    return Mesh(points, vertices[triangles]), triangles


def parse_painted_obj(text: str, file: Path) -> AttributedMesh:
    """The vertices' own colours go before those of the materials."""
    mesh, triangles = _surface(text)
    try:
        return _painted(mesh, triangles, text, file)
    except (ValueError, IndexError, OverflowError):
        raise MeshError("Its colours or UVs are damaged. Export the mesh again.") from None


def _painted(mesh: Mesh, triangles: Ints, text: str, file: Path) -> AttributedMesh:
    """`triangles` is as `_surface` returns it."""
    vertex_colours = array("d")
    uv_table = array("d", (0, 0))  # OBJ counts from 1, so the first serves corners that have no UV.
    corner_uvs, corner_slots = array("q"), array("q")
    slots = {"": 0}
    materials: dict[str, _Material] = {}
    slot = 0
    for _, key, words in _statements(text):
        if key == "v":
            vertex_colours.extend(_floats(words[3:6]) if len(words) >= 6 else [np.nan] * 3)
        elif key == "vt":
            u, v = _floats([*words, "0"][:2])
            uv_table.extend((u, v))
        elif key == "usemtl":
            slot = slots.setdefault(" ".join(words).lower(), len(slots))
        elif key == "mtllib":
            materials |= _libraries(file, words)
        elif key == "f":
            indices = [int(f"{word}/".split("/")[1] or 0) for word in words]
            corner_uvs.extend([k if k >= 0 else len(uv_table) // 2 + k for k in indices])
            corner_slots.extend([slot] * len(words))
    uv_rows = np.array(corner_uvs)[triangles]
    uvs = np.array(uv_table).reshape(-1, 2)[uv_rows] if uv_rows.any() else None
    face_slots = np.array(corner_slots)[triangles[:, 0]]
    own = to_linear(unit_colours(np.array(vertex_colours).reshape(-1, 3)))[mesh.faces]
    is_plain = np.isnan(own).any(axis=(1, 2))
    names = list(slots)
    used = {slot: materials.get(names[slot]) or materials.get(_uncommented(names[slot])) for slot in slots.values()}
    if is_plain.all() and not any(used.values()):
        return AttributedMesh(mesh, None, uvs)
    shades = np.array([(material or _Material()).colour for material in used.values()])
    textures = []
    for slot, material in used.items():
        if material and material.image and uvs is not None and (shown := is_plain & (face_slots == slot)).any():
            textures += _textures(file, material, np.where(shown[:, None, None], uvs, np.nan))
    colours = np.where(is_plain[:, None, None], shades[face_slots, None], own)
    return AttributedMesh(mesh, colours, uvs, None, tuple(textures))


def _uncommented(name: str) -> str:
    return name.partition(" #")[0]


def _companion(file: Path, name: str) -> bytes | None:
    """Artists' textures often lie in a folder beside the model's."""
    for spelling in dict.fromkeys((name, _uncommented(name).strip('"'))):
        if (data := read_companion(file, spelling, may_leave_folder=True)) is not None:
            return data
    note_missing(file, name)
    return None


def _textures(file: Path, material: _Material, uvs: Floats) -> list[Texture]:
    """Its image at (triangles, 3, 2) UVs, or none if that cannot be read."""
    image = _companion(file, material.image)
    pixels = None if image is None else texture_pixels(file, image)
    return [] if pixels is None else [Texture(pixels, uvs * material.scale + material.offset)]


def _libraries(file: Path, words: list[str]) -> dict[str, _Material]:
    """The materials of an mtllib statement, by name in lower case."""
    materials: dict[str, _Material] = {}
    name = ""
    for library in words if all(word.lower().endswith(".mtl") for word in words) else [" ".join(words)]:
        for _, key, values in _statements(decode(_companion(file, library) or b"")):
            if key == "newmtl":
                name = " ".join(values).lower()
                materials[name] = _Material()
            elif key == "kd" and name in materials and values[0] not in ("spectral", "xyz"):
                materials[name] = materials[name]._replace(colour=tuple(_floats((values * 3)[:3])))  # One is a grey.
            elif key == "map_kd" and name in materials:
                materials[name] = _with_image(materials[name].colour, " ".join(values))
    return {_uncommented(name): material for name, material in materials.items()} | materials


def _with_image(colour: tuple[float, ...], statement: str) -> _Material:
    """The statement has options, and then a file's name."""
    options = {}
    while option := _IMAGE_OPTION.match(statement):
        options[option[1]] = (option[2] or "").split()
        statement = statement[option.end() :]
    scale, offset = (_floats([*options.get(name, ()), usual, usual][:2]) for name, usual in (("s", "1"), ("o", "0")))
    return _Material(colour, statement, tuple(scale), tuple(offset))


def obj_companions(file: Path, coats: Coats) -> dict[Path, list[bytes]]:
    """The material library and its pictures, if the paint has an image."""
    pictures = {file.with_name(f"{_plain_stem(file)}_paint{k + 1}.png"): [png] for k, png in enumerate(coats.pictures)}
    library = "".join(f"newmtl paint{k + 1}\nKd 1 1 1\nmap_Kd {path.name}\n" for k, path in enumerate(pictures))
    return {file.with_name(f"{_plain_stem(file)}.mtl"): [library.encode()], **pictures} if pictures else {}


def _plain_stem(file: Path) -> str:
    """Readers part a statement at spaces, and may take a name for an option or a comment."""
    return re.sub(r"[\s#]|^-", "_", file.stem)


def obj_chunks(
    mesh: Mesh, placements: Floats, progress: Progress, coats: Coats | None = None, file: Path | None = None
) -> Iterator[bytes]:
    """One object for each of (copies, 4, 4) placements, with coordinates in full. See `obj_companions` for `file`."""
    coats = coats or Coats(AttributedMesh(mesh), None, len(placements))
    # The text of a copy is a format string for its coat and one for its winding, so that a single % fills it in.
    points = ["v %r %r %r\n" * len(mesh.vertices)] * (1 + int(coats.indices.max()))
    corners = np.full(mesh.faces.shape, " %d", object)
    if coats.has_vertex_colours:
        line = "v %r %r %r {:.4f} {:.4f} {:.4f}\n"
        points = ["".join(line.format(*rgb) for rgb in coat) for coat in to_srgb(coats.vertex_colours).tolist()]
    if coats.has_image and file:
        points = [f"{text}usemtl paint{k + 1}\n" for k, text in enumerate(points)]
        yield f"mtllib {_plain_stem(file)}.mtl\n".encode()
    if coats.paint.uvs is not None:
        uvs = coats.paint.uvs.reshape(-1, 2)
        first, labels = unique_rows(uvs)
        corners += np.char.mod("/%d", labels.reshape(-1, 3) + 1).astype(object)
        yield ("vt %.6g %.6g\n" * len(first) % tuple(uvs[first].ravel().tolist())).encode()
    templates = {winding: "".join(f"f{''.join(row)}\n" for row in corners[:, ::winding]) for winding in (1, -1)}
    for index, matrix in enumerate(placements):
        progress("Writing", index / len(placements))
        winding = 1 if np.linalg.det(matrix) > 0 else -1
        faces = mesh.faces[:, ::winding] + 1 + index * len(mesh.vertices)
        values = (*transformed(matrix, mesh.vertices).ravel().tolist(), *faces.ravel().tolist())
        heading = f"o copy_{index}\n" if len(placements) > 1 else "o block\n"
        yield (heading + (points[coats.indices[index]] + templates[winding]) % values).encode()
