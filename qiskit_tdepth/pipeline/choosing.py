"""Fit results to their destination, and choose the best by the cost model (step 7 of the pipeline)."""

import math
from dataclasses import replace
from functools import cache

from qiskit.circuit import QuantumCircuit

from ..conversion.plans import drawn
from ..counting.expectation import figures_of
from ..frontend.candidate import Candidate
from ..optimizer.cost_model import CostModel
from ..optimizer.settings import SearchSettings
from ..optimizer.windows import BlockCounts
from ..semantics.plans import replacements
from ..verification.record import Certificate
from .destination import Destination
from .downstream import depth_after_qiskit, has_too_large_gates
from .layering import LayerMaker
from .lowering import LayeredCandidate
from .request import Request
from .result import Result, cost_of
from .words import with_words


def best_fitted(
    results: list[Result], model: CostModel, settings: SearchSettings, destination: Destination
) -> Result:
    """Choose a result. Fitting takes time and can only cost, so a result is fitted when it is in the lead."""
    results = _without_costly_decompositions(results, model)
    fitted: set[Result] = set()
    while (best := model.best(results, cost_of)) not in fitted:
        place = results.index(best)
        if best.plan is not None and not best.is_drawn_at_random:
            best = _with_plan_carried_out(best, settings, destination)
        results[place] = destination.fitted(best)
        fitted.add(results[place])
    return best


def _without_costly_decompositions(results: list[Result], model: CostModel) -> list[Result]:
    """On a machine with native Toffoli gates, write them in T gates only if that takes no more T states."""
    native = [result for result in results if result.candidate.native_gates]
    most = model.best(native, cost_of).cost.t_gates if native else math.inf
    return [result for result in results if result.candidate.native_gates or result.cost.t_gates <= most]


def _only_merged(
    candidate: Candidate, settings: SearchSettings, destination: Destination
) -> LayeredCandidate:
    """Lower a candidate for the destination, and merge its rotations where they stand."""
    maker = LayerMaker(CostModel(max_cx_ratio=None), replace(settings, layers=False), BlockCounts())
    return maker.layered(candidate, destination)[0]


def _with_plan_carried_out(result: Result, settings: SearchSettings, destination: Destination) -> Result:
    """Put in the fallback rotations of a plan that draws nothing, and route and spell their gates."""
    assert result.plan is not None
    circuit = drawn(result.circuit(), result.plan, lambda item: item.gadgets[0])
    if destination.takes_any_gates and destination.hardware.edges is None:
        return replace(result, circuit=lambda: circuit)
    [fitted] = with_words(_only_merged(Candidate(circuit, kept=destination.kept), settings, destination))
    failures = {
        item.bit: item.gadgets[0].failure for item in replacements(result.plan) if item.bit is not None
    }
    means = figures_of(fitted.circuit(), None, failures).means

    def certificate() -> Certificate | None:
        planned = result.certificate()
        if planned is None or planned.staged is None:
            return None
        return Certificate(staged=planned.staged._replace(fitting=fitted.certificate()))

    return replace(
        fitted,
        candidate=result.candidate,
        cost=fitted.cost.in_the_mean(*means),
        error=result.error + fitted.error,
        certificate=certificate,
        plan=result.plan,
        expected=means,
    )


def no_deeper_after_qiskit(
    winner: Result,
    circuit: QuantumCircuit,
    request: Request,
    settings: SearchSettings,
    destination: Destination,
) -> Result:
    """Only merge, or else change nothing, if Qiskit would make the winner deeper than it makes the input.

    This can happen where arbitrary angles are pinned, because Qiskit joins them with the T gates beside them.
    """
    leaves_angles = request.angles.pins and winner.cost.t_gates > winner.figures.t_count
    if not leaves_angles or destination.is_last_stage:
        return winner
    is_rewritten = bool(winner.candidate.rewrites) or winner.candidate.written is not None
    # The comparison leaves out the largest gates, so it would be unfair to a result that constructs them.
    if is_rewritten and (request.always_constructs or has_too_large_gates(circuit)):
        return winner
    if request.feed_forward or request.native_toffoli or request.cost_model.limits_t_gates:
        return winner
    limit = depth_after_qiskit(circuit)
    if limit is None or (depth_after_qiskit(winner.circuit()) or 0) <= limit:
        return winner
    unchanged = Candidate(circuit, request.angles, destination.kept, ancillas=request.ancillas)
    layering = _only_merged(unchanged, settings, destination)
    [merged] = with_words(layering)
    if (depth_after_qiskit(merged.circuit()) or 0) <= limit or destination.hardware.edges is not None:
        return merged
    return replace(
        merged,
        figures=layering.before,
        gates=layering.lowered.lowered.gates,
        circuit=cache(layering.lowered.unchanged),
        certificate=lambda: Certificate() if settings.records else None,
        blank=None,
    )
