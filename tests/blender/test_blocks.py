import json

import numpy as np
import pytest
from scene import add_ball, add_p23, local_mesh, select, snapshot, stamped_p23
from support import P23_SPOT, p23_cell, winding

from crystfd.core import Block, check, dirichlet_cell, load_group


def holds(obj, *points):
    return (winding(local_mesh(obj), np.array(points)) > 0.5).tolist()


def stamp_count(obj):
    return len(json.loads(obj.data.crystfd.design).get("stamps", []))


KNOB = np.add(P23_SPOT, (-0.05, 0.05, 0))


def test_the_papers_cell(bpy):
    block = add_p23(bpy)
    assert np.allclose(local_mesh(block).vertices, p23_cell().vertices)
    assert [tuple(polygon.vertices) for polygon in block.data.polygons] == list(p23_cell().faces)
    assert not block.data.validate()


def test_every_group_in_the_search_list_adds_its_default_cell(bpy):
    from bl_ext.user_default.crystfd.crystfd_addon.blocks.props import search_groups

    labels = [label for label, _ in search_groups(None, bpy.context, "")]
    for number, label in enumerate(labels[:230], 1):
        bpy.ops.crystfd.add_block(group=label)
        assert np.allclose(local_mesh(bpy.context.object).vertices, dirichlet_cell(load_group(number)).vertices)
    assert len(bpy.data.objects) == 230


def test_lattice_fields(bpy):
    bpy.ops.crystfd.add_block(group="P6", a=2, c=0.7)
    settings = bpy.context.object.data.crystfd
    assert (settings.b, settings.gamma) == (2, 120)
    settings.c = 3
    assert local_mesh(bpy.context.object).volume == pytest.approx(3**0.5, rel=1e-6)
    settings.b = 5
    assert "a = b" in settings.note
    settings.group = "P21/c"
    assert (settings.group, settings.note) == ("P 1 21/c 1", "")


def test_redo_with_another_group_drops_the_first_groups_lattice(bpy):
    bpy.ops.crystfd.add_block(group="P23", a=3, c=7, filled_for="P4")
    assert bpy.context.object.data.crystfd.a == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"group": "P2z"}, "Did you mean"),
        ({"point": "0 0 0"}, "special position"),
        ({"point": "1/4 x"}, "not a number"),
        ({"a": 1, "b": 2}, "a = b = c"),
        ({"lattice": "1 2 3 90 90 90"}, "a = b = c"),
    ],
)
def test_bad_input_adds_nothing(bpy, arguments, words):
    before = snapshot(bpy)
    with pytest.raises(RuntimeError, match=words) as error:
        bpy.ops.crystfd.add_block(**arguments)
    assert "Traceback" not in str(error.value)
    assert snapshot(bpy) == before


def test_a_stamp_counts_with_its_modifiers_and_both_transforms(bpy):
    block = add_p23(bpy)
    block.location, block.rotation_euler, block.scale = (3, -2, 1), (0.3, 0.2, 1), (4, 4, 4)
    bpy.context.view_layer.update()
    bpy.ops.mesh.primitive_torus_add(major_radius=0.2, minor_radius=0.04, major_segments=12, minor_segments=6)
    stamp = bpy.context.object
    stamp.location, stamp.scale = (np.array(block.matrix_world) @ (*P23_SPOT, 1))[:3], (-1.2, 1, 1)
    stamp.modifiers.new("Fatter", "DISPLACE").strength = 0.06
    select(bpy, block, stamp)
    bpy.context.view_layer.update()
    place = np.array(stamp.matrix_world)
    bpy.ops.crystfd.deform_by()
    bpy.context.view_layer.update()
    assert np.allclose(stamp.matrix_world, place, atol=1e-5)
    assert check(Block(p23_cell().group, local_mesh(block)))
    ring = np.array([(0.255 * np.cos(t), 0.255 * np.sin(t), 0, 1) for t in np.arange(12) * np.pi / 6])
    assert all(holds(block, *(ring @ (np.linalg.inv(block.matrix_world) @ place).T)[:, :3]))


@pytest.mark.parametrize(("location", "words"), [((5, 5, 5), "misses"), ((0.25, 0.25, 0.25), "meets its own copies")])
def test_a_refused_stamp_leaves_the_scene_as_it_was(bpy, location, words):
    block, _ = stamped_p23(bpy)
    select(bpy, block, add_ball(bpy, location))
    before = snapshot(bpy)
    with pytest.raises(RuntimeError, match=words):
        bpy.ops.crystfd.deform_by()
    assert snapshot(bpy) == before


def test_the_block_follows_its_stamps_as_they_are_scaled_deleted_and_removed(bpy):
    block, stamp = stamped_p23(bpy)
    bpy.ops.crystfd.add_ball()
    assert (stamp_count(block), holds(block, KNOB)) == (2, [True])
    for scale in (0.5, 1):
        stamp.name, stamp.scale = "Nose", (scale,) * 3
        bpy.context.view_layer.update()
        assert holds(block, KNOB) == [scale == 1]
    select(bpy, stamp)
    bpy.ops.object.delete()
    select(bpy, block)
    assert (stamp_count(block), holds(block, KNOB)) == (1, [False])
    bpy.ops.crystfd.remove_stamp(name="Ball")
    assert len(block.data.polygons) == 7
    assert not block.children


def test_stamps_follow_a_change_of_lattice(bpy):
    block, _ = stamped_p23(bpy)
    block.data.crystfd.a = 3
    bpy.ops.crystfd.update_stamps()
    assert holds(block, 3 * KNOB) == [True]


def test_another_group_does_not_discard_work_unasked(bpy):
    block, stamp = stamped_p23(bpy)
    block.data.crystfd.group = "P1"
    assert stamp_count(block) == 1
    bpy.ops.crystfd.change_group(group="P1")
    assert (len(block.data.polygons), stamp.parent) == (6, None)


def test_a_duplicate_is_a_block_of_its_own(bpy):
    block, stamp = stamped_p23(bpy)
    for chosen in ([block], [block, stamp]):
        select(bpy, *chosen)
        bpy.ops.object.duplicate()
        twin = bpy.context.object
        twin.location.x += 2
        bpy.ops.crystfd.select_stamp(name="Icosphere")
        assert bpy.context.object != stamp
        bpy.context.object.scale = (0.5, 0.5, 0.5)
        bpy.ops.crystfd.update_stamps()
        assert holds(twin, KNOB) + holds(block, KNOB) == [False, True]


def test_a_block_survives_renaming_saving_and_reopening(bpy, tmp_path):
    block, stamp = stamped_p23(bpy)
    block.name, block.data.name, stamp.name = "A", "B", "C"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.data.objects["C"].scale = (0.5, 0.5, 0.5)
    bpy.ops.crystfd.update_stamps()
    assert holds(bpy.data.objects["A"], KNOB) == [False]
    assert bpy.data.meshes["B"].crystfd.point == "1/4 1/8 1/4"


def test_undo_and_redo(bpy):
    block = add_p23(bpy)
    name = block.name
    bpy.ops.ed.undo_push(message="cell")
    bpy.ops.crystfd.add_ball()
    bpy.ops.ed.undo_push(message="ball")
    bpy.ops.ed.undo()
    assert (len(bpy.data.objects), stamp_count(bpy.data.objects[name])) == (1, 0)
    bpy.ops.ed.redo()
    assert (len(bpy.data.objects), stamp_count(bpy.data.objects[name])) == (2, 1)


def test_an_edited_mesh_is_judged_as_it_is(bpy):
    block, _ = stamped_p23(bpy)
    block.data.vertices[0].co.x += 0.02
    for operator in (bpy.ops.crystfd.check, bpy.ops.crystfd.assemble):
        with pytest.raises(RuntimeError, match="does not tile"):
            operator()
    with pytest.raises(RuntimeError, match="discard the edits"):
        bpy.ops.crystfd.update_stamps()
    bpy.ops.crystfd.restore_shape()
    assert bpy.ops.crystfd.check() == {"FINISHED"}


def test_apply_transform_and_set_origin_are_no_edits(bpy):
    block, _ = stamped_p23(bpy)
    block.scale, block.rotation_euler = (5, 5, 5), (1, 2, 3)
    bpy.ops.object.transform_apply()
    bpy.ops.object.origin_set(type="ORIGIN_GEOMETRY")
    before = local_mesh(block)
    bpy.ops.crystfd.update_stamps()
    assert np.allclose(local_mesh(block).centre, before.centre, atol=1e-4)
    assert bpy.ops.crystfd.check() == {"FINISHED"}


def test_text_fields_read_numbers_as_people_type_them(bpy):
    bpy.context.scene.unit_settings.scale_length = 0.01
    bpy.ops.crystfd.add_block(group="P4", point="0,25 −⅛ 1½", lattice="40mm 4 cm 0,06m 90° 90° 90°")
    fields = bpy.context.active_object.data.crystfd
    assert (fields.point, fields.a, fields.c) == ("1/4 -1/8 3/2", pytest.approx(4), pytest.approx(6))
    with pytest.raises(RuntimeError, match="only some lengths"):
        bpy.ops.crystfd.add_block(group="P1", lattice="40 40 40mm 90 90 90")
