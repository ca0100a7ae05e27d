"""What differs between growing a solid and growing a tile: the trials, the build and the paint."""

import functools
import math
import time
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, transformed
from ..blocks.block import Block
from ..meshes.attributes import AttributedMesh
from ..meshes.interior import Interior
from ..meshes.mesh import Mesh
from ..meshes.silhouette import Silhouette, flat_mesh
from .escherization.attribute_transfer import transfer_attributes
from .escherization.drawing import Drawing, drawing_of, painted
from .escherization.finishing import build_tile
from .escherization.goals import filled_outline, goal_of
from .escherization.search import run_tile_trial
from .meshing.build import Built, build
from .meshing.dressing import dressed
from .meshing.skin import Skin
from .scheduler import Runner
from .search.archive import RatedPacking
from .search.trials import run_trial
from .shape.normalised import Form, normalised_form

_SOLID_VERTICES, _GOAL_POINTS = 8000, 200
"""By default. A tile has up to four vertices for each point of its goal."""

_TILE_BUILDS = 12
"""A tile is quick to build, and often differs from its promise. So the results are the best of up to so many."""

_SOLID_TIME, _BEND_TIME, _DRESSING_TIME = 4.5, 2, 1
"""Building a solid, bending it and baking its normal map take about so many times as long as reading the form, which
so measures the machine's speed. The maps are baked one after another."""

_TILE_TIME, _PAINTING_TIME = 0.6, 0.6
"""Likewise for a tile and its paint."""

_INTERIOR_RAYS, _SILHOUETTE_RAYS = 300_000, 1_000_000
"""The resolution of a region: finer than the form's distance field, which is sampled from it."""

_LIKENESS_SAMPLES = 200_000
"""They give the reported likeness a standard error of about 0.001."""


class Grower:
    """It works in the shape's space, which for a tile has the shape's plane as its xy plane."""

    region: Interior | Silhouette
    form: Form
    to_shape: Floats
    """Shape (4, 4): from the form's space."""
    runner: Runner
    builder: Callable[[RatedPacking], Built | None]

    def _read_form(self, mesh: Mesh, importance: Floats | None) -> None:
        start = time.monotonic()
        self.form = normalised_form(mesh, self.region, importance)
        self._reading_seconds = time.monotonic() - start

    @staticmethod
    def region_of(mesh: Mesh) -> Interior | Silhouette:
        raise NotImplementedError

    def builds(self, results: int, trials: float) -> int:
        """How many blocks to build, for so many results."""
        return results

    def building_seconds(self, results: int, workers: int) -> float:
        """An estimate of all the work after the search."""
        raise NotImplementedError

    def finished(self, built: Built) -> tuple[Block, AttributedMesh | None]:
        """The block, with the shape's looks."""
        raise NotImplementedError

    def likeness(self, built: Built) -> float:
        """The intersection over union of the region and the block, by Monte Carlo."""
        transform, region = self.to_shape @ built.to_form, self.region
        placed = self.region_of(built.mesh.transformed(transform))
        intersection = region.volume * float(placed.contains(region.sample(_LIKENESS_SAMPLES)).mean())
        block_volume = float(np.linalg.norm(transform[:3, 0])) ** self.form.dimension * built.group.block_volume
        return intersection / (region.volume + block_volume - intersection)


class SolidGrower(Grower):
    def __init__(self, shape: AttributedMesh, importance: Floats | None, vertices: int | None, bend: float) -> None:
        self.region = self.region_of(shape.mesh)
        self._read_form(shape.mesh, importance)
        self.to_shape = self.form.to_user
        self._in_form = shape.transformed(np.linalg.inv(self.to_shape))
        count = vertices or _SOLID_VERTICES
        self._skin = Skin(self.form, self._in_form.mesh, count)
        self._build_time = _SOLID_TIME * count / _SOLID_VERTICES + (_BEND_TIME if bend else 0)
        self.runner = run_trial
        self.builder = functools.partial(build, self.form, vertices=count, bend=bend, skin=self._skin)

    @staticmethod
    def region_of(mesh: Mesh) -> Interior:
        return Interior(mesh, _INTERIOR_RAYS)

    def building_seconds(self, results: int, workers: int) -> float:
        return self._reading_seconds * (self._build_time * math.ceil(results / workers) + _DRESSING_TIME * results)

    def finished(self, built: Built) -> tuple[Block, AttributedMesh | None]:
        block = Block(built.group, built.mesh)
        return block, dressed(block, built.unbent, self._in_form, self._skin)


class TileGrower(Grower):
    def __init__(
        self,
        shape: AttributedMesh,
        importance: Floats | None,
        vertices: int | None,
        bend: float,
        is_flat: bool,
        thickness: Callable[[float], float],
    ) -> None:
        """`thickness` gives the slab's, from the side of a square that has the tile's area."""
        outline = filled_outline(self.region_of(shape.mesh))
        self.region = self.region_of(flat_mesh(outline))
        self._read_form(shape.mesh, importance)
        scale = float(np.linalg.norm(self.form.to_user[:2, 0]))
        self.to_shape = np.diag([1, 1, scale, 1])
        self.to_shape[np.ix_([0, 1], [0, 1, 3])] = self.form.to_user[:2]
        self.to_shape[2, 3] = shape.mesh.corners[..., 2].min()  # A tile stands on the shape's lowest level.
        goal = goal_of(self.form, outline, min(vertices or 4 * _GOAL_POINTS, 8 * _GOAL_POINTS) // 4, bend)
        self.runner = functools.partial(run_tile_trial, goal)
        self.builder = functools.partial(build_tile, thickness=thickness(scale) / scale, vertices=vertices)
        self._shape = shape
        # Materials, and the textures that UVs lead into, are for the caller to show. Colours and holes are a drawing.
        self._is_drawn = is_flat and shape.slots is None and (shape.uvs is None or bool(shape.textures))
        self._drawing: Drawing | None = drawing_of(shape, outline) if self._is_drawn else None

    @staticmethod
    def region_of(mesh: Mesh) -> Silhouette:
        return Silhouette(mesh, _SILHOUETTE_RAYS)

    def builds(self, results: int, trials: float) -> int:
        return max(results, int(min(_TILE_BUILDS, trials / 2)))

    def building_seconds(self, results: int, workers: int) -> float:
        building = _TILE_TIME * math.ceil(self.builds(results, math.inf) / workers)
        return self._reading_seconds * (building + _PAINTING_TIME * results)

    def finished(self, built: Built) -> tuple[Block, AttributedMesh | None]:
        block = Block(built.group, built.mesh)
        sources = transformed(self.to_shape, built.unbent)[: len(built.unbent) // 2, :2]
        if not self._is_drawn:
            return transfer_attributes(block, self._shape, sources)
        return block, painted(block, self._drawing, sources) if self._drawing else None
