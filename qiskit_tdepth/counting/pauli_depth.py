"""Count the T-depth of a Pauli-based circuit, where rotations on the same qubits can share a layer."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit

from .. import tuning
from ..algebra.gate_codes import SECOND, WIRE
from ..conversion.lowering import CLIFFORD_T_NAMES, Lowered
from ..gate_lists.narrowing import narrowed
from ..rotations.extraction import extract_with_frame
from ..rotations.scheduling import schedule

_ROTATION = "pauli_product_rotation"
_OTHER_NAMES = CLIFFORD_T_NAMES - {"t", "tdg"} | {
    "pauli_product_measurement",
    "measure",
    "reset",
    "barrier",
    "if_else",
}


def is_pauli_based(circuit: QuantumCircuit) -> bool:
    """Tell whether a circuit has Pauli rotations, and else only Clifford gates, measurements and branches."""
    names = circuit.count_ops()
    return _ROTATION in names and _OTHER_NAMES.issuperset(names.keys() - {_ROTATION})


def layered_depth(lowered: Lowered, width: int, pin_depths: Sequence[int]) -> int:
    """Count the layers that the rotations fit in as they are, and those inside the pins between."""
    gates, width = narrowed(lowered.gates, width)
    plan = schedule(extract_with_frame(gates, width)[0], width, passes=tuning.FEWEST_PASSES)
    marks = plan.rotations.marks
    starts = plan.group_starts()
    reached = defaultdict[int, dict[int, int]](dict)
    for group in np.flatnonzero(plan.rotations.is_pin[starts[:-1]]).tolist():
        start, stop = starts[group : group + 2]
        levels = reached[plan.times[start]]
        wires = marks[start:stop, WIRE].tolist()
        level = max(levels.get(wire, 0) for wire in wires) + pin_depths[marks[start, SECOND]]
        levels |= dict.fromkeys(wires, level)
    return plan.depth + sum(max(levels.values()) for levels in reached.values())
