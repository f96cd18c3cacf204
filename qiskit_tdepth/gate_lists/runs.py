"""Find and multiply out the runs of a gate list: maximal sequences of one-qubit gates on a wire."""

import numpy as np

from ..algebra.gate_codes import (
    CODE,
    CX,
    LETTER_Y,
    LETTER_Z,
    MATRICES,
    PIN_BIT,
    RZ,
    SDG,
    SECOND,
    TDG,
    WIRE,
    H,
    S,
    T,
)
from ..algebra.jit import Array, kernel
from .angles import Angles
from .gates import is_t, path_levels, wire_count


@kernel
def _number_runs(gates: Array, current: Array, numbers: Array) -> None:
    count = 0
    for i in range(len(gates)):
        code, wire = gates[i, CODE], gates[i, WIRE]
        if code == CX or code >= PIN_BIT:
            numbers[i] = current[wire] = current[gates[i, SECOND] if code == CX else wire] = -1
            continue
        if current[wire] < 0:
            current[wire] = count
            count += 1
        numbers[i] = current[wire]


def _run_numbers(gates: Array) -> Array:
    """Give each row the number of its run, or −1."""
    numbers = np.empty(len(gates), np.int64)
    _number_runs(gates, np.full(wire_count(gates), -1), numbers)
    return numbers


@kernel
def _find_mergeable(gates: Array, numbers: Array, axes: Array, mergeable: Array) -> None:
    """Mark the runs in which a T gate turns about the axis of the one before. ``axes`` follows that axis."""
    for i in range(len(gates)):
        code = gates[i, CODE]
        run = numbers[i]
        if code == H and axes[run] != LETTER_Y:
            axes[run] = (axes[run] >> 1) | (axes[run] & 1) << 1
        elif code in (S, SDG):
            axes[run] ^= (axes[run] & 1) << 1
        elif code in (T, TDG):
            mergeable[run] |= axes[run] == LETTER_Z
            axes[run] = LETTER_Z


def depth_within_runs(gates: Array) -> int:
    """Bound the T-depth from below, for a gate list of which only single runs may be rewritten.

    A run in which no two T gates merge has the fewest already, by Matsumoto and Amano's normal form.
    """
    numbers = _run_numbers(gates)
    mergeable = np.zeros(numbers.max(initial=0) + 1, bool)
    _find_mergeable(gates, numbers, np.zeros(len(mergeable), np.int64), mergeable)
    return int(path_levels(gates, is_t(gates) & ~mergeable[numbers]).max(initial=0))


def runs_with(gates: Array, weights: Array, least: int) -> list[Array]:
    """List the rows of each run whose rows weigh at least so much in all."""
    numbers = _run_numbers(gates)
    totals = np.bincount(numbers + 1, weights, minlength=1)
    rows = np.flatnonzero((numbers >= 0) & (totals >= least)[numbers + 1])
    rows = rows[np.argsort(numbers[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(numbers[rows])) + 1) if len(rows) else []


def run_matrix(run: Array, angles: Angles) -> Array:
    """Multiply out one-qubit gates with numeric angles."""
    matrix = np.eye(2, dtype=complex)
    for code, _, second in run.tolist():
        if code < RZ:
            matrix = MATRICES[code] @ matrix
        else:
            half = (0.5j if code == RZ else -0.5j) * angles.values[second]
            matrix = np.exp([[-half], [half]]) * matrix
    return matrix
