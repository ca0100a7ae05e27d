"""Make the presets and their thumbnails, and the sheet of them in the manual. It takes a quarter of an hour.

python scripts/make_presets.py [--keep-grown] [NAME ...]

Most of that is growing, which gives other blocks as the search changes. With --keep-grown they are only painted anew.
"""

import json
import runpy
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import creatures
import numpy as np
from drawn_tiles import drawn_tile
from markings import MARKINGS, marked
from mathutils import Matrix
from PIL import Image, ImageDraw, ImageFont

from crystfd import core, crystfd_addon
from crystfd.crystfd_addon.blender.materials import new_material
from crystfd.crystfd_addon.blender.mesh_io import evaluated_mesh
from crystfd.crystfd_addon.presets import FOLDER, preset_file

ROOT = Path(__file__).resolve().parents[1]

SHELL, SHELLS, PATCH, BOX = {"shells": 1}, {"shells": 2}, {"shells": 3}, {"cells": [3, 3, 3]}

TURN = np.array(Matrix.Rotation(0.8, 4, "Z"))
"""Of a grown creature, which Blender's opening view would see end on."""


def cell(group: str, point: str | None = None, lattice: Any = None) -> core.Cell:
    return core.dirichlet_cell(core.load_group(group, lattice), point)


def example(name: str) -> core.Design:
    with tempfile.TemporaryDirectory() as folder:
        sys.argv[1:] = [f"{folder}/design.json"]
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
        return core.load_design(sys.argv[1])


def waved(group: str, amount: float, seed: int, point: str | None = None) -> core.Block:
    return core.waves(core.make_editable(cell(group, point), 3000), amount, seed)


def pinwheel() -> core.Block:
    return core.waves(core.make_editable(cell("p6"), 240, outline=True), 0.3, 1)


def knobbed() -> core.Block:
    return core.deform(cell("P23", "1/4 1/8 1/4"), core.Stamp(core.ball((0.137, 0.137, 0.372), 0.1), "Ball"))


def versatile() -> core.Assembly:
    """A square at the bottom turns into a rectangle on top."""
    square = cell("p4", "1/4 1/4", [(2, 2), (-2, 2)])
    other = next(k for k in range(1, 4) if k != square.partners[0] and set(square.faces[k]) & set(square.faces[0]))
    tips = {k: [square.vertices[list(square.faces[k])].sum(axis=0) - square.vertices.mean(axis=0)] for k in (0, other)}
    plate = core.assemble(core.outline_block(square, {}, tips, thickness=1), cells=(3, 3))
    return replace(plate, frame=core.choose_frame(plate, "rim"))


def tetrahedra() -> core.PlacedAssembly:
    """Their square middle sections make a chessboard, and those on the black squares are turned."""
    height = 0.5**0.5
    corners = [(-1, 0, height), (1, 0, height), (0, -1, -height), (0, 1, -height)]
    placements = np.tile(np.eye(4), (36, 1, 1))
    for matrix, (x, y) in zip(placements, np.ndindex(6, 6), strict=True):
        matrix[:2, :2], matrix[:2, 3] = [(0, -1), (1, 0)] if (x + y) % 2 else np.eye(2), (x, y)
    rim = tuple(k for k, place in enumerate(np.ndindex(6, 6)) if {0, 5} & set(place))
    return core.PlacedAssembly(core.Mesh(corners, [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]), placements, rim)


def suzanne() -> core.Design:
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_monkey_add()
    bpy.ops.object.subdivision_set(level=2)
    shape = evaluated_mesh(bpy.context.evaluated_depsgraph_get(), [bpy.context.object], np.eye(4))
    face = 1.0 * (shape.vertices[:, 1] < -0.58)
    return facing_the_artist(core.grow(shape, trials=200, bend=0.05, vertices=6000, importance=face)[0])


def grown(shape: core.Mesh, trials: int, vertices: int, rank: int = 0) -> core.Design:
    return facing_the_artist(core.grow(shape, trials=trials, bend=0.08, vertices=vertices, results=4)[rank])


def facing_the_artist(design: core.Design) -> core.Design:
    return core.Design(design.block, None, TURN @ design.transform)


def painted(name: str, design: core.Design) -> core.Design:
    return replace(design, paint=marked(design.block, TURN.T @ design.transform, MARKINGS[name]))


FCC, BCC = [(0, 1, 1), (1, 0, 1), (1, 1, 0)], [(-1, 1, 1), (1, -1, 1), (1, 1, -1)]
FEDOROV = "One of Fedorov's five solids that fill space by shifts alone"

PRESETS: dict[str, tuple[str, str, dict[str, Any] | None, Callable[[], Any]]] = {
    "CURVED_P23": (
        "Curved",
        "A curved block of the cubic group P23",
        SHELLS,
        lambda: waved("P23", 0.28, 2, "1/4 1/8 1/4"),
    ),
    "PEBBLES": ("Pebbles", "Chunky and soft, in P212121", SHELLS, lambda: waved("P212121", 0.22, 1)),
    "FLAMES": ("Flames", "Curved blocks that wind round screw axes, in I4132", SHELLS, lambda: waved("I4132", 0.3, 3)),
    "HELIX": ("Helix", "Six blocks to each turn of a spiral, in P61", SHELLS, lambda: waved("P61", 0.25, 2)),
    "PAPER_CELL": ("P23 Cell", "The paper's exact cell, with seven faces", SHELLS, lambda: cell("P23", "1/4 1/8 1/4")),
    "SPIKED": ("Spiked", "That cell with spikes, like the paper's first block", SHELLS, lambda: example("p23_linear")),
    "KNOBBED": ("Knobbed", "That cell stamped with a ball, which you can move", SHELLS, knobbed),
    "TRIPOD": ("Tripod", "Dovetailed blocks that interlock while the feet are held", None, lambda: example("tripod")),
    "CUBE": ("Cube", FEDOROV, BOX, lambda: cell("P1", "0 0 0", np.eye(3))),
    "PRISM": ("Hexagonal Prism", FEDOROV, BOX, lambda: cell("P1", "0 0 0", "1 1 1 90 90 120")),
    "RHOMBIC": ("Rhombic Dodecahedron", FEDOROV, SHELLS, lambda: cell("P1", "0 0 0", FCC)),
    "ELONGATED": (
        "Elongated Dodecahedron",
        FEDOROV,
        SHELLS,
        lambda: cell("P1", "0 0 0", [(1, 0, 0), (0, 1, 0), (0.5, 0.5, 1.125)]),
    ),
    "KELVIN": ("Truncated Octahedron", FEDOROV, SHELLS, lambda: cell("P1", "0 0 0", BCC)),
    "ENGEL": (
        "Engel's Cell",
        "38 faces, the most known on a convex space-filler",
        SHELL,
        lambda: cell("I4132", "427/6984 761/6984 1421/6984"),
    ),
    # These two use subgroups of the crystals' groups that fix no atom, so their cells are blocks and can be sculpted.
    "LAVES": (
        "Laves Cell",
        "The 17-faced cell of the Laves graph",
        SHELLS,
        lambda: cell("I212121", "1/8 1/8 1/8", np.eye(3)),
    ),
    "DIAMOND": (
        "Diamond Cell",
        "The space round a carbon atom in diamond",
        SHELLS,
        lambda: cell("P41", "1/4 1/4 0", [(1, 1, 0), (-1, 1, 0), (0, 0, 2)]),
    ),
    "VERSATILE": ("Versatile Block", "A plate that interlocks while its rim is held", None, versatile),
    "TETRAHEDRA": ("Dyskin's Tetrahedra", "They leave gaps, but interlock while the rim is held", None, tetrahedra),
    "PINWHEEL": ("Pinwheel", "A curved tile of the plane group p6", PATCH, pinwheel),
    "FISH": (
        "Fish",
        "A drawn tile whose nose fits its tail",
        PATCH,
        lambda: drawn_tile("fish", "p1", [(110, 86), (110, -86)]),
    ),
    "BIRD": (
        "Bird",
        "A drawn tile whose head fits between a wing and a tail",
        PATCH,
        lambda: drawn_tile("bird", "p1", [(88, 84), (96, -84)]),
    ),
    "CAT": (
        "Cat",
        "A drawn tile whose paws fit between two ears",
        PATCH,
        lambda: drawn_tile("cat", "p1", [(118, 124), (118, -124)]),
    ),
    "DUCK": ("Duck", "A block grown from a model", SHELL, lambda: grown(creatures.duck(), 100, 4500)),
    "ELEPHANT": ("Elephant", "A block grown from a model", SHELL, lambda: grown(creatures.elephant(), 300, 3500)),
    "SUZANNE": ("Suzanne", "A block grown from Blender's monkey", SHELL, suzanne),
    "TURTLE": ("Turtle", "A block grown from a model", SHELL, lambda: grown(creatures.turtle(), 80, 4000, rank=1)),
    "LIZARD": (
        "Lizard",
        "A drawn tile that meets its neighbours by third turns",
        PATCH,
        lambda: drawn_tile("lizard", "p3", [(300, 0), (-150, -150 * 3**0.5)]),
    ),
}
"""A label, a tooltip, the rule of its tiling unless it has its own, and its recipe.

Files store a preset's number, so a new one goes last.
"""

INKED = {"ink": True, "ink_width": 0.022}
LOOKS = {"FISH": INKED, "BIRD": INKED | {"palette": "OCEAN"}, "CAT": INKED, "LIZARD": INKED, "PINWHEEL": INKED}
"""Settings of their assemblies."""

TILES = {"FISH": 6, "BIRD": 6, "CAT": 5, "LIZARD": 6, "PINWHEEL": 12}
"""How many of a flat one its thumbnail has room for."""

ALONE = {"PAPER_CELL", "SPIKED", "KNOBBED", "ENGEL", "DUCK", "ELEPHANT", "SUZANNE", "TURTLE"}
"""Their thumbnails show the block, which copies would hide."""


CREATURES = {"DUCK": (1.15, 0.3), "ELEPHANT": (1.45, 0.3), "SUZANNE": (0.92, 0.3), "TURTLE": (1.35, 0.65)}
"""The azimuth and elevation to see each from."""


def richest_view(block: core.Block) -> tuple[float, float]:
    """The azimuth and elevation from which most of its faces show."""
    areas = np.array(
        [np.cross(*(np.roll(block.vertices[list(p)], k, 0) for k in (1, 0))).sum(0) for p in block.polygons]
    )
    views = [(azimuth, elevation) for azimuth in np.arange(0, 6.2, 0.2) for elevation in (0.3, 0.55, 0.8)]
    eyes = np.array([(np.sin(a) * np.cos(e), -np.cos(a) * np.cos(e), np.sin(e)) for a, e in views])
    return views[np.sqrt((eyes @ areas.T).clip(0)).sum(axis=1).argmax()]


def draw_edges(block: Any) -> None:
    ink = new_material("Ink", (0.95, 0.85, 0.65, 1))
    block.data.materials.append(ink)
    edges = block.modifiers.new("Edges", "WIREFRAME")
    edges.thickness, edges.use_replace, edges.use_even_offset = 0.012 * max(block.dimensions), False, False
    edges.material_offset = len(block.data.materials) - 1


def render_thumbnail(name: str) -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.crystfd.add_preset(preset=name, tiling=name not in ALONE)
    block, scene = bpy.context.object, bpy.context.scene
    for root in (obj for obj in bpy.data.objects if obj.crystfd.serial):
        root.crystfd.assembly.around = False  # So the stage leaves out the block.
    scene.render.resolution_x = scene.render.resolution_y = 256
    scene.render.engine, scene.cycles.samples = "CYCLES", 24
    view = CREATURES.get(name, (0.5, 0.3 if name == "TRIPOD" else 0.6))
    if name in ALONE - set(CREATURES):
        view = richest_view(core.load_design(preset_file(name, ".json")).block)
    if name in TILES:
        bpy.ops.crystfd.stage(view="FLAT", tiles=TILES[name])
    else:
        bpy.ops.crystfd.stage(azimuth=view[0], elevation=view[1])
        scene.camera.data.lens *= 1.1
    if name in ("PAPER_CELL", "ENGEL", "SPIKED"):
        draw_edges(block)
    scene.render.image_settings.file_format, scene.render.image_settings.quality = "JPEG", 88
    scene.render.filepath = str(preset_file(name, ".jpg"))
    bpy.ops.render.render(write_still=True)


def draw_sheet(columns: int = 9) -> None:
    sheet = Image.new("RGB", (160 * columns, 182 * -(-len(PRESETS) // columns)), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(13)
    for index, (name, (label, *_)) in enumerate(PRESETS.items()):
        x, y = 160 * (index % columns), 182 * (index // columns)
        sheet.paste(Image.open(preset_file(name, ".jpg")).resize((156, 156), Image.Resampling.LANCZOS), (x + 2, y + 2))
        pen.text((x + 80, y + 169), label, "black", font, "mm")
    sheet.save(ROOT / "docs" / "images" / "presets.jpg", quality=88)


def main(names: list[str], keep_grown: bool) -> None:
    index = {name: {"label": label, "text": text, "rule": rule} for name, (label, text, rule, _) in PRESETS.items()}
    for name, looks in LOOKS.items():
        index[name]["looks"] = looks
    (FOLDER / "index.json").write_text(json.dumps(index, indent=1) + "\n", encoding="utf-8")
    crystfd_addon.register()
    for name in names or PRESETS:
        path = preset_file(name, ".json")
        design = core.load_design(path) if keep_grown and name in MARKINGS else PRESETS[name][3]()
        core.save(painted(name, design) if name in MARKINGS else design, path)
        render_thumbnail(name)
    draw_sheet()


if __name__ == "__main__":
    main([name.upper() for name in sys.argv[1:] if name != "--keep-grown"], "--keep-grown" in sys.argv)
