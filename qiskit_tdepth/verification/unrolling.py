"""Decompose operations into simpler gates for the checker, independently of the front end.

The decomposition follows Qiskit's definitions, and controls a gate by controlling each of its parts. It uses
none of the front end's optimizations, and shares no code with them.
"""

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    ControlModifier,
    Gate,
    InverseModifier,
    Operation,
    PowerModifier,
    QuantumCircuit,
    library,
)
from qiskit.quantum_info import Operator

from ..semantics.angles import ANGLE_ROUNDING, is_symbolic, multiplied, number_or_symbol, reduced
from ..semantics.arithmetic import PREDICATES, has_short_definition, is_arithmetic
from ..semantics.controlled_gates import controlled_parts
from ..semantics.definitions import (
    ROUNDED,
    columns_of,
    definition_of,
    distance_on_columns,
    is_prepared_wrongly,
)
from ..semantics.library_gates import is_standard, with_own_name
from ..semantics.sizes import check_size
from ..semantics.state_preparation import has_amplitudes, prepares_amplitudes
from ..semantics.states import Array, expansion_matrix, step_matrix
from ..semantics.steps import Expansion, Step, alone
from .record import UndecidedError, require
from .unknowns import Unknowns

#: Up to this width, a gate that has both a matrix and a definition means its matrix.
WIDEST_MATRIX_GATE = 4
#: The most qubits of a matrix that is raised to a fractional power.
_WIDEST_POWER = 10
#: A longer power of a narrow gate is taken as a matrix.
_LONGEST_REPETITION = 256
#: A multiple of the order of every standard gate that has no angle.
_COMMON_ORDER = 24


def checked_definition(operation: Operation) -> QuantumCircuit | None:
    """Return an operation's definition. Where this package supplied it for a state, confirm the state."""
    definition = definition_of(operation)
    columns = columns_of(operation)
    if definition is not None and columns is not None and is_prepared_wrongly(operation):
        is_inverse = has_amplitudes(operation) and not prepares_amplitudes(operation)
        gap = distance_on_columns(definition.inverse() if is_inverse else definition, columns)
        require(gap < 1e-9, f"the circuit that stands for {operation.name} prepares another state")
    return definition


def has_own_matrix(operation: Operation) -> bool:
    """Tell whether a gate gives its matrix. That of an evolution gate is not its product formula."""
    if isinstance(operation, library.PauliEvolutionGate) or not isinstance(operation, Gate):
        return False
    return hasattr(operation, "__array__") and not is_symbolic(operation)


def order_of(step: Step) -> int | None:
    """Return the least power of a step without angles that is the identity, if it is known."""
    operation = step.operation
    if is_arithmetic(operation):
        return 2 if isinstance(operation, PREDICATES) else None
    if not is_standard(operation) or operation.params:
        return None
    matrix = step_matrix(step)
    powers = range(1, _COMMON_ORDER + 1)
    identity = np.eye(len(matrix))
    return next((k for k in powers if np.allclose(np.linalg.matrix_power(matrix, k), identity)), None)


def inverse_of(expansion: Expansion) -> Expansion:
    """Undo the steps, from the last to the first."""
    steps = [step._replace(inverse=not step.inverse) for step in reversed(expansion.steps)]
    return Expansion(steps, -expansion.phase, expansion.error)


def power_of(expansion: Expansion, exponent: float, width: int) -> Expansion:
    """Raise an expansion on so many wires to a power."""
    if exponent % 1 != 0:
        return _power_of_matrix(expansion, exponent, width)
    count = abs(int(exponent))
    steps = (inverse_of(expansion) if exponent < 0 else expansion).steps
    phase = multiplied(expansion.phase, int(exponent))[0]
    error = count * expansion.error
    if len(steps) == 1 and is_standard(gate := steps[0].operation) and len(gate.params) == 1:
        turned = gate.base_class(multiplied(gate.params[0], count)[0])
        return Expansion([steps[0]._replace(operation=turned)], phase, error)
    if len(steps) == 1 and (order := order_of(steps[0])):
        count %= order
    is_long = count * len(steps) > _LONGEST_REPETITION
    if is_long and width <= WIDEST_MATRIX_GATE and expansion_matrix(expansion, width) is not None:
        return _power_of_matrix(expansion, exponent, width)
    check_size(count * len(steps))
    return Expansion(list(steps) * count if steps else [], phase, error)


def _power_of_matrix(expansion: Expansion, exponent: float, width: int) -> Expansion:
    matrix = expansion_matrix(expansion, width) if width <= _WIDEST_POWER else None
    require(matrix is not None, "a gate under a fractional power is too wide or has no matrix")
    power = Operator(matrix).power(exponent, assume_unitary=True).data
    error = max(1, abs(exponent)) * (expansion.error + ANGLE_ROUNDING)
    if width == 0:
        return Expansion([], float(np.angle(power.item())), error)
    return alone(library.UnitaryGate(power, check_input=False), error)


def _under_controls(expansion: Expansion, controls: int, state: int) -> Expansion:
    """Apply an expansion where some new first wires are in a basis state."""
    if not controls:
        return expansion
    first = tuple(range(controls))
    steps = [
        Step(
            step.operation,
            (*first, *(controls + w for w in step.wires)),
            controls + step.controls,
            step.inverse,
        )
        for step in expansion.steps
        if not isinstance(step.operation, Barrier)
    ]
    if expansion.phase != 0:
        steps.append(Step(library.PhaseGate(expansion.phase), first, controls - 1))
    flips = [Step(library.XGate(), (wire,)) for wire in first if not state >> wire & 1]
    return Expansion([*flips, *steps, *flips], error=expansion.error)


class Unroller:
    """Takes operations apart into standard gates, matrices, arithmetic gates and opaque operations.

    Args:
        unknowns: Gives free parameters their values. Without it they stay free.
        defines_arithmetic: Whether arithmetic gates are taken apart too, where their definitions are short.
    """

    def __init__(self, unknowns: Unknowns | None = None, defines_arithmetic: bool = False) -> None:
        self._value = number_or_symbol if unknowns is None else unknowns.number
        self._defines_arithmetic = defines_arithmetic
        #: Each entry keeps its operation, and so its id, alive.
        self._known: dict[int, tuple[Operation, Expansion]] = {}

    def unrolled(self, target: Operation | QuantumCircuit) -> Expansion:
        """Take apart an operation, or a circuit that uses no classical bits."""
        if isinstance(target, QuantumCircuit):
            return self._of_circuit(target)
        if id(target) not in self._known:
            try:
                self._known[id(target)] = target, self._of_operation(with_own_name(target))
            except RecursionError:
                raise UndecidedError(f"the definition of {target.name} never ends") from None
        return self._known[id(target)][1]

    def standard_gate(self, gate: Gate) -> Gate:
        """Put values in the place of a standard gate's free parameters."""
        return gate.base_class(*map(self._value, gate.params)) if is_symbolic(gate) else gate

    def _of_circuit(self, circuit: QuantumCircuit) -> Expansion:
        wire_of = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
        steps: list[Step] = []
        phase = self._value(circuit.global_phase)
        error = 0.0
        for instruction in circuit.data:
            inner = self.unrolled(instruction.operation)
            check_size(len(steps) + len(inner.steps))
            wires = [wire_of[qubit] for qubit in instruction.qubits]
            steps += [step.on(wires) for step in inner.steps]
            if inner.phase != 0:
                phase = reduced(phase + inner.phase)[0]
            error += inner.error
        return Expansion(steps, phase, error)

    def _of_operation(self, operation: Operation) -> Expansion:
        if isinstance(operation, library.GlobalPhaseGate):
            return Expansion([], reduced(self._value(operation.params[0]))[0])
        if isinstance(operation, library.UnitaryGate) and operation.num_qubits == 0:
            [[factor]] = operation.to_matrix()
            phase = float(np.angle(factor))
            return Expansion([], phase, float(abs(factor - np.exp(1j * phase))))
        if is_standard(operation) and getattr(operation, "num_ctrl_qubits", 0) < 3:
            return alone(self.standard_gate(operation))
        if isinstance(operation, AnnotatedOperation):
            return self._of_annotated(operation)
        if is_arithmetic(operation) and not (self._defines_arithmetic and has_short_definition(operation)):
            return alone(operation)
        if parts := controlled_parts(operation):
            base = self.unrolled(parts.base)
            # Qiskit's multi-target gate applies its base to each group of targets.
            size = parts.base.num_qubits
            groups = range(0, operation.num_qubits - parts.controls, size) if size else [0]
            steps = [step.on(range(start, start + size)) for start in groups for step in base.steps]
            whole = Expansion(steps, len(groups) * base.phase, len(groups) * base.error + parts.error)
            return _under_controls(whole, parts.controls, parts.state)
        if operation.num_clbits or isinstance(operation, library.UnitaryGate):
            return alone(operation)
        return self._by_definition(operation)

    def _by_definition(self, operation: Operation) -> Expansion:
        definition = checked_definition(operation)
        if definition is None:
            return alone(operation)
        found = self._of_circuit(definition)
        if has_own_matrix(operation) and operation.num_qubits <= WIDEST_MATRIX_GATE:
            defined = expansion_matrix(found, operation.num_qubits)
            if defined is not None and np.linalg.norm(defined - operation.to_matrix(), 2) > ROUNDED:
                return alone(operation)
        return found

    def _of_annotated(self, operation: AnnotatedOperation) -> Expansion:
        found = self.unrolled(operation.base_op)
        # A power of a controlled gate is the controlled power, whose matrix is smaller.
        for modifier in operation.modifiers:
            if isinstance(modifier, InverseModifier):
                found = inverse_of(found)
            elif isinstance(modifier, PowerModifier):
                exponent = modifier.power
                if not isinstance(number_or_symbol(exponent), float):
                    return alone(operation)
                try:
                    found = power_of(found, exponent, operation.base_op.num_qubits)
                except UndecidedError:
                    return alone(operation)
        for modifier in operation.modifiers:
            if isinstance(modifier, ControlModifier):
                found = _under_controls(found, modifier.num_ctrl_qubits, modifier.ctrl_state)
        return found


def matrix_and_error(target: Operation | QuantumCircuit) -> tuple[Array | None, float]:
    """Return the matrix of a narrow operation or circuit, or None if it has none, and its rounding."""
    expansion = Unroller().unrolled(target)
    return expansion_matrix(expansion, target.num_qubits), expansion.error


def matrix_of(target: Operation | QuantumCircuit) -> Array | None:
    """Return the matrix of a narrow operation or circuit, or None if it has none."""
    return matrix_and_error(target)[0]
