"""Mesh files beside Blender's own exporters and importers."""

import numpy as np
import pytest
from scene import solids
from support import DATA, unit_cube

from crystfd.core import Mesh, export, fill, load_mesh, save

IMPORTERS = {".glb": "import_scene.gltf", ".obj": "wm.obj_import", ".stl": "wm.stl_import", ".ply": "wm.ply_import"}


def shown(bpy):
    """The scene's surfaces as one mesh."""
    corners = []
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        if instance.object.type == "MESH":
            data = instance.object.data
            mesh = Mesh([v.co for v in data.vertices], [list(t.vertices) for t in data.loop_triangles])
            corners.append(mesh.transformed(np.array(instance.matrix_world)).corners)
    points = np.concatenate(corners).reshape(-1, 3)
    return Mesh(points, np.arange(len(points)).reshape(-1, 3))


@pytest.mark.parametrize("kind", ["GLB", "GLTF_SEPARATE"])
def test_a_posed_rig_with_a_shape_key_is_read_as_blender_shows_it(bpy, tmp_path, kind):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.object.armature_add(location=(1, 2, 3), rotation=(1.5, 0, 0.4))
    rig = bpy.context.object
    rig.scale = (0.5, 0.5, 0.5)
    rig.pose.bones[0].location, rig.pose.bones[0].rotation_quaternion = (1, 0, 0), (0.8, 0.6, 0, 0)
    bpy.ops.mesh.primitive_ico_sphere_add()
    body = bpy.context.object
    body.parent = body.modifiers.new("Rig", "ARMATURE").object = rig
    body.vertex_groups.new(name=rig.pose.bones[0].name).add(range(20), 1, "REPLACE")
    body.shape_key_add()
    key = body.shape_key_add()
    key.data[0].co *= 3
    key.value = 0.5
    wanted = shown(bpy)
    path = tmp_path / f"é 50%.{'glb' if kind == 'GLB' else 'gltf'}"
    bpy.ops.export_scene.gltf(filepath=str(path), export_format=kind, export_rest_position_armature=False)
    mesh = load_mesh(path)
    assert (mesh.volume, mesh.areas.sum()) == pytest.approx((wanted.volume, wanted.areas.sum()), rel=1e-4)
    assert mesh.centre[[0, 2, 1]] * (1, -1, 1) == pytest.approx(wanted.centre, abs=1e-4)


def test_a_filled_gltf_model_opens_upright(bpy, tmp_path):
    filled = fill(unit_cube(), load_mesh(DATA / "awkward" / "upright.glb"), 40)
    for suffix, name in IMPORTERS.items():
        for write in (save, export):
            write(filled, tmp_path / f"a{suffix}")
            bpy.ops.wm.read_homefile(use_empty=True)
            getattr(getattr(bpy.ops, name.split(".")[0]), name.split(".")[1])(filepath=str(tmp_path / f"a{suffix}"))
            mesh = shown(bpy)
            assert np.ptp(mesh.vertices, axis=0).argsort().tolist() == [0, 1, 2], (suffix, write)
            assert mesh.centre[2] < (mesh.vertices[:, 2].min() + mesh.vertices[:, 2].max()) / 2, "on its base"
    save(filled, tmp_path / "a.json")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.crystfd.load_design(filepath=str(tmp_path / "a.json"))
    places = np.array([solid.mesh.centre for solid in solids(bpy)])
    assert np.ptp(places, axis=0).argsort().tolist() == [0, 1, 2]
