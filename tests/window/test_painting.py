"""Real brushes, and what the solid view then shows on the screen."""

import numpy as np

SET_UP = """
ops.add_block(group="pgg")
ops.make_editable(vertices=1500)
block = active()
ops.assemble(shells=1)
select(block)
bpy.ops.view3d.view_axis(type="TOP")
bpy.ops.view3d.view_all()
space = view()[1].spaces.active
space.overlay.show_overlays = False
space.shading.light = "FLAT"
space.region_3d.view_distance = 8
"""

MIDDLES = "[on_screen(obj) for obj in context.scene.objects if obj.type == 'MESH']"


def colours_of_copies(window):
    """At each one's middle, for those that the sidebar does not hide."""
    screen, left = window.screen(), window.run("box('UI')")[0]
    return np.array([screen.getpixel((round(x), round(y)))[:3] for x, y in window.run(MIDDLES) if x < left], int)


def switch_to(window, mode):
    window.run(f"bpy.ops.object.mode_set('EXEC_DEFAULT', True, mode={mode!r})")
    window.settle()


def test_a_stroke_shows_on_every_copy_and_entering_the_mode_does_not(window):
    window.set_up(SET_UP)
    before = colours_of_copies(window)
    assert len(before) > 4
    assert len(np.unique(before, axis=0)) > 2
    for mode in ("VERTEX_PAINT", "TEXTURE_PAINT"):
        switch_to(window, mode)
        assert abs(colours_of_copies(window) - before).max() < 6, mode
        window.run("use_paint_brush((0, 0, 1), 50)")
        window.drag(window.run("on_screen(active())"), (2, 0), (-2, 0))
        painted = colours_of_copies(window)
        assert (painted[:, 2] > painted[:, :2].max(axis=1) + 100).all(), mode
        window.undo()
        assert abs(colours_of_copies(window) - before).max() < 6, mode
    window.redo()
    assert abs(colours_of_copies(window) - painted).max() < 6
