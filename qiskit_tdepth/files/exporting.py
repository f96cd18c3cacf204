"""Provide the gate definitions, unique names and order of wires that both OpenQASM writers need."""

import cmath
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from qiskit import qasm2, qasm3
from qiskit.circuit import (
    Barrier,
    Bit,
    BreakLoopOp,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    Gate,
    Instruction,
    Measure,
    ParameterExpression,
    QuantumCircuit,
    Register,
    Reset,
    Store,
)
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError

from ..conversion.matrices import matrix_circuit
from ..conversion.opening.circuits import opened
from ..conversion.opening.expansion import Expander
from ..frontend.single_gates import stand_in
from .qasm_source import TAKEN_NAMES

#: The standard gates that each version has without a definition.
NATIVE = {
    2: frozenset(each.name for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
    3: frozenset([*(gate.name for gate in qasm3.STDGATES_INC_GATES), "u"]),
}
NEVER_OPENED = Measure | Reset | Barrier | Delay | Store | BreakLoopOp | ContinueLoopOp


def has_phase(phase: Any) -> bool:
    """Tell whether a global phase is more than rounding."""
    return isinstance(phase, ParameterExpression) or abs(cmath.exp(1j * phase) - 1) > 1e-12


def definition_to_write(operation: Any) -> QuantumCircuit | None:
    """Return the circuit that a file holds for an operation, or None for an opaque one."""
    if isinstance(operation, UnitaryGate):
        return matrix_circuit(operation.to_matrix())[0]
    if (gates := stand_in(operation, repeats=False)) is not None:
        return gates
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    if operation.name not in (gates := opened(alone, Expander()).circuit).count_ops():
        return gates
    if not hasattr(operation, "definition"):
        raise QiskitError(f"{operation.name!r} has no definition")
    return None


def is_written_in_place(operation: Any) -> bool:
    """Tell whether an operation's definition takes its place, since only a gate on qubits can be defined."""
    if isinstance(operation, NEVER_OPENED | ControlFlowOp):
        return False
    return not operation.num_qubits or (
        isinstance(operation, Instruction) and not isinstance(operation, Gate)
    )


class Names:
    """Gives out names that differ from one another, from the reserved ones, and from the standard gates."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = set(reserved)
        self._numbers = Counter[str]()

    def fresh(self, stem: str, avoided: frozenset[str] = frozenset()) -> str:
        """Return the stem, with a number after it if it is taken or is to be avoided."""
        name = stem
        while name in self._taken or name in avoided:
            self._numbers[stem] += 1
            name = f"{stem}_{self._numbers[stem]}"
        self._taken.add(name)
        return name

    def for_gate(self, name: str) -> str:
        """Return a name for a defined gate, which Qiskit will not take for one of its own."""
        return self.fresh(lower_case_name(name, "gate_"), _NAMES_OF_GATES)


_NAMES_OF_GATES = TAKEN_NAMES | NATIVE[2] | NATIVE[3]


def lower_case_name(name: str, prefix: str) -> str:
    """Make a name that both versions accept."""
    return re.sub(r"^(?![a-z])", prefix, re.sub(r"\W", "_", name, flags=re.ASCII))


class Group(NamedTuple):
    """Wires that stand next to each other in a circuit, and the register that they are, if any."""

    wires: list[Bit]
    register: Register | None


def groups_in_order(wires: Sequence[Bit], registers: Iterable[Register]) -> list[Group]:
    """Divide wires into groups that a file can declare one after the other, so that their order is kept.

    A register is a group if its wires are consecutive, and no earlier register has taken any of them.
    """
    place = {wire: number for number, wire in enumerate(wires)}
    owners: dict[Bit, Register] = {}
    for register in registers:
        own = list(register)
        if (
            own
            and own == list(wires[place[own[0]] : place[own[0]] + len(own)])
            and owners.keys().isdisjoint(own)
        ):
            owners |= dict.fromkeys(own, register)
    groups: list[Group] = []
    for wire in wires:
        if not groups or groups[-1].register is not owners.get(wire):
            groups.append(Group([], owners.get(wire)))
        groups[-1].wires.append(wire)
    return groups
