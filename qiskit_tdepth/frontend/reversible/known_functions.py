"""Recognize reversible logic that acts as an adder, a subtractor, a comparator or an incrementer.

The order in which the Toffoli gates first use the wires suggests a role for each wire. Each such guess is
tried on random inputs, and one that passes is proved with decision diagrams.
"""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from ..constructions.adders import Sum, sum_ways
from ..constructions.carries import comparison_ways, increment_ways
from ..constructions.logic import Logic, Way
from .diagrams import Diagrams, TooHardError
from .flips import Flip, is_linear, run

#: A function is looked for only if it has at least so many digits. A shorter one gains nothing by lookahead.
FEWEST_DIGITS = 3
#: The number of random inputs, each of which is one bit of every wire's value.
_SAMPLES = 192
_ALL_SAMPLES = (1 << _SAMPLES) - 1


class Function(NamedTuple):
    """An addition of a to b, where all the controls are 1.

    Attributes:
        wires: The wires of the addition. An incrementer has no a, and adds 1.
        controls: The controls.
        negated: The wires that are negated before and after. A subtraction has its b negated.
        only_carries: Whether b stays as it is, so that the function compares a and b.
        flipped: The wires that get an X gate at the end.
    """

    wires: Sum
    controls: Sequence[int] = ()
    negated: frozenset[int] = frozenset()
    only_carries: bool = False
    flipped: frozenset[int] = frozenset()

    @property
    def digits(self) -> int:
        """The number of digits that it adds."""
        return len(self.wires.b)

    def outputs(self, inputs: Sequence[Any], one: Any) -> list[Any]:
        """Return the value of each wire afterwards, for values of any type that has ``^`` and ``&``."""
        a, b, carry_in, carry_out = self.wires
        zero = one ^ one
        active = one
        for wire in self.controls:
            active &= inputs[wire]

        def literal(wire: int) -> Any:
            return inputs[wire] ^ one if wire in self.negated else inputs[wire]

        outputs = list(inputs)
        carry = (zero if a else one) if carry_in is None else literal(carry_in)
        for place, wire in enumerate(b):
            addend = literal(a[place]) if a else zero
            if not self.only_carries:
                outputs[wire] ^= active & (addend ^ carry)
            carry ^= (addend ^ carry) & (literal(wire) ^ carry)
        if carry_out is not None:
            outputs[carry_out] ^= active & carry
        for wire in self.flipped:
            outputs[wire] ^= one
        return outputs

    def on(self, place: Mapping[int, int]) -> Function:
        """Move the function from each wire w to ``place[w]``."""
        a, b, carry_in, carry_out = self.wires
        carries = (None if wire is None else place[wire] for wire in (carry_in, carry_out))
        return self._replace(
            wires=Sum([place[wire] for wire in a], [place[wire] for wire in b], *carries),
            controls=[place[wire] for wire in self.controls],
            negated=frozenset(place[wire] for wire in self.negated),
            flipped=frozenset(place[wire] for wire in self.flipped),
        )

    def order(self, width: int) -> list[int]:
        """List all wires from the lowest digit up, which keeps the decision diagrams small."""
        a, b, carry_in, _ = self.wires
        digits = [wire for place, bit in enumerate(b) for wire in (*a[place : place + 1], bit)]
        return list(dict.fromkeys([*([] if carry_in is None else [carry_in]), *digits, *range(width)]))

    def ways(self) -> Iterator[Way]:
        """Yield the constructions of the function."""
        if self.only_carries:
            ways = comparison_ways(self.wires, self.controls)
        elif self.wires.a:
            ways = sum_ways(self.wires, self.controls)
        else:
            ways = increment_ways(self.wires.b, self.controls)
        return (partial(self._write, way) for way in ways)

    def _write(self, way: Way, logic: Logic) -> None:
        for wire in sorted(self.negated):
            logic.flip(wire)
        way(logic)
        for wire in sorted(self.negated ^ self.flipped):
            logic.flip(wire)


def random_inputs(width: int, zeros: Collection[int]) -> list[int]:
    """Draw the samples of each wire. In a part of them most wires are 1, and in another most are 0."""
    source = random.Random(0)
    third = _SAMPLES // 3

    def rare() -> int:
        return source.getrandbits(third) & source.getrandbits(third) & source.getrandbits(third)

    def samples() -> int:
        return source.getrandbits(third) << 2 * third | rare() << third | rare() ^ (1 << third) - 1

    return [0 if wire in zeros else samples() for wire in range(width)]


def _by_first_use(flips: Sequence[Flip]) -> list[int]:
    """List the wires in the order of their first Toffoli gates, and then those that have none."""
    in_toffoli_gates = (wire for flip in flips if not is_linear(flip) for wire in flip)
    return list(dict.fromkeys([*in_toffoli_gates, *(wire for flip in flips for wire in flip)]))


def _first_negated(flips: Sequence[Flip]) -> frozenset[int]:
    """Return the wires whose first gates are an odd number of X gates."""
    used: set[int] = set()
    negated: set[int] = set()
    for flip in flips:
        if len(flip) > 1:
            used.update(flip)
        elif flip[0] not in used:
            negated ^= {flip[0]}
    return frozenset(negated)


def _arrangements(changed: list[int], others: list[int]) -> Iterator[Function]:
    """Yield the functions that change some wires and read some others, given from the lowest digit up."""
    if len(changed) == 1:
        digits = others[len(others) % 2 :]
        carry_in = others[0] if len(others) % 2 else None
        yield Function(Sum(digits[::2], digits[1::2], carry_in, changed[0]), only_carries=True)
    elif not others:
        yield Function(Sum((), changed))
    else:
        for has_carry_in, has_carry_out in product((False, True), repeat=2):
            b = changed[: len(changed) - has_carry_out]
            if len(others) - has_carry_in != len(b):
                continue
            carry_out = changed[-1] if has_carry_out else None
            yield Function(Sum(others[has_carry_in:], b, others[0] if has_carry_in else None, carry_out))


def _polarities(function: Function, first_negated: frozenset[int]) -> Iterator[frozenset[int]]:
    """Yield the sets of wires that may be negated: whole operands, and those that start with an X gate."""
    a, b, carry_in, _ = function.wires
    operands = [operand for operand in (a, b, () if carry_in is None else (carry_in,)) if operand]
    own = frozenset(wire for operand in operands for wire in operand)
    for base in dict.fromkeys([frozenset(), first_negated & own]):
        for choice in product((False, True), repeat=len(operands)):
            yield base ^ {
                wire for operand, is_negated in zip(operands, choice) if is_negated for wire in operand
            }


def _guesses(flips: Sequence[Flip], inputs: Sequence[int], outputs: Sequence[int]) -> Iterator[Function]:
    """Yield the functions that agree with some flips on random inputs."""
    wires = [wire for wire in _by_first_use(flips) if inputs[wire] or outputs[wire]]
    changed = [wire for wire in wires if inputs[wire] != outputs[wire]]
    others = [wire for wire in wires if inputs[wire] == outputs[wire]]
    anything_changes = 0
    for wire in changed:
        anything_changes |= inputs[wire] ^ outputs[wire]
    controls = [wire for wire in others if not anything_changes & ~inputs[wire]]
    others = [wire for wire in others if wire not in controls]
    if not changed or len(changed) + len(others) < FEWEST_DIGITS:
        return
    first_negated = _first_negated(flips)
    for direction in (1, -1):
        for function in _arrangements(changed[::direction], others[::direction]):
            if function.digits < FEWEST_DIGITS:
                continue
            for negated in _polarities(function, first_negated):
                guess = function._replace(controls=controls, negated=negated)
                differences = [
                    left ^ right for left, right in zip(guess.outputs(inputs, _ALL_SAMPLES), outputs)
                ]
                if {0, _ALL_SAMPLES}.issuperset(differences):
                    yield guess._replace(
                        flipped=frozenset(wire for wire, each in enumerate(differences) if each)
                    )


def samples_after(flips: Sequence[Flip], samples: list[int]) -> None:
    """Apply some flips to the samples of the wires."""
    run(flips, samples, _ALL_SAMPLES)


def function_of(
    flips: Sequence[Flip], zeros: Collection[int], inputs: Sequence[int], outputs: Sequence[int]
) -> Function | None:
    """Return the known function that some flips provably compute, given their outputs on random inputs."""
    for guess in _guesses(flips, inputs, outputs):
        diagrams = Diagrams(guess.order(len(inputs)), zeros, is_arithmetic=True)
        try:
            if diagrams.after(flips) == guess.outputs(diagrams.inputs, diagrams.true):
                return guess
        except TooHardError:
            return None
    return None
