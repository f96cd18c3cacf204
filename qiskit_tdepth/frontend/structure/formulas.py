"""Write product formulas as rotations, with their terms in another order.

A Suzuki formula keeps its order of accuracy for any order of the terms. A Lie formula keeps it even if each
step orders the terms differently. Every second step of a Lie formula runs backwards, so that the terms on
both sides of the turn merge.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit, Qubit, library
from qiskit.quantum_info import Pauli, SparseObservable
from qiskit.synthesis import SuzukiTrotter

from ...conversion.building import append_all
from ...conversion.opening.circuits import with_whole_gates_exposed
from ...conversion.rewriting import Rewriter
from ...semantics.angles import ANGLE_ROUNDING, number_or_symbol, reduced
from ...semantics.formulas import may_be_reordered, sweeps_of
from ...semantics.sizes import check_size
from ...verification.rewrites.records import Kind, Redefinition, Rewrite, TermOrder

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


def _instructions(
    rotations: list[Term], qubits: Sequence[Qubit]
) -> tuple[list[CircuitInstruction], Any, float]:
    """Return the gates for some rotations, the global phase of those about the identity, and its rounding."""
    paulis: dict[str, Pauli] = {}
    instructions = []
    phase: Any = 0.0
    rounding = 0.0
    for letters, wires, angle in rotations:
        if not letters:
            phase = reduced(phase - number_or_symbol(angle) / 2)[0]
            rounding += ANGLE_ROUNDING
            continue
        if set(letters) <= set("XYZ"):
            if letters not in paulis:
                codes = np.frombuffer(letters.encode(), "S1")
                paulis[letters] = Pauli((codes != b"X", codes != b"Z"))
            gate = library.PauliProductRotationGate(paulis[letters], angle, "")
        else:  # a projector, as a control makes
            gate = library.PauliEvolutionGate(SparseObservable(letters[::-1]), angle / 2, label="")
        instructions.append(CircuitInstruction(gate, [qubits[wire] for wire in wires]))
    return instructions, phase, rounding


class FormulaWriter:
    """Writes the formulas of one circuit as rotations. The result is another formula, and is not equal.

    Args:
        kept: The names of the operations that are not opened to find the formulas.
        any_formula: Whether even those whose synthesis asks to preserve the order are changed.
        orders: The order for each set of terms.
    """

    def __init__(self, kept: frozenset[str], any_formula: bool, orders: Mapping[Groups, Order]) -> None:
        self._kept = kept
        self._any_formula = any_formula
        self._orders = orders
        #: The sets of terms that occur under a control, an inverse or a power.
        self._modified: set[Groups] = set()

    def rewrites(self, circuit: QuantumCircuit) -> list[Rewrite]:
        """Open a circuit, which writes the formulas under modifiers, and then write the bare ones."""
        exposed = with_whole_gates_exposed(circuit, self._kept, self._redefinition)
        return [own._replace(reorders_terms=True) for own in (exposed, self._written(exposed.circuit))]

    def _groups(self, operation: Operation) -> Groups | None:
        """Return the terms of a formula that has a new order."""
        if operation.name in self._kept or not may_be_reordered(operation, self._any_formula):
            return None
        groups = groups_of(operation)
        return groups if groups in self._orders and not _is_one_projector(groups) else None

    def _rotations(self, gate: Operation, groups: Groups, backwards: bool) -> list[Term]:
        ordered = [[groups[number][place] for place in places] for number, places in self._orders[groups]]
        return _rotations(gate, ordered, backwards)

    def _redefinition(self, operation: Operation) -> Redefinition | None:
        """Define a formula under a control, an inverse or a power."""
        if (groups := self._groups(operation)) is None:
            return None
        self._modified.add(groups)
        circuit = QuantumCircuit(operation.num_qubits)
        rotations = self._rotations(operation, groups, backwards=False)
        instructions, circuit.global_phase, _ = _instructions(rotations, circuit.qubits)
        append_all(circuit, instructions)
        return Redefinition(circuit, TermOrder(self._orders[groups]))

    def _written(self, circuit: QuantumCircuit) -> Rewrite:
        """Write the bare formulas. One that directly follows its like goes on from where that ended."""
        rewriter = Rewriter(Kind.REORDERED_TERMS, circuit)
        ended_forwards: dict[Qubit, Hashable] = {}
        for source, step in enumerate(rewriter.steps):
            before = {ended_forwards.pop(qubit, None) for qubit in step.qubits}
            if step.is_standard_gate() or (groups := self._groups(step.operation)) is None:
                rewriter.keep_with_bodies(source, self._written)
                continue
            key = (groups, step.qubits)
            # A gate must be the same formula wherever an inverse or a controlled copy may refer to it.
            backwards = before == {key} and groups not in self._modified
            rotations = self._rotations(step.operation, groups, backwards)
            instructions, phase, rounding = _instructions(rotations, step.qubits)
            rewriter.replace(
                [source], instructions, TermOrder(self._orders[groups], backwards), phase, rounding
            )
            if (backwards + sweeps_of(step.operation)) % 2:
                ended_forwards |= dict.fromkeys(step.qubits, key)
        return rewriter.result()


def _is_one_projector(groups: Groups) -> bool:
    """Tell whether a formula is what this module writes for a term with projectors, and so must stay."""
    terms = [term for group in groups for term in group]
    return len(terms) == 1 and not set(terms[0][0]) <= set("XYZ")
