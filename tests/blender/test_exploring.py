import subprocess
import sys

import numpy as np
import pytest
from scene import add_p23, centres, copies_of, counts_at, local_mesh, solids
from support import p23_cell, second_opinion

from crystfd.core import dirichlet_cell, load_design, load_group, slice_tiling

FOUR = "-y,x-y,z+1/3,w; y,x,-z,w+1/2"


def move(bpy, obj, location):
    obj.location = location
    bpy.context.view_layer.update()


def test_the_cell_follows_the_dragged_point_across_a_special_position(bpy):
    block = add_p23(bpy)
    block.location, block.scale = (5, 0, 0), (3, 3, 3)
    settings = block.data.crystfd
    bpy.ops.crystfd.drag_point()
    handle = bpy.context.object
    move(bpy, handle, (0.3, 0.1, 0.2))
    assert np.allclose(local_mesh(block).vertices, dirichlet_cell(p23_cell().group, (0.3, 0.1, 0.2)).vertices)
    move(bpy, handle, (0.2, 0.2, 0.2))
    assert "3-fold" in settings.note
    assert settings.point == "3/10 1/10 1/5"
    move(bpy, handle, (0.2, 0.3, 0.2))
    assert (settings.point, settings.note) == ("1/5 3/10 1/5", "")


def test_the_handle_follows_typed_values_and_keeps_them_exact(bpy):
    bpy.ops.crystfd.add_block(group="I4132")
    settings = bpy.context.object.data.crystfd
    bpy.ops.crystfd.drag_point()
    handle = bpy.context.object
    settings.point, settings.a = "427/6984 761/6984 1421/6984", 2
    home = handle.location.copy()
    assert home.x == pytest.approx(2 * 427 / 6984)
    for location in (home, (0.3, 0.1, 0.5), home):
        move(bpy, handle, location)
    assert len(handle.parent.data.polygons) == 38


def test_a_special_point_when_allowed(bpy):
    bpy.ops.crystfd.add_block(group="Fd-3m", point="1/8 1/8 1/8", allow_special=True)
    block = bpy.context.object
    bpy.ops.crystfd.assemble(shells=1)
    assert (len(block.data.polygons), len(copies_of(bpy, block))) == (16, 16)


def test_paired_faces_share_an_attribute_value(bpy):
    values = [item.value for item in add_p23(bpy).data.attributes["crystfd_pair"].data]
    assert [values[partner] for partner in p23_cell().partners] == values
    assert len(set(values)) == 5


def test_stepping_through_filtered_groups(bpy):
    block = add_p23(bpy)
    bpy.context.scene.crystfd.system, bpy.context.scene.crystfd.no_mirror_image = "PLANE", True
    seen = []
    for step in (1, 1, 1, 1, 1, 1, -1):
        bpy.ops.crystfd.step_group(step=step)
        seen.append(block.data.crystfd.group)
    assert seen == ["p1", "p2", "p4", "p3", "p6", "p1", "p6"]
    assert block.name == "Block p6"
    bpy.context.scene.crystfd.mirror_faces = True
    with pytest.raises(RuntimeError, match="No group passes"):
        bpy.ops.crystfd.step_group()


def test_a_plane_groups_slab(bpy, tmp_path):
    bpy.ops.crystfd.add_block(group="4*2", thickness=0.05)
    block = bpy.context.object
    bpy.ops.crystfd.add_ball()
    bpy.ops.crystfd.assemble(rule="CELLS")
    block.data.crystfd.thickness = 0.08
    assert np.ptp(local_mesh(block).vertices[:, 2]) == pytest.approx(0.08)
    points = centres(solids(bpy)).mean(0) + np.random.default_rng(0).uniform(-1, 1, (100, 3)) * (0.5, 0.5, 0.04)
    assert (counts_at(solids(bpy), points) == 1).all()
    bpy.ops.crystfd.assemble(rule="TRANSLATION_CELL")
    assert len(copies_of(bpy, block)) == 7
    bpy.ops.crystfd.save_design(filepath=str(tmp_path / "slab.json"))
    assert not second_opinion(load_design(tmp_path / "slab.json"))


def test_a_group_from_a_file_outlives_the_file(bpy, tmp_path):
    path = tmp_path / "screw.cif"
    path.write_text("data_x\n_cell_length_a 3\n_cell_length_b 3.001\n_cell_length_c 8\n_space_group_IT_number 76\n")
    bpy.ops.crystfd.add_from_file(filepath=str(path))
    settings = bpy.context.object.data.crystfd
    assert "rounding" in settings.note
    bpy.ops.crystfd.add_block(group=str(path))
    path.unlink()
    settings.c = 4
    assert local_mesh(bpy.context.object).volume == pytest.approx(18, rel=1e-3)
    assert (settings.group, settings.c) == ("P 41", 4)


def test_a_4d_slice_follows_its_keyframed_offset_also_after_reopening(bpy, tmp_path):
    bpy.ops.crystfd.add_block(group=FOUR)
    obj, cell = bpy.context.object, dirichlet_cell(load_group(FOUR))
    obj.crystfd.gap = 0
    for frame, offset in ((1, 0), (11, 0.5)):
        obj.crystfd.offset = offset
        obj.keyframe_insert("crystfd.offset", frame=frame)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    obj = bpy.context.object
    for frame, offset in ((6, 0.25), (1, 0), (11, 0.5)):
        bpy.context.scene.frame_set(frame)
        assert np.allclose(local_mesh(obj).vertices, slice_tiling(cell, offset).vertices, atol=1e-5)
        assert not obj.data.validate()
    obj.crystfd.point, obj.crystfd.pieces = "0.1 0.3 0.2 0.4", 10
    bpy.context.view_layer.update()
    bpy.ops.crystfd.save_design(filepath=str(tmp_path / "four.json"))
    bpy.ops.crystfd.load_design(filepath=str(tmp_path / "four.json"))
    assert bpy.context.object.crystfd.point == "1/10 3/10 1/5 2/5"
    assert len(obj.data.polygons) < len(bpy.context.object.data.polygons) / 3


def test_a_rendered_animation_shows_each_frames_slice(bpy, tmp_path):
    bpy.ops.crystfd.add_block(group=FOUR)
    obj, scene = bpy.context.object, bpy.context.scene
    for frame, offset in ((1, 0), (2, 0.2)):
        obj.crystfd.offset = offset
        obj.keyframe_insert("crystfd.offset", frame=frame)
    bpy.ops.object.camera_add(location=(0, 0, 6))
    bpy.ops.object.light_add(type="SUN")
    scene.camera, scene.frame_end = bpy.data.objects["Camera"], 2
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_x = scene.render.resolution_y = 48
    scene.render.filepath = str(tmp_path / "f#")
    bpy.ops.render.render(animation=True)
    scene.frame_set(2)
    scene.render.filepath = str(tmp_path / "still")
    bpy.ops.render.render(write_still=True)
    first, second, still = (
        np.array(bpy.data.images.load(str(tmp_path / f"{n}.png")).pixels) for n in ("f1", "f2", "still")
    )
    assert abs(second - still).mean() < 0.1 * abs(first - still).mean()


@pytest.mark.parametrize(
    "start",
    [
        "bpy.ops.preferences.addon_enable(module='bl_ext.user_default.crystfd')",
        "import crystfd.crystfd_addon as addon; addon.register()",
    ],
)
def test_python_exits_cleanly_with_the_add_on_enabled(blender, start):
    if "register()" in start and blender.app.version < (4, 5):
        pytest.skip("bpy 4.2 crashes at exit unless Blender's own add-on loader did the import")
    script = f"import bpy; {start}; bpy.ops.crystfd.add_block()"
    assert subprocess.run([sys.executable, "-c", script], timeout=60, check=False).returncode == 0
