"""Compute the global phase of a Clifford circuit, which a tableau does not record.

The circuit is simulated on |0⟩. The state is kept in the CH-form of Bravyi et al. (arXiv:1808.00128): ω^phase
· C · H^v · |s⟩, where C is made of S, CZ and CX gates and so fixes |0⟩.
"""

from typing import NamedTuple

import numpy as np

from ..algebra.frames import (
    Frame,
    append_gate_in_place,
    identity_frame,
    limbs_for,
    pull_back,
    pull_back_letter,
)
from ..algebra.gate_codes import CODE, CX, LETTER_X, LETTER_Y, LETTER_Z, SECOND, WIRE, H, X, Y
from ..algebra.jit import ONE, ZERO, Array, bit, inline, int64, kernel, lowest_bit, popcount, subroutine
from ..algebra.row_index import empty_index, is_indexed, note_frame, note_row
from .gates import inverted

# Rows of State.bits: v, s, two basis states, the wires on which those differ, without and with an H, and
# the numbers of the limbs that have such wires.
_V, _S, _FIRST, _SECOND, _PLAIN, _TURNED, _PLAIN_LIMBS, _TURNED_LIMBS = range(8)


class State(NamedTuple):
    """A stabilizer state with its phase."""

    frame: Frame
    row_index: Array
    bits: Array
    phase: Array


@inline
def _act(state: State, slot: int) -> int:
    """Write the scratch Pauli times H^v·|s⟩ as i^e · H^v · |bits[slot]⟩, and return e."""
    rows = state.frame.rows
    bits = state.bits
    scratch = len(rows) - 1
    limbs = bits.shape[1]
    flips = 0
    for w in range(limbs):
        x = rows[scratch, w]
        z = rows[scratch, limbs + w]
        v = bits[_V, w]
        flips += popcount(x & z & v) + popcount(((z & ~v) | (x & v)) & bits[_S, w])
        bits[slot, w] = bits[_S, w] ^ ((x & ~v) | (z & v))
    return state.frame.turns[scratch] + 2 * flips


@inline
def _parity(rows: Array, row: int, offset: int, bits: Array, which: int, used: Array) -> int:
    """Return the parity of a row's X bits, or with an offset its Z bits, on some of the differing wires."""
    shared = ZERO
    for w in used:
        shared ^= rows[row, offset + int64(w)] & bits[which, w]
    return popcount(shared) & 1


@inline
def _find_rows(state: State, wire: int) -> None:
    """Put in the last row of the index all the rows that may have a letter on a differing wire."""
    index = state.row_index
    limbs = state.bits.shape[1]
    for block in range(index.shape[1]):
        index[-1, block] = ZERO if is_indexed(state.frame.rows) else ~ZERO
    for w in range(limbs):
        differs = w == wire >> 6 or (state.bits[_PLAIN, w] | state.bits[_TURNED, w]) != 0
        for block in range(index.shape[1] if differs else 0):
            index[-1, block] |= index[w, block] | index[limbs + w, block]


@inline
def _note_limb(state: State, row: int, w: int) -> None:
    """Make the index exact for one limb of a row."""
    listed = state.row_index[w, row >> 6] & ~bit(row)
    state.row_index[w, row >> 6] = listed | (bit(row) if state.frame.rows[row, w] else ZERO)


@inline
def _flip_letters(state: State, row: int, offset: int, which: int, used: Array) -> None:
    """Flip a row's X bits, or with an offset its Z bits, on some of the differing wires."""
    for w in used:
        state.frame.rows[row, offset + int64(w)] ^= state.bits[which, w]
        _note_limb(state, row, offset + int64(w))


@inline
def _absorb(state: State, wire: int, fan_in: bool, quarters: int) -> None:
    """Put before C the gates that copy a wire to the differing wires, and before those S^quarters."""
    rows = state.frame.rows
    turns = state.frame.turns
    bits = state.bits
    limbs = bits.shape[1]
    width = len(turns) // 2
    at = wire >> 6
    mask = bit(wire)
    plain = turned = 0
    for w in range(limbs):
        bits[_PLAIN_LIMBS, plain] = w
        bits[_TURNED_LIMBS, turned] = w
        plain += bits[_PLAIN, w] != 0
        turned += bits[_TURNED, w] != 0
    plain_limbs, turned_limbs = bits[_PLAIN_LIMBS, :plain], bits[_TURNED_LIMBS, :turned]
    _find_rows(state, wire)
    for block in range(state.row_index.shape[1]):
        rest = state.row_index[-1, block]
        while rest and 64 * block + lowest_bit(rest) < 2 * width:
            row = 64 * block + lowest_bit(rest)
            rest &= rest - ONE
            # C fixes |0⟩, so the rows of Z have no X bits.
            x_turned = _parity(rows, row, int64(0), bits, int64(_TURNED), turned_limbs) if row < width else 0
            if fan_in:
                if rows[row, limbs + at] & mask:
                    _flip_letters(state, row, limbs, int64(_TURNED), turned_limbs)
                if x_turned:
                    rows[row, at] ^= mask
            else:
                if x_turned ^ _parity(rows, row, limbs, bits, int64(_PLAIN), plain_limbs):
                    rows[row, limbs + at] ^= mask
                if rows[row, at] & mask:
                    turns[row] += 2 * x_turned
                    _flip_letters(state, row, int64(0), int64(_PLAIN), plain_limbs)
                    _flip_letters(state, row, limbs, int64(_TURNED), turned_limbs)
            if rows[row, at] & mask:
                turns[row] = (turns[row] - quarters) & 3
                if quarters & 1:
                    rows[row, limbs + at] ^= mask
            if is_indexed(rows):
                _note_limb(state, row, at)
                _note_limb(state, row, limbs + at)


@subroutine
def _superpose(state: State, first: int, second: int) -> None:
    """Replace |s⟩ by (i^first · |bits[_FIRST]⟩ + i^second · |bits[_SECOND]⟩) / √2."""
    bits = state.bits
    plain = -1
    turned = -1
    differing = 0
    for w in range(bits.shape[1]):
        differ = bits[_FIRST, w] ^ bits[_SECOND, w]
        differing += popcount(differ)
        bits[_PLAIN, w], bits[_TURNED, w] = differ & ~bits[_V, w], differ & bits[_V, w]
        if bits[_PLAIN, w]:
            plain = 64 * w + lowest_bit(bits[_PLAIN, w])
        if bits[_TURNED, w]:
            turned = 64 * w + lowest_bit(bits[_TURNED, w])
    wire = plain if plain >= 0 else max(turned, 0)
    at = wire >> 6
    mask = bit(wire)
    low = _FIRST
    if bits[_FIRST, at] & mask and differing:
        low, first, second = _SECOND, second, first
    for w in range(bits.shape[1]):
        bits[_S, w] = bits[low, w]
    quarters = (second - first) & 3
    state.phase[0] += 2 * first
    if plain >= 0:
        bits[_V, at] |= mask
    elif quarters & 1:
        state.phase[0] += 2 - quarters
        quarters = 4 - quarters
    else:
        bits[_V, at] &= ~mask
        bits[_S, at] |= mask if quarters else ZERO
        quarters = 0
    if differing > 1 or (differing and quarters):
        bits[_PLAIN, at] &= ~mask
        bits[_TURNED, at] &= ~mask
        _absorb(state, wire, plain < 0, quarters)


@kernel
def _apply_rotations(state: State, paulis: Array, angles: Array) -> None:
    """Apply rotations to a new state, whose index is still empty."""
    note_frame(state.row_index, state.frame)
    for i in range(len(angles)):
        for _ in range((angles[i] // 2) & 3):
            pull_back(state.frame, paulis, i)
            for w in range(state.bits.shape[1]):
                state.bits[_FIRST, w] = state.bits[_S, w]
            _superpose(state, int64(0), _act(state, int64(_SECOND)) + 3)
        state.phase[0] += (angles[i] & 8) // 2


@kernel
def _apply_gates(state: State, gates: Array) -> None:
    for i in range(len(gates)):
        code = int64(gates[i, CODE])
        wire = int64(gates[i, WIRE])
        second = int64(gates[i, SECOND])
        if code == H:
            pull_back_letter(state.frame, wire, int64(LETTER_X))
            first = _act(state, int64(_FIRST))
            pull_back_letter(state.frame, wire, int64(LETTER_Z))
            _superpose(state, first, _act(state, int64(_SECOND)))
        elif code in (X, Y):
            pull_back_letter(state.frame, wire, LETTER_X if code == X else LETTER_Y)
            state.phase[0] += 2 * _act(state, int64(_S))
        else:
            append_gate_in_place(state.frame, code, wire, second)
            if code <= CX:
                note_row(state.row_index, state.frame.rows, wire)
            if code == CX:
                note_row(state.row_index, state.frame.rows, len(state.frame.rows) // 2 + second)


def state_after(width: int, paulis: Array, angles: Array, gates: Array) -> State:
    """Apply Clifford rotations to |0⟩, and then the Clifford gates of a gate list."""
    frame = identity_frame(width)
    bits = np.zeros((8, limbs_for(width)), np.uint64)
    state = State(frame, empty_index(frame.rows), bits, np.zeros(1, np.int64))
    _apply_rotations(state, paulis, angles)
    _apply_gates(state, gates)
    return state


def relative_phase(width: int, paulis: Array, angles: Array, gates: Array, other: Array) -> int:
    """Return j such that Clifford rotations followed by ``gates`` equal ω^j times ``other``.

    Only the Clifford gates of the two gate lists count. The two sides must be equal up to phase.
    """
    return phase_over(state_after(width, paulis, angles, gates), other)


def phase_over(state: State, other: Array) -> int:
    """Do the rest of :func:`relative_phase`, which uses the state up."""
    _apply_gates(state, inverted(other[other[:, CODE] <= CX]))
    if state.bits[[_V, _S]].any():
        raise AssertionError("the two Cliffords differ by more than a phase")
    return int(state.phase[0]) % 8
