"""Confirm the circuits that the front end constructs for high-level gates, such as adders.

Each construction is compared with its gate's action on all basis states at once. The comparison is symbolic,
so it works at any width.
"""

import cmath
from collections.abc import Collection, Hashable, Sequence
from itertools import islice

import numpy as np
from oxidd.util import DDMemoryError
from qiskit.circuit import (
    AnnotatedOperation,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ForLoopOp,
    InverseModifier,
    Operation,
    QuantumCircuit,
    Qubit,
    WhileLoopOp,
    library,
)

from ..semantics.angles import eighths_in
from ..semantics.arithmetic import PREDICATES, is_arithmetic, significance
from ..semantics.control_flow import leaves_loop, over_passes
from ..semantics.fingerprints import Fingerprints
from ..semantics.library_gates import is_standard, with_own_name
from ..semantics.steps import Step, high_level_step
from .boolean.diagrams import Diagrams
from .boolean.formulas import Graph
from .boolean.reversible import ControlledX, Sums, check_same_function, is_controlled_x
from .boolean.symbolic_state import SymbolicState
from .boolean.zero_wires import ZeroWires
from .reading import commutes
from .record import AND_NAME, UNAND_NAME, Construction, UndecidedError, Written, require
from .unknowns import Unknowns
from .unrolling import Unroller, matrix_of

#: An operation and its wires.
_Placed = tuple[Operation, tuple[int, ...]]
#: Exact gates that seem to differ by less, in a few cases of a few wires, are equal.
_EXACT = 1e-10
_TOFFOLI = library.CCXGate()


def _acts_as_claimed(marker: Operation) -> bool:
    """Tell whether a marker is a Toffoli gate on the states from which, or to which, its target is 0."""
    states = [0, 1, 2, 3 if marker.name == AND_NAME else 7]
    matrix = matrix_of(marker) if marker.num_qubits == 3 else None
    return matrix is not None and bool(np.abs(matrix - _TOFFOLI.to_matrix())[:, states].max() < 1e-15)


class _Check:
    """Runs one construction, and after each passage undoes the instructions that it stands for."""

    def __init__(
        self,
        construction: Construction,
        old: Sequence[_Placed],
        unknowns: Unknowns,
        functions: Diagrams | Graph,
    ) -> None:
        self._construction = construction
        self._old = old
        self._unknowns = unknowns
        self._unroller = Unroller(unknowns)
        self._state = SymbolicState(functions)
        self._markers: dict[int, bool] = {}
        self._phase = complex(1)
        self._error = 0.0
        self._is_exact = True
        own = {wire for _, wires in old for wire in wires}
        #: The spares that may hold a value from one passage to the next.
        self._clean = set(construction.zeros) - own
        ranks = dict.fromkeys(range(construction.circuit.num_qubits), construction.circuit.num_qubits)
        if (step := high_level_step(old[0][0])) and is_arithmetic(step.operation):
            ranks |= zip(old[0][1], [-1] * step.controls + significance(step.operation))
        ranks |= {wire: -place for place, wire in enumerate(construction.order or ()) if wire in ranks}
        zeros = set(construction.zeros)
        for wire in sorted(ranks, key=ranks.__getitem__):
            self._state.values[wire] = functions.false if wire in zeros else functions.variable()

    def _apply(self, operation: Operation, wires: Sequence[int]) -> None:
        expansion = self._unroller.unrolled(operation)
        self._phase *= cmath.exp(1j * self._unknowns.number(expansion.phase))
        self._error += expansion.error
        for step in expansion.steps:
            gate = step.operation
            if not is_arithmetic(gate) and any(eighths_in(angle) is None for angle in gate.params):
                self._is_exact = False
            self._state.apply(step.on(wires))

    def _apply_new(self, operation: Operation, wires: Sequence[int]) -> None:
        if operation.name not in (AND_NAME, UNAND_NAME):
            self._apply(operation, wires)
            return
        if id(operation) not in self._markers:
            self._markers[id(operation)] = _acts_as_claimed(operation)
        require(self._markers[id(operation)], "an AND gate does not act as a Toffoli gate")
        state = self._state
        before = state.values.get(wires[2])
        state.apply(Step(_TOFFOLI, tuple(wires)))
        claimed = before if operation.name == AND_NAME else state.values.get(wires[2])
        require(
            claimed is not None and claimed == state.false,
            "the target of an AND gate is not in the zero state",
        )

    def _go_past(self, operation: Operation, wires: Sequence[int]) -> None:
        """Follow an X gate, and take any other change of a wire to give an unknown value."""
        values = self._state.values
        step = high_level_step(operation) or Step(operation, ())
        if is_standard(operation) and with_own_name(operation).name == "x":
            values[wires[0]] = ~values[wires[0]]
            return
        for qubit, wire in enumerate(wires[step.controls :]):
            if is_arithmetic(step.operation) or not commutes(step.operation, qubit, "Z"):
                values[wire] = self._state.functions.variable()

    def run(self) -> float:
        """Return a bound on the construction's distance from the instructions."""
        circuit = self._construction.circuit
        state = self._state
        wire_of = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
        new, old = iter(circuit.data), iter(self._old)
        kept = [wire for wire in wire_of.values() if wire not in self._clean]
        for count, length in self._construction.passages:
            before = dict(state.values)
            replaced = list(islice(old, count))
            for step in islice(new, length):
                self._apply_new(step.operation, [wire_of[qubit] for qubit in step.qubits])
            for operation, wires in reversed(replaced):
                self._apply(AnnotatedOperation(operation, InverseModifier()), wires)
            require(state.is_classical, "it leaves qubits in superposition")
            require(
                all(state.values[wire] == before[wire] for wire in kept),
                "its output bits differ from those of the gate",
            )
            phase = state.take_phase()
            require(phase is not None, "its phases differ from those of the gate")
            self._phase *= phase or 0
            for operation, wires in replaced:
                self._go_past(operation, wires)
        require(
            next(new, None) is None and next(old, None) is None,
            "some of its gates are not in the certificate",
        )
        require(
            all(state.values[wire] == state.false for wire in self._clean),
            "it does not return a spare qubit to the zero state",
        )
        phase = self._phase * cmath.exp(1j * self._unknowns.number(circuit.global_phase))
        error = self._error + state.error + abs(phase - 1)
        return 0.0 if self._is_exact and error < _EXACT else error


def _confirm_reversible(construction: Construction, old: Sequence[_Placed]) -> bool:
    """Confirm a construction if both it and its instructions are reversible logic. Tell whether they are."""
    circuit = construction.circuit
    markers = {
        id(step.operation): step.operation for step in circuit.data if step.name in (AND_NAME, UNAND_NAME)
    }
    others = (step for step in circuit.data if step.name not in (AND_NAME, UNAND_NAME))
    if (
        not all(map(is_controlled_x, (*others, *(operation for operation, _ in old))))
        or circuit.global_phase != 0
    ):
        return False
    require(all(map(_acts_as_claimed, markers.values())), "an AND gate does not act as a Toffoli gate")
    wire_of = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
    new = [
        ControlledX([wire_of[qubit] for qubit in step.qubits], step.name == AND_NAME, step.name == UNAND_NAME)
        for step in circuit.data
    ]
    given = [ControlledX(wires) for _, wires in old]
    # With the highest digit at the root, each carry's diagram shares those of the carries below it.
    hinted = [wire for wire in reversed(construction.order or ()) if 0 <= wire < circuit.num_qubits]
    order = list(dict.fromkeys([*hinted, *range(circuit.num_qubits)]))
    zeros = set(construction.zeros)
    try:
        check_same_function(given, new, order, zeros, Sums())
    except UndecidedError:
        check_same_function(given, new, order, zeros, Diagrams())
    return True


def _confirmed(construction: Construction, old: Sequence[_Placed], unknowns: Unknowns) -> float:
    """Bound a construction's error. Diagrams suit arithmetic, and SAT suits the trees of other gates."""
    is_logic = construction.order is not None
    try:
        if is_logic and _confirm_reversible(construction, old):
            return 0.0
    except (UndecidedError, DDMemoryError) as failure:
        raise UndecidedError(f"some rewritten reversible logic is not confirmed: {failure}") from None
    step = high_level_step(old[0][0])
    is_sum = is_logic or (
        step and is_arithmetic(step.operation) and not isinstance(step.operation, PREDICATES)
    )
    causes = []
    for functions in (Diagrams, Graph) if is_sum else (Graph, Diagrams):
        try:
            return _Check(construction, old, unknowns, functions()).run()
        except UndecidedError as failure:
            causes.append(str(failure))
        except DDMemoryError:
            causes.append("the decision diagrams grow too large")
    name = getattr(old[0][0], "base_op", old[0][0]).name
    cause = ", and ".join(dict.fromkeys(causes))
    raise UndecidedError(f"the construction of {name} is not confirmed: {cause}")


def _check_order(circuit: QuantumCircuit, record: Sequence[Written]) -> None:
    """Check that a record has each instruction once, and has only moved gates past those on other qubits."""
    order = [source for item in record for source in item.sources]
    require(
        sorted(order) == list(range(len(circuit.data))),
        "the recorded constructions do not list each instruction exactly once",
    )
    latest: dict[Hashable, int] = {}
    for source in order:
        step = circuit.data[source]
        resources: list[Hashable] = list(step.qubits)
        if step.is_control_flow():
            resources += circuit.qubits
        if not step.is_standard_gate() and not high_level_step(step.operation):
            resources.append("anything but a gate")
        require(
            all(latest.get(own, -1) < source for own in resources),
            "the recorded constructions put instructions out of order",
        )
        latest |= dict.fromkeys(resources, source)


def spanning_more(step: CircuitInstruction, qubits: Sequence[Qubit]) -> CircuitInstruction:
    """Let control flow span more qubits, on which its bodies do nothing. A jump spans its whole loop."""
    operation = step.operation
    if isinstance(operation, BreakLoopOp | ContinueLoopOp):
        operation = type(operation)(operation.num_qubits + len(qubits), operation.num_clbits)
        return CircuitInstruction(operation, [*step.qubits, *qubits], step.clbits)
    bodies = []
    for block in operation.blocks:
        # The body is built anew, because Qiskit panics when control flow is replaced in place.
        body = block.copy_empty_like()
        body.add_bits([Qubit() for _ in qubits])
        for inner in block.data:
            jumps = leaves_loop(inner.operation) and not isinstance(inner.operation, ForLoopOp | WhileLoopOp)
            body.append(spanning_more(inner, body.qubits[block.num_qubits :]) if jumps else inner, copy=False)
        bodies.append(body)
    return CircuitInstruction(operation.replace_blocks(bodies), [*step.qubits, *qubits], step.clbits)


class Rewriter:
    """Writes a circuit's high-level gates as a record says, and confirms each construction once."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        self._fingerprints = Fingerprints()
        self._errors: dict[Hashable, float] = {}

    def _error_of(self, construction: Construction, old: Sequence[_Placed]) -> float:
        key = id(construction), tuple((self._fingerprints.of(operation), wires) for operation, wires in old)
        if key not in self._errors:
            self._errors[key] = _confirmed(construction, old, self._unknowns)
        return self._errors[key]

    def _with_bodies(
        self, step: CircuitInstruction, item: Written, qubits: Sequence[object], zeros: ZeroWires
    ) -> tuple[CircuitInstruction, float]:
        wide = spanning_more(step, [qubits[wire] for wire in item.wires])
        clean = [len(step.qubits) + place for place, wire in enumerate(item.wires) if wire in zeros]
        pairs = zip(wide.operation.blocks, item.bodies, strict=True)
        blocks, errors = zip(*(self.rewritten(block, record, clean) for block, record in pairs))
        return wide.replace(wide.operation.replace_blocks(blocks)), over_passes(wide.operation, max(errors))

    def rewritten(
        self, circuit: QuantumCircuit, record: Sequence[Written] | None, clean: Collection[int]
    ) -> tuple[QuantumCircuit, float]:
        """Return the written circuit, and its distance from the given one where some qubits start in |0⟩."""
        if record is None:
            return circuit, 0.0
        _check_order(circuit, record)
        result = circuit.copy_empty_like()
        zeros = ZeroWires(circuit, clean)
        error = 0.0
        for item in record:
            steps = [circuit.data[source] for source in item.sources]
            require(
                len(set(item.wires)) == len(item.wires) and min(item.wires, default=0) >= 0,
                "a recorded construction has repeated or invalid qubits",
            )
            if item.construction:
                place = {circuit.qubits[wire]: index for index, wire in enumerate(item.wires)}
                old = [(step.operation, tuple(place[qubit] for qubit in step.qubits)) for step in steps]
                require(
                    all(item.wires[own] in zeros for own in item.construction.zeros),
                    "a spare qubit of a construction is not known to be in the zero state",
                )
                error += self._error_of(item.construction, old)
                result.compose(item.construction.circuit, list(item.wires), inplace=True, copy=False)
            else:
                [step] = steps
                if item.bodies:
                    step, inside = self._with_bodies(step, item, circuit.qubits, zeros)
                    error += inside
                result.append(step, copy=False)
            zeros.go_past(steps)
        return result, error
