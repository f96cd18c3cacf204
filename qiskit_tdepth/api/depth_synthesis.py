"""Depth-optimal synthesis over a gate set of the user's choice."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.quantum_info import Operator

from ..conversion.building import STANDARD_GATES
from ..engine.paper.any_gate_set import least_depth
from ..errors import OptionError, check_integer, check_number
from ..semantics.angles import is_symbolic
from .exact_unitaries import unitary_matrix
from .synthesis import DEFAULT_MEMORY_LIMIT, controlled


def synthesize_depth(
    target: Any,
    gates: Iterable[str | Gate],
    max_depth: int,
    *,
    nesting: int = 2,
    memory_limit: int = DEFAULT_MEMORY_LIMIT,
    time_limit: float | None = None,
) -> QuantumCircuit | None:
    """Find a circuit of the least total depth, by the nested meet-in-the-middle search of arXiv:2101.03142.

    Matrices are compared in floating point, to within 1e-9 and up to global phase.

    Args:
        target: As for :func:`~qiskit_tdepth.synthesize`, but any unitary.
        gates: Gates, or names of standard gates. Each may act on any qubits. Inverses are not added.
        max_depth: The greatest depth to try.
        nesting: The nesting c ≥ 2. A larger one takes less memory and more time.
        memory_limit: The bytes that the tables may take.
        time_limit: Seconds after which to raise :class:`~qiskit_tdepth.errors.LimitError`.

    Returns:
        A circuit equal to the target, global phase included, or None if none is within ``max_depth``.
    """
    check_integer("max_depth", max_depth, 0)
    check_integer("nesting", nesting, 2)
    check_number("memory_limit", memory_limit, 0, optional=False)
    matrix = unitary_matrix(target)
    chosen = []
    for given in gates:
        gate = STANDARD_GATES.get(given) if isinstance(given, str) else given
        if not isinstance(gate, Gate) or is_symbolic(gate):
            raise OptionError(f"gates must hold gates without free parameters, or their names, not {given!r}")
        chosen.append(gate)
    with controlled(time_limit, False) as control:
        stages = least_depth(
            matrix, [unitary_matrix(gate) for gate in chosen], max_depth, nesting, memory_limit, control
        )
    if stages is None:
        return None
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    for stage in stages:
        for index, qubits in stage:
            circuit.append(chosen[index], qubits)
    circuit.global_phase = np.angle(np.vdot(Operator(circuit).data, matrix))
    return circuit
