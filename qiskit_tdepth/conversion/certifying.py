"""Turn the record of the optimizer's rewrites into a certificate that the checker can confirm."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from ..algebra.gate_codes import CODE, CX, NAMES, PIN_BIT, PIN_Y, RZ, RZDG, SECOND, TDG, WIRE, T
from ..algebra.jit import Array
from ..engine.layers import MAX_WIDTH
from ..gate_lists.angles import EIGHTH, Angles
from ..gate_lists.gates import is_pin, is_rz
from ..rotations.program import Cut, Layered, Move, OneQubitRewrite, Program, Renamed
from ..rotations.sequence import EIGHTH_TURN, HELD, Piece, Rotations, Steps
from ..semantics.arithmetic import has_huge_definition
from ..semantics.definitions import definition_of
from ..semantics.fingerprints import Fingerprints
from ..semantics.sizes import is_slow_to_define
from ..verification import record
from ..verification.narrowing import lettered_wires, moved_paulis
from ..verification.record import Certificate, Part, Pin, Run, Step, Swap
from .building import append_gates
from .lowering import Lowered, Mode, operation_template
from .pins import rotation_letters
from .symbols import angle_of, angle_table

_CLIFFORDS = np.array([record.H, record.S, record.SDG, record.X, record.Y, record.Z, record.CX])


@dataclass(frozen=True)
class _Translator:
    """Translates the steps that were taken on some wires.

    Attributes:
        width: The number of the result's qubits.
        wires: The qubit of each wire, or a larger number for other resources.
        present: The qubits on which pins have rows here.
        pins: The pins.
        terms: The number of each term so far, by a key, with the term.
    """

    width: int
    wires: Array
    present: frozenset[int]
    pins: Sequence[Pin]
    terms: dict[Any, tuple[int, Any]]

    def _term(self, key: Any, term: Any = None) -> int:
        return self.terms.setdefault(key, (len(self.terms) + 1, key if term is None else term))[0]

    def _arbitrary(self, run: Run, rows: Array, numbers: Array, angles: Angles) -> None:
        """Give some rows, whose angles are their signs so far, the angles of a table."""
        signs = run.angles[rows].astype(np.int64)
        run.angles[rows] = signs * angles.values[numbers] / EIGHTH
        for row, number, sign in (
            zip(rows.tolist(), numbers.tolist(), signs.tolist()) if angles.symbols else ()
        ):
            if number in angles.symbols:
                key = "angle", id(angles), number
                term = None if key in self.terms else angle_of(angles, number, 1)
                run.angles[row], run.terms[row] = 0, sign * self._term(key, term)

    def rotations(self, rotations: Rotations, angles: Angles) -> Run:
        rotations = rotations.take(rotations.marks[:, CODE] != PIN_BIT)
        codes, wires, seconds = rotations.marks.T
        used = lettered_wires(rotations.paulis)
        paulis = moved_paulis(rotations.paulis, used, self.wires[used], self.width)
        run = Run.of(paulis, rotations.angles.astype(float), np.zeros(len(codes), np.int64))
        rows = np.flatnonzero((codes == RZ) | (codes >= HELD) & (wires != EIGHTH_TURN))
        self._arbitrary(run, rows, np.where(codes == RZ, seconds, wires)[rows], angles)
        for row in np.flatnonzero((codes > PIN_BIT) & (codes <= PIN_Y)).tolist():
            key = int(seconds[row]), int(self.wires[wires[row]]), int(codes[row] - PIN_BIT)
            run.angles[row], run.terms[row] = 0, rotations.angles[row] * self._term(key)
        return run

    def gates(self, gates: Array, angles: Angles) -> Run:
        """Translate a gate list. Each pin gets its rows on the qubits that are present."""
        pinned = is_pin(gates)
        counts = np.ones(len(gates), np.int64)
        firsts = np.flatnonzero(pinned & (np.diff(np.where(pinned, gates[:, SECOND], -1), prepend=-1) != 0))
        keys = [
            [(number, *own) for own in self.pins[number].letters if own[0] in self.present]
            for number in gates[firsts, SECOND].tolist()
        ]
        counts[pinned], counts[firsts] = 0, list(map(len, keys))
        gates = np.repeat(gates, counts, axis=0)
        flat = [key for own in keys for key in own]
        codes = gates[:, CODE]
        ops = np.zeros((len(gates), 3), np.int64)
        ops[:, 0] = np.where(codes < T, _CLIFFORDS[np.minimum(codes, CX)], record.ABOUT + 2)
        ops[:, 1], ops[codes == CX, 2] = self.wires[gates[:, WIRE]], self.wires[gates[codes == CX, SECOND]]
        signs = np.isin(codes, (T, RZ)).astype(float) - np.isin(codes, (TDG, RZDG))
        run = Run(
            ops, signs, np.zeros(len(ops), np.int64), np.zeros((0, 2 * (self.width // 64 + 1)), np.uint64)
        )
        self._arbitrary(run, np.flatnonzero(is_rz(gates)), gates[is_rz(gates), SECOND], angles)
        for row, key in zip(np.flatnonzero(is_pin(gates)).tolist(), flat):
            ops[row, :2], run.terms[row] = (record.ABOUT + key[2], key[1]), self._term(key)
        return run

    def _rewrites(self, steps: Steps, angles: Angles) -> list[Step]:
        def part(piece: Piece) -> Part:
            old = self.rotations(piece.old, angles)
            if isinstance(piece.reason, str):
                return Part(old, Swap(piece.reason, self.rotations(piece.new, angles)))
            return Part(old, self._rewrites(piece.reason, angles))

        return [list(map(part, step)) for step in steps]

    def _renamed(self, move: Renamed) -> list[Step]:
        wires = self.wires[move.wires]
        inner = replace(self, wires=wires, present=frozenset(wires[: move.width].tolist()))
        gates, angles = move.before.gates, move.before.angles
        outside = replace(inner, present=self.present - inner.present).gates(gates[is_pin(gates)], angles)
        steps = inner.steps(move.moves)
        return [[Part(outside, ()), Part(inner.gates(gates, angles), steps)]] if len(outside.ops) else steps

    def steps(self, moves: Sequence[Move] | None) -> list[Step]:
        steps: list[Step] = []
        for move in moves or ():
            if isinstance(move, Layered):
                own = replace(self, wires=np.append(self.wires[: move.width], self.wires[move.spares]))
                steps += own._rewrites(move.steps, move.angles)
            elif isinstance(move, OneQubitRewrite):
                steps.append([Part(self.gates(*move.before[:2]), Swap("words", self.gates(*move.after[:2])))])
            elif isinstance(move, Cut):
                steps.append([Part(self.gates(*piece[:2]), self.steps(own)) for piece, own in move.pieces])
            else:
                steps += self._renamed(move)
        return steps


def _spellings(
    circuit: QuantumCircuit, mode: Mode, seen: dict[Any, Any]
) -> Iterator[tuple[Operation, QuantumCircuit]]:
    """Yield each small gate, at any depth, with the circuit that it is lowered to."""
    fingerprints = Fingerprints()
    for step in circuit.data if set(circuit.count_ops()) - set(NAMES) else ():
        standard = step.is_standard_gate()
        key = (step.name, fingerprints.of_value(step.params)) if standard else id(step.operation)
        if key in seen or (standard and step.name in NAMES) or step.is_control_flow():
            continue
        seen[key] = operation = step.operation
        if rotation_letters(operation):
            continue
        small = 0 < operation.num_qubits <= MAX_WIDTH or isinstance(operation, UnitaryGate)
        if small and not step.is_parameterized() and (template := operation_template(operation, mode)):
            spelled = QuantumCircuit(operation.num_qubits, global_phase=template.phase)
            append_gates(
                spelled,
                np.array(template.rows, np.int32).reshape(-1, 3),
                (),
                angle_table(template.angles, 0, 0),
            )
            yield operation, spelled
        if standard or isinstance(operation, UnitaryGate) or has_huge_definition(operation):
            continue
        if (mode.angles or not is_slow_to_define(operation)) and (definition := definition_of(operation)):
            yield from _spellings(definition, mode, seen)


def certificate_of(
    source: QuantumCircuit,
    lowered: Lowered,
    mode: Mode,
    best: Program,
    bodies: dict[int, Any],
    added: Sequence[int],
    gains: Sequence[int] = (),
) -> Certificate:
    """Record a round trip.

    Args:
        source: The circuit.
        lowered: Its gate list.
        mode: How that was made.
        best: The result, with its moves.
        bodies: The certificates of each pin's bodies.
        added: The clean wires that were added.
        gains: How many qubits each control-flow instruction was widened by.
    """
    gained = dict(zip(bodies, gains))
    letters: list[list[tuple[int, int]]] = [[] for _ in lowered.pins]
    for code, wire, number in lowered.gates[lowered.gates[:, CODE] > PIN_BIT].tolist():
        letters[number].append((wire, code - PIN_BIT))

    def pin(number: int, step: CircuitInstruction) -> Pin:
        wires = tuple(source.find_bit(qubit).index for qubit in step.qubits)
        return Pin(
            step.operation, wires, tuple(letters[number]), bodies.get(number, ()), gained.get(number, 0)
        )

    pins = [pin(*each) for each in enumerate(lowered.pins)]
    width = source.num_qubits + len(added)
    wires = np.arange(max(width, int(lowered.gates[:, WIRE].max(initial=0)) + 1 + width))
    wires[list(added)] = np.arange(source.num_qubits, width)
    translator = _Translator(width, wires, frozenset(range(width)), pins, {})
    steps = translator.steps(best.moves)
    return Certificate(
        steps, [term for _, term in translator.terms.values()], pins, list(_spellings(source, mode, {}))
    )
