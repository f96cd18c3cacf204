"""Choose the shallowest construction of a gate that its spare qubits allow."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from qiskit.circuit import Operation, QuantumCircuit, library

from ... import tuning
from ...algebra.gate_codes import CODE, RZ
from ...approximation.one_qubit.words import word_length
from ...conversion.lowering import OPEN, lower
from ...conversion.markers import AND, UNAND, Unand
from ...rotations.dear_layers import dear_schedule, held
from ...rotations.extraction import extract
from ...rotations.local_search import arrange
from .adders import adder_ways, multiplier_ways
from .controls import Way, controlled_ways, is_multi_controlled
from .logic import Logic, TooFewSparesError
from .networks import comparator_ways, oracle_ways

_Ways = Callable[[Any, int], Iterator[Way]]
_BY_CLASS: dict[type, _Ways] = {
    **dict.fromkeys((library.HalfAdderGate, library.FullAdderGate, library.ModularAdderGate), adder_ways),
    **dict.fromkeys(
        (library.PhaseOracleGate, library.BitFlipOracleGate, library.AndGate, library.OrGate), oracle_ways
    ),
    library.MultiplierGate: multiplier_ways,
    library.IntegerComparatorGate: comparator_ways,
}


class Construction(NamedTuple):
    """A gate on its own qubits, then clean spares, then dirty ones; and its estimated T-depth and T-count."""

    depth: int
    t_gates: int
    circuit: QuantumCircuit


def _ways_for(operation: Operation) -> _Ways | None:
    return controlled_ways if is_multi_controlled(operation) else _BY_CLASS.get(type(operation))


def is_covered(operation: Operation) -> bool:
    """Tell whether there are constructions for an operation."""
    return _ways_for(operation) is not None


def _rough_depth(logic: Logic) -> int:
    """Count the Toffoli gates on the critical path, or return 0 if there are other gates that cost."""
    depths = [0] * logic.width
    for gate, wires in logic.steps:
        if gate.name not in ("x", "cx", "ccx", AND.name, UNAND.name):
            return 0
        free = len(wires) < 3 or (logic.feed_forward and isinstance(gate, Unand))
        depth = max(depths[wire] for wire in wires) + (not free)
        for wire in wires:
            depths[wire] = depth
    return max(depths)


def _estimated(logic: Logic) -> Construction:
    """Merge and schedule once, with the clean wires that are never in use at the same time as slack."""
    circuit = free = logic.circuit()
    if logic.feed_forward:
        kept = (step for step in circuit.data if not isinstance(step.operation, Unand))
        free = QuantumCircuit.from_instructions(kept, qubits=circuit.qubits)
    rotations = extract(lower(free, OPEN).gates, circuit.num_qubits)
    slack, dear = logic.fewest_free, 0
    if (rotations.body.marks[:, CODE] == RZ).any():
        plan = dear_schedule(rotations.body, rotations.width, slack, 0)
        rotations, dear = (
            rotations._replace(body=held(plan)),
            plan.depth * word_length(tuning.QISKIT_PRECISION),
        )
    depth, count = arrange(rotations, slack, 0).plan.cost
    return Construction(depth + dear, count, circuit)


def construct(
    operation: Operation, clean: int, dirty: int, feed_forward: bool = False
) -> Construction | None:
    """Return the best construction, or None if there is none with so few spares."""
    ways, found = _ways_for(operation), []
    for way in ways(operation, clean) if ways else ():
        logic = Logic(operation.num_qubits, clean, min(dirty, tuning.MOST_DIRTY_SPARES), feed_forward)
        with suppress(TooFewSparesError):
            way(logic)
            found.append((_rough_depth(logic), logic))
    limit = (
        tuning.ROUGH_MARGIN[0] * min((depth for depth, _ in found if depth), default=0)
        + tuning.ROUGH_MARGIN[1]
    )
    return min(
        (_estimated(logic) for depth, logic in found if depth <= limit),
        key=lambda each: each[:2],
        default=None,
    )
