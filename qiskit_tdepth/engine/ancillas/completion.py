"""Search for a circuit that uses a clean ancilla, and bound the T-depth of all such circuits.

The target fixes the circuit's action only where the ancilla starts in |0⟩. One search covers every way to
complete that action to a unitary.
"""

from ...algebra.channel import Channel
from ...algebra.cliffords import clifford_sequence
from ...algebra.paulis import RotationSequence, inverse, sequence_matrix
from ...algebra.unitary import ExactUnitary
from ..search.beam import HEADROOM, Beam
from ..stopping import Control


def search_with_ancilla(
    completion: ExactUnitary, breadth: int, max_depth: int, control: Control
) -> RotationSequence | None:
    """Look for a sequence that acts as a unitary does where its highest qubit starts, and so ends, in |0⟩.

    The beam sees only the columns that matter, so it tries all other completions at once.
    """
    undone = completion.adjoint()
    width = completion.width
    channel = Channel.of(undone).on_clean_ancilla()
    sequence, score = Beam(channel, breadth, control).run(max_depth) if channel.fits(HEADROOM) else ([], 1)
    if score:
        return None
    left = (sequence_matrix(sequence, width) @ undone.to_matrix())[:, : 2 ** (width - 1)]
    return sequence + inverse(clifford_sequence(left))


def ancilla_bound(target: ExactUnitary, ancillas: int) -> int:
    """Bound the T-depth of every circuit with this many clean ancillas.

    Each entry of the target's channel is a sum of entries of the circuit's, whose sde rises by at most one
    for each T gate.
    """
    return -(-Channel.of(target).sde // (target.width + ancillas))
