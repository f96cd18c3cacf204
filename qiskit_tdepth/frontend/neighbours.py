"""Find the high-level gates of an expanded circuit, and group neighbouring gates that share controls."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit, library

from ..semantics.angles import eighths_in
from ..semantics.arithmetic import is_arithmetic
from ..semantics.library_gates import with_own_name
from ..semantics.steps import Step, high_level_step
from .constructions.choice import Task
from .constructions.sharing import changed_wires, condition, is_negation
from .reversible.flips import Flip
from .reversible.stretches import in_stretches, renumbered

#: Picks the gates to write, as :func:`step_to_write` does.
Selector = Callable[[CircuitInstruction], Step | None]


class Group(NamedTuple):
    """Instructions that are written together.

    Attributes:
        sources: Their positions in the circuit.
        wires: Their qubits, in the order of the task's wires.
        task: What to construct, or None for one instruction that is no high-level gate.
        flips: For a stretch of reversible logic, which has no task: its gates, on the group's wires.
    """

    sources: Sequence[int]
    wires: Sequence[int]
    task: Task | None = None
    flips: Sequence[Flip] = ()


def is_controlled_t(instruction: CircuitInstruction) -> bool:
    """Tell whether a gate is a controlled phase that only spare qubits can make exact."""
    if instruction.name != "cp" or not instruction.is_standard_gate():
        return False
    eighths = eighths_in(instruction.params[0])
    return eighths is not None and eighths % 2 == 1


def step_to_write(
    instruction: CircuitInstruction, controlled_t: bool = False, kept: Collection[str] = ()
) -> Step | None:
    """Return an instruction as a step on its own qubits, if it has constructions.

    Args:
        instruction: An instruction of an opened circuit.
        controlled_t: Whether a ``cp`` by an odd multiple of π/4 counts.
        kept: The names of operations that must stay whole.
    """
    if instruction.name in kept:
        return None
    if not instruction.is_standard_gate():
        return high_level_step(instruction.operation)
    if controlled_t and is_controlled_t(instruction):
        return Step(library.PhaseGate(instruction.params[0]), (0, 1), controls=1)
    return None


def _group_of(sources: Sequence[int], steps: Sequence[Step]) -> Group:
    first = steps[0]
    if is_arithmetic(first.operation):
        wires = [*first.wires[first.controls :], *first.wires[: first.controls]]
    else:
        wires = list(dict.fromkeys(wire for step in steps for wire in step.wires))
    place = {wire: index for index, wire in enumerate(wires)}
    renamed = (step._replace(wires=tuple([place[wire] for wire in step.wires])) for step in steps)
    return Group(sources, wires, Task(tuple(renamed), len(wires)))


class _Neighbours:
    """Controlled gates so far, the gates between them, and the gates after the last."""

    def __init__(self) -> None:
        self._sources: list[int] = []
        self._steps: list[Step] = []
        self._joined = 0
        self.wires: set[int] = set()
        #: The controls of the last controlled gate whose values are unchanged, or only negated.
        self.steady: set[int] = set()

    def add(self, source: int, step: Step) -> None:
        self._sources.append(source)
        self._steps.append(step)
        self.wires.update(step.wires)
        if step.controls:
            self._joined = len(self._steps)
            self.steady = set(condition(step))
        elif not is_negation(step):
            self.steady.difference_update(changed_wires(step))

    def groups(self) -> Iterator[Group]:
        yield _group_of(self._sources[: self._joined], self._steps[: self._joined])
        for source, step in zip(self._sources[self._joined :], self._steps[self._joined :]):
            yield Group([source], step.wires)


def _wires_of(circuit: QuantumCircuit, instruction: CircuitInstruction) -> tuple[int, ...]:
    return tuple([circuit.find_bit(qubit).index for qubit in instruction.qubits])


def groups_of(
    circuit: QuantumCircuit, selector: Selector, joins: bool, positions: Iterable[int] | None = None
) -> list[Group]:
    """Divide a circuit's instructions into groups, in an order that keeps its action.

    Args:
        circuit: An opened circuit.
        selector: Picks the gates to write.
        joins: Whether gates that share two controls or more are joined.
        positions: The instructions to divide, in order; by default all.
    """
    groups: list[Group] = []
    open_on: dict[int, _Neighbours] = {}

    def close(neighbours: _Neighbours) -> None:
        groups.extend(neighbours.groups())
        for wire in neighbours.wires:
            del open_on[wire]

    for source in range(len(circuit.data)) if positions is None else positions:
        instruction = circuit.data[source]
        wires = _wires_of(circuit, instruction)
        step = selector(instruction)
        step = step and step.on(wires)
        is_controlled = joins and step is not None and not is_arithmetic(step.operation)
        met = list(dict.fromkeys(open_on[wire] for wire in wires if wire in open_on))
        chosen = None
        if step and is_controlled:
            chosen = next((each for each in met if len(each.steady.intersection(condition(step))) > 1), None)
        elif step is None and instruction.is_standard_gate() and len(met) == 1 and len(met[0].steady) > 1:
            chosen = met[0]
        # A body that may leave its loop acts on every wire.
        for neighbours in list(dict.fromkeys(open_on.values())) if instruction.is_control_flow() else met:
            if neighbours is not chosen:
                close(neighbours)
        if is_controlled and chosen is None:
            chosen = _Neighbours()
        if chosen:
            chosen.add(source, step or Step(with_own_name(instruction.operation), wires))
            open_on |= dict.fromkeys(wires, chosen)
        else:
            groups.append(_group_of([source], [step]) if step else Group([source], wires))
    for neighbours in list(dict.fromkeys(open_on.values())):
        close(neighbours)
    return groups


def groups_with_stretches(circuit: QuantumCircuit, selector: Selector, joins: bool) -> list[Group]:
    """Do as :func:`groups_of`, but make each stretch of reversible logic one group."""
    groups = []
    others: list[int] = []
    for positions in in_stretches(circuit):
        instructions = [circuit.data[position] for position in positions]
        is_toffoli_gate = instructions[0].name == "ccx" and instructions[0].is_standard_gate()
        if len(positions) == 1 and not is_toffoli_gate:
            others += positions
            continue
        flips, wires = renumbered([_wires_of(circuit, instruction) for instruction in instructions])
        groups += [*groups_of(circuit, selector, joins, others), Group(positions, wires, flips=flips)]
        others = []
    return groups + groups_of(circuit, selector, joins, others)
