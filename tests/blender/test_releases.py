"""What each release saved, with Blender 4.2, opens whole and stays editable."""

import numpy as np
import pytest
from scene import change, select, solids
from support import ROOT, second_opinion

from crystfd.core import FileError, check, load_design, save

RELEASES = sorted((ROOT / "tests" / "fixtures").iterdir())


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_a_design_file(bpy, tmp_path, folder):
    design = load_design(folder / "design.json")
    block, assembly = design.block, design.assembly
    assert (block.group.number, len(block.stamps), len(assembly), len(assembly.frame)) == (195, 1, 8, 7)
    assert design.paint.vertex_colours[:, 1:] == pytest.approx(np.tile((0.5, 0.25), (len(block.vertices), 1)), abs=1e-3)
    assert design.paint.uvs.shape == (len(block.faces), 3, 2)
    assert check(block).tiles
    assert not second_opinion(design, 50)
    save(design, tmp_path / "again.json")
    assert np.array_equal(load_design(tmp_path / "again.json").block.vertices, block.vertices)
    bpy.ops.crystfd.load_design(filepath=str(folder / "design.json"))
    assert bpy.context.object.data.crystfd.status == "Tiles"

    text = (folder / "design.json").read_text(encoding="utf-8")
    damaged = [(text[: len(text) * k // 7], "truncated") for k in range(1, 7)]
    for changed, cause in [*damaged, (text.replace('"version": 1', '"version": 99'), "newer CrystFD")]:
        (tmp_path / "bad.json").write_text(changed, encoding="utf-8")
        with pytest.raises(FileError, match=cause):
            load_design(tmp_path / "bad.json")
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.crystfd.load_design(filepath=str(tmp_path / "bad.json"))


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_a_blend_file(bpy, tmp_path, capfd, folder):
    bpy.ops.wm.open_mainfile(filepath=str(folder / "scene.blend"))
    assert bpy.data.version[:2] == (4, 2)
    objects, ops = bpy.data.objects, bpy.ops.crystfd
    bpy.context.view_layer.update()

    def design_of(name):
        select(bpy, objects[name])
        ops.save_design(filepath=str(tmp_path / "a.json"))
        return load_design(tmp_path / "a.json")

    before = design_of("Sculpt")
    assert np.allclose(before.block.volume, load_design(folder / "design.json").block.volume)
    assert objects["Assembly"].crystfd.assembly.verdict == "interlocked"
    objects["Sculpt"].data.vertices[100].co.z += 0.01
    objects["Sculpt"].data.update()
    objects["Sculpt"].children[0].scale *= 0.9
    bpy.context.view_layer.update()
    after = design_of("Sculpt")
    assert (abs(after.block.base.vertices - before.block.base.vertices).max(axis=1) > 1e-3).sum() >= 2, (
        "partners follow"
    )
    assert after.block.stamps[0].mesh.volume == pytest.approx(0.9**3 * before.block.stamps[0].mesh.volume, rel=1e-3)
    assert check(after.block).tiles

    drawn = len(solids(bpy))
    change(bpy, objects["Suzanne Fill"], count=150)
    assert len(solids(bpy)) == drawn - 50
    objects["Cell"].data.crystfd.a = 1.25
    assert design_of("Cell").block.group.parameters["a"] == pytest.approx(1.25)

    select(bpy, objects["Morph"])
    ops.waves(amount=0.1, seed=4)
    assert (len(objects["Morph"].data.shape_keys.key_blocks), objects["Morph"].data.crystfd.status) == (2, "Tiles")

    corners = len(objects["Slice"].data.vertices)
    objects["Slice"].crystfd.pieces = 60
    bpy.context.view_layer.update()
    assert len(objects["Slice"].data.vertices) > corners

    select(bpy, objects["Dyskin's Tetrahedra"])
    ops.interlock()
    assert objects["Dyskin's Tetrahedra"].crystfd.assembly.verdict == "interlocked"
    ops.pick_grown(keep=True)
    assert ops.check() == {"FINISHED"}
    assert "Traceback" not in "".join(capfd.readouterr())
