"""Convert between our tableaux and Qiskit's ``Clifford``, and synthesize a circuit's final Clifford."""

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_ag, synth_clifford_bm, synth_clifford_greedy

from ..algebra.frames import Frame, embed, letter_bits
from ..algebra.gate_codes import CODE, CX, NAMES
from ..algebra.jit import Array
from ..emission.t_stages import signs_of
from ..gate_lists.cleanup import clean_up
from ..gate_lists.gates import cx_count, gate_list, inverted
from ..rotations.extraction import extract_with_frame


def _clifford(rows: Array, signs: Array) -> Clifford:
    return Clifford(
        np.column_stack([letter_bits(rows, len(rows) // 2), signs < 0]), validate=False, copy=False
    )


def _forward_frame(gates: Array, width: int) -> Frame:
    """Return the frame whose rows are the images, rather than the preimages, of X and Z."""
    return extract_with_frame(inverted(gates[gates[:, CODE] <= CX]), width)[1]


def clifford_of(gates: Array, width: int) -> Clifford:
    """Return the product of a gate list's Clifford gates."""
    frame = _forward_frame(gates, width)
    return _clifford(frame.rows[:-1], signs_of(frame))


def _gates_of(circuit: QuantumCircuit) -> Array:
    rows = []
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    for instruction in circuit.data:
        a, b, *_ = (*(index[qubit] for qubit in instruction.qubits), 0)
        rows += (
            [(CX, a, b), (CX, b, a), (CX, a, b)]
            if instruction.name == "swap"
            else [(NAMES.index(instruction.name), a, b)]
        )
    return gate_list(rows)


def with_trailing_clifford(gates: Array, goal: Frame, method: str) -> Array:
    """Append the gates that bring the product of the Clifford gates to ``goal``, up to phase.

    Args:
        gates: A gate list.
        goal: The frame to reach.
        method: ``"ag"`` for Aaronson–Gottesman, or ``"best"`` for the cheapest of Qiskit's synthesizers.
    """
    width = len(goal.turns) // 2
    done = _forward_frame(gates, width)
    rows, signs = embed(done.rows[:-1], goal.rows[:-1], signs_of(done))
    undoing = _clifford(rows, signs * signs_of(goal))
    synthesizers = [synth_clifford_ag]
    if method == "best":
        synthesizers += [synth_clifford_greedy, synth_clifford_bm] if width <= 3 else [synth_clifford_greedy]
    options = [
        np.concatenate([gates, inverted(_gates_of(synthesize(undoing)))]) for synthesize in synthesizers
    ]
    return min(options, key=lambda option: cx_count(clean_up(option)[0])) if method == "best" else options[0]
