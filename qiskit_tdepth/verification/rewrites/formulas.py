"""Confirm a reordered product formula, by comparing its rotations with the terms of its operator.

A Suzuki formula may take its terms in any order, and a Lie formula may also reverse that order after each
step. But evolution gates that should cancel or control each other must stand for the same formula. So gates
with equal terms must use one order throughout the circuit. If those terms also occur under a control, an
inverse or a power, no such gate may start in the reverse order.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit, Qubit

from ...semantics.definitions import is_pauli_rotation
from ...semantics.formulas import is_formula
from ..record import WrongStepError, require
from .confirmation import Confirmation, Context, Difference, Instructions
from .records import TermOrder

#: Angles that differ by less than this share were only multiplied in another order.
_ROUNDING = 16 * math.ulp(1.0)


class _Term(NamedTuple):
    """A product of Paulis and projectors, as its letter on each wire, and its coefficient."""

    letters: frozenset[tuple[int, str]]
    coefficient: float


@dataclass
class _Uses:
    """How each set of terms has been written so far."""

    orders: dict[Hashable, Hashable] = field(default_factory=dict)
    modified: set[Hashable] = field(default_factory=set)
    started_backwards: set[Hashable] = field(default_factory=set)


def _terms_of(operator: object) -> tuple[_Term, ...]:
    terms = operator.to_sparse_list()  # type: ignore[attr-defined]
    return tuple(_Term(frozenset(zip(wires, letters)), value.real) for letters, wires, value in terms)


def _groups_of(gate: Operation) -> tuple[tuple[_Term, ...], ...]:
    """The operators of a list stay whole. Each term of a single operator is a group of its own."""
    if isinstance(gate.operator, list):
        return tuple(map(_terms_of, gate.operator))
    return tuple((term,) for term in _terms_of(gate.operator))


def _suzuki_weights(order: int, groups: int) -> Iterator[tuple[int, float]]:
    """Yield the groups of one step of a symmetric formula, each with its share of the step's time."""
    if order == 2:
        outer = [(group, 0.5) for group in range(groups - 1)]
        yield from [*outer, (groups - 1, 1.0), *reversed(outer)]
        return
    share = 1 / (4 - 4 ** (1 / (order - 1)))
    for factor in (share, share, 1 - 4 * share, share, share):
        for group, weight in _suzuki_weights(order - 2, groups):
            yield group, factor * weight


def _weighted_terms(gate: Operation, groups: list[list[_Term]], starts_backwards: bool) -> Iterator[_Term]:
    """Yield the terms in the order in which they act, each scaled by its share of the whole time."""
    order, steps = gate.synthesis.order, gate.synthesis.reps
    if order == 1:
        one_step = [(term, 1.0) for group in groups for term in group]
    else:
        one_step = [(term, w) for group, w in _suzuki_weights(order, len(groups)) for term in groups[group]]
    for number in range(steps if one_step else 0):
        is_backwards = order == 1 and number % 2 != starts_backwards
        for term, weight in reversed(one_step) if is_backwards else one_step:
            yield _Term(term.letters, term.coefficient * weight / steps)


def _read_back(step: CircuitInstruction, wire_of: dict[Qubit, int], context: Context) -> _Term:
    """Read a gate as exp(−i·coefficient·P)."""
    gate = step.operation
    wires = [wire_of[qubit] for qubit in step.qubits]
    value = context.unknowns.number(gate.params[0]) if gate.params else math.nan
    if is_pauli_rotation(gate):
        pauli = gate.pauli()
        letters = ["IXZY"[code] for code in (pauli.x + 2 * pauli.z).tolist()]
        return _Term(frozenset(zip(wires, letters)), value * (-0.5 if pauli.phase else 0.5))
    # A term with projectors is an evolution gate with that term alone.
    terms = [term for group in _groups_of(gate) for term in group] if is_formula(gate) else []
    if len(terms) != 1:
        raise WrongStepError(f"a product formula holds the gate {step.name}, which is none of its terms")
    on_wires = frozenset((wires[wire], letter) for wire, letter in terms[0].letters)
    return _Term(on_wires, value * terms[0].coefficient)


def _groups_in_order(
    gate: Operation, order: TermOrder, is_modified: bool, context: Context
) -> list[list[_Term]]:
    require(is_formula(gate), f"{gate.name} is not a product formula")
    is_allowed = context.reorders_any_formula or not gate.synthesis.preserve_order
    require(is_allowed, "the terms of a product formula are reordered, which needs reorder_terms=True")
    groups = _groups_of(gate)
    numbers = tuple((number, tuple(places)) for number, places in order.groups)
    has_each_group = sorted(number for number, _ in numbers) == list(range(len(groups)))
    if not has_each_group or any(sorted(own) != list(range(len(groups[number]))) for number, own in numbers):
        raise WrongStepError("the reordered formula does not hold the same terms")
    uses = context.memory.setdefault(_Uses, _Uses())
    if is_modified:
        uses.modified.add(groups)
    if order.starts_backwards:
        uses.started_backwards.add(groups)
    is_mixed = groups in uses.modified and groups in uses.started_backwards
    if is_mixed or uses.orders.setdefault(groups, numbers) != numbers:
        raise WrongStepError("one product formula is written in two orders")
    return [[groups[number][place] for place in places] for number, places in numbers]


def check_formula(
    gate: Operation,
    rotations: Instructions,
    qubits: list[Qubit],
    order: TermOrder,
    is_modified: bool,
    context: Context,
) -> Difference:
    """Check that some rotations are a formula with its terms in some order.

    Args:
        gate: The formula.
        rotations: The gates that were written for it.
        qubits: Their qubit for each of the formula's.
        order: The order that the front end claims.
        is_modified: Whether the formula stands under a control, an inverse or a power.
        context: What the confirmations share.
    """
    groups = _groups_in_order(gate, order, is_modified, context)
    time = context.unknowns.number(gate.time)
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
    written = iter(rotations)
    phases = []
    for letters, coefficient in _weighted_terms(gate, groups, order.starts_backwards):
        angle = coefficient * time
        if not letters:
            phases.append(-angle)
            continue
        step = next(written, None)
        found = None if step is None else _read_back(step, wire_of, context)
        if found is None or found.letters != letters:
            raise WrongStepError("the rotations of a product formula are not its terms")
        if not math.isclose(
            found.coefficient, angle, rel_tol=_ROUNDING, abs_tol=_ROUNDING * abs(coefficient)
        ):
            raise WrongStepError("a rotation of a product formula has the wrong angle")
    if next(written, None) is not None:
        raise WrongStepError("a product formula has more rotations than terms")
    return Difference(math.fsum(phases))


def check_redefinition(gate: Operation, circuit: QuantumCircuit, order: TermOrder, context: Context) -> float:
    """Check the circuit that stands for a formula under a modifier, and return the distance of its phase."""
    phase = check_formula(gate, circuit.data, list(circuit.qubits), order, True, context).phase
    gap = abs(math.remainder(phase - context.unknowns.number(circuit.global_phase), 2 * math.pi))
    return gap if gap > _ROUNDING * (len(circuit.data) + 1 + abs(phase)) else 0.0


class ReorderedTerms(Confirmation):
    """Checks each bare formula."""

    def check_replaced(self, old: Instructions, new: Instructions, claim: TermOrder) -> Difference:
        """The new gates are another product formula of the same terms."""
        [step] = old
        return check_formula(step.operation, new, list(step.qubits), claim, False, self.context)
