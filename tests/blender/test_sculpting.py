import numpy as np
import pytest
from scene import add_ball, add_on, add_p23, copies_of, fold, local_mesh, select
from support import P23_SPOT, p23_cell, second_opinion, winding

from crystfd.core import Block, Mesh, check, dirichlet_cell, load_design, load_group, make_editable, save, waves


def editable(bpy, group="P1", **arguments):
    bpy.ops.crystfd.add_block(group=group)
    bpy.ops.crystfd.make_editable(**{"vertices": 600} | arguments)
    return bpy.context.object


def positions(data):
    return np.array([vertex.co[:] for vertex in data.vertices])


def seen(bpy, obj):
    return local_mesh(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))


def nearest(obj, point):
    return int(np.linalg.norm(positions(obj.data) - point, axis=1).argmin())


def push(bpy, obj, point, move):
    """Moves the vertex nearest a point, and gives its index and where it was put."""
    index = nearest(obj, point)
    target = np.add(obj.data.vertices[index].co, move)
    obj.data.vertices[index].co = target
    obj.data.update()
    bpy.context.view_layer.update()
    return index, target


def saved(bpy, tmp_path):
    bpy.ops.crystfd.save_design(filepath=str(tmp_path / "saved.json"))
    return load_design(tmp_path / "saved.json").block


def test_a_nose_makes_a_dent_in_the_partner_face(bpy, tmp_path):
    obj = editable(bpy)
    index, target = push(bpy, obj, (0.5, 0.1, 0), (0.2, 0.02, 0.01))
    for mesh in (local_mesh(obj), seen(bpy, obj), saved(bpy, tmp_path).mesh):
        assert np.allclose(mesh.vertices[index], target, atol=1e-6)
        assert np.linalg.norm(mesh.vertices - (target - (1, 0, 0)), axis=1).min() < 1e-6
    assert obj.data.crystfd.status == "Tiles"
    assert saved(bpy, tmp_path).surface, "exactly paired"
    # A second stroke, on the partner, starts from where that now is.
    push(bpy, obj, target - (1, 0, 0), (-0.05, 0, 0))
    assert np.allclose(obj.data.vertices[index].co, target - (0.05, 0, 0), atol=1e-6)
    assert not second_opinion(saved(bpy, tmp_path))


def test_the_modifier_alone_pairs_a_stroke_just_as_core_does(bpy):
    """With random moves of a third of the vertices, so that partners disagree."""
    handlers, generator = bpy.app.handlers.depsgraph_update_post, np.random.default_rng(0)
    for group in [*map(str, range(2, 231, 5)), "pgg", "p4g", "p31m"]:
        if group in ("47", "187"):
            continue
        bpy.ops.wm.read_homefile(use_empty=True)
        obj = editable(bpy, group, vertices=200)
        moves = (
            generator.normal(size=(len(obj.data.vertices), 3))
            * 0.001
            * (generator.random((len(obj.data.vertices), 1)) < 0.3)
        )
        removed = list(handlers)
        handlers.clear()
        try:
            obj.data.vertices.foreach_set("co", (positions(obj.data) + moves).ravel())
            obj.data.update()
            live = seen(bpy, obj)
        finally:
            handlers.extend(removed)
        assert check(Block(load_group(group), live)).tiles, group
        block = make_editable(dirichlet_cell(load_group(group)), 200)
        members, followed = block.surface.orbits.propagated(np.arange(len(moves)), moves)
        assert np.allclose(block.vertices[members] + followed, live.vertices[members], atol=1e-6), group


def test_edit_mode_with_proportional_editing(bpy, tmp_path):
    import bmesh

    obj = editable(bpy, "P212121")
    before = positions(obj.data)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    edited = bmesh.from_edit_mesh(obj.data)
    edited.verts.ensure_lookup_table()
    edited.verts[-1].select = True
    bpy.ops.transform.translate(value=(0.03, 0.04, 0.05), use_proportional_edit=True, proportional_size=0.15)
    bpy.context.view_layer.update()
    assert np.allclose(edited.verts[-1].co, before[-1] + (0.03, 0.04, 0.05), atol=1e-6)
    assert check(Block(load_group("P212121"), Mesh([v.co[:] for v in edited.verts], local_mesh(obj).faces))).tiles
    assert np.allclose(saved(bpy, tmp_path).vertices[-1], edited.verts[-1].co, atol=1e-6)
    assert bpy.ops.crystfd.check() == {"FINISHED"}
    assert bpy.context.mode == "EDIT_MESH"


def test_a_vertex_on_a_mirror_slides_along_it_and_its_faces_are_marked(bpy):
    obj = editable(bpy, "Pm")
    fixed = [item.value for item in obj.data.attributes["crystfd_fixed"].data]
    assert fixed == [abs(polygon.normal.y) > 0.999 for polygon in obj.data.polygons]
    index, target = push(bpy, obj, obj.data.polygons[fixed.index(True)].center, (0.01, 0.2, 0.01))
    assert np.allclose(obj.data.vertices[index].co, target - (0, 0.2, 0), atol=1e-6)


def test_a_group_of_mirrors_says_so(bpy):
    with pytest.raises(RuntimeError, match="Try P432"):
        editable(bpy, "Pm-3m")


def test_the_ring_and_the_copies_follow(bpy):
    obj = editable(bpy)
    bpy.ops.crystfd.assemble(shells=1)
    bpy.ops.crystfd.show_neighbours()
    obj.data.crystfd.spread = 0
    index, target = push(bpy, obj, (0.5, 0, 0), (0.2, 0, 0))
    instances = [
        np.array(item.matrix_world @ item.object.data.vertices[index].co) - target
        for item in bpy.context.evaluated_depsgraph_get().object_instances
        if item.is_instance
    ]
    copies = [np.array(copy.matrix_world @ copy.data.vertices[index].co) - target for copy in copies_of(bpy, obj)]
    for found in (instances, copies):
        assert sorted(np.round(found, 5).tolist()) == sorted(np.r_[np.eye(3), -np.eye(3)].tolist())
    bpy.ops.crystfd.show_neighbours()
    assert not obj.children


def test_a_fold_is_reported_selected_and_undone_by_restore(bpy):
    obj = editable(bpy)
    nose, target = push(bpy, obj, (0.5, 0, 0), (0.2, 0, 0))
    fold(bpy, obj, index := nearest(obj, (0, 0.5, 0)), (0.9, -0.3, 0))
    assert "crosses itself" in obj.data.crystfd.status
    obj.data.crystfd.a = 2
    bpy.context.view_layer.update()
    assert (obj.data.crystfd.a, "crosses itself" in obj.data.crystfd.status) == (1, True)
    with pytest.raises(RuntimeError, match="selected"):
        bpy.ops.crystfd.check()
    chosen = [polygon for polygon in obj.data.polygons if polygon.select]
    assert 0 < len(chosen) < 60
    assert any(index in polygon.vertices for polygon in chosen)
    bpy.ops.crystfd.restore_shape()
    assert np.allclose(obj.data.vertices[nose].co, target, atol=1e-6)
    assert (obj.data.crystfd.status, bpy.ops.crystfd.check()) == ("Tiles", {"FINISHED"})


def test_a_fold_is_mended_where_it_is_and_strokes_since_stay(bpy):
    obj = editable(bpy)
    before = positions(obj.data)
    fold(bpy, obj, index := nearest(obj, (0, 0.5, 0)), (0.9, -0.3, 0))
    wanted = positions(obj.data)[index]
    nose, target = push(bpy, obj, (0.2, 0.2, 0.5), (0, 0, 0.35))
    assert "crosses itself" in obj.data.crystfd.status
    assert index in local_mesh(obj).faces[add_on("state").state.caches.fold_triangles[obj.data.session_uid]]
    bpy.ops.crystfd.restore_shape(soften=True)
    after = positions(obj.data)
    share = np.linalg.norm(after[index] - before[index]) / np.linalg.norm(wanted - before[index])
    assert 0.02 < share < 0.8
    assert np.allclose(after[nose], target, atol=1e-6)
    assert (obj.data.crystfd.status, bpy.ops.crystfd.check()) == ("Tiles", {"FINISHED"})
    bpy.ops.crystfd.restore_shape(soften=True)
    assert np.allclose(positions(obj.data), after, atol=1e-6)


@pytest.mark.parametrize("edit", ["extrude", "delete", "delete all", "flip"])
def test_an_edit_that_breaks_the_pairing_is_explained_and_the_sculpt_restored(bpy, edit):
    obj = editable(bpy)
    push(bpy, obj, (0.5, 0, 0), (0.2, 0, 0))
    before = positions(obj.data)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT" if edit == "delete all" else "DESELECT")
    bpy.ops.mesh.select_random(ratio=0.4)
    {"extrude": bpy.ops.mesh.extrude_region, "flip": bpy.ops.mesh.flip_normals}.get(edit, bpy.ops.mesh.delete)()
    bpy.context.view_layer.update()
    assert "no longer have partners" in obj.data.crystfd.status
    with pytest.raises(RuntimeError, match="Restore Shape"):
        bpy.ops.crystfd.waves()
    bpy.ops.crystfd.restore_shape()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.allclose(positions(obj.data), before, atol=1e-6)


def test_lattice_refining_and_applied_transforms_keep_the_sculpt_and_a_new_point_does_not_discard_it(bpy):
    obj = editable(bpy)
    index, target = push(bpy, obj, (0.5, 0, 0), (0.2, 0, 0))
    obj.data.crystfd.a = 2
    bpy.ops.crystfd.make_editable(vertices=2000)
    obj.data.crystfd.point, obj.data.crystfd.group = "0.1 0.2 0.3", "P2"
    assert "discard" in obj.data.crystfd.note
    assert np.allclose(obj.data.vertices[index].co, target * (2, 1, 1), atol=1e-6)
    obj.rotation_euler.z, obj.scale = np.pi / 2, (3, 3, 3)
    bpy.ops.object.transform_apply()
    _, target = push(bpy, obj, obj.data.vertices[index].co, (0.1, 0.3, 0))
    assert np.linalg.norm(seen(bpy, obj).vertices - (target - (0, 6, 0)), axis=1).min() < 1e-5


def test_undo_reopening_duplicating_and_appending_keep_it_editable(bpy, tmp_path):
    def still_editable(obj):
        _, target = push(bpy, obj, (0, 0.5, 0), (0, 0.05, 0))
        assert np.linalg.norm(positions(obj.data) - (target - (0, 1, 0)), axis=1).min() < 1e-6
        assert (obj.data.crystfd.status, positions(obj.data)[:, 0].max()) == ("Tiles", pytest.approx(0.7))

    obj = editable(bpy)
    name = obj.name
    push(bpy, obj, (0.5, 0, 0), (0.2, 0, 0))
    bpy.ops.ed.undo_push(message="nose")
    bpy.ops.crystfd.waves()
    bpy.ops.ed.undo_push(message="waves")
    bpy.ops.ed.undo()
    still_editable(bpy.data.objects[name])
    bpy.ops.object.duplicate()
    still_editable(bpy.context.object)
    assert not np.allclose(positions(bpy.context.object.data), positions(bpy.data.objects[name].data))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    still_editable(bpy.data.objects[name])
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.append(directory=str(tmp_path / "a.blend" / "Object"), filename=name)
    still_editable(bpy.data.objects[name])


def test_a_curved_design_loads_editable(bpy, tmp_path):
    save(waves(p23_cell()), tmp_path / "curved.json")
    bpy.ops.crystfd.load_design(filepath=str(tmp_path / "curved.json"))
    obj = bpy.context.object
    push(bpy, obj, P23_SPOT, (0.003, 0, 0))
    assert check(Block(p23_cell().group, local_mesh(obj))).tiles


def holds(mesh, *points):
    return (winding(mesh, np.array(points, float)) > 0.5).tolist()


def test_stamps_stay_live_on_top_of_the_sculpt_and_show_on_copies(bpy):
    obj = editable(bpy)
    bpy.ops.crystfd.assemble(shells=1)
    stamp = add_ball(bpy, (0, 0.5, 0), 0.2)
    select(bpy, obj, stamp)
    bpy.ops.crystfd.deform_by()
    copy = next(other for other in bpy.data.objects if other.crystfd.is_copy)

    def both(*points):
        bpy.context.view_layer.update()
        assert holds(seen(bpy, obj), *points) == holds(local_mesh(copy), *points)
        return holds(local_mesh(copy), *points)

    _, target = push(bpy, obj, (0.5, 0, 0), (0.3, 0, 0))
    assert both((0, 0.6, 0), (0, 0, 0.6), target - (0.05, 0, 0)) == [True, False, True]
    stamp.location = (0, 0, 0.5)
    assert both((0, 0.6, 0), (0, 0, 0.6)) == [False, True]
    stamp.crystfd.carve = True
    assert both((0, 0, 0.4), (0, 0, -0.6)) == [False, True]
    stamp.location = (0, 0, 5)
    assert both((0, 0, 0.4)) == [False]
    assert "misses" in obj.data.crystfd.note
    stamp.location = (0, 0, 0.5)

    select(bpy, obj)
    bpy.ops.object.duplicate()
    twin = bpy.context.object
    bpy.context.view_layer.update()
    bpy.data.objects.remove(stamp)
    assert both((0, 0, 0.4), target - (0.05, 0, 0)) == [True, True]
    assert (copy.data, obj.data.crystfd.note) == (obj.data, "")
    assert holds(seen(bpy, twin), (0, 0, 0.4)) == [False]


def test_a_stamp_that_meets_its_copies_can_be_trimmed(bpy):
    block, stamp = add_p23(bpy), add_ball(bpy, P23_SPOT, 0.25)
    select(bpy, block, stamp)
    with pytest.raises(RuntimeError, match="Trim it"):
        bpy.ops.crystfd.deform_by()
    bpy.ops.crystfd.deform_by(trim=True)
    assert stamp.crystfd.trim
    assert check(Block(p23_cell().group, local_mesh(block))).tiles


def test_uvs_materials_and_paint_stay_and_show_on_copies(bpy):
    obj = editable(bpy)
    bpy.ops.crystfd.assemble(shells=1)
    data = obj.data
    data.uv_layers.new(name="Skin").uv.foreach_set(
        "vector", positions(data)[[c.vertex_index for c in data.loops], :2].ravel()
    )
    data.color_attributes.new("Paint", "FLOAT_COLOR", "POINT").data.foreach_set(
        "color", np.c_[positions(data) + 0.5, np.ones(len(data.vertices))].ravel()
    )
    data.materials.append(bpy.data.materials.new("Eye"))
    data.polygons.foreach_set("material_index", [polygon.normal.z > 0.9 for polygon in data.polygons])
    bpy.ops.crystfd.make_editable(vertices=2000)
    stamp = add_ball(bpy, (0, 0.5, 0), 0.2)
    select(bpy, obj, stamp)
    bpy.ops.crystfd.deform_by()
    bpy.context.view_layer.update()
    for copy in (other for other in bpy.data.objects if other.crystfd.is_copy):
        painted, eye = (slot.material for slot in copy.material_slots)
        assert [node.layer_name for node in painted.node_tree.nodes if node.type == "VERTEX_COLOR"] == ["Paint"]
        assert eye.name == "Eye"
    mesh, points = copy.data, positions(copy.data)
    plain = np.isclose(abs(points).max(1), 0.5)
    assert np.allclose(
        np.array([c.color[:3] for c in mesh.color_attributes["Paint"].data])[plain], points[plain] + 0.5, atol=1e-4
    )
    corners = [corner.vertex_index for corner in mesh.loops]
    top = [k for polygon in mesh.polygons if polygon.center.z > 0.499 for k in polygon.loop_indices]
    assert np.allclose(
        np.array([uv.vector[:] for uv in mesh.uv_layers["Skin"].uv])[top], points[corners][top, :2], atol=1e-4
    )
    assert all(polygon.material_index == (polygon.center.z > 0.499) for polygon in mesh.polygons)


def test_an_outline_gives_a_slab_a_flat_tile_or_different_top_and_bottom(bpy, tmp_path):
    obj = editable(bpy, "pg", vertices=24, outline=True)
    assert sorted(len(polygon.vertices) for polygon in obj.data.polygons)[-3:] == [
        3,
        *[len(obj.data.vertices) // 2] * 2,
    ]
    push(bpy, obj, positions(obj.data)[1], (0.03, 0.05, 0.3))
    bottom, top = np.split(positions(obj.data), 2)
    assert np.allclose(top - bottom, (0, 0, top[0, 2]))
    obj.data.crystfd.upright = False
    index, target = push(bpy, obj, top[1], (-0.04, -0.07, 0))
    assert np.allclose(np.split(positions(obj.data), 2)[0], bottom)
    assert np.allclose(saved(bpy, tmp_path).vertices[index], target, atol=1e-6)
    assert check(saved(bpy, tmp_path)).tiles
    obj.data.crystfd.flat = True
    assert np.ptp(seen(bpy, obj).vertices[:, 2]) == 0
    assert seen(bpy, obj).areas.sum() == pytest.approx(load_group("pg").block_volume)
    obj.data.crystfd.flat = False
    assert seen(bpy, obj).volume > 0


def test_a_deep_dent_in_a_slab_remeshes_its_flat_faces(bpy):
    obj = editable(bpy, "p1", vertices=1500)
    points = positions(obj.data)
    points[:, 0] += np.isclose(points[:, 0], 0.5) * 0.4 * np.exp(-((points[:, 1] / 0.1) ** 2))
    obj.data.vertices.foreach_set("co", points.ravel())
    obj.data.update()
    assert check(Block(load_group("p1"), seen(bpy, obj))).tiles
    assert seen(bpy, obj).vertices[:, 0].max() > 0.85


def test_a_mesh_made_elsewhere_is_judged(bpy):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.crystfd.use_mesh(group="P1", lattice="2 2 2 90 90 90")
    assert bpy.ops.crystfd.check() == {"FINISHED"}
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.crystfd.use_mesh(group="P1", lattice="4 1 2 90 90 90")
    with pytest.raises(RuntimeError, match="gap or overlap"):
        bpy.ops.crystfd.check()


def grab(bpy, obj, point, move, radius=0.3, key=None):
    """As the Grab brush. Returns where its middle was sent."""
    items = obj.data.vertices if key is None else key.data
    points = np.array([item.co for item in items])
    middle = points[np.linalg.norm(points - point, axis=1).argmin()]
    near = np.clip(1 - np.linalg.norm(points - middle, axis=1) / radius, 0, 1)
    items.foreach_set("co", (points + np.outer(3 * near**2 - 2 * near**3, move)).ravel())
    obj.data.update()
    bpy.context.view_layer.update()
    return middle + move


THROUGH_THE_WALL = (0.5, 0.3, 0.1), np.array((-0.3, 0.7, 0))
"""On the cube of P1. As it stands, it would fold."""


@pytest.mark.parametrize("mode", ["OBJECT", "SCULPT", "EDIT"])
@pytest.mark.parametrize("group", ["P1", "P21/c"])
def test_a_long_stroke_tiles_and_arrives_and_the_copies_get_its_mesh(bpy, tmp_path, group, mode):
    import bmesh

    obj = editable(bpy, group, vertices=1500)
    bpy.ops.crystfd.assemble(shells=1)
    before = positions(obj.data)
    index = len(before) - 1
    move = 0.7 * (before.mean(axis=0) - before[index]) + (0, 0.5, 0)
    bpy.ops.object.mode_set(mode=mode)
    if mode == "EDIT":
        edited = bmesh.from_edit_mesh(obj.data)
        edited.verts.ensure_lookup_table()
        edited.verts[index].select = True
        bpy.ops.transform.translate(value=move, use_proportional_edit=True, proportional_size=0.3)
        bpy.context.view_layer.update()
    else:
        grab(bpy, obj, before[index], move)
    assert (obj.mode, obj.data.crystfd.status) == (mode, "Tiles")
    block = saved(bpy, tmp_path)
    assert len(block.vertices) > len(before)
    assert np.linalg.norm(block.vertices - before[index] - move, axis=1).min() < 0.05
    assert not second_opinion(block, 100)
    assert {len(copy.data.vertices) for copy in copies_of(bpy, obj)} == {len(block.vertices)}
    if mode == "EDIT":
        selected = [vertex.co[:] for vertex in bmesh.from_edit_mesh(obj.data).verts if vertex.select]
        assert np.linalg.norm(np.array(selected) - before[index] - move, axis=1).max() < 0.05


def dressed(bpy):
    """A cube whose layers all say where each of its points was."""
    obj = editable(bpy, vertices=1000)
    data, points = obj.data, positions(obj.data)
    data.color_attributes.new("Paint", "FLOAT_COLOR", "POINT").data.foreach_set(
        "color", np.c_[points + 0.5, points[:, 0] * 0 + 1].ravel()
    )
    islands = np.repeat([polygon.center.z > 0.1 for polygon in data.polygons], 3)
    uvs = points[[corner.vertex_index for corner in data.loops], :2] + 10 * islands[:, None]
    data.uv_layers.new(name="Skin").uv.foreach_set("vector", uvs.ravel())
    data.materials.append(bpy.data.materials.new("Eye"))
    data.polygons.foreach_set("material_index", islands[::3].astype(np.int32))
    group = obj.vertex_groups.new(name="Height")
    for index, height in enumerate(points[:, 2] + 0.5):
        group.add([index], height, "REPLACE")
    return obj


def require_dressed(obj, tolerance):
    """Returns where each vertex was on the cube."""
    data = obj.data
    homes = np.array([item.color[:3] for item in data.color_attributes["Paint"].data]) - 0.5
    assert abs(abs(homes).max(axis=1) - 0.5).max() < tolerance
    assert [group.name for group in obj.vertex_groups] == ["Height"]
    weights = np.array([sum(entry.weight for entry in vertex.groups) for vertex in data.vertices])
    assert abs(weights - homes[:, 2] - 0.5).max() < tolerance
    islands = np.repeat([polygon.material_index for polygon in data.polygons], 3)
    uvs = np.array([item.vector[:] for item in data.uv_layers["Skin"].uv]) - 10 * islands[:, None]
    assert 0 < islands.mean() < 1
    assert np.quantile(abs(uvs - homes[[corner.vertex_index for corner in data.loops], :2]), 0.99) < tolerance
    return homes


@pytest.mark.parametrize("height", [-0.2, 0.1], ids=["beside the seam", "along the seam"])
def test_paint_uvs_materials_and_vertex_groups_stay_on_a_mesh_that_is_refined_and_thinned(bpy, height):
    obj = dressed(bpy)
    before = positions(obj.data)
    grab(bpy, obj, (0.5, 0.2, height), np.array((-0.2, 0.6, 0)), radius=0.35)
    homes = require_dressed(obj, 1e-4)
    kept = np.linalg.norm(homes[:, None] - before, axis=2).min(axis=0) < 1e-5
    assert not kept.all(), "it was thinned"
    assert len(homes) > kept.sum(), "and refined"


@pytest.mark.parametrize("button", ["make_editable", "add_ball"])
def test_vertex_groups_stay_through_a_button_that_makes_another_mesh(bpy, button):
    obj = dressed(bpy)
    obj.vertex_groups.new(name="Empty")
    bpy.context.scene.cursor.location = 0.5, 0, 0
    getattr(bpy.ops.crystfd, button)(**({"vertices": 4000} if button == "make_editable" else {}))
    bpy.context.view_layer.update()
    final = obj.data.crystfd.holder or obj
    assert len(final.data.vertices) != 962
    assert [group.name for group in final.vertex_groups] == ["Height", "Empty"]
    weights = np.array([sum(entry.weight for entry in vertex.groups) for vertex in final.data.vertices])
    points = positions(final.data)
    assert abs(weights - points[:, 2] - 0.5)[abs(points[:, 0]) == 0.5].max() < 1e-4


@pytest.mark.parametrize("stroked", [0, 1, 2])
def test_a_long_stroke_on_any_shape_key_keeps_them_all(bpy, stroked):
    obj = editable(bpy, vertices=1000)
    for seed in (1, 2):
        bpy.ops.crystfd.add_key()
        bpy.ops.crystfd.waves(amount=0.05, seed=seed, scale=2)
    keys, faces = obj.data.shape_keys.key_blocks, local_mesh(obj).faces
    before = [Mesh([item.co[:] for item in key.data], faces) for key in keys]
    goal = grab(bpy, obj, *THROUGH_THE_WALL, key=keys[stroked])
    keys, faces = obj.data.shape_keys.key_blocks, local_mesh(obj).faces
    assert [key.name for key in keys] == ["Basis", "Frame 25", "Frame 49"]
    assert obj.data.shape_keys.animation_data.action
    for index, (key, old) in enumerate(zip(keys, before, strict=True)):
        mesh = Mesh([item.co[:] for item in key.data], faces)
        assert len(mesh.vertices) > len(old.vertices)
        assert check(Block(load_group("P1"), mesh)).tiles
        if index == stroked:
            assert np.linalg.norm(mesh.vertices - goal, axis=1).min() < 0.05
        else:
            assert mesh.areas.sum() == pytest.approx(old.areas.sum(), rel=1e-5)


@pytest.mark.parametrize("length", [0.03, 0.8])
def test_a_mask_holds_its_vertices_and_their_partners(bpy, length):
    obj = editable(bpy, vertices=1500)
    before = positions(obj.data)
    masked = (before[:, 0] < -0.49) & (before[:, 2] < 0)
    obj.data.attributes.new(".sculpt_mask", "FLOAT", "POINT").data.foreach_set("value", masked.astype(float))
    bpy.ops.object.mode_set(mode="SCULPT")
    goal = grab(bpy, obj, (0.5, 0.3, 0.2), length * np.array((-0.4, 0.9, 0)), radius=0.4)
    after = positions(obj.data)
    still = np.r_[before[masked], before[masked] + (1, 0, 0)]
    assert np.linalg.norm(still[:, None] - after, axis=2).min(axis=1).max() < 1e-6
    assert np.linalg.norm(after - goal, axis=1).min() < 0.1 * length
    mask = np.array([item.value for item in obj.data.attributes[".sculpt_mask"].data])
    assert np.allclose(np.sort(after[mask == 1], axis=0)[[0, -1]], np.sort(before[masked], axis=0)[[0, -1]])


def test_a_grab_from_above_keeps_a_slab_s_walls_upright(bpy):
    obj = editable(bpy, "p1", vertices=2500)
    grab(bpy, obj, (0.45, 0, 1), np.array((0.25, 0.05, 0)), radius=0.2)
    mesh = local_mesh(obj)
    bottom, top = (mesh.vertices[np.isclose(mesh.vertices[:, 2], z), 0].max() for z in (0, mesh.vertices[:, 2].max()))
    assert top > 0.7
    assert bottom == pytest.approx(top, abs=0.01)


def test_a_mirror_that_holds_a_stroke_back_is_marked_until_the_next(bpy):
    obj = editable(bpy, "Pm")
    places = add_on("state").state.caches.blocked_places
    points = positions(obj.data)
    grab(bpy, obj, (points[:, 0].max(), points[:, 1].mean(), points[:, 2].mean()), np.array((0.1, 1, 0)))
    assert obj.data.crystfd.status == "Tiles"
    assert places[obj.data.session_uid][0, 0, 1] == pytest.approx(points[:, 1].max())
    push(bpy, obj, positions(obj.data)[0], (0.001, 0, 0))
    assert obj.data.session_uid not in places


@pytest.mark.parametrize("share", ["all", "some"])
def test_subdividing_gives_detail_with_partners_and_keeps_the_shape_and_its_layers(bpy, tmp_path, share):
    import bmesh

    obj = dressed(bpy)
    grab(bpy, obj, (0.5, 0, 0), np.array((0.15, 0, 0)))
    before = local_mesh(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    for face in bmesh.from_edit_mesh(obj.data).faces:
        face.select = share == "all" or face.calc_center_median().x > 0.55
    bpy.ops.mesh.subdivide()
    bpy.context.view_layer.update()
    assert (obj.mode, obj.data.crystfd.status) == ("EDIT", "Tiles")
    bpy.ops.object.mode_set(mode="OBJECT")
    after = saved(bpy, tmp_path)
    assert after.surface is not None
    assert after.mesh.areas.sum() == pytest.approx(before.areas.sum(), rel=1e-5)
    growth = len(after.vertices) / len(before.vertices)
    assert 2.5 < growth < 5 if share == "all" else 1.02 < growth < 1.5
    dents = [
        ((abs(v[:, 0] + 0.4) < 0.05) & (abs(v[:, 1:]).max(axis=1) < 0.4)).sum()
        for v in (before.vertices, after.vertices)
    ]
    assert dents[1] > 2 * dents[0], "the partner face too"
    require_dressed(obj, 1e-4)


@pytest.mark.parametrize(("voxel", "growth"), [(0.03, (2.5, 12)), (0.2, (0, 0.6))])
def test_a_voxel_remesh_sets_the_detail_and_keeps_the_sculpt(bpy, tmp_path, voxel, growth):
    obj = editable(bpy, vertices=1200)
    obj.location.x = 3
    bpy.ops.object.transform_apply()
    goal = grab(bpy, obj, (3.5, 0, 0), np.array((0.2, 0, 0)), radius=0.45)
    count, obj.data.remesh_voxel_size = len(obj.data.vertices), voxel
    bpy.ops.object.voxel_remesh()
    bpy.context.view_layer.update()
    assert obj.data.crystfd.status == "Tiles"
    assert growth[0] < len(obj.data.vertices) / count < growth[1]
    assert positions(obj.data)[:, 0].max() == pytest.approx(goal[0], abs=voxel / 4)
    assert not second_opinion(saved(bpy, tmp_path), 50)


def subdivide(bpy, **options):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide(**options)
    bpy.ops.object.mode_set(mode="OBJECT")


def test_a_subdivision_that_also_moves_vertices_is_a_stroke(bpy):
    obj = editable(bpy, vertices=400)
    subdivide(bpy, fractal=1)
    assert obj.data.crystfd.status == "Tiles"
    assert local_mesh(obj).areas.sum() > 6.01
    assert len(obj.data.vertices) > 1000


def test_subdividing_keeps_a_morph(bpy):
    obj = editable(bpy, vertices=400)
    bpy.ops.crystfd.add_key()
    bpy.ops.crystfd.waves(amount=0.1, scale=2)
    before = seen(bpy, obj)
    subdivide(bpy)
    assert (obj.data.crystfd.status, len(obj.data.shape_keys.key_blocks)) == ("Tiles", 2)
    assert len(obj.data.vertices) > 1000
    assert seen(bpy, obj).areas.sum() == pytest.approx(before.areas.sum(), rel=1e-4)
    assert before.areas.sum() > 6.05


def test_dynamic_topology_makes_strokes_add_detail(bpy):
    obj = editable(bpy, vertices=1500)
    bpy.ops.object.mode_set(mode="SCULPT")
    bpy.ops.sculpt.dynamic_topology_toggle()
    bpy.context.view_layer.update()
    assert (obj.use_dynamic_topology_sculpting, obj.data.crystfd.adds_detail) == (False, True)
    count = len(obj.data.vertices)
    grab(bpy, obj, (0.5, 0, 0), np.array((0.03, 0, 0)), radius=0.15)
    assert obj.data.crystfd.status == "Tiles"
    assert count + 100 < len(obj.data.vertices) < 1.5 * count
