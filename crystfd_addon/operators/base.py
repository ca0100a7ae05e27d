"""What all operators share: saying why they are greyed out, and turning core's errors into messages."""

import contextlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

from ...core import CrystFDError, FileError
from ...core.addon import PATIENCE, Job, Progress, Work, collected_warnings, printable
from ..assemblies.hand_edits import record_edits
from ..assemblies.storage import all_roots
from ..blender import modes
from ..blender.datablocks import is_local
from ..blender.mesh_io import may_show_surface
from ..blender.types import Context, Object, Status
from ..blocks.read import block_in_focus
from ..blocks.storage import shows
from ..live.handlers import wake_timer
from ..live.jobs import show_progress
from ..live.tick import SOON
from ..state import state

_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF")


class Operator(bpy.types.Operator):
    bl_options = {"REGISTER", "UNDO"}
    any_mode = False

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        """Why the operator cannot run now, if it cannot."""
        if "UNDO" in cls.bl_options and not is_local(context.scene):
            return "This scene is linked from another file. Make it local, or work on it there"
        return None if context.mode == "OBJECT" or cls.any_mode else "Switch to Object Mode"

    def run(self, context: Context, progress: Progress) -> str | None:
        """Do the work, and return what to tell the artist."""
        raise NotImplementedError

    @classmethod
    def poll(cls, context: Context) -> bool:
        if reason := cls.obstacle(context):
            cls.poll_message_set(reason)
        return not reason

    def execute(self, context: Context) -> Status:
        manager = context.window_manager
        manager.progress_begin(0, 100)
        try:
            return self.attempt(context, lambda: self.run(context, lambda _, done: manager.progress_update(100 * done)))
        finally:
            manager.progress_end()

    def attempt(self, context: Context, step: Callable[[], str | None]) -> Status:
        try:
            context.view_layer.update()
            record_edits(all_roots())
            with collected_warnings() as warned:
                message = step()
        except CrystFDError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        for warning in warned:
            self.report({"WARNING"}, warning)
        if message:
            self.report({"INFO"}, printable(message))
        return {"FINISHED"}


class LongOperator(Operator):
    """From a button, its work goes to a worker process unless it is short. It shows progress, and Escape stops it
    before the scene changes. From a script it runs in Blender's own process."""

    bl_options = {"UNDO"}
    patience = PATIENCE
    _timer: Any = None

    def prepare(self, context: Context) -> Work:
        """Read the scene, and return work that needs nothing more from it."""
        raise NotImplementedError

    def finish(self, context: Context, result: Any) -> str | None:
        raise NotImplementedError

    def run(self, context: Context, progress: Progress) -> str | None:
        return self.finish(context, self.prepare(context)(progress=progress))

    def invoke(self, context: Context, event: Any) -> Status:
        def begin() -> None:
            self._job = Job(self.prepare(context), state.workers, math.inf if bpy.app.background else self.patience)

        if "CANCELLED" in self.attempt(context, begin):
            return {"CANCELLED"}
        if self._job.poll():
            return self._conclude(context)
        self._timer = context.window_manager.event_timer_add(SOON, window=context.window)
        context.window_manager.modal_handler_add(self)
        context.window.cursor_modal_set("WAIT")
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Any) -> Status:
        if event.type == "ESC" or not self.poll(context):
            self.cancel(context)
            self.report({"INFO"}, "Stopped. Nothing has changed")
            return {"CANCELLED"}
        if self._job.poll():
            self.cancel(context)
            return self._conclude(context)
        if event.type == "TIMER":
            show_progress(self._job)
        # The view can move, but nothing may change the scene under the work.
        return {"PASS_THROUGH"} if event.type.startswith(_NAVIGATION) else {"RUNNING_MODAL"}

    def _conclude(self, context: Context) -> Status:
        return self.attempt(context, lambda: self.finish(context, self._job.result()))

    def cancel(self, context: Context) -> None:
        if self._timer is None:  # A file browser was closed before any work began.
            return
        self._job.stop()
        wake_timer()  # The tick sees the worker to its end.
        context.window_manager.event_timer_remove(self._timer)
        if context.window:
            context.window.cursor_modal_restore()
        show_progress(None)


class BlockOperator(Operator):
    """Works on the active block, or on the block of the active stamp."""

    changes_block = True

    @staticmethod
    def block_object(context: Context) -> Object:
        """Never None once `poll` has passed."""
        return block_in_focus(context)

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        obj = block_in_focus(context)
        if obj is None or (context.mode == "OBJECT" and not context.selected_objects):
            return "Select a CrystFD block, or add one with Add > Mesh > CrystFD Block"
        if cls.changes_block and not is_local(obj.data):
            return "This block is linked from another file. Make it local first"
        return super().obstacle(context)


def other_selected(context: Context, block: Object = None) -> list[Object]:
    """The selected objects that have a surface, apart from the block (by default the active one) and its copies."""
    data = (block or context.active_object).data
    return [
        obj
        for obj in context.selected_objects
        if may_show_surface(obj) and not shows(obj, data) and not obj.crystfd.is_ring
        if not (obj.parent and obj.parent.crystfd.serial and obj.parent.crystfd.assembly.data == data)
    ]


def chosen_path(operator: Any) -> Path:
    if not Path(operator.filepath).name:
        raise FileError("No file is named. Choose one.")
    return Path(bpy.path.abspath(operator.filepath))


def object_mode(context: Context) -> contextlib.AbstractContextManager[None]:
    return modes.object_mode()
