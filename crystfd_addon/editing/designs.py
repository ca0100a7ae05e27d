"""Put a whole design into the scene."""

import numpy as np

from ...core import Assembly, Cell, Design, FileError, PlacedAssembly, check
from ...core.addon import AttributedMesh, Progress, distance_beside, is_similarity
from ..assemblies.display import add_root, show
from ..assemblies.evaluate_rule import list_copies
from ..assemblies.placed import add_placed
from ..assemblies.storage import packed
from ..blender.attributes import layer_names
from ..blender.mesh_io import to_matrix
from ..blender.types import Context, MeshData, Object
from ..blocks.paint import UV_MAP, read_paint, write_paint
from ..blocks.read import select_only, shown_block
from ..blocks.sculpts import readable
from ..blocks.slices import add_slice
from ..blocks.stamps import new_stamp_object
from ..blocks.status import set_note
from ..blocks.uvs import are_uvs_in_use
from ..blocks.write import add_block, show_final


def add_design(context: Context, design: Design, name: str, progress: Progress) -> str:
    """Its block, slice or root becomes the active object. Returns a warning, if there is one."""
    if isinstance(design.shape, Cell):
        add_slice(context, design.shape)
        return ""
    if isinstance(design.assembly, PlacedAssembly):
        select_only(context, add_placed(context, design.assembly, name))
        return ""
    block = design.block
    if not is_similarity(design.transform):
        raise FileError(f'The "transform" in {name} stretches unevenly, which objects cannot show. Remove it.')
    verdict = check(block, progress)
    owner = add_block(context, block, bool(not block.base.is_cell and block.base.surface and check(block.base)))
    owner.matrix_world = to_matrix(design.transform)
    if design.paint:
        write_paint(owner.data, design.paint)
        show_final(owner.data, block, np.eye(4))
    for stamp in block.stamps:
        new_stamp_object(context, owner, stamp)
    if design.assembly:
        _add_listed(context, owner, design.assembly, name)
    if not verdict:
        set_note(owner.data, f"This block does not pass the check. {verdict}")
    return "" if verdict else owner.data.crystfd.note


def paint_of(data: MeshData, as_shown: bool = False) -> AttributedMesh | None:
    """In the crystal's space. UVs that the add-on laid out and nothing uses are left out. See `read_paint`."""
    with readable(data) as (mesh, _):
        colours, uvs = layer_names(mesh)
        is_bare = not colours and (not uvs or (uvs == UV_MAP and not are_uvs_in_use(data)))
        paint = None if is_bare else read_paint(data, mesh, as_shown)
    return paint and paint.transformed(np.linalg.inv(shown_block(data).to_mesh))


def stand_beside(context: Context, owner: Object, assembly: Assembly) -> None:
    """Move the block, which is where the assembly's transform puts it, to the right of the copies."""
    owner.location.x += distance_beside(assembly)
    context.view_layer.update()


def _add_listed(context: Context, owner: Object, assembly: Assembly, name: str) -> None:
    stand_beside(context, owner, assembly)  # Its own copy may be in its place.
    root = add_root(context, owner, name, assembly.transform, assembly.centres.mean(axis=0))
    list_copies(context, root, assembly.elements)
    root.crystfd.assembly.frame = packed(assembly.elements[list(assembly.frame)])
    show(root)
