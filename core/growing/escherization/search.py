"""A trial in the plane. Tight packings give tiles to start from, and good tiles are shaken and fitted again, as in
basin hopping (Wales and Doye, 1997). A tile is rated by its fit, and not by the packing that it came from."""

import contextlib
from dataclasses import replace

import numpy as np

from ...errors import BlockError
from ..meshing.build import group_of
from ..meshing.labelling import INITIAL_REACH, Labelling
from ..meshing.marching_tetrahedra import extract_boundary
from ..meshing.simplicial_grid import SimplicialGrid
from ..search.archive import RatedPacking
from ..search.objective import Rating
from ..search.packings import Packing
from ..search.trials import Trial, promising_packings, unpacked
from ..shape.normalised import Form
from .fitting import SAFE_NECK, Fit, Necks, first_fit, improved, solved
from .goals import Goal
from .rings import is_simple
from .tiles import Tile

_SAMPLES_PER_SIZE, _SAMPLES = 11, (80, 140)
"""Along the outline, for each block size of its length; and the fewest and the most."""

_DEGREES_PER_LIKENESS = 32
"""A degree of elastic distance is worth one over this in likeness."""

_DISPLACEMENT_PENALTY = 0.3
"""For each block size. Unlike the other terms, it minds thin limbs' places, and what is painted as important."""

_NECK_PENALTY = 0.3
"""Times the share by which the narrowest neck falls short of a safe one."""

_WHOLE_LIMB, _LIMB_PENALTY = 0.75, 0.2
"""A limb that keeps less than this share of its height is penalised, by so much if it is lost. The elastic distance
alone would give a whole leg for a little less error all round."""

_SPACING = 0.05
"""Of the grid that gives a packing's first tile."""

_STARTS, _SCREENING_ROUNDS, _KEPT, _ROUNDS = 12, 2, 4, 5
"""So many packings of a trial are fitted briefly, and the best of them for longer."""

_SHAKES, _SHAKE_SIZES = 7, (0.004, 0.01, 0.025, 0.05)
"""In one trial; and how far along the goal a corner of the tile is slid, as shares of its length."""

_SIGNATURE_LENGTH = 48
"""So many points' displacements tell one tile from another."""


def sample_count(goal: Goal) -> int:
    return int(np.clip(_SAMPLES_PER_SIZE * goal.curve.length, *_SAMPLES))


def fit_score(fit: Fit) -> float:
    """Higher is better."""
    return _rating(fit).score


def run_tile_trial(goal: Goal, pickled_form: bytes, trial: Trial) -> list[RatedPacking]:
    generator = np.random.default_rng(trial.seed)
    count = sample_count(goal)
    if trial.around:
        best = trial.around
        for _ in range(_SHAKES):
            fit = improved(_shaken(best.fit, generator), count, _ROUNDS + 1)
            best = max(best, _rated(best.packing, fit), key=lambda find: find.rating.score)
        return [best]
    form = unpacked(pickled_form)[0]
    finds = []
    for packings in promising_packings(pickled_form, trial, generator):
        for packing in packings[: max(2, _STARTS // len(trial.numbers))]:
            if tile := first_tile(form, packing):
                finds.append(_rated(packing, improved(first_fit(goal, tile, count), count, _SCREENING_ROUNDS)))
    finds.sort(key=lambda find: -find.rating.score)
    return [_rated(find.packing, improved(find.fit, count, _ROUNDS)) for find in finds[:_KEPT]]


def first_tile(form: Form, packing: Packing) -> Tile | None:
    """The part of the plane that the form wins from its copies."""
    with contextlib.suppress(BlockError):
        grid = SimplicialGrid(packing, group_of(packing).short_basis, _SPACING)
        tile = Tile.of_boundary(extract_boundary(Labelling(form, grid, INITIAL_REACH)))
        return tile if is_simple(tile.points) else None
    return None


def _shaken(fit: Fit, generator: np.random.Generator) -> Fit:
    """With some of the tile's corners matched to other places on the goal."""
    length = fit.goal.curve.length
    corners = fit.arcs[fit.tile.starts[:-1]]
    slides = generator.normal(0, generator.choice(_SHAKE_SIZES) * length, len(corners))
    if generator.random() < 0.5:
        slides *= 2 * (generator.random(len(corners)) < 1 / 3)
    slid = np.maximum.accumulate(corners + slides)
    slid = np.minimum(np.r_[slid, np.inf], slid[0] + length)
    return solved(solved(replace(fit, arcs=np.interp(fit.arcs, np.r_[corners, corners[0] + length], slid)).aligned()))


def _rated(packing: Packing, fit: Fit) -> RatedPacking:
    return RatedPacking(_rating(fit), packing, replace(fit))  # The copy has no caches to send.


def _rating(fit: Fit) -> Rating:
    misfit = fit.distance / _DEGREES_PER_LIKENESS + _NECK_PENALTY * max(0, SAFE_NECK - Necks(fit).narrowest)
    misfit += _DISPLACEMENT_PENALTY * fit.displacement
    misfit += _LIMB_PENALTY * float((np.maximum(1 - fit.limb_shares / _WHOLE_LIMB, 0) ** 2).sum())
    length = fit.goal.curve.length
    offsets = (fit.tile.points - fit.counterparts) / fit.turn
    signature = np.interp(np.arange(_SIGNATURE_LENGTH) * length / _SIGNATURE_LENGTH, fit.arcs, offsets, period=length)
    return Rating(fit.likeness, misfit, 0, (*signature.real.tolist(), *signature.imag.tolist()))
