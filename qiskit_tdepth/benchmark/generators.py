"""Build the circuits of the benchmark's own suite, such as adders, multipliers and Trotter steps."""

from collections.abc import Sequence
from itertools import combinations, count, product

import numpy as np
from qiskit.circuit import QuantumCircuit, library
from qiskit.quantum_info import SparsePauliOp, random_clifford
from qiskit.synthesis import LieTrotter, adder_ripple_c04, adder_ripple_v95


def toffoli_chain(controls: int) -> QuantumCircuit:
    """Build a ladder of Toffoli gates that adds the AND of several controls to the last qubit.

    Args:
        controls: The number of controls, at least 2. With 2, the circuit is one Toffoli gate.

    Returns:
        A circuit on the controls, then ``controls - 2`` work qubits that should start in |0⟩, and then the
        target.

    Example:
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> print(dict(toffoli_chain(4).count_ops()))
        {'ccx': 5}
    """
    circuit = QuantumCircuit(2 * controls - 1, name=f"toffoli_chain_{controls}")
    ladder = [(controls + step - 1 if step else 0, step + 1, controls + step) for step in range(controls - 1)]
    for qubits in ladder + ladder[-2::-1]:
        circuit.ccx(*qubits)
    return circuit


def _remainder(polynomial: int, modulus: int) -> int:
    while (shift := polynomial.bit_length() - modulus.bit_length()) >= 0:
        polynomial ^= modulus << shift
    return polynomial


def irreducible_polynomial(degree: int) -> int:
    """Return the first irreducible polynomial over GF(2) of a degree of at least 2, by Ben-Or's test."""
    for candidate in count((1 << degree) + 1, 2):
        power = 2
        for _ in range(degree // 2):
            power = _remainder(int(f"{power:b}", 4), candidate)  # squaring spreads the bits
            a = candidate
            b = power ^ 2
            while b:
                a, b = b, _remainder(a, b)
            if a != 1:
                break
        else:
            return candidate
    raise AssertionError


def gf2_multiplier(bits: int) -> QuantumCircuit:
    """Multiply two elements of GF(2^bits) into a third register that starts at 0, by Horner's rule."""
    circuit = QuantumCircuit(3 * bits, name=f"gf2_multiplier_{bits}")
    modulus = irreducible_polynomial(bits)
    for step in reversed(range(bits)):
        # Multiplying by x rotates the register, which is done by naming its qubits anew.
        product = [2 * bits + (power + step) % bits for power in range(bits)]
        for power in range(1, bits if step < bits - 1 else 0):
            if modulus >> power & 1:
                circuit.cx(product[0], product[power])
        for power in range(bits):
            circuit.ccx(power, bits + step, product[power])
    return circuit


def grover(bits: int, iterations: int) -> QuantumCircuit:
    """Search for the all-ones string, with Toffoli chains for the oracle and the diffusion."""
    chain = toffoli_chain(bits)
    circuit = QuantumCircuit(chain.num_qubits, name=f"grover_{bits}")
    circuit.x(-1)
    circuit.h([*range(bits), -1])
    for _ in range(iterations):
        for layers in (("h", "x"), ("x", "h")):
            circuit.compose(chain, inplace=True)
            for name in layers:
                getattr(circuit, name)(range(bits))
    return circuit


def cipher(block: int, key: int, rounds: int) -> QuantumCircuit:
    """Build rounds of two Toffoli gates on each four wires, a shuffle, and a key that CX gates stir."""
    rng = np.random.default_rng(1)
    circuit = QuantumCircuit(block + key, name=f"cipher_{block + key}")
    for _ in range(rounds):
        for box in rng.permutation(block)[: block // 4 * 4].reshape(-1, 4).tolist():
            for turn in (box, box[::-1]):
                circuit.ccx(*turn[:3])
                circuit.cx(*turn[2:])
        stirred = (block + rng.permutation(key)).tolist()
        circuit.cx(stirred[: key // 4], stirred[key - key // 4 :])
        circuit.cx(stirred[:block], range(block))
    return circuit


def cuccaro_adder(bits: int) -> QuantumCircuit:
    """Build Qiskit's ripple-carry adder with one work qubit."""
    circuit = adder_ripple_c04(bits, "half")
    circuit.name = f"cuccaro_adder_{bits}"
    return circuit


def vbe_adder(bits: int) -> QuantumCircuit:
    """Build Qiskit's ripple-carry adder with a work qubit for each carry."""
    circuit = adder_ripple_v95(bits, "half")
    circuit.name = f"vbe_adder_{bits}"
    return circuit


def paper_gates() -> list[QuantumCircuit]:
    """Build the five gates of Table 2 in arXiv:2101.03142."""
    toffoli, fredkin, peres, either, negated = circuits = [
        QuantumCircuit(3, name=name)
        for name in ("toffoli", "fredkin", "peres", "quantum_or", "negated_toffoli")
    ]
    fredkin.cswap(0, 1, 2)
    for circuit, state in ((toffoli, 3), (peres, 3), (either, 0), (negated, 2)):
        circuit.ccx(0, 1, 2, ctrl_state=state)
    peres.cx(0, 1)
    either.x(2)
    return circuits


def random_layers(qubits: int, depth: int, seed: int) -> QuantumCircuit:
    """Draw a unitary as the paper does: random T layers between random Cliffords."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(qubits, name=f"random_{qubits}q_depth_{depth}")
    for _ in range(depth):
        circuit.compose(random_clifford(qubits, rng).to_circuit(), inplace=True)
        for qubit in range(rng.integers(1, qubits + 1)):
            (circuit.t if rng.integers(2) else circuit.tdg)(qubit)
    return circuit


def qft(qubits: int) -> QuantumCircuit:
    """Build the quantum Fourier transform."""
    circuit = QuantumCircuit(qubits, name=f"qft_{qubits}")
    circuit.append(library.QFTGate(qubits), circuit.qubits)
    return circuit


def trotter(qubits: int, steps: int) -> QuantumCircuit:
    """Evolve a transverse-field Ising chain for unit time, by first-order steps."""
    terms = [("ZZ", [site, site + 1], 1.0) for site in range(qubits - 1)]
    terms += [("X", [site], 0.8) for site in range(qubits)]
    circuit = evolution(SparsePauliOp.from_sparse_list(terms, qubits), 1.0, steps)
    circuit.name = f"trotter_{qubits}"
    return circuit


def _grid_edges(rows: int, columns: int) -> list[tuple[int, int]]:
    across = [(site, site + 1) for site in range(rows * columns) if (site + 1) % columns]
    down = [(site, site + columns) for site in range((rows - 1) * columns)]
    return sorted(across + down)


def heisenberg(rows: int, columns: int) -> SparsePauliOp:
    """Return the Heisenberg model on a grid, bond by bond."""
    terms = [(2 * letter, edge, 1.0) for edge in _grid_edges(rows, columns) for letter in "XYZ"]
    return SparsePauliOp.from_sparse_list(terms, rows * columns)


def hubbard(rows: int, columns: int) -> SparsePauliOp:
    """Return the Hubbard model on a grid at U/t = 4, in Jordan–Wigner form, a site's spins side by side."""
    terms = []
    for (first, second), spin, letter in product(_grid_edges(rows, columns), (0, 1), "XY"):
        wires = list(range(2 * first + spin, 2 * second + spin + 1))
        terms.append((letter + "Z" * (len(wires) - 2) + letter, wires, -0.5))
    for up in range(0, 2 * rows * columns, 2):
        terms += [("ZZ", [up, up + 1], 1.0), ("Z", [up], -1.0), ("Z", [up + 1], -1.0)]
    return SparsePauliOp.from_sparse_list(terms, 2 * rows * columns)


def evolution(energy: SparsePauliOp, time: float, steps: int) -> QuantumCircuit:
    """Evolve by first-order steps."""
    circuit = QuantumCircuit(energy.num_qubits)
    circuit.append(library.PauliEvolutionGate(energy, time, synthesis=LieTrotter(reps=steps)), circuit.qubits)
    return circuit


def uccsd(orbitals: int, electrons: int) -> QuantumCircuit:
    """Build the single and double excitations of spin orbitals in Jordan–Wigner form, at random angles."""
    rng = np.random.default_rng(orbitals)
    terms = []
    for rank in (1, 2):
        for holes, particles in product(
            combinations(range(electrons), rank), combinations(range(electrons, orbitals), rank)
        ):
            if sum(hole % 2 for hole in holes) == sum(particle % 2 for particle in particles):
                excitation = _ladders(orbitals, particles, holes)
                terms.append(rng.normal(0, 0.1) * (1j * (excitation - excitation.adjoint())).simplify())
    circuit = evolution(SparsePauliOp.sum(terms), 1.0, 1)
    circuit.name = f"uccsd_{orbitals}"
    return circuit


def _ladders(orbitals: int, raised: Sequence[int], lowered: Sequence[int]) -> SparsePauliOp:
    operator = SparsePauliOp("I" * orbitals)
    for orbital in (*raised, *lowered):
        factors = ("X", 0.5), ("Y", -0.5j if orbital in raised else 0.5j)
        terms = [("Z" * orbital + letter, range(orbital + 1), factor) for letter, factor in factors]
        operator @= SparsePauliOp.from_sparse_list(terms, orbitals)
    return operator


def qaoa(qubits: int, rounds: int) -> QuantumCircuit:
    """Build QAOA for the largest cut of a ring with chords, on a linear schedule."""
    circuit = QuantumCircuit(qubits, name=f"qaoa_{qubits}")
    circuit.h(circuit.qubits)
    for share in np.arange(1, rounds + 1) / (rounds + 1):
        for node, step in product(range(qubits), (1, 3)):
            circuit.rzz(0.7 * share, node, (node + step) % qubits)
        circuit.rx(0.9 * (1 - share), circuit.qubits)
    return circuit


def phase_estimation(bits: int) -> QuantumCircuit:
    """Estimate the phase 1/3 of a phase gate."""
    circuit = QuantumCircuit(bits + 1, name=f"phase_estimation_{bits}")
    circuit.h(range(bits))
    circuit.x(bits)
    for bit in range(bits):
        circuit.cp(2 * np.pi / 3 * 2**bit, bit, bits)
    circuit.append(library.QFTGate(bits).inverse(), range(bits))
    return circuit


def angle_suite() -> list[QuantumCircuit]:
    """Build the built-in circuits that have arbitrary angles."""
    return [qft(8), trotter(8, 4), qaoa(8, 2), phase_estimation(6)]


def builtin_suite() -> list[QuantumCircuit]:
    """Build the circuits that :func:`compare` runs when it is given none.

    Returns:
        The five gates of arXiv:2101.03142, two random unitaries, Toffoli chains, adders, multipliers in
        GF(2ⁿ), Grover's search, a quantum Fourier transform, Trotter steps, QAOA and phase estimation.

    Example:
        >>> from qiskit_tdepth.benchmark import builtin_suite
        >>> print([circuit.name for circuit in builtin_suite()[:3]])
        ['toffoli', 'fredkin', 'peres']
    """
    return [
        *paper_gates(),
        *(random_layers(qubits, depth, seed=1) for qubits, depth in ((2, 12), (3, 7))),
        *(toffoli_chain(controls) for controls in (4, 10)),
        cuccaro_adder(8),
        vbe_adder(4),
        *(gf2_multiplier(bits) for bits in (4, 8)),
        grover(4, 3),
        *angle_suite(),
    ]
