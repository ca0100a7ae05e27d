"""Decide whether an assembly interlocks.

The test is the first-order one of Wang, Song, Isvoranu and Pauly (2019): no velocities but zero keep every contact from
closing. A "yes" is re-checked in `certificate.py`, and a "no" is tried by real steps in `finite_motion.py`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, frozen
from ..assemblies.placed import AnyAssembly
from ..progress import Progress, silent
from .blocking_cones import BlockingCones, preferred_directions
from .certificate import Evidence, recheck, trial_loads
from .contacts import Contacts, find_contacts
from .finite_motion import STEPS, StepTester
from .frames import Frame, choose_frame, free_copies
from .solver import Solution, damped_solver, solve

INTERLOCKED, MOVABLE, UNDECIDED = "interlocked", "movable", "undecided"

_MAX_JOINT_STEP_COST = 300_000
"""Moving pairs times triangles, up to which a step of all loose copies at once is tried first."""

_MAX_SINGLE_TRIALS = 30
"""The most copies that are tried by themselves, since each costs booleans with all its neighbours."""

_CERTIFICATE_DAMPING = 1e-15
"""About the rounding of float64: any more would count against the bound on the least singular value."""


@dataclass(frozen=True, eq=False, repr=False)
class Interlocking:
    """A first-order verdict, without friction. True only if the assembly is interlocked."""

    verdict: str
    """"interlocked", "movable" or "undecided"."""
    copies: int
    frame: tuple[int, ...]
    evidence: Evidence | None = None
    loose: tuple[int, ...] = ()
    """The copies that were found to move, alone or with others."""
    motion: Floats | None = None
    """Shape (copies, 6): the velocity of each centre of mass, then the angular velocity, in the user's space."""
    step: float = 0
    """For how long the motion was followed with no overlap; 0 if it jams at once."""

    def __bool__(self) -> bool:
        return self.verdict == INTERLOCKED

    def __repr__(self) -> str:
        return f"<Interlocking: {self.verdict}>"

    def __str__(self) -> str:
        free = self.copies - len(self.frame)
        if self.verdict == UNDECIDED:
            return (
                "Undecided. Nothing was seen to move, but the copies barely grip each other. "
                "Deepen the block's bumps, or hold more copies."
            )
        if self.motion is None:
            held = (
                f"With {len(self.frame):,} held, no other of the {self.copies:,} can slide or turn, alone or together."
            )
            return f"Interlocked. {held if free else 'Every copy is held, so this says nothing of the block.'}"
        how = "turning" if self.motion[:, 3:].any() else "sliding"
        which = "Every copy that is" if len(self.loose) == free else f"{len(self.loose):,} of the {free:,} copies"
        can = f"can work loose, as by {how}" if self.step else "may only wobble: each move that was tried soon jammed"
        advice = "" if self.frame else " No copy is held: choose some to hold."
        return f"Movable. {which} not held {can}.{advice}"


def interlock(assembly: AnyAssembly, frame: Frame = None, progress: Progress = silent) -> Interlocking:
    """Whether any copies can move while the frame is held: "ground", "rim", "shell", numbers, or the assembly's own."""
    contacts = find_contacts(assembly, progress)
    held = choose_frame(assembly, frame, progress)
    free = free_copies(assembly, held)
    solution = solve(contacts, free, progress)
    if evidence := certify(contacts, free, solution, progress):
        return Interlocking(INTERLOCKED, len(free), held, evidence)
    doubtful = not solution.motions
    if doubtful:  # Perhaps only rounding holds it. A motion that overrides that must be borne out by a long step.
        contacts = contacts.with_bumps_as_noise()
        solution = solve(contacts, free, progress)
    if solution.motions:
        motion, step = _best_motion(contacts, free, solution, progress)
        if not doubtful or step == STEPS[-1]:
            loose = tuple(np.flatnonzero(solution.loose | motion.any(axis=1)).tolist())
            motion = frozen(motion * np.repeat([contacts.unit, 1], 3))
            return Interlocking(MOVABLE, len(free), held, None, loose, motion, step)
    return Interlocking(UNDECIDED, len(free), held)


def certify(contacts: Contacts, free: Bools, solution: Solution, progress: Progress) -> Evidence | None:
    """The evidence, if the solver has found forces and they pass the re-check. `free` is (copies,)."""
    system, forces, _ = solution
    if forces is None:
        return None
    displacements = loads = trial_loads(system.count)
    if system.count:
        inverse, _ = damped_solver(
            system, forces**2, _CERTIFICATE_DAMPING, lambda: progress("Checking the forces", 0.5)
        )
        displacements = inverse(loads)
    evidence = recheck(contacts, free, system.joints, system.split(forces), displacements)
    return evidence if evidence.holds else None


def _best_motion(contacts: Contacts, free: Bools, solution: Solution, progress: Progress) -> tuple[Floats, float]:
    """The first (copies, 6) motion that survives a real step, and that step."""
    tester = StepTester(contacts, progress)
    for motion in _motions(contacts, free, solution, tester, progress):
        if step := tester.farthest(motion):
            return motion, step
    return solution.motions[0], 0


def _motions(
    contacts: Contacts, free: Bools, solution: Solution, tester: StepTester, progress: Progress
) -> Iterator[Floats]:
    """Candidates, each (copies, 6). Translations come before rotations, which often jam at second order."""
    moving_pairs = int(solution.loose[contacts.near].any(axis=1).sum())
    affordable = moving_pairs * len(contacts.mesh.faces) <= _MAX_JOINT_STEP_COST
    if not affordable:
        yield from _single_slides(contacts, free, tester)
    yield from solve(contacts, free, progress, freedom=3).motions
    if affordable:
        yield from _single_slides(contacts, free, tester)
    yield from solution.motions
    yield from (-motion for motion in solution.motions if solution.system.allows(-motion[free]))


def _single_slides(contacts: Contacts, free: Bools, tester: StepTester) -> Iterator[Floats]:
    """Motions of shape (copies, 6): copies far apart that each slide out alone, as far as any does; then just one."""
    cones = BlockingCones(contacts)
    preferred = preferred_directions(contacts)
    everyone = np.ones(len(free), bool)
    motion = np.zeros((len(free), 6))
    reached = np.zeros(len(free))
    eligible = free.copy()
    tried = 0
    for copy in np.random.default_rng(0).permutation(len(free)).tolist():
        if not eligible[copy] or tried >= _MAX_SINGLE_TRIALS:
            continue
        if directions := cones.directions(copy, everyone, preferred[copy]):
            tried += 1
            motion[copy, :3] = directions[0]
            reached[copy] = tester.farthest(motion * (np.arange(len(free)) == copy)[:, None])
            if reached[copy]:
                eligible[contacts.near[(contacts.near == copy).any(axis=1)]] = False
    if reached.any():
        yield motion * (reached == reached.max())[:, None]
        yield motion * (np.arange(len(free)) == reached.argmax())[:, None]
