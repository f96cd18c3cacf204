"""Optimize a gate list of any width, and keep the best result that lengthens no path."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
import rustworkx

from ..algebra.gate_codes import CODE, PIN_BIT, SECOND, WIRE, Z
from ..algebra.jit import Array
from ..approximation.expansion import with_short_runs, within_allowances, within_total
from ..approximation.sharing import with_small_angles_rounded
from ..emission.routing import coupling_graph
from ..gate_lists.gates import active_wires, cx_count, cx_pairs, is_pin, is_rz, loose_pins, relabelled
from ..rotations.folding import fold
from ..rotations.program import Cut, Program, Renamed
from ..rotations.real_gates import without_s
from .cost import CostModel
from .layering import Layering
from .options import Cleanliness, Options, Site
from .windows import Tally


def _rows_of(gates: Array, pins: tuple[int, ...]) -> Array:
    return is_pin(gates) & np.isin(gates[:, SECOND], pins) if pins else np.zeros(len(gates), bool)


def _as_gates(gates: Array, pins: tuple[int, ...]) -> Array:
    """Let some one-row pins look like gates, so that nothing is taken to come before or after them."""
    gates = gates.copy()
    gates[_rows_of(gates, pins), CODE] = Z
    return gates


@dataclass
class Driver:
    """The steps for one circuit, or one body of control flow.

    Attributes:
        width: Its number of qubits.
        wires: The number of its qubits, other resources and added wires.
        clean: What is known about clean wires.
        options: What to do, and how hard to try.
        site: Where the result must fit.
        model: Ranks the results.
        tally: Receives the engine's counts.
    """

    width: int
    wires: int
    clean: Cleanliness
    options: Options
    site: Site
    model: CostModel
    tally: Tally

    def run(self, program: Program) -> Program:
        """Return an equal program, or one within the error allowed, that is no deeper."""
        program = self._with_fewer_angles(program)
        if self.options.rounds_last:
            return self._approximated(self._rounded(self._best(program)))
        return self._approximated(self._best(self._rounded(program)))

    def _with_fewer_angles(self, program: Program) -> Program:
        """Merge angles, and join long runs."""
        if not is_rz(program.gates).any():
            return program
        return fold(with_short_runs(fold(program, self.width)), self.width)

    def _rounded(self, program: Program) -> Program:
        """Round what the error pays for. A mixture gets a small angle for less."""
        if not self.options.error or self.options.mixed or not is_rz(program.gates).any():
            return program
        return with_small_angles_rounded(program, self.width, self.options.error)

    def _approximated(self, program: Program) -> Program:
        """Put in words for the angles, if that is asked for."""
        if not is_rz(program.gates).any() or not (self.options.error or self.options.approximates):
            return program
        if self.options.defers_angles:
            return program
        if self.options.error:
            program = within_total(program, self.options.error, self.options.effort, self.options.keeps_frame)
        else:
            program = within_allowances(program, self.options.effort)
        return without_s(program, self.width) if self.site.real else program

    def without_witnesses(self, program: Program) -> Program:
        """Drop the pins that are no operation."""
        return program.with_gates(program.gates[~_rows_of(program.gates, self.clean.witnesses)])

    def _best(self, program: Program) -> Program:
        gates = program.gates
        # Opening resets and closing measurements stay outside, so that no gate moves past them.
        closing = loose_pins(_as_gates(gates, self.clean.witnesses[: self.clean.initial]))
        opening = loose_pins(_as_gates(gates, self.clean.witnesses)[::-1])[::-1] & ~closing
        limits, results = self.model.other_depths(gates), [program]
        first, body, last = (
            program.with_gates(gates[rows]) for rows in (opening, ~closing & ~opening, closing)
        )
        for found in self._candidates(body.afresh()):
            whole = np.concatenate([gates[opening], found.gates, gates[closing]])
            if all(own <= limit for own, limit in zip(self.model.other_depths(whole), limits)):
                moves = found.moves or ()
                moves = (
                    (Cut([(first, ()), (body, moves), (last, ())]),) if (opening | closing).any() else moves
                )
                results.append(reduce(Program.after, moves, found._replace(gates=whole, moves=program.moves)))
        results = list(map(self.without_witnesses, results))
        if self.site.real:
            results = [without_s(each, self.width) for each in results]
        best = min(results, key=lambda each: self.model.cost(each.gates))
        if self.clean.witnesses and not self.clean.added and not self.site.real:
            # Witnesses stood between rotations that can now merge.
            best = min(best, fold(best, self.width), key=lambda each: self.model.cost(each.gates))
        return best

    def _candidates(self, program: Program) -> Iterator[Program]:
        gates = program.gates
        active, witnessed = active_wires(gates, self.width), _rows_of(gates, self.clean.witnesses)
        # A clean wire with nothing else on it is like an added one, unless CX gates must be routed.
        unused = np.setdiff1d(
            gates[witnessed, WIRE], np.append(gates[~witnessed, WIRE], np.flatnonzero(active))
        )
        unused = unused if self.site.edges is None and not self.site.apart else unused[:0]
        program = program.with_gates(gates[~(witnessed & np.isin(gates[:, WIRE], unused))])
        active[np.setdiff1d(gates[witnessed, WIRE], unused)] = True
        active, gates = np.flatnonzero(active), program.gates
        parts = self._parts(gates, active)
        if len(parts) > 1:
            yield self._part_by_part(program, parts)
        elif parts:
            yield from self._on_wires(program, active, np.append(unused, self.clean.added).astype(int))

    def _parts(self, gates: Array, active: Array) -> list[Array]:
        """Split the wires that carry gates into groups that may not be joined."""
        if self.site.edges is None and not self.site.apart:
            return [active] if len(active) else []
        site = Site(
            (*(self.site.edges or ()), *cx_pairs(gates))
        )  # a CX that cannot be routed joins its parts
        graph = coupling_graph(len(active), site.on(active.tolist()).edges or ())
        return [active[sorted(part)] for part in rustworkx.connected_components(graph)]

    def _part_by_part(self, program: Program, parts: list[Array]) -> Program:
        """Optimize each part alone, between the pins that are not its own."""
        gates, pins = program.gates, is_pin(program.gates)
        part_of = np.full(self.wires, -1)
        for number, wires in enumerate(parts):
            part_of[wires] = number
        owners = part_of[gates[:, WIRE]]
        starts = np.flatnonzero(
            np.diff(np.where(pins, gates[:, SECOND], -1 - np.arange(len(gates))), prepend=1 << 40)
        )
        sizes = np.diff(starts, append=len(gates))
        lowest, highest = (
            np.repeat(extreme.reduceat(owners, starts), sizes) for extreme in (np.minimum, np.maximum)
        )
        shared, pieces, cut = (lowest != highest) | (lowest < 0), [], Cut([])
        for rows in np.split(np.arange(len(gates)), np.flatnonzero(np.diff(shared)) + 1):
            if shared[rows[0]]:
                pieces.append(gates[rows])
                cut.pieces.append((program.with_gates(gates[rows]), ()))
                continue
            for number in np.unique(owners[rows]).tolist():
                own = program.with_gates(gates[rows[owners[rows] == number]]).afresh()
                program = min(
                    [own, *self._on_wires(own, parts[number], parts[number][:0])],
                    key=lambda each: self.model.cost(each.gates),
                )
                pieces.append(program.gates)
                cut.pieces.append((own, program.moves))
        return program.with_gates(np.concatenate(pieces)).afresh().after(cut)

    def _on_wires(self, program: Program, wires: Array, spares: Array) -> Iterator[Program]:
        """Let only some wires take part, so that idle ones stay idle."""
        others = np.setdiff1d(np.arange(self.wires), wires)
        original = np.concatenate([wires, others]).astype(np.int32)
        gates = relabelled(program.gates, place := np.argsort(original))
        outside = gates[:, WIRE] >= len(wires)
        gates[outside, CODE] = PIN_BIT
        site = self.site.on(wires.tolist())
        witnesses = gates[_rows_of(gates, self.clean.witnesses), SECOND]
        layering = Layering(len(wires), place[spares], witnesses, self.options, site, self.model, self.tally)
        for found in layering.candidates(
            own := program.with_gates(gates), self.options.max_cx(cx_count(gates))
        ):
            move = Renamed(own, found.moves, original, len(wires))
            yield found.with_gates(relabelled(found.gates, original)).afresh().after(move)
