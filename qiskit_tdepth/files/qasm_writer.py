"""Write OpenQASM through Qiskit's exporters, which are given only what they write faithfully.

They go by a gate's name, drop the phases of definitions and bodies, and write resets inside gates.
"""

import cmath
import re
from collections import Counter
from typing import Any

from qiskit import qasm2, qasm3
from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ContinueLoopOp,
    Delay,
    Gate,
    IfElseOp,
    Measure,
    ParameterExpression,
    QuantumCircuit,
    Reset,
    Store,
)
from qiskit.circuit.library import GlobalPhaseGate, UnitaryGate
from qiskit.exceptions import QiskitError

from ..conversion.building import fresh_name
from ..conversion.control_flow import map_blocks
from ..conversion.matrices import matrix_circuit
from ..conversion.opening.circuits import opened
from ..conversion.opening.expansion import Expander
from ..frontend.single_gates import stand_in
from .qasm_source import TAKEN_NAMES

_NATIVE = {
    2: frozenset(each.name for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
    3: frozenset([*(gate.name for gate in qasm3.STDGATES_INC_GATES), "u"]),
}
# Stands for a phase in the body of control flow, until the text is written.
_PHASE = "qiskit_tdepth_phase"
_NEVER_OPENED = Measure | Reset | Barrier | Delay | Store | BreakLoopOp | ContinueLoopOp


def has_phase(phase: Any) -> bool:
    """Tell whether a global phase is more than rounding."""
    return isinstance(phase, ParameterExpression) or abs(cmath.exp(1j * phase) - 1) > 1e-12


def _definition(operation: Any) -> QuantumCircuit | None:
    if isinstance(operation, UnitaryGate):
        return matrix_circuit(operation.to_matrix())[0]
    if (gates := stand_in(operation)) is not None:
        return gates
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    if operation.name not in (gates := opened(alone, Expander()).circuit).count_ops():
        return gates
    if not hasattr(operation, "definition"):
        raise QiskitError(f"{operation.name!r} has no definition")
    return None


class _Exportable:
    """Rewrites circuits for one version's exporter. Each defined gate gets a name of its own."""

    def __init__(self, version: int, registers: set[str]) -> None:
        self.version = version
        self._taken = {*TAKEN_NAMES, *_NATIVE[2], *_NATIVE[3], *registers}
        self._gates: dict[tuple[str, int, Any], Gate] = {}
        self._numbers: Counter[str] = Counter()

    def _named(self, operation: Any, content: Any, definition: QuantumCircuit | None) -> Gate:
        key = operation.name, operation.num_qubits, content
        if key not in self._gates:
            name = stem = re.sub(r"^(?![a-z])", "gate_", re.sub(r"\W", "_", operation.name, flags=re.ASCII))
            while name in self._taken:
                self._numbers[stem] += 1
                name = f"{stem}_{self._numbers[stem]}"
            self._taken.add(name)
            self._gates[key] = Gate(name, operation.num_qubits, [])
            self._gates[key].definition = definition
        return self._gates[key]

    def _append_other(self, result: QuantumCircuit, instruction: CircuitInstruction) -> None:
        operation = instruction.operation
        if isinstance(operation, GlobalPhaseGate):
            result.global_phase += operation.params[0]
        elif (definition := _definition(operation)) is None:
            if operation.num_clbits:
                raise QiskitError(f"{operation.name!r} has no definition")
            name = self._named(operation, len(operation.params), None).name
            result._append(
                instruction.replace(
                    Gate(name, operation.num_qubits, operation.params), params=operation.params
                )
            )
        else:
            body = self.circuit(definition)
            steps = [
                (step.name, [body.find_bit(qubit).index for qubit in step.qubits], *step.params)
                for step in body.data
            ]
            if (
                body.num_parameters
                or not body.qubits
                or not all(isinstance(step.operation, Gate) for step in body.data)
            ):
                result.compose(body, instruction.qubits, instruction.clbits, inplace=True)
                return
            result.global_phase += body.global_phase
            body.global_phase = 0
            result._append(CircuitInstruction(self._named(operation, repr(steps), body), instruction.qubits))

    def circuit(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Rewrite a circuit, with the phases of all its definitions added to its own."""
        result = circuit.copy_empty_like()
        for instruction in circuit.data:
            if instruction.is_standard_gate() and instruction.name in _NATIVE[self.version]:
                result._append(instruction)
            elif instruction.is_control_flow() and self.version == 2:
                self._append_conditional(result, instruction)
            elif instruction.is_control_flow():
                result.append(map_blocks(instruction, self._body))
            elif isinstance(instruction.operation, _NEVER_OPENED):
                result.append(instruction)
            else:
                self._append_other(result, instruction)
        return result

    def _body(self, block: QuantumCircuit) -> QuantumCircuit:
        body = self.circuit(block)
        if has_phase(body.global_phase) and body.qubits:
            body.append(Gate(_PHASE, 1, [body.global_phase]), [0])
        body.global_phase = 0
        return body

    def _append_conditional(self, result: QuantumCircuit, instruction: CircuitInstruction) -> None:
        """Give each operation of a branch a condition of its own, as OpenQASM 2 needs."""
        operation = instruction.operation
        if not isinstance(operation, IfElseOp) or not isinstance(operation.condition, tuple):
            raise QiskitError("its only control flow is to compare a register with a number")
        register, value = operation.condition
        if isinstance(register, Clbit):
            register = next((own for own, _ in result.find_bit(register).registers if own.size == 1), None)
        if register is None or (len(operation.blocks) > 1 and register.size > 1):
            raise QiskitError("it has no else, and no condition on a part of a register")
        steps = []
        for block, wanted in zip(operation.blocks, (int(value), 1 - int(value))):
            outer = dict(zip([*block.qubits, *block.clbits], [*instruction.qubits, *instruction.clbits]))
            for step in self.circuit(block).data:
                steps.append(
                    (
                        step.replace(
                            qubits=[outer[bit] for bit in step.qubits],
                            clbits=[outer[bit] for bit in step.clbits],
                        ),
                        wanted,
                    )
                )
        if any(step.is_control_flow() for step, _ in steps) or any(
            set(step.clbits) & set(register) for step, _ in steps[:-1]
        ):
            raise QiskitError("a branch cannot hold a condition, or go on after it has changed its own")
        for step, wanted in steps:
            if isinstance(step.operation, Barrier):
                result.append(step)
                continue
            with result.if_test((register, wanted)):
                result.append(step)


def _with_single_bits(circuit: QuantumCircuit) -> QuantumCircuit:
    """Split each register that conditions read only bit by bit, since OpenQASM 2 compares whole ones."""
    conditions = [
        getattr(step.operation, "condition", None) for step in circuit.data if step.is_control_flow()
    ]
    read = {condition[0] for condition in conditions if isinstance(condition, tuple)}
    split = [own for own in circuit.cregs if own.size > 1 and own not in read and read & set(own)]
    if not split or circuit.num_vars:
        return circuit
    result = QuantumCircuit(circuit.qubits, circuit.clbits, *circuit.qregs, global_phase=circuit.global_phase)
    for register in circuit.cregs:
        for bits in [[bit] for bit in register] if register in split else [register[:]]:
            result.add_register(ClassicalRegister(name=fresh_name(result, register.name), bits=bits))
    for step in circuit.data:
        result.append(step, copy=False)
    return result


def dumps(circuit: QuantumCircuit, version: int) -> tuple[str, Any]:
    """Return the text, and the global phase that it lacks.

    Raises:
        QiskitError: This version cannot hold the circuit.
    """
    circuit = _with_single_bits(circuit) if version == 2 else circuit
    names = {register.name for register in circuit.qregs + circuit.cregs}
    circuit = _Exportable(version, names).circuit(circuit)
    phase = circuit.global_phase
    circuit.global_phase = 0
    if version == 2:
        return f"{qasm2.dumps(circuit)}\n", phase
    if has_phase(phase) and circuit.qubits:
        circuit.append(Gate(_PHASE, 1, [phase]), [0])
    text = qasm3.dumps(circuit, basis_gates=["U", _PHASE])
    return re.sub(rf"\b{_PHASE}(\(.*\)) \S+;", r"gphase\1;", text), 0 if circuit.qubits else phase
