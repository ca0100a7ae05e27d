"""Write glTF 2.0, with the mesh stored once."""

import base64
import json
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, unique_rows
from ..meshes.attributes import AttributedMesh
from ..progress import Progress
from .instances import batches

_FLOAT, _UNSIGNED = 5126, 5125
"""glTF's codes for float32 and uint32."""

_GLB_HEADERS = 28
"""The bytes of a binary file's header, and of those of its two chunks."""

_GREY = 0.8
"""Of a block with no colour. One with vertex colours gets white, since glTF multiplies the two."""


def gltf_chunks(
    attributed: AttributedMesh, placements: Floats, colours: Floats | None, binary: bool, progress: Progress
) -> Iterator[bytes]:
    """A node for each of (copies, 4, 4) placements, and a material for each distinct row of (copies, 3) linear
    colours."""
    if colours is None:
        colours = np.full((len(placements), 3), _GREY if attributed.colours is None else 1.0)
    first, materials = unique_rows(colours)
    attributes, indices = _attributes(attributed)
    arrays = [*attributes.values(), indices]
    data = b"".join(a.tobytes() for a in arrays)
    starts = np.cumsum([0, *(a.nbytes for a in arrays)], dtype=np.int64).tolist()
    primitive = {"attributes": {name: k for k, name in enumerate(attributes)}, "indices": len(attributes)}
    tree: dict[str, Any] = {
        "asset": {"version": "2.0", "generator": "CrystFD"},
        "scene": 0,
        "meshes": [{"name": f"block_{k}", "primitives": [primitive | {"material": k}]} for k in range(len(first))],
        "materials": [
            {"pbrMetallicRoughness": {"baseColorFactor": [*colour, 1], "metallicFactor": 0}}
            for colour in colours[first].tolist()
        ],
        "accessors": [{"bufferView": k, **_layout(array)} for k, array in enumerate(arrays)],
        "bufferViews": [{"buffer": 0, "byteOffset": starts[k], "byteLength": a.nbytes} for k, a in enumerate(arrays)],
        "buffers": [{"byteLength": len(data)}],
    }
    if not binary:
        tree["buffers"][0]["uri"] = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    opening = json.dumps(tree, separators=(",", ":")).encode()[:-1]
    if not binary:
        yield opening
        yield from _scene_chunks(placements, materials, progress)
        return
    # The text's length comes before it. It is made twice, since millions of nodes would not fit in memory.
    measured = _scene_chunks(placements, materials, lambda task, done: progress(task, done / 2))
    length = len(opening) + sum(map(len, measured))
    padding = b" " * (-length % 4)
    length += len(padding)
    yield struct.pack("<4sIII4s", b"glTF", 2, _GLB_HEADERS + length + len(data), length, b"JSON") + opening
    yield from _scene_chunks(placements, materials, lambda task, done: progress(task, (1 + done) / 2))
    yield padding + struct.pack("<I4s", len(data), b"BIN\0") + data


def _scene_chunks(placements: Floats, meshes: Ints, progress: Progress) -> Iterator[bytes]:
    """The end of the JSON: a node for each of (copies, 4, 4) placements of the (copies,) meshes, and their scene."""
    node = ',{"name":"copy_%d","mesh":%d,"matrix":[' + ",".join(["%s"] * 16) + "]}"
    runs: list[range] = []
    yield b',"nodes":['
    for batch in batches(len(placements), 16, progress):
        # Copies share most of their numbers, and printing one is the slow part.
        numbers, places = np.unique(placements[batch].transpose(0, 2, 1).ravel(), return_inverse=True)
        texts = np.array(list(map(repr, numbers.tolist())), object)[places].reshape(-1, 16)
        values = np.column_stack([np.arange(batch.start, batch.stop), meshes[batch], texts])
        yield (node * len(values) % tuple(values.ravel().tolist())).encode()[0 if runs else 1 :]
        runs.append(range(batch.start, batch.stop))
    yield b'],"scenes":[{"nodes":['
    for run in runs:
        yield (("," if run.start else "") + ",".join(map(str, run))).encode()
    yield b"]}]}"


def _attributes(attributed: AttributedMesh) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The (vertices, k) arrays by name, and (3 * triangles,) indices. A vertex has one UV, so it is split at seams."""
    mesh = attributed.mesh
    maps = {}
    sources = np.arange(len(mesh.vertices))
    indices = mesh.faces.ravel()
    if attributed.uvs is not None:
        uvs = attributed.uvs.reshape(-1, 2)
        first, labels = unique_rows(np.column_stack([indices, uvs]))
        sources = indices[first]
        indices = labels
        maps["TEXCOORD_0"] = uvs[first] * (1, -1) + (0, 1)  # glTF's v runs down.
    if (colours := attributed.vertex_colours) is not None:
        maps["COLOR_0"] = colours[sources].clip(0, 1)
    attributes = {"POSITION": mesh.vertices[sources], **maps}
    return {name: array.astype("<f4") for name, array in attributes.items()}, indices.astype("<u4")


def _layout(array: np.ndarray) -> dict[str, Any]:
    """The accessor's fields for (n,) indices or an (n, k) attribute."""
    if array.ndim == 1:
        return {"componentType": _UNSIGNED, "count": len(array), "type": "SCALAR"}
    extremes = {"min": array.min(0).tolist(), "max": array.max(0).tolist()}
    return {"componentType": _FLOAT, "count": len(array), "type": f"VEC{array.shape[1]}", **extremes}
