"""The XML parts of a 3MF package, parsed as streams within a limit on what they unpack to."""

import io
import posixpath
import zipfile
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

import numpy as np

from ..arrays import Floats
from ..errors import MeshError
from ..numbers import quoted

_MILLIMETRES = {"micron": 1e-3, "millimeter": 1.0, "centimeter": 10.0, "inch": 25.4, "foot": 304.8, "meter": 1e3}

_UNDERSTOOD = ("/core/", "/production/", "/material/", "/slice/", "/trianglesets/")
"""In the namespaces of the extensions that leave a mesh's shape as it is."""

_UNREAD_SHAPES = {
    "beamlattice": "beam lattices",
    "booleanshape": "boolean shapes",
    "displacementmesh": "displaced meshes",
    "levelset": "level sets",
}

_MAX_UNPACKED_BYTES = 1 << 30
"""About ten million triangles."""

_MAX_RATIO, _ANY_RATIO_BYTES = 100, 8 << 20
"""Meshes pack to a fifth or so, and very regular ones to a fortieth. A large part that packs far better is a bomb."""

_MAX_ELEMENTS = 1_000_000
"""Objects, components, items and the like. Unlike vertices and triangles, each becomes objects in Python."""

_MAX_DEPTH = 100
"""Of nested elements. The specification needs under ten."""

_CHUNK_BYTES = 1 << 22

Attributes = dict[str, str]


class Package:
    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {part_name(info.filename): info for info in self._archive.infolist()}
        self._limit = min(_MAX_UNPACKED_BYTES, max(_ANY_RATIO_BYTES, _MAX_RATIO * len(data)))
        self._unpacked = 0

    def __contains__(self, name: str) -> bool:
        return part_name(name) in self._parts

    def read(self, name: str) -> bytes:
        info = self._admitted(name)
        with self._archive.open(info) as stream:
            return stream.read(info.file_size)

    def parse(self, name: str, start: Callable[[str, Attributes], None]) -> dict[str, str]:
        """Call `start` with each element's name, less its prefix. Returns the namespaces by their prefixes."""
        namespaces: dict[str, str] = {}
        depth = 0

        def opened(tag: str, attributes: Attributes) -> None:
            nonlocal depth
            if (depth := depth + 1) > _MAX_DEPTH:
                raise ValueError("The elements are nested too deeply.")
            start(tag.rpartition(" ")[2], attributes)

        def closed(tag: str) -> None:
            nonlocal depth
            depth -= 1

        def refuse_entities(*declaration: object) -> None:
            raise ValueError("3MF forbids a DTD.")

        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = opened, closed
        parser.StartNamespaceDeclHandler = lambda prefix, uri: namespaces.update({prefix: uri})
        parser.EntityDeclHandler = refuse_entities
        with self._archive.open(self._admitted(name)) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                parser.Parse(chunk)
        parser.Parse(b"", True)
        return namespaces

    def _admitted(self, name: str) -> zipfile.ZipInfo:
        """zipfile unpacks no more than a part's declared size, so that size can be trusted."""
        if name not in self:
            raise MeshError(f"Its part {quoted(name)} is missing. Export the mesh again.")
        info = self._parts[part_name(name)]
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or info.flag_bits & 1:
            raise MeshError("It is encrypted, or packed in a way that 3MF does not allow. Export the mesh again.")
        self._unpacked += info.file_size
        if self._unpacked > self._limit:
            raise MeshError(
                f"It unpacks to {self._unpacked >> 20:,} MB, and the limit for a file of its size is "
                f"{self._limit >> 20:,} MB. Export it again, or decimate it."
            )
        return info


def part_name(name: str) -> str:
    """The one spelling of a part's name, which ignores letter case."""
    return posixpath.normpath("/" + unquote(name).replace("\\", "/").lstrip("/")).lower()


class Reference(NamedTuple):
    """A component or a build item."""

    part: str
    object_id: int
    matrix: Floats
    """Shape (4, 4), in millimetres."""


@dataclass
class ModelObject:
    attributes: Attributes
    coordinates: array = field(default_factory=lambda: array("d"))
    corners: array = field(default_factory=lambda: array("q"))
    properties: array = field(default_factory=lambda: array("q"))
    """Five numbers for each triangle with properties of its own: itself, their group and each corner's entry."""
    components: list[Reference] = field(default_factory=list)


class Resource(NamedTuple):
    """A group of properties, or an image."""

    kind: str
    attributes: Attributes
    entries: list[Attributes]


class Model:
    """One model part. The production extension lets a package have several. Properties are kept only for `paint`."""

    def __init__(self, package: Package, part: str, paint: bool) -> None:
        self.millimetres = 1.0
        self.objects: dict[int, ModelObject] = {}
        self.resources: dict[int, Resource] = {}
        self.build: list[Reference] = []
        self.unread: set[str] = set()
        """The kinds of thing in it that are left out."""
        self._part, self._paint = part, paint
        self._object = ModelObject({})
        self._entries: list[Attributes] = []
        self._required: list[str] = []
        self._elements = 0
        namespaces = package.parse(part, self._start)
        for uri in (namespaces.get(prefix, prefix) for prefix in self._required):
            if not any(word in uri for word in _UNDERSTOOD):
                name = next((word for word in reversed(uri.split("/")) if word.isalpha()), uri)
                raise MeshError(f"It needs the 3MF extension {quoted(name)}, which is not read. Export a plain mesh.")

    def _start(self, tag: str, attributes: Attributes) -> None:
        own = self._object
        if tag == "vertex":
            own.coordinates.extend((float(attributes["x"]), float(attributes["y"]), float(attributes["z"])))
        elif tag == "triangle":
            if self._paint and len(attributes) > 3:
                self._keep_properties(attributes)
            own.corners.extend((int(attributes["v1"]), int(attributes["v2"]), int(attributes["v3"])))
        elif tag in ("base", "color", "tex2coord", "multi"):
            if self._paint:
                self._entries.append(attributes)
        elif tag in _UNREAD_SHAPES:
            self.unread.add(_UNREAD_SHAPES[tag])
        elif tag == "model":
            self.millimetres = _MILLIMETRES[attributes.get("unit", "millimeter").strip().lower().replace("tre", "ter")]
            self._required = attributes.get("requiredextensions", "").split()
        elif tag in ("component", "item") or "id" in attributes:
            self._add(tag, attributes)

    def _keep_properties(self, attributes: Attributes) -> None:
        if "p1" in attributes or "pid" in attributes:
            own = self._object
            first = attributes.get("p1", own.attributes.get("pindex", 0))
            group = attributes.get("pid", own.attributes.get("pid", -1))
            numbers = (len(own.corners) // 3, group, first, attributes.get("p2", first), attributes.get("p3", first))
            own.properties.extend(map(int, numbers))
        elif any(name.endswith(("paint_color", "mmu_segmentation")) for name in attributes):
            self.unread.add("a slicer's painted filaments")

    def _add(self, tag: str, attributes: Attributes) -> None:
        self._elements += 1
        if self._elements > _MAX_ELEMENTS:
            raise MeshError(f"It has more objects than the limit of {_MAX_ELEMENTS:,}. Export a part of it.")
        if tag == "object":
            self._object = self.objects[int(attributes["id"])] = ModelObject(attributes)
        elif tag in ("component", "item"):
            matrix = np.eye(4)
            if numbers := attributes.get("transform", "").split():
                matrix[:3] = np.array(numbers, float).reshape(4, 3).T * (1, 1, 1, self.millimetres)
            path = next((value for name, value in attributes.items() if name.endswith(" path")), self._part)
            reference = Reference(part_name(path), int(attributes["objectid"]), matrix)
            (self.build if tag == "item" else self._object.components).append(reference)
        elif attributes["id"].strip().isdecimal():
            self._entries = []
            self.resources[int(attributes["id"])] = Resource(tag, attributes, self._entries)
