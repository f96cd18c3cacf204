"""Define the data in which the OpenQASM 3 interpreter records a program.

The program has been unrolled and its gates counted, but no gate object exists yet. So a program that exceeds
the size limits is refused before any time is spent on building it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qiskit.circuit import ClassicalRegister, Clbit, Operation
from qiskit.circuit.classical import expr


class Call(NamedTuple):
    """An operation, on qubits by their numbers. It is made later, since that may take long."""

    make: Callable[[], Operation]
    qubits: tuple[int, ...]
    clbits: tuple[Clbit, ...] = ()


class Phase(NamedTuple):
    """A global phase."""

    angle: Any


class Declaration(NamedTuple):
    """A variable or a stretch, which lives until its block ends."""

    variable: expr.Var | expr.Stretch


class Flow(NamedTuple):
    """Control flow that is left for run time.

    Attributes:
        method: The method of ``QuantumCircuit`` that makes it.
        arguments: The arguments of that method.
        blocks: The bodies.
        labels: For a switch, the values of each case.
    """

    method: str
    arguments: tuple[Any, ...] = ()
    blocks: "Sequence[list[Step]]" = ()
    labels: Sequence[Sequence[Any]] = ()


Step = Call | Phase | Declaration | Flow


@dataclass
class Program:
    """The steps of a program, and what it declares.

    Attributes:
        qubit_groups: The name and size of each register in order. A single qubit has no name.
        bit_groups: The global registers and single bits, in order.
        local_bits: Bits that blocks and subroutines declare. They follow the global ones in the circuit.
        registers: The register for each sequence of bits that is declared, or read as one number.
    """

    steps: list[Step] = field(default_factory=list)
    width: int = 0
    is_physical: bool = False
    qubit_groups: list[tuple[str | None, int]] = field(default_factory=list)
    bit_groups: list[ClassicalRegister | Clbit] = field(default_factory=list)
    global_bit_count: int = 0
    local_bits: list[Clbit] = field(default_factory=list)
    registers: dict[tuple[Clbit, ...], ClassicalRegister] = field(default_factory=dict)
    inputs: list[expr.Var] = field(default_factory=list)
    _name_counts: dict[str, int] = field(default_factory=dict)

    def unique_name(self, stem: str) -> str:
        """Return a name that was not given before. Qiskit does not let one variable hide another."""
        name = stem
        while name in self._name_counts:
            self._name_counts[stem] += 1
            name = f"{stem}_{self._name_counts[stem]}"
        self._name_counts[name] = 0
        return name

    def register_of(self, bits: tuple[Clbit, ...], name: str = "alias") -> ClassicalRegister:
        """Return a register of these bits, which is a new alias unless they were declared as one."""
        if bits not in self.registers:
            self.registers[bits] = ClassicalRegister(name=self.unique_name(name), bits=bits)
        return self.registers[bits]
