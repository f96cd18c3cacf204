"""Build arithmetic as people write it by hand, from plain X, CX and Toffoli gates.

The adders follow Cuccaro, Draper, Kutin and Moulton (quant-ph/0410184). Each digit computes its carry in
place, onto the qubit of the first summand, and later uncomputes it.
"""

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit


def _compute_carries(circuit: QuantumCircuit, a: Sequence[int], b: Sequence[int], carry_in: int) -> None:
    """Leave the carry out of each digit on that digit's qubit of a."""
    for place, below in enumerate([carry_in, *a[:-1]]):
        circuit.cx(a[place], [b[place], below])
        circuit.ccx(below, b[place], a[place])


def _uncompute_carries(
    circuit: QuantumCircuit, a: Sequence[int], b: Sequence[int], carry_in: int, controls: Sequence[int] | None
) -> None:
    """Restore a, and add it to b where the controls are 1. With None for the controls, b is restored too."""
    for place, below in reversed(list(enumerate([carry_in, *a[:-1]]))):
        circuit.ccx(below, b[place], a[place])
        if controls is not None:
            circuit.mcx([*controls, below], b[place])
        circuit.cx(a[place], [below, b[place]])


def ripple_adder(bits: int) -> QuantumCircuit:
    """Add a and a carry to b. The qubits are a, b, the carry in, and one that is flipped by the carry out."""
    circuit = QuantumCircuit(2 * bits + 2, name=f"ripple_adder_{bits}")
    a, b = range(bits), range(bits, 2 * bits)
    _compute_carries(circuit, a, b, 2 * bits)
    circuit.cx(a[-1], 2 * bits + 1)
    _uncompute_carries(circuit, a, b, 2 * bits, controls=[])
    return circuit


def ripple_comparator(bits: int) -> QuantumCircuit:
    """Flip the last qubit if a + b + c overflows. The qubits are a, b, the carry c, and that last qubit."""
    circuit = QuantumCircuit(2 * bits + 2, name=f"ripple_comparator_{bits}")
    a, b = range(bits), range(bits, 2 * bits)
    _compute_carries(circuit, a, b, 2 * bits)
    circuit.cx(a[-1], 2 * bits + 1)
    _uncompute_carries(circuit, a, b, 2 * bits, controls=None)
    return circuit


def shift_and_add_multiplier(bits: int) -> QuantumCircuit:
    """Multiply a by b. After the two factors come the product and one work qubit, which all start in |0⟩."""
    circuit = QuantumCircuit(4 * bits + 1, name=f"shift_and_add_multiplier_{bits}")
    a = range(bits)
    for shift in range(bits):
        control = bits + shift
        row = range(2 * bits + shift, 3 * bits + shift)
        _compute_carries(circuit, a, row, 4 * bits)
        circuit.ccx(control, a[-1], row[-1] + 1)
        _uncompute_carries(circuit, a, row, 4 * bits, controls=[control])
    return circuit
