"""Groups are picked by picture, and Next names the mode that the artist is in."""

import importlib

import pytest
from support import ROOT

from crystfd.core import load_group
from crystfd.core.groups.catalogue import catalogue, named_entry


def test_each_group_has_its_own_picture_and_is_picked_by_it(bpy):
    folder = ROOT / "crystfd_addon" / "presets" / "groups"
    settings = bpy.context.scene.crystfd
    assert {path.name for path in folder.iterdir()} == {f"{e.dimension}d-{e.number}.jpg" for e in catalogue()}
    assert len({path.read_bytes() for path in folder.glob("2d-*")}) == 17
    for entry in catalogue():
        settings.group_picture = entry.symbol
        group = load_group(settings.group)
        assert (group.dimension, group.number, settings.group_picture) == (entry.dimension, entry.number, entry.symbol)


def test_the_picture_follows_what_is_typed(bpy):
    settings = bpy.context.scene.crystfd
    settings.system = "CUBIC"
    for typed, picture in (("pgg · 22x · plane", "pgg"), ("x,y,z,w", "OTHER"), ("P 1 21/n 1", "P21/c")):
        settings.group = typed
        assert settings.group_picture == picture
        settings.group_picture = picture
        assert settings.group == typed, "a click on the same picture changes nothing"
    settings.growing.group_picture = "P23"
    assert settings.growing.group == "P23"
    settings.growing.group_picture = "ANY"
    assert settings.growing.group == ""


def test_a_picture_changes_a_plain_block_but_discards_no_sculpt(bpy):
    bpy.ops.crystfd.add_block(group="P23")
    settings = bpy.context.object.data.crystfd
    settings.group_picture = "p3"
    assert (settings.group, settings.thickness > 0) == ("p3", True)
    bpy.ops.crystfd.waves()
    settings.group_picture = "p4"
    assert (settings.group_picture, "Start Again" in settings.note) == ("p3", True)


@pytest.mark.parametrize(
    ("symbol", "moves"),
    [
        ("p1", "slides alone"),
        ("pgg", "slides, half turns, flips"),
        ("p31m", "slides, third turns, mirrors"),
        ("P-4", "slides, half turns, flips"),
        ("P61", "slides, sixth turns, third turns, half turns"),
    ],
)
def test_a_group_is_told_in_plain_words(symbol, moves):
    assert named_entry(symbol).moves == moves


@pytest.mark.parametrize("is_block", [True, False])
def test_next_leaves_each_mode_by_its_name(bpy, is_block):
    panels = importlib.import_module("bl_ext.user_default.crystfd.crystfd_addon.panels")
    bpy.ops.crystfd.add_preset(preset="PINWHEEL") if is_block else bpy.ops.mesh.primitive_cube_add()
    words = {"SCULPT": "Sculpting", "EDIT": "Editing", "VERTEX_PAINT": "Painting", "TEXTURE_PAINT": "Painting"}
    for mode, word in words.items():
        bpy.ops.object.mode_set(mode=mode)
        step = panels.next_step.next_step(bpy.context, bpy.context.object if is_block else None)
        assert step.text == f"Done {word}"
        family, _, name = step.operator.rpartition(".")
        getattr(getattr(bpy.ops, family or "crystfd"), name)(**step.arguments)
        assert bpy.context.mode == "OBJECT"
