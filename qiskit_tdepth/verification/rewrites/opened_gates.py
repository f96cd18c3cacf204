"""Confirm that the front end decomposed ("opened") each gate correctly, starting with the innermost gates.

The certificate holds each gate's *expansion*, which is its list of simpler gates, and the expansions that
this was made from. A gate that was expanded by its definition must consist of the expansions of the
definition's instructions, in order. An inverse or a power is compared with one that the checker computes
itself. A controlled gate is read twice: it must be the base gate with the controls on, and the identity with
them off.
"""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    Operation,
    PowerModifier,
    QuantumCircuit,
    library,
)

from ...semantics.angles import ANGLE_ROUNDING, is_symbolic, reduced
from ...semantics.arithmetic import is_arithmetic
from ...semantics.controlled_gates import controlled_parts
from ...semantics.definitions import ROUNDED
from ...semantics.library_gates import defined_afresh, is_standard, with_own_name
from ...semantics.states import expansion_matrix
from ...semantics.steps import Expansion, Step, alone
from ..record import require
from ..unrolling import (
    WIDEST_MATRIX_GATE,
    Unroller,
    checked_definition,
    has_own_matrix,
    inverse_of,
    order_of,
    power_of,
)
from .confirmation import Confirmation, Context, Difference, Instructions
from .formulas import check_redefinition
from .records import Power, Redefinition, Rewrite
from .step_lists import StepComparer


def _as_step(operation: Operation) -> Step:
    """Read a written gate as one step. The front end annotates it with an inverse, and then with controls."""
    wires = tuple(range(operation.num_qubits))
    if isinstance(operation, AnnotatedOperation):
        controls = operation.num_qubits - operation.base_op.num_qubits
        for is_inverse in (False, True):
            if operation.modifiers == [InverseModifier()] * is_inverse + [ControlModifier(controls)] * bool(
                controls
            ):
                return Step(operation.base_op, wires, controls, is_inverse)
    return Step(operation, wires)


def _stays(operation: Operation, claim: Expansion) -> bool:
    return len(claim.steps) == 1 and type(claim.steps[0].operation) is type(operation) and not claim.parts


class _Expansions:
    """Confirms each expansion once, and returns a bound on its distance from its operation."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._number = context.unknowns.number
        self._unroller = Unroller(context.unknowns)
        self.comparer = StepComparer(self._unroller, context.sameness.fingerprints)
        #: Each entry keeps the objects alive whose ids are its key.
        self._known: dict[tuple[int, int], tuple[float, object, object]] = {}
        self._definitions: dict[object, QuantumCircuit] = {}

    def distance(self, operation: Operation, claim: Expansion) -> float:
        """Confirm the expansion of an operation."""
        key = id(operation), id(claim)
        if key not in self._known:
            self._known[key] = self._distance(with_own_name(operation), claim), operation, claim
        return self._known[key][0]

    def _distance(self, operation: Operation, claim: Expansion) -> float:
        width = operation.num_qubits
        if (
            isinstance(operation, AnnotatedOperation)
            and not operation.modifiers
            and not _stays(operation, claim)
        ):
            return self.distance(operation.base_op, claim)
        if isinstance(claim.redefinition, Redefinition):
            circuit, order = claim.redefinition
            return check_redefinition(operation, circuit, order, self._context) + self._by_parts(
                circuit, claim
            )
        if isinstance(claim.redefinition, Power):
            return self._of_arithmetic_power(operation, claim.redefinition, claim)
        if isinstance(operation, library.GlobalPhaseGate):
            return self._between(Expansion([], self._number(operation.params[0])), claim, width)
        if isinstance(operation, library.UnitaryGate) and not width:
            return self._between(self._unroller.unrolled(operation), claim, width)
        if not claim.parts and claim.steps:
            return self._of_single_step(operation, claim)
        if isinstance(operation, AnnotatedOperation):
            return self._of_annotated(operation, claim)
        if parts := controlled_parts(operation):
            [base] = claim.parts
            size = parts.base.num_qubits
            groups = (width - parts.controls) // size if size else 1
            inner = groups * self.distance(parts.base, base)
            return (
                parts.error
                + inner
                + self._under_controls(base, claim, parts.controls, parts.state, size, groups)
            )
        return self._by_definition(operation, claim)

    def _of_single_step(self, operation: Operation, claim: Expansion) -> float:
        """An operation may stay, or become a gate with the same matrix."""
        [step] = claim.steps
        is_whole = step[1:] == (tuple(range(operation.num_qubits)), 0, False) and claim.phase == 0
        if is_whole and self._context.sameness.fingerprints.same(operation, step.operation):
            return 0.0
        if isinstance(operation, AnnotatedOperation) or is_symbolic(operation):
            return self._between(self._unroller.unrolled(operation), claim, operation.num_qubits)
        require(has_own_matrix(operation), f"{operation.name} was replaced by another gate")
        return self._between(alone(operation), claim, operation.num_qubits)

    def _between(self, expected: Expansion, claim: Expansion, width: int) -> float:
        """Bound the distance of two expansions, global phase included."""
        phase, error = self.comparer.difference(expected.steps, claim.steps, width)
        phases = [phase, self._number(expected.phase), -self._number(claim.phase)]
        return error + _phase_gap(phases, len(expected.steps))

    def _by_definition(self, operation: Operation, claim: Expansion) -> float:
        if is_arithmetic(operation):  # equal gates are many objects, and Qiskit is slow to define each
            key = self._context.sameness.fingerprints.of(operation)
            if key not in self._definitions:
                self._definitions[key] = defined_afresh(operation).definition
            definition = self._definitions[key]
        else:
            definition = checked_definition(operation)
        require(definition is not None, f"{operation.name} has no definition")
        error = self._by_parts(definition, claim)
        if has_own_matrix(operation) and operation.num_qubits <= WIDEST_MATRIX_GATE:
            defined = expansion_matrix(claim, operation.num_qubits)
            gap = 0.0 if defined is None else float(np.linalg.norm(defined - operation.to_matrix(), 2))
            error += gap if gap > ROUNDED else 0
        return error

    def _by_parts(self, circuit: QuantumCircuit, claim: Expansion) -> float:
        """Check that an expansion is that of each instruction of a circuit in turn."""
        wire_of = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
        phases = [self._number(circuit.global_phase), -self._number(claim.phase)]
        error = 0.0
        expected: list[Step] = []
        for instruction, part in zip(circuit.data, claim.parts, strict=True):
            error += self.distance(instruction.operation, part)
            phases.append(self._number(part.phase))
            wires = [wire_of[qubit] for qubit in instruction.qubits]
            expected += [step.on(wires) for step in part.steps]
        gap = self.comparer.gap_of_equal_lists(expected, claim.steps)
        require(gap is not None, "a decomposed gate differs from its definition")
        return error + (gap or 0) + _phase_gap(phases, 0)

    def _of_arithmetic_power(self, operation: Operation, power: Power, claim: Expansion) -> float:
        """Qiskit makes a plain gate of an arithmetic gate's inverse, and a matrix of its power."""
        width = operation.num_qubits
        if has_own_matrix(operation):
            return self._between(alone(operation), claim, width)
        is_inverse = self._context.sameness.fingerprints.same(power.base.inverse(), operation)
        require(is_inverse, f"{operation.name} is not the inverse of {power.base.name}")
        return self._between(inverse_of(alone(power.base)), claim, width)

    def _of_annotated(self, operation: AnnotatedOperation, claim: Expansion) -> float:
        """Controls commute with inverses and powers, and the front end applies them last."""
        modifiers = sorted(operation.modifiers, key=lambda modifier: isinstance(modifier, ControlModifier))
        stages = [claim]
        for _ in modifiers:
            [earlier] = stages[0].parts
            stages.insert(0, earlier)
        error = self.distance(operation.base_op, stages[0])
        width = operation.base_op.num_qubits
        for modifier, base, modified in zip(modifiers, stages, stages[1:]):
            if isinstance(modifier, PowerModifier):
                error *= max(1, abs(float(modifier.power)))
            error += self._of_modifier(modifier, base, modified, width)
            width += getattr(modifier, "num_ctrl_qubits", 0)
        return error

    def _of_modifier(self, modifier: Any, base: Expansion, claim: Expansion, width: int) -> float:
        if isinstance(modifier, ControlModifier):
            return self._under_controls(base, claim, modifier.num_ctrl_qubits, modifier.ctrl_state, width, 1)
        if isinstance(modifier, InverseModifier):
            return self._between(inverse_of(base), claim, width)
        require(isinstance(modifier, PowerModifier), f"{modifier} is not a known gate modifier")
        base = Expansion(base.steps, base.phase)
        exponent = modifier.power
        if exponent % 1 != 0:
            return self._between(power_of(base, exponent, width), claim, width)
        count = abs(int(exponent))
        once = inverse_of(base) if exponent < 0 else base
        period = order_of(once.steps[0]) if len(once.steps) == 1 else None
        if period and (count - len(claim.steps)) % period == 0:
            count = len(claim.steps)
        phase = power_of(Expansion([], base.phase), exponent, width).phase
        # Repeated gates are compared one for one, which unlike a power of their matrix loses no digits.
        if count and count * len(once.steps) == len(claim.steps):
            repeats = len(claim.steps) // max(1, len(once.steps))
            return self._between(Expansion(list(once.steps) * repeats, phase), claim, width)
        expected = power_of(base, exponent, width)
        return expected.error + self._between(expected, claim, width)

    def _under_controls(
        self, base: Expansion, claim: Expansion, controls: int, state: int, size: int, groups: int
    ) -> float:
        """Check that a claim applies a base on ``size`` wires to some groups of targets, under controls."""
        if not controls and groups == 1:
            return self._between(base, claim, size)
        flipped = 0
        when_on: list[Step] = []
        when_off: list[Step] = []
        phases = [groups * self._number(base.phase)]
        for step in claim.steps:
            name = step.operation.name if is_standard(step.operation) else None
            on_controls = [wire for wire in step.wires if wire < controls]
            if name == "x" and not step.controls and on_controls:
                flipped ^= 1 << step.wires[0]
                continue
            if on_controls:
                has_all = len(set(on_controls)) == controls and flipped ^ state == (1 << controls) - 1
                require(has_all, "a part of a controlled gate has the wrong controls")
                if name == "p" and len(step.wires) == controls and not step.inverse:
                    phases.append(-self._number(step.operation.params[0]))
                    continue
                require(
                    max(step.wires[:controls]) < controls <= step.controls,
                    "a part of a controlled gate changes a control qubit",
                )
            kept = step.wires[len(on_controls) :]
            inner = Step(
                step.operation,
                tuple(w - controls for w in kept),
                step.controls - len(on_controls),
                step.inverse,
            )
            when_on.append(inner)
            if not on_controls:
                when_off.append(inner)
        require(not flipped, "the decomposition of a controlled gate leaves a control qubit flipped")
        error = self.comparer.gap_from_identity(when_off) + _phase_gap([self._number(claim.phase)], 0)
        for steps in _by_groups(when_on, size, groups):
            phase, gap = self.comparer.difference(base.steps, steps, size)
            phases.append(phase)
            error += gap
        return error + _phase_gap(phases, len(claim.steps))


def _by_groups(steps: Sequence[Step], size: int, groups: int) -> list[list[Step]]:
    """Sort steps by the group of wires that each is on, and number the wires of each group from 0."""
    if groups == 1:
        return [list(steps)]
    sorted_steps: list[list[Step]] = [[] for _ in range(groups)]
    for step in steps:
        [group] = {wire // size for wire in step.wires}
        sorted_steps[group].append(step._replace(wires=tuple(wire % size for wire in step.wires)))
    return sorted_steps


def _phase_gap(phases: Sequence[float], gates: int) -> float:
    """Measure how far a sum of phases is from a whole turn, unless that is the rounding of so many gates."""
    gap = abs(cmath.exp(1j * math.fsum(reduced(phase)[0] for phase in phases)) - 1)
    return gap if gap > 4 * ANGLE_ROUNDING * (len(phases) + gates) else 0.0


class OpenedGates(Confirmation):
    """Checks each opened gate's expansion, and that the written instructions are its steps."""

    def check_replaced(self, old: Instructions, new: Instructions, claim: Expansion | Rewrite) -> Difference:
        """An instruction with classical bits has a rewrite of its definition in place of an expansion."""
        [step] = old
        number = self.context.unknowns.number
        if isinstance(claim, Rewrite):
            error = self.context.distance_of_rewrite(step.operation.definition, claim)
            expected = self.empty_circuit()
            expected.compose(claim.circuit, step.qubits, step.clbits, inplace=True, copy=False)
            require(
                self.context.sameness.of_lists(expected.data, new),
                "a decomposed instruction with classical bits differs from its definition",
            )
            return Difference(number(expected.global_phase), error)
        require(
            not step.clbits and not any(own.clbits for own in new), "a decomposed gate uses classical bits"
        )
        if _Expansions not in self.context.memory:
            self.context.memory[_Expansions] = _Expansions(self.context)
        expansions = self.context.memory[_Expansions]
        error = expansions.distance(step.operation, claim)
        wire_of = {qubit: wire for wire, qubit in enumerate(step.qubits)}
        require(
            len(new) == len(claim.steps),
            "the instructions of a decomposed gate differ from the recorded ones",
        )
        for expected_step, own in zip(claim.steps, new):
            operation = own.operation
            is_itself = not expected_step.controls and not expected_step.inverse
            read = Step(operation, tuple(range(len(own.qubits)))) if is_itself else _as_step(operation)
            gap = expansions.comparer.gap(expected_step, read.on([wire_of[qubit] for qubit in own.qubits]))
            require(gap is not None, "the instructions of a decomposed gate differ from the recorded ones")
            error += gap
        return Difference(number(claim.phase), error)
