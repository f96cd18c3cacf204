"""Represent the value of each wire as a polynomial over GF(2) in the bits of a basis state."""

from itertools import count

#: A sum of products of variables.
Polynomial = frozenset[frozenset[int]]
ZERO: Polynomial = frozenset()
ONE: Polynomial = frozenset([frozenset()])
# Past these sizes a value gets a variable of its own, which only forgets what is known about it.
_MOST_PRODUCTS, _MOST_TERMS = 64, 512


class Variables:
    """A source of variables, which gives the same one to the same large product."""

    def __init__(self) -> None:
        self._numbers = count()
        self._products = dict[frozenset[Polynomial], Polynomial]()

    def fresh(self) -> Polynomial:
        """Return a value of which nothing is known."""
        return frozenset([frozenset([next(self._numbers)])])

    def sum(self, left: Polynomial, right: Polynomial) -> Polynomial:
        """Add."""
        total = left ^ right
        return total if len(total) <= _MOST_TERMS else self.fresh()

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        """Multiply."""
        if left == right or ONE in (left, right):
            return right if left == ONE else left
        if len(left) * len(right) > _MOST_PRODUCTS:
            if (key := frozenset([left, right])) not in self._products:
                self._products[key] = self.fresh()
            return self._products[key]
        terms: set[frozenset[int]] = set()
        for first in left:
            for second in right:
                terms ^= {first | second}
        return frozenset(terms)
