"""Write a plane group's patch or repeat as a picture, in SVG or PNG: the copies' colours, their paint, and ink."""

import base64
import contextlib
import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, bounds, transformed
from ..assemblies.assembly import Assembly, require_within_limit
from ..assemblies.graph_colouring import colouring
from ..assemblies.palettes import hex_code
from ..assemblies.patterns import outline, repeat_unit
from ..blocks.block import Block
from ..errors import FileError
from ..meshes.mesh import Mesh
from ..meshes.top_view import TopView, top_view
from ..numbers import quoted, read_number, read_whole
from ..tolerances import MAX_DRAWN
from ..units import SHARE
from .design import Design
from .png import png_bytes
from .svg import page, path_data, piece_rings, plane_placements

DEFAULT_INK = 0.015
"""The line's width, in block sizes, so that it looks alike at any scale."""

MAX_INK = 0.5
"""In block sizes. A wider line leaves nothing of a tile."""

DEFAULT_INK_COLOUR = "222222"

DEFAULT_PIXELS = 2048

MAX_PIXELS = 8192
"""Along a PNG's longer side. It bounds the memory."""

_UNDERLAP = 0.02
"""In block sizes. A renderer lets the background through where two tiles share a pixel, so each lies on a line of its
own colour that is this wide: a pixel, at 50 to the tile."""

_UNSEEN_SHEAR = 5e-3
"""In degrees. Less would be reported as none."""


@dataclass(frozen=True)
class Look:
    scheme: str
    palette: str
    ink: float
    """In block sizes; 0 for none."""
    ink_colour: str
    """Six hexadecimal digits of sRGB."""


def read_look(scheme: str, palette: str, ink: object, ink_colour: object) -> Look:
    """From what the user gave."""
    width = -1.0
    with contextlib.suppress(ValueError, OverflowError):
        width = float(read_number(ink, SHARE))
    if not 0 <= width <= MAX_INK:
        raise FileError(f"The ink is {quoted(ink)} wide. Give it in block sizes, from 0 for none to {MAX_INK}.")
    code = re.fullmatch(r"#?((?:[0-9a-f]{3}){1,2})", str(ink_colour).strip().lower())
    if not code:
        raise FileError(f"Cannot read the ink's colour {quoted(ink_colour)}. Write it in hexadecimal, such as 1a2b3c.")
    return Look(scheme, palette, width, code[1])


def read_pixels(pixels: object) -> int:
    with contextlib.suppress(ValueError):
        if 1 <= (count := read_whole(str(pixels))) <= MAX_PIXELS:
            return count
    raise FileError(f"Cannot make a PNG of {quoted(pixels)} pixels. Give its longer side, up to {MAX_PIXELS:,}.")


def picture(
    design: Design, parts: str, scale: float, clearance: float, look: Look, pixels: int | None, notes: list[str]
) -> bytes:
    """The "repeat" or the "picture": as SVG, or as a PNG with so many `pixels` along its longer side.

    `scale` is in millimetres for each unit of the crystal's space.
    """
    block = design.block
    drawing = top_view(design.paint) if design.paint else None
    seen = _upside_down(block) if drawing or parts == "picture" else block
    rings = piece_rings(seen, scale, clearance, notes)
    if parts == "repeat":
        assembly, sides, shear = repeat_unit(
            block, look.scheme, outline(seen), max(look.ink, _UNDERLAP), design.transform
        )
        low, high = np.zeros(2), sides * scale
        if shear > _UNSEEN_SHEAR:
            notes.append(f"This oblique lattice has no small rectangle, so the pattern leans by {shear:.2f} degrees.")
    else:
        own = Assembly(block, np.array([block.space.cosets.identity.row]))
        assembly = design.assembly if isinstance(design.assembly, Assembly) else own
    require_within_limit(len(assembly), MAX_DRAWN)
    matrices = plane_placements(assembly, scale)
    if parts != "repeat":
        extents = [bounds(transformed(matrix, np.concatenate(rings))) for matrix in matrices]
        margin = (look.ink or _UNDERLAP) / 2 * scale * block.size
        low, high = np.min(extents, axis=(0, 1)) - margin, np.max(extents, axis=(0, 1)) + margin
    corner = (low[0], high[1])
    indices, colours = colouring(assembly, look.scheme, look.palette)
    codes = np.array([hex_code(rgb).lower() for rgb in colours])[indices]
    paths = (path_data((transformed(matrix, ring) for ring in rings), corner, True) for matrix in matrices)
    tiles = "".join(f'<g fill="#{codes[k]}"><path id="t{k}" d="{path}"/></g>\n' for k, path in enumerate(paths))
    layers = [f'<g id="colours">\n{tiles}</g>\n']
    if not clearance and len(codes) > 1:
        width = _UNDERLAP if parts == "repeat" else min(look.ink or _UNDERLAP, _UNDERLAP)  # Ink hides it at the rim.
        layers.insert(0, _underlap(codes, width * scale * block.size))
    if not clearance and parts == "repeat":  # So that a texture is opaque to the last level.
        layers.insert(0, f'<rect width="{high[0]:.7g}" height="{high[1]:.7g}" fill="#{codes[0]}"/>\n')
    if drawing:
        to_page = np.array([(1, 0, -corner[0]), (0, -1, corner[1]), (0, 0, 1)])
        if pixels:  # resvg would skip the texels of a finer image.
            drawing = drawing.coarsened(float((high - low).max()) / scale / pixels)
        layers.append(_paint(drawing, rings, scale, to_page @ matrices))
    if look.ink:
        width = look.ink * scale * block.size
        style = f'fill="none" stroke="#{look.ink_colour}" stroke-width="{width:.4g}" stroke-linejoin="round"'
        layers.append(f'<g id="ink" {style}>\n{_uses(len(codes))}</g>\n')
    width, height = high - low
    clip = f'<clipPath id="page"><rect width="{width:.7g}" height="{height:.7g}"/></clipPath>\n'
    body = f'<g xmlns:xlink="http://www.w3.org/1999/xlink">\n{"".join(layers)}</g>\n'
    if pixels:
        return _rendered(width, height, body, pixels)
    return page(width, height, f'{clip}<g clip-path="url(#page)">\n{body}</g>\n' if parts == "repeat" else body)


def _upside_down(block: Block) -> Block:
    """Its outline is that of the block's top, which is what a picture shows and where the paint is."""
    mesh = Mesh(block.vertices * (1, 1, -1), block.faces[:, ::-1])
    return Block(block.group, mesh, None, block.stamps)


def _uses(count: int) -> str:
    return "".join(f'<use xlink:href="#t{k}"/>\n' for k in range(count))


def _underlap(codes: np.ndarray, width: float) -> str:
    lines = "".join(f'<use xlink:href="#t{k}" stroke="#{code}"/>\n' for k, code in enumerate(codes))
    return f'<g id="underlap" fill="none" stroke-width="{width:.4g}" stroke-linejoin="round">\n{lines}</g>\n'


def _paint(drawing: TopView, rings: list[Floats], scale: float, matrices: Floats) -> str:
    """The image is stored once, clipped to the tile's (n, 2) rings, and shown under each of (copies, 3, 3) matrices."""
    height, width = drawing.pixels.shape[:2]
    from_image = np.array([(1 / width, 0, 0), (0, -1 / height, 1), (0, 0, 1)])
    placed = _matrix(np.diag([scale, scale, 1]) @ drawing.to_plane @ from_image)
    data = base64.b64encode(png_bytes(drawing.pixels)).decode()
    image = f'<image width="{width}" height="{height}" transform="{placed}" xlink:href="data:image/png;base64,{data}"/>'
    clip = f'<clipPath id="tile"><path d="{path_data((ring * (1, -1) for ring in rings), (0, 0), True)}"/></clipPath>'
    uses = "".join(f'<use xlink:href="#drawing" transform="{_matrix(matrix)}"/>\n' for matrix in matrices)
    return f'<defs>\n{clip}\n<g id="drawing" clip-path="url(#tile)">{image}</g>\n</defs>\n<g id="paint">\n{uses}</g>\n'


def _matrix(matrix: Floats) -> str:
    """A (3, 3) affine map as SVG's transform."""
    return f"matrix({' '.join(f'{x:.8g}' for x in matrix[:2].T.ravel())})"


def _rendered(width: float, height: float, body: str, pixels: int) -> bytes:
    """The page is stretched to whole pixels, so that a repeat meets itself exactly."""
    try:
        import resvg_py
    except ImportError:  # Some Blenders pass over a wheel that is made for many Pythons.
        raise FileError("The library resvg_py is missing. Update Blender, or export the picture as SVG.") from None
    columns, rows = (max(1, round(pixels * side / max(width, height))) for side in (width, height))
    box = f'viewBox="0 0 {width:.9g} {height:.9g}" preserveAspectRatio="none"'
    text = f'<svg xmlns="http://www.w3.org/2000/svg" width="{columns}" height="{rows}" {box}>{body}</svg>'
    bilinear = "image { image-rendering: smooth }"  # Its default, bicubic, takes several times as long.
    try:
        return bytes(resvg_py.svg_to_bytes(text, skip_system_fonts=True, style_sheet=bilinear))
    except ValueError:
        raise FileError("That is too many tiles to draw as a PNG. Use fewer copies, or export the repeat.") from None
