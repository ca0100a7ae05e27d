"""What the viewport shows beside the scene itself: marks on the block, its partners, and a clear view of it."""

import bpy

from ..live.handlers import watch_brush
from ..state import state
from . import block, clear_view, outline, partners


def _draw() -> None:
    context = bpy.context
    watch_brush()
    clear_view.watch(context)
    partners.watch(context)
    block.draw(context)
    outline.draw(context)


def register() -> None:
    if not bpy.app.background:
        state.interface.draw_handler = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW")
        bpy.app.handlers.load_pre.append(partners.stop)


def unregister() -> None:
    if state.interface.draw_handler:
        bpy.types.SpaceView3D.draw_handler_remove(state.interface.draw_handler, "WINDOW")
        bpy.app.handlers.load_pre.remove(partners.stop)
        partners.stop()
        clear_view.stop()
