"""Construct comparators and incrementers, which need only the carries of an addition.

Like the adders, they work on blocks of bits. Smaller blocks are shallower, and need more spare qubits.
"""

from collections.abc import Iterator, Sequence
from functools import partial

from .adders import Sum, block_sizes, blocks_of, generated_carries, passed_carries, ripple
from .controls import multi_flip, under_one_control
from .logic import Logic, Way

#: Inside a block, an incrementer takes gates for the square of the block's size, so no larger block pays.
_LARGEST_CASCADE = 8


def _compare_by_ripple(wires: Sum, controls: Sequence[int], logic: Logic) -> None:
    with under_one_control(logic, controls) as fewer:
        ripple(logic, wires, adds=False, controls=fewer)


def _compare_by_tree(wires: Sum, controls: Sequence[int], size: int, in_place: bool, logic: Logic) -> None:
    """Join neighbouring blocks in a tree, until one wire holds the carry out of all of them."""
    assert wires.carry_out is not None
    blocks = blocks_of(wires, size)
    with logic.computing() as tree:
        generated = generated_carries(logic, blocks)
        groups = list(zip(generated, passed_carries(logic, blocks)))
        while len(groups) > 2:
            joined: list[tuple[int, int]] = []
            for (low, low_passes), (high, high_passes) in zip(groups[::2], groups[1::2]):
                if in_place:
                    logic.flip(low, high_passes, high)
                else:
                    logic.flip(logic.conjunction(low, high_passes), high)
                # No carry enters the first group, so nothing asks whether it passes one on.
                joined.append((high, logic.conjunction(low_passes, high_passes) if joined else -1))
            groups = [*joined, *groups[2 * len(joined) :]]
        tree.done()
        (low, _), (high, high_passes) = groups
        multi_flip(logic, [*controls, low, high_passes], wires.carry_out)
        multi_flip(logic, [*controls, high], wires.carry_out)


def comparison_ways(wires: Sum, controls: Sequence[int]) -> Iterator[Way]:
    """Yield constructions that add the carry out of a + b to a wire, and leave a and b as they are."""
    yield partial(_compare_by_ripple, wires, controls)
    for size in block_sizes(len(wires.a)):
        for in_place in (True, False):
            yield partial(_compare_by_tree, wires, controls, size, in_place)


def _add_block_carries(
    logic: Logic, controls: Sequence[int], blocks: Sequence[Sequence[int]], carries: Sequence[int]
) -> None:
    """Add to each carry wire whether the controls, its block and all the blocks below it are 1."""
    with logic.computing() as products:
        prefixes = []
        for factors in ([*controls, *blocks[0]], *blocks[1:]):
            if len(factors) == 1:
                prefixes.append(factors[0])
            elif len(factors) == 2:
                prefixes.append(logic.conjunction(*factors))
            else:
                prefixes.append(logic.take())
                with logic.without_pool():  # blocks that shared a spare qubit would queue for it
                    multi_flip(logic, factors, prefixes[-1])
        # This is Brent and Kung's pattern: products of ever longer runs, and then the prefixes between those.
        spans = [1 << level for level in range(len(prefixes).bit_length())]
        for first, span in [
            *((2 * span, span) for span in spans),
            *((3 * span, span) for span in reversed(spans)),
        ]:
            for end in range(first - 1, len(prefixes), 2 * span):
                prefixes[end] = logic.conjunction(prefixes[end - span], prefixes[end])
        products.done()
        for prefix, carry in zip(prefixes, carries):
            logic.flip(prefix, carry)


def _increment_by_cascade(bits: Sequence[int], controls: Sequence[int], logic: Logic) -> None:
    for top in reversed(range(len(bits))):
        multi_flip(logic, [*controls, *bits[:top]], bits[top], near=bits[top + 1 :])


def _increment_by_ripple(bits: Sequence[int], controls: Sequence[int], logic: Logic) -> None:
    """Compute each carry from the one below, and then flip the bits and erase the carries downwards."""
    factors = [*controls, *bits]
    carries = [factors[0]]
    for wire in factors[1:-2]:
        carries.append(logic.conjunction(carries[-1], wire))
    logic.toffoli(carries[-1], factors[-2], factors[-1])
    for place in reversed(range(1, len(carries) + 1)):
        if place >= len(controls):
            logic.flip(carries[place - 1], factors[place])
        if place > 1:
            logic.erase(carries[place - 2], factors[place - 1], carries[place - 1])
    if not controls:
        logic.flip(bits[0])


def _increment_by_lookahead(bits: Sequence[int], controls: Sequence[int], size: int, logic: Logic) -> None:
    blocks = [bits[low : low + size] for low in range(0, len(bits), size)]
    carries = [logic.take() for _ in blocks[1:]]
    _add_block_carries(logic, controls, blocks[:-1], carries)
    with logic.without_pool():
        for block, condition in zip(blocks, [controls, *([carry] for carry in carries)]):
            _increment_by_cascade(block, condition, logic)
    # A carry has passed exactly those blocks that are now all 0.
    lower = [wire for block in blocks[:-1] for wire in block]
    for wire in lower:
        logic.flip(wire)
    _add_block_carries(logic, controls, blocks[:-1], carries)
    for wire in lower:
        logic.flip(wire)
    logic.pool += carries


def increment_ways(bits: Sequence[int], controls: Sequence[int]) -> Iterator[Way]:
    """Yield constructions that add 1 to a register of at least three bits."""
    yield partial(_increment_by_ripple, bits, controls)
    for size in block_sizes(len(bits)):
        if size <= _LARGEST_CASCADE:
            yield partial(_increment_by_lookahead, bits, controls, size)
