"""Schedule the steps of the default exact synthesis for one unitary.

Lower bounds and short exhaustive searches come first, then beam searches of rising breadth, and then longer
exhaustive searches.
"""

from functools import cached_property, partial

from ... import tuning
from ...algebra.channel import Channel
from ...algebra.paulis import RotationSequence
from ...algebra.unitary import ExactUnitary
from ...phase_polynomials.parities import parity_move
from ...rotations.local_search import arrange, improve
from ...rotations.scheduling import NO_ANCILLAS
from ...rotations.sequence import RotationCircuit
from ..smith import smith_bound
from ..solution import Solution, from_the_end
from ..stopping import Control
from . import exhaustive
from .beam import HEADROOM, Beam
from .exhaustive import Verdict
from .last_resort import any_sequence

# Beams hold matrices in 64-bit integers.
_MAX_BEAM_EXPONENT = 120
#: A proof's budget is divided by these for a depth that would not close the gap, and after the first beam.
_SIDE_PROOF_DIVISOR, _EARLY_PROOF_DIVISOR = 100, 10
#: The budget of a downhill search, as a multiple of the failed proof's: on up to two qubits, and on more.
_DOWNHILL_NARROW, _DOWNHILL_WIDE = 0.25, 8
#: Matrices for each try at fewer rotations in as many layers.
_TRIM_MATRICES = 20_000
#: The work of parity moves on each circuit that a search finds.
_OFFER_WORK = 20_000_000
#: A beam with this many matrix entries pays for a second thread, which runs from the other end.
_TWO_BEAM_ENTRIES = 1 << 17


class Search:
    """The best circuit and the best bound for one unitary, and the steps that bring them together.

    Args:
        target: A unitary that needs no ancilla.
        budget: The work allowed.
        control: Stops the search early.
        goal: Stop once it is known whether this depth can be reached.
    """

    def __init__(
        self, target: ExactUnitary, budget: tuning.Budget, control: Control, goal: int | None = None
    ) -> None:
        self.target = target
        self.budget = budget
        self.control = control
        self.goal = goal
        self.width = target.width
        self._inverse = target.adjoint()
        self.lower_bound = smith_bound(target)
        self.best: Solution | None = None if self.lower_bound else Solution(())

    @cached_property
    def _channel(self) -> Channel:
        return Channel.of(self._inverse)

    def offer(self, sequence: RotationSequence) -> None:
        """Consider a sequence that makes the target up to a trailing Clifford."""
        found = arrange(RotationCircuit.from_sequence(sequence, self.width), NO_ANCILLAS, 0)
        if found.plan.depth > self.lower_bound:
            found = arrange(found.circuit, NO_ANCILLAS, tuning.PASSES_PER_MOVE)
            if self.width >= 4 and not self.control.expired():
                found = improve(
                    found, NO_ANCILLAS, parity_move(self.width), _OFFER_WORK, tuning.PASSES_PER_MOVE
                )
        if self.best is None or found.plan.cost < self.best.cost:
            self.best = Solution.from_schedule(found.plan, self.width)

    def _open(self) -> bool:
        """Tell whether more work could change the answer."""
        if self.control.expired() or (self.goal is not None and self.lower_bound > self.goal):
            return False
        return self.best is None or self.best.depth > max(self.lower_bound, self.goal or 0)

    def _raise_bound(self, budget: int, final_budget: int) -> None:
        """Refute one depth after another, with ``final_budget`` for the one that would settle the matter."""
        while self._open():
            last = self.goal is not None or (
                self.best is not None and self.best.depth == self.lower_bound + 1
            )
            allowed = final_budget if last else budget
            verdict, found = exhaustive.search(self._inverse, self.lower_bound, allowed, self.control)
            if verdict is Verdict.UNKNOWN and self.best is None:
                more = int(allowed * (_DOWNHILL_WIDE if self.width > 2 else _DOWNHILL_NARROW))
                _, found = exhaustive.search(
                    self._inverse, self.lower_bound, more, self.control, downhill=True
                )
            self.best = found or self.best
            if verdict is not Verdict.NO:
                return
            self.lower_bound += 1

    def _beam(self, breadth: int, backward: bool) -> tuple[RotationSequence, int]:
        channel = self._channel.transposed() if backward else self._channel
        return Beam(channel, breadth, self.control).run(self.best.depth if self.best else None)

    def _run_beams(self, breadth: int) -> None:
        """Peel from the start, and on a second thread from the end if the beam is broad enough to pay."""
        if self.target.exponent > _MAX_BEAM_EXPONENT or not self._channel.fits(HEADROOM):
            return
        jobs = [partial(self._beam, breadth, backward) for backward in (False, True)]
        both = breadth << 4 * self.width >= _TWO_BEAM_ENTRIES
        for backward, (sequence, score) in enumerate(
            self.control.side_by_side(jobs) if both else [jobs[0]()]
        ):
            if score == 0:
                self.offer(from_the_end(sequence, self.target.to_matrix()) if backward else sequence)

    def _trim(self) -> None:
        """Look briefly for as shallow a circuit with fewer rotations."""
        while self.best and self.best.depth and self.budget.glance and not self.control.expired():
            depth, count = self.best.cost
            allowed = min(self.budget.glance, _TRIM_MATRICES)
            _, found = exhaustive.search(
                self._inverse, depth, allowed, self.control, count - 1, downhill=self.width > 2
            )
            if found is None:
                return
            self.best = found

    def run(self) -> Solution:
        """Search, and return a circuit whatever happens."""
        if self.budget.glance:
            self._raise_bound(self.budget.glance, self.budget.glance)
        for step, breadth in enumerate(self.budget.breadths):
            if self._open() or not self.budget.glance:
                self._run_beams(breadth)
            if step == 0 and self.best and self.budget.proof:
                self._raise_bound(
                    self.budget.proof // _SIDE_PROOF_DIVISOR,
                    self.budget.proof // _EARLY_PROOF_DIVISOR,
                )
        if self.best is None:
            self.offer(any_sequence(self.target, self.control))
        if self.budget.proof:
            self._raise_bound(self.budget.proof // _SIDE_PROOF_DIVISOR, self.budget.proof)
        self._trim()
        assert self.best
        return self.best
