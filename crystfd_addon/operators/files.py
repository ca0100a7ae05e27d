"""Save and load design files."""

from bpy.props import BoolProperty, StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ...core import Design, check, load_design, save
from ...core.addon import Progress, turned
from ..assemblies.access import assembly_of
from ..assemblies.display import ensure_source, read_assembly
from ..assemblies.placed import placed_root
from ..assemblies.storage import root_in_focus
from ..blender.types import Context
from ..blocks.read import crystal_to_world, shown_block
from ..blocks.slices import is_slice, stored_cell
from ..editing.designs import add_design, paint_of
from .assemblies import focused_root
from .base import BlockOperator, Operator, chosen_path
from .interlocking import tested_root


class CRYSTFD_OT_save_design(BlockOperator, ExportHelper):  # type: ignore[misc]
    """Save the block, its stamps and its assembly as a design file, for the command line or another scene"""

    bl_idname = "crystfd.save_design"
    bl_label = "Save Design"
    bl_options = set()
    changes_block = False
    any_mode = True
    filename_ext = ".json"

    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})
    with_assembly: BoolProperty(
        name="Assembly", description="Include the active copy's assembly, or else the block's newest", default=True
    )

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return None if is_slice(context.active_object) or tested_root(context) else super().obstacle(context)

    def run(self, context: Context, progress: Progress) -> str:
        owner = self.block_object(context)
        path = chosen_path(self)
        path = path if path.suffix.lower() == ".json" else path.with_name(f"{path.name}.json")
        if is_slice(context.active_object):
            save(stored_cell(context.active_object.data), path)
            return f"Saved {path.name}"
        if placed := placed_root(context.active_object):
            save(assembly_of(placed, in_world=True), path)
            return f"Saved {path.name}"
        data = owner.data if owner else focused_root(context).crystfd.assembly.data
        block = shown_block(data).block
        root = root_in_focus(context.active_object, data) if self.with_assembly else None
        assembly = root and read_assembly(root, block)
        transform = assembly.transform if assembly else crystal_to_world(owner or ensure_source(focused_root(context)))
        save(Design(block, assembly or None, transform, paint_of(data)), path)
        if not block.is_cell and not (verdict := check(block)):
            self.report({"WARNING"}, f"Saved, but the block does not pass the check. {verdict}")
        return f"Saved {path.name}"


class CRYSTFD_OT_load_design(Operator, ImportHelper):  # type: ignore[misc]
    """Add the block of a design file, with its stamps and its assembly"""

    bl_idname = "crystfd.load_design"
    bl_label = "Load Design"

    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    def run(self, context: Context, progress: Progress) -> None:
        path = chosen_path(self)
        if warning := add_design(context, turned(load_design(path)), path.stem, progress):
            self.report({"WARNING"}, warning)


CLASSES = (CRYSTFD_OT_save_design, CRYSTFD_OT_load_design)
