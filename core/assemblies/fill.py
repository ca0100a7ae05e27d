"""Choose an exact number of copies that together look like a target."""

import numpy as np

from ..arrays import Floats, Ints, integer_box, lengths, transformed, unique_rows
from ..blocks.block import Block, as_block, require_tiling
from ..cells.cell import Cell
from ..errors import AssemblyError
from ..groups.nearby import coset_rows
from ..meshes.interior import Interior
from ..meshes.mesh import Mesh
from ..progress import Progress, silent
from .assembly import Assembly, require_room, whole_number
from .rules import shifted

_LOOKUPS = 4_000_000
"""Point-in-target tests to spend on comparing offsets. Large fills gain nothing from it and get one trial."""

_BATCH = 250_000
"""Points tested at once."""


def fill(block: Block | Cell, target: Mesh, count: int, progress: Progress = silent) -> Assembly:
    """The `count` copies that lie most inside the target, once scaled to have its volume between them.

    The target may be open, wound any way, or in many parts. The assembly's `transform` lays the copies over it, and
    its `likeness` is their intersection over union with it.
    """
    block = as_block(block)
    count = whole_number(count, "The count", 1)
    require_room(count)
    if block.group.dimension == 2:
        raise AssemblyError(
            f"The slabs of {block.group.symbol} lie in one layer and cannot fill a solid. Use a space group."
        )
    require_tiling(block)
    progress("Reading the target", 0)
    interior = Interior(target, rays=max(100_000, round(100 * count ** (2 / 3))))
    grid = _Grid(block, interior, count)

    trials = int(np.clip(_LOOKUPS // (len(grid.cells) * len(grid.rows) * 24), 1, 32))
    # Offsets spread evenly through one lattice cell, by an additive recurrence.
    offsets = np.arange(trials)[:, None] * 1.2207440846 ** -np.arange(1, 4) % 1 - 0.5
    best = offsets[0]
    if trials > 1:
        scores = []
        for trial, offset in enumerate(offsets):
            progress("Trying offsets", 0.1 + 0.5 * trial / trials)
            scores.append(grid.best_copies(offset, 16, silent)[1].sum())
        best = offsets[np.argmax(scores)]
    chosen, _ = grid.best_copies(best, 128 if count <= 20_000 else 16, progress)

    progress("Measuring the likeness", 0.95)
    transform = grid.transform(best)
    measured = chosen[np.random.default_rng(0).permutation(count)[:100_000]]
    points = grid.inside[:: max(1, len(measured) * len(grid.inside) // 800_000)]
    share = float(_coverage(block, measured, transform, points, interior, silent).mean())
    return Assembly(block, chosen, transform, likeness=share / (2 - share))


class _Grid:
    """The lattice cells near the target, at the scale that gives `count` copies the target's volume."""

    def __init__(self, block: Block, interior: Interior, count: int) -> None:
        self._block, self._interior, self._count = block, interior, count
        space = block.space
        self._scale = (interior.volume / count / block.volume) ** (1 / 3)
        self._basis = space.short_basis @ space.lattice
        self.inside = np.random.default_rng(0).permutation(Interior(block.mesh, rays=4000).sample(4096))
        """Points spread through the block, in no order."""
        self._samples = {size: _spread(self.inside, size) for size in (8, 16, 128)}

        to_short = np.linalg.inv(self._basis)
        self.rows = block.coset_copies
        images = transformed(space.matrices(self.rows), np.r_[[block.mesh.centre], self.inside[:256]]) @ to_short
        self.rows[:, 1:] = -np.floor(images[:, 0]).astype(np.int64) @ space.short_basis
        reach = np.ceil(abs(images - images[:, :1]).max(axis=(0, 1)) + 0.25).astype(np.int64)

        points = interior.sample(max(20_000, 4 * count // len(self.rows)))
        self._middle = points.mean(axis=0)
        cells = np.floor((points - self._middle) / self._scale @ to_short).astype(np.int64)
        for steps in np.diag(reach):
            cells = cells[unique_rows(cells)[0]]
            cells = (cells[:, None] + integer_box(-steps, steps)).reshape(-1, 3)
        self.cells = cells[unique_rows(cells)[0]] @ space.short_basis

    def transform(self, offset: Floats) -> Floats:
        matrix = np.diag([self._scale] * 3 + [1.0])
        matrix[:3, 3] = self._middle + self._scale * offset @ self._basis
        return matrix

    def best_copies(self, offset: Floats, samples: int, progress: Progress) -> tuple[Ints, Floats]:
        """The elements whose copies have most of their sample points inside, and that share for each."""
        block, transform = self._block, self.transform(offset)
        rows = shifted(self.rows, self.cells)
        shares = _coverage(block, rows, transform, self._samples[8], self._interior, progress)
        # Only copies that the target's surface passes through need a closer look, unless the target is thinner than
        # the first look can see.
        doubtful = (shares > 0) & (shares < 1)
        if (shares > 0).sum() < 1.2 * self._count + 20 and len(rows) * samples < 8 * _LOOKUPS:
            doubtful = shares < 1
        points = self._samples[samples]
        shares[doubtful] = _coverage(block, rows[doubtful], transform, points, self._interior, silent)
        distances = np.repeat(lengths(self.cells @ block.space.lattice), len(self.rows))
        best = np.sort(np.lexsort((distances, -shares))[: self._count])
        return rows[best], shares[best]


def _coverage(
    block: Block, rows: Ints, transform: Floats, points: Floats, interior: Interior, progress: Progress
) -> Floats:
    """For each element, the share of the block's points that its copy has inside the target."""
    space = block.space
    images = transformed(transform @ space.matrices(coset_rows(space)), points)
    steps = space.lattice @ transform[:3, :3].T
    shares = np.empty(len(rows))
    size = max(1, _BATCH // len(points))
    for start in range(0, len(rows), size):
        progress("Choosing copies", 0.6 + 0.3 * start / len(rows))
        part = rows[start : start + size]
        shares[start : start + size] = interior.contains(images[part[:, 0]] + (part[:, 1:] @ steps)[:, None]).mean(1)
    return shares


def _spread(points: Floats, count: int) -> Floats:
    """The centres of `count` compact parts of equal size; both counts are powers of two."""
    parts = points[None]
    while len(parts) < count:
        widest = parts.var(axis=1).argmax(axis=1)
        order = np.argsort(parts[np.arange(len(parts)), :, widest], axis=1)
        parts = np.take_along_axis(parts, order[..., None], axis=1).reshape(2 * len(parts), -1, 3)
    return parts.mean(axis=1)
