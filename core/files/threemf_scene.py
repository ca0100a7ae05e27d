"""Read what a 3MF file builds, in millimetres."""

import graphlib
import zipfile
import zlib
from collections import Counter, defaultdict
from pathlib import Path
from xml.parsers import expat

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import MeshError
from ..meshes.attributes import AttributedMesh
from ..meshes.colour_spaces import to_linear
from ..meshes.mesh import Mesh
from ..meshes.textures import Texture
from .companions import texture_pixels
from .instances import placed, require_readable
from .reading import note
from .threemf_model import Attributes, Model, ModelObject, Package, Reference, part_name

_GREY = 0.8
"""Of a triangle with no colour, beside others that have one."""

_PRUSA_SETTINGS, _BAMBU_SETTINGS = "Metadata/Slic3r_PE_model.config", "Metadata/model_settings.config"
"""Slicers keep modifiers, support blockers and holes as meshes like any other, and say only here which is which."""

_DAMAGE = (ValueError, LookupError, ArithmeticError, EOFError, NotImplementedError)
_DAMAGED_PACKAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError)

_Key = tuple[str, int]
"""An object's part and id."""


def parse_threemf(data: bytes, file: Path, paint: bool) -> AttributedMesh:
    try:
        with np.errstate(all="ignore"):  # What is not finite is refused as a vertex.
            return _Scene(Package(data), file, paint).built()
    except MeshError:
        raise
    except graphlib.CycleError:
        raise MeshError("One of its objects contains itself. Export the mesh again.") from None
    except _DAMAGE + _DAMAGED_PACKAGE as error:
        raise MeshError("It is damaged or is no 3MF file. Export the mesh again.") from error


class _SlicerParts:
    """The parts of objects that a slicer does not print."""

    def __init__(self, package: Package) -> None:
        self.triangles: dict[int, list[slice]] = defaultdict(list)
        """By the object's id, as PrusaSlicer has them."""
        self.components: set[tuple[int, int]] = set()
        """The ids of an object and of its component, as Bambu Studio and Orca have them."""
        self.has_holes = False
        self._object, self._volume = -1, slice(0)
        for name in (_PRUSA_SETTINGS, _BAMBU_SETTINGS):
            if name in package:
                package.parse(name, self._start)

    def _start(self, tag: str, attributes: Attributes) -> None:
        kind = ""
        if tag == "object":
            self._object = int(attributes["id"])
        elif tag == "volume":
            self._volume = slice(int(attributes["firstid"]), int(attributes["lastid"]) + 1)
        elif tag == "part" and (kind := attributes.get("subtype", "normal_part")) != "normal_part":
            self.components.add((self._object, int(attributes["id"])))
        elif (attributes.get("key"), attributes.get("value")) == ("modifier", "1") or (
            attributes.get("key") == "volume_type" and (kind := attributes["value"]) != "ModelPart"
        ):
            self.triangles[self._object].append(self._volume)
        self.has_holes |= kind.lower().startswith("negative")


class _Scene:
    def __init__(self, package: Package, file: Path, paint: bool) -> None:
        self._package, self._file, self._paint = package, file, paint
        self._root = _root_part(package)
        self._models: dict[str, Model] = {}
        self._unprinted = _SlicerParts(package)
        self._tables: dict[_Key, Floats] = {}
        self._images: dict[str, Floats | None] = {}

    def built(self) -> AttributedMesh:
        build = self._model(self._root).build
        components = self._components(build)
        children = {key: [reference[:2] for reference in own] for key, own in components.items()}
        parents_first = list(graphlib.TopologicalSorter(children).static_order())[::-1]
        counts = Counter(item[:2] for item in build)
        triangles = 0
        for key in parents_first:
            triangles += counts[key] * len(self._object(key).corners) // 3
            require_readable(triangles, counts[key])
            for child in children[key]:
                counts[child] += counts[key]
        require_readable(triangles, sum(counts[key] for key in children if not children[key]))
        matrices = defaultdict(list)
        for item in build:
            matrices[item[:2]].append(item.matrix[None])
        pieces = {}
        for key in parents_first:
            own = np.concatenate(matrices.pop(key))
            for component in components[key]:
                matrices[component[:2]].append(own @ component.matrix)
            if piece := self._piece(key):
                pieces[key] = piece, own
        unread = " and ".join(sorted(set().union(*(model.unread for model in self._models.values()))))
        if unread and not pieces:
            raise MeshError(f"It has only {unread}, which are not read. Export a plain mesh.")
        if unread:
            note(f"{self._file.name} has {unread}, which are left out.")
        if self._unprinted.has_holes:
            note(f"{self._file.name} has negative parts, which are not cut out. Export it from the slicer as STL.")
        return placed([pieces[key] for key in sorted(pieces)])

    def _model(self, part: str) -> Model:
        if part not in self._models:
            self._models[part] = Model(self._package, part, self._paint)
        return self._models[part]

    def _object(self, key: _Key) -> ModelObject:
        return self._model(key[0]).objects[key[1]]

    def _components(self, build: list[Reference]) -> dict[_Key, list[Reference]]:
        """Those of each object that the build reaches."""
        found: dict[_Key, list[Reference]] = {}
        waiting = list(build)
        while waiting:
            if (key := waiting.pop()[:2]) not in found:
                found[key] = [
                    component
                    for component in self._object(key).components
                    if key[0] != self._root or (key[1], component.object_id) not in self._unprinted.components
                ]
                waiting += found[key]
        return found

    def _piece(self, key: _Key) -> AttributedMesh | None:
        """An object's own mesh, if it has one that is part of the model."""
        own = self._object(key)
        faces = np.array(own.corners, np.int64).reshape(-1, 3)
        kept = np.ones(len(faces), bool)
        for run in self._unprinted.triangles[key[1]] if key[0] == self._root else ():
            kept[run] = False
        if own.attributes.get("type") in ("support", "solidsupport"):
            self._model(key[0]).unread.add("supports")
            return None
        if not kept.any():
            return None
        mesh = Mesh(np.array(own.coordinates).reshape(-1, 3) * self._model(key[0]).millimetres, faces[kept])
        if not kept.all():
            used, faces = np.unique(mesh.faces, return_inverse=True)
            mesh = Mesh(mesh.vertices[used], faces.reshape(-1, 3))
        return self._painted(mesh, key, kept) if self._paint else AttributedMesh(mesh)

    def _painted(self, mesh: Mesh, key: _Key, kept: Bools) -> AttributedMesh:
        """The mesh has the triangles of the object that are marked in the (n,) mask."""
        own, model = self._object(key), self._model(key[0])
        default = [int(own.attributes.get("pid", -1)), *[int(own.attributes.get("pindex", 0))] * 3]
        properties = np.tile(np.array(default, np.int64), (len(kept), 1))
        listed = np.array(own.properties, np.int64).reshape(-1, 5)
        properties[listed[:, 0]] = listed[:, 1:]
        groups, entries = properties[kept, 0], properties[kept, 1:]
        if (groups < 0).all():
            return AttributedMesh(mesh)
        colours, uvs = np.full((len(groups), 3, 3), _GREY), np.zeros((len(groups), 3, 2))
        textures = []
        has_uvs = False
        for number in np.unique(groups[groups >= 0]).tolist():
            chosen = groups == number
            number, rows = self._top_layer(model, number, entries[chosen])
            group = model.resources[number]
            if group.kind in ("basematerials", "colorgroup"):
                colours[chosen] = self._table(key[0], number)[rows]
            elif group.kind == "texture2dgroup":
                uvs[chosen] = self._table(key[0], number)[rows]
                has_uvs = True
                path = model.resources[int(group.attributes["texid"])].attributes["path"]
                if path not in self._images:
                    self._images[path] = texture_pixels(self._file, self._package.read(path))
                if (pixels := self._images[path]) is not None:
                    textures.append(Texture(pixels, np.where(chosen[:, None, None], uvs, np.nan)))
            else:
                model.unread.add("mixed materials")
        return AttributedMesh(mesh, colours, uvs if has_uvs else None, None, tuple(textures))

    @staticmethod
    def _top_layer(model: Model, number: int, rows: Ints) -> tuple[int, Ints]:
        """A group of properties and (n, 3) entries of it. Of several layers only the uppermost is read."""
        group = model.resources[number]
        if group.kind != "multiproperties":
            return number, rows
        layers = group.attributes["pids"].split()
        tops = [(entry["pindices"].split() + ["0"] * len(layers))[len(layers) - 1] for entry in group.entries]
        return int(layers[-1]), np.array(list(map(int, tops)), np.int64)[rows]

    def _table(self, part: str, number: int) -> Floats:
        """A group's (entries, 3) linear colours, or its (entries, 2) UVs."""
        if (part, number) not in self._tables:
            group = self._model(part).resources[number]
            if group.kind == "texture2dgroup":
                table = np.array([(entry["u"], entry["v"]) for entry in group.entries], float)
            else:
                codes = (entry.get("color") or entry["displaycolor"] for entry in group.entries)
                table = to_linear(np.array([list(bytes.fromhex(code.strip()[1:7])) for code in codes]) / 255)
            self._tables[part, number] = table
        return self._tables[part, number]


def _root_part(package: Package) -> str:
    targets = []

    def start(tag: str, attributes: Attributes) -> None:
        if attributes.get("Type", "").endswith("/3dmodel"):
            targets.append(attributes["Target"])

    if "_rels/.rels" in package:
        package.parse("_rels/.rels", start)
    return part_name(targets[0] if targets else "3D/3dmodel.model")
