"""Optimize a Qiskit circuit."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

from qiskit.circuit import QuantumCircuit, Qubit

from ..conversion.building import with_ancillas
from ..errors import OptionError
from ..frontend.notices import warn_of_missing_spares, warn_of_opaque_gates
from ..frontend.pipeline import Candidate, as_given, front_end
from ..optimizer.options import Options
from ..optimizer.windows import Tally
from ..rotations.chains import longest_chain
from ..semantics.qubits import clean_indices
from ..verification.equivalence import verified
from ..verification.record import Certificate, Verdict
from .destination import Destination
from .downstream import depth_after_qiskit
from .metrics import check_circuit
from .progress import Progress, controlled
from .report import Report
from .round_trip import Outcome
from .selection import best_outcome


def report_of(outcome: Outcome, options: Options, tally: Tally, verdict: Verdict | None = None) -> Report:
    """Sum up an outcome."""
    report = Report(
        before=outcome.before,
        after=outcome.after,
        blocks_tried=tally.tried,
        blocks_replaced=tally.replaced,
        blocks_proved=tally.proved,
        error=None if options.error is None else outcome.error,
        uncounted=outcome.uncounted,
        measurement_rounds=outcome.rounds,
        chain=longest_chain(outcome.gates),
        certificate=outcome.certificate,
    )
    return report if verdict is None else report.with_verdict(verdict)


def _not_hurting(
    outcome: Outcome, circuit: QuantumCircuit, options: Options, destination: Destination
) -> Outcome:
    """Only merge, or else change nothing, if Qiskit would make the result deeper than it makes the input."""
    limit = depth_after_qiskit(circuit)
    if limit is None or (depth_after_qiskit(outcome.circuit) or 0) <= limit:
        return outcome
    _, outcome = best_outcome(
        [as_given(circuit, options)], replace(options, layers=False), destination, Tally()
    )
    if (depth_after_qiskit(outcome.circuit) or 0) <= limit or destination.site.edges is not None:
        return outcome
    return outcome._replace(
        circuit=with_ancillas(circuit.copy(), options.ancillas),
        after=outcome.before,
        gates=outcome.given,
        certificate=Certificate() if options.records else None,
    )


def finish(
    circuit: QuantumCircuit,
    candidates: Sequence[Candidate],
    options: Options,
    destination: Destination,
    verify: bool,
) -> tuple[Candidate, Outcome, Report]:
    """Optimize a circuit's candidates. Return the best, its result and the report."""
    tally, verdict = Tally(), None
    options = replace(options, records=verify or options.records)
    winner, outcome = best_outcome(candidates, options, destination, tally)
    leaves_angles = options.error is None and outcome.cost.t_gates > outcome.after.t_count
    if leaves_angles and not options.feed_forward and winner.circuit is circuit:
        outcome = _not_hurting(outcome, circuit, options, destination)
    if verify:
        clean = {*winner.clean, *winner.writing.relied_on}.intersection(range(circuit.num_qubits))
        verdict = verified(circuit, outcome.circuit, outcome.certificate, outcome.error, clean)
    return winner, outcome, report_of(outcome, options, tally, verdict)


def run(
    circuit: QuantumCircuit, options: Options, destination: Destination | None = None, verify: bool = False
) -> tuple[QuantumCircuit, Report]:
    """Optimize a circuit for a destination, and report on it."""
    destination = destination or Destination()
    if options.ancillas and destination.site.edges is not None:
        raise OptionError("ancillas cannot be added on a coupling map; add them before layout")
    candidates = front_end(circuit, options, destination.kept)
    winner, outcome, report = finish(circuit, candidates, options, destination, verify)
    warn_of_missing_spares(winner.writing)
    if options.error is not None and report.uncounted:
        warn_of_opaque_gates(winner.circuit, destination.kept)
    return outcome.circuit, report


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
    )
    with controlled(time_limit, progress) as control:
        result, report = run(circuit, replace(options, control=control), verify=verify)
    if report.verification == "unchecked":
        warnings.warn(f"the result is unchecked: {report.unchecked_because}", stacklevel=2)
    return result
