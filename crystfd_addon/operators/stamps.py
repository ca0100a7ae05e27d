"""Deform a block by stamps, and edit them afterwards."""

from bpy.props import FloatProperty, StringProperty

from ...core import Block, Stamp, StampError, ball, deform, fitting_ball, restamp
from ...core.arrays import lengths
from ...core.blocks.stamps import free_name
from ...core.progress import Progress
from ..aliases import Context
from ..blocks import select_only, shown_block, unedited_block
from ..changes import replace_block
from ..stamps import adopt, current_stamps, new_stamp_object, stamp_objects, stamp_of
from .base import BlockOperator, other_selected, selection_obstacle


def _done(block: Block) -> str:
    return f"The block has {len(block.stamps)} stamp{'s' * (len(block.stamps) != 1)}, is one piece and tiles"


def _named(block: Block, name: str) -> Stamp:
    for stamp in block.stamps:
        if stamp.name == name:
            return stamp
    known = ", ".join(stamp.name for stamp in block.stamps) or "none"
    raise StampError(f"The block has no stamp named '{name}'. Its stamps are: {known}.")


class CRYSTFD_OT_deform_by(BlockOperator):
    """Give the active block a bulge shaped like the other selected object, and the matching dent"""

    bl_idname = "crystfd.deform_by"
    bl_label = "Deform by Selected"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return super().obstacle(context) or selection_obstacle(context, "closed mesh to stamp with")

    def run(self, context: Context, progress: Progress) -> str:
        owner = context.active_object
        block = shown_block(owner.data).block
        own = {obj: name for name, obj in stamp_objects(owner.data).items() if name in {s.name for s in block.stamps}}
        chosen = other_selected(context)
        if any(obj in own for obj in chosen):  # Stamping with a stamp again moves it.
            block = restamp(block, current_stamps(context, owner.data), progress)
        names = {}
        for obj in chosen:
            if obj not in own:
                names[obj] = free_name(block, obj.name)
                block = deform(block, stamp_of(context, obj, owner, names[obj]), progress)
        replace_block(owner.data, block)
        for obj, name in names.items():
            adopt(obj, owner, name)
        for obj in chosen:
            obj.select_set(False)
        return _done(block)


class CRYSTFD_OT_add_ball(BlockOperator):
    """Stamp the block with a ball, placed where it fits best. Move it afterwards and press Update"""

    bl_idname = "crystfd.add_ball"
    bl_label = "Add Ball Stamp"

    size: FloatProperty(
        name="Size", description="The radius, as a share of one known to fit", default=1, min=0.05, soft_max=1.5
    )

    def run(self, context: Context, progress: Progress) -> str:
        owner = self.block_object(context)
        block = shown_block(owner.data).block
        found = fitting_ball(block)
        mesh = ball(found.centre, self.size * float(lengths(found.vertices[0] - found.centre)))
        block = deform(block, Stamp(mesh, "Ball"), progress)
        replace_block(owner.data, block)
        new_stamp_object(context, owner, block.stamps[-1])
        return _done(block)


class StampOperator(BlockOperator):
    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return super().obstacle(context) or (
            None if cls.block_object(context).data.crystfd.stamp_count else "The block has no stamps"
        )


class CRYSTFD_OT_update_stamps(StampOperator):
    """Remake the block from its stamps as they are now, after moving, scaling or editing them"""

    bl_idname = "crystfd.update_stamps"
    bl_label = "Update"

    def run(self, context: Context, progress: Progress) -> str:
        data = self.block_object(context).data
        block = restamp(unedited_block(data).block, current_stamps(context, data), progress)
        replace_block(data, block)
        return _done(block)


class CRYSTFD_OT_select_stamp(StampOperator):
    """Select this stamp to move or edit it. If its object is gone, it is made again"""

    bl_idname = "crystfd.select_stamp"
    bl_label = "Select Stamp"

    name: StringProperty(name="Stamp", description="The stamp's name in the block")

    def run(self, context: Context, progress: Progress) -> None:
        owner = self.block_object(context)
        stamp = _named(unedited_block(owner.data).block, self.name)
        select_only(context, stamp_objects(owner.data).get(self.name) or new_stamp_object(context, owner, stamp))


class CRYSTFD_OT_remove_stamp(StampOperator):
    """Remake the block without this stamp. Its object stays, as an ordinary one"""

    bl_idname = "crystfd.remove_stamp"
    bl_label = "Remove Stamp"

    name: StringProperty(name="Stamp", description="The stamp's name in the block")

    def run(self, context: Context, progress: Progress) -> str:
        owner = self.block_object(context)
        block = unedited_block(owner.data).block
        gone = _named(block, self.name)
        block = restamp(block, [stamp for stamp in block.stamps if stamp is not gone], progress)
        replace_block(owner.data, block)
        select_only(context, owner)
        return _done(block)


CLASSES = (
    CRYSTFD_OT_deform_by,
    CRYSTFD_OT_add_ball,
    CRYSTFD_OT_update_stamps,
    CRYSTFD_OT_select_stamp,
    CRYSTFD_OT_remove_stamp,
)
