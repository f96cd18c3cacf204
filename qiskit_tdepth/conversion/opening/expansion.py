"""Expand an operation into standard gates, matrices and arithmetic gates, each of which may have controls.

Qiskit's own synthesis of annotated gates rounds without reporting the error, and forgets what kind of gate it
was given. Here every rounding error is counted, and a controlled adder is still known to be an adder.
"""

import cmath
from collections.abc import Callable, Hashable

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlModifier,
    Gate,
    InverseModifier,
    Operation,
    PowerModifier,
    QuantumCircuit,
    library,
)
from qiskit.exceptions import QiskitError

from ...errors import TargetError
from ...semantics.angles import is_symbolic, number_or_symbol, reduced, with_reduced_angles
from ...semantics.arithmetic import has_short_definition, is_arithmetic
from ...semantics.controlled_gates import Parts, controlled_parts
from ...semantics.definitions import ROUNDED, definition_of
from ...semantics.fingerprints import Fingerprints
from ...semantics.library_gates import defined_afresh, is_standard, with_own_name
from ...semantics.states import Array, expansion_matrix
from ...semantics.steps import Expansion, Step, alone
from ...verification.rewrites.records import Redefinition
from .modifiers import Modifiers, Spell, joined
from .powers import arithmetic_power

#: A gate's definition is held against its matrix up to this width.
_WIDEST_TEST = 4
#: Gives a gate another definition, or None to leave it its own.
Redefine = Callable[[Operation], Redefinition | None]


class Expander:
    """Expands operations, and remembers them. They must not change meanwhile.

    Args:
        keeps: Picks operations that stay whole, unless they are under a control, an inverse or a power.
        defines: Whether arithmetic gates are expanded too, where their definitions are short.
        spell: Writes the matrices that are under controls; None to leave them there.
        redefine: Overrides definitions.
        repeats: Whether a whole power is always its repeats, even where a matrix would be shorter.
    """

    def __init__(
        self,
        keeps: Callable[[Operation], bool] | None = None,
        defines: bool = False,
        spell: Spell | None = None,
        redefine: Redefine | None = None,
        repeats: bool = False,
    ) -> None:
        self.keeps = keeps or (lambda _: False)
        self._defines = defines
        self._redefine = redefine
        self._inside: Expander = Expander(None, defines, spell, redefine, repeats) if keeps else self
        self._modifiers = Modifiers(self._inside.expand, spell, repeats)
        self._known: dict[int, tuple[Operation, Expansion]] = {}
        self._fingerprints = Fingerprints()
        self._arithmetic: dict[Hashable, QuantumCircuit] = {}

    def expand(self, target: Operation | QuantumCircuit) -> Expansion:
        """Expand an operation or a circuit that uses no classical bits.

        Raises:
            LimitError: The expansion is too long.
            TargetError: An operation is defined by itself.
        """
        if isinstance(target, QuantumCircuit):
            wire_of = {qubit: wire for wire, qubit in enumerate(target.qubits)}
            parts = [(self.expand(step.operation), [wire_of[q] for q in step.qubits]) for step in target.data]
            whole = joined(parts, number_or_symbol(target.global_phase))
            return whole._replace(parts=[part for part, _ in parts])
        if id(target) not in self._known:
            try:
                self._known[id(target)] = target, self._expanded(with_own_name(target))
            except RecursionError:
                raise TargetError(
                    f"the definition of {target.name} never ends: it contains itself, or is nested too deeply"
                ) from None
        return self._known[id(target)][1]

    def _expanded(self, operation: Operation) -> Expansion:
        if isinstance(operation, library.GlobalPhaseGate):
            return Expansion([], *reduced(operation.params[0]))
        if isinstance(operation, library.UnitaryGate) and not operation.num_qubits:
            entry = complex(operation.to_matrix()[0, 0])
            return Expansion([], cmath.phase(entry), abs(abs(entry) - 1))
        if is_standard(operation) and getattr(operation, "num_ctrl_qubits", 0) < 3:
            return alone(*with_reduced_angles(operation))
        if operation.num_clbits or self.keeps(operation):
            return alone(operation)
        if self._redefine and (redefinition := self._redefine(operation)) is not None:
            return self.expand(redefinition.circuit)._replace(redefinition=redefinition)
        if isinstance(operation, AnnotatedOperation):
            return self._annotated(operation)
        if is_arithmetic(operation):
            defines = self._defines and has_short_definition(operation)
            if not defines:
                return alone(operation)
            # Equal gates are many objects, and Qiskit is slow to define each.
            key = self._fingerprints.of(operation)
            if key not in self._arithmetic:
                self._arithmetic[key] = defined_afresh(operation).definition
            return self.expand(self._arithmetic[key])
        if parts := controlled_parts(operation):
            return self._controlled(parts, operation.num_qubits)
        if not self._defines and (power := arithmetic_power(operation, Fingerprints())):
            found = self._modifiers.raised(alone(power.base), power.exponent, operation.num_qubits)
            return found._replace(error=power.error, redefinition=power)
        return self._defined(operation)

    def _controlled(self, parts: Parts, width: int) -> Expansion:
        base = self._inside.expand(parts.base)
        controls = range(parts.controls)
        if width == parts.controls + parts.base.num_qubits:
            found = self._modifiers.under(base, parts.controls, parts.state)
            return found._replace(error=found.error + parts.error, parts=[base])
        # The targets go in step, so that their controlled gates are neighbours.
        one = self._modifiers.under(base, parts.controls, -1)
        targets = range(parts.controls, width)
        steps = [step.on([*controls, target]) for step in one.steps for target in targets]
        flips = [Step(library.XGate(), (wire,)) for wire in controls if not parts.state >> wire & 1]
        return Expansion([*flips, *steps, *flips], error=one.error * len(targets), parts=[base])

    def _defined(self, operation: Operation) -> Expansion:
        """Expand by the definition, or by the gate's own matrix if the two disagree."""
        if isinstance(operation, library.UnitaryGate | ControlFlowOp):
            return alone(operation)
        definition = definition_of(operation)
        found = alone(operation) if definition is None else self.expand(definition)
        # The matrix of an evolution gate is the exponential, but the gate means its product formula.
        if isinstance(operation, library.PauliEvolutionGate) or not hasattr(operation, "__array__"):
            return found
        if not isinstance(operation, Gate) or is_symbolic(operation):
            return found
        if definition is None:
            return alone(library.UnitaryGate(operation.to_matrix(), check_input=False))
        if (
            operation.num_qubits > _WIDEST_TEST
            or (own := expansion_matrix(found, operation.num_qubits)) is None
        ):
            return found
        gap = float(np.linalg.norm(own - operation.to_matrix(), 2))
        if gap > ROUNDED:
            return alone(library.UnitaryGate(operation.to_matrix(), check_input=False))
        return found._replace(error=found.error + gap) if operation.params else found

    def _annotated(self, operation: AnnotatedOperation) -> Expansion:
        found = self._inside.expand(operation.base_op)
        width = operation.base_op.num_qubits
        # Controls commute with powers, which are cheaper to take first.
        for modifier in operation.modifiers:
            if isinstance(modifier, InverseModifier):
                found = self._modifiers.inverted(found)._replace(parts=[found])
            elif isinstance(modifier, PowerModifier):
                try:
                    found = self._modifiers.raised(found, modifier.power, width)._replace(parts=[found])
                except QiskitError:
                    return alone(operation)
        for modifier in operation.modifiers:
            if isinstance(modifier, ControlModifier):
                controlled = self._modifiers.under(found, modifier.num_ctrl_qubits, modifier.ctrl_state)
                found = controlled._replace(parts=[found])
        return found


def matrix_of(target: Operation | QuantumCircuit) -> Array | None:
    """Return the matrix of a narrow operation or circuit, or None if it has none."""
    return expansion_matrix(Expander().expand(target), target.num_qubits)
