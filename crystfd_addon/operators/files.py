"""Save and load design files."""

import numpy as np
from bpy.props import BoolProperty, StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ...core import Assembly, Cell, Design, FileError, PlacedAssembly, check, load_design, save
from ...core.arrays import transformed
from ...core.meshes.coats import Coat
from ...core.meshes.fitting import is_similarity
from ...core.progress import Progress
from ..aliases import Context, MeshData, Object
from ..assemblies.choosing import list_copies
from ..assemblies.placed import add_placed, placed_root
from ..assemblies.roots import packed, root_in_focus
from ..assemblies.showing import add_root, read_assembly, show, source_of
from ..assemblies.subjects import subject
from ..blocks import crystal_to_world, select_only, shown_block
from ..coats import layer_names, read_coat, write_coat
from ..sculpts import readable
from ..slices import add_slice, is_slice, stored_cell
from ..stamps import new_stamp_object
from ..transfer import to_matrix
from ..writing import add_block, show_final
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
        owner, path = self.block_object(context), chosen_path(self)
        path = path if path.suffix.lower() == ".json" else path.with_name(f"{path.name}.json")
        if is_slice(context.active_object):
            save(stored_cell(context.active_object.data), path)
            return f"Saved {path.name}"
        if placed := placed_root(context.active_object):
            save(subject(placed, in_world=True), path)
            return f"Saved {path.name}"
        data = owner.data if owner else focused_root(context).crystfd.assembly.data
        block = shown_block(data).block
        root = root_in_focus(context.active_object, data) if self.with_assembly else None
        assembly = root and read_assembly(root, block)
        transform = assembly.transform if assembly else crystal_to_world(owner or source_of(focused_root(context)))
        save(Design(block, assembly or None, transform, _paint(data)), path)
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
        design = load_design(path)
        if isinstance(design.shape, Cell):
            add_slice(context, design.shape)
            return
        if isinstance(design.assembly, PlacedAssembly):
            select_only(context, add_placed(context, design.assembly, path.stem))
            return
        block, assembly = design.block, design.assembly
        if not is_similarity(design.transform):
            raise FileError(f'The "transform" in {path} stretches unevenly, which objects cannot show. Remove it.')
        verdict = check(block, progress)
        owner = add_block(context, block, bool(not block.base.is_cell and block.base.surface and check(block.base)))
        owner.matrix_world = to_matrix(design.transform)
        if design.paint:
            write_coat(owner.data, design.paint)
            show_final(owner.data, block, np.eye(4))
        for stamp in block.stamps:
            new_stamp_object(context, owner, stamp)
        if assembly:
            _add_listed(context, owner, assembly, path.stem)
        if not verdict:
            owner.data.crystfd.note = f"This block does not pass the check. {verdict}"
            self.report({"WARNING"}, owner.data.crystfd.note)


def _paint(data: MeshData) -> Coat | None:
    with readable(data) as (mesh, _):
        coat = read_coat(mesh) if any(layer_names(mesh)) else None
    return coat and coat.transformed(np.linalg.inv(shown_block(data).to_mesh))


def _add_listed(context: Context, owner: Object, assembly: Assembly, name: str) -> None:
    """The block stands beside the assembly, since its own copy may be in its place."""
    own = transformed(assembly.transform, assembly.block.vertices)[:, 0]
    owner.location.x += assembly.centres[:, 0].max() + 1.5 * np.ptp(own) - own.min()
    context.view_layer.update()
    root = add_root(context, owner, name, assembly.transform, assembly.centres.mean(axis=0))
    list_copies(context, root, assembly.elements)
    root.crystfd.assembly.frame = packed(assembly.elements[list(assembly.frame)])
    show(root)


CLASSES = (CRYSTFD_OT_save_design, CRYSTFD_OT_load_design)
