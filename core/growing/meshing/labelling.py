"""Give each node of the grid to one copy of the form, so that the block's own nodes are connected.

The copy of least cost wins, which gives a generalised Voronoi partition. A blurred indicator of the winners then stands
in for curvature, as in threshold dynamics (Merriman, Bence and Osher, 1992), and region growing reattaches what is cut
off. In shapes, d is the dimension.
"""

import itertools

import numpy as np

from ...arrays import Bools, Floats, Ints, bounds, connected_components, pair_keys, unique_rows
from ...errors import BlockError
from ..shape.normalised import Form
from ..shape.sdf import Field
from .simplicial_grid import SimplicialGrid

INITIAL_REACH = 0.25
"""How far from the form the grid is taken at first, in block sizes. That spans a good packing's gaps."""

_SURFACE_TENSION = 0.6
"""Scales the penalty on a node that has few of the block's nodes near it. It pays up to a quarter of this."""

_RELEASE_PENALTY = 1e3
"""Added to the cost of a node that is released, so that the next best copy gets it."""

_REACH_GROWTH, _REACH_INCREMENT = 1.5, 0.05
"""A reach that misses some orbit is multiplied and then increased by these, so a loose packing needs few tries."""

_MAX_REACH = 3
"""In block sizes. A block that had to reach farther would be nothing like the form, and its grid grows as the cube."""

_COVER_MARGIN = 1.5
"""In radii of a cell. The grid goes on past the reach, so that every node that can be owned has its whole star."""

_PENALTY_SPACING = 0.8
"""Of the penalty's field, in spacings of the nodes: a little finer than they are."""

_TENSION_ROUNDS = 4
"""Each can peel about one layer of nodes off a fin or a film."""

_RELEASE_ROUNDS = 4
"""Islands are offered to the next best copy so many times, before what is left is reached by region growing."""


class Labelling:
    """The block owns one node of each orbit. Special nodes, which lie on an axis, a mirror or a centre, are nobody's:
    the boundary passes through them."""

    nodes: Ints
    """Shape (nodes, d), in the grid's integer coordinates."""
    simplices: Ints
    """Shape (simplices, d + 1)."""
    special: Bools
    """Shape (nodes,): those with a stabiliser."""
    owned: Bools
    """Shape (nodes,): the block's."""
    links: Ints
    """Shape (links, 2): the nodes whose regions touch, along an edge or across a special facet."""
    special_facets: Ints
    """Shape (facets, d + 2): the nodes of a facet that has only special ones, and then the node on either side."""

    def __init__(self, form: Form, grid: SimplicialGrid, reach: float) -> None:
        self.grid = grid
        while not self._cover(form, reach):
            reach = _REACH_GROWTH * reach + _REACH_INCREMENT
            if reach > _MAX_REACH:
                raise BlockError("The packing leaves too wide a gap to fill. Try another group, seed or more time.")
        self._split_special_simplices()
        positions = grid.positions(self.nodes)
        self.special = self._stabiliser_orders > 1
        self._eligible = ~self.special & (form.distance_at(positions) <= reach + grid.radius)
        self._orbits = np.unique(self._keys, return_inverse=True)[1]
        self._form = form
        self.links, self.special_facets = self._find_links()
        self._curvature_penalty = Field.over(*bounds(positions), _PENALTY_SPACING * grid.spacing)
        self._regularise(positions)

    def _cover(self, form: Form, reach: float) -> bool:
        """Take the grid near the form. False unless that holds a copy of every node."""
        self.nodes, self.simplices = self.grid.around(form, reach + _COVER_MARGIN * self.grid.radius)
        self._keys, self._operations, self._stabiliser_orders = self.grid.orbits(self.nodes)
        near = form.distance_at(self.grid.positions(self.nodes)) <= reach
        first = np.unique(self._keys[near], return_index=True)[1]
        return bool((self.grid.order // self._stabiliser_orders[near][first]).sum() == self.grid.node_count)

    def _split_special_simplices(self) -> None:
        """Every simplex needs a node that can be owned. One that has none gets a stellar subdivision."""
        all_special = (self._stabiliser_orders > 1)[self.simplices].all(axis=1)
        width = self.simplices.shape[1]
        barycentres = self.nodes[self.simplices[all_special]].sum(axis=1) // width
        numbers = len(self.nodes) + np.arange(len(barycentres))
        parts = np.where(np.eye(width, dtype=bool), numbers[:, None, None], self.simplices[all_special][:, None])
        self.simplices = np.r_[self.simplices[~all_special], parts.reshape(-1, width)]
        self.nodes = np.r_[self.nodes, barycentres]
        keys, operations, stabiliser_orders = self.grid.orbits(barycentres)
        self._keys = np.r_[self._keys, keys]
        self._operations = np.r_[self._operations, operations]
        self._stabiliser_orders = np.r_[self._stabiliser_orders, stabiliser_orders]

    def _find_links(self) -> tuple[Ints, Ints]:
        """`links` and `special_facets`."""
        count = len(self.nodes)
        width = self.simplices.shape[1]
        ordered = np.sort(self.simplices, axis=1)
        pairs = itertools.combinations(range(width), 2)
        keys = np.unique(np.concatenate([pair_keys(ordered[:, a], ordered[:, b], count) for a, b in pairs]))
        edges = np.column_stack(np.divmod(keys, count))
        # Simplices with one ordinary node, which is put last. Sorted, the two on a special facet come together.
        lone = ordered[self.special[ordered].sum(axis=1) == width - 1]
        lone = np.take_along_axis(lone, np.argsort(~self.special[lone], axis=1, kind="stable"), axis=1)
        lone = lone[np.lexsort(lone.T[::-1])]
        twins = np.flatnonzero((lone[1:, :-1] == lone[:-1, :-1]).all(axis=1))
        special_facets = np.column_stack([lone[twins], lone[twins + 1, -1]])
        return np.r_[edges[~self.special[edges].any(axis=1)], special_facets[:, -2:]], special_facets

    def cost(self, points: Floats) -> Floats:
        """Shape (n,): the form's cost at (n, d) points, with the penalty for curvature."""
        return self._form.cost(points) + self._form.cost.distance_outside(points) + self._curvature_penalty(points)

    def _regularise(self, positions: Floats) -> None:
        """Raise the cost of fins, films and islands, as surface tension would. Parts of high weight are spared.

        `positions` is (nodes, d).
        """
        grid = self._curvature_penalty
        sigma = self.grid.spacing
        ordinary = np.flatnonzero(~self.special)
        density = np.maximum(grid.splatted(positions[ordinary], np.ones(len(ordinary))).blurred(sigma).values, 1e-3)
        tension = _SURFACE_TENSION / self._form.weight.resampled_on(grid).values
        for _ in range(_TENSION_ROUNDS):
            self._costs = self.cost(positions)
            self.owned = self._largest_component(self._cheapest(np.flatnonzero(self._eligible)))
            indicator = grid.splatted(positions[self.owned], np.ones(self.owned.sum()))
            share = indicator.blurred(sigma).values / density
            self._curvature_penalty = grid.with_values(tension * np.maximum(0.5 - share, 0) ** 2)
        self._costs = self.cost(positions)

    def release(self, nodes: Ints) -> None:
        """Leave these (n,) nodes to other copies, from the next `assign` on."""
        self._costs[nodes] += _RELEASE_PENALTY

    def assign(self) -> None:
        """Set `owned`. The least cost wins. What that leaves apart from the main piece goes to a copy that it
        touches."""
        for _ in range(_RELEASE_ROUNDS):
            won = self._cheapest(np.flatnonzero(self._eligible))
            self.owned = self._largest_component(won)
            if self.owned[won].all():
                return
            self.release(won[~self.owned[won]])
        self._grow_region(won)

    def _grow_region(self, won: Ints) -> None:
        """Add to `owned`, front by front, until it has a node in the orbit of each of these (n,) nodes."""
        starts, ends = np.r_[self.links, self.links[:, ::-1]].T
        wanted = np.bincount(self._orbits[won], minlength=self._orbits.max() + 1) > 0
        while True:
            wanted[self._orbits[self.owned]] = False
            if not wanted.any():
                return
            keep = wanted[self._orbits[ends]] & self._eligible[ends]
            starts, ends = starts[keep], ends[keep]
            front = ends[self.owned[starts]]
            if not len(front):
                raise BlockError("The block cannot be joined into one piece.")
            self.owned[self._cheapest(front)] = True

    def _cheapest(self, nodes: Ints) -> Ints:
        """Of these (n,) nodes, the one of least cost in each orbit."""
        nodes = nodes[np.lexsort((self._costs[nodes], self._orbits[nodes]))]
        return nodes[np.diff(self._orbits[nodes], prepend=-1) != 0]

    def _largest_component(self, nodes: Ints) -> Bools:
        """Of these (n,) nodes, as a (nodes,) mask."""
        chosen = np.bincount(nodes, minlength=len(self.nodes)) > 0
        components = connected_components(len(chosen), *self.links[chosen[self.links].all(axis=1)].T)
        return components == np.bincount(components[nodes]).argmax()

    def owners(self, nodes: Ints) -> tuple[Ints, Ints]:
        """The (e, d + 1, d + 1) integer matrices of the copies that own these (n,) nodes, and (n,) indices into
        them."""
        sources = np.zeros(self._orbits.max() + 1, np.int64)
        sources[self._orbits[self.owned]] = np.flatnonzero(self.owned)
        own = sources[self._orbits[nodes]]
        matrices = self.grid.between(self.nodes[own], self._operations[own], self.nodes[nodes], self._operations[nodes])
        first, labels = unique_rows(matrices.reshape(len(matrices), -1))
        return matrices[first], labels
