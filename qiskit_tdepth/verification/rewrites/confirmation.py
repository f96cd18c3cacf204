"""Define the base class and the shared context of the checks for each kind of front-end rewrite."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qiskit.circuit import Barrier, CircuitInstruction, Delay, QuantumCircuit, Qubit, Reset

from ..sameness import Sameness
from ..unknowns import Unknowns

Instructions = Sequence[CircuitInstruction]


class Difference(NamedTuple):
    """How some gates relate to their replacement: exp(i·phase) times that is within ``error`` of them."""

    phase: float = 0.0
    error: float = 0.0


@dataclass
class Context:
    """What the confirmations of one certificate share.

    Attributes:
        unknowns: The values of the free parameters.
        reorders_any_formula: Whether the user let the terms of every product formula change places.
        distance_of_rewrite: Confirms a rewrite of a nested circuit, and bounds its distance.
        sameness: Compares instructions.
        memory: What each kind of confirmation remembers from one circuit or body to the next.
    """

    unknowns: Unknowns
    reorders_any_formula: bool
    distance_of_rewrite: Callable[..., float]
    sameness: Sameness = field(default_factory=Sameness)
    memory: dict[Hashable, Any] = field(default_factory=dict)


class Confirmation:
    """Goes through the passages of one rewritten circuit or body, in order.

    Args:
        context: What is shared with the other confirmations.
        circuit: The rewritten circuit. The given instructions are passed on its qubits too.
        clean: The wires that start in |0⟩.

    Attributes:
        zeros: The qubits that are known to be in |0⟩ before the next passage.
    """

    def __init__(self, context: Context, circuit: QuantumCircuit, clean: Collection[int]) -> None:
        self.context = context
        self.circuit = circuit
        self.zeros: set[Qubit] = {circuit.qubits[wire] for wire in clean}

    def note_zeros(self, step: CircuitInstruction) -> None:
        """Go past an instruction of the given circuit."""
        operation = None if step.is_standard_gate() else step.operation
        if isinstance(operation, Reset):
            self.zeros.update(step.qubits)
        elif not isinstance(operation, Barrier | Delay):
            self.zeros.difference_update(step.qubits)

    def check_kept(self, step: CircuitInstruction) -> None:
        """Check that an instruction may stay as it is."""

    def check_replaced(self, old: Instructions, new: Instructions, claim: Any) -> Difference:
        """Check that some instructions may stand for others."""
        raise NotImplementedError

    def check_end(self) -> None:
        """Check that nothing is left over after the last passage."""

    def empty_circuit(self) -> QuantumCircuit:
        """Make a circuit with the same bits, and with no gates and no phase."""
        result = self.circuit.copy_empty_like()
        result.global_phase = 0
        return result
