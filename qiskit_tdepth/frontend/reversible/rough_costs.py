"""Count the cost of a construction roughly, in one pass over its gates, to pick those worth an estimate."""

from ...conversion.markers import AND, UNAND
from ..constructions.logic import Logic
from ..estimate import Estimate

_CLASSICAL = frozenset(["x", "cx", "ccx", AND.name, UNAND.name])
#: The T gates of a Toffoli gate once it has merged with its neighbours, and those of an AND gate.
_T_GATES = 4
_CX_GATES = {"cx": 1, "ccx": 6, AND.name: 4, UNAND.name: 4, "rccx": 3}


def is_classical(logic: Logic) -> bool:
    """Tell whether a construction has only X, CX, Toffoli and AND gates."""
    return all(gate.name in _CLASSICAL for gate, _ in logic.steps)


def cx_gates(logic: Logic) -> int:
    """Count the CX gates in a construction's Clifford+T form."""
    counts = _CX_GATES | {UNAND.name: 1} if logic.feed_forward else _CX_GATES
    return sum(counts.get(gate.name, 0) for gate, _ in logic.steps)


def rough_cost(logic: Logic) -> Estimate:
    """Count the Toffoli gates in all and on the longest path, on which a shared control is no obstacle."""
    # For each wire: the last layer on which its value depends, and the last layer that has read it.
    written = [0] * logic.width
    read = [0] * logic.width
    depth = count = 0
    for gate, wires in logic.steps:
        if len(wires) == 2:
            control, target = wires
            written[target] = max(written[target], written[control])
            read[control] = max(read[control], read[target])
        elif len(wires) > 2:
            *controls, target = wires
            is_free = logic.feed_forward and gate is UNAND
            layer = max(read[target], *(written[wire] for wire in controls)) + (not is_free)
            written[target] = max(written[target], layer)
            for wire in controls:
                read[wire] = max(read[wire], layer)
            depth = max(depth, layer)
            count += not is_free
    return Estimate(depth, _T_GATES * count)
