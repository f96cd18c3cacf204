"""Order the terms of each product formula in a circuit so that they fit in few layers."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import Operation

from ... import tuning
from ...algebra.frames import pack
from ...optimizer.settings import SearchSettings
from ...rotations.colouring import Terms, best_order, layering_of
from ...semantics.formulas import may_be_reordered, sweeps_of
from ...semantics.qubits import idle_qubits
from ...semantics.sizes import check_size
from ...support.deadlines import Expired
from ..candidate import Candidate
from .blocks import COORDINATES
from .formulas import FormulaWriter, Groups, Order, Term, groups_of

#: The X bit and the Z bit of the Pauli that each letter is, or projects on an eigenstate of.
_BITS = {**dict.fromkeys("X+-", (1, 0)), **dict.fromkeys("Yrl", (1, 1)), **dict.fromkeys("Z01", (0, 1))}
#: A group with fewer terms has no better order.
_FEWEST_TO_ORDER = 3
#: By effort, the work of ordering a formula's terms.
_ORDERING_WORK = (0, 2e8, 1.5e9, 2e10)
#: Above so many rotations, a formula's given order is optimized only if it is near the best one.
_LARGE_FORMULA = 2000


def _paulis_of(term: Term, width: int) -> tuple[int, ...]:
    """List Paulis whose products hold all of a term's: one, and one more for each projector."""
    letters, wires, coefficient = term
    plain = 0
    projectors = []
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


def _sorted(
    units: Sequence[tuple[int, ...]], width: int, ancillas: int, sweeps: int, work: int, expired: Expired
) -> tuple[list[int], int]:
    """Order some sets of Paulis, with equal ones side by side. Return the layers of that too."""
    places: dict[tuple[int, ...], list[int]] = {}
    for place, unit in enumerate(units):
        places.setdefault(unit, []).append(place)
    phases = places.pop((), [])
    if not places:
        return phases, 0
    equal = list(places.values())
    order, layering = best_order(_terms(list(places), width), ancillas, sweeps, work, expired)
    return phases + [place for number in order.tolist() for place in equal[number]], layering.layers


def _outside_blocks(terms: list[Term]) -> list[Term]:
    """Leave out the terms of each pair of qubits that has so many that a redone block would have fewer."""
    pairs = Counter(frozenset(wires) for _, wires, _ in terms if len(wires) == 2)
    return [term for term in terms if pairs[frozenset(term[1])] <= COORDINATES]


def _is_far_worse_as_given(groups: Groups, gate: Operation, ancillas: int, sweeps: int, layers: int) -> bool:
    """Tell whether a large formula's given order is not worth optimizing, beside one of so many layers."""
    given = [term for group in groups for term in group]
    if not gate.synthesis.preserve_order and len(given) > _LARGE_FORMULA:
        return True  # Qiskit would take minutes to find an order of its own
    paulis = [own for term in _outside_blocks(given) if (own := _paulis_of(term, gate.num_qubits))]
    if len(paulis) * sweeps <= _LARGE_FORMULA:
        return False
    terms = _terms(paulis, gate.num_qubits)
    as_given = layering_of(terms, np.arange(terms.size), ancillas, sweeps, turns=gate.synthesis.order > 1)
    factor, allowance = tuning.LARGE_MARGIN
    return as_given.fused_layers > factor * layers + allowance


def _order(
    groups: Groups, width: int, ancillas: int, sweeps: int, work: int, expired: Expired
) -> tuple[Order, int]:
    """Order the terms in each group, and then the groups. Return the layers of that too."""
    size = sum(map(len, groups))
    within = []
    units = []
    for group in groups:
        paulis = [_paulis_of(term, width) for term in group]
        own = list(range(len(group)))
        if len(group) >= _FEWEST_TO_ORDER:
            own = _sorted(paulis, width, ancillas, 1, work * len(group) // size, expired)[0]
        within.append(own)
        units.append(tuple(pauli for place in own for pauli in paulis[place]))
    numbers, layers = _sorted(units, width, ancillas, sweeps, work, expired)
    return [(number, within[number]) for number in numbers], layers


def with_terms_ordered(
    candidate: Candidate, gates: Sequence[Operation], any_formula: bool, settings: SearchSettings
) -> list[Candidate]:
    """Reorder the product formulas that allow it or, with ``any_formula``, all product formulas.

    Returns:
        The candidate as it is, unless that is sure to lose, and then the one with the new order.
    """
    sweeps = Counter[Groups]()
    examples = dict[Groups, Operation]()
    for gate in gates:
        if may_be_reordered(gate, any_formula) and gate.name not in candidate.kept:
            groups = groups_of(gate)
            check_size(sum(map(len, groups)) * sweeps_of(gate))
            sweeps[groups] += max(1, sweeps_of(gate))
            examples[groups] = gate
    if not examples:
        return [candidate]
    widened = candidate.with_idle_qubits_clean()
    ancillas = widened.ancillas + len(set(widened.clean).intersection(idle_qubits(widened.circuit)))
    work = int(_ORDERING_WORK[settings.effort]) // len(examples)
    orders = {}
    supersedes = False
    for groups, gate in examples.items():
        orders[groups], layers = _order(
            groups, gate.num_qubits, ancillas, sweeps[groups], work, settings.control.expired
        )
        supersedes |= _is_far_worse_as_given(groups, gate, ancillas, sweeps[groups], layers)
    rewrites = FormulaWriter(candidate.kept, any_formula, orders).rewrites(candidate.circuit)
    reordered = widened.rewritten("reordered terms", *rewrites)
    return [reordered] if supersedes else [candidate, reordered]
