"""List a circuit's operations in a form that does not depend on the names of its registers and variables.

``reading_back.py`` compares two such lists to show that a file holds the circuit that was written to it.
"""

from collections import ChainMap
from collections.abc import Hashable, Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple

from qiskit.circuit import (
    CASE_DEFAULT,
    CircuitInstruction,
    Delay,
    ForLoopOp,
    IfElseOp,
    ParameterExpression,
    QuantumCircuit,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.exceptions import QiskitError

from ..semantics.definitions import definition_of
from .conditions import as_comparison, bits_of, source_of
from .exporting import NEVER_OPENED, is_written_in_place

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
#: What stands for each wire, parameter and variable of a block, in a form that both circuits share.
_Keys = ChainMap[Any, Hashable]


class Entry(NamedTuple):
    """An operation or the start or end of a block.

    Attributes:
        key: What must be equal in the two circuits.
        gate: A gate, which is compared by its action.
        values: The values of the gate's free parameters.
        phase: A global phase, of the block that the entry stands in.
    """

    key: Hashable
    gate: CircuitInstruction | None = None
    values: dict[Any, float] | None = None
    phase: complex = 0


PHASE, START, END = "phase", "start", "end"


def number_of(angle: Any, values: Mapping[Any, float]) -> complex:
    """Evaluate an angle. Outside the domain of a function it may be complex."""
    if not isinstance(angle, ParameterExpression):
        return complex(angle)
    return complex(angle.bind_all({parameter: values[parameter] for parameter in angle.parameters}))


def _duration_key(duration: Any, unit: str, keys: _Keys) -> Hashable:
    if isinstance(duration, expr.Expr):
        return _expression_key(duration, keys)
    if duration is None or unit == "dt":
        return duration
    return f"{duration * _SECONDS[unit]:.12e}"


def _expression_key(node: expr.Expr, keys: _Keys) -> Hashable:
    if (source := source_of(node)) is not None and not isinstance(node, expr.Cast):
        return tuple(keys[bit] for bit in bits_of(source))
    if isinstance(node, expr.Var | expr.Stretch):
        return keys[node], str(node.type)
    if isinstance(node, expr.Value):
        # The width of a literal matters only through the type of the operation that takes it.
        is_duration = node.type.kind is types.Duration
        return _duration_key(node.value.value(), node.value.unit(), keys) if is_duration else node.value
    parts = [
        getattr(node, name) for name in ("operand", "left", "right", "target", "index") if hasattr(node, name)
    ]
    operator = type(node).__name__, str(getattr(node, "op", "")), str(node.type)
    return operator, *(_expression_key(part, keys) for part in parts)


def _condition_key(condition: Any, keys: _Keys) -> Hashable:
    if (comparison := as_comparison(condition)) is None:
        return _expression_key(condition, keys)
    bits, value = bits_of(comparison[0]), comparison[1]
    return frozenset((keys[bit], value >> place & 1) for place, bit in enumerate(bits)), value >> len(bits)


class Listing:
    """Lists a circuit.

    Args:
        point: The value for each parameter's key.
        splits_branches: Whether each operation of a branch has the condition to itself, as in OpenQASM 2.
    """

    def __init__(self, point: Mapping[Hashable, float], splits_branches: bool) -> None:
        self._point = point
        self._splits_branches = splits_branches
        self._numbers = count()

    def _values(self, angles: Any, keys: _Keys) -> dict[Any, float]:
        symbolic = [own for own in angles if isinstance(own, ParameterExpression | QuantumCircuit)]
        return {parameter: self._point[keys[parameter]] for own in symbolic for parameter in own.parameters}

    def _phase(self, angle: Any, keys: _Keys) -> Entry:
        return Entry(PHASE, phase=number_of(angle, self._values([angle], keys)))

    def of(self, circuit: QuantumCircuit, keys: _Keys) -> Iterator[Entry]:
        """List a circuit or a block."""
        yield self._phase(circuit.global_phase, keys)
        for variable in (*circuit.iter_declared_vars(), *circuit.iter_declared_stretches()):
            keys[variable] = "declared", next(self._numbers)
        for step in circuit.data:
            wires = tuple(keys[wire] for wire in (*step.qubits, *step.clbits))
            if step.is_standard_gate() and step.qubits:
                yield Entry(wires, step, self._values(step.params, keys))
            else:
                yield from self._other(step, wires, keys)

    def _inside(
        self, block: QuantumCircuit, wires: tuple[Hashable, ...], keys: _Keys, more: Any = ()
    ) -> Iterator[Entry]:
        return self.of(block, keys.new_child(dict([*zip([*block.qubits, *block.clbits], wires), *more])))

    def _other(self, step: CircuitInstruction, wires: tuple[Hashable, ...], keys: _Keys) -> Iterator[Entry]:
        operation = step.operation
        if isinstance(operation, IfElseOp) and self._splits_branches:
            yield from self._split_branch(operation, wires, keys)
        elif step.is_control_flow():
            index = operation.params[1] if isinstance(operation, ForLoopOp) else None
            more = [(index, ("index", next(self._numbers)))]
            for head, block in self._heads(operation, keys):
                yield Entry((START, operation.name, head))
                yield from self._inside(block, wires, keys, more)
                yield Entry(END)
        elif isinstance(operation, GlobalPhaseGate):
            yield self._phase(operation.params[0], keys)
        elif isinstance(operation, Store):
            yield Entry(
                ("store", _expression_key(operation.lvalue, keys), _expression_key(operation.rvalue, keys))
            )
        elif isinstance(operation, Delay):
            yield Entry(("delay", wires, _duration_key(operation.duration, operation.unit, keys)))
        elif operation.name in ("break_loop", "continue_loop"):
            yield Entry(operation.name)
        elif isinstance(operation, NEVER_OPENED):
            if wires:
                yield Entry((operation.name, wires))
        elif is_written_in_place(operation) and (definition := definition_of(operation)) is not None:
            yield from self._inside(definition, wires, keys)
        else:
            yield Entry(wires, step, self._values(getattr(operation, "params", ()), keys))

    def _heads(self, operation: Any, keys: _Keys) -> Iterator[tuple[Hashable, QuantumCircuit]]:
        """Yield each block of some control flow, after what decides whether and how often it runs."""
        if isinstance(operation, IfElseOp | WhileLoopOp):
            for number, block in enumerate(operation.blocks):
                if not number or block.data or block.global_phase != 0:
                    yield (number, _condition_key(operation.condition, keys)), block
        elif isinstance(operation, ForLoopOp):
            values = operation.params[0]
            yield values or (), operation.blocks[0]
        elif isinstance(operation, SwitchCaseOp):
            target = expr.lift(operation.target)
            source = source_of(target)
            key = _expression_key(target if source is None else expr.lift(source), keys)
            for number, (labels, block) in enumerate(operation.cases_specifier()):
                yield (number, key, None if CASE_DEFAULT in labels else frozenset(map(int, labels))), block
        else:
            yield _duration_key(operation.duration, operation.unit, keys), operation.blocks[0]

    def _split_branch(self, operation: IfElseOp, wires: tuple[Hashable, ...], keys: _Keys) -> Iterator[Entry]:
        """List a branch without its phases, which nothing can observe and OpenQASM 2 cannot hold."""
        if (comparison := as_comparison(operation.condition)) is None:
            raise QiskitError("the condition cannot be split")
        source, value = comparison
        read = {keys[bit] for bit in bits_of(source)}
        if len(operation.blocks) > 1 and (len(read) > 1 or value > 1):
            raise QiskitError("the condition cannot be negated")
        is_changed = False
        for block, wanted in zip(operation.blocks, (value, 1 - value)):
            condition = _condition_key((source, wanted), keys)
            for entry in self._inside(block, wires, keys):
                if entry.key == PHASE:
                    continue
                if is_changed:
                    raise QiskitError("the branch changes its own condition")
                name, used = entry.key[:2] if entry.gate is None else (None, ())  # type: ignore[index]
                is_changed = name == "measure" and not read.isdisjoint(used)
                if name == "barrier":
                    yield entry
                else:
                    yield from (Entry((START, "if_else", condition)), entry, Entry(END))


def outermost_keys(circuit: QuantumCircuit, identifiers: Mapping[str, str]) -> _Keys:
    """Return the keys of a circuit's wires and inputs, given the names that a file has for the inputs."""
    keys: dict[Any, Hashable] = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    keys |= {bit: ("bit", number) for number, bit in enumerate(circuit.clbits)}
    inputs = (*circuit.parameters, *circuit.iter_input_vars())
    return ChainMap(keys | {own: ("input", identifiers.get(own.name, own.name)) for own in inputs})
