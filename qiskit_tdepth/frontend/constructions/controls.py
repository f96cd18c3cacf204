"""Construct gates with many controls.

A tree of AND gates combines the controls as far as the clean qubits allow. The remaining controls use
borrowed qubits, which may be in any state.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from qiskit import synthesis
from qiskit.circuit import Gate, QuantumCircuit, library

from ... import tuning
from ...conversion.markers import AND
from ...semantics.angles import eighths_in
from ...semantics.steps import Step
from ...support.qiskit_failures import MOST_SAFE_CONTROLS
from .conditionally_clean import with_clean_spare, with_dirty_spare
from .logic import Logic, TooFewSparesError, Way

#: The most wires of a gate that is written as a rotation for each parity, whose number doubles with each.
_WIDEST_PARITY_SUM = 6
#: On up to so many qubits, a controlled phase may be shallower without the clean qubits that it could have.
_WIDEST_PLAIN_ROTATION = 4


def joined(logic: Logic, wires: Sequence[int], most: int, ands: int) -> list[int]:
    """Join wires in a balanced tree of at most so many ANDs, until no more than ``most`` are left."""
    left = deque(wires)
    for _ in range(min(ands, len(left) - most)):
        left.append(logic.conjunction(left.popleft(), left.popleft()))
    return list(left)


@contextmanager
def under_one_control(logic: Logic, controls: Sequence[int]) -> Iterator[list[int]]:
    """Join controls for a while, as far as the clean wires go."""
    with logic.computing() as tree:
        fewer = joined(logic, controls, 1, len(logic.pool))
        tree.done()
        yield fewer


@contextmanager
def gated(logic: Logic, wires: Sequence[int], controls: Sequence[int]) -> Iterator[Sequence[int]]:
    """Give, for a while, wires that hold what some others do where the controls are 1, and else 0."""
    if not controls:
        yield wires
        return
    with logic.computing() as copying:
        [control] = joined(logic, controls, 1, len(controls))
        copies = [logic.conjunction(control, wire) for wire in wires]
        copying.done()
        yield copies


@cache
def _qiskits_chain(method: str, controls: int) -> QuantumCircuit:
    return getattr(synthesis, f"synth_mcx_{method}")(controls)


def _by_qiskits_chain(logic: Logic, controls: Sequence[int], target: int, dirty: Sequence[int]) -> None:
    wanted = 2 if len(controls) > 4 else 1
    kind, spares = ("clean", logic.pool[:wanted]) if logic.pool else ("dirty", dirty[:wanted])
    logic.inline(_qiskits_chain(f"{len(spares)}_{kind}_kg24", len(controls)), [*controls, target, *spares])


def _with_few_spares(logic: Logic, controls: Sequence[int], target: int, near: Sequence[int]) -> None:
    """Use the constructions of Khattar and Gidney (arXiv:2407.17966), which need one spare qubit."""
    dirty = logic.borrowable([*controls, target], near)
    may_borrow_two = not logic.pool and len(dirty) > 1 and len(controls) <= MOST_SAFE_CONTROLS
    suits_qiskits_chain = len(logic.pool) > 1 or may_borrow_two or len(controls) <= tuning.LONGEST_LADDER
    # What is left of the controls may borrow the others.
    flip = partial(multi_flip, logic, target=target, near=controls[::-1])
    if not dirty:
        logic.add(library.MCXGate(len(controls)), *controls, target)
        logic.lacks_spare = True
    elif suits_qiskits_chain and not logic.has_native_toffoli:  # that chain has relative-phase gates
        _by_qiskits_chain(logic, controls, target, dirty)
    elif logic.pool:
        with_clean_spare(logic, controls, flip)
    else:
        with_dirty_spare(logic, controls, dirty[0], flip)


def _onto_zero_without_spare(logic: Logic, controls: Sequence[int], target: int) -> None:
    """Compute an AND as that of two wires is, with each half of the controls borrowing from the other."""
    first, second = controls[: len(controls) // 2], controls[len(controls) // 2 :]
    logic.add("h", target)
    for _ in range(2):
        logic.add("t", target)
        multi_flip(logic, first, target)
        logic.add("tdg", target)
        multi_flip(logic, second, target)
    logic.add("h", target)
    logic.add("s", target)


def multi_flip(
    logic: Logic,
    controls: Sequence[int],
    target: int,
    ands: int | None = None,
    near: Sequence[int] = (),
    is_zero: bool = False,
) -> None:
    """Apply X to a wire where all controls are 1.

    Args:
        logic: The circuit.
        controls: The controls.
        target: The target.
        ands: The most clean wires for the tree; by default all that the rest does not need.
        near: The wires to borrow first, if dirty ones are needed.
        is_zero: Whether the target is in |0⟩.
    """
    if len(controls) < 2:
        logic.flip(*controls, target)
        return
    if ands is None:
        ands = len(logic.pool) if len(logic.pool) >= len(controls) - 2 else max(0, len(logic.pool) - 2)
    with logic.computing() as tree:
        left = joined(logic, controls, 2, ands)
        tree.done()
        if len(left) == 2 and is_zero:
            logic.add(AND, *left, target)
        elif len(left) == 2:
            logic.toffoli(left[0], left[1], target)
        elif is_zero and not logic.borrowable([*left, target]):
            _onto_zero_without_spare(logic, left, target)
        else:
            _with_few_spares(logic, left, target, near)


def multi_sign(logic: Logic, wires: Sequence[int], ands: int | None = None) -> None:
    """Apply −1 where all wires are 1."""
    *controls, last = wires
    logic.add("h", last)
    multi_flip(logic, controls, last, ands)
    logic.add("h", last)


def _flip_by_ladder(method: str, controls: Sequence[int], target: int, logic: Logic) -> None:
    """Use one of Qiskit's ladders, which borrow a wire for nearly each control."""
    chain = _qiskits_chain(method, len(controls))
    wires = [*controls, target, *logic.borrowable([*controls, target])]
    if len(wires) < chain.num_qubits:
        raise TooFewSparesError
    logic.inline(chain, wires)


def _without_spares(gate: Gate, wires: Sequence[int], logic: Logic) -> None:
    """Leave a controlled phase or RZ gate to its definition."""
    logic.add(gate.control(len(wires) - 1, annotated=False) if len(wires) > 1 else gate, *wires)
    if isinstance(gate, library.PhaseGate) and (eighths := eighths_in(gate.params[0])) is not None:
        logic.lacks_spare |= eighths % 2 ** (len(wires) - 1) != 0


def _through_few_wires(
    gate: Gate, condition: Sequence[int], targets: Sequence[int], most: int, ands: int, logic: Logic
) -> None:
    """Compute a condition on so many wires, and let those control the gate."""
    with logic.computing() as computed:
        left = joined(logic, condition, most, ands)
        if len(left) > most:
            kept, rest = left[: most - 1], left[most - 1 :]
            multi_flip(logic, rest, wire := logic.take(), 0, is_zero=True)
            left = [*kept, wire]
        computed.done()
        _without_spares(gate, [*left, *targets], logic)


def _phase_by_borrowing(eighths: int, wires: Sequence[int], logic: Logic) -> None:
    """Apply a multiple of π/4 where all wires are 1, with no clean wire.

    Flipping a borrowed wire between a phase and its inverse gives that phase, or minus it if the wire was 1.
    Twice the phase, with that wire as one more control, makes up for that.
    """
    eighths %= 8
    if eighths == 4:
        multi_sign(logic, wires)
        return
    if not (spares := logic.borrowable(wires)):
        raise TooFewSparesError
    with logic.without_pool():
        for sign in (-1, 1):
            logic.add(library.PhaseGate(sign * eighths * math.pi / 4), spares[0])
            multi_flip(logic, wires, spares[0])
        _phase_by_borrowing(2 * eighths, [*wires, spares[0]], logic)


def _rotation_by_flips(angle: Any, controls: Sequence[int], target: int, logic: Logic) -> None:
    for sign in (1, -1):
        logic.add(library.RZGate(sign * angle / 2), target)
        multi_flip(logic, controls, target)


def _tree_sizes(clean: int, wires: int, most: int) -> list[int]:
    """List the numbers of ANDs that are worth trying."""
    sizes = {
        0,
        clean,
        clean - 1,
        clean - 2,
        (clean - 2) // 2,
        wires // 2,
        3 * wires // 4,
        wires - 2,
        wires - 1,
    }
    return sorted(size for size in sizes if 0 <= size <= min(clean, max(0, most)))


def _flip_ways(controls: Sequence[int], target: int, clean: int) -> Iterator[Way]:
    for ands in _tree_sizes(clean, len(controls), len(controls) - 2):
        yield partial(multi_flip, controls=controls, target=target, ands=ands)
    if 3 <= len(controls) <= tuning.LONGEST_LADDER and clean < len(controls) - 2:
        yield partial(_flip_by_ladder, "n_dirty_m15", controls, target)


def _between_hadamards(way: Way, wire: int, logic: Logic) -> None:
    logic.add("h", wire)
    way(logic)
    logic.add("h", wire)


def _phase_ways(gate: Gate, wires: Sequence[int], clean: int) -> Iterator[Way]:
    eighths = eighths_in(gate.params[0])
    if eighths is not None and eighths % 8 == 4:
        yield from (
            partial(_between_hadamards, way, wires[-1]) for way in _flip_ways(wires[:-1], wires[-1], clean)
        )
        return
    if clean and len(wires) > 1:
        # On two wires a multiple of π/2 is still exact, and spares an AND.
        for most in (1, 2) if len(wires) > 2 else (1,):
            for ands in _tree_sizes(clean, len(wires), len(wires) - most):
                yield partial(_through_few_wires, gate, wires, (), most, ands)
    elif eighths is not None and eighths % 8 and len(wires) > 1:
        yield partial(_phase_by_borrowing, eighths, wires)
    if not clean or len(wires) <= _WIDEST_PLAIN_ROTATION:
        yield partial(_without_spares, gate, wires)


def _rotation_ways(gate: Gate, controls: Sequence[int], target: int, clean: int) -> Iterator[Way]:
    if clean and len(controls) > 1:
        for ands in _tree_sizes(clean, len(controls), len(controls) - 1):
            yield partial(_through_few_wires, gate, controls, [target], 1, ands)
    if len(controls) > 1:
        yield partial(_rotation_by_flips, gate.params[0], controls, target)
    yield partial(_without_spares, gate, [*controls, target])


def is_narrow_phase(step: Step) -> bool:
    """Tell whether a step is a phase or RZ gate with so few controls that it has few parities."""
    return step.operation.name in ("p", "rz") and len(step.wires) <= _WIDEST_PARITY_SUM


def as_parity_rotations(step: Step, logic: Logic) -> None:
    """Write a controlled phase or RZ gate as one rotation for each parity of its wires.

    Alone this is seldom best. But it has no H gate, so its rotations merge with those of its neighbours.
    """
    gate = step.operation
    angle = gate.params[0] / 2**step.controls
    # An RZ gate has only the parities that include its target.
    targets = range(len(step.wires)) if gate.name == "p" else [step.controls]
    for place in targets:
        codes = [number ^ number >> 1 for number in range(1 << place)]
        for code, following in zip(codes, [*codes[1:], 0]):
            logic.add(gate.base_class((-1) ** code.bit_count() * angle), step.wires[place])
            if code != following:
                logic.flip(step.wires[(code ^ following).bit_length() - 1], step.wires[place])


def controlled_ways(step: Step, clean: int) -> Iterator[Way]:
    """Yield constructions of an X, phase or RZ gate under controls, from few ANDs to many."""
    *controls, target = step.wires
    if step.operation.name == "x":
        return _flip_ways(controls, target, clean)
    if step.operation.name == "p":
        return _phase_ways(step.operation, step.wires, clean)
    return _rotation_ways(step.operation, controls, target, clean)
