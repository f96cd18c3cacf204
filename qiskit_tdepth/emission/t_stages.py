"""Write each layer of rotations as one stage of parallel T gates, with the exact global phase."""

import math
from itertools import pairwise

import numpy as np

from ..algebra.frames import Frame, identity_frame, limbs_for, unpack, y_counts
from ..algebra.gate_codes import CODE, PIN_X, PIN_Z, T
from ..algebra.jit import Array, kernel
from ..algebra.paulis import Echelon
from ..algebra.row_index import empty_index, note_frame, prepend_rotation_in_place
from ..gate_lists.cleanup import clean_up, without_inverse_pairs
from ..gate_lists.clifford_phase import State, phase_over, state_after
from ..gate_lists.gates import cx_count, inverted, is_rz, is_t, stages, t_balance
from ..rotations.extraction import extract_with_frame
from ..rotations.scheduling import Schedule
from ..rotations.sequence import FINAL_PIN, HELD, Piece, RotationCircuit, Rotations
from ..support.deadlines import Expired, never
from .frame_walk import PLANES, WRITTEN, Style, Walk, walk_groups

_MYOPIC = Style(0, 1, 0, 0, 8)
_NEAR_SIGHTED = Style(24, 8, 8, 0, 4)
#: The limbs of Paulis that a walk may weigh for each of its rows, and in all besides.
_WEIGHED_PER_ROW, _WEIGHED_BESIDES = 600, 3_000_000


@kernel
def _prepend_all(frame: Frame, index: Array, paulis: Array, angles: Array) -> None:
    note_frame(index, frame)
    for i in range(len(angles) - 1, -1, -1):
        prepend_rotation_in_place(frame, index, paulis, i, angles[i])


def trailing_frame(circuit: RotationCircuit) -> Frame:
    """Return the Clifford that follows the body."""
    _, frame = extract_with_frame(circuit.gates, circuit.width)
    _prepend_all(frame, empty_index(frame.rows), circuit.tail.paulis, circuit.tail.angles)
    return frame


def signs_of(frame: Frame) -> Array:
    """Return the sign of each row of a frame but the scratch row."""
    return 1 - ((frame.turns - y_counts(frame.rows))[:-1] & 2)


def _final_pin(circuit: RotationCircuit) -> Rotations:
    frame = trailing_frame(circuit)
    wires = np.arange(circuit.width)
    order = np.stack([circuit.width + wires, wires], axis=1).ravel()
    marks = np.stack(
        [np.tile([PIN_Z, PIN_X], circuit.width), order % circuit.width, 0 * order + FINAL_PIN], axis=1
    )
    return Rotations(frame.rows[order], signs_of(frame)[order], marks.astype(np.int32))


def with_ancillas(circuit: RotationCircuit, plan: Schedule) -> tuple[RotationCircuit, Schedule]:
    """Make each layer independent by multiplying its dependent Paulis by Z on new, clean wires."""
    width, starts = circuit.width, plan.group_starts()
    paulis = unpack(plan.rotations.paulis, width)
    ancilla = np.zeros(plan.rotations.size, np.int64)
    for start, stop in pairwise(starts):
        span = Echelon()
        rows = start + np.flatnonzero(np.isin(plan.rotations.marks[start:stop, CODE], (T, HELD)))
        for number, row in enumerate([row for row in rows.tolist() if not span.add(paulis[row])], 1):
            ancilla[row] = number
    wider = width + int(ancilla.max(initial=0))

    def widened(rotations: Rotations, extra: Array) -> Rotations:
        halves = np.zeros((rotations.size, 2, limbs_for(wider)), np.uint64)
        halves[:, :, : limbs_for(width)] = rotations.paulis.reshape(rotations.size, 2, limbs_for(width))
        rows = np.flatnonzero(extra)
        wires = width + extra[rows] - 1
        halves[rows, 1, wires // 64] |= np.uint64(1) << (wires % 64).astype(np.uint64)
        return rotations._replace(paulis=halves.reshape(rotations.size, 2 * limbs_for(wider)))

    body, tail = widened(plan.rotations, ancilla), widened(circuit.tail, ancilla[:0])
    circuit = circuit.rewritten([Piece(plan.rotations, body, 0, "stabilizers")])
    return circuit._replace(width=wider, tail=tail), plan._replace(rotations=body)


def _styles(width: int, layer_size: int) -> list[Style]:
    """List ways to weigh the future, the one that is best most often first."""
    short, long = max(24, 2 * layer_size), max(60, 3 * layer_size, min(2 * width, 256))
    return [
        Style(long, 12, 6, 0, 4),
        Style(long, 15, 6, 1, 4),
        Style(short, 8, 8, 0, 4),
        Style(short, 15, 4, 2, 8),
        Style(2 * long, 15, 10, 1, 8),
        Style(short, 15, 3, 0, 16),
    ]


def _afforded(style: Style, rows: int) -> Style:
    """Weigh fewer gates for each CX where that is slow: for many rows, and a long look ahead."""
    gates = (_WEIGHED_PER_ROW + _WEIGHED_BESIDES // rows) // (1 + style.ahead // 48)
    pivots = min(style.pivots, max(1, math.isqrt(gates // (8 * style.breadth))))
    return style._replace(pivots=pivots, breadth=min(style.breadth, 1 + gates // 16))


def _walk(
    rows: Rotations, starts: Array, frame: Frame, groups: int, style: Style, seed: int, limit: int
) -> Array | None:
    final = int(starts[-2])
    width = len(frame.turns) // 2
    ring = max(1, min(final, int(np.diff(starts[:-1]).max(initial=0)) + style.ahead))
    slots = np.concatenate([np.arange(final) % ring, ring + np.arange(rows.size - final)])
    limbs = (ring + rows.size - final + 63) // 64
    bits = np.zeros((width, 3, limbs), np.uint64)
    bits[:, 2] = ~np.uint64(0)
    walk = Walk(
        frame=Frame(frame.rows.copy(), frame.turns.copy()),
        row_index=empty_index(frame.rows),
        bits=bits,
        lettered=np.zeros((limbs, frame.rows.shape[1] // 2), np.uint64),
        homes=np.full(64 * limbs, -1, np.int64),
        planes=np.zeros((limbs, PLANES + 1), np.uint64),
        letters=np.zeros(64 * limbs, np.int64),
        supports=np.zeros((64 * limbs, frame.rows.shape[1] // 2), np.uint64),
        locks=np.zeros(width, np.int64),
        support=np.zeros((width, 2), np.int64),
        out=np.empty((5 * (limit + 1) + 6 * rows.size, 3), np.int32),  # the most that each CX and row writes
        counters=np.array([0, 0, limit, seed << 40, 0, max(style.own, style.near, style.anchor) > 1]),
    )
    finished = walk_groups(walk, rows, starts, slots, groups, style, np.zeros(64 * limbs + 6, np.int64))
    return walk.out[: walk.counters[WRITTEN]].copy() if finished else None


def layer_gates(
    circuit: RotationCircuit,
    plan: Schedule,
    tries: int = 1,
    max_cx: int | None = None,
    close: bool = True,
    avoids_s: bool = False,
    myopic: bool = False,
    expired: Expired = never,
) -> Array | None:
    """Write gates for a schedule of the circuit's body, right up to global phase.

    Args:
        circuit: Gives the width and the trailing Clifford.
        plan: The body in independent layers.
        tries: How many walks to make; the one with the fewest CX is kept.
        max_cx: Give up, and return None, past this many CX.
        close: Whether to write the trailing Clifford too.
        avoids_s: Write no S gate, for a circuit that has none. This needs ``max_cx``.
        myopic: Weigh only the layer in hand, which is better once all Paulis are long.
        expired: Ends the tries after the first.
    """
    width = circuit.width
    rows = Rotations.joined([plan.rotations, _final_pin(circuit)])
    starts = np.append(plan.group_starts(), rows.size)
    styles = _styles(width, -(-plan.rotations.size // max(1, len(starts) - 2)))
    styles = [
        _afforded(style, rows.size)._replace(avoids_s=avoids_s) for style in ([_MYOPIC] if myopic else styles)
    ]
    most = rows.size * (width + 2)
    start = identity_frame(width)
    limit = min(most, 16 * rows.size + 2 * width**2 if max_cx is None else max_cx)
    best = None
    for attempt in range(tries):
        if attempt and expired():
            break
        gates = _walk(
            rows, starts, start, len(starts) - 2 + close, styles[attempt % len(styles)], attempt, limit
        )
        while gates is None and best is None and max_cx is None:
            limit *= 4
            gates = _walk(rows, starts, start, len(starts) - 2 + close, styles[0], attempt, limit)
        if gates is not None and (best is None or (cx_count(gates), len(gates)) < (limit, len(best))):
            best = gates
            limit = cx_count(gates)
    return best


def anchored_gates(circuit: RotationCircuit, plan: Schedule, max_cx: int) -> Array | None:
    """Keep the circuit's own Clifford gates, and step aside from them for each layer and back.

    A free walk can drift to a frame in which every Pauli is long. Here each costs twice its weight where
    the input was at about that time. Consecutive pins share one step. Returns None past ``max_cx``.
    """
    given = circuit.gates
    frame = identity_frame(circuit.width)
    size = plan.rotations.size
    given = given[np.argsort(stages(given, is_t(given) | is_rz(given)), kind="stable")]
    groups = plan.group_starts()
    is_operation = plan.rotations.is_operation
    shares_step = is_operation[groups[1:-1]] & is_operation[groups[1:-1] - 1]
    starts = np.delete(groups, 1 + np.flatnonzero(shares_step))
    places = np.flatnonzero(given[:, CODE] >= T)
    cuts = places[(starts[:-1] + starts[1:]) * len(places) // (2 * size)].tolist()
    parts: list[Array] = []
    room = spare = max_cx - cx_count(given)
    for (start, stop), (since, until) in zip(pairwise(starts.tolist()), pairwise([0, *cuts])):
        parts.append(_followed(frame, given[since:until]))
        own = groups[np.searchsorted(groups, start) : np.searchsorted(groups, stop, side="right")] - start
        step = _walk(
            plan.rotations.take(slice(start, stop)),
            starts=np.append(own, stop - start),
            frame=frame,
            groups=len(own) - 1,
            style=_afforded(_MYOPIC if len(own) == 2 else _NEAR_SIGHTED, size),
            seed=0,
            limit=min(max(room, 0) // 2, 4 * (stop - start) * (circuit.width + 2)),
        )
        if step is None or spare - room > spare * (1 / 8 + start / size):
            return None
        parts += [step, inverted(step[step[:, CODE] < T])]
        room -= 2 * cx_count(step)
    parts.append(_followed(frame, given[cuts[-1] :]))
    if circuit.tail.size:
        final = _final_pin(circuit)
        style = _afforded(Style(2 * circuit.width, 1, 0, 0, 1), final.size)
        step = _walk(
            final,
            np.array([0, final.size]),
            frame,
            1,
            style,
            0,
            min(max(room, 0), final.size * (circuit.width + 2)),
        )
        return None if step is None else np.concatenate([*parts, step])
    return np.concatenate(parts)


def _followed(frame: Frame, gates: Array) -> Array:
    """Apply the Clifford gates among some to a frame, and return them."""
    cliffords = gates[gates[:, CODE] < T]
    extract_with_frame(cliffords, len(frame.turns) // 2, frame)
    return cliffords


def trailing_state(circuit: RotationCircuit) -> State:
    """Apply the trailing Clifford to |0⟩."""
    return state_after(circuit.width, circuit.tail.paulis, circuit.tail.angles, circuit.gates)


def with_exact_phase(circuit: RotationCircuit, gates: Array, state: State | None = None) -> tuple[Array, int]:
    """Clean up gates that equal a circuit up to phase, and find that phase in units of π/8."""
    # Without the rotations between them, a step aside and its way back cancel, and need no simulation.
    cliffords = without_inverse_pairs(gates[gates[:, CODE] < T])
    turns = phase_over(state or trailing_state(circuit), cliffords)
    cleaned, eighths = clean_up(gates)
    return cleaned, (circuit.phase + 2 * turns - t_balance(gates) + eighths) % 16
