"""Write the quantum Fourier transform as additions to a phase-gradient register (arXiv:1803.04933).

Adding m to b qubits in the state Σ e^{2πik/2^b}|k⟩ leaves that state unchanged, and gives the phase
e^{−2πim/2^b}. So the controlled phases after each H gate become one addition of the lower qubits to the
register, and a phase gate on each lower qubit. The addition is a subtraction where the upper qubit is 1. A
controlled phase that is too small for the register keeps only its phase gate.
"""

import math
from collections.abc import Sequence

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, Qubit, library

from ...conversion.rewriting import Rewriter
from ...semantics.angles import ANGLE_ROUNDING
from ...semantics.whole_gates import fourier_sign
from ...verification.rewrites.records import FourierStage, Kind, Rewrite

#: The two top bits of each addend are 0, and take clean qubits besides the register.
PADDING = 2
#: An angle within π/2^this of a Clifford's would be rounded by later steps, which clean wires do not allow.
_FINEST_BIT = 33


def _dropped_angle(upper: int, bits: int) -> float:
    """Add up the angles between a qubit and those too far below it for a register of so many bits."""
    return sum(math.pi / 2**distance for distance in range(bits - PADDING + 1, min(upper, 1000) + 1))


def _first_angle(above: int, bits: int) -> tuple[float, float]:
    """Return the phase of a qubit that has so many above it, and how much of that was rounded away."""
    shortfall = math.pi / 2 * 0.5**above
    is_negligible = above > max(_FINEST_BIT, bits + PADDING)
    return (math.pi / 2, shortfall) if is_negligible else (math.pi / 2 - shortfall, 0.0)


def truncation_error(width: int, bits: int) -> float:
    """Bound the error of a transform with a register of so many bits. A dropped angle costs its half."""
    dropped = sum(_dropped_angle(upper, bits) for upper in range(width)) / 2
    rounded = sum(_first_angle(above, bits)[1] for above in range(1, width))
    return dropped + rounded + 4 * ANGLE_ROUNDING * (width + bits)


def _transform(on: Sequence[Qubit], sign: int, spares: Sequence[Qubit]) -> list[CircuitInstruction]:
    """Write a QFT, or its inverse. That is the complex conjugate, which has the other sign for each phase."""
    zeros, register = spares[:PADDING], spares[PADDING:]
    gates = []
    for lower, qubit in enumerate(on[:-1]):
        angle = _first_angle(len(on) - 1 - lower, len(register))[0]
        gates.append(CircuitInstruction(library.PhaseGate(sign * angle), [qubit]))
    for upper in reversed(range(1, len(on))):
        addend = [*on[max(0, upper - len(register) + PADDING) : upper], *zeros]
        top = register[-len(addend) :]
        # Adding to the complement subtracts.
        complement = [CircuitInstruction(library.CXGate(), [on[upper], qubit]) for qubit in top]
        if sign < 0:
            complement += [CircuitInstruction(library.XGate(), [qubit]) for qubit in top]
        gates.append(CircuitInstruction(library.HGate(), [on[upper]]))
        gates += [
            *complement,
            CircuitInstruction(library.ModularAdderGate(len(top)), [*addend, *top]),
            *complement,
        ]
        # Rotations that strayed to other additions would cost many CX gates.
        gates.append(CircuitInstruction(Barrier(len(top)), top))
    gates.append(CircuitInstruction(library.HGate(), [on[0]]))
    gates += [CircuitInstruction(library.SwapGate(), [on[low], on[-1 - low]]) for low in range(len(on) // 2)]
    return gates


def _register_gates(register: Sequence[Qubit], clears: bool) -> list[CircuitInstruction]:
    """Take the register from |0⟩ to the phase gradient, or back."""
    gates = []
    for place, qubit in enumerate(register):
        angle = math.pi / 2 ** (len(register) - 1 - place)
        pair = (
            [library.PhaseGate(-angle), library.HGate()]
            if clears
            else [library.HGate(), library.PhaseGate(angle)]
        )
        gates += [CircuitInstruction(gate, [qubit]) for gate in pair]
    return gates


def transforms_in(circuit: QuantumCircuit) -> dict[int, int]:
    """Give the sign of each Fourier transform outside control flow, by its position."""
    others = ((place, step) for place, step in enumerate(circuit.data) if not step.is_standard_gate())
    return {place: sign for place, step in others if (sign := fourier_sign(step.operation))}


def by_additions(circuit: QuantumCircuit, spares: Sequence[int]) -> Rewrite:
    """Write the bare transforms with clean qubits that have no gate: the padding, and then the register."""
    signs = transforms_in(circuit)
    qubits = [circuit.qubits[wire] for wire in spares]
    register = qubits[PADDING:]
    rewriter = Rewriter(Kind.FOURIER_ADDITIONS, circuit)
    for source, step in enumerate(rewriter.steps):
        if source not in signs:
            rewriter.keep(source)
            continue
        if source == min(signs):
            rewriter.replace([], _register_gates(register, clears=False), FourierStage.PREPARES_REGISTER)
        error = truncation_error(len(step.qubits), len(register))
        rewriter.replace(
            [source], _transform(step.qubits, signs[source], qubits), FourierStage.TRANSFORMS, error=error
        )
        if source == max(signs):
            rewriter.replace([], _register_gates(register, clears=True), FourierStage.CLEARS_REGISTER)
    return rewriter.result()
