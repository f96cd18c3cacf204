"""Replace the arbitrary rotations of a layered candidate by Clifford+T sequences, if that is requested.

The code calls such a sequence a *word*. Fallback and mixed rotations are handled in ``approximating.py``.
"""

from functools import cache, partial

import numpy as np

from ..approximation.expansion import evenly
from ..counting.figures import gate_metrics, measurement_rounds
from ..gate_lists.gates import is_pin, is_rz
from ..rotations.program import Program
from .lowering import LayeredCandidate
from .result import Result


def with_words(layering: LayeredCandidate) -> list[Result]:
    """List the results that could win. Their errors and certificates start from the candidate's circuit."""
    lowered = layering.lowered
    results = [_result(layering, program) for program in layering.driver.with_words(layering.program)]
    is_deeper = all(result.figures.t_depth > layering.before.t_depth for result in results)
    if is_deeper and lowered.budget and not lowered.angles.needs_plan:
        # Words vary in length, and approximating the input directly gives a shallower circuit.
        direct = evenly(lowered.program, lowered.budget.own)
        results.append(_result(layering, layering.driver.without_witnesses(direct)))
    return results


def _result(layering: LayeredCandidate, program: Program) -> Result:
    lowered = layering.lowered
    pins = layering.pins
    given = lowered.candidate.circuit
    figures = gate_metrics(program.gates, pins.after, lowered.lowered.reads)
    size = int(np.count_nonzero(~is_pin(program.gates))) + len(pins.instructions)
    gains_nothing = (figures, size) >= (layering.before, len(given.data))
    stays = lowered.may_stay and gains_nothing and figures.t_count >= layering.before.t_count
    if stays:
        program = program.afresh()
        size = len(given.data)
    is_layering = program.gates is layering.program.gates
    cost = layering.cost if is_layering else layering.driver.weights.cost(program.gates)
    is_clifford_t = not (is_pin(program.gates) | is_rz(program.gates)).any()
    is_plain = is_clifford_t and not stays and lowered.destination.takes_any_gates
    return Result(
        candidate=lowered.candidate,
        cost=cost._replace(size=size),
        figures=figures,
        error=program.error + pins.error,
        uncounted=pins.uncounted + int(np.count_nonzero(is_rz(program.gates))),
        rounds=measurement_rounds(program.gates, pins.instructions),
        gates=program.gates,
        circuit=cache(lowered.unchanged if stays else partial(lowered.built, program, pins)),
        certificate=cache(partial(lowered.certificate, program, pins)),
        blank=partial(lowered.built, program.with_gates(program.gates[:0]), pins) if is_plain else None,
    )
