"""Describe what reversible logic does as a graph of AND and XOR gates.

The X and CX gates of the logic are moved to its end. What remains adds a function δ(x) to its input x, and
the graph computes that function.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from .flips import Flip, is_linear, run, set_bits
from .forms import ONE, Products


@dataclass(frozen=True)
class Graph:
    """AND nodes, and outputs that are sums of nodes and inputs.

    In its forms, bit 0 is the constant, bit ``1 + w`` is the input on wire w, and the nodes follow those.

    Attributes:
        width: The number of wires.
        operands: The two forms that each node multiplies. They have no constant, and only earlier nodes.
        outputs: For each wire, the form that is added to it.
    """

    width: int
    operands: Sequence[tuple[int, int]]
    outputs: Sequence[int]

    def nodes_in(self, form: int) -> Iterator[int]:
        """Yield the nodes that a form sums."""
        return set_bits(form >> self.width + 1)

    def wires_in(self, form: int) -> Iterator[int]:
        """Yield the wires whose inputs a form sums."""
        return set_bits((form >> 1) % (1 << self.width))

    def form_of(self, node: int) -> int:
        """Return the form of one node."""
        return 2 << self.width + node

    @cached_property
    def _reached(self) -> int:
        """A form that has every variable on which some output depends."""
        reached = 0
        for output in self.outputs:
            reached |= output
        for node in reversed(range(len(self.operands))):
            if reached & self.form_of(node):
                left, right = self.operands[node]
                reached |= left | right
        return reached

    @cached_property
    def levels(self) -> list[list[int]]:
        """The nodes on which some output depends. Those of one level read only nodes of earlier levels."""
        levels: list[list[int]] = []
        forms: list[int] = []
        for node in sorted(self.nodes_in(self._reached)):
            left, right = self.operands[node]
            level = len(levels)
            while level and not forms[level - 1] & (left | right):
                level -= 1
            if level == len(levels):
                levels.append([])
                forms.append(0)
            levels[level].append(node)
            forms[level] |= self.form_of(node)
        return levels

    @cached_property
    def size(self) -> int:
        """The number of nodes on which some output depends."""
        return sum(map(len, self.levels))

    @cached_property
    def terms(self) -> int:
        """The number of variables that the operands of those nodes sum, in all."""
        return sum(
            operand.bit_count() for level in self.levels for node in level for operand in self.operands[node]
        )

    @cached_property
    def read_wires(self) -> frozenset[int]:
        """The wires on whose inputs some output depends."""
        return frozenset(self.wires_in(self._reached))

    @cached_property
    def changed_wires(self) -> list[int]:
        """The wires to which something is added."""
        return [wire for wire, output in enumerate(self.outputs) if output]

    def only_for(self, wires: Collection[int]) -> Graph:
        """Keep only the outputs of some wires."""
        outputs = [output if wire in wires else 0 for wire, output in enumerate(self.outputs)]
        return Graph(self.width, self.operands, outputs)

    def input_order(self) -> list[int]:
        """List all wires in the order in which the nodes first read them, which suits decision diagrams."""
        order: list[int] = []
        seen = 0
        for node in sorted(self.nodes_in(self._reached)):
            for operand in self.operands[node]:
                order += self.wires_in(operand & ~seen)
                seen |= operand
        return list(dict.fromkeys([*order, *sorted(self.read_wires), *range(self.width)]))


def numbered_products(width: int) -> Products:
    """Make the products of a graph on so many wires, whose nodes each get the next bit."""
    positions = count(width + 1)
    return Products(lambda: 1 << next(positions))


def without_linear_part(flips: Sequence[Flip]) -> list[Flip]:
    """Follow some flips by the inverse of their X and CX gates, which leaves x ↦ x ⊕ δ(x)."""
    return [*flips, *reversed(list(filter(is_linear, flips)))]


def graph_of(flips: Sequence[Flip], width: int, zeros: Collection[int]) -> Graph:
    """Build the graph of what some flips add to each wire, if some wires start in |0⟩."""
    products = numbered_products(width)
    inputs = [0 if wire in zeros else 2 << wire for wire in range(width)]
    forms = list(inputs)
    run(flips, forms, ONE, products.of)
    return Graph(width, list(products.nodes), [old ^ new for old, new in zip(inputs, forms)])
