"""Render the three example blocks among their copies, and the tripod. The fish gets its eye here, in Blender.

python examples/pictures.py out
"""

import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
from _stage import bounds, frame, save_and_render, set_stage

from crystfd import crystfd_addon


def load(name: str, folder: Path) -> bpy.types.Object:
    subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py"), folder / f"{name}.json"], check=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.crystfd.load_design(filepath=str(folder / f"{name}.json"))
    return bpy.context.object


def paint_fish(fish: bpy.types.Object) -> None:
    """An eye, a gill and fin rays, as vertex colours. Each copy's own colour shows wherever the paint is clear."""
    bpy.ops.crystfd.make_editable(vertices=40_000)
    x, y, _ = np.array([vertex.co for vertex in fish.data.vertices]).T

    def ink(distance: np.ndarray, width: float) -> np.ndarray:
        return np.clip((width - distance) / 0.004 + 0.5, 0, 1)

    eye = np.hypot(x - 0.74, y - 0.08)
    lines = ink(abs(np.hypot(x - 0.95, y) - 0.42), 0.009) * (abs(y) < 0.25) * (x < 0.9)
    lines += ink(abs(np.sin(9 * np.arctan2(y, -0.42 - x))), 0.15) * (x < -0.55)
    lines += ink(abs(y + 0.02 + 0.25 * (1 - x)), 0.007) * (x > 0.86)
    white = ink(eye, 0.055) - ink(eye, 0.028)
    paint = fish.data.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
    paint.data.foreach_set(
        "color", np.column_stack([white, white, white, np.maximum(ink(eye, 0.064), 0.7 * lines)]).ravel()
    )

    fish.data.materials[0] = material = fish.active_material.copy()
    nodes, links = material.node_tree.nodes, material.node_tree.links
    own, painted, mix = (nodes.new(f"ShaderNode{kind}") for kind in ("ObjectInfo", "VertexColor", "MixRGB"))
    painted.layer_name = "Paint"
    for source, target in zip(
        (painted.outputs["Alpha"], own.outputs["Color"], painted.outputs["Color"]), mix.inputs, strict=True
    ):
        links.new(source, target)
    links.new(mix.outputs[0], nodes["Principled BSDF"].inputs["Base Color"])


def render_tripod(folder: Path) -> None:
    """With its block in front, and then with the verdicts for that block and for the plain cell."""
    block = load("tripod", folder)
    copies = [obj for obj in bpy.data.objects if obj.crystfd.is_copy]
    block.location, block.rotation_euler = (1.0, -2.6, 0), (0.9, 0.4, 0.3)
    block.location.z -= bounds([block])[0][2]
    set_stage(azimuth=0.62, elevation=0.25, hide_block=False)
    frame([*copies, block])
    save_and_render(folder / "tripod", percentage=60)
    block.hide_render = True
    bpy.ops.crystfd.interlock()
    save_and_render(folder / "tripod_interlocked", percentage=60)
    for name in ("Dovetail 3", "Dovetail 2", "Dovetail"):
        bpy.ops.crystfd.remove_stamp(name=name)
        bpy.data.objects[name].hide_render = True
    bpy.ops.crystfd.interlock()
    bpy.ops.crystfd.play_escape()
    bpy.context.scene.frame_set(25)
    save_and_render(folder / "tripod_movable", percentage=60)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    crystfd_addon.register()
    for name in ("p23_linear", "p23_curved", "fish"):
        block = load(name, folder)
        if name == "fish":
            paint_fish(block)
        bpy.ops.crystfd.assemble(shells=6 if name == "fish" else 2)
        if name == "fish":
            set_stage(azimuth=0, elevation=1.28)
            frame([block], margin=0.66)
        else:  # Lift the block out of the middle, and stand it in front.
            copies = [obj for obj in bpy.data.objects if obj.crystfd.is_copy]
            block.location.xy = 1.45, -0.7
            block.location.z += bounds(copies)[0][2] - bounds([block])[0][2]
            set_stage(azimuth=0.46)
            frame([*copies, block])
        save_and_render(folder / name, percentage=60)
    render_tripod(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
