"""Find assemblies, and read what their roots store."""

import base64
import hashlib
import json
import zlib
from dataclasses import asdict, dataclass, replace
from functools import lru_cache

import bpy
import numpy as np

from ...core import Assembly, AssemblyError, Block, CrystFDError, check
from ...core.addon import Floats, Ints, difference, filter_mask, frozen, is_member, quoted, read_wholes, union
from ..blender.mesh_io import may_show_surface, world_matrix
from ..blender.types import MeshData, Object
from ..blocks.read import shown_block
from ..blocks.storage import stored_block, stored_stamps

_SHORT_LIMIT = 30_000
"""Rows with no larger number are packed as 16-bit integers."""


def is_root(obj: Object) -> bool:
    return obj is not None and obj.type == "EMPTY" and obj.crystfd.serial > 0 and obj.crystfd.assembly.data is not None


def all_roots() -> list[Object]:
    """Oldest first."""
    objects: list[Object] = list(bpy.data.objects)
    found = (obj for obj in objects if is_root(obj) and obj.users_collection)
    return sorted(found, key=lambda root: (root.crystfd.serial, root.session_uid))


def roots_of(data: MeshData) -> list[Object]:
    return [root for root in all_roots() if root.crystfd.assembly.data == data]


def root_in_focus(obj: Object, data: MeshData | None) -> Object | None:
    """The assembly that the object is, or is a copy in; or else the newest of that block, or with that target."""
    if is_root(obj):
        return obj
    if (
        obj is not None
        and (obj.crystfd.is_copy or obj.crystfd.is_instancer or obj.crystfd.is_ink)
        and is_root(obj.parent)
    ):
        return obj.parent
    if data is None and obj is not None and may_show_surface(obj):
        return next((root for root in reversed(all_roots()) if obj in fill_objects(root)), None)
    roots = roots_of(data) if data else []
    return roots[-1] if roots else None


def fill_objects(root: Object) -> list[Object]:
    """A fill's targets, and its bounding shape."""
    settings = root.crystfd.assembly
    found = [*(entry.object for entry in settings.targets), settings.within] if settings.rule == "FILL" else []
    return [obj for obj in found if obj is not None]


def packed(rows: np.ndarray) -> str:
    """(n, 4) integers as short text: the bytes in each, then the compressed columns in Base64."""
    if not len(rows):
        return ""
    columns = np.ascontiguousarray(rows.T, "<i8" if abs(rows).max() > _SHORT_LIMIT else "<i2")
    return f"{columns.itemsize}{base64.b64encode(zlib.compress(columns.tobytes(), 1)).decode()}"


@lru_cache(maxsize=12)
def unpacked(text: str) -> Ints:
    """The (n, 4) rows that were `packed`, read-only."""
    if not text:
        return np.empty((0, 4), np.int64)
    columns = np.frombuffer(zlib.decompress(base64.b64decode(text[1:])), f"<i{text[0]}").reshape(4, -1)
    return frozen(np.ascontiguousarray(columns.T, np.int64))


def digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=12).hexdigest()


@dataclass(frozen=True)
class Spaces:
    """The copies are placed in the assembly's space, which is the world until the root is moved. All are (4, 4)."""

    transform: Floats
    """From the crystal's space to the assembly's."""
    rest: Floats
    """The root's matrix when it was made."""
    seen: Floats
    """Its matrix when it was last looked at."""
    laid: Floats
    """From the assembly's space to the world, such that a fill lies over its target."""


def spaces_of(root: Object) -> Spaces:
    return Spaces(**{name: np.array(rows) for name, rows in json.loads(root.crystfd.assembly.matrices).items()})


def store_spaces(root: Object, spaces: Spaces | None = None, **changes: Floats) -> None:
    matrices = asdict(replace(spaces or spaces_of(root), **changes))
    if root.crystfd.assembly.matrices != (text := json.dumps({name: m.tolist() for name, m in matrices.items()})):
        root.crystfd.assembly.matrices = text


def to_world(root: Object) -> Floats:
    """(4, 4): from the assembly's space."""
    return world_matrix(root) @ np.linalg.inv(spaces_of(root).rest)


def steady_block(data: MeshData) -> Block:
    """A block with the neighbours of the one shown, which no stroke changes or folds."""
    if data.crystfd.editable and stored_stamps(data):
        try:
            if check(block := shown_block(data).block):
                return block
        except CrystFDError:
            pass  # The block's panel says what is wrong.
    return stored_block(data)


def filters(root: Object) -> tuple[tuple[int, ...] | None, str | None]:
    settings = root.crystfd.assembly
    try:
        cosets = tuple(read_wholes(settings.cosets.lower().replace("r", ""))) or None
    except ValueError:
        raise AssemblyError(
            f"Give the cosets as whole numbers, such as 0 2 5, not {quoted(settings.cosets)}."
        ) from None
    handedness = None if settings.handedness == "BOTH" else settings.handedness.lower()
    return cosets, handedness


def current_assembly(root: Object, block: Block, transform: Floats) -> Assembly | None:
    """The rule's copies that pass the filters, with the artist's edits. None if there are none."""
    settings = root.crystfd.assembly
    rows = unpacked(settings.chosen)
    if len(rows) and (wanted := filters(root)) != (None, None):
        rows = rows[filter_mask(Assembly(block, rows), *wanted)]
    rows = difference(block, union(block, rows, unpacked(settings.added)), unpacked(settings.removed))
    if not len(rows):
        return None
    frame = np.flatnonzero(is_member(block, rows, unpacked(settings.frame))).tolist() if settings.frame else []
    return Assembly(block, rows, transform, tuple(frame))


def record_edit(root: Object, block: Block, rows: Ints, present: bool) -> None:
    """That the artist wants the copies at these (n, 4) elements, or does not, whatever the rule says."""
    settings = root.crystfd.assembly
    if present:
        settings.added = packed(union(block, unpacked(settings.added), rows))
        settings.removed = packed(difference(block, unpacked(settings.removed), rows))
    else:
        settings.removed = packed(union(block, unpacked(settings.removed), rows))
