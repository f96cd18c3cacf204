"""Tell whether two circuits are equal: the public check, and the check behind ``verify=True``."""

from collections.abc import Collection, Iterable

from qiskit.circuit import QuantumCircuit, Qubit

from ..errors import LimitError, OptionError, VerificationError, check_number
from ..semantics.qubits import clean_indices
from ..semantics.sizes import check_nested_sizes
from .checker import MALFORMED, confirm
from .comparison import compare
from .layouts import with_layout_undone
from .record import Certificate, UndecidedError, Verdict, WrongStepError, require, unchecked
from .replay import ROUNDING
from .rewrites.following import RewriteFollower
from .rewrites.records import Rewrite
from .unknowns import Unknowns

_TIMEOUT = 10.0
#: A simulation may start from a reordered circuit that is within this distance of its formulas.
_REORDERING_ERROR = 1e-9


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
    """Tell whether two circuits do the same.

    Without a certificate, both circuits are simulated if they are small enough. Wider circuits are equal if
    their rotations cancel against each other, and otherwise they go to MQT QCEC, if the ``verify`` extra is
    installed. With a certificate, a checker follows the optimizer's recorded steps, which works at any width.
    Circuits with unbound parameters are equal only if they are equal for all values.

    Args:
        before: The first circuit.
        after: The second circuit. It may have more qubits, which must then start and end in |0⟩. If
            the transpiler gave it a layout and the first circuit has none, then it also counts as equal if it
            is so once that layout is undone, as in Qiskit's ``Operator.from_circuit``.
        timeout: The seconds that MQT QCEC may take.
        error: A distance in operator norm up to which the circuits count as equal.
        clean_qubits: The qubits that start in |0⟩, as indices or ``Qubit`` objects. The circuits are then
            compared only on such states.
        certificate: The ``certificate`` of the :class:`Report` on a run with ``verify=True``. The checker
            trusts nothing in it, so you must state the same ``error``, ``clean_qubits`` and ``reorder_terms``
            again.
        reorder_terms: Whether the certificate may put the terms of a product formula in another order.

    Returns:
        ``"equal"``, ``"equal up to phase"``, ``"different"`` or ``"unchecked"``. The last means that no
        method could decide, or that the certificate does not lead from the first circuit to the second. That
        string has an attribute ``cause``, which says why.

    Raises:
        OptionError: An option is out of range, or ``reorder_terms`` is given without a certificate.
        LimitError: A gate is too large to be expanded.

    Example:
        >>> from qiskit_tdepth import check_equivalence, optimize
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> circuit = toffoli_chain(3)
        >>> print(check_equivalence(circuit, optimize(circuit, ancillas=2)))
        equal
        >>> print(check_equivalence(circuit, circuit.reverse_bits()))
        different
    """
    check_number("error", error, 0)
    check_nested_sizes(before)
    check_nested_sizes(after)
    error = error or 0.0
    # Those that only the second circuit has are clean anyway.
    both = QuantumCircuit([*before.qubits, *(Qubit() for _ in after.qubits[before.num_qubits :])])
    clean = [wire for wire in clean_indices(both, clean_qubits) if wire < before.num_qubits]
    if certificate is None:
        if reorder_terms:
            raise OptionError("reorder_terms needs the certificate, which has the order of the terms")
        undone = with_layout_undone(before, after)
        # The first circuit may also be written on the physical qubits, so the layout is not always meant.
        readings = [after] if undone is None else [undone, after]
        return _nearest_verdict(compare(before, each, timeout, error, clean).verdict for each in readings)
    if not isinstance(certificate, Certificate):
        raise OptionError(f"certificate must be a report's certificate, not {type(certificate).__name__}")
    return confirm(before, after, certificate, error, clean, reorder_terms)


def _nearest_verdict(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the verdict that is nearest to equality, and stop at the first that is ``"equal"``."""
    found = []
    for verdict in verdicts:
        if verdict == "equal":
            return verdict
        found.append(verdict)
    return min(found, key=["equal up to phase", "unchecked", "different"].index)


def _with_terms_reordered(
    circuit: QuantumCircuit, certificate: Certificate | None, clean: Collection[int], reorder_terms: bool
) -> QuantumCircuit:
    """Return the confirmed circuit that stands for the input once its product formulas are reordered."""
    if certificate is None:
        return circuit
    rewrites = (certificate.staged.layering if certificate.staged else certificate).rewrites
    ends = [place + 1 for place, rewrite in enumerate(rewrites) if rewrite.reorders_terms]
    follower = RewriteFollower(Unknowns(), reorder_terms)
    reordered, error = follower.follow(circuit, rewrites[: max(ends, default=0)], clean)
    require(error <= _REORDERING_ERROR, "reordering the terms rounds too much")
    return reordered


def confirmed_rewrite(circuit: QuantumCircuit, rewrite: Rewrite) -> Verdict:
    """Check one rewrite that needs no clean qubit, against the error that it admits to."""
    try:
        error = RewriteFollower(Unknowns(), reorders_any_formula=False).distance(circuit, rewrite)
    except (UndecidedError, LimitError) as failure:
        return unchecked(failure)
    except MALFORMED:
        return unchecked("the certificate was not made for this circuit")
    return (
        Verdict("equal")
        if error <= rewrite.error + ROUNDING
        else unchecked("a decomposed gate differs from the gate itself")
    )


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
        try:
            before = _with_terms_reordered(before, certificate, clean, reorder_terms)
        except WrongStepError as fault:
            raise VerificationError(f"{fault}; please report this with the circuit") from None
        except (UndecidedError, LimitError, *MALFORMED):
            return verdict
        verdict, sees_phase = compare(before, after, _TIMEOUT, error, clean)
        if verdict == "unchecked":
            return unchecked(f"{first_cause}; and {verdict.cause}")
    if verdict == "different" or (verdict == "equal up to phase" and sees_phase):
        raise VerificationError("the result differs from the input; please report this with the circuit")
    return verdict
