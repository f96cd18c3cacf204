"""Write scheduled layers of rotations as gates that fit the hardware, within a limit on CX gates."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import rustworkx

from ..algebra.frames import limbs_for
from ..algebra.jit import Array
from ..emission.routing import coupling_graph, route
from ..emission.t_stages import anchored_gates, layer_gates, trailing_state, with_ancillas, with_exact_phase
from ..engine.stopping import Control
from ..gate_lists.clifford_phase import State
from ..gate_lists.gates import cx_count, is_pin, relabelled
from ..rotations.local_search import Scheduled
from ..rotations.program import Layered, Program
from ..rotations.scheduling import Schedule
from ..rotations.sequence import RotationCircuit
from ..support.deadlines import Expired
from .hardware import Hardware

#: More CX gates than any circuit has.
NO_CX_LIMIT = 1 << 40
#: Simulating gates on so many limbs in all takes about as long as starting a thread and waiting for it.
_LIMBS_FOR_A_THREAD = 20_000
#: By effort, the emitter's most walks, and the rows that they may have in all.
_WALKS = ((0, 0), (1, 0), (6, 2000), (54, 18_000))
#: A walk that needs more CX than this for each row, besides the input's, has probably drifted.
_USUAL_CX_PER_ROW = 6


def affordable_walks(rows: int, width: int, effort: int) -> int:
    """Return how many walks to try for one schedule."""
    most, work = _WALKS[effort]
    return max(1, min(most, work // (rows + width**2 // 8 + 1)))


def _walked(
    circuit: RotationCircuit, plan: Schedule, tries: int, max_cx: int, expired: Expired
) -> Array | None:
    """Walk freely. If that drifts, stay near the input's own gates, unless the walk is cheaper after all."""
    rows = plan.rotations
    usual_cx = min(max_cx, _USUAL_CX_PER_ROW * rows.size + cx_count(circuit.gates))
    # Each operation that stays needs its own wires back, which a long free walk pays for again and again.
    if tries == 1 and 2 * np.count_nonzero(rows.is_operation) > rows.size:
        anchored = anchored_gates(circuit, plan, usual_cx)
        if anchored is not None:
            return anchored
    free = layer_gates(circuit, plan, tries, usual_cx, expired=expired)
    if free is not None:
        return free
    anchored = anchored_gates(circuit, plan, max_cx) if rows.size else None
    if anchored is not None:
        max_cx = cx_count(anchored)
    if max_cx > usual_cx:
        free = layer_gates(circuit, plan, tries, max_cx, myopic=tries == 1, expired=expired)
    return anchored if free is None else free


@dataclass
class Writer:
    """Writes schedules on ``width`` wires, and on some ``spares`` that are clean throughout."""

    width: int
    spares: Array
    hardware: Hardware
    control: Control

    @cached_property
    def _graph(self) -> rustworkx.PyGraph | None:
        if self.hardware.edges is None:
            return None
        return coupling_graph(self.width, self.hardware.edges)

    def written(
        self, program: Program, found: Scheduled, effort: int, max_cx: int | None, avoids_s: bool
    ) -> Program | None:
        """Replace a program's gates by those of its schedule, or return None past the limit."""
        circuit, plan = found
        if len(self.spares):
            circuit, plan = with_ancillas(circuit, plan)
        self.control.report(f"writing {plan.depth} layers")
        expired = self.control.expired
        tries = 1 if expired() else affordable_walks(plan.rotations.size, circuit.width, effort)
        with ExitStack() as stack:
            state: Callable[[], State] = partial(trailing_state, circuit)
            # Half the work for the global phase needs no result of the walk.
            if (len(circuit.gates) + circuit.tail.size) * limbs_for(circuit.width) >= _LIMBS_FOR_A_THREAD:
                state = stack.enter_context(ThreadPoolExecutor(1)).submit(state).result
            if avoids_s:
                gates = layer_gates(
                    circuit, plan, tries, max_cx or NO_CX_LIMIT, avoids_s=True, expired=expired
                )
            else:
                gates = _walked(circuit, plan, tries, max_cx or NO_CX_LIMIT, expired)
        if gates is not None and self._graph is not None:
            gates = route(gates, self._graph, max_cx, self.hardware.t_wires)
        if gates is None:
            return None
        gates, phase = with_exact_phase(circuit, gates, state())
        if max_cx is not None and cx_count(gates) > max_cx:
            return None
        if circuit.width > self.width:
            # The new wires share their numbers with the pins' other resources, so move only the gates.
            is_gate = ~is_pin(gates)
            gates[is_gate] = relabelled(gates[is_gate], np.append(np.arange(self.width), self.spares))
        move = Layered(circuit.steps or (), program.angles, self.width, self.spares)
        return program.with_gates(gates, phase).after(move)
