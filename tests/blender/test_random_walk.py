"""A seeded walk through operators, edits, undo and files. No step may raise anything but a message."""

import os
import random

from scene import add_ball, change, select
from support import THOROUGH

from crystfd.core import check, load_design

GROUPS = ["P1", "P23", "Pm", "P21/c", "p4", "pmg", "Pmmm", "x,y,z,w"]


def steps(bpy, generator, folder):
    ops, choose = bpy.ops.crystfd, generator.choice

    def active():
        return bpy.context.view_layer.objects.active

    def editable():
        """Waves on a plain cell would make a mesh too fine for a quick walk."""
        return active() and active().type == "MESH" and active().data.crystfd.editable

    def field(name, value):
        if active() and active().type == "MESH" and active().data.crystfd.is_block:
            setattr(active().data.crystfd, name, value)

    def setting():
        if roots := [obj for obj in bpy.data.objects if obj.crystfd.serial]:
            options = {"method": ["OBJECTS", "INSTANCES"], "rule": ["SHELLS", "HAND", "FILL"], "shells": [0, 1]}
            options |= {"colour": ["SHELL", "TARGET"], "gap": [0, 0.1], "cut": [0, 0.5], "hide_inner": [False, True]}
            name = choose(sorted(options))
            change(bpy, choose(roots), **{name: choose(options[name])})

    def pick():
        if bpy.context.mode == "OBJECT" and (objects := list(bpy.context.scene.objects)):
            own = [obj for obj in objects if not obj.crystfd.is_copy]
            select(bpy, choose(own or objects) if generator.random() < 0.8 else choose(objects))

    def beside(operator, **arguments):
        if (block := active()) and block.type == "MESH" and len(block.data.polygons) and bpy.context.mode == "OBJECT":
            select(bpy, block, add_ball(bpy, block.matrix_world @ choose(block.data.polygons[:]).center, 0.07))
            operator(**arguments)

    def nudge():
        if active() and active().type == "MESH" and len(active().data.vertices) and bpy.context.mode == "OBJECT":
            choose(active().data.vertices[:]).co.x += choose([0.01, -0.02, 0.9])
            active().data.update()

    def move():
        if active():
            active().location.x += choose([0.01, 0.3])

    def undo(redo):
        bpy.ops.ed.undo_push(message="before")
        move()
        bpy.ops.ed.undo_push(message="after")
        bpy.ops.ed.undo()
        if redo:
            bpy.ops.ed.redo()

    def rename():
        if items := [*bpy.data.objects, *bpy.data.meshes, *bpy.data.collections, *bpy.data.materials]:
            item = active() if active() and generator.random() < 0.5 else choose(items)
            item.name = choose(["Ball", "Assembly", "Block P23", 'ä "%s" {x}', "x" * 63])

    def travel():
        """Back through the steps, and perhaps forward again."""
        for operator in [bpy.ops.ed.undo] * choose([1, 2, 3]) + [bpy.ops.ed.redo] * choose([0, 1, 2]):
            operator()

    def grow():
        if bpy.context.mode == "OBJECT" and generator.random() < 0.3:
            bpy.ops.curve.primitive_bezier_circle_add()
            ops.grow(trials=1, results=2, vertices=100)

    def reopen():
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "walk.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(folder / "walk.blend"))

    return [
        lambda: ops.add_block(group=choose(GROUPS)),
        lambda: ops.make_editable(vertices=choose([40, 200]), outline=generator.random() < 0.3),
        lambda: ops.make_editable(vertices=250),
        lambda: editable() and ops.waves(amount=0.1, seed=generator.randrange(9)),
        lambda: editable() and ops.smooth(),
        lambda: beside(ops.deform_by, carve=generator.random() < 0.3, trim=generator.random() < 0.3),
        lambda: beside(ops.fill, count=12),
        lambda: ops.assemble(rule=choose(["SHELLS", "TRANSLATION_CELL"]), shells=1),
        lambda: ops.change_group(group=choose(GROUPS)),
        lambda: ops.remove_stamp(name=choose(["Ball", "Icosphere"])),
        lambda: ops.select_stamp(name="Ball"),
        lambda: ops.load_design(filepath=str(folder / "walk.json")),
        *(ops.add_ball, ops.show_neighbours, ops.restore_shape, ops.remove_assembly, ops.drag_point, ops.step_group),
        *(ops.add_key, ops.remove_keys, ops.start_by_hand, ops.clear_edits, ops.select_block, ops.refresh_assembly),
        lambda: ops.edit_copy(origin=(generator.random() / 2, 0.1, 9), remove=generator.random() < 0.4),
        lambda: ops.stage(),
        lambda: ops.add_preset(preset=choose(["KNOBBED", "DIAMOND", "FISH", "TETRAHEDRA"]), tiling=False),
        lambda: generator.random() < 0.3 and ops.sculpt(),
        lambda: ops.pick_grown(keep=generator.random() < 0.5),
        *(grow, rename, rename, travel, travel, ops.keep_grown, ops.paint_importance),
        lambda: len(bpy.data.objects) > 150 and bpy.ops.wm.read_homefile(use_empty=True),
        lambda: choose([ops.set_frame, ops.sliding_order])(frame=choose(["KEEP", "RIM", "SHELL", "SELECTED"])),
        lambda: choose([ops.interlock, ops.interlock, ops.lock])(frame=choose(["KEEP", "GROUND"])),
        lambda: choose([ops.play_escape, ops.play_escape, ops.clear_frame])(),
        lambda: ops.export(filepath=str(folder / choose(["a.3mf", "a.svg"])), parts=choose(["AUTO", "BLOCK"])),
        *[setting] * 5,
        *(ops.check, ops.update_stamps, ops.use_mesh),
        lambda: field(choose(["a", "c", "thickness"]), choose([0.9, 1.1])),
        lambda: field(choose(["flat", "upright", "allow_special"]), generator.random() < 0.5),
        lambda: field("point", choose(["0 0 0", "0.1 0.2 0.3", "0.1 0.2", ""])),
        *(pick, pick, pick, nudge, nudge, move, reopen, bpy.ops.object.duplicate, bpy.ops.object.delete),
        lambda: bpy.ops.object.duplicate(linked=True),
        lambda: bpy.ops.object.transform_apply(),
        lambda: (
            bpy.ops.object.mode_set(mode=choose(["EDIT", "SCULPT"])) if active() and active().type == "MESH" else None
        ),
        *[lambda: bpy.ops.object.mode_set(mode="OBJECT")] * 5,
        lambda: undo(generator.random() < 0.5),
    ]


def test_a_random_walk(bpy, tmp_path, capfd):
    """The environment variable CRYSTFD_SEED gives another one."""
    generator, checked = random.Random(int(os.environ.get("CRYSTFD_SEED", 0))), 0
    options = steps(bpy, generator, tmp_path)
    options[0]()
    for step in range(1000 if THOROUGH else 300):
        index = generator.randrange(len(options))
        try:
            options[index]()
        except RuntimeError as error:  # How Blender passes on a message, or that an operator is greyed out.
            assert "Traceback" not in str(error), (step, index)
        bpy.context.view_layer.update()
        bpy.ops.ed.undo_push(message="step")  # As the window does. Blender crashes on undoing what was never pushed.
        printed = "".join(capfd.readouterr())
        assert "Traceback" not in printed, (step, index, printed)

        obj = bpy.context.view_layer.objects.active
        if obj and obj.type == "MESH" and obj.data.crystfd.status == "Tiles" and obj.mode == "OBJECT":
            try:
                bpy.ops.crystfd.save_design(filepath=str(tmp_path / "walk.json"), with_assembly=False)
            except RuntimeError as error:
                assert "stamp" in str(error) or "poll" in str(error), (step, index)
            else:
                assert check(load_design(tmp_path / "walk.json").block).tiles, (step, index)
                checked += 1
    assert checked > 10
