"""Check the chosen result against the input circuit (step 8 of the pipeline)."""

from qiskit.circuit import QuantumCircuit

from ..approximation.policy import Treatment
from ..semantics.qubits import untouched_qubits
from ..verification.equivalence import verified
from ..verification.record import Verdict
from .request import Request
from .result import Result

#: Where the user allowed no error, a result that admits to more rounding than this is not called equal.
_LARGEST_ROUNDING = 1e-6


def verdict_on(winner: Result, circuit: QuantumCircuit, request: Request) -> Verdict:
    """Check a result against what the user allowed, and not against what the optimizer says that it used.

    Raises:
        VerificationError: The result differs from the circuit.
    """
    clean = set(request.clean_qubits)
    if request.starts_in_zero:  # all qubits are clean, but a check on fewer of them shows more
        clean.update(winner.candidate.clean, winner.candidate.relied_on, untouched_qubits(circuit))
        clean.intersection_update(range(circuit.num_qubits))
    allowed = winner.error
    if request.angles.treatment is not Treatment.EACH_TO_PRECISION:
        allowed = min(allowed, max(request.angles.total_error or 0, _LARGEST_ROUNDING))
    result = None if winner.is_drawn_at_random else winner.circuit()
    return verified(circuit, result, winner.certificate(), allowed, clean, request.reorder_terms)
