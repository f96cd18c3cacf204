"""Validate a matrix, gate or circuit that is to be synthesized, and find its exact entries in Z[1/√2, i]."""

from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Barrier, Operation, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ..algebra.cliffords import completed
from ..algebra.gate_codes import CODE, PIN_BIT
from ..algebra.jit import Array
from ..algebra.paulis import RotationSequence
from ..algebra.recognition import MAX_EXPONENT, recognise
from ..algebra.unitary import ExactUnitary
from ..conversion.lowering import lower
from ..conversion.opening.expansion import matrix_of
from ..engine.layers import MAX_WIDTH
from ..errors import NotFiniteError, NotInRingError, NotUnitaryError, ShapeError, TargetError, TooWideError
from ..rotations.extraction import extract
from ..rotations.local_search import arrange
from ..rotations.scheduling import NO_ANCILLAS
from ..semantics.angles import is_symbolic
from ..semantics.definitions import definition_of


class ExactTarget(NamedTuple):
    """A target as given, the same up to phase in the ring, and for a circuit its own rotations."""

    matrix: Array
    exact: ExactUnitary
    seed: RotationSequence | None


def _check_width(width: int) -> None:
    if width > MAX_WIDTH:
        raise TooWideError(
            f"the target has {width} qubits, and the limit is {MAX_WIDTH}; use optimize() for wider circuits"
        )
    if width < 1:
        raise ShapeError("the target has no qubits")


def unitary_matrix(target: Any) -> Array:
    """Return the matrix of a target, or raise the :class:`TargetError` that says why it has none."""
    if getattr(target, "num_qubits", None) is not None:
        _check_width(target.num_qubits)
    if isinstance(target, QuantumCircuit | Operation):
        if target.num_parameters if isinstance(target, QuantumCircuit) else is_symbolic(target):
            raise TargetError("the target has unbound parameters")
        try:
            # Qiskit's matrix of an evolution gate is the exponential, and not its product formula.
            matrix = matrix_of(target)
            target = Operator(target) if matrix is None else matrix
        except QiskitError as error:
            raise NotUnitaryError(f"the target is not unitary: {error.message}") from None
    try:
        matrix = np.asarray(target.to_matrix() if hasattr(target, "to_matrix") else target)
        if matrix.ndim == 2 and len(matrix) <= 2**MAX_WIDTH:
            matrix = matrix.astype(complex)
    except (TypeError, ValueError) as error:
        raise ShapeError(f"the target is not a matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ShapeError(f"the target is not a square matrix: its shape is {matrix.shape}")
    if len(matrix).bit_count() != 1:
        raise ShapeError(f"the target's size, {len(matrix)}, is not a power of two")
    _check_width(len(matrix).bit_length() - 1)
    if not np.isfinite(matrix).all():
        raise NotFiniteError("the target holds NaN or infinity")
    error_size = np.inf
    if np.abs(matrix).max() < 2:  # larger entries could overflow
        error_size = np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
    if error_size > 1e-6:
        raise NotUnitaryError(f"the target is not unitary: U·U† is {error_size:.2g} from the identity")
    return matrix


def exact_target(target: Any, tolerance: float) -> ExactTarget:
    """Make a target exact: from its gates if they all are, and otherwise from its matrix."""
    matrix = unitary_matrix(target)
    width = len(matrix).bit_length() - 1
    if isinstance(target, Operation) and not hasattr(target, "__array__"):
        target = definition_of(target) or target
    if isinstance(target, QuantumCircuit):
        lowered = lower(target)
        if all(isinstance(pin.operation, Barrier) for pin in lowered.pins):
            gates = lowered.gates[lowered.gates[:, CODE] < PIN_BIT]
            seed = arrange(extract(gates, width), NO_ANCILLAS, 0).plan.rotations.to_sequence(width)
            whole, _ = completed(seed, matrix)
            return ExactTarget(matrix, ExactUnitary.from_sequence(whole, width), seed)
    recognised = recognise(matrix, tolerance)
    if recognised is None:
        raise NotInRingError(
            f"the target is not in the ring Z[1/√2, i]: no global phase puts it within {tolerance:g} of a "
            f"unitary with denominator up to √2^{MAX_EXPONENT}; pass a deeper one as a circuit, or raise "
            "tolerance for one with more than rounding error, or allow an error"
        )
    return ExactTarget(matrix, recognised[0], None)
