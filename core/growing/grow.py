"""Grow blocks from a shape."""

import contextlib
import functools
import math
import time
import warnings
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..arrays import Floats, frozen, transformed
from ..blocks.block import Block
from ..blocks.deformable import mirrors_only
from ..errors import BlockError, CrystFDWarning, GroupError, MeshError
from ..groups.catalogue import catalogue
from ..groups.group import Group
from ..groups.load import load_group
from ..groups.symbols import short_name
from ..meshes.interior import Interior
from ..meshes.mesh import Mesh
from ..meshes.silhouette import Silhouette
from ..numbers import quoted
from ..progress import Progress, silent
from .building import Built, build, group_of
from .forms import Form, read_form
from .searching import Search
from .trials import Plan
from .workers import Workers, core_count

DEFAULT_SECONDS = 60

MAX_BEND = 0.3

_VERTICES = {2: 800, 3: 8000}

_BUILD = 3.5
"""Building a block takes about so many times as long as reading the form, which so measures the machine's speed."""

_LIKELY = {3: (14, 2, 61, 19, 15, 4, 33, 9, 29, 60, 7, 1, 92, 96, 43, 5, 76, 78, 144, 145, 169, 170), 2: (2, 4, 8, 1)}
"""Tried first. They have few axes and no mirrors, all of which a block's surface must pass through."""


@dataclass(frozen=True, eq=False)
class Grown:
    block: Block
    transform: Floats
    """Lays the block over the shape."""
    likeness: float
    """The intersection over union of the two, with the shape unbent."""
    trials: int
    """With this many and the same seed, the search repeats exactly."""
    sources: Floats
    """For each vertex, a point whose nearest on the shape has the colour that it should take."""


def grow(
    shape: Mesh,
    group: Group | str | int | None = None,
    seconds: float | None = None,
    progress: Progress = silent,
    *,
    no_mirror_image: bool = False,
    dimension: int | None = None,
    importance: Any = None,
    bend: float = 0,
    results: int = 2,
    vertices: int | None = None,
    thickness: float | None = None,
    seed: int = 0,
    trials: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> list[Grown]:
    """Blocks that look like the shape and fill space: up to `results` different ones, the best first.

    The shape may be open or in many parts. A flat one gives a tile, as do `dimension=2` and a plane group, which take
    its silhouette along z. It all takes about `seconds`, 60 unless a number of `trials` is given instead.
    `importance` is from 0 to 1 for each of the shape's vertices, and `bend` is how far its surface may move, in block
    sizes. The work runs in `workers` processes, one for each core by default, or on an `executor` with that many.
    """
    start = time.monotonic()
    _require(seconds, "The time in seconds", 0.1, 10**7)
    _require(bend, "The bend", 0, MAX_BEND)
    wholes = ("results", results, 1, 12), ("vertices", vertices, 100, 200_000), ("workers", workers, 1, 4096)
    for name, value, low, high in (*wholes, ("trials", trials, 1, 10**8)):
        _require(value, f"The number of {name}", low, high, whole=True)
    _require(seed, "The seed", -(2**63), 2**63, whole=True)
    flat = _own_plane(shape)
    size, numbers = _groups(group, no_mirror_image, dimension, flat is not None)
    if thickness is not None and size == 3:
        raise BlockError("Only a plane group's block has a thickness. Leave it out, or grow in the plane.")
    weights, frame = _read_importance(importance, shape), np.eye(4) if flat is None or size == 3 else flat
    workers = workers or core_count()
    with contextlib.ExitStack() as stack:
        search = Search(executor or stack.enter_context(Workers(workers)), workers, progress)
        stack.callback(search.cancel)
        progress("Reading the shape", 0)
        shape = shape.transformed(np.linalg.inv(frame))
        region = Interior(shape, 300_000) if size == 3 else Silhouette(shape, 1_000_000)
        reading = time.monotonic()
        form = read_form(shape, region, weights)
        reading = time.monotonic() - reading
        to_user = frame @ _in_space(form, shape)
        height = (
            0.2 if thickness is None else _scaled_thickness(thickness, region.volume, np.linalg.norm(to_user[:3, 0]))
        )
        count = vertices or _VERTICES[size]
        building = reading * (_BUILD * count / _VERTICES[size] + 2 * bool(bend))
        left = start + (seconds or (math.inf if trials else DEFAULT_SECONDS)) - time.monotonic()
        left = max(left - building * math.ceil(results / workers), 0.4 * left, 1e-9)
        search.run(form, Plan(numbers, int(seed)), trials, left)
        built = search.build(functools.partial(build, form, vertices=count, thickness=height, bend=bend), results)
    if not built:
        raise BlockError("No packing of this shape gave a block in one piece. Try another group, seed or more time.")
    return [_grown(result, to_user, frame, region, search.trials) for result in built]


def _require(value: Any, name: str, low: float, high: float, whole: bool = False) -> None:
    if value is None:
        return
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral if whole else Real)
        or not low <= value
        or not value <= high
    ):
        kind = "a whole number" if whole else "a number"
        raise BlockError(f"{name} must be {kind} from {low:,} to {high:,}, not {quoted(value)}.")


def _own_plane(shape: Mesh) -> Floats | None:
    """For a flat shape, the turn that takes the xy plane parallel to its own."""
    points = shape.corners.reshape(-1, 3)
    spreads, axes = np.linalg.eigh(np.cov(points.T))
    if spreads[0] > 1e-10 * spreads[2]:
        return None
    normal = axes[:, 0] * np.sign(axes[abs(axes[:, 0]).argmax(), 0])
    across = np.eye(3)[int(abs(normal[0]) > 0.9)]
    across = across - across @ normal * normal
    frame = np.eye(4)
    frame[:3, :3] = np.transpose([across, np.cross(normal, across), normal * np.linalg.norm(across)])
    frame[:3, :3] /= np.linalg.norm(across)
    return frame


def _groups(
    group: Group | str | int | None, no_mirror_image: bool, dimension: int | None, flat: bool
) -> tuple[int, list[int]]:
    """Their dimension and their numbers, likeliest first."""
    if dimension not in (None, 2, 3):
        raise GroupError(f"Blocks are grown in 2 or 3 dimensions, not {quoted(dimension)}.")
    if isinstance(group, str) and group.strip().lower() in ("", "all", "sohncke"):
        no_mirror_image, group = no_mirror_image or group.strip().lower() == "sohncke", None
    if group is None:
        size = dimension or (2 if flat else 3)
        entries = [e for e in catalogue() if e.dimension == size and e.deformable]
        ranks = {number: rank for rank, number in enumerate(_LIKELY[size])}
        entries.sort(key=lambda entry: (ranks.get(entry.number, len(ranks)), entry.mirror_faces, entry.operations))
        return size, [entry.number for entry in entries if not (no_mirror_image and entry.needs_mirror_image)]
    group = group if isinstance(group, Group) else load_group(group, dimension=dimension)
    if not group.number or dimension not in (None, group.dimension):
        raise GroupError(f"{group.symbol} has dimension {group.dimension}. Name a space group or a plane group.")
    if flat and group.dimension == 3:
        raise MeshError(
            f"The shape is flat, and {short_name(group)} is a space group. Name a plane group, such as pgg."
        )
    if no_mirror_image and (np.linalg.det(group.cosets.rotations) < 0).any():
        raise GroupError(f"{short_name(group)} needs the block's mirror image. Allow that, or name another group.")
    if refusal := mirrors_only(group):
        warnings.warn(refusal, CrystFDWarning, stacklevel=3)
    return group.dimension, [group.number]


def _read_importance(importance: Any, shape: Mesh) -> Floats | None:
    if importance is None:
        return None
    with contextlib.suppress(ValueError, TypeError):
        weights = np.array(importance, float)
        if weights.shape == (len(shape.vertices),) and ((weights >= 0) & (weights <= 1)).all():
            return weights
    raise MeshError(f"The importance must be a number from 0 to 1 for each of the {len(shape.vertices):,} vertices.")


def _in_space(form: Form, shape: Mesh) -> Floats:
    """`Form.to_user` as a 4x4 matrix. A tile stands on the shape's lowest level."""
    if form.dimension == 3:
        return form.to_user
    matrix = np.eye(4)
    matrix[np.ix_([0, 1], [0, 1, 3])] = form.to_user[:2]
    matrix[2, 2:] = np.linalg.norm(matrix[:2, 0]), shape.corners[..., 2].min()
    return matrix


def _scaled_thickness(thickness: float, area: float, scale: Any) -> float:
    _require(thickness, "The thickness", float(f"{1e-3 * area**0.5:.1g}"), float(f"{1e3 * area**0.5:.1g}"))
    return float(thickness / scale)


def _grown(built: Built, to_user: Floats, frame: Floats, region: Interior | Silhouette, trials: int) -> Grown:
    block, transform = Block(group_of(built.packing), built.mesh), to_user @ built.to_form
    laid, size = built.mesh.transformed(np.linalg.inv(frame) @ transform), block.group.dimension
    own = Interior(laid, 300_000) if size == 3 else Silhouette(laid, 1_000_000)
    shared = region.volume * float(own.contains(region.sample(200_000)).mean())
    likeness = shared / (region.volume + float(np.linalg.norm(transform[:3, 0])) ** size - shared)
    return Grown(block, frozen(transform), likeness, trials, frozen(transformed(to_user, built.unbent)))
