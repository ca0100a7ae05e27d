import numpy as np
import pytest
from scene import add_ball, add_p23, copies_of, local_mesh, matrices, select, snapshot, stamped_p23
from support import cover_counts, p23_stamped, second_opinion, shared

from crystfd.core import assemble, load_design, save


def test_the_bunny_of_linked_copies(bpy, tmp_path):
    bpy.ops.wm.obj_import(filepath=str(shared("data/meshes/stanford-bunny.obj")))
    bunny = bpy.context.object
    block, _ = stamped_p23(bpy)
    select(bpy, block, bunny)
    bpy.ops.crystfd.fill(count=1323)
    assert len(copies_of(bpy, block)) == 1323
    bpy.ops.crystfd.save_design(filepath=str(tmp_path / "bunny.json"))
    assert not second_opinion(load_design(tmp_path / "bunny.json"))


def test_a_fill_lies_over_its_target_in_a_collection_with_neighbours_coloured_apart(bpy, tmp_path):
    block, _ = stamped_p23(bpy)
    target = add_ball(bpy, (10, 0, 0), 1)
    target.scale = (3, 2, 1)
    select(bpy, block, target)
    bpy.ops.crystfd.fill(count=500)
    (collection,) = bpy.data.collections
    copies = list(collection.objects)
    assert set(copies) == set(copies_of(bpy, block))
    assert len(copies) == 500
    points = np.random.default_rng(0).uniform(-0.35, 0.35, (200, 3)) * (3, 2, 1) + (10, 0, 0)
    assert (cover_counts(local_mesh(block), matrices(copies), points) == 1).all()

    bpy.ops.crystfd.save_design(filepath=str(tmp_path / "fill.json"))
    assembly = load_design(tmp_path / "fill.json").assembly
    assert np.allclose(assembly.placements, matrices(copies), atol=1e-5)
    for first, second in assembly.neighbour_pairs():
        assert copies[first].active_material != copies[second].active_material
        assert copies[first].color[:] != copies[second].color[:]


def test_copies_fit_around_a_moved_block_and_follow_its_lattice(bpy):
    bpy.ops.crystfd.add_block(group="P21/c")
    block = bpy.context.object
    block.location, block.rotation_euler, block.scale = (1, 2, 3), (1, 0, 2), (2, 2, 2)
    bpy.ops.crystfd.assemble(rule="CELLS", cells=(1, 1, 1))
    bpy.ops.crystfd.assemble(rule="SHELLS", shells=2)
    (collection,) = bpy.data.collections
    for beta in (90, 105):
        block.data.crystfd.beta = beta
        mesh = local_mesh(block)
        points = mesh.centre + np.random.default_rng(0).uniform(-0.5, 0.5, (200, 3))
        placements = np.linalg.inv(block.matrix_world) @ matrices(collection.objects)
        assert (cover_counts(mesh, placements, points) == 1).all()
    bpy.ops.crystfd.remove_assembly()
    assert (list(bpy.data.objects), list(bpy.data.collections)) == ([block], [])


def test_a_design_follows_deleted_and_moved_copies(bpy, tmp_path):
    save(assemble(p23_stamped(), shells=1), tmp_path / "in.json")
    bpy.ops.crystfd.load_design(filepath=str(tmp_path / "in.json"))
    block = bpy.context.object
    assert len(block.children) == 1
    bpy.data.objects.remove(copies_of(bpy, block)[3])
    for obj in copies_of(bpy, block):
        obj.location.z += 5
    bpy.ops.crystfd.save_design(filepath=str(tmp_path / "out"))
    design = load_design(tmp_path / "out.json")
    assert np.allclose(design.assembly.placements, matrices(copies_of(bpy, block)), atol=1e-5)
    assert np.array_equal(design.block.vertices, p23_stamped().vertices)


def test_failures_leave_the_scene_as_it_was(bpy, tmp_path):
    block = add_p23(bpy)
    block.scale = (1, 2, 1)
    bpy.ops.mesh.primitive_plane_add()
    select(bpy, block, bpy.context.object)
    (tmp_path / "cut.json").write_text('{"format": "crystfd", "version": 1, "gro')
    before = snapshot(bpy)
    for operator, arguments, words in [
        (bpy.ops.crystfd.fill, {"count": 10}, "no volume"),
        (bpy.ops.crystfd.fill, {"count": 10**8}, "at most"),
        (bpy.ops.crystfd.deform_by, {}, "not closed"),
        (bpy.ops.crystfd.assemble, {}, "unevenly"),
        (bpy.ops.crystfd.load_design, {"filepath": str(tmp_path / "cut.json")}, "truncated"),
        (bpy.ops.crystfd.load_design, {}, "No file"),
        (bpy.ops.crystfd.save_design, {"filepath": str(tmp_path / "no" / "a.json")}, "no folder"),
    ]:
        with pytest.raises(RuntimeError, match=words):
            operator(**arguments)
        assert snapshot(bpy) == before


@pytest.mark.parametrize("delete_block", [False, True])
def test_a_copy_leads_to_its_block(bpy, delete_block):
    block = add_p23(bpy)
    bpy.ops.crystfd.assemble(shells=1)
    first, *_, last = copies_of(bpy, block)
    if delete_block:
        bpy.data.objects.remove(block)
    select(bpy, first)
    bpy.ops.crystfd.make_editable(vertices=300)
    bpy.ops.crystfd.add_ball()
    bpy.context.view_layer.update()
    assert len(last.data.vertices) > 600
    select(bpy, last)
    bpy.ops.crystfd.assemble(shells=1)
    assert [len(collection.objects) for collection in bpy.data.collections] == [8]
