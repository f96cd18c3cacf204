"""Offer equivalent circuits in which the optimizer may find more to gain (step 1 of the pipeline)."""

from dataclasses import replace

from qiskit.circuit import Operation

from ..conversion.opening.circuits import with_blocks_inlined
from ..frontend.candidate import Candidate
from ..frontend.opening import is_low_level, opened_candidate, opened_to_toffoli_gates
from ..frontend.structure.blocks import with_blocks_redone
from ..frontend.structure.branches import with_branches_joined
from ..frontend.structure.loops import with_indexed_loops_unrolled
from ..frontend.structure.phase_gradient import with_phase_gradient
from ..frontend.structure.state_preparation import with_states_prepared
from ..frontend.structure.term_order import with_terms_ordered
from ..optimizer.settings import SearchSettings
from ..semantics.whole_gates import fourier_sign, whole_gates
from .request import Request


def restructured(start: Candidate, request: Request, settings: SearchSettings) -> list[Candidate]:
    """List the spellings of a circuit that are worth trying, those nearest to the input first."""
    spellings = _spellings(start, request, settings)
    # A Toffoli gate can stay in the result only if it stands in the circuit itself, and not in another gate.
    return list(map(opened_to_toffoli_gates, spellings)) if start.native_gates else spellings


def _spellings(start: Candidate, request: Request, settings: SearchSettings) -> list[Candidate]:
    if start.angles.total_error:  # an angle must be known before it can be approximated
        start = with_indexed_loops_unrolled(start)
    if start.angles.pins:
        return [start, *_with_blocks_inlined(start)]
    if not settings.layers:
        return [start]
    gates = [] if is_low_level(start.circuit) else whole_gates(start.circuit)
    # The given order of terms takes every later step too, so that allowing another order is never deeper.
    orders = with_terms_ordered(start, gates, request.reorder_terms, settings)
    return [spelling for order in orders for spelling in _spellings_of_order(order, gates)]


def _with_blocks_inlined(start: Candidate) -> list[Candidate]:
    """Open the circuits that were appended as instructions, if there are any."""
    if is_low_level(start.circuit):
        return []
    rewrite = with_blocks_inlined(start.circuit, start.kept)
    return [] if rewrite.circuit is start.circuit else [start.rewritten("inlined blocks", rewrite)]


def _spellings_of_order(start: Candidate, gates: list[Operation]) -> list[Candidate]:
    """List the spellings that keep the order of the terms, given the circuit's formulas, states and QFTs."""
    spellings = with_states_prepared(start, gates)
    spellings += with_branches_joined(spellings[-1])
    latest = spellings[-1]
    speculative = [with_phase_gradient(latest)] if any(map(fourier_sign, gates)) else []
    speculative.append(with_blocks_redone(opened_candidate(latest).candidate))
    return spellings + [replace(spelling, is_speculative=True) for spelling in speculative if spelling]
