"""An optimized circuit as layers of Pauli rotations, for lattice surgery."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from qiskit.circuit import Barrier, CircuitInstruction, Measure, QuantumCircuit, Qubit
from qiskit.circuit.library import PauliProductMeasurement, PauliProductRotationGate
from qiskit.quantum_info import Clifford, Pauli

from .. import tuning
from ..algebra.jit import Array
from ..conversion.building import build
from ..conversion.certifying import certificate_of
from ..conversion.control_flow import rewritten
from ..conversion.lowering import EXACT, lower
from ..emission.t_stages import layer_gates, signs_of, trailing_frame, with_exact_phase
from ..errors import TargetError, check_integer
from ..gate_lists.angles import NO_ANGLES
from ..optimizer.options import Options, search_work
from ..optimizer.search import Search
from ..optimizer.windows import Tally
from ..rotations.extraction import extract
from ..rotations.local_search import Scheduled, arrange
from ..rotations.program import Layered
from ..rotations.scheduling import Schedule
from ..rotations.sequence import RotationCircuit
from ..semantics.qubits import clean_indices
from ..verification.equivalence import verified
from ..verification.record import unchecked
from .metrics import check_circuit
from .optimization import run
from .progress import Progress, controlled

_JSON_VERSION = 1


@dataclass(frozen=True, repr=False)
class PauliLayers:
    """Layers of rotations exp(−iπP/8), and then a Clifford.

    Attributes:
        layers: Signed Paulis, first layer first. Those of a layer commute and are independent.
        clifford: What follows them.
        measurements: For each final measurement, the Pauli to measure instead of the Clifford, and its bit.
        circuit: A ``PauliProductRotationGate`` for each rotation. Then come the Clifford's gates, or a
            ``PauliProductMeasurement`` for each final measurement if there are any.
        error: A bound on the distance from the input, as in the report.
        verification: As in the report. If it is ``"unchecked"``, its attribute ``cause`` says why.
    """

    layers: list[list[Pauli]]
    clifford: Clifford
    measurements: list[tuple[Pauli, int]]
    circuit: QuantumCircuit
    error: float | None = None
    verification: str | None = None

    def __repr__(self) -> str:
        sizes = self.circuit.num_qubits, len(self.layers), sum(map(len, self.layers))
        return "PauliLayers(qubits={}, layers={}, t_count={})".format(*sizes)

    def to_json(self) -> str:
        """Format it as JSON, which leaves out the global phase."""
        data = {
            "version": _JSON_VERSION,
            "qubits": self.circuit.num_qubits,
            "layers": [[pauli.to_label() for pauli in layer] for layer in self.layers],
            "clifford": self.clifford.to_dict(),
            "measurements": [{"pauli": pauli.to_label(), "bit": bit} for pauli, bit in self.measurements],
            "error": self.error,
        }
        return json.dumps(data, indent=1) + "\n"


def _without_final_measurements(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[CircuitInstruction]]:
    """Take out the measurements, which must come last on their wires, and the barriers."""
    measurements, measured = [], set[Qubit]()
    for step in circuit.data:
        if step.name == "measure" and isinstance(step.operation, Measure):
            measurements.append(step)
            measured.update(step.qubits)
        elif measured.intersection(step.qubits) and not isinstance(step.operation, Barrier):
            raise TargetError(f"Pauli layers take only final measurements, and {step.name} follows one")
    dropped = (Measure, Barrier)
    return rewritten(
        circuit, lambda step: [] if isinstance(step.operation, dropped) else [step]
    ), measurements


def _scheduled(given: RotationCircuit, most: int | None, options: Options) -> Scheduled:
    """Schedule. Under a limit, search again: a layer is then saved mostly by saving rotations."""
    slack = 0 if most is None or most >= given.width else -most
    found = arrange(given, slack, tuning.FEWEST_PASSES)
    for effort in range(1, options.effort + 1) if slack and found.plan.depth else ():
        work = search_work(effort, given.body.size, given.width, given.body.size)
        found = Search(given.width, slack, effort, options, Tally()).steps(found, work, 0)[-1]
    return found


def _paulis(packed: Array, signs: Array, width: int) -> list[Pauli]:
    halves = np.split(np.ascontiguousarray(packed).view(np.uint8), 2, axis=1)
    x, z = (np.unpackbits(half, axis=1, count=width, bitorder="little").astype(bool) for half in halves)
    return [Pauli((own_z, own_x, 1 - sign)) for own_z, own_x, sign in zip(z, x, signs.tolist())]


def _append(circuit: QuantumCircuit, pauli: Pauli, bits: Iterable[Any] = ()) -> None:
    """Rotate about a Pauli, or measure it into a bit, on the qubits where it has a letter."""
    wires, bits = np.flatnonzero(pauli.x | pauli.z), list(bits)
    short = Pauli((pauli.z[wires], pauli.x[wires], pauli.phase))
    operation = PauliProductMeasurement(short) if bits else PauliProductRotationGate(short, np.pi / 4)
    circuit.append(operation, wires.tolist(), bits, copy=False)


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
    reorder_terms: bool = False,
    time_limit: float | None = None,
    progress: Progress = False,
) -> PauliLayers:
    """Optimize a circuit with no limit on CX gates, and return its layers of Pauli rotations.

    The other options are those of :func:`~qiskit_tdepth.optimize`.

    Args:
        circuit: Gates, and final measurements. Barriers are ignored.
        max_t_per_layer: The most rotations in a layer, such as the magic states made in a cycle.

    Raises:
        TargetError: An operation is neither Clifford+T nor a final measurement.
    """
    check_circuit(circuit)
    if max_t_per_layer is not None:
        check_integer("max_t_per_layer", max_t_per_layer, 1)
    unitary, measurements = _without_final_measurements(circuit)
    options = Options(
        effort=effort,
        ancillas=ancillas,
        max_cx_ratio=None,
        max_block_width=max_block_width,
        error=error,
        clean_qubits=clean_indices(circuit, clean_qubits),
        reorder_terms=reorder_terms,
    )
    with controlled(time_limit, progress) as control:
        optimized, report = run(unitary, options := replace(options, control=control), verify=verify)
        if "barrier" in optimized.count_ops():  # between the additions of a Fourier transform
            optimized = _without_final_measurements(optimized)[0]
        lowered, width = lower(optimized), optimized.num_qubits
        if lowered.pins:
            advice = "" if error else "; an error above 0 approximates arbitrary angles"
            raise TargetError(f"Pauli layers hold only Clifford+T gates, not {lowered.pins[0].name}{advice}")
        given = extract(lowered.gates, width)._replace(steps=() if verify else None)
        found, plan = _scheduled(given, max_t_per_layer, options)
    rest, nothing = (
        found._replace(body=found.body.take(slice(0))),
        Schedule(found.body.take(slice(0)), plan.times[:0]),
    )
    gates = layer_gates(rest, nothing) if width else lowered.gates
    assert gates is not None
    gates, eighths = with_exact_phase(rest, gates)
    paulis, clifford = _paulis(plan.rotations.paulis, plan.rotations.angles, width), build(gates, width)
    rotating, verdict = optimized.copy_empty_like(), report.verification
    if report.unchecked_because:
        verdict = unchecked(report.unchecked_because)
    rotating.global_phase += lowered.phase + eighths * np.pi / 8
    for pauli in paulis:
        _append(rotating, pauli)
    result = rotating.compose(clifford)
    if verdict == "equal":
        program = lowered.program()._replace(
            moves=(Layered(found.steps or (), NO_ANGLES, width, np.zeros(0, int)),)
        )
        verdict = verified(
            optimized, result, certificate_of(optimized, lowered, EXACT, program, {}, ()), 0, ()
        )
    frame = trailing_frame(rest)
    observed, measured = _paulis(frame.rows[width:-1], signs_of(frame)[width:], width), []
    for step in measurements:
        measured.append(
            (observed[circuit.find_bit(step.qubits[0]).index], circuit.find_bit(step.clbits[0]).index)
        )
        _append(result := rotating, measured[-1][0], step.clbits)
    layers = [paulis[start:stop] for start, stop in pairwise(plan.group_starts().tolist())]
    return PauliLayers(layers, Clifford(clifford), measured, result, report.error, verdict)
