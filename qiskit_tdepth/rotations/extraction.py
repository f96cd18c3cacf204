"""Turn a gate list into Pauli rotations, by pushing every Clifford gate to the end."""

import numpy as np

from ..algebra.frames import Frame, append_gate_in_place, copy_row, identity_frame, pull_back_letter
from ..algebra.gate_codes import CODE, LETTER_Z, PIN_BIT, RZ, RZDG, SECOND, TDG, WIRE, T
from ..algebra.jit import Array, int64, kernel
from ..gate_lists.gates import is_rz, is_t, stages, t_balance
from .sequence import RotationCircuit, Rotations


@kernel
def _extract(gates: Array, frame: Frame, out: Rotations) -> None:
    row = int64(0)
    for i in range(len(gates)):
        code = int64(gates[i, CODE])
        wire = int64(gates[i, WIRE])
        second = int64(gates[i, SECOND])
        if code < T:
            append_gate_in_place(frame, code, wire, second)
            continue
        if code != PIN_BIT:
            sign = pull_back_letter(frame, wire, code - PIN_BIT if code > PIN_BIT else LETTER_Z)
            out.angles[row] = -sign if code in (TDG, RZDG) else sign
            copy_row(out.paulis, row, frame.rows, len(frame.turns) - 1)
        if code >= PIN_BIT:
            copy_row(out.marks, row, gates, i)
        elif code >= RZ:
            out.marks[row, CODE] = RZ
            out.marks[row, SECOND] = second
        row += 1


def extract_with_frame(gates: Array, width: int, frame: Frame | None = None) -> tuple[Rotations, Frame]:
    """Return one row for each rotation and pin row, and the Clifford gates applied to a frame."""
    frame = frame or identity_frame(width)
    count = np.count_nonzero(gates[:, CODE] >= T)
    body = Rotations.of(np.zeros((count, frame.rows.shape[1]), np.uint64), np.ones(count))
    _extract(gates, frame, body)
    return body, frame


def extract(gates: Array, width: int, by_stages: bool = True) -> RotationCircuit:
    """Rewrite a gate list as rotations, in the order of their stages or else of the gates, and a Clifford."""
    body = extract_with_frame(gates, width)[0]
    if by_stages:
        keys = stages(gates, is_rz(gates) if is_rz(gates).any() else is_t(gates))
        body = body.take(np.argsort(keys[gates[:, CODE] >= T], kind="stable"))
    return RotationCircuit.of(body, width)._replace(gates=gates, phase=t_balance(gates))
