"""A glTF 2.0 file's JSON, buffers and accessors."""

import base64
import json
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

import numpy as np

from ..errors import MeshError
from ..numbers import quoted
from ..text import decode
from .companions import read_companion
from .instances import require_readable

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}

DRACO = "KHR_draco_mesh_compression"
_MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")

_UNDERSTOOD = ("KHR_mesh_quantization", "EXT_mesh_gpu_instancing", "KHR_node_visibility", DRACO, *_MESHOPT)
_ONLY_LOOKS = ("material", "texture", "light", "technique", "animation", "audio", "xmp")
"""An extension with one of these in its name leaves the surfaces as they are."""

_MAX_JSON_VALUES = 25_000_000
"""About a million nodes with a matrix each, which take 1.5 GB as Python's objects."""


def compression_error(name: str) -> MeshError:
    return MeshError(f"Its meshes are compressed with {name}. Export it again without compression.")


class GltfData:
    """What is damaged raises whichever built-in error it runs into."""

    def __init__(self, data: bytes, file: Path) -> None:
        self.file = file
        chunks = _chunks(data) if data.startswith(b"glTF") else {b"JSON": memoryview(data)}
        text = bytes(chunks[b"JSON"])
        if text.count(b",") > _MAX_JSON_VALUES:
            raise MeshError("It has too many objects: the limit is about a million. Export a part of it.")
        self.tree: dict[str, Any] = json.loads(decode(text))
        _require_version(int(float(self.tree.get("asset", {}).get("version", 2))))
        for name in self.tree.get("extensionsRequired", ()):
            if name not in _UNDERSTOOD and not any(word in name for word in _ONLY_LOOKS):
                raise MeshError(f"It needs the extension {quoted(name)}, which is not read. Export it without that.")
        self._binary = chunks.get(b"BIN\0")
        self._buffers: dict[int, memoryview] = {}
        self._accessors: dict[int, np.ndarray] = {}

    def entry(self, kind: str, index: int) -> dict[str, Any]:
        if index < 0:
            raise IndexError(index)
        return self.tree[kind][int(index)]

    def resource(self, uri: str) -> bytes | None:
        """Embedded data, or a file in or under this one's folder."""
        if uri[:5].lower() == "data:":
            kind, _, payload = uri.partition(",")
            data = unquote_to_bytes(payload)
            return base64.b64decode(data + b"==") if kind.lower().endswith("base64") else data
        return read_companion(self.file, unquote(uri)) or read_companion(self.file, uri)  # Some do not encode it.

    def view(self, index: int) -> memoryview:
        view = self.entry("bufferViews", index)
        if any(name in view.get("extensions", ()) for name in _MESHOPT):
            has_fallback = "uri" in self.entry("buffers", view["buffer"])
            if not has_fallback:
                raise compression_error("meshopt")
        start, length = int(view.get("byteOffset", 0)), int(view["byteLength"])
        data = self._buffer(view["buffer"])[start : start + length]
        if start < 0 or len(data) != length:
            raise ValueError("A view reaches past its buffer.")
        return data

    def accessor(self, index: int) -> np.ndarray:
        """Shape (count, width), with sparse values put in and normalised integers as floats."""
        if index not in self._accessors:
            accessor = self.entry("accessors", index)
            kind, width, count = accessor["componentType"], _WIDTHS[accessor["type"]], int(accessor["count"])
            if accessor.get("bufferView") is None:
                require_readable(count)
                values = np.broadcast_to(np.zeros(width, _COMPONENTS[kind]), (count, width))
            else:
                values = self._rows(accessor, kind, count, width)
            if sparse := accessor.get("sparse"):
                changed = int(sparse["count"])
                rows = self._rows(sparse["indices"], sparse["indices"]["componentType"], changed, 1)
                values = values.copy()
                values[rows[:, 0]] = self._rows(sparse["values"], kind, changed, width)
            self._accessors[index] = unit_floats(values) if accessor.get("normalized") else values
        return self._accessors[index]

    def _rows(self, place: dict[str, Any], kind: int, count: int, width: int) -> np.ndarray:
        component = np.dtype(_COMPONENTS[kind])
        row_bytes = width * component.itemsize
        stride = int(self.entry("bufferViews", place["bufferView"]).get("byteStride") or row_bytes)
        data, start = self.view(place["bufferView"]), int(place.get("byteOffset", 0))
        if stride < row_bytes or not 0 <= start <= len(data) - stride * (count - 1) - row_bytes:
            raise ValueError("An accessor reaches past its view.")
        return np.ndarray((count, width), component, data, start, (stride, component.itemsize))

    def _buffer(self, index: int) -> memoryview:
        if index not in self._buffers:
            uri = self.entry("buffers", index).get("uri")
            data = self.resource(uri) if uri else self._binary
            if data is None:
                if not uri:
                    raise ValueError("A buffer has no data.")
                raise MeshError(
                    f"It needs the file {quoted(unquote(uri))}, which is missing from its folder. Put that beside it: "
                    "nothing is fetched, or read from elsewhere."
                )
            self._buffers[index] = memoryview(data)
        return self._buffers[index]


def unit_floats(values: np.ndarray) -> np.ndarray:
    """Integers as shares of their type's greatest."""
    return values if values.dtype.kind == "f" else np.maximum(values / np.iinfo(values.dtype).max, -1)


def _chunks(data: bytes) -> dict[bytes, memoryview]:
    """A binary file's first chunk of each type."""
    _require_version(struct.unpack_from("<I", data, 4)[0])
    chunks: dict[bytes, memoryview] = {}
    offset = 12
    while offset + 8 <= len(data) and b"BIN\0" not in chunks:
        length, kind = struct.unpack_from("<I4s", data, offset)
        if not length:
            break
        chunks.setdefault(kind, memoryview(data)[offset + 8 : offset + 8 + length])
        offset += 8 + length
    return chunks


def _require_version(version: int) -> None:
    if version != 2:
        raise MeshError(f"It is glTF {version}, and only glTF 2 is read. Export it again as that.")
