import numpy as np
import pytest
import trimesh
from manifold3d import Manifold
from scene import add_on, add_p23, centres, change, copies_of, root_of, same_places, select, snapshot, solids
from support import DATA, ROOT, second_opinion, stepped

from crystfd.core import Interlocking, Mesh, PlacedAssembly, interlock, load_design, save
from crystfd.core.interlocking.animation import escape_travel
from crystfd.core.meshes.solids import to_solid


def overlap(found):
    parts = [to_solid(solid.mesh) for solid in found]
    return (sum(part.volume() for part in parts) - sum(parts, Manifold()).volume()) / parts[0].volume()


def red(found):
    return [solid for solid in found if solid.colour[0] > 12 * solid.colour[1]]


def saved(bpy, tmp_path):
    bpy.ops.crystfd.save_design(filepath=str(tmp_path / "saved.json"))
    return load_design(tmp_path / "saved.json").assembly


def cubes(bpy, cells, **options):
    bpy.ops.crystfd.add_block(group="P1", lattice="1 1 1 90 90 90", point="0 0 0")
    block = bpy.context.object
    bpy.ops.crystfd.assemble(rule="CELLS", cells=cells, **options)
    return block, root_of(bpy)


@pytest.mark.parametrize("method", ["OBJECTS", "INSTANCES"])
@pytest.mark.parametrize("group", ["P23", "P21/c"])
def test_loose_copies_are_red_and_move_without_overlap(bpy, tmp_path, group, method):
    bpy.ops.crystfd.add_block(group=group)
    bpy.ops.crystfd.assemble(shells=2, method=method)
    root, block = root_of(bpy), bpy.context.object
    block.location.x = 50
    root.rotation_euler, root.scale = (1, 2, 3), (2, 2, 2)
    bpy.ops.crystfd.interlock(frame="GROUND")
    still, found = solids(bpy, [block]), interlock(assembly := saved(bpy, tmp_path))
    assert root.crystfd.assembly.verdict == found.verdict == "movable"
    assert found.frame == interlock(assembly, "ground").frame
    assert same_places(centres(red(still)), assembly.centres[list(found.loose)])

    bpy.ops.crystfd.play_escape()
    bpy.context.scene.frame_set(25)
    moved = solids(bpy, [block])
    assert overlap(moved) < 1e-3
    assert not same_places(centres(red(moved)), centres(red(still)), 0.01)
    assert same_places(
        centres([s for s in moved if s not in red(moved)]),
        assembly.centres[np.setdiff1d(range(len(assembly)), found.loose)],
    )
    bpy.ops.crystfd.clear_frame()
    assert same_places(centres(solids(bpy, [block])), assembly.centres)
    assert saved(bpy, tmp_path).frame == ()


@pytest.mark.parametrize("method", ["OBJECTS", "INSTANCES"])
def test_a_turning_motion_is_shown_as_it_was_tried(bpy, tmp_path, method):
    """Slides are preferred, so the motion is made up."""
    results, access = (add_on(f"assemblies.{name}") for name in ("interlock_result", "access"))
    bpy.ops.crystfd.add_block(group="P21/c")
    bpy.ops.crystfd.assemble(shells=1, method=method)
    root = root_of(bpy)
    assembly, own = saved(bpy, tmp_path), access.assembly_of(root)
    found = Interlocking("movable", len(own), (), motion=np.random.default_rng(0).normal(size=(len(own), 6)), step=0.25)
    access.record(root, own, results.InterlockResult("movable", "", np.ones(len(own), bool), escape_travel(found)))
    change(bpy, root, escape=1.0)
    wanted = np.concatenate([assembly.mesh.transformed(matrix).vertices for matrix in stepped(assembly, found)])
    assert same_places(np.concatenate([solid.mesh.vertices for solid in solids(bpy)]), wanted)
    drivers = [curve.driver for obj in bpy.data.objects if obj.animation_data for curve in obj.animation_data.drivers]
    assert all(driver.type == "SUM" or driver.is_simple_expression for driver in drivers), "they need no Python"


def test_a_verdict_lasts_until_something_changes(bpy, tmp_path):
    block, root = cubes(bpy, (3, 3, 1))
    bpy.ops.crystfd.interlock(frame="RIM")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    root, block = root_of(bpy), bpy.context.object
    root.location.x += 3
    change(bpy, root, gap=0.1)
    assert (len(red(solids(bpy))), bpy.ops.crystfd.play_escape.poll()) == (1, True)
    bpy.ops.crystfd.make_editable(vertices=200)
    bpy.ops.crystfd.waves()
    assert (len(red(solids(bpy))), bpy.ops.crystfd.play_escape.poll()) == (0, False)
    bpy.ops.crystfd.interlock()
    assert root.crystfd.assembly.verdict == "interlocked"
    teal = {solid.colour for solid in solids(bpy)}
    block.data.vertices[50].co.x += 0.01
    block.data.update()
    bpy.context.view_layer.update()
    assert {solid.colour for solid in solids(bpy)} != teal


def test_frames_by_selection_and_by_suggestion(bpy, tmp_path):
    block, root = cubes(bpy, (3, 3, 3))
    select(bpy, root)
    before = snapshot(bpy)
    with pytest.raises(RuntimeError, match="No copy is selected"):
        bpy.ops.crystfd.set_frame(frame="SELECTED")
    assert snapshot(bpy) == before
    chosen = [block, *copies_of(bpy, block)[:2]]
    select(bpy, *chosen)
    bpy.ops.crystfd.set_frame(frame="SELECTED")
    assembly = saved(bpy, tmp_path)
    assert same_places(
        assembly.centres[list(assembly.frame)], np.array([obj.matrix_world.translation for obj in chosen])
    )
    bpy.ops.crystfd.set_frame(frame="SUGGEST")
    assert root.crystfd.assembly.verdict == "interlocked"
    assert interlock(saved(bpy, tmp_path))


@pytest.mark.parametrize("editable", [False, True])
def test_dovetails_become_stamps(bpy, tmp_path, editable):
    block = add_p23(bpy)
    if editable:
        bpy.ops.crystfd.make_editable(vertices=200)
    bpy.ops.crystfd.assemble(shells=2)
    before = snapshot(bpy)
    with pytest.raises(RuntimeError, match="Choose a frame"):
        bpy.ops.crystfd.lock()
    assert snapshot(bpy) == before
    bpy.ops.crystfd.lock(frame="GROUND")
    bpy.context.view_layer.update()
    assembly = saved(bpy, tmp_path)
    assert len([obj for obj in block.children if obj.crystfd.stamp]) == len(assembly.block.stamps) > 0
    assert interlock(assembly)
    assert not second_opinion(assembly.block)
    assert any(solid.colour[1] > 4 * solid.colour[0] for solid in solids(bpy)), "shown as interlocked"


@pytest.mark.parametrize("method", ["OBJECTS", "INSTANCES"])
def test_a_sliding_order_plays(bpy, method):
    add_p23(bpy)
    bpy.ops.crystfd.assemble(shells=1, method=method)
    bpy.ops.crystfd.sliding_order()
    bpy.ops.crystfd.play_escape()
    counts = []
    for frame in range(1, 250, 13):
        bpy.context.scene.frame_set(frame)
        counts.append(len(found := solids(bpy)))
        assert not found or overlap(found) < 1e-3
    assert counts == sorted(counts)
    assert (counts[0], counts[-1]) == (0, 8)


@pytest.mark.parametrize(
    "name",
    ["versatile_p4_6x6", "pegged_pair_moves_only_together", "tetrahedra_6x6_one_side_open", "pinwheel_rotation_only"],
)
def test_an_assembly_from_elsewhere(bpy, tmp_path, name):
    path = DATA / f"interlocking/{name}.json"
    assembly = load_design(path).assembly
    bpy.ops.crystfd.load_design(filepath=str(path))
    bpy.ops.crystfd.interlock()
    root, found = bpy.context.object, interlock(assembly)
    assert root.crystfd.assembly.verdict == found.verdict
    assert same_places(centres(solids(bpy)), assembly.centres)
    still = solids(bpy)
    assert len(red(still)) == len(found.loose)
    if not found:
        bpy.ops.crystfd.play_escape()
        bpy.context.scene.frame_set(25)
        assert overlap(solids(bpy)) < 1e-3
        moves = [abs(now.mesh.vertices - old.mesh.vertices).max() for now, old in zip(solids(bpy), still, strict=True)]
        assert max(moves) > 0.01
    assert saved(bpy, tmp_path).frame == tuple(sorted(assembly.frame))
    bpy.ops.crystfd.export(filepath=str(tmp_path / "a.stl"), size=20)
    assert trimesh.load_mesh(tmp_path / "a.stl").is_watertight
    bpy.ops.crystfd.stage()
    assert bpy.context.scene.camera


def test_an_open_mesh_from_elsewhere_leaves_the_scene_alone(bpy, tmp_path):
    save(PlacedAssembly(Mesh(np.eye(3), [(0, 1, 2)]), np.eye(4)[None]), tmp_path / "open.json")
    before = snapshot(bpy)
    with pytest.raises(RuntimeError, match="not closed"):
        bpy.ops.crystfd.load_design(filepath=str(tmp_path / "open.json"))
    assert snapshot(bpy) == before


def test_what_the_artist_did_to_single_copies_is_not_passed_over(bpy):
    bpy.ops.crystfd.add_block(group="P21/c")
    block = bpy.context.object
    bpy.ops.crystfd.assemble(shells=1)
    bpy.ops.crystfd.interlock(frame="SHELL")
    settings = root_of(bpy).crystfd.assembly
    assert "by hand" not in settings.verdict_text
    copies_of(bpy, block)[0].location.x += 1
    bpy.ops.crystfd.interlock()
    assert "moved by hand (1)" in settings.verdict_text
    bpy.data.objects.remove(copies_of(bpy, block)[0])
    bpy.context.view_layer.update()
    assert settings.verdict == ""

    bpy.ops.crystfd.load_design(filepath=str(DATA / "interlocking/tetrahedra_6x6.json"))
    bpy.ops.crystfd.interlock()
    bpy.context.object.children[0].delta_location.x = 3
    assert bpy.context.object.crystfd.assembly.verdict == ""
    with pytest.raises(RuntimeError, match="delta transform"):
        bpy.ops.crystfd.interlock()


def test_the_tripod_loads_with_its_frame(bpy):
    bpy.ops.crystfd.load_design(filepath=str(ROOT / "examples/tripod.json"))
    bpy.ops.crystfd.interlock()
    assert root_of(bpy).crystfd.assembly.verdict == "interlocked"


def test_export_respects_the_scenes_units(bpy, tmp_path):
    block, root = cubes(bpy, (3, 2, 1))
    root.scale = (2, 2, 2)
    bpy.context.scene.unit_settings.scale_length = 0.01

    def extents(name="a.stl", **options):
        bpy.ops.crystfd.export(filepath=str(tmp_path / name), **options)
        mesh = trimesh.load_mesh(next(tmp_path.glob(f"{name}*")))
        assert mesh.is_watertight
        return mesh.extents

    assert extents() == pytest.approx((60, 40, 20), 1e-4)
    assert extents(size=30, clearance=1, parts="BLOCK") == pytest.approx((29, 29, 29), 1e-4)
    assert extents("b", file_format="OBJ", parts="MERGED", size=10) == pytest.approx((30, 20, 10), 1e-4)
    assert extents("d.stl", parts="PLATES", size=10, bed=(80, 200), kerf=0.2) == pytest.approx((61, 27, 10), 1e-4)
    bpy.ops.crystfd.export(filepath=str(tmp_path / "d.obj"), parts="PLATES", size=10)
    bpy.ops.wm.obj_import(filepath=str(tmp_path / "d.obj"))
    assert [tuple(obj.dimensions) for obj in bpy.context.selected_objects] == [pytest.approx((10, 10, 10), 1e-4)] * 6
    select(bpy, root)
    assert extents(parts="BLOCK", size=10, bed=(5, 5), keep_pose=True) == pytest.approx((10, 10, 10), 1e-4)
    bpy.ops.crystfd.export(filepath=str(tmp_path / "c.glb"))
    select(bpy, None)
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "c.glb"))
    points = np.array([obj.matrix_world @ v.co for obj in bpy.context.selected_objects for v in obj.data.vertices])
    assert np.ptp(points, axis=0) / [0.06, 0.04, 0.02] in (pytest.approx([1] * 3, 1e-3), pytest.approx([100] * 3, 1e-3))
    select(bpy, block)
    with pytest.raises(RuntimeError, match="Only a plane group"):
        bpy.ops.crystfd.export(filepath=str(tmp_path / "a.svg"))
