"""Paint the solid presets: SVG drawings, each cast onto the creature along an axis.

Their coordinates are hundredths of the model's units, with the second running up.
"""

import io
from typing import NamedTuple

import numpy as np
import resvg_py
from PIL import Image, ImageDraw

from crystfd import core
from crystfd.core.blocks.uvs import block_uvs
from crystfd.core.meshes.attributes import AttributedMesh

PIXELS = 1024
REACH, DRAWN_PIXELS = 2.2, 2200
"""A drawing is rendered this far each way from the origin, at so many pixels across."""

BLEED = 3
"""Pixels painted beyond each island, so that no seam shows."""

SIDE, TOP, FRONT = (0, 2, 1), (0, 1, 2), (1, 2, 0)
"""The axes across, up and in depth, for a creature that looks along x."""

INK, WHITE = "#221c26", "#fffaf0"
LIGHT = f'fill="{WHITE}" fill-opacity=".5" stroke="none"'


class Marking(NamedTuple):
    axes: tuple[int, int, int]
    body: str
    depths: tuple[float, float] = (-REACH, REACH)
    mirrored: bool = False
    """With its mirror image across the middle."""


def eye(x: float, y: float, radius: float, glance: float = 0) -> str:
    white = f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{WHITE}" stroke-width="2"/>'
    return f'{white}<circle cx="{x + glance}" cy="{y}" r="{0.55 * radius}" fill="{INK}" stroke="none"/>'


SHELL = (
    f'<ellipse rx="88" ry="76" fill="{INK}" fill-opacity=".5" stroke="{WHITE}" stroke-width="7"/>'
    f'<path stroke="{WHITE}" stroke-width="4" d="'
    "M22 -24L22 24L0 36L-22 24L-22 -24L0 -36ZM22 24L48 30L64 14V-14L48 -30L22 -24"
    "M-22 24L-48 30L-64 14V-14L-48 -30L-22 -24M0 36V76M0 -36V-76"
    "M48 30L58 57M48 -30L58 -57M-48 30L-58 57M-48 -30L-58 -57"
    'M64 14L85 19M64 -14L85 -19M-64 14L-85 19M-64 -14L-85 -19"/>'
)

MARKINGS = {
    "DUCK": [
        Marking(
            SIDE,
            '<path d="M92 125Q82 96 92 72H150V125Z" fill="#ffc93c"/><path d="M94 91Q112 87 140 90" stroke-width="2"/>'
            f'<path d="M30 14Q20 42 -20 38L-78 40Q-70 24 -52 20Q-60 8 -40 2Q-42 -12 -16 -16Q24 -20 30 14Z" {LIGHT}/>'
            '<path d="M30 14Q24 -20 -16 -16Q-42 -12 -40 2Q-60 8 -52 20Q-70 24 -78 40M-52 20H-16M-40 2H-6"/>'
            f'<path d="M12 62H88" stroke="{WHITE}" stroke-width="7"/>{eye(62, 106, 12, 2)}',
        )
    ],
    "ELEPHANT": [
        Marking(FRONT, f'<ellipse cx="78" cy="48" rx="20" ry="29" {LIGHT}/>', (0.66, 0.98), mirrored=True),
        Marking(
            SIDE, f'<path d="M108 32Q120 8 148 8Q130 18 122 38Z" fill="{WHITE}" stroke-width="2"/>{eye(122, 54, 11, 2)}'
        ),
        Marking(FRONT, '<path d="M-17 8H17M-16 -8H16M-15 -24H15M-14 -40H14" stroke-width="2"/>', (1.5, REACH)),
    ],
    "TURTLE": [
        Marking(TOP, SHELL, (0, REACH)),
        Marking(SIDE, f'<path d="M170 6Q150 0 134 6" stroke-width="2"/>{eye(140, 25, 10, 2)}'),
    ],
    "SUZANNE": [
        Marking(
            SIDE,
            f'<path d="M0 44Q30 72 62 50Q84 26 60 0Q44 -12 20 -16L30 -92H0Z" {LIGHT}/>{eye(33, 23, 15, -2)}'
            '<path d="M0 -78Q12 -78 18 -70M14 46Q34 60 56 42"/><path d="M6 -24V-25" stroke-width="6"/>',
            (-REACH, -0.35),
            mirrored=True,
        ),
        Marking(SIDE, f'<ellipse cx="112" cy="25" rx="14" ry="17" {LIGHT}/>', (-REACH, 0.42), mirrored=True),
    ],
}


def rendered(marking: Marking) -> np.ndarray:
    """Shape (n, n, 4), uint8, from the bottom row up."""
    body = marking.body + marking.mirrored * f'<g transform="scale(-1 1)">{marking.body}</g>'
    text = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-100 * REACH} {-100 * REACH} {200 * REACH} {200 * REACH}">'
        f'<g fill="none" stroke="{INK}" stroke-width="3" stroke-linecap="round" stroke-linejoin="round">'
        f"{body}</g></svg>"
    )
    data = resvg_py.svg_to_bytes(text, width=DRAWN_PIXELS, skip_system_fonts=True)
    return np.asarray(Image.open(io.BytesIO(bytes(data))).convert("RGBA"))


def places(corners: np.ndarray, uvs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which (n, n) pixels are in use, and the (used, 3) places on the (triangles, 3, 3) corners that they show."""
    owners = Image.new("I", (PIXELS, PIXELS), -1)
    pen = ImageDraw.Draw(owners)
    outlines = (uvs * PIXELS - 0.5).round().reshape(-1, 6).tolist()
    for number, outline in enumerate(outlines):
        pen.line(outline + outline[:2], number, 2 * BLEED + 1)
    for number, outline in enumerate(outlines):
        pen.polygon(outline, number)
    used = np.asarray(owners) >= 0
    triangles = np.asarray(owners)[used]
    to_weights = np.linalg.pinv(np.concatenate([uvs, np.ones((len(uvs), 3, 1))], axis=2))
    pixels = np.c_[(np.argwhere(used)[:, ::-1] + 0.5) / PIXELS, np.ones(len(triangles))]
    weights = np.einsum("ni,nij->nj", pixels, to_weights[triangles]).clip(0, 1)
    return used, np.einsum("nj,njk->nk", weights / weights.sum(axis=1)[:, None], corners[triangles])


def marked(block: core.Block, to_model: np.ndarray, markings: list[Marking]) -> AttributedMesh:
    """`to_model` is (4, 4)."""
    uvs = block_uvs(block).round(4)  # A tenth of a pixel. More digits would only swell the zip.
    used, points = places(block.mesh.corners @ to_model[:3, :3].T + to_model[:3, 3], uvs)
    image = Image.new("RGBA", (PIXELS, PIXELS))
    for marking in markings:
        across, up, depth = points[:, marking.axes].T
        rows, columns = ((np.array([up, across]) / REACH + 1) / 2 * DRAWN_PIXELS).clip(0, DRAWN_PIXELS - 1).astype(int)
        reached = (marking.depths[0] < depth) & (depth < marking.depths[1])
        layer = np.zeros((PIXELS, PIXELS, 4), np.uint8)
        layer[used] = rendered(marking)[rows, columns] * reached[:, None]
        image.alpha_composite(Image.fromarray(layer))
    return AttributedMesh(block.mesh, None, uvs, image=np.asarray(image))
