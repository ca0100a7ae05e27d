"""All that the add-on remembers outside Blender's data. None of it is saved, and all can be worked out again.

Datablocks are named by their `session_uid`, since a reference to one does not survive an undo.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from ..core import Assembly, Block
from ..core.addon import Floats, Ints, Job, Layer, Poser, Texels, WorkerPool


class Reset(Enum):
    """Why the state is reset. Each forgets all that the one before it does."""

    UNDO = auto()
    LOAD = auto()
    DISABLE = auto()


class Role(Enum):
    """What an object is to an assembly."""

    OWN = auto()
    """Its root or its block."""
    TARGET = auto()
    INSTANCED = auto()
    """A target shows it, so to move it is to reshape that."""


class LiveJob(NamedTuple):
    """Long work that follows an edit."""

    job: Job
    inputs: Any
    """What it was started for."""
    finish: Callable[[Any], None]
    """Gets the result, a `CrystFDError` or `Stopped`."""


class Sight(NamedTuple):
    """How a 3D view looks at the scene."""

    view: Any
    projection: Any
    """Both are Blender's matrices."""
    allowed_share: float
    """How much of a block one neighbour may overlap there."""


@dataclass
class Queues:
    """What the next tick has to do."""

    blocks: set[int] = field(default_factory=set)
    undone_blocks: set[int] = field(default_factory=set)
    """Those of `blocks` that wait because of an undo."""
    roots: dict[int, bool] = field(default_factory=dict)
    """With whether a target's mesh may have changed too."""
    jobs: dict[int, LiveJob] = field(default_factory=dict)
    """By the root or the block's mesh."""
    paint: set[int] = field(default_factory=set)
    """The blocks whose paint waits for a drag to end."""
    painted: tuple[int, str, int] | None = None
    """The object that was in a paint mode at the last tick, that mode, and its block."""
    is_stroke: bool = False
    has_painted: bool = False
    """Whether a brush was down on it at the last tick, and whether one has been at any."""
    has_new_edit: bool = False
    """Whether the artist has added to these since the last tick."""
    after_undo: bool = False
    """Whether no tick has run since an undo or a redo."""


@dataclass
class SceneCaches:
    """What was worked out from the scene as it is, and so no longer holds after an undo."""

    watchers: dict[int, list[tuple[int, Role]]] | None = None
    """By object: the roots that it concerns, and how. None until the file is looked at."""
    waiting_fills: set[int] = field(default_factory=set)
    """The roots whose targets could not be read when they were last updated."""
    sculpt_vertices: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)
    """By editable mesh, for the overlay: its vertices in the crystal's space, and that space in the mesh's."""
    fold_triangles: dict[int, Ints] = field(default_factory=dict)
    """By folded mesh: the (n,) triangles of its stored surface that intersect, at its `sculpt_vertices`."""
    blocked_places: dict[int, Floats] = field(default_factory=dict)
    """By mesh whose last stroke fell short: (n, 2, 3) where points got to and were sent, in the crystal's space."""
    final_inputs: dict[int, object] = field(default_factory=dict)
    """By block: what its final shape was made from."""
    refused_meshes: dict[int, int] = field(default_factory=dict)
    """By block: a hash of the mesh whose pairing could not be given back."""
    morph_verdicts: dict[int, tuple[int, str]] = field(default_factory=dict)
    """By block: a hash of its shape keys and their weights, and what is wrong with them."""
    posed: dict[tuple[int, str, Block], tuple[Assembly, Poser] | None] = field(default_factory=dict)
    """The assembly last pointed at."""
    drawn: dict[str, tuple[tuple[Any, ...], Any]] = field(default_factory=dict)
    """By a name for each thing that the overlay keeps between redraws: what it was made from, and the thing."""
    previews: dict[int, int] = field(default_factory=dict)
    """By preview image: a checksum of the paint that it shows."""
    texels: tuple[object, Texels] | None = None
    """The UVs that vertex colours were last baked through, and the texels that they cover."""
    rings: tuple[int, list[str]] | None = None
    """How many objects the file had, and the names of its rings and of the blocks drawn in front of one."""


@dataclass
class UndoWatch:
    """What is known of the active undo step. `live/undo.py` explains it."""

    step: object = None
    holds_all_edits: bool = False
    amend_after: float = 0
    """The time from which `holds_all_edits` is trusted."""
    has_edit_under_way: bool = False
    recorded: object = None
    """The scene's fingerprint before the live update's first change that the step lacks; None if it lacks none."""
    edited_objects: dict[int, set[str]] = field(default_factory=dict)
    """What the artist's last edit made Blender evaluate again, as the arguments of `update_tag`."""


@dataclass
class FileMemory:
    """What an undo needs or leaves true."""

    stamp_objects: dict[int, dict[str, tuple[int, int]]] = field(default_factory=dict)
    """By block and stamp name, the stamp's object and its parent as last seen. A duplicated block whose stamps have no
    objects differs only in this from one whose stamps were deleted."""
    lost_stamps: set[tuple[int, int]] = field(default_factory=set)
    """The block and the object of each that is gone."""
    designs: dict[tuple[int, int | None], dict[str, Any]] = field(default_factory=dict)
    """By mesh and token: what it stored before its last changes, since Edit Mode's undo brings back only the mesh."""
    sculpted_blocks: dict[int, tuple[str, Floats, Block]] = field(default_factory=dict)
    """By mesh: its design's digest, its newest vertices and their block, whose verdict is then not worked out twice."""
    undo: UndoWatch = field(default_factory=UndoWatch)


@dataclass
class Interface:
    """What the window shows."""

    shown_job: Job | None = None
    pick_removes: bool | None = None
    """While Pick Copies is on, whether a plain click removes."""
    pick_preview: tuple[Block, Floats, bool] | None = None
    """The copy that a click would add or remove: its block, its (4, 4) matrix, and whether it would be removed."""
    has_stand_in: bool = False
    """Whether a block shows a drag's result in place of its own mesh."""
    outline_preview: list[Layer] | None = None
    """While an outline's tool is dragged: what to draw in place of its marks."""
    draw_handler: Any = None
    partner_cursor: Any = None
    sights: dict[int, Sight] = field(default_factory=dict)
    """By the address of each 3D view's region, as it was last drawn."""
    last_sight: Sight | None = None
    """The one of those that changed last."""
    thumbnails: Any = None
    preset_items: list[tuple[str, str, str, int, int]] = field(default_factory=list)
    group_items: dict[str, tuple[str, str, str, int, int]] = field(default_factory=dict)
    """Blender keeps no copy of a computed enum's texts, so these two do."""
    amend_operators: dict[str, Any] = field(default_factory=dict)
    """By the name of the undo step that each amends."""


@dataclass
class LiveState:
    queues: Queues = field(default_factory=Queues)
    caches: SceneCaches = field(default_factory=SceneCaches)
    file: FileMemory = field(default_factory=FileMemory)
    interface: Interface = field(default_factory=Interface)
    stored_blocks: dict[str, Block] = field(default_factory=dict)
    """The last few designs that were read or written, by their digests."""
    workers: WorkerPool = field(default_factory=WorkerPool)
    has_timer: bool = False
    """Whether a timer calls the tick, as in a window. Otherwise the depsgraph's handler does."""
    is_updating: bool = False
    """Whether the live update is changing the scene, so that what Blender reports is no edit."""

    @contextlib.contextmanager
    def updating(self) -> Iterator[None]:
        """What Blender evaluates meanwhile is not taken for the artist's edit."""
        was_updating, self.is_updating = self.is_updating, True
        try:
            yield
        finally:
            self.is_updating = was_updating

    def reset(self, reason: Reset) -> None:
        """Jobs are stopped, since the scene that they were for is gone."""
        for running in self.queues.jobs.values():
            running.job.stop()
        self.queues = Queues()
        self.caches = SceneCaches()
        if reason != Reset.UNDO:
            self.file = FileMemory()
        if reason == Reset.DISABLE:
            self.workers.close()
            self.interface = Interface()
            self.stored_blocks.clear()


state = LiveState()
