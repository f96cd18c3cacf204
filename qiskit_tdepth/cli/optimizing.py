"""The ``optimize`` command."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

from qiskit.circuit import QuantumCircuit

from ..api import optimization
from ..api.destination import Destination, joined_pairs
from ..api.progress import controlled
from ..errors import check_number
from ..files.controlled_gates import constant_wires
from ..files.reading import circuit_paths, parse_circuit, read_circuit
from ..files.writing import Encoded, encode
from ..frontend.pipeline import with_spares
from ..optimizer.options import Options, Site
from ..verification.equivalence import verified
from .conversion import Job, Outcome, convert
from .terminal import shows_progress


def _destination_of(circuit: QuantumCircuit, options: Options) -> Destination:
    """Keep a circuit on physical qubits to the pairs that it joins, since its device is not known."""
    if circuit.layout is None or options.ancillas:
        return Destination()
    return Destination(Site(tuple(joined_pairs(circuit))))


def with_declared_constants(circuit: QuantumCircuit) -> tuple[QuantumCircuit, tuple[int, ...]]:
    """Return a circuit that starts its file's constant wires from 0 instead, and those wires."""
    return _with_ones_flipped(circuit), tuple(constant_wires(circuit))


def _with_ones_flipped(circuit: QuantumCircuit) -> QuantumCircuit:
    flips = QuantumCircuit(circuit.num_qubits)
    for wire, value in constant_wires(circuit).items():
        if value:
            flips.x(wire)
    return circuit.compose(flips, front=True) if flips.data else circuit


def _read_back(job: Job, given: QuantumCircuit, encoded: Encoded, flipped: bool) -> QuantumCircuit:
    """Parse what will be written."""
    found = parse_circuit(encoded.data, job.output)[0]
    found.global_phase += encoded.phase
    found.metadata = given.metadata
    return _with_ones_flipped(found) if flipped else found


def _optimize_one(options: Options, arguments: Namespace, job: Job) -> Outcome:
    verify, clean_inputs = arguments.verify, arguments.clean_inputs
    given, clean = with_declared_constants(job.item) if clean_inputs else (job.item, ())
    options = replace(options, clean_qubits=clean)
    with controlled(arguments.time_limit, shows_progress(arguments)) as control:
        circuit, own = with_spares(given, replace(options, control=control, records=verify))
        result, report = optimization.run(circuit, own, _destination_of(circuit, options))
    encoded = encode(_with_ones_flipped(result) if clean else result, job.output, job.kind)
    if verify:
        found = _read_back(job, given, encoded, bool(clean))
        verdict = verified(circuit, found, report.certificate, report.error or 0, own.clean_qubits)
        if (
            verdict == "equal" and circuit is not given
        ):  # the record starts after high-level gates are written
            verdict = verified(given, circuit, None, 0, clean)
        report = replace(report, verification=verdict)
    parts = [
        f"{name} {old} -> {new}"
        for name, old, new in zip(("T-depth", "T-count", "CX"), report.before, report.after)
    ]
    parts += [f"error {report.error:.3g}"] if options.error else []
    parts += [f"{report.measurement_rounds} rounds of measurement"] if options.feed_forward else []
    parts += [f"verification: {report.verification}"] if verify else []
    note = None
    if report.uncounted:
        advice = (
            "they are opaque" if options.error else "--error EPS approximates and counts arbitrary angles"
        )
        note = f"the figures leave out {report.uncounted:,} gates that are not Clifford+T; {advice}"
    return Outcome(
        encoded.data,
        ", ".join(parts),
        {"qubits": result.num_qubits, **report.to_dict()},
        [note, encoded.note],
    )


def optimize(arguments: Namespace) -> int:
    """Optimize circuit files."""
    options = Options(
        arguments.effort,
        arguments.ancillas,
        arguments.max_cx_ratio,
        error=arguments.error,
        feed_forward=arguments.feed_forward,
    )
    check_number("time_limit", arguments.time_limit, 0)
    work = partial(_optimize_one, options, arguments)
    return convert(arguments, circuit_paths(arguments.inputs), read_circuit, work)
