"""Estimate the T-depth that the optimizer will reach, by merging and scheduling the rotations once."""

from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import MCPhaseGate, MCXGate

from .. import tuning
from ..approximation.one_qubit.words import word_length
from ..conversion.building import append_all
from ..conversion.lowering import OPEN, lower
from ..conversion.markers import AND, UNAND
from ..gate_lists.gates import is_rz, path_levels, t_count, t_weights
from ..gate_lists.narrowing import narrowed
from ..optimizer.cost import HEAVIEST_PIN
from ..optimizer.cost_model import NATIVE_TOFFOLI_NAMES, T_STATES_FOR_A_TOFFOLI_GATE
from ..rotations.angle_layers import angle_schedule, held
from ..rotations.extraction import extract
from ..rotations.folding import fold
from ..rotations.local_search import arrange
from ..rotations.scheduling import LayerRules
from ..semantics.control_flow import repeats

_NATIVE_NAMES = NATIVE_TOFFOLI_NAMES | {AND.name, UNAND.name}


class Estimate(NamedTuple):
    """A T-depth and a T-count, in which an arbitrary angle weighs what its word will."""

    depth: int
    t_gates: int


def _without_unands(circuit: QuantumCircuit) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    append_all(result, [instruction for instruction in circuit.data if instruction.name != UNAND.name])
    return result


def depth_floor(circuit: QuantumCircuit, error: float | None) -> int:
    """Return a depth that the estimate will exceed, without building any definition.

    Only wide ``mcx`` and ``mcphase`` gates that are left to Qiskit's definition count. That has
    quadratically many gates, and more than one layer of arbitrary angles for each control.
    """
    if {"mcx", "mcphase"}.isdisjoint(circuit.count_ops()):
        return 0
    layers = dict.fromkeys(circuit.qubits, 0)
    for step in circuit.data:
        controls = len(step.qubits) - 1
        reached = max((layers[qubit] for qubit in step.qubits), default=0)
        if controls > tuning.LONGEST_LADDER and isinstance(step.operation, MCXGate | MCPhaseGate):
            reached += controls
        layers |= dict.fromkeys(step.qubits, reached)
    return max(layers.values()) * word_length(error or tuning.QISKIT_PRECISION)


def native_estimate(circuit: QuantumCircuit, feed_forward: bool, error: float | None) -> Estimate:
    """Estimate a circuit's figures if its Toffoli gates stay, and each takes one layer and two T states."""
    lowered = lower(circuit, OPEN, keeps=lambda name, _: name in _NATIVE_NAMES)
    pins = []
    for pin in lowered.pins:
        if pin.is_control_flow():
            bodies = [native_estimate(block, feed_forward, error) for block in pin.operation.blocks]
            pins.append(Estimate(*(repeats(pin.operation) * figure for figure in max(bodies))))
        elif pin.name in _NATIVE_NAMES and not (feed_forward and pin.name == UNAND.name):
            pins.append(Estimate(1, T_STATES_FOR_A_TOFFOLI_GATE))
        else:
            pins.append(Estimate(0, 0))
    gates = lowered.gates
    angles = len(lowered.angles)
    t_per_angle = _t_per_angle(error, angles) if angles else 0
    depths = np.array([min(pin.depth, HEAVIEST_PIN) for pin in pins], np.int64)
    levels = path_levels(gates, t_weights(gates, depths) + t_per_angle * is_rz(gates), lowered.reads)
    t_gates = t_count(gates) + t_per_angle * angles + sum(pin.t_gates for pin in pins)
    return Estimate(int(levels.max(initial=0)), t_gates)


def _t_per_angle(error: float | None, angles: int) -> int:
    return word_length(max(error / angles, tuning.SMALLEST_ERROR) if error else tuning.QISKIT_PRECISION)


def estimate(
    circuit: QuantumCircuit, ancillas: int, feed_forward: bool, error: float | None, unused: int = 0
) -> Estimate:
    """Estimate a circuit's figures.

    Args:
        circuit: A circuit whose high-level gates are written.
        ancillas: The clean qubits that are free to widen layers.
        feed_forward: Whether undoing an AND is free.
        error: The total error that its angles share; without one, each gets Qiskit's precision.
        unused: The clean qubits that no gate touches.
    """
    lowered = lower(_without_unands(circuit) if feed_forward else circuit, OPEN)
    gates = fold(lowered.program(), circuit.num_qubits).gates if lowered.angles else lowered.gates
    rotations = extract(*narrowed(gates, circuit.num_qubits))
    depth = t_gates = 0
    if angles := int(np.count_nonzero(is_rz(gates))):
        t_per_angle = _t_per_angle(error, angles)
        # Only wires that are clean throughout can widen these layers.
        plan = angle_schedule(rotations.body, rotations.width, LayerRules(min(ancillas, unused)), passes=0)
        rotations = rotations._replace(body=held(plan))
        depth = plan.depth * t_per_angle
        t_gates = angles * t_per_angle
    exact_depth, exact_gates = arrange(rotations, LayerRules(ancillas), passes=0).plan.cost
    depth += exact_depth
    t_gates += exact_gates
    for pin in lowered.pins:
        if pin.is_control_flow():
            bodies = [estimate(block, 0, False, error) for block in pin.operation.blocks]
            longest = max(bodies, default=Estimate(0, 0))
            depth += repeats(pin.operation) * longest.depth
            t_gates += repeats(pin.operation) * longest.t_gates
    return Estimate(depth, t_gates)
