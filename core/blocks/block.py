"""A block as a value, with the steps that made it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..cells.cell import Cell
from ..errors import BlockError
from ..groups.group import Group
from ..meshes.mesh import Mesh
from ..progress import Progress, silent
from .verdict import Verdict, judge


@dataclass(frozen=True)
class Stamp:
    """The solid D of the paper's deformation, in the crystal's space."""

    mesh: Mesh
    name: str = "Stamp"


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """A solid meant to fill space under a group. `Block(group, mesh)` wraps one made elsewhere; `check` judges it."""

    group: Group
    mesh: Mesh
    cell: Cell | None = None
    """The cell that it began as."""
    stamps: tuple[Stamp, ...] = ()
    """In the order in which they were applied."""
    unstamped: Mesh | None = None
    """The surface before the stamps, if there are any."""
    _verdicts: list[Verdict] = field(default_factory=list, init=False)

    def __repr__(self) -> str:
        return f"<Block of {self.group.symbol}: {len(self.faces)} triangles, {len(self.stamps)} stamps>"

    @property
    def vertices(self) -> Floats:
        return self.mesh.vertices

    @property
    def faces(self) -> Ints:
        """Triangles, anticlockwise from outside."""
        return self.mesh.faces

    @property
    def volume(self) -> float:
        return self.mesh.volume

    @property
    def space(self) -> Group:
        """The group that moves the block in three dimensions."""
        return self.group

    @cached_property
    def is_cell(self) -> bool:
        """Whether the surface is still exactly the cell's."""
        if self.cell is None or self.stamps:
            return False
        plain = cell_block(self.cell).mesh
        if plain.vertices.shape != self.vertices.shape or not np.array_equal(plain.faces, self.faces):
            return False
        return bool(abs(plain.vertices - self.vertices).max() <= 1e-13 * abs(plain.vertices).max())

    @property
    def polygons(self) -> list[list[int]]:
        """The faces to show: a plain cell's whole facets, else the triangles."""
        return [list(face) for face in self.cell.faces] if self.cell and self.is_cell else self.faces.tolist()

    @property
    def neighbours(self) -> Ints:
        """The elements whose copies share some area with the block, shape (count, 4)."""
        if self.cell and self.is_cell:
            return np.array([element.row for element in self.cell.pairings])
        return check(self).neighbours


def cell_block(cell: Cell) -> Block:
    """The cell as a block, ready to deform or assemble."""
    fans = [(face[0], face[k], face[k + 1]) for face in cell.faces for k in range(1, len(face) - 1)]
    return Block(cell.group, Mesh(cell.vertices, np.array(fans)), cell)


def as_block(shape: Block | Cell) -> Block:
    return cell_block(shape) if isinstance(shape, Cell) else shape


def check(block: Block | Cell, progress: Progress = silent) -> Verdict:
    """Judge the block's surface alone, whatever made it: closed, one piece, not crossing itself, paired."""
    block = as_block(block)
    if not block._verdicts:
        block._verdicts.append(judge(block.space, block.mesh, progress))
    return block._verdicts[0]


def require_tiling(block: Block, progress: Progress = silent) -> None:
    """Raise unless the block is known to tile, so that nothing is built on a wrong one."""
    if not block.is_cell and not (verdict := check(block, progress)):
        doubt = "may not tile" if verdict.tiles is None else "does not tile"
        raise BlockError(f"The block {doubt}. {verdict} Go back to a shape that passes the check.")
