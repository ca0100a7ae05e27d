"""Runs inside the Blender window that walk_through.py drives. It prepares the window, and then only reports."""

import itertools
import json
import os
from pathlib import Path
from typing import Any

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector

REPORT = Path(os.environ["CRYSTFD_REPORT"])

context: Any = bpy.context
ticks = itertools.count()


def view() -> tuple[Any, Any, dict[str, Any]]:
    window = context.window_manager.windows[0]
    area = next((area for area in window.screen.areas if area.type == "VIEW_3D"), None)
    return window, area, {region.type: region for region in area.regions} if area else {}


def ensure_brush() -> None:
    """Some Linux distributions ship Blender without its brushes."""
    window, area, regions = view()
    active = context.view_layer.objects.active
    if active and active.mode == "SCULPT" and context.scene.tool_settings.sculpt.brush is None:
        brush = bpy.data.brushes.new("Draw", mode="SCULPT")
        brush.strength = 0.5  # As Blender's own.
        brush.asset_mark()
        with context.temp_override(window=window, area=area, region=regions["WINDOW"]):
            bpy.ops.brush.asset_activate(asset_library_type="LOCAL", relative_asset_identifier="Brush/Draw")


def describe(obj: Any) -> dict[str, Any]:
    window, area, regions = view()
    middle = obj.matrix_world @ (sum(map(Vector, obj.bound_box), Vector()) / 8)
    spot = area and location_3d_to_region_2d(regions["WINDOW"], area.spaces.active.region_3d, middle)
    block = obj.data.crystfd if obj.type == "MESH" and obj.data.crystfd.is_block else None
    return {
        "at": spot and [regions["WINDOW"].x + spot.x, window.height - regions["WINDOW"].y - spot.y],
        "selected": obj.select_get(),
        "status": block and block.status,
        "shape": block and sum(vertex.co.length for vertex in obj.data.vertices[:]),
        "copies": obj.crystfd.assembly.total,
        "verdict": obj.crystfd.assembly.verdict if obj.crystfd.serial else "",
    }


def report() -> float:
    ensure_brush()
    window, area, regions = view()
    active, sidebar = context.view_layer.objects.active, regions.get("UI")
    # A finished render stays among these until the next event.
    modal = [operator for operator in window.modal_operators if operator.bl_idname != "RENDER_OT_render"]
    state = {
        "tick": next(ticks),
        "active": active and active.name,
        "mode": active and active.mode,
        "busy": bool(modal) or bpy.app.is_job_running("RENDER"),
        "rendered": any(image.type == "RENDER_RESULT" and image.has_data for image in bpy.data.images),
        "sidebar": area and [sidebar.x, window.height - sidebar.y - sidebar.height, sidebar.width, sidebar.height],
        "objects": {obj.name: describe(obj) for obj in context.scene.objects if not obj.crystfd.is_copy},
    }
    REPORT.with_suffix(".part").write_text(json.dumps(state))
    REPORT.with_suffix(".part").replace(REPORT)
    return 0.5


preferences = context.preferences.view
preferences.show_splash = preferences.show_tooltips = False
preferences.render_display_type = preferences.filebrowser_display_type = "SCREEN"  # There is no window manager.
# Without a graphics card, this is the engine that renders in seconds.
context.scene.render.engine, context.scene.cycles.samples, context.scene.cycles.use_denoising = "CYCLES", 12, False
context.scene.render.resolution_percentage = 45
bpy.app.timers.register(report, first_interval=1, persistent=True)
