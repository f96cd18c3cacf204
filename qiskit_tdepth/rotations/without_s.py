"""Remove the S gates from a gate list, for a target whose basis has no S gate.

In such a basis an S gate costs two T gates, and a Pauli gate may cost four.
"""

import numpy as np

from ..algebra.gate_codes import CODE, CX, PIN_BIT, RZ, SDG, SECOND, TDG, WIRE, H, S, T, X, Y, Z
from ..algebra.jit import Array, inline, int64, kernel
from ..gate_lists.angles import EIGHTH, ROUNDING, Angles
from ..gate_lists.cleanup import clean_up
from ..gate_lists.clifford_phase import relative_phase
from ..gate_lists.gates import t_balance
from ..gate_lists.narrowing import narrowed
from .folding import fold
from .program import Program
from .sequence import Rotations


@inline
def _write(out: Array, row: int, code: int, wire: int, second: int) -> int:
    out[row, CODE] = code
    out[row, WIRE] = wire
    out[row, SECOND] = second
    return row + 1


@inline
def _flush(out: Array, row: int, x: Array, z: Array, wire: int) -> int:
    if wire < len(x) and (x[wire] or z[wire]):
        row = _write(out, row, Y if x[wire] and z[wire] else X if x[wire] else Z, wire, int64(0))
        x[wire] = z[wire] = False
    return row


@kernel
def _push_paulis(gates: Array, x: Array, z: Array, out: Array) -> int:
    """Carry Pauli gates forward to the next pin or the end, and return the number of rows written."""
    row = int64(0)
    pin_end = 0
    for i in range(len(gates)):
        code = int64(gates[i, CODE])
        wire = int64(gates[i, WIRE])
        second = int64(gates[i, SECOND])
        if code in (X, Y, Z):
            x[wire] ^= code != Z
            z[wire] ^= code != X
            continue
        if code == H:
            x[wire], z[wire] = z[wire], x[wire]
        elif code == CX:
            x[second] ^= x[wire]
            z[wire] ^= z[second]
        elif code < PIN_BIT:
            code += x[wire] * (1 if code in (T, RZ) else -1)  # past an X, a rotation turns the other way
        elif i >= pin_end:
            pin_end = i
            while (
                pin_end < len(gates) and gates[pin_end, CODE] >= PIN_BIT and gates[pin_end, SECOND] == second
            ):
                row = _flush(out, row, x, z, int64(gates[pin_end, WIRE]))
                pin_end += 1
        row = _write(out, row, code, wire, second)
    for wire in range(len(x)):
        row = _flush(out, row, x, z, wire)
    return row


def without_s(program: Program, width: int) -> Program:
    """Merge each S into a rotation about the same Pauli, or else write it as two T gates."""
    gates = program.gates.copy()
    angles = program.angles
    eighths = np.zeros(len(gates), np.int64)
    for code, power in ((T, 1), (TDG, -1), (S, 2), (SDG, -2)):
        eighths[gates[:, CODE] == code] = power
    rows = np.flatnonzero(eighths)
    gates[rows, CODE], gates[rows, SECOND] = RZ, len(angles.values) + np.arange(len(rows))
    turned = program._replace(angles=angles.extended(Angles.of(EIGHTH * eighths[rows], 0, 8 * ROUNDING)))
    folded = fold(turned.with_gates(gates, int(eighths.sum())), width, avoids_s=True)
    if not len(angles.values):  # sums of eighth turns are exact
        folded = folded._replace(angles=angles, error=program.error)

    out = np.empty((2 * len(folded.gates) + width, 3), np.int32)
    pushed = out[: _push_paulis(folded.gates, np.zeros(width, bool), np.zeros(width, bool), out)]
    pushed = clean_up(pushed)[0]
    both, active = narrowed(np.concatenate([folded.gates, pushed]), width)
    before, after = np.split(both, [len(folded.gates)])
    no_rotations = Rotations.from_sequence([], active)
    turns = relative_phase(active, no_rotations.paulis, no_rotations.angles, before, after)
    return folded.with_gates(pushed, t_balance(folded.gates) + 2 * turns - t_balance(pushed))
