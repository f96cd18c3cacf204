"""Let neighbouring multi-controlled gates reuse the AND gates on their common controls.

A table lookup is the typical case. The controls that change least come first in a chain of AND gates. When a
control is negated, a CX gate from the previous AND in the chain corrects that control's AND. This is the
unary iteration of arXiv:1805.03662.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ...algebra.gate_codes import PIN_Z
from ...conversion.pins import axes
from ...semantics.angles import eighths_in
from ...semantics.steps import Step
from .controls import joined
from .logic import Logic, Way

#: Writes one gate under controls in the best way that the free wires allow.
WriteGate = Callable[[Logic, Step], None]


def condition(step: Step) -> tuple[int, ...]:
    """Return the wires that must all be 1 for a controlled gate to act."""
    return step.wires if step.operation.name == "p" else step.wires[:-1]


def is_negation(step: Step) -> bool:
    """Tell whether a step is an X gate with no control."""
    return not step.controls and step.operation.name == "x"


def changed_wires(step: Step) -> list[int]:
    """List the wires whose values a step may change."""
    targets = step.wires[step.controls :]
    return [wire for wire, letters in zip(targets, axes(step.operation)) if letters != (PIN_Z,)]


class _Chain:
    """ANDs of ever more wires, each of which may be negated."""

    def __init__(self, logic: Logic) -> None:
        self._logic = logic
        self.wires: list[int] = []
        self._negated: set[int] = set()
        #: The wire that holds the AND of each start of the chain. The first is the chain's first wire.
        self._products: list[int] = []

    def negate(self, wire: int) -> None:
        """Note an X gate."""
        if wire in self.wires:
            self._negated ^= {wire}

    def _flip_negated(self, wires: Sequence[int]) -> None:
        for wire in self._negated.intersection(wires):
            self._logic.flip(wire)

    def shorten(self, length: int) -> None:
        """Undo the ANDs past so many wires."""
        while len(self.wires) > length:
            factors = self._products[-2:-1] + self.wires[-1:]
            if len(factors) == 2:
                self._flip_negated(factors)
                self._logic.erase(factors[0], factors[1], self._products[-1])
                self._flip_negated(factors)
            self._negated.discard(self.wires.pop())
            self._products.pop()

    def _put_right(self, place: int) -> None:
        """Take away a wire's negation: x·¬y + x is x·y."""
        self.shorten(max(2, place + 1))
        if len(self.wires) > 1:
            other = self._products[place - 1] if place else self.wires[1]
            self._flip_negated([other])
            self._logic.flip(other, self._products[-1])
            self._flip_negated([other])
        self._negated.remove(self.wires[place])

    def reach(self, wanted: Sequence[int], length: int) -> list[int]:
        """Hold at least so many of some wires. Return wires whose AND is that of them all."""
        self.shorten(_common_start(self.wires, wanted))
        while self._negated:
            self._put_right(min(map(self.wires.index, self._negated)))
        for wire in wanted[len(self.wires) : length]:
            self._products.append(self._logic.conjunction(self._products[-1], wire) if self.wires else wire)
            self.wires.append(wire)
        return [*self._products[-1:], *wanted[len(self.wires) :]]


def _common_start(first: Sequence[int], second: Sequence[int]) -> int:
    differences = (place for place, (a, b) in enumerate(zip(first, second)) if a != b)
    return next(differences, min(len(first), len(second)))


def _is_flip_or_sign(step: Step) -> bool:
    name = step.operation.name
    return name == "x" or (name == "p" and eighths_in(step.operation.params[0]) in (4, -4))


def _passages(steps: Sequence[Step]) -> Iterator[Sequence[Step]]:
    """Cut steps into single ones, and stretches that flip or sign several targets under the same controls."""
    start = 0
    while start < len(steps):
        first = steps[start]
        stop = start + 1
        negated = set[int]()
        targets = {first.wires[-1]}
        for place in range(stop, len(steps) if first.controls and _is_flip_or_sign(first) else stop):
            step = steps[place]
            if is_negation(step):
                negated ^= set(step.wires)
                continue
            is_alike = step.operation.name == first.operation.name and _is_flip_or_sign(step)
            if not is_alike or set(step.wires[:-1]) != set(first.wires[:-1]) or step.wires[-1] in targets:
                break
            if negated.intersection(step.wires):
                break
            targets.add(step.wires[-1])
            stop = place + 1
        yield steps[start:stop]
        start = stop


def _changes(steps: Sequence[Step]) -> Counter[int]:
    """Count for each wire how often it differs from one controlled gate to the next."""
    counts = Counter[int]()
    negated = set[int]()
    for step in steps:
        if is_negation(step):
            negated ^= set(step.wires)
            continue
        counts.update(changed_wires(step))
        if step.controls:
            counts.update(negated)
            negated = set()
    return counts


def _passage_condition(passage: Sequence[Step]) -> Sequence[int]:
    return condition(passage[0]) if len(passage) == 1 else passage[0].wires[:-1]


def _write_controlled(logic: Logic, passage: Sequence[Step], controls: list[int], write: WriteGate) -> None:
    """Write a passage once, with CX gates that spread a flip to the other targets or gather their signs."""
    first = passage[0]
    target = first.wires[-1]
    others = [step.wires[-1] for step in passage[1:] if step.controls]
    spreading = [(target, other) if first.operation.name == "x" else (other, target) for other in others]
    wires = controls if target in _passage_condition(passage) else [*controls, target]
    for pair in spreading:
        logic.flip(*pair)
    write(logic, Step(first.operation, tuple(wires), len(wires) - 1))
    for pair in spreading:
        logic.flip(*pair)


def _with_shared_ands(steps: Sequence[Step], most: int, write: WriteGate, logic: Logic) -> None:
    """Write neighbours, with at most so many clean wires for what they share."""
    passages = list(_passages(steps))
    changes = _changes(steps)
    conditions = [_passage_condition(passage) for passage in passages if passage[0].controls]
    uses = Counter(wire for wires in conditions for wire in wires)
    touched = {wire for step in steps for wire in changed_wires(step)}
    steady = [wire for wire in uses if uses[wire] == len(conditions) and wire not in touched]
    free = len(logic.pool)
    with logic.computing() as tree:
        roots = joined(logic, steady, 1, most)
        tree.done()
        longest = 1 + most - (free - len(logic.pool))
        ordered = [
            roots + sorted(set(wires).difference(steady), key=lambda wire: (-uses[wire], changes[wire], wire))
            for wires in conditions
        ]
        chain = _Chain(logic)
        waiting = [[], *reversed(ordered)]
        for passage in passages:
            first = passage[0]
            if first.controls:
                wanted = waiting.pop()
                controls = chain.reach(wanted, min(longest, _common_start(wanted, waiting[-1])))
                _write_controlled(logic, passage, controls, write)
            for step in passage:
                if is_negation(step):
                    chain.negate(step.wires[0])
                elif not step.controls:
                    places = [chain.wires.index(wire) for wire in changed_wires(step) if wire in chain.wires]
                    chain.shorten(min(places, default=len(chain.wires)))
                if not step.controls:
                    logic.add(step.operation, *step.wires)
            logic.passages.append((len(passage), len(logic.steps)))
        chain.shorten(0)


def shared_ways(steps: Sequence[Step], clean: int, write: WriteGate) -> Iterator[Way]:
    """Yield constructions of neighbouring gates, from no shared AND to many."""
    useful = max(len(condition(step)) for step in steps if step.controls) - 1
    for most in sorted({0, clean // 2, clean - 2, clean - 1, clean, useful - 2, useful - 1, useful}):
        if 0 <= most <= min(clean, useful):
            yield partial(_with_shared_ands, steps, most, write)
