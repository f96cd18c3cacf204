"""Follow each wire's value as a *form*: an exclusive or of input bits, AND nodes and the constant 1.

A form is an integer. Its lowest bit is the constant, and the sum of two forms is their ``^``. Equal products
get the same node, so a product that is computed and later uncomputed cancels.
"""

import copy
import random
from collections.abc import Callable, Collection, Iterable

from .flips import Flip, run

ONE = 1
#: Two different sums of random variables with so many bits are never equal in practice.
_RANDOM_BITS = 128


def random_variables() -> Callable[[], int]:
    """Make a source of variables whose forms stay short, however many variables they sum."""
    source = random.Random(0)
    return lambda: source.getrandbits(_RANDOM_BITS) << 1


class Products:
    """Multiplies forms, and gives each new product a variable of its own.

    Attributes:
        nodes: The variable of each product so far, by its two operands.
    """

    def __init__(self, new_variable: Callable[[], int]) -> None:
        self.new_variable = new_variable
        self.nodes: dict[tuple[int, int], int] = {}

    def of(self, left: int, right: int) -> int:
        """Return the form of a product."""
        node, rest = self.split(left, right)
        return node ^ rest

    def split(self, left: int, right: int) -> tuple[int, int]:
        """Return a product as a node, or 0 if it needs none, plus a sum of its operands and the constant."""
        rest = (right if left & ONE else 0) ^ (left & ~ONE if right & ONE else 0)
        left &= ~ONE
        right &= ~ONE
        if not left or not right:
            return 0, rest
        if left == right:
            return 0, rest ^ left
        # The products u·v, u·(u⊕v) and v·(u⊕v) differ only by linear terms, so they share one node.
        first, second, third = sorted((left, right, left ^ right))
        if third == left:
            rest ^= right
        elif third == right:
            rest ^= left
        if (first, second) not in self.nodes:
            self.nodes[first, second] = self.new_variable()
        return self.nodes[first, second], rest


class WireValues:
    """Follows the forms of a circuit's wires, to tell which wires are in |0⟩.

    Args:
        width: The number of wires.
        zeros: The wires that start in |0⟩.
    """

    def __init__(self, width: int, zeros: Collection[int] = ()) -> None:
        self.products = Products(random_variables())
        self.forms = [0 if wire in zeros else self.products.new_variable() for wire in range(width)]

    def copy(self) -> "WireValues":
        """Return values that can go on from here without changing these."""
        other = copy.copy(self)
        other.forms = list(self.forms)
        return other

    def apply(self, flips: Iterable[Flip]) -> None:
        """Go past some flips."""
        run(flips, self.forms, ONE, self.products.of)

    def forget(self, wires: Iterable[int]) -> None:
        """Go past an operation that may change some wires in any way."""
        for wire in wires:
            self.forms[wire] = self.products.new_variable()

    def zeros_among(self, wires: Iterable[int]) -> frozenset[int]:
        """Return those of some wires that are in |0⟩ now."""
        return frozenset(wire for wire in wires if not self.forms[wire])
