"""Find a circuit of the least total depth for a small unitary, over gates of the user's choice."""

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
    """Find a circuit of the least total depth for a small unitary, over gates of your choice.

    This is the nested meet-in-the-middle search of arXiv:2101.03142. Every gate counts towards the depth, and
    not only the T gates. Matrices are compared in floating point, to within 1e-9 and up to global phase.

    Args:
        target: A matrix, ``Operator``, ``Gate`` or ``QuantumCircuit``. It need not be Clifford+T.
        gates: The allowed gates, as ``Gate`` objects or as the names of Qiskit's standard gates. Each may act
            on any qubits. Their inverses are not added.
        max_depth: The greatest depth to try.
        nesting: The paper's parameter c, which is at least 2. A larger one takes less memory and more time.
        memory_limit: The most bytes that the search's tables may take.
        time_limit: The seconds after which to give up.

    Returns:
        A circuit that equals the target, global phase included, or None if there is none within
        ``max_depth``.

    Raises:
        TargetError: The target is not a unitary matrix on at most four qubits.
        OptionError: An option is out of range, or a gate has an unbound parameter.
        LimitError: The search ran past ``time_limit``, or would need more than ``memory_limit``.

    Example:
        >>> from qiskit.circuit.library import CSGate
        >>> from qiskit_tdepth import synthesize_depth
        >>> print(synthesize_depth(CSGate(), ["t", "tdg", "cx"], max_depth=5).depth())
        4
        >>> print(synthesize_depth(CSGate(), ["t", "tdg", "cx"], max_depth=3))
        None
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
