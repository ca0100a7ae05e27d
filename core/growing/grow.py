"""Grow blocks from a shape: normalise it, search for tight packings, and mesh the best of them.

In the plane this is the Escherization problem (Kaplan and Salesin, 2000). The method is our own.
"""

import contextlib
import functools
import math
import time
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..arrays import Floats, frozen, transformed
from ..blocks.block import Block
from ..errors import BlockError
from ..files.design import Design
from ..files.drawings import read_figure
from ..files.load_shape import load_shape
from ..groups.group import Group
from ..meshes.attributes import AttributedMesh
from ..meshes.interior import Interior
from ..meshes.mesh import Mesh
from ..meshes.silhouette import Silhouette, flat_mesh
from ..numbers import quoted
from ..progress import Progress, silent
from ..text import PathLike
from ..workers import Workers, core_count
from .escherization.drawing import drawing_of, painted
from .escherization.finishing import build_tile
from .escherization.goals import filled_outline, goal_of
from .escherization.search import run_tile_trial
from .meshing.attribute_transfer import transfer_attributes
from .meshing.build import build
from .meshing.dressing import dressed
from .meshing.skin import Skin
from .scheduler import Runner, Search
from .search.candidate_groups import candidate_groups
from .search.trials import Plan, run_trial
from .shape.importance import read_importance
from .shape.normalised import Form, normalised_form

DEFAULT_SECONDS = 60

MAX_BEND = 0.3
"""In block sizes."""

_DEFAULT_VERTICES = {2: 800, 3: 8000}
"""By dimension. An outline needs far fewer than a surface."""

_TILE_BUILDS = 12
"""A tile is quick to build, and often falls short of its promise. So the results are the best of up to so many."""

_BUILD_TIME = {2: 0.7, 3: 4.5}
"""Building a block takes about so many times as long as reading the form, which so measures the machine's speed."""

_BEND_TIME = 2
"""What a bend adds to that."""

_DRESSING_TIME = 0.7
"""Likewise for a solid's normal map. They are baked one after another."""

_MIN_SEARCH_SHARE = 0.4
"""The search gets this share of the time that is left, however long building is expected to take."""

_DEFAULT_THICKNESS = 0.2
"""Of a tile's slab, in block sizes."""

_INTERIOR_RAYS, _SILHOUETTE_RAYS = 300_000, 1_000_000
"""The resolution of a region: finer than the form's distance field, which is sampled from it."""

_LIKENESS_SAMPLES = 200_000
"""They give the reported likeness a standard error of about 0.001."""

_FLATNESS = 1e-10
"""A shape is flat if its least variance is under this share of its greatest, which allows for float32."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Grown(Design):
    """A design whose transform lays its block over the shape."""

    likeness: float
    """The intersection over union of the two, with the shape unbent."""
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
        mesh = attributed.mesh.transformed(np.linalg.inv(plane_to_user))
        region = _region(mesh, dimension)
        if isinstance(region, Silhouette):
            filled = filled_outline(region)
            region = _region(flat_mesh(filled), dimension)
        reading_start = time.monotonic()
        form = normalised_form(mesh, region, weights)
        reading_seconds = time.monotonic() - reading_start
        to_user = plane_to_user @ _to_user_in_space(form, mesh)
        height = _scaled_thickness(thickness, region.volume, np.linalg.norm(to_user[:3, 0]))
        count = vertices or _DEFAULT_VERTICES[dimension]
        builds = results if dimension == 3 else _TILE_BUILDS
        relative_time = _BUILD_TIME[dimension] * count / _DEFAULT_VERTICES[dimension] + (_BEND_TIME if bend else 0)
        building_seconds = reading_seconds * relative_time * math.ceil(builds / workers)
        runner: Runner = run_trial
        if isinstance(region, Silhouette):
            goal = goal_of(form, filled, count // 4, bend)
            runner = functools.partial(run_tile_trial, goal)
            builder = functools.partial(build_tile, thickness=height, vertices=vertices)
        else:
            in_form = attributed.transformed(np.linalg.inv(to_user))
            skin = Skin(form, in_form.mesh, count)
            builder = functools.partial(build, form, vertices=count, thickness=height, bend=bend, skin=skin)
            building_seconds += reading_seconds * _DRESSING_TIME * results
        allowed_seconds = seconds or (math.inf if trials else DEFAULT_SECONDS)
        left = start + allowed_seconds - time.monotonic()
        search_seconds = max(left - building_seconds, _MIN_SEARCH_SHARE * left, 1e-9)
        search.run(runner, form, Plan(numbers, int(seed)), trials, search_seconds)
        builds = max(results, min(builds, search.trials // 2))
        built = search.build(builder, builds)
    if not built:
        raise BlockError("No packing of this shape gave a block in one piece. Try another group, seed or more time.")
    # Materials, and the textures that UVs lead into, are for the caller to show. Colours and holes are a drawing.
    is_drawing = (
        plane is not None and attributed.slots is None and (attributed.uvs is None or bool(attributed.textures))
    )
    if is_drawing:
        drawing = drawing_of(attributed.transformed(np.linalg.inv(plane_to_user)), filled)
    found = []
    for result in built[:results]:
        progress("Finishing", 0.98)
        block = Block(result.group, result.mesh)
        transform = frozen(to_user @ result.to_form)
        likeness = _likeness(block, np.linalg.inv(plane_to_user) @ transform, region)
        sources = transformed(np.linalg.inv(result.to_form), result.unbent)
        if is_drawing:
            ring = transformed(form.to_user, result.unbent[: len(result.unbent) // 2, :2])
            paint = painted(block, drawing, ring) if drawing else None
        elif dimension == 3:
            paint = dressed(block, result.unbent, in_form, skin)
        else:
            block, paint = transfer_attributes(block, attributed.transformed(np.linalg.inv(transform)), sources)
        found.append(Grown(block, None, transform, paint, likeness=likeness, trials=search.trials))
    return found


def _read_shape(shape: Mesh | AttributedMesh | PathLike, invert: bool) -> AttributedMesh:
    if invert:
        if isinstance(shape, Mesh | AttributedMesh):
            raise BlockError("Only the figure of a drawing or a picture can be inverted. Give its file.")
        return read_figure(shape, invert).attributed
    if isinstance(shape, AttributedMesh):
        return shape
    return AttributedMesh(shape) if isinstance(shape, Mesh) else load_shape(shape)


def _region(mesh: Mesh, dimension: int) -> Interior | Silhouette:
    return Interior(mesh, _INTERIOR_RAYS) if dimension == 3 else Silhouette(mesh, _SILHOUETTE_RAYS)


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


def _to_user_in_space(form: Form, shape: Mesh) -> Floats:
    """`Form.to_user` as a (4, 4) matrix. A tile stands on the shape's lowest level."""
    if form.dimension == 3:
        return form.to_user
    matrix = np.eye(4)
    matrix[np.ix_([0, 1], [0, 1, 3])] = form.to_user[:2]
    matrix[2, 2] = np.linalg.norm(matrix[:2, 0])
    matrix[2, 3] = shape.corners[..., 2].min()
    return matrix


def _scaled_thickness(thickness: float | None, area: float, scale: Any) -> float:
    """From the user's units to block sizes. It must be within about a factor of 1,000 of the tile's size."""
    if thickness is None:
        return _DEFAULT_THICKNESS
    low, high = (float(f"{factor * area**0.5:.1g}") for factor in (1e-3, 1e3))
    _require(thickness, "The thickness", low, high)
    return float(thickness / scale)


def _likeness(block: Block, transform: Floats, region: Interior | Silhouette) -> float:
    """The intersection over union of the region and the block under this (4, 4) similarity, by Monte Carlo."""
    dimension = block.group.dimension
    placed = _region(block.mesh.transformed(transform), dimension)
    intersection = region.volume * float(placed.contains(region.sample(_LIKENESS_SAMPLES)).mean())
    block_volume = float(np.linalg.norm(transform[:3, 0])) ** dimension * block.group.block_volume
    return intersection / (region.volume + block_volume - intersection)
