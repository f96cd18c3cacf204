"""Define *plans*, which say how fallback and mixed approximations replace a circuit's one-qubit gates.

Each replacement is a *gadget*: a small circuit that may be drawn at random from several, and may measure an
ancilla. The approximation step makes a plan, and the checker bounds its error.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit.circuit import Clbit, QuantumCircuit, Qubit


class Gadget(NamedTuple):
    """Gates for one qubit, and perhaps for a clean one beside it.

    Attributes:
        odds: The odds that it is drawn.
        gates: The gates.
        repair: If there is a second qubit: that is then measured and reset, and these gates follow on the
            first if the outcome is 1.
        failure: The odds of that outcome. The checker finds its own.
    """

    odds: float
    gates: QuantumCircuit
    repair: QuantumCircuit | None = None
    failure: float = 0.0


class Replaced(NamedTuple):
    """The positions of some gates on one qubit, and the gadgets of which one takes their place."""

    sources: Sequence[int]
    gadgets: Sequence[Gadget]
    wires: Sequence[int]
    bit: Clbit | None = None


class Rebuilt(NamedTuple):
    """The position of control flow, a plan for each body, and the wires and bits that it must also span."""

    source: int
    bodies: Sequence[Plan]
    wires: Sequence[int] = ()
    bits: Sequence[Clbit] = ()


#: The new order of a circuit's instructions. A number is the position of one that stays.
Plan = Sequence[int | Replaced | Rebuilt]


def replacements(plan: Plan) -> Iterator[Replaced]:
    """Yield what a plan replaces, in bodies too."""
    for item in plan:
        if isinstance(item, Replaced):
            yield item
        elif isinstance(item, Rebuilt):
            for body in item.bodies:
                yield from replacements(body)


def new_bits(plan: Plan) -> list[Clbit]:
    """List the bits that receive a plan's outcomes."""
    return [item.bit for item in replacements(plan) if item.bit is not None]


def wider_body(block: QuantumCircuit, item: Rebuilt) -> QuantumCircuit:
    """Copy a body, with the qubits and bits that its control flow gains."""
    result = block.copy()
    result.add_bits([*(Qubit() for _ in item.wires), *item.bits])
    return result
