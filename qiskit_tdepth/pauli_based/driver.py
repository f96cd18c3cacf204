"""Optimize a circuit, and move its Cliffords to the end."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, Gate, IfElseOp, Measure, QuantumCircuit, Qubit, Reset
from qiskit.quantum_info import Pauli

from ..algebra.frames import pack, packed_bits
from ..algebra.jit import Array
from ..api.destination import Destination
from ..api.metrics import check_circuit, inexact_count
from ..api.optimization import run_ensemble
from ..api.progress import Progress, controlled
from ..api.report import Report
from ..api.round_trip import Outcome
from ..conversion.building import build, emptied
from ..conversion.certifying import certificate_of
from ..conversion.cliffords import clifford_of
from ..conversion.control_flow import nested
from ..conversion.lowering import CLIFFORD_T_NAMES, OPEN, Lowered, lower
from ..emission.clifford_rotations import clifford_rotations
from ..errors import TargetError, check_integer
from ..gate_lists.angles import EIGHTH
from ..gate_lists.gates import is_pin, is_rz
from ..optimizer.options import Options
from ..rotations.program import Layered
from ..semantics.qubits import clean_indices
from ..verification.equivalence import verified
from ..verification.pauli_steps import check_ending, check_split, verified_flattening
from ..verification.record import Verdict, unchecked
from .building import with_steps
from .idle_qubits import PlacedClifford, UsedQubits
from .layers import PauliLayers
from .listing import Form, Lister, clifford_layers, signed_paulis
from .preparing import flattened, with_plain_measurements, with_resets_measured, without_final_measurements
from .scheduling import pulled_back, scheduled, trailing_gates
from .steps import Measurement, Step


def _observables(measurements: list[CircuitInstruction], circuit: QuantumCircuit) -> tuple[Array, Array]:
    """Return the packed Pauli of each measurement, and its sign."""
    width = circuit.num_qubits
    bits = np.zeros((len(measurements), 2, width), bool)
    signs = []
    for row, step in zip(bits, measurements):
        pauli = Pauli("Z") if isinstance(step.operation, Measure) else step.operation.pauli()
        row[:, [circuit.find_bit(qubit).index for qubit in step.qubits]] = pauli.x, pauli.z
        signs.append(-1 if pauli.phase else 1)
    return packed_bits(bits.reshape(len(bits), 2 * width)), np.array(signs, np.int64)


def _lowered(circuit: QuantumCircuit, outcome: Outcome | None) -> Lowered:
    """Lower a circuit, or take the gate list from which it was just built, which is many times as fast."""
    if outcome and outcome.is_built_from_gates and not (is_pin(outcome.gates) | is_rz(outcome.gates)).any():
        return Lowered(outcome.gates, pins=[], angles=[], phase=0.0, error=0.0, plain=True, reads=())
    return lower(circuit, OPEN)


def _form(
    circuit: QuantumCircuit,
    options: Options,
    most: int | None,
    measured: Array | None = None,
    outcome: Outcome | None = None,
) -> Form:
    """Lower and schedule an optimized circuit or body."""
    lowered = _lowered(circuit, outcome)
    for pin in lowered.pins:
        if not isinstance(pin.operation, Measure | IfElseOp):
            raise TargetError(f"{pin.name} cannot be opened, so it has no form in Pauli rotations")
    if lowered.angles and options.error is None:
        raise TargetError(
            "the circuit has arbitrary angles; error=0 keeps them as rotations, and an error above 0 "
            "approximates them"
        )
    width = circuit.num_qubits
    measured = pack([], width) if measured is None else measured
    return Form(circuit, lowered, scheduled(lowered.gates, width, measured, most, options))


def _has_blocks(circuit: QuantumCircuit) -> bool:
    """Tell whether a circuit has other instructions than gates, measurements, resets and branches."""
    if CLIFFORD_T_NAMES.issuperset(circuit.count_ops()):
        return False
    operations = (step.operation for step in nested(circuit) if not step.is_standard_gate())
    return any(not isinstance(own, Gate | Measure | Reset | IfElseOp) for own in operations)


def _optimized(circuit: QuantumCircuit, options: Options) -> tuple[Outcome, Report]:
    # Without an error, gates are still opened, since that may show them to be exact.
    if options.error is None and (inexact_count(circuit) or _has_blocks(circuit)):
        options = replace(options, error=0)
    found, report = run_ensemble(circuit, replace(options, keeps_frame=True), Destination(), options.records)
    return found.outcome, report


def _verdict(
    report: Report,
    form: Form,
    result: QuantumCircuit,
    flattenings: Iterable[tuple[QuantumCircuit, QuantumCircuit]],
) -> Verdict:
    """Check what was flattened, and the way from the optimized circuit to the steps and their Clifford."""
    if report.unchecked_because:
        return unchecked(report.unchecked_because)
    for before, after in flattenings:
        if (verdict := verified_flattening(before, after)) == "unchecked":
            return verdict
    certificate = None
    if not form.lowered.pins:
        program = form.lowered.program()
        width = form.circuit.num_qubits
        move = Layered(form.found.circuit.steps or (), program.angles, width, np.zeros(0, int))
        certificate = certificate_of(
            form.circuit, form.lowered, OPEN, program._replace(moves=(move,)), {}, ()
        )
    verdict = verified(form.circuit, result, certificate, 0, ())
    return Verdict(report.verification) if verdict == "equal" else verdict


def _circuit_of(
    blank: QuantumCircuit,
    steps: list[Step],
    clifford: Array | None,
    ends_in_rotations: bool,
    qubits: Sequence[int],
) -> QuantumCircuit:
    """Build some steps, and then any Clifford gates on some qubits, as they are or as rotations."""
    width = len(qubits)
    result = with_steps(blank, steps)
    if clifford is None:
        return result
    if ends_in_rotations:
        rotations, eighths = clifford_rotations(clifford, width)
        ending = with_steps(QuantumCircuit(width), clifford_layers(rotations, width))
        ending.global_phase = eighths * EIGHTH / 2
    else:
        ending = build(clifford, width)
    result.compose(ending, qubits, inplace=True)
    return result


def _final_measurements(
    final: list[CircuitInstruction], pulled: list[Pauli], used: UsedQubits, number_of: Mapping[Clbit, int]
) -> list[Measurement]:
    """List the final measurements on all qubits, given the Paulis of those that are on the used qubits."""
    paulis = iter(used.wide_paulis(pulled))
    return [
        Measurement(next(paulis) if used.hold(step) else used.z_of(step), number_of[step.clbits[0]])
        for step in final
    ]


def layers_of(
    circuit: QuantumCircuit,
    options: Options,
    most: int | None,
    ends_in_rotations: bool = False,
    keeps_state: bool = False,
) -> PauliLayers:
    """Do the work of :func:`pauli_layers`.

    Args:
        circuit: The circuit.
        options: The optimizer's options. With ``records``, the result is checked.
        most: The most rotations in a layer, or None.
        ends_in_rotations: Whether its circuit has the Clifford as rotations, instead of gates.
        keeps_state: Whether it has the Clifford even after final measurements.
    """
    flat = flattened(circuit)
    body, final = without_final_measurements(flat)
    plain_body = with_plain_measurements(body)
    outcome, report = _optimized(plain_body, options)
    optimized = with_resets_measured(flattened(outcome.circuit))
    used = UsedQubits(optimized, final)
    narrow = used.narrow_circuit()
    width = narrow.num_qubits
    number_of = {bit: number for number, bit in enumerate(optimized.clbits)}
    narrow_final = list(filter(used.hold, final))
    observables, signs = _observables(narrow_final, narrow)
    form = _form(narrow, options, most, observables, outcome if used.are_all else None)
    narrow_steps = Lister(width, partial(_form, options=options, most=most)).steps(form, number_of)
    steps = used.wide_steps(narrow_steps)
    observables, flips = pulled_back(form.found.circuit, observables)
    pulled = signed_paulis(observables, signs * flips, width)
    measurements = _final_measurements(final, pulled, used, number_of)

    gates, eighths = trailing_gates(form.found.circuit)
    clifford = clifford_of(gates, width)
    blank = emptied(optimized)
    blank.global_phase += form.lowered.phase + eighths * EIGHTH / 2
    verdict = None
    if options.records:
        narrow_blank = emptied(narrow)
        narrow_blank.global_phase = blank.global_phase
        result = _circuit_of(narrow_blank, narrow_steps, gates, ends_in_rotations=False, qubits=range(width))
        check_split(flat, body, final)
        check_ending(
            QuantumCircuit(narrow.qubits).compose(build(gates, width)), clifford, narrow_final, pulled
        )
        flattenings = (circuit, flat), (body, plain_body), (outcome.circuit, optimized)
        verdict = _verdict(report, form, result, flattenings)
    trailing = gates if keeps_state or not measurements else None
    return PauliLayers.of(
        circuit=partial(
            _circuit_of, blank, [*steps, *measurements], trailing, ends_in_rotations, used.indices
        ),
        steps=steps,
        clifford=PlacedClifford(clifford, used.indices, used.width),
        measurements=measurements,
        error=None if options.error is None else report.error,
        verification=verdict,
    )


def pauli_layers(
    circuit: QuantumCircuit,
    *,
    max_t_per_layer: int | None = None,
    effort: int = 2,
    ancillas: int = 0,
    max_block_width: int | None = None,
    verify: bool = False,
    error: float | None = None,
    clean_qubits: Iterable[int | Qubit] = (),
    feed_forward: bool = False,
    fallback: bool = False,
    reorder_terms: bool = False,
    time_limit: float | None = None,
    progress: Progress = False,
) -> PauliLayers:
    """Optimize a circuit with no limit on CX gates, and return its layers of Pauli rotations.

    Measurements come out as those of Pauli products, and conditional gates as conditional rotations, in their
    place among the layers. The other options are those of :func:`~qiskit_tdepth.optimize`.

    Args:
        circuit: Gates, measurements, resets, branches and ``for`` loops. Barriers and delays are ignored.
        max_t_per_layer: The most rotations in a layer, such as the magic states made in a cycle.
        error: 0 to keep arbitrary and symbolic angles as rotations, or the error within which to approximate.

    Raises:
        TargetError: It has arbitrary angles and there is no ``error``; or an opaque gate, a variable, or a
            loop whose passes are not known.
    """
    check_circuit(circuit)
    if max_t_per_layer is not None:
        check_integer("max_t_per_layer", max_t_per_layer, 1)
    options = Options(
        effort=effort,
        ancillas=ancillas,
        max_cx_ratio=None,
        max_block_width=max_block_width,
        error=0 if reorder_terms and error is None else error,
        clean_qubits=clean_indices(circuit, clean_qubits),
        feed_forward=feed_forward,
        fallback=fallback,
        reorder_terms=reorder_terms,
        records=verify,
    )
    with controlled(time_limit, progress) as control:
        return layers_of(circuit, replace(options, control=control), max_t_per_layer)
