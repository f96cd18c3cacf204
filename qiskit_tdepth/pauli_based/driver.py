"""Optimize a circuit into layers of Pauli rotations, with all its Clifford gates moved to the end."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, Gate, IfElseOp, Measure, QuantumCircuit, Qubit, Reset
from qiskit.quantum_info import Pauli

from ..algebra.jit import Array
from ..api.optimization import run_with_warnings
from ..api.progress import Progress, controlled
from ..approximation.policy import AnglePolicy, Treatment
from ..conversion.building import build, emptied
from ..conversion.certifying import certificate_of
from ..conversion.cliffords import clifford_of
from ..conversion.control_flow import nested
from ..conversion.lowering import CLIFFORD_T_NAMES, OPEN
from ..counting.figures import check_circuit, inexact_count
from ..emission.clifford_rotations import clifford_rotations
from ..gate_lists.angles import EIGHTH
from ..optimizer.settings import SearchSettings
from ..pipeline.request import Request
from ..rotations.program import Layered
from ..verification.equivalence import verified
from ..verification.pauli_steps import check_ending, check_split, verified_flattening
from ..verification.record import Verdict
from .building import with_steps
from .idle_qubits import PlacedClifford, UsedQubits
from .layers import PauliLayers
from .listing import Form, Lister, clifford_layers, signed_paulis
from .packing import PauliDestination
from .preparing import flattened, with_plain_measurements, without_final_measurements
from .scheduling import pulled_back, trailing_gates
from .steps import Measurement, Step


def _has_blocks(circuit: QuantumCircuit) -> bool:
    """Tell whether a circuit has other instructions than gates, measurements, resets and branches."""
    if CLIFFORD_T_NAMES.issuperset(circuit.count_ops()):
        return False
    operations = (step.operation for step in nested(circuit) if not step.is_standard_gate())
    return any(not isinstance(own, Gate | Measure | Reset | IfElseOp) for own in operations)


def _opening_every_gate(circuit: QuantumCircuit, request: Request) -> Request:
    """Open the gates even if no error is stated, since that may show them to be exact."""
    if request.angles.pins and (inexact_count(circuit) or _has_blocks(circuit)):
        return replace(request, angles=AnglePolicy(Treatment.LAYERED))
    return request


def _verdict(
    optimizing: Verdict,
    form: Form,
    result: QuantumCircuit,
    flattenings: Iterable[tuple[QuantumCircuit, QuantumCircuit]],
) -> Verdict:
    """Check what was flattened, and the way from the optimized circuit to the steps and their Clifford."""
    if optimizing == "unchecked":
        return optimizing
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
    return optimizing if verdict == "equal" else verdict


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
    request: Request,
    settings: SearchSettings,
    ends_in_rotations: bool = False,
    keeps_state: bool = False,
) -> PauliLayers:
    """Do the work of :func:`pauli_layers`.

    Args:
        circuit: The circuit.
        request: What the user asked for.
        settings: How hard to search.
        ends_in_rotations: Whether its circuit has the Clifford as rotations, instead of gates.
        keeps_state: Whether it has the Clifford even after final measurements.
    """
    flat = flattened(circuit)
    body, final = without_final_measurements(flat)
    plain_body = with_plain_measurements(body)
    settings = replace(settings, keeps_frame=True, records=request.verify)
    destination = PauliDestination(request, settings, final)
    outcome = run_with_warnings(plain_body, _opening_every_gate(plain_body, request), settings, destination)
    winner = outcome.winner
    optimized, used, form, observables, signs = destination.packed(winner)
    narrow = form.circuit
    width = narrow.num_qubits
    number_of = {bit: number for number, bit in enumerate(optimized.clbits)}
    narrow_final = list(filter(used.hold, final))
    narrow_steps = Lister(width, destination.form_of).steps(form, number_of)
    steps = used.wide_steps(narrow_steps)
    observables, flips = pulled_back(form.found.circuit, observables)
    pulled = signed_paulis(observables, signs * flips, width)
    measurements = _final_measurements(final, pulled, used, number_of)

    gates, eighths = trailing_gates(form.found.circuit)
    clifford = clifford_of(gates, width)
    blank = emptied(optimized)
    blank.global_phase += form.lowered.phase + eighths * EIGHTH / 2
    verdict = None
    if outcome.verdict is not None:
        narrow_blank = emptied(narrow)
        narrow_blank.global_phase = blank.global_phase
        result = _circuit_of(narrow_blank, narrow_steps, gates, ends_in_rotations=False, qubits=range(width))
        check_split(flat, body, final)
        check_ending(
            QuantumCircuit(narrow.qubits).compose(build(gates, width)), clifford, narrow_final, pulled
        )
        flattenings = (circuit, flat), (body, plain_body), (winner.circuit(), optimized)
        verdict = _verdict(outcome.verdict, form, result, flattenings)
    trailing = gates if keeps_state or not measurements else None
    return PauliLayers.of(
        circuit=partial(
            _circuit_of, blank, [*steps, *measurements], trailing, ends_in_rotations, used.indices
        ),
        steps=steps,
        clifford=PlacedClifford(clifford, used.indices, used.width),
        measurements=measurements,
        error=None if request.angles.pins else winner.error,
        verification=verdict,
    )


def pauli_layers(
    circuit: QuantumCircuit,
    *,
    max_t_per_layer: int | None = None,
    max_t_ratio: float | None = None,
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
    """Optimize a circuit into layers of Pauli product rotations, as a lattice-surgery machine runs them.

    All Clifford gates are moved to the end. So a measurement becomes the measurement of a Pauli product, and
    a conditional gate becomes conditional rotations, each in its place among the layers. There is no limit on
    CX gates, because none is left. :func:`optimize` explains the shared arguments more fully.

    Args:
        circuit: A circuit of gates, measurements, resets, branches and ``for`` loops. Barriers and delays are
            ignored. The circuit is not changed.
        max_t_per_layer: The most rotations in a layer, such as the number of magic states that the machine
            makes in a cycle. Gates are synthesized and approximated so that they take the fewest such layers.
        max_t_ratio: The most T gates, as a multiple of the lowest T-count that is found.
        effort: How hard to search, from 1 to 3.
        ancillas: How many qubits in |0⟩ to add.
        max_block_width: The most qubits in a block that is resynthesized exactly.
        verify: Whether to check the result against the input. The result's ``verification`` has the verdict.
        error: The total error for approximating arbitrary angles, or 0 to keep them as rotations in layers of
            their own. A circuit with arbitrary angles needs one or the other.
        clean_qubits: The circuit's own qubits that start in |0⟩.
        feed_forward: Whether a Toffoli gate may be uncomputed by a measurement and a conditional CZ gate.
        fallback: Whether a rotation may be approximated with an ancilla and a measurement.
        reorder_terms: Whether the terms of each ``PauliEvolutionGate`` may be put in another order.
        time_limit: The seconds after which the search stops.
        progress: True for a status line on stderr, or a function that is called with each status.

    Returns:
        The layers, the Clifford that follows them, and the final measurements.

    Raises:
        OptionError: An option is out of range.
        TargetError: The circuit has arbitrary angles and no ``error`` is given. Or it has a gate without a
            definition, a classical variable, or a loop whose number of passes is not known.
        LimitError: A gate is too large to be expanded.
        VerificationError: ``verify`` found that the result differs from the input.

    Example:
        >>> from qiskit_tdepth import pauli_layers
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> toffoli = toffoli_chain(2)
        >>> print(pauli_layers(toffoli))
        PauliLayers(qubits=3, layers=3, t_count=7)
        >>> print(pauli_layers(toffoli, max_t_per_layer=2))
        PauliLayers(qubits=3, layers=4, t_count=7)
    """
    check_circuit(circuit)
    request = Request.of(
        ancillas=ancillas,
        max_cx_ratio=None,
        max_t_ratio=max_t_ratio,
        max_t_per_layer=max_t_per_layer,
        error=error,
        fallback=fallback,
        feed_forward=feed_forward,
        reorder_terms=reorder_terms,
        verify=verify,
    ).with_clean_qubits(circuit, clean_qubits)
    with controlled(time_limit, progress) as control:
        return layers_of(circuit, request, SearchSettings(effort, max_block_width, control=control))
