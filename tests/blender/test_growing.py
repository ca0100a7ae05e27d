"""Grow Block, from the installed zip and so with its own worker processes."""

import numpy as np
import pytest
from scene import copies_of, give_nodes, local_mesh, select, snapshot
from support import paint_at

from crystfd.core import check, load_design
from crystfd.core.meshes.interior import Interior
from crystfd.core.meshes.shading import Shading
from crystfd.core.meshes.silhouette import Silhouette

QUICK = {"trials": 2, "vertices": 900, "results": 1}


def design_of(bpy, tmp_path):
    bpy.ops.crystfd.save_design(filepath=str(tmp_path / "grown.json"))
    return load_design(tmp_path / "grown.json")


def in_world(obj):
    return local_mesh(obj).transformed(np.array(obj.matrix_world))


def likeness(shape, block, kind=Interior):
    """With the block moved back along x, to wherever it fits best."""
    theirs, own = kind(shape), kind(block)
    points = theirs.sample(4000)
    middle = own.sample(4000)[:, 0].mean() - points[:, 0].mean()
    shifts = (middle + np.linspace(-0.1, 0.1, 21) * np.ptp(points[:, 0]))[:, None] * np.eye(points.shape[1])[0]
    shared = theirs.volume * max(own.contains(points + shift).mean() for shift in shifts)
    return shared / (theirs.volume + own.volume - shared)


def test_the_monkey_gives_blocks_to_pick_from(bpy, tmp_path):
    bpy.ops.mesh.primitive_monkey_add(location=(3, 1, 2), rotation=(0.3, 0, 1))
    monkey = bpy.context.object
    monkey.scale = (2, 2, -2)
    bpy.ops.crystfd.grow(trials=3, vertices=900, results=3)
    blocks = sorted((obj for obj in bpy.data.objects if obj != monkey), key=lambda obj: obj.crystfd.offer)
    assert [obj.crystfd.offer for obj in blocks] == [1, 2, 3]
    assert bpy.context.selected_objects == [blocks[0]]
    spans = [in_world(obj).vertices[:, 0] for obj in (monkey, *blocks)]
    assert all(spans[k].max() < spans[k + 1].min() for k in range(3))
    for obj in blocks:
        assert obj.data.crystfd.status == "Tiles"
        assert 0.68 < obj.crystfd.likeness == pytest.approx(likeness(in_world(monkey), in_world(obj)), abs=0.03)

    bpy.ops.crystfd.pick_grown(name=blocks[2].name)
    bpy.ops.crystfd.assemble(shells=1)
    bpy.ops.crystfd.pick_grown(name=blocks[1].name, keep=True)
    assert [obj.crystfd.offer for obj in blocks[1:]] == [0, 0], "one with copies is not deleted"
    assert sum(data.crystfd.is_block for data in bpy.data.meshes) == 2
    assert not bpy.ops.crystfd.pick_grown.poll()

    bpy.ops.crystfd.waves(amount=0.03)
    bpy.ops.crystfd.add_ball()
    bpy.ops.crystfd.assemble(shells=1)
    assert len(copies_of(bpy, blocks[1])) > 6
    assert check(design_of(bpy, tmp_path).block).tiles


def assert_shaded_as_baked(data, design):
    """A normal map is right only in the tangent space that it was baked in."""
    shading = Shading.with_creases(design.block.mesh, design.block.surface.triangle_elements)
    tangents, signs = shading.tangents(np.array([item.uv for item in data.uv_layers[0].data]).reshape(-1, 3, 2))
    data.calc_tangents()
    for name, own in (("normal", shading.normals), ("tangent", tangents)):
        theirs = np.array([getattr(loop, name) for loop in data.loops]).reshape(own.shape)
        assert np.quantile(abs(theirs - own), 0.99) < 0.01, name
    assert (signs == [loop.bitangent_sign for loop in list(data.loops)[::3]]).mean() > 0.99


def test_colours_uvs_and_materials_carry_over_and_survive_a_design_file(bpy, tmp_path):
    bpy.ops.mesh.primitive_uv_sphere_add(segments=48, ring_count=24)
    data = bpy.context.object.data
    data.uv_layers[0].name = "Skin"
    colours = data.color_attributes.new("Spots", "FLOAT_COLOR", "POINT")
    for vertex, item in zip(data.vertices, colours.data, strict=True):
        item.color = (*(np.array(vertex.co) / 2 + 0.5), 1)
    for name in ("Below", "Above"):
        data.materials.append(bpy.data.materials.new(name))
        if data.materials[name].node_tree is None:
            data.materials[name].use_nodes = True
    for polygon in data.polygons:
        polygon.material_index = int(polygon.center.z > 0)
    bpy.ops.crystfd.grow(group="P1", **QUICK)
    block = bpy.context.object
    mesh = in_world(block)
    outward = mesh.vertices - mesh.centre
    outward /= np.linalg.norm(outward, axis=1)[:, None]
    assert [material.name for material in block.data.materials] == ["Below Relief", "Above Relief"]
    for materials, has_map in ((data.materials, False), (block.data.materials, True)):
        assert all(own.node_tree.nodes["Principled BSDF"].inputs["Normal"].is_linked == has_map for own in materials)
    heights = outward[mesh.faces, 2].mean(axis=1)
    slots = np.array([polygon.material_index for polygon in block.data.polygons])
    assert (slots == (heights > 0))[abs(heights) > 0.1].all()

    assert_shaded_as_baked(block.data, design_of(bpy, tmp_path))
    bpy.ops.crystfd.load_design(filepath=str(tmp_path / "grown.json"))
    for data, paint, layer in ((block.data, "Spots", "Skin"), (bpy.context.object.data, "Color", "UVMap")):
        shown = np.array([item.color[:3] for item in data.color_attributes[paint].data])
        assert abs(shown - (outward / 2 + 0.5)).max() < 0.04
        uvs = np.array([item.uv[:] for item in data.uv_layers[layer].data]).reshape(-1, 3, 2)
        assert abs(uvs[..., 1] - np.arccos(-outward[mesh.faces, 2]) / np.pi).max() < 0.06
        assert np.ptp(uvs[abs(heights) < 0.8, :, 0], axis=1).max() < 0.2, "no triangle smears across the seam"


def add_text(bpy):
    bpy.ops.object.text_add(rotation=(np.pi / 2, 0, 0))
    bpy.context.object.data.body, bpy.context.object.data.offset = "S", 0.03


def add_curve(bpy):
    bpy.ops.curve.primitive_bezier_circle_add(rotation=(0.4, 0.2, 0))
    bpy.context.object.data.splines[0].bezier_points[0].co.x = -2


def fish_picture(bpy):
    y, x = np.mgrid[-1:1:100j, -2:2:200j]
    inside = ((x + 0.4) ** 2 + 3 * y**2 < 1.3) | ((abs(y) < 0.7 * (x - 0.3)) & (x < 1.4))
    image = bpy.data.images.new("Fish", 200, 100, alpha=True)
    image.pixels = np.dstack([x < 0, 0 * x, x >= 0, inside]).ravel()
    return image


def add_image(bpy):
    bpy.ops.object.empty_add(type="IMAGE")
    bpy.context.object.data, bpy.context.object.empty_display_size = fish_picture(bpy), 4


def add_image_plane(bpy):
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.object.scale.x = 2
    material = bpy.data.materials.new("Fish")
    give_nodes(material)
    tree = material.node_tree
    (node := tree.nodes.new("ShaderNodeTexImage")).image = fish_picture(bpy)
    tree.links.new(node.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    bpy.context.object.data.materials.append(material)


@pytest.mark.parametrize("add", [add_text, add_curve, add_image, add_image_plane])
def test_flat_things_give_tiles(bpy, tmp_path, add):
    add(bpy)
    bpy.context.view_layer.update()
    normal = np.array(bpy.context.object.matrix_world.to_quaternion().to_matrix())[:, 2]
    bpy.ops.crystfd.grow(trials=4, results=1)
    design, block = design_of(bpy, tmp_path), bpy.context.object
    assert design.block.group.dimension == 2
    assert check(design.block).tiles
    assert block.crystfd.likeness > 0.65
    assert np.linalg.norm(np.cross(design.transform[:3, 2], normal)) < 1e-4, "it lies as the shape does"
    if add in (add_image, add_image_plane):
        low, high = in_world(block).vertices[:, 0].min(), in_world(block).vertices[:, 0].max()
        assert 2.4 < high - low < 3.4
        middle = in_world(block).vertices[:, 1].mean()
        left, right = paint_at(design, [(low + share * (high - low), middle) for share in (0.25, 0.7)])
        assert (left[:3].tolist(), right.tolist()) == ([255, 0, 0], [0, 0, 255, 255])
    assert design.block.surface.is_outline


@pytest.mark.parametrize("add", [add_image, add_image_plane])
def test_a_pictures_figure_is_shown_in_its_place(bpy, add):
    add(bpy)
    picture = bpy.context.object
    picture.location.y = 5
    bpy.ops.crystfd.show_figure()
    figure = in_world(bpy.context.object)
    assert picture.hide_get()
    assert (*figure.vertices.min(axis=0), *figure.vertices.max(axis=0)) == pytest.approx(
        (-1.54, 4.24, 0, 1.4, 5.76, 0), abs=0.04
    )
    picture.hide_set(False)
    select(bpy, picture)
    bpy.ops.crystfd.show_figure(invert=True)
    assert in_world(bpy.context.object).areas.sum() + figure.areas.sum() == pytest.approx(8, rel=0.01)


def test_a_drawing_is_opened_with_its_strokes_and_grown(bpy, tmp_path):
    (tmp_path / "lollipop.svg").write_text(
        '<svg viewBox="0 0 60 100"><path d="M30 50V90" stroke="blue" stroke-width="14"/>'
        '<circle cx="30" cy="30" r="20" fill="red"/></svg>'
    )
    (tmp_path / "bad.png").write_bytes(b"no picture")
    before = snapshot(bpy)
    with pytest.raises(RuntimeError, match="Save it again as PNG"):
        bpy.ops.crystfd.open_drawing(filepath=str(tmp_path / "bad.png"))
    assert (snapshot(bpy), len(bpy.data.images)) == (before, 0)
    bpy.ops.crystfd.open_drawing(filepath=str(tmp_path / "lollipop.svg"))
    assert np.ptp(in_world(bpy.context.object).vertices, axis=0) == pytest.approx((1, 2, 0), abs=0.01)
    (image,) = bpy.data.images
    pixels = np.array(image.pixels).reshape(*image.size[:][::-1], 4)
    assert pixels[[100, -300], image.size[0] // 2, :3].tolist() == [[0, 0, 1], [1, 0, 0]]
    bpy.ops.crystfd.grow(trials=2, results=1)
    assert bpy.context.object.data.crystfd.status == "Tiles"


def test_a_tile_of_a_model_seen_from_the_front(bpy):
    bpy.ops.mesh.primitive_monkey_add()
    monkey = bpy.context.object
    bpy.context.scene.crystfd.growing.view = "FRONT"
    bpy.ops.crystfd.grow(trials=3, results=1)
    turn = np.eye(4)[[0, 2, 1, 3]]
    found = likeness(in_world(monkey).transformed(turn), in_world(bpy.context.object).transformed(turn), Silhouette)
    assert 0.7 < found == pytest.approx(bpy.context.object.crystfd.likeness, abs=0.03)


def test_painted_weights_reach_the_search_and_a_seed_repeats(bpy):
    bpy.ops.mesh.primitive_monkey_add()
    monkey, shapes = bpy.context.object, []
    for painted in (False, False, True):
        select(bpy, monkey)
        if painted:
            bpy.ops.crystfd.paint_importance()
            assert monkey.mode == "WEIGHT_PAINT"
            monkey.vertex_groups.active.add([v.index for v in monkey.data.vertices if v.co.y < -0.6], 1, "REPLACE")
        bpy.ops.crystfd.grow(group="P21", seed=5, **QUICK)
        shapes.append(bpy.context.object.data.crystfd.digest)
    assert shapes[0] == shapes[1] != shapes[2]
    assert bpy.context.mode == "OBJECT"


def test_bad_shapes_get_a_message_and_change_nothing(bpy):
    def refused(message, **options):
        before = snapshot(bpy)
        with pytest.raises(RuntimeError, match=message) as caught:
            bpy.ops.crystfd.grow(**options)
        assert "Traceback" not in str(caught.value)
        assert snapshot(bpy) == before

    refused("Select a mesh")
    bpy.ops.curve.primitive_bezier_curve_add()
    refused("encloses no area")
    bpy.ops.object.empty_add(type="IMAGE")
    refused("shows no image")
    bpy.context.object.data = bpy.data.images.new("Blank", 64, 64)
    refused("no figure")
    add_text(bpy)
    refused("flat, and P23 is a space group", group="P23")
    refused("nonsense", group="nonsense")
    bpy.context.object.data.body = ""
    refused("has no faces")
    bpy.ops.mesh.primitive_cube_add()
    refused("needs the block's mirror image", group="P21/c", no_mirror_image=True)
    bpy.context.object.scale = (0, 0, 0)
    refused("no area|no volume")
