"""Measure the T-depth and the T-count of a circuit, including the T gates inside gates such as ``ccx``."""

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
    """Count the T gates on the longest path through a circuit.

    A gate with an exact Clifford+T form, such as ``ccx`` or ``rz(pi/4)``, counts as that form. A rotation by
    any other angle counts as 0, unless you pass an ``error``. Any other fixed gate without an exact form,
    such as ``mcx``, counts as at least 1. Control flow counts as its deepest branch. The body of a ``for``
    loop counts once for each pass, and the body of a ``while`` loop counts once. A circuit of Pauli rotations
    counts as its layers. The manual's page "How gates are counted" lists every case.

    Args:
        circuit: The circuit to measure.
        error: If this is given, high-level gates are first synthesized as :func:`optimize` does it without
            ancillas. If it is above 0, each arbitrary rotation also counts as the Clifford+T sequence that
            approximates it, when all rotations share this total error equally. The result of :func:`optimize`
            with the same error is never deeper than that.

    Returns:
        The T-depth.

    Raises:
        OptionError: The error is negative, or too small for double precision.
        LimitError: A gate or a loop is too large to be counted.
        TargetError: An angle has no value, either because it is unbound and must be approximated, or in some
            pass of its loop.

    Example:
        >>> from qiskit.synthesis import adder_ripple_c04, synth_qft_full
        >>> from qiskit_tdepth import t_depth
        >>> print(t_depth(adder_ripple_c04(4)))
        32
        >>> print(t_depth(synth_qft_full(4), error=1e-3))
        264
    """
    return measure(circuit, error).t_depth


def t_count(circuit: QuantumCircuit, *, error: float | None = None) -> int:
    """Count the T and T† gates of a circuit.

    Gates count as they do in :func:`t_depth`, except that all branches of control flow are added up.

    Args:
        circuit: The circuit to measure.
        error: If this is given, high-level gates are first synthesized without ancillas. If it is above 0,
            each arbitrary rotation counts as the Clifford+T sequence that approximates it, when all rotations
            share this total error equally.

    Returns:
        The T-count.

    Raises:
        OptionError: The error is negative, or too small for double precision.
        LimitError: A gate or a loop is too large to be counted.
        TargetError: An angle has no value, either because it is unbound and must be approximated, or in some
            pass of its loop.

    Example:
        >>> from qiskit.synthesis import adder_ripple_c04
        >>> from qiskit_tdepth import t_count
        >>> print(t_count(adder_ripple_c04(4)))
        56
    """
    return measure(circuit, error).t_count
