"""Ink under a brush, with its undo."""

INK_OFF_THE_TILES = """
    from mathutils.kdtree import KDTree
    tiles, inks = [], []
    for one in context.evaluated_depsgraph_get().object_instances:
        owner = (one.parent or one.object).original
        if owner == active() or owner.crystfd.is_copy or (owner.crystfd.is_ink and one.is_instance):
            (inks if owner.crystfd.is_ink else tiles).extend(one.matrix_world @ v.co for v in one.object.data.vertices)
    tree = KDTree(len(tiles))
    for number, point in enumerate(tiles):
        tree.insert(point, number)
    tree.balance()
    max(tree.find(point)[2] for point in inks[::7])
"""


def test_ink_follows_a_stroke_and_its_undo(window):
    window.set_up("""
        ops.add_block(group='pg'); ops.assemble(shells=1)
        looks = bpy.data.objects['Assembly'].crystfd.assembly
        looks.ink, looks.ink_width = True, 0.02
    """)
    window.press("Sculpt Among Neighbours")
    window.wait_for("context.mode == 'SCULPT'")
    window.set_up("use_brush('GRAB')")
    x, y = window.run("on_screen(active())")
    before = window.run("vertices(active())")
    window.drag((x + 40, y + 20), *[(30, 10)] * 3)
    assert window.run("vertices(active())") != before
    for step in (window.settle, window.undo, window.redo):
        step()
        assert window.run(INK_OFF_THE_TILES) < 0.012
