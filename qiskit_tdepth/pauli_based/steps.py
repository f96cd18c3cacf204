"""What a Pauli-based circuit is made of."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qiskit.quantum_info import Pauli

from ..gate_lists.angles import EIGHTH

#: A condition as plain data, with bits by their numbers. ``conditions.py`` has its forms.
Condition = dict[str, Any]


class Layer(NamedTuple):
    """Rotations exp(−iθP/2) that commute and are independent.

    Attributes:
        paulis: Each signed P.
        angles: Each θ: π/4 for all, or for all another number or an expression. Under a condition, a layer
            may also be one rotation by π/2 or π.
    """

    paulis: list[Pauli]
    angles: list[Any]


class Measurement(NamedTuple):
    """A signed Pauli that is measured. Its eigenvalue −1 writes 1 to the bit."""

    pauli: Pauli
    bit: int


class Branch(NamedTuple):
    """Steps for where a condition holds, and for elsewhere."""

    condition: Condition
    steps: "Sequence[Step]"
    otherwise: "Sequence[Step]" = ()


Step = Layer | Measurement | Branch


def is_t_layer(step: Step) -> bool:
    """Tell whether a step is a layer of rotations by π/4."""
    return isinstance(step, Layer) and step.angles == [EIGHTH] * len(step.angles)


def paulis_in(steps: Sequence[Step]) -> Iterator[Pauli]:
    """Yield every Pauli that is rotated about or measured, under conditions too."""
    for step in steps:
        if isinstance(step, Layer):
            yield from step.paulis
        elif isinstance(step, Measurement):
            yield step.pauli
        else:
            yield from paulis_in([*step.steps, *step.otherwise])
