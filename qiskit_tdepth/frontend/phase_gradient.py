"""Decide on a phase-gradient register for a circuit's Fourier transforms."""

from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from .. import tuning
from ..conversion.building import with_ancillas
from ..optimizer.options import Options
from ..semantics.fourier import PADDING, by_additions, transforms_in, truncation_error, with_transforms_bare
from ..semantics.qubits import untouched_qubits
from ..verification.record import Gradient


class Additions(NamedTuple):
    """A circuit whose transforms are additions, its clean qubits, its error, and the record."""

    circuit: QuantumCircuit
    clean: tuple[int, ...]
    error: float
    record: Gradient


def with_phase_gradient(circuit: QuantumCircuit, options: Options, kept: frozenset[str]) -> Additions | None:
    """Use the shortest register that is within its share of the error, or return None if it does not fit."""
    error = options.error or options.error_to_come
    if not error or not (options.ancillas or options.clean_qubits or options.starts_in_zero):
        return None
    wide = with_ancillas(circuit.copy(), options.ancillas)
    clean = (*options.clean_qubits, *range(circuit.num_qubits, wide.num_qubits))
    spares = [wire for wire in untouched_qubits(wide) if options.starts_in_zero or wire in clean]
    if len(spares) <= 2 * PADDING:
        return None
    bare = with_transforms_bare(wide, kept)
    widths = [len(bare.circuit.data[place].qubits) for place in transforms_in(bare.circuit)]
    if not widths:
        return None
    for bits in range(PADDING + 1, len(spares) - PADDING + 1):
        if sum(truncation_error(width, bits) for width in widths) <= tuning.TRUNCATION_SHARE * error:
            taken = tuple(spares[: PADDING + bits])
            result, spent = by_additions(bare, taken)
            return Additions(result, clean, spent, Gradient(wide.qubits[circuit.num_qubits :], kept, taken))
    return None
