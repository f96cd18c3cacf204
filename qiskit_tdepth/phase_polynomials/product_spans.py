"""Lower the number of terms a·b·z in a cubic form, by finding a small space spanned by products a·b.

The terms that share a factor z add up to z times a bilinear form. The cubic form can be rebuilt from any set
of products whose span holds all those bilinear forms (Barbulescu, Detrey, Estibals and Zimmermann, WAIFI
2012). The search grows the space greedily from a pool of products, and then drops a part of the space and
grows it again.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from .. import tuning
from ..algebra.jit import Array
from .flip_graph import Term

_Pair = tuple[int, int]
#: The most products that a span drops before it grows again.
_MOST_DROPPED = 8


def _product(a: int, b: int) -> int:
    """Return the matrix of a·b as bits."""
    return sum(b << 64 * place for place in range(a.bit_length()) if a >> place & 1)


class _Coordinates:
    """Expresses vectors in those of them that were independent when they came."""

    def __init__(self) -> None:
        self.members: dict[int, _Pair] = {}

    def of(self, vector: int) -> int:
        """Return a vector's coordinates as bits."""
        point = 0
        while member := self.members.get(vector.bit_length()):
            vector = vector ^ member[0]
            point = point ^ member[1]
        if vector:
            self.members[vector.bit_length()] = vector, point ^ (point := 1 << len(self.members))
        return point


def _modulo(pool: Array, index: int, part: int) -> Array:
    """Reduce all of a pool by one member, whose part is not 0."""
    own = pool[:, index]
    return pool ^ own[:, None] * (pool[part] & own[part] & -own[part] != 0)


class SpanSearch:
    """A search among some products, and all sums of some others.

    Args:
        terms: The sum.
        given: Products that span its forms.
        absorbers: Products whose factors are added side by side, in every way.
    """

    def __init__(self, terms: list[Term], given: Iterable[_Pair], absorbers: list[_Pair]) -> None:
        self._forms: dict[int, int] = defaultdict(int)
        for a, b, z in terms:
            self._forms[z] ^= _product(a, b)
        sums = [(0, 0)]
        for a, b in absorbers:
            sums += [(a ^ c, b ^ d) for c, d in sums]
        self._pairs = list(dict.fromkeys([*given, *sums[1:]]))
        space = _Coordinates()
        inner = max(space.of(form) for form in self._forms.values()).bit_length()
        points = [space.of(_product(*pair)) for pair in self._pairs]
        #: Whether both parts fit in a limb. Part 0 is outside the forms' span, and part 1 inside.
        self.fits = max(inner, len(space.members) - inner) < 63
        self._pool = np.array([divmod(point, 1 << inner) for point in points if self.fits], np.int64).T
        self._inside = np.zeros(0, np.int64)
        self._size = len(points) + 1
        self._inner = inner

    def _grown(self, kept: Array, rng: np.random.Generator) -> tuple[Array, int, int]:
        """Add to some products whichever brings the most new ones into the space, until they span it.

        Returns the products in the space, its dimension beyond the forms', and the steps that were greedy.
        """
        pool = self._pool
        size = 0
        steps = 0
        lacking = self._inner
        most = self._size - rng.integers(1, _MOST_DROPPED + 1)
        for index in kept.tolist():
            if size < most and pool[0, index]:
                pool = _modulo(pool, index, 0)
                size += 1
        while True:
            for index in np.flatnonzero((pool[0] == 0) & (pool[1] != 0)).tolist():
                if pool[1, index]:
                    pool = _modulo(pool, index, 1)
                    lacking -= 1
            if not lacking:
                return np.flatnonzero(pool[0] == 0), size, steps
            outer, inner = pool[:, order := np.lexsort(pool[::-1])]
            distinct = np.flatnonzero(
                (np.diff(outer, prepend=0) | np.diff(inner, prepend=-1) != 0) & (outer != 0)
            )
            starts = np.flatnonzero(np.diff(outer[distinct], prepend=0))
            counts = np.diff(starts, append=len(distinct)) + rng.random(len(starts))
            pool = _modulo(pool, order[distinct[starts[np.argmax(counts)]]], 0)
            size += 1
            steps += 1

    def go(self, work: int, rng: np.random.Generator) -> list[Term]:
        """Search on, and return the latest of the shortest sums."""
        while work > 0:
            inside, size, steps = self._grown(rng.permutation(self._inside), rng)
            if size <= self._size:
                self._inside = inside
                self._size = size
            work -= (steps + 2) * (tuning.SPAN_STEP_WORK + tuning.SPAN_WORK_EACH * len(self._pairs))
        return self._terms(rng)

    def _terms(self, rng: np.random.Generator) -> list[Term]:
        space = _Coordinates()
        basis = list[_Pair]()
        for index in rng.permutation(self._inside).tolist():
            if space.of(_product(*self._pairs[index])) >> len(basis):
                basis.append(self._pairs[index])
        last = [0] * len(basis)
        for z, form in self._forms.items():
            point = space.of(form)
            last = [own ^ z * (point >> place & 1) for place, own in enumerate(last)]
            assert not point >> len(basis), "the products do not span the bilinear forms"
        return [(a, b, z) for (a, b), z in zip(basis, last) if z]
