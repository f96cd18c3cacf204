"""Lower the T-depth of a Qiskit circuit, and return the result with or without a report."""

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
    """An optimized circuit together with its report, as :func:`compile_circuit` returns them.

    Attributes:
        circuit: The circuit that :func:`optimize` returns for the same options.
        report: The :class:`Report` with the figures before and after, the error spent, and the verification.

    Example:
        >>> from qiskit_tdepth import compile_circuit
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> circuit, report = compile_circuit(toffoli_chain(4))
        >>> print(circuit.num_qubits, report.after.t_depth)
        7 8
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
    native_toffoli: bool = False,
    time_limit: float | None = None,
    progress: Progress = False,
) -> CompiledCircuit:
    """Optimize a circuit as :func:`optimize` does, and return the result together with a report.

    The arguments are the same as those of :func:`optimize`, which explains them more fully.

    Args:
        circuit: The circuit to optimize. It is not changed.
        effort: How hard to search, from 1 to 3.
        ancillas: How many qubits in |0⟩ to add.
        max_cx_ratio: The most CX gates, as a multiple of the input's, or None for no limit.
        max_t_ratio: The most T gates, as a multiple of the lowest T-count that is found.
        max_t_per_layer: How many T states the machine makes in the time of one layer.
        max_block_width: The most qubits in a block that is resynthesized exactly.
        verify: Whether to check the result against the input. The report has the verdict.
        error: The total error for approximating arbitrary angles, or 0 to optimize them but keep them exact.
        clean_qubits: The circuit's own qubits that start in |0⟩.
        feed_forward: Whether a Toffoli gate may be uncomputed by a measurement and a conditional CZ gate.
        fallback: Whether a rotation may be approximated with an ancilla and a measurement.
        reorder_terms: Whether the terms of each ``PauliEvolutionGate`` may be put in another order.
        native_toffoli: Whether the machine runs a Toffoli gate in one layer, so that ``ccx`` and ``ccz`` may
            stay.
        time_limit: The seconds after which the search stops.
        progress: True for a status line on stderr, or a function that is called with each status.

    Returns:
        The optimized ``circuit``, and a ``report`` with its figures, its error and its verification.

    Raises:
        OptionError: An option is out of range, or the ``error`` is too small for double precision.
        TargetError: An ``error`` above 0 is given for angles that cannot be approximated, such as unbound
            ones.
        LimitError: A gate is too large to be expanded.
        VerificationError: ``verify`` found that the result differs from the input.

    Example:
        >>> from qiskit.synthesis import adder_ripple_c04
        >>> from qiskit_tdepth import compile_circuit
        >>> result = compile_circuit(adder_ripple_c04(4), verify=True)
        >>> print(result.report.before.t_depth, result.report.after.t_depth)
        32 9
        >>> print(result.report.verification)
        equal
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
        native_toffoli=native_toffoli,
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
    native_toffoli: bool = False,
    time_limit: float | None = None,
    progress: Progress = False,
) -> QuantumCircuit:
    """Return a circuit that does the same as the input, in as few layers of T gates as can be found.

    Every gate that has an exact Clifford+T form, such as ``ccx`` or ``rz(pi/4)``, comes out as the gates
    ``h``, ``s``, ``sdg``, ``x``, ``y``, ``z``, ``cx``, ``t`` and ``tdg``. By default, every other operation
    stays as it is, and the result equals the input, global phase included. The result is never deeper than
    the input, unless you ask for fewer T gates.

    Two options matter most. Pass ``error`` if the circuit has rotations by arbitrary angles. Pass
    ``ancillas`` if your machine has qubits to spare. With either option, high-level gates such as ``mcx`` and
    Qiskit's adders are synthesized for a low T-depth too.

    Args:
        circuit: The circuit to optimize. It may hold any gates, measurements and control flow. It is not
            changed.
        effort: How hard to search, from 1 to 3. An effort is an amount of work and not of time, so every run
            gives the same result. Effort 3 may take half a minute on a small circuit.
        ancillas: How many qubits to add, as a last register. They must start in |0⟩, and they end in |0⟩.
            They let more T gates run side by side, and serve as work qubits for high-level gates and for
            rewriting the Toffoli gates that you wrote yourself.
        max_cx_ratio: The most CX gates that the result may have, as a multiple of the CX gates in the input's
            Clifford+T form. A result with 24 CX gates or fewer is always allowed. None lifts the limit.
        max_t_ratio: Return the shallowest result whose T-count is at most this multiple of the lowest T-count
            that is found. So 1 asks for the fewest T gates. By default the T-count is not limited.
        max_t_per_layer: How many T states the machine makes in the time of one layer. The result is then
            chosen for its running time, which is the larger of its T-depth and its T-count divided by this
            number.
        max_block_width: The most qubits in a block that is resynthesized exactly from its unitary, from 1 to
            4. The default is 3, and 4 at effort 3.
        verify: Whether an independent checker confirms that the result equals the input. A warning says so if
            the checker cannot decide. :func:`compile_circuit` returns the verdict.
        error: What happens to rotations by arbitrary angles. With None they stay where they are. With 0 they
            are merged and put in as few layers as possible, and come out as ``rz`` gates; this works for
            unbound parameters too. With a number above 0 they are also approximated by Clifford+T gates, and
            the whole result is within that distance of the input in operator norm.
        clean_qubits: The circuit's own qubits that start in |0⟩, as indices or ``Qubit`` objects. Toffoli
            gates onto them get cheaper, and they serve as ancillas while they are in |0⟩. The result then
            equals the input only on states in which these qubits start in |0⟩.
        feed_forward: Whether a Toffoli gate that returns a qubit to |0⟩ may be replaced by a measurement and
            a conditional CZ gate, which need no T gate (arXiv:1709.06648). The outcomes go to a new classical
            register, and every outcome gives the same state up to phase. This needs ``ancillas``,
            ``clean_qubits`` or a reset.
        fallback: Whether a rotation may be approximated with an ancilla and a measurement, and be repaired
            under ``if_else`` when that fails (arXiv:2203.10064). On average this saves half of the T gates
            at an error of 1e-3 for each rotation, and more at smaller errors. It needs an ``error`` above 0,
            and ancillas.
        reorder_terms: Whether the terms of each ``PauliEvolutionGate`` may be put in another order. The
            result is then another product formula of the same order, which has another Trotter error. If no
            ``error`` is given, this option implies ``error=0``.
        native_toffoli: Whether the machine makes Toffoli states directly. Then ``ccx`` and ``ccz`` may stay
            in the result, and each takes one layer, like a T gate. For ``max_t_ratio`` and
            ``max_t_per_layer``, such a gate counts as two T gates. Without ``feed_forward``, an input of X,
            CX and Toffoli gates gives a result that has only those gates.
        time_limit: The seconds after which the search stops. The best result so far is then written as gates,
            which takes some more time.
        progress: True for a status line on stderr, or a function that is called with each status as a string.

    Returns:
        The optimized circuit. It has the registers, the name, the metadata and the parameters of the input.

    Raises:
        OptionError: An option is out of range, or the ``error`` is too small for double precision.
        TargetError: An ``error`` above 0 is given for angles that cannot be approximated, such as unbound
            ones.
        LimitError: A gate is too large to be expanded.
        VerificationError: ``verify`` found that the result differs from the input.

    Example:
        Optimize a ripple-carry adder, first as it is and then with four more qubits:

        >>> from qiskit.synthesis import adder_ripple_c04
        >>> from qiskit_tdepth import optimize, t_depth
        >>> adder = adder_ripple_c04(4)
        >>> print(t_depth(adder))
        32
        >>> print(t_depth(optimize(adder)))
        9
        >>> print(t_depth(optimize(adder, ancillas=4)))
        7

        Approximate a quantum Fourier transform, with a total error of 0.001:

        >>> from qiskit.synthesis import synth_qft_full
        >>> fourier = synth_qft_full(6)
        >>> print(t_depth(fourier, error=1e-3))
        661
        >>> print(t_depth(optimize(fourier, error=1e-3)))
        125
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
        native_toffoli=native_toffoli,
        time_limit=time_limit,
        progress=progress,
    )
    return result.circuit
