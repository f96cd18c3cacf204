"""Measure how near the inner loop of exact synthesis comes to the processor's peak speed."""

import time

import numpy as np

from ..algebra.channel import Channel, aligned
from ..algebra.jit import Array, kernel
from ..algebra.lanes import VECTOR_BYTES, lane_count, load, store
from ..algebra.unitary import ExactUnitary
from ..engine.search.beam import Beam
from ..engine.stopping import Control

#: To score one vector of a row pair: for the sum and for the difference, 2 additions, a three-way OR, a
#: decrement, an XOR, an AND-NOT, 2 bit counts and 2 more additions.
OPERATIONS_PER_VECTOR = 20
_CHAINS = 12


@kernel
def _spin(data: Array, rounds: int) -> None:
    """Run independent chains of vector operations on registers, two for each chain and round."""
    step = lane_count(data)
    a, b, c, d = load(data, 0), load(data, step), load(data, 2 * step), load(data, 3 * step)
    e, f, g, h = a + b, a + c, a + d, b + c
    i, j, k, m = b + d, c + d, e + c, e + d
    key = load(data, 4 * step)
    for _ in range(rounds):
        a, b, c, d = (a + key) ^ key, (b + key) ^ key, (c + key) ^ key, (d + key) ^ key
        e, f, g, h = (e + key) ^ key, (f + key) ^ key, (g + key) ^ key, (h + key) ^ key
        i, j, k, m = (i + key) ^ key, (j + key) ^ key, (k + key) ^ key, (m + key) ^ key
    store(data, 0, a | b | c | d | e | f | g | h | i | j | k | m)


def peak_rate() -> float:
    """Measure the vector operations in a second that one core can do."""
    data = aligned((5, VECTOR_BYTES // 2), np.dtype(np.int16))
    rounds = 5_000_000
    seconds = []
    for _ in range(4):
        start = time.perf_counter()
        _spin(data, rounds)
        seconds.append(time.perf_counter() - start)
    return 2 * _CHAINS * rounds / min(seconds)


def row_kernel_rate(width: int) -> tuple[float, float]:
    """Return the seconds that scoring all children of a matrix takes, and the vector operations a second."""
    beam = Beam(Channel.of(ExactUnitary.from_sequence([(1, 1), (1 << width, 1)], width)), 1, Control())
    repeats = 1 << 26 - 5 * width
    seconds = []
    for _ in range(4):
        start = time.perf_counter()
        beam.first_scores(repeats)
        seconds.append((time.perf_counter() - start) / repeats)
    vectors = (4**width - 1) * 4 ** (width - 1) * 4**width * 2 // VECTOR_BYTES
    return min(seconds), OPERATIONS_PER_VECTOR * vectors / min(seconds)
