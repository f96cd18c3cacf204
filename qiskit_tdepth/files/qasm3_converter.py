"""Qiskit's OpenQASM 3 importer, with the size limits, plain runs, and more of what other tools write."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import openqasm3
from openqasm3 import ast
from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Gate,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
)
from qiskit.circuit.classical import expr
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.data import Scope, Symbol

from ..conversion.building import STANDARD_GATES
from ..errors import CircuitFileError
from .limits import MAX_GATES, check_size, fault
from .qasm3_runs import MARKER, Plain, Run
from .qasm_source import LARGEST_CHECKED_MCX, as_mcx, line_at, may_be_mcx, own_name

_COMPARISONS: dict[str, Callable[..., Any]] = {
    "!=": expr.not_equal,
    "<": expr.less,
    "<=": expr.less_equal,
    ">": expr.greater,
    ">=": expr.greater_equal,
}


def _line(node: ast.QASMNode) -> int | None:
    return node.span.start_line if node.span else None


class Converter(ConvertVisitor):
    """Converts a program twice: first only to count its gates, and then to build it.

    Args:
        name: The file.
        text: Its text.
        runs: What the markers in the program stand for.
    """

    def __init__(self, name: str, text: str, runs: list[Run]) -> None:
        super().__init__()
        self._name = name
        self._text = text
        self._runs = runs
        self._counting = True
        self._gates = 0
        self._nesting = 0
        #: The gates in each definition, and how deeply definitions nest in it.
        self._sizes: dict[str, tuple[int, int]] = {}
        self._plain: dict[Plain, tuple[int, list[CircuitInstruction]]] = {}

    def circuit(self, source: str) -> QuantumCircuit:
        """Parse and convert the text with its markers."""
        program = openqasm3.parse(source)
        for counting in (True, False):
            self._counting = counting
            self._gates = 0
            self._plain = {}
            circuit = self.convert(program, source=source).circuit
        return circuit

    def visit(self, node: ast.QASMNode, context: Any = None) -> Any:
        """Give the line to an error that has none."""
        try:
            return super().visit(node, context)
        except (CircuitFileError, ConversionError):
            raise
        except Exception as error:
            raise fault(self._name, _line(node), str(getattr(error, "message", error))) from None

    def _count(self, gates: int, line: Callable[[], int | None]) -> None:
        self._gates += gates
        if self._gates > MAX_GATES:
            check_size(self._name, line(), gates=self._gates)

    def _resolve_generic(self, node: ast.Expression, context: Any, strict: bool) -> Any:
        """Refuse a huge physical qubit, for which the importer would make all those below it."""
        for inner in _identifiers(node):
            if inner.name.startswith("$"):
                check_size(self._name, _line(inner), qubits=1 + int(inner.name[1:31]))
        return super()._resolve_generic(node, context, strict)

    def _bits(self, size: ast.Expression | None, context: Any) -> int:
        return 1 if size is None else self._resolve_constant_int(size, context)

    def visit_QubitDeclaration(self, node: ast.QubitDeclaration, context: Any) -> Any:
        """Check the size first."""
        check_size(
            self._name, _line(node), qubits=context.circuit.num_qubits + self._bits(node.size, context)
        )
        return super().visit_QubitDeclaration(node, context)

    def visit_ClassicalDeclaration(self, node: ast.ClassicalDeclaration, context: Any) -> Any:
        """Check the size first."""
        if isinstance(node.type, ast.BitType):
            check_size(
                self._name,
                _line(node),
                clbits=context.circuit.num_clbits + self._bits(node.type.size, context),
            )
        return super().visit_ClassicalDeclaration(node, context)

    def visit_IODeclaration(self, node: ast.IODeclaration, context: Any) -> Any:
        """Every bit of a circuit is an output."""
        if node.io_identifier is not ast.IOKeyword.output:
            return super().visit_IODeclaration(node, context)
        declaration = ast.ClassicalDeclaration(node.type, node.identifier, None)
        declaration.span = node.span
        return self.visit_ClassicalDeclaration(declaration, context)

    def _resolve_condition(self, node: ast.Expression, context: Any) -> Any:
        """Also compare a bit with an integer, and a register in any way."""
        if isinstance(node, ast.BinaryExpression) and isinstance(node.rhs, ast.IntegerLiteral):
            bits = self._resolve_generic(node.lhs, context, True)[0]
            operator = node.op.name
            value = node.rhs.value
            single = (
                bits
                if isinstance(bits, Clbit) or (isinstance(bits, ClassicalRegister) and bits.size == 1)
                else None
            )
            if single is not None and operator in ("==", "!=") and value in (0, 1):
                return single, value ^ (operator == "!=")
            if isinstance(bits, ClassicalRegister) and operator in _COMPARISONS:
                return _COMPARISONS[operator](bits, value)
        return super()._resolve_condition(node, context)

    def visit_QuantumGateDefinition(self, node: ast.QuantumGateDefinition, context: Any) -> Any:
        """Count the definition, keep its name apart from Qiskit's, and recognise an exported ``mcx``."""
        outer = self._gates
        label = node.name.name
        self._gates = 0
        self._nesting = 0
        super().visit_QuantumGateDefinition(node, context)
        size = max(1, self._gates)
        self._gates = outer
        self._sizes[label] = size, self._nesting + 1
        check_size(self._name, _line(node), nesting=self._nesting + 1)
        symbol = context.symbol_table.get(label, node)
        make = symbol.data
        if (
            may_be_mcx(label, len(node.qubits))
            and not node.arguments
            and size <= LARGEST_CHECKED_MCX
            and not self._counting
        ):
            symbol.data = gate.copy if (gate := as_mcx(make())) else make
        elif (name := own_name(label, self._text)) != label:
            symbol.data = lambda *angles: make(*angles).copy(name)
        return context

    def _declare_if_standard(self, label: str, node: ast.QASMNode, context: Any) -> None:
        """Cirq uses gates of Qiskit's, such as ``sxdg``, without defining them."""
        gate = STANDARD_GATES.get(label)
        if isinstance(gate, Gate) and label not in context.symbol_table and "h" in context.symbol_table:
            kind = types.Gate(len(gate.params), gate.num_qubits)
            context.symbol_table.insert(Symbol(label, gate.base_class, kind, Scope.GLOBAL, node))

    def _width(self, operands: list[Any], context: Any) -> list[int]:
        found = [self._resolve_generic(operand, context, True)[0] for operand in operands]
        return [1 if isinstance(bits, Qubit) else len(bits) for bits in found] or [context.circuit.num_qubits]

    def _size(self, label: str) -> int:
        size, nesting = self._sizes.get(label, (1, 0))
        self._nesting = max(self._nesting, nesting)
        return size

    def _modified_size(self, node: ast.QuantumGate | ast.QuantumPhase, size: int, context: Any) -> int:
        controls = 0
        for modifier in node.modifiers:
            if modifier.modifier is ast.GateModifierName.pow:  # Qiskit takes the power of the matrix
                size = max(size, 4 ** min(len(node.qubits) - 1, 32))
            elif modifier.modifier is not ast.GateModifierName.inv:
                controls += self._bits(modifier.argument, context)
        check_size(self._name, _line(node), qubits=controls)
        flips = getattr(getattr(node, "name", None), "name", None) in ("x", "cx", "ccx", "z", "cz")
        return size * max(1, 2 * controls if flips else controls**2)

    def visit_QuantumGate(self, node: ast.QuantumGate, context: Any) -> Any:
        """Count a gate, or build it."""
        label = node.name.name
        if label.startswith(MARKER):
            return self._visit_run(self._runs[int(label.removeprefix(MARKER))], node, context)
        self._declare_if_standard(label, node, context)
        size = self._modified_size(node, self._size(label), context) * max(self._width(node.qubits, context))
        self._count(size, lambda: _line(node))
        return context if self._counting else super().visit_QuantumGate(node, context)

    def visit_QuantumPhase(self, node: ast.QuantumPhase, context: Any) -> Any:
        """Count a phase, or build it."""
        size = self._modified_size(node, 1, context) * (
            max(self._width(node.qubits, context)) if node.qubits else 1
        )
        self._count(size, lambda: _line(node))
        return context if self._counting else super().visit_QuantumPhase(node, context)

    def _counted(
        self, operands: list[Any], node: ast.QASMNode, context: Any, build: Callable[..., Any]
    ) -> Any:
        self._count(sum(self._width(operands, context)), lambda: _line(node))
        return context if self._counting else build(node, context)

    def visit_QuantumBarrier(self, node: ast.QuantumBarrier, context: Any) -> Any:
        """Count a barrier, or build it."""
        return self._counted(node.qubits, node, context, super().visit_QuantumBarrier)

    def visit_DelayInstruction(self, node: ast.DelayInstruction, context: Any) -> Any:
        """Count a delay, or build it."""
        return self._counted(node.qubits, node, context, super().visit_DelayInstruction)

    def visit_QuantumReset(self, node: ast.QuantumReset, context: Any) -> Any:
        """Count a reset, or build it."""
        return self._counted([node.qubits], node, context, super().visit_QuantumReset)

    def visit_QuantumMeasurementStatement(self, node: ast.QuantumMeasurementStatement, context: Any) -> Any:
        """Count a measurement, or build it."""
        return self._counted([node.measure.qubit], node, context, super().visit_QuantumMeasurementStatement)

    def _operand(self, label: str, index: int | None, context: Any) -> list[Any]:
        bits = self._resolve_generic(ast.Identifier(label), context, True)[0]
        if isinstance(bits, Qubit | Clbit) and index is None:
            return [bits]
        if not isinstance(bits, QuantumRegister | ClassicalRegister):
            raise ValueError(f"{label!r} is not a register")
        if index is not None and index >= len(bits):
            raise ValueError("index out of range")
        return list(bits) if index is None else [bits[index]]

    def _instructions(
        self, plain: Plain, node: ast.QASMNode, context: Any
    ) -> tuple[int, list[CircuitInstruction]]:
        """Return the size of a plain statement, and unless counting, its instructions."""
        operands = [self._operand(*operand, context) for operand in plain.operands]
        width = sum(map(len, operands)) if plain.name == "barrier" else max(map(len, operands))
        if self._counting:
            return width * self._size(plain.name), []
        clbits = operands.pop() if plain.name == "measure" else []
        if not all(isinstance(bits[0], Qubit) for bits in operands if bits) or (
            clbits and not isinstance(clbits[0], Clbit)
        ):
            raise ValueError("a qubit and a classical bit are confused")
        if plain.name == "barrier" and not plain.angles:
            qubits = list(dict.fromkeys(qubit for bits in operands for qubit in bits))
            return width, [CircuitInstruction(Barrier(len(qubits)), qubits)]
        if any(len(bits) not in (1, width) for bits in operands) or (
            clbits and len(clbits) != len(operands[0])
        ):
            raise ValueError("mismatched lengths in gate broadcast")
        operation = self._operation(plain, node, context)
        rows = [[bits[k % len(bits)] for bits in operands] for k in range(width)]
        if len(operands) != operation.num_qubits or any(len(set(row)) < len(row) for row in rows):
            raise ValueError(f"{plain.name!r} needs {operation.num_qubits} different qubits")
        return width, [CircuitInstruction(operation, row, clbits[k : k + 1]) for k, row in enumerate(rows)]

    def _operation(self, plain: Plain, node: ast.QASMNode, context: Any) -> Any:
        if plain.name in ("measure", "reset") and not plain.angles:
            return STANDARD_GATES[plain.name]
        self._declare_if_standard(plain.name, node, context)
        symbol = context.symbol_table.get(plain.name, node)
        if symbol is None or not isinstance(symbol.type, types.Gate):
            raise ValueError(f"gate {plain.name!r} is not defined")
        if len(plain.angles) != symbol.type.n_classical:
            raise ValueError(
                f"{plain.name!r} takes {symbol.type.n_classical} angles, but got {len(plain.angles)}"
            )
        return symbol.data(*plain.angles)

    def _visit_run(self, run: Run, node: ast.QASMNode, context: Any) -> Any:
        for place, plain in run:
            if plain not in self._plain:
                try:
                    self._plain[plain] = self._instructions(plain, node, context)
                except (ValueError, ConversionError) as error:
                    cause = str(error).removeprefix(f"{self._name}: ")
                    raise fault(self._name, line_at(self._text, place), cause) from None
            size, instructions = self._plain[plain]
            self._count(size, partial(line_at, self._text, place))
            for instruction in instructions:
                context.circuit._append(instruction)
        return context


def _identifiers(node: Any) -> Iterator[ast.Identifier]:
    if isinstance(node, ast.Identifier):
        yield node
    elif isinstance(node, list):
        for part in node:
            yield from _identifiers(part)
    elif isinstance(node, ast.QASMNode):
        yield from _identifiers(list(vars(node).values()))
