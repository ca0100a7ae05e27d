"""Frame and render the examples' pictures."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import bpy
import numpy as np


def corners(objects: list[bpy.types.Object]) -> np.ndarray:
    """All their vertices, in the world."""
    bpy.context.view_layer.update()
    local = {data: np.array([(*vertex.co, 1) for vertex in data.vertices]) for data in {obj.data for obj in objects}}
    return np.concatenate([local[obj.data] @ np.array(obj.matrix_world)[:3].T for obj in objects])


def bounds(objects: list[bpy.types.Object]) -> tuple[np.ndarray, np.ndarray]:
    points = corners(objects)
    return points.min(axis=0), points.max(axis=0)


def set_stage(**options: object) -> None:
    """For the active block's assembly, in Cycles: the one engine that needs no graphics driver."""
    scene = bpy.context.scene
    scene.render.resolution_x, scene.render.resolution_y, scene.render.engine = 1200, 960, "CYCLES"
    scene.cycles.samples, scene.cycles.max_bounces = 16, 4
    bpy.ops.crystfd.stage(**options)


def frame(objects: list[bpy.types.Object], margin: float = 0.09) -> None:
    """Move the stage's camera so that it sees just these."""
    camera, points = bpy.context.scene.camera, corners(objects)[::3]
    camera.data.lens /= 1 - margin
    camera.location = camera.camera_fit_coords(bpy.context.evaluated_depsgraph_get(), points.ravel())[0]
    camera.data.lens *= 1 - margin


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Blender prints a line for each sample, past `sys.stdout`. Its errors still show, and are raised."""
    sys.stdout.flush()
    original = os.dup(1)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(original, 1)
        os.close(original)


def save_and_render(path: Path, percentage: int = 100) -> None:
    """Write a .blend and a .png of that name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    render = bpy.context.scene.render
    render.resolution_percentage, render.filepath = percentage, f"//{path.name}.png"
    bpy.ops.wm.save_as_mainfile(filepath=f"{path}.blend")
    with _quietly():
        bpy.ops.render.render(write_still=True)
    print(f"Wrote {path}.blend and {path}.png")
