"""A plain simulator for circuits that measure, branch and loop. Nothing here calls the package."""

from collections import defaultdict

import numpy as np
from qiskit.circuit import Clbit
from qiskit.quantum_info import Operator

_RESETS = np.diag([1, 0]), np.array([[0, 1], [0, 0]])


def applied(matrix, wires, columns):
    """Apply a matrix on some wires to every column."""
    width, count = len(columns).bit_length() - 1, len(wires)
    axes = [width - 1 - wire for wire in reversed(wires)]
    tensor = columns.reshape([2] * width + [-1])
    moved = np.tensordot(np.reshape(matrix, [2] * 2 * count), tensor, (range(count, 2 * count), axes))
    return np.moveaxis(moved, range(count), axes).reshape(columns.shape)


def _after(step, block, wires, bits, columns, values):
    operation = step.operation
    on = [wires[block.find_bit(qubit).index] for qubit in step.qubits]
    records = [bits[block.find_bit(clbit).index] for clbit in step.clbits]
    if step.name == "if_else":
        source, wanted = operation.condition
        read = [source] if isinstance(source, Clbit) else source
        value = sum(values[bits[block.find_bit(clbit).index]] << place for place, clbit in enumerate(read))
        body = operation.params[value != wanted]
        return [(columns, values)] if body is None else _run(body, on, records, [(columns, values)])
    if step.name == "for_loop":
        ends = [(columns, values)]
        for _ in operation.params[0]:
            ends = _run(operation.blocks[0], on, records, ends)
        return ends
    if step.name in ("measure", "pauli_product_measurement"):
        pauli = np.diag([1, -1]) if step.name == "measure" else operation.pauli().to_matrix()
        projectors = [(np.eye(len(pauli)) + sign * pauli) / 2 for sign in (1, -1)]
        recorded = [(*values[: records[0]], outcome, *values[records[0] + 1 :]) for outcome in (0, 1)]
        return [(applied(matrix, on, columns), own) for matrix, own in zip(projectors, recorded)]
    if step.name == "reset":
        return [(applied(matrix, on, columns), values) for matrix in _RESETS]
    if step.name == "barrier":
        return [(columns, values)]
    matrix = step.matrix if step.is_standard_gate() else Operator(operation).data
    return [(applied(matrix, on, columns), values)]


def _run(block, wires, bits, branches):
    for step in block.data:
        ends = (end for branch in branches for end in _after(step, block, wires, bits, *branch))
        branches = [end for end in ends if np.abs(end[0]).max() > 1e-12]
    return [(columns * np.exp(1j * float(block.global_phase)), values) for columns, values in branches]


def inputs(width, given, clean=()):
    """Return the basis states of so many qubits in which the clean ones, and all past the given, are 0."""
    mask = sum(1 << wire for wire in clean)
    return np.eye(2**width, dtype=complex)[:, [state for state in range(2**given) if not state & mask]]


def outcomes(circuit, columns):
    """List what becomes of some states, with the classical bits, for each sequence of outcomes."""
    start = [(columns, (0,) * circuit.num_clbits)]
    return _run(circuit, range(circuit.num_qubits), range(circuit.num_clbits), start)


def channel_gap(before, after, clean=()):
    """Compare what two circuits make of an entangled input, for each value of the first one's bits.

    Returns the Frobenius distance of the density matrices, which is at most twice the error in operator norm.
    """
    columns = inputs(after.num_qubits, before.num_qubits, clean) / 2 ** ((before.num_qubits - len(clean)) / 2)
    vectors, signs = defaultdict(list), defaultdict(list)
    for sign, circuit in ((1, before), (-1, after)):
        for end, values in outcomes(circuit, columns):
            vectors[values[: before.num_clbits]].append(end.ravel())
            signs[values[: before.num_clbits]].append(sign)
    total = 0.0
    for key, own in vectors.items():
        triangle = np.linalg.qr(np.transpose(own), mode="r")
        total += np.linalg.norm(triangle * signs[key] @ triangle.conj().T) ** 2
    return np.sqrt(total)


def odds(circuit, state, bits):
    """Return the odds of each value of the first bits, where the qubits past those of a state start in 0."""
    columns = np.pad(state, (0, 2**circuit.num_qubits - len(state)))[:, None]
    found = np.zeros(2**bits)
    for end, values in outcomes(circuit, columns):
        found[sum(value << place for place, value in enumerate(values[:bits]))] += np.vdot(end, end).real
    return found
