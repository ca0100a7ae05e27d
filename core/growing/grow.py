"""Grow blocks from a shape: normalise it, search for tight packings, and mesh the best of them.

In the plane this is the Escherization problem (Kaplan and Salesin, 2000), and the packings are only where tiles start.
"""

import contextlib
import math
import time
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..arrays import Floats, frozen
from ..errors import BlockError
from ..files.design import Design
from ..files.drawings import read_figure
from ..files.load_shape import load_shape
from ..groups.group import Group
from ..meshes.attributes import AttributedMesh
from ..meshes.mesh import Mesh
from ..numbers import quoted
from ..progress import Progress, silent
from ..text import PathLike
from ..workers import Workers, core_count
from .growers import Grower, SolidGrower, TileGrower
from .scheduler import Search
from .search.candidate_groups import candidate_groups
from .search.trials import Plan
from .shape.importance import read_importance

DEFAULT_SECONDS = 60

MAX_BEND = 0.3
"""In block sizes."""

_MIN_SEARCH_SHARE = 0.4
"""The search gets this share of the time that is left, however long building is expected to take."""

_DEFAULT_THICKNESS = 0.2
"""Of a tile's slab, in block sizes."""

_FLATNESS = 1e-10
"""A shape is flat if its least variance is under this share of its greatest, which allows for float32."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Grown(Design):
    """A design whose transform lays its block over the shape."""

    likeness: float
    """The intersection over union of the two, with the shape unbent, and a tile's with its holes filled."""
    trials: int
    """With this many and the same seed, the search repeats exactly."""


def grow(
    shape: Mesh | AttributedMesh | PathLike,
    group: Group | str | int | None = None,
    seconds: float | None = None,
    progress: Progress = silent,
    *,
    no_mirror_image: bool = False,
    dimension: int | None = None,
    importance: Any = None,
    invert: bool = False,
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

    The shape may be open or in many parts, or a file, whose colours and UVs then carry over. A flat one gives a tile,
    as do `dimension=2` and a plane group, which take its silhouette along z.
    `invert` swaps a drawing's figure and ground.
    It all takes about `seconds`, 60 unless a number of `trials` is given instead.
    `importance` is from 0 to 1 for each of the shape's vertices, and `bend` is how far its surface may move, in block
    sizes. The work runs in `workers` processes, one for each core by default, or on an `executor` with that many.
    """
    start = time.monotonic()
    _require(seconds, "The time in seconds", 0.1, 10**7)
    _require(bend, "The bend", 0, MAX_BEND)
    _require(results, "The number of results", 1, 12, whole=True)
    _require(vertices, "The number of vertices", 100, 200_000, whole=True)
    _require(workers, "The number of workers", 1, 4096, whole=True)
    _require(trials, "The number of trials", 1, 10**8, whole=True)
    _require(seed, "The seed", -(2**63), 2**63, whole=True)
    progress("Reading the shape", 0)
    attributed = _read_shape(shape, invert)
    plane = plane_of(attributed.mesh)
    dimension, numbers = candidate_groups(group, no_mirror_image, dimension, plane is not None)
    if thickness is not None and dimension == 3:
        raise BlockError("Only a plane group's block has a thickness. Leave it out, or grow in the plane.")
    weights = read_importance(importance, attributed.mesh)
    plane_to_user = np.eye(4) if plane is None or dimension == 3 else plane
    workers = workers or core_count()
    with contextlib.ExitStack() as stack:
        search = Search(executor or stack.enter_context(Workers(workers)), workers, progress)
        stack.callback(search.cancel)
        grower: Grower
        if dimension == 3:
            grower = SolidGrower(attributed, weights, vertices, bend)
        else:
            lying = attributed.transformed(np.linalg.inv(plane_to_user))
            grower = TileGrower(lying, weights, vertices, bend, plane is not None, partial(_thickness, thickness))
        left = start + (seconds or (math.inf if trials else DEFAULT_SECONDS)) - time.monotonic()
        search_seconds = max(left - grower.building_seconds(results, workers), _MIN_SEARCH_SHARE * left, 1e-9)
        search.run(grower.runner, grower.form, Plan(numbers, int(seed)), trials, search_seconds)
        built = search.build(grower.builder, grower.builds(results, search.trials))
    if not built:
        raise BlockError("No packing of this shape gave a block in one piece. Try another group, seed or more time.")
    found = []
    for result in built[:results]:
        progress("Finishing", 0.98)
        block, paint = grower.finished(result)
        transform = frozen(plane_to_user @ grower.to_shape @ result.to_form)
        found.append(Grown(block, None, transform, paint, likeness=grower.likeness(result), trials=search.trials))
    return found


def _read_shape(shape: Mesh | AttributedMesh | PathLike, invert: bool) -> AttributedMesh:
    if invert:
        if isinstance(shape, Mesh | AttributedMesh):
            raise BlockError("Only the figure of a drawing or a picture can be inverted. Give its file.")
        return read_figure(shape, invert).attributed
    if isinstance(shape, AttributedMesh):
        return shape
    return AttributedMesh(shape) if isinstance(shape, Mesh) else load_shape(shape)


def _require(value: Any, name: str, low: float, high: float, whole: bool = False) -> None:
    if value is None:
        return
    numeric = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (numeric and low <= value <= high):
        kind = "a whole number" if whole else "a number"
        raise BlockError(f"{name} must be {kind} from {low:,} to {high:,}, not {quoted(value)}.")


def plane_of(shape: Mesh) -> Floats | None:
    """For a flat shape, the (4, 4) rotation that takes the xy plane parallel to its own, by PCA."""
    points = shape.corners.reshape(-1, 3)
    variances, axes = np.linalg.eigh(np.cov(points.T))
    if variances[0] > _FLATNESS * variances[2]:
        return None
    normal = axes[:, 0] * np.sign(axes[abs(axes[:, 0]).argmax(), 0])
    tangent = np.eye(3)[int(abs(normal[0]) > 0.9)]
    tangent = tangent - tangent @ normal * normal
    rotation = np.eye(4)
    rotation[:3, :3] = np.transpose([tangent, np.cross(normal, tangent), normal * np.linalg.norm(tangent)])
    rotation[:3, :3] /= np.linalg.norm(tangent)
    return rotation


def _thickness(given: float | None, size: float) -> float:
    """Of the slab of a tile of this size. It must be within about a factor of 1,000 of that."""
    low, high = (float(f"{factor * size:.1g}") for factor in (1e-3, 1e3))
    _require(given, "The thickness", low, high)
    return given or _DEFAULT_THICKNESS * size
