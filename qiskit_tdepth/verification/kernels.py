"""Provide the checker's compiled Pauli arithmetic, which is independent of the optimizer's.

A *tableau* holds Paulis i^t · X^x · Z^z, with the bits x and z in ``rows`` and the powers t in ``turns``. The
*frame* of a Clifford C is the tableau whose row q is C†·X_q·C and whose row n + q is C†·Z_q·C. Its last row
is scratch space.
"""

from typing import Any, NamedTuple

import numpy as np

from ..support.kernels.decorators import cached_kernel, kernel_subroutine
from .record import ABOUT, CX, PAULI, SDG, Array, H, S, X, Y, Z

#: An angle this near to a Clifford's is taken to be that, and the gap counts as error.
_NEAR = 3e-11
#: Past this, no earlier rounding explains a gap.
_FAR = 1e-8
_ONE = np.uint64(1)


class Scratch(NamedTuple):
    """What merging remembers. The two circuits may have rounded different parts of one sum.

    Attributes:
        below: For each row that is left, the one before it.
        doubts: For each row, the sum of its tiny angles, which the other circuit may have kept or dropped.
        keys: A table of the hashes of Paulis.
        rounded: For each of those, what has been rounded away from its angles.
    """

    below: Array
    doubts: Array
    keys: Array
    rounded: Array

    @classmethod
    def of(cls, size: int) -> "Scratch":
        """Make room for so many rotations."""
        slots = 2 * size + 1
        return cls(np.empty(size + 1, np.int64), np.empty(size), np.zeros(slots, np.uint64), np.zeros(slots))


def identity(width: int) -> tuple[Array, Array]:
    """Make the frame of the identity."""
    limbs = width // 64 + 1
    wires = np.arange(width)
    rows = np.zeros((2 * width + 1, 2 * limbs), np.uint64)
    rows[wires, wires // 64] = rows[width + wires, limbs + wires // 64] = _ONE << (wires % 64).astype(
        np.uint64
    )
    return rows, np.zeros(len(rows), np.int64)


@kernel_subroutine
def _count(limb: Any) -> int:
    count = 0
    while limb:
        limb = limb & limb - _ONE
        count += 1
    return count


@kernel_subroutine
def _crossings(left: Array, right: Array) -> int:
    """Count the wires where one Pauli has a Z bit and the other an X bit."""
    limbs = len(left) // 2
    count = 0
    for w in range(limbs):
        count += _count(left[limbs + w] & right[w])
    return count


@kernel_subroutine
def _multiply(rows: Array, turns: Array, row: int, pauli: Array, turn: int) -> None:
    turns[row] = (turns[row] + turn + 2 * _crossings(rows[row], pauli)) & 3
    for w in range(len(pauli)):
        rows[row, w] ^= pauli[w]


@cached_kernel
def conjugate(rows: Array, turns: Array, pauli: Array, quarters: int) -> None:
    """Take each row M but the last to G†·M·G, for G = exp(−iπ · quarters · P / 4)."""
    limbs = len(pauli) // 2
    own = _crossings(pauli, pauli)
    for w in range(2 * limbs if quarters & 3 else 0):
        limb = pauli[w]
        other = (w + limbs) % (2 * limbs)
        for row in range(len(rows) - 1 if limb else 0):
            turns[row] ^= (_count(rows[row, other] & limb) & 1) << 2  # bit 2 marks those that anticommute
    for row in range(len(rows) - 1):
        if turns[row] & 4 and quarters & 1:
            _multiply(rows, turns, row, pauli, own - quarters)
        elif turns[row] & 4:
            turns[row] ^= 6


@kernel_subroutine
def _append(rows: Array, turns: Array, code: int, x: int, target: int) -> None:
    """Apply a Clifford gate after a frame."""
    z = x + len(rows) // 2
    if code == H:
        turns[x], turns[z] = turns[z], turns[x]
        for w in range(rows.shape[1]):
            rows[x, w], rows[z, w] = rows[z, w], rows[x, w]
    elif code == CX:
        _multiply(rows, turns, x, rows[target], turns[target])
        _multiply(rows, turns, z - x + target, rows[z], turns[z])
    elif code in (S, SDG):
        _multiply(rows, turns, x, rows[z], turns[z] + (3 if code == S else 1))
    else:
        turns[x] ^= 2 * (code != X)
        turns[z] ^= 2 * (code != Z)


@kernel_subroutine
def _pull(rows: Array, turns: Array, code: int, index: int, paulis: Array) -> None:
    """Write C†·P·C to the scratch row, for the Pauli of a rotation."""
    last = len(rows) - 1
    limbs = rows.shape[1] // 2
    rows[last] = 0
    turns[last] = _crossings(paulis[index], paulis[index]) & 3 if code == PAULI else code == ABOUT + 3
    for w in range(2 * limbs if code == PAULI else 2):
        limb = paulis[index, w] if code == PAULI else np.uint64(code >> w & 1)
        base = 64 * (w % limbs) + w // limbs * (last // 2) if code == PAULI else index + w * (last // 2)
        while limb:
            row = base + _count(~limb & limb - _ONE)
            _multiply(rows, turns, last, rows[row], turns[row])
            limb &= limb - _ONE


@kernel_subroutine
def _slot(keys: Array, pauli: Array) -> int:
    """Find or take a Pauli's slot in an open hash table. Two with one hash only share a hint."""
    key = _ONE
    for limb in pauli:
        key = (key ^ limb) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    slot: Any = np.int64(key % np.uint64(len(keys)))
    while keys[slot] and keys[slot] != key:
        slot = (slot + 1) % len(keys)
    keys[slot] = key
    return slot


@cached_kernel
def merge_all(run: Any, rows: Array, turns: Array, out: Any, scratch: Scratch) -> tuple[int, float]:
    """Pull each rotation before the Cliffords, and add it to an equal one that it can reach.

    ``out`` gets a row for each rotation, whose angle is even and whose term is 0 if it joined the frame.
    Returns how many others are left, and the error of rounding.
    """
    below, doubts, keys, rounded = scratch
    top = -1
    size = 0
    left = 0
    error = 0.0
    pauli = rows[-1]
    limbs = rows.shape[1] // 2
    for i in range(len(run.ops)):
        if run.ops[i, 0] < ABOUT:
            _append(rows, turns, run.ops[i, 0], run.ops[i, 1], run.ops[i, 2])
            continue
        _pull(rows, turns, run.ops[i, 0], run.ops[i, 1], run.paulis)
        sign = 1 - ((turns[-1] - _crossings(pauli, pauli)) & 2)
        angle = sign * run.angles[i]
        term = sign * run.terms[i]
        row = top
        above = -1
        letters = np.uint64(0)
        for w in range(2 * limbs):
            out.paulis[size, w] = pauli[w]
            letters |= pauli[w]
        doubt = abs(angle) if abs(angle) <= _NEAR and not term else 0.0
        while row >= 0 and (term or doubt or abs(angle - 2 * np.rint(angle / 2)) > _NEAR):
            differ = crossed = np.uint64(0)
            for w in range(limbs):
                x, z = out.paulis[row, w], out.paulis[row, limbs + w]
                differ |= (x ^ pauli[w]) | (z ^ pauli[limbs + w])
                crossed ^= (x & pauli[limbs + w]) ^ (z & pauli[w])
            if not differ:
                angle = angle + out.angles[row]
                term = term + out.terms[row]
                left -= 1
                doubt += doubts[row]
                out.angles[row] = out.terms[row] = 0
                below[above] = below[row]
                top = below[row] if above < 0 else top
            if not differ or _count(crossed) & 1:
                break
            above = row
            row = below[row]
        even = 2 * np.rint(angle / 2)
        gap = angle - even
        stays = bool(term) or abs(gap) > _NEAR + doubt
        if letters and not term and 0 < abs(gap) < _FAR:
            slot = _slot(keys, pauli)
            stays = stays and abs(gap + rounded[slot]) > _NEAR + doubt
            if not stays:
                rounded[slot] += gap
        if term or (letters and stays):
            below[size] = top
            top = size
            left += 1
        elif letters:
            angle = even
            error = error + abs(gap) * np.pi / 8
            conjugate(rows, turns, out.paulis[size], int(even) // 2)
        out.angles[size] = angle
        out.terms[size] = term
        doubts[size] = doubt
        size += 1
    return left, error


@kernel_subroutine
def _quarter_turn(rows: Array, turns: Array, state: Array) -> int:
    """Apply (1 − iP)/√2 to D·|b⟩, where the scratch row is D†·P·D. Return the new phase, in eighth turns.

    D, the frame, is made of gates that fix |0⟩. |b⟩ is |+⟩ on the wires in ``state[0]``, and elsewhere the
    bits of ``state[1]``. Its other rows are scratch. This is the CH-form of arXiv:1808.00128.
    """
    plus, ones, first, second = state[0], state[1], state[2], state[3]
    limbs = len(plus) // 2
    k = turns[-1] + 3
    at = -1
    phase = 0
    for w in range(limbs):  # −iP acts on |b⟩ as i^k times `second`: X on bits, and Z on |+⟩
        x, z = rows[-1, w], rows[-1, limbs + w]
        k += 2 * _count(z & (ones[w] | x & plus[w]))
        first[w], first[limbs + w] = 0, z & plus[w]
        second[w], second[limbs + w] = x & ~plus[w], z & plus[w]
    for w in range(2 * limbs):
        at = w if at < 0 and second[w] else at
    if at < 0 or (at >= limbs and k & 1):
        conjugate(rows, turns, second, -k)
        return int(2 - (k & 3))
    pivot = second[at] & ~(second[at] - _ONE)
    w = at % limbs
    if at < limbs and ones[w] & pivot:  # start from the other of the two basis states
        conjugate(rows, turns, first, np.int64(2))
        for own in range(limbs):
            ones[own] ^= second[own]
        phase = 2 * k
        k = -k
    first[:] = 0
    first[(at + limbs) % (2 * limbs)] = pivot
    second[at] ^= pivot
    plus[w] ^= pivot
    ones[w] |= pivot if at >= limbs and k & 2 else np.uint64(0)
    # Three quarter turns make the gate that applies `second` where `first` is −1.
    conjugate(rows, turns, first, 1 + (k if at < limbs else 0))
    conjugate(rows, turns, second, np.int64(1))
    second[(at + limbs) % (2 * limbs)] |= pivot
    conjugate(rows, turns, second, np.int64(3))
    return phase


@cached_kernel
def evolve(run: Any, rows: Array, turns: Array, state: Array) -> int:
    """Apply a run of Cliffords to the state of :func:`_quarter_turn`, and return the phase gained."""
    phase = 0
    for i in range(len(run.ops)):
        code = run.ops[i, 0]
        index = run.ops[i, 1]
        quarters = int(run.angles[i]) // 2 & 7
        if code < ABOUT:  # H is Z and then a quarter turn about Y, and X is i times a half turn
            if code not in (X, Y):
                _append(rows, turns, Z if code == H else code, index, run.ops[i, 2])
            quarters = 1 if code == H else 2 * (code in (X, Y))
            code = ABOUT + (1 if code == X else 3)
            phase = phase + (quarters & 2)
        for _ in range(quarters & 3):
            _pull(rows, turns, code, index, run.paulis)
            phase += _quarter_turn(rows, turns, state)
        phase += quarters & 4
    return phase & 7


@cached_kernel
def multiply_out(run: Any, fixed: Array, waiting: Array, out: Array) -> None:
    """Write the matrix that each wire gathers before each of its ``fixed`` rows, and leave the last ones."""
    size = 0
    half = np.sqrt(0.5)
    for i in range(len(fixed)):
        code = run.ops[i, 0]
        own = waiting[run.ops[i, 1]]
        for side in range(1 + (code == CX) if fixed[i] else 0):
            own = waiting[run.ops[i, 1 + side]]
            for entry in range(4):
                out[size, entry] = own[entry]
                own[entry] = entry % 3 == 0
            size += 1
        for column in range(0 if fixed[i] else 2):
            a, b = own[column], own[2 + column]
            if code == H:
                a, b = half * (a + b), half * (a - b)
            elif code in (S, SDG):
                b *= 1j if code == S else -1j
            else:
                letter = code - ABOUT if code > ABOUT else 1 if code == X else 3 if code == Y else 2
                c, d = (b, a) if letter == 1 else (a, -b) if letter == 2 else (-1j * b, 1j * a)
                cos = np.cos(run.angles[i] * np.pi / 8)
                sin = np.sin(run.angles[i] * np.pi / 8)
                a, b = (cos * a - 1j * sin * c, cos * b - 1j * sin * d) if code > ABOUT else (c, d)
            own[column] = a
            own[2 + column] = b
