"""The ``optimize`` command."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

from qiskit.circuit import QuantumCircuit

from ..api import optimization
from ..api.destination import Destination, joined_pairs
from ..api.mixtures import mixture_of
from ..api.progress import controlled
from ..api.report import Report
from ..errors import OptionError, check_integer, check_number
from ..files.controlled_gates import constant_wires
from ..files.limits import allow_deep_nesting
from ..files.reading import circuit_paths, parse_circuit, read_circuit
from ..files.reading_back import is_what_was_written
from ..files.writing import Encoded, encode
from ..optimizer.options import Hardware, Options
from ..verification.equivalence import verified
from .conversion import Job, Outcome, convert
from .samples import check_no_stale_samples, sample_paths
from .terminal import shows_progress

_MOST_SAMPLES = 100_000


def _destination_of(circuit: QuantumCircuit, options: Options) -> Destination:
    """Keep a circuit on physical qubits to the pairs that it joins, since its device is not known."""
    if circuit.layout is None or options.ancillas:
        return Destination()
    return Destination(Hardware(tuple(joined_pairs(circuit))))


def with_declared_constants(circuit: QuantumCircuit) -> tuple[QuantumCircuit, tuple[int, ...]]:
    """Return a circuit that starts its file's constant wires from 0 instead, and those wires."""
    return _with_ones_flipped(circuit), tuple(constant_wires(circuit))


def _with_ones_flipped(circuit: QuantumCircuit) -> QuantumCircuit:
    flips = QuantumCircuit(circuit.num_qubits)
    for wire, value in constant_wires(circuit).items():
        if value:
            flips.x(wire)
    return circuit.compose(flips, front=True) if flips.data else circuit


def _read_back(job: Job, result: QuantumCircuit, written: QuantumCircuit, encoded: Encoded) -> QuantumCircuit:
    """Parse what will be written, and return the circuit to check against the input.

    That is the result itself if the file is shown to hold it, since the certificate is about the result.
    """
    found = parse_circuit(encoded.data, job.output)[0]
    if job.kind != "qc" and is_what_was_written(found, written, encoded.phase, job.kind):
        return result
    found.global_phase += encoded.phase
    found.metadata = result.metadata
    return found if written is result else _with_ones_flipped(found)


def _summary(report: Report, options: Options) -> str:
    names = "T-depth", "T-count", "CX"
    parts = [f"{name} {old} -> {new}" for name, old, new in zip(names, report.before, report.after)]
    if options.error:
        parts.append(f"error {report.error:.3g}")
    if report.means:
        parts.append(f"expected T-depth {report.means.t_depth:.1f} and T-count {report.means.t_count:.1f}")
    if options.feed_forward or options.fallback:
        parts.append(f"{report.measurement_rounds} rounds of measurement")
    if report.verification:
        parts.append(f"verification: {report.verdict}")
    return ", ".join(parts)


def _optimize_one(options: Options, arguments: Namespace, job: Job) -> Outcome:
    allow_deep_nesting()  # a worker process has not read the file
    given, clean = with_declared_constants(job.item) if arguments.clean_inputs else (job.item, ())
    with controlled(arguments.time_limit, shows_progress(arguments)) as control:
        options = replace(options, clean_qubits=clean, control=control, records=arguments.verify)
        result, report = optimization.run(given, options, _destination_of(given, options))
    written = _with_ones_flipped(result) if clean else result
    encoded = encode(written, job.output, job.kind)
    if arguments.verify:
        found = _read_back(job, result, written, encoded)
        verdict = verified(given, found, report.certificate, report.error or 0, clean, options.reorder_terms)
        report = report.with_verdict(verdict)
    note = None
    if report.uncounted:
        advice = (
            "they are opaque" if options.error else "--error EPS approximates and counts arbitrary angles"
        )
        note = f"the figures leave out {report.uncounted:,} gates that are not Clifford+T; {advice}"
    return Outcome(
        encoded.data,
        _summary(report, options),
        {"qubits": result.num_qubits, **report.to_dict()},
        [note, encoded.note],
    )


def _sample_one(options: Options, arguments: Namespace, job: Job) -> Outcome:
    allow_deep_nesting()
    given, clean = with_declared_constants(job.item) if arguments.clean_inputs else (job.item, ())
    with controlled(arguments.time_limit, shows_progress(arguments)) as control:
        options = replace(options, clean_qubits=clean, control=control)
        found = mixture_of(given, options, _destination_of(given, options), arguments.verify)
    files = {}
    for name, sample in zip(
        sample_paths(job, arguments.samples), found.sample(arguments.samples, arguments.seed)
    ):
        files[name] = encode(_with_ones_flipped(sample) if clean else sample, name, job.kind).data
    facts = {"qubits": sample.num_qubits, **found.report.to_dict(), "samples": list(files)}
    note = "run each sample for one shot; only their mean is within the error"
    return Outcome(files, _summary(found.report, options), facts, [note])


def optimize(arguments: Namespace) -> int:
    """Optimize circuit files."""
    options = Options(
        effort=arguments.effort,
        ancillas=arguments.ancillas,
        max_cx_ratio=arguments.max_cx_ratio,
        constructs=True,
        error=arguments.error,
        feed_forward=arguments.feed_forward,
        fallback=arguments.fallback,
        reorder_terms=arguments.reorder_terms,
        mixed=arguments.samples is not None,
    )
    check_number("time_limit", arguments.time_limit, 0)
    if options.mixed:
        check_integer("--samples", arguments.samples, 1, _MOST_SAMPLES)
        check_integer("--seed", arguments.seed, 0)
        if arguments.output in (None, "-"):
            raise OptionError("--samples needs -o FOLDER")
    work = partial(_sample_one if options.mixed else _optimize_one, options, arguments)
    check = partial(check_no_stale_samples, arguments.samples) if options.mixed else None
    return convert(arguments, circuit_paths(arguments.inputs), read_circuit, work, options.mixed, check)
