"""Drop the candidate circuits whose estimated cost is too far from the best (step 3 of the pipeline)."""

import logging
from collections.abc import Callable
from functools import cache
from itertools import accumulate

from .. import tuning
from ..conversion.markers import AND, UNAND
from ..frontend.candidate import Candidate
from ..frontend.estimate import Estimate, depth_floor, estimate, native_estimate
from ..optimizer.cost_model import CostModel
from ..semantics.qubits import idle_qubits

_logger = logging.getLogger(__name__)
#: A small candidate costs little to optimize, so its estimate may be this multiple of the best, and this
#: many layers more.
_SMALL_MARGIN = 2.5, 6


def pruned(families: list[list[Candidate]], model: CostModel) -> list[Candidate]:
    """Keep the promising candidates of each family, the most promising first.

    An estimate does not show what the optimizer will make of another spelling, so each family is pruned on
    its own. But a speculative family is dropped unless it looks as good as the family that it was made from.
    """
    estimate_of = cache(_estimate)
    kept: list[Candidate] = []
    rivals: list[Candidate] = []
    for family in filter(None, families):
        if len(family) > 1:
            reachable = _without_hopeless(family, model, estimate_of)
            family = _promising({candidate: estimate_of(candidate) for candidate in reachable}, model)
        if not family[0].is_speculative:
            rivals = family
        elif not set(family).intersection(model.contenders([*family, *rivals], estimate_of)):
            _logger.debug("candidate %r: estimated cost %s, dropped", family[0].name, estimate_of(family[0]))
            continue
        kept += family
    return kept


def _without_hopeless(
    family: list[Candidate], model: CostModel, estimate_of: Callable[[Candidate], Estimate]
) -> list[Candidate]:
    """Leave out the candidates that are sure to lose, and that would be slow to estimate."""
    reachable: list[Candidate] = []
    for candidate in family:
        floor = depth_floor(candidate.circuit, candidate.angles.total_error)
        least = Estimate(depth=floor, t_gates=floor)
        if not floor or model.is_within_reach(least, map(estimate_of, reachable), _SMALL_MARGIN):
            reachable.append(candidate)
    return reachable


def _promising(estimates: dict[Candidate, Estimate], model: CostModel) -> list[Candidate]:
    promising = []
    for candidate, figures in sorted(estimates.items(), key=lambda pair: pair[1]):
        is_small = len(candidate.circuit.data) <= tuning.SMALL_CIRCUIT
        margin = _SMALL_MARGIN if is_small else tuning.LARGE_MARGIN
        # A candidate that looks shallow is kept under any limit, since its T-count may be overestimated.
        is_kept = any(
            own.is_within_reach(figures, estimates.values(), margin) for own in (model, CostModel())
        )
        _logger.debug(
            "candidate %r: estimated cost %s, %s", candidate.name, figures, "kept" if is_kept else "dropped"
        )
        if is_kept:
            promising.append(candidate)
    return promising


def _estimate(candidate: Candidate) -> Estimate:
    circuit = candidate.circuit
    if candidate.native_gates:
        return native_estimate(circuit, candidate.feed_forward, candidate.angles.total_error)
    changes = {AND.name: 1, UNAND.name: -1}
    most_ands_held = max(accumulate((changes.get(step.name, 0) for step in circuit.data), initial=0))
    always_free = max(0, len(candidate.clean) + candidate.ancillas - most_ands_held)
    unused = candidate.ancillas + len(set(candidate.clean).intersection(idle_qubits(circuit)))
    return estimate(circuit, always_free, candidate.feed_forward, candidate.angles.total_error, unused)
