"""Simulate a circuit on state vectors, with a branch for each outcome of its measurements and resets."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BoxOp,
    Clbit,
    Delay,
    ForLoopOp,
    Gate,
    IfElseOp,
    Instruction,
    Measure,
    QuantumCircuit,
    Reset,
    SwitchCaseOp,
)
from qiskit.circuit.classical import expr

from ..semantics.arithmetic import is_arithmetic
from ..semantics.control_flow import repeats
from ..semantics.library_gates import is_standard
from ..semantics.sizes import unrolled_size
from ..semantics.states import apply_matrix, apply_step, step_matrix
from ..semantics.steps import Step
from .record import Array, UndecidedError, require
from .unknowns import Unknowns
from .unrolling import Unroller, checked_definition

#: The amplitudes that one comparison may update in all, and hold at once.
MOST_WORK, _MOST_AMPLITUDES = 1 << 30, 1 << 25
#: What an operation costs besides its amplitudes.
_OVERHEAD = 1 << 11
_MOST_UNROLLED = 1 << 17
#: A part of a state that is this much smaller is rounding.
_NEGLIGIBLE = 1e-13
#: Marks the outcome of a reset, which no bit receives.
RESET = "reset"


class Matrix(NamedTuple):
    """A matrix under controls, which are the first wires. With no wire it is a phase."""

    matrix: Array
    wires: tuple[int, ...]
    controls: int = 0


class Measurement(NamedTuple):
    """A measurement into a bit, or a reset if there is none."""

    wire: int
    bit: int | None


class Conditional(NamedTuple):
    """Operations for where some bits hold a value, and for elsewhere."""

    bits: Sequence[int]
    value: int
    taken: "Sequence[Item]"
    otherwise: "Sequence[Item]"


Item = Matrix | Step | Measurement | Conditional


def _fused(items: Iterator[Item]) -> list[Item]:
    """Multiply out the one-qubit gates that follow each other on a wire."""
    result = list[Item]()
    last = dict[int, int]()
    for item in items:
        if isinstance(item, Matrix) and len(item.wires) == 1:
            [wire] = item.wires
            if wire in last and isinstance(earlier := result[last[wire]], Matrix):
                result[last[wire]] = earlier._replace(matrix=item.matrix @ earlier.matrix)
                continue
            last[wire] = len(result)
        elif isinstance(item, Matrix | Step):
            last = {wire: place for wire, place in last.items() if wire not in item.wires}
        else:
            last = {}
        result.append(item)
        require(len(result) <= _MOST_UNROLLED, "the circuits are too long to simulate")
    return result


def _is_block(operation: Any) -> bool:
    """Tell whether an operation is no gate, and so may hold measurements and resets."""
    return isinstance(operation, Instruction) and not isinstance(operation, Gate)


class Flattener:
    """Turns circuits into lists of items, with numbers for their parameters."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        self._unroller = Unroller(unknowns)
        #: What opening has rounded.
        self.error = 0.0

    def items(self, circuit: QuantumCircuit, wires: Sequence[int]) -> list[Item]:
        """Flatten a circuit, given the wire of each of its qubits.

        Raises:
            UndecidedError: It has control flow other than ``box``, short ``for`` loops and plain conditions.
            QiskitError: An operation has no known action.
        """
        return _fused(self._items(circuit, wires, range(circuit.num_clbits)))

    def _phase(self, angle: Any) -> Iterator[Item]:
        if angle := self._unknowns.number(angle):
            yield Matrix(np.array([[np.exp(1j * angle)]]), ())

    def _items(self, circuit: QuantumCircuit, wires: Sequence[int], bits: Sequence[int]) -> Iterator[Item]:
        place = {**dict(zip(circuit.qubits, wires)), **dict(zip(circuit.clbits, bits))}
        yield from self._phase(circuit.global_phase)
        for step in circuit.data:
            operation = step.operation
            own = [place[qubit] for qubit in step.qubits]
            own_bits = [place[bit] for bit in step.clbits]
            if isinstance(operation, Measure | Reset):
                yield Measurement(own[0], own_bits[0] if own_bits else None)
            elif isinstance(operation, IfElseOp) and isinstance(operation.condition, tuple):
                read, value = operation.condition
                read_bits = [place[bit] for bit in ([read] if isinstance(read, Clbit) else read)]
                taken, *others = (_fused(self._items(block, own, own_bits)) for block in operation.blocks)
                yield Conditional(read_bits, int(value), taken, others[0] if others else [])
            elif isinstance(operation, SwitchCaseOp) and not isinstance(operation.target, expr.Expr):
                read = operation.target
                read_bits = [place[bit] for bit in ([read] if isinstance(read, Clbit) else read)]
                yield from self._cases(operation, read_bits, own, own_bits)
            elif isinstance(operation, ForLoopOp):
                indices, parameter, body = operation.params
                require(
                    max(repeats(operation) * (1 + len(body.data)), unrolled_size(operation))
                    <= _MOST_UNROLLED,
                    "a loop is too long to simulate",
                )
                for index in indices:
                    try:
                        bound = (
                            body.assign_parameters({parameter: index})
                            if parameter in body.parameters
                            else body
                        )
                    except (ArithmeticError, RuntimeError, TypeError) as error:
                        raise UndecidedError(
                            f"an angle in a for loop has no value where its index {parameter} is {index}"
                        ) from error
                    yield from self._items(bound, own, own_bits)
            elif isinstance(operation, BoxOp):
                yield from self._items(operation.body, own, own_bits)
            elif step.is_control_flow():
                raise UndecidedError(f"the control flow {step.name} cannot be simulated in this form")
            elif _is_block(operation) and (definition := checked_definition(operation)) is not None:
                yield from self._items(definition, own, own_bits)
            elif not isinstance(operation, Barrier | Delay):
                yield from self._gates(operation, own)

    def _cases(
        self, switch: SwitchCaseOp, read_bits: list[int], wires: Sequence[int], bits: Sequence[int]
    ) -> list[Item]:
        """Turn a switch into conditions inside each other."""
        cases = [
            (values, _fused(self._items(body, wires, bits))) for values, body in switch.cases_specifier()
        ]
        rest = next((items for values, items in cases if CASE_DEFAULT in values), [])
        for values, items in cases:
            for value in values:
                if value is not CASE_DEFAULT:
                    rest = [Conditional(read_bits, int(value), items, rest)]
        return rest

    def _gates(self, operation: Any, wires: Sequence[int]) -> Iterator[Item]:
        expansion = self._unroller.unrolled(operation)
        self.error += expansion.error
        yield from self._phase(expansion.phase)
        for step in expansion.steps:
            gate = step.operation
            step = step.on(wires)
            if isinstance(gate, Barrier | Delay):
                continue
            if is_arithmetic(gate):
                yield step
            elif is_standard(gate) and gate.name in ("cx", "ccx"):  # much quicker than their matrices
                yield Matrix(gate.base_gate.to_matrix(), step.wires, len(step.wires) - 1)
            else:
                yield Matrix(step_matrix(step), step.wires, step.controls)


def inverted(items: Sequence[Item]) -> list[Item]:
    """Undo items that are all gates."""
    result: list[Item] = []
    for item in reversed(items):
        if isinstance(item, Step):
            result.append(item._replace(inverse=not item.inverse))
        else:
            assert isinstance(item, Matrix)
            result.append(item._replace(matrix=item.matrix.conj().T))
    return result


def work_of(items: Sequence[Item], amplitudes: int) -> int:
    """Count the work of some items on one branch."""
    inner = (item for item in items if isinstance(item, Conditional))
    own = (len(items) + 16) * (amplitudes + _OVERHEAD)
    return own + sum(work_of([*item.taken, *item.otherwise], amplitudes) for item in inner)


class Branch(NamedTuple):
    """One sequence of outcomes.

    Attributes:
        states: The states, each scaled by the amplitude of the outcomes.
        bits: The bits that are 1.
        outcomes: Each outcome that counts, by what it measured and how often that was measured before.
        spent: The wires that were measured into further bits and not yet reset.
    """

    states: Array
    bits: frozenset[int] = frozenset()
    outcomes: frozenset[tuple[Hashable, int, int]] = frozenset()
    spent: frozenset[int] = frozenset()


def _bits_read(items: Sequence[Item]) -> set[int]:
    conditionals = [item for item in items if isinstance(item, Conditional)]
    return {bit for item in conditionals for bit in (*item.bits, *_bits_read([*item.taken, *item.otherwise]))}


def bits_read_first(items: Sequence[Item], written: set[int]) -> set[int]:
    """Find the bits that some items may read before they write them. Those that they write join the set."""
    found = set[int]()
    for item in items:
        if isinstance(item, Measurement) and item.bit is not None:
            written.add(item.bit)
        elif isinstance(item, Conditional):
            found.update(set(item.bits) - written)
            if_taken, otherwise = set(written), set(written)
            found |= bits_read_first(item.taken, if_taken) | bits_read_first(item.otherwise, otherwise)
            written |= if_taken & otherwise
    return found


class Simulator:
    """Runs items within a limit on the work.

    Args:
        own_bits: The bits past so many hold the outcomes of feed-forward, which must not matter.
    """

    def __init__(self, own_bits: int) -> None:
        self._own_bits = own_bits
        self.work = 0

    def run(self, items: Sequence[Item], states: Array, ones: frozenset[int] = frozenset()) -> list[Branch]:
        """Run from some states, which are not changed, where some bits start as 1.

        The first of the branches that are returned has the earliest outcomes 0.
        """
        branches = [Branch(states.copy(), ones)]
        last_read = {bit: place for place, item in enumerate(items) for bit in _bits_read([item])}
        for place, item in enumerate(items):
            branches = [grown for branch in branches for grown in self._after(item, branch)]
            require(
                len(branches) * states.size <= _MOST_AMPLITUDES,
                "there are too many measurement outcomes to simulate",
            )
            if len(branches) > 1 and isinstance(item, Measurement | Conditional):
                branches = self._merged(branches, {bit for bit, last in last_read.items() if last > place})
        return branches

    def _after(self, item: Item, branch: Branch) -> list[Branch]:
        self.work += branch.states.size + _OVERHEAD
        require(self.work <= 2 * MOST_WORK, "there are too many measurement outcomes to simulate")
        if isinstance(item, Measurement):
            return list(self._measured(item, branch))
        if isinstance(item, Conditional):
            value = sum((bit in branch.bits) << place for place, bit in enumerate(item.bits))
            branches = [branch]
            for inner in item.taken if value == item.value else item.otherwise:
                branches = [grown for each in branches for grown in self._after(inner, each)]
            return branches
        if isinstance(item, Step):
            apply_step(branch.states, item)
        elif item.wires:
            apply_matrix(branch.states, item.matrix, item.wires, item.controls)
        else:
            branch.states[...] *= item.matrix[0, 0]
        return [branch]

    def _measured(self, item: Measurement, branch: Branch) -> Iterator[Branch]:
        is_reset = item.bit is None
        is_further = item.wire in branch.spent if item.bit is None else item.bit >= self._own_bits
        what = (RESET, item.wire) if is_reset else item.bit
        count = Counter(measured for measured, *_ in branch.outcomes)[what]
        spent = branch.spent | {item.wire} if is_further and not is_reset else branch.spent
        for outcome in (0, 1):
            kraus = np.zeros((2, 2))
            kraus[0 if is_reset else outcome, outcome] = 1
            states = branch.states.copy()
            apply_matrix(states, kraus, [item.wire])
            if np.linalg.norm(states) <= _NEGLIGIBLE * np.linalg.norm(branch.states):
                continue
            bits = branch.bits
            if item.bit is not None:
                bits = bits | {item.bit} if outcome else bits - {item.bit}
            outcomes = branch.outcomes if is_further else branch.outcomes | {(what, count, outcome)}
            yield Branch(states, bits, outcomes, spent - {item.wire} if is_reset else spent)

    def _merged(self, branches: Sequence[Branch], still_read: set[int]) -> list[Branch]:
        """Join branches that have the same future, and whose states differ only by a factor."""
        alike: dict[Hashable, list[Branch]] = {}
        for branch in branches:
            kept = alike.setdefault((branch.outcomes, branch.bits & still_read, branch.spent), [])
            for other in kept:
                self.work += 2 * branch.states.size + _OVERHEAD
                factor = np.vdot(other.states, branch.states) / np.vdot(other.states, other.states)
                if np.linalg.norm(branch.states - factor * other.states) <= _NEGLIGIBLE * np.linalg.norm(
                    branch.states
                ):
                    other.states[...] *= np.hypot(1, abs(factor))
                    break
            else:
                kept.append(branch)
        return [branch for kept in alike.values() for branch in kept]
