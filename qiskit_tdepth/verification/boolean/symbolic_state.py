"""Simulate a mostly classical circuit on all basis states at once.

The value of a wire in a basis state is a Boolean function of the inputs. A gate such as H moves a wire into a
*group* of wires in superposition. A group has one amplitude vector for each of a few conditions on the
inputs. The wire leaves the group when later gates return it to a basis state.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import Barrier

from ...semantics.arithmetic import action, is_arithmetic
from ...semantics.controlled_gates import controlled_parts
from ...semantics.library_gates import is_standard
from ...semantics.states import apply_matrix, step_matrix
from ...semantics.steps import Step
from ..record import Array, require
from .diagrams import Diagrams
from .formulas import Graph

_MOST_CASES, _WIDEST_GROUP = 4096, 8
#: Amplitudes that agree to so many digits are taken as the same, and their difference is counted.
_DIGITS = 11

#: Conditions that partition the inputs, each with amplitudes that have an axis for each wire.
_Cases = list[tuple[Any, Array]]


@dataclass(eq=False)
class _Group:
    """Wires in superposition, the last as the first axis. With no wire it is a phase."""

    wires: list[int]
    cases: _Cases


class SymbolicState:
    """What every basis state has become.

    Args:
        functions: Makes the Boolean functions, which must compare equal exactly where they are.

    Attributes:
        values: The function of each wire that is in a basis state.
        error: A bound on what taking near amplitudes as equal has cost.
    """

    def __init__(self, functions: Diagrams | Graph) -> None:
        self.functions = functions
        self.true = functions.true
        self.false = functions.false
        self.values: dict[int, Any] = {}
        self.error = 0.0
        self._groups: dict[int, _Group] = {}
        #: The phase factor for each condition. Most cancel later, so they wait to be multiplied.
        self._factors: dict[Any, complex] = {}

    @property
    def is_classical(self) -> bool:
        """Whether every wire is in a basis state."""
        return not self._groups

    def take_phase(self) -> complex | None:
        """Return the phase so far and start again from 1, or return None if it depends on the input."""
        cases: _Cases = [(self.true, np.ones(1, complex))]
        for condition, factor in self._factors.items():
            where = [(case & condition, phase * factor) for case, phase in cases]
            cases = self._merged([*where, *((case & ~condition, phase) for case, phase in cases)])
        self._factors = {}
        phases = np.array([amplitudes[0] for _, amplitudes in cases])
        spread = float(np.abs(phases - phases[0]).max())
        self.error += spread
        return complex(phases[0]) if spread < 10.0 ** (1 - _DIGITS) else None

    def apply(self, step: Step) -> None:
        """Apply a step whose angles are numbers."""
        self.functions.make_room()
        operation = step.operation
        if is_standard(operation) and (parts := controlled_parts(operation)):
            step = Step(parts.base, step.wires, step.controls + parts.controls, step.inverse)
        controls, targets = step.wires[: step.controls], step.wires[step.controls :]
        active = self.true
        for wire in controls:
            active &= self.values.get(wire, self.true)
        is_classical = self._groups.keys().isdisjoint(step.wires)
        if is_arithmetic(operation):
            require(is_classical, "an arithmetic gate acts on qubits in superposition")
            bits, negated = action(operation, [self.values[wire] for wire in targets], active, step.inverse)
            self.values |= zip(targets, bits)
            self._turn([(negated, -1)])
        elif not isinstance(operation, Barrier):
            matrix = step_matrix(step)
            if is_classical and len(matrix) == 2 and np.count_nonzero(matrix) == 2:
                self._apply_monomial(matrix, targets[0], active)
            else:
                self._apply_in_group(matrix, [w for w in controls if w in self._groups], targets, active)

    def _apply_monomial(self, matrix: Array, wire: int, active: Any) -> None:
        value = self.values[wire]
        flips = int(matrix[0, 0] == 0)
        from_zero, from_one = matrix[flips, 0], matrix[1 - flips, 1]
        if from_zero != 1 or from_one != 1:
            self._turn([(active & ~value, from_zero), (active & value, from_one)])
        if flips:
            self.values[wire] = value ^ active

    def _turn(self, factors: Iterable[tuple[Any, complex]]) -> None:
        for condition, factor in factors:
            product = self._factors.pop(condition, 1) * factor
            if abs(product - 1) < 10.0**-_DIGITS:
                self.error += abs(product - 1)
            elif condition != self.false:
                self._factors[condition] = product

    def _merged(self, cases: Iterable[tuple[Any, Array]]) -> _Cases:
        merged: dict[Hashable, tuple[Any, Array]] = {}
        gap = 0.0
        for condition, amplitudes in cases:
            if condition == self.false:
                continue
            key = (amplitudes.round(_DIGITS) + 0j).tobytes()
            if key in merged:
                other, kept = merged[key]
                gap = max(gap, float(np.linalg.norm(amplitudes - kept)))
                merged[key] = other | condition, kept
            else:
                merged[key] = condition, amplitudes
        require(len(merged) <= _MOST_CASES, "the amplitudes take too many values")
        self.error += gap
        return list(merged.values())

    def _group_of(self, wire: int) -> _Group:
        if wire in self._groups:
            return self._groups[wire]
        value = self.values.pop(wire)
        basis = np.eye(2, dtype=complex)
        return _Group([wire], [(~value, basis[:, :1]), (value, basis[:, 1:])])

    def _apply_in_group(
        self, matrix: Array, controls: Sequence[int], targets: Sequence[int], active: Any
    ) -> None:
        group, *others = dict.fromkeys(map(self._group_of, (*controls, *targets)))
        for other in others:
            require(
                len(group.wires) + len(other.wires) <= _WIDEST_GROUP, "too many wires are in superposition"
            )
            pairs = (
                (a & b, np.multiply.outer(high[..., 0], low))
                for a, low in group.cases
                for b, high in other.cases
            )
            group = _Group(group.wires + other.wires, self._merged(pairs))
        cases = []
        for condition, amplitudes in group.cases:
            changed = amplitudes.copy()
            apply_matrix(
                changed, matrix, [group.wires.index(w) for w in (*controls, *targets)], len(controls)
            )
            cases += [(condition & ~active, amplitudes), (condition & active, changed)]
        group.cases = self._merged(cases)
        self._groups |= dict.fromkeys(group.wires, group)
        for wire in list(group.wires):
            self._release(group, wire)
        if not group.wires:
            self._turn((condition, complex(phase[0])) for condition, phase in group.cases)

    def _release(self, group: _Group, wire: int) -> None:
        """Take a wire out of its group if it is in a basis state in every case."""
        axis = len(group.wires) - 1 - group.wires.index(wire)
        value = self.false
        cases = []
        lost = 0.0
        for condition, amplitudes in group.cases:
            halves = np.moveaxis(amplitudes, axis, 0)
            sizes = [float(np.linalg.norm(half)) for half in halves]
            if min(sizes) > 10.0**-_DIGITS:
                return
            bit = int(sizes[1] > sizes[0])
            lost = max(lost, min(sizes))
            cases.append((condition, halves[bit]))
            if bit:
                value |= condition
        self.error += lost
        self.values[wire] = value
        del self._groups[wire]
        group.wires.remove(wire)
        group.cases = self._merged(cases)
