"""Gates with many controls: a tree of ANDs as far as the clean wires go, and Qiskit's way for the rest."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from qiskit import synthesis
from qiskit.circuit import ControlledGate, library

from ... import tuning
from ...conversion.building import STANDARD_GATES
from .logic import Logic, TooFewSparesError

#: Writes a gate on the first wires of a circuit.
Way = Callable[[Logic], None]
# Gates that are X after a change of basis.
_AS_X = {library.XGate: [], library.ZGate: ["h"], library.YGate: ["sdg"], library.HGate: ["s", "h", "t"]}


def _fewer(logic: Logic, wires: Sequence[int], most: int, ands: int) -> list[int]:
    """Join wires in a balanced tree of at most so many ANDs, until no more than ``most`` are left."""
    left = list(wires)
    for _ in range(min(ands, len(left) - most)):
        left = [*left[2:], logic.conjunction(left[0], left[1])]
    return left


def _with_few_spares(logic: Logic, controls: Sequence[int], target: int, near: Sequence[int]) -> None:
    """Use the constructions of Khattar and Gidney (arXiv:2407.17966), which need one or two spare qubits."""
    busy, wanted = {*controls, target}, 1 + (len(controls) > 4)
    dirty = [
        wire
        for wire in dict.fromkeys([*near, *logic.pool, *range(logic.width - 1, -1, -1)])
        if wire not in busy
    ]
    if len(logic.pool) >= wanted:
        method, spares = (
            (synthesis.synth_mcx_1_clean_kg24, synthesis.synth_mcx_2_clean_kg24)[wanted - 1],
            logic.pool,
        )
    elif logic.pool and (len(dirty) < 2 or len(controls) <= tuning.LONGEST_LADDER):
        method, spares, wanted = synthesis.synth_mcx_1_clean_kg24, logic.pool, 1
    elif dirty:
        wanted = min(wanted, len(dirty))
        method, spares = (
            (synthesis.synth_mcx_1_dirty_kg24, synthesis.synth_mcx_2_dirty_kg24)[wanted - 1],
            dirty,
        )
    else:
        raise TooFewSparesError
    logic.inline(method(len(controls)), [*controls, target, *spares[:wanted]])


def multi_flip(
    logic: Logic, controls: Sequence[int], target: int, ands: int | None = None, near: Sequence[int] = ()
) -> None:
    """Apply X to a wire where all controls are 1.

    Args:
        logic: The circuit.
        controls: The controls.
        target: The target.
        ands: The most clean wires for the tree; by default all that the rest does not need.
        near: The wires to borrow first, if dirty ones are needed.
    """
    if ands is None:
        ands = len(logic.pool) if len(logic.pool) >= len(controls) - 2 else max(0, len(logic.pool) - 2)
    with logic.computing() as tree:
        left = _fewer(logic, controls, 2, ands)
        tree.done()
        if len(left) == 2:
            logic.toffoli(left[0], left[1], target)
        elif len(left) < 2:
            logic.flip(*left, target)
        else:
            _with_few_spares(logic, left, target, near)


def _negate(logic: Logic, gate: ControlledGate) -> None:
    for wire in range(gate.num_ctrl_qubits):
        if not gate.ctrl_state >> wire & 1:
            logic.flip(wire)


def _as_flips(gate: ControlledGate, changes: list[str], ands: int, logic: Logic) -> None:
    first, *others = targets = range(gate.num_ctrl_qubits, gate.num_qubits)
    _negate(logic, gate)
    with logic.computing() as change:
        for name in changes:
            logic.steps += [(STANDARD_GATES[name], (wire,)) for wire in targets]
        for wire in others:
            logic.flip(first, wire)
        change.done()
        multi_flip(logic, range(first), first, ands)
    _negate(logic, gate)


def _through_one_wire(gate: ControlledGate, ands: int, logic: Logic) -> None:
    """Compute the condition on one wire. For a lone phase, the target is part of the condition."""
    is_phase = isinstance(gate.base_gate, library.PhaseGate) and gate.num_qubits == gate.num_ctrl_qubits + 1
    _negate(logic, gate)
    with logic.computing() as condition:
        left = _fewer(logic, range(gate.num_ctrl_qubits + is_phase), 1, ands)
        if len(left) > 1:
            multi_flip(logic, left, wire := logic.take(), 0)
            left = [wire]
        condition.done()
        if is_phase:
            logic.add(gate.base_gate, *left)
        for target in range(gate.num_ctrl_qubits + is_phase, gate.num_qubits):
            logic.add(gate.base_gate.control(annotated=False), *left, target)
    _negate(logic, gate)


def is_multi_controlled(gate: Any) -> bool:
    """Tell whether a gate applies a standard one-qubit gate to each target, under several controls."""
    if (
        not isinstance(gate, ControlledGate)
        or gate.base_gate.num_qubits != 1
        or gate.base_gate.name not in STANDARD_GATES
    ):
        return False
    if not isinstance(gate.base_gate, STANDARD_GATES[gate.base_gate.name].base_class):
        return False
    if isinstance(gate, library.MCMTGate):
        return gate.num_ctrl_qubits > 1
    # Two controls leave an X or Z as a Toffoli gate, which needs no spare.
    fewest = 3 if isinstance(gate.base_gate, library.XGate | library.ZGate) else 2
    return fewest <= gate.num_ctrl_qubits == gate.num_qubits - 1


def controlled_ways(gate: ControlledGate, clean: int) -> Iterator[Way]:
    """Yield constructions, from few ANDs to many."""
    base, controls = gate.base_gate, gate.num_ctrl_qubits
    changes = _AS_X.get(base.base_class)
    if (
        isinstance(base, library.PhaseGate)
        and isinstance(base.params[0], float)
        and abs(base.params[0]) == math.pi
    ):
        changes = _AS_X[library.ZGate]
    sizes = {
        0,
        clean,
        clean - 1,
        clean - 2,
        (clean - 2) // 2,
        controls // 2,
        3 * controls // 4,
        controls - 2,
        controls,
    }
    for ands in sorted(
        size for size in sizes if 0 <= size <= min(clean, controls - 2 * (changes is not None))
    ):
        yield (
            partial(_as_flips, gate, changes, ands)
            if changes is not None
            else partial(_through_one_wire, gate, ands)
        )
