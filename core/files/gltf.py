"""Write glTF 2.0, with the mesh stored once."""

import base64
import json
import struct
from typing import Any

import numpy as np

from ..arrays import Floats, unique_rows
from ..meshes.mesh import Mesh

_FLOAT, _UNSIGNED = 5126, 5125


def gltf_bytes(mesh: Mesh, placements: Floats, colours: Floats | None, binary: bool) -> bytes:
    """A material for each linear colour, and a node for each copy."""
    colours = np.full((len(placements), 3), 0.8) if colours is None else colours
    first, which = unique_rows(colours)
    points, indices = mesh.vertices.astype("<f4"), mesh.faces.astype("<u4")
    data = points.tobytes() + indices.tobytes()
    extremes = {"min": points.min(0).tolist(), "max": points.max(0).tolist()}
    columns = placements.transpose(0, 2, 1).reshape(-1, 16).tolist()
    tree: dict[str, Any] = {
        "asset": {"version": "2.0", "generator": "CrystFD"},
        "scene": 0,
        "scenes": [{"nodes": list(range(len(placements)))}],
        "nodes": [{"name": f"copy_{k}", "mesh": int(which[k]), "matrix": matrix} for k, matrix in enumerate(columns)],
        "meshes": [
            {"name": f"block_{k}", "primitives": [{"attributes": {"POSITION": 0}, "indices": 1, "material": k}]}
            for k in range(len(first))
        ],
        "materials": [
            {"pbrMetallicRoughness": {"baseColorFactor": [*shade, 1], "metallicFactor": 0}}
            for shade in colours[first].tolist()
        ],
        "accessors": [
            {"bufferView": 0, "componentType": _FLOAT, "count": len(points), "type": "VEC3", **extremes},
            {"bufferView": 1, "componentType": _UNSIGNED, "count": indices.size, "type": "SCALAR"},
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": points.nbytes},
            {"buffer": 0, "byteOffset": points.nbytes, "byteLength": indices.nbytes},
        ],
        "buffers": [{"byteLength": len(data)}],
    }
    if not binary:
        tree["buffers"][0]["uri"] = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    text = json.dumps(tree, separators=(",", ":")).encode()
    if not binary:
        return text
    text += b" " * (-len(text) % 4)
    body = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(data), b"BIN\0") + data
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body
