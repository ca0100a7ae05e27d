"""Draw the sheets of docs/atlas.md.

python scripts/make_atlas.py
"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from crystfd import core
from crystfd.core.assemblies.graph_colouring import colouring
from crystfd.core.assemblies.palettes import palette, srgb_palette
from crystfd.core.blocks.faces import pair_indices
from crystfd.core.groups.catalogue import SYSTEMS, Entry, browse
from crystfd.core.meshes.colour_spaces import to_srgb

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "images"

WIDTH, HEIGHT, COLUMNS = 600, 420, 6
"""Of one group's picture, which is drawn at 2.5 times its final size."""

VIEW = np.array([(0.88, 0.475, 0), (-0.2, 0.37, 0.907), (0.43, -0.8, 0.42)])
LIGHT = np.array([-0.35, 0.55, 0.76])


def draw_polygons(pen: ImageDraw.ImageDraw, polygons: list, colours: np.ndarray, box: tuple, lined: bool) -> None:
    """From back to front, fitted into the box: its middle and its side."""
    points = np.concatenate(polygons)[:, :2]
    middle, scale = (points.min(axis=0) + points.max(axis=0)) / 2, box[2] / np.ptp(points, axis=0).max()
    firsts = np.array([polygon[:3] for polygon in polygons])
    normals = np.cross(firsts[:, 1] - firsts[:, 0], firsts[:, 2] - firsts[:, 0])
    light = 0.62 + 0.42 * normals @ LIGHT / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    shades = (255 * colours * light[:, None]).clip(0, 255).astype(int).tolist()
    for index in np.argsort(firsts[..., 2].sum(axis=1)):
        if normals[index, 2] > 0:
            corners = ((polygons[index][:, :2] - middle) * (scale, -scale) + box[:2]).ravel().tolist()
            pen.polygon(corners, tuple(shades[index]), "#333" if lined else None, 2 if lined else 1)


def picture(entry: Entry) -> Image.Image:
    """The default cell, with paired faces coloured alike; and a curved block among its neighbours."""
    image = Image.new("RGB", (WIDTH, HEIGHT), "white")
    pen, flat = ImageDraw.Draw(image), entry.dimension == 2
    block, view = core.cell_block(core.dirichlet_cell(core.load_group(entry.symbol))), np.eye(3) if flat else VIEW
    pairs = np.unique(pair_indices(block), return_inverse=True)[1]
    faces = [block.vertices[polygon] @ view.T for polygon in block.polygons]
    draw_polygons(pen, faces, srgb_palette(pairs.max() + 1)[pairs], (110, 175, 190), True)
    if entry.deformable:
        block = core.waves(core.make_editable(block, 200 if flat else 900, outline=flat), 0.25 if flat else 0.2)
    assembly = core.assemble(block, shells=3 if flat else 1)
    mesh = core.flat_tile(block) if flat else block.mesh
    indices, colours = colouring(assembly)
    if not flat:  # Copies that share only an edge should differ too.
        indices, colours = np.arange(len(assembly)), palette(len(assembly))
    triangles = np.concatenate([mesh.transformed(matrix).corners for matrix in assembly.placements]) @ view.T
    shades = np.repeat(to_srgb(colours)[indices], len(mesh.faces), axis=0)
    draw_polygons(pen, list(triangles), shades, (400, 175, 335), False)
    marks = (
        "M" * entry.needs_mirror_image
        + " F" * (entry.mirror_faces and entry.deformable)
        + " X" * (not entry.deformable)
    )
    pen.text((20, 378), f"{entry.number}  {entry.symbol}", "black", ImageFont.load_default(38), "lm")
    pen.text((570, 378), marks, "#777", ImageFont.load_default(32), "rm")
    return image


def main() -> None:
    for system in SYSTEMS:
        entries = browse(system, False, False, False)
        sheet = Image.new("RGB", (WIDTH * COLUMNS, HEIGHT * -(-len(entries) // COLUMNS)), "white")
        for index, entry in enumerate(entries):
            sheet.paste(picture(entry), (WIDTH * (index % COLUMNS), HEIGHT * (index // COLUMNS)))
        size = (sheet.width * 2 // 5, sheet.height * 2 // 5)
        sheet.resize(size, Image.Resampling.LANCZOS).save(FOLDER / f"atlas-{system}.jpg", quality=82)


if __name__ == "__main__":
    main()
