"""Convert a circuit to Clifford gates and Pauli rotations, which is the form that the checker works on.

An operation that is not Clifford+T and that the optimizer kept, called a *pin*, is read as rotations by
unknown angles. The products of those rotations span the operation's action. So an identity that holds for all
values of the angles also holds for the operation.
"""

from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
from qiskit.circuit import (
    CircuitInstruction,
    IfElseOp,
    Measure,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Pauli

from ..semantics.angles import eighths_in, is_symbolic, with_reduced_angles
from ..semantics.arithmetic import has_huge_definition
from ..semantics.control_flow import leaves_loop
from ..semantics.controlled_gates import controlled_parts
from ..semantics.definitions import ROUNDED
from ..semantics.fingerprints import Fingerprints
from ..semantics.library_gates import is_standard, with_own_name
from ..semantics.sizes import is_slow_to_define
from .record import ABOUT, CX, SDG, WITNESS_NAME, Array, Certificate, H, Pin, Run, S, X, Y, Z, require
from .unknowns import Unknowns
from .unrolling import WIDEST_MATRIX_GATE, checked_definition, has_own_matrix, matrix_and_error, matrix_of

_RX, _RZ, _RY = ABOUT + 1, ABOUT + 2, ABOUT + 3
#: Each basic gate's code and angle. T is exp(iπ/8) times its rotation.
_BASIC = {
    name: (code, 0) for name, code in zip(("h", "s", "sdg", "x", "y", "z", "cx"), (H, S, SDG, X, Y, Z, CX))
}
_BASIC |= {"t": (_RZ, 1), "tdg": (_RZ, -1)}
#: Gates as rotations in time order, each with the number of its parameter; and the phase for each of those.
_TURNS: dict[str, tuple[list[tuple[int, int]], list[float]]] = {
    "rz": ([(_RZ, 0)], [0]),
    "rx": ([(_RX, 0)], [0]),
    "ry": ([(_RY, 0)], [0]),
    "p": ([(_RZ, 0)], [0.5]),
    "u": ([(_RZ, 2), (_RY, 0), (_RZ, 1)], [0, 0.5, 0.5]),
    "global_phase": ([], [1]),
}


def small_matrix(operation: Operation, widest: int = WIDEST_MATRIX_GATE) -> Array | None:
    """Return a narrow operation's matrix, if it has one."""
    return matrix_of(operation) if operation.num_qubits <= widest else None


def definition_and_error(operation: Operation) -> tuple[QuantumCircuit, float]:
    """Return an operation's definition, and how far that is. A matrix's own is rounded, and refused."""
    error = 0.0
    if is_standard(operation):
        operation, error = with_reduced_angles(operation)
    require(
        not isinstance(operation, UnitaryGate),
        f"no decomposition is recorded for the matrix gate {operation.name}",
    )
    definition = None if has_huge_definition(operation) else checked_definition(operation)
    require(
        definition is not None and not operation.num_clbits,
        f"{operation.name} cannot be decomposed into simpler gates",
    )
    if (
        has_own_matrix(operation)
        and not is_standard(operation)
        and operation.num_qubits <= WIDEST_MATRIX_GATE
    ):
        defined = matrix_of(definition)
        gap = 0.0 if defined is None else float(np.linalg.norm(defined - operation.to_matrix(), 2))
        error = gap if operation.params or gap > ROUNDED else 0.0
    return definition, error


def commutes(operation: Operation, qubit: int, letter: str) -> bool:
    """Tell whether an operation is known to commute with a Pauli letter on one of its qubits."""
    if isinstance(operation, Measure) or operation.name == WITNESS_NAME:
        return letter == "Z"
    if (
        parts := controlled_parts(operation)
    ) and parts.controls + parts.base.num_qubits == operation.num_qubits:
        return (
            letter == "Z" if qubit < parts.controls else commutes(parts.base, qubit - parts.controls, letter)
        )
    if isinstance(operation, IfElseOp):
        inner = [(step, block.qubits[qubit]) for block in operation.blocks for step in block.data]
        return all(
            commutes(step.operation, step.qubits.index(own), letter)
            for step, own in inner
            if own in step.qubits
        )
    if is_symbolic(operation) and CircuitInstruction(operation).is_standard_gate():
        operation = operation.base_class(*(np.arange(len(operation.params)) + 1.0))
    if (matrix := small_matrix(operation)) is None:
        return False
    pauli = Pauli("I" * (operation.num_qubits - 1 - qubit) + letter + "I" * qubit).to_matrix()
    return bool(abs(matrix @ pauli - pauli @ matrix).max() < 1e-15)


def check_letters(pin: Pin, operation: Operation, width: int) -> None:
    """Check that a pin's letters span its action. One that may leave a loop acts on every wire."""
    letters = defaultdict(set)
    require(
        len(set(pin.letters)) == len(pin.letters),
        "a Pauli is recorded twice for an operation that is not Clifford+T",
    )
    for wire, letter in pin.letters:
        require(
            wire in range(width) and letter in (1, 2, 3),
            "an invalid Pauli is recorded for an operation that is not Clifford+T",
        )
        letters[wire].add(" XZY"[letter])
    for qubit, wire in enumerate(pin.wires):
        require(
            len(letters[wire]) > 1
            or (commutes(operation, qubit, min(letters[wire], default="Z")) and letters[wire]),
            f"{operation.name} is assumed to commute with a Pauli that it may not commute with",
        )
    require(
        not leaves_loop(operation) or all(len(letters[wire]) > 1 for wire in range(width)),
        "a gate may have been moved past a break or a continue",
    )


def _spelling_gap(operation: Operation, matrix: Array, circuit: QuantumCircuit) -> float:
    gap = float(np.linalg.norm(matrix - matrix_of(circuit), 2))
    # Short exact circuits that agree to so many digits are equal.
    is_exact = is_standard(operation) and all(eighths_in(angle) is not None for angle in operation.params)
    is_short = len(circuit.data) < 64 and set(circuit.count_ops()) <= set(_BASIC)
    return 0.0 if is_exact and is_short and gap < 1e-14 else gap


def _may_be(pin: Pin, step: CircuitInstruction) -> bool:
    """Tell a pin from a gate of its name that was lowered. Whether it is the same is checked later."""
    if step.is_control_flow() or step.name == WITNESS_NAME:
        return True
    operation = step.operation
    # Qiskit's comparison builds both definitions.
    if operation is pin.operation or has_huge_definition(operation) or is_slow_to_define(operation):
        return True
    return bool(with_own_name(pin.operation) == with_own_name(operation))


class Reader:
    """Reads the first circuit, or the second, in which control flow may span more wires.

    Attributes:
        phases: What the run must be multiplied by, in units of π/8.
        error: The distances of the spellings used.
        inexact: How many angles and spellings were read, each of which may be off by rounding.
        pins: The instruction found for each pin's number, in the circuit's order.
    """

    def __init__(self, certificate: Certificate, unknowns: Unknowns, is_first: bool) -> None:
        self.phases = list[float]()
        self.error = 0.0
        self.inexact = 0
        self.pins: dict[int, CircuitInstruction] = {}
        self._certificate = certificate
        self._unknowns = unknowns
        self._fingerprints = Fingerprints()
        self._flat = list[float]()
        self._tags = dict[int, int]()
        self._waiting = defaultdict[Any, deque[int]](deque)
        for number, pin in enumerate(certificate.pins):
            wires = pin.wires[: len(pin.wires) - pin.added] if is_first else pin.wires
            self._waiting[wires, with_own_name(pin.operation).name].append(number)
        self._spellings: dict[Any, dict[bytes, tuple[QuantumCircuit, float]]] = {}
        self._opened: dict[Any, tuple[Operation, QuantumCircuit, float]] = {}
        for operation, circuit in certificate.spellings:
            if (matrix := small_matrix(operation, circuit.num_qubits)) is not None:
                own = self._spellings.setdefault((with_own_name(operation).name, operation.num_qubits), {})
                own[matrix.tobytes()] = circuit, _spelling_gap(operation, matrix, circuit)

    def _pinned(self, step: CircuitInstruction, wires: tuple[int, ...]) -> bool:
        waiting = self._waiting[wires, step.name]
        pins = self._certificate.pins
        # Operations on the same qubits keep their order, but those on none, such as stores, may not.
        reach = len(waiting) if not wires else 1
        number = next((own for own in islice(waiting, reach) if _may_be(pins[own], step)), None)
        if number is None:
            return False
        waiting.remove(number)
        self.pins[number] = step
        pin = pins[number]
        for wire, letter in pin.letters:
            self._tags[len(self._flat) // 4] = self._unknowns.tags[number, wire, letter]
            self._flat += ABOUT + letter, wire, 0, 0
        return True

    def _open(self, step: CircuitInstruction, inside: tuple[Any, ...]) -> tuple[QuantumCircuit, Any]:
        """Return a gate's spelling, or else its definition."""
        operation = step.operation
        key = self._fingerprints.of(operation) if step.is_standard_gate() else id(operation)
        if key not in self._opened:
            own = self._spellings.get((step.name, operation.num_qubits))
            matrix, rounding = matrix_and_error(operation) if own else (None, 0.0)
            if own and matrix is not None and (found := own.get(matrix.tobytes())):
                self._opened[key] = operation, found[0], found[1] + rounding
            else:
                self._opened[key] = operation, *definition_and_error(operation)
        _, circuit, gap = self._opened[key]
        require(key not in inside, f"{step.name} cannot be decomposed into simpler gates")
        self.error += gap
        self.inexact += gap > 0
        return circuit, key

    def take(
        self, steps: Iterable[CircuitInstruction], wire_of: dict[Any, int], inside: tuple[Any, ...] = ()
    ) -> None:
        """Read some instructions, which may be inside the definitions of others."""
        flat = self._flat
        balance = 0
        for step in steps:
            name = step.name if step.is_standard_gate() else ""
            qubits = step.qubits
            if basic := _BASIC.get(name):
                flat += basic[0], wire_of[qubits[0]], wire_of[qubits[1]] if name == "cx" else 0, basic[1]
                balance += basic[1]
                continue
            wires = tuple(wire_of[qubit] for qubit in qubits)
            if not inside and self._pinned(step, wires):
                continue
            if name in _TURNS and not self._is_spelled(step):
                turns, shares = _TURNS[name]
                angles = list(map(self._unknowns.eighths, step.params))
                flat += [entry for code, number in turns for entry in (code, wires[0], 0, angles[number])]
                self.phases += [2 * share * angle for share, angle in zip(shares, angles)]
                self.inexact += len(angles)
                continue
            circuit, key = self._open(step, inside)
            self.phases.append(2 * self._unknowns.eighths(circuit.global_phase))
            self.take(circuit.data, dict(zip(circuit.qubits, wires)), (*inside, key))
        self.phases.append(balance)

    def _is_spelled(self, step: CircuitInstruction) -> bool:
        own = self._spellings.get((step.name, 1))
        matrix = small_matrix(step.operation) if own else None
        return bool(own and matrix is not None and matrix.tobytes() in own)

    def run(self, width: int) -> Run:
        """Return all that was read."""
        table = np.array(self._flat, float).reshape(-1, 4)
        terms = np.zeros(len(self._flat) // 4, np.int64)
        terms[list(self._tags)] = list(self._tags.values())
        return Run(
            table[:, :3].astype(np.int64),
            table[:, 3].copy(),
            terms,
            np.zeros((0, 2 * (width // 64 + 1)), np.uint64),
        )
