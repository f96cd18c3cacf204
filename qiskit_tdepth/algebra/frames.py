"""Store Paulis on any number of qubits as packed bits, and Cliffords as tableaux of such Paulis.

A tableau is called a *frame* in this package. A packed Pauli is ``uint64[2·W]``: W 64-bit *limbs* of X bits,
then W limbs of Z bits. It stands for the Hermitian operator i^|x&z| · X^x · Z^z. Kernels address a packed
Pauli as a row of a two-dimensional array.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .gate_codes import CX, LETTER_X, LETTER_Y, SDG, H, S, X, Y, Z
from .jit import ONE, ZERO, Array, inline, kernel, lowest_bit, popcount, subroutine

_WIDEST_CACHED_FRAME = 512


class Frame(NamedTuple):
    """A Clifford C up to phase, as the Paulis that it takes to each wire's X and Z.

    Attributes:
        rows: ``uint64[2n + 1, 2W]``. Row q is C†·X_q·C and row n + q is C†·Z_q·C. The last is scratch.
        turns: ``int64[2n + 1]``. A row stands for i^turns · X^x · Z^z, which keeps products cheap.
    """

    rows: Array
    turns: Array


def limbs_for(width: int) -> int:
    """Return W for a number of qubits."""
    return max(1, -(-width // 64))


def _identity_rows(width: int) -> Array:
    limbs = limbs_for(width)
    wires = np.arange(width)
    rows = np.zeros((2 * width + 1, 2 * limbs), np.uint64)
    rows[wires, wires // 64] = rows[width + wires, limbs + wires // 64] = ONE << (wires % 64).astype(
        np.uint64
    )
    return rows


_narrow_identity_rows = lru_cache(maxsize=8)(_identity_rows)


def identity_frame(width: int) -> Frame:
    """Make the frame of the identity."""
    # A wide frame is nearly all zeros, which are quicker to allocate than to copy.
    rows = _narrow_identity_rows(width).copy() if width <= _WIDEST_CACHED_FRAME else _identity_rows(width)
    return Frame(rows, np.zeros(2 * width + 1, np.int64))


def pack(paulis: list[int], width: int) -> Array:
    """Pack Paulis given as integers."""
    half = 64 * limbs_for(width)
    mask = (1 << width) - 1
    spread = [pauli & mask | pauli >> width << half for pauli in paulis]
    data = bytearray().join([pauli.to_bytes(half // 4, "little") for pauli in spread])
    return np.frombuffer(data, "<u8").reshape(len(paulis), half // 32)


def unpack(paulis: Array, width: int) -> list[int]:
    """Turn packed Paulis into integers."""
    half = 32 * paulis.shape[1]
    size = 8 * paulis.shape[1]
    data = paulis.tobytes()
    spread = [int.from_bytes(data[start : start + size], "little") for start in range(0, len(data), size)]
    mask = (1 << half) - 1
    return [pauli & mask | pauli >> half << width for pauli in spread]


def letter_bits(paulis: Array, width: int) -> Array:
    """Unpack Paulis into ``bool[m, 2n]``: X bits, then Z bits."""
    bits = np.unpackbits(paulis.view(np.uint8), axis=1, bitorder="little").view(bool)
    return bits.reshape(len(bits), 2, 32 * paulis.shape[1])[:, :, :width].reshape(len(bits), 2 * width)


def packed_bits(bits: Array) -> Array:
    """Undo :func:`letter_bits`."""
    width = bits.shape[1] // 2
    padded = np.zeros((len(bits), 2, 64 * limbs_for(width)), bool)
    padded[:, :, :width] = bits.reshape(len(bits), 2, width)
    return np.packbits(padded.reshape(len(bits), 128 * limbs_for(width)), axis=1, bitorder="little").view(
        np.uint64
    )


def y_counts(paulis: Array) -> Array:
    """Count the Y letters of each packed Pauli."""
    limbs = paulis.shape[1] // 2
    return np.bitwise_count(paulis[:, :limbs] & paulis[:, limbs:]).sum(axis=1, dtype=np.int64)


@inline
def anticommutes(left: Array, i: int, right: Array, j: int) -> bool:
    """Tell whether ``left[i]`` and ``right[j]`` anticommute."""
    limbs = left.shape[1] // 2
    # Most circuits have one limb, and then skip the loop, which is slow to enter.
    crossed = (left[i, 0] & right[j, limbs]) ^ (left[i, limbs] & right[j, 0])
    for w in range(1, limbs):
        crossed ^= (left[i, w] & right[j, limbs + w]) ^ (left[i, limbs + w] & right[j, w])
    return popcount(crossed) & 1 == 1


@inline
def y_count(paulis: Array, i: int) -> int:
    """Count the Y letters of ``paulis[i]``."""
    limbs = paulis.shape[1] // 2
    count = 0
    for w in range(limbs):
        count += popcount(paulis[i, w] & paulis[i, limbs + w])
    return count


@inline
def are_equal(paulis: Array, i: int, j: int) -> bool:
    """Tell whether two rows hold the same Pauli."""
    w = 0
    while w < paulis.shape[1] and paulis[i, w] == paulis[j, w]:
        w += 1
    return w == paulis.shape[1]


@inline
def copy_row(target: Array, i: int, source: Array, j: int) -> None:
    """Set ``target[i]`` to ``source[j]``."""
    for w in range(target.shape[1]):
        target[i, w] = source[j, w]


@inline
def multiply_row(frame: Frame, row: int, paulis: Array, j: int, turns: int) -> None:
    """Multiply a row from the right by i^turns · X^x · Z^z, with x and z from ``paulis[j]``."""
    rows = frame.rows
    limbs = rows.shape[1] // 2
    crossed = ZERO
    for w in range(limbs):
        crossed ^= rows[row, limbs + w] & paulis[j, w]
        rows[row, w] ^= paulis[j, w]
        rows[row, limbs + w] ^= paulis[j, limbs + w]
    frame.turns[row] = (frame.turns[row] + turns + 2 * popcount(crossed)) & 3


@inline
def row_sign(frame: Frame, row: int) -> int:
    """Return the sign of a row relative to its Hermitian Pauli."""
    return 1 - ((frame.turns[row] - y_count(frame.rows, row)) & 2)


@inline
def _clear_scratch(frame: Frame, turns: int) -> int:
    scratch = len(frame.turns) - 1
    for w in range(frame.rows.shape[1]):
        frame.rows[scratch, w] = ZERO
    frame.turns[scratch] = turns
    return scratch


@subroutine
def pull_back_letter(frame: Frame, wire: int, letter: int) -> int:
    """Write C†·σ·C, for a letter σ on a wire, to the scratch row, and return its sign."""
    scratch = _clear_scratch(frame, 1 if letter == LETTER_Y else 0)
    for half in range(2):
        if letter & (LETTER_X << half):
            row = wire + half * (scratch // 2)
            multiply_row(frame, scratch, frame.rows, row, frame.turns[row])
    return row_sign(frame, scratch)


@subroutine
def pull_back(frame: Frame, paulis: Array, i: int) -> int:
    """Write C†·P·C, for P = ``paulis[i]``, to the scratch row, and return its sign."""
    scratch = _clear_scratch(frame, y_count(paulis, i))
    limbs = paulis.shape[1] // 2
    for w in range(2 * limbs):
        base = 64 * w if w < limbs else scratch // 2 + 64 * (w - limbs)
        rest = paulis[i, w]
        while rest:
            row = base + lowest_bit(rest)
            multiply_row(frame, scratch, frame.rows, row, frame.turns[row])
            rest &= rest - ONE
    return row_sign(frame, scratch)


@subroutine
def append_gate_in_place(frame: Frame, code: int, wire: int, second: int) -> None:
    """Apply a Clifford gate after C. Other codes are ignored."""
    rows, turns = frame
    width = len(turns) // 2
    x = wire
    z = width + wire
    if code == H:
        for w in range(rows.shape[1]):
            rows[x, w], rows[z, w] = rows[z, w], rows[x, w]
        turns[x], turns[z] = turns[z], turns[x]
    elif code == CX:
        multiply_row(frame, x, rows, second, turns[second])
        multiply_row(frame, width + second, rows, z, turns[z])
    elif code in (S, SDG):
        multiply_row(frame, x, rows, z, turns[z] + (3 if code == S else 1))
    elif code in (X, Y, Z):
        turns[x] ^= 0 if code == X else 2
        turns[z] ^= 0 if code == Z else 2


@kernel
def _pull_back_all(frame: Frame, paulis: Array, images: Array, signs: Array) -> None:
    for i in range(len(paulis)):
        signs[i] = pull_back(frame, paulis, i)
        copy_row(images, i, frame.rows, len(frame.turns) - 1)


def embed(basis: Array, paulis: Array, basis_signs: Array | None = None) -> tuple[Array, Array]:
    """Substitute wide Paulis for the letters of narrow ones.

    Args:
        basis: Packed Paulis that stand for X on each narrow qubit, and then for Z on each.
        paulis: Packed narrow Paulis.
        basis_signs: The sign of each of the basis; all 1 if omitted.

    Returns:
        The packed products, and their signs.
    """
    rows = np.concatenate([basis, basis[:1]])
    frame = Frame(rows, y_counts(rows))
    if basis_signs is not None:
        frame.turns[:-1] += 1 - basis_signs
    images = np.empty((len(paulis), rows.shape[1]), np.uint64)
    signs = np.empty(len(paulis), np.int64)
    _pull_back_all(frame, paulis, images, signs)
    return images, signs
