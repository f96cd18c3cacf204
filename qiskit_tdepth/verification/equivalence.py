"""Tell whether two circuits are equal."""

from collections.abc import Collection, Iterable

from qiskit.circuit import QuantumCircuit, Qubit

from ..errors import OptionError, VerificationError, check_number
from ..semantics.qubits import clean_indices
from .checker import confirm
from .comparison import compare
from .record import Certificate, Verdict, unchecked

_TIMEOUT = 10.0


def check_equivalence(
    before: QuantumCircuit,
    after: QuantumCircuit,
    timeout: float = _TIMEOUT,
    *,
    error: float = 0.0,
    clean_qubits: Iterable[int | Qubit] = (),
    certificate: Certificate | None = None,
    reorder_terms: bool = False,
) -> Verdict:
    """Compare two circuits: by a certificate alone, or else by simulation, or with MQT QCEC.

    Qubits that only ``after`` has must start and end in |0⟩, and ``clean_qubits`` start so. Circuits with
    free parameters must agree for all values. A distance within ``error``, in operator norm, counts as none.
    With ``reorder_terms``, the certificate may put the terms of a product formula in another order.

    Returns:
        ``"equal"``, ``"equal up to phase"``, ``"different"``, or ``"unchecked"`` if it cannot be decided, as
        when a certificate does not fit. That text has an attribute ``cause``, which says why.
    """
    check_number("error", error, 0)
    error = error or 0.0
    # Those that only the second circuit has are clean anyway.
    both = QuantumCircuit([*before.qubits, *(Qubit() for _ in after.qubits[before.num_qubits :])])
    clean = [wire for wire in clean_indices(both, clean_qubits) if wire < before.num_qubits]
    if certificate is None:
        if reorder_terms:
            raise OptionError("reorder_terms needs the certificate, which has the order of the terms")
        return compare(before, after, timeout, error, clean).verdict
    if not isinstance(certificate, Certificate):
        raise OptionError(f"certificate must be a report's certificate, not {type(certificate).__name__}")
    return confirm(before, after, certificate, error, clean, reorder_terms)


def verified(
    before: QuantumCircuit,
    after: QuantumCircuit | None,
    certificate: Certificate | None,
    error: float,
    clean: Collection[int],
    reorder_terms: bool = False,
) -> Verdict:
    """Check a result by its certificate, and in the other ways if that leaves a doubt. A mixture is None.

    Raises:
        VerificationError: It differs.
    """
    verdict = (
        confirm(before, after, certificate, error, clean, reorder_terms)
        if certificate
        else unchecked("no certificate")
    )
    sees_phase = True
    if verdict == "unchecked" and after is not None:
        first_cause = verdict.cause
        for orders in certificate.term_orders if certificate else ():
            before = orders.applied(before, clean).circuit
        verdict, sees_phase = compare(before, after, _TIMEOUT, error, clean)
        if verdict == "unchecked":
            return unchecked(f"{first_cause}; and {verdict.cause}")
    if verdict == "different" or (verdict == "equal up to phase" and sees_phase):
        raise VerificationError("the result differs from the input; please report this with the circuit")
    return verdict
