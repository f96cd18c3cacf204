"""Write a graph of AND and XOR gates as reversible gates that add its outputs to their wires, in place.

The nodes are computed on clean wires one level after the other, and are uncomputed after their use.
"""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from enum import Enum, auto
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from qiskit.circuit import Gate

from ...conversion.building import STANDARD_GATES
from ...conversion.markers import AND, UNAND
from ..constructions.logic import Logic
from .flips import set_bits
from .forms import ONE
from .graphs import Graph

#: If the operands sum more variables than this on average, the sums are left on their wires between levels.
_LONGEST_MEAN_SUM = 4


class Direct(Enum):
    """Which of the nodes that no other node reads become Toffoli gates, and so need no clean wire."""

    NONE = auto()
    LAST_LEVEL = auto()
    ALL = auto()


class _Product(NamedTuple):
    """A gate on three wires that multiplies two forms into a target."""

    gate: Gate
    operands: tuple[int, int]
    target: int


class _Wires:
    """Knows which wires sum to each variable of a graph, and brings forms onto wires with CX gates."""

    def __init__(self, logic: Logic, graph: Graph) -> None:
        self._logic = logic
        self._graph = graph
        #: For the bit of each variable, the wires whose values sum to it, as bits.
        self._sums = {1 + wire: 1 << wire for wire in range(graph.width)}
        #: The CX gates that have changed those sums, by their controls as bits and their target.
        self._folds: list[tuple[int, int]] = []
        self._ages = dict.fromkeys(range(graph.width), 0)

    def new_node(self, node: int) -> int:
        """Take a clean wire for a node."""
        wire = self._logic.take()
        self._sums[self._graph.form_of(node).bit_length() - 1] = 1 << wire
        self._ages[wire] = 1 + node
        return wire

    def _wires_of(self, form: int) -> int:
        wires = 0
        for variable in set_bits(form & ~ONE):
            wires ^= self._sums[variable]
        return wires

    def add(self, form: int, target: int) -> None:
        """Add a form to a wire that is no part of any sum."""
        for wire in set_bits(self._wires_of(form)):
            self._logic.flip(wire, target)
        if form & ONE:
            self._logic.flip(target)

    def _fold(self, controls: int, target: int) -> None:
        if not controls:
            return
        for wire in set_bits(controls):
            self._logic.flip(wire, target)
        for variable, wires in self._sums.items():
            if wires >> target & 1:
                self._sums[variable] = wires ^ controls

    def unfold(self, count: int) -> None:
        """Undo the CX gates that have changed the sums, except for the first so many."""
        while len(self._folds) > count:
            self._fold(*self._folds.pop())

    @property
    def folds(self) -> int:
        """How many times the sums have been changed."""
        return len(self._folds)

    def _hold(self, form: int, taken: set[int], copies: list[tuple[int, int]]) -> int | None:
        """Bring a form onto a wire that is not taken, or return None if no such wire can hold it."""
        wires = self._wires_of(form)
        free = [wire for wire in set_bits(wires) if wire not in taken]
        if free:
            holder = max(free, key=self._ages.__getitem__)
            self._folds.append((wires ^ 1 << holder, holder))
            self._fold(*self._folds[-1])
        elif self._logic.has_native_toffoli and self._logic.pool:
            # Native Toffoli gates run side by side only if they share no wire.
            holder = self._logic.take()
            self.add(form, holder)
            copies.append((form, holder))
        else:
            return None
        taken.add(holder)
        return holder

    def multiply(self, products: Iterable[_Product]) -> None:
        """Apply gates of which none reads the target of another, in as few rounds as the wires allow."""
        waiting = list(products)
        while waiting:
            taken: set[int] = set()
            copies: list[tuple[int, int]] = []
            ready = []
            later = []
            for product in waiting:
                wires = []
                for form in product.operands if product.target not in taken else ():
                    if (wire := self._hold(form, taken, copies)) is None:
                        break
                    wires.append(wire)
                if len(wires) == 2:
                    taken.add(product.target)
                    ready.append((product.gate, (*wires, product.target)))
                else:
                    later.append(product)
            self._logic.steps += ready
            for form, wire in copies:
                self.add(form, wire)
                self._logic.pool.append(wire)
            waiting = later

    def multiply_and_restore(self, products: Sequence[_Product]) -> None:
        """Apply such gates, and leave the sums as they were."""
        count = self.folds
        # Between T gates, a wire can serve many gates in turn at no cost in depth.
        for batch in [products] if self._logic.has_native_toffoli else ([each] for each in products):
            self.multiply(batch)
            self.unfold(count)


def direct_nodes(graph: Graph, direct: Direct) -> dict[int, int]:
    """Return the nodes that are written as Toffoli gates onto an output, each with that output's wire."""
    if direct is Direct.NONE or not graph.levels:
        return {}
    read = 0
    for level in graph.levels:
        for node in level:
            read |= graph.operands[node][0] | graph.operands[node][1]
    uses = [
        (node, wire) for wire in graph.changed_wires for node in graph.nodes_in(graph.outputs[wire] & ~read)
    ]
    counts = Counter(node for node, _ in uses)
    last_level = set(graph.levels[-1])
    return {
        node: wire
        for node, wire in uses
        if counts[node] == 1 and (direct is Direct.ALL or node in last_level)
    }


def _compute(wires: _Wires, graph: Graph, left_out: Collection[int], has_long_sums: bool) -> dict[int, int]:
    """Compute the nodes of a graph, and return the wire of each."""
    holders: dict[int, int] = {}
    for level in graph.levels:
        nodes = [node for node in level if node not in left_out]
        holders |= {node: wires.new_node(node) for node in nodes}
        products = [_Product(AND, graph.operands[node], holders[node]) for node in nodes]
        if has_long_sums:  # the next level's sums then differ little from those that the wires hold
            wires.multiply(products)
        else:
            wires.multiply_and_restore(products)
    return holders


def _add_outputs(logic: Logic, graph: Graph, targets: Mapping[int, int], direct: Direct) -> None:
    """Add each output of a graph to a target that the graph does not read, and uncompute the graph."""
    wires = _Wires(logic, graph)
    leaves = direct_nodes(graph, direct)
    with logic.computing() as nodes:
        _compute(wires, graph, leaves, has_long_sums=graph.terms > _LONGEST_MEAN_SUM * 2 * graph.size)
        nodes.done()
        toffoli = STANDARD_GATES["ccx"]
        wires.multiply_and_restore(
            [_Product(toffoli, graph.operands[node], targets[wire]) for node, wire in leaves.items()]
        )
        written = sum(map(graph.form_of, leaves))
        for wire in graph.changed_wires:
            wires.add(graph.outputs[wire] & ~written, targets[wire])


def read_and_changed(graph: Graph) -> list[int]:
    """List the wires that cannot take their outputs directly, because the graph still needs their inputs."""
    return [wire for wire in graph.changed_wires if wire in graph.read_wires]


def write_with_inverse(forward: Graph, backward: Graph | None, direct: Direct, logic: Logic) -> None:
    """Write x ↦ x ⊕ δ(x) as t ^= δ(x), x ^= t, and t ^= δ′(x), where the backward graph computes δ′.

    Only the wires that δ reads need a clean wire t. If there is none, there is no backward graph.
    """
    buffers = {wire: logic.take() for wire in read_and_changed(forward)}
    pool = list(logic.pool)
    _add_outputs(logic, forward, {wire: buffers.get(wire, wire) for wire in forward.changed_wires}, direct)
    # Without feed-forward, the second graph takes other wires, so that it runs beside the uncomputation of
    # the first. With feed-forward there is nothing to run beside, and wires that stay unused can widen the
    # layers.
    if logic.feed_forward:
        logic.pool = pool
    for wire, buffer in buffers.items():
        logic.flip(buffer, wire)
    if backward is not None:
        _add_outputs(logic, backward, buffers, direct)
    logic.pool += buffers.values()


def order_of_erasing(graph: Graph) -> list[tuple[bool, int]] | None:
    """Order the updates of the wires and the erasures of the nodes so that each finds what it reads intact.

    Returns:
        For each event, whether it erases a node, and that node or else the wire. It is None if there is no
        such order. There is one if each output reads only wires that are updated later, as in an adder.
    """
    sorter = TopologicalSorter[Hashable]()
    readers = {(False, wire): graph.outputs[wire] for wire in graph.changed_wires}
    for level in graph.levels:
        readers |= {(True, node): graph.operands[node][0] | graph.operands[node][1] for node in level}
    for event, form in readers.items():
        sorter.add(event)
        for node in graph.nodes_in(form):
            sorter.add((True, node), event)
        for wire in graph.wires_in(form):
            if graph.outputs[wire]:
                sorter.add((False, wire), event)
    try:
        return list(sorter.static_order())  # type: ignore[arg-type]
    except CycleError:
        return None


def write_and_erase(graph: Graph, order: Sequence[tuple[bool, int]], logic: Logic) -> None:
    """Compute a graph, and then update the wires between the erasures of its nodes.

    This needs no backward graph. Its erasures come one after the other, which costs no T layer with
    feed-forward.
    """
    wires = _Wires(logic, graph)
    holders = _compute(wires, graph, (), has_long_sums=False)
    for is_node, number in order:
        if is_node:
            wires.multiply_and_restore([_Product(UNAND, graph.operands[number], holders[number])])
            logic.pool.append(holders[number])
        else:
            wires.add(graph.outputs[number], number)
