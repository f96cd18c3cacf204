"""Make equivalent gate lists with fewer T layers, for the optimizer's driver to choose from.

The steps are to schedule a circuit's rotations, to search for a better set of rotations, and to write the
layers as gates.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..algebra.frames import y_counts
from ..algebra.gate_codes import CODE, RZ
from ..algebra.jit import Array
from ..gate_lists.cleanup import clean_up
from ..gate_lists.gates import cx_count, is_rz, is_t, path_levels
from ..rotations.angle_layers import angle_schedule, fused, held
from ..rotations.extraction import extract
from ..rotations.folding import fold
from ..rotations.local_search import Scheduled, arrange
from ..rotations.merging import merge
from ..rotations.program import Cut, Program
from ..rotations.scheduling import ANY_ANCILLAS, LayerRules, Schedule, schedule
from ..rotations.sequence import Piece, RotationCircuit, Rotations
from ..rotations.stabilizers import simplified, widened, witness_rows
from ..rotations.without_s import without_s
from .cost import Weights
from .hardware import Hardware
from .search import Search, affordable_passes
from .settings import SearchSettings
from .windows import BlockCounts
from .writing import NO_CX_LIMIT, Writer, affordable_walks

#: When ancillas cost too many CX gates, the next try has the next lower power of two of them. A gate list
#: that is longer than this takes so long to write that the next try has this many times fewer instead.
_MOST_GATES_FOR_HALVING, _ANCILLA_RETREAT = 5000, 8
#: Into how many stretches of time a circuit is cut when it cannot be layered whole.
_PIECE_COUNTS = (2, 5, 16, 64)
#: A stretch with fewer T layers than this has little to gain.
_SHALLOWEST_PIECE = 3


class _Layered(NamedTuple):
    """Layered forms of a program, and whether the limit on CX gates made any of them worse."""

    programs: list[Program]
    is_limited: bool


class _Offer(NamedTuple):
    """A layered form of one piece of a circuit. The best offer sorts first."""

    cx_per_layer_saved: float
    number: int
    extra_cx: int
    program: Program


def _t_count(found: Scheduled) -> int:
    return found.plan.rotations.t_count


@dataclass
class Layering:
    """The steps, for gate lists on ``width`` wires.

    Attributes:
        spares: Further wires, which are clean throughout.
        witnesses: The numbers of the pins that mark a clean wire.
        seeks_fewer_t_gates: Whether a deeper gate list with fewer T gates is worth offering too.
    """

    width: int
    spares: Array
    witnesses: Array
    settings: SearchSettings
    hardware: Hardware
    weights: Weights
    seeks_fewer_t_gates: bool
    blocks: BlockCounts

    @cached_property
    def _writer(self) -> Writer:
        return Writer(self.width, self.spares, self.hardware, self.settings.control)

    @property
    def _rules(self) -> LayerRules:
        return LayerRules(ancillas=len(self.spares))

    def candidates(self, program: Program, max_cx: int | None) -> Iterator[Program]:
        """Yield equal programs within the CX limit."""
        folded = fold(program, self.width)
        folded = folded.with_gates(*clean_up(folded.gates))
        yield folded
        has_rotations = (is_t(folded.gates) | is_rz(folded.gates)).any()
        if not self.settings.layers or not has_rotations or self.settings.control.expired():
            return
        if self.hardware.avoids_s:
            plain = without_s(program, self.width)
            yield from self._without_search()._in_layers(plain, max_cx, avoids_s=True).programs
        layered, is_limited = self._in_layers(folded, max_cx)
        yield from layered
        if self.settings.control.expired():
            return
        if self.seeks_fewer_t_gates and is_rz(folded.gates).any():
            yield from self._in_narrower_layers(folded, max_cx)
        if is_limited and len(self.spares):  # they cost CX too
            fewer = (1 << (len(self.spares) - 1).bit_length()) // 2
            if len(folded.gates) > _MOST_GATES_FOR_HALVING:
                fewer = len(self.spares) // _ANCILLA_RETREAT
            yield from replace(self, spares=self.spares[:fewer]).candidates(program, max_cx)
            if len(folded.gates) > _MOST_GATES_FOR_HALVING and not layered:
                return  # that try has cut the circuit into pieces already, which takes long
        # Layers and borrowed Paulis tie wires together, which can put words in series that ran side by side.
        is_deeper = bool(layered) and self._depth(layered[0].gates) > self._depth(folded.gates)
        if is_deeper:
            yield from self._without_search()._in_layers(folded, max_cx).programs
        if is_deeper or not layered:
            yield from self._in_pieces(folded, NO_CX_LIMIT if max_cx is None else max_cx)

    def _in_narrower_layers(self, program: Program, max_cx: int | None) -> Iterator[Program]:
        """Layer with fewer ancillas. In narrower layers, more arbitrary rotations may share a word."""
        useful = min(len(self.spares), self.width)
        quick = replace(self._without_search(), seeks_fewer_t_gates=True)
        for count in (0, *(1 << power for power in range(useful.bit_length()))):
            if count < len(self.spares) and not self.settings.control.expired():
                yield from replace(quick, spares=self.spares[:count])._in_layers(program, max_cx).programs

    def _without_search(self) -> "Layering":
        return replace(
            self,
            settings=replace(self.settings, effort=1, parities=False, windows=False),
            seeks_fewer_t_gates=False,
        )

    def _depth(self, gates: Array) -> int:
        return int(path_levels(gates, self.weights.row_weights(gates)).max(initial=0))

    def _in_layers(
        self, program: Program, max_cx: int | None, share: float = 1, avoids_s: bool = False
    ) -> _Layered:
        """Write the best schedule of each effort that fits the limit, with a share of the usual work."""
        given = extract(program.gates, self.width)
        if avoids_s and (y_counts(given.body.paulis) & 1).any():
            return _Layered([], is_limited=False)
        if program.moves is not None:
            given = given._replace(steps=())
        programs = []
        is_limited = False
        for body in self._with_angle_layers(given.body, len(program.gates)):
            circuit = given._replace(body=body)
            if not avoids_s:
                circuit = self._merged(circuit)
            # A schedule of the same cost, with as many walks, is not written again.
            fits: dict[tuple[int, int, int], bool] = {}
            for effort, ranked in self._by_effort(circuit, len(program.gates), share):
                walks = affordable_walks(circuit.body.size, self.width, effort)
                for found in ranked:
                    key = (*found.cost(), walks)
                    if key not in fits:
                        written = self._writer.written(program, found, effort, max_cx, avoids_s)
                        fits[key] = written is not None
                        if written is not None:
                            programs.append(written)
                    if fits[key]:
                        break
                if not fits[key] or found.plan.depth > ranked[0].plan.depth:
                    is_limited = True
        return _Layered(programs, is_limited)

    def _with_angle_layers(self, body: Rotations, gates: int) -> Iterator[Rotations]:
        """Yield the rotations with the arbitrary ones held in layers, in each way that may be the best."""
        if not (body.marks[:, CODE] == RZ).any():
            yield body
            return
        # Each of these layers weighs a word, so they get the passes of a high effort at any.
        work = int(tuning.ANGLE_LAYER_WORK + tuning.WORK_PER_GATE[1] * gates)
        passes = max(tuning.FEWEST_PASSES, affordable_passes(body.size, self.width, work, effort=3))
        plan = angle_schedule(body, self.width, self._rules, passes, self.settings.control.expired)
        yield held(plan)
        if plan.depth < 2 or self.settings.control.expired():
            return
        # As they stand in the input, the rotations of one unitary are most often together.
        as_given = fused(Schedule(body, plan.times), self.width)
        fusions = as_given, fused(plan, self.width)
        best = min(fusions, key=self._fused_depth)
        if self.seeks_fewer_t_gates:  # rotations that share a word save T gates, even if they save no layer
            yield from (held(*fusion) for fusion in fusions if fusion[1].any())
        elif self._fused_depth(best) < self.weights.t_per_angle * plan.depth:
            yield held(*best)

    def _fused_depth(self, fusion: tuple[Schedule, Array]) -> int:
        """Add up the longest word of each layer, where the rotations of a one-qubit unitary share one."""
        plan, is_follower = fusion
        angles_in_word = np.bincount(np.cumsum(~is_follower), plan.rotations.marks[:, CODE] == RZ)[1:]
        lengths = np.minimum(angles_in_word * self.weights.t_per_angle, self.weights.t_per_run)
        longest = np.zeros(plan.depth + 1)
        np.maximum.at(longest, plan.times[~is_follower] // 2, lengths)
        return int(longest.sum())

    def _merged(self, circuit: RotationCircuit) -> RotationCircuit:
        """Merge rotations, also those that differ only by Paulis that clean wires make trivial."""
        circuit = circuit.with_body(merge(circuit.body, self.width))
        if not len(self.witnesses):
            return circuit
        body, phase = simplified(circuit.body, self.witnesses)
        circuit = circuit.rewritten([Piece(circuit.body, body, phase, "stabilizers")])
        without_identities = body.take(body.is_pin | body.paulis.any(axis=1))
        return circuit.with_body(merge(without_identities, self.width))

    def _by_effort(
        self, circuit: RotationCircuit, gates: int, share: float
    ) -> Iterator[tuple[int, list[Scheduled]]]:
        """Yield each effort that is worth its work, with the schedules so far, the best first."""
        rows = circuit.body.size
        rules = LayerRules(ancillas=self._usual_ancillas(circuit.body))
        first = Search(self.width, rules, effort=1, settings=self.settings, blocks=self.blocks)
        for search, work, steps in first.at_rising_efforts(circuit, gates, self.weights.t_per_angle, share):
            passes = affordable_passes(rows, self.width, work, search.effort) // 4
            yield search.effort, self._ranked(steps, passes)
        if self.seeks_fewer_t_gates:
            yield search.effort, self._ranked([self._with_fewest_rotations(steps, search, work)], passes)

    def _with_fewest_rotations(self, steps: list[Scheduled], search: Search, work: int) -> Scheduled:
        """Search for the fewest rotations, and schedule those.

        One search goes on from the step that has the fewest. The other two start anew, so that they do not
        depend on the number of ancillas. One of them first searches with no limit on the width of a layer.
        """
        fewest = min(steps, key=_t_count)
        anew = self._searched(steps[0], replace(search, rules=ANY_ANCILLAS), work)
        one_in_each_layer = replace(search, rules=LayerRules(max_rank=1))
        starts = fewest, anew, steps[0]
        found = min((self._searched(start, one_in_each_layer, work) for start in starts), key=_t_count)
        if _t_count(found) >= _t_count(fewest):
            return fewest
        passes = affordable_passes(found.plan.rotations.size, self.width, work, search.effort)
        circuit = found.circuit._replace(body=found.plan.rotations)
        return arrange(circuit, search.rules, passes, expired=self.settings.control.expired)

    def _searched(self, start: Scheduled, search: Search, work: int) -> Scheduled:
        """Schedule some rotations by the rules of a search, and run that search."""
        scheduled = arrange(start.circuit._replace(body=start.plan.rotations), search.rules, passes=0)
        return search.steps(scheduled, work, self.weights.t_per_angle)[-1]

    def _usual_ancillas(self, body: Rotations) -> int:
        """Count the clean wires that most layers can use."""
        if not len(self.witnesses):
            return len(self.spares)
        _, clean_in_layers = widened(schedule(body, self.width, ANY_ANCILLAS), self.witnesses, 0)
        if not len(clean_in_layers):
            return len(self.spares)
        return len(self.spares) + int(np.median(clean_in_layers))

    def _ranked(self, steps: list[Scheduled], passes: int) -> list[Scheduled]:
        """Rank the steps of a search, the earliest of each cost, with the clean wires spent."""
        if len(self.witnesses):
            steps = self._with_clean_wires_spent(steps[0], steps[-1], passes)
        by_cost = {step.cost(): step for step in reversed(steps)}
        return [by_cost[cost] for cost in sorted(by_cost)]

    def _with_clean_wires_spent(self, first: Scheduled, last: Scheduled, passes: int) -> list[Scheduled]:
        """List the start of a search as it is, and its start and end with wider layers."""
        starts = [(last, passes)]
        if passes or last.plan.rotations.size != first.plan.rotations.size:
            starts.insert(0, (first, 0))
        # Scheduling runs without the GIL, beside the widening of the next plan.
        with ThreadPoolExecutor(2) as pool:
            plain = pool.submit(self._without_witnesses, first.circuit)
            pairs = []
            for found, own_passes in starts:
                plans = found.plan, schedule(found.plan.rotations, self.width, ANY_ANCILLAS)
                pairs.append([pool.submit(self._widened, found.circuit, plan, own_passes) for plan in plans])
        results = [plain.result()]
        for usual, widest in pairs:
            results.append(min(usual.result(), widest.result(), key=Scheduled.cost))
        return results

    def _widened(self, circuit: RotationCircuit, plan: Schedule, passes: int) -> Scheduled:
        """Use the wires that are in |0⟩ to fit more rotations into each layer, and schedule again."""
        rotations, _ = widened(plan, self.witnesses, len(self.spares))
        circuit = circuit.rewritten([Piece(plan.rotations, rotations, 0, "stabilizers")])
        return self._without_witnesses(circuit, passes)

    def _without_witnesses(self, circuit: RotationCircuit, passes: int = 0) -> Scheduled:
        """Schedule without the witnesses, which have served once the rotations are chosen."""
        body = circuit.body.take(~witness_rows(circuit.body, self.witnesses))
        passes = max(passes, tuning.FEWEST_PASSES)
        plan = schedule(body, self.width, self._rules, passes, expired=self.settings.control.expired)
        return Scheduled(circuit._replace(body=body), plan)

    def _in_pieces(self, program: Program, max_cx: int) -> Iterator[Program]:
        """Cut the circuit in time, and layer the pieces that gain the most depth for each CX."""
        levels = path_levels(program.gates, is_t(program.gates) | is_rz(program.gates))
        order = np.argsort(levels, kind="stable")
        gates = program.gates[order]
        depth = int(levels.max())
        most_pieces = max(2, depth // _SHALLOWEST_PIECE)
        for count in sorted({min(count, most_pieces) for count in _PIECE_COUNTS}):
            if self.settings.control.expired():
                return
            cuts = np.searchsorted(levels[order], np.arange(1, count) * depth // count, side="right")
            no_moves = program.afresh().moves
            given = [Program(piece, program.angles, moves=no_moves) for piece in np.split(gates, cuts)]
            pieces = list(given)
            spare_cx = max_cx - cx_count(gates)
            for offer in sorted(self._offers(given, spare_cx)):
                if offer.extra_cx <= spare_cx:
                    pieces[offer.number] = offer.program
                    spare_cx -= offer.extra_cx
            joined, phase = clean_up(np.concatenate([piece.gates for piece in pieces]))
            pieces_phase = sum(piece.phase for piece in pieces)
            cut = Cut([(old, new.moves) for old, new in zip(given, pieces)])
            yield program.with_gates(joined, phase + pieces_phase).after(cut)

    def _offers(self, pieces: list[Program], spare_cx: int) -> list[_Offer]:
        """Layer each piece as if it could have all the spare CX gates, and list those that get shallower."""
        quick = self._without_search()
        offers = []
        for number, piece in enumerate(pieces):
            depth = self._depth(piece.gates)
            if not depth or self.settings.control.expired():
                continue
            cx = cx_count(piece.gates)
            programs = quick._in_layers(piece, cx + spare_cx, share=1 / len(pieces)).programs
            if not programs:
                continue
            layered = programs[-1]
            saved = depth - self._depth(layered.gates)
            extra_cx = cx_count(layered.gates) - cx
            if saved > 0:
                offers.append(_Offer(extra_cx / saved, number, extra_cx, layered))
        return offers
