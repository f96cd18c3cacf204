"""Confirm a QFT that was written as additions to a phase-gradient register.

The checker reads the gates as H gates and phases, and adds up the phases. Each data qubit gets one H gate,
before which it holds an input bit x and after which an output bit y. Every other gate only gives a phase that
is linear or quadratic in those bits. So the circuit's matrix has the entries exp(iφ(x, y))/√N, where the QFT
has φ = 2π·X·Y/N. Diagonal gates could correct the difference between the two phase functions, and their
angles bound the distance.

Phases are in units of π here, so that the QFT's phases are exact in doubles.
"""

import math
from collections import defaultdict
from collections.abc import Collection

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, Qubit, library

from ...semantics.library_gates import is_unaltered
from ...semantics.whole_gates import fourier_sign
from ..record import require
from .confirmation import Confirmation, Context, Difference, Instructions
from .records import FourierStage

#: A bit on the way: "x" or "y", and the position of the qubit whose H gate takes or gives it.
_Bit = tuple[str, int]
#: A sum of bits modulo 2, in which None stands for the constant 1.
_Parity = frozenset[_Bit | None]


def _standard_name(step: CircuitInstruction) -> str | None:
    return step.name if step.is_standard_gate() else None


class _PhaseSum:
    """Reads the gates of one transform.

    Args:
        data: The transform's qubits.
        register: The phase of |1⟩ on each qubit of the phase-gradient register, in units of π.
        zeros: The other qubits that are in |0⟩.
    """

    def __init__(self, data: list[Qubit], register: dict[Qubit, float], zeros: Collection[Qubit]) -> None:
        self._data = data
        self._register = register
        self._zeros = zeros
        self._bits: dict[Qubit, _Bit] = {qubit: ("x", place) for place, qubit in enumerate(data)}
        #: Where each qubit of the register has been flipped.
        self._flips = dict.fromkeys(register, _Parity())
        #: The rank in time of each data qubit's H gate.
        self._ranks: dict[int, int] = {}
        #: The coefficient of each bit and of each product of two bits.
        self._phases = defaultdict[frozenset[_Bit], float](float)

    def take(self, step: CircuitInstruction) -> None:
        """Go past one gate."""
        name, qubits = _standard_name(step), step.qubits
        is_on_data = all(qubit in self._bits for qubit in qubits)
        if name == "p" and is_on_data:
            self._phases[frozenset([self._bits[qubits[0]]])] += float(step.params[0]) / math.pi
        elif name == "h" and is_on_data:
            letter, place = self._bits[qubits[0]]
            require(letter == "x", "a qubit of a Fourier transform has two H gates")
            self._ranks[place] = len(self._ranks)
            self._bits[qubits[0]] = "y", place
            self._phases[frozenset([("x", place), ("y", place)])] += 1
        elif name == "swap" and is_on_data:
            first, second = qubits
            self._bits[first], self._bits[second] = self._bits[second], self._bits[first]
        elif name == "x" and qubits[0] in self._register:
            self._flips[qubits[0]] ^= {None}
        elif name == "cx" and qubits[0] in self._bits and qubits[1] in self._register:
            self._flips[qubits[1]] ^= {self._bits[qubits[0]]}
        elif is_unaltered(step.operation, library.ModularAdderGate):
            self._add(qubits[: len(qubits) // 2], qubits[len(qubits) // 2 :])
        else:
            require(
                isinstance(step.operation, Barrier),
                f"a Fourier transform holds the unexpected gate {step.name}",
            )

    def _add(self, addend: tuple[Qubit, ...], target: tuple[Qubit, ...]) -> None:
        """Adding m to Σ e^{2πik/M}|k⟩ gives the phase −2πm/M, and adding it to the complement +2πm/M."""
        weights = [2.0 ** (place + 1 - len(target)) for place in range(len(target))]
        is_gradient = [self._register.get(qubit) for qubit in target] == weights
        require(is_gradient, "an addition's register does not hold a phase gradient")
        flips = self._flips[target[0]]
        bits = [bit for bit in flips if bit is not None]
        is_complement = all(self._flips[qubit] == flips for qubit in target) and len(bits) <= 1
        require(is_complement, "only a part of an addition's phase-gradient register is flipped")
        sign = 1 if None in flips else -1
        for qubit, weight in zip(addend, weights):
            if qubit in self._bits:
                self._phases[frozenset([self._bits[qubit]])] += sign * weight
                for bit in bits:
                    self._phases[frozenset([self._bits[qubit], bit])] -= 2 * sign * weight
            else:
                require(qubit in self._zeros, "an addend is padded with a qubit that is not clean")

    def distance(self, sign: int) -> float:
        """Bound the distance from the QFT, or for the sign −1 from its inverse."""
        width = len(self._data)
        require(len(self._ranks) == width, "a qubit of a Fourier transform has no H gate")
        require(not any(self._flips.values()), "the phase-gradient register is left flipped")
        phases = self._phases
        for output, qubit in enumerate(self._data):
            for place in range(width - output):  # the other products are whole turns
                phases[frozenset([("x", place), self._bits[qubit]])] -= sign * 2.0 ** (
                    place + output + 1 - width
                )
        total = 0.0
        for product in [own for own in phases if len(own) == 2]:
            excess = math.remainder(phases.pop(product), 2)
            if excess:
                # c·a·b is c·a/2 and a rotation by ±c/2, which needs both bits on the wires at one time.
                first, second = sorted(product)
                are_together = first[0] == second[0] or self._ranks[second[1]] < self._ranks[first[1]]
                require(are_together, "the phases of a Fourier transform are wrong")
                phases[frozenset([first])] += excess / 2
                total += abs(excess) / 2
        return math.pi * (total + math.fsum(abs(math.remainder(own, 2)) for own in phases.values()))


class FourierAdditions(Confirmation):
    """Follows the phase-gradient register from its preparation to its clearing, and checks each transform."""

    def __init__(self, context: Context, circuit: QuantumCircuit, clean: Collection[int]) -> None:
        super().__init__(context, circuit, clean)
        self._register: dict[Qubit, float] = {}

    def check_kept(self, step: CircuitInstruction) -> None:
        """Only a barrier may touch the register."""
        if not self._register.keys().isdisjoint(step.qubits):
            require(isinstance(step.operation, Barrier), "a gate disturbs the phase-gradient register")

    def check_replaced(self, old: Instructions, new: Instructions, claim: FourierStage) -> Difference:
        """Check one transform, or the gates that prepare or clear the register."""
        if claim is FourierStage.TRANSFORMS:
            [step] = old
            sign = fourier_sign(step.operation)
            require(sign, f"{step.name} is not a Fourier transform")
            self.check_kept(step)
            reader = _PhaseSum(list(step.qubits), self._register, self.zeros)
            for gate in new:
                reader.take(gate)
            return Difference(error=reader.distance(sign))
        require(not old, "preparing or clearing the phase-gradient register replaces a gate of the input")
        for first, second in zip(new[::2], new[1::2], strict=True):
            require(first.qubits == second.qubits, "the gates of the phase-gradient register do not pair up")
            if claim is FourierStage.PREPARES_REGISTER:
                self._prepare(first, second)
            else:
                self._clear(first, second)
        return Difference()

    def _prepare(self, hadamard: CircuitInstruction, phase: CircuitInstruction) -> None:
        names = _standard_name(hadamard), _standard_name(phase)
        require(
            names == ("h", "p"),
            "the phase-gradient register is prepared with gates other than H and phase gates",
        )
        [qubit] = phase.qubits
        require(qubit in self.zeros, "the phase-gradient register is not clean")
        self.zeros.remove(qubit)
        self._register[qubit] = float(phase.params[0]) / math.pi

    def _clear(self, phase: CircuitInstruction, hadamard: CircuitInstruction) -> None:
        names = _standard_name(phase), _standard_name(hadamard)
        require(
            names == ("p", "h"),
            "the phase-gradient register is cleared with gates other than phase and H gates",
        )
        [qubit] = phase.qubits
        is_undone = self._register.pop(qubit, None) == -float(phase.params[0]) / math.pi
        require(is_undone, "the phase-gradient register is not returned to zero")
        self.zeros.add(qubit)

    def check_end(self) -> None:
        """The register must have been cleared."""
        require(not self._register, "the phase-gradient register is not returned to zero")
