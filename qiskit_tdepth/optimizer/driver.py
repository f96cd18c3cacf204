"""Optimize a gate list of any width, and return every result that the cost model might choose."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import rustworkx

from .. import tuning
from ..algebra.gate_codes import CODE, PIN_BIT, SECOND, WIRE, Z
from ..algebra.jit import Array
from ..approximation.expansion import with_short_runs, within_allowances, within_total
from ..approximation.policy import AnglePolicy
from ..approximation.sharing import with_small_angles_rounded
from ..emission.routing import coupling_graph
from ..gate_lists.gates import active_wires, cx_count, cx_pairs, is_pin, is_rz, is_t, loose_pins, relabelled
from ..rotations.folding import fold
from ..rotations.program import Cut, Program, Renamed
from ..rotations.without_s import without_s
from .cost import Cost, Weights
from .cost_model import CostModel
from .hardware import CleanWires, Hardware
from .layering import Layering
from .settings import SearchSettings
from .windows import BlockCounts

_NO_WIRES = np.zeros(0, int)


def _rows_of(gates: Array, pins: tuple[int, ...]) -> Array:
    if not pins:
        return np.zeros(len(gates), bool)
    return is_pin(gates) & np.isin(gates[:, SECOND], pins)


def _as_gates(gates: Array, pins: tuple[int, ...]) -> Array:
    """Disguise some witnesses as gates, to ignore them when finding a wire's first and last operations."""
    gates = gates.copy()
    gates[_rows_of(gates, pins), CODE] = Z
    return gates


def _shared_rows(gates: Array, owners: Array) -> Array:
    """Tell which rows belong to an operation that lies in no single part, given each row's part or −1."""
    # The rows of a pin share its number, and every other row gets a number of its own.
    operations = np.where(is_pin(gates), gates[:, SECOND], -1 - np.arange(len(gates)))
    starts = np.flatnonzero(np.diff(operations, prepend=1 << 40))
    sizes = np.diff(starts, append=len(gates))
    lowest = np.minimum.reduceat(owners, starts)
    highest = np.maximum.reduceat(owners, starts)
    return np.repeat((lowest != highest) | (lowest < 0), sizes)


def _surplus_wires(gates: Array, is_witness: Array, is_active: Array) -> Array:
    """List the clean wires that no layer can need, among those that have pins, such as barriers, but no gate.

    Wires whose pins stand at the same places can replace each other, and a rotation uses one wire at most.
    """
    most = max(int(np.count_nonzero(is_t(gates) | is_rz(gates))), tuning.MOST_IDLE_QUBITS_KEPT)
    clean = np.setdiff1d(gates[is_witness, WIRE], np.flatnonzero(is_active))
    if len(clean) <= most:
        return _NO_WIRES
    rows = np.flatnonzero(np.isin(gates[:, WIRE], clean))
    gates_before = np.cumsum(~is_pin(gates))[rows]
    histories = defaultdict[int, list[tuple[int, ...]]](list)
    for wire, *event in np.column_stack(
        [gates[rows, WIRE], gates[rows, CODE], is_witness[rows], gates_before]
    ).tolist():
        histories[wire].append(tuple(event))
    alike = defaultdict[Hashable, list[int]](list)
    for wire, history in histories.items():
        alike[tuple(history)].append(wire)
    return np.array([wire for wires in alike.values() for wire in wires[most:]], int)


@dataclass
class Driver:
    """The steps for one circuit, or one body of control flow.

    Attributes:
        width: Its number of qubits.
        wires: The number of its qubits, other resources and added wires.
        clean: What is known about clean wires.
        angles: What happens to its arbitrary angles.
        rounds_last: Whether small angles are rounded after layering, so that clean wires can be confirmed.
        settings: How hard to search.
        hardware: Where the result must fit.
        weights: Measures its gate lists.
        model: Says which results could win.
        blocks: Receives the engine's counts.
    """

    width: int
    wires: int
    clean: CleanWires
    angles: AnglePolicy
    rounds_last: bool
    settings: SearchSettings
    hardware: Hardware
    weights: Weights
    model: CostModel
    blocks: BlockCounts

    def layered(self, program: Program) -> list[Program]:
        """List the layerings that could win. Each equals the program, but for rounded small angles."""
        program = self._with_fewer_angles(program)
        if self.rounds_last:
            return [self._rounded(found) for found in self._contenders(program)]
        return self._contenders(self._rounded(program))

    def with_words(self, program: Program) -> list[Program]:
        """Put in words for the angles if that is asked for, in each way that could win."""
        angles = self.angles
        settings = self.settings
        if not angles.writes_words or angles.needs_plan or not is_rz(program.gates).any():
            return [program]
        if angles.budget:
            within = partial(
                within_total,
                program,
                angles.budget,
                settings.effort,
                settings.keeps_frame,
                settings.control.expired,
            )
            programs = [within()]
            if self.model.limits_t_gates:
                programs.append(within(for_fewest_t_gates=True))
        else:
            programs = [within_allowances(program, settings.effort, settings.control.expired)]
        return [without_s(each, self.width) for each in programs] if self.hardware.avoids_s else programs

    def _cost(self, program: Program) -> Cost:
        return self.weights.cost(program.gates)

    def _with_fewer_angles(self, program: Program) -> Program:
        """Merge angles, and join long runs."""
        if not is_rz(program.gates).any():
            return program
        merged = fold(program, self.width)
        return fold(with_short_runs(merged), self.width)

    def _rounded(self, program: Program) -> Program:
        """Round what the error pays for. A mixture gets a small angle for less."""
        if not self.angles.budget or self.angles.mixed or not is_rz(program.gates).any():
            return program
        return with_small_angles_rounded(program, self.width, self.angles.budget)

    def without_witnesses(self, program: Program) -> Program:
        """Drop the pins that are no operation."""
        return program.with_gates(program.gates[~_rows_of(program.gates, self.clean.witnesses)])

    def _contenders(self, program: Program) -> list[Program]:
        """List the best of a program and its rewrites. None lengthens a path, unless T gates are limited."""
        limits = [] if self.model.limits_t_gates else self.weights.other_depths(program.gates)
        results = [program]
        for candidate in self._whole_candidates(program):
            depths = self.weights.other_depths(candidate.gates)
            if all(depth <= limit for depth, limit in zip(depths, limits)):
                results.append(candidate)
        results = [self.without_witnesses(result) for result in results]
        if self.hardware.avoids_s:
            results = [without_s(result, self.width) for result in results]
        # Until the words are written, a T-count is too rough an estimate to rule a result out.
        model = self.model.with_unlimited_t_ratio() if is_rz(program.gates).any() else self.model
        results = model.contenders(results, self._cost)
        if self.clean.witnesses and not self.clean.added and not self.hardware.avoids_s:
            # Witnesses stood between rotations that can now merge.
            merged = [fold(result, self.width) for result in results]
            results = model.contenders(results + merged, self._cost)
        return results

    def _whole_candidates(self, program: Program) -> Iterator[Program]:
        """Rewrite what lies between the opening resets and the closing measurements, which no gate passes."""
        gates = program.gates
        initial_witnesses = self.clean.witnesses[: self.clean.initial]
        is_closing = loose_pins(_as_gates(gates, initial_witnesses))
        backwards = _as_gates(gates, self.clean.witnesses)[::-1]
        is_opening = loose_pins(backwards)[::-1] & ~is_closing
        opening = program.with_gates(gates[is_opening])
        body = program.with_gates(gates[~is_opening & ~is_closing])
        closing = program.with_gates(gates[is_closing])
        for found in self._candidates(body.afresh()):
            moves = found.moves or ()
            if len(body.gates) < len(gates):
                moves = (Cut([(opening, ()), (body, moves), (closing, ())]),)
            joined = np.concatenate([opening.gates, found.gates, closing.gates])
            whole = found._replace(gates=joined, moves=program.moves)
            for move in moves:
                whole = whole.after(move)
            yield whole

    def _candidates(self, program: Program) -> Iterator[Program]:
        gates = program.gates
        is_active = active_wires(gates, self.width)
        is_witness = _rows_of(gates, self.clean.witnesses)
        # A clean wire with nothing else on it is like an added one, unless CX gates must be routed.
        unused = surplus = _NO_WIRES
        if self.hardware.joins_any_wires:
            used = np.append(gates[~is_witness, WIRE], np.flatnonzero(is_active))
            unused = np.setdiff1d(gates[is_witness, WIRE], used)
            surplus = _surplus_wires(gates, is_witness & ~np.isin(gates[:, WIRE], unused), is_active)
        is_needless = is_witness & np.isin(gates[:, WIRE], np.append(unused, surplus))
        program = program.with_gates(gates[~is_needless])
        is_active[gates[is_witness & ~is_needless, WIRE]] = True
        active = np.flatnonzero(is_active)
        parts = self._parts(program.gates, active)
        if len(parts) > 1:
            yield from (self._part_by_part(program, parts, model) for model in self.model.for_parts())
        elif parts:
            spares = np.append(unused, self.clean.added).astype(int)
            yield from self._on_wires(program, active, spares)

    def _parts(self, gates: Array, active: Array) -> list[Array]:
        """Split the wires that carry gates into groups that may not be joined."""
        if self.hardware.joins_any_wires:
            return [active] if len(active) else []
        # A CX that cannot be routed joins its parts.
        joined = Hardware(edges=(*(self.hardware.edges or ()), *cx_pairs(gates)))
        graph = coupling_graph(len(active), joined.on(active.tolist()).edges or ())
        return [active[sorted(part)] for part in rustworkx.connected_components(graph)]

    def _part_by_part(self, program: Program, parts: list[Array], model: CostModel) -> Program:
        """Optimize each part alone, between the pins that are not its own."""
        gates = program.gates
        part_of = np.full(self.wires, -1)
        for number, wires in enumerate(parts):
            part_of[wires] = number
        owners = part_of[gates[:, WIRE]]
        is_shared = _shared_rows(gates, owners)
        pieces = []
        cut = Cut([])
        for rows in np.split(np.arange(len(gates)), np.flatnonzero(np.diff(is_shared)) + 1):
            if is_shared[rows[0]]:
                pieces.append(gates[rows])
                cut.pieces.append((program.with_gates(gates[rows]), ()))
                continue
            for number in np.unique(owners[rows]).tolist():
                # Each piece starts from the one before, so that the phases add up.
                piece = program.with_gates(gates[rows[owners[rows] == number]]).afresh()
                program = model.best([piece, *self._on_wires(piece, parts[number], _NO_WIRES)], self._cost)
                pieces.append(program.gates)
                cut.pieces.append((piece, program.moves))
        return program.with_gates(np.concatenate(pieces)).afresh().after(cut)

    def _on_wires(self, program: Program, wires: Array, spares: Array) -> Iterator[Program]:
        """Let only some wires take part, so that idle ones stay idle."""
        others = np.setdiff1d(np.arange(self.wires), wires)
        original = np.concatenate([wires, others]).astype(np.int32)
        place = np.argsort(original)
        gates = relabelled(program.gates, place)
        gates[gates[:, WIRE] >= len(wires), CODE] = PIN_BIT
        narrow = program.with_gates(gates)
        layering = Layering(
            width=len(wires),
            spares=place[spares],
            witnesses=gates[_rows_of(gates, self.clean.witnesses), SECOND],
            settings=self.settings,
            hardware=self.hardware.on(wires.tolist()),
            weights=self.weights,
            seeks_fewer_t_gates=self.model.limits_t_gates,
            blocks=self.blocks,
        )
        for found in layering.candidates(narrow, self.model.max_cx(cx_count(gates))):
            move = Renamed(narrow, found.moves, original, len(wires))
            yield found.with_gates(relabelled(found.gates, original)).afresh().after(move)
