"""Offer each candidate circuit with cheaper Toffoli gates on wires in |0⟩ (step 4 of the pipeline)."""

from dataclasses import replace

from ..conversion.markers import UNAND
from ..frontend.candidate import Candidate
from ..frontend.clean_wires import with_clean_wires
from ..frontend.estimate import estimate
from ..optimizer.settings import SearchSettings
from ..verification.record import Shortcut

#: Up to this many gates, a circuit is also tried without witnesses.
_MOST_GATES_FOR_BOTH_WAYS = 1000
#: A larger circuit is tried without witnesses if merges then leave less than this share of its T gates.
_MERGES_WORTH_A_TRY = 0.7


def uses_of_clean_wires(candidate: Candidate, settings: SearchSettings) -> list[Candidate]:
    """List the ways to use a candidate's clean wires that are worth trying, and the candidate as it is."""
    names = candidate.circuit.count_ops()
    # The candidate's constructions may already rely on the clean wires. With native Toffoli gates, the AND
    # gates of those constructions must also become Toffoli gates.
    if UNAND.name in names or (candidate.native_gates and candidate.written):
        return _with_and_without_witnesses(candidate, settings)
    if not candidate.clean and "reset" not in names:
        return [candidate]
    uses = _with_and_without_witnesses(candidate, settings)
    # A measurement stands in the way of merges, and so may cost more than it saves.
    if uses[-1].circuit.num_clbits > candidate.circuit.num_clbits:
        uses += _with_and_without_witnesses(replace(candidate, feed_forward=False), settings)
    return [candidate, *(use for use in uses if use.circuit.data != candidate.circuit.data)]


def _with_and_without_witnesses(candidate: Candidate, settings: SearchSettings) -> list[Candidate]:
    """Follow the clean wires with witnesses, which mark where a wire is in |0⟩ again, and maybe without.

    A witness lets its wire widen layers, but it keeps the ANDs on its two sides from merging.
    """
    marked = _followed(candidate, settings, witnesses=True)
    if UNAND.name not in marked.circuit.count_ops():
        return [marked]
    if len(marked.circuit.data) > _MOST_GATES_FOR_BOTH_WAYS:
        error = candidate.angles.budget
        apart = estimate(marked.circuit, ancillas=0, feed_forward=False, error=error)
        merged = estimate(candidate.circuit, ancillas=0, feed_forward=False, error=error)
        if merged.t_gates >= _MERGES_WORTH_A_TRY * apart.t_gates:
            return [marked]
    return [marked, _followed(candidate, settings, witnesses=False)]


def _followed(candidate: Candidate, settings: SearchSettings, witnesses: bool) -> Candidate:
    shortcuts: list[Shortcut | None] | None = [] if settings.records else None
    circuit = with_clean_wires(
        candidate.circuit,
        candidate.clean,
        candidate.feed_forward,
        witnesses,
        shortcuts,
        bool(candidate.native_gates),
    )
    name = f"clean wires (feed_forward={candidate.feed_forward}, zero-state markers={witnesses})"
    return replace(candidate, circuit=circuit, shortcuts=shortcuts, names=(*candidate.names, name))
