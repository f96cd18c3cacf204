"""Run the ``optimize`` command, which lowers the T-depth of circuit files."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

from qiskit.circuit import QuantumCircuit

from ..api.mixtures import Mixture
from ..api.optimization import compiled, run_with_warnings
from ..api.progress import controlled
from ..api.report import Report
from ..errors import OptionError, check_integer, check_number
from ..files.limits import allow_deep_nesting
from ..files.reading import circuit_paths, parse_circuit, read_circuit
from ..files.reading_back import is_what_was_written
from ..files.writing import Encoded, encode
from ..optimizer.hardware import Hardware
from ..optimizer.settings import SearchSettings
from ..pipeline.destination import Destination, joined_pairs
from ..pipeline.request import Request
from ..verification.equivalence import verified
from .conversion import Job, Outcome, convert
from .options import shared_keywords, with_clean_wires, with_ones_flipped
from .samples import check_no_stale_samples, sample_paths
from .terminal import shows_progress

_MOST_SAMPLES = 100_000


def _destination_of(circuit: QuantumCircuit, request: Request) -> Destination:
    """Keep a circuit on physical qubits to the pairs that it joins, since its device is not known."""
    if circuit.layout is None or request.ancillas:
        return Destination()
    return Destination(Hardware(tuple(joined_pairs(circuit))))


def _read_back(job: Job, result: QuantumCircuit, written: QuantumCircuit, encoded: Encoded) -> QuantumCircuit:
    """Parse what will be written, and return the circuit to check against the input.

    That is the result itself if the file is shown to hold it, since the certificate is about the result.
    """
    found = parse_circuit(encoded.data, job.output)[0]
    if job.kind != "qc" and is_what_was_written(found, written, encoded.phase, job.kind):
        return result
    found.global_phase += encoded.phase
    found.metadata = result.metadata
    return found if written is result else with_ones_flipped(found)


def _summary(report: Report, request: Request) -> str:
    names = "T-depth", "T-count", "CX"
    parts = [f"{name} {old} -> {new}" for name, old, new in zip(names, report.before, report.after)]
    if request.native_toffoli:
        parts.append(f"{report.toffoli_count} Toffoli gates, Toffoli depth {report.toffoli_depth}")
    if request.angles.budget:
        parts.append(f"error {report.error:.3g}")
    if report.means:
        parts.append(f"expected T-depth {report.means.t_depth:.1f} and T-count {report.means.t_count:.1f}")
    if request.feed_forward or request.angles.fallback:
        parts.append(f"{report.measurement_rounds} rounds of measurement")
    if report.verification:
        parts.append(f"verification: {report.verdict}")
    return ", ".join(parts)


def _optimize_one(request: Request, arguments: Namespace, job: Job) -> Outcome:
    allow_deep_nesting()  # a worker process has not read the file
    given, clean = with_clean_wires(job.item, arguments)
    request = replace(request, clean_qubits=clean)
    with controlled(arguments.time_limit, shows_progress(arguments)) as control:
        settings = SearchSettings(arguments.effort, records=arguments.verify, control=control)
        result, report = compiled(given, request, settings, _destination_of(given, request))
    written = with_ones_flipped(result) if arguments.clean_inputs else result
    encoded = encode(written, job.output, job.kind)
    if arguments.verify:
        found = _read_back(job, result, written, encoded)
        verdict = verified(given, found, report.certificate, report.error or 0, clean, request.reorder_terms)
        report = report.with_verdict(verdict)
    note = None
    if report.uncounted:
        advice = (
            "they are opaque, so they cannot be approximated"
            if request.angles.budget
            else "--error EPS approximates and counts arbitrary angles"
        )
        gates = "1 gate that is" if report.uncounted == 1 else f"{report.uncounted:,} gates that are"
        note = f"the figures leave out {gates} not Clifford+T; {advice}"
    return Outcome(
        encoded.data,
        _summary(report, request),
        {"qubits": result.num_qubits, **report.to_dict()},
        [note, encoded.note],
    )


def _sample_one(request: Request, arguments: Namespace, job: Job) -> Outcome:
    allow_deep_nesting()
    given, clean = with_clean_wires(job.item, arguments)
    request = replace(request, clean_qubits=clean, verify=arguments.verify)
    with controlled(arguments.time_limit, shows_progress(arguments)) as control:
        settings = SearchSettings(arguments.effort, control=control)
        found = Mixture(run_with_warnings(given, request, settings, _destination_of(given, request)))
    files = {}
    for name, sample in zip(
        sample_paths(job, arguments.samples), found.sample(arguments.samples, arguments.seed)
    ):
        files[name] = encode(
            with_ones_flipped(sample) if arguments.clean_inputs else sample, name, job.kind
        ).data
    facts = {"qubits": sample.num_qubits, **found.report.to_dict(), "samples": list(files)}
    note = "run each sample for one shot; only the average over the samples is within the error"
    return Outcome(files, _summary(found.report, request), facts, [note])


def optimize(arguments: Namespace) -> int:
    """Optimize circuit files."""
    request = Request.of(
        ancillas=arguments.ancillas,
        max_cx_ratio=arguments.max_cx_ratio,
        mixed=arguments.samples is not None,
        always_constructs=True,
        native_toffoli=arguments.native_toffoli,
        **shared_keywords(arguments),
    )
    check_number("--time-limit", arguments.time_limit, 0)
    if request.angles.mixed:
        check_integer("--samples", arguments.samples, 1, _MOST_SAMPLES)
        check_integer("--seed", arguments.seed, 0)
        if arguments.output in (None, "-"):
            raise OptionError("--samples needs -o FOLDER")
    work = partial(_sample_one if request.angles.mixed else _optimize_one, request, arguments)
    check = partial(check_no_stale_samples, arguments.samples) if request.angles.mixed else None
    return convert(
        arguments, circuit_paths(arguments.inputs), read_circuit, work, request.angles.mixed, check
    )
