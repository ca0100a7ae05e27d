"""Ink, the flat view, and pictures exported from a scene."""

import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from scene import change, copies_of, root_of, select, snapshot
from scipy.spatial import cKDTree
from support import ROOT

from crystfd.core import load_design, save

GARDEN = np.array([(0xE8, 0x55, 0x3E), (0xF2, 0xA9, 0x3B), (0x1F, 0x9E, 0x94)])
BLUE = (0, 0, 255)


def ink_points(bpy):
    """The world's vertices of the ink, and of all else."""
    found = {True: [], False: []}
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        owner = (instance.parent or instance.object).original
        if instance.object.type == "MESH" and len(instance.object.data.polygons) and owner.display_type != "WIRE":
            points = np.empty((len(instance.object.data.vertices), 3), np.float32)
            instance.object.data.vertices.foreach_get("co", points.ravel())
            matrix = np.array(instance.matrix_world)
            found[owner.crystfd.is_ink].append(points @ matrix[:3, :3].T + matrix[:3, 3])
    return [np.concatenate(found[key]) for key in (True, False)]


def assert_ink_on_the_copies(bpy, reach=0.004):
    ink, others = ink_points(bpy)
    assert cKDTree(others).query(ink)[0].max() < reach


@pytest.mark.parametrize(("group", "method"), [("pgg", "OBJECTS"), ("P21/c", "INSTANCES")])
def test_ink_follows_the_block_and_the_pose(bpy, group, method):
    bpy.ops.crystfd.add_block(group=group)
    block = bpy.context.object
    bpy.ops.crystfd.assemble(shells=1, method=method)
    root = root_of(bpy)
    assert (root.crystfd.assembly.colour, root.crystfd.assembly.ink) == (
        "PERFECT" if group == "pgg" else "NEIGHBOURS",
        False,
    )
    change(bpy, root, ink=True, ink_width=0.002)
    assert_ink_on_the_copies(bpy)
    bpy.ops.crystfd.make_editable(vertices=200)
    bpy.ops.crystfd.waves(amount=0.1)
    assert_ink_on_the_copies(bpy)
    bpy.ops.crystfd.add_key()
    bpy.ops.crystfd.waves(amount=0.1, seed=4)
    bpy.context.scene.frame_set(12)
    assert_ink_on_the_copies(bpy)
    change(bpy, root, gap=0.2, explode=0.4, build=0.7)
    root.rotation_euler = (0.3, 0.2, 1)
    assert_ink_on_the_copies(bpy)

    select(bpy, root.crystfd.assembly.ink_object)
    bpy.ops.crystfd.remove_assembly()
    assert list(bpy.data.objects) == [block]
    assert not [item for item in (*bpy.data.meshes, *bpy.data.materials, *bpy.data.node_groups) if "Ink" in item.name]


def test_ink_through_an_artists_habits(bpy):
    bpy.ops.crystfd.add_block(group="pg")
    block = bpy.context.object
    block.rotation_euler, block.scale = (1, 0.5, 0), (0.5, 0.5, 0.5)
    bpy.ops.object.transform_apply()
    bpy.ops.crystfd.assemble(shells=1)
    root = root_of(bpy)
    change(bpy, root, ink=True, ink_width=0.002)
    assert_ink_on_the_copies(bpy)
    block.data.crystfd.flat = True
    assert_ink_on_the_copies(bpy)
    select(bpy, copies_of(bpy, block)[0])
    bpy.ops.object.delete()
    assert_ink_on_the_copies(bpy)

    select(bpy, root)
    bpy.ops.object.duplicate()
    twin = bpy.context.object
    change(bpy, twin, ink_colour=(1, 0, 0))
    assert [obj.parent for obj in bpy.data.objects if obj.crystfd.is_ink] == [root, twin]
    select(bpy, root.crystfd.assembly.ink_object)
    bpy.ops.object.delete()
    change(bpy, root, palette="OCEAN")
    assert not root.crystfd.assembly.ink
    assert [obj.parent for obj in bpy.data.objects if obj.crystfd.is_ink] == [twin]


def assert_flat_picture(path):
    """Nearly every pixel is one of three colours or the ink, and none is the ground."""
    with Image.open(path) as image:
        pixels = np.array(image.convert("RGB"), int).reshape(-1, 3)
    is_colour = abs(pixels[:, None] - np.r_[GARDEN, [BLUE]]).max(axis=2) <= 3
    assert (is_colour.mean(axis=0) > (0.1, 0.1, 0.1, 0.05)).all() and is_colour.any(axis=1).mean() > 0.6
    assert pixels.min(axis=1).max() < 120


ELSEWHERE = """
import bpy, os
bpy.ops.wm.open_mainfile(filepath=os.path.abspath("flat.blend"))
assert not hasattr(bpy.types.Object, "crystfd")
bpy.ops.render.render(write_still=True)
os._exit(0)
"""


def test_a_flat_view_is_full_and_in_true_colours_without_the_add_on(bpy, tmp_path, monkeypatch):
    save(load_design(ROOT / "crystfd_addon" / "presets" / "lizard.json").block, tmp_path / "unpainted.json")
    bpy.ops.crystfd.load_design(filepath=str(tmp_path / "unpainted.json"))
    bpy.context.object.rotation_euler = (2, 0.4, 0.3)
    scene = bpy.context.scene
    scene.render.resolution_x, scene.render.resolution_y, scene.render.filepath = 90, 160, "//flat.png"
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    bpy.ops.crystfd.stage()
    bpy.ops.crystfd.stage(view="FLAT", tiles=9)
    change(bpy, root_of(bpy), ink=True, ink_width=0.05, ink_colour=(0, 0, 1))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "flat.blend"))
    monkeypatch.setenv("BLENDER_USER_RESOURCES", str(tmp_path))
    subprocess.run([sys.executable, "-c", ELSEWHERE], cwd=tmp_path, check=True)
    assert_flat_picture(tmp_path / "flat.png")

    bpy.ops.crystfd.stage()
    assert scene.camera.data.type == "PERSP"
    assert all(obj.visible_glossy and obj.data.use_shadow for obj in scene.objects if obj.type == "LIGHT")


def test_a_flat_view_keeps_the_rule_and_the_artists_gaps(bpy):
    bpy.ops.crystfd.add_block(group="p3")
    block = bpy.context.object
    bpy.ops.crystfd.assemble(shells=1)
    settings = root_of(bpy).crystfd.assembly
    gone = tuple(copies_of(bpy, block)[0].crystfd.element)
    bpy.data.objects.remove(copies_of(bpy, block)[0])
    bpy.ops.crystfd.stage(view="FLAT")
    assert (settings.rule, settings.shells, settings.total > 40) == ("SHELLS", 1, True)
    assert gone not in [tuple(obj.crystfd.element) for obj in copies_of(bpy, block)]
    before = snapshot(bpy)
    with pytest.raises(RuntimeError, match="Ask for fewer"):
        bpy.ops.crystfd.stage(view="FLAT", tiles=10**8)
    assert snapshot(bpy) == before


def test_an_exported_picture_has_the_scenes_looks_and_paint(bpy, tmp_path):
    bpy.ops.crystfd.add_block(group="p3")
    block = bpy.context.object
    bpy.ops.crystfd.assemble(shells=1)
    change(bpy, root_of(bpy), ink=True, ink_width=0.08, ink_colour=(0, 0, 1))
    bpy.ops.crystfd.export(filepath=str(tmp_path / "a.png"), pixels=200)
    assert_flat_picture(tmp_path / "a.png")
    block.data.color_attributes.new("Color", "FLOAT_COLOR", "POINT").data[-1].color = (0, 1, 0, 1)
    change(bpy, root_of(bpy), palette="OCEAN")
    bpy.ops.crystfd.export(filepath=str(tmp_path / "a.svg"), parts="PICTURE", use_ink=False)
    text = (tmp_path / "a.svg").read_text()
    assert ("#1b6ca8" in text, "<image" in text, 'id="ink"' in text) == (True, True, False)
