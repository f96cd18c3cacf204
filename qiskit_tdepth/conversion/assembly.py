"""Turn the layers of rotations that exact synthesis found into Clifford+T gates."""

import numpy as np

from ..algebra.jit import Array
from ..algebra.paulis import sequence_matrix
from ..emission.t_stages import layer_gates, trailing_frame, with_ancillas, with_exact_phase
from ..engine.decomposition import Decomposition
from ..rotations.scheduling import Schedule
from ..rotations.sequence import RotationCircuit, Rotations
from .cliffords import with_trailing_clifford


def assemble(found: Decomposition, matrix: Array, clifford_synthesis: str) -> tuple[Array, float]:
    """Write one T stage for each layer, then the trailing Clifford.

    Returns:
        A gate list, and the phase by which it must be multiplied to equal the matrix where the ancillas
        are clean.
    """
    width = found.width
    sequence = found.solution.sequence
    size = len(matrix)
    body = Rotations.from_sequence(sequence, width)
    times = np.repeat(
        2 * np.arange(found.solution.depth) + 1, [len(layer) for layer in found.solution.layers]
    )
    circuit = RotationCircuit.of(body, width)._replace(tail=Rotations.from_sequence(found.clifford, width))
    plan = Schedule(body, times)
    if found.spare_ancillas:
        circuit, plan = with_ancillas(circuit, plan)
    gates = layer_gates(circuit, plan, close=False)
    assert gates is not None
    gates, eighths = with_exact_phase(
        circuit, with_trailing_clifford(gates, trailing_frame(circuit), clifford_synthesis)
    )
    overlap = np.vdot(sequence_matrix(sequence + found.clifford, width)[:size, :size], matrix) / size
    if abs(abs(overlap) - 1) > 1e-7:
        raise AssertionError("the synthesized layers do not multiply to the target unitary")
    return gates, float(np.angle(overlap)) + eighths * np.pi / 8
