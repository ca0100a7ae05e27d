"""Write a plane group's tile, patch or sheets as SVG lines to cut along, in millimetres."""

from collections.abc import Iterable

import numpy as np
from manifold3d import CrossSection, JoinType, OpType

from ..arrays import Floats, transformed
from ..assemblies.assembly import Assembly, require_within_limit
from ..assemblies.patterns import outline, patch_lines
from ..blocks.block import Block
from ..meshes.manifold_versions import piece_count
from ..tolerances import COINCIDENCE_TOLERANCE, MAX_DRAWN
from .design import Design
from .plates import CUT_SPACING, plate_layouts
from .prints import require_whole

_CUT_WIDTH = 0.1
"""The width of a line to cut along: a hairline, in millimetres."""

_MERGE_OVERLAP = 4 * COINCIDENCE_TOLERANCE
"""In block sizes. Tiles meet only to rounding, so they are offset by this for their union, and back after it."""

_CIRCLE_SEGMENTS = 48
"""In a whole turn of the round joins that a clearance makes."""

_SAME_WIDTH = 1e-3
"""Widths that differ by less, in millimetres, are the same to any cutter."""

_SLOT_AREA = 2
"""In squares of the kerf: so much is left uncut in a slot, or in a notch sharper than 12 degrees, but in no corner."""


def drawing(design: Design, parts: str, scale: float, clearance: float, kerf: float, notes: list[str]) -> bytes:
    """`scale` is in millimetres for each unit of the crystal's space."""
    block, assembly = design.block, design.assembly
    section = _tile(block, scale)
    if parts == "block" or not isinstance(assembly, Assembly):
        return _cutting_page(_cut_lines(section, clearance, kerf, notes), closed=True)
    require_within_limit(len(assembly), MAX_DRAWN)
    if parts == "merged":
        overlap = _MERGE_OVERLAP * scale * block.size
        section = section.offset(overlap, JoinType.Miter)
        whole = CrossSection.batch_boolean(
            [section.transform(m[:2]) for m in plane_placements(assembly, scale)], OpType.Add
        )
        whole = whole.offset(-overlap, JoinType.Miter).simplify(2 * overlap)
        return _cutting_page(_cut_lines(whole, clearance, kerf, notes), closed=True)
    if clearance > kerf + _SAME_WIDTH:  # One cut leaves too small a gap, so no edge is shared.
        rings = _cut_lines(section, clearance, kerf, notes)
        return _cutting_page(
            [transformed(matrix, ring) for matrix in plane_placements(assembly, scale) for ring in rings], closed=True
        )
    if kerf:
        require_whole(piece_count(section), piece_count(_offset(section, -kerf / 2)), kerf, notes, "kerf")
    if kerf > clearance + _SAME_WIDTH:
        notes.append(
            f"Neighbours share each cut, so the gap between them will be the kerf, {kerf:g} mm. For a closer fit, "
            "export them on plates, where each has its own outline."
        )
    rotation = scale * _plane_rotation(assembly).T
    return _cutting_page([line[:, :2] @ rotation for line in patch_lines(assembly)], closed=False)


def sheets(
    block: Block, scale: float, hands: Floats, bed: Floats, clearance: float, kerf: float, notes: list[str]
) -> list[bytes]:
    """Pages of the (2,) bed's size, with a loose tile for each of (tiles,) hands: 1, or -1 for a mirror image."""
    require_within_limit(len(hands), MAX_DRAWN)
    rings = _cut_lines(_tile(block, scale), clearance, kerf, notes)
    return [
        _cutting_page([ring @ m[:2, :2].T + m[:2, 3] for m in layout for ring in rings], closed=True, sheet=bed)
        for layout in plate_layouts(np.concatenate(rings), hands, bed, CUT_SPACING + kerf, centred=False)
    ]


def piece_rings(block: Block, scale: float, clearance: float, notes: list[str]) -> list[Floats]:
    """The tile's (n, 2) rings in millimetres, less half the clearance."""
    return _cut_lines(_tile(block, scale), clearance, 0, notes)


def _tile(block: Block, scale: float) -> CrossSection:
    return CrossSection([np.ascontiguousarray(ring[:, :2]) * scale for ring in outline(block)])


def _cut_lines(section: CrossSection, clearance: float, kerf: float, notes: list[str]) -> list[Floats]:
    """The (n, 2) rings along which a cut as wide as the kerf leaves the section less half the clearance.

    Holes come first, since a piece may drop once its outline is cut.
    """
    piece = _offset(section, -clearance / 2)
    require_whole(piece_count(section), piece_count(piece), clearance, notes)
    inside_cut = _offset(piece, kerf / 2)
    if kerf:
        uncut = _offset(inside_cut, -kerf / 2) - _offset(piece, _SAME_WIDTH + kerf / _CIRCLE_SEGMENTS)
        if any(part.area() > _SLOT_AREA * kerf**2 for part in uncut.decompose()):
            notes.append(f"A kerf of {kerf:g} mm is too wide for a slot in the outline, which stays uncut. Enlarge it.")
    return sorted(inside_cut.to_polygons(), key=_is_anticlockwise)


def _offset(section: CrossSection, distance: float) -> CrossSection:
    return section.offset(distance, JoinType.Round, 2, _CIRCLE_SEGMENTS) if distance else section


def _is_anticlockwise(ring: Floats) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] > x[1:] @ y[:-1])


def _plane_rotation(assembly: Assembly) -> Floats:
    """Shape (2, 2): the assembly's rotation, or a repeat's shear, as seen from above, if it lies flat."""
    rotation = assembly.transform[:3, :3] / assembly.scale
    return rotation[:2, :2] if abs(rotation[2, 2]) > 1 - 1e-6 else np.eye(2)


def plane_placements(assembly: Assembly, scale: float) -> Floats:
    """Shape (count, 3, 3): on a tile that is in millimetres already."""
    matrices = assembly.block.space.matrices(assembly.elements)[:, [0, 1, 3]][:, :, [0, 1, 3]]
    matrices[:, :2] = _plane_rotation(assembly) @ matrices[:, :2] * (1, 1, scale)
    return matrices


def _cutting_page(lines: list[Floats], closed: bool, sheet: Floats | None = None) -> bytes:
    """A page with these (n, 2) polylines. It has the (2,) sheet's size, or else just holds them."""
    points = np.concatenate(lines)
    low, high = points.min(axis=0) - _CUT_WIDTH, points.max(axis=0) + _CUT_WIDTH
    if sheet is not None:
        low, high = np.zeros(2), sheet
    paths = "".join(f'<path d="{path_data([line], (low[0], high[1]), closed)}"/>\n' for line in lines)
    return page(
        high[0] - low[0], high[1] - low[1], f'<g fill="none" stroke="#000" stroke-width="{_CUT_WIDTH}">\n{paths}</g>\n'
    )


def path_data(lines: Iterable[Floats], corner: tuple[float, float], closed: bool) -> str:
    """Path data for (n, 2) polylines. SVG's y runs down from the top left corner."""
    ending = " Z" if closed else ""
    shifted = (((line - corner) * (1, -1)).tolist() for line in lines)
    return " ".join("M" + " L".join(f"{x:.8g},{y:.8g}" for x, y in line) + ending for line in shifted)


def page(width: float, height: float, body: str) -> bytes:
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<svg xmlns="http://www.w3.org/2000/svg" width="{width:.7g}mm" '
        f'height="{height:.7g}mm" viewBox="0 0 {width:.7g} {height:.7g}">\n{body}</svg>\n'
    ).encode()
