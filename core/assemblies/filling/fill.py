"""Choose copies that together look like a target: a voxelisation whose voxels are the copies of a block."""

import numpy as np

from ...arrays import Floats, Ints
from ...blocks.block import Block, as_block, require_tiling
from ...cells.cell import Cell
from ...errors import AssemblyError, MeshError, NoVolumeError
from ...meshes.mesh import Mesh, YUpMesh
from ...progress import Progress, silent
from ...tolerances import MAX_COPIES
from .. import adjacency
from ..assembly import Assembly, positive_number, require_within_limit, whole_number
from .alignment import best_cover
from .connectivity import made_connected
from .coverage import Coverage, block_measure
from .hollowing import CENTROID_SAMPLES, COPIES_PER_SQUARE, Sheet, hollow, outer_layer, worth_by_rank
from .point_location import Locator, locator_for
from .regions import Region, read_region

_MAX_OPENNESS = 0.15
"""A target with more than this share of caps and loose sheets has no solid whose outer layer would be its skin."""

_MAX_HOLLOWED = 400_000
"""The largest solid that is chosen only to be hollowed."""

_SCALE_RANGE = (1e-70, 1e70)
"""Keeps the cube of the scale inside float64, so that an absurd size gets its message."""

_MAX_ESTIMATE = 1e15
"""An estimated count is cut to this, so that even an infinite one can be rounded and refused."""

_MIN_CAPACITY = 0.05
"""A target with less of one copy's volume would be lost inside it."""

_REREAD_FACTOR = 2
"""The target is read again, more finely, if it holds this many times the copies that it was read for."""

_REREAD_MARGIN = 1000
"""And this many besides, for which the coarsest reading is fine enough."""

_TRIAL_COPIES = 5000
"""In the solid that a skin's proportions are taken from: quick to fill, and large enough to have an inside."""


def fill(
    block: Block | Cell,
    target: Mesh,
    count: int | None = None,
    progress: Progress = silent,
    *,
    size: float | None = None,
    skin: bool = False,
    connected: bool = False,
    turn: bool = True,
    within: Mesh | None = None,
    limit: int = MAX_COPIES,
) -> Assembly:
    """Exactly `count` copies, or copies whose longest side is `size`, that together look most like the target.

    The target may be open, wound any way, or in many parts; a plane group fills what it covers when seen along z.
    `skin` leaves the inside empty, and also takes a single sheet. `connected` makes the copies one face-connected
    piece. `turn` lets the search rotate the lattice as well as shift it. `within` is a solid that cuts a part out of
    the target. The assembly's `transform` lays the copies over the target, and its `likeness` is their intersection
    over union with it: for a skin, that of the solid which it encloses, or None if there is none.
    More than `limit` copies are refused, by an estimate if a size is given.
    """
    block = as_block(block)
    limit = min(limit, MAX_COPIES)
    if (count is None) == (size is None):
        raise AssemblyError("Give either a count of copies or a size for each, and not both.")
    if count is not None:
        count = whole_number(count, "The count", 1)
        require_within_limit(count, limit)
    scale = None
    if size is not None:
        scale = float(np.clip(positive_number(size, "The block's size") / block.longest_side, *_SCALE_RANGE))
    require_tiling(block, progress)
    progress("Reading the target", 0)
    point_locator = locator_for(block)
    dimension = block.group.dimension
    try:
        region = read_region(target, dimension, within, count or 0)
    except MeshError as error:
        if skin and dimension == 3:
            return _fill_sheet(point_locator, target, within, count, scale, connected, limit, progress)
        is_flat = dimension == 3 and isinstance(error, NoVolumeError)
        advice = " Or fill only its skin, or use a plane group." if is_flat else ""
        raise MeshError(f"{error}{advice}") from None

    unscaled_capacity = region.volume / block_measure(block)
    capacity = count or unscaled_capacity / (scale or 1) ** dimension
    if skin and count:
        capacity = _capacity_for_skin(point_locator, region, count, progress)
    scale = scale or (unscaled_capacity / capacity) ** (1 / dimension)
    if skin and dimension == 3 and not _has_outer_layer(region, target, within, scale * block.size, capacity):
        return _fill_sheet(point_locator, target, within, count, None if count else scale, connected, limit, progress)
    require_within_limit(round(min(capacity, _MAX_ESTIMATE)), MAX_COPIES if skin else limit)
    if capacity < _MIN_CAPACITY:
        raise AssemblyError(f"One block of size {size} is far larger than the target. Give a smaller size.")
    if capacity > _REREAD_FACTOR * (count or 0) + _REREAD_MARGIN:
        region = read_region(target, dimension, within, capacity)

    solid_count = None if skin else count
    may_rotate = turn and not (skin and count)
    cover = best_cover(point_locator, region, target, scale, solid_count, may_rotate, progress)
    if skin and count:
        cover, rows, solid = hollow(cover, count, connected, progress)
    elif skin:
        rows, solid = outer_layer(cover, connected, progress)
    else:
        rows = solid = _fill_solid(cover, count, connected, progress)
    likeness = cover.likeness(solid)
    progress("Measuring the likeness", 1)
    y_up = dimension == 3 and isinstance(target, YUpMesh)  # Tiles lie flat, whatever they outline.
    return Assembly(block, rows, _in_space(cover.transform, block, target), likeness=likeness, y_up=y_up)


def _fill_solid(cover: Coverage, count: int | None, connected: bool, progress: Progress) -> Ints:
    """The (n, 4) elements of a solid fill."""
    block = cover.locator.block
    rows = _made_up(block, cover.best(count), count)
    return made_connected(block, rows, cover.shares, count, progress) if connected else rows


def _made_up(block: Block, rows: Ints, count: int | None) -> Ints:
    """The (n, 4) rows; if they are too few, with the copies around them added to make (count, 4)."""
    while count and len(rows) < count:
        rows = np.r_[rows, adjacency.surrounding(block, rows)][:count]
    return rows


def _capacity_for_skin(point_locator: Locator, region: Region, count: int, progress: Progress) -> float:
    """About how many copies the solid has whose outer layer has `count`, from the proportions of a small one."""
    dimension = point_locator.dimension
    trial = min(count, _TRIAL_COPIES)
    scale = (region.volume / block_measure(point_locator.block) / trial) ** (1 / dimension)
    transform = np.diag([scale] * dimension + [1])
    transform[:-1, -1] = region.sample(CENTROID_SAMPLES).mean(axis=0)
    skin, _ = outer_layer(Coverage(point_locator, region, transform, progress), False, progress)
    return max(count, trial * (count / len(skin)) ** (dimension / (dimension - 1)))


def _has_outer_layer(region: Region, target: Mesh, within: Mesh | None, size: float, capacity: float) -> bool:
    """Whether the target is closed, on the whole thicker than a block, and small enough to fill first."""
    thick = within is not None or 2 * region.volume / target.areas.sum() > size
    return region.openness < _MAX_OPENNESS and thick and capacity <= _MAX_HOLLOWED


def _fill_sheet(
    point_locator: Locator,
    target: Mesh,
    within: Mesh | None,
    count: int | None,
    scale: float | None,
    connected: bool,
    limit: int,
    progress: Progress,
) -> Assembly:
    """The copies that the target's surface passes through. Without a scale, `count` sets it."""
    block = point_locator.block
    sheet = Sheet(point_locator, target, within, progress)
    if scale is None:
        scale, cut = sheet.scale_for(count or 1)
    else:
        estimate = COPIES_PER_SQUARE * sheet.area / (scale * block.size) ** 2
        require_within_limit(round(min(estimate, _MAX_ESTIMATE)), limit)
        cut = sheet.cut_copies(scale)
    rows = _made_up(block, cut[:count], count)
    if connected:
        rows = made_connected(block, rows, worth_by_rank(cut), count, progress)
    return Assembly(block, rows, sheet.transform(scale), y_up=isinstance(target, YUpMesh))


def _in_space(transform: Floats, block: Block, target: Mesh) -> Floats:
    """The (d + 1, d + 1) transform as a (4, 4) one. A plane group's slabs stand on the target's lowest level."""
    if len(transform) == 4:
        return transform
    scale = abs(np.linalg.det(transform)) ** 0.5
    matrix = np.diag([1, 1, scale, 1])
    matrix[:2, [0, 1, 3]] = transform[:2]
    matrix[2, 3] = target.corners[..., 2].min() - scale * block.mesh.corners[..., 2].min()
    return matrix
