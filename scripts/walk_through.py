"""An artist's first ten minutes, with mouse and keyboard in a real window. It takes the tutorial's screenshots.

python scripts/walk_through.py BLENDER [FOLDER]

It uses the window tests' driver, and needs what they need.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))

from window.driver import HEIGHT, WIDTH, Window, open_window  # noqa: E402

HEADER = (0, 28, 700, 56)

RENDERED = "any(image.type == 'RENDER_RESULT' and image.has_data for image in bpy.data.images)"

TILE_TRIALS = 60


class Artist:
    def __init__(self, window: Window, pictures: Path) -> None:
        self.window = window
        self.pictures = pictures

    def expect(self, what: str, expression: str, seconds: float = 120) -> None:
        self.window.wait_for(f"not is_busy() and bool({expression})", seconds)
        print(f"Seen: {what}", flush=True)

    def choose(self, label: str, box: tuple[int, int, int, int] = (0, 0, WIDTH, HEIGHT), upright: bool = True) -> None:
        self.window.click(*self.window.locate(label, box, upright))

    def add_from_menu(self, label: str) -> None:
        self.choose("Add", HEADER)
        self.choose("Mesh")
        self.choose(label)
        self.window.settle()

    def picture(self, name: str, box: tuple[int, int, int, int] | None = None) -> None:
        time.sleep(1)
        self.window.catch_up()
        screen = self.window.screen()
        image = screen.crop(box) if box else screen.resize((1200, 900), Image.Resampling.LANCZOS)
        image.save(self.pictures / f"{name}.jpg", quality=85)


def add(artist: Artist) -> None:
    window = artist.window
    window.key("Delete")
    artist.add_from_menu("CrystFD Tiling")
    artist.expect("a curved tiling in three clicks", "root().crystfd.assembly.total")
    window.key("n")
    left, top, right, _ = window.wait_for("box('UI')")
    artist.choose("CrystFD", (right - 25, top, right, top + 300), upright=False)
    artist.picture("tutorial-tiling")
    window.undo()
    artist.expect("it undone", "'Assembly' not in bpy.data.objects")
    left, top, _, _ = window.run("box('UI')")
    window.click(left + 50, top + 165)
    artist.picture("tutorial-presets")
    artist.choose("Pebbles")
    window.press("Add Block")
    artist.expect("a preset's block", "active() and active().name == 'Pebbles'")


def sculpt(artist: Artist) -> None:
    window = artist.window
    window.press("Sculpt Among Neighbours")
    artist.expect("Sculpt Mode", "context.mode == 'SCULPT' and 'Neighbours' in bpy.data.objects")
    window.run("context.tool_settings.sculpt.brush or use_brush()")
    before = window.run("vertices(active())")
    x, y = window.run("on_screen(active())")
    window.drag((x - 15, y), (10, -2), (10, 5), (10, 5), (-10, -5), (-10, -5))
    assert window.run("vertices(active())") != before, "the stroke did nothing"
    artist.expect("that it still tiles", "active().data.crystfd.status == 'Tiles'", 15)
    artist.picture("sculpt")  # The tutorial's is from sculpt_creatures.py.
    window.press("Done Sculpting")
    artist.expect("Object Mode", "context.mode == 'OBJECT' and 'Neighbours' not in bpy.data.objects")


def add_monkey(artist: Artist, x: int) -> None:
    artist.add_from_menu("Monkey")
    artist.window.key("g", "x", *(["minus"] if x < 0 else []), str(abs(x)), "Return", "ctrl+2")


def use_quick_renders(window: Window, percent: int) -> None:
    """Without a graphics card, Cycles is the engine that renders in seconds."""
    window.run(f"""
        scene = context.scene
        scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = 'CYCLES', 12, False
        scene.render.resolution_percentage = {percent}
    """)


def fill_and_render(artist: Artist) -> None:
    window = artist.window
    add_monkey(artist, -3)
    window.key("KP_1", "KP_5", "KP_6", "KP_8", "KP_Subtract", "KP_Subtract")
    window.click(*window.run("on_screen(bpy.data.objects['Pebbles'])"), holding="shift")
    artist.expect("the block selected", "active().name == 'Pebbles'", 10)
    window.press("Fill Selected")
    artist.expect("1,323 copies", "any(obj.crystfd.assembly.total == 1323 for obj in bpy.data.objects)")
    window.press("Set Up Picture")
    artist.expect("a stage", "'Stage Camera' in bpy.data.objects")
    artist.picture("tutorial-fill")
    use_quick_renders(window, percent=45)
    window.key("F12")
    artist.expect("a render", RENDERED, 300)
    artist.picture("render")
    artist.choose("Back to Previous", (0, 0, WIDTH, 28))
    artist.expect("the 3D view again", "box('UI')", 20)


def interlock_and_export(artist: Artist) -> None:
    window = artist.window
    window.press("Test Interlocking")
    artist.expect("a verdict", "root().crystfd.assembly.verdict == 'movable'", 300)
    window.scroll_sidebar(25)
    artist.picture("tutorial-interlock")
    window.press("Export to Print or Cut")
    artist.choose("Cancel", (WIDTH - 300, HEIGHT - 70, WIDTH, HEIGHT - 20))
    artist.expect("the export cancelled", "box('UI')", 20)
    window.press("Export to Print or Cut")
    window.locate("Cancel", (WIDTH - 300, HEIGHT - 70, WIDTH, HEIGHT - 20))
    window.enter(WIDTH - 80, 130, "20")
    window.enter(WIDTH - 80, 151, "0.3")
    window.enter(WIDTH / 2, HEIGHT - 45, "monkey.3mf")
    artist.picture("tutorial-export", (WIDTH - 480, 30, WIDTH, 210))
    window.do("key", "Return")
    artist.expect("a 3MF file", "importlib.import_module('zipfile').is_zipfile(FOLDER / 'monkey.3mf')")


def grow(artist: Artist) -> None:
    window = artist.window
    window.key("a", "Delete", "KP_1")
    add_monkey(artist, 0)
    window.press("Grow Block")
    artist.expect("four blocks", "sum(obj.crystfd.offer > 0 for obj in bpy.data.objects) == 4", 240)
    window.scroll_sidebar(-25)
    artist.picture("tutorial-grow")
    count = window.run("len(bpy.data.objects)")
    window.press("Keep")
    artist.expect("one kept", f"len(bpy.data.objects) < {count}")


def draw_picture(artist: Artist) -> None:
    window = artist.window
    window.run("bpy.ops.wm.read_homefile()")
    window.show_tab("CrystFD")
    window.key("Delete", "KP_7")
    shutil.copy(ROOT / "examples" / "drawings" / "rabbit.svg", window.folder)
    window.press("Drawing")
    window.locate("Cancel", (WIDTH - 300, HEIGHT - 70, WIDTH, HEIGHT - 20))
    window.enter(WIDTH / 2, HEIGHT - 45, "rabbit.svg")
    window.do("key", "Return")
    artist.expect("the drawing", "active() and active().name == 'rabbit'", 30)
    # A count of trials in place of the minute gives the same tiles on any machine.
    window.run(f"context.scene.crystfd.growing.trials = {TILE_TRIALS}")
    window.press("Grow a Block Like This")
    artist.expect("four tiles", "sum(obj.crystfd.offer > 0 for obj in bpy.data.objects) == 4", 400)
    artist.picture("tutorial-tiles")
    window.press("Keep")
    window.press("Set Up Picture")
    artist.expect("a flat view", "context.scene.camera.data.type == 'ORTHO'")
    window.press("Ink the Edges")
    artist.expect("ink", "root().crystfd.assembly.ink_object")
    artist.picture("tutorial-picture")
    use_quick_renders(window, percent=75)
    window.press("Render Picture")
    artist.expect("a render", RENDERED, 300)
    window.run(f"bpy.data.images['Render Result'].save_render({str(window.folder / 'rabbits.png')!r})")
    Image.open(window.folder / "rabbits.png").convert("RGB").save(artist.pictures / "rabbits.jpg", quality=85)


STEPS = (add, sculpt, fill_and_render, interlock_and_export, grow, draw_picture)


def main(blender: str, pictures: Path) -> None:
    pictures.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp())  # It stays, with Blender's log and the picture of any failure.
    built = subprocess.check_output([sys.executable, ROOT / "build.py", "--output", folder], text=True).strip()
    with open_window(blender, built, folder) as window:
        for step in STEPS:
            step(Artist(window, pictures))
            window.require_clean_log()


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1], Path(next(iter(sys.argv[2:]), ROOT / "out" / "walk")).resolve())
