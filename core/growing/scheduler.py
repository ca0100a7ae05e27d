"""Keep an executor busy with trials, and then with building the best finds."""

import math
import pickle
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from ..progress import Progress
from .meshing.build import Built
from .search.archive import Archive, RatedPacking
from .search.trials import Plan, Trial
from .shape.normalised import Form

Runner = Callable[[bytes, Trial], list[RatedPacking]]
"""Runs a trial on a pickled form."""

_SEARCH_SHARE = 0.85
"""Of the progress bar. Building takes the rest."""

_FRUITLESS_TRIALS = 100
"""A timed search that has found nothing goes on past its time, but gives up after so many trials."""

_SPARE_PACKINGS = 6
"""Tried in place of those that give no block. Each costs a build, so they are few."""

_POLL_SECONDS = 0.1
"""The longest wait for a task, so that progress is shown and a cancel is seen."""


class Search:
    def __init__(self, executor: Executor, workers: int, progress: Progress) -> None:
        self._executor, self._workers, self._progress = executor, workers, progress
        self._pending: dict[Future[Any], int] = {}
        self._archive = Archive()
        self.trials = 0
        """Those that count: all up to the first that had not ended."""

    def run(self, runner: Runner, form: Form, plan: Plan, trials: int | None, seconds: float) -> None:
        """Until that many trials have ended, or that time has passed and something is found."""
        pickled_form = pickle.dumps(form.coarsened())
        start = time.monotonic()
        outcomes: list[list[RatedPacking]] = []
        out_of_order: dict[int, list[RatedPacking]] = {}
        started = 0
        while True:
            done = max((time.monotonic() - start) / seconds, len(outcomes) / (trials or math.inf))
            if done >= 1 and (self._archive or len(outcomes) >= (trials or _FRUITLESS_TRIALS)):
                break
            best = "".join(f", likeness {find.rating.likeness:.2f}" for find in self._archive.ranked()[:1])
            self._progress(f"Searching{best}", _SEARCH_SHARE * min(done, 1))
            while len(self._pending) <= self._workers and plan.needs(started) <= len(outcomes) and started != trials:
                future = self._executor.submit(runner, pickled_form, plan.trial(started, outcomes))
                self._pending[future] = started
                started += 1
            out_of_order.update(self._ended())
            while len(outcomes) in out_of_order:
                outcomes.append(out_of_order.pop(len(outcomes)))
                self._archive.add(outcomes[-1])
        self.trials = len(outcomes)
        self.cancel()

    def build(self, builder: Callable[[RatedPacking], Built | None], count: int) -> list[Built]:
        """The best finds, with the next in place of any that gives no block."""
        waiting = self._archive.ranked()[: count + _SPARE_PACKINGS]
        built: list[Built] = []
        while waiting and len(built) < count:
            missing = count - len(built)
            batch, waiting = waiting[:missing], waiting[missing:]
            self._pending = {self._executor.submit(builder, find): index for index, find in enumerate(batch)}
            ended: dict[int, Built | None] = {}
            while self._pending:
                done = _SEARCH_SHARE + (1 - _SEARCH_SHARE) * (len(built) + len(ended)) / (count + 1)
                self._progress("Growing the block", done)
                ended.update(self._ended())
            built += [result for _, result in sorted(ended.items()) if result]
        return sorted(built, key=lambda result: -result.score)

    def _ended(self) -> Iterable[tuple[int, Any]]:
        """The indices and results of the tasks that have ended, after a short wait."""
        ended = wait(self._pending, _POLL_SECONDS, FIRST_COMPLETED).done
        return [(self._pending.pop(future), future.result()) for future in ended]

    def cancel(self) -> None:
        for future in self._pending:
            future.cancel()
        self._pending = {}
