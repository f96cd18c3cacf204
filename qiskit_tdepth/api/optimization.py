"""Optimize a Qiskit circuit."""

from collections.abc import Iterable
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit, Qubit

from ..counting.figures import check_circuit, warning_of_gates_left_out
from ..errors import warn
from ..optimizer.settings import SearchSettings
from ..pipeline.destination import Destination
from ..pipeline.notices import warn_of_idle_feed_forward, warn_of_weaknesses
from ..pipeline.request import Request
from ..pipeline.result import Outcome
from ..pipeline.steps import run_pipeline
from .progress import Progress, controlled
from .report import Report, report_of


class CompiledCircuit(NamedTuple):
    """An optimized circuit, together with the report on it.

    Attributes:
        circuit: The circuit that :func:`~qiskit_tdepth.optimize` returns for the same options.
        report: Its figures before and after, the error spent, and the verification.
    """

    circuit: QuantumCircuit
    report: Report


def run_with_warnings(
    circuit: QuantumCircuit,
    request: Request,
    settings: SearchSettings,
    destination: Destination | None = None,
) -> Outcome:
    """Run the pipeline on a user's own circuit, and warn of what it could not do."""
    with warning_of_gates_left_out():
        outcome = run_pipeline(circuit, request, settings, destination)
    warn_of_weaknesses(outcome.winner, request)
    warn_of_idle_feed_forward(circuit, request, "name such qubits as clean_qubits, or add some with ancillas")
    return outcome


def compiled(
    circuit: QuantumCircuit,
    request: Request,
    settings: SearchSettings,
    destination: Destination | None = None,
) -> CompiledCircuit:
    """Do the work of :func:`compile_circuit`, for a request that draws nothing at random."""
    outcome = run_with_warnings(circuit, request, settings, destination)
    return CompiledCircuit(outcome.winner.circuit(), report_of(outcome))


def compile_circuit(
    circuit: QuantumCircuit,
    *,
    effort: int = 2,
    ancillas: int = 0,
    max_cx_ratio: float | None = 8.0,
    max_t_ratio: float | None = None,
    max_t_per_layer: int | None = None,
    max_block_width: int | None = None,
    verify: bool = False,
    error: float | None = None,
    clean_qubits: Iterable[int | Qubit] = (),
    feed_forward: bool = False,
    fallback: bool = False,
    reorder_terms: bool = False,
    time_limit: float | None = None,
    progress: Progress = False,
) -> CompiledCircuit:
    """Optimize a circuit as :func:`optimize` does, and return the result together with its report.

    The arguments and the errors are those of :func:`optimize`.

    Returns:
        The optimized ``circuit``, and a ``report`` with its figures, its error and its verification.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_tdepth import compile_circuit
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.ccx(0, 1, 2)
        >>> result = compile_circuit(circuit, ancillas=4, verify=True)
        >>> print(result.report.after.t_depth, result.report.verification)
        1 equal
    """
    check_circuit(circuit)
    request = Request.of(
        ancillas=ancillas,
        max_cx_ratio=max_cx_ratio,
        max_t_ratio=max_t_ratio,
        max_t_per_layer=max_t_per_layer,
        error=error,
        fallback=fallback,
        feed_forward=feed_forward,
        reorder_terms=reorder_terms,
        verify=verify,
    ).with_clean_qubits(circuit, clean_qubits)
    with controlled(time_limit, progress) as control:
        result = compiled(circuit, request, SearchSettings(effort, max_block_width, control=control))
    if result.report.verification == "unchecked":
        warn(f"the result is unchecked: {result.report.unchecked_because}")
    return result


def optimize(
    circuit: QuantumCircuit,
    *,
    effort: int = 2,
    ancillas: int = 0,
    max_cx_ratio: float | None = 8.0,
    max_t_ratio: float | None = None,
    max_t_per_layer: int | None = None,
    max_block_width: int | None = None,
    verify: bool = False,
    error: float | None = None,
    clean_qubits: Iterable[int | Qubit] = (),
    feed_forward: bool = False,
    fallback: bool = False,
    reorder_terms: bool = False,
    time_limit: float | None = None,
    progress: Progress = False,
) -> QuantumCircuit:
    """Return an equal circuit, global phase included, whose T-depth is as low as can be found.

    Every gate that is exactly Clifford+T comes out as Clifford+T gates. Every other operation stays on its
    wires and in order, unless an option below opens it. The result is never deeper than the input, unless
    ``max_t_ratio`` or ``max_t_per_layer`` asks for fewer T gates.

    Args:
        circuit: Any circuit. It is not changed.
        effort: The work to do, from 1 to 3. A higher one goes on from the result of the one below.
        ancillas: How many clean qubits to add, as a last register. They widen layers, and
            high-level gates such as ``mcx`` and adders are written with them.
        max_cx_ratio: The most CX gates, as a multiple of the lowered input's; 24 are always allowed. None
            for no limit.
        max_t_ratio: Return the shallowest result whose T-count is at most this multiple of the lowest that is
            found. So 1 asks for the fewest T gates.
        max_t_per_layer: The T states that the machine makes in the time of one layer. Return the result that
            runs soonest there, in the larger of its T-depth and its T-count divided by this number.
        max_block_width: The most qubits in a block for the exact engine: by default 3, and 4 at effort 3.
        verify: Check the result against the input, and warn if that cannot be decided.
        error: 0 to merge and layer arbitrary and symbolic angles too, and leave them as ``rz`` gates. Above
            0, they become Clifford+T gates, within this total distance in operator norm. With either,
            high-level gates are written even if there is no clean qubit.
        clean_qubits: Qubits that start in |0⟩, which serve as the ancillas do. The result then equals the
            input on such states only.
        feed_forward: Undo a Toffoli gate that provably leaves a wire in |0⟩ by a measurement, into a new
            register, and a conditional CZ. Every outcome gives the same state, up to phase.
        fallback: With an ``error``, let a rotation use a clean qubit and a measurement, and repair it under
            ``if_else`` if that fails. It takes about a third of the T gates in the mean, and every outcome is
            within the error, up to phase.
        reorder_terms: Let the terms of each ``PauliEvolutionGate`` change places, for fewer layers. The
            result is then another product formula of the same order, with another Trotter error. Without an
            ``error`` this implies ``error=0``.
        time_limit: Seconds after which the search stops, and the best so far is written as gates.
        progress: True for a status line on stderr, or a function that receives each status.

    Raises:
        OptionError: An option is out of range, or no such error can be delivered.
        TargetError: Unbound parameters cannot be approximated.
        VerificationError: ``verify`` found a difference.
    """
    result = compile_circuit(
        circuit,
        effort=effort,
        ancillas=ancillas,
        max_cx_ratio=max_cx_ratio,
        max_t_ratio=max_t_ratio,
        max_t_per_layer=max_t_per_layer,
        max_block_width=max_block_width,
        verify=verify,
        error=error,
        clean_qubits=clean_qubits,
        feed_forward=feed_forward,
        fallback=fallback,
        reorder_terms=reorder_terms,
        time_limit=time_limit,
        progress=progress,
    )
    return result.circuit
