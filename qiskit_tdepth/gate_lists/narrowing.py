"""Renumber the wires of a gate list so that the idle wires can be left out.

This saves memory, because a Clifford tableau grows with the square of the number of wires.
"""

from typing import NamedTuple

import numpy as np

from ..algebra.gate_codes import CODE, PIN_BIT, WIRE
from ..algebra.jit import Array
from .gates import active_wires, relabelled, wire_count


class Narrowed(NamedTuple):
    """A gate list, row for row, whose gates all act on its first ``width`` wires."""

    gates: Array
    width: int


def narrowed(gates: Array, width: int) -> Narrowed:
    """Move the wires that carry gates to the front, in their order.

    No rotation has a letter on any other wire, so a pin's rows there only keep pins in order, as on a bit.
    """
    is_active = active_wires(gates, max(width, wire_count(gates)))
    if is_active[:width].all():
        return Narrowed(gates, width)
    places = np.argsort(np.argsort(~is_active, kind="stable"))
    moved = relabelled(gates, places)
    active = int(np.count_nonzero(is_active))
    moved[moved[:, WIRE] >= active, CODE] = PIN_BIT
    return Narrowed(moved, active)
