"""Write a circuit as OpenQASM 3.

Qiskit's exporter is not used, because its text can describe a different circuit. It reorders wires, rounds
angles by up to 1e-9, and drops global phases, parentheses in angles and the widths of literals.
"""

from collections import ChainMap
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ContinueLoopOp,
    Delay,
    ForLoopOp,
    IfElseOp,
    Measure,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
    Reset,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.exceptions import QiskitError

from ..exporting import NATIVE, definition_to_write, has_phase, is_written_in_place
from .expression_writing import angle_text, classical_text, duration_text, type_text
from .identifiers import Identifiers


class _Place(NamedTuple):
    """The text for each wire, parameter and variable that a block can use, and whether it defines a gate."""

    names: ChainMap[Any, str]
    is_gate: bool = False

    def inside(self, block: QuantumCircuit, instruction: CircuitInstruction) -> "_Place":
        """Return the place of an instruction's body or definition."""
        outer = [self.names[wire] for wire in (*instruction.qubits, *instruction.clbits)]
        return self._replace(names=self.names.new_child(dict(zip([*block.qubits, *block.clbits], outer))))


def _braced(head: str, lines: Iterator[str] | list[str]) -> list[str]:
    return [f"{head} {{", *(f"  {line}" for line in lines), "}"]


def _call(name: str, arguments: Sequence[str], operands: Sequence[str]) -> str:
    return (
        f"{name}({', '.join(arguments)}) {', '.join(operands)}"
        if arguments
        else f"{name} {', '.join(operands)}"
    )


def _index_set(values: range | Sequence[Any]) -> str:
    if isinstance(values, range):
        step = "" if values.step == 1 else f"{values.step}:"
        return f"[{values.start}:{step}{values.stop - (1 if values.step > 0 else -1)}]"
    if any(value != int(value) for value in values):
        raise QiskitError("the values of a loop must be integers")
    return f"{{{', '.join(str(int(value)) for value in values)}}}" if values else "[0:-1]"


class _Writer:
    """Writes the statements of a circuit, and collects the definitions that they need."""

    def __init__(self, identifiers: Identifiers) -> None:
        self.definitions: list[str] = []
        self._identifiers = identifiers
        self._names_by_body: dict[Hashable, str] = {}
        #: For each operation met: itself, to keep its identity in use, its name, and its parameters.
        self._calls: dict[Hashable, tuple[Any, str, list[Parameter]]] = {}

    def block(self, circuit: QuantumCircuit, place: _Place) -> Iterator[str]:
        """Yield the lines of a circuit."""
        names = place.names
        for variable in circuit.iter_declared_vars():
            names[variable] = self._identifiers.fresh(variable.name)
            yield f"{type_text(variable.type)} {names[variable]};"
        for stretch in circuit.iter_declared_stretches():
            names[stretch] = self._identifiers.fresh(stretch.name)
            yield f"stretch {names[stretch]};"
        if has_phase(circuit.global_phase):  # first, so that no break can skip it
            yield f"gphase({angle_text(circuit.global_phase, names)});"
        for instruction in circuit.data:
            if instruction.is_standard_gate() and instruction.name in NATIVE[3]:
                name = "U" if instruction.name == "u" else instruction.name
                angles = [angle_text(angle, names) for angle in instruction.params]
                yield f"{_call(name, angles, [names[qubit] for qubit in instruction.qubits])};"
            else:
                yield from self._other(instruction, place)

    def _other(self, instruction: CircuitInstruction, place: _Place) -> Iterator[str]:
        operation, names = instruction.operation, place.names
        qubits = [names[qubit] for qubit in instruction.qubits]
        if place.is_gate and (
            instruction.is_control_flow() or isinstance(operation, Measure | Reset | Store)
        ):
            raise QiskitError(f"the definition of a gate holds {operation.name!r}, which is not unitary")
        if instruction.is_control_flow():
            yield from self._control_flow(instruction, place)
        elif isinstance(operation, GlobalPhaseGate):
            yield f"gphase({angle_text(operation.params[0], names)});"
        elif isinstance(operation, Measure):
            yield f"{names[instruction.clbits[0]]} = measure {qubits[0]};"
        elif isinstance(operation, Reset | Barrier):
            if qubits:  # a barrier without qubits would stand for one on all of them
                yield f"{'reset' if isinstance(operation, Reset) else 'barrier'} {', '.join(qubits)};"
        elif isinstance(operation, Delay):
            yield f"delay[{self._duration(operation, place)}] {qubits[0]};"
        elif isinstance(operation, Store):
            value = self._classical(operation.rvalue, place, is_type_clear=True)
            yield f"{self._classical(operation.lvalue, place)} = {value};"
        elif isinstance(operation, BreakLoopOp | ContinueLoopOp):
            yield "break;" if isinstance(operation, BreakLoopOp) else "continue;"
        elif is_written_in_place(operation):
            definition = _definition(operation)
            yield from self.block(definition, place.inside(definition, instruction))
        else:
            name, parameters = self._defined(instruction)
            yield f"{_call(name, [names[parameter] for parameter in parameters], qubits)};"

    def _defined(self, instruction: CircuitInstruction) -> tuple[str, list[Parameter]]:
        """Define a gate unless an equal one is, and return its name and the free parameters that it takes."""
        operation = instruction.operation
        is_plain = instruction.is_standard_gate() and not instruction.is_parameterized()
        key = (instruction.name, *instruction.params) if is_plain else id(operation)
        if key not in self._calls:
            definition = _definition(operation)
            parameters = list(definition.parameters)
            # Qiskit's importer binds a gate's arguments in alphabetical order, so the numbers are padded.
            digits = len(str(len(parameters)))
            arguments = [f"_gate_p_{number:0{digits}}" for number in range(len(parameters))]
            qubits = [f"_gate_q_{number}" for number in range(definition.num_qubits)]
            names = ChainMap(dict(zip([*parameters, *definition.qubits], [*arguments, *qubits])))
            body = list(self.block(definition, _Place(names, is_gate=True)))
            content = operation.name, len(arguments), len(qubits), *body
            if content not in self._names_by_body:
                name = self._names_by_body[content] = self._identifiers.for_gate(operation.name)
                self.definitions += _braced(f"gate {_call(name, arguments, qubits)}", body)
            self._calls[key] = operation, self._names_by_body[content], parameters
        return self._calls[key][1:]

    def _classical(self, node: expr.Expr, place: _Place, is_type_clear: bool = False) -> str:
        def name_of(source: Any) -> str:
            if not isinstance(source, ClassicalRegister):
                return place.names[source]
            return self._identifiers.register(tuple(place.names[bit] for bit in source), source.name)

        return classical_text(node, name_of, is_type_clear)

    def _condition(self, condition: Any, place: _Place) -> str:
        if not isinstance(condition, tuple):
            return self._classical(condition, place)
        source, value = condition
        text = self._classical(expr.lift(source), place)
        if isinstance(source, Clbit):
            return text if value else f"!{text}"
        return f"{text} == {int(value)}"

    def _duration(self, operation: Delay | BoxOp, place: _Place) -> str:
        if isinstance(operation.duration, expr.Expr):
            return self._classical(operation.duration, place)
        if isinstance(operation.duration, ParameterExpression):
            raise QiskitError("a duration cannot be a free parameter")
        return duration_text(operation.duration, operation.unit)

    def _control_flow(self, instruction: CircuitInstruction, place: _Place) -> list[str]:
        operation = instruction.operation
        if isinstance(operation, ForLoopOp):
            values, index, body = operation.params
            inner = place.inside(body, instruction)
            inner.names[index] = self._identifiers.fresh("_" if index is None else index.name)
            kind = type_text(index.type) if isinstance(index, expr.Var) else "int"
            return _braced(
                f"for {kind} {inner.names[index]} in {_index_set(values)}", self.block(body, inner)
            )
        bodies = [list(self.block(block, place.inside(block, instruction))) for block in operation.blocks]
        if isinstance(operation, IfElseOp):
            lines = _braced(f"if ({self._condition(operation.condition, place)})", bodies[0])
            return lines if len(bodies) == 1 else lines[:-1] + _braced("} else", bodies[1])
        if isinstance(operation, WhileLoopOp):
            return _braced(f"while ({self._condition(operation.condition, place)})", bodies[0])
        if isinstance(operation, SwitchCaseOp):
            return self._switch(operation, bodies, place)
        if not isinstance(operation, BoxOp) or operation.annotations:
            raise QiskitError(
                f"the control flow {operation.name!r} has annotations or is of an unknown kind; "
                "write QPY instead"
            )
        return _braced(
            "box" if operation.duration is None else f"box[{self._duration(operation, place)}]", bodies[0]
        )

    def _switch(self, operation: SwitchCaseOp, bodies: list[list[str]], place: _Place) -> list[str]:
        """The target of a switch must be an integer, so it is copied to one."""
        copy = self._identifiers.fresh("switch_dummy")
        self._identifiers.declarations.append(f"int {copy};")
        cases = []
        for (labels, _), body in zip(operation.cases_specifier(), bodies):
            numbers = ", ".join(str(int(label)) for label in labels if label is not CASE_DEFAULT)
            cases += _braced("default" if CASE_DEFAULT in labels else f"case {numbers}", body)
        target = self._classical(expr.lift(operation.target), place)
        return [f"{copy} = {target};", *_braced(f"switch ({copy})", cases)]


def _definition(operation: Any) -> QuantumCircuit:
    if (definition := definition_to_write(operation)) is None:
        raise QiskitError(f"{operation.name!r} has no definition")
    return definition


def dumps(circuit: QuantumCircuit) -> str:
    """Return the text.

    Raises:
        QiskitError: OpenQASM 3 cannot hold the circuit.
    """
    if circuit.num_captured_vars or circuit.num_captured_stretches:
        raise QiskitError("the circuit is a control-flow body that captures variables of an outer circuit")
    identifiers = Identifiers(circuit)
    variables = identifiers.inputs
    inputs = [f"input float[64] {name};" for name in identifiers.parameters.values()]
    inputs += [f"input {type_text(variable.type)} {name};" for variable, name in variables.items()]
    wires = dict(zip([*circuit.qubits, *circuit.clbits], [*identifiers.qubits, *identifiers.clbits]))
    writer = _Writer(identifiers)
    statements = list(writer.block(circuit, _Place(ChainMap(wires | identifiers.parameters | variables))))
    head = ["OPENQASM 3.0;", 'include "stdgates.inc";']
    lines = [*head, *inputs, *writer.definitions, *identifiers.declarations, *statements, ""]
    return "\n".join(lines)
