"""Use a certificate to show that two circuits of any width are equal, global phase included.

The checker applies the recorded steps to the first circuit, and confirms each one. These are the front end's
rewrites, the constructions of high-level gates, the uses of clean qubits, and then the optimizer's steps. The
rotations that remain must cancel against those of the second circuit, and all the Cliffords that were set
aside must multiply to the identity.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Instruction, Operation, QuantumCircuit, Qubit, WhileLoopOp
from qiskit.circuit.library import HGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.exceptions import QiskitError

from ..errors import LimitError
from ..semantics.control_flow import over_passes
from ..semantics.library_gates import is_standard, with_own_name
from ..semantics.plans import new_bits
from ..semantics.qubits import with_qubits
from .clean_wires import Follower
from .constructions import Rewriter, spanning_more
from .gadgets import PlanChecker, carried_out
from .listings import have_same_listing
from .reading import Reader, check_letters, small_matrix
from .record import (
    AND_NAME,
    UNAND_NAME,
    WITNESS_NAME,
    Certificate,
    Run,
    Staged,
    UndecidedError,
    Verdict,
    require,
    unchecked,
)
from .replay import ROUNDING, Replay
from .rewrites.following import RewriteFollower
from .sameness import Sameness, has_bits_in_place, have_same_header
from .unknowns import Unknowns

#: What rounding may add to the distance for each angle or matrix in the input. A loop adds it only once.
_ROUNDING_EACH = 2e-12
#: What doubles cannot tell from nothing. Only so much may be left in each pass of a ``while`` loop.
_NOISE = 1e-14
#: A malformed record ends in one of these, and proves nothing.
MALFORMED = (QiskitError, ValueError, TypeError, LookupError, AttributeError, StopIteration, RecursionError)


class _Distance(NamedTuple):
    """Bounds on a distance: up to phase, and of the phase. Some angles and matrices were read on the way."""

    gap: float = 0.0
    phase: float = 0.0
    inexact: int = 0


def _holds_markers(circuit: QuantumCircuit) -> bool:
    return not {AND_NAME, UNAND_NAME}.isdisjoint(circuit.count_ops())


def _in_dag_order(circuit: QuantumCircuit) -> QuantumCircuit:
    return dag_to_circuit(circuit_to_dag(circuit))


def _as_a_pass_meets_it(circuit: QuantumCircuit) -> Iterator[QuantumCircuit]:
    """Yield a circuit in the order of a DAG, and then with only its bodies of control flow in that order."""
    dag = circuit_to_dag(circuit)
    yield dag_to_circuit(dag)
    if circuit.has_control_flow_op():
        as_written = circuit.copy_empty_like()
        for node in dag.op_nodes():
            as_written.append(node.op, node.qargs, node.cargs, copy=False)
        yield as_written


class _Checker:
    """One attempt, with its own random values."""

    def __init__(self, reorders_terms: bool) -> None:
        self._reorders_terms = reorders_terms
        self.unknowns = Unknowns()
        self._sameness = Sameness()

    def _gap_between(self, old: Operation, new: Operation) -> float:
        """Measure how far apart two pins are, since a file may round their angles."""
        if self._sameness.fingerprints.same(old, new):
            return 0.0
        if is_standard(old) and is_standard(new) and with_own_name(old).name == with_own_name(new).name:
            number = self.unknowns.number
            return sum(abs(number(a) - number(b)) for a, b in zip(old.params, new.params))
        first, second = small_matrix(old), small_matrix(new)
        if first is None or second is None:
            raise UndecidedError(f"the operation {old.name} differs between the circuits")
        return float(np.linalg.norm(first - second, 2))

    def _in_bodies(
        self, old: CircuitInstruction, new: CircuitInstruction, bodies: Sequence[Certificate]
    ) -> _Distance:
        require(have_same_header(old, new), f"the control flow {old.name} differs between the circuits")
        operation = old.operation
        triples = zip(operation.blocks, new.operation.blocks, bodies, strict=True)
        distances = [self.distance(first, second, certificate, ()) for first, second, certificate in triples]
        totals = [own.gap + own.phase if own.phase > _NOISE / 2 else own.gap for own in distances]
        worst = max(totals, default=0.0)
        inexact = sum(own.inexact for own in distances)
        is_noise = worst <= _NOISE * inexact
        require(
            is_noise or not isinstance(operation, WhileLoopOp),
            "a while loop has an error in each iteration, so its total error has no bound",
        )
        return _Distance(over_passes(operation, worst), inexact=inexact)

    def _in_pins(
        self, certificate: Certificate, first: Reader, second: Reader, after: QuantumCircuit
    ) -> _Distance:
        """Check that the pins are the same and in the same order, and add up how far they differ."""
        order = [number for number, step in first.pins.items() if step.name != WITNESS_NAME]
        require(
            sorted(order) == sorted(second.pins),
            "the circuits do not have the same operations that are not Clifford+T",
        )
        gap = 0.0
        inexact = 0
        for number, old in first.pins.items():
            pin = certificate.pins[number]
            if pin.added:
                old = spanning_more(old, [Qubit() for _ in range(pin.added)])
            check_letters(pin, old.operation, after.num_qubits)
            if old.name == WITNESS_NAME:
                continue
            new = second.pins[number]
            require(old.clbits == new.clbits, f"{old.name} uses different classical bits in the two circuits")
            if old.is_control_flow():
                inside = self._in_bodies(old, new, pin.bodies)
                gap += inside.gap
                inexact += inside.inexact
            elif own := self._gap_between(old.operation, new.operation):
                gap += own
                inexact += 1
        if order != list(second.pins):  # Qiskit knows which bits and variables each uses
            circuits = [after.copy_empty_like(), after.copy_empty_like()]
            for circuit, numbers in zip(circuits, (order, second.pins)):
                for number in numbers:
                    circuit.append(second.pins[number])
            require(
                circuit_to_dag(circuits[0]) == circuit_to_dag(circuits[1]),
                "operations that are not Clifford+T are out of order",
            )
        return _Distance(gap, inexact=inexact)

    def _through_front_end(
        self, circuit: QuantumCircuit, certificate: Certificate, width: int, clean: Collection[int]
    ) -> tuple[QuantumCircuit, float, bool]:
        """Open and write a circuit. Return that, its error, and whether its AND markers are proved."""
        follower = RewriteFollower(self.unknowns, self._reorders_terms)
        circuit, error = follower.follow(circuit, certificate.rewrites, clean)
        require(circuit.num_qubits <= width, "the second circuit has fewer qubits")
        if certificate.written is None:
            return circuit, error, False
        wide = with_qubits(circuit, certificate.added)
        require(wide.num_qubits <= width, "the second circuit has fewer qubits")
        written, more = Rewriter(self.unknowns).rewritten(wide, certificate.written, clean)
        return written, error + more, not _holds_markers(circuit)

    def through_plan(
        self, before: QuantumCircuit, after: QuantumCircuit | None, staged: Staged, clean: Collection[int]
    ) -> _Distance:
        """Bound the distance of a result with fallback, or with no second circuit that of a mixture."""
        layered = staged.layered
        wide = with_qubits(before, layered.qubits[before.num_qubits :])
        clean = [*clean, *range(before.num_qubits, layered.num_qubits)]
        first = self.distance(wide, layered, staged.layering, clean)
        require(
            set(bits := new_bits(staged.plan)).isdisjoint(layered.clbits),
            "a fallback rotation measures into a classical bit that the circuit already has",
        )
        plans = PlanChecker()
        found = _Distance(
            first.gap + plans.distance(layered, staged.plan, clean), 0, first.inexact + plans.gadgets
        )
        if after is None:
            return found
        require(
            not plans.is_random,
            "a single sample of a mixture cannot be checked, since only the average is within the error",
        )
        with_bits = layered.copy()
        with_bits.add_bits(bits)
        result = carried_out(with_bits, staged.plan)
        require(
            result.num_qubits == after.num_qubits,
            "the second circuit does not have the recorded number of qubits",
        )
        if staged.fitting is not None:
            return found._replace(gap=found.gap + self.distance(result, after, staged.fitting, ()).gap)
        is_same = have_same_listing(result, after) or self._sameness.of_circuits(
            *map(_in_dag_order, (result, after))
        )
        require(is_same, "the second circuit differs from the recorded approximation")
        return found

    def distance(
        self, before: QuantumCircuit, after: QuantumCircuit, certificate: Certificate, clean: Collection[int]
    ) -> _Distance:
        """Bound the distance of two circuits or bodies, where some qubits start in |0⟩."""
        width = after.num_qubits
        require(width >= before.num_qubits, "the second circuit has fewer qubits")
        if not certificate.steps and not certificate.written and self._sameness.of_circuits(before, after):
            return _Distance()
        clean = [*clean, *range(before.num_qubits, width)]
        require(
            set(certificate.witnessed) <= set(clean),
            "a qubit that was used as clean is not among clean_qubits",
        )
        require(
            has_bits_in_place(before, after), "the two circuits have their classical bits in different orders"
        )
        before, error, trusts_ands = self._through_front_end(before, certificate, width, clean)
        require(
            WITNESS_NAME not in {*before.count_ops(), *after.count_ops()},
            "one of the circuits contains a zero-state marker, which is only for internal use",
        )
        steps = list(before.data)
        phase = before.global_phase
        if certificate.shortcuts is not None:
            follower = Follower(before, clean, trusts_ands)
            shortcuts = iter(certificate.shortcuts)
            for step in steps:
                follower.take(step, shortcuts)
            steps = follower.written + [CircuitInstruction(HGate(), [qubit]) for qubit in follower.held]
            phase += follower.phase
            error += follower.error
        witness = Instruction(WITNESS_NAME, 1, 0, [])
        steps[:0] = [CircuitInstruction(witness, [before.qubits[wire]]) for wire in certificate.witnessed]
        first = Reader(certificate, self.unknowns, is_first=True)
        second = Reader(certificate, self.unknowns, is_first=False)
        first.take(steps, {qubit: wire for wire, qubit in enumerate(before.qubits)})
        second.take(after.data, {qubit: wire for wire, qubit in enumerate(after.qubits)})
        replay = Replay(certificate, self.unknowns, width, clean)
        run, tail = replay.follow(replay.noted(first.run(width)), certificate.steps)
        turns = replay.scalar(Run.joined([replay.between(run, second.run(width)), *tail]))
        if turns is None:
            raise UndecidedError(
                "the rotations cancel, but the Clifford gates that remain are not the identity"
            )
        pins = self._in_pins(certificate, first, second, after)
        eighths = math.fsum([*first.phases, *(-own for own in second.phases), replay.phase, turns]) % 16
        angle = eighths * math.pi / 8 + self.unknowns.number(phase) - self.unknowns.number(after.global_phase)
        return _Distance(
            gap=error + first.error + second.error + replay.error + pins.gap,
            phase=abs(np.exp(1j * angle) - 1),
            inexact=first.inexact + pins.inexact,
        )


def _verdict(
    before: QuantumCircuit,
    after: QuantumCircuit | None,
    certificate: Certificate,
    error: float,
    clean: Collection[int],
    reorder_terms: bool,
) -> Verdict:
    try:
        checker = _Checker(reorder_terms)
        if certificate.staged:
            found = checker.through_plan(before, after, certificate.staged, clean)
        else:
            found = checker.distance(before, after, certificate, clean)
        allowed = error + ROUNDING + _ROUNDING_EACH * found.inexact
        if checker.unknowns.has_parameters and error > ROUNDING:
            again = _Checker(reorder_terms).distance(before, after, certificate, clean)
            is_steady = abs(again.gap - found.gap) <= ROUNDING
            require(is_steady, "the distance between the circuits depends on their free parameters")
            if abs(again.phase - found.phase) > ROUNDING:
                found = found._replace(phase=2)
    except (UndecidedError, LimitError) as failure:
        return unchecked(f"the certificate does not confirm the result: {failure}")
    except MALFORMED:
        return unchecked("the certificate is not for these circuits")
    if found.gap + found.phase <= allowed:
        return Verdict("equal")
    if found.gap <= allowed:
        return Verdict("equal up to phase")
    return unchecked(
        f"the certificate only bounds the distance by {found.gap:.3g}, which is more than the allowed error"
    )


def confirm(
    before: QuantumCircuit,
    after: QuantumCircuit | None,
    certificate: Certificate,
    error: float = 0,
    clean: Collection[int] = (),
    reorder_terms: bool = False,
) -> Verdict:
    """Tell whether a certificate shows that two circuits, or one and a mixture, are within an error."""
    verdict = _verdict(before, after, certificate, error, clean, reorder_terms)
    first = certificate.staged.layering if certificate.staged else certificate
    order_matters = first.rewrites or first.shortcuts or first.written or any(pin.added for pin in first.pins)
    if verdict != "unchecked" or not order_matters:
        return verdict
    for circuit in _as_a_pass_meets_it(before):
        if (other := _verdict(circuit, after, certificate, error, clean, reorder_terms)) != "unchecked":
            return other
    return verdict
