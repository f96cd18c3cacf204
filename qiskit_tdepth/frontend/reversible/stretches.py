"""Find the stretches of reversible logic in a circuit that has other gates too.

A *stretch* is a connected set of X gates with any controls, which can be written together because no other
operation stands between two of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Reset

from ...algebra.gate_codes import PIN_Z
from ...conversion.pins import axes
from .boundaries import open_products
from .flips import Flip, and_count, is_flip
from .forms import WireValues


@dataclass(eq=False)
class _Stretch:
    """The positions of the flips so far, and their wires."""

    positions: list[int] = field(default_factory=list)
    wires: set[int] = field(default_factory=set)


def renumbered(flips: Sequence[Flip]) -> tuple[tuple[Flip, ...], list[int]]:
    """Number the wires of some flips by their first use, and return the new flips and the old numbers."""
    wires = list(dict.fromkeys(wire for flip in flips for wire in flip))
    place = {wire: index for index, wire in enumerate(wires)}
    return tuple(tuple([place[wire] for wire in flip]) for flip in flips), wires


def follow(values: WireValues, circuit: QuantumCircuit, instruction: CircuitInstruction) -> None:
    """Take the values of a circuit's wires past one of its instructions."""
    wires = tuple([circuit.find_bit(qubit).index for qubit in instruction.qubits])
    if is_flip(instruction):
        values.apply([wires])
    elif isinstance(instruction.operation, Reset):
        values.forms[wires[0]] = 0
    else:
        values.forget(
            wire for wire, letters in zip(wires, axes(instruction.operation)) if letters != (PIN_Z,)
        )


def _connected(positions: Sequence[int], wires: Sequence[Flip]) -> list[list[int]]:
    """Divide some instructions into the sets that share no wire."""
    stretch_on: dict[int, _Stretch] = {}
    for position in positions:
        met = sorted(
            {stretch_on[wire] for wire in wires[position] if wire in stretch_on}, key=_size_and_start
        )
        stretch = met.pop() if met else _Stretch()
        for other in met:
            stretch.positions += other.positions
            stretch.wires |= other.wires
            stretch_on |= dict.fromkeys(other.wires, stretch)
        stretch.positions.append(position)
        stretch.wires.update(wires[position])
        stretch_on |= dict.fromkeys(wires[position], stretch)
    return sorted(sorted(stretch.positions) for stretch in dict.fromkeys(stretch_on.values()))


def _size_and_start(stretch: _Stretch) -> tuple[int, int]:
    return len(stretch.positions), stretch.positions[0]


def _best_end(flips: Sequence[Flip], earliest: int) -> int:
    """Return the first place in a run of flips, from the earliest on, where the fewest products are open."""
    own, wires = renumbered(flips)
    heights = open_products(own, len(wires))
    return min(range(earliest, len(heights)), key=heights.__getitem__)


def in_stretches(circuit: QuantumCircuit) -> Iterator[list[int]]:
    """Yield the positions of each stretch that has a Toffoli gate, and of every other instruction alone.

    They come in an order that keeps the circuit's action.
    """
    wire_of = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
    steps = list(circuit.data)
    wires = [tuple([wire_of[qubit] for qubit in step.qubits]) for step in steps]
    are_flips = [is_flip(step) for step in steps]
    start = 0
    while start < len(steps):
        # Other operations go before the flips if they can, and otherwise wait until after them.
        before: list[int] = []
        flips: list[int] = []
        waiting: list[int] = []
        used: set[int] = set()
        blocked: set[int] = set()
        has_toffoli_gate = False
        stop = start
        while stop < len(steps):
            own = wires[stop]
            if are_flips[stop]:
                if not blocked.isdisjoint(own):
                    break
                flips.append(stop)
                used.update(own)
                has_toffoli_gate |= len(own) > 2
            elif steps[stop].is_control_flow() or (
                flips and not has_toffoli_gate and not used.isdisjoint(own)
            ):
                break
            elif (
                used.isdisjoint(own)
                and blocked.isdisjoint(own)
                and (steps[stop].is_standard_gate() or not waiting)
            ):
                before.append(stop)
            else:
                waiting.append(stop)
                blocked.update(own)
            stop += 1
        if waiting and stop < len(steps) and are_flips[stop]:
            stop = _end_before(stop, waiting[0], flips, wires)
        if stop == start:  # control flow
            before.append(start)
            stop += 1
        yield from ([position] for position in before if position < stop)
        for positions in _connected([position for position in flips if position < stop], wires):
            if and_count(wires[position] for position in positions):
                yield positions
            else:
                yield from ([position] for position in positions)
        yield from ([position] for position in waiting if position < stop)
        start = stop


def _end_before(stop: int, first_waiting: int, flips: Sequence[int], wires: Sequence[Flip]) -> int:
    """Choose where to end a run of flips that an operation has interrupted, at ``stop`` or before.

    The flips after the interruption may finish what was begun before it, or they may begin something new. If
    they uncompute no product from before it, they are left to the next run.
    """
    earlier = sum(position < first_waiting for position in flips)
    if earlier == len(flips):
        return stop
    end = _best_end([wires[position] for position in flips], earlier)
    return flips[end] if end < len(flips) else stop
