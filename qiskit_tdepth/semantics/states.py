"""Apply the steps of an expanded operation to state vectors, and multiply them out to a matrix.

A step is one gate with its wires and controls, as defined in ``steps.py``.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Barrier, Delay, Gate
from qiskit.exceptions import QiskitError

from .angles import is_symbolic
from .arithmetic import action, is_arithmetic
from .steps import Expansion, Step

Array = NDArray[Any]


def step_matrix(step: Step) -> Array:
    """Return the matrix of a step's operation.

    Raises:
        QiskitError: It has none.
    """
    operation = step.operation
    if not isinstance(operation, Gate) or not hasattr(operation, "__array__") or is_symbolic(operation):
        raise QiskitError(f"the operation {operation.name} has no known matrix")
    return operation.to_matrix().conj().T if step.inverse else operation.to_matrix()


def _targets_first(states: Array, wires: Sequence[int], controls: int) -> Array:
    """View the part of some states where the controls are 1, with the last target as the first axis."""
    axes = [states.ndim - 2 - wire for wire in (*wires[:controls], *reversed(wires[controls:]))]
    return np.moveaxis(states, axes, range(len(axes)))[(1,) * controls]


def apply_matrix(states: Array, matrix: Array, wires: Sequence[int], controls: int = 0) -> None:
    """Change some states in place. They have an axis for each wire, the highest first, and then their own."""
    part = _targets_first(states, wires, controls)
    if len(matrix) > 2:
        part[...] = (matrix @ part.reshape(len(matrix), -1)).reshape(part.shape)
    elif matrix[0, 1] == 0 == matrix[1, 0]:
        for value in (0, 1):
            if matrix[value, value] != 1:
                part[value] *= matrix[value, value]
    elif matrix[0, 0] == 0 and matrix[0, 1] == 1 == matrix[1, 0]:
        part[...] = part[::-1].copy()
    else:
        low = matrix[0, 0] * part[0] + matrix[0, 1] * part[1]
        part[1] *= matrix[1, 1]
        part[1] += matrix[1, 0] * part[0]
        part[0] = low


def apply_step(states: Array, step: Step) -> None:
    """Do as :func:`apply_matrix`, for a step."""
    operation = step.operation
    if isinstance(operation, Barrier | Delay):
        return
    if not is_arithmetic(operation):
        apply_matrix(states, step_matrix(step), step.wires, step.controls)
        return
    inputs = np.arange(1 << operation.num_qubits)
    bits = [inputs >> place & 1 == 1 for place in range(operation.num_qubits)]
    bits, negated = action(operation, bits, np.ones(len(inputs), bool), step.inverse)
    outputs = sum(bit.astype(np.int64) << place for place, bit in enumerate(bits))
    part = _targets_first(states, step.wires, step.controls)
    moved = np.empty((len(inputs), part.size // len(inputs)), complex)
    moved[outputs] = np.where(negated, -1, 1)[:, None] * part.reshape(moved.shape)
    part[...] = moved.reshape(part.shape)


def matrix_of_steps(steps: Iterable[Step], width: int) -> Array:
    """Multiply some steps out."""
    matrix = np.eye(1 << width, dtype=complex)
    states = matrix.reshape((2,) * width + (-1,))
    for step in steps:
        apply_step(states, step)
    return matrix


def expansion_matrix(expansion: Expansion, width: int) -> Array | None:
    """Return an expansion's matrix, or None if it is opaque, symbolic or not unitary."""
    if not isinstance(expansion.phase, float):
        return None
    try:
        return np.exp(1j * expansion.phase) * matrix_of_steps(expansion.steps, width)
    except QiskitError:
        return None
