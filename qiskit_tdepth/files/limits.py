"""Define the size limits on circuit files, and count a circuit's gates against them.

Every reader also uses :func:`fault` from here, which makes an error that names the file and the line.
"""

import sys

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    ControlledGate,
    ControlModifier,
    Operation,
    PowerModifier,
    QuantumCircuit,
    library,
)

from ..errors import CircuitFileError
from ..semantics.definitions import definition_of

MAX_BYTES = 64 << 20
MAX_QUBITS = 4096
MAX_CLBITS = 1 << 20
#: Counted with broadcasts and definitions expanded.
MAX_GATES = 5_000_000
#: Definitions and control flow inside one another.
MAX_NESTING = 64
#: The statements, operators, names and numbers that unrolling loops and subroutines may evaluate.
MAX_UNROLLING = 2_000_000
# Parsers and Qiskit take dozens of Python's frames for each level of nesting.
_RECURSION_LIMIT = 100 * MAX_NESTING


def allow_deep_nesting() -> None:
    """Raise Python's recursion limit far enough for a circuit within the limit on nesting."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))


def fault(name: str, line: int | None, cause: str) -> CircuitFileError:
    """Make the error for a file, on one line."""
    return CircuitFileError(f"{name}{'' if line is None else f':{line}'}: {' '.join(cause.split())[:300]}")


def check_size(
    name: str, line: int | None, qubits: int = 0, clbits: int = 0, gates: int = 0, nesting: int = 0
) -> None:
    """Refuse a circuit past the limits."""
    for what, count, most in (
        ("qubits", qubits, MAX_QUBITS),
        ("classical bits", clbits, MAX_CLBITS),
        ("gates", gates, MAX_GATES),
        ("levels of nesting", nesting, MAX_NESTING),
    ):
        if count > most:
            raise fault(name, line, f"the circuit has more than {most:,} {what}, which is the limit")


def controlled_size(name: str | None, size: int, controls: int) -> int:
    """Estimate the gates of a gate under controls, given its own size and any standard name."""
    return size * max(1, 2 * controls if name in ("x", "cx", "ccx", "z", "cz") else controls**2)


def known_size(operation: Operation) -> int | None:
    """Estimate the gates of an operation whose definition could be too large to build; else None."""
    width = operation.num_qubits
    if isinstance(operation, Barrier):
        return max(1, width)
    if operation.name == "u0" and len(getattr(operation, "params", ())) == 1:
        return max(1, int(operation.params[0]))
    if isinstance(operation, library.MCXGate):
        return 2 * width
    if isinstance(operation, library.QFTGate):
        return width**2 // 2 + 1
    if isinstance(operation, library.MCPhaseGate | library.IntegerComparatorGate | library.LinearFunction):
        return width**2
    if isinstance(operation, library.MultiplierGate):
        return width**3 // 32 + 1
    if isinstance(operation, library.UnitaryGate):
        return 4 ** (width - 1)
    if isinstance(operation, library.PauliEvolutionGate):
        parts = operation.operator if isinstance(operation.operator, list) else [operation.operator]
        order, repeats = (getattr(operation.synthesis, key, 1) for key in ("order", "reps"))
        return max(1, repeats * sum(map(len, parts)) * (2 * 5 ** min(order // 2 - 1, 20) if order > 1 else 1))
    return None


class Sizer:
    """Counts the gates of what was built, and stops as soon as they pass the limit.

    Args:
        name: The file.
        by_name: Whether gates with the same name have the same size, as in one OpenQASM file.
    """

    def __init__(self, name: str, by_name: bool) -> None:
        self._name = name
        self._known = dict[str, tuple[int, int]]() if by_name else None

    def of_circuit(self, circuit: QuantumCircuit, nesting: int = 0) -> int:
        """Count a circuit's gates."""
        check_size(self._name, None, circuit.num_qubits, circuit.num_clbits, len(circuit.data), nesting)
        total = 0
        for instruction in circuit.data:
            total += (
                1 if instruction.is_standard_gate() else self.of_operation(instruction.operation, nesting)
            )
            if total > MAX_GATES:
                check_size(self._name, None, gates=total)
        return total

    def of_operation(self, operation: Operation, nesting: int = 0) -> int:
        """Count an operation's gates."""
        if (size := known_size(operation)) is not None:
            return size
        if blocks := getattr(operation, "blocks", None):
            return 1 + sum(self.of_circuit(block, nesting + 1) for block in blocks)
        if isinstance(operation, AnnotatedOperation):
            size = self.of_operation(operation.base_op, nesting + 1)
            for modifier in operation.modifiers:
                size *= 2 * modifier.num_ctrl_qubits if isinstance(modifier, ControlModifier) else 1
                size *= max(1, int(abs(modifier.power))) if isinstance(modifier, PowerModifier) else 1
            return size
        # A name is counted again where it stands deeper, so that nesting is seen in full.
        size, deepest = (self._known or {}).get(operation.name, (0, -1))
        if nesting > deepest or isinstance(operation, ControlledGate):
            definition = definition_of(operation)
            size = 1 if definition is None else max(1, self.of_circuit(definition, nesting + 1))
            if self._known is not None:
                self._known[operation.name] = size, nesting
        return size
