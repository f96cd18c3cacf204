"""Construct multipliers and weighted sums, by adding rows of bits to the result register."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from qiskit.circuit import library

from .adders import Sum, add, majority, ripple
from .controls import gated, multi_flip, under_one_control
from .logic import Logic, Way


class _Operands(NamedTuple):
    """The wires of a product or a weighted sum.

    Attributes:
        selectors: For each row, the wire that must be 1 for it to be added.
        result: The register.
        controls: The controls of the whole.
        from_zero: Whether the register starts in |0⟩.
    """

    selectors: Sequence[int]
    result: Sequence[int]
    controls: Sequence[int]
    from_zero: bool

    def reached(self, bound: int) -> Sequence[int]:
        """Return the wires of the register that may change while at most so much is added."""
        return self.result[: bound.bit_length()] if self.from_zero else self.result


def _compressed(logic: Logic, columns: list[list[int]]) -> list[list[int]]:
    """Turn three bits of a column into their sum and a carry, round by round, until two rows are left."""
    while max(map(len, columns)) > 2:
        rounds: list[list[int]] = [[] for _ in columns]
        for weight, column in enumerate(columns):
            for k in range(0, len(column) - 2, 3):
                a, b, total = column[k : k + 3]
                if weight + 1 < len(columns):
                    rounds[weight + 1].append(majority(logic, a, b, total))
                logic.flip(a, total)
                logic.flip(b, total)
                rounds[weight].append(total)
            rounds[weight] += column[len(column) // 3 * 3 :]
        columns = rounds
    return columns


def _add_columns(
    logic: Logic, make_columns: Callable[[], list[list[int]]], result: Sequence[int], is_zero: bool
) -> None:
    """Compute some bits of each weight, add them all to a register, and undo them."""
    with logic.computing() as addends:
        columns = _compressed(logic, make_columns())
        addends.done()
        for row in range(max(map(len, columns))):
            bits = {weight: column[row] for weight, column in enumerate(columns) if len(column) > row}
            if is_zero and row == 0:
                for weight, wire in bits.items():
                    logic.flip(wire, result[weight])
                continue
            has_top = len(columns) - 1 in bits
            weights = range(min(bits), len(columns) - (not has_top))
            zeros = {weight: logic.take() for weight in weights if weight not in bits}
            addend = [zeros[weight] if weight in zeros else bits[weight] for weight in weights]
            add(
                logic,
                Sum(addend, result[weights.start : weights.stop], None, None if has_top else result[-1]),
            )
            logic.pool += zeros.values()


def _partial_products(logic: Logic, a: Sequence[int], b: Sequence[int], size: int) -> list[list[int]]:
    columns: list[list[int]] = [[] for _ in range(size)]
    for shift, selector in enumerate(b):
        for place, bit in enumerate(a[: max(0, size - shift)]):
            columns[place + shift].append(logic.conjunction(bit, selector))
    return columns


def _multiply_in_columns(a: Sequence[int], operands: _Operands, rows: int, logic: Logic) -> None:
    """Add the partial products to the result, so many rows at a time."""
    with gated(logic, operands.selectors, operands.controls) as b:
        for low in range(0, len(b), rows):
            selectors = b[low : low + rows]
            reached = operands.reached((2 ** len(a) - 1) * (2 ** (low + len(selectors)) - 1))
            with logic.lending(operands.result[len(reached) :]):
                columns = partial(_partial_products, logic, a, selectors, len(reached) - low)
                _add_columns(logic, columns, reached[low:], is_zero=operands.from_zero and low == 0)


def _multiply_by_ripples(a: Sequence[int], operands: _Operands, logic: Logic) -> None:
    """Add each row by a controlled ripple, which needs no spare."""
    with under_one_control(logic, operands.controls) as outer:
        for shift, selector in enumerate(operands.selectors):
            controls = [*outer, selector]
            reached = operands.reached((2 ** len(a) - 1) * (2 ** (shift + 1) - 1))
            with logic.lending(operands.result[len(reached) :]):
                if operands.from_zero and shift == 0:
                    for bit, target in zip(a, reached):
                        multi_flip(logic, [*controls, bit], target, is_zero=True)
                else:
                    others = [wire for wire in operands.selectors if wire != selector]
                    _add_short_row(logic, a, reached[shift:], controls, others)


def _add_short_row(
    logic: Logic, a: Sequence[int], result: Sequence[int], controls: Sequence[int], others: Sequence[int]
) -> None:
    """Add to a longer register: fill the addend up with other wires, and subtract what those held."""
    if len(result) <= len(a):
        ripple(logic, Sum(a[: len(result)], result), controls=controls)
        return
    missing = len(result) - 1 - len(a)
    is_clean = missing <= len(logic.pool)
    filling = [logic.take() for _ in range(missing)] if is_clean else others[:missing]
    ripple(logic, Sum([*a, *filling], result[:-1], carry_out=result[-1]), controls=controls)
    if is_clean:
        logic.pool += filling
        return
    start = len(logic.steps)
    ripple(logic, Sum(filling, result[len(a) : -1], carry_out=result[-1]), controls=controls)
    logic.reverse(start)


def _row_counts(rows: int) -> list[int]:
    return list(dict.fromkeys([1, *(-(-rows >> halvings) for halvings in range(rows.bit_length()))]))


def result_register(gate: library.MultiplierGate | library.WeightedSumGate) -> range:
    """Return the qubits to which a gate adds."""
    factors = 2 if isinstance(gate, library.MultiplierGate) else 1
    return range(factors * gate.num_state_qubits, gate.num_qubits)


def multiplier_ways(
    gate: library.MultiplierGate, controls: Sequence[int], clean: int, from_zero: bool
) -> Iterator[Way]:
    """Yield constructions of result += a · b."""
    bits = gate.num_state_qubits
    operands = _Operands(range(bits, 2 * bits), result_register(gate), controls, from_zero)
    yield partial(_multiply_by_ripples, range(bits), operands)
    for rows in _row_counts(bits):
        # Two rows take two additions either way.
        if (rows != 2 or from_zero) and rows * bits <= clean + bits * from_zero:
            yield partial(_multiply_in_columns, range(bits), operands, rows)


def _weighted_bits(
    logic: Logic, selectors: Sequence[int], weights: Sequence[int], size: int
) -> list[list[int]]:
    """Put each selector in the column of each bit of its weight: itself at first, and then copies."""
    columns: list[list[int]] = [[] for _ in range(size)]
    for selector, weight in zip(selectors, weights):
        places = [place for place in range(size) if weight >> place & 1]
        for place in places:
            wire = selector if place == places[0] else logic.take()
            if wire != selector:
                logic.flip(selector, wire)
            columns[place].append(wire)
    return columns


def _sum_in_columns(weights: Sequence[int], operands: _Operands, rows: int, logic: Logic) -> None:
    with gated(logic, operands.selectors, operands.controls) as selectors:
        for low in range(0, len(weights), rows):
            reached = operands.reached(sum(weights[: low + rows]))
            with logic.lending(operands.result[len(reached) :]):
                chunk = slice(low, low + rows)
                columns = partial(_weighted_bits, logic, selectors[chunk], weights[chunk], len(reached))
                _add_columns(logic, columns, reached, is_zero=operands.from_zero and low == 0)


def _sum_by_increments(weights: Sequence[int], operands: _Operands, logic: Logic) -> None:
    """Add each bit of each weight by a cascade of controlled flips, which needs no clean spare."""
    bound = 0
    with under_one_control(logic, operands.controls) as controls:
        for selector, weight in zip(operands.selectors, weights):
            for place in range(weight.bit_length()):
                if not weight >> place & 1:
                    continue
                meets_zeros = operands.from_zero and bound < 1 << place
                bound += 1 << place
                reached = operands.reached(bound)
                with logic.lending(operands.result[len(reached) :]):
                    for top in [place] if meets_zeros else reversed(range(place, len(reached))):
                        multi_flip(logic, [*controls, selector, *reached[place:top]], reached[top])


def weighted_sum_ways(
    gate: library.WeightedSumGate, controls: Sequence[int], from_zero: bool
) -> Iterator[Way]:
    """Yield constructions of result += Σ weight · bit."""
    # Small weights first keep the sum short for longest.
    terms = sorted((int(weight), wire) for wire, weight in enumerate(gate.params) if weight)
    weights = [weight for weight, _ in terms]
    operands = _Operands([wire for _, wire in terms], result_register(gate), controls, from_zero)
    yield partial(_sum_by_increments, weights, operands)
    for rows in _row_counts(len(terms)):
        yield partial(_sum_in_columns, weights, operands, rows)
