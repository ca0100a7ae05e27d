"""Every failure that a user can cause. Each message names the cause and the way out."""

import contextlib
import re
import warnings
from collections.abc import Iterator

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
"""What a terminal obeys, what turns a line's direction round, and the bytes of a name that were not text."""


def printable(text: str) -> str:
    r"""With control characters spelt out, as in \x1b. For any text that holds a user's name or path."""
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


class CrystFDError(ValueError):
    """Base of all errors whose message is meant for the user."""

    def __str__(self) -> str:
        return printable(super().__str__())


class GroupError(CrystFDError):
    """The input names or generates no crystallographic group."""


class LatticeError(CrystFDError):
    """The lattice is impossible, or the group does not allow it."""


class PointError(CrystFDError):
    """The point cannot be read, or has no cell."""


class SpecialPositionError(PointError):
    """An element other than the identity fixes the point."""

    def __init__(self, message: str, fixers: str = "", nearby: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.fixers = fixers
        """What fixes it, in words."""
        self.nearby = nearby
        """Lattice coordinates of a close point in general position."""


class MeshError(CrystFDError):
    """The mesh is empty or malformed, or is not the solid that the job needs."""


class NoVolumeError(MeshError):
    """The mesh is flat or a single sheet, so it encloses nothing."""


class BlockError(CrystFDError):
    """The block does not tile, or cannot be made."""


class StampError(CrystFDError):
    """The stamp gives no block."""


class MirrorsOnlyError(BlockError, StampError):
    """Mirrors bound the block on all sides, so nothing can deform it."""


class StampMissesError(StampError):
    """The stamp does not cross the block's surface."""


class StampMeetsCopiesError(StampError):
    """The stamp overlaps one of its own copies."""


class StampSplitsError(StampError):
    """The stamp leaves the block in several pieces."""


class AssemblyError(CrystFDError):
    """The copies cannot be chosen as asked."""


class CopyLimitError(AssemblyError):
    """The copies would be too many."""


class FileError(CrystFDError):
    """A file cannot be read or written."""


class CrystFDWarning(UserWarning):
    """A file contradicts itself, and the message says which part was believed."""

    def __str__(self) -> str:
        return printable(super().__str__())


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather `CrystFDWarning`s in place of printing them. The list is filled on leaving."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=CrystFDWarning) as caught:
        yield messages
    for warning in caught:
        if warning.category is CrystFDWarning:
            messages.append(str(warning.message))
        else:
            warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
