"""The figure in a picture: what is opaque, or what differs from the ground by a threshold (Otsu 1979)."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from manifold3d import CrossSection

from ..arrays import Bools, Floats, lengths, transformed
from ..errors import CrystFDWarning, MeshError
from .attributes import AttributedMesh
from .colour_spaces import to_linear
from .contours import above_zero, composed, half_maximum_levels, without_holes
from .mesh import Mesh
from .rasters import bled, commonest_colour, covered_pixels, dilated
from .silhouette import flat_mesh
from .textures import Texture

MAX_PIXELS = 1024
"""Along a side. Finer pictures are averaged down."""

_MIN_PART_AREA = 0.004
"""Parts with less than this share of the area are dirt."""

_RIM = 2
"""In pixels: what is left out at the edge of a region, since the colour beside it tints it."""

_MIN_SIDE = 4
"""In pixels: less leaves no room for a figure and a border round it."""

_MIN_AREA = 9
"""In pixels: a smaller figure has no shape to speak of."""

_DISTINCT = 0.15
"""Colours this far apart are two colours, and not one with noise. All are in sRGB, where differences look equal."""

_MIN_MARK_SHARE = 2e-4
"""A figure with less than this share in other colours is of one colour, and gets no texture. An eye has more."""

_NOISE_QUANTILE, _NOISE_FACTOR = 0.6, 3
"""So many times this quantile of the ground's differences at the border is taken to cover all its noise."""

_MAX_THRESHOLD = 0.2
"""A colour this far from the ground's, beyond the noise, is figure: a pale part stays beside a dark one."""

_MIN_THRESHOLD = 0.03
"""A colour nearer than this to the ground's is ground, so a blank picture has no figure."""

_MIN_RIVAL_SHARE = 0.05
"""A second colour with this share of the border may be the ground."""

_FRAME_COVER, _MIN_FRAMED_AREA = 0.95, 0.4
"""A frame, a margin or a card shows as a figure that fills its box, and this share of the picture."""

_DARK, _THIN = 1.5, 0.04
"""A line or a bar at the edge has channels that sum to less than the first. It is thin under that share of the side."""

_MIN_CHEQUERS = 20
"""Round the border."""

_MAX_FRAMES = 3
"""A margin, a line and a mount."""

_CRISP = 0.9
"""An edge is crisp if it has this share of its full colour within the rim."""

_BLUR_SIZES = 100
"""A blurred edge is taken to reach its full colour within the picture's size over this."""

_Box = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class Figure:
    """A region of a picture."""

    region: CrossSection
    """In pixels, from the bottom left."""
    pixels: np.ndarray
    """Shape (height, width, 3): sRGB from 0 to 1, bottom row first. What was transparent is white."""
    to_page: Floats = field(default_factory=lambda: np.eye(4))
    """Shape (4, 4): takes the picture's unit square to its place."""

    @property
    def mesh(self) -> Mesh:
        """Flat, and on the page."""
        mesh = flat_mesh(self.region)
        return Mesh(transformed(self.to_page, mesh.vertices / (*self.pixels.shape[1::-1], 1)), mesh.faces)

    @property
    def attributed(self) -> AttributedMesh:
        """With the picture as its texture, unless it is of one colour."""
        mesh = self.mesh
        inner = ~dilated(~covered_pixels(self.region, self.pixels.shape), _RIM)
        colours = self.pixels[::2, ::2][inner[::2, ::2]]
        marks = lengths(colours - commonest_colour(colours, _DISTINCT)) > _DISTINCT if len(colours) else np.zeros(1)
        if marks.mean() < _MIN_MARK_SHARE:
            return AttributedMesh(mesh)
        uvs = transformed(np.linalg.inv(self.to_page), mesh.vertices)[mesh.faces, :2]
        texture = Texture(to_linear(bled(self.pixels, inner, 3 * _RIM)), uvs)
        return AttributedMesh(mesh, np.zeros((len(mesh.faces), 3, 3)), uvs, None, (texture,))


def find_figure(pixels: np.ndarray, invert: bool = False) -> Figure:
    """In (height, width, 4) sRGB and alpha from 0 to 1, bottom row first. A doubtful guess comes with a warning.

    Frames and margins are peeled off first. `invert` takes the rest of what lies within them.
    """
    step = -(-max(pixels.shape[:2]) // MAX_PIXELS)  # Rounded up.
    if min(pixels.shape[:2]) < _MIN_SIDE * step:
        raise MeshError("The picture is too small or too narrow to hold a figure. Use one of 100 pixels or more.")
    whole = np.array(pixels.shape[1::-1])
    pixels = _downsampled(pixels, step)
    box = _within_bars(pixels)
    found = _separated(pixels[box])
    if found is None:
        raise MeshError("The picture shows no figure. Use one on a plain or transparent background.")
    for _ in range(_MAX_FRAMES):
        inner = _within_frame(found)
        deeper = inner and _separated(pixels[box][inner], is_framed=True)
        if not inner or not deeper:
            break
        found = deeper
        box = _nested(box, inner)
    if found.is_doubtful and not invert:
        message = "The figure reaches the picture's edge, so it may be mistaken for the background. If so, invert it."
        warnings.warn(message, CrystFDWarning, stacklevel=2)
    region = _without_dirt(above_zero(-found.levels)) if invert else found.region
    if region.area() < _MIN_AREA:
        raise MeshError("Inverted, the picture shows no figure. Do not invert it.")
    shrink = np.array(pixels.shape[1::-1]) * step / whole
    return Figure(region.translate((box[1].start, box[0].start)), on_paper(pixels), np.diag([*shrink, 1, 1]))


def on_paper(pixels: np.ndarray, paper: Floats | float = 1.0) -> np.ndarray:
    """(height, width, 4) pixels over a (3,) colour, as (height, width, 3)."""
    ground = np.asarray(paper, pixels.dtype)
    return ground + pixels[..., 3:] * (pixels[..., :3] - ground)


@dataclass(frozen=True, eq=False)
class _Separation:
    levels: np.ndarray
    """Shape (height, width): positive on the figure."""
    region: CrossSection
    is_by_alpha: bool
    is_doubtful: bool = False


def _separated(pixels: np.ndarray, is_framed: bool = False) -> _Separation | None:
    """Figure and ground in (height, width, 4) pixels, if there is a figure."""
    if min(pixels.shape[:2]) < _MIN_SIDE:
        return None
    alpha = pixels[..., 3]
    half = alpha.max() / 2
    clear = _border(alpha < half)
    # Within a frame, clear corners are only those of a rounded card.
    if clear.mean() > (0.5 if is_framed else 0) or (not is_framed and (alpha < half).mean() > 1 - _FRAME_COVER):
        found = _Separation(alpha - half, _without_dirt(above_zero(alpha - half)), True)
    else:
        colours = _without_chequers(pixels[..., :3])
        ground, is_doubtful = _ground_colour(colours, alpha > half)
        levels = np.where(alpha < half, -1, _above_ground(colours, ground))
        # Without transparency, a patch of the ground's colour inside the figure is only a patch.
        found = _Separation(levels, _without_dirt(without_holes(above_zero(levels))), False, is_doubtful)
    return found if found.region.area() >= _MIN_AREA else None


def _without_dirt(region: CrossSection) -> CrossSection:
    least = _MIN_PART_AREA * region.area()
    return composed(part for part in region.decompose() if part.area() > least)


def _within_frame(found: _Separation) -> _Box | None:
    """If the figure is a rectangle or its outline, the box inside that edge. A small one in colour is a figure."""
    figure = found.levels > 0
    box = _main_box(figure)
    inside = figure[box]
    is_small = inside.size < _MIN_FRAMED_AREA * figure.size and not found.is_by_alpha
    if is_small or min(inside.shape) < 2 * _RIM + _MIN_SIDE:
        return None
    # The middle of each side, since corners may be round. It may be a pixel off at either end.
    sides = (inside[:2].any(axis=0), inside[-2:].any(axis=0), inside[:, :2].any(axis=1), inside[:, -2:].any(axis=1))
    is_rectangle = all(side[len(side) // 6 : -(len(side) // 6) or None].mean() > _FRAME_COVER for side in sides)
    if not is_rectangle or inside.sum() < _FRAME_COVER * figure.sum():
        return None
    if found.is_by_alpha and inside.mean() < _FRAME_COVER and (~inside[_main_box(~inside)]).mean() > _MIN_FRAMED_AREA:
        box = _nested(box, _main_box(~inside))  # The frame has a clear window.
    return slice(box[0].start + _RIM, box[0].stop - _RIM), slice(box[1].start + _RIM, box[1].stop - _RIM)


def _within_bars(pixels: np.ndarray) -> _Box:
    """Inside a dark line along all four edges, which the figure may touch, or inside two bars at opposite edges."""
    height, width = pixels.shape[:2]
    is_bar = lengths(pixels - pixels[0, 0]) < _DISTINCT
    if pixels[0, 0, 3] < 0.5 or pixels[0, 0, :3].sum() > _DARK:
        return slice(0, height), slice(0, width)
    rows, columns = is_bar.mean(axis=1), is_bar.mean(axis=0)
    profiles = rows, rows[::-1], columns, columns[::-1]
    depths = np.array([(profile < _FRAME_COVER).argmax() for profile in profiles])
    beyond = np.array(
        [profile[min(depth + 1, len(profile) - 1)] for profile, depth in zip(profiles, depths, strict=True)]
    )
    is_thin = depths < _THIN * np.array([height, height, width, width])
    is_frame = ((depths > 0) & is_thin & (beyond < 0.5)).all()
    are_bars = (~is_thin & (beyond < 1 - _FRAME_COVER)).reshape(2, 2).all(axis=1).repeat(2)
    bottom, top, left, right = ((depths + 1) * (is_frame | are_bars)).tolist()
    return slice(bottom, height - top), slice(left, width - right)


def _without_chequers(colours: np.ndarray) -> np.ndarray:
    """A picture that was saved from the screen may have two greys for a ground, which stand for transparency."""
    greys = _border(colours).mean(axis=1)
    dark, light = np.quantile(greys, (0.25, 0.75))
    changes = np.count_nonzero(np.diff(greys > (dark + light) / 2))
    are_two = (np.minimum(abs(greys - dark), abs(greys - light)) < (light - dark) / 4).mean() > 0.8
    if not (are_two and _MIN_THRESHOLD < light - dark < 2 * _DISTINCT and changes > _MIN_CHEQUERS):
        return colours
    is_ground = (colours.min(axis=2) > dark - _MIN_THRESHOLD) & (colours.max(axis=2) < light + _MIN_THRESHOLD)
    return np.where(is_ground[..., None], np.float32(light), colours)


def _main_box(mask: Bools) -> _Box:
    """From the first to the last of the rows, and of the columns, that are at least half as full as the fullest."""
    rows, columns = (np.flatnonzero(2 * counts >= counts.max()) for counts in (mask.sum(axis=1), mask.sum(axis=0)))
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def _nested(outer: _Box, inner: _Box) -> _Box:
    """A box within a box, in the whole picture's pixels."""
    rows, columns = (slice(a.start + b.start, a.start + b.stop) for a, b in zip(outer, inner, strict=True))
    return rows, columns


def _border(image: np.ndarray) -> np.ndarray:
    return np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])


def _ground_colour(colours: np.ndarray, opaque: Bools) -> tuple[Floats, bool]:
    """The ground's (3,) colour, and whether another colour at the border might be it.

    Mostly it is the border's commonest. But a crop that is tight leaves a figure that touches all four sides, and
    may hold most of the border. Where both colours would give one, paper is lighter than ink.
    """
    border = _border(colours)[_border(opaque)] if _border(opaque).any() else _border(colours)
    first = commonest_colour(border, _DISTINCT)
    others = border[lengths(border - first) > 2 * _DISTINCT]
    if len(others) < _MIN_RIVAL_SHARE * len(border):
        return first, False
    dark, light = sorted([first, commonest_colour(others, _DISTINCT)], key=np.sum)
    sides = colours[0], colours[-1], colours[:, 0], colours[:, -1]
    on_light, on_dark = (
        sum(bool((lengths(side - ground) > 2 * _DISTINCT).any()) for side in sides) for ground in (light, dark)
    )
    if on_light == len(sides):
        return light, True
    return dark if on_dark == len(sides) and on_light > 1 else first, True


def _above_ground(colours: np.ndarray, ground: Floats) -> np.ndarray:
    """For (height, width, 3) colours, (height, width) levels that are positive on the figure.

    A photograph's ground is unevenly lit, so it is a plane in each channel, fitted to its part of the border.
    """
    height, width = colours.shape[:2]
    x, y = np.meshgrid(np.linspace(-1, 1, width, dtype=np.float32), np.linspace(-1, 1, height, dtype=np.float32))
    border, places = _border(colours), np.column_stack([_border(x), _border(y), np.ones(2 * (height + width))])
    plane = np.r_[np.zeros((2, 3)), [ground]]
    for reach in (_DISTINCT, _DISTINCT, _DISTINCT / 2):
        own = lengths(border - places @ plane) < reach
        damping = np.diag([1.0, 1.0, 1e-6])  # Where the ground holds just one side, it is level across that.
        plane += np.linalg.solve(places[own].T @ places[own] + damping, places[own].T @ (border - places @ plane)[own])
    errors = lengths(border - places @ plane)
    noise = _NOISE_FACTOR * float(np.quantile(errors[errors < max(_DISTINCT, 2 * errors.min())], _NOISE_QUANTILE))
    along_x, along_y, middle = plane.astype(np.float32)
    differences = lengths(colours - (x[..., None] * along_x + y[..., None] * along_y + middle))
    threshold = min(_otsu_threshold(differences.ravel()), _MAX_THRESHOLD + noise)
    floor = max(threshold, _MIN_THRESHOLD, noise)
    reach = max(_RIM, max(height, width) // _BLUR_SIZES)
    highest, lowest = dilated(differences, reach), -dilated(-differences, reach)
    edge = (differences <= floor) & (dilated(differences, 1) > floor)
    if not edge.any() or np.median(dilated(differences, _RIM)[edge] / highest[edge]) > _CRISP:
        return half_maximum_levels(differences, floor)[0]
    return differences - np.where(lowest > floor, floor, np.maximum(highest / 2, floor))


def _otsu_threshold(values: np.ndarray) -> float:
    """The level that splits (n,) values into two classes with the greatest variance between them."""
    ordered = np.sort(values).astype(float)
    counts = np.arange(1, len(ordered), dtype=float)
    sums = np.cumsum(ordered)[:-1]
    between_variance = (sums - counts * ordered.mean()) ** 2 / (counts * (len(ordered) - counts))
    split = int(between_variance.argmax())
    return float(ordered[split : split + 2].mean())


def _downsampled(pixels: np.ndarray, step: int) -> np.ndarray:
    """A box filter: (height, width, 4) pixels become (height // step, width // step, 4), within 0 to 1."""
    height, width = (count // step for count in pixels.shape[:2])
    pixels = np.nan_to_num(pixels[: height * step, : width * step]).clip(0, 1).astype(np.float32)
    return pixels if step == 1 else pixels.reshape(height, step, width, step, 4).mean(axis=(1, 3))
