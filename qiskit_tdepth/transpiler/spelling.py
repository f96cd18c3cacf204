"""Translate a gate list to the basis gates of a target.

Unlike Qiskit's basis translator, this adds no needless T gate.
"""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np
from qiskit.circuit import Gate

from ..algebra import local_cliffords
from ..algebra.gate_codes import CODE, CX, MATRICES, NAMES, PIN_Y, SDG, SECOND, TDG, WIRE, H, S, T, Z
from ..algebra.jit import Array
from ..algebra.local_cliffords import FIRST_GATE, LENGTH, TURNS
from ..conversion.building import STANDARD_GATES, GateOf
from ..gate_lists.cleanup import respell
from ..gate_lists.gates import gate_list, on_wire, spliced
from ..rotations.program import Program

#: Tells whether a gate of some name may act on some wires.
Supports = Callable[[str, tuple[int, ...]], bool]
_Rows = list[tuple[int, int, int]]
# Codes for the gates that a gate list lacks, and for a Z and an S that the target lacks.
_SX, _SXDG, _MADE_Z, _MADE_S = range(PIN_Y + 1, PIN_Y + 5)
_NAMES = {**dict(enumerate(NAMES)), _SX: "sx", _SXDG: "sxdg"}
_ONE_QUBIT = (*range(CX), _SX, _SXDG)
# A Z can be made of CX gates, and an S only of T gates.
_PRICES = {_MADE_Z: 100, _MADE_S: 10_000}
_ENTANGLERS = ("cx", "cz", "ecr", "cy")


def _z_by_entangler(name: str, flipped: bool) -> Array:
    """Make Z on wire 0 of H and a gate from it to wire 1, or the other way. Where it is 1, (X·H)⁴ = −1."""
    turn = [(H, 0, 0)] if name == "cx" and flipped else []
    return gate_list([*turn, *[(H, 1, 0), (CX, int(flipped), int(not flipped))] * 4, *turn])


@cache
def _spellings(codes: tuple[int, ...]) -> Array:
    """Spell the one-qubit Cliffords in some gates; what they cannot reach is left to Qiskit's translator."""
    alphabet = {code: STANDARD_GATES[_NAMES[code]].to_matrix() for code in codes}
    table = local_cliffords.spellings(alphabet | {_MADE_Z: MATRICES[Z], _MADE_S: MATRICES[S]}, _PRICES)
    return np.where(table[:, LENGTH, None] < 0, local_cliffords.standard_spellings(), table)


def _spelled(elements: tuple[int, int]) -> tuple[_Rows, int]:
    spellings = local_cliffords.standard_spellings()[list(elements)].tolist()
    rows = [(code, wire, 0) for wire, row in enumerate(spellings) for code in row[FIRST_GATE:][: row[LENGTH]]]
    return rows, -sum(row[TURNS] for row in spellings)


@cache
def _dressing(name: str, flipped: bool) -> tuple[Array, int]:
    """Write CX from wire 0 to wire 1 as another gate, in the CX's place, between one-qubit Cliffords.

    Returns:
        The rows, and the power of ω by which they must be multiplied.
    """
    order = [0, 2, 1, 3] if flipped else [0, 1, 2, 3]
    native = STANDARD_GATES[name].to_matrix()[np.ix_(order, order)]
    elements = local_cliffords.elements()
    pairs = list(product(range(24), repeat=2))
    local = np.array([np.kron(elements[second], elements[first]) for first, second in pairs])
    missing = STANDARD_GATES["cx"].to_matrix() @ (native @ local).conj().swapaxes(1, 2)
    overlaps = missing.reshape(-1, 16) @ local.reshape(-1, 16).conj().T
    options = []
    for before, after in np.argwhere(np.abs(overlaps) > 3.9):
        first, early = _spelled(pairs[before])
        last, late = _spelled(pairs[after])
        turn = round(np.angle(overlaps[before, after]) * 4 / np.pi)
        options.append(([*first, (CX, int(flipped), int(not flipped)), *last], turn + early + late))
    rows, turn = min(
        options, key=lambda option: (sum(row[CODE] in (S, SDG) for row in option[0]), len(option[0]))
    )
    return gate_list(rows), turn


class Speller:
    """Spells for some wires.

    Args:
        supports: Where each gate may act.
        width: The number of qubits.
        one_qubit: Whether to spell one-qubit gates too, rather than leave them to Qiskit's translator.
        any_cx: Whether CX acts on every pair and all qubits are alike, which saves asking for each.
    """

    def __init__(self, supports: Supports, width: int, one_qubit: bool, any_cx: bool = False) -> None:
        self._any_cx = any_cx
        self._supports = cache(supports)
        self._width = width
        self._one_qubit = one_qubit

    def _rank(self, a: int, b: int) -> int:
        """Return the place, among the entanglers, of the first that may act from a to b."""
        if self._any_cx:
            return 0
        for rank, name in enumerate(_ENTANGLERS):
            if self._supports(name, (a, b)):
                return rank
        return len(_ENTANGLERS)

    def _has(self, code: int, wire: int) -> bool:
        return self._supports(_NAMES[code], (0 if self._any_cx else wire,))

    def gate_of(self, code: int, wire: int, second: int) -> Gate:
        """Return the gate that a spelled row stands for."""
        if code != CX:
            return STANDARD_GATES[_NAMES[code]]
        rank = self._rank(wire, second)
        return STANDARD_GATES[_ENTANGLERS[rank] if rank < len(_ENTANGLERS) else "cx"]

    def _substitute(self, control: int, target: int) -> tuple[str, bool] | None:
        """Name the gate that must stand in for a CX, and tell if it is flipped. None leaves the CX."""
        forward = self._rank(control, target)
        if forward == 0:
            return None
        backward = self._rank(target, control)
        rank = min(forward, backward)
        if rank == len(_ENTANGLERS):
            return None
        return _ENTANGLERS[rank], backward < forward

    def _with_entanglers(self, program: Program) -> Program:
        if self._any_cx:
            return program
        gates = program.gates
        rows = np.flatnonzero(gates[:, CODE] == CX)
        pairs, pair_of = np.unique(
            gates[rows, WIRE].astype(np.int64) * self._width + gates[rows, SECOND], return_inverse=True
        )
        numbers: dict[tuple[str, bool], int] = {}
        choice_of_pair = np.full(len(pairs), -1)
        for index, pair in enumerate(pairs.tolist()):
            if substitute := self._substitute(*divmod(pair, self._width)):
                choice_of_pair[index] = numbers.setdefault(substitute, len(numbers))
        if not numbers:
            return program
        choices = np.full(len(gates), -1)
        choices[rows] = choice_of_pair[pair_of]
        patterns, turns = zip(*(_dressing(name, flipped) for name, flipped in numbers))
        phase = 2 * int(np.array(turns)[choices[choices >= 0]].sum())
        return program.with_gates(spliced(gates, choices, patterns), phase)

    def _with_own_t_gates(self, program: Program) -> Program:
        gates = program.gates
        choices = np.full(len(gates), -1)
        for choice, code in enumerate((T, TDG)):
            lacking = [not self._has(code, wire) for wire in range(self._width)]
            if any(lacking):
                rows = np.flatnonzero(gates[:, CODE] == code)
                choices[rows[np.array(lacking)[gates[rows, WIRE]]]] = choice
        if (choices < 0).all():
            return program
        return program.with_gates(spliced(gates, choices, [on_wire((TDG, S)), on_wire((T, SDG))]))

    def _with_own_cliffords(self, program: Program) -> Program:
        alphabets = [
            tuple(code for code in _ONE_QUBIT if self._has(code, wire)) for wire in range(self._width)
        ]
        kinds = sorted(set(alphabets))
        table_of = np.array([kinds.index(alphabet) for alphabet in alphabets]) if len(kinds) > 1 else None
        # Equal neighbours cancel, which is right for each of the entanglers: all are their own inverses.
        return program.with_gates(
            *respell(program.gates, np.array([_spellings(kind) for kind in kinds]), table_of)
        )

    def _z_with_neighbour(self, wire: int) -> tuple[Array, int] | None:
        """Make a Z with the help of a neighbour, which is returned too."""
        for other in range(self._width):
            for name, pair in product(("cx", "cz"), ((wire, other), (other, wire))):
                if other != wire and self.gate_of(CX, *pair).name == name and self._supports(name, pair):
                    return _z_by_entangler(name, flipped=pair[0] != wire), other
        return None

    def _made(self, code: int, wire: int) -> tuple[Array, int]:
        """Make a Z with a neighbour, or else, like an S, of T gates. Return the second wire too."""
        if code == _MADE_Z and (made := self._z_with_neighbour(wire)):
            return made
        eighths = 4 if code == _MADE_Z else 2
        if self._supports("t", (wire,)):
            return on_wire([T] * eighths), 0
        return on_wire([TDG] * (8 - eighths)), 0

    def _with_made_gates(self, program: Program) -> Program:
        gates = program.gates
        choices = np.full(len(gates), -1)
        patterns: list[Array] = []
        rows = np.flatnonzero(gates[:, CODE] >= _MADE_Z)
        for code, wire in np.unique(gates[rows, : WIRE + 1], axis=0).tolist():
            own = rows[(gates[rows, CODE] == code) & (gates[rows, WIRE] == wire)]
            choices[own] = len(patterns)
            pattern, gates[own, SECOND] = self._made(code, wire)
            patterns.append(pattern)
        return program.with_gates(spliced(gates, choices, patterns)) if patterns else program

    def spelled(self, program: Program) -> tuple[Program, GateOf]:
        """Return the new rows, and how to read them."""
        program = self._with_entanglers(program)
        if self._one_qubit and self._width:
            program = self._with_made_gates(self._with_own_cliffords(self._with_own_t_gates(program)))
        return program, self.gate_of
