"""Reports from long work."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done and the share finished, from 0 to 1. Raise from it to cancel: core values are
immutable, so nothing is left half changed."""


def silent(task: str, done: float) -> None:
    """The default `Progress`."""
