"""Find Clifford gates, with few CX gates among them, that turn each layer of rotations into T gates.

The kernel *walks* one Clifford frame from each layer to the next. The Paulis still to come are held
conjugated by that frame, in a ring buffer with one bit for each slot on each wire. Each CX gate lowers the
weight of a Pauli in the current group by one, and is chosen to leave the lowest total weight.
"""

from typing import NamedTuple

import numpy as np

from ..algebra.frames import Frame, append_gate_in_place, pull_back_letter
from ..algebra.gate_codes import (
    CODE,
    CX,
    LETTER_X,
    LETTER_Y,
    LETTER_Z,
    PIN_BIT,
    PIN_X,
    PIN_Z,
    RZ,
    SDG,
    SECOND,
    WIRE,
    H,
    S,
    T,
    X,
    Z,
)
from ..algebra.jit import ONE, ZERO, Array, bit, inline, int64, kernel, lowest_bit, mix, popcount, subroutine
from ..algebra.row_index import find_anticommuting, is_sparse, note_frame, note_row
from ..rotations.sequence import EIGHTH_TURN, FOLLOWER, HELD, Rotations

PLANES = 4
# Entries of Walk.counters.
WRITTEN, CX_USED, CX_LIMIT, SEED, WEIGHED, IS_GRADED = range(6)
#: A long Pauli offers at most this many wires as the control of the next CX, and four times as many targets.
_MOST_PIVOTS = 12


class Walk(NamedTuple):
    """The state of a walk.

    Attributes:
        frame: The Clifford gates written so far.
        row_index: The index of that frame.
        bits: ``uint64[n, 3, limbs]``: each slot's X bit and Z bit on a wire, and whether a letter there
            counts, which it does not on a pin's own wire.
        lettered: ``uint64[limbs, W]``: for each 64 slots, the wires on which one may have a letter, as bits.
        homes: ``int64[slots]``, the wire on which a slot's letter does not count, or −1.
        planes: ``uint64[limbs, PLANES + 1]``: the bits of each slot's weight, then the group in hand.
        letters: ``int64[slots]``, the number of letters of each slot of the group in hand.
        supports: ``uint64[slots, W]``, the wires of those letters, as bits.
        locks: ``int64[n]``, the letter that a finished Pauli of the group has on each wire, or 0.
        support: ``int64[n, 2]``, scratch for one Pauli's wires and letters.
        out: The gate list being written.
        counters: Indexed by ``WRITTEN`` to ``IS_GRADED``. ``WEIGHED`` counts the limbs of slots with any
            weight, and ``IS_GRADED`` tells whether a weight can be above 1.
    """

    frame: Frame
    row_index: Array
    bits: Array
    lettered: Array
    homes: Array
    planes: Array
    letters: Array
    supports: Array
    locks: Array
    support: Array
    out: Array
    counters: Array


class Style(NamedTuple):
    """How a walk weighs the future.

    Attributes:
        ahead: How many rows beyond the group in hand count.
        own: The weight of the group in hand, at most 15.
        near: The weight of the next group, from which the weights fall off.
        anchor: The weight of the final frame throughout.
        breadth: How many of the group's shortest Paulis compete for each CX.
        pivots: How many of a Pauli's wires compete as the control.
        avoids_s: Write no S gate. Every Pauli must then have an even number of Y letters.
    """

    ahead: int
    own: int
    near: int
    anchor: int
    breadth: int
    pivots: int = _MOST_PIVOTS
    avoids_s: bool = False


@inline
def _letter(bits: Array, wire: int, slot: int) -> int:
    shift = np.uint64(slot & 63)
    x, z = bits[wire, 0, slot >> 6] >> shift & ONE, bits[wire, 1, slot >> 6] >> shift & ONE
    return int64(x | z << ONE)


@inline
def _count_letters(walk: Walk) -> None:
    for w in range(walk.bits.shape[2]):
        for block in range(walk.lettered.shape[1] if walk.planes[w, PLANES] else 0):
            wires = walk.lettered[w, block]
            while wires:
                wire = 64 * block + lowest_bit(wires)
                wires &= wires - ONE
                rest = (walk.bits[wire, 0, w] | walk.bits[wire, 1, w]) & walk.planes[w, PLANES]
                while rest:
                    slot = 64 * w + lowest_bit(rest)
                    walk.letters[slot] += 1
                    walk.supports[slot, block] |= bit(wire)
                    rest &= rest - ONE


@inline
def _recount(walk: Walk, wire: int, w: int, before: np.uint64) -> None:
    """Note the letters that 64 slots have gained and lost on a wire."""
    after = walk.bits[wire, 0, w] | walk.bits[wire, 1, w]
    changed = (before ^ after) & walk.planes[w, PLANES]
    while changed:
        place = lowest_bit(changed)
        walk.letters[64 * w + place] += 2 * popcount(after & bit(place)) - 1
        walk.supports[64 * w + place, wire >> 6] ^= bit(wire)
        changed &= changed - ONE


@subroutine
def _write(walk: Walk, code: int, wire: int, second: int) -> None:
    bits = walk.bits
    row = walk.counters[WRITTEN]
    walk.out[row, CODE] = code
    walk.out[row, WIRE] = wire
    walk.out[row, SECOND] = second
    walk.counters[WRITTEN] += 1
    append_gate_in_place(walk.frame, code, wire, second)
    if code in (H, S, SDG, CX):
        note_row(walk.row_index, walk.frame.rows, wire)
        note_row(walk.row_index, walk.frame.rows, len(bits) + (second if code == CX else wire))
    for w in range(bits.shape[2]):
        if code == H:
            bits[wire, 0, w], bits[wire, 1, w] = bits[wire, 1, w], bits[wire, 0, w]
        elif code in (S, SDG):
            bits[wire, 1, w] ^= bits[wire, 0, w]
        elif code == CX:
            on_control = bits[wire, 0, w] | bits[wire, 1, w]
            on_target = bits[second, 0, w] | bits[second, 1, w]
            if not on_control | on_target:
                continue
            walk.lettered[w, wire >> 6] |= bit(wire)
            walk.lettered[w, second >> 6] |= bit(second)
            bits[second, 0, w] ^= bits[wire, 0, w]
            bits[wire, 1, w] ^= bits[second, 1, w]
            _recount(walk, wire, w, on_control)
            _recount(walk, second, w, on_target)


@subroutine
def _turn(walk: Walk, wire: int, letter: int, goal: int) -> None:
    """Write the one-qubit gates that take one letter to another."""
    while letter != goal:
        code = S if letter == LETTER_Y or (letter == LETTER_X and goal == LETTER_Y) else H
        _write(walk, int64(code), wire, int64(0))
        letter ^= LETTER_Y if code == H else LETTER_Z
        lock = walk.locks[wire]
        walk.locks[wire] = (lock >> 1 | (lock & 1) << 1) if code == H else lock ^ (lock & 1) << 1


@inline
def _change(walk: Walk, a: int, sigma: int, b: int, tau: int) -> int:
    """Weigh the letters gained by the gate that applies τ to wire b where σ on wire a is −1."""
    bits, planes = walk.bits, walk.planes
    sx, sz = ZERO - np.uint64(sigma & 1), ZERO - np.uint64(sigma >> 1)
    tx, tz = ZERO - np.uint64(tau & 1), ZERO - np.uint64(tau >> 1)
    total = 0
    for w in range(walk.counters[WEIGHED]):
        ax, az, bx, bz = bits[a, 0, w], bits[a, 1, w], bits[b, 0, w], bits[b, 1, w]
        on_a = (ax & sz) ^ (az & sx)
        on_b = (bx & tz) ^ (bz & tx)
        if on_a | on_b:
            old_a = (ax | az) & bits[a, 2, w]
            new_a = ((ax ^ (on_b & sx)) | (az ^ (on_b & sz))) & bits[a, 2, w]
            old_b = (bx | bz) & bits[b, 2, w]
            new_b = ((bx ^ (on_a & tx)) | (bz ^ (on_a & tz))) & bits[b, 2, w]
            for digit in range(PLANES if walk.counters[IS_GRADED] else 1):
                plane = planes[w, digit]
                gained = popcount(new_a & plane) + popcount(new_b & plane)
                total += (gained - popcount(old_a & plane) - popcount(old_b & plane)) << digit
    return total


@subroutine
def _propose(walk: Walk, slot: int, home: int, style: Style, best: Array) -> int:
    """Improve ``best`` = (score, a, σ, b, τ) by a gate that shortens a slot's Pauli.

    Returns the wire of the Pauli if it has one letter, on its ``home`` wire unless that is −1; else −1.
    """
    support = walk.support
    size = 0
    for w in range(walk.supports.shape[1]):
        rest = walk.supports[slot, w]
        while rest:
            wire = 64 * w + lowest_bit(rest)
            support[size, 0], support[size, 1] = wire, _letter(walk.bits, wire, slot)
            size += 1
            rest &= rest - ONE
    if size == 1 and (home < 0 or support[0, 0] == home):
        return support[0, 0]
    pivots = 0
    stride = 1 + size // (4 * style.pivots)
    avoids_s = style.avoids_s
    for i in range(size):
        a, own = support[i, 0], support[i, 1]
        if own == walk.locks[a] or (pivots >= style.pivots and a != home and best[0] < 1 << 60):
            continue
        pivots += 1
        for j in range((i + 1) % stride, 3 if size == 1 else size, stride):
            # A lone letter on the wrong wire is first copied to its home.
            b, tau = (home, j + 1) if size == 1 else (support[j, 0], support[j, 1])
            if size > 1 and b in (a, home):
                continue
            if avoids_s and tau == LETTER_Y:  # only an S removes a Y, but a CX turns two of them to X and Z
                if own != LETTER_Y:
                    continue
                tau = int64(LETTER_X)
            for sigma in range(1, 3 if avoids_s else 4):
                if sigma == own or walk.locks[a] not in (0, sigma):
                    continue
                walk.counters[SEED] += 1
                # Ties go to the gate that needs no S, then to one that needs no H, then to chance.
                turns = 2 if LETTER_Y in (sigma, tau) else int64(sigma == tau)
                score = (
                    32 * _change(walk, a, sigma, b, tau)
                    + 8 * turns
                    + int64(mix(walk.counters[SEED]) & np.uint64(7))
                )
                if score < best[0]:
                    best[0] = score
                    best[1] = a
                    best[2] = sigma
                    best[3] = b
                    best[4] = tau
    return -1


@subroutine
def _entangle(walk: Walk, best: Array) -> bool:
    """Write the best gate as a CX, if the limits leave room."""
    _, a, sigma, b, tau = best[0], best[1], best[2], best[3], best[4]
    if sigma != LETTER_Z and (tau == LETTER_Z or (sigma == LETTER_X and tau != LETTER_X)):
        a, sigma, b, tau = b, tau, a, sigma
    walk.counters[CX_USED] += 1
    _turn(walk, a, sigma, int64(LETTER_Z))
    _turn(walk, b, tau, int64(LETTER_X))
    _write(walk, int64(CX), a, b)
    best[0] = 1 << 60
    return bool(walk.counters[CX_USED] <= walk.counters[CX_LIMIT])


@subroutine
def _place_layer(
    walk: Walk, angles: Array, marks: Array, slots: Array, style: Style, best: Array, wires: Array
) -> bool:
    """Bring each Pauli of a layer to a wire of its own, or of the row that it follows, and rotate there."""
    size = len(slots)
    left = 0
    for i in range(size):
        wires[i] = 0 if marks[i, CODE] == FOLLOWER else -1
        left -= wires[i]
    while left:
        fewest = 1 << 60
        for i in range(size):
            if wires[i] < 0:
                fewest = min(fewest, walk.letters[slots[i]])
        asked = 0
        for i in range(size):
            if wires[i] < 0 and walk.letters[slots[i]] == fewest and (asked < style.breadth or fewest == 1):
                asked += 1
                wires[i] = _propose(walk, slots[i], int64(-1), style, best)
                if wires[i] >= 0:
                    walk.locks[wires[i]] = _letter(walk.bits, wires[i], slots[i])
                    left -= 1
        if fewest > 1 and not _entangle(walk, best):
            return False
    for i in range(size):
        if marks[i, CODE] == FOLLOWER:
            wires[i] = wires[i - 1]
            while _propose(walk, slots[i], wires[i], style, best) < 0:
                if not _entangle(walk, best):
                    return False
    for i in range(size):
        _turn(walk, wires[i], _letter(walk.bits, wires[i], slots[i]), int64(LETTER_Z))
        backward = pull_back_letter(walk.frame, wires[i], int64(LETTER_Z)) != angles[i]
        if marks[i, CODE] == T or marks[i, WIRE] == EIGHTH_TURN:
            _write(walk, T + backward, wires[i], int64(0))
        else:
            _write(walk, RZ + backward, wires[i], int64(marks[i, WIRE]))
    return True


@subroutine
def _place_pin(
    walk: Walk, signs: Array, marks: Array, slots: Array, style: Style, best: Array, done: Array
) -> bool:
    """Bring each Pauli of a pin to its own wire, letter and sign, the wire with the fewest letters first."""
    size = len(slots)
    for i in range(size):
        follows = (
            i > 0
            and marks[i, CODE] == PIN_X
            and marks[i - 1, CODE] == PIN_Z
            and marks[i, WIRE] == marks[i - 1, WIRE]
        )
        done[i] = 2 if follows else 1 if marks[i, CODE] == PIN_BIT else 0
    done[size] = 1
    # No wire has fewer letters than rows, so the search for the best wire can stop at one with so few.
    least = 2
    for i in range(size):
        if not done[i] and done[i + 1] != 2:
            least = 1
    first_open = 0
    while True:
        first = -1
        fewest = 1 << 60
        while first_open < size and done[first_open]:
            first_open += 1
        for i in range(first_open, size):
            if fewest == least:
                break
            if not done[i]:
                letters = walk.letters[slots[i]] + (walk.letters[slots[i + 1]] if done[i + 1] == 2 else 0)
                letters += 0 if _letter(walk.bits, int64(marks[i, WIRE]), slots[i]) else 2
                if letters < fewest:
                    first, fewest = i, letters
        if first < 0:
            break
        done[first], home = 1, int64(marks[first, WIRE])
        for i in range(first, first + (2 if done[first + 1] == 2 else 1)):
            while _propose(walk, slots[i], home, style, best) < 0:
                if not _entangle(walk, best):
                    return False
            letter = _letter(walk.bits, home, slots[i])
            if i == first:
                walk.locks[home] = letter
            elif walk.locks[home] != LETTER_Z:
                _turn(walk, home, walk.locks[home], int64(LETTER_Z))
    for i in range(size):
        home = int64(marks[i, WIRE])
        goal = int64(marks[i, CODE] - PIN_BIT)
        if goal:
            _turn(walk, home, _letter(walk.bits, home, slots[i]), goal)
            if pull_back_letter(walk.frame, home, goal) != signs[i]:
                _write(walk, int64(X if goal == LETTER_Z else Z), home, int64(0))
    for i in range(size):
        if marks[i, SECOND] >= 0:
            _write(walk, int64(marks[i, CODE]), int64(marks[i, WIRE]), int64(marks[i, SECOND]))
    return True


@inline
def _load_sparse(walk: Walk, paulis: Array, row: int, slot: int) -> None:
    """Visit only the wires on which the slot's old Pauli or its new one has a letter."""
    bits = walk.bits
    width = len(bits)
    own = slot >> 6
    for block in range(walk.lettered.shape[1]):
        wires = walk.lettered[own, block]
        while wires:
            wire = 64 * block + lowest_bit(wires)
            wires &= wires - ONE
            bits[wire, 0, own] &= ~bit(slot)
            bits[wire, 1, own] &= ~bit(slot)
            if not bits[wire, 0, own] | bits[wire, 1, own]:
                walk.lettered[own, block] ^= bit(wire)
    find_anticommuting(walk.row_index, walk.frame.rows, paulis, row)
    for block in range(walk.row_index.shape[1]):
        rest = walk.row_index[-1, block]
        while rest:
            found = 64 * block + lowest_bit(rest)
            rest &= rest - ONE
            # The Pauli has a Z bit where it anticommutes with a wire's X, and an X bit where with its Z.
            wire = found % width
            bits[wire, int64(found < width), own] |= bit(slot)
            walk.lettered[own, wire >> 6] |= bit(wire)


@inline
def _load_dense(walk: Walk, paulis: Array, slots: Array, row: int, first: int) -> None:
    """Visit every wire.

    Only limbs with a letter cost time, so a long Pauli starts from the row before it, if that is close.
    """
    bits = walk.bits
    frame = walk.frame.rows
    crossed = walk.support
    width = len(bits)
    limbs = frame.shape[1]
    slot = slots[row]
    before = max(row - 1, first)
    own = slot >> 6
    saving = 0
    for w in range(limbs if row > first else 0):
        saving += int64(paulis[row, w] != 0) - int64(paulis[row, w] != paulis[before, w])
    for wire in range(width):
        letter = _letter(bits, wire, slots[before]) if saving > 1 else 0
        crossed[wire, 0] = letter & 1
        crossed[wire, 1] = letter >> 1
    for w in range(limbs):
        limb = paulis[row, w] ^ (paulis[before, w] if saving > 1 else ZERO)
        other = (w + limbs // 2) % limbs
        for wire in range(width if limb else 0):
            crossed[wire, 0] ^= int64(limb & frame[width + wire, other])
            crossed[wire, 1] ^= int64(limb & frame[wire, other])
    for wire in range(width):
        for plane in range(2):
            value = popcount(crossed[wire, plane]) & 1 == 1
            bits[wire, plane, own] = bits[wire, plane, own] & ~bit(slot) | (bit(slot) if value else ZERO)
        walk.lettered[own, wire >> 6] |= bit(wire) if bits[wire, 0, own] | bits[wire, 1, own] else ZERO


@subroutine
def _load(walk: Walk, rows: Rotations, slots: Array, row: int, first: int) -> None:
    """Put a Pauli in its slot as the frame sees it. The rows from ``first`` on have been loaded in order."""
    slot = slots[row]
    if is_sparse(rows.paulis, row):
        _load_sparse(walk, rows.paulis, row, slot)
    else:
        _load_dense(walk, rows.paulis, slots, row, first)
    if walk.homes[slot] >= 0:
        walk.bits[walk.homes[slot], 2, slot >> 6] |= bit(slot)
    home = rows.marks[row, WIRE]
    has_home = PIN_BIT <= rows.marks[row, CODE] < HELD and home < len(walk.bits)
    walk.homes[slot] = home if has_home else -1
    if has_home:
        walk.bits[home, 2, slot >> 6] &= ~bit(slot)


@kernel
def walk_groups(
    walk: Walk, rows: Rotations, starts: Array, slots: Array, groups: int, style: Style, scratch: Array
) -> bool:
    """Write the gates of the first ``groups`` groups, and return False if the CX limit is passed.

    The last group of ``rows`` is the final frame, a pin numbered −1 whose slots no other row shares.
    """
    final = starts[-2]
    loaded = 0
    best = scratch[:5]
    scratch = scratch[5:]
    best[0] = 1 << 60
    note_frame(walk.row_index, walk.frame)
    for row in range(final, starts[-1]):
        _load(walk, rows, slots, row, final)
    for group in range(groups):
        start, stop = starts[group], starts[group + 1]
        horizon = min(stop + style.ahead, final)
        for row in range(loaded, horizon):
            _load(walk, rows, slots, row, int64(0))
        loaded = horizon
        walk.planes[:] = 0
        walk.locks[:] = 0
        later = group
        walk.counters[WEIGHED] = 0
        final_weight = max(style.anchor, style.near // (len(starts) - 1 - group) if horizon == final else 0)
        final_rows = starts[-1] - final if final_weight or stop > final else 0
        for step in range(start, max(horizon, start) + final_rows):
            row = step if step < horizon else final + step - max(horizon, start)
            if row < stop:
                weight = style.own
                walk.planes[slots[row] >> 6, PLANES] |= bit(slots[row])
                walk.letters[slots[row]] = 0
                walk.supports[slots[row]] = 0
            elif row < final:
                later += row == starts[later + 1]
                weight = max(1, 2 * style.near // (1 + later - group))
            else:
                weight = final_weight
            if weight:
                walk.counters[WEIGHED] = max(walk.counters[WEIGHED], 1 + (slots[row] >> 6))
            for digit in range(PLANES):
                if weight >> digit & 1:
                    walk.planes[slots[row] >> 6, digit] |= bit(slots[row])
        _count_letters(walk)
        if 4 * walk.counters[CX_USED] * starts[-1] > walk.counters[CX_LIMIT] * (starts[-1] + 5 * start):
            return False  # far ahead of the pace that the limit allows
        angles = rows.angles[start:stop]
        marks = rows.marks[start:stop]
        own = slots[start:stop]
        if PIN_BIT <= marks[0, CODE] < HELD:
            if not _place_pin(walk, angles, marks, own, style, best, scratch):
                return False
        elif not _place_layer(walk, angles, marks, own, style, best, scratch):
            return False
    return True
