"""Run the steps of the pipeline in order, from the user's circuit to the chosen result.

Every public call that optimizes a circuit is a thin wrapper around :func:`run_pipeline`.
"""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from qiskit.circuit import QuantumCircuit

from ..counting.figures import Metrics, check_circuit, inexact_count, measure_quickly
from ..errors import OptionError
from ..frontend.candidate import Candidate
from ..optimizer.settings import SearchSettings
from ..optimizer.windows import BlockCounts
from .approximating import approximated, worth_approximating
from .choosing import best_fitted, no_deeper_after_qiskit
from .clean_qubits import starting_candidates
from .clean_wires import uses_of_clean_wires
from .constructing import constructed
from .destination import Destination
from .layering import LayerMaker
from .lowering import LayeredCandidate
from .pruning import pruned
from .request import Request
from .restructuring import restructured
from .result import Outcome, Result
from .rewriting_logic import with_logic_rewritten
from .verifying import verdict_on

_logger = logging.getLogger(__name__)
_Given = TypeVar("_Given")
_Made = TypeVar("_Made")


def run_pipeline(
    circuit: QuantumCircuit,
    request: Request,
    settings: SearchSettings,
    destination: Destination | None = None,
) -> Outcome:
    """Optimize a circuit.

    The steps only offer candidates and results. The request's cost model prunes them and chooses the winner.

    Args:
        circuit: Any circuit. It is not changed.
        request: What the user asked for.
        settings: How hard to search.
        destination: Where the result must fit; by default any Clifford+T gates on any qubits will do.

    Raises:
        OptionError: No candidate can be brought within the error, or the destination has no room for
            ancillas.
        VerificationError: The request asks for a check, and the winner differs from the circuit.
    """
    check_circuit(circuit)
    destination = destination or Destination()
    settings = replace(settings, records=settings.records or request.verify)
    model = request.cost_model
    blocks = BlockCounts()
    refusals: list[OptionError] = []

    # Hand out the clean qubits, which constructions, wider layers and fallback rotations all want.
    starts = starting_candidates(circuit, request, destination)

    # 1. Restructure product formulas, prepared states, branches, Fourier transforms and two-qubit blocks.
    spellings = [spelling for start in starts for spelling in restructured(start, request, settings)]

    # 2. Construct the high-level gates. Each spelling gives a family of candidates.
    #    With clean qubits, hand-written reversible logic is rewritten too, which gives a second family.
    families = []
    for spelling in spellings:
        as_written = constructed(spelling, request, settings)
        families += [as_written, with_logic_rewritten(spelling, as_written[0], model, settings)]

    # 3. Prune the candidates by an estimate of their cost.
    candidates = pruned(families, model)
    settings = replace(settings, layers=settings.layers and destination.wants_layers(candidates))

    # 4. Use the wires that are known to be in |0⟩ to make Toffoli gates cheaper.
    candidates = [use for candidate in candidates for use in uses_of_clean_wires(candidate, settings)]

    # 5. Lower each candidate to a gate list, and put its rotations in layers. The exact engine runs here.
    layer = partial(LayerMaker(model, settings, blocks).layered, destination=destination)
    layerings = _through_step(layer, candidates, refusals)

    # 6. Approximate the arbitrary angles: by plain words, or by a plan of fallback and mixed rotations.
    approximate = partial(approximated, request=request, settings=settings, destination=destination)
    results = _through_step(approximate, worth_approximating(layerings, model, settings), refusals)
    if not results:
        raise refusals[0]

    # 7. Fit the results to the destination, and choose one.
    winner = best_fitted(results, model, settings, destination)
    winner = no_deeper_after_qiskit(winner, circuit, request, settings, destination)
    _logger.debug(
        "candidate %r won among %d results, with cost %s", winner.candidate.name, len(results), winner.cost
    )

    # 8. Verify the winner. Only its circuit is ever built, when it is first asked for.
    verdict = verdict_on(winner, circuit, request) if request.verify else None
    before = _figures_before(circuit, layerings[0])
    given = layerings[0].lowered.lowered.gates
    return Outcome(_with_exact_figures(winner), results, before, given, blocks, settings.layers, verdict)


def _with_exact_figures(result: Result) -> Result:
    """Measure a result with native Toffoli gates, whose T layers can overlap those of their neighbours."""
    if not result.candidate.native_gates or result.plan is not None or result.uncounted:
        return result
    return replace(result, figures=measure_quickly(result.circuit()))


def _figures_before(circuit: QuantumCircuit, nearest: LayeredCandidate) -> Metrics:
    """Measure the input as it is or, where it must be opened to be counted, as its nearest candidate."""
    candidate = nearest.lowered.candidate
    if candidate.angles.pins and candidate.written is not None and not inexact_count(circuit):
        return measure_quickly(circuit)
    return nearest.before


def _through_step(
    step: Callable[[_Given], list[_Made]], items: Iterable[_Given], refusals: list[OptionError]
) -> list[_Made]:
    """Take each item through a step. An item that cannot keep to the error leaves only its refusal."""
    made = []
    for item in items:
        try:
            made += step(item)
        except OptionError as refusal:
            refusals.append(refusal)
    return made


def first_candidate(circuit: QuantumCircuit, request: Request) -> Candidate:
    """Write a circuit's high-level gates as the pipeline does, but neither restructure nor optimize it."""
    settings = SearchSettings(layers=False)
    start = starting_candidates(circuit, request, Destination())[0]
    spelling = restructured(start, request, settings)[0]
    return pruned([constructed(spelling, request, settings)], request.cost_model)[0]
