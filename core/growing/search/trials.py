"""One trial of the search, and the choice of the next. Both depend on the seed and the trial's number alone.

A trial is a multi-start descent with successive halving (Jamieson and Talwalkar, 2016): the worst starts are dropped
between rounds, and only the last few are refined in real space. The plan that mixes trials is our own.
"""

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..shape.normalised import Form
from .archive import Archive, RatedPacking
from .gauss_newton import refined
from .objective import neighbours, rating
from .packings import Packing, symmetry_of
from .structure_factors import PackingBatch, Spectrum

_OPENING_TRIALS = 16
"""The first trials take the likeliest groups and learn nothing from each other, so they can all run at once."""

_SURVEYED_GROUPS = 4
"""The less likely groups get only a short look: so many share one trial."""

_CYCLE = 4
"""Of so many later trials one surveys new groups, one starts near a good packing, and the rest restart good groups.
A tile gains more from starting near a good one, so there only one restarts."""


@dataclass(frozen=True)
class Trial:
    seed: tuple[int, ...]
    numbers: tuple[int, ...] = ()
    """Groups to start at random in, which share the effort."""
    around: RatedPacking | None = None
    """Or a good find to start near."""


class Plan:
    """Trial k learns from the first k/2, so it is the same however many run at once and whichever ends first."""

    def __init__(self, numbers: Sequence[int], seed: int) -> None:
        """The groups, likeliest first."""
        self._numbers = list(numbers)
        self._seed = abs(seed), int(seed < 0)
        self._archive = Archive()
        self._learnt = self._surveyed = 0

    @staticmethod
    def needs(index: int) -> int:
        """How many trials must have ended before this one can start."""
        return 0 if index < _OPENING_TRIALS else index // 2

    def trial(self, index: int, outcomes: Sequence[Sequence[RatedPacking]]) -> Trial:
        """To be asked for in order."""
        for finds in outcomes[self._learnt : self.needs(index)]:
            self._archive.add(finds)
        self._learnt = self.needs(index)
        seed = (*self._seed, index)
        generator = np.random.default_rng([*seed, 1])
        if index < _OPENING_TRIALS or not self._archive:
            return Trial(seed, (self._numbers[index % len(self._numbers)],))
        unseen = self._numbers[_OPENING_TRIALS + self._surveyed :]
        if index % _CYCLE == 0 and unseen:
            self._surveyed += _SURVEYED_GROUPS
            return Trial(seed, tuple(unseen[:_SURVEYED_GROUPS]))
        # Rank selection, with odds that fall as the inverse square.
        ranked = self._archive.ranked()
        odds = 1 / (2 + np.arange(len(ranked))) ** 2
        find = ranked[generator.choice(len(ranked), p=odds / odds.sum())]
        is_local = index % _CYCLE == 1 or (find.fit is not None and index % _CYCLE != 2)
        return Trial(seed, around=find) if is_local else Trial(seed, (find.packing.number,))


_REFLECTIONS = {2: (20, 80), 3: (30, 100)}
"""By dimension: in the coarse spectrum, which has few local minima, and in the fine one, which sees limbs."""

_COMPACT_AREA = {2: 5.5, 3: 7}
"""A form with more area is slender and has its shape in shorter waves, so it gets more reflections."""

_MAX_SLENDERNESS = 1.8
"""They grow with the square of the area's ratio to that. The cap bounds a trial's time."""

_STARTS, _MIN_STARTS = 256, 16
"""In one trial; and in one group, however many share the trial."""

_LARGE_ORDER = 8
"""A point group of higher order costs more and leaves less to choose, so it gets fewer starts in proportion."""

_FIRST_ROUND, _SECOND_ROUND, _FINE_ROUND = (24, 0.15, 0.04), (8, 0.05, 0.03), (16, 0.04, 0.008)
"""Adam's steps, with its first and last step size. Each round starts at about the size at which the last one ended."""

_SURVIVORS = {2: (4, 4, 8), 3: (4, 8, 16)}
"""By dimension: one start in so many is left after each round. In the plane a poor packing can give a good tile."""

_REFINED = 4
"""Packings of one trial that go on to real space, where a step costs far more."""

_LOCAL_STARTS, _LOCAL_SURVIVORS, _LOCAL_REFINED = 32, 12, 2
"""The same for a trial near a good packing, which has less ground to cover."""

_SCREENING_SAMPLES = 400
"""A rough rating is enough to choose which packings to refine."""

_GAUSS_NEWTON_STEPS = 6
"""The descent has already come near the minimum."""

_CLIMBING_STEPS, _CLIMBING_SIGMAS = 24, (0.004, 0.012)
"""Each step of hill climbing costs a full rating. Their sizes lie either side of Adam's last."""


@lru_cache(maxsize=1)
def unpacked(pickled_form: bytes) -> tuple[Form, Spectrum, Spectrum]:
    """The form with its coarse and its fine spectrum."""
    form: Form = pickle.loads(pickled_form)
    detail = float(np.clip(form.area / _COMPACT_AREA[form.dimension], 1, _MAX_SLENDERNESS)) ** 2
    coarse, fine = (Spectrum(form, round(count * detail)) for count in _REFLECTIONS[form.dimension])
    return form, coarse, fine


def run_trial(pickled_form: bytes, trial: Trial) -> list[RatedPacking]:
    """The form comes pickled, so that a worker unpacks it and takes its spectra only once."""
    form, _, fine = unpacked(pickled_form)
    generator = np.random.default_rng(trial.seed)
    if trial.around:
        swarm = PackingBatch.around(trial.around.packing, _LOCAL_STARTS, generator)
        swarm.descend(fine, *_FINE_ROUND)
        swarm.keep_best(_LOCAL_SURVIVORS)
        nearby = _refine_best(form, swarm.packings(), _LOCAL_REFINED, generator)
        return nearby + _hill_climb(form, trial.around.packing, generator)
    count = max(1, _REFINED // len(trial.numbers))
    groups = promising_packings(pickled_form, trial, generator)
    return [find for packings in groups for find in _refine_best(form, packings, count, generator)]


def promising_packings(pickled_form: bytes, trial: Trial, generator: np.random.Generator) -> Iterator[list[Packing]]:
    """For each of the trial's groups, the random starts that survive the descent, the best first."""
    form, coarse, fine = unpacked(pickled_form)
    rounds = (coarse, _FIRST_ROUND), (coarse, _SECOND_ROUND), (fine, _FINE_ROUND)
    for number in trial.numbers:
        order = len(symmetry_of(form.dimension, number).group.cosets.point_group)
        count = max(_MIN_STARTS, _STARTS * _LARGE_ORDER // max(order, _LARGE_ORDER) // len(trial.numbers))
        swarm = PackingBatch.at_random(number, form, count, generator)
        for (spectrum, schedule), one_in in zip(rounds, _SURVIVORS[form.dimension], strict=True):
            swarm.descend(spectrum, *schedule)
            swarm.keep_best(count // one_in)
        yield swarm.packings()


def _refine_best(form: Form, packings: list[Packing], count: int, generator: np.random.Generator) -> list[RatedPacking]:
    """The best so many of these, each as it is and refined."""
    usable = [(packing, elements) for packing in packings if (elements := neighbours(form, packing)) is not None]
    usable.sort(key=lambda pair: -rating(form, pair[0], pair[1], samples=_SCREENING_SAMPLES).score)
    finds = []
    for packing, elements in usable[:count]:
        finds += _rated(form, packing)
        finds += _rated(form, refined(form, packing, elements, _GAUSS_NEWTON_STEPS, exponent=generator.random()))
    return finds


def _hill_climb(form: Form, packing: Packing, generator: np.random.Generator) -> list[RatedPacking]:
    """Small random steps. They reach what has no gradient, such as a limb that just gets past another."""
    start = _rated(form, packing)
    if not start:
        return []
    best = start[0]
    for _ in range(_CLIMBING_STEPS):
        step = generator.normal(0, generator.choice(_CLIMBING_SIGMAS), packing.symmetry.degrees_of_freedom)
        best = max([best, *_rated(form, best.packing.moved(step))], key=lambda find: find.rating.score)
    return [best]


def _rated(form: Form, packing: Packing) -> list[RatedPacking]:
    """Empty if the lattice has collapsed."""
    elements = neighbours(form, packing)
    return [] if elements is None else [RatedPacking(rating(form, packing, elements), packing)]
