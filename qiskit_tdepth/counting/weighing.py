"""Measure a lowered circuit for the cost model, including the T gates inside its other operations.

A gate list holds an operation that is not Clifford+T as a *pin*, which hides the gates in its definition or
its body.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from qiskit.circuit import CircuitInstruction, ControlFlowOp, Gate, QuantumCircuit
from qiskit.circuit.library import MCXGate, UnitaryGate

from .. import tuning
from ..approximation.one_qubit.words import word_length
from ..approximation.planning import Lengths
from ..approximation.policy import AnglePolicy
from ..approximation.units import EULER_ANGLES, affords_direct_search, words_worth
from ..conversion.control_flow import once_for_short_bodies
from ..conversion.lowering import OPEN, instruction_template, lower
from ..conversion.pins import is_mcx
from ..errors import LimitError
from ..frontend.single_gates import as_long_power, stand_in
from ..gate_lists.gates import Reads, gate_list, relabelled
from ..optimizer.cost import HEAVIEST_PIN, Cost, PinCosts, Weights
from ..semantics.sizes import LONG_DEFINITION
from ..semantics.whole_gates import holds_slow_gate
from .figures import Metrics, over_blocks


@once_for_short_bodies
def _weighed(circuit: QuantumCircuit, t_per_angle: int) -> Metrics:
    cost = weigh(circuit, t_per_angle)
    return Metrics(cost.depth, cost.t_gates, cost.cx_gates)


@lru_cache(maxsize=64)
def _weighed_mcx(controls: int, t_per_angle: int) -> Metrics:
    return _weighed(MCXGate(controls).definition, t_per_angle)


def _weighed_pin(pin: CircuitInstruction, t_per_angle: int) -> Metrics:
    operation = pin.operation
    if isinstance(operation, ControlFlowOp):
        return over_blocks(operation, [_weighed(block, t_per_angle) for block in operation.blocks])
    if isinstance(operation, UnitaryGate):  # about one rotation for each degree of freedom
        rotations = 4**operation.num_qubits
        return Metrics(t_per_angle * rotations // 2, t_per_angle * rotations, rotations // 2)
    if is_mcx(operation):
        return _weighed_mcx(operation.num_ctrl_qubits, t_per_angle)
    if holds_slow_gate(operation):
        return Metrics(t_per_angle * LONG_DEFINITION, t_per_angle * LONG_DEFINITION, 0)
    try:
        repeated, times = as_long_power(operation) or (operation, 1)
        definition = stand_in(repeated)
    except LimitError:
        return Metrics(HEAVIEST_PIN, HEAVIEST_PIN, 0)
    once = Metrics(0, 0, 0) if definition is None else _weighed(definition, t_per_angle)
    return Metrics(*(times * figure for figure in once))


def pin_costs(
    circuit: QuantumCircuit,
    pins: list[CircuitInstruction],
    metrics: list[Metrics],
    reads: Reads,
    t_per_angle: int,
    known: Mapping[int, Metrics] | None = None,
) -> PinCosts:
    """Look inside a circuit's pins.

    Args:
        circuit: The circuit.
        pins: Its pins.
        metrics: Their figures, in which an arbitrary rotation counts as nothing.
        reads: Where they only read a bit.
        t_per_angle: The T gates of an arbitrary rotation.
        known: The figures once approximated of those pins that have been weighed already, by their numbers.
    """
    no_gates = gate_list([])
    bodies = [no_gates]
    weighed = []
    known = known or {}
    for number, pin in enumerate(pins):
        is_small = pin.is_standard_gate() or (isinstance(pin.operation, Gate) and len(pin.qubits) <= 2)
        if is_small and number not in known and (template := instruction_template(pin, OPEN)):
            wires = np.array([circuit.find_bit(qubit).index for qubit in pin.qubits], np.int32)
            bodies.append(relabelled(gate_list(template.rows), wires))
            weighed.append(Metrics(t_per_angle * len(template.angles), 0, 0))
        else:
            bodies.append(no_gates)
            weighed.append(known[number] if number in known else _weighed_pin(pin, t_per_angle))
    depths = np.array([min(own.t_depth, HEAVIEST_PIN) for own in metrics], np.int64)
    weights = np.array([min(own.t_depth, HEAVIEST_PIN) for own in weighed], np.int64)
    return PinCosts(
        t_depths=depths,
        weights=np.maximum(weights, depths),
        totals=(sum(own.t_count for own in weighed), sum(own.cx_count for own in weighed)),
        bodies=np.concatenate(bodies),
        starts=np.cumsum([len(body) for body in bodies]),
        reads=reads,
    )


def word_lengths(angles: AnglePolicy, effort: int, rotations: int) -> tuple[int, int]:
    """Estimate the T gates for one of so many arbitrary rotations, and for a run of one-qubit gates."""
    rotations = max(1, rotations)
    unitaries = rotations // EULER_ANGLES + 1
    error = angles.total_error
    share = max(error / rotations, tuning.SMALLEST_ERROR) if error else angles.precision
    if angles.needs_plan:
        lengths = Lengths.of(share, angles.mixed, unitaries, effort)
        t_per_angle = lengths.of_run(1, angles.fallback)
        t_per_run = min(lengths.of_run(EULER_ANGLES, fallback) for fallback in (False, angles.fallback))
        return t_per_angle, max(t_per_angle, t_per_run)
    t_per_angle = word_length(share)
    if not angles.writes_words:  # Qiskit will write a word for each angle
        return t_per_angle, EULER_ANGLES * t_per_angle
    is_direct = affords_direct_search(unitaries, 2 * share, effort)
    return t_per_angle, round(words_worth(EULER_ANGLES, is_direct) * t_per_angle)


def weigh(circuit: QuantumCircuit, t_per_angle: int) -> Cost:
    """Rank a circuit whose arbitrary angles Qiskit will approximate, with so many T gates each."""
    lowered = lower(circuit)
    costs = pin_costs(
        circuit, lowered.pins, [Metrics(0, 0, 0)] * len(lowered.pins), lowered.reads, t_per_angle
    )
    weights = Weights(costs, t_per_angle, EULER_ANGLES * t_per_angle, holds_t_depth=True)
    return weights.cost(lowered.gates)._replace(size=len(circuit.data))
