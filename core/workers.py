"""An executor with a worker process for each core. Unlike `ProcessPoolExecutor`, it can stop a running task, and it
outlives the loss of a worker."""

import functools
import os
import queue
import sys
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any

from .errors import CrystFDError
from .worker_process import Outcome, WorkerLost, WorkerProcess, encode_call

_ATTEMPTS = 3
"""A task that has taken down so many workers would take down the next too."""

_ALWAYS_ALLOWED = 16
"""Workers, however few the cores. So many fit the memory of any computer that runs Blender."""


def core_count() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Executor):
    """A thread waits for each worker, so in Blender's own process it may be used only while the main thread waits."""

    def __init__(self, count: int) -> None:
        if count > (most := max(_ALWAYS_ALLOWED, 2 * core_count())):
            raise CrystFDError(f"{count:,} workers would swamp this computer. Use at most {most}; one a core is best.")
        self._threads = ThreadPoolExecutor(count)
        self._idle: queue.SimpleQueue[WorkerProcess] = queue.SimpleQueue()
        self._stopped = False
        self.processes: list[WorkerProcess] = []
        for _ in range(count):
            self._idle.put(self._start())

    def _start(self) -> WorkerProcess:
        try:
            process = WorkerProcess(one_thread=True)
        except OSError as error:
            self.shutdown()
            raise CrystFDError(f"Cannot start a worker with {sys.executable}: {error}. Use fewer workers.") from None
        self.processes.append(process)
        return process

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> "Future[Any]":
        return self._threads.submit(self._run, functools.partial(fn, *args, **kwargs))

    def _run(self, task: Callable[[], Any]) -> Any:
        call = encode_call(task)
        for _ in range(_ATTEMPTS):
            process = self._idle.get()
            try:
                outcome = _outcome_of(call, process)
            except WorkerLost:
                if self._stopped:
                    raise CancelledError from None
                process.kill()
                process = self._start()
                continue
            finally:
                self._idle.put(process)
            if outcome.error is not None:
                raise outcome.error
            return outcome.value
        raise CrystFDError("The search's workers keep stopping, perhaps for lack of memory. Use fewer workers.")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stops running tasks too, whatever the arguments."""
        self._stopped = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self.processes:
            process.kill()


def _outcome_of(call: bytes, process: WorkerProcess) -> Outcome:
    process.send(call)
    while not isinstance(message := process.receive(), Outcome):
        pass
    return message
