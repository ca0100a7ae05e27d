"""The presets, and the sidebar's next step."""

import importlib
import json

import numpy as np
import pytest
from scene import change, root_of, select, solids
from scipy.spatial.distance import pdist
from support import ROOT, second_opinion

from crystfd.core import check, dirichlet_cell, interlock, load_design, load_group

FOLDER = ROOT / "crystfd_addon" / "presets"
PRESETS = json.loads((FOLDER / "index.json").read_text(encoding="utf-8"))
FACES = {"PAPER_CELL": 7, "CUBE": 6, "PRISM": 8, "RHOMBIC": 12, "ELONGATED": 12, "KELVIN": 14}
FACES |= {"ENGEL": 38, "LAVES": 17, "DIAMOND": 16}
SAME_AS = {"LAVES": "I4132", "DIAMOND": "Fd-3m:2"}


def test_each_has_a_design_and_a_picture(bpy):
    assert len(PRESETS) >= 20
    expected = {f"{name.lower()}{suffix}" for name in PRESETS for suffix in (".json", ".jpg")}
    assert {path.name for path in FOLDER.glob("*.j*")} == expected | {"index.json"}
    for name in PRESETS:
        pixels = np.array(bpy.data.images.load(str(FOLDER / f"{name.lower()}.jpg")).pixels).reshape(-1, 4)[:, :3]
        assert (np.ptp(pixels, axis=1) > 0.15).mean() > 0.04, name


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_what_it_says(bpy, name):
    design = load_design(FOLDER / f"{name.lower()}.json")
    if name in FACES:
        assert len(design.block.polygons) == FACES[name]
    if name in SAME_AS:
        atom = dirichlet_cell(load_group(SAME_AS[name]), "1/8 1/8 1/8", allow_special=True)
        ours, theirs = (np.sort(pdist(solid.vertices)) / solid.volume ** (1 / 3) for solid in (design.block, atom))
        assert ours == pytest.approx(theirs)
    if name != "TETRAHEDRA":
        assert check(design.block).tiles
        assert not second_opinion(design.block, 30)
    if design.assembly:
        assert interlock(design.assembly).verdict == "interlocked"

    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    bpy.ops.crystfd.add_preset(preset=name)
    if "looks" in PRESETS[name]:
        change(bpy, root_of(bpy), ink=False)  # Its lines would count as solids.
    shown = solids(bpy, without=[cube])
    assert len(shown) > 8
    assert min(solid.mesh.vertices[:, 0].min() for solid in shown) > 1, "it stands clear of the cube"
    if name != "TETRAHEDRA":
        block = bpy.context.object
        assert (block.name.removesuffix(".001"), block.data.crystfd.note) == (PRESETS[name]["label"], "")
        assert len(shown) == root_of(bpy).crystfd.assembly.total + 1, "the block is beside a whole tiling"


@pytest.mark.parametrize("name", ["FISH", "BIRD", "CAT", "LIZARD", "DUCK", "ELEPHANT", "SUZANNE", "TURTLE"])
def test_a_creature_is_editable_and_has_paint_that_lets_the_palette_show(bpy, name):
    paint = load_design(FOLDER / f"{name.lower()}.json").paint
    opaque = paint.image[paint.image[..., 3] == 255, :3]
    assert min((opaque.min(axis=1) > 230).sum(), (opaque.max(axis=1) < 50).sum()) > 200, "an eye's white and its pupil"
    assert len(opaque) < 0.1 * paint.image[..., 3].size
    bpy.ops.crystfd.add_preset(preset=name, tiling="looks" in PRESETS[name])
    settings = bpy.context.object.data.crystfd
    assert (settings.editable, bool(settings.canvas)) == (True, True)
    assert any(obj.crystfd.is_ink for obj in bpy.data.objects) == bool(settings.thickness)


def test_the_next_step_leads_from_a_tile_to_a_picture(bpy):
    panels = importlib.import_module("bl_ext.user_default.crystfd.crystfd_addon.panels")
    bpy.ops.crystfd.add_preset(preset="CAT", tiling=False)
    block = bpy.context.object
    step = panels.next_step.next_step(bpy.context, block)
    getattr(bpy.ops.crystfd, step.operator)(**step.arguments)
    assert bpy.context.scene.camera.data.type == "ORTHO"
    root_of(bpy).name = 'A "quoted" name'
    step = panels.next_step.next_step(bpy.context, block)
    getattr(bpy.ops.wm, step.operator.removeprefix("wm."))(**step.arguments)
    bpy.context.view_layer.update()
    assert root_of(bpy).crystfd.assembly.ink_object
    assert panels.next_step.next_step(bpy.context, block).operator == "render.render"


def test_the_next_step_leads_from_an_empty_scene_to_a_file(bpy, tmp_path):
    panels = importlib.import_module("bl_ext.user_default.crystfd.crystfd_addon.panels")
    in_focus = importlib.import_module("bl_ext.user_default.crystfd.crystfd_addon.blocks.read").block_in_focus

    def take():
        bpy.context.view_layer.update()
        step = panels.next_step.next_step(bpy.context, in_focus(bpy.context))
        extra = {"export": {"filepath": str(tmp_path / "a.3mf")}, "fill": {"count": 20}, "assemble": {"shells": 1}}
        assert getattr(bpy.ops.crystfd, step.operator)(**step.arguments, **extra.get(step.operator, {})) == {"FINISHED"}
        return step.operator

    assert [take(), take()] == ["add_preset", "stage"]
    bpy.ops.crystfd.add_preset(preset="TETRAHEDRA")
    assert [take(), take()] == ["stage", "interlock"], "the camera was on the first tiling"
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.crystfd.add_preset(preset="PAPER_CELL", tiling=False)
    block = bpy.context.object
    assert (take(), block.mode, len(block.children)) == ("sculpt", "SCULPT", 1)
    assert len(block.data.vertices) > 2000
    assert (take(), block.mode, len(block.children)) == ("sculpt", "OBJECT", 0)
    assert take() == "assemble"
    bpy.ops.mesh.primitive_cube_add(location=(5, 0, 0))
    select(bpy, bpy.context.object, block)
    assert [take(), take()] == ["fill", "stage"], "in either order of selection"

    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.crystfd.add_preset(preset="CUBE", tiling=False)
    bpy.ops.crystfd.assemble(rule="CELLS", cells=(2, 1, 2))
    assert [take() for _ in range(4)] == ["stage", "interlock", "lock", "export"]
    assert (tmp_path / "a.3mf").exists()
    steps = [panel.bl_label for panel in panels.CLASSES if not getattr(panel, "bl_parent_id", "")]
    assert [label.split()[1] for label in steps[1:]] == [
        "Add",
        "Sculpt",
        "Fill",
        "Render",
        "Interlock",
        "Export",
        "Grow",
    ]


def test_an_assembly_from_elsewhere_that_has_lost_its_copies_gets_a_message(bpy, tmp_path):
    bpy.ops.crystfd.add_preset(preset="TETRAHEDRA")
    root = next(obj for obj in bpy.data.objects if obj.crystfd.is_placed)
    bpy.data.batch_remove(root.children)
    select(bpy, root)
    with pytest.raises(RuntimeError, match="nothing to picture"):
        bpy.ops.crystfd.stage()
    with pytest.raises(RuntimeError, match="no copies under it"):
        bpy.ops.crystfd.interlock()
    with pytest.raises(RuntimeError, match="no copies under it"):
        bpy.ops.crystfd.export(filepath=str(tmp_path / "a.3mf"))


@pytest.mark.parametrize("preset", ["FISH", "CURVED_P23"])
def test_copies_keep_their_colours_when_the_stamped_shape_is_made_anew(bpy, preset):
    def colours():
        bpy.context.view_layer.update()
        copies = [obj for obj in bpy.data.objects if obj.crystfd.is_copy]
        worn = [obj.material_slots[0].material.diffuse_color[:] for obj in copies]
        assert np.allclose(worn, [obj.color[:] for obj in copies], atol=0.01)
        return len(set(worn))

    bpy.ops.crystfd.add_preset(preset=preset)
    bpy.ops.crystfd.add_ball()
    assert colours() > 2
    bpy.ops.crystfd.interlock(frame="RIM" if preset == "FISH" else "SHELL")
    assert colours() == 2
    for mode in ("SCULPT", "OBJECT"):
        bpy.ops.object.mode_set(mode=mode)
        assert colours() == 2


def test_a_cell_can_stand_clear_of_the_opening_cube(bpy):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.crystfd.add_block(group="P1", in_the_clear=True)
    bpy.context.view_layer.update()
    block = bpy.context.object
    assert 1 < min((block.matrix_world @ vertex.co).x for vertex in block.data.vertices) < 1.5


def test_restoring_says_when_it_loses_a_morph(bpy, capfd):
    bpy.ops.crystfd.add_block(group="P1")
    bpy.ops.crystfd.make_editable(vertices=100)
    bpy.ops.crystfd.add_key()
    bpy.context.object.data.vertices.add(1)
    bpy.ops.crystfd.restore_shape()
    assert "morph could not be kept" in capfd.readouterr().out
