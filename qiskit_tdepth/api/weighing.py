"""The cost model for a lowered circuit, which needs a look inside its pins."""

from functools import lru_cache

import numpy as np
from qiskit.circuit import CircuitInstruction, ControlFlowOp, Gate, QuantumCircuit
from qiskit.circuit.library import MCXGate, UnitaryGate

from ..conversion.control_flow import once_for_short_bodies
from ..conversion.lowering import OPEN, instruction_template, lower
from ..conversion.pins import is_mcx
from ..frontend.single_gates import stand_in
from ..gate_lists.gates import Reads, gate_list, relabelled
from ..optimizer.cost import HEAVIEST_PIN, Cost, CostModel, PinCosts
from .metrics import Metrics, over_blocks

_EULER_ANGLES = 3


@once_for_short_bodies
def _weighed(circuit: QuantumCircuit, word: int) -> Metrics:
    cost = weigh(circuit, word)
    return Metrics(cost.depth, cost.t_gates, cost.cx_gates)


@lru_cache(maxsize=64)
def _weighed_mcx(controls: int, word: int) -> Metrics:
    return _weighed(MCXGate(controls).definition, word)


def _weighed_pin(pin: CircuitInstruction, word: int) -> Metrics:
    operation = pin.operation
    if isinstance(operation, ControlFlowOp):
        return over_blocks(operation, [_weighed(block, word) for block in operation.blocks])
    if isinstance(operation, UnitaryGate):  # about one rotation for each degree of freedom
        rotations = 4**operation.num_qubits
        return Metrics(word * rotations // 2, word * rotations, rotations // 2)
    if is_mcx(operation):
        return _weighed_mcx(operation.num_ctrl_qubits, word)
    definition = stand_in(operation)
    return Metrics(0, 0, 0) if definition is None else _weighed(definition, word)


def pin_costs(
    circuit: QuantumCircuit, pins: list[CircuitInstruction], metrics: list[Metrics], reads: Reads, word: int
) -> PinCosts:
    """Look inside a circuit's pins, given their own figures and the T gates of an arbitrary rotation."""
    bodies, weighed = [gate_list([])], []
    for pin in pins:
        small = pin.is_standard_gate() or (isinstance(pin.operation, Gate) and len(pin.qubits) <= 2)
        if small and (template := instruction_template(pin, OPEN)):
            wires = np.array([circuit.find_bit(qubit).index for qubit in pin.qubits], np.int32)
            bodies.append(relabelled(gate_list(template.rows), wires))
            weighed.append(Metrics(word * len(template.angles), 0, 0))
        else:
            bodies.append(bodies[0])
            weighed.append(_weighed_pin(pin, word))
    depths = np.array([min(own.t_depth, HEAVIEST_PIN) for own in metrics], np.int64)
    weights = np.array([min(own.t_depth, HEAVIEST_PIN) for own in weighed], np.int64)
    totals = sum(own.t_count for own in weighed), sum(own.cx_count for own in weighed)
    starts = np.cumsum([len(body) for body in bodies])
    return PinCosts(depths, np.maximum(weights, depths), totals, np.concatenate(bodies), starts, reads)


def pinned_model(costs: PinCosts, word: int) -> CostModel:
    """Make the model for a circuit whose arbitrary angles are left for Qiskit to approximate."""
    return CostModel(costs, word, _EULER_ANGLES * word, holds_t_depth=True)


def weigh(circuit: QuantumCircuit, word: int) -> Cost:
    """Rank a circuit, given the T gates of an arbitrary rotation."""
    lowered = lower(circuit)
    costs = pin_costs(circuit, lowered.pins, [Metrics(0, 0, 0)] * len(lowered.pins), lowered.reads, word)
    return pinned_model(costs, word).cost(lowered.gates)._replace(size=len(circuit.data))
