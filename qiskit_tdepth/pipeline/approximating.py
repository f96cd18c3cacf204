"""Approximate the arbitrary angles that are left after layering (step 6 of the pipeline).

Each rotation becomes a plain Clifford+T sequence, called a *word*, or a part of a plan of fallback and mixed
rotations.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import rustworkx
from qiskit.circuit import ClassicalRegister

from ..conversion.building import fresh_name
from ..conversion.control_flow import nested
from ..conversion.error_budget import error_left, too_small
from ..conversion.planning import Planner, Resources
from ..counting.expectation import figures_of
from ..emission.routing import coupling_graph
from ..optimizer.cost_model import CostModel
from ..optimizer.settings import SearchSettings
from ..semantics.plans import Plan, new_bits, replacements
from ..semantics.qubits import idle_qubits
from ..verification.record import Certificate, Staged
from .destination import Destination
from .lowering import LayeredCandidate
from .request import Request
from .result import Result
from .words import with_words

_logger = logging.getLogger(__name__)


def worth_approximating(
    layerings: list[LayeredCandidate], model: CostModel, settings: SearchSettings
) -> Iterator[LayeredCandidate]:
    """Yield every layering that gets plain words, since those vary in length, and the best of the others.

    A plan takes long to make. So only the best layerings get one, for each share of the clean qubits and each
    order of terms. Once time is up, no further plan is begun.
    """
    groups = defaultdict[tuple[int, bool], list[LayeredCandidate]](list)
    for layering in layerings:
        candidate = layering.lowered.candidate
        if candidate.angles.needs_plan:
            groups[candidate.reserved_for_fallback, candidate.has_reordered_terms].append(layering)
        else:
            yield layering
    for group in groups.values():
        for layering in model.contenders(group, lambda own: own.cost):
            yield layering
            if settings.control.expired():
                return


def approximated(
    layering: LayeredCandidate, request: Request, settings: SearchSettings, destination: Destination
) -> list[Result]:
    """List a layering's results that could win. Their errors and certificates start from the input.

    Raises:
        OptionError: The layering cannot be brought within the error.
    """
    results = [_from_the_input(result, request) for result in with_words(layering)]
    if not layering.lowered.angles.needs_plan:
        return results
    planned = []
    for result in results:
        planned.append(_planned(result, settings, destination, for_fewest_t_gates=False))
        # A rotation that waits for an ancilla saves T gates, and may even end sooner than was estimated.
        if request.cost_model.limits_t_gates or _lacks_ancillas(planned[-1].plan or ()):
            planned.append(_planned(result, settings, destination, for_fewest_t_gates=True))
    # A plan that neither draws nor measures would lose the global phase, and gain nothing.
    return [result for result in planned if _draws_or_measures(result.plan or ())]


def _from_the_input(result: Result, request: Request) -> Result:
    """Add the error and the records of the steps that made the candidate."""
    error = result.error + result.candidate.error
    if request.angles.budget and error > request.angles.budget:
        raise too_small(request.angles.budget, error)
    return replace(result, error=error, certificate=cache(partial(_whole_certificate, result, request)))


def _whole_certificate(result: Result, request: Request) -> Certificate | None:
    if (certificate := result.certificate()) is None:
        return None
    candidate = result.candidate
    # A candidate for a plan has all its ancillas from the start, so that its steps add none.
    added = 0 if candidate.angles.needs_plan else request.ancillas - candidate.ancillas
    return certificate._replace(
        shortcuts=candidate.shortcuts,
        rewrites=candidate.rewrites,
        written=candidate.written,
        added=candidate.circuit.qubits[candidate.circuit.num_qubits - added :],
    )


def _planned(
    result: Result, settings: SearchSettings, destination: Destination, for_fewest_t_gates: bool
) -> Result:
    """Plan the angles of a result. Fallback rotations use the clean qubits that the optimizer left idle."""
    candidate = result.candidate
    circuit = result.circuit().copy()
    free_qubits = sorted(set(candidate.fallback_qubits).intersection(idle_qubits(circuit)))
    distances = None
    if (edges := destination.hardware.edges) is not None:
        distances = rustworkx.distance_matrix(
            coupling_graph(circuit.num_qubits, edges), null_value=float("inf")
        )
        if candidate.angles.mixed:  # each sample would have to be routed
            free_qubits = []
    resources = Resources(
        free_qubits,
        candidate.angles.mixed,
        settings.effort,
        distances,
        settings.control.expired,
        for_fewest_t_gates,
    )
    plan, error = Planner().plan(circuit, error_left(candidate.angles.budget, result.error) or 0, resources)
    if bits := new_bits(plan):
        circuit.add_register(ClassicalRegister(name=fresh_name(circuit, "fallback"), bits=bits))
    means, worst, rounds = figures_of(circuit, plan, {})
    native = figures_of(circuit, plan, {}, candidate.native_gates) if candidate.native_gates else None
    angles = sum(step.name == "rz" for step in nested(circuit))
    _logger.debug(
        "candidate %r: with fallback or mixed rotations, its mean cost is %s", candidate.name, means
    )

    def certificate() -> Certificate | None:
        layering = result.certificate()
        return None if layering is None else Certificate(staged=Staged(layering, result.circuit(), plan))

    return replace(
        result,
        cost=result.cost.in_the_mean(*(native.means if native else means)),
        figures=worst,
        error=result.error + error,
        uncounted=max(0, result.uncounted - angles),
        rounds=rounds,
        circuit=lambda: circuit,
        certificate=certificate,
        plan=plan,
        expected=means,
        toffoli_depth=native.worst.t_depth if native else None,
        blank=None,
    )


def _lacks_ancillas(plan: Plan) -> bool:
    """Tell whether a plan gives an ancilla to some of its rotations, but not to all."""
    return {item.bit is None for item in replacements(plan)} == {False, True}


def _draws_or_measures(plan: Plan) -> bool:
    return any(item.bit is not None or len(item.gadgets) > 1 for item in replacements(plan))
