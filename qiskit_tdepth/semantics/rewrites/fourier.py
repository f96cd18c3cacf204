"""The quantum Fourier transform as additions to a phase-gradient register (arXiv:1803.04933).

Adding m to b qubits in the state Σ e^{2πik/2^b}|k⟩ leaves them alone, and gives the phase e^{−2πim/2^b}. So
the controlled phases after each H are one addition of the lower qubits, or a subtraction where the upper one
is 1, and a phase on each lower qubit. Those too small for the register keep only that phase.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit, Qubit, library

from ..angles import ANGLE_ROUNDING
from ..opening import Opened
from ..qubits import untouched_qubits, with_qubits
from . import MisfitError
from .whole_gates import exposed, fourier_sign

#: The two top bits of each addend are 0, and take clean qubits besides the register.
PADDING = 2


def _dropped_angle(upper: int, bits: int) -> float:
    """Add up the angles between a qubit and those too far below it for a register of so many bits."""
    return sum(math.pi / 2**distance for distance in range(bits - PADDING + 1, min(upper, 1000) + 1))


def truncation_error(width: int, bits: int) -> float:
    """Bound the error of a transform with a register of so many bits. A dropped angle costs its half."""
    return sum(_dropped_angle(upper, bits) for upper in range(width)) / 2 + 4 * ANGLE_ROUNDING * (
        width + bits
    )


def _append_transform(circuit: QuantumCircuit, on: Sequence[int], sign: int, spares: Sequence[int]) -> None:
    """The inverse is the complex conjugate: the same gates, with the other sign for each phase."""
    zeros, register = spares[:PADDING], spares[PADDING:]
    for lower, wire in enumerate(on[:-1]):
        circuit.p(sign * math.pi / 2 * (1 - 0.5 ** (len(on) - 1 - lower)), wire)
    for upper in reversed(range(1, len(on))):
        circuit.h(on[upper])
        addend = [*on[max(0, upper - len(register) + PADDING) : upper], *zeros]
        top = register[-len(addend) :]
        # Adding to the complement subtracts.
        complement = QuantumCircuit(1 + len(top))
        complement.cx(0, range(1, 1 + len(top)))
        if sign < 0:
            complement.x(range(1, 1 + len(top)))
        circuit.compose(complement, [on[upper], *top], inplace=True)
        circuit.append(library.ModularAdderGate(len(top)), [*addend, *top])
        circuit.compose(complement, [on[upper], *top], inplace=True)
        # Rotations that strayed to other additions would cost many CX gates.
        circuit.barrier(top)
    circuit.h(on[0])
    for low in range(len(on) // 2):
        circuit.swap(on[low], on[-1 - low])


def transforms_in(circuit: QuantumCircuit) -> dict[int, int]:
    """Give the sign of each Fourier transform outside control flow, by its position."""
    others = ((place, step) for place, step in enumerate(circuit.data) if not step.is_standard_gate())
    return {place: sign for place, step in others if (sign := fourier_sign(step.operation))}


def _by_additions(bare: Opened, spares: Sequence[int]) -> Opened:
    """Write the bare transforms with clean qubits that have no gate: the padding, then the register."""
    circuit, error = bare
    signs = transforms_in(circuit)
    register = spares[PADDING:]
    angles = [math.pi / 2**place for place in reversed(range(len(register)))]
    result = circuit.copy_empty_like()
    for place, step in enumerate(circuit.data):
        if place not in signs:
            result.append(step, copy=False)
            continue
        for angle, wire in zip(angles, register) if place == min(signs) else ():
            result.h(wire)
            result.p(angle, wire)
        on = [circuit.find_bit(qubit).index for qubit in step.qubits]
        _append_transform(result, on, signs[place], spares)
        error += truncation_error(len(on), len(register))
        for angle, wire in zip(angles, register) if place == max(signs) else ():
            result.p(-angle, wire)
            result.h(wire)
    return Opened(result, error)


class Additions(NamedTuple):
    """Writes the Fourier transforms outside control flow as additions.

    Attributes:
        added: The qubits that are added first.
        kept: The names of the operations that are not opened to find the transforms.
        spares: The padding and the register.
    """

    added: Sequence[Qubit]
    kept: frozenset[str]
    spares: Sequence[int]

    def applied(self, circuit: QuantumCircuit, clean: Collection[int]) -> Opened:
        """Rewrite a circuit. The added qubits count as clean."""
        wide = with_qubits(circuit, self.added)
        usable = {*clean, *range(circuit.num_qubits, wide.num_qubits)}.intersection(untouched_qubits(wide))
        if not len(usable.intersection(self.spares)) == len(self.spares) > 2 * PADDING:
            raise MisfitError("the phase gradient is not clean")
        return _by_additions(exposed(wide, self.kept), self.spares)
