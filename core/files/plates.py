"""Lay loose parts out in rows, on a printer's plates or a cutter's sheets. Lengths are in millimetres."""

import contextlib
import re
from collections.abc import Iterable

import numpy as np
from manifold3d import CrossSection

from ..arrays import Floats, bounds, transformed
from ..errors import FileError
from ..numbers import quoted, read_numbers, split_numbers, split_unit
from ..tolerances import MAX_MILLIMETRES
from ..units import MILLIMETRES
from .threemf import MIRROR

DEFAULT_BED = (200, 200)
"""PrusaSlicer's own, and within most printers'."""

PRINT_SPACING, CUT_SPACING = 7, 2
"""Between parts, and round the bed's edge. A slicer wants 6 mm for supports and the skirt; a sheet only has to hold."""

_MAX_PLATES = 200
"""Each is a file."""

_SWEEP = 90
"""Turns that are tried beside those along an edge, so that a long part can lie across the bed's diagonal."""


def read_bed(bed: object) -> Floats:
    """Shape (3,), from one side, from the width and depth, or from those and the height."""
    with contextlib.suppress(ValueError, OverflowError, TypeError):
        values = bed if isinstance(bed, Iterable) else [bed]
        if isinstance(bed, str):
            words = split_numbers(re.sub(r"(?i)\s*[xｘ×*]\s*", ";", bed))
            last_unit = split_unit(words[-1])[1] if words else ""  # That of 25x21cm is both sides'.
            values = [word if split_unit(word)[1] else word + last_unit for word in words]
        sides = [float(side) for side in read_numbers(values, MILLIMETRES)]
        if 1 <= len(sides) <= 3 and all(0 < side <= MAX_MILLIMETRES for side in sides):
            return np.array([*(sides * 2 if len(sides) == 1 else sides), np.inf][:3])
    raise FileError(f"The bed is {quoted(bed)}. Give its width and depth in millimetres, such as 250x210.")


def turns_onto_edges(points: Floats) -> tuple[Floats, Floats]:
    """(k, 4, 4) turns about z that lay each edge of (n, 2) points' hull along x, and the (k, 2) boxes round them."""
    hull = _hull(points)
    return _turns(hull, -np.angle(np.roll(hull, -1) - hull))


def plate_layouts(points: Floats, scales: Floats, bed: Floats, spacing: float, centred: bool) -> list[Floats]:
    """For each plate, the (parts, 4, 4) placements of a part whose shadow is the hull of (n, 2) points.

    `scales` is (parts,), and negative for a mirror image. `bed` is (2,), from the origin. Heights are only scaled.
    Parts that are not `centred` start from a corner, which leaves the rest of a sheet whole.
    """
    largest = float(abs(scales).max())
    hull = _hull(points * largest)
    along_edges = -np.angle(np.roll(hull, -1) - hull)
    turns, boxes = _turns(hull, np.r_[along_edges, along_edges + np.pi / 2, np.arange(_SWEEP) * np.pi / _SWEEP])
    # A part that fits only without the margin has a plate to itself.
    grids = np.maximum((bed - spacing) // (boxes + spacing), 1) * (boxes <= bed * (1 + 1e-9))
    room = np.minimum(grids.prod(axis=1), len(scales))
    if not room.any():
        width, depth = boxes[(boxes / bed).max(axis=1).argmin()]
        raise FileError(
            f"The block takes {width:.4g} by {depth:.4g} mm, and the bed is {bed[0]:g} by {bed[1]:g} mm. "
            "Give a smaller size, or a larger bed."
        )
    best = np.lexsort((boxes.prod(axis=1).round(6), -room))[0]
    each, columns, pitch = int(room[best]), int(grids[best, 0]), boxes[best] + spacing
    if (count := -(-len(scales) // each)) > _MAX_PLATES:
        raise FileError(
            f"That is {count:,} plates of {each:,}, and the limit is {_MAX_PLATES}. Give a smaller size or a larger "
            "bed, or export one block and make as many as the report says."
        )
    pose = turns[best].copy()
    pose[:2, 3] = -np.mean(bounds(transformed(pose, np.c_[points, np.zeros(len(points))])), axis=0)[:2]
    scales = scales[np.argsort(scales < 0, kind="stable")]
    placements = np.where(scales[:, None, None] < 0, MIRROR @ pose, pose)
    placements[:, :3] *= abs(scales)[:, None, None]
    layouts = np.split(placements, range(each, len(scales), each))
    for layout in layouts:
        places = np.column_stack(np.divmod(np.arange(len(layout)), columns)[::-1]) * pitch
        start = (bed - places.max(axis=0)) / 2
        layout[:, :2, 3] += places + (start if centred else np.minimum(start, boxes[best] / 2 + spacing))
    return layouts


def _hull(points: Floats) -> Floats:
    """The corners of (n, 2) points' convex hull, as (k,) complex numbers."""
    return CrossSection.hull_points(np.array(points)).to_polygons()[0] @ (1, 1j)


def _turns(hull: Floats, angles: Floats) -> tuple[Floats, Floats]:
    """The (k, 4, 4) turns about z by (k,) angles, and the (k, 2) boxes round the (n,) complex points after each."""
    turns = np.tile(np.eye(4), (len(angles), 1, 1))
    turns[:, 0, 0] = turns[:, 1, 1] = np.cos(angles)
    turns[:, 1, 0], turns[:, 0, 1] = np.sin(angles), -np.sin(angles)
    turned = (hull * factor for factor in np.exp(1j * angles))
    return turns, np.array([(np.ptp(corners.real), np.ptp(corners.imag)) for corners in turned])
