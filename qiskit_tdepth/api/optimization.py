"""Optimize a Qiskit circuit."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from qiskit.circuit import QuantumCircuit, Qubit

from ..conversion.building import with_ancillas
from ..errors import OptionError
from ..frontend.notices import warn_of_missing_spares, warn_of_opaque_gates
from ..frontend.pipeline import Candidate, as_given
from ..frontend.structure.sources import Source
from ..optimizer.options import Options
from ..optimizer.windows import BlockCounts
from ..rotations.chains import longest_chain
from ..semantics.qubits import clean_indices, untouched_qubits
from ..verification.equivalence import verified
from ..verification.record import Certificate, Verdict
from .cheap_rotations import Ensemble, best_ensemble
from .destination import Destination
from .downstream import depth_after_qiskit
from .metrics import check_circuit, warning_of_gates_left_out
from .progress import Progress, controlled
from .report import Report
from .round_trip import Outcome
from .selection import best_outcome

#: Where the user allowed no error, a result that admits to more rounding than this is not called equal.
_LARGEST_ROUNDING = 1e-6


def report_of(
    outcome: Outcome, options: Options, blocks: BlockCounts, verdict: Verdict | None = None
) -> Report:
    """Sum up an outcome."""
    report = Report(
        before=outcome.before,
        after=outcome.after,
        blocks_tried=blocks.tried,
        blocks_replaced=blocks.replaced,
        blocks_proved=blocks.proved,
        error=None if options.error is None else outcome.error,
        uncounted=outcome.uncounted,
        measurement_rounds=outcome.rounds,
        chain=None if outcome.expected else partial(longest_chain, outcome.gates),
        certificate=outcome.certificate,
        means=outcome.expected,
    ).with_output(outcome.circuit)
    return report if verdict is None else report.with_verdict(verdict)


def _no_deeper_after_qiskit(
    outcome: Outcome, winner: Candidate, circuit: QuantumCircuit, options: Options, destination: Destination
) -> Outcome:
    """Only merge, or else change nothing, if Qiskit would make the result deeper than it makes the input."""
    leaves_angles = options.error is None and outcome.cost.t_gates > outcome.after.t_count
    if not leaves_angles or options.feed_forward or winner.circuit is not circuit:
        return outcome
    limit = depth_after_qiskit(circuit)
    if limit is None or (depth_after_qiskit(outcome.circuit) or 0) <= limit:
        return outcome
    unchanged = as_given(Source(circuit, options))
    _, outcome = best_outcome([unchanged], replace(options, layers=False), destination, BlockCounts())
    if (depth_after_qiskit(outcome.circuit) or 0) <= limit or destination.hardware.edges is not None:
        return outcome
    return outcome._replace(
        circuit=with_ancillas(circuit.copy(), options.ancillas),
        after=outcome.before,
        gates=outcome.given,
        is_built_from_gates=False,
        certificate=Certificate() if options.records else None,
    )


def _verdict(circuit: QuantumCircuit, winner: Candidate, outcome: Outcome, options: Options) -> Verdict:
    """Check an outcome against what the user allowed, and not against what the optimizer says it used."""
    clean = set(options.clean_qubits)
    if options.starts_in_zero:  # all qubits are clean, but a check on fewer of them shows more
        clean.update(winner.clean, winner.writing.relied_on, untouched_qubits(circuit))
        clean.intersection_update(range(circuit.num_qubits))
    allowed = min(outcome.error, max(options.error or options.error_to_come or 0, _LARGEST_ROUNDING))
    is_drawn = options.mixed and outcome.expected is not None
    result = None if is_drawn else outcome.circuit
    return verified(circuit, result, outcome.certificate, allowed, clean, options.reorder_terms)


def optimize_candidates(
    circuit: QuantumCircuit,
    candidates: Sequence[Candidate],
    options: Options,
    destination: Destination,
    verify: bool,
) -> tuple[Candidate, Outcome, Report]:
    """Optimize a circuit's candidates. Return the best, its result and the report."""
    options = replace(options, records=verify or options.records)
    blocks = BlockCounts()
    winner, outcome = best_outcome(candidates, options, destination, blocks)
    outcome = _no_deeper_after_qiskit(outcome, winner, circuit, options, destination)
    verdict = _verdict(circuit, winner, outcome, options) if verify else None
    return winner, outcome, report_of(outcome, options, blocks, verdict)


def run_ensemble(
    circuit: QuantumCircuit, options: Options, destination: Destination, verify: bool
) -> tuple[Ensemble, Report]:
    """Optimize a circuit for a destination, and report on it."""
    check_circuit(circuit)
    if options.ancillas and destination.hardware.edges is not None:
        raise OptionError("ancillas cannot be added on a coupling map; add them before layout")
    options = replace(options, records=verify or options.records)
    if options.reorder_terms and options.error is None:  # an order is only worth something in layers
        options = replace(options, error=0)
    blocks = BlockCounts()
    with warning_of_gates_left_out():
        ensemble = best_ensemble(circuit, options, destination, blocks)
    winner = ensemble.winner
    outcome = _no_deeper_after_qiskit(ensemble.outcome, winner, circuit, options, destination)
    verdict = _verdict(circuit, winner, outcome, options) if verify else None
    report = report_of(outcome, options, blocks, verdict)
    warn_of_missing_spares(winner.writing)
    if options.error is not None and report.uncounted:
        warn_of_opaque_gates(winner.circuit, destination.kept)
    return ensemble._replace(outcome=outcome), report


def run(
    circuit: QuantumCircuit, options: Options, destination: Destination | None = None, verify: bool = False
) -> tuple[QuantumCircuit, Report]:
    """Do as :func:`run_ensemble` where nothing is drawn at random, and return the one circuit."""
    found, report = run_ensemble(circuit, options, destination or Destination(), verify)
    return found.outcome.circuit, report


def optimize(
    circuit: QuantumCircuit,
    *,
    effort: int = 2,
    ancillas: int = 0,
    max_cx_ratio: float | None = 8.0,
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
    wires and in order, unless ``error`` is given. The result is never deeper than the input.

    Args:
        circuit: Any circuit. It is not changed.
        effort: The work to do, from 1 to 3. A higher one goes on from the result of the one below.
        ancillas: How many clean qubits to add, as a last register, to widen layers.
        max_cx_ratio: The most CX gates, as a multiple of the lowered input's; 24 are always allowed. None
            for no limit.
        max_block_width: The most qubits in a block for the exact engine: by default 3, and 4 at effort 3.
        verify: Check the result against the input, and warn if that cannot be decided.
        error: 0 to merge and layer arbitrary and symbolic angles too, and leave them as ``rz`` gates. Above
            0, they become Clifford+T gates, within this total distance in operator norm. With either,
            high-level gates such as ``mcx`` and adders are written with the ancillas and clean qubits.
        clean_qubits: Qubits that start in |0⟩. The result then equals the input on such states only.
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
    check_circuit(circuit)
    options = Options(
        effort=effort,
        ancillas=ancillas,
        max_cx_ratio=max_cx_ratio,
        max_block_width=max_block_width,
        error=error,
        clean_qubits=clean_indices(circuit, clean_qubits),
        feed_forward=feed_forward,
        fallback=fallback,
        reorder_terms=reorder_terms,
    )
    with controlled(time_limit, progress) as control:
        result, report = run(circuit, replace(options, control=control), verify=verify)
    if report.verification == "unchecked":
        warnings.warn(f"the result is unchecked: {report.unchecked_because}", stacklevel=2)
    return result
