"""Explore: drag the point, and step through the groups."""

from bisect import bisect_left, bisect_right

from bpy.props import IntProperty

from ...core import BlockError, CrystFDError, GroupError, load_group
from ...core.addon import Progress, catalogue
from ..blender.types import Context
from ..blocks.point_handle import new_point_handle, point_handles
from ..blocks.props import browsed_groups
from ..blocks.read import select_only, unedited_base
from ..blocks.storage import stored_block
from ..editing import changes
from .base import BlockOperator


class CRYSTFD_OT_drag_point(BlockOperator):
    """Select an empty at the block's point. Move it, and the cell follows"""

    bl_idname = "crystfd.drag_point"
    bl_label = "Drag Point"

    def run(self, context: Context, progress: Progress) -> str:
        owner = self.block_object(context)
        base = unedited_base(owner.data).block
        cell = changes.cell_of(base)
        if not base.is_cell:
            raise BlockError("Another point would discard this block's sculpt. Press Start Again if you want that.")
        select_only(context, next(iter(point_handles(owner.data)), None) or new_point_handle(context, owner, cell))
        return "Press G to move the point"


class CRYSTFD_OT_step_group(BlockOperator):
    """Show the next or the previous group that passes the filters"""

    bl_idname = "crystfd.step_group"
    bl_label = "Step Through Groups"

    step: IntProperty(name="Step", description="How many groups on; negative goes back", default=1)

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if reason := super().obstacle(context):
            return reason
        return "Another group would discard this block's shape and copies" if cls.has_work(context) else None

    @staticmethod
    def has_work(context: Context) -> bool:
        try:
            return changes.has_work(BlockOperator.block_object(context).data)
        except CrystFDError:
            return True

    def run(self, context: Context, progress: Progress) -> str:
        data = self.block_object(context).data
        group = stored_block(data).group
        allowed = browsed_groups(context)
        if not allowed:
            raise GroupError("No group passes all the filters. Turn one off under From a Pattern.")
        place = {(entry.dimension, entry.number): index for index, entry in enumerate(catalogue())}
        here = place.get((group.dimension, group.number or 0), 0)
        places = sorted(place[entry.dimension, entry.number] for entry in allowed)
        # The group itself may not pass the filters, so count from the allowed one on the side that the step leaves.
        start = bisect_right(places, here) - 1 if self.step > 0 else bisect_left(places, here)
        entry = allowed[(start + self.step) % len(allowed)]
        changes.change_group(data, load_group(entry.symbol))
        return f"{entry.symbol}: {entry.moves}; {entry.traits}"


CLASSES = (CRYSTFD_OT_drag_point, CRYSTFD_OT_step_group)
