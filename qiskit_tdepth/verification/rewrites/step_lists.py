"""Compare two lists of gates, for the check of decomposed gates in ``opened_gates.py``.

The lists may act on any number of qubits, but may differ only in how they decompose gates on a few qubits.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import Barrier, Delay, Operation
from qiskit.exceptions import QiskitError

from ...semantics.arithmetic import PREDICATES, is_arithmetic
from ...semantics.controlled_gates import controlled_parts
from ...semantics.fingerprints import Fingerprints
from ...semantics.library_gates import is_standard
from ...semantics.states import apply_step, matrix_of_steps, step_matrix
from ...semantics.steps import Step
from ..record import Array, UndecidedError, require
from ..unrolling import WIDEST_MATRIX_GATE, Unroller, has_own_matrix
from .confirmation import Difference

#: The most wires on which the two lists may differ at one time, unless a single matrix has more.
_WIDEST_WINDOW = 6
#: Steps that are further apart than this are not the same gate.
_NEAR = 1e-9
#: What rounding in the comparison itself adds for a few gates.
_ROUNDING = 1e-14
_DIFFER = "the decomposition of a gate could not be shown to equal that gate"


def _beyond_rounding(gap: float, gates: int) -> float:
    return gap if gap > _ROUNDING * math.sqrt(1 + gates / 16) else 0.0


def _from_identity(matrix: Array) -> Difference:
    """Return the phase of a matrix that should be a multiple of the identity, and its distance from that."""
    phase = cmath.phase(np.trace(matrix))
    rest = matrix - cmath.exp(1j * phase) * np.eye(len(matrix))
    # The Frobenius norm bounds the operator norm, and is quicker.
    gap = float(np.linalg.norm(rest))
    return Difference(phase, float(np.linalg.norm(rest, 2)) if _ROUNDING < gap < 1 else gap)


class _Window:
    """The product W†·E of the written and the expected steps since they last agreed, on their few wires."""

    def __init__(self) -> None:
        self.wires: list[int] = []
        self.gates = 0
        self._expected = np.eye(1, dtype=complex)
        self._written = np.eye(1, dtype=complex)

    def take(self, step: Step, is_written: bool) -> None:
        """Multiply one side by its next step."""
        for wire in step.wires:
            if wire not in self.wires:
                fits = len(self.wires) < max(_WIDEST_WINDOW, len(step.wires) - step.controls)
                require(
                    fits and (len(step.wires) <= _WIDEST_WINDOW or has_own_matrix(step.operation)), _DIFFER
                )
                self.wires.append(wire)
                self._expected, self._written = (
                    np.kron(np.eye(2), m) for m in (self._expected, self._written)
                )
        side = self._written if is_written else self._expected
        local = step._replace(wires=tuple(map(self.wires.index, step.wires)))
        apply_step(side.reshape((2,) * len(self.wires) + (-1,)), local)
        self.gates += 1

    def difference(self) -> Difference | None:
        """Return how the two sides relate, or None if they do not agree yet."""
        if abs(np.vdot(self._written, self._expected)) < len(self._written) * (1 - _NEAR):
            return None
        found = _from_identity(self._written.conj().T @ self._expected)
        return found if found.error <= _NEAR else None


class StepComparer:
    """Compares steps, with values in the place of their free parameters."""

    def __init__(self, unroller: Unroller, fingerprints: Fingerprints) -> None:
        self._unroller = unroller
        self._fingerprints = fingerprints

    def _numeric(self, step: Step) -> Step:
        """Give a step's parameters their values, and count the controls of a standard gate as the step's."""
        operation: Operation = step.operation
        if not is_standard(operation):
            return step
        operation = self._unroller.standard_gate(operation)
        if parts := controlled_parts(operation):
            return Step(parts.base, step.wires, step.controls + parts.controls, step.inverse)
        return step._replace(operation=operation)

    def gap(self, first: Step, second: Step) -> float | None:
        """Measure how far apart two single steps are, or return None if they are not the same gate."""
        if first.wires != second.wires:
            return None
        if first.operation is second.operation and first[2:] == second[2:]:
            return 0.0
        first, second = self._numeric(first), self._numeric(second)
        if first.controls != second.controls:
            return None
        if has_own_matrix(first.operation) and has_own_matrix(second.operation):
            gap = float(np.linalg.norm(step_matrix(first) - step_matrix(second)))
            return _beyond_rounding(gap, gates=0) if gap <= _NEAR else None
        operation = first.operation
        undoes_itself = isinstance(operation, Barrier) or (
            isinstance(operation, PREDICATES) and is_arithmetic(operation)
        )
        is_same_way = undoes_itself or first.inverse == second.inverse
        return 0.0 if is_same_way and self._fingerprints.same(operation, second.operation) else None

    def gap_of_equal_lists(self, first: Sequence[Step], second: Sequence[Step]) -> float | None:
        """Add up the gaps of two lists that have the same gates one for one, or else return None."""
        if len(first) != len(second):
            return None
        total = 0.0
        for pair in zip(first, second):
            if (gap := self.gap(*pair)) is None:
                return None
            total += gap
        return total

    def difference(self, expected: Sequence[Step], written: Sequence[Step], width: int) -> Difference:
        """Compare two lists on so many wires."""
        if (gap := self.gap_of_equal_lists(expected, written)) is not None:
            return Difference(0.0, gap)
        expected, written = (
            [self._numeric(step) for step in steps if not isinstance(step.operation, Barrier | Delay)]
            for steps in (expected, written)
        )
        is_one_matrix = len(expected) == 1 and has_own_matrix(expected[0].operation)
        if width <= WIDEST_MATRIX_GATE or (is_one_matrix and expected[0].operation.num_qubits == width):
            try:
                first, second = matrix_of_steps(expected, width), matrix_of_steps(written, width)
            except QiskitError:  # an opaque gate, which the windows can pass
                pass
            else:
                phase, gap = _from_identity(second.conj().T @ first)
                return Difference(phase, _beyond_rounding(gap, len(expected) + len(written)))
        try:
            return self._by_windows(expected, written)
        except QiskitError:
            raise UndecidedError(_DIFFER) from None

    def _by_windows(self, expected: Sequence[Step], written: Sequence[Step]) -> Difference:
        """Match each expected step with the same written step, or with the fewest that multiply to it."""
        phases = []
        error = 0.0
        waiting = list(reversed(written))
        for step in [*expected, None]:
            if step is not None and waiting and (gap := self.gap(step, waiting[-1])) is not None:
                waiting.pop()
                error += gap
                continue
            window = _Window()
            if step is not None:
                window.take(step, is_written=False)
            # After the last expected step, whatever is still written must multiply to the identity.
            while (found := window.difference()) is None or (step is None and waiting):
                require(waiting, _DIFFER)
                window.take(waiting.pop(), is_written=True)
            phases.append(found.phase)
            error += _beyond_rounding(found.error, window.gates)
        return Difference(math.fsum(phases), error)

    def gap_from_identity(self, steps: Sequence[Step]) -> float:
        """Check that some steps cancel in pairs, each with the last one before it on all its wires."""
        stacks = defaultdict[int, list[Step]](list)
        total = 0.0
        for step in steps:
            if isinstance(step.operation, Barrier):
                continue
            tops = [stacks[wire][-1] if stacks[wire] else None for wire in step.wires]
            last = tops[0] if all(top is tops[0] for top in tops) else None
            gap = None if last is None else self.gap(last, step._replace(inverse=not step.inverse))
            total += gap or 0
            # A copy tells two uses of one step apart.
            entry = step._replace()
            for wire in step.wires:
                if gap is None:
                    stacks[wire].append(entry)
                else:
                    stacks[wire].pop()
        require(not any(stacks.values()), "the uncontrolled parts of a controlled gate do not cancel")
        return total
