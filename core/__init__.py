"""Blocks that fill space: group -> cell -> block -> assembly -> file.

The names exported here are the library's public interface; docs/python.md describes them.
"""

from .assemblies.assembly import Assembly
from .assemblies.fill import fill
from .assemblies.rules import assemble
from .assemblies.slices import Slice, slice_tiling
from .blocks.block import Block, Stamp, cell_block, check
from .blocks.spots import fitting_ball
from .blocks.stamps import deform, restamp
from .blocks.verdict import Fault, Verdict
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
    PointError,
    SpecialPositionError,
    StampError,
    StampMeetsCopiesError,
    StampMissesError,
    StampSplitsError,
)
from .files.design import Design, load_design
from .files.mesh_files import load_mesh
from .files.save import save
from .groups.cosets import Element
from .groups.group import Group
from .groups.load import load_group
from .meshes.mesh import Mesh
from .meshes.shapes import ball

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
    "Fault",
    "FileError",
    "Group",
    "GroupError",
    "LatticeError",
    "Mesh",
    "MeshError",
    "PointError",
    "Slice",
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
    "deform",
    "dirichlet_cell",
    "fill",
    "fitting_ball",
    "load_design",
    "load_group",
    "load_mesh",
    "restamp",
    "save",
    "slice_tiling",
]
