"""Paint over the palette: on every copy and no other block, in renders, in files, and through edits."""

import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from scene import add_ball, local_mesh, select, snapshot, solids

from crystfd.core import load_design
from crystfd.core.blocks.uvs import uvs_serve
from crystfd.core.files.load_shape import load_shape
from crystfd.core.meshes.closest_point import closest_points
from crystfd.core.meshes.colour_spaces import to_linear
from crystfd.core.meshes.textures import TexturedMesh

BLUE = (0, 0, 1)
PIXELS, VIEW = 96, 6.0


def uvs_of(data):
    loops = [triangle.loops[:] for triangle in data.loop_triangles]
    return np.array([item.vector[:] for item in data.uv_layers.active.uv])[loops]


def uv_at(obj, point):
    (triangle,), (weights,) = closest_points(local_mesh(obj).corners, np.array([point], float))
    return weights @ uvs_of(obj.data)[triangle]


def canvas_at(obj, point):
    canvas = obj.data.crystfd.canvas
    x, y = (uv_at(obj, point) * canvas.size).astype(int)
    return read_pixels(canvas)[y, x].tolist()


def read_pixels(image):
    values = np.empty((image.size[1], image.size[0], 4), np.float32)
    image.pixels.foreach_get(values.ravel())
    return values


def dab(bpy, obj, point, radius=0.1):
    """On the canvas, with its radius in UVs."""
    bpy.ops.crystfd.paint()
    canvas = obj.data.crystfd.canvas
    pixels = read_pixels(canvas)
    v, u = (np.indices(pixels.shape[:2]) + 0.5) / len(pixels) - uv_at(obj, point)[::-1, None, None]
    pixels[np.hypot(u, v) < radius] = (*BLUE, 1)
    canvas.pixels.foreach_set(pixels.ravel())
    bpy.ops.crystfd.paint()
    bpy.context.view_layer.update()


def dab_vertices(bpy, obj, point):
    bpy.ops.object.mode_set(mode="VERTEX_PAINT")
    bpy.context.view_layer.update()
    for corner, item in zip(obj.data.loops, obj.data.color_attributes[0].data, strict=True):
        if np.linalg.norm(np.array(obj.data.vertices[corner.vertex_index].co) - point) < 0.17:
            item.color = (*BLUE, 1)
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.context.view_layer.update()


def tiling(bpy, method):
    """Its block, a bare block beside it, and two places on the block's top."""
    bpy.ops.crystfd.add_block(group="p4")
    other = bpy.context.object
    bpy.ops.crystfd.add_block(group="pgg")
    block = bpy.context.object
    block.location, other.location = (0, 0, 0), (2, 1.8, 0)
    bpy.ops.crystfd.make_editable(vertices=1200)
    bpy.ops.crystfd.assemble(shells=1, method=method)
    select(bpy, block)
    mesh = local_mesh(block)
    middle = np.r_[mesh.centre[:2], mesh.vertices[:, 2].max()]
    return block, other, np.add(middle, (0.15, 0.05, 0)), np.subtract(middle, (0.22, 0.1, 0))


def look_down(bpy):
    """Under an even white sky, in which a surface shows its own colour."""
    scene = bpy.context.scene
    bpy.ops.object.camera_add(location=(0.5, 0.5, 5))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", VIEW
    scene.world = bpy.data.worlds.new("Sky")
    if scene.world.node_tree is None:
        scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (1, 1, 1, 1)
    scene.render.resolution_x = scene.render.resolution_y = PIXELS
    scene.view_settings.view_transform, scene.display.shading.light = "Standard", "FLAT"
    scene.display.render_aa, scene.display.shading.show_specular_highlight = "OFF", False
    scene.cycles.samples, scene.cycles.use_denoising, scene.eevee.taa_render_samples = 16, False, 1


def rendered(bpy, path, engine):
    bpy.context.scene.render.engine, bpy.context.scene.render.filepath = engine, str(path)
    bpy.ops.render.render(write_still=True)
    return path


def colours_in(path, points):
    columns, rows = (((np.array(points)[:, :2] - 0.5) / VIEW + 0.5) * PIXELS).astype(int).T
    return to_linear(np.array(Image.open(path))[::-1][rows, columns, :3] / 255)


def on_every_copy(bpy, block, other, point):
    """Its (copies, 3) places, and the (copies, 3) palette colours."""
    index = np.linalg.norm(local_mesh(block).vertices - point, axis=1).argmin()
    found = solids(bpy, [other])
    return np.array([solid.mesh.vertices[index] for solid in found]), np.array([solid.colour for solid in found])


WITHOUT_THE_ADD_ON = """
import bpy, sys
assert not hasattr(bpy.types.Object, "crystfd")
bpy.ops.wm.open_mainfile(filepath=sys.argv[1] + "/farm.blend", use_scripts=False)
for engine in ("CYCLES", "BLENDER_WORKBENCH"):
    bpy.context.scene.render.engine, bpy.context.scene.render.filepath = engine, f"//{engine}.png"
    bpy.ops.render.render(write_still=True)
"""


@pytest.mark.parametrize(("method", "brush"), [("OBJECTS", dab_vertices), ("INSTANCES", dab)])
def test_paint_lies_over_each_copys_colour_and_renders_without_the_add_on(bpy, tmp_path, monkeypatch, method, brush):
    block, other, spot, bare = tiling(bpy, method)
    (spots, colours), (bares, _) = (on_every_copy(bpy, block, other, point) for point in (spot, bare))
    assert len(np.unique(colours, axis=0)) > 2
    plain = other.active_material
    brush(bpy, block, spot)
    assert other.active_material == plain
    assert not any(node.type == "TEX_IMAGE" for node in plain.node_tree.nodes)
    look_down(bpy)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "farm.blend"))
    monkeypatch.setenv("BLENDER_USER_RESOURCES", str(tmp_path))
    subprocess.run([sys.executable, "-c", WITHOUT_THE_ADD_ON, tmp_path], check=True)
    for engine, tolerance in (("CYCLES", 0.2), ("BLENDER_WORKBENCH", 0.03)):
        assert abs(colours_in(tmp_path / f"{engine}.png", spots) - BLUE).max() < tolerance, engine
        assert abs(colours_in(tmp_path / f"{engine}.png", bares) - colours).max() < tolerance, engine


def test_exports_and_a_design_file_have_the_paint(bpy, tmp_path):
    block, other, spot, bare = tiling(bpy, "OBJECTS")
    (spots, colours), (bares, _) = (on_every_copy(bpy, block, other, point) for point in (spot, bare))
    dab(bpy, block, spot)
    bpy.data.objects.remove(other)
    low = np.concatenate([solid.mesh.vertices for solid in solids(bpy)]).min(axis=0)
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "blenders.glb"), export_yup=False)
    bpy.ops.crystfd.export(filepath=str(tmp_path / "ours.3mf"))
    for name, scale in (("blenders.glb", 1), ("ours.3mf", 1000)):
        read = load_shape(tmp_path / name)
        places = (np.r_[spots, bares] - low) * scale + read.mesh.vertices.min(axis=0)
        found = TexturedMesh(read.mesh, read.colours, read.textures).colours_at(
            *closest_points(read.mesh.corners, places)
        )
        assert abs(found - np.r_[[BLUE] * len(spots), colours]).max() < 0.02, name

    bpy.ops.crystfd.save_design(filepath=str(tmp_path / "tile.json"))
    bpy.ops.crystfd.load_design(filepath=str(tmp_path / "tile.json"))
    loaded = bpy.context.object
    assert loaded.data.crystfd.canvas != block.data.crystfd.canvas
    assert np.array_equal(read_pixels(loaded.data.crystfd.canvas), read_pixels(block.data.crystfd.canvas))
    assert (canvas_at(loaded, spot), canvas_at(loaded, bare)[3]) == ([*BLUE, 1], 0)


def test_a_duplicate_is_painted_apart(bpy):
    bpy.ops.crystfd.add_block(group="P1", lattice="1 1 1 90 90 90", point="0 0 0")
    block = bpy.context.object
    dab(bpy, block, (0, 0, 0.5))
    bpy.ops.object.duplicate()
    twin = bpy.context.object
    bpy.context.view_layer.update()
    dab(bpy, twin, (0.5, 0, 0))
    assert [canvas_at(twin, point)[3] for point in ((0, 0, 0.5), (0.5, 0, 0))] == [1, 1]
    assert [canvas_at(block, point)[3] for point in ((0, 0, 0.5), (0.5, 0, 0))] == [1, 0]
    assert twin.active_material != block.active_material


def test_paint_stays_in_place_while_an_outline_outgrows_the_image(bpy):
    bpy.ops.crystfd.add_block(group="p1", lattice="1 1 90", point="0 0", thickness=0.3)
    block, spot = bpy.context.object, (-0.3, 0.3, 0.3)
    dab(bpy, block, spot, 0.03)
    bpy.ops.crystfd.edit_outline()
    bpy.ops.crystfd.add_outline_point(at=(0.5, -0.2), to=(1.2, -0.2))
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.context.view_layer.update()
    assert local_mesh(block).vertices[:, 0].max() == pytest.approx(1.2)
    assert uvs_serve(local_mesh(block), uvs_of(block.data), is_slab=True)
    assert canvas_at(block, spot) == [*BLUE, 1]
    assert [canvas_at(block, (x, y, 0.3))[3] for x, y in ((-0.24, 0.3), (-0.3, 0.36), (0.7, -0.15))] == [0, 0, 0]


def test_paint_and_fit_uvs_survive_sculpting_and_a_stamp(bpy):
    bpy.ops.crystfd.add_block(group="P1", lattice="1 1 1 90 90 90", point="0 0 0")
    block, spot, bare = bpy.context.object, (0.2, 0.1, 0.5), (-0.2, -0.2, 0.5)
    assert uvs_serve(local_mesh(block), uvs_of(block.data), is_slab=False)
    dab(bpy, block, spot, 0.03)
    bpy.ops.crystfd.make_editable(vertices=1000)
    bpy.ops.crystfd.pull(point=(0.5, 0, -0.1), vector=(0.6, 0, 0), radius=0.1)
    select(bpy, block, add_ball(bpy, (0, 0.5, -0.2), 0.12))
    bpy.ops.crystfd.deform_by()
    select(bpy, block)
    assert uvs_serve(local_mesh(block), uvs_of(block.data), is_slab=False)
    for obj in (block, block.data.crystfd.holder):
        x, y = (np.array([uv_at(obj, point) for point in (spot, bare)]) * 1024).astype(int).T
        assert read_pixels(block.data.crystfd.canvas)[y, x, 3].tolist() == [1, 0]


def test_a_material_of_the_artists_is_not_replaced(bpy):
    bpy.ops.crystfd.add_block(group="p4")
    bpy.context.object.data.materials[0] = bpy.data.materials.new("Brass")
    before = snapshot(bpy)
    with pytest.raises(RuntimeError, match="Brass"):
        bpy.ops.crystfd.paint()
    assert snapshot(bpy) == before


def test_a_drawing_can_show_its_own_colours(bpy, tmp_path):
    block, other, spot, bare = tiling(bpy, "OBJECTS")
    bares, colours = on_every_copy(bpy, block, other, bare)
    dab(bpy, block, spot)
    pixels = read_pixels(block.data.crystfd.canvas)
    pixels[pixels[..., 3] == 0] = (0, 1, 0, 0)
    block.data.crystfd.canvas.pixels.foreach_set(pixels.ravel())
    look_down(bpy)
    for is_own, wanted in ((True, (0, 1, 0)), (False, colours)):
        block.data.crystfd.own_colours = is_own
        assert abs(colours_in(rendered(bpy, tmp_path / "own.png", "CYCLES"), bares) - wanted).max() < 0.2
    select(bpy, block)
    bpy.ops.crystfd.save_design(filepath=str(tmp_path / "tile.json"))
    assert load_design(tmp_path / "tile.json").paint.image[-1, 0].tolist() == [0, 255, 0, 0]
