"""Lower the number of terms a·b·c in a cubic form over GF(2), by a random walk on its flip graph.

Each term is a CCZ gate. Two terms that share a factor can be *flipped*: z·a·b + z·c·d = z·(a + c)·b + z·c·(b
+ d). Now and then two terms come to share two factors, and merge into one term (Kauers and Moosbauer,
arXiv:2212.01175). A walk that is stuck splits a term in two (Arai, Ichikawa and Hukushima, arXiv:2312.16960).
"""

import numpy as np

from ..algebra.jit import Array, draw, inline, int64, kernel, subroutine

#: Three factors, each a sum of coordinates.
Term = tuple[int, int, int]
# Entries of the state: the seed, the number of terms, the fewest so far, and flips since the last split.
_SEED, _SIZE, _FEWEST, _IDLE = range(4)
#: The work of a flip, besides one unit for each term.
_FLIP_WORK = 60
#: A walk splits a term after this many flips, while it is fewer than this many terms above its best.
_FLIPS_PER_SPLIT, _SPARE_TERMS = 20_000, 2


@inline
def _link(terms: Array, pairs: Array, count: int, slot: int, i: int, stop: int) -> int:
    """List the terms before ``stop`` that share a factor with term i. Return −1 if it joined one instead."""
    factors, second, third = terms[slot], terms[(slot + 1) % 3], terms[(slot + 2) % 3]
    for j in range(stop):
        if factors[j] == factors[i] and j != i:
            if second[j] == second[i] or third[j] == third[i]:
                other = third if second[j] == second[i] else second
                other[j] ^= other[i]
                factors[i] = 0
                return -1
            pairs[count, 0] = slot
            pairs[count, 1] = i
            pairs[count, 2] = j
            count += 1
    return count


@subroutine
def _tidy(terms: Array, pairs: Array, state: Array) -> int:
    """Drop the terms that vanish, and list all that can be flipped."""
    count = int64(-1)
    while count < 0:
        count = int64(0)
        for i in range(state[_SIZE] - 1, -1, -1):
            if not (terms[0, i] and terms[1, i] and terms[2, i]):
                state[_SIZE] -= 1
                for slot in range(3):
                    terms[slot, i] = terms[slot, state[_SIZE]]
        for step in range(3 * state[_SIZE]):
            if count >= 0:
                count = _link(terms, pairs, count, step % 3, step // 3, step // 3)
    return count


@kernel
def _walk(terms: Array, best: Array, pairs: Array, state: Array, flips: int) -> None:
    count = int64(-1)
    for _ in range(flips):
        if count < 0:
            count = _tidy(terms, pairs, state)
            if state[_SIZE] <= state[_FEWEST]:
                state[_FEWEST] = state[_SIZE]
                for step in range(3 * state[_SIZE]):
                    best[step % 3, step // 3] = terms[step % 3, step // 3]
        size = state[_SIZE]
        chance = draw(state, int64(1 << 62))
        state[_IDLE] += 1
        if not count or (state[_IDLE] > _FLIPS_PER_SPLIT and size < state[_FEWEST] + _SPARE_TERMS):
            if size < 2 or size == terms.shape[1]:
                return
            i = draw(state, size)
            j = (i + 1 + draw(state, size - 1)) % size
            a = chance % 3
            b = (chance + 1) % 3
            c = (chance + 2) % 3
            terms[a, size], terms[b, size], terms[c, size] = (
                terms[a, j],
                terms[b, i] ^ terms[b, j],
                terms[c, i],
            )
            terms[a, i] ^= terms[a, j]
            terms[c, j] ^= terms[c, i]
            state[_SIZE], state[_IDLE], count = size + 1, 0, int64(-1)
            continue
        pair = pairs[(chance >> 32) * count >> 30]
        order = chance & 1
        turn = chance >> 1 & 1
        i = int64(pair[1 + order])
        j = int64(pair[2 - order])
        b, c = (pair[0] + 1 + turn) % 3, (pair[0] + 2 - turn) % 3
        terms[b, i] ^= terms[b, j]
        terms[c, j] ^= terms[c, i]
        for k in range(count - 1, -1, -1):
            changed = i if pairs[k, 0] == b else j if pairs[k, 0] == c else -1
            if pairs[k, 1] == changed or pairs[k, 2] == changed:
                count -= 1
                pairs[k, 0], pairs[k, 1], pairs[k, 2] = pairs[count, 0], pairs[count, 1], pairs[count, 2]
        count = _link(terms, pairs, count, b, i, size)
        if count >= 0:
            count = _link(terms, pairs, count, c, j, size)


class FlipWalk:
    """A walk from some terms on at most 64 coordinates."""

    def __init__(self, terms: list[Term], seed: int) -> None:
        room = len(terms) + 2 * _SPARE_TERMS
        self._terms = np.zeros((3, room), np.uint64)
        self._terms[:, : len(terms)] = np.array(terms, np.uint64).T
        self._best = self._terms.copy()
        self._pairs = np.empty((3 * room**2 // 2, 3), np.int64)
        self._state = np.array([seed, len(terms), len(terms), 0])

    def go(self, work: int) -> list[Term]:
        """Walk on, and return the latest of the shortest sums."""
        flips = work // (_FLIP_WORK + int(self._state[_SIZE]))
        _walk(self._terms, self._best, self._pairs, self._state, flips)
        return [(a, b, c) for a, b, c in self._best[:, : self._state[_FEWEST]].T.tolist()]
