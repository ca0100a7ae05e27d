"""Find room in the scene, and point the 3D view at things."""

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from ...core.addon import Floats, fitted_view, free_translation, transformed
from .mesh_io import SURFACE_TYPES, world_matrix
from .types import Context, Object


def redraw_views(*region_types: str) -> None:
    """Those regions of every 3D view."""
    manager: Any = bpy.context.window_manager
    areas = (area for window in manager.windows for area in window.screen.areas if area.type == "VIEW_3D")
    for region in (region for area in areas for region in area.regions if region.type in region_types):
        region.tag_redraw()


def box_corners(objects: Iterable[Object]) -> Floats:
    """(8 * objects, 3): of their bounding boxes, in the world."""
    return np.concatenate([transformed(world_matrix(obj), np.array(obj.bound_box)) for obj in objects])


def translation_to_free_room(context: Context, points: Floats, but: Object = None) -> Floats:
    """The (3,) move of (n, 3) points to the 3D cursor, then along x until nothing selectable is in their way."""
    obstacles = (box_corners([obj]) for obj in context.selectable_objects if obj.type in SURFACE_TYPES and obj != but)
    return free_translation(points, np.array(context.scene.cursor.location), obstacles)


def look_at(context: Context, points: Floats, room: float = 1) -> None:
    """Show `room` times the box of the (n, 3) points."""
    view: Any = context.space_data.region_3d if context.area and context.area.type == "VIEW_3D" else None
    if view is None:
        return
    pivot, distance = fitted_view(points, room, np.array(view.view_rotation.to_matrix())[:, 0])
    view.view_location = pivot.tolist()
    view.view_distance = distance
    if view.view_perspective == "CAMERA":
        view.view_perspective = "PERSP"


def show_textures() -> None:
    """Where a solid view or a Workbench render shows materials' plain colours, have it show their images too."""
    screens: Any = bpy.data.screens
    context: Any = bpy.context
    views = (space for screen in screens for area in screen.areas for space in area.spaces if space.type == "VIEW_3D")
    for shading in (*(view.shading for view in views), context.scene.display.shading):
        if shading.color_type == "MATERIAL":
            shading.color_type = "TEXTURE"
