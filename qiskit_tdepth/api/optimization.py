"""Optimize a Qiskit circuit."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace

from qiskit.circuit import CircuitError, QuantumCircuit, Qubit

from .. import tuning
from ..conversion.building import with_ancillas
from ..conversion.markers import UNAND
from ..errors import OptionError, check_integer
from ..frontend.clean_wires import with_clean_wires
from ..optimizer.options import Options
from ..optimizer.windows import Tally
from ..rotations.chains import longest_chain
from ..verification.equivalence import verified
from ..verification.record import Certificate, Shortcut
from .destination import Destination
from .downstream import depth_after_qiskit
from .metrics import check_circuit
from .progress import Progress, controlled
from .report import Report
from .round_trip import Outcome, RoundTrip


def report_of(outcome: Outcome, options: Options, tally: Tally, verdict: str | None = None) -> Report:
    """Sum up an outcome."""
    error = None if options.error is None else outcome.error
    blocks = tally.tried, tally.replaced, tally.proved
    return Report(
        outcome.before,
        outcome.after,
        *blocks,
        verdict,
        error,
        outcome.uncounted,
        outcome.rounds,
        longest_chain(outcome.gates),
        outcome.certificate,
    )


def _not_hurting(
    outcome: Outcome, circuit: QuantumCircuit, options: Options, destination: Destination
) -> Outcome:
    """Only merge, or else change nothing, if Qiskit would make the result deeper than it makes the input."""
    limit = depth_after_qiskit(circuit)
    if limit is None or (depth_after_qiskit(outcome.circuit) or 0) <= limit:
        return outcome
    outcome = best_outcome(circuit, replace(options, layers=False), destination, Tally())
    if (depth_after_qiskit(outcome.circuit) or 0) <= limit or destination.site.edges is not None:
        return outcome
    unchanged = Certificate() if options.records else None
    return outcome._replace(
        circuit=with_ancillas(circuit.copy(), options.ancillas),
        after=outcome.before,
        gates=outcome.given,
        certificate=unchanged,
    )


def clean_indices(circuit: QuantumCircuit, qubits: Iterable[int | Qubit]) -> tuple[int, ...]:
    """Number some qubits of a circuit, once each."""
    try:
        given = [circuit.find_bit(qubit).index if isinstance(qubit, Qubit) else qubit for qubit in qubits]
    except (CircuitError, TypeError):
        raise OptionError(
            f"clean_qubits must be qubits of the circuit or their indices, not {qubits!r}"
        ) from None
    for index in given:
        check_integer("each of clean_qubits", index, 0, circuit.num_qubits - 1)
    return tuple(sorted(set(map(int, given))))


def _variants(
    circuit: QuantumCircuit, options: Options, destination: Destination, tally: Tally
) -> Iterator[Outcome]:
    """Try the ways to use clean wires at the level of gates. Each can hinder merges that another allows."""
    if not options.clean_qubits and not {"reset", UNAND.name} & set(circuit.count_ops()):
        return
    for witnesses in (True, False):
        shortcuts: list[Shortcut | None] | None = [] if options.records else None
        variant = with_clean_wires(circuit, options.clean_qubits, options.feed_forward, witnesses, shortcuts)
        outcome = RoundTrip(variant, options, destination, tally).run()
        yield outcome._replace(
            certificate=outcome.certificate and outcome.certificate._replace(shortcuts=shortcuts)
        )
        if UNAND.name not in variant.count_ops() or len(variant.data) > tuning.MOST_GATES_FOR_VARIANTS:
            return


def best_outcome(
    circuit: QuantumCircuit, options: Options, destination: Destination, tally: Tally
) -> Outcome:
    """Take a circuit, and each variant of it, down and up."""
    options = replace(options, clean_qubits=clean_indices(circuit, options.clean_qubits))
    outcomes = list(_variants(circuit, options, destination, tally))
    if UNAND.name in circuit.count_ops():  # it is a variant already
        return min(outcomes, key=lambda outcome: outcome.cost)
    plain = RoundTrip(circuit, options, destination, tally).run()
    return min([plain, *outcomes], key=lambda outcome: outcome.cost)._replace(
        before=plain.before, given=plain.given
    )


def run(
    circuit: QuantumCircuit, options: Options, destination: Destination | None = None, verify: bool = False
) -> tuple[QuantumCircuit, Report]:
    """Optimize a circuit for a destination, and report on it."""
    destination = destination or Destination()
    if options.ancillas and destination.site.edges is not None:
        raise OptionError("ancillas cannot be added on a coupling map; add them before layout")
    tally, verdict, options = Tally(), None, replace(options, records=verify or options.records)
    outcome = best_outcome(circuit, options, destination, tally)
    if options.error is None and outcome.cost.t_gates > outcome.after.t_count and not options.feed_forward:
        outcome = _not_hurting(outcome, circuit, options, destination)
    if verify:
        verdict = verified(circuit, outcome.circuit, outcome.certificate, outcome.error, options.clean_qubits)
    return outcome.circuit, report_of(outcome, options, tally, verdict)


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
            0, they become Clifford+T gates, within this total distance in operator norm.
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
    clean = clean_indices(circuit, clean_qubits)
    options = Options(effort, ancillas, max_cx_ratio, max_block_width, error, clean, feed_forward)
    with controlled(time_limit, progress) as control:
        result, report = run(circuit, replace(options, control=control), verify=verify)
    if report.verification == "unchecked":
        warnings.warn("the result is unchecked: no equivalence check could decide", stacklevel=2)
    return result
