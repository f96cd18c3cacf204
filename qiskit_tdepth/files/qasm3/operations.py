"""Interpret the OpenQASM 3 statements that act on qubits or define gates."""

import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Barrier, Delay, Gate, Measure, Parameter, Reset, library

from ..dialects import KnownGate, known_gate
from ..limits import fault
from ..qasm_source import LARGEST_CHECKED_MCX, as_mcx, line_at, may_be_mcx, own_name
from . import modifiers
from .building import definition_from
from .expressions import Evaluator
from .pragmas import MATRIX_GATE, matrix_gate
from .program import Call, Phase, Step
from .runs import MARKER, Plain, Run
from .state import Frame, State, unsupported
from .symbols import Bits, Kind, Known, Qubits


def _rows(name: str, width: int, operands: Sequence[Qubits]) -> list[tuple[int, ...]]:
    """Return the qubits of each gate that a statement stands for, since it may name whole registers."""
    lengths = {len(operand.wires) for operand in operands if operand.is_array}
    if len(lengths) > 1:
        raise ValueError("mismatched lengths in gate broadcast: the registers must have the same size")
    length = lengths.pop() if lengths else 1
    rows = list(zip(*(own.wires if own.is_array else own.wires * length for own in operands)))
    if len(operands) != width or (width > 1 and any(len(set(row)) < width for row in rows)):
        raise ValueError(f"{name!r} needs {width} different qubits")
    return rows


def _gate_calls(name: str, gate: KnownGate, angles: Sequence[Any], operands: Sequence[Qubits]) -> list[Call]:
    if len(angles) != gate.angles:
        raise ValueError(f"{name!r} takes {gate.angles} angles, but got {len(angles)}")
    make = partial(gate.make, *angles)
    return [Call(make, row) for row in _rows(name, gate.width, operands)]


def _measurements(qubits: Qubits, bits: Any) -> list[Call]:
    if not isinstance(bits, Bits):
        raise ValueError("a measurement must be stored in bits")
    if not bits.is_writable:
        raise ValueError("a subroutine cannot write to the bits that are passed to it as an argument")
    if len(qubits.wires) != len(bits.wires):
        raise ValueError("mismatched lengths in a measurement: there must be one bit for each qubit")
    return [Call(Measure, (qubit,), (bit,)) for qubit, bit in zip(qubits.wires, bits.wires)]


def _joined(operands: Sequence[Qubits]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(wire for operand in operands for wire in operand.wires))


class Operations:
    """Turns statements on qubits into steps.

    Args:
        state: The state of the reading.
        evaluator: Its evaluator.
        execute: Reads a list of statements.
    """

    def __init__(self, state: State, evaluator: Evaluator, execute: Callable[[list[Any]], None]) -> None:
        self._state = state
        self._evaluator = evaluator
        self._execute = execute
        #: How deeply definitions nest in each gate, and in the one that is being defined.
        self._nestings: dict[str, int] = {}
        self._nesting = 0
        #: The names that have been taken for another toolkit's gates.
        self._assumed: set[str] = set()

    def _emit(self, calls: Sequence[Step], size: int = 1) -> None:
        self._state.count(size * len(calls))
        self._state.block.extend(calls)

    def _gate(self, name: str, width: int) -> KnownGate:
        self._nesting = max(self._nesting, self._nestings.get(name, 0))
        if name in self._state.gates:
            return self._state.gates[name]
        if name == MATRIX_GATE:
            return matrix_gate(width)
        if (gate := known_gate(name, width)) is None:
            raise ValueError(f"gate {name!r} is not defined")
        self._assumed.add(name)
        return gate

    def _body(self, node: ast.QuantumGateDefinition, angles: Sequence[Any]) -> tuple[list[Step], int]:
        """Read a gate's body for some angles, and return its steps and their size."""
        state = self._state
        outer_count, state.gate_count = state.gate_count, 0
        with state.inside(Frame("gate")) as steps:
            for argument, angle in zip(node.arguments, angles):
                state.scope.declare(argument.name, Known(angle, Kind("float")))
            for wire, qubit in enumerate(node.qubits):
                state.scope.declare(qubit.name, Qubits((wire,), False))
            self._execute(node.body)
        size, state.gate_count = state.gate_count, outer_count
        return steps, max(1, size)

    def define(self, node: ast.QuantumGateDefinition) -> None:
        """Count a definition, and keep its name apart from Qiskit's. Its body is built when a call is."""
        state, label, width = self._state, node.name.name, len(node.qubits)
        if label in state.gates:
            raise ValueError(f"gate {label!r} is already defined")
        self._nesting = 0
        size = self._body(node, [Parameter(argument.name) for argument in node.arguments])[1]
        if label in self._assumed:
            raise ValueError(f"gate {label!r} is used before it is defined")
        self._nestings[label] = self._nesting + 1
        state.check_size(nesting=self._nesting + 1)
        name = own_name(label, state.source.text)
        is_probed = may_be_mcx(label, width) and not node.arguments and size <= LARGEST_CHECKED_MCX

        @cache
        def make(*angles: Any) -> Gate:
            gate = Gate(name, width, list(angles))
            state.steps_unrolled = 0  # the body was within the limit when it was counted
            gate.definition = definition_from(self._body(node, angles)[0], width)
            return (as_mcx(gate) if is_probed else None) or gate

        state.gates[label] = KnownGate(len(node.arguments), width, make, size)

    def _controls(self, node: ast.QuantumGate | ast.QuantumPhase) -> list[bool]:
        """Return the value that each control must have. Controls commute with inverses and powers."""
        values: list[bool] = []
        for modifier in node.modifiers:
            if modifier.modifier.name in ("ctrl", "negctrl"):
                count = 1 if modifier.argument is None else self._evaluator.size(modifier.argument)
                self._state.check_size(qubits=len(values) + count)
                values += [modifier.modifier.name == "ctrl"] * count
        return values

    def _exponent(self, modifier: ast.QuantumGateModifier) -> float:
        exponent = self._evaluator.known(modifier.argument, "a power")
        if not isinstance(exponent, int | float):
            raise ValueError("a power that depends on a free parameter is not supported")
        return exponent

    def gate(self, node: ast.QuantumGate) -> None:
        """Read a gate, or the run of plain statements that a marker stands for."""
        name = node.name.name
        if name.startswith(MARKER) and name != MATRIX_GATE:
            self._run(self._state.source.runs[int(name.removeprefix(MARKER))])
            return
        if node.duration is not None:
            raise ValueError("a gate with a duration is not supported")
        controls = self._controls(node)
        gate = self._gate(name, len(node.qubits) - len(controls))
        standard_name = None if name in self._state.gates else name
        for modifier in reversed(node.modifiers):
            if modifier.modifier.name == "inv":
                gate = modifiers.inverted(gate)
            elif modifier.modifier.name == "pow":
                exponent = self._exponent(modifier)
                gate = modifiers.raised(gate, standard_name, exponent)
                standard_name = standard_name if exponent == int(exponent) else None
        if controls:
            gate = modifiers.with_controls(gate, standard_name, controls)
        angles = [self._evaluator.angle(argument) for argument in node.arguments]
        operands = [self._evaluator.qubits(operand) for operand in node.qubits]
        self._emit(_gate_calls(name, gate, angles, operands), gate.size)

    def phase(self, node: ast.QuantumPhase) -> None:
        """Read ``gphase``. Under controls it is a phase gate on the last of them."""
        angle = self._evaluator.angle(node.argument)
        for modifier in reversed(node.modifiers):
            if modifier.modifier.name == "inv":
                angle = -angle
            elif modifier.modifier.name == "pow":
                angle = modifiers.phase_power(angle, self._exponent(modifier))
        operands = [self._evaluator.qubits(operand) for operand in node.qubits]
        if not (controls := self._controls(node)):
            self._state.emit(Phase(angle))
            return
        gate = KnownGate(1, 1, library.PhaseGate)
        if len(controls) > 1:
            gate = modifiers.with_controls(gate, "p", controls[:-1])
        for call in _gate_calls("gphase", gate, [angle], operands):
            flips = [] if controls[-1] else [Call(library.XGate, call.qubits[-1:])]
            self._emit([*flips, call, *flips], gate.size)

    def _operands_or_all(self, nodes: list[Any]) -> tuple[int, ...]:
        if nodes:
            return _joined([self._evaluator.qubits(node) for node in nodes])
        if self._state.is_in_gate():
            raise ValueError("a barrier in a gate definition must name its qubits")
        return tuple(range(self._state.program.width))

    def barrier(self, node: ast.QuantumBarrier) -> None:
        """Read a barrier."""
        wires = self._operands_or_all(node.qubits)
        self._state.emit(Call(partial(Barrier, len(wires)), wires), max(1, len(wires)))

    def delay(self, node: ast.DelayInstruction) -> None:
        """Read a delay."""
        make = partial(Delay, *self._evaluator.duration(node.duration))
        self._emit([Call(make, (wire,)) for wire in self._operands_or_all(node.qubits)])

    def reset(self, node: ast.QuantumReset) -> None:
        """Read a reset."""
        self._emit([Call(Reset, (wire,)) for wire in self._evaluator.qubits(node.qubits).wires])

    def measured_qubits(self, node: Any) -> Qubits:
        """Return the qubits of a measurement."""
        if not isinstance(node, ast.QuantumMeasurement):
            raise unsupported(node)
        return self._evaluator.qubits(node.qubit)

    def measure(self, qubits: Qubits, bits: Any) -> None:
        """Measure qubits into bits."""
        self._emit(_measurements(qubits, bits))

    def _plain_calls(self, plain: Plain) -> tuple[list[Call], int]:
        """Return the calls of a plain statement, and the size of each."""
        operands: list[Any] = []
        for label, index in plain.operands:
            node = ast.Identifier(label)
            indexed = node if index is None else ast.IndexedIdentifier(node, [[ast.IntegerLiteral(index)]])
            is_bit = plain.name == "measure" and len(operands) == 1
            operands.append(self._evaluator.value(indexed) if is_bit else self._evaluator.qubits(indexed))
        if plain.name in ("measure", "reset") and self._state.is_in_gate():
            raise ValueError(f"the definition of a gate cannot hold a {plain.name}")
        if plain.name == "measure":
            return _measurements(*operands), 1
        if plain.name == "barrier" and not plain.angles:
            wires = _joined(operands)
            return [Call(partial(Barrier, len(wires)), wires)], max(1, len(wires))
        gate = KnownGate(0, 1, Reset) if plain.name == "reset" else self._gate(plain.name, len(operands))
        return _gate_calls(plain.name, gate, plain.angles, operands), gate.size

    def _run(self, run: Run) -> None:
        state = self._state
        known = state.scope.plain_calls
        state.steps_taken += len(run)
        for place, plain in run:
            try:
                if plain not in known:
                    known[plain] = self._plain_calls(plain)
                self._emit(*known[plain])
            except ValueError as error:
                # Finding a line takes long, so it is done only for an error.
                cause = re.sub(rf"^{re.escape(state.source.name)}:\d+: ", "", str(error))
                raise fault(state.source.name, line_at(state.source.text, place), cause) from None
