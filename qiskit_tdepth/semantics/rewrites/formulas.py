"""Product formulas with their terms in another order.

A Suzuki formula keeps its order of accuracy for any order of the terms, and a Lie formula even if each step
has its own. Every second step of a Lie formula runs backwards, so that the terms at the turn merge.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit, Qubit, library
from qiskit.quantum_info import Pauli, SparseObservable
from qiskit.synthesis import SuzukiTrotter

from ..angles import ANGLE_ROUNDING
from ..control_flow import over_passes
from ..opening import Opened
from ..steps import check_size
from . import MisfitError
from .whole_gates import exposed, is_formula

#: Letters, the qubits that they stand on, and a coefficient.
Term = tuple[str, tuple[int, ...], Any]
#: The terms of each operator of a list. A single operator has a group for each term.
Groups = tuple[tuple[Term, ...], ...]
#: The groups by their numbers, each with the numbers of its terms.
Order = Sequence[tuple[int, Sequence[int]]]


def groups_of(gate: library.PauliEvolutionGate) -> Groups:
    """Return a formula's terms."""

    def terms(operator: Any) -> list[Term]:
        return [(letters, tuple(wires), value.real) for letters, wires, value in operator.to_sparse_list()]

    if isinstance(gate.operator, list):
        return tuple(tuple(terms(operator)) for operator in gate.operator)
    return tuple((term,) for term in terms(gate.operator))


def sweeps_of(gate: library.PauliEvolutionGate) -> int:
    """Count how often a formula goes through its terms."""
    order = gate.synthesis.order
    return int(gate.synthesis.reps * (1 if order == 1 else 2 * 5 ** (order // 2 - 1)))


def may_be_reordered(operation: Operation, any_formula: bool) -> bool:
    """Tell whether an operation is a formula whose order its synthesis or the user leaves free."""
    return is_formula(operation) and (any_formula or not operation.synthesis.preserve_order)


def _permuted(groups: Groups, order: Order) -> list[list[Term]]:
    holds_all = sorted(number for number, _ in order) == list(range(len(groups)))
    if not holds_all or any(sorted(own) != list(range(len(groups[number]))) for number, own in order):
        raise MisfitError("the reordered formula does not hold the same terms")
    return [[groups[number][place] for place in own] for number, own in order]


def _rotations(gate: library.PauliEvolutionGate, groups: list[list[Term]], backwards: bool) -> list[Term]:
    """List a formula's rotations exp(−iθP/2) in time order."""
    width = gate.num_qubits
    reps = gate.synthesis.reps
    size = sum(map(len, groups))
    check_size(size * sweeps_of(gate))
    if not size:
        return []
    operator: Any
    if isinstance(gate.operator, list):
        operator = [SparseObservable.from_sparse_list(group, width) for group in groups]
    else:
        operator = SparseObservable.from_sparse_list([term for (term,) in groups], width)
    formula = SuzukiTrotter(gate.synthesis.order, reps)
    rotations = formula.expand(library.PauliEvolutionGate(operator, gate.time, label=""))
    if formula.order > 1:
        return list(rotations)
    step = rotations[:size]
    return [term for number in range(reps) for term in (step[::-1] if (number + backwards) % 2 else step)]


def _append_rotations(circuit: QuantumCircuit, rotations: list[Term], qubits: Sequence[Qubit]) -> None:
    paulis: dict[str, Pauli] = {}
    for letters, wires, angle in rotations:
        on = [qubits[wire] for wire in wires]
        if not letters:
            circuit.global_phase -= angle / 2
        elif set(letters) <= set("XYZ"):
            if letters not in paulis:
                codes = np.frombuffer(letters.encode(), "S1")
                paulis[letters] = Pauli((codes != b"X", codes != b"Z"))
            circuit._append(
                CircuitInstruction(library.PauliProductRotationGate(paulis[letters], angle, ""), on)
            )
        else:  # a projector, as a control makes
            term = library.PauliEvolutionGate(SparseObservable(letters[::-1]), angle / 2)
            circuit.compose(term.definition, on, inplace=True)


class TermOrders(NamedTuple):
    """Writes product formulas as rotations, in new orders. The result is another formula, and not equal.

    Attributes:
        kept: The names of the operations that are not opened to find the formulas.
        any_formula: Whether even those whose synthesis asks to preserve the order are changed.
        orders: The order for each set of terms.
    """

    kept: frozenset[str]
    any_formula: bool
    orders: Mapping[Groups, Order]

    def applied(self, circuit: QuantumCircuit, clean: Collection[int]) -> Opened:
        """Rewrite a circuit."""
        writer = _Writer(self)
        bare = exposed(circuit, self.kept, writer.definition)
        written = writer.written(bare.circuit)
        return Opened(written.circuit, bare.error + written.error)


class _Writer:
    def __init__(self, record: TermOrders) -> None:
        self._record = record

    def _groups(self, operation: Operation) -> Groups | None:
        """Return the terms of a formula that has a new order."""
        if operation.name in self._record.kept or not may_be_reordered(operation, self._record.any_formula):
            return None
        groups = groups_of(operation)
        return groups if groups in self._record.orders else None

    def definition(self, operation: Operation) -> QuantumCircuit | None:
        """Define a formula under a control, an inverse or a power."""
        if (groups := self._groups(operation)) is None:
            return None
        circuit = QuantumCircuit(operation.num_qubits)
        terms = _permuted(groups, self._record.orders[groups])
        _append_rotations(circuit, _rotations(operation, terms, backwards=False), circuit.qubits)
        return circuit

    def written(self, circuit: QuantumCircuit) -> Opened:
        """Write the bare formulas. One that directly follows its like goes on from where that ended."""
        result = circuit.copy_empty_like()
        error = 0.0
        ended_forwards: dict[Qubit, Hashable] = {}
        for step in circuit.data:
            before = {ended_forwards.pop(qubit, None) for qubit in step.qubits}
            if step.is_control_flow():
                bodies = [self.written(block) for block in step.operation.blocks]
                error += over_passes(step.operation, max(body.error for body in bodies))
                result.append(step.replace(step.operation.replace_blocks([body.circuit for body in bodies])))
            elif step.is_standard_gate() or (groups := self._groups(step.operation)) is None:
                result.append(step, copy=False)
            else:
                gate = step.operation
                key = (groups, step.qubits)
                backwards = before == {key}
                rotations = _rotations(gate, _permuted(groups, self._record.orders[groups]), backwards)
                _append_rotations(result, rotations, step.qubits)
                error += ANGLE_ROUNDING * sum(not letters for letters, _, _ in rotations)
                if (backwards + sweeps_of(gate)) % 2:
                    ended_forwards |= dict.fromkeys(step.qubits, key)
        return Opened(result, error)
