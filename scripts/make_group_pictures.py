"""Draw the small pictures by which the sidebar offers the groups. Warm copies are turned, and cool ones mirrored.

python scripts/make_group_pictures.py
"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from crystfd import core
from crystfd.core.groups.catalogue import Entry, catalogue

FOLDER = Path(__file__).resolve().parents[1] / "crystfd_addon" / "presets" / "groups"

CANVAS = 640
"""Pixels across while drawing. Shrinking then smooths the edges."""

SIZES = {2: (160, 78), 3: (96, 66)}
"""By dimension: pixels across, and the JPEG quality. There are many space groups, so theirs must be light."""

WARM = ("#E8553E", "#F2A93B", "#B23A5B", "#F08A6C", "#C9742B", "#F0CE6A")
COOL = ("#1F9E94", "#3A72A8", "#7CC0A8", "#6B5AA0", "#6FA3D8", "#5B8A3C")
PAPER, INK = "#F6EEDC", "#2A2630"

VIEW = np.array([(0.88, 0.475, 0), (-0.2, 0.37, 0.907), (0.43, -0.8, 0.42)])
LIGHT = np.array([-0.35, 0.55, 0.76])


def disc(x: float, y: float, wide: float, high: float) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    return np.c_[x + wide * np.cos(angles), y + high * np.sin(angles)]


DUCK = (
    (np.array([(0.6, 0.62), (1.12, 0.4), (0.6, 0.28)]), INK),
    (disc(-0.05, -0.36, 0.74, 0.48), None),
    (np.array([(-1.05, 0.26), (-0.76, -0.5), (-0.2, 0)]), None),
    (disc(0.32, 0.42, 0.42, 0.42), None),
    (disc(0.38, 0.5, 0.13, 0.13), PAPER),
)
"""Polygons in the unit disc, each with its colour or the copy's. A duck shows which way it faces, and which is up."""


def colours_of(placements: np.ndarray) -> list[str]:
    """Alike for the copies that face the same way."""
    seen: dict[bool, dict[bytes, int]] = {False: {}, True: {}}
    found = []
    for matrix in placements:
        mirrored = bool(np.linalg.det(matrix) < 0)
        number = seen[mirrored].setdefault((matrix[:3, :3].round(4) + 0).tobytes(), len(seen[mirrored]))
        found.append((COOL if mirrored else WARM)[number % len(WARM)])
    return found


def widest_disc(corners: np.ndarray) -> tuple[np.ndarray, float]:
    """The centre and radius of about the largest in a convex polygon, whose (n, 2) corners run anticlockwise."""
    edges = np.roll(corners, -1, axis=0) - corners
    inward = edges[:, ::-1] * (-1, 1) / np.linalg.norm(edges, axis=1)[:, None]
    points = np.random.default_rng(0).dirichlet(np.ones(len(corners)), 4000) @ corners
    room = (points @ inward.T - (corners * inward).sum(axis=1)).min(axis=1)
    return points[room.argmax()], room.max()


def draw_plane(pen: ImageDraw.ImageDraw, cell: core.Cell) -> None:
    """A duck in each tile. Mirrors are heavy lines."""
    following = dict(cell.faces)
    order = [0]
    while len(order) < len(following):
        order.append(following[order[-1]])
    centre, radius = widest_disc(cell.vertices[order])
    operations = len(cell.group.operations)
    scale = CANVAS / (cell.volume * max(11, 2.2 * operations)) ** 0.5
    # The middle of the picture is the corner where most tiles meet.
    placements = core.assemble(core.cell_block(cell), shells=8).placements
    corners = np.concatenate([cell.vertices @ matrix[:2, :2].T + matrix[:2, 3] for matrix in placements])
    middle = max(cell.vertices, key=lambda corner: (np.linalg.norm(corners - corner, axis=1) < 1e-6).sum())

    def pixels(points: np.ndarray, matrix: np.ndarray) -> list[float]:
        return ((points @ matrix[:2, :2].T + matrix[:2, 3] - middle) * (scale, -scale) + CANVAS / 2).ravel().tolist()

    for matrix, colour in zip(placements, colours_of(placements), strict=True):
        for polygon, own in DUCK:
            pen.polygon(pixels(centre + 0.86 * radius * polygon, matrix), own or colour)
    for wanted, colour, width in ((False, "#CDBFA3", 5), (True, INK, 9)):
        for matrix in placements:
            for face, is_mirror in zip(cell.faces, cell.mirror_faces, strict=True):
                if is_mirror == wanted:
                    pen.line(pixels(cell.vertices[list(face)], matrix), colour, width)


def draw_space(pen: ImageDraw.ImageDraw, cell: core.Cell) -> None:
    """The cell in white, and the neighbours that do not hide it, standing back a little."""
    block = core.cell_block(cell)
    assembly = core.assemble(block, shells=1)
    centre = block.vertices.mean(axis=0)
    placements = assembly.placements
    offsets = (placements[:, :3, :3] @ centre + placements[:, :3, 3] - centre) @ VIEW.T
    distances = np.linalg.norm(offsets, axis=1)
    shown = [k for k in np.argsort(offsets[:, 2]) if offsets[k, 2] <= 0.42 * distances[k] + 1e-9]
    shown.sort(key=lambda k: distances[k] < 1e-9)
    colours = colours_of(placements)
    solids = {k: (block.vertices - centre) @ (VIEW @ placements[k, :3, :3]).T + 1.3 * offsets[k] for k in shown}
    points = np.concatenate(list(solids.values()))[:, :2]
    middle, scale = (points.min(axis=0) + points.max(axis=0)) / 2, 1.04 * CANVAS / np.ptp(points, axis=0).max()
    for k, vertices in solids.items():
        colour = np.array(ImageColor.getrgb("white" if distances[k] < 1e-9 else colours[k]))
        for polygon in block.polygons:
            corners = vertices[list(polygon)]
            normal = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0) * np.linalg.det(placements[k])
            if normal[2] > 0:
                shade = colour * min(1, 0.68 + 0.38 * normal @ LIGHT / np.linalg.norm(normal))
                outline = ((corners[:, :2] - middle) * (scale, -scale) + CANVAS / 2).ravel().tolist()
                pen.polygon(outline, tuple(shade.astype(int)))
                pen.line(outline + outline[:2], INK, 3)


def draw(entry: Entry) -> None:
    flat = entry.dimension == 2
    image = Image.new("RGB", (CANVAS, CANVAS), PAPER if flat else INK)
    (draw_plane if flat else draw_space)(ImageDraw.Draw(image), core.dirichlet_cell(core.load_group(entry.symbol)))
    size, quality = SIZES[entry.dimension]
    small = image.resize((size, size), Image.Resampling.LANCZOS)
    small.save(FOLDER / f"{entry.dimension}d-{entry.number}.jpg", quality=quality, optimize=True)


if __name__ == "__main__":
    for listed in catalogue():
        draw(listed)
