"""Track the values of a circuit's wires, and make Toffoli gates cheaper where a value is known.

A wire's value is a polynomial over GF(2) in the input bits, with a new variable wherever a gate makes a
superposition. A wire whose polynomial is 0 holds 0 in every term of the superposition, so it is in |0⟩.
"""

import math
from collections.abc import Collection, Sequence
from functools import reduce

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Gate,
    IfElseOp,
    Measure,
    Operation,
    QuantumCircuit,
    Qubit,
    Reset,
)
from qiskit.circuit.library import XGate

from ..algebra.gate_codes import PIN_Z
from ..algebra.polynomials import ONE, ZERO, Polynomial, Variables
from ..conversion.building import STANDARD_GATES, append_all, emptied, fresh_name
from ..conversion.lowering import definition_template
from ..conversion.markers import AND, UNAND, WITNESS, And, Unand
from ..conversion.pins import axes, is_mcx
from ..semantics.definitions import definition_of
from ..verification.record import Shortcut

_FLIPS, _SIGNS = ("x", "cx", "ccx"), ("z", "cz", "ccz")
_SWAPS = ("swap", "cswap")
_PHASES = ("s", "sdg", "t", "tdg", "cs", "csdg")


class _Walk:
    """The circuit so far, and its wires' values. An H is held back, since its twin often follows."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        clean: Collection[int],
        feed_forward: bool,
        witnesses: bool,
        is_native: bool,
    ) -> None:
        self._and: Gate = STANDARD_GATES["ccx"] if is_native else AND
        self._inverse_and: Gate = STANDARD_GATES["ccx"] if is_native else UNAND
        self.written: list[CircuitInstruction] = []
        self.phase = 0.0
        self._variables = Variables()
        self._feed_forward = feed_forward
        self._witnesses = witnesses
        self.values = {
            qubit: ZERO if k in clean else self._variables.fresh() for k, qubit in enumerate(circuit.qubits)
        }
        self._held: set[Qubit] = set()
        self.turns = 0
        self._correction = QuantumCircuit([Qubit(), Qubit(), Clbit()])
        self._correction.cz(0, 1)
        self.outcomes: list[Clbit] = []
        self.shortcuts: list[Shortcut | None] | None = None

    def write(self, operation: str | Operation, *qubits: Qubit) -> None:
        gate = STANDARD_GATES[operation] if isinstance(operation, str) else operation
        self.written.append(CircuitInstruction(gate, qubits))

    def release(self, qubits: Sequence[Qubit]) -> None:
        """Write the H gates that are held on some wires."""
        for qubit in qubits:
            if qubit in self._held:
                self._held.remove(qubit)
                self.write("h", qubit)
                self.values[qubit] = self._variables.fresh()

    def _set(self, qubit: Qubit, value: Polynomial) -> None:
        self.values[qubit] = value
        if value == ZERO and self._witnesses:
            self.write(WITNESS, qubit)

    def _unand(self, first: Qubit, second: Qubit, target: Qubit) -> None:
        if not self._feed_forward:
            self.write(self._inverse_and, first, second, target)
            return
        # Measuring X leaves the sign (−1)^(first·second) where the outcome is 1.
        self.outcomes.append(outcome := Clbit())
        self.write("h", target)
        self.written.append(CircuitInstruction(Measure(), [target], [outcome]))
        correction = IfElseOp((outcome, 1), self._correction)
        self.written.append(CircuitInstruction(correction, [first, second], [outcome]))
        self.write("reset", target)

    def _needed(self, controls: Sequence[Qubit]) -> tuple[list[Qubit], Polynomial]:
        """Return the controls that the others do not imply, and the product of all."""
        values = [self.values[qubit] for qubit in controls]
        product = reduce(self._variables.product, values, ONE)
        if product == ONE or product in values:
            return [] if product == ONE else [controls[values.index(product)]], product
        return [qubit for qubit, value in zip(controls, values) if value != ONE], product

    def _flip(self, controls: Sequence[Qubit], target: Qubit) -> None:
        controls, product = self._needed(controls)
        if product == ZERO:
            return
        before = self.values[target]
        after = self._variables.sum(before, product)
        if len(controls) < 2 or not {before, after} & {ZERO, ONE}:
            self.write(_FLIPS[len(controls)], *controls, target)
        else:
            negated = ONE in (before, after)
            for _ in range(negated):
                self.write("x", target)
            if before in (ZERO, ONE):
                self.write(self._and, *controls, target)
            else:
                self._unand(controls[0], controls[1], target)
            for _ in range(negated):
                self.write("x", target)
        self._set(target, after)

    def _sign(self, qubits: Sequence[Qubit]) -> None:
        needed, product = self._needed(qubits)
        if product == ONE:
            self.turns += 1
        elif product != ZERO:
            self.write(_SIGNS[len(needed) - 1], *needed)

    def _flip_or_sign(self, qubits: Sequence[Qubit], flips: bool) -> None:
        """Past a held H, an X on a wire is a Z, and the other way round."""
        held = [qubit for qubit in qubits if qubit in self._held]
        target = (
            qubits[-1] if flips else min(held, key=lambda qubit: len(self.values[qubit]), default=qubits[-1])
        )
        others = [qubit for qubit in qubits if qubit != target]
        self.release(others)
        if flips != (target in self._held):
            self._flip(others, target)
        else:
            self._sign(qubits)

    def _other(self, instruction: CircuitInstruction) -> None:
        operation, qubits = instruction.operation, instruction.qubits
        self.release(qubits)
        if isinstance(operation, Unand):
            self._unand(*qubits)
        elif isinstance(operation, And):
            self.write(self._and, *qubits)
        else:
            self.written.append(instruction)
        if isinstance(operation, Unand | Reset):
            self._set(qubits[-1], ZERO)
        elif isinstance(operation, And):
            self.values[qubits[2]] = self._variables.product(self.values[qubits[0]], self.values[qubits[1]])
        elif isinstance(operation, Barrier):
            for qubit in qubits:
                self._set(qubit, self.values[qubit])
        elif (
            is_mcx(operation)
            and isinstance(operation.base_gate, XGate)
            and operation.ctrl_state + 1 == 1 << len(qubits) - 1
        ):
            self._set(qubits[-1], self._variables.sum(self.values[qubits[-1]], self._needed(qubits[:-1])[1]))
        else:
            for qubit, letters in zip(qubits, axes(operation)):
                self.values[qubit] = self.values[qubit] if letters == (PIN_Z,) else self._variables.fresh()

    def take(self, instruction: CircuitInstruction) -> None:
        """Go past one instruction."""
        name = instruction.name if instruction.is_standard_gate() else ""
        qubits = instruction.qubits
        start = len(self.written)
        phase = self.turns
        if name == "h":
            self._held ^= {qubits[0]}
        elif name in _FLIPS or name in _SIGNS:
            self._flip_or_sign(qubits, name in _FLIPS)
        elif name in _PHASES and any(
            self.values[qubit] == ZERO and qubit not in self._held for qubit in qubits
        ):
            pass
        elif (name in _SWAPS or name not in STANDARD_GATES) and (
            definition := _exact_definition(instruction.operation)
        ):
            self.phase += definition.global_phase
            outer = dict(zip(definition.qubits, qubits))
            if self.shortcuts is not None:
                self.shortcuts.append(None)
            for inner in definition.data:
                self.take(inner.replace(qubits=[outer[qubit] for qubit in inner.qubits]))
            return
        else:
            self._other(instruction)
        if self.shortcuts is not None:
            held = frozenset(self._held.intersection(qubits))
            self.shortcuts.append(Shortcut(self.written[start:], math.pi * (self.turns - phase), held))


def _exact_definition(operation: Operation) -> QuantumCircuit | None:
    """Return the definition of a gate that may hide Toffoli gates, and would be lowered by it anyway."""
    plain = isinstance(operation, Gate) and not isinstance(operation, And | Unand)
    if plain and operation.num_qubits > 1 and definition_template(operation):
        return definition_of(operation)
    return None


def with_clean_wires(
    circuit: QuantumCircuit,
    clean: Collection[int],
    feed_forward: bool,
    witnesses: bool,
    shortcuts: list[Shortcut | None] | None = None,
    has_native_toffoli: bool = False,
) -> QuantumCircuit:
    """Drop and reduce gates whose wires are known, and write Toffoli gates from and to |0⟩ as such.

    Args:
        circuit: The circuit.
        clean: The wires that start in |0⟩.
        feed_forward: Undo each AND by a measurement, into a new last register.
        witnesses: Mark each place where a wire is in |0⟩ again.
        shortcuts: Receives what becomes of each instruction.
        has_native_toffoli: Write each AND gate as a Toffoli gate, unless it is undone by a measurement.
    """
    walk = _Walk(circuit, set(clean), feed_forward, witnesses, has_native_toffoli)
    walk.shortcuts = shortcuts
    for instruction in circuit.data:
        walk.take(instruction)
    walk.release(circuit.qubits)
    result = emptied(circuit)
    result.global_phase += walk.phase + walk.turns % 2 * math.pi
    if walk.outcomes:
        result.add_register(ClassicalRegister(name=fresh_name(circuit, "outcome"), bits=walk.outcomes))
    append_all(result, walk.written)
    return result
