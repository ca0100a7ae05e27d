"""Read a glTF 2.0 scene as it stands before any animation: morphed by its default weights, skinned and instanced.

trimesh ignores all three, and sparse and normalised accessors too.
"""

import itertools
import struct
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, lengths
from ..errors import MeshError
from ..meshes.attributes import AttributedMesh
from ..meshes.mesh import Mesh
from .gltf_data import DRACO, GltfData, compression_error, unit_floats
from .gltf_paint import GltfPaint
from .instances import placed, require_readable
from .reading import note, strip_triangles

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
"""glTF's modes of primitive that have a surface."""

_DEFAULT_POSE = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}

_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, struct.error)
"""What JSON of the wrong shape runs into."""


class _Use(NamedTuple):
    """Nodes that agree in these show the same vertices."""

    mesh: int
    skin: int | None
    weights: tuple[float, ...]


def parse_gltf(data: bytes, file: Path, paint: bool) -> AttributedMesh:
    """Text or binary, in the file's own axes."""
    try:
        with np.errstate(all="ignore"):  # What is not finite is refused as a vertex.
            return _scene(GltfData(data, file), paint)
    except MeshError:
        raise
    except _DAMAGE as error:
        raise MeshError("It is damaged or is no glTF file. Export the mesh again.") from error


def _scene(data: GltfData, paint: bool) -> AttributedMesh:
    if not data.tree.get("nodes"):  # A library of meshes, with no scene.
        data.tree |= {"nodes": [{"mesh": k} for k in range(len(data.tree.get("meshes", ())))], "scenes": []}
    nodes = data.tree["nodes"]
    world = _world_matrices(nodes)
    uses: dict[_Use, list[int]] = defaultdict(list)
    for index in _shown_nodes(data):
        node = nodes[index]
        weights = node.get("weights") or data.entry("meshes", node["mesh"]).get("weights", ())
        uses[_Use(node["mesh"], node.get("skin"), tuple(weights))].append(index)
    _require_readable(data, uses)
    painter = GltfPaint(data)
    pieces = []
    for use, users in uses.items():
        matrices = np.concatenate([_instances(data, nodes[index], world[index]) for index in users])
        for primitive in _surfaces(data, use.mesh):
            corners = _corners(data, primitive)
            if not len(corners):
                continue
            rows, faces = np.unique(corners, return_inverse=True)  # Primitives may share one large accessor.
            faces = faces.reshape(-1, 3)
            points = _morphed(data, primitive, use.weights, rows)
            is_skinned = use.skin is not None and "JOINTS_0" in primitive["attributes"]
            if use.skin is not None and is_skinned:
                points, is_mirrored = _skinned(data, primitive, _joint_matrices(data, use.skin, world), rows, points)
                # Blender bakes a mirrored rig into the vertices, and leaves it to the node to turn the faces over.
                faces = faces[:, ::-1] if is_mirrored or np.linalg.det(matrices[0]) < 0 else faces
            mesh = Mesh(points, faces)
            piece = painter.on(mesh, primitive, rows[faces]) if paint else AttributedMesh(mesh)
            pieces.append((piece, np.eye(4)[None] if is_skinned else matrices))  # Only its joints move a skin.
    return placed(pieces)


def _shown_nodes(data: GltfData) -> list[int]:
    """Those with a mesh in the default scene. With no default, it is the first scene that has any."""

    def under(roots: list[int]) -> list[int]:
        found, waiting = set(), list(roots)
        while waiting:
            node = data.entry("nodes", index := int(waiting.pop()))
            if index not in found and node.get("extensions", {}).get("KHR_node_visibility", {}).get("visible", True):
                found.add(index)
                waiting += node.get("children", ())
        return sorted(index for index in found if nodes[index].get("mesh") is not None)

    nodes = data.tree["nodes"]
    if not data.tree.get("scenes"):
        return under(np.flatnonzero(_parents(nodes) < 0).tolist())
    scenes = [under(scene.get("nodes", [])) for scene in data.tree["scenes"]]
    default = data.tree.get("scene")
    shown = next(filter(None, scenes), []) if default is None else under(data.entry("scenes", default).get("nodes", []))
    if set().union(*scenes) - set(shown):
        if not shown:
            raise MeshError("Its default scene has no mesh. Export only the scene that you want.")
        note(f"{data.file.name} has {len(scenes)} scenes, and only the one that it opens with is read.")
    return shown


def _parents(nodes: list[dict[str, Any]]) -> Ints:
    """Shape (nodes,), with -1 for a root."""
    parents = np.full(len(nodes), -1, np.int64)
    for index, node in enumerate(nodes):
        for child in map(int, node.get("children", ())):
            if child < 0 or parents[child] not in (-1, index):
                raise MeshError("One of its nodes has two parents, which glTF forbids. Export the mesh again.")
            parents[child] = index
    return parents


def _world_matrices(nodes: list[dict[str, Any]]) -> Floats:
    """Shape (nodes, 4, 4), by pointer jumping."""
    poses = (
        np.array([node.get(name, default) for node in nodes], float).reshape(len(nodes), len(default))
        for name, default in _DEFAULT_POSE.items()
    )
    matrices = _composed(*poses)
    given = [index for index, node in enumerate(nodes) if "matrix" in node]
    matrices[given] = np.array([nodes[k]["matrix"] for k in given], float).reshape(len(given), 4, 4).transpose(0, 2, 1)
    ancestors = _parents(nodes)
    for _ in range(len(nodes).bit_length()):
        below = np.flatnonzero(ancestors >= 0)
        matrices[below] = matrices[ancestors[below]] @ matrices[below]
        ancestors[below] = ancestors[ancestors[below]]
    if (ancestors >= 0).any():
        raise MeshError("One of its nodes contains itself. Export the mesh again.")
    return matrices


def _composed(translations: Floats, quaternions: Floats, scales: Floats) -> Floats:
    """The (n, 4, 4) matrices of (n, 3) translations, (n, 4) quaternions with w last, and (n, 3) scales."""
    norms = lengths(quaternions)
    x, y, z, w = quaternions.T / np.where(norms > 0, norms, 1)
    halves = [
        [-y * y - z * z, x * y - z * w, x * z + y * w],
        [x * y + z * w, -x * x - z * z, y * z - x * w],
        [x * z - y * w, y * z + x * w, -x * x - y * y],
    ]
    matrices = np.tile(np.eye(4), (len(translations), 1, 1))
    matrices[:, :3, :3] = (np.eye(3) + 2 * np.transpose(halves, (2, 0, 1))) * scales[:, None]
    matrices[:, :3, 3] = translations
    return matrices


def _instancing(node: dict[str, Any]) -> dict[str, int]:
    """The accessors of EXT_mesh_gpu_instancing, by name."""
    return node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {}).get("attributes", {})


def _instance_count(data: GltfData, node: dict[str, Any]) -> int:
    return max((_count(data, index) for index in _instancing(node).values()), default=1)


def _instances(data: GltfData, node: dict[str, Any], matrix: Floats) -> Floats:
    """Shape (copies, 4, 4), for a node with this (4, 4) world matrix."""
    if not (accessors := _instancing(node)):
        return matrix[None]
    count = _instance_count(data, node)
    poses = (
        data.accessor(accessors[name.upper()]) if name.upper() in accessors else np.tile(default, (count, 1))
        for name, default in _DEFAULT_POSE.items()
    )
    return matrix @ _composed(*(pose.astype(float) for pose in poses))


def _count(data: GltfData, accessor: int) -> int:
    return max(0, int(data.entry("accessors", accessor)["count"]))


def _surfaces(data: GltfData, mesh: int) -> list[dict[str, Any]]:
    """The mesh's primitives, but for points and lines."""
    return [
        primitive
        for primitive in data.entry("meshes", mesh).get("primitives", ())
        if primitive.get("mode", _TRIANGLES) in (_TRIANGLES, _STRIP, _FAN) and "POSITION" in primitive["attributes"]
    ]


def _require_readable(data: GltfData, uses: dict[_Use, list[int]]) -> None:
    """By the counts that the file declares."""
    triangles = copies = 0
    for use, users in uses.items():
        count = sum(_instance_count(data, data.tree["nodes"][index]) for index in users)
        copies += count
        for primitive in _surfaces(data, use.mesh):
            corners = _count(data, primitive.get("indices", primitive["attributes"]["POSITION"]))
            triangles += count * (corners // 3 if primitive.get("mode", _TRIANGLES) == _TRIANGLES else corners)
        require_readable(triangles, copies)


def _corners(data: GltfData, primitive: dict[str, Any]) -> Ints:
    """Shape (triangles, 3): rows of the primitive's accessors."""
    positions = primitive["attributes"]["POSITION"]
    if not {"bufferView", "sparse"} & set(data.entry("accessors", positions)):
        if DRACO in primitive.get("extensions", ()):
            raise compression_error("Draco")
        if not primitive.get("targets"):
            raise ValueError("The positions have no data.")
    count = len(data.accessor(positions))
    indices = data.accessor(primitive["indices"]).ravel() if "indices" in primitive else np.arange(count)
    if len(indices) and not 0 <= indices.min() <= indices.max() < count:
        raise MeshError(f"A face uses a vertex that is not among the mesh's {count}. Export the mesh again.")
    indices = indices.astype(np.int64)
    mode = primitive.get("mode", _TRIANGLES)
    if mode == _STRIP:
        return strip_triangles(indices)
    if mode == _FAN:
        return np.stack(np.broadcast_arrays(indices[:1], indices[1:-1], indices[2:]), axis=1)
    return indices[: len(indices) - len(indices) % 3].reshape(-1, 3)


def _morphed(data: GltfData, primitive: dict[str, Any], weights: tuple[float, ...], rows: Ints) -> Floats:
    """The (n, 3) positions in these (n,) rows."""
    points = data.accessor(primitive["attributes"]["POSITION"])[rows].astype(float)
    for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
        if weight and "POSITION" in target:
            points += weight * data.accessor(target["POSITION"])[rows].astype(float)
    return points


def _joint_matrices(data: GltfData, index: int, world: Floats) -> Floats:
    """Shape (joints, 4, 4): from the skin's bind pose to the scene."""
    skin = data.entry("skins", index)
    joints = world[list(map(int, skin["joints"]))]
    if skin.get("inverseBindMatrices") is None:
        return joints
    return joints @ data.accessor(skin["inverseBindMatrices"])[: len(joints)].reshape(-1, 4, 4).transpose(0, 2, 1)


def _skinned(
    data: GltfData, primitive: dict[str, Any], matrices: Floats, rows: Ints, points: Floats
) -> tuple[Floats, bool]:
    """Linear blend skinning of the (n, 3) points in these (n,) rows, and whether most of them are mirrored."""
    attributes = primitive["attributes"]
    sets = list(itertools.takewhile(lambda k: f"JOINTS_{k}" in attributes, itertools.count()))
    joints = np.hstack([data.accessor(attributes[f"JOINTS_{k}"])[rows] for k in sets]).astype(np.int64)
    weights = np.hstack([unit_floats(data.accessor(attributes[f"WEIGHTS_{k}"])[rows]) for k in sets]).astype(float)
    weights[~weights.any(axis=1), 0] = 1  # As Blender mends a vertex with no weight.
    weights /= weights.sum(axis=1, keepdims=True)
    joints[weights == 0] = 0  # An unused place may hold any number.
    blended = np.zeros((len(points), 3, 4))
    for joint, weight in zip(joints.T, weights.T, strict=True):
        blended += weight[:, None, None] * matrices[joint, :3]
    moved = np.einsum("nij,nj->ni", blended[..., :3], points) + blended[..., 3]
    return moved, bool(np.sign(np.linalg.det(blended[..., :3])).sum() < 0)
