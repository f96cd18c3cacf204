"""Decompose a unitary matrix into rotations.

Qiskit's decompositions take fewer rotations, but they round or fail near special matrices. So this module
checks their results, and has a decomposition of its own to fall back on.
"""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import TwoQubitWeylDecomposition, qs_decomposition
from scipy.linalg import cossin, hadamard, schur

from ..algebra.gate_codes import H
from ..algebra.jit import Array
from ..algebra.recognition import EXACT_TOLERANCE
from ..approximation.one_qubit.words import euler_angles, rz_matrix, word_matrix
from ..support.qiskit_failures import attempt

#: What rounding leaves of a decomposition's distance, for each row of the matrix.
_ROUNDING_PER_ROW = 1e-14


def _matrix_gate(matrix: Array) -> UnitaryGate:
    return UnitaryGate(matrix, check_input=False)


def _by_euler_angles(matrix: Array) -> QuantumCircuit:
    first, middle, last = euler_angles(matrix)
    if abs(np.sin(middle)) < EXACT_TOLERANCE / 100:  # the outer angles are then one
        first, last = 0.0, last + first * np.cos(middle)
    turn = word_matrix(bytes([H]))
    product = rz_matrix(last) @ turn @ rz_matrix(middle) @ turn @ rz_matrix(first)
    circuit = QuantumCircuit(1, global_phase=np.angle(np.vdot(product, matrix)))
    circuit.rz(first, 0)
    circuit.rx(middle, 0)
    circuit.rz(last, 0)
    return circuit


def _by_weyl_coordinates(matrix: Array) -> QuantumCircuit:
    weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    circuit = QuantumCircuit(2, global_phase=weyl.global_phase)
    for qubit, part in enumerate((weyl.K2r, weyl.K2l)):
        circuit.append(_matrix_gate(part), [qubit])
    circuit.rxx(-2 * weyl.a, 0, 1)
    circuit.ryy(-2 * weyl.b, 0, 1)
    circuit.rzz(-2 * weyl.c, 0, 1)
    for qubit, part in enumerate((weyl.K1r, weyl.K1l)):
        circuit.append(_matrix_gate(part), [qubit])
    return circuit


def _multiplexed_rz(circuit: QuantumCircuit, angles: Array, target: int) -> None:
    """Rotate a qubit by ``angles[k]`` where the qubits below it hold k, along a Gray code."""
    parts = hadamard(len(angles)) @ angles / len(angles)
    codes = [step ^ step >> 1 for step in range(len(angles))]
    for code, following in zip(codes, [*codes[1:], 0]):
        if abs(parts[code]) > _ROUNDING_PER_ROW / 10:
            circuit.rz(parts[code], target)
        if code != following:
            circuit.cx((code ^ following).bit_length() - 1, target)


def _multiplexed(circuit: QuantumCircuit, blocks: Sequence[Array]) -> None:
    """Apply one of two matrices to the lower qubits, as the highest says."""
    top = circuit.num_qubits - 1
    triangle, basis = schur(blocks[0] @ blocks[1].conj().T, output="complex")
    halves = np.angle(triangle.diagonal()) / 2
    circuit.append(_matrix_gate(np.exp(1j * halves)[:, None] * basis.conj().T @ blocks[1]), range(top))
    _multiplexed_rz(circuit, -2 * halves, top)
    circuit.append(_matrix_gate(basis), range(top))


def _by_cosines_and_sines(matrix: Array) -> QuantumCircuit:
    """Take one step of the Shannon decomposition (quant-ph/0406176)."""
    half = len(matrix) // 2
    left, angles, right = cossin(matrix, half, half, separate=True)
    circuit = QuantumCircuit(half.bit_length())
    top = circuit.num_qubits - 1
    _multiplexed(circuit, right)
    circuit.sx(top)
    _multiplexed_rz(circuit, 2 * angles, top)
    circuit.sxdg(top)
    _multiplexed(circuit, left)
    return circuit


def matrix_circuit(matrix: Array) -> tuple[QuantumCircuit, float]:
    """Write a unitary in rotations and smaller unitaries. Return the distance of that too."""

    def measured(circuit: QuantumCircuit) -> tuple[QuantumCircuit, float]:
        return circuit, float(np.linalg.norm(Operator(circuit).data - matrix, 2))

    if len(matrix) == 1:
        return measured(QuantumCircuit(global_phase=float(np.angle(matrix[0, 0]))))
    if len(matrix) == 2:
        return measured(_by_euler_angles(matrix))
    # Qiskit's ways take fewer rotations, but round or fail near special matrices.
    short = attempt(
        lambda: measured((_by_weyl_coordinates if len(matrix) == 4 else qs_decomposition)(matrix))
    )
    if isinstance(short, tuple) and short[1] <= _ROUNDING_PER_ROW * len(matrix):
        return short
    precise = measured(_by_cosines_and_sines(matrix))
    # A matrix that is not quite unitary is about as far from both.
    return short if isinstance(short, tuple) and short[1] <= 4 * precise[1] else precise


def in_eigenbasis(matrix: Array) -> QuantumCircuit:
    """Write a unitary as V·D·V†, so that only the rotations of the diagonal D need a control."""
    triangle, basis = schur(matrix, output="complex")
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    is_diagonal = np.abs(matrix - np.diag(matrix.diagonal())).max() <= _ROUNDING_PER_ROW / 10
    phases = np.angle((matrix if is_diagonal else triangle).diagonal())
    change = circuit.copy()
    if not is_diagonal and len(matrix) == 2:
        # In standard gates, past which neighbours keep the ANDs of their controls. The first angle commutes.
        _, middle, last = euler_angles(basis)
        change.rx(middle, 0)
        change.rz(last, 0)
    elif not is_diagonal:
        change.append(_matrix_gate(basis), change.qubits)
    circuit.compose(change.inverse(), inplace=True)
    for qubit in reversed(range(circuit.num_qubits)):
        low, high = np.split(phases, 2)
        _multiplexed_rz(circuit, high - low, qubit)
        phases = (low + high) / 2
    circuit.global_phase = phases[0]
    return circuit.compose(change)
