"""Choose the size of the phase-gradient register for a circuit's Fourier transforms, if one fits."""

from dataclasses import replace

from ...conversion.building import with_ancillas
from ...conversion.opening.circuits import with_whole_gates_exposed
from ...semantics.qubits import untouched_qubits
from ..candidate import Candidate
from .fourier import PADDING, by_additions, transforms_in, truncation_error

#: The share of a total error that a phase-gradient register may take by being short.
_TRUNCATION_SHARE = 0.6


def with_phase_gradient(candidate: Candidate) -> Candidate | None:
    """Use the shortest register that is within its share of the error, or return None if it does not fit."""
    circuit = candidate.circuit
    error = candidate.angles.total_error
    if not error:
        return None
    wide = with_ancillas(circuit.copy(), candidate.ancillas)
    clean = (*candidate.clean, *range(circuit.num_qubits, wide.num_qubits))
    spares = [wire for wire in untouched_qubits(wide) if candidate.starts_in_zero or wire in clean]
    if len(spares) <= 2 * PADDING:
        return None
    exposed = with_whole_gates_exposed(wide, candidate.kept)
    bare = exposed.circuit
    widths = [len(bare.data[place].qubits) for place in transforms_in(bare)]
    if not widths:
        return None
    for bits in range(PADDING + 1, len(spares) - PADDING + 1):
        if sum(truncation_error(width, bits) for width in widths) <= _TRUNCATION_SHARE * error:
            widened = replace(candidate, ancillas=0, clean=clean)
            return widened.rewritten("additions", exposed, by_additions(bare, spares[: PADDING + bits]))
    return None
