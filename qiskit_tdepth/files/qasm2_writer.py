"""Write a circuit as OpenQASM 2 with Qiskit's exporter.

The circuit is first rewritten to hold only what the exporter writes faithfully. The exporter identifies a
gate by its name alone, drops the global phases of definitions, writes resets inside gate definitions, and
declares wires in the order of their registers.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from qiskit import qasm2
from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Delay,
    Gate,
    IfElseOp,
    QuantumCircuit,
    QuantumRegister,
    Store,
)
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.exceptions import QiskitError

from .conditions import as_comparison, bits_of
from .exporting import (
    NATIVE,
    NEVER_OPENED,
    Names,
    definition_to_write,
    groups_in_order,
    is_written_in_place,
    lower_case_name,
)

_RESERVED = ["barrier", "creg", "gate", "if", "include", "measure", "opaque", "qreg", "reset", "pi", "gphase"]
_RESERVED += ["sin", "cos", "tan", "exp", "ln", "sqrt", "asin", "acos", "atan"]


def _comparison(circuit: QuantumCircuit, instruction: CircuitInstruction) -> tuple[tuple[Clbit, ...], int]:
    """Return the bits that a branch reads, in the circuit's order, and the value that they must have."""
    operation = instruction.operation
    if not isinstance(operation, IfElseOp) or not (comparison := as_comparison(operation.condition)):
        raise QiskitError(
            "the only control flow in OpenQASM 2 is an if that compares a register with a number; "
            "write OpenQASM 3 or QPY instead"
        )
    bits, value = bits_of(comparison[0]), comparison[1]
    ordered = sorted(bits, key=lambda bit: circuit.find_bit(bit).index)
    values = {bit: value >> place & 1 for place, bit in enumerate(bits)}
    too_high = value >> len(bits) << len(bits)
    return tuple(ordered), too_high + sum(values[bit] << place for place, bit in enumerate(ordered))


def _classical_registers(circuit: QuantumCircuit) -> Iterator[ClassicalRegister]:
    """Yield a register for what each condition reads, since it must be a whole one, and then the rest."""
    own = {tuple(register): register for register in reversed(circuit.cregs)}
    read = dict.fromkeys(_comparison(circuit, step)[0] for step in circuit.data if step.is_control_flow())
    for bits in sorted(read, key=len, reverse=True):
        owners = circuit.find_bit(bits[0]).registers
        yield own.get(bits) or ClassicalRegister(name=owners[0][0].name if owners else "c", bits=bits)
    yield from circuit.cregs


def _blank(circuit: QuantumCircuit, names: Names) -> QuantumCircuit:
    """Return a circuit without gates whose registers hold each of the wires once, in their order."""
    blank = QuantumCircuit(circuit.qubits, circuit.clbits, global_phase=circuit.global_phase)
    for kind, wires, registers, spare_name in (
        (QuantumRegister, circuit.qubits, circuit.qregs, "qregless"),
        (ClassicalRegister, circuit.clbits, _classical_registers(circuit), "cregless"),
    ):
        for group in groups_in_order(wires, registers):
            owners = (
                [group.register]
                if group.register
                else [own for own, _ in circuit.find_bit(group.wires[0]).registers]
            )
            name = lower_case_name(owners[0].name, "reg_") if owners else spare_name
            blank.add_register(kind(name=names.fresh(name), bits=group.wires))
    return blank


class _Exportable:
    """Rewrites circuits for the exporter. Each defined gate gets a name of its own."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._gates: dict[tuple[str, int, Any], Gate] = {}

    def _named(self, operation: Any, content: Any, definition: QuantumCircuit | None) -> Gate:
        key = operation.name, operation.num_qubits, content
        if key not in self._gates:
            self._gates[key] = Gate(self._names.for_gate(operation.name), operation.num_qubits, [])
            self._gates[key].definition = definition
        return self._gates[key]

    def _append_other(self, result: QuantumCircuit, instruction: CircuitInstruction) -> None:
        operation = instruction.operation
        if isinstance(operation, GlobalPhaseGate):
            result.global_phase += operation.params[0]
        elif (definition := definition_to_write(operation)) is None:
            if operation.num_clbits:
                raise QiskitError(f"{operation.name!r} has no definition")
            name = self._named(operation, len(operation.params), None).name
            opaque = Gate(name, operation.num_qubits, operation.params)
            result._append(instruction.replace(opaque, params=operation.params))
        elif is_written_in_place(operation):
            self._append_all(result, _moved(definition, instruction))
            result.global_phase += definition.global_phase
        else:
            body = self.rewritten(definition, definition.copy_empty_like())
            if not all(isinstance(step.operation, Gate | Barrier) for step in body.data):
                result.compose(body, instruction.qubits, instruction.clbits, inplace=True)
                return
            steps = [
                (step.name, [body.find_bit(qubit).index for qubit in step.qubits], *step.params)
                for step in body.data
            ]
            result.global_phase += body.global_phase
            body.global_phase = 0
            result._append(CircuitInstruction(self._named(operation, repr(steps), body), instruction.qubits))

    def _append_all(self, result: QuantumCircuit, instructions: Iterable[CircuitInstruction]) -> None:
        for instruction in instructions:
            if instruction.is_standard_gate() and instruction.name in NATIVE[2]:
                result._append(instruction)
            elif instruction.is_control_flow():
                self._append_conditional(result, instruction)
            elif isinstance(operation := instruction.operation, Store):
                raise QiskitError(
                    "OpenQASM 2 has no assignments to bits or variables; write OpenQASM 3 or QPY instead"
                )
            elif isinstance(operation, Delay) and operation.unit != "dt":
                raise QiskitError("OpenQASM 2 keeps delays only in the unit dt; write OpenQASM 3 instead")
            elif isinstance(operation, NEVER_OPENED):
                result.append(instruction)
            else:
                self._append_other(result, instruction)

    def rewritten(self, circuit: QuantumCircuit, blank: QuantumCircuit) -> QuantumCircuit:
        """Rewrite a circuit into a blank one, whose phase gains those of all the definitions."""
        self._append_all(blank, circuit.data)
        return blank

    def _append_conditional(self, result: QuantumCircuit, instruction: CircuitInstruction) -> None:
        """Give each operation of a branch a condition of its own, as OpenQASM 2 needs."""
        blocks = instruction.operation.blocks
        bits, value = _comparison(result, instruction)
        register = next((own for own, _ in result.find_bit(bits[0]).registers if tuple(own) == bits), None)
        if register is None or (len(blocks) > 1 and (register.size > 1 or value > 1)):
            raise QiskitError(
                "OpenQASM 2 has no else, and no condition on a part of a register or on scattered "
                "bits; write OpenQASM 3 or QPY instead"
            )
        if any(step.is_control_flow() for block in blocks for step in block.data):
            raise QiskitError(
                "in OpenQASM 2 a branch cannot hold a condition or a loop; write OpenQASM 3 or QPY instead"
            )
        steps = [
            (step, wanted)
            for block, wanted in zip(blocks, (value, 1 - value))
            for step in _moved(self.rewritten(block, block.copy_empty_like()), instruction)
        ]
        if any(set(step.clbits) & set(register) for step, _ in steps[:-1]):
            raise QiskitError(
                "in OpenQASM 2 a branch cannot go on after it has changed its own condition; "
                "write OpenQASM 3 or QPY instead"
            )
        for step, wanted in steps:
            if isinstance(step.operation, Barrier):
                result.append(step)
                continue
            with result.if_test((register, wanted)):
                result.append(step)


def _moved(block: QuantumCircuit, instruction: CircuitInstruction) -> Iterator[CircuitInstruction]:
    """Yield the instructions of a body or a definition, on the wires of the instruction that has it."""
    outer = dict(zip([*block.qubits, *block.clbits], [*instruction.qubits, *instruction.clbits]))
    for step in block.data:
        if step.is_control_flow():
            raise QiskitError(
                f"OpenQASM 2 cannot hold control flow inside {instruction.name!r}; "
                "write OpenQASM 3 or QPY instead"
            )
        yield step.replace(
            qubits=[outer[bit] for bit in step.qubits], clbits=[outer[bit] for bit in step.clbits]
        )


def dumps(circuit: QuantumCircuit) -> tuple[str, Any]:
    """Return the text, and the global phase that it lacks.

    Raises:
        QiskitError: OpenQASM 2 cannot hold the circuit.
    """
    if any(step.is_parameterized() for step in circuit.data if not step.is_control_flow()):
        raise QiskitError("OpenQASM 2 has no free parameters; bind them, or write OpenQASM 3 or QPY instead")
    names = Names([*_RESERVED, *NATIVE[2]])
    circuit = _Exportable(names).rewritten(circuit, _blank(circuit, names))
    phase = circuit.global_phase
    circuit.global_phase = 0
    return f"{qasm2.dumps(circuit)}\n", phase
