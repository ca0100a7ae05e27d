"""The figure in an SVG file: resvg renders it as a viewer would, and its edge is traced to a fraction of a pixel."""

import contextlib
import itertools
import warnings
import xml.etree.ElementTree as ET
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from manifold3d import CrossSection

from ..arrays import Floats, lengths
from ..errors import CrystFDWarning, MeshError
from ..meshes.contours import above_zero, composed, half_maximum_levels, without_holes
from ..meshes.figures import Figure, find_figure, on_paper
from .svg_document import SVG, has_strokes, page_size, painted_shapes, parse_document, remove_text, view_box_size

Decoder = Callable[[bytes], np.ndarray]
"""Takes a picture's file to (height, width, 4) sRGB and alpha from 0 to 1, bottom row first."""

_PIXELS, _PREVIEW_PIXELS = 1200, 256
"""A view has about as many pixels as a square of this side, when the figure is traced and when it is looked for."""

_MAX_STRETCH = 3
"""But its longer side has no more than so many times that."""

_MIN_ALPHA = 0.04
"""Anything fainter is unseen. Design tools leave boxes of 0.01 round their icons."""

_MAX_SOFT_SHARE = 0.2
"""If more of the faint edge than this fades out, that is a shadow or a glow, and only what is solid counts."""

_MAX_BACKGROUNDS = 6
"""So many of the first shapes may be backgrounds, or be unseen."""

_PAGE_SHARE, _BACKGROUND_COVER = 0.85, 0.98
"""A background may leave a margin on the page, and have rounded corners."""

_SAME_COLOUR = 0.02
"""What is this near to the background's colour cannot be told from it."""

_CLOSING_GAP = 0.02
"""Lines whose ends are within this share of the figure's size were meant to meet."""

_UNSIZED_PAGES = [10.0**power for power in range(2, 7)]
"""A file that gives no size is looked for within these distances of the origin, in turn."""

_NO_STROKES = "* { stroke: none !important }"
_WIDE_STROKES = "* { stroke-width: 0.15% !important }"


@dataclass(frozen=True, eq=False)
class _View:
    """A rectangle of the page, in CSS pixels with y down."""

    root: ET.Element
    decode: Decoder
    low: Floats
    size: Floats

    def render(self, pixels: int, style: str | None = None) -> np.ndarray:
        """Shape (height, width, 4), as a `Decoder` gives it."""
        try:
            import resvg_py
        except ImportError:  # Some Blenders pass over a wheel that is made for many Pythons.
            raise MeshError(
                "The library resvg_py cannot be loaded. Update Blender, or export the drawing as PNG."
            ) from None
        side = max(self.size.prod() ** 0.5, self.size.max() / _MAX_STRETCH)
        width, height = np.maximum(np.rint(self.size / side * pixels), 1)
        box = " ".join(map(repr, [*self.low.tolist(), *self.size.tolist()]))
        outer = ET.Element(f"{SVG}svg", width=f"{width}", height=f"{height}", viewBox=box, preserveAspectRatio="none")
        outer.append(self.root)
        text = ET.tostring(outer, encoding="unicode")
        try:
            return self.decode(bytes(resvg_py.svg_to_bytes(text, skip_system_fonts=True, dpi=96, style_sheet=style)))
        except BaseException as error:  # A panic in Rust is no `Exception`, and its class cannot be imported.
            if not isinstance(error, ValueError) and type(error).__name__ != "PanicException":
                raise
            raise MeshError("It cannot be drawn. Save it again as plain SVG, or export it as PNG.") from None

    def closer(self, seen: np.ndarray) -> "_View":
        """Round the (height, width) pixels that are set, with two to spare."""
        rows, columns = np.flatnonzero(seen.any(axis=1)[::-1]), np.flatnonzero(seen.any(axis=0))
        pixel = self.size / seen.shape[::-1]
        first, last = np.array([columns[0], rows[0]]) - 2, np.array([columns[-1], rows[-1]]) + 3
        return replace(self, low=self.low + first * pixel, size=(last - first) * pixel)

    @property
    def to_page(self) -> Floats:
        """Shape (4, 4): takes the unit square here, with y up."""
        matrix = np.diag([*self.size, 1.0, 1.0])
        matrix[:2, 3] = self.low[0], -self.low[1] - self.size[1]
        return matrix


def svg_figure(data: bytes, folder: Path | None, decode: Decoder, invert: bool = False) -> Figure:
    """All that is painted or that strokes enclose, without a background. A unit is 1/96 inch, and y is up."""
    root = parse_document(data, folder)
    has_text = remove_text(root)
    page = _page(root, decode)
    paper = _remove_backgrounds(page)
    view, style = _framed(page)
    if view is None:
        way_out = "convert text to paths" if has_text else "move the drawing onto the page"
        raise MeshError(f"Its page shows nothing. Give the shapes a fill or a stroke, or {way_out}.")
    if has_text:
        warnings.warn("The drawing's text is left out. Convert it to paths to keep it.", CrystFDWarning, stacklevel=2)
    pixels = view.render(_PIXELS, style)
    region = _painted(pixels[..., 3])
    if paper is not None:
        region = _without_erased(region, pixels, paper)
    if has_strokes(root):
        region = _with_enclosed(region, lambda: _painted(view.render(_PIXELS, _NO_STROKES)[..., 3]))
    if region.is_empty():
        raise MeshError("Its page shows nothing that has an area. Make its lines wider or darker.")
    if _is_picture(page, region, pixels[..., 3].size / view.size.prod()):
        with contextlib.suppress(MeshError):
            figure = find_figure(pixels, invert)
            return replace(figure, to_page=view.to_page @ figure.to_page)
    if invert:
        region = _inverted(region)
    return Figure(region, on_paper(pixels, 1.0 if paper is None else paper), view.to_page)


def _page(root: ET.Element, decode: Decoder) -> _View:
    """Gives the root its size, so that it can be nested."""
    size = page_size(root)
    width, height = size or (300, 150)  # As in a browser.
    for name in ("x", "y", "overflow"):
        root.attrib.pop(name, None)
    root.attrib |= {"width": repr(width), "height": repr(height)}
    if transform := root.get("transform"):  # A browser turns the root about its middle.
        root.set("transform", f"translate({width / 2} {height / 2}) {transform} translate({-width / 2} {-height / 2})")
    if size:
        return _View(root, decode, np.zeros(2), np.array(size, float))
    root.set("overflow", "visible")
    for reach in _UNSIZED_PAGES:
        view = _View(root, decode, np.full(2, -reach), np.full(2, 2 * reach))
        seen = view.render(_PREVIEW_PIXELS)[..., 3] > 0
        wider = replace(view, low=10 * view.low, size=10 * view.size).render(_PREVIEW_PIXELS)[..., 3] > 0
        middle = slice(int(0.45 * _PREVIEW_PIXELS) + 1, int(0.55 * _PREVIEW_PIXELS))
        if seen.any() and wider[middle, middle].sum() == wider.sum():
            break
    return view


@contextlib.contextmanager
def _hidden(shapes: Iterable[ET.Element]) -> Iterator[None]:
    """A group draws nothing of its own, and leaves the others their places for CSS to select them by."""
    tags = [(shape, shape.tag) for shape in shapes]
    for shape, _ in tags:
        shape.tag = f"{SVG}g"
    try:
        yield
    finally:
        for shape, tag in tags:
            shape.tag = tag


def _page_area(page: _View) -> float:
    """The share of the page that the drawing's own box takes. Where their proportions differ, bars are left."""
    box = view_box_size(page.root)
    ratio = box[0] / box[1] * page.size[1] / page.size[0] if box else 1
    return float(min(ratio, 1 / ratio))


def _remove_backgrounds(page: _View) -> Floats | None:
    """Those of the first shapes that cover or frame the page. Returns the (3,) colour that they gave it."""
    shapes = list(painted_shapes(page.root))
    paper = None
    for index, shape in itertools.islice(enumerate(shapes[:-1]), _MAX_BACKGROUNDS):
        with _hidden(shapes[index + 1 :]):
            pixels = page.render(_PREVIEW_PIXELS)
        seen = pixels[..., 3] > _MIN_ALPHA
        if not seen.any():
            continue
        if not _spans_page(without_holes(above_zero(seen - 0.5)), _page_area(page) * seen.size):
            break
        with _hidden([shape]):
            if not (page.render(_PREVIEW_PIXELS)[..., 3] > _MIN_ALPHA).any():
                break
        shape.tag = f"{SVG}g"
        if seen.mean() > _page_area(page) / 2:
            paper = np.median(on_paper(pixels)[seen], axis=0)
    return paper


def _spans_page(region: CrossSection, page_area: float) -> bool:
    left, bottom, right, top = region.bounds()
    return bool(region.area() > max(_BACKGROUND_COVER * (right - left) * (top - bottom), _PAGE_SHARE * page_area))


def _framed(page: _View) -> tuple[_View | None, str | None]:
    """A view that the drawing fills, and the style that makes its lines show if they are all hairlines."""
    style = None
    alpha = page.render(2 * _PREVIEW_PIXELS)[..., 3]
    if alpha.max() < 0.25 and (widened := page.render(2 * _PREVIEW_PIXELS, _WIDE_STROKES)[..., 3]).max() > alpha.max():
        style, alpha = _WIDE_STROKES, widened
    view = page
    while alpha.max() > _MIN_ALPHA:
        # Far from solid things, a hairline is too faint here to be told from an unseen box, but that has no edge.
        closer = view.closer(alpha > min(_MIN_ALPHA, 1.5 * float(np.median(alpha))))
        if closer.size.max() > view.size.max() / 8 or closer.size.max() < 1e-4 * page.size.max():
            return closer, style
        view = closer
        alpha = view.render(2 * _PREVIEW_PIXELS, style)[..., 3]
    return None, None


def _painted(alpha: np.ndarray) -> CrossSection:
    """What (height, width) alpha covers. Faint shapes and thin lines count, and shadows do not."""
    levels, soft_share = half_maximum_levels(alpha, _MIN_ALPHA)
    return above_zero(alpha - alpha.max() / 2 if soft_share > _MAX_SOFT_SHARE else levels)


def _without_erased(region: CrossSection, pixels: np.ndarray, paper: Floats) -> CrossSection:
    """Shapes in the background's colour take away from the figure, unless it encloses them."""
    differences = lengths(on_paper(pixels, paper) - paper.astype(pixels.dtype))
    if ((differences < _SAME_COLOUR) & (pixels[..., 3] > 0.9)).any():
        seen = without_holes(_painted(np.where(differences < _SAME_COLOUR, 0, np.maximum(differences, 3 * _MIN_ALPHA))))
        # A pixel's leeway leaves the other edges where alpha has them.
        erased = (region - seen).offset(-1).offset(1.5) - seen
        return region if seen.is_empty() else region - erased
    return region


def _with_enclosed(region: CrossSection, fills: Callable[[], CrossSection]) -> CrossSection:
    """With what strokes enclose, also across small gaps. A hole in the `fills` alone stays a hole."""
    if region.is_empty():
        return region
    left, bottom, right, top = region.bounds()
    gap = _CLOSING_GAP * max(right - left, top - bottom)
    whole = without_holes(region)
    if whole.area() < whole.hull().area() / 3:  # Mere lines, so far.
        widened = whole.offset(gap / 2)
        inside = without_holes(widened) - widened
        if inside.area() > whole.area():
            whole = without_holes(whole + inside.offset(gap / 2 + 0.5))
    if whole.area() - region.area() < 1:
        return whole
    filled = fills()
    holes = without_holes(filled) - filled
    return whole - composed(part for part in (whole - region).decompose() if not (part ^ holes).is_empty())


def _is_picture(page: _View, region: CrossSection, density: float) -> bool:
    """Whether it is a rectangle in which a figure must still be found: one that spans the page, or a photograph.

    A unit of the page's area has `density` pixels.
    """
    has_picture = any(shape.tag == f"{SVG}image" for shape in painted_shapes(page.root))
    page_area = _page_area(page) * page.size.prod() * density
    return _spans_page(without_holes(region), 0 if has_picture else page_area)


def _inverted(region: CrossSection) -> CrossSection:
    """What it encloses, as a stencil does; or else the rest of its box."""
    holes = without_holes(region) - region
    left, bottom, right, top = region.bounds()
    rest = CrossSection.square((right - left, top - bottom)).translate((left, bottom)) - region
    inverted = holes if not holes.is_empty() else rest.offset(-1).offset(1)
    if inverted.is_empty():
        raise MeshError("Inverted, the drawing shows no figure. Do not invert it.")
    return inverted
