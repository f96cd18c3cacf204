"""Simplify the Clifford gates of a gate list: shorten one-qubit runs, and cancel pairs of CX gates."""

import numpy as np

from ..algebra import local_cliffords
from ..algebra.gate_codes import CODE, CX, PIN_BIT, SECOND, WIRE
from ..algebra.jit import Array, inline, int64, kernel
from ..algebra.local_cliffords import ELEMENT, FIRST_GATE, LENGTH, TURNS
from .gates import inverted, wire_count

_GONE = -1
# Further columns of the output: the rows that came before a CX on its two wires.
_BEFORE_WIRE, _BEFORE_SECOND = 3, 4
# Entries of the totals: the rows written, and the power of ω.
_ROWS, _TURNS = range(2)
# For each wire: the Clifford not yet written, the last row written, and which table spells it.
_PENDING, _LAST, _TABLE = range(3)
#: Passes of Clifford clean-up. Each can expose pairs to the next.
_CLEAN_UP_PASSES = 4


@inline
def _flush(wire: int, wires: Array, tables: Array, out: Array, totals: Array) -> None:
    """Write out a wire's pending Clifford."""
    pending = wires[_PENDING]
    last = wires[_LAST]
    spellings = tables[wires[_TABLE, wire]]
    element = pending[wire]
    for letter in range(spellings[element, LENGTH]):
        out[totals[_ROWS], CODE] = spellings[element, FIRST_GATE + letter]
        out[totals[_ROWS], WIRE] = wire
        out[totals[_ROWS], SECOND] = 0
        last[wire] = totals[_ROWS]
        totals[_ROWS] += 1
    totals[_TURNS] -= spellings[element, TURNS]
    pending[wire] = 0


@kernel
def _clean(gates: Array, steps: Array, tables: Array, wires: Array, out: Array, totals: Array) -> None:
    pending, last = wires[_PENDING], wires[_LAST]
    for i in range(len(gates)):
        code = gates[i, CODE]
        wire = int64(gates[i, WIRE])
        second = gates[i, SECOND]
        if code < CX:
            totals[_TURNS] += steps[pending[wire], code, TURNS]
            pending[wire] = steps[pending[wire], code, ELEMENT]
            continue
        row = i
        while (
            code >= PIN_BIT
            and row < len(gates)
            and gates[row, CODE] >= PIN_BIT
            and gates[row, SECOND] == second
        ):
            if i and gates[i - 1, CODE] >= PIN_BIT and gates[i - 1, SECOND] == second:
                break
            _flush(int64(gates[row, WIRE]), wires, tables, out, totals)  # a pin's rows stay together
            row += 1
        _flush(wire, wires, tables, out, totals)
        other = second if code == CX else wire
        _flush(other, wires, tables, out, totals)
        row = last[wire]
        if code == CX and row == last[other] and out[row, CODE] == CX and out[row, WIRE] == wire:
            out[row, CODE], last[wire], last[other] = _GONE, out[row, _BEFORE_WIRE], out[row, _BEFORE_SECOND]
            continue
        row = totals[_ROWS]
        out[row, CODE] = code
        out[row, WIRE] = wire
        out[row, SECOND] = second
        out[row, _BEFORE_WIRE], out[row, _BEFORE_SECOND] = last[wire], last[other]
        last[wire] = last[other] = row
        totals[_ROWS] += 1
    for wire in range(len(pending)):
        _flush(wire, wires, tables, out, totals)


def respell(gates: Array, tables: Array, table_of: Array | None = None) -> tuple[Array, int]:
    """Make one pass that writes each run of one-qubit Cliffords as a table spells it.

    Args:
        gates: A gate list.
        tables: Tables of spellings, stacked.
        table_of: The table for each qubit; the first if omitted.

    Returns:
        The new gate list, and the phase in units of π/8 that makes it equal to the old one.
    """
    growth = int(tables[:, local_cliffords.steps()[0, :, ELEMENT], LENGTH].max())
    growth = growth if table_of is None else max(growth, int(tables[:, :, LENGTH].max()))
    out = np.empty((1 + len(gates) * max(growth, 1), 5), np.int32)
    out[0, CODE] = _GONE  # what every wire's history starts with
    totals = np.array([1, 0])
    wires = np.zeros((3, wire_count(gates)), np.int64)
    if table_of is not None:
        wires[_TABLE, : len(table_of)] = table_of[: wires.shape[1]]
    _clean(gates, local_cliffords.steps(), tables, wires, out, totals)
    written = out[: totals[_ROWS]]
    return np.ascontiguousarray(written[written[:, CODE] != _GONE, :3]), 2 * int(totals[_TURNS]) % 16


def clean_up(gates: Array) -> tuple[Array, int]:
    """Shorten the Cliffords of a gate list; the result is as for :func:`respell`."""
    phase = 0
    for _ in range(_CLEAN_UP_PASSES):
        before = len(gates)
        gates, more = respell(gates, local_cliffords.standard_spellings()[None])
        phase += more
        if len(gates) == before:
            break
    return gates, phase


@kernel
def _stack_up(gates: Array, inverses: Array, out: Array) -> int:
    size = 0
    for row in range(len(gates)):
        top = size - 1
        is_inverse = size > 0 and out[top, CODE] == inverses[row, CODE]
        if is_inverse and out[top, WIRE] == gates[row, WIRE] and out[top, SECOND] == gates[row, SECOND]:
            size = top
        else:
            for column in range(3):
                out[size, column] = gates[row, column]
            size += 1
    return size


def without_inverse_pairs(gates: Array) -> Array:
    """Drop each stretch of a list without pins that its own inverse follows, gate for gate."""
    gates = np.ascontiguousarray(gates, np.int32)
    out = np.empty_like(gates)
    return out[: _stack_up(gates, np.ascontiguousarray(inverted(gates)[::-1]), out)]
