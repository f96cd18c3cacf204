"""Merge rotations where they stand in a gate list, so that no CX gate is moved or added."""

import numpy as np

from .. import tuning
from ..algebra.gate_codes import CODE, PIN_BIT, RZ, RZDG, SDG, SECOND, TDG, S, T, Z
from ..algebra.jit import Array
from ..gate_lists.angles import EIGHTH, ROUNDING, Angles
from ..gate_lists.gates import is_rz, on_wire, spliced, t_balance
from ..gate_lists.narrowing import narrowed
from .extraction import extract_with_frame
from .merging import ROW, TAKER, Sums, merge_once
from .program import Program

#: The gates of each power of T.
T_POWERS = [on_wire(codes) for codes in ((), (T,), (S,), (Z, TDG), (Z,), (Z, T), (SDG,), (TDG,))]
_POWERS_WITHOUT_S = [*T_POWERS[:2], on_wire((T, T)), *T_POWERS[3:6], on_wire((TDG, TDG)), T_POWERS[7]]
#: Passes for symbolic angles, each of which can cancel one more pair of a circuit and its inverse.
_SYMBOLIC_PASSES = 64


def _summed(angles: Angles, sums: Sums) -> Angles:
    """Follow the kernel's additions with what it does not hold."""
    symbols = dict(angles.symbols)
    allowances = angles.allowances.copy()
    tolerances = angles.tolerances.copy()
    taken = np.flatnonzero(sums.taken[:, TAKER] >= 0)
    taken = taken[np.argsort(sums.taken[taken, ROW])]
    for other, (own, sign, _) in zip(taken.tolist(), sums.taken[taken].tolist()):
        allowances[own] += allowances[other]
        most = max(tolerances[own], tolerances[other], tuning.LARGEST_SUMMED_TOLERANCE)
        tolerances[own] = min(tolerances[own] + tolerances[other], most)
        if other in symbols:
            total = dict(symbols.pop(own, {}))
            for atom, coefficient in symbols.pop(other).items():
                total[atom] = total.get(atom, 0) + sign * coefficient
            if total := {atom: coefficient for atom, coefficient in total.items() if coefficient}:
                symbols[own] = total
    return Angles(sums.values, symbols, allowances, tolerances, angles.words)


def _fold_once(program: Program, width: int, avoids_s: bool) -> Program:
    gates = program.gates.copy()
    rows = np.flatnonzero(gates[:, CODE] >= T)
    narrow = narrowed(gates, width)
    rotations = extract_with_frame(narrow.gates, narrow.width)[0]
    merged, sums = merge_once(rotations, narrow.width, program.angles, 4 if avoids_s else 2, in_place=True)
    # Each row's angle about the Z of its own wire.
    eighths = merged.angles * sums.signs * np.where(np.isin(gates[rows, CODE], (TDG, RZDG)), -1, 1)
    exact = gates[rows, CODE] < PIN_BIT
    error = program.error
    angles = _summed(program.angles, sums)
    if len(angles.values):
        live = np.flatnonzero((merged.marks[:, CODE] == RZ) & (merged.angles & 1 == 1))
        numbers = merged.marks[live, SECOND]
        gaps = angles.gaps
        near = gaps[numbers] <= angles.tolerances[numbers]
        eighths[live[near]] *= np.rint(angles.values[numbers[near]] / EIGHTH).astype(np.int64)
        kept = live[~near]
        gates[rows[kept], CODE], gates[rows[kept], SECOND] = RZ + (eighths[kept] < 0), numbers[~near]
        exact[kept] = False
        settled = (sums.taken[:, ROW] >= 0) & (sums.taken[:, TAKER] < 0)
        additions = np.count_nonzero(merged.angles == 0)
        error += gaps[settled].sum() + gaps[numbers[near]].sum() + ROUNDING * additions
    choices = np.full(len(gates), -1)
    choices[rows[exact]] = eighths[exact] % 8
    folded = spliced(gates, choices, _POWERS_WITHOUT_S if avoids_s else T_POWERS)
    phase = t_balance(program.gates) - int(eighths[exact].sum())
    return program._replace(angles=angles, error=float(error)).with_gates(folded, phase)


def fold(program: Program, width: int, avoids_s: bool = False) -> Program:
    """Merge equal rotations so that no path grows, and write multiples of π/4 as Clifford+T.

    Args:
        program: The gates.
        width: The number of qubits.
        avoids_s: Write two T gates rather than an S.
    """
    # A symbolic sum is seen to vanish only after a pass, and then lets the next pair meet.
    for _ in range(_SYMBOLIC_PASSES if program.angles.symbols else tuning.MERGE_PASSES):
        before = _count(program.gates)
        program = _fold_once(program, width, avoids_s)
        if _count(program.gates) in (0, before):
            break
    return program


def _count(gates: Array) -> int:
    return int(np.count_nonzero(is_rz(gates)))
