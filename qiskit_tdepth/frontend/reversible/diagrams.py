"""Compute the functions of reversible logic as binary decision diagrams, within a bounded amount of work."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from oxidd.bdd import BDDManager
from oxidd.util import DDMemoryError

from .flips import Flip, run

#: The most work for one set of diagrams, in nodes of all the results on the way. The checker allows more.
_MOST_WORK = 3_000_000
#: The most nodes in one diagram.
_LARGEST_DIAGRAM = 40_000
#: The diagrams of an adder have fewer nodes than this for each wire, also halfway through its gates.
_NODES_FOR_A_WIRE_OF_AN_ADDER = 64
#: The nodes that are kept at one time. Fewer are ever needed within the work.
_CAPACITY = 1 << 22


class TooHardError(Exception):
    """The functions of some logic take too much work."""


class Diagrams:
    """The diagrams of one piece of logic.

    Args:
        order: All wires. The variable of the last wire is at the root of each diagram.
        zeros: The wires that start in |0⟩.
        is_arithmetic: Whether the logic is thought to add numbers whose digits are in that order. Its
            diagrams may then grow only in proportion to the number of wires, and the work is not limited.

    Attributes:
        inputs: The function of each wire at the start.
        work: The work so far.
    """

    def __init__(self, order: Sequence[int], zeros: Collection[int], is_arithmetic: bool = False) -> None:
        self._largest = _NODES_FOR_A_WIRE_OF_AN_ADDER * len(order) if is_arithmetic else _LARGEST_DIAGRAM
        self._most_work = math.inf if is_arithmetic else _MOST_WORK
        # With complement edges, OxiDD 0.13 takes exponential time for the XOR of some small diagrams.
        self._manager = BDDManager(_CAPACITY, _CAPACITY // 64, 1)
        self.true = self._manager.true()
        self.false = self._manager.false()
        self.inputs = [self.false] * len(order)
        for wire, variable in zip(reversed(order), self._manager.add_vars(len(order))):
            if wire not in zeros:
                self.inputs[wire] = self._manager.var(variable)
        self.work = 0

    def after(self, flips: Iterable[Flip], spares: int = 0) -> list[Any]:
        """Return the function of each wire after some flips, which may use more wires that start in |0⟩.

        Raises:
            TooHardError: The diagrams grow too large.
        """
        values = [*self.inputs, *[self.false] * spares]
        try:
            for flip in flips:
                run([flip], values, self.true)
                size = values[flip[-1]].node_count()
                self.work += size
                if size > self._largest or self.work > self._most_work:
                    raise TooHardError
        except DDMemoryError:
            raise TooHardError from None
        return values
