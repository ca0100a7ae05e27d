"""Render six assemblies, each with other looks, from Blender's own shapes.

python examples/looks.py out
"""

import sys
from collections.abc import Callable
from pathlib import Path

import bpy
from _stage import save_and_render, set_stage

from crystfd import crystfd_addon


def curved_block(group: str, amount: float = 0.2, seed: int = 0) -> None:
    bpy.ops.crystfd.add_block(group=group)
    bpy.ops.crystfd.make_editable(vertices=1200)
    bpy.ops.crystfd.waves(amount=amount, seed=seed)


def dress(**looks: object) -> None:
    """The pose's four values are custom properties of the assembly's root, and the rest are its settings."""
    root = next(obj for obj in bpy.data.objects if obj.crystfd.serial)
    for name, value in looks.items():
        if name in root:
            root[name] = value
        else:
            setattr(root.crystfd.assembly, name, value)
    root.update_tag()


def fill(target: bpy.types.Object, **options: object) -> None:
    target.select_set(True)
    bpy.ops.crystfd.fill(**options)


def exploded() -> None:
    curved_block("P212121")
    bpy.ops.crystfd.assemble(shells=1)
    dress(explode=0.8, colour="COSET")


def cut_away() -> None:
    bpy.ops.crystfd.add_block(group="I4132")
    bpy.ops.crystfd.assemble(rule="BALL", radius=9)
    dress(cut=0.45, colour="SHELL", palette="EMBER", gap=0.04)


def layer() -> None:
    curved_block("P6122", seed=2)
    bpy.ops.crystfd.assemble(rule="LAYER", thickness=1, width=9)
    dress(palette="OCEAN")


def monkey() -> None:
    bpy.ops.mesh.primitive_monkey_add()
    target = bpy.context.object
    target.modifiers.new("Smooth", "SUBSURF").levels = 2
    bpy.ops.crystfd.add_block(group="P23", point="1/4 1/8 1/4")
    fill(target, count=60_000)
    dress(colour="HEIGHT", hide_inner=True)


def rising() -> None:
    bpy.ops.mesh.primitive_torus_add(rotation=(1.57, 0, 0), minor_radius=0.42)
    target = bpy.context.object
    curved_block("P-1", 0.15)
    fill(target, count=1500, skin=True)
    dress(build=0.8, colour="HANDEDNESS", palette="POSTER")


def lettering() -> None:
    bpy.ops.object.text_add()
    target = bpy.context.object
    target.data.body, target.data.offset = "p6", 0.025
    curved_block("p6", 0.25)
    fill(target, count=420)
    dress(palette="PASTEL")


SCENES: dict[Callable[[], None], str] = {
    exploded: "LIGHT",
    cut_away: "DARK",
    layer: "LIGHT",
    monkey: "DARK",
    rising: "LIGHT",
    lettering: "DARK",
}


def main(folder: Path) -> None:
    crystfd_addon.register()
    for build, mood in SCENES.items():
        bpy.ops.wm.read_homefile(use_empty=True)
        build()
        set_stage(mood=mood)
        save_and_render(folder / build.__name__, percentage=50)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
