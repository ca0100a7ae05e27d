"""main_job.py ZIP [--short]: install the extension in a scratch profile, and do an artist's main job with it.

It needs bpy and numpy alone. Run it where no other copy of the zip's libraries can be imported, since one would hide
faults in how Blender unpacks them. --short leaves out Grow.
"""

import contextlib
import importlib
import json
import math
import os
import sys
import tempfile
import time
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

MODULE = "bl_ext.user_default.crystfd"

ON_A_FACE = (0.3, 0.3, 0.65)
"""Of the P23 cell, and on none of its axes."""

CIF = "data_a\n_space_group_name_H-M_alt 'P 21 21 21'\n_cell_length_a 4\n_cell_length_b 5\n_cell_length_c 6\n"
CIF += "_cell_angle_alpha 90\n_cell_angle_beta 90\n_cell_angle_gamma 90\n"


@contextlib.contextmanager
def step(name: str) -> Iterator[None]:
    print(name, flush=True)
    start = time.monotonic()
    yield
    print(f"    {time.monotonic() - start:.1f} s", flush=True)


def install(bpy: Any, extension: Path) -> None:
    bpy.ops.extensions.package_install_files(filepath=str(extension), repo="user_default", enable_on_install=True)


def select(bpy: Any, active: Any, *others: Any) -> None:
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj == active or obj in others)
    bpy.context.view_layer.objects.active = active


def refill_in_a_worker(bpy: Any, root: Any, count: int) -> None:
    """As in a window, whose timer calls the tick."""
    state = importlib.import_module(f"{MODULE}.crystfd_addon.state").state
    tick = importlib.import_module(f"{MODULE}.crystfd_addon.live.tick").tick
    state.has_timer = True
    bpy.ops.ed.undo_push(message="Fill")
    root.crystfd.assembly.method = "INSTANCES"
    root.crystfd.assembly.count = count
    bpy.ops.ed.undo_push(message="Copies")
    bpy.context.view_layer.update()
    workers = set()
    while tick(time.monotonic(), False) is not None:
        workers |= {entry.job.pid for entry in state.queues.jobs.values()}
        time.sleep(0.01)
        bpy.context.view_layer.update()
    state.has_timer = False
    assert workers - {None}, "no worker was used"
    assert state.file.undo.step.name == "Copies", "the undo stack cannot be read"
    assert (root.crystfd.assembly.total, root.crystfd.assembly.note) == (count, ""), root.crystfd.assembly.note


def work(bpy: Any, folder: Path, grows: bool) -> None:
    """With the extension enabled."""
    ops = bpy.ops.crystfd
    bpy.ops.wm.read_homefile(use_empty=True)
    with step("Add blocks from a CIF and by name"):
        (folder / "crystal.cif").write_text(CIF)
        ops.add_from_file(filepath=str(folder / "crystal.cif"))
        ops.export(filepath=str(folder / "cell.stl"), size=30, clearance=0.2)
        ops.add_block(group="T^1", point="1/4 1/8 1/4")  # P23, by its Schoenflies symbol.
        block = bpy.context.object
        assert ops.check() == {"FINISHED"}
    with step("Sculpt"):
        ops.make_editable(vertices=400)
        before = [vertex.co.copy() for vertex in block.data.vertices]
        min(block.data.vertices, key=lambda vertex: math.dist(vertex.co, ON_A_FACE)).co *= 1.02
        block.data.update()
        bpy.context.view_layer.update()
        moved = [(vertex.co - old).length > 1e-4 for vertex, old in zip(block.data.vertices, before, strict=True)]
        assert sum(moved) > 1, "no partner moved"
        assert block.data.crystfd.status == "Tiles"
    with step("Stamp"):
        ops.add_ball()
        assert len(json.loads(block.data.crystfd.stamps)) == 1
        select(bpy, block)
        assert ops.check() == {"FINISHED"}
        assert block.data.crystfd.status == "Tiles"
    with step("Fill"):
        bpy.ops.mesh.primitive_monkey_add(location=(0, 5, 0))
        monkey = bpy.context.object
        select(bpy, block, monkey)
        ops.fill(count=60, connected=True)
        (root,) = {obj.parent for obj in bpy.data.objects if obj.crystfd.is_copy}
        assert len(root.children) == 60
    with step("Interlock"):
        ops.interlock(frame="GROUND")
        assert root.crystfd.assembly.verdict == "movable"
    with step("Export"):
        ops.export(filepath=str(folder / "block.3mf"), parts="BLOCK", size=30)
        with zipfile.ZipFile(folder / "block.3mf") as archive:
            assert archive.read("3D/3dmodel.model").count(b"<triangle ") > 100
    with step("Set up a picture, save, and open"):
        name = root.name
        ops.stage()
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "work.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(folder / "work.blend"))
    with step("Fill again, in a worker"):
        refill_in_a_worker(bpy, bpy.data.objects[name], 200_000)
    with step("Open a drawing"):
        (folder / "line.svg").write_text('<svg viewBox="0 0 9 9"><path d="M2 4h4" stroke="red"/></svg>')
        ops.open_drawing(filepath=str(folder / "line.svg"))
        assert math.dist(bpy.context.object.dimensions, (2, 0.5, 0)) < 0.01
    if grows:
        with step("Grow"):
            bpy.ops.wm.read_homefile(use_empty=True)
            bpy.ops.mesh.primitive_monkey_add()
            ops.grow(trials=2, vertices=900, results=1)
            assert bpy.context.object.data.crystfd.status == "Tiles"
            assert bpy.context.object.crystfd.likeness > 0.6


def main(extension: Path, folder: Path, grows: bool) -> None:
    os.environ["BLENDER_USER_RESOURCES"] = str(folder / "profile")
    (folder / "profile").mkdir(parents=True)
    import bpy  # isort: skip
    import addon_utils  # bpy puts it on the path.

    warnings.filterwarnings("error", category=DeprecationWarning, module="bl_ext")
    with step(f"Enable, in Blender {bpy.app.version_string} on {sys.platform}"):
        install(bpy, extension)
    work(bpy, folder, grows)
    assert Path(sys.modules["manifold3d"].__file__ or "").is_relative_to(folder), "that was not the zip's library"
    if hasattr(addon_utils, "_extensions_warnings_get"):  # What the preferences show of broken rules.
        assert not addon_utils._extensions_warnings_get()
    bpy.ops.preferences.addon_disable(module=MODULE)
    print("The main job is done", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["--short"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        main(Path(sys.argv[1]).resolve(), Path(scratch).resolve() / "Zoë's 作品", grows=not sys.argv[2:])
