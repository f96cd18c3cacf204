"""Formulas compare equal exactly where their truth tables do."""

import operator
import random

from hypothesis import given
from oracles import seeds

from qiskit_tdepth.verification.boolean.formulas import Graph

INPUTS = 10
EVERYWHERE = (1 << 2**INPUTS) - 1


@given(seeds)
def test_equal_functions_are_one_node(seed):
    rng, graph = random.Random(seed), Graph()
    known = [(graph.true, EVERYWHERE)]
    for place in range(INPUTS):
        known.append((graph.variable(), sum((value >> place & 1) << value for value in range(2**INPUTS))))
    for _ in range(300):
        # Long ANDs are seldom true, so that random inputs do not tell them apart.
        join = rng.choice([operator.and_] * 6 + [operator.or_, operator.xor])
        (first, first_table), (second, second_table) = rng.choice(known[-9:]), rng.choice(known)
        if rng.random() < 0.5:
            second, second_table = ~second, second_table ^ EVERYWHERE
        known.append((join(first, second), join(first_table, second_table)))
    assert len(set(known)) == len(dict(known)) == len({table for _, table in known})
