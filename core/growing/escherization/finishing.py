"""From a fit to a block: give the tile the goal's own corners and no others, and find the lattice that it tiles by."""

import cmath
from dataclasses import replace

import numpy as np

from ...arrays import Floats, transformed
from ...blocks.block import Block, check
from ...meshes.polylines import divided, significant_points
from ..meshing.build import Built
from ..search.archive import RatedPacking
from ..search.packings import Packing
from .fitting import SAFE_NECK, Fit, Necks, improved, solved
from .rings import is_simple, to_real
from .search import fit_score, sample_count

_FINER, _ROUNDS = 2, 10
"""The last rounds of matching use so many times the search's samples."""

_SNAP = 0.9
"""In samples. Corners of the goal that the match brings this near to each other become one corner of the tile."""

_SQUEEZED = 0.45
"""An edge of the goal that gets less than this share of its length, and less than a sample, is left out."""

_SOLVES = 5
"""With the corners matched, so many steps let the tile settle."""

_STRENGTHS = 1, 4, 16, 64
"""Of the springs, in turn, until every neck is wide enough."""

_LAYING_STEPS, _LAYING_ROUNDS = (0.02, 0.007), 5
"""In block sizes and radians; and the most steps of each size."""

_DETOURS = np.inf, 0.02, 0.004, 0
"""Where a straight edge would cross another, the tile keeps its own points that stray by more than these, in turn."""


def build_tile(find: RatedPacking, thickness: float, vertices: int | None) -> Built | None:
    """None if this find gives no block. Its edges are divided to give it about so many `vertices`."""
    count = _FINER * sample_count(find.fit.goal)
    smooth = improved(find.fit, count, _ROUNDS)
    cornered = (_with_goals_corners(smooth, smooth.tile.curve.length / count, detour) for detour in _DETOURS)
    fit = next((fit for fit in cornered if is_simple(fit.tile.points)), smooth)
    for strength in _STRENGTHS:
        for _ in range(_SOLVES):
            fit = solved(fit, strength)
        if Necks(fit).narrowest >= SAFE_NECK:
            break
    if vertices:
        fit = _divided(fit, vertices // 2)
    drift = fit.tile.drift()
    basis = find.packing.basis @ drift[:2, :2].T
    origin = transformed(drift, -find.packing.position @ find.packing.basis)
    packing = Packing(find.packing.number, basis, np.eye(2), -origin @ np.linalg.inv(basis))
    group = packing.symmetry.group.with_lattice((basis @ find.packing.rotation.T).tolist())
    to_tile = np.eye(4)
    to_tile[:2, :2], to_tile[:2, 3] = (np.linalg.inv(group.lattice) @ basis).T, origin
    block = Block(group, fit.tile.boundary().slab(thickness / fit.goal.scale).transformed(np.linalg.inv(to_tile)))
    if not (check(block) and block.surface):
        return None
    score, fit = fit_score(fit), _best_laid(fit)
    back = fit.goal.scale / fit.turn
    to_form = np.diag([1, 1, fit.goal.scale, 1.0])
    to_form[:2, :2], to_form[:2, 3] = (
        [[back.real, -back.imag], [back.imag, back.real]],
        to_real(np.array(-back * fit.shift)),
    )
    sources = np.tile(to_real(fit.goal.curve.at(fit.arcs) * fit.goal.scale), (2, 1))
    sources = np.column_stack([sources, block.vertices[:, 2]])
    return Built(group, block.mesh, to_form @ to_tile, sources, score)


def _best_laid(fit: Fit) -> Fit:
    """With the goal turned and shifted to overlap the tile most, by a compass search."""
    for step in _LAYING_STEPS:
        for _ in range(_LAYING_ROUNDS):
            turns = (replace(fit, turn=fit.turn * cmath.rect(1, angle)) for angle in (step, -step))
            shifts = (replace(fit, shift=fit.shift + step * 1j**quarter) for quarter in range(4))
            best = max([fit, *turns, *shifts], key=lambda laid: laid.likeness)
            if best is fit:
                break
            fit = best
    return fit


def _with_goals_corners(fit: Fit, spacing: float, detour: float) -> Fit:
    """Each pair of sides gets a point for each corner of the goal along either. Between those both stretches of the
    goal are straight, and so is the tile."""
    tile, length = fit.tile, fit.goal.curve.length
    tile_arcs, goal_arcs = tile.curve.arcs, np.r_[fit.arcs, fit.arcs[0] + length]
    corners = (fit.goal.curve.arcs[:-1] + length * (np.arange(-1, 3)[:, None] + fit.arcs[0] // length)).ravel()
    ends = goal_arcs[tile.starts[:-1]]
    nearest = corners[abs(corners - ends[:, None]).argmin(axis=1)]
    ends = np.maximum.accumulate(np.where(abs(nearest - ends) < _SNAP * spacing, nearest, ends))
    ends = np.r_[np.minimum(ends, ends[0] + length), ends[0] + length]
    own_corners, own_shares = [], []
    for index in range(len(tile.sides)):
        start, end = tile.side_arcs(index)
        within = corners[(corners > ends[index] + 1e-9) & (corners < ends[index + 1] - 1e-9)]
        within = within[_uncrowded(np.interp(within, goal_arcs, tile_arcs), within, spacing)]
        shares = (np.interp(within, goal_arcs, tile_arcs) - start) / (end - start)
        own_corners.append(within)
        own_shares.append(_spread(shares, spacing / (end - start)))
    knots = {}
    for index, side in enumerate(tile.sides):
        if index == side.partner:
            knots[index] = np.array([0.0, 1.0])
        elif index < side.partner:
            start, end = tile.side_arcs(index)
            theirs = own_shares[side.partner] if side.is_reflection else 1 - own_shares[side.partner][::-1]
            own_shares[index], theirs = _snapped(own_shares[index], theirs, _SNAP * spacing / (end - start))
            own_shares[side.partner] = theirs if side.is_reflection else 1 - theirs[::-1]
            indices = np.arange(tile.starts[index], tile.starts[index + 1] + 1)
            bends = indices[significant_points(to_real(tile.points[indices % len(tile.points)]), detour)]
            every = np.r_[own_shares[index], theirs, (tile_arcs[bends] - start) / (end - start)]
            knots[index] = np.unique(every.round(9))
    cornered, arcs = tile.at_shares(knots)
    matched = []
    for index, own in enumerate(np.split(arcs, cornered.starts[1:-1])):
        start, end = tile.side_arcs(index)
        known = np.r_[0, own_shares[index], 1], np.r_[ends[index], own_corners[index], ends[index + 1]]
        matched.append(np.interp((own - start) / (end - start), *known))
    return Fit(fit.goal, cornered, np.concatenate(matched), fit.turn, fit.shift)


def _divided(fit: Fit, count: int) -> Fit:
    """The same tile with about so many points, if it has fewer."""
    tile, arcs = fit.tile, fit.tile.curve.arcs
    knots = {}
    for index, side in enumerate(tile.sides):
        own = arcs[tile.starts[index] : tile.starts[index + 1] + 1, None]
        more = round((own[-1, 0] - own[0, 0]) / arcs[-1] * max(0, count - len(tile.points)))
        finer = divided(own, len(own) - 1 + (0 if side.partner == index else more))[:, 0]
        knots[index] = (finer - finer[0]) / (finer[-1] - finer[0])
    tile, places = tile.at_shares(knots)
    return replace(fit, tile=tile, arcs=np.interp(places, arcs, np.r_[fit.arcs, fit.arcs[0] + fit.goal.curve.length]))


def _uncrowded(tile_arcs: Floats, goal_arcs: Floats, spacing: float) -> list[int]:
    """Of (k,) corners with these arcs, those to keep. Where a feature is squeezed to nothing, it would leave a burr."""
    kept: list[int] = []
    for index in range(len(tile_arcs)):
        gap = tile_arcs[index] - tile_arcs[kept[-1]] if kept else np.inf
        if gap > spacing or gap > _SQUEEZED * (goal_arcs[index] - goal_arcs[kept[-1]]):
            kept.append(index)
    return kept


def _spread(shares: Floats, spacing: float) -> Floats:
    """Rising (k,) shares, kept apart and strictly between 0 and 1."""
    gaps = np.maximum(np.diff(np.r_[0, shares.clip(0, 1), 1]), min(spacing, 1) / 20)
    return np.cumsum(gaps)[:-1] / gaps.sum()


def _snapped(first: Floats, second: Floats, reach: float) -> tuple[Floats, Floats]:
    """Two rising arrays, in which values that are each other's nearest, and within reach, are made equal."""
    if not len(first) or not len(second):
        return first, second
    gaps = abs(first[:, None] - second)
    nearest = gaps.argmin(axis=1)
    own = np.flatnonzero((gaps.argmin(axis=0)[nearest] == np.arange(len(first))) & (gaps.min(axis=1) < reach))
    first, second = first.copy(), second.copy()
    first[own] = second[nearest[own]] = (first[own] + second[nearest[own]]) / 2
    return first, second
