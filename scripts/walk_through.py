"""An artist's first ten minutes, with mouse and keyboard in a real window. It takes the tutorial's screenshots.

python scripts/walk_through.py BLENDER [FOLDER]

It needs Linux with Xvfb, xdotool and tesseract, which finds each button by its label, and Pillow.
"""

import contextlib
import difflib
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from PIL import Image, ImageGrab, ImageOps

ROOT = Path(__file__).resolve().parents[1]
WIDTH, HEIGHT = 1440, 1080


class Artist:
    def __init__(self, report: Path, pictures: Path) -> None:
        self._report, self._pictures = report, pictures

    @property
    def state(self) -> dict[str, Any]:
        return json.loads(self._report.read_text()) if self._report.exists() else {}

    def expect(self, what: str, holds: Callable[[dict[str, Any]], Any], seconds: float = 60) -> None:
        end = time.monotonic() + seconds
        while not ((state := self.state) and not state["busy"] and holds(state)):
            if time.monotonic() > end:
                self.give_up(f"Expected {what}, but the scene is {state}")
            time.sleep(0.5)
        print(f"Seen: {what}", flush=True)

    def await_drawing(self) -> None:
        """Without a graphics card a new shader takes seconds, and meanwhile the probe does not tick."""
        end, tick = time.monotonic() + 60, self.state.get("tick", 0)
        while self.state.get("tick", 0) < tick + 3 and time.monotonic() < end:
            time.sleep(0.2)

    def give_up(self, message: str) -> None:
        self.picture("failure")
        sys.exit(f"{message}. See {self._pictures / 'failure.jpg'}")

    def do(self, *words: object, pause: float = 0.6) -> None:
        subprocess.run(["xdotool", *map(str, words)], check=True)
        time.sleep(pause)

    def point(self, x: float, y: float) -> None:
        self.do("mousemove", round(x) - 1, round(y), pause=0.3)
        self.do("mousemove", round(x), round(y), pause=0.5)

    def click(self, x: float, y: float, shift: bool = False) -> None:
        self.point(x, y)
        self.do(*["keydown", "shift"] * shift, "click", 1, *["keyup", "shift"] * shift, pause=1.5)

    def find(self, label: str, box: tuple[int, int, int, int], upright: bool = True) -> tuple[float, float] | None:
        """The middle of the topmost such text on the screen, within the box."""
        image = ImageOps.invert(screen().crop(box).convert("L"))
        image = image.resize((image.width * 3, image.height * 3), Image.Resampling.BICUBIC).point(
            lambda v: 255 * (v > 105)
        )
        (image if upright else image.rotate(90, expand=True)).save(data := io.BytesIO(), "PNG")
        table = subprocess.run(
            ["tesseract", "-", "-", "--psm", "11", "tsv"], input=data.getvalue(), capture_output=True, check=True
        )
        words = [row for line in table.stdout.decode().splitlines()[1:] if (row := line.split("\t"))[-1].strip()]
        for start in range(len(words)):
            run = words[start : start + len(label.split())]
            if difflib.SequenceMatcher(None, " ".join(row[-1] for row in run), label).ratio() > 0.88:
                x, y = (int(run[0][6]) + int(run[-1][6]) + int(run[-1][8])) / 2, int(run[0][7]) + int(run[0][9]) / 2
                x, y = (x, y) if upright else (image.width - y, x)
                return box[0] + x / 3, box[1] + y / 3
        return None

    def choose(self, label: str, box: tuple[int, int, int, int] = (0, 0, WIDTH, HEIGHT), upright: bool = True) -> None:
        for _ in range(3):
            if spot := self.find(label, box, upright):
                return self.click(*spot)
            time.sleep(2)
        self.give_up(f"There is no '{label}' on the screen")

    def scroll(self, notches: int) -> None:
        """The sidebar, downward."""
        x, y, _, height = self.state["sidebar"]
        self.point(x + 3, y + height / 2)
        self.do("click", "--repeat", abs(notches), "--delay", 20, 5 if notches > 0 else 4, pause=1.2)
        self.await_drawing()

    def enter(self, x: float, y: float, text: str) -> None:
        self.click(x, y)
        self.do("key", "ctrl+a")
        self.do("type", text)
        self.do("key", "Return", pause=1.5)

    def press(self, label: str) -> None:
        """In the sidebar, which is scrolled from the top until it shows that."""
        self.await_drawing()
        x, y, width, height = self.state["sidebar"]
        for notches in (-25, 12, 12):
            self.scroll(notches)
            if spot := self.find(label, (x, y, x + width - 25, y + height)):
                return self.click(*spot)
        self.give_up(f"There is no '{label}' in the sidebar")

    def key(self, *keys: str) -> None:
        """With the pointer in the 3D view."""
        self.point(300, 250)
        for key in keys:
            self.do("key", key, pause=1.2)

    def pick(self, name: str, shift: bool = False) -> None:
        time.sleep(1)
        self.click(*self.state["objects"][name]["at"], shift)
        self.expect(f"{name} selected", lambda state: state["active"] == name, 10)

    def picture(self, name: str, box: tuple[int, int, int, int] | None = None) -> None:
        self.await_drawing()
        image = screen().crop(box) if box else screen().resize((1200, 900), Image.Resampling.LANCZOS)
        image.save(self._pictures / f"{name}.jpg", quality=85)


def screen() -> Image.Image:
    return ImageGrab.grab(xdisplay=os.environ["DISPLAY"])


def some(field: str, value: object) -> Callable[[dict[str, Any]], bool]:
    return lambda state: any(entry[field] == value for entry in state["objects"].values())


def add(artist: Artist) -> None:
    artist.expect("the window", lambda state: "Cube" in state["objects"])
    artist.key("Delete")
    artist.choose("Add", (0, 28, 700, 56))
    artist.choose("Mesh")
    artist.choose("CrystFD Tiling")
    artist.expect("a curved tiling in three clicks", lambda state: state["objects"].get("Assembly", {}).get("copies"))
    artist.key("n")
    x, y, width, _ = artist.state["sidebar"]
    artist.choose("CrystFD", (x + width - 25, y, x + width, y + 300), upright=False)
    artist.picture("tutorial-tiling")
    artist.key("ctrl+z")
    artist.expect("it undone", lambda state: "Assembly" not in state["objects"])
    artist.click(x + 50, y + 165)
    artist.picture("tutorial-presets")
    artist.choose("Pebbles")
    artist.press("Add Block")
    artist.expect("a preset's block", lambda state: state["active"] == "Pebbles")


def sculpt(artist: Artist) -> None:
    artist.press("Sculpt Among Neighbours")
    artist.expect("Sculpt Mode", lambda state: state["mode"] == "SCULPT" and "Neighbours" in state["objects"])
    time.sleep(2)
    before = artist.state["objects"]["Pebbles"]
    x, y = before["at"]
    artist.point(x - 15, y)
    artist.do("mousedown", 1)
    for step in (-5, 5, 15, 5, -5):
        artist.point(x + step, y + step / 2)
    artist.do("mouseup", 1, pause=2)
    artist.expect("a stroke", lambda state: state["objects"]["Pebbles"]["shape"] != before["shape"], 15)
    time.sleep(3)
    if artist.state["objects"]["Pebbles"]["status"] != "Tiles":
        print("Seen: that it went too far")
        artist.press("Soften the Stroke")
    artist.expect("that it still tiles", some("status", "Tiles"), 15)
    artist.picture("tutorial-sculpt")
    artist.press("Done Sculpting")
    artist.expect("Object Mode", lambda state: state["mode"] == "OBJECT" and "Neighbours" not in state["objects"])


def add_monkey(artist: Artist, x: int) -> None:
    artist.choose("Add", (0, 28, 700, 56))
    artist.choose("Mesh")
    artist.choose("Monkey")
    artist.key("g", "x", *(["minus"] if x < 0 else []), str(abs(x)), "Return", "ctrl+2")


def fill_and_render(artist: Artist) -> None:
    add_monkey(artist, -3)
    artist.key("KP_1", "KP_5", "KP_6", "KP_8", "KP_Subtract", "KP_Subtract")
    artist.pick("Pebbles", shift=True)
    artist.press("Fill Selected")
    artist.expect("1,323 copies", some("copies", 1323), 120)
    artist.press("Set Up Picture")
    artist.expect("a stage", lambda state: "Stage Camera" in state["objects"])
    artist.picture("tutorial-fill")
    artist.key("F12")
    artist.await_drawing()
    artist.expect("a render", lambda state: state["rendered"], 300)
    artist.picture("render")
    artist.choose("Back to Previous", (0, 0, WIDTH, 28))
    artist.expect("the 3D view again", lambda state: state["sidebar"], 20)


def interlock_and_export(artist: Artist, folder: Path) -> None:
    artist.press("Test Interlocking")
    artist.expect("a verdict", some("verdict", "movable"), 300)
    artist.scroll(25)
    artist.picture("tutorial-interlock")
    artist.press("Export to Print or Cut")
    time.sleep(3)
    artist.choose("Cancel", (WIDTH - 300, HEIGHT - 70, WIDTH, HEIGHT - 20))
    artist.expect("the export cancelled", lambda state: state["sidebar"], 20)
    artist.press("Export to Print or Cut")
    time.sleep(3)
    artist.enter(WIDTH - 80, 130, "20")
    artist.enter(WIDTH - 80, 151, "0.3")
    artist.enter(WIDTH / 2, HEIGHT - 45, "monkey.3mf")
    artist.picture("tutorial-export", (WIDTH - 480, 30, WIDTH, 210))
    artist.do("key", "Return")
    artist.expect("a 3MF file", lambda _: zipfile.is_zipfile(folder / "monkey.3mf"), 120)


def grow(artist: Artist) -> None:
    artist.key("a", "Delete", "KP_1")
    add_monkey(artist, 0)
    artist.press("Grow Block")
    artist.expect("four blocks", lambda state: sum(e["status"] == "Tiles" for e in state["objects"].values()) >= 4, 240)
    artist.scroll(-25)
    artist.picture("tutorial-grow")
    count = len(artist.state["objects"])
    artist.press("Keep")
    artist.expect("one kept", lambda state: len(state["objects"]) < count)


@contextlib.contextmanager
def running(*command: object, **options: Any) -> Iterator[None]:
    process = subprocess.Popen(list(map(str, command)), **options)
    try:
        yield
    finally:
        process.terminate()
        process.wait()


def main(blender: str, pictures: Path) -> None:
    if missing := [tool for tool in (blender, "Xvfb", "xdotool", "tesseract") if not shutil.which(tool)]:
        sys.exit(f"Cannot find {', '.join(missing)}. On Debian: apt-get install xvfb xdotool tesseract-ocr")
    pictures.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        built = subprocess.check_output([sys.executable, ROOT / "build.py", "--output", folder], text=True).strip()
        os.environ.update(DISPLAY=":78", HOME=name, BLENDER_USER_RESOURCES=name, CRYSTFD_REPORT=f"{name}/report.json")
        subprocess.run(
            [blender, "--command", "extension", "install-file", "-r", "user_default", "-e", built], check=True
        )
        stack.enter_context(running("Xvfb", ":78", "-screen", "0", f"{WIDTH}x{HEIGHT}x24", stderr=subprocess.DEVNULL))
        time.sleep(2)
        log = stack.enter_context((pictures / "blender.log").open("w+"))
        window = (blender, "-p", 0, 0, WIDTH, HEIGHT, "--python", Path(__file__).resolve().with_name("walk_probe.py"))
        stack.enter_context(running(*window, stdout=log, stderr=log, cwd=folder))
        artist = Artist(folder / "report.json", pictures)
        for step in (add, sculpt, fill_and_render, lambda artist: interlock_and_export(artist, folder), grow):
            step(artist)
    if "Traceback" in (pictures / "blender.log").read_text():
        sys.exit(f"Blender printed a traceback. See {pictures / 'blender.log'}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1], Path(next(iter(sys.argv[2:]), ROOT / "out" / "walk")).resolve())
