"""Resynthesize a set of commuting rotations from its cubic form over GF(2).

Each rotation is a point of GF(2)^r. For every product of one, two or three coordinates, take its sum over the
points, modulo 2. These sums fix the set's unitary up to Cliffords. The products of three coordinates make the
cubic form, which is a sum of terms a·b·c. Each term is a CCZ gate, whose rotations are the eight points of
any translate of the span of a, b and c.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np
import rustworkx

from ..algebra.jit import Array
from .flip_graph import Term

#: Translates tried for each term's cube.
_CUBE_SHIFTS = 2


def monomials(bits: Array) -> Array:
    """List the triples of coordinates that an odd number of points have."""
    found = []
    columns = np.ascontiguousarray(bits.T, bool)
    for first, has_first in enumerate(columns):
        rows = bits.take(np.flatnonzero(has_first), axis=0)[:, first + 1 :]
        used = np.flatnonzero(rows.any(axis=0))  # most forms are sparse
        rows = rows[:, used].astype(np.float32)
        pairs = np.argwhere(np.triu((rows.T @ rows).astype(np.int32) & 1, 1))
        found.append(np.insert(used[pairs] + first + 1, 0, first, axis=1))
    return np.concatenate(found)


def lower_points(bits: Array) -> set[int]:
    """Return points of one or two coordinates that give the products of fewer than three."""
    odd = (bits.T.astype(np.float32) @ bits.astype(np.float32)).astype(np.int32) & 1
    singles = {1 << a for a in np.flatnonzero(odd.sum(axis=1) & 1).tolist()}
    return singles | {1 << a | 1 << b for a, b in np.argwhere(np.triu(odd, 1)).tolist()}


def sums_of_terms(triples: Array, rank: int) -> Iterator[list[Term]]:
    """Yield the form three times, each with the monomials joined that differ in one of the factors.

    Any order of a term's factors is right. A colouring keeps each coordinate to one place where it can, so
    that terms meet their likes.
    """
    graph: rustworkx.PyGraph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(rank))
    edges = np.unique([rank * triples[:, a] + triples[:, b] for a, b in combinations(range(3), 2)])
    graph.add_edges_from_no_data([divmod(edge, rank) for edge in edges.tolist()])
    found = rustworkx.graph_greedy_color(graph, strategy=rustworkx.ColoringStrategy.Saturation)
    colours = np.array([found[node] for node in range(rank)])
    ordered = np.take_along_axis(triples, np.argsort(colours[triples], axis=1), axis=1)
    for turn in range(3):
        joined: dict[tuple[int, int], int] = defaultdict(int)
        for a, b, c in zip(*np.roll(ordered, turn, axis=1).T.tolist()):
            joined[a, b] |= 1 << c
        yield [(1 << a, 1 << b, c) for (a, b), c in joined.items()]


def absorbed(terms: list[Term]) -> tuple[list[Term], list[tuple[int, int]]]:
    """Save terms by z·(a·b + c·d) = z·(a + c)·(b + d) + z·a·d + z·c·b, where terms in a·d and c·b exist.

    Those *absorbers* take the extra terms in, but then share their last factor with no other. So few are
    made, each the one that lets the most pairs join. Returns the terms, and the absorbers.
    """
    last = {(a, b): z for a, b, z in terms}
    by_first, by_second = defaultdict(list), defaultdict(list)
    for a, b, z in terms:
        by_first[a].append(b)
        by_second[b, z].append(a)
    absorbers = dict[tuple[int, int], int]()
    joined = []
    offers: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)

    def joins(c: int, b: int, a: int, d: int) -> bool:
        return (a, b) in last and (c, d) in last

    def partners(absorber: tuple[int, int]) -> list[tuple[int, int]]:
        c, b = absorber
        return [(a, d) for d in by_first[c] if (c, d) in last for a in by_second[b, last[c, d]]]

    busiest = max(by_first, key=lambda a: len(by_first[a]))
    factors = [last[busiest, d] for d in by_first[busiest]]
    richest = max(by_first[busiest], key=lambda b: sum(len(by_second[b, z]) for z in factors))
    absorber: tuple[int, int] | None = (busiest, richest)
    while absorber:
        absorbers[absorber] = last.pop(absorber)
        c, b = absorber
        for a, d in offers.pop(absorber, ()):
            if joins(c, b, a, d):
                z = last.pop((a, b))
                del last[c, d]
                joined.append((a ^ c, b ^ d, z))
                absorbers[absorber] ^= z
                absorbers[a, d] ^= z
        for partner in partners(absorber):
            offers[partner].append(absorber)
        gains = Counter(
            {own: sum(joins(*own, *other) for other in offers[own]) for own in offers if own in last}
        )
        absorber = max(+gains, key=gains.__getitem__, default=None)
    return [*joined, *((a, b, z) for (a, b), z in (last | absorbers).items() if z)], list(absorbers)


def points_of(terms: Iterable[Term], rest: set[int]) -> list[int]:
    """Add each term's cube to some points, translated so that many cancel.

    Terms with one last factor can share two points each. Branching from the lightest saves CX gates.
    """
    points, corners = dict.fromkeys([0, *sorted(rest)]), defaultdict[int, list[int]](list)
    for a, b, z in terms:
        span = (0, a, b, a ^ b, z, a ^ z, b ^ z, a ^ b ^ z)
        near = corners[z]
        near[:] = sorted((point for point in near if point in points), key=int.bit_count)
        shift = max([0, *near[:_CUBE_SHIFTS]], key=lambda w: sum(w ^ own in points for own in span))
        for point in (shift ^ own for own in span):
            if point and point in points:
                del points[point]
            else:
                points[point] = None
        near += [shift ^ own for own in span[1:4]]
    return list(points)[1:]
