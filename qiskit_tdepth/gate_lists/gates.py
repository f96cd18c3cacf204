"""Define the gate list, the integer array in which the optimizer holds a circuit.

A gate list is ``int32[m, 3]`` in time order, with rows ``(code, wire, second)``. For a CX gate, ``second`` is
the target. ``RZ`` is exp(−iθZ/2) and ``RZDG`` its inverse, and for these ``second`` is the number of θ in a
table of angles. For other gates ``second`` is 0.

Every other operation, such as a measurement, is held as a *pin*: consecutive rows whose ``second`` is the
operation's number. A row ``PIN_X``, ``PIN_Y`` or ``PIN_Z`` says that the operation involves that Pauli on the
wire. ``PIN_Z`` followed by ``PIN_X`` means that the operation may do anything there. ``PIN_BIT`` names a
resource on which no gate acts, such as a classical bit, and only keeps pins in order.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from ..algebra.gate_codes import CODE, CX, PIN_BIT, RZ, RZDG, SDG, SECOND, TDG, WIRE, H, S, T, X, Y, Z
from ..algebra.jit import Array, kernel

#: Pins that only read a classical resource, each as its number and that wire. They need not wait for each
#: other.
Reads = Sequence[tuple[int, int]]


def gate_list(rows: Iterable[tuple[int, int, int]]) -> Array:
    """Make a gate list from its rows."""
    return np.array(list(rows), np.int32).reshape(-1, 3)


def is_t(gates: Array) -> Array:
    """Mark the T and T† gates."""
    return (gates[:, CODE] == T) | (gates[:, CODE] == TDG)


def is_rz(gates: Array) -> Array:
    """Mark the rotations by arbitrary angles."""
    return (gates[:, CODE] == RZ) | (gates[:, CODE] == RZDG)


def is_pin(gates: Array) -> Array:
    """Mark the rows of pins."""
    return gates[:, CODE] >= PIN_BIT


def on_wire(codes: Iterable[int], wire: int = 0) -> Array:
    """Make a gate list of one-qubit gates."""
    return gate_list((code, wire, 0) for code in codes)


def active_wires(gates: Array, width: int) -> Array:
    """Mark the wires that carry a gate."""
    active = np.zeros(width, bool)
    active[gates[~is_pin(gates), WIRE]] = active[gates[gates[:, CODE] == CX, SECOND]] = True
    return active


def spliced(gates: Array, choices: Array, patterns: Sequence[Array]) -> Array:
    """Replace each row by ``patterns[choice]``, or keep it where its choice is −1.

    In a pattern, wire 0 is the row's wire, and wire 1 its ``second``.
    """
    sizes = np.array([*map(len, patterns), 1])
    library = np.concatenate([*patterns, gates[:0], np.zeros((1, 3), np.int32)])
    counts = sizes[choices]
    places = np.repeat((np.cumsum(sizes) - sizes)[choices] - (np.cumsum(counts) - counts), counts)
    result = library[places + np.arange(len(places))]
    rows = np.repeat(gates, counts, axis=0)
    pairs = np.flatnonzero(result[:, CODE] == CX)
    result[pairs, SECOND] = rows[pairs, WIRE + result[pairs, SECOND]]
    result[:, WIRE] = np.where(result[:, WIRE], rows[:, SECOND], rows[:, WIRE])
    result[(np.cumsum(counts) - 1)[choices < 0]] = gates[choices < 0]
    return result


def t_balance(gates: Array) -> int:
    """Count T minus T†: the phase, in units of π/8, by which the gates exceed their rotations."""
    return int(np.count_nonzero(gates[:, CODE] == T) - np.count_nonzero(gates[:, CODE] == TDG))


def cx_count(gates: Array) -> int:
    """Count the CX gates."""
    return int(np.count_nonzero(gates[:, CODE] == CX))


def cx_pairs(gates: Array) -> list[tuple[int, int]]:
    """List the distinct (control, target) pairs."""
    pairs = gates[gates[:, CODE] == CX].astype(np.int64)
    return [divmod(pair, 1 << 32) for pair in np.unique(pairs[:, WIRE] << 32 | pairs[:, SECOND]).tolist()]


def inverted(gates: Array) -> Array:
    """Invert a gate list without pins."""
    result = gates[::-1].copy()
    result[:, CODE] = np.array([H, SDG, S, X, Y, Z, CX, TDG, T, RZDG, RZ])[result[:, CODE]]
    return result


def relabelled(gates: Array, wires: Array) -> Array:
    """Move every gate from wire w to ``wires[w]``."""
    result = gates.copy()
    result[:, WIRE] = wires[gates[:, WIRE]]
    pairs = gates[:, CODE] == CX
    result[pairs, SECOND] = wires[gates[pairs, SECOND]]
    return result


def wire_count(gates: Array) -> int:
    """Return one more than the highest wire or resource in use."""
    return 1 + max(
        int(gates[:, WIRE].max(initial=0)), int(gates[gates[:, CODE] == CX, SECOND].max(initial=0))
    )


def loose_pins(gates: Array) -> Array:
    """Mark the pins that no gate follows, even by way of other pins."""
    pins = np.flatnonzero(gates[:, CODE] >= PIN_BIT)
    loose = np.zeros(len(gates), bool)
    last_use = np.full(wire_count(gates), -1)
    np.maximum.at(last_use, gates[gates[:, CODE] < PIN_BIT, WIRE], np.flatnonzero(gates[:, CODE] < PIN_BIT))
    np.maximum.at(last_use, gates[gates[:, CODE] == CX, SECOND], np.flatnonzero(gates[:, CODE] == CX))
    starts = np.flatnonzero(np.diff(gates[pins, SECOND], prepend=-2)).tolist()
    rows, wires, last = pins.tolist(), gates[pins, WIRE].tolist(), last_use.tolist()
    for start, stop in reversed(list(pairwise([*starts, len(pins)]))):
        if max(last[wire] for wire in wires[start:stop]) < rows[start]:
            loose[rows[start:stop]] = True
        else:
            for wire in wires[start:stop]:
                last[wire] = len(gates)
    return loose


def reading_rows(gates: Array, reads: Reads) -> Array:
    """Mark the rows at which a pin only reads."""
    if not reads:
        return np.zeros(len(gates), bool)
    keys = gates[:, SECOND].astype(np.int64) << 32 | gates[:, WIRE]
    return is_pin(gates) & np.isin(keys, [number << 32 | wire for number, wire in reads])


@kernel
def _levels(gates: Array, weights: Array, reading: Array, reached: Array, levels: Array) -> None:
    """``reached`` has each wire's level after its last row that is no read, and after all its rows."""
    changed, used = reached[0], reached[1]
    start = 0
    while start < len(gates):
        code, second = gates[start, CODE], gates[start, SECOND]
        stop = start + 1
        if code >= PIN_BIT:
            while stop < len(gates) and gates[stop, CODE] >= PIN_BIT and gates[stop, SECOND] == second:
                stop += 1
        level = used[second] if code == CX else 0
        for row in range(start, stop):
            level = max(level, changed[gates[row, WIRE]] if reading[row] else used[gates[row, WIRE]])
        if code == CX:
            used[second] = level
        level += weights[start]
        for row in range(start, stop):
            wire = gates[row, WIRE]
            levels[row] = level
            used[wire] = max(used[wire], level)
            if not reading[row]:
                changed[wire] = level
        start = stop


def path_levels(gates: Array, weights: Array, reads: Reads = ()) -> Array:
    """Give each row the weight of the heaviest path that ends with it.

    Args:
        gates: A gate list.
        weights: Each row's weight, which is 0 for a CX and the same for all rows of a pin. With the dtype
            ``object`` they may have any size.
        reads: The pins that do not wait for each other on some wire.
    """
    huge = weights.dtype == object
    weights = weights if huge else weights.astype(np.int64)
    levels = np.empty_like(weights)
    reached = np.zeros((2, wire_count(gates)), weights.dtype)
    walk = getattr(_levels, "py_func", _levels) if huge else _levels
    walk(np.ascontiguousarray(gates), weights, reading_rows(gates, reads), reached, levels)
    return levels


def t_weights(gates: Array, pin_depths: Array | None = None) -> Array:
    """Weigh a T gate as 1, and a pin by the T-depth inside it, or as 0 if that is omitted."""
    weights = is_t(gates).astype(np.int64 if pin_depths is None else pin_depths.dtype)
    if pin_depths is not None:
        pins = is_pin(gates)
        weights[pins] = pin_depths[gates[pins, SECOND]]
    return weights


def t_levels(gates: Array, pin_depths: Array | None = None) -> Array:
    """Give each row the T-depth of the longest path that ends with it."""
    return path_levels(gates, t_weights(gates, pin_depths))


def stages(gates: Array, counted: Array) -> Array:
    """Give each row a sort key: 2k − 1 for a counted gate of layer k, and 2k for what follows that layer."""
    return 2 * path_levels(gates, counted) - counted


def t_depth(gates: Array, pin_depths: Array | None = None, reads: Reads = ()) -> int:
    """Return the number of T gates on the critical path."""
    return int(path_levels(gates, t_weights(gates, pin_depths), reads).max(initial=0))


def t_count(gates: Array) -> int:
    """Count the T and T† gates."""
    return int(np.count_nonzero(is_t(gates)))
