"""List the ways to write one piece of reversible logic, and analyse that piece only once for all of them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

from ..constructions.logic import Logic, Way
from .balancing import MOST_VARIABLES, Balanced
from .diagrams import Diagrams, TooHardError
from .flips import Flip, and_count, is_linear
from .graph_writing import (
    Direct,
    direct_nodes,
    order_of_erasing,
    read_and_changed,
    write_and_erase,
    write_with_inverse,
)
from .graphs import Graph, graph_of, without_linear_part
from .known_functions import Function
from .pairs import write_in_pairs

#: A piece with more AND gates than this gets no graph, whose forms take space for the square of that number.
_MOST_ANDS = 5000
#: A graph whose operands sum more variables than this in all, as that of a hash does, is not written.
_MOST_TERMS = 100_000
#: A balanced graph may have this many nodes for each AND gate of the piece, and this many more.
_NODES_FOR_EACH_AND, _MORE_NODES = 8, 100
#: Balancing may take this many steps for each AND gate of the piece, and this many more.
_STEPS_FOR_EACH_AND, _MORE_STEPS = 500, 30_000
#: So many nodes of decision diagrams take as long as one step of balancing.
_NODES_FOR_A_STEP = 10
#: On up to so many wires, the variables are also tried in the order of the wires.
_WIDEST_SECOND_ORDER = 32


class Option(NamedTuple):
    """A way to write a piece.

    Attributes:
        way: Writes the gates.
        zeros: The wires that the gates need in |0⟩.
        order: An order of the wires in which the decision diagrams stay small, if the gates need those for a
            proof.
        is_balanced: Whether the gates come from a balanced graph.
    """

    way: Way
    zeros: frozenset[int]
    order: Sequence[int] = ()
    is_balanced: bool = False


class _Graphs(NamedTuple):
    """A graph for what a piece adds to its wires, and the order of its variables if it was balanced."""

    forward: Graph
    order: Sequence[int] = ()


def _lending(wires: Sequence[int], way: Way, logic: Logic) -> None:
    with logic.lending(wires):
        way(logic)


class Analysis:
    """What is known about one piece of reversible logic.

    Args:
        flips: Its gates, on wires that are numbered from 0.
        width: The number of its wires.
        zeros: The wires that start in |0⟩.

    Attributes:
        work: The work that the analysis has taken so far, in steps of about a microsecond.
    """

    def __init__(self, flips: Sequence[Flip], width: int, zeros: frozenset[int]) -> None:
        self.flips = flips
        self.width = width
        self.zeros = zeros
        self.work = 0
        self._ands = and_count(flips)
        self._inverses: dict[tuple[bool, frozenset[int], tuple[int, ...]], Graph] = {}

    @cached_property
    def _nonlinear(self) -> list[Flip]:
        return without_linear_part(self.flips)

    @cached_property
    def graph(self) -> Graph | None:
        """The graph as the gates spell it out, or None if the piece is too long."""
        self.work += len(self.flips)
        return graph_of(self._nonlinear, self.width, self.zeros) if self._ands <= _MOST_ANDS else None

    def _balanced(self, flips: Sequence[Flip], zeros: frozenset[int], graph: Graph) -> _Graphs | None:
        """Balance the outputs of a graph in each promising order of the variables, and keep the best."""
        if len(graph.read_wires) > MOST_VARIABLES or len(graph.levels) < 2:
            return None
        read_first = graph.input_order()
        orders = [read_first]
        if self.width <= _WIDEST_SECOND_ORDER:
            orders.append(sorted(read_first, key=lambda wire: (wire not in graph.read_wires, wire)))
        found = []
        for order in orders:
            diagrams = Diagrams(order, zeros)
            balanced = Balanced(_MORE_STEPS + _STEPS_FOR_EACH_AND * self._ands)
            with suppress(TooHardError):
                pairs = zip(diagrams.inputs, diagrams.after(flips), graph.outputs)
                outputs = [old ^ new if is_wanted else diagrams.false for old, new, is_wanted in pairs]
                most_nodes = _MORE_NODES + _NODES_FOR_EACH_AND * self._ands
                found.append(
                    _Graphs(balanced.graph(outputs, order, len(graph.read_wires), most_nodes), order)
                )
            self.work += balanced.steps + diagrams.work // _NODES_FOR_A_STEP
        return min(found, key=lambda own: (len(own.forward.levels), own.forward.size), default=None)

    @cached_property
    def _balanced_graph(self) -> _Graphs | None:
        return None if self.graph is None else self._balanced(self._nonlinear, self.zeros, self.graph)

    def _inverse(self, graphs: _Graphs, restored: frozenset[int]) -> Graph | None:
        """Build the graph that computes the changes of the wires that were read, from their new values."""
        wires = read_and_changed(graphs.forward)
        if not wires:
            return None
        key = bool(graphs.order), restored, tuple(wires)
        if key not in self._inverses:
            flips = self._nonlinear[::-1]
            graph = graph_of(flips, self.width, restored).only_for(set(wires))
            balanced = self._balanced(flips, restored, graph) if graphs.order else None
            is_shallower = balanced and len(balanced.forward.levels) <= len(graph.levels)
            self._inverses[key] = balanced.forward if balanced and is_shallower else graph
        return self._inverses[key]

    def _then_linear_gates(self, way: Way, restored: frozenset[int], logic: Logic) -> None:
        _lending(sorted(restored), way, logic)
        for flip in filter(is_linear, self.flips):
            logic.flip(*flip)

    def _graph_ways(self, graphs: _Graphs, spares: int, feed_forward: bool) -> Iterator[Option]:
        """Yield the ways to write a graph for which there may be enough clean wires."""
        graph = graphs.forward
        if graph.terms > _MOST_TERMS:
            return
        restored = self.zeros.difference(graph.changed_wires)
        room = spares + len(restored)
        buffers = len(read_and_changed(graph))
        ways: list[Way] = []
        if feed_forward and buffers and graph.size <= room and (order := order_of_erasing(graph)):
            ways.append(partial(write_and_erase, graph, order))
        seen = set()
        for direct in Direct:
            leaves = len(direct_nodes(graph, direct))
            if leaves not in seen and graph.size - leaves + buffers <= room:
                ways.append(partial(write_with_inverse, graph, self._inverse(graphs, restored), direct))
            seen.add(leaves)
        for way in ways:
            whole = partial(self._then_linear_gates, way, restored)
            yield Option(whole, self.zeros, graphs.order, is_balanced=bool(graphs.order))

    def options(self, spares: int, feed_forward: bool, may_balance: bool) -> Iterator[Option]:
        """Yield the ways that work for any logic."""
        if feed_forward:
            for holds_to_the_last in (False, True):
                yield Option(partial(write_in_pairs, self.flips, self.zeros, holds_to_the_last), self.zeros)
        if self.graph is None:
            return
        yield from self._graph_ways(_Graphs(self.graph), spares, feed_forward)
        # A graph has a node for at least every other input, unless the function turns out simpler than it
        # looks.
        has_room = 4 * (spares + len(self.zeros)) >= len(self.graph.read_wires)
        if may_balance and has_room and self._balanced_graph:
            yield from self._graph_ways(self._balanced_graph, spares, feed_forward)

    def constructions(self, function: Function, work_wires: frozenset[int]) -> Iterator[Option]:
        """Yield the constructions of the known function that the piece computes."""
        for way in function.ways():
            yield Option(partial(_lending, sorted(work_wires), way), work_wires, function.order(self.width))

    def is_proved(self, logic: Logic, order: Sequence[int]) -> bool:
        """Tell whether decision diagrams show some gates to equal the piece, as the checker's then will."""
        diagrams = Diagrams(order, self.zeros)
        spares = logic.used_wires()[-1] + 1 - self.width
        try:
            new = diagrams.after((wires for _, wires in logic.steps), spares)
            return new == diagrams.after(self.flips, spares)
        except TooHardError:
            return False
        finally:
            self.work += diagrams.work // _NODES_FOR_A_STEP
