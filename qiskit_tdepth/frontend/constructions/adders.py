"""Construct in-place adders, from ripple-carry to carry-lookahead.

The lookahead follows Draper, Kutin, Rains and Svore (quant-ph/0406142). It works on blocks of bits, inside
which the carry ripples. So the depth still falls when there are too few spare qubits for a full lookahead.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from qiskit.circuit import library

from .controls import gated, multi_flip, under_one_control
from .logic import Logic, TooFewSparesError, Way

#: Lookahead over blocks beats a ripple once there are this many bits for each bit of a block.
_BITS_FOR_EACH_BLOCK_BIT = 6


class Sum(NamedTuple):
    """The wires of b += a + carry_in. The carry is added to ``carry_out``, whatever that holds."""

    a: Sequence[int]
    b: Sequence[int]
    carry_in: int | None = None
    carry_out: int | None = None


_SumWay = Callable[[Logic, Sum], None]


def ripple(logic: Logic, wires: Sum, adds: bool = True, controls: Sequence[int] = ()) -> None:
    """Add with no spare, after Takahashi, Tani and Kunihiro (arXiv:0910.2530); or only give the carry."""
    a, b, carry_in, carry_out = wires
    first = carry_in is None
    for k in range(first, len(a)):
        logic.flip(a[k], b[k])
    if carry_out is not None and len(a) > first:
        multi_flip(logic, [*controls, a[-1]], carry_out)
    start = len(logic.steps)
    for k in reversed(range(1 + first, len(a))):
        logic.flip(a[k - 1], a[k])
    if carry_in is not None:
        logic.flip(carry_in, a[0])
    middle = len(logic.steps)
    # From here on each a holds itself plus its carry.
    for k in range(len(a) - 1):
        logic.flip(a[k], b[k], a[k + 1])
    if carry_out is not None:
        multi_flip(logic, [*controls, a[-1], b[-1]], carry_out)
    for k in reversed(range(len(a))):
        if adds and k >= first:
            multi_flip(logic, [*controls, a[k]], b[k])
        if k:
            logic.flip(a[k - 1], b[k - 1], a[k])
    logic.undo(start, middle)
    if adds and first:
        multi_flip(logic, [*controls, a[0]], b[0])
    for k in range(first, len(a)):
        logic.flip(a[k], b[k])


def majority(logic: Logic, a: int, b: int, carry: int | None) -> int:
    """Compute the next carry on a clean wire, with one AND."""
    if carry is None:
        return logic.conjunction(a, b)
    logic.flip(carry, a)
    logic.flip(carry, b)
    logic.flip(carry, wire := logic.conjunction(a, b))
    logic.flip(carry, a)
    logic.flip(carry, b)
    return wire


def _sum_and_erase(logic: Logic, wires: Sum, carries: Sequence[int | None]) -> None:
    """Write the sum from the top down, and undo each carry as an AND (Gidney, arXiv:1709.06648)."""
    for a, b, carry, above in reversed(list(zip(wires.a, wires.b, carries, [*carries[1:], None]))):
        if carry is not None:
            for wire in (a, b) if above is None else (a, b, above):
                logic.flip(carry, wire)
        if above is not None:
            logic.erase(a, b, above)
        if carry is not None:
            logic.flip(carry, a)
        logic.flip(a, b)


def _ripple_of_ands(logic: Logic, wires: Sum) -> None:
    carries = [wires.carry_in]
    for a, b in zip(wires.a[:-1], wires.b):
        carries.append(majority(logic, a, b, carries[-1]))
    if wires.carry_out is not None:
        ripple(logic, Sum(wires.a[-1:], wires.b[-1:], carries[-1], wires.carry_out), adds=False)
    _sum_and_erase(logic, wires, carries)


def _prefix_network(logic: Logic, generated: Sequence[int], passed: Sequence[int]) -> None:
    """Turn the carry that each block generates into the carry out of it, in Brent and Kung's pattern.

    ``passed[k]`` says whether block k passes a carry on; the first is not used.
    """
    count = len(generated)
    levels = [dict(enumerate(passed))]
    with logic.computing() as products:
        while (groups := count >> len(levels)) > 1:
            below = levels[-1]
            levels.append({k: logic.conjunction(below[2 * k], below[2 * k + 1]) for k in range(1, groups)})
        products.done()
        for level, own in enumerate(levels):
            for k in range(1, count >> level, 2):
                logic.toffoli(generated[(k << level) - 1], own[k], generated[(k + 1 << level) - 1])
        for level, own in reversed(list(enumerate(levels))):
            for k in range(2, count >> level, 2):
                logic.toffoli(generated[(k << level) - 1], own[k], generated[(k + 1 << level) - 1])


def generated_carries(logic: Logic, blocks: Sequence[Sum]) -> list[int]:
    """Compute the carry that each block generates: into its ``carry_out``, or else on a clean wire."""
    generated = []
    for block in blocks:
        if len(block.a) == 1 and block.carry_out is None:
            generated.append(majority(logic, block.a[0], block.b[0], block.carry_in))
        else:
            generated.append(logic.take() if block.carry_out is None else block.carry_out)
            with logic.without_pool():  # blocks that shared a spare would queue for it
                ripple(logic, block._replace(carry_out=generated[-1]), adds=False)
    return generated


def passed_carries(logic: Logic, blocks: Sequence[Sum]) -> list[int]:
    """Compute whether each block but the first passes a carry on. This changes b until it is undone."""
    passed = [-1]
    for block in blocks[1:]:
        for a, b in zip(block.a, block.b):
            logic.flip(a, b)
        if len(block.b) <= 2:
            passed.append(block.b[0] if len(block.b) == 1 else logic.conjunction(*block.b))
        else:
            passed.append(logic.take())
            with logic.without_pool():
                multi_flip(logic, block.b, passed[-1], near=block.a)
    return passed


def _carries(logic: Logic, blocks: Sequence[Sum]) -> list[int]:
    """Compute the carry out of each block: into its ``carry_out`` if it has one, and else on a clean wire."""
    generated = generated_carries(logic, blocks)
    with logic.computing() as passing:
        passed = passed_carries(logic, blocks)
        passing.done()
        _prefix_network(logic, generated, passed)
    return generated


def blocks_of(wires: Sum, size: int) -> list[Sum]:
    """Cut an addition into blocks of so many bits. The first has the carry in, and none the carry out."""
    return [
        Sum(wires.a[low : low + size], wires.b[low : low + size], None if low else wires.carry_in)
        for low in range(0, len(wires.a), size)
    ]


def _lookahead(logic: Logic, wires: Sum, size: int) -> None:
    blocks = blocks_of(wires, size)
    top = [] if wires.carry_out is None else [blocks[-1]._replace(carry_out=wires.carry_out)]
    carries = _carries(logic, blocks[:-1] + top)[: len(blocks) - 1]
    if size == 1 and logic.feed_forward:
        _sum_and_erase(logic, wires, [wires.carry_in, *carries])
        return
    for block, carry in zip(blocks, [wires.carry_in, *carries]):
        ripple(logic, block._replace(carry_in=carry))
    # Adding a to the complement of the sum makes the same carries, so that run backward erases them.
    lower = wires.b[: size * (len(blocks) - 1)]
    for wire in lower:
        logic.flip(wire)
    start, logic.pool = len(logic.steps), carries + logic.pool  # so that each carry gets its own wire again
    _carries(logic, blocks[:-1])
    logic.reverse(start)
    logic.pool += carries
    for wire in lower:
        logic.flip(wire)


def block_sizes(bits: int) -> list[int]:
    """List the sizes of block that are worth trying, each about half as large again as the one before."""
    return [
        size
        for size in dict.fromkeys(round(1.5**power) for power in range(bits.bit_length() * 2))
        if 2 * size <= bits
    ]


def _sum_ways(bits: int) -> Iterator[_SumWay]:
    yield ripple
    yield _ripple_of_ands
    yield from (partial(_lookahead, size=size) for size in block_sizes(bits))


def _controlled_ripple(wires: Sum, controls: Sequence[int], logic: Logic) -> None:
    with under_one_control(logic, controls) as fewer:
        ripple(logic, wires, controls=fewer)


def _with_gated_addend(wires: Sum, controls: Sequence[int], way: _SumWay, logic: Logic) -> None:
    """Add copies of the addend and the carry that are 0 unless the controls are 1."""
    carries = [] if wires.carry_in is None else [wires.carry_in]
    with gated(logic, [*wires.a, *carries], controls) as copies:
        way(logic, wires._replace(a=copies[: len(wires.a)], carry_in=copies[-1] if carries else None))


def sum_ways(wires: Sum, controls: Sequence[int]) -> Iterator[Way]:
    """Yield constructions of an addition, which takes place where all the controls are 1."""
    if controls:
        yield partial(_controlled_ripple, wires, controls)
    for way in _sum_ways(len(wires.a)):
        yield partial(_with_gated_addend, wires, controls, way)


def adder_ways(gate: Any, controls: Sequence[int]) -> Iterator[Way]:
    """Yield constructions of a half, full or modular adder."""
    bits = gate.num_state_qubits
    start = int(isinstance(gate, library.FullAdderGate))
    wires = Sum(
        a=range(start, start + bits),
        b=range(start + bits, start + 2 * bits),
        carry_in=0 if start else None,
        carry_out=None if isinstance(gate, library.ModularAdderGate) else gate.num_qubits - 1,
    )
    return sum_ways(wires, controls)


def add(logic: Logic, wires: Sum) -> None:
    """Add by the smallest blocks that the clean wires allow."""
    sum_bits = len(wires.a) + (wires.carry_out is not None)
    for size in [] if logic.adds_by_ripples else block_sizes(len(wires.a)):
        # Larger blocks are deeper than a plain ripple.
        if sum_bits < _BITS_FOR_EACH_BLOCK_BIT * size:
            break
        with suppress(TooFewSparesError), logic.tentatively():
            _lookahead(logic, wires, size)
            return
    (_ripple_of_ands if logic.feed_forward and len(logic.pool) >= len(wires.a) else ripple)(logic, wires)
