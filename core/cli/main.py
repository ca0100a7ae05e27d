"""Run one command, show its progress and turn its outcome into an exit status."""

import contextlib
import io
import json
import os
import sys
import time
from collections.abc import Iterator, Sequence

from ..errors import CrystFDError, collected_warnings, printable
from ..files.atomic_write import require_format
from ..progress import Progress
from .arguments import parse_arguments
from .parser import UsageError
from .reports import BAD_INPUT

_QUIET_SECONDS = 0.5
"""Work shorter than this shows no progress."""

_INTERRUPTED = 130
"""The shell's exit status for SIGINT: 128 plus its number."""


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if argv is None else argv
    try:
        arguments = parse_arguments(words)
        if getattr(arguments, "output", None) is not None:
            require_format(arguments.output, [".png"] if getattr(arguments, "figure", False) else arguments.suffixes)
        with _progress() as progress, collected_warnings() as warned:
            report = arguments.run(arguments, progress)
        report.summary["notes"] = list(dict.fromkeys([*warned, *report.summary.get("notes", ())]))
        for note in report.summary["notes"]:
            print(f"Note: {printable(note)}", file=sys.stderr)
        text = "\n".join(map(printable, report.text.split("\n")))
        print(json.dumps(report.summary) if arguments.json else text, flush=True)
    except (CrystFDError, MemoryError) as error:
        message = str(error) if isinstance(error, CrystFDError) else "Out of memory. Use a smaller mesh or count."
        usage = error.usage if isinstance(error, UsageError) else ""
        print(f"{usage}crystfd: {message}", file=sys.stderr)
        if "--json" in words:
            print(json.dumps({"error": message}))
        return BAD_INPUT
    except KeyboardInterrupt:
        print("crystfd: Cancelled.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # As in `crystfd groups | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return report.status


@contextlib.contextmanager
def _progress() -> Iterator[Progress]:
    """A bar on a terminal; in a log, one line for each step of long work."""
    if sys.stderr.isatty():
        from rich import console, progress

        with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
            row = bar.add_task("Starting", total=1)
            yield lambda task, done: bar.update(row, description=task, completed=done)
        return
    start = time.monotonic()
    shown = set()

    def log(task: str, done: float) -> None:
        if task not in shown and time.monotonic() - start > _QUIET_SECONDS:
            shown.add(task)
            print(f"{task}... {done:.0%}", file=sys.stderr, flush=True)

    yield log
