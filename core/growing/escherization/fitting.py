"""Fit a tile to a goal outline: match the two, solve for the paired edge vectors nearest to the goal's, and repeat.

That the tile is linear in its parameters, so that least squares finds the best, is from Koizumi and Sugihara (2011) and
Nagata and Imahori (2020). Here the match is elastic and the measure is the square-root velocity distance. Further terms
hold the tile on the goal and its limbs out, and one-sided springs keep its necks wide, and so keep it simple.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...products import product
from .goals import Goal
from .matching import matched_arcs
from .rings import Curve, Points, edges_of, is_simple, likeness, to_complex, to_real
from .tiles import Tile

SAFE_NECK = 0.56
"""A neck with this share of the goal's width has half of it, however it is measured."""

_NECK_SHARE = 0.66
"""Two points of the tile are pushed apart to this share of the distance between their counterparts on the goal."""

_WIDEST_NECK = 0.16
"""In block sizes. Points that are farther apart than this make no neck."""

_ARC_SHARE = 0.3
"""Near each other along the tile, they need only be this share of their arc apart, which allows a tip of 35 degrees."""

_SPRING, _NARROWEST_SPRING = 36, 0.01
"""The price of a neck's squared shortfall, as a share of its width or of this, for each pair of points."""

_LIMB_STIFFNESS = 0.02
"""The price of the squared relative error of a limb's height, in the same terms as the goal's stiffness."""

_HEIGHT = np.array([-0.5, 1, -0.5])
"""A limb's height, from where it starts, its tip and where it ends."""

_LONGEST_MOVE = 0.15
"""Of a point in one step, in block sizes. Only points about this near need springs."""

_SPRING_ROUNDS = 3
"""Each adds the springs that the last solution would press."""

_HALVINGS = 4
"""Of a step that makes the tile cross itself, before it is given up."""

_SHORTEST_EDGE = 1e-3
"""An edge is weighted by one over its length, or this."""

_GOLDEN = (5**0.5 - 1) / 2
"""Each round holds the match this much farther round, so that no place is held for long."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A tile of area 1, and how it corresponds to the goal."""

    goal: Goal
    tile: Tile
    arcs: Floats
    """Shape (n,): for each of the tile's points the rising arc of its counterpart."""
    turn: complex = 1
    shift: complex = 0
    """With the turn, it lays the goal over the tile."""

    @cached_property
    def laid_goal(self) -> Curve:
        return Curve(self.goal.curve.points * self.turn + self.shift)

    @cached_property
    def counterparts(self) -> Points:
        return self.laid_goal.at(self.arcs)

    @cached_property
    def goal_spans(self) -> Floats:
        """Shape (n,): the length of the goal that belongs to each edge."""
        return np.maximum(np.diff(self.arcs, append=self.arcs[0] + self.goal.curve.length), 1e-9)

    @cached_property
    def _agreements(self) -> Points:
        """Shape (n,): their real parts sum to the cosine of the elastic distance."""
        edges = edges_of(self.tile.points)
        spans = np.maximum(abs(edges), 1e-12) * self.goal_spans * self.tile.curve.length * self.goal.curve.length
        return edges * edges_of(self.counterparts).conj() / np.sqrt(spans)

    @property
    def distance(self) -> float:
        """The elastic distance in degrees, under this match."""
        return math.degrees(math.acos(min(1, self._agreements.real.sum())))

    @cached_property
    def likeness(self) -> float:
        return likeness(self.tile.points, self.laid_goal.points)

    @cached_property
    def point_shares(self) -> Floats:
        """Shape (n,): the share of the two outlines that each point stands for, times its weight."""
        shares = abs(edges_of(self.tile.points)) / self.tile.curve.length + self.goal_spans / self.goal.curve.length
        return (shares + np.roll(shares, 1)) / 4 * self.goal.weights_at(self.arcs)

    @property
    def displacement(self) -> float:
        """The weighted root mean square of the distances between the tile's points and their counterparts."""
        return float(self.point_shares @ abs(self.tile.points - self.counterparts) ** 2) ** 0.5

    @property
    def limb_rows(self) -> Floats:
        """Shape (limbs, n): times the points, it gives each limb's height as a vector."""
        length = self.goal.curve.length
        arcs = np.r_[self.arcs, self.arcs[0] + length]
        places = np.interp((self.goal.limbs - arcs[0]) % length + arcs[0], arcs, np.arange(len(arcs)))
        shares = np.maximum(1 - abs(places[..., None] - np.arange(len(arcs))), 0)
        shares[..., 0] += shares[..., -1]
        return _HEIGHT @ shares[..., :-1]

    @property
    def limb_heights(self) -> Points:
        """Shape (limbs,): the goal's."""
        return self.laid_goal.at(self.goal.limbs) @ _HEIGHT

    @property
    def limb_shares(self) -> Floats:
        """Shape (limbs,): how much of its height each has in the tile."""
        return (self.limb_rows @ self.tile.points / self.limb_heights).real

    def aligned(self) -> "Fit":
        """With the goal turned and shifted to suit both terms (Procrustes)."""
        shares = self.point_shares
        own, other = (np.average(points, weights=shares) for points in (self.tile.points, self.counterparts))
        overlap = (shares * (self.tile.points - own) * (self.counterparts - other).conj()).sum()
        turn = self._agreements.sum() + 2 * self.goal.stiffness * overlap
        turn /= abs(turn)
        return replace(self, turn=self.turn * turn, shift=(self.shift - other) * turn + own)

    def rematched(self, tile: Tile, count: int, share: float) -> "Fit":
        """For the same tile with other points. The match holds at that share of its length, and is free elsewhere."""
        index = int(share % 1 * len(self.arcs))
        start = self.tile.curve.arcs[index] * tile.curve.length / self.tile.curve.length, self.arcs[index]
        return _matched(replace(self, tile=tile), start, count)


def _matched(fit: Fit, start: tuple[float, float], count: int) -> Fit:
    curve = fit.tile.curve
    own, other = matched_arcs(curve, fit.laid_goal, start, count, fit.goal.stiffness)
    twice = np.r_[own[:-1] - curve.length, own], np.r_[other[:-1] - fit.goal.curve.length, other]
    return replace(fit, arcs=np.interp(curve.arcs[:-1], *twice)).aligned()


def first_fit(goal: Goal, tile: Tile, count: int) -> Fit:
    """For a tile that lies roughly on the goal. The match starts where the two run together most closely."""
    arcs = [np.linspace(0, curve.length, count, endpoint=False) for curve in (tile.curve, goal.curve)]
    own, other = tile.curve.at(arcs[0]), goal.curve.at(arcs[1])
    gaps = abs(own[:, None] - other)
    runs = sum(np.roll(gaps, (shift, shift), (0, 1)) for shift in range(-4, 5))
    first, second = np.unravel_index(np.argmin(runs), gaps.shape)
    return _matched(Fit(goal, tile, np.empty(0)), (arcs[0][first], arcs[1][second]), count)


def improved(fit: Fit, count: int, rounds: int) -> Fit:
    """After so many rounds of matching and solving, with about `count` points."""
    for index in range(rounds):
        tile = fit.tile.resampled(count)
        fit = fit.rematched(tile if is_simple(tile.points) else fit.tile, count, (index + 1) * _GOLDEN)
        fit = solved(fit)
    return fit


def solved(fit: Fit, strength: float = 1) -> Fit:
    """One step of reweighted least squares under a fixed match, shortened until the tile stays simple.

    `strength` scales the springs.
    """
    tile = fit.tile
    edge_basis = np.pad(tile.edge_basis(), ((0, 0), (0, 0), (0, 2)))
    basis = np.cumsum(edge_basis, axis=0) - edge_basis
    basis[:, :, -2:] = np.eye(2)
    spans = np.maximum(abs(edges_of(tile.points)), _SHORTEST_EDGE)
    length = spans.sum()
    # The square-root velocity of an edge is its vector over the root of its length, which is held for this step.
    scale = (length / fit.goal.curve.length) ** 0.5 / math.cos(math.radians(min(fit.distance, 45)))
    wanted_edges = scale * edges_of(fit.counterparts) * np.sqrt(spans / fit.goal_spans)
    edge_weights = np.sqrt(fit.goal.weights_at(fit.arcs + fit.goal_spans / 2) / (2 * spans * length))
    point_weights = np.sqrt(fit.goal.stiffness * fit.point_shares)
    heights = fit.limb_heights
    weights = np.r_[edge_weights, point_weights, _LIMB_STIFFNESS**0.5 / abs(heights)]
    rows = np.concatenate([edge_basis, basis, np.tensordot(fit.limb_rows, basis, 1)]) * weights[:, None, None]
    rows = rows.reshape(-1, basis.shape[2])
    values = to_real(np.r_[wanted_edges, fit.counterparts, heights] * weights).ravel()
    normal, right = product(rows.T, rows), values @ rows
    _, strengths, closing = np.linalg.svd(edge_basis.sum(axis=0), full_matrices=False)
    closing = closing[strengths > 1e-6]
    necks = Necks(fit)
    pressed = necks.slack(tile.points) < 0
    for _ in range(_SPRING_ROUNDS):
        springs, widths = (strength**0.5 * part for part in necks.rows(basis, pressed))
        system = np.block([[normal + product(springs.T, springs), closing.T], [closing, np.zeros((len(closing),) * 2)]])
        parameters = np.linalg.solve(system, np.r_[right + widths @ springs, np.zeros(len(closing))])[: len(right)]
        points = to_complex(basis @ parameters)
        more = ~pressed & (necks.slack(points) < 0)
        if not more.any():
            break
        pressed |= more
    share = min(1, _LONGEST_MOVE / max(abs(points - tile.points).max(), 1e-12))
    for _ in range(_HALVINGS):
        moved = tile.points + share * (points - tile.points)
        if is_simple(moved):
            return replace(fit, tile=tile.with_points(moved)).aligned()
        share /= 2
    return fit


class Necks:
    """The pairs of a point and an edge of a tile that are near enough to make a neck, or to cross, in one step."""

    def __init__(self, fit: Fit) -> None:
        points, curve = fit.tile.points, fit.tile.curve
        edges = edges_of(points)
        reach = _WIDEST_NECK + _LONGEST_MOVE / 2 + abs(edges) / 2
        tips, starts = np.nonzero(abs(points[:, None] - (points + edges / 2)) < reach)
        apart = ((tips - starts) % len(points) > 1).nonzero()
        tips, starts = tips[apart], starts[apart]
        offsets = points[tips] - points[starts]
        shares = ((offsets * edges[starts].conj()).real / np.maximum(abs(edges[starts]) ** 2, 1e-24)).clip(0, 1)
        gaps = offsets - shares * edges[starts]
        along = abs(curve.arcs[tips] - curve.arcs[starts] - shares * abs(edges[starts]))
        own = abs(fit.counterparts[tips] - fit.laid_goal.at(fit.arcs[starts] + shares * fit.goal_spans[starts]))
        widths = np.minimum(_NECK_SHARE * own, _ARC_SHARE * np.minimum(along, curve.length - along))
        self._tips, self._starts, self._ends = tips, starts, (starts + 1) % len(points)
        self._shares, self._directions = shares, gaps / np.maximum(abs(gaps), 1e-12)
        self._widths = np.minimum(widths, _WIDEST_NECK)
        self._weights = np.sqrt(_SPRING * fit.point_shares[tips] * fit.point_shares[starts]) / np.maximum(
            self._widths, _NARROWEST_SPRING
        )
        self._distances = abs(gaps)

    @property
    def narrowest(self) -> float:
        """The least share of the goal's width that a neck has, up to 1."""
        return float(_NECK_SHARE * (self._distances / np.maximum(self._widths, 1e-9)).min(initial=1 / _NECK_SHARE))

    def slack(self, points: Points) -> Floats:
        """How much wider each would be than it must, to first order, with the tile's points here."""
        gaps = points[self._tips] - (1 - self._shares) * points[self._starts] - self._shares * points[self._ends]
        return (gaps * self._directions.conj()).real - self._widths

    def rows(self, basis: Floats, chosen: np.ndarray) -> tuple[Floats, Floats]:
        """The (m, k) weighted rows and (m,) values of the chosen springs, for points that are the (n, 2, k) basis times
        the parameters."""
        shares, weights = self._shares[chosen, None, None], self._weights[chosen]
        gaps = (
            basis[self._tips[chosen]] - (1 - shares) * basis[self._starts[chosen]] - shares * basis[self._ends[chosen]]
        )
        return np.einsum("md,mdk->mk", to_real(self._directions[chosen] * weights), gaps), self._widths[
            chosen
        ] * weights
