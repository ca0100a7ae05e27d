"""Sculpt a turtle and a lizard from plain cells, with the mouse in a real window. It saves designs and screenshots.

python scripts/sculpt_creatures.py BLENDER [FOLDER]

Its turtle is examples/sculpted_turtle.json, and the tutorial shows turtle.jpg and lizard-tiling.jpg. It uses the
window tests' driver, and needs what they need.
"""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))

from window.driver import WIDTH, Window, open_window  # noqa: E402

Point = tuple[float, float, float]

PULL = "PULL"

STEP = 45
"""Pixels between the pointer's reports."""


@dataclass(frozen=True)
class Stroke:
    tool: str
    """`PULL`, or the type of one of Blender's brushes."""
    eye: Point
    """The direction from which the block is seen. A pull stays in the plane that faces it."""
    radius: float
    path: list[Point]
    """The pointer passes over these places, measured from the middle of the plain cell."""
    mirrored: bool = False
    """With Y symmetry."""
    strength: float = 1
    passes: int = 1
    """There and back is two."""


@dataclass(frozen=True)
class Creature:
    cell: dict[str, Any]
    """As `add_block` takes it."""
    vertices: int
    distance: float
    """Of the view, at which it fits beside the sidebar."""
    eye: Point
    """Its best side."""
    picture_distance: float
    """At which its neighbours fit too."""
    strokes: list[Stroke]


ABOVE, FRONT, RIGHT = (0, -0.001, 1), (1, 0, 0), (0, -1, 0)
"""The turtle looks along x."""

TURTLE = Creature(
    # A hexagonal prism. Head, tail and limbs enter its walls side by side, where the shell hides their sockets.
    cell={"group": "P1121", "point": "0 0 0", "lattice": "1.1 0.97 1 90 90 55.46"},
    vertices=3500,
    distance=3,
    eye=(0.6, -0.6, 1.7),
    picture_distance=4.2,
    strokes=[
        # The tail, the head, the limbs, and the shell's dome.
        Stroke(PULL, (-0.2, 0, 1), 0.04, [(-0.55, 0, -0.13), (-0.82, 0, -0.184)]),
        Stroke(PULL, (0.2, 0, -1), 0.075, [(0.55, 0, 0.06), (0.75, 0, 0.1)]),
        Stroke(PULL, RIGHT, 0.075, [(0.72, 0, 0.095), (0.9, 0, 0)]),
        Stroke(PULL, (0.33, -0.1, 0), 0.07, [(0.39, 0.32, -0.02), (0.49, 0.65, -0.1)], mirrored=True),
        Stroke(PULL, (0.14, 0.2, 0), 0.06, [(-0.38, 0.33, -0.06), (-0.61, 0.49, -0.1)], mirrored=True),
        Stroke(PULL, (1, 0, 0.2), 0.33, [(0.03, 0, 0.25), (-0.02, 0, 0.5)]),
        # A round head, and flippers.
        Stroke("INFLATE", RIGHT, 0.24, [(0.76, 0, 0.13), (0.86, 0, 0.16)], mirrored=True, passes=5),
        Stroke("INFLATE", ABOVE, 0.2, [(0.46, 0.53, 0), (0.49, 0.62, 0)], mirrored=True, passes=2),
        Stroke("INFLATE", ABOVE, 0.16, [(-0.52, 0.42, 0), (-0.58, 0.47, 0)], mirrored=True, passes=5),
        Stroke(PULL, ABOVE, 0.07, [(0.46, 0.63, 0), (0.3, 0.7, 0)], mirrored=True),
        Stroke("SMOOTH", ABOVE, 0.16, [(0.48, 0.58, 0), (0.36, 0.68, 0)], mirrored=True, strength=0.4),
        # The shell's plates, and the eyes.
        *(
            Stroke("CREASE", ABOVE, 0.09, [(x, y, 0) for x, y in line], mirrored, strength=0.6, passes=2)
            for line, mirrored in (
                ([(0.5, 0.2), (0.22, 0.12), (0, 0.24), (-0.22, 0.12), (-0.5, 0.2)], True),
                ([(0, 0.25), (0, 0.52)], True),
                ([(0.22, 0.12), (0.22, -0.12)], False),
                ([(-0.22, 0.12), (-0.22, -0.12)], False),
            )
        ),
        Stroke("DRAW", (0.3, -0.6, 1), 0.07, [(0.79, -0.08, 0.22), (0.815, -0.07, 0.22)], mirrored=True, passes=3),
    ],
)


def pull_rim(radius: float, *path: tuple[float, float]) -> Stroke:
    return Stroke(PULL, ABOVE, radius, [(x, y, 0) for x, y in path])


LIZARD = Creature(
    # A hexagonal tile. Three copies meet at its left elbow, three at its right hand and three at its right hind foot.
    # A search chose the pulls, to match an outline that was known to tile.
    cell={"group": "p3", "point": "17/30 8/30", "thickness": 0.06},
    vertices=5000,
    distance=1.3,
    eye=(0, -0.25, 1),
    picture_distance=3,
    strokes=[
        # The tail's root, the head, the left foreleg, the tail's tip and the right hind leg. Their sockets free the
        # other two legs.
        pull_rim(0.088, (-0.275, 0.238), (-0.399, 0.247)),
        pull_rim(0.048, (0.260, -0.141), (0.364, -0.108), (0.467, -0.141)),
        pull_rim(0.03, (0.205, 0.124), (0.288, 0.120), (0.372, 0.116)),
        pull_rim(0.028, (-0.249, 0.318), (-0.210, 0.404), (-0.121, 0.437)),
        pull_rim(0.041, (-0.252, -0.098), (-0.282, -0.172)),
        # The cheeks.
        pull_rim(0.059, (0.393, -0.186), (0.385, -0.245)),
        pull_rim(0.032, (0.341, -0.082), (0.373, -0.064)),
        # The feet, the hip and the right foreleg.
        pull_rim(0.041, (0.038, 0.247), (0.080, 0.285)),
        pull_rim(0.049, (-0.305, -0.145), (-0.347, -0.146)),
        pull_rim(0.028, (0.233, -0.344), (0.231, -0.377)),
        pull_rim(0.037, (-0.219, 0.134), (-0.225, 0.156)),
        pull_rim(0.026, (0.318, 0.101), (0.308, 0.080)),
        pull_rim(0.023, (0.122, -0.254), (0.099, -0.258)),
        pull_rim(0.026, (0.139, -0.182), (0.163, -0.181)),
        pull_rim(0.021, (0.338, 0.142), (0.334, 0.167)),
        pull_rim(0.022, (0.086, 0.266), (0.100, 0.256)),
        pull_rim(0.021, (-0.004, 0.275), (-0.005, 0.293)),
    ],
)

CREATURES = {"turtle": TURTLE, "lizard": LIZARD}


def look(window: Window, eye: Point, distance: float) -> None:
    window.run(f"""
        seen = view()[1].spaces.active.region_3d
        seen.view_perspective, seen.view_rotation = 'ORTHO', Vector({eye}).to_track_quat('Z', 'Y')
        seen.view_location, seen.view_distance = middle, {distance}
        seen.update()
    """)
    window.settle()


def pixels(window: Window, points: list[Point]) -> np.ndarray:
    """(n, 2): where they are on the screen."""
    left, _, _, bottom = window.run("box('WINDOW')")
    found = window.run(f"[location_3d_to_region_2d(context.region, seen, middle + Vector(p)) for p in {points}]")
    return np.array(found) * (1, -1) + (left, bottom)


def begin(window: Window, creature: Creature) -> None:
    window.run("bpy.ops.wm.read_homefile(use_empty=True)")
    window.show_tab("CrystFD")
    window.set_up(f"ops.add_block(**{creature.cell})")
    window.run("middle = active().matrix_world @ (sum(map(Vector, active().bound_box), Vector()) / 8)")
    window.set_up(f"ops.make_editable(vertices={creature.vertices})")
    window.press("Sculpt Among Neighbours")
    window.wait_for("context.mode == 'SCULPT' and not is_busy()")


def take_tool(window: Window, stroke: Stroke) -> None:
    size = round(stroke.radius * window.run("seen.window_matrix[0][0] * context.region.width / 2"))
    tool = "crystfd.pull_tool" if stroke.tool == PULL else "builtin.brush"
    window.run(f"bpy.ops.wm.tool_set_by_id(name={tool!r}, space_type='VIEW_3D')")
    window.run(f"active().data.use_mirror_y = {stroke.mirrored}")
    if stroke.tool == PULL:
        window.run(f"""
            tool = context.workspace.tools.from_space_view3d_mode('SCULPT')
            tool.operator_properties('crystfd.pull_by_hand').size = {size}
        """)
    else:
        window.run(f"""
            use_brush({stroke.tool!r})
            context.tool_settings.unified_paint_settings.size = {size}
            context.tool_settings.sculpt.brush.strength = {stroke.strength}
        """)
    if stroke.tool == "CREASE":  # As Blender's own.
        window.run("context.tool_settings.sculpt.brush.direction = 'SUBTRACT'")
    window.settle()


def play(window: Window, stroke: Stroke, distance: float) -> None:
    look(window, stroke.eye, distance)
    take_tool(window, stroke)
    corners = pixels(window, stroke.path)
    track = [corners[0]]
    for number in range(stroke.passes):
        for corner in corners[:: -1 if number % 2 else 1][1:]:
            count = max(1, round(np.linalg.norm(corner - track[-1]) / STEP))
            track.extend(np.linspace(track[-1], corner, count + 1)[1:])
    before = window.run("summary()")
    window.drag(track[0], *np.diff(np.round(track).astype(int), axis=0))
    assert window.run("summary()") != before, f"{stroke} did nothing. See {window.save_picture()}"
    status = window.run("active().data.crystfd.status")
    assert status == "Tiles", f"{status} after {stroke}. See {window.save_picture()}"


def take_picture(window: Window, creature: Creature, path: Path) -> None:
    window.point(WIDTH - 100, 200)
    look(window, creature.eye, creature.picture_distance)
    window.screen().resize((1200, 900), Image.Resampling.LANCZOS).save(path, quality=85)


def keep(window: Window, creature: Creature, stem: Path) -> None:
    """Its picture among its neighbours, its design, and a picture of its tiling."""
    window.run("bpy.ops.wm.tool_set_by_id(name='crystfd.pull_tool', space_type='VIEW_3D')")
    take_picture(window, creature, stem.with_suffix(".jpg"))
    window.press("Done Sculpting")
    window.wait_for("context.mode == 'OBJECT' and not is_busy()")
    design = stem.with_suffix(".json")
    window.run(f"ops.save_design(filepath={str(design)!r})")
    window.press("Shells")
    window.settle()
    take_picture(window, creature, stem.with_name(f"{stem.name}-tiling.jpg"))


def main(blender: str, results: Path) -> None:
    results.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp())  # It stays, with Blender's log and the picture of any failure.
    built = subprocess.check_output([sys.executable, ROOT / "build.py", "--output", folder], text=True).strip()
    with open_window(blender, built, folder) as window:
        for name, creature in CREATURES.items():
            begin(window, creature)
            for stroke in creature.strokes:
                play(window, stroke, creature.distance)
            keep(window, creature, results / name)
            window.require_clean_log()
            print(f"The {name} tiles after each of {len(creature.strokes)} strokes", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1], Path(next(iter(sys.argv[2:]), ROOT / "out" / "creatures")).resolve())
