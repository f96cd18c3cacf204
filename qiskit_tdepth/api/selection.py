"""Take each of the front end's candidates down and up, and keep the best result."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from .. import tuning
from ..conversion.error_budget import error_left, too_small
from ..conversion.markers import UNAND
from ..errors import OptionError
from ..frontend.clean_wires import with_clean_wires
from ..frontend.estimate import estimate
from ..frontend.pipeline import Candidate
from ..optimizer.options import Options
from ..optimizer.windows import BlockCounts
from ..verification.record import Shortcut
from ..verification.rewrites.records import Kind
from .destination import Destination
from .round_trip import Outcome, RoundTrip

_logger = logging.getLogger(__name__)


class _Variant(NamedTuple):
    """A circuit whose clean wires were followed, and what became of each instruction."""

    circuit: QuantumCircuit
    shortcuts: list[Shortcut | None] | None
    has_witnesses: bool


def _variants(candidate: Candidate, options: Options) -> list[_Variant]:
    """List the ways to use clean wires that are worth trying.

    A witness lets a wire that is clean again widen layers, but keeps the ANDs on its two sides from merging.
    """

    def variant(witnesses: bool) -> _Variant:
        shortcuts: list[Shortcut | None] | None = [] if options.records else None
        circuit = with_clean_wires(
            candidate.circuit, candidate.clean, options.feed_forward, witnesses, shortcuts
        )
        return _Variant(circuit, shortcuts, witnesses)

    marked = variant(witnesses=True)
    if UNAND.name not in marked.circuit.count_ops():
        return [marked]
    if len(marked.circuit.data) > tuning.MOST_GATES_FOR_VARIANTS:
        apart = estimate(marked.circuit, ancillas=0, feed_forward=False, error=options.error)
        merged = estimate(candidate.circuit, ancillas=0, feed_forward=False, error=options.error)
        if merged.t_gates >= tuning.MERGES_WORTH_A_VARIANT * apart.t_gates:
            return [marked]
    return [marked, variant(witnesses=False)]


def _with_clean_wires(
    candidate: Candidate, options: Options, destination: Destination, blocks: BlockCounts
) -> Iterator[Outcome]:
    for variant in _variants(candidate, options):
        outcome = RoundTrip(variant.circuit, options, destination, blocks).run()
        _logger.debug(
            "candidate %r, clean wires, feed_forward=%s, witnesses=%s: %s",
            candidate.name,
            options.feed_forward,
            variant.has_witnesses,
            outcome.cost,
        )
        if outcome.certificate:
            outcome = outcome._replace(certificate=outcome.certificate._replace(shortcuts=variant.shortcuts))
        yield outcome


def _optimized(
    candidate: Candidate, options: Options, destination: Destination, blocks: BlockCounts
) -> Outcome:
    options = replace(
        options,
        ancillas=candidate.ancillas,
        clean_qubits=candidate.clean,
        feed_forward=candidate.feed_forward,
        rounds_last=any(rewrite.kind is Kind.FOURIER_ADDITIONS for rewrite in candidate.rewrites),
        error=error_left(options.error, candidate.error),
    )
    names = candidate.circuit.count_ops()
    if UNAND.name in names:  # its constructions have used the clean wires already
        return min(
            _with_clean_wires(candidate, options, destination, blocks), key=lambda outcome: outcome.cost
        )
    plain = RoundTrip(candidate.circuit, options, destination, blocks).run()
    _logger.debug("candidate %r: %s", candidate.name, plain.cost)
    outcomes = [plain]
    if candidate.clean or "reset" in names:
        outcomes += _with_clean_wires(candidate, options, destination, blocks)
        # A measurement stands in the way of merges, and so may cost more than it saves.
        if outcomes[-1].circuit.num_clbits > candidate.circuit.num_clbits:
            outcomes += _with_clean_wires(
                candidate, replace(options, feed_forward=False), destination, blocks
            )
    return min(outcomes, key=lambda outcome: outcome.cost)._replace(before=plain.before, given=plain.given)


def best_outcome(
    candidates: Sequence[Candidate], options: Options, destination: Destination, blocks: BlockCounts
) -> tuple[Candidate, Outcome]:
    """Optimize each candidate, and return the best with its outcome.

    Raises:
        OptionError: None can be brought within the error.
    """
    results = []
    refusals = []
    for candidate in candidates:
        try:
            outcome = _optimized(candidate, options, destination, blocks)
            outcome = outcome._replace(error=outcome.error + candidate.error)
            if options.error and outcome.error > options.error:
                raise too_small(options.error, outcome.error)
        except OptionError as refusal:
            refusals.append(refusal)
        else:
            results.append((candidate, outcome))
    if not results:
        raise refusals[0]
    winner, outcome = min(results, key=lambda result: result[1].cost)
    _logger.debug("candidate %r won of %d: %s", winner.name, len(results), outcome.cost)
    if outcome.certificate:
        certificate = outcome.certificate._replace(
            rewrites=winner.rewrites,
            written=winner.writing.record,
            added=winner.circuit.qubits[outcome.circuit.num_qubits - options.ancillas :],
        )
        outcome = outcome._replace(certificate=certificate)
    _, as_given = results[0]
    return winner, outcome._replace(before=as_given.before)
