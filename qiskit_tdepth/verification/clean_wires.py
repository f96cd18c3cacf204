"""Confirm the optimizer's claims that rely on qubits being in |0⟩.

A *shortcut* replaces a gate by cheaper gates that act the same on the states that can occur. A *witness* is a
marker which claims that a wire is in |0⟩ at that point.

The checker tracks each wire's value as a polynomial over GF(2), with a new variable for each unknown value. A
relation between the polynomials holds on every basis state that the circuit can reach.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from itertools import combinations, count
from operator import xor
from typing import Any

import numpy as np
from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    IfElseOp,
    Measure,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit.library import HGate, XGate
from qiskit.quantum_info import Operator

from ..semantics.controlled_gates import controlled_parts
from .reading import commutes, definition_and_error, small_matrix
from .record import AND_NAME, UNAND_NAME, WITNESS_NAME, Array, Shortcut, require

#: A set of monomials, each a set of variables as bits.
_Value = frozenset[int]
_ZERO, _ONE = _Value(), _Value([0])
_MOST_PRODUCTS, _MOST_TERMS, _WIDEST = 64, 512, 3


def _branches(steps: Sequence[CircuitInstruction], qubits: Sequence[Any]) -> list[Array]:
    """Return the matrix of some instructions for each outcome of their measurements and resets."""
    branches: list[tuple[Operator, dict[Any, int]]] = [(Operator(np.eye(1 << len(qubits))), {})]
    for step in steps:
        own = step.operation
        wires = [qubits.index(qubit) for qubit in step.qubits]
        grown = []
        for matrix, bits in branches:
            if isinstance(own, Measure | Reset):
                for value in (0, 1):
                    kraus = Operator(np.outer(np.eye(2)[value * len(step.clbits)], np.eye(2)[value]))
                    grown.append((matrix.compose(kraus, wires), bits | dict.fromkeys(step.clbits, value)))
                continue
            action = (
                own.params[bits[own.condition[0]] != own.condition[1]] if isinstance(own, IfElseOp) else own
            )
            grown.append((matrix if action is None else matrix.compose(Operator(action), wires), bits))
        branches = grown
    return [matrix.data for matrix, _ in branches]


class Follower:
    """Follows the values through the instructions that a record writes for a circuit's.

    Args:
        circuit: The circuit.
        clean: The wires that start in |0⟩.
        trusts_ands: Whether it is proved that each AND's target starts in |0⟩, and each inverse's ends so.

    Attributes:
        written: Those instructions, which equal the circuit's so far once an H follows on each held qubit.
        phase: Their global phase.
        error: The distances of the definitions that were opened.
    """

    def __init__(self, circuit: QuantumCircuit, clean: Collection[int], trusts_ands: bool) -> None:
        self._trusts_ands = trusts_ands
        self.error = 0.0
        self.written = list[CircuitInstruction]()
        self.phase = 0.0
        self.held = set[Any]()
        self._names = count()
        self._named = dict[Any, _Value]()
        self._own_bits = set(circuit.clbits)
        self._matrices: dict[Any, tuple[Any, ...]] = {}
        self._values = {own: _ZERO if k in clean else self._fresh() for k, own in enumerate(circuit.qubits)}

    def _fresh(self) -> _Value:
        return _Value([1 << next(self._names)])

    def _times(self, left: _Value, right: _Value) -> _Value:
        if left == right or _ONE in (left, right):
            return left if right == _ONE else right
        if len(left) * len(right) > _MOST_PRODUCTS:
            return self._named.setdefault(frozenset([left, right]), self._fresh())
        return reduce(xor, (_Value([a | b]) for a in left for b in right), _ZERO)

    def _flips(self, operation: Any) -> bool:
        """Tell whether an operation flips its last wire where the others are 1, up to phases."""
        if (parts := controlled_parts(operation)) and isinstance(parts.base, XGate):
            return bool(parts.state + 1 == 1 << operation.num_qubits - 1)
        if (key := id(operation)) not in self._matrices:
            matrix = small_matrix(operation, _WIDEST)
            half = 1 << operation.num_qubits >> 1
            order = [
                state ^ half * (state % half == half - 1) for state in range(2 * half * (matrix is not None))
            ]
            flips = matrix is not None and half and abs(abs(matrix) - np.eye(2 * half)[order]).max() < 1e-14
            self._matrices[key] = operation, flips
        return bool(self._matrices[key][1])

    def _write(self, step: CircuitInstruction) -> None:
        operation = step.operation
        values = [self._values[qubit] for qubit in step.qubits]
        self.written.append(step)
        if step.name == WITNESS_NAME:
            require(
                values == [_ZERO] and getattr(operation, "definition", None) is None,
                "a zero-state marker is on a qubit that is not known to be in the zero state",
            )
        elif isinstance(operation, Reset):
            self._values[step.qubits[0]] = _ZERO
        elif self._flips(operation):
            total = values[-1] ^ reduce(self._times, values[:-1], _ONE)
            self._values[step.qubits[-1]] = total if len(total) <= _MOST_TERMS else self._fresh()
        elif not isinstance(operation, Barrier):
            for k, qubit in enumerate(step.qubits):
                self._values[qubit] = (
                    values[k] if step.name != "h" and commutes(operation, k, "Z") else self._fresh()
                )

    def _possible(self, qubits: Sequence[Any]) -> list[int]:
        """List the basis states of some wires that break no short relation between their values' products."""
        states = range(1 << len(qubits))
        products = {}
        for mask in states:
            own = (self._values[qubit] for k, qubit in enumerate(qubits) if mask >> k & 1)
            products[mask] = reduce(self._times, own, _ONE)
        subsets = (subset for size in (1, 2, 3) for subset in combinations(states, size))
        relations = [subset for subset in subsets if not reduce(xor, map(products.__getitem__, subset))]
        return [x for x in states if not any(sum(x & mask == mask for mask in own) & 1 for own in relations)]

    def _hadamards(self, qubits: Sequence[Any], held: Collection[Any]) -> list[CircuitInstruction]:
        return [CircuitInstruction(HGate(), [qubit]) for qubit in qubits if qubit in held]

    def _unchanged(self, step: CircuitInstruction, shortcut: Shortcut) -> list[CircuitInstruction] | None:
        """If a shortcut only repeats a step, return that with the circuit's own instruction in it."""
        expected = [*self._hadamards(step.qubits, self.held), step]
        own = [each for each in shortcut.written if each.name != WITNESS_NAME]
        recorded = [*own, *self._hadamards(step.qubits, shortcut.held)]
        outlines = [[(each.name, each.qubits, each.clbits) for each in side] for side in (expected, recorded)]
        is_held = len(own) < len(expected)
        if shortcut.phase or outlines[0] != outlines[1] or (is_held and not step.is_standard_gate()):
            return None
        replacements = iter(expected)
        return [each if each.name == WITNESS_NAME else next(replacements) for each in shortcut.written]

    def _use_claim(self, step: CircuitInstruction, shortcut: Shortcut) -> Shortcut:
        """Write the H gates that are held before an AND marker, and then take in what it claims."""
        released = self._hadamards(step.qubits, self.held)
        require(list(shortcut.written[: len(released)]) == released, "an H gate was moved past an AND gate")
        self.held.difference_update(step.qubits)
        for each in released:
            self._write(each)
        first, second, target = step.qubits
        product = self._times(self._values[first], self._values[second])
        self._values[target] = _ZERO if step.name == AND_NAME else product
        return shortcut._replace(written=shortcut.written[len(released) :])

    def _check(self, step: CircuitInstruction, shortcut: Shortcut) -> None:
        """Check that the held H gates and then a step equal what is written and then those still held."""
        qubits = step.qubits
        own = [each for each in shortcut.written if each.name != WITNESS_NAME]
        first, last = self._hadamards(qubits, self.held), self._hadamards(qubits, shortcut.held)
        require(
            (len(qubits) <= _WIDEST and step.is_standard_gate())
            or small_matrix(step.operation, _WIDEST) is not None,
            f"{step.name} was simplified for clean qubits, but has no small matrix to check that against",
        )
        require(
            not self._own_bits.intersection(bit for each in own for bit in each.clbits),
            "a feed-forward measurement overwrites a classical bit of the input",
        )
        sides = [*first, step], [*own, *last]
        key: Any = tuple(
            tuple((each.name, *map(qubits.index, each.qubits)) for each in side) for side in sides
        )
        key = key if all(each.is_standard_gate() and not each.params for each in (step, *own)) else None
        if key is None or key not in self._matrices:
            self._matrices[key] = _branches(sides[0], qubits)[0], _branches(sides[1], qubits)
        (wanted, branches), states = self._matrices[key], self._possible(qubits)
        for found in branches:
            factor = np.vdot(wanted[:, states], found[:, states]) / len(states)
            factor = factor if len(branches) > 1 else np.exp(-1j * shortcut.phase)
            require(
                abs(found - factor * wanted)[:, states].max() < 1e-13,
                "a gate that was simplified for clean qubits differs from the original gate",
            )

    def take(self, step: CircuitInstruction, shortcuts: Iterator[Shortcut | None]) -> None:
        """Go past one of the circuit's instructions."""
        if (shortcut := next(shortcuts)) is None:
            definition, error = definition_and_error(step.operation)
            outer = dict(zip(definition.qubits, step.qubits))
            self.phase += definition.global_phase
            self.error += error
            for inner in definition.data:
                self.take(inner.replace(qubits=[outer[qubit] for qubit in inner.qubits]), shortcuts)
            return
        if self._trusts_ands and step.name in (AND_NAME, UNAND_NAME):
            shortcut = self._use_claim(step, shortcut)
        if (written := self._unchanged(step, shortcut)) is None:
            self._check(step, shortcut)
            written = list(shortcut.written)
        self.held = self.held.difference(step.qubits) | shortcut.held.intersection(step.qubits)
        self.phase += shortcut.phase
        for each in written:
            self._write(each)
