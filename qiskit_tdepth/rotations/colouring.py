"""Order the terms of a product formula for few layers, by colouring them into sets that commute.

A formula sweeps through its terms forwards and backwards in turn. At each turn, the first or the last
commuting set is applied twice in a row, and the two copies merge. So the largest sets belong at the ends.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..algebra.frames import anticommutes
from ..algebra.gate_codes import CODE, RZ, SECOND
from ..algebra.jit import Array, int64, kernel
from ..gate_lists.angles import Angles
from ..support.deadlines import Expired, never
from .angle_layers import angle_schedule, fused
from .merging import merge_once
from .scheduling import RANK, UNLIMITED, LayerRules, Layers, empty_layers, join_layer
from .sequence import Rotations

#: An angle of which no few copies add up to a multiple of π/4.
_SOME_ANGLE = 1e-3
#: The work of colouring: for each colour and each 64 bits of the terms, and for each colour besides.
_COLOURING_WORK, _COLOUR_WORK = 10, 2000
#: Colouring again more often than this seldom saves another layer.
_MOST_COLOURINGS = 300
#: An order is judged on so many sweeps, which turn at both ends.
_JUDGED_SWEEPS = 3


class Terms(NamedTuple):
    """Things to order, each of one or more Paulis that stay together.

    Attributes:
        paulis: Packed, and none the identity.
        starts: Each term's first row, and last the number of rows.
        width: The number of qubits.
    """

    paulis: Array
    starts: Array
    width: int

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self.starts) - 1

    def rows(self, order: Array) -> Array:
        """List the rows of some terms."""
        sizes = np.diff(self.starts)[order]
        return np.repeat(self.starts[order] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


@kernel
def _first_fit(
    terms: Terms, order: Array, ancillas: int, layers: Layers, links: Array, colours: Array
) -> None:
    """Give each term the first colour that commutes with it and has room for its first Pauli."""
    paulis, starts, width = terms
    # Each colour's independent Paulis, as a list that starts at the newest.
    newest, previous = links[0], links[1]
    for place in range(len(order)):
        first, stop = starts[order[place]], starts[order[place] + 1]
        colour = int64(0)
        row = first
        while row < stop:
            member = newest[colour] if row == first else -1
            commutes = True
            while commutes and member >= 0:
                for own in range(first, stop):
                    commutes &= not anticommutes(paulis, member, paulis, own)
                member = previous[member]
            rank = layers.sizes[colour, RANK]
            room = ancillas if row == first else UNLIMITED
            if not commutes or not join_layer(layers, colour, paulis, row, 2 * width, room):
                colour += 1
                continue
            if layers.sizes[colour, RANK] > rank:
                previous[row] = newest[colour]
                newest[colour] = row
            row += 1
        colours[place] = colour


def _coloured(terms: Terms, order: Array, ancillas: int) -> list[Array]:
    """Divide some terms into colours."""
    if not len(order):
        return []
    layers = empty_layers(Rotations.of(terms.paulis, np.ones(len(terms.paulis))))
    colours = np.empty(len(order), np.int64)
    _first_fit(terms, order, ancillas, layers, np.full((2, len(terms.paulis) + 1), -1), colours)
    return np.split(order[np.argsort(colours, kind="stable")], np.cumsum(np.bincount(colours))[:-1])


def _work_of_colouring(terms: Terms, colours: list[Array]) -> int:
    return tuning.PASS_WORK + (_COLOURING_WORK * terms.paulis.size + _COLOUR_WORK) * len(colours)


def _recoloured(
    terms: Terms, colours: list[Array], ancillas: int, work: int, expired: Expired
) -> list[Array]:
    """Colour again and again, colour by colour, which never takes more (Culberson's iterated greedy)."""
    rng = np.random.default_rng(0)
    turns = min(_MOST_COLOURINGS, work // _work_of_colouring(terms, colours)) if len(colours) > 2 else 0
    for turn in range(turns):
        if expired():
            break
        if turn % 3 == 0:
            colours = colours[::-1]
        elif turn % 3 == 1:
            colours = sorted(colours, key=len, reverse=True)
        else:
            colours = [colours[number] for number in rng.permutation(len(colours))]
        colours = _coloured(terms, np.concatenate(colours), ancillas)
    return colours


def _with_largest_at_the_ends(colours: list[Array]) -> list[Array]:
    largest, *others = sorted(colours, key=len, reverse=True)
    return [largest, *others[1:], *others[:1]]


def _starting_orders(terms: Terms) -> list[Array]:
    """List an order by letters, one in which terms on the same qubits are neighbours, and the given one."""
    x, z = np.split(terms.paulis[terms.starts[:-1]], 2, axis=1)
    letters = [np.bitwise_count(own).sum(axis=1) for own in (x & z, x, z)]
    orders = [np.lexsort((*x.T, *letters)), np.lexsort((x | z).T), np.arange(terms.size)]
    return list({order.tobytes(): order for order in orders}.values())


def _orders(terms: Terms, ancillas: int, work: int, expired: Expired) -> Iterator[Array]:
    """Yield the given order, and three from each start that the work pays for."""
    yield np.arange(terms.size)
    starts = _starting_orders(terms)
    share = work // (3 * len(starts))
    for start in starts:
        layers = _recoloured(terms, _coloured(terms, start, ancillas), ancillas, share, expired)
        yield np.concatenate(_with_largest_at_the_ends(layers))
        # A set that commutes may take several layers, which all merge if it is at an end.
        sets = _recoloured(terms, _coloured(terms, start, UNLIMITED), UNLIMITED, share, expired)
        sets = [_in_layers(terms, own, ancillas) for own in _with_largest_at_the_ends(sets)]
        yield np.concatenate(sets)
        if len(sets) > 3:
            middle = _recoloured(
                terms, _coloured(terms, np.concatenate(sets[1:-1]), ancillas), ancillas, share, expired
            )
            yield np.concatenate([sets[0], *middle, sets[-1]])
        if _work_of_colouring(terms, layers) > share:
            return


def _in_layers(terms: Terms, commuting: Array, ancillas: int) -> Array:
    return (
        np.concatenate(_coloured(terms, commuting, ancillas)) if len(commuting) > terms.width else commuting
    )


class Layering(NamedTuple):
    """The layers of some sweeps, those if the rotations of a unitary share a place, and the rotations."""

    layers: int
    fused_layers: int
    rotations: int


def layering_of(terms: Terms, order: Array, ancillas: int, sweeps: int, turns: bool = True) -> Layering:
    """Merge and schedule a few sweeps, every second one backwards if the formula turns."""
    rows = terms.rows(order)
    sweeps = min(sweeps, _JUDGED_SWEEPS)
    rows = np.concatenate([rows[::-1] if turns and sweep % 2 else rows for sweep in range(sweeps)])
    rotations = Rotations.of(terms.paulis[rows], np.ones(len(rows)))
    rotations.marks[:, CODE], rotations.marks[:, SECOND] = RZ, np.arange(len(rows))
    merged = merge_once(rotations, terms.width, Angles.of(np.full(len(rows), _SOME_ANGLE)))[0]
    body = merged.take(merged.angles != 0)
    plan = angle_schedule(body, terms.width, LayerRules(ancillas), tuning.FEWEST_PASSES)
    depths = [fused(each, terms.width)[0].depth for each in (plan, plan._replace(rotations=body))]
    return Layering(plan.depth, min(plan.depth, *depths), body.size)


def best_order(
    terms: Terms, ancillas: int, sweeps: int, work: int, expired: Expired = never
) -> tuple[Array, Layering]:
    """Return the order with the fewest layers that is found, for so many clean qubits and sweeps."""
    judged: dict[bytes, tuple[Array, Layering]] = {}
    for order in _orders(terms, ancillas, work, expired):
        if order.tobytes() not in judged:
            judged[order.tobytes()] = order, layering_of(terms, order, ancillas, sweeps)
        # The first colouring gains the most, and is quick.
        if len(judged) > 1 and expired():
            break
    return min(judged.values(), key=lambda pair: pair[1])
