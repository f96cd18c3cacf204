"""Reduce a circuit to gates, measurements and branches, which are all that Pauli layers can express."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from qiskit.circuit import (
    CASE_DEFAULT,
    CONTROL_FLOW_OP_NAMES,
    Barrier,
    BoxOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Delay,
    ForLoopOp,
    IfElseOp,
    Measure,
    QuantumCircuit,
    Qubit,
    Reset,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import PauliProductMeasurement

from ..conversion.building import append_all, emptied, fresh_name
from ..conversion.control_flow import map_blocks
from ..errors import TargetError
from ..semantics.classical import classical_resources, written_resources
from ..semantics.control_flow import bound_passes, leaves_loop, repeats
from ..semantics.sizes import check_size

#: A circuit without these is flat.
_TO_FLATTEN = frozenset([*CONTROL_FLOW_OP_NAMES, "barrier", "delay", "store", "break_loop", "continue_loop"])


def _as_branches(step: CircuitInstruction, result: QuantumCircuit) -> None:
    """Append a switch as branches inside each other."""
    target = step.operation.target
    cases = list(step.operation.cases_specifier())
    rest = next((body for values, body in cases if CASE_DEFAULT in values), None)
    registers = [target] if isinstance(target, ClassicalRegister) else result.cregs
    clbits = list(dict.fromkeys([*step.clbits, *classical_resources(step.operation)]))

    def blank() -> QuantumCircuit:
        return QuantumCircuit(
            list(step.qubits), clbits, *(own for own in registers if set(own) <= set(clbits))
        )

    def moved(body: QuantumCircuit) -> QuantumCircuit:
        return blank().compose(body, step.qubits, step.clbits)

    otherwise = blank() if rest is None else moved(rest)
    for values, body in cases:
        for value in () if CASE_DEFAULT in values else values:
            condition = expr.equal(target, value) if isinstance(target, expr.Expr) else (target, value)
            outer = blank()
            outer.append(IfElseOp(condition, moved(body), otherwise), step.qubits, clbits)
            otherwise = outer
    result.compose(otherwise, step.qubits, clbits, inplace=True)


def _passes(loop: ForLoopOp) -> Iterator[QuantumCircuit]:
    body = flattened(loop.blocks[0])
    check_size(repeats(loop) * (1 + _size(body)))
    return bound_passes(loop, body)


def _size(circuit: QuantumCircuit) -> int:
    blocks = (block for step in circuit.data if step.is_control_flow() for block in step.operation.blocks)
    return len(circuit.data) + sum(map(_size, blocks))


def flattened(circuit: QuantumCircuit) -> QuantumCircuit:
    """Unroll loops, turn switches into branches, and drop boxes, barriers and delays.

    Raises:
        TargetError: The number of a loop's passes is not known, or the circuit has variables.
        LimitError: It gets too long.
    """
    if circuit.num_vars:
        names = ", ".join(variable.name for variable in circuit.iter_vars())
        raise TargetError(f"Pauli layers support classical bits, but not variables such as {names}")
    if _TO_FLATTEN.isdisjoint(circuit.count_ops()):
        return circuit
    result = emptied(circuit)
    for step in circuit.data:
        operation = None if step.is_standard_gate() else step.operation
        if isinstance(operation, WhileLoopOp) or leaves_loop(operation):
            raise TargetError(
                "Pauli layers need to know how often a loop runs, so they do not support while, break "
                "or continue; pass the loop's body on its own"
            )
        if isinstance(operation, Store):
            raise TargetError(
                "Pauli layers write bits only by measurement, so they do not support store instructions"
            )
        if isinstance(operation, ForLoopOp | BoxOp):
            for body in (
                _passes(operation) if isinstance(operation, ForLoopOp) else [flattened(operation.body)]
            ):
                result.compose(body, step.qubits, step.clbits, inplace=True)
            check_size(len(result.data))
        elif isinstance(operation, SwitchCaseOp):
            _as_branches(step.replace(operation.replace_blocks(map(flattened, operation.blocks))), result)
        elif isinstance(operation, IfElseOp):
            result.append(
                step.replace(operation.replace_blocks(map(flattened, operation.blocks))), copy=False
            )
        elif not isinstance(operation, Barrier | Delay):
            result.append(step, copy=False)
    return result


class Split(NamedTuple):
    """A circuit without its final measurements, and those."""

    circuit: QuantumCircuit
    measurements: list[CircuitInstruction]


def without_final_measurements(circuit: QuantumCircuit) -> Split:
    """Take out the measurements on whose qubits and bits only others of them follow."""
    if not circuit.num_clbits:
        return Split(circuit, [])
    kept: list[CircuitInstruction] = []
    final: list[CircuitInstruction] = []
    used: set[Hashable] = set()
    for step in reversed(circuit.data):
        operation = None if step.is_standard_gate() else step.operation
        resources = [*step.qubits, *step.clbits]
        if isinstance(operation, Measure | PauliProductMeasurement) and used.isdisjoint(resources):
            final.append(step)
            continue
        kept.append(step)
        used.update(resources, classical_resources(operation) if operation else ())
    result = emptied(circuit)
    for step in reversed(kept):
        result.append(step, copy=False)
    return Split(result, final[::-1])


def with_plain_measurements(circuit: QuantumCircuit) -> QuantumCircuit:
    """Write each measurement of a product as Clifford gates around a plain one."""
    if not circuit.has_control_flow_op() and "pauli_product_measurement" not in circuit.count_ops():
        return circuit
    result = emptied(circuit)
    for step in circuit.data:
        if step.is_control_flow():
            step = map_blocks(step, with_plain_measurements)
        if not step.is_standard_gate() and isinstance(step.operation, PauliProductMeasurement):
            result.compose(step.operation.definition, step.qubits, step.clbits, inplace=True)
        else:
            result.append(step, copy=False)
    return result


def _without_resets(circuit: QuantumCircuit, new_bits: list[Clbit]) -> QuantumCircuit:
    """The result's last bits are those that it appends to the list."""
    flip = QuantumCircuit([Qubit(), Clbit()])
    flip.x(0)
    first_new = len(new_bits)
    steps = []
    # The bit that holds each qubit's value, since it has just been measured.
    measured: dict[Qubit, Clbit] = {}
    for step in circuit.data:
        operation = None if step.is_standard_gate() else step.operation
        known = [measured.pop(qubit, None) for qubit in step.qubits]
        if written := written_resources(step):
            measured = {qubit: bit for qubit, bit in measured.items() if bit not in written}
        if isinstance(operation, Measure):
            measured[step.qubits[0]] = step.clbits[0]
        if isinstance(operation, Reset):
            [bit] = known
            if bit is None:
                new_bits.append(bit := Clbit())
                steps.append(CircuitInstruction(Measure(), step.qubits, [bit]))
            steps.append(CircuitInstruction(IfElseOp((bit, 1), flip), step.qubits, [bit]))
        elif isinstance(operation, IfElseOp):
            start = len(new_bits)
            blocks = [_without_resets(block, new_bits) for block in operation.blocks]
            added = new_bits[start:]
            steps.append(
                step.replace(
                    operation.replace_blocks(_with_last_bits(blocks, added)), clbits=(*step.clbits, *added)
                )
            )
        else:
            steps.append(step)
    result = emptied(circuit)
    result.add_bits(new_bits[first_new:])
    append_all(result, steps)
    return result


def _with_last_bits(blocks: list[QuantumCircuit], bits: list[Clbit]) -> Iterator[QuantumCircuit]:
    """Let each block end in all of some bits, of which it has a part."""
    for block in blocks:
        result = QuantumCircuit(
            block.qubits, [bit for bit in block.clbits if bit not in bits], bits, *block.cregs
        )
        append_all(result, list(block.data))
        yield result


def with_resets_measured(circuit: QuantumCircuit) -> QuantumCircuit:
    """Write each reset as a flip after a measurement: the one just made, or one into a new last register."""
    if not circuit.has_control_flow_op() and "reset" not in circuit.count_ops():
        return circuit
    new_bits: list[Clbit] = []
    result = _without_resets(circuit, new_bits)
    if new_bits:
        result.add_register(ClassicalRegister(name=fresh_name(circuit, "resets"), bits=new_bits))
    return result
