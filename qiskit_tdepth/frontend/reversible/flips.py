"""Hold reversible logic as a list of *flips*, which are X gates with any number of controls."""

from collections.abc import Callable, Iterable, Iterator, MutableMapping, Sequence
from operator import and_
from typing import Any

from qiskit.circuit import CircuitInstruction

from ...semantics.steps import high_level_step

#: The wires of the controls, and last the wire of the target.
Flip = tuple[int, ...]
_STANDARD_FLIPS = frozenset(["x", "cx", "ccx"])


def is_flip(instruction: CircuitInstruction) -> bool:
    """Tell whether an instruction of an opened circuit flips its last qubit where all the others are 1."""
    if instruction.is_standard_gate():
        return instruction.name in _STANDARD_FLIPS
    step = high_level_step(instruction.operation) if instruction.name == "annotated" else None
    return step is not None and step.operation.name == "x"


def is_linear(flip: Flip) -> bool:
    """Tell whether a flip is an X gate or a CX gate, and so costs no T gate."""
    return len(flip) < 3


def and_count(flips: Iterable[Flip]) -> int:
    """Count the AND gates with two inputs that some flips stand for."""
    return sum(len(flip) - 2 for flip in flips if not is_linear(flip))


def product_of(factors: Sequence[Any], product: Callable[[Any, Any], Any]) -> Any:
    """Multiply at least one factor in a balanced tree, whose first round joins neighbours."""
    while len(factors) > 1:
        pairs = [product(left, right) for left, right in zip(factors[::2], factors[1::2])]
        factors = [*pairs, *factors[2 * len(pairs) :]]
    return factors[0]


def run(
    flips: Iterable[Flip],
    values: list[Any] | MutableMapping[int, Any],
    one: Any,
    product: Callable[[Any, Any], Any] = and_,
) -> None:
    """Apply flips to the values of the wires. A value is of any type whose ``^`` is the exclusive or."""
    for *controls, target in flips:
        values[target] ^= product_of([values[wire] for wire in controls], product) if controls else one


def set_bits(mask: int) -> Iterator[int]:
    """Yield the positions of the bits that are 1, from the highest down."""
    while mask:
        yield (position := mask.bit_length() - 1)
        mask ^= 1 << position
