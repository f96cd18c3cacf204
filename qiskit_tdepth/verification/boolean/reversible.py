"""Confirm that two circuits of X gates with controls compute the same function, at any width.

The first method compares their structure. It follows each wire as an exclusive or of inputs and of products,
in which equal products cancel. That confirms a circuit that computes the same products in another order,
however hard its function is. The second method compares binary decision diagrams.
"""

import secrets
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from operator import and_
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, Operation

from ...semantics.library_gates import is_standard, with_own_name
from ...semantics.steps import high_level_step
from ..record import require
from .diagrams import Diagrams

#: A sum of variables is the exclusive or of their random tags. Two different sums are equal with odds of
#: 2⁻¹⁹².
_TAG_BITS = 192
_NAMES = ("x", "cx", "ccx")


class ControlledX(NamedTuple):
    """An X gate with any controls, which may claim that its target is 0 before it or after it."""

    wires: Sequence[int]
    starts_from_zero: bool = False
    ends_in_zero: bool = False


def is_controlled_x(operation: Operation | CircuitInstruction) -> bool:
    """Tell whether an operation flips its last qubit where all its other qubits are 1."""
    if isinstance(operation, CircuitInstruction):
        if operation.is_standard_gate():
            return operation.name in _NAMES
        operation = operation.operation
    if is_standard(operation):
        return with_own_name(operation).name in _NAMES
    step = high_level_step(operation)
    return step is not None and is_standard(step.operation) and step.operation.name == "x"


class Sums:
    """Exclusive ors of variables and of the constant 1, as tags whose lowest bit is the constant."""

    false, true = 0, 1

    def __init__(self) -> None:
        #: For each plane {u, v, u ⊕ v} without constants: u, v, and the variable that stands for u·v.
        self._planes: dict[frozenset[int], tuple[int, int, int]] = {}

    def variable(self) -> int:
        """Return a value of which nothing is known."""
        return secrets.randbits(_TAG_BITS) << 1

    def product(self, left: int, right: int) -> int:
        """Multiply two sums."""
        if left & 1:  # (u ⊕ 1)·v = u·v ⊕ v
            return self.product(left ^ 1, right) ^ right
        if right & 1:
            return self.product(left, right ^ 1) ^ left
        if left == right or not left or not right:
            return left if right else 0
        plane = frozenset([left, right, left ^ right])
        if plane not in self._planes:
            self._planes[plane] = left, right, self.variable()
        first, second, tag = self._planes[plane]
        # Any other pair from the plane shares one member w with that pair, and its product is u·v ⊕ w.
        shared = {left, right} & {first, second}
        return tag if len(shared) == 2 else tag ^ shared.pop()


def apply(
    gates: Iterable[ControlledX],
    values: list[Any],
    functions: Sums | Diagrams,
    product: Callable[[Any, Any], Any],
) -> None:
    """Apply some gates to the values of the wires, and check what they claim."""
    for (*controls, target), starts_from_zero, ends_in_zero in gates:
        factors = [values[wire] for wire in controls] or [functions.true]
        while len(factors) > 1:
            odd_one = factors[-1:] if len(factors) % 2 else []
            factors = [*map(product, factors[::2], factors[1::2]), *odd_one]
        before = values[target]
        values[target] = before ^ factors[0]
        require(
            (not starts_from_zero or before == functions.false)
            and (not ends_in_zero or values[target] == functions.false),
            "the target of an AND gate is not in the zero state",
        )


def _product_with_room(diagrams: Diagrams, left: Any, right: Any) -> Any:
    diagrams.make_room()
    return and_(left, right)


def check_same_function(
    old: Sequence[ControlledX],
    new: Sequence[ControlledX],
    order: Sequence[int],
    zeros: Collection[int],
    functions: Sums | Diagrams,
) -> None:
    """Check that two circuits agree wherever some wires start in 0.

    Args:
        old: The first circuit.
        new: The second circuit.
        order: All wires, in the order in which they get their variables.
        zeros: The wires that start in 0.
        functions: Holds the values of the wires.
    """
    product = functions.product if isinstance(functions, Sums) else partial(_product_with_room, functions)
    inputs = [functions.false] * len(order)
    for wire in order:
        if wire not in zeros:
            inputs[wire] = functions.variable()
    wanted = list(inputs)
    found = list(inputs)
    apply(old, wanted, functions, product)
    apply(new, found, functions, product)
    require(wanted == found, "its output bits differ from those of the gates")
