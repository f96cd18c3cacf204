"""T-depth and T-count, including the T gates that other gates hide."""

from qiskit.circuit import QuantumCircuit

from ..algebra.recognition import EXACT_TOLERANCE
from ..conversion.error_budget import affordable_tolerance, error_left
from ..counting.figures import Expected, Metrics, check_circuit, measure_within
from ..pipeline.notices import warn_of_missing_spares, warn_of_opaque_gates
from ..pipeline.request import Request
from ..pipeline.steps import first_candidate

# Stored reports name the two types of figures by this module.
__all__ = ["Expected", "Metrics", "measure", "t_count", "t_depth"]


def measure(circuit: QuantumCircuit, error: float | None = None) -> Metrics:
    """Return a circuit's T-depth, T-count and CX count, with every exact gate lowered to Clifford+T."""
    check_circuit(circuit)
    if error is None:
        return measure_within(circuit, None, EXACT_TOLERANCE)
    candidate = first_candidate(circuit, Request.of(error=error))
    warn_of_missing_spares(candidate.lacking)
    warn_of_opaque_gates(candidate.circuit)
    left = error_left(error, candidate.error)
    tolerance = affordable_tolerance(candidate.circuit, left) if left else EXACT_TOLERANCE
    return measure_within(candidate.circuit, left, tolerance)


def t_depth(circuit: QuantumCircuit, *, error: float | None = None) -> int:
    """Count the T gates on the circuit's critical path.

    An exact gate such as ``ccx`` or ``rz(π/4)`` counts as its Clifford+T form. A rotation by any other angle
    counts 0, and a fixed gate with no exact form at least 1. Control flow counts as its deepest branch, a
    ``for`` loop once for each pass, and a ``while`` loop once. A Pauli-based circuit counts as its layers.

    Args:
        circuit: Any circuit.
        error: Write the high-level gates as ``optimize`` does with no clean qubit. Above 0, also count each
            other rotation as its word, when all share this total error equally. ``optimize`` with the same
            error gives no more.

    Raises:
        LimitError: A gate or a loop is too large to be counted.
        TargetError: An angle has no value in some pass of its loop.
    """
    return measure(circuit, error).t_depth


def t_count(circuit: QuantumCircuit, *, error: float | None = None) -> int:
    """Count the T and T† gates as :func:`t_depth` does, over all branches."""
    return measure(circuit, error).t_count
