"""Tabulate the 24 one-qubit Cliffords, with their phases and their shortest gate sequences."""

from collections.abc import Mapping
from functools import cache
from heapq import heappop, heappush
from itertools import count

import numpy as np

from .gate_codes import CX, MATRICES, H, S
from .jit import Array

LONGEST_SPELLING = 12
#: The columns of :func:`spellings`. Those of :func:`steps` are ``ELEMENT`` and ``TURNS``.
LENGTH, TURNS, FIRST_GATE = range(3)
ELEMENT = 0


@cache
def elements() -> Array:
    """Return one matrix for each Clifford up to phase, the identity first."""
    found = [np.eye(2, dtype=complex)]
    for matrix in found:
        for product in (MATRICES[H] @ matrix, MATRICES[S] @ matrix):
            if all(abs(np.vdot(other, product)) < 1.9 for other in found):
                found.append(product)
    return np.array(found)


def classify(matrix: Array) -> tuple[int, int]:
    """Return (e, j) such that a Clifford matrix is ω^j times ``elements()[e]``."""
    overlaps = np.einsum("eij,ij->e", elements().conj(), matrix)
    element = int(np.argmax(np.abs(overlaps)))
    return element, round(np.angle(overlaps[element]) * 4 / np.pi) % 8


@cache
def steps() -> Array:
    """Tabulate :func:`classify` for each gate code applied after each element, as ``[24, codes, 2]``."""
    return np.array([[classify(MATRICES[code] @ matrix) for code in range(CX)] for matrix in elements()])


def spellings(alphabet: Mapping[int, Array], prices: Mapping[int, int] | None = None) -> Array:
    """Spell each element as cheaply as the given Clifford gates allow. A gate's price is 1 unless given.

    Returns:
        Rows ``(length, j, code, code, ...)``, where the gates multiply to ω^j times the element. The
        length is −1 for an element that the alphabet does not reach.
    """
    table = np.full((24, FIRST_GATE + LONGEST_SPELLING), -1, np.int64)
    order = count()
    queue = [(0, next(order), list[int](), elements()[0])]
    while queue:
        price, _, word, matrix = heappop(queue)
        element, phase = classify(matrix)
        if table[element, LENGTH] < 0:
            table[element, : FIRST_GATE + len(word)] = [len(word), phase, *word]
            for code, gate in alphabet.items():
                heappush(
                    queue, (price + (prices or {}).get(code, 1), next(order), [*word, code], gate @ matrix)
                )
    return table


@cache
def standard_spellings() -> Array:
    """Return :func:`spellings` over the Clifford gates of a gate list."""
    return spellings({code: MATRICES[code] for code in range(CX)})
