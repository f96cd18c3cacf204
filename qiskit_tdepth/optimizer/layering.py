"""Make equal gate lists of a circuit: schedule its rotations, search for better ones, and emit."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import rustworkx

from .. import tuning
from ..algebra.frames import y_counts
from ..algebra.gate_codes import CODE, RZ
from ..algebra.jit import Array
from ..emission.routing import coupling_graph, route
from ..emission.t_stages import anchored_gates, layer_gates, trailing_state, with_ancillas, with_exact_phase
from ..gate_lists.cleanup import clean_up
from ..gate_lists.gates import cx_count, is_pin, is_rz, is_t, path_levels, relabelled
from ..rotations.dear_layers import dear_schedule, fused, held
from ..rotations.extraction import extract
from ..rotations.folding import fold
from ..rotations.local_search import Scheduled
from ..rotations.merging import merge
from ..rotations.program import Cut, Layered, Program
from ..rotations.real_gates import without_s
from ..rotations.scheduling import UNLIMITED, Schedule, first_fit, schedule
from ..rotations.sequence import Piece, RotationCircuit, Rotations
from ..rotations.stabilizers import simplified, widened, witness_rows
from .cost import CostModel
from .options import Options, Site, search_work
from .search import Search, affordable_passes
from .windows import Tally

_NO_LIMIT = 1 << 40


def _walks(rows: int, width: int, effort: int) -> int:
    most, allowed = tuning.WALKS[effort]
    return max(1, min(most, allowed // (rows + width**2 // 8 + 1)))


def _written(circuit: RotationCircuit, plan: Schedule, tries: int, max_cx: int, real: bool) -> Array | None:
    """Walk freely. If that drifts, stay near the input's own gates, unless the walk is cheaper after all."""
    rows = plan.rotations
    if real:
        return layer_gates(circuit, plan, tries, max_cx, real=True)
    usual = min(max_cx, tuning.USUAL_CX_PER_ROW * rows.size + cx_count(circuit.gates))
    # Each operation that stays needs its own wires back, which a long free walk pays for again and again.
    is_tied = tries == 1 and 2 * np.count_nonzero(rows.is_operation) > rows.size
    if is_tied and (gates := anchored_gates(circuit, plan, usual)) is not None:
        return gates
    if (gates := layer_gates(circuit, plan, tries, usual)) is not None:
        return gates
    anchored = anchored_gates(circuit, plan, max_cx) if rows.size else None
    limit = max_cx if anchored is None else cx_count(anchored)
    gates = layer_gates(circuit, plan, tries, limit, myopic=tries == 1) if limit > usual else None
    return anchored if gates is None else gates


@dataclass
class Layering:
    """The steps, for gate lists on ``width`` wires.

    Attributes:
        spares: Further wires, which are clean throughout.
        witnesses: The numbers of the pins that mark a clean wire.
    """

    width: int
    spares: Array
    witnesses: Array
    options: Options
    site: Site
    model: CostModel
    tally: Tally

    @cached_property
    def _graph(self) -> rustworkx.PyGraph | None:
        return None if self.site.edges is None else coupling_graph(self.width, self.site.edges)

    def _fused_depth(self, plan: Schedule, followers: Array) -> int:
        dear = np.bincount(np.cumsum(~followers), plan.rotations.marks[:, CODE] == RZ)[1:]
        heaviest = np.zeros(plan.depth + 1)
        np.maximum.at(
            heaviest, plan.times[~followers] // 2, np.minimum(dear * self.model.word, self.model.run)
        )
        return int(heaviest.sum())

    def _dear_layers(self, body: Rotations, work: int) -> Iterator[Rotations]:
        """Yield the rotations with the arbitrary ones held in layers, in each way that may be the best."""
        if not (body.marks[:, CODE] == RZ).any():
            yield body
            return
        passes = max(tuning.FEWEST_PASSES, affordable_passes(body.size, self.width, work, 3))
        plan = dear_schedule(body, self.width, len(self.spares), passes)
        yield held(plan)
        if plan.depth < 2:
            return
        # As they stand in the input, the rotations of one unitary are most often together.
        given = Schedule(body, plan.times)
        joined = min(
            (fused(each, self.width) for each in (given, plan)), key=lambda each: self._fused_depth(*each)
        )
        if self._fused_depth(*joined) < self.model.word * plan.depth:
            yield held(*joined)

    def _usual_slack(self, body: Rotations) -> int:
        """Count the clean wires that most layers can use."""
        if not len(self.witnesses):
            return len(self.spares)
        rooms = widened(schedule(body, self.width, UNLIMITED), self.witnesses, 0)[1]
        return len(self.spares) + (int(np.median(rooms)) if len(rooms) else 0)

    def _unwidened(self, circuit: RotationCircuit, passes: int = 0) -> Scheduled:
        """Schedule without the witnesses, which have served once the rotations are chosen."""
        body = circuit.body.take(~witness_rows(circuit.body, self.witnesses))
        plan = schedule(body, self.width, len(self.spares), max(passes, tuning.FEWEST_PASSES))
        return Scheduled(circuit._replace(body=body), plan)

    def _widened(self, circuit: RotationCircuit, plan: Schedule, passes: int) -> Scheduled:
        """Spend the clean wires on the layers of a schedule, and schedule again."""
        rotations, _ = widened(plan, self.witnesses, len(self.spares))
        return self._unwidened(
            circuit.rewritten([Piece(plan.rotations, rotations, 0, "stabilizers")]), passes
        )

    def _with_clean_wires_spent(self, first: Scheduled, last: Scheduled, passes: int) -> list[Scheduled]:
        """List the start of a search as it is, and its start and end with wider layers."""
        starts = [(last, passes)]
        if passes or last.plan.rotations.size != first.plan.rotations.size:
            starts.insert(0, (first, 0))
        # Scheduling runs without the GIL, beside the widening of the next plan.
        with ThreadPoolExecutor(2) as pool:
            plain = pool.submit(self._unwidened, first.circuit)
            pairs = []
            for found, own_passes in starts:
                unlimited = schedule(found.plan.rotations, self.width, UNLIMITED)
                plans = found.plan, unlimited
                pairs.append([pool.submit(self._widened, found.circuit, plan, own_passes) for plan in plans])
        better = [min((job.result() for job in pair), key=lambda each: each.plan.cost) for pair in pairs]
        return [plain.result(), *better]

    def _merged(self, circuit: RotationCircuit) -> RotationCircuit:
        circuit = circuit.with_body(merge(circuit.body, self.width))
        if not len(self.witnesses):
            return circuit
        body, phase = simplified(circuit.body, self.witnesses)
        circuit = circuit.rewritten([Piece(circuit.body, body, phase, "stabilizers")])
        return circuit.with_body(merge(body.take(body.is_pin | body.paulis.any(axis=1)), self.width))

    def _usable(self, steps: list[Scheduled], passes: int) -> list[Scheduled]:
        """Rank the steps of a search, and spend the clean wires on the first and the last."""
        if len(self.witnesses):
            steps = self._with_clean_wires_spent(steps[0], steps[-1], passes)
        by_cost = {step.plan.cost: step for step in reversed(steps)}
        return [by_cost[cost] for cost in sorted(by_cost)]

    def _looser(self, circuit: RotationCircuit) -> Iterator[Scheduled]:
        """Yield schedules whose layers stay near each other in the circuit."""
        circuit = self._unwidened(circuit).circuit if len(self.witnesses) else circuit
        for probes in tuning.LOOSER_PROBES:
            times = first_fit(circuit.body, self.width, len(self.spares), probes)
            yield Scheduled(circuit, Schedule.sorted(circuit.body, times))

    def _by_effort(
        self, circuit: RotationCircuit, gates: int, share: float
    ) -> Iterator[tuple[int, list[Scheduled]]]:
        """Yield each effort that is worth its work, with the schedules so far, the best first."""
        width, slack, rows = self.width, self._usual_slack(circuit.body), circuit.body.size
        steps = [Scheduled(circuit, schedule(circuit.body, width, slack))]
        search = Search(width, slack, 1, self.options, self.tally)
        for effort in range(1, self.options.effort + 1):
            work = int(share * search_work(effort, rows, width, gates))
            if effort == 1 or (work > 0 and not self.options.control.expired()):
                search = replace(search, effort=effort)
                steps += search.steps(steps[-1], work, self.model.word)
                yield effort, self._usable(steps, affordable_passes(rows, width, work, effort) // 4)

    def _emit(
        self, program: Program, found: Scheduled, effort: int, max_cx: int | None, real: bool
    ) -> Program | None:
        """Write a schedule of a program as gates on the site and within the CX limit."""
        circuit, plan = with_ancillas(*found) if len(self.spares) else found
        self.options.control.report(f"writing {plan.depth} layers")
        tries = 1 if self.options.control.expired() else _walks(plan.rotations.size, circuit.width, effort)
        with ThreadPoolExecutor(1) as pool:  # half the work for the global phase needs no result of the walk
            state = pool.submit(trailing_state, circuit)
            gates = _written(circuit, plan, tries, max_cx or _NO_LIMIT, real)
        if gates is not None and self._graph is not None:
            gates = route(gates, self._graph, max_cx, self.site.rotating)
        if gates is None:
            return None
        gates, phase = with_exact_phase(circuit, gates, state.result())
        if circuit.width > self.width:
            # The new wires share their numbers with the pins' other resources, so move only the gates.
            plain = ~is_pin(gates)
            gates[plain] = relabelled(gates[plain], np.append(np.arange(self.width), self.spares))
        move = Layered(circuit.steps or (), program.angles, self.width, self.spares)
        return (
            program.with_gates(gates, phase).after(move)
            if max_cx is None or cx_count(gates) <= max_cx
            else None
        )

    def _in_layers(
        self, program: Program, max_cx: int | None, share: float = 1, real: bool = False
    ) -> tuple[list[Program], bool]:
        """Return the best layered forms within the limit, and whether the limit made any worse."""
        given, results, limited = extract(program.gates, self.width), [], False
        if real and (y_counts(given.body.paulis) & 1).any():
            return [], False
        gates, given = len(program.gates), given._replace(steps=None if program.moves is None else ())
        # Each of these layers weighs a word, so they get the passes of a high effort at any.
        for body in self._dear_layers(given.body, int(tuning.DEAR_WORK + tuning.WORK_PER_GATE[1] * gates)):
            circuit = given._replace(body=body) if real else self._merged(given._replace(body=body))
            tried: dict[tuple[int, int, int], bool] = {}
            for effort, ranked in self._by_effort(circuit, gates, share):
                for found in chain(ranked, self._looser(circuit)):
                    key = (*found.plan.cost, _walks(circuit.body.size, self.width, effort))
                    if key not in tried:
                        emitted = self._emit(program, found, effort, max_cx, real)
                        results += [emitted] if emitted else []
                        tried[key] = bool(emitted)
                    if tried[key]:
                        break
                limited |= not tried[key] or found.plan.depth > ranked[0].plan.depth
        return results, limited

    def _without_search(self) -> "Layering":
        return replace(self, options=replace(self.options, effort=1, parities=False, windows=False))

    def _depth(self, gates: Array) -> int:
        return int(path_levels(gates, self.model.row_weights(gates)).max(initial=0))

    def _in_pieces(self, program: Program, max_cx: int) -> Iterator[Program]:
        """Cut the circuit in time, and layer the pieces that gain the most depth for each CX."""
        rotations = is_t(program.gates) | is_rz(program.gates)
        levels = path_levels(program.gates, rotations)
        order = np.argsort(levels, kind="stable")
        gates, levels, depth = program.gates[order], levels[order], int(levels.max())
        quick = self._without_search()
        most = max(2, depth // tuning.SHALLOWEST_PIECE)
        for count in sorted({min(count, most) for count in tuning.PIECE_COUNTS}):
            cuts = np.searchsorted(levels, np.arange(1, count) * depth // count, side="right")
            pieces = [
                Program(piece, program.angles, moves=program.afresh().moves)
                for piece in np.split(gates, cuts)
            ]
            given = list(pieces)
            offers, room = [], max_cx - cx_count(gates)
            for index, piece in enumerate(pieces):
                own_cx, own_depth = cx_count(piece.gates), self._depth(piece.gates)
                for layered in quick._in_layers(piece, own_cx + room, 1 / count)[0][-1:] if own_depth else ():
                    gain, extra = own_depth - self._depth(layered.gates), cx_count(layered.gates) - own_cx
                    offers += [(extra / gain, index, extra, layered)] if gain > 0 else []
            for _, index, extra, layered in sorted(offers):
                if extra <= room:
                    pieces[index], room = layered, room - extra
            joined, phase = clean_up(np.concatenate([piece.gates for piece in pieces]))
            cut = Cut([(old, new.moves) for old, new in zip(given, pieces)])
            yield program.with_gates(joined, phase + sum(piece.phase for piece in pieces)).after(cut)

    def candidates(self, program: Program, max_cx: int | None) -> Iterator[Program]:
        """Yield equal programs within the CX limit."""
        folded = fold(program, self.width)
        folded = folded.with_gates(*clean_up(folded.gates))
        yield folded
        rotating = (is_t(folded.gates) | is_rz(folded.gates)).any()
        if not self.options.layers or not rotating or self.options.control.expired():
            return
        if self.site.real:
            yield from self._without_search()._in_layers(without_s(program, self.width), max_cx, real=True)[0]
        layered, limited = self._in_layers(folded, max_cx)
        yield from layered
        if self.options.control.expired():
            return
        if limited and len(self.spares):  # they cost CX too
            fewer = self.spares[: len(self.spares) // tuning.ANCILLA_RETREAT]
            yield from replace(self, spares=fewer).candidates(program, max_cx)
        # Layers and borrowed Paulis tie wires together, which can put words in series that ran side by side.
        if not layered or self._depth(layered[0].gates) > self._depth(folded.gates):
            yield from self._without_search()._in_layers(folded, max_cx)[0] if layered else ()
            yield from self._in_pieces(folded, _NO_LIMIT if max_cx is None else max_cx)
