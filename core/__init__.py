"""Blocks that fill space: group -> cell -> block -> assembly -> verdict or file.

The names exported here are the library's public interface; docs/python.md describes them.
"""

from . import libraries  # noqa: F401 - before anything imports one
from .assemblies.assembly import Assembly
from .assemblies.copy_attributes import filtered
from .assemblies.filling.fill import fill
from .assemblies.placed import PlacedAssembly
from .assemblies.rules import assemble
from .assemblies.slices import Slice, slice_tiling
from .blocks.block import Block, Stamp, cell_block, check
from .blocks.editing import make_editable, move_vertices
from .blocks.outlines import flat_tile, outline_block
from .blocks.sculpting.strokes import sculpt
from .blocks.stamp_placement import fitting_ball
from .blocks.stamps import deform, restamp
from .blocks.tiling_check import Fault, Verdict
from .blocks.waves import smooth, waves
from .cells.cell import Cell
from .cells.dirichlet import dirichlet_cell
from .errors import (
    AssemblyError,
    BlockError,
    CrystFDError,
    CrystFDWarning,
    FileError,
    GroupError,
    LatticeError,
    MeshError,
    MirrorsOnlyError,
    PointError,
    SpecialPositionError,
    StampError,
    StampMeetsCopiesError,
    StampMissesError,
    StampSplitsError,
)
from .files.design import Design, load_design
from .files.export import Export, export
from .files.load_shape import load_mesh
from .files.save import save
from .groups.cosets import Element
from .groups.group import Group
from .groups.load import load_group
from .growing.grow import Grown, grow
from .interlocking.analysis import Interlocking, interlock
from .interlocking.assembly_sequence import SlidingOrder, sliding_order
from .interlocking.frame_search import suggest_frame
from .interlocking.frames import choose_frame
from .interlocking.locking import lock
from .meshes.mesh import Mesh
from .meshes.primitives import ball

__all__ = [
    "Assembly",
    "AssemblyError",
    "Block",
    "BlockError",
    "Cell",
    "CrystFDError",
    "CrystFDWarning",
    "Design",
    "Element",
    "Export",
    "Fault",
    "FileError",
    "Group",
    "GroupError",
    "Grown",
    "Interlocking",
    "LatticeError",
    "Mesh",
    "MeshError",
    "MirrorsOnlyError",
    "PlacedAssembly",
    "PointError",
    "Slice",
    "SlidingOrder",
    "SpecialPositionError",
    "Stamp",
    "StampError",
    "StampMeetsCopiesError",
    "StampMissesError",
    "StampSplitsError",
    "Verdict",
    "assemble",
    "ball",
    "cell_block",
    "check",
    "choose_frame",
    "deform",
    "dirichlet_cell",
    "export",
    "fill",
    "filtered",
    "fitting_ball",
    "flat_tile",
    "grow",
    "interlock",
    "load_design",
    "load_group",
    "load_mesh",
    "lock",
    "make_editable",
    "move_vertices",
    "outline_block",
    "restamp",
    "save",
    "sculpt",
    "slice_tiling",
    "sliding_order",
    "smooth",
    "suggest_frame",
    "waves",
]
