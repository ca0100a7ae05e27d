"""Presets from the drawings in examples/drawings whose outlines tile as they stand.

Such a file has a path "outline" of absolute M, L, Q and C commands, and a group "drawing", which becomes the paint.
"""

import io
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import resvg_py
from PIL import Image

from crystfd import core
from crystfd.core.blocks.editing import paired_surface_of
from crystfd.core.blocks.outlines import loft_rings
from crystfd.core.blocks.uvs import block_uvs, top_triangles
from crystfd.core.meshes.attributes import AttributedMesh

FOLDER = Path(__file__).resolve().parents[1] / "examples" / "drawings"

FROM_DRAWING = np.array([1, -1]) / 200
"""A creature becomes about a unit long, with y upward."""

THICKNESS = 0.08

PIECES = 16
"""Of each curve: as many as the Curve tool makes, so that it finds the handles."""

PIXELS = 1024


def outline(path: str) -> np.ndarray:
    """Shape (n, 2), anticlockwise."""
    points: list[np.ndarray] = []
    for command, numbers in re.findall(r"([MLQC])([^MLQCZ]+)", path):
        controls = np.array(numbers.split(), float).reshape(-1, 2)
        if command in "QC":  # De Casteljau's construction.
            steps = np.linspace(0, 1, PIECES + 1)[1:, None, None]
            controls = np.r_[points[-1:], controls][None]
            while controls.shape[1] > 1:
                controls = (1 - steps) * controls[:, :-1] + steps * controls[:, 1:]
        points.extend(controls.reshape(-1, 2))
    ring = np.array(points[:-1]) * FROM_DRAWING
    return ring if np.linalg.det(np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)).sum() > 0 else ring[::-1]


def slab(group: core.Group, ring: np.ndarray) -> core.Block:
    """The group has no glides, so partners run opposite ways, and the diagonal rises on just one of their walls."""
    middles = (ring + np.roll(ring, -1, axis=0)) / 2
    rising = np.zeros(len(ring), bool)
    for matrix in core.assemble(core.dirichlet_cell(group), shells=4).placements:
        images = middles @ matrix[:2, :2].T + matrix[:2, 3]
        first, second = np.nonzero(np.linalg.norm(middles[:, None] - images, axis=2) < 1e-5)
        rising[first[first < second]] = True
    rings = np.array([np.c_[ring, np.full(len(ring), height)] for height in (0, THICKNESS)])
    # Paired only to the file's decimals, it would not load as editable.
    return core.Block(group, paired_surface_of(core.Block(group, loft_rings(rings, rising))).mesh)


def drawn_tile(name: str, symbol: str, lattice: list[tuple[float, float]]) -> core.Design:
    """The lattice is in the drawing's units, and the group's origin is the drawing's."""
    document = ElementTree.parse(FOLDER / f"{name}.svg").getroot()
    shape = next(element for element in document if element.get("id") == "outline")
    block = slab(core.load_group(symbol, np.array(lattice) * FROM_DRAWING), outline(shape.attrib["d"]))
    uvs, top = block_uvs(block), top_triangles(block.mesh)
    flat = uvs[top].reshape(-1, 2)
    drawn = block.mesh.corners[top, :, :2].reshape(-1, 2) / FROM_DRAWING
    (side, _), _, (left, bottom) = np.linalg.lstsq(np.c_[flat, np.ones(len(flat))], drawn, rcond=None)[0]
    document.set("viewBox", f"{left} {bottom - side} {side} {side}")
    shape.set("fill", "none")
    text = ElementTree.tostring(document, "unicode")
    picture = Image.open(io.BytesIO(bytes(resvg_py.svg_to_bytes(text, width=PIXELS, skip_system_fonts=True))))
    paint = AttributedMesh(block.mesh, None, uvs, image=np.asarray(picture.convert("RGBA"))[::-1])
    return core.Design(block, paint=paint)
