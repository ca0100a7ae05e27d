"""Runs inside the Blender window, and answers the driver's requests. Tests use it to set a scene up and to look at it.

A request is Python text in a file. It is run among this module's names, and the value of its last line is the answer.
"""

import ast
import importlib
import json
import os
import threading
import traceback
from pathlib import Path

import bmesh
import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector

FOLDER = Path(os.environ["CRYSTFD_PROBE"])
ADD_ON = "bl_ext.user_default.crystfd.crystfd_addon"

context, ops = bpy.context, bpy.ops.crystfd
state = importlib.import_module(f"{ADD_ON}.state").state
drawn_panels = set()


def view():
    """The window, its 3D view, and that one's regions by type."""
    window = context.window_manager.windows[0]
    area = next((area for area in window.screen.areas if area.type == "VIEW_3D"), None)
    return window, area, {region.type: region for region in area.regions} if area else {}


def box(region_type):
    """Left, top, right and bottom on the screen; None if it is hidden."""
    window, _, regions = view()
    region = regions.get(region_type)
    if region is None or region.width <= 1:
        return None
    return [region.x, window.height - region.y - region.height, region.x + region.width, window.height - region.y]


def on_screen(obj):
    """Where the middle of its bounds is."""
    window, area, regions = view()
    middle = obj.matrix_world @ (sum(map(Vector, obj.bound_box), Vector()) / 8)
    spot = location_3d_to_region_2d(regions["WINDOW"], area.spaces.active.region_3d, middle)
    return spot and [regions["WINDOW"].x + spot.x, window.height - regions["WINDOW"].y - spot.y]


def hovered_property():
    """The name of the one whose field in the sidebar is under the pointer."""
    window, area, regions = view()
    with context.temp_override(window=window, area=area, region=regions["UI"]):
        return context.property and context.property[1].rpartition(".")[2]


def undo_step():
    return importlib.import_module(f"{ADD_ON}.live.undo_stack").active_step().name


def modal_operators():
    """A finished render stays among them until the next event."""
    return [operator.bl_idname for operator in view()[0].modal_operators if operator.bl_idname != "RENDER_OT_render"]


def is_busy():
    """With an operator, a render or the live update."""
    handlers = importlib.import_module(f"{ADD_ON}.live.handlers")
    blocking = set(modal_operators()) - {"CRYSTFD_OT_stop", "CRYSTFD_OT_pick_copies"}
    return bool(blocking or bpy.app.is_job_running("RENDER") or bpy.app.timers.is_registered(handlers._on_timer))


def active():
    return context.view_layer.objects.active


def root():
    return next(obj for obj in bpy.data.objects if obj.crystfd.serial)


def select(obj, *others):
    for other in context.view_layer.objects:
        other.select_set(other == obj or other in others)
    context.view_layer.objects.active = obj


def vertices(obj):
    own = bmesh.from_edit_mesh(obj.data).verts if obj.mode == "EDIT" else obj.data.vertices
    return [vertex.co[:] for vertex in own]


def summary():
    """What an undo must bring back, and what a stopped job must leave alone."""
    return {
        obj.name: {
            "matrix": np.round(obj.matrix_world, 4).tolist(),
            "shape": obj.type == "MESH" and np.round(np.reshape(vertices(obj), (-1, 3)).sum(axis=0), 4).tolist(),
            "materials": [slot.material and slot.material.name for slot in obj.material_slots],
            "copies": obj.crystfd.assembly.total,
            "verdict": obj.crystfd.assembly.found_kind,
        }
        for obj in context.scene.objects
    }


def reports():
    """What operators have told the artist, from the Info editor."""
    window = view()[0]
    other = next(other for other in window.screen.areas if other.type == "DOPESHEET_EDITOR")
    other.type = "INFO"
    with context.temp_override(window=window, area=other, region=other.regions[-1]):
        bpy.ops.info.select_all(action="SELECT")
        bpy.ops.info.report_copy()
    other.type = "DOPESHEET_EDITOR"
    return context.window_manager.clipboard


def thread_count():
    return threading.active_count()


def use_brush(tool="DRAW"):
    """In Sculpt Mode. Some Linux distributions ship Blender without its brushes."""
    brush = bpy.data.brushes.new(tool.title(), mode="SCULPT")
    setattr(brush, "sculpt_tool" if hasattr(brush, "sculpt_tool") else "sculpt_brush_type", tool)
    brush.strength = 0.5 if tool == "DRAW" else 1  # As Blender's own.
    if hasattr(bpy.ops.brush, "asset_activate") and bpy.app.version >= (4, 3):
        brush.asset_mark()
        bpy.ops.brush.asset_activate(asset_library_type="LOCAL", relative_asset_identifier=f"Brush/{brush.name}")
    else:
        context.tool_settings.sculpt.brush = brush


def use_paint_brush(colour, size=30):
    """In Texture Paint or Vertex Paint, as `use_brush`."""
    is_texture = context.mode == "PAINT_TEXTURE"
    brush = bpy.data.brushes.new("Paint", mode="TEXTURE_PAINT" if is_texture else "VERTEX_PAINT")
    brush.color, brush.strength, brush.size = colour, 1, size
    settings = context.tool_settings
    paint = settings.image_paint if is_texture else settings.vertex_paint
    unified = getattr(paint, "unified_paint_settings", None) or settings.unified_paint_settings
    unified.use_unified_color = unified.use_unified_size = False
    if hasattr(bpy.ops.brush, "asset_activate") and bpy.app.version >= (4, 3):
        brush.asset_mark()
        bpy.ops.brush.asset_activate(asset_library_type="LOCAL", relative_asset_identifier=f"Brush/{brush.name}")
    else:
        paint.brush = brush


def open_all_panels():
    """A closed panel is not drawn, so each gets an open twin in a tab of its own. Returns their names."""
    panels = importlib.import_module(f"{ADD_ON}.panels").CLASSES
    for panel in panels:
        members = {"bl_category": "All", "bl_options": set(), "draw": _recording_draw(panel)}
        if parent := getattr(panel, "bl_parent_id", ""):
            members["bl_parent_id"] = parent.replace("CRYSTFD", "TWIN")
        inherited = {name: value for name, value in vars(panel).items() if name not in ("bl_rna", "__dict__")}
        twin = type(panel.__name__.replace("CRYSTFD", "TWIN"), panel.__bases__, inherited | members)
        bpy.utils.register_class(twin)
    return [panel.__name__ for panel in panels]


def _recording_draw(panel):
    def draw(self, context):
        panel.draw(self, context)
        drawn_panels.add(panel.__name__)

    return draw


def _evaluate(text):
    *statements, last = ast.parse(text).body
    if not isinstance(last, ast.Expr):
        statements, last = [*statements, last], ast.parse("None").body[0]
    exec(compile(ast.Module(statements, []), "<request>", "exec"), globals())
    return eval(compile(ast.Expression(last.value), "<request>", "eval"), globals())


def _serve():
    request = FOLDER / "request"
    if request.exists():
        text = request.read_text(encoding="utf-8")
        request.unlink()
        window, area, regions = view()
        place = {"area": area, "region": regions["WINDOW"]} if area and "bpy.ops.wm." not in text else {}
        try:
            with context.temp_override(window=window, **place):
                answer = json.dumps({"value": _evaluate(text)}, default=list)
        except Exception:  # noqa: BLE001 - the driver raises it
            answer = json.dumps({"error": traceback.format_exc()})
        (FOLDER / "draft").write_text(answer, encoding="utf-8")
        (FOLDER / "draft").replace(FOLDER / "answer")
    return 0.01


preferences = context.preferences.view
preferences.show_splash = preferences.show_tooltips = False
preferences.smooth_view = 0
preferences.render_display_type = preferences.filebrowser_display_type = "SCREEN"  # There is no window manager.
context.preferences.system.viewport_aa = "OFF"  # There is no graphics card either.
context.preferences.inputs.use_mouse_continuous = False  # It would move the pointer behind the driver's back.
bpy.app.timers.register(_serve, first_interval=0.5, persistent=True)
