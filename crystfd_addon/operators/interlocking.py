"""Hold a frame, and decide whether the other copies can move."""

from dataclasses import replace
from functools import partial
from typing import Any

import bpy
from bpy.props import EnumProperty

from ...core import Assembly
from ...core.addon import (
    Progress,
    Test,
    Tested,
    Work,
    decide_interlocking,
    find_sliding_order,
    hold_and_test,
    leave_untested,
    lock_and_decide,
)
from ..assemblies.access import assembly_of, moved_by_hand, record, result_of, selected_copies
from ..assemblies.display import ensure_source
from ..assemblies.placed import placed_root
from ..blender.animation import curves, remove_keys
from ..blender.datablocks import is_local
from ..blender.types import Context, Object
from ..blocks.read import deformable_block
from ..blocks.stamps import new_stamp_object
from ..blocks.storage import stored_block
from ..editing.changes import replace_block
from .assemblies import AssemblyOperator, focused_root
from .base import LongOperator, Operator

FRAMES = [
    ("KEEP", "As It Is", "Hold the same copies as before"),
    ("GROUND", "Ground", "Hold the copies that stand on the ground"),
    ("RIM", "Rim", "Hold the copies around the edge of a layer"),
    ("SHELL", "Shell", "Hold all the copies that are on the outside"),
    ("SELECTED", "Selected", "Hold the selected copies"),
    ("SUGGEST", "Suggest", "Look for a few copies that lock all the others"),
]

_ESCAPE = '["escape"]'

_ORDER_SHARE = 0.9
"""Of the scene's animation frames that a sliding order takes, so that it ends on the whole assembly at rest."""

_ESCAPE_CYCLE = ((0, 0), (24, 1), (48, 0))
"""Animation frames and values: out in a second at Blender's default rate, and back."""


def tested_root(context: Context) -> Object:
    """Or None."""
    return placed_root(context.active_object) or focused_root(context)


def default_frame(root: Object) -> dict[str, str]:
    """The argument for a test: until the artist has chosen a frame, a layer's rim, or else the ground."""
    settings = root.crystfd.assembly
    if root.crystfd.is_placed or settings.frame:
        return {"frame": "KEEP"}
    return {"frame": "RIM" if settings.rule == "LAYER" or stored_block(settings.data).thickness else "GROUND"}


class FrameOperator(AssemblyOperator):
    """Also works on an assembly from elsewhere."""

    root = staticmethod(tested_root)

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        root = placed_root(context.active_object)
        return Operator.obstacle(context) if root and is_local(root) else super().obstacle(context)


class _WithFrame:
    """Blender inherits properties only from classes that are none of its own."""

    frame: EnumProperty(name="Frame", description="The copies to hold fixed", items=FRAMES, options={"SKIP_SAVE"})


class _Test(LongOperator, FrameOperator, _WithFrame):
    def test(self) -> Test:
        """Work on the assembly with its frame."""
        raise NotImplementedError

    def prepare(self, context: Context) -> Work:
        root = self.root(context)
        assembly = assembly_of(root)
        frame = selected_copies(root, assembly) if self.frame == "SELECTED" else self.frame
        in_world = assembly_of(root, in_world=True)
        return partial(hold_and_test, self.test(), assembly, None if frame == "KEEP" else frame, in_world)

    def finish(self, context: Context, tested: Tested) -> str:
        assembly, result = tested
        root = self.root(context)
        if result and (count := moved_by_hand(root, assembly)):
            note = f"This takes the copies moved by hand ({count:,}) as back in their places."
            summary, newline, evidence = result.text.partition("\n")
            result = replace(result, text=f"{summary} {note}{newline}{evidence}")
        _stop_playing(root)
        record(root, assembly, result)
        if result:
            return result.text.partition("\n")[0]
        return f"{len(assembly.frame):,} of {len(assembly):,} copies are held"


def _stop_playing(root: Object) -> None:
    remove_keys(root, _ESCAPE)
    root["escape"] = 0.0


class CRYSTFD_OT_set_frame(_Test):
    """Choose the copies that are held fixed"""

    bl_idname = "crystfd.set_frame"
    bl_label = "Set Frame"

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        return next(text for name, _, text in FRAMES if name == properties.frame)

    def test(self) -> Test:
        return decide_interlocking if self.frame == "SUGGEST" else leave_untested


class CRYSTFD_OT_interlock(_Test):
    """See whether any copies can work loose while some are held. Friction and weight are left out"""

    bl_idname = "crystfd.interlock"
    bl_label = "Test Interlocking"

    def test(self) -> Test:
        return decide_interlocking


class CRYSTFD_OT_sliding_order(_Test):
    """Look for an order in which the copies can be slid into place, one at a time"""

    bl_idname = "crystfd.sliding_order"
    bl_label = "Find Sliding Order"

    def test(self) -> Test:
        return find_sliding_order


class CRYSTFD_OT_lock(_Test):
    """Stamp dovetails on the block where its copies escape, until the assembly is interlocked"""

    bl_idname = "crystfd.lock"
    bl_label = "Lock with Dovetails"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if placed_root(context.active_object):
            return "This assembly has no block that repeats by a pattern, so it cannot take dovetails"
        root = focused_root(context)
        linked = root is not None and not is_local(root.crystfd.assembly.data)
        return "This block is linked from another file. Make it local first" if linked else super().obstacle(context)

    def test(self) -> Test:
        return lock_and_decide

    def prepare(self, context: Context) -> Work:
        deformable_block(self.root(context).crystfd.assembly.data)
        return super().prepare(context)

    def finish(self, context: Context, tested: Tested) -> str:
        assembly = tested[0]
        root = self.root(context)
        assert isinstance(assembly, Assembly)
        data = root.crystfd.assembly.data
        added = assembly.block.stamps[len(deformable_block(data).stamps) :]
        if added:
            replace_block(data, assembly.block)
        for stamp in added:
            new_stamp_object(context, ensure_source(root), stamp)
        noun = "dovetail" if len(added) == 1 else "dovetails"
        return f"Added {len(added)} {noun}. {super().finish(context, tested)}"


class CRYSTFD_OT_play_escape(FrameOperator):
    """Give the Escape value keyframes that show the motion or the sliding order, and play them"""

    bl_idname = "crystfd.play_escape"
    bl_label = "Play"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        if reason := super().obstacle(context):
            return reason
        result = result_of(cls.root(context))
        return None if result and result.travel else "There is no motion to play. Test the assembly first"

    def run(self, context: Context, progress: Progress) -> None:
        root = self.root(context)
        scene = context.scene
        _stop_playing(root)
        ordered = root.crystfd.assembly.verdict == "order"
        span = max(1, int(_ORDER_SHARE * (scene.frame_end - scene.frame_start)))
        keyframes = ((0, 1), (span, 0)) if ordered else _ESCAPE_CYCLE
        for time, value in keyframes:
            root["escape"] = float(value)
            root.keyframe_insert(_ESCAPE, frame=scene.frame_start + time)
        curve = next(curve for curve in curves(root) if curve.data_path == _ESCAPE)
        if ordered:
            curve.keyframe_points[0].interpolation = "LINEAR"
        else:
            curve.modifiers.new("CYCLES")
        root.update_tag()
        context.view_layer.update()
        scene.frame_set(scene.frame_start)
        if not bpy.app.background and not context.screen.is_animation_playing:
            bpy.ops.screen.animation_play()


class CRYSTFD_OT_clear_frame(FrameOperator):
    """Hold no copy, and forget the verdict and its keyframes"""

    bl_idname = "crystfd.clear_frame"
    bl_label = "Clear"

    def run(self, context: Context, progress: Progress) -> None:
        root = self.root(context)
        assembly = assembly_of(root)
        _stop_playing(root)
        record(root, replace(assembly, frame=()), None)


CLASSES = (
    CRYSTFD_OT_set_frame,
    CRYSTFD_OT_interlock,
    CRYSTFD_OT_sliding_order,
    CRYSTFD_OT_lock,
    CRYSTFD_OT_play_escape,
    CRYSTFD_OT_clear_frame,
)
