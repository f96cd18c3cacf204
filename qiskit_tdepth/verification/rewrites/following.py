"""Go through the front end's rewrites in order, and confirm each with the check for its kind.

A rewrite is checked one *passage* at a time. A passage is a group of input instructions together with the
instructions that stand for them in the rewritten circuit.
"""

import cmath
import math
from collections.abc import Collection, Hashable, Sequence
from itertools import islice

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ...semantics.angles import ANGLE_ROUNDING, reduced
from ...semantics.classical import read_resources, written_resources
from ...semantics.control_flow import leaves_loop, over_passes
from ..record import require
from ..sameness import have_same_header, on_qubits_of
from ..unknowns import Unknowns
from .blocks import RedoneBlocks
from .confirmation import Confirmation, Context
from .control_flow import JoinedBranches, UnrolledLoops
from .formulas import ReorderedTerms
from .fourier import FourierAdditions
from .opened_gates import OpenedGates
from .records import Kind, Passage, Rewrite
from .states import PreparedStates
from .toffoli_forms import ToffoliForms

_CONFIRMATIONS: dict[Kind, type[Confirmation]] = {
    Kind.OPENED_GATES: OpenedGates,
    Kind.REORDERED_TERMS: ReorderedTerms,
    Kind.REDONE_BLOCKS: RedoneBlocks,
    Kind.FOURIER_ADDITIONS: FourierAdditions,
    Kind.PREPARED_STATES: PreparedStates,
    Kind.TOFFOLI_FORMS: ToffoliForms,
    Kind.JOINED_BRANCHES: JoinedBranches,
    Kind.UNROLLED_LOOPS: UnrolledLoops,
}
#: Every instruction reads this resource, and a jump out of a loop changes it.
_FLOW = "flow"


def _check_order(steps: Sequence[CircuitInstruction], passages: Sequence[Passage]) -> None:
    """Check that the passages hold each instruction once, and have exchanged none that conflict."""
    order = [source for passage in passages for source in passage.sources]
    if order == list(range(len(steps))):
        return
    require(
        sorted(order) == list(range(len(steps))),
        "a recorded rewrite does not list each instruction exactly once",
    )
    last_change: dict[Hashable, int] = {}
    last_use: dict[Hashable, int] = {}
    for source in order:
        step = steps[source]
        changes = {*step.qubits, *written_resources(step)}
        if not step.is_standard_gate() and leaves_loop(step.operation):
            changes.add(_FLOW)
        reads = {_FLOW, *read_resources(step)}
        passed = [*(last_use.get(own, -1) for own in changes), *(last_change.get(own, -1) for own in reads)]
        require(max(passed) < source, "a rewrite puts instructions out of order")
        last_change |= dict.fromkeys(changes, source)
        last_use |= {own: max(source, last_use.get(own, -1)) for own in changes | reads}


class RewriteFollower:
    """Confirms the rewrites of one certificate.

    Args:
        unknowns: The values of the free parameters.
        reorders_any_formula: Whether the user let the terms of every product formula change places.
    """

    def __init__(self, unknowns: Unknowns, reorders_any_formula: bool) -> None:
        self._context = Context(unknowns, reorders_any_formula, self.distance)

    def follow(
        self, circuit: QuantumCircuit, rewrites: Sequence[Rewrite], clean: Collection[int]
    ) -> tuple[QuantumCircuit, float]:
        """Return the circuit after some rewrites, and a bound on its distance where some qubits are clean."""
        width = circuit.num_qubits
        error = 0.0
        for rewrite in rewrites:
            error += self.distance(circuit, rewrite, [*clean, *range(width, rewrite.circuit.num_qubits)])
            circuit = rewrite.circuit
        return circuit, error

    def distance(self, given: QuantumCircuit, rewrite: Rewrite, clean: Collection[int] = ()) -> float:
        """Confirm one rewrite, and bound its distance from the given circuit."""
        own = [wire for wire in clean if wire < rewrite.circuit.num_qubits]
        measured = self._distance(rewrite.kind, given, rewrite.circuit, rewrite.passages, own)
        # A measurement cannot see what is as small as its own rounding, which a loop may repeat many times.
        return max(measured, rewrite.error)

    def _distance(
        self,
        kind: Kind,
        given: QuantumCircuit,
        written: QuantumCircuit,
        passages: Sequence[Passage],
        clean: Collection[int],
    ) -> float:
        if given is written:
            return 0.0
        require(given.num_qubits <= written.num_qubits, "a rewritten circuit has fewer qubits than its input")
        require(given.clbits == written.clbits, "a rewrite changes the classical bits")
        steps = on_qubits_of(given, written)
        _check_order(steps, passages)
        require(
            sum(passage.length for passage in passages) == len(written.data),
            "a rewritten circuit does not have the recorded number of instructions",
        )
        confirmation = _CONFIRMATIONS[kind](self._context, written, clean)
        number = self._context.unknowns.number
        phases = [number(given.global_phase), -number(written.global_phase)]
        error = 0.0
        rest = iter(written.data)
        for passage in passages:
            old = [steps[source] for source in passage.sources]
            new = list(islice(rest, passage.length))
            if passage.is_replaced:
                difference = confirmation.check_replaced(old, new, passage.claim)
                phases.append(reduced(difference.phase)[0])
                error += difference.error
            elif passage.bodies:
                error += self._distance_in_bodies(kind, old, new, passage)
            else:
                require(
                    self._context.sameness.of_lists(old, new),
                    "a rewrite changes an instruction that it claims to keep",
                )
            for step in old:
                if not passage.is_replaced:
                    confirmation.check_kept(step)
                confirmation.note_zeros(step)
        confirmation.check_end()
        phase_gap = abs(cmath.exp(1j * math.fsum(phases)) - 1)
        is_rounding = phase_gap <= 4 * ANGLE_ROUNDING * len(phases)
        return error if is_rounding else error + phase_gap

    def _distance_in_bodies(
        self, kind: Kind, old: list[CircuitInstruction], new: list[CircuitInstruction], passage: Passage
    ) -> float:
        [before], [after] = old, new
        require(
            before.qubits == after.qubits and have_same_header(before, after),
            f"a rewrite changes the qubits, condition or range of {before.name}",
        )
        bodies = zip(before.operation.blocks, after.operation.blocks, passage.bodies, strict=True)
        worst = max(self._distance(kind, first, second, passages, ()) for first, second, passages in bodies)
        return over_passes(before.operation, worst)
