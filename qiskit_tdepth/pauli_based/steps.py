"""The steps of a Pauli-based circuit: layers of rotations, measurements of Pauli products, and branches."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qiskit.quantum_info import Pauli

from ..gate_lists.angles import EIGHTH

#: A condition as plain data, with bits by their numbers. ``conditions.py`` has its forms.
Condition = dict[str, Any]


class Layer(NamedTuple):
    """Rotations exp(−iθP/2) whose Paulis P commute and are independent, so that they can run side by side.

    Attributes:
        paulis: The signed Pauli P of each rotation.
        angles: The angle θ of each rotation. In a layer of T rotations, every angle is π/4. In a layer of
            arbitrary rotations, each is another number or a parameter expression. Inside a branch, a layer
            may also be one Clifford rotation by π/2 or π.

    Example:
        >>> from qiskit import qasm2
        >>> from qiskit_tdepth import pauli_layers
        >>> circuit = qasm2.loads('include "qelib1.inc"; qreg q[2]; cx q[0], q[1]; rz(0.3) q[1];')
        >>> print(pauli_layers(circuit, error=0).steps)
        [Layer(paulis=[Pauli('ZZ')], angles=[0.3])]
    """

    paulis: list[Pauli]
    angles: list[Any]


class Measurement(NamedTuple):
    """The measurement of a Pauli product.

    Attributes:
        pauli: The signed Pauli that is measured.
        bit: The index of the classical bit that receives the outcome. The eigenvalue −1 writes a 1.

    Example:
        >>> from qiskit import qasm2
        >>> from qiskit_tdepth import pauli_layers
        >>> circuit = qasm2.loads('include "qelib1.inc"; qreg q[1]; creg c[1]; h q; measure q -> c;')
        >>> print(pauli_layers(circuit).measurements)
        [Measurement(pauli=Pauli('X'), bit=0)]
    """

    pauli: Pauli
    bit: int


class Branch(NamedTuple):
    """Steps that run only if a condition on classical bits holds, and others that run if it does not.

    Attributes:
        condition: The condition as a dictionary, in the form that the JSON of the layers has.
        steps: The steps that run if the condition holds.
        otherwise: The steps that run if it does not.

    Example:
        >>> from qiskit import qasm2
        >>> from qiskit_tdepth import pauli_layers
        >>> circuit = qasm2.loads('include "qelib1.inc"; qreg q[1]; creg c[1]; if (c == 1) t q;')
        >>> [branch] = pauli_layers(circuit).steps
        >>> print(branch.condition, branch.steps[0].paulis)
        {'bits': [0], 'value': 1} [Pauli('Z')]
    """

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
