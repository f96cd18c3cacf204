"""Build a graph of AND and XOR gates whose depth is about log₂ of the number of its inputs.

Each output is a polynomial over GF(2). Its variables are split into an upper and a lower half, and it is
written as f = upper ⊕ lower ⊕ Σ gₖ·hₖ, where each gₖ reads only the upper half and each hₖ only the lower
one. Gaussian elimination gives the fewest such terms. The parts are then split in the same way, and equal
parts are shared. For an adder, this finds carry lookahead.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from .diagrams import TooHardError
from .flips import set_bits
from .forms import ONE
from .graphs import Graph, numbered_products

#: The functions below recurse once for each variable, which must stay within Python's limit.
MOST_VARIABLES = 270
_ZERO, _UNIT = 0, 1


class _Polynomials:
    """Polynomials as a functional decision diagram. A node stands for ``without ⊕ variable · factor``.

    A polynomial is the number of its node. The numbers 0 and 1 are the constants.
    """

    def __init__(self, most_steps: int) -> None:
        self._most_steps = most_steps
        self.nodes: list[tuple[int, int, int]] = [(-1, 0, 0), (-1, 1, 0)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._sums: dict[tuple[int, int], int] = {}
        self._from_diagram: dict[Any, int] = {}
        self.steps = 0

    def step(self, count: int = 1) -> None:
        self.steps += count
        if self.steps > self._most_steps:
            raise TooHardError

    def node(self, variable: int, without: int, factor: int) -> int:
        if factor == _ZERO:
            return without
        key = variable, without, factor
        if key not in self._numbers:
            self._numbers[key] = len(self.nodes)
            self.nodes.append(key)
        return self._numbers[key]

    def sum(self, left: int, right: int) -> int:
        if left == right:
            return _ZERO
        if left == _ZERO or right == _ZERO:
            return left | right
        if self.nodes[left] < self.nodes[right]:
            left, right = right, left
        if (left, right) not in self._sums:
            self.step()
            variable, without, factor = self.nodes[left]
            other_variable, other_without, other_factor = self.nodes[right]
            if variable != other_variable:
                other_without, other_factor = right, _ZERO
            parts = self.sum(without, other_without), self.sum(factor, other_factor)
            self._sums[left, right] = self.node(variable, *parts)
        return self._sums[left, right]

    def of_diagram(self, function: Any, variables: int) -> int:
        """Convert a binary decision diagram, whose root has the highest of so many variables."""
        if function not in self._from_diagram:
            self.step(4)
            if (cofactors := function.cofactors()) is None:
                return _UNIT if function.valid() else _ZERO
            where_one = self.of_diagram(cofactors[0], variables)
            where_zero = self.of_diagram(cofactors[1], variables)
            variable = variables - 1 - function.node_level()
            self._from_diagram[function] = self.node(variable, where_zero, self.sum(where_zero, where_one))
        return self._from_diagram[function]

    def constant_of(self, polynomial: int) -> int:
        while polynomial > _UNIT:
            polynomial = self.nodes[polynomial][1]
        return polynomial

    def leading_monomial(self, polynomial: int) -> int:
        """Return the variables of the greatest monomial, as bits."""
        monomial = 0
        while polynomial > _UNIT:
            variable, _, polynomial = self.nodes[polynomial]
            monomial |= 1 << variable
        return monomial


class _Balancer:
    """Builds the graph, given the wire of each variable."""

    def __init__(self, polynomials: _Polynomials, order: Sequence[int], read: int) -> None:
        self._polynomials = polynomials
        self._order = order
        self._read = read
        self.products = numbered_products(len(order))
        self._cuts: dict[tuple[int, int], int] = {}
        #: For each cut, the polynomials that were split there. A sum of those needs no new node.
        self._bases: dict[int, _Basis] = {}
        self._forms: dict[int, int] = {_ZERO: 0}
        self._lowest_variable = cache(self._find_lowest_variable)

    def _find_lowest_variable(self, polynomial: int) -> int:
        if polynomial <= _UNIT:
            return len(self._order)
        variable, without, factor = self._polynomials.nodes[polynomial]
        return min(variable, self._lowest_variable(without), self._lowest_variable(factor))

    def _split_by_degree(self, polynomial: int) -> tuple[int, int]:
        """Return the terms of degree 2 and more as a polynomial, and the other terms as a form."""
        polynomials = self._polynomials
        if polynomial <= _UNIT:
            return _ZERO, ONE * polynomial
        polynomials.step()
        variable, without, factor = polynomials.nodes[polynomial]
        higher, linear = self._split_by_degree(without)
        if polynomials.constant_of(factor):
            linear ^= 2 << self._order[variable]
            factor = polynomials.sum(factor, _UNIT)
        return polynomials.node(variable, higher, factor), linear

    def form_of(self, polynomial: int) -> int:
        """Return the form of a polynomial, and make the nodes that it needs."""
        higher, linear = self._split_by_degree(polynomial)
        if higher not in self._forms:
            cut = self._cut_for(higher)
            basis = self._bases.setdefault(cut, _Basis(self._polynomials))
            form = 0
            for member in basis.coordinates(higher):
                form ^= self._forms.get(basis.members[member]) or self._new_form(higher, cut)
            self._forms[higher] = form
        return self._forms[higher] ^ linear

    def _new_form(self, polynomial: int, cut: int) -> int:
        form = 0
        for upper, lower in self._terms(polynomial, cut):
            form ^= self.products.of(self.form_of(upper), self.form_of(lower))
        return form

    def _cut_for(self, polynomial: int) -> int:
        """Return the first variable of the upper half. All polynomials share one tree of halves."""
        highest = self._polynomials.nodes[polynomial][0]
        lowest = self._lowest_variable(polynomial)
        start, stop = 0, max(self._read, highest + 1)
        while True:
            if (start, stop) not in self._cuts:
                self._cuts[start, stop] = self._best_cut(polynomial, start, stop)
            cut = self._cuts[start, stop]
            if highest < cut:
                stop = cut
            elif lowest >= cut:
                start = cut
            else:
                return cut

    def _best_cut(self, polynomial: int, start: int, stop: int) -> int:
        """Cut near the middle, where there are the fewest products: for an adder, between two digits."""

        def cost(cut: int) -> tuple[int, int]:
            products = sum(_UNIT not in term for term in self._terms(polynomial, cut))
            return products, abs(2 * cut - start - stop)

        return min((cut for cut in range(start + 1, stop) if abs(2 * cut - start - stop) <= 2), key=cost)

    def _terms(self, polynomial: int, cut: int) -> list[tuple[int, int]]:
        """Write a polynomial without a constant as a shortest sum of products of upper and lower parts."""
        polynomials = self._polynomials
        lower_alone = polynomial
        while polynomials.nodes[lower_alone][0] >= cut:
            lower_alone = polynomials.nodes[lower_alone][1]
        rest = polynomials.sum(polynomial, lower_alone)
        basis = _Basis(polynomials)
        coefficients: dict[int, dict[int, int]] = {}

        def by_basis(part: int) -> dict[int, int]:
            """Return the upper polynomial by which a part multiplies each member of the basis."""
            if part not in coefficients:
                variable, without, factor = polynomials.nodes[part]
                if variable < cut:
                    coefficients[part] = dict.fromkeys(basis.coordinates(part), _UNIT)
                else:
                    first, second = by_basis(without), by_basis(factor)
                    coefficients[part] = {
                        member: polynomials.node(
                            variable, first.get(member, _ZERO), second.get(member, _ZERO)
                        )
                        for member in first | second
                    }
                polynomials.step(1 + len(coefficients[part]))
            return coefficients[part]

        terms = [(upper, basis.members[member]) for member, upper in by_basis(rest).items()]
        return [(_UNIT, lower_alone), *terms] if lower_alone else terms


class _Basis:
    """Independent polynomials. The first is the constant 1, and no other has a constant term."""

    def __init__(self, polynomials: _Polynomials) -> None:
        self._polynomials = polynomials
        self.members = [_UNIT]
        #: For each leading monomial, a sum of members that has it, and which members those are.
        self._echelon: dict[int, tuple[int, int]] = {}

    def coordinates(self, polynomial: int) -> list[int]:
        """List the members whose sum is a polynomial. An independent polynomial becomes a new member."""
        polynomials = self._polynomials
        members = constant = polynomials.constant_of(polynomial)
        rest = polynomial = polynomials.sum(polynomial, constant)
        while rest:
            polynomials.step()
            leading = polynomials.leading_monomial(rest)
            if leading not in self._echelon:
                new_member = 1 << len(self.members)
                self.members.append(polynomial)
                self._echelon[leading] = rest, members ^ constant ^ new_member
            reducer, its_members = self._echelon[leading]
            rest = polynomials.sum(rest, reducer)
            members ^= its_members
        return list(set_bits(members))


class Balanced:
    """Builds one balanced graph within so many steps, each of which takes about a microsecond."""

    def __init__(self, most_steps: int) -> None:
        self._polynomials = _Polynomials(most_steps)

    @property
    def steps(self) -> int:
        """The steps on polynomials so far."""
        return self._polynomials.steps

    def graph(self, outputs: Sequence[Any], order: Sequence[int], read: int, most_nodes: int) -> Graph:
        """Build the graph for some decision diagrams, which have their variables in the given order.

        Args:
            outputs: For each wire, the diagram of what is added to it.
            order: The wire of each variable.
            read: How many of the first variables the outputs are expected to read. The tree halves those.
            most_nodes: The most nodes that the graph may have.

        Raises:
            TooHardError: That takes too much work, or more than so many nodes.
        """
        functions = [self._polynomials.of_diagram(output, len(order)) for output in outputs]
        balancer = _Balancer(self._polynomials, order, read)
        forms = [0] * len(outputs)
        # The outputs that read the most variables choose the cuts.
        for wire in sorted(range(len(outputs)), key=lambda wire: -outputs[wire].node_count()):
            forms[wire] = balancer.form_of(functions[wire])
            if len(balancer.products.nodes) > most_nodes:
                raise TooHardError
        return Graph(len(order), list(balancer.products.nodes), forms)
