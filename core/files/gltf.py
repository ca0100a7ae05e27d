"""Write glTF 2.0, with the mesh stored once."""

import base64
import json
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, unique_rows
from ..meshes.attributes import AttributedMesh
from ..meshes.shading import Shading
from ..progress import Progress
from .coats import Coats
from .instances import batches
from .png import png_bytes

_FLOAT, _UNSIGNED = 5126, 5125
"""glTF's codes for float32 and uint32."""

_GLB_HEADERS = 28
"""The bytes of a binary file's header, and of those of its two chunks."""

_GREY = 0.8
"""Of a block with no colour."""

_CREASE = np.radians(35)
"""Under a normal map, edges that bend more than this are sharp."""


def gltf_chunks(coats: Coats, placements: Floats, binary: bool, progress: Progress) -> Iterator[bytes]:
    """A node for each of (copies, 4, 4) placements, and a material for each coat."""
    materials = coats.indices
    attributes, indices, sources = _attributes(coats.paint)
    own_colours = coats.vertex_colours[:, sources].astype("<f4") if coats.has_vertex_colours else ()
    arrays = [*attributes.values(), indices, *own_colours]
    pictures = list(coats.pictures)
    if "NORMAL" in attributes and coats.paint.normal_map is not None:
        pictures.append(png_bytes(coats.paint.normal_map))
    views = [*(array.tobytes() for array in arrays), *pictures]
    starts = np.cumsum([0, *(len(view) + -len(view) % 4 for view in views)], dtype=np.int64).tolist()
    data = b"".join(view + bytes(-len(view) % 4) for view in views)
    shared = {name: k for k, name in enumerate(attributes)}
    primitives: list[dict[str, Any]] = []
    looks: list[dict[str, Any]] = []
    for k, shade in enumerate([[_GREY] * 3] if coats.shades is None else coats.shades.tolist()):
        own = {"COLOR_0": len(attributes) + 1 + k} if coats.has_vertex_colours else {}
        primitives.append({"attributes": shared | own, "indices": len(attributes), "material": k})
        # glTF multiplies the factor by the others.
        surface: dict[str, Any] = {
            "baseColorFactor": [1.0] * 4 if own or coats.has_image else [*shade, 1],
            "metallicFactor": 0,
        }
        surface |= {"baseColorTexture": {"index": k}} if coats.has_image else {}
        relief = {"normalTexture": {"index": len(pictures) - 1}} if "NORMAL" in attributes else {}
        looks.append({"pbrMetallicRoughness": surface, **relief})
    tree: dict[str, Any] = {
        "asset": {"version": "2.0", "generator": "CrystFD"},
        "scene": 0,
        "meshes": [{"name": f"block_{k}", "primitives": [primitive]} for k, primitive in enumerate(primitives)],
        "materials": looks,
        "accessors": [{"bufferView": k, **_layout(array)} for k, array in enumerate(arrays)],
        "bufferViews": [{"buffer": 0, "byteOffset": starts[k], "byteLength": len(v)} for k, v in enumerate(views)],
        "buffers": [{"byteLength": len(data)}],
    }
    if pictures:
        tree["images"] = [{"bufferView": len(arrays) + k, "mimeType": "image/png"} for k in range(len(pictures))]
        tree["textures"] = [{"source": k} for k in range(len(pictures))]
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


def _attributes(attributed: AttributedMesh) -> tuple[dict[str, np.ndarray], np.ndarray, Ints]:
    """The (vertices, k) arrays by name, (3 * triangles,) indices, and the mesh's (vertices,) that those stand for.

    A vertex has one UV and one normal, so it is split at seams and creases.
    """
    mesh = attributed.mesh
    maps = {}
    sources = np.arange(len(mesh.vertices))
    indices = mesh.faces.ravel()
    if attributed.uvs is not None:
        maps["TEXCOORD_0"] = attributed.uvs.reshape(-1, 2) * (1, -1) + (0, 1)  # glTF's v runs down.
        if attributed.normal_map is not None:
            normals = Shading.by_angle(mesh, _CREASE).normals.reshape(-1, 3)
            maps["NORMAL"] = np.where(normals.any(axis=1)[:, None], normals, (0, 0, 1))
        first, labels = unique_rows(np.column_stack([indices, *maps.values()]))
        sources = indices[first]
        indices = labels
        maps = {name: values[first] for name, values in maps.items()}
    attributes = {"POSITION": mesh.vertices[sources], **maps}
    return {name: array.astype("<f4") for name, array in attributes.items()}, indices.astype("<u4"), sources


def _layout(array: np.ndarray) -> dict[str, Any]:
    """The accessor's fields for (n,) indices or an (n, k) attribute."""
    if array.ndim == 1:
        return {"componentType": _UNSIGNED, "count": len(array), "type": "SCALAR"}
    extremes = {"min": array.min(0).tolist(), "max": array.max(0).tolist()}
    return {"componentType": _FLOAT, "count": len(array), "type": f"VEC{array.shape[1]}", **extremes}
