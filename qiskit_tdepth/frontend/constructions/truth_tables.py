"""Write a Boolean oracle as an exclusive sum of products of its inputs, which needs no clean qubit."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ... import tuning
from ...algebra.jit import Array
from ...semantics.arithmetic import predicate

#: A product: each input's wire, and the value that it must have.
Product = tuple[tuple[int, bool], ...]


def _weight(table: Array) -> int:
    ones = int(np.count_nonzero(table))
    return min(ones, len(table) - ones)


def _products(table: Array) -> Iterator[Product]:
    """Split a truth table on its last input, into the two simplest of its halves and their sum."""
    if 2 * np.count_nonzero(table) > len(table):
        yield ()
        table = ~table
    if not table.any():
        return
    wire = len(table).bit_length() - 2
    low, high = np.split(table, 2)
    change = low ^ high
    at_zero: Product = ((wire, False),)
    at_one: Product = ((wire, True),)
    splits: list[list[tuple[Product, Array]]] = [
        [((), low), (at_one, change)],
        [((), high), (at_zero, change)],
        [(at_zero, low), (at_one, high)],
    ]
    for literal, part in min(splits, key=lambda split: sum(_weight(part) for _, part in split)):
        yield from (literal + rest for rest in _products(part))


def products_of(oracle: Any, most: int) -> list[Product] | None:
    """List products whose exclusive sum is an oracle's function, or return None if there are too many."""
    inputs = len(oracle.boolean_expression.args)
    if inputs > tuning.WIDEST_TRUTH_TABLE:
        return None
    states = np.arange(1 << inputs)
    bits = [states >> wire & 1 == 1 for wire in range(inputs)]
    table = predicate(oracle, bits, np.ones(len(states), bool))
    products = list(islice(_products(table), most + 1))
    return products if len(products) <= most else None
