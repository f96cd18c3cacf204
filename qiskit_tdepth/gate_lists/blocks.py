"""Divide a gate list into blocks, which are groups of gates that stay on two or three wires."""

import numpy as np

from ..algebra.gate_codes import CODE, CX, PIN_BIT, WIRE
from ..algebra.jit import Array
from .runs import runs_with


class Block:
    """Rows on a few wires that can stand together at the last CX among them.

    Attributes:
        wires: Its wires.
        steps: In time order, each CX as one row, and each run of one-qubit gates as its rows.
    """

    def __init__(self, wires: list[int], steps: list[Array]) -> None:
        self.wires = wires
        self.steps = steps

    def edges(self, gates: Array) -> set[int]:
        """Find the steps that are runs before the first CX or after the last on their wire."""
        heads = [gates[step[0]].tolist() for step in self.steps]
        found = set()
        for wire in self.wires:
            own = [k for k, (code, a, b) in enumerate(heads) if a == wire or (code == CX and b == wire)]
            found |= {k for k in (own[0], own[-1]) if heads[k][CODE] != CX}
        return found


def blocks_of(gates: Array, width: int) -> list[Block]:
    """Cover the CX gates greedily by blocks of two or three wires, each with the runs around them."""
    starts = {int(run[0]): run for run in runs_with(gates, np.ones(len(gates)), 1)}
    last_run: dict[int, Array] = {}
    growing: dict[int, Block] = {}
    trailing: dict[int, Block] = {}
    blocks = []
    for row in sorted(
        [*starts, *np.flatnonzero((gates[:, CODE] == CX) | (gates[:, CODE] >= PIN_BIT)).tolist()]
    ):
        code, wire, second = gates[row].tolist()
        if row in starts:
            last_run[wire] = starts[row]
            if wire in trailing:
                trailing[wire].steps.append(starts[row])
            continue
        wires = [wire, second] if code == CX else [wire]
        met = sorted(
            dict.fromkeys(growing[own] for own in wires if own in growing), key=lambda block: len(block.wires)
        )
        while met and (code != CX or len({*wires, *(own for block in met for own in block.wires)}) > width):
            for own in met.pop().wires:
                del growing[own]
        runs = [last_run.pop(own) for own in wires if own in last_run]
        if code != CX:
            trailing.pop(wire, None)
            continue
        if not met:
            blocks.append(block := Block([], []))
        else:
            [block] = met  # two blocks would have four wires
        block.steps += [*(run for run in runs if gates[run[0], WIRE] not in block.wires), np.array([row])]
        block.wires += [own for own in wires if own not in block.wires]
        growing |= dict.fromkeys(wires, block)
        trailing |= dict.fromkeys(wires, block)
    return blocks
