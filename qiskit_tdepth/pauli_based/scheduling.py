"""Push a circuit's Clifford gates to the end, and schedule the remaining Pauli rotations in layers."""

import numpy as np

from .. import tuning
from ..algebra.frames import embed
from ..algebra.gate_codes import CODE, RZ, T
from ..algebra.jit import Array
from ..emission.t_stages import layer_gates, signs_of, trailing_frame, with_exact_phase
from ..gate_lists.gates import t_depth
from ..optimizer.search import Search, affordable_passes
from ..optimizer.settings import SearchSettings, search_work
from ..optimizer.windows import BlockCounts
from ..pipeline.request import Request
from ..rotations.angle_layers import angle_schedule, held
from ..rotations.extraction import extract
from ..rotations.local_search import Scheduled, arrange
from ..rotations.merging import merge
from ..rotations.scheduling import NO_ANCILLAS, LayerRules, Schedule, first_fit, schedule
from ..rotations.sequence import RotationCircuit
from ..rotations.weights import lightened


def _extracted(gates: Array, width: int, settings: SearchSettings, by_stages: bool = True) -> RotationCircuit:
    return extract(gates, width, by_stages)._replace(steps=() if settings.records else None)


def _searched(
    gates: Array, width: int, rules: LayerRules, has_words: bool, settings: SearchSettings
) -> Scheduled:
    """Schedule. Under a limit, search again: a layer is then saved mostly by saving rotations."""
    size = int(np.count_nonzero(gates[:, CODE] >= T))
    passes = affordable_passes(size, width, int(tuning.ANGLE_LAYER_WORK), 1)
    if has_words and not passes and rules.max_rank is None:
        # Many words are merged and placed several times as fast while each one's rotations are together.
        found = arrange(_extracted(gates, width, settings, by_stages=False), rules, passes)
        if found.plan.depth <= t_depth(gates):
            return found
    given = _extracted(gates, width, settings)
    if (given.body.marks[:, CODE] == RZ).any():
        given = given._replace(body=held(angle_schedule(given.body, width, rules, tuning.FEWEST_PASSES)))
    if rules.max_rank is None:
        return arrange(given, rules, passes, expired=settings.control.expired)
    found = arrange(given, rules, max(passes, tuning.FEWEST_PASSES), expired=settings.control.expired)
    if found.plan.depth:
        for effort in range(1, settings.effort + 1):
            work = search_work(effort, given.body.size, width, given.body.size)
            search = Search(width, rules, effort, settings, BlockCounts())
            found = search.steps(found, work, t_per_angle=0)[-1]
    return found


def _searched_from_the_start(gates: Array, width: int, settings: SearchSettings) -> Scheduled:
    """Run the optimizer's search on gates that were only merged, and keep its layers as they are."""
    given = _extracted(gates, width, settings)
    circuit = given.with_body(merge(given.body, width))
    search = Search(width, NO_ANCILLAS, effort=1, settings=settings, blocks=BlockCounts())
    if circuit.body.is_pin.all():  # there is no rotation to search for
        steps = [Scheduled(circuit, schedule(circuit.body, width))]
    else:
        _, _, steps = list(search.at_rising_efforts(circuit, len(gates), t_per_angle=0))[-1]
    best = min(steps, key=Scheduled.cost)
    passes = affordable_passes(best.plan.rotations.size, width, int(tuning.ANGLE_LAYER_WORK), 1)
    return arrange(
        best.circuit._replace(body=best.plan.rotations), NO_ANCILLAS, passes, expired=settings.control.expired
    )


def pulled_back(circuit: RotationCircuit, paulis: Array) -> tuple[Array, Array]:
    """Move packed Paulis from after the trailing Clifford to before it. Return their signs too."""
    frame = trailing_frame(circuit)
    return embed(frame.rows[:-1], paulis, signs_of(frame))


def scheduled(
    gates: Array, width: int, measured: Array, request: Request, settings: SearchSettings, is_layered: bool
) -> Scheduled:
    """Find few layers, and for those light Paulis.

    Args:
        gates: The circuit.
        width: Its number of qubits.
        measured: The Paulis that are measured at the very end.
        request: Has the most rotations in a layer.
        settings: The effort and the time limit.
        is_layered: Whether the optimizer has searched for the circuit's layers already.
    """
    most = request.cost_model.max_t_per_layer
    is_limited = most is not None and most < width
    rules = LayerRules(max_rank=most if is_limited else None)
    if is_layered:
        circuit, plan = _searched(gates, width, rules, request.angles.writes_words, settings)
    else:
        circuit, plan = _searched_from_the_start(gates, width, settings)
    circuit = circuit._replace(body=plan.rotations)
    lighter = lightened(circuit, pulled_back(circuit, measured)[0], settings.control.expired)
    if lighter is not circuit:  # its rotations may have merged
        plan = Schedule.sorted(lighter.body, first_fit(lighter.body, width, rules))
    return Scheduled(lighter._replace(body=plan.rotations), plan)


def trailing_gates(circuit: RotationCircuit) -> tuple[Array, int]:
    """Write the trailing Clifford as gates. Return the global phase too, in units of π/8."""
    nothing = circuit.body.take(slice(0))
    rest = circuit._replace(body=nothing)
    gates = layer_gates(rest, Schedule(nothing, nothing.angles)) if circuit.width else circuit.gates
    assert gates is not None
    return with_exact_phase(rest, gates)
