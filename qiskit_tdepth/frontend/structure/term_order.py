"""Choose an order for the terms of each product formula."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qiskit.circuit import Operation

from ... import tuning
from ...algebra.frames import pack
from ...rotations.colouring import Terms, best_order, layering_of
from ...semantics.qubits import idle_qubits
from ...semantics.rewrites.formulas import (
    Groups,
    Order,
    Term,
    TermOrders,
    groups_of,
    may_be_reordered,
    sweeps_of,
)
from .sources import Source

#: The X bit and the Z bit of the Pauli that each letter is, or projects on an eigenstate of.
_BITS = {**dict.fromkeys("X+-", (1, 0)), **dict.fromkeys("Yrl", (1, 1)), **dict.fromkeys("Z01", (0, 1))}
#: A group with fewer terms has no better order.
_FEWEST_TO_ORDER = 3


def _paulis_of(term: Term, width: int) -> tuple[int, ...]:
    """List Paulis whose products hold all of a term's: one, and one more for each projector."""
    letters, wires, coefficient = term
    plain, projectors = 0, []
    for letter, wire in zip(letters, wires):
        x, z = _BITS[letter]
        pauli = x << wire | z << (width + wire)
        if letter in "XYZ":
            plain |= pauli
        else:
            projectors.append(pauli)
    paulis = [plain, *(plain | projector for projector in projectors)]
    return tuple(pauli for pauli in paulis if pauli and coefficient)


def _terms(units: Sequence[tuple[int, ...]], width: int) -> Terms:
    paulis = pack([pauli for unit in units for pauli in unit], width)
    return Terms(paulis, np.cumsum([0, *map(len, units)]), width)


def _ordered(
    units: Sequence[tuple[int, ...]], width: int, slack: int, sweeps: int, work: int
) -> tuple[list[int], int]:
    """Order some sets of Paulis, with equal ones side by side. Return the layers of that too."""
    places: dict[tuple[int, ...], list[int]] = {}
    for place, unit in enumerate(units):
        places.setdefault(unit, []).append(place)
    phases = places.pop((), [])
    if not places:
        return phases, 0
    distinct = list(places)
    order, layering = best_order(_terms(distinct, width), slack, sweeps, work)
    return phases + [
        place for number in order.tolist() for place in places[distinct[number]]
    ], layering.layers


def _order_for(groups: Groups, gate: Operation, slack: int, sweeps: int, work: int) -> tuple[Order, bool]:
    """Order the terms in each group, and then the groups. Tell too whether the given order is far worse."""
    width, size = gate.num_qubits, sum(map(len, groups))
    given: list[tuple[int, ...]] = []
    within, units = [], []
    for group in groups:
        paulis = [_paulis_of(term, width) for term in group]
        own = list(range(len(group)))
        if len(group) >= _FEWEST_TO_ORDER:
            own = _ordered(paulis, width, slack, 1, work * len(group) // size)[0]
        given += filter(None, paulis)
        within.append(own)
        units.append(tuple(pauli for place in own for pauli in paulis[place]))
    numbers, layers = _ordered(units, width, slack, sweeps, work)
    order = [(number, within[number]) for number in numbers]
    if size * sweeps <= tuning.LARGE_FORMULA or not given:
        return order, False
    if not gate.synthesis.preserve_order and size > tuning.LARGE_FORMULA:
        return order, True  # Qiskit would take minutes to find an order of its own
    as_given = layering_of(
        _terms(given, width), np.arange(len(given)), slack, sweeps, gate.synthesis.order > 1
    )
    factor, allowance = tuning.LARGE_MARGIN
    return order, as_given.fused_layers > factor * layers + allowance


def with_terms_ordered(source: Source, gates: Sequence[Operation]) -> list[Source]:
    """Reorder those of a circuit's gates that are formulas and allow it."""
    any_formula = source.options.reorder_terms
    sweeps, examples = Counter[Groups](), dict[Groups, Operation]()
    for gate in gates:
        if may_be_reordered(gate, any_formula) and gate.name not in source.kept:
            groups = groups_of(gate)
            sweeps[groups] += sweeps_of(gate)
            examples[groups] = gate
    if not examples:
        return []
    source = source.with_idle_qubits_clean()
    options = source.options
    slack = options.ancillas + len(set(options.clean_qubits).intersection(idle_qubits(source.circuit)))
    work = int(tuning.ORDERING_WORK[options.effort]) // len(examples)
    orders, supersedes = {}, False
    for groups, gate in examples.items():
        orders[groups], is_far_better = _order_for(groups, gate, slack, max(1, sweeps[groups]), work)
        supersedes |= is_far_better
    reordered = source.rewritten("reordered terms", TermOrders(source.kept, any_formula, orders))
    return [replace(reordered, supersedes=supersedes)]
