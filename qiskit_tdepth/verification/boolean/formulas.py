"""Represent Boolean functions as a graph of AND and XOR nodes, in which equal functions share one node.

This is a functionally reduced graph (Mishchenko et al., 2005). It stays small for some functions whose
decision diagrams do not. A new node is first looked up by its values on some sample inputs. A SAT solver then
proves that it equals the node that was found, or gives a further input on which the two differ.
"""

import random
from collections.abc import Sequence

from pysat.solvers import Minisat22

from ..record import require

_FIRST_INPUTS = 64
_MOST_NODES, _MOST_CONFLICTS = 1 << 15, 200_000
_TRUE = 1


class Formula:
    """A node or its negation, as a literal of the solver."""

    __slots__ = ("graph", "literal")

    def __init__(self, graph: "Graph", literal: int) -> None:
        self.graph = graph
        self.literal = literal

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.literal == other.literal

    def __hash__(self) -> int:
        return self.literal

    def __invert__(self) -> "Formula":
        return Formula(self.graph, -self.literal)

    def __and__(self, other: "Formula") -> "Formula":
        return Formula(self.graph, self.graph.conjunction(self.literal, other.literal))

    def __or__(self, other: "Formula") -> "Formula":
        return ~(~self & ~other)

    def __xor__(self, other: "Formula") -> "Formula":
        return Formula(self.graph, self.graph.parity(self.literal, other.literal))


class Graph:
    """The nodes so far."""

    def __init__(self) -> None:
        self.true, self.false = Formula(self, _TRUE), Formula(self, -_TRUE)
        self._solver = Minisat22(bootstrap_with=[[_TRUE]])
        self._random = random.Random(0)
        #: Each node's values, with a bit for each input so far.
        self._values = {_TRUE: (1 << _FIRST_INPUTS) - 1}
        self._by_values = {self._values[_TRUE]: _TRUE}
        self._known: dict[tuple[str, int, int], int] = {}

    def variable(self) -> Formula:
        """Return a new input."""
        values = self._random.getrandbits(self._values[_TRUE].bit_length())
        return Formula(self, self._added(values, []))

    def make_room(self) -> None:
        """Give up on a graph that has grown too large."""
        require(len(self._values) <= _MOST_NODES, "the Boolean formulas grow too large")

    def conjunction(self, a: int, b: int) -> int:
        """Return the literal of an AND."""
        if a == -b or -_TRUE in (a, b):
            return -_TRUE
        if a in (b, _TRUE):
            return b
        if b == _TRUE:
            return a
        return self._node("and", min(a, b), max(a, b))

    def parity(self, a: int, b: int) -> int:
        """Return the literal of an XOR."""
        sign = 1 if a * b > 0 else -1
        low, high = sorted((abs(a), abs(b)))
        if low == high:
            return -_TRUE * sign
        if low == _TRUE:
            return -high * sign
        return self._node("xor", low, high) * sign

    def _values_of(self, literal: int) -> int:
        return self._values[literal] if literal > 0 else self._values[-literal] ^ self._values[_TRUE]

    def _node(self, kind: str, a: int, b: int) -> int:
        if (kind, a, b) not in self._known:
            self._known[kind, a, b] = self._found_or_added(kind, a, b)
        return self._known[kind, a, b]

    def _found_or_added(self, kind: str, a: int, b: int) -> int:
        while True:
            first, second = self._values_of(a), self._values_of(b)
            values = first & second if kind == "and" else first ^ second
            twin = self._by_values.get(values) or -self._by_values.get(values ^ self._values[_TRUE], 0)
            if not twin:
                return self._added(values, _clauses(kind, a, b, len(self._values) + 1))
            if self._are_implied(_clauses(kind, a, b, twin)):
                return twin

    def _added(self, values: int, clauses: Sequence[Sequence[int]]) -> int:
        node = len(self._values) + 1
        self._values[node] = values
        self._by_values[values] = node
        self._solver.append_formula([[node, -node], *clauses])
        return node

    def _are_implied(self, clauses: Sequence[Sequence[int]]) -> bool:
        """Prove some clauses, or else add an input on which one of them fails."""
        for clause in clauses:
            self._solver.conf_budget(max(1, _MOST_CONFLICTS - self._solver.accum_stats()["conflicts"]))
            fails = self._solver.solve_limited([-literal for literal in clause])
            require(fails is not None, "the SAT solver reached its limit on conflicts")
            if fails:
                self._add_input(self._solver.get_model())
                return False
            self._solver.add_clause(clause)
        return True

    def _add_input(self, model: Sequence[int]) -> None:
        pairs = zip(self._values.items(), model, strict=True)
        self._values = {node: values << 1 | (literal > 0) for (node, values), literal in pairs}
        self._by_values = {values: node for node, values in self._values.items()}


def _clauses(kind: str, a: int, b: int, result: int) -> list[list[int]]:
    if kind == "and":
        return [[-result, a], [-result, b], [result, -a, -b]]
    return [[-result, a, b], [-result, -a, -b], [result, -a, b], [result, a, -b]]
