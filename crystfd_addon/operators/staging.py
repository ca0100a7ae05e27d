"""Set up a picture."""

import math

import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty
from mathutils import Matrix

from ...core import Assembly, AssemblyError, Block
from ...core.addon import (
    Floats,
    Ints,
    Progress,
    copies_in_frame,
    difference,
    distance_aside,
    filter_mask,
    flat_frame,
    require_tiling,
    scale_of,
    transformed,
)
from ..assemblies.display import is_spare, leave_out_of_renders, show
from ..assemblies.evaluate_rule import list_copies
from ..assemblies.picking import assembly_points
from ..assemblies.placed import placed_copies, placed_root
from ..assemblies.storage import all_roots, filters, record_edit, spaces_of, to_world, unpacked
from ..blender.datablocks import is_local
from ..blender.mesh_io import evaluated_mesh
from ..blender.types import Context, Layout, MeshData, Object
from ..blender.viewport import box_corners
from ..blocks.neighbour_preview import leave_out, remove_rings, rings_of
from ..blocks.props import draw_fields
from ..blocks.read import block_in_focus, crystal_to_world, shown_block
from ..blocks.storage import is_block, stored_block
from ..editing.stage import (
    MOODS,
    other_lights,
    picture_shape,
    remember_staged,
    set_flat_stage,
    set_stage,
    use_true_colours,
)
from .assemblies import assembly_around, focused_root
from .base import Operator

_FLAT_SHARE = 0.25
"""Something lower than this share of its width is flat."""

_SOLID_VIEW = (25, 20)
_FLAT_VIEW = (12, 58)
"""Azimuth and elevation in degrees: a three-quarter view, and one that shows a pattern from above."""

_ELEVATION_RANGE = (0.3, 0.9)
"""In radians, for a view taken from the artist's: it shows both the top and the sides."""


def is_plane_tiling(context: Context) -> bool:
    """Whether a plane group's block or assembly is in focus, which could go on past the frame. A fill could not."""
    root, data = focused_root(context), _data_in_focus(context)
    if root and (root.crystfd.assembly.rule == "FILL" or not is_local(root)):
        return False
    return data is not None and bool(stored_block(data).thickness)


def _data_in_focus(context: Context) -> MeshData:
    """The mesh of the assembly's block, or of the block; or None."""
    root, owner = focused_root(context), block_in_focus(context)
    return root.crystfd.assembly.data if root else owner and owner.data


def _add_missing(root: Object, block: Block, rows: Ints) -> None:
    """Of (n, 4) elements, as edits by hand. Those that the artist has removed or filtered out stay out."""
    settings = root.crystfd.assembly
    rows = rows[filter_mask(Assembly(block, rows), *filters(root))]
    rows = difference(block, difference(block, rows, unpacked(settings.chosen)), unpacked(settings.removed))
    if len(rows):
        record_edit(root, block, rows, present=True)


class CRYSTFD_OT_stage(Operator):
    """Set up a camera, lights, a ground and a sky for the active assembly or block. Press F12 to render"""

    bl_idname = "crystfd.stage"
    bl_label = "Set Up Picture"

    view: EnumProperty(
        name="View",
        description="How the camera looks at it",
        items=[
            ("ANGLED", "Angled", "In perspective, with light and shadow"),
            ("FLAT", "Flat", "Straight down and in true colours. A plane tiling gets the copies that fill the frame"),
        ],
        options={"SKIP_SAVE"},
    )
    tiles: IntProperty(
        name="Tiles", description="About how many a flat view of a plane tiling shows", default=40, min=1, soft_max=500
    )
    mood: EnumProperty(name="Mood", description="The ground and the sky", items=[(m, m.title(), "") for m in MOODS])
    azimuth: FloatProperty(
        name="Around", description="Where the camera stands; 0 is in front", subtype="ANGLE", options={"SKIP_SAVE"}
    )
    elevation: FloatProperty(
        name="Above",
        description="How steeply the camera looks down",
        subtype="ANGLE",
        min=0,
        max=math.radians(89.9),
        options={"SKIP_SAVE"},
    )
    hide_block: BoolProperty(
        name="Leave Out Block", description="Do not render a block that stands beside its assembly", default=True
    )
    only_own_lights: BoolProperty(
        name="Turn Off Other Lights", description="Leave the scene's other lights out of renders", default=True
    )

    def draw(self, context: Context) -> None:
        layout: Layout = self.layout
        layout.use_property_split = True
        angles = ["tiles"] if self.view == "FLAT" else ["azimuth", "elevation"]
        draw_fields(layout, self, ["view", *angles, "mood", "hide_block", "only_own_lights"])

    def run(self, context: Context, progress: Progress) -> str:
        is_flat = self.view == "FLAT"
        frame, sides = self._fill_frame(context) if is_flat and is_plane_tiling(context) else (None, None)
        root = focused_root(context)
        owner = block_in_focus(context)
        roots = [root] if root else []
        if not root and not owner:
            roots = [other for other in all_roots() if other.name in context.scene.objects]
        found = [points for points in map(assembly_points, roots) if len(points)]
        if (placed := placed_root(context.active_object)) and (copies := placed_copies(placed)):
            found = [evaluated_mesh(context.evaluated_depsgraph_get(), copies, np.eye(4)).vertices]
        blocks = [owner] if owner else [o for o in context.visible_objects if is_block(o) and not o.crystfd.is_copy]
        if not found and not blocks:
            raise AssemblyError("There is nothing to picture yet. Add a block with Add > Mesh > CrystFD Block.")
        if not found:
            for block in blocks:
                crystal_to_world(block)  # This refuses one that is scaled to nothing, before its ring changes.
            rings = [ring for block in blocks for ring in rings_of(block.data)]
            for ring in rings:  # The picture has them all.
                leave_out(ring, np.zeros(len(ring.data.vertices), bool))
            objects = [*blocks, *rings]
            found = [evaluated_mesh(context.evaluated_depsgraph_get(), objects, np.eye(4)).vertices]
        if root and root.crystfd.assembly.around and owner and not (self.hide_block and is_spare(owner)):
            found.append(evaluated_mesh(context.evaluated_depsgraph_get(), [owner], np.eye(4)).vertices)
        points = np.concatenate(found)
        if is_flat:
            set_flat_stage(context, points, np.eye(4) if frame is None else frame, sides, self.mood)
        else:
            self._choose_angles(context, np.ptp(points, axis=0))
            set_stage(context, points, self.azimuth, self.elevation, self.mood)
        remember_staged(context.scene, [placed] if placed else roots)
        for source in (root.crystfd.assembly.source for root in roots):
            if source and is_local(source) and is_spare(source):
                leave_out_of_renders(source, self.hide_block)
        others = other_lights(context.scene) if self.only_own_lights else []
        for light in others:
            light.hide_render = True
        if context.region_data:
            context.region_data.view_perspective = "CAMERA"
        note = ". Other lights are left out of renders" if others else ""
        if not use_true_colours(context.scene, is_flat):
            note += f". This display keeps its view transform, {context.scene.view_settings.view_transform}"
        return f"Press F12 to render the stage{note}"

    def _fill_frame(self, context: Context) -> tuple[Floats, Floats]:
        """Add the copies that the picture lacks. Returns its (4, 4) frame and (2,) sides in the world."""
        root, owner = focused_root(context), block_in_focus(context)
        data = _data_in_focus(context)
        block = shown_block(data).block
        require_tiling(block)
        place = to_world(root) @ spaces_of(root).transform if root else crystal_to_world(owner, even=True)
        if np.linalg.matrix_rank(place[:3, :3]) < 3:
            raise AssemblyError("What is to be pictured is scaled to nothing. Clear its scale (Alt+S).")
        frame = flat_frame(place, transformed(place, block.mesh.centre[None])[0])
        sides = picture_shape(context.scene) * math.sqrt(self.tiles) * block.size * scale_of(place)
        rows = copies_in_frame(block, np.linalg.inv(frame) @ place, sides)
        if root:
            _add_missing(root, block, rows)
        else:
            root = assembly_around(context, owner)
            root.crystfd.assembly.around = True
            list_copies(context, root, rows)
        show(root)
        if owner and not owner.crystfd.is_copy and is_local(owner) and is_local(data):
            if not is_spare(owner):
                remove_rings(data)  # They would lie in the copies.
            elif distance := distance_aside(box_corners([owner]), assembly_points(root)):
                owner.matrix_world = Matrix.Translation((distance, 0, 0)) @ owner.matrix_world
        context.view_layer.update()
        return frame, sides

    def _choose_angles(self, context: Context, extent: Floats) -> None:
        """From the side that the artist is looking from, and from high above if the (3,) extent is flat."""
        flat = extent[2] < _FLAT_SHARE * extent[:2].max()
        azimuth, elevation = map(math.radians, _FLAT_VIEW if flat else _SOLID_VIEW)
        if context.region_data and not flat:
            x, y, z = context.region_data.view_matrix[2][:3]
            azimuth = math.atan2(x, -y)
            elevation = float(np.clip(math.asin(min(1, abs(z))), *_ELEVATION_RANGE))
        for name, value in (("azimuth", azimuth), ("elevation", elevation)):
            if not self.properties.is_property_set(name):
                setattr(self, name, value)


CLASSES = (CRYSTFD_OT_stage,)
