"""Replace the high-level gates of a circuit by constructions, and divide the spare qubits among them.

Gates that can run side by side get different spare qubits, so that they do not wait for each other.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Gate, Measure, QuantumCircuit, Reset, library

from .. import tuning
from ..algebra.jit import Array
from ..conversion.building import emptied
from ..conversion.control_flow import widened
from ..errors import LimitError
from ..optimizer.cost_model import CostModel
from ..semantics.control_flow import leaves_loop
from ..verification.record import Written
from .constructions.choice import Choice, Chooser, Task
from .constructions.products import result_register
from .estimate import Estimate
from .neighbours import Group, Selector, groups_of, groups_with_stretches, step_to_write
from .reversible.forms import WireValues
from .reversible.pieces import LogicChooser
from .reversible.stretches import follow

#: Control flow is widened by at most this many clean qubits for each of its own.
_SPARES_PER_QUBIT = 4


class Policy(NamedTuple):
    """How high-level gates are written.

    Attributes:
        chooser: Picks the constructions.
        inner_chooser: Picks those in control flow, where nothing is undone by measurement.
        shares_ands: Whether neighbours keep the ANDs that they share.
        selector: Picks the gates to write.
        logic: Chooses how to write reversible logic, or None to leave that as it is.
        inner_logic: Does the same in control flow.
    """

    chooser: Chooser
    inner_chooser: Chooser
    shares_ands: bool = True
    selector: Selector = step_to_write
    logic: LogicChooser | None = None
    inner_logic: LogicChooser | None = None

    def choosing_by(self, model: CostModel) -> "Policy":
        """Return this policy with choosers that rank constructions by another model."""
        return self._replace(
            chooser=self.chooser.choosing_by(model), inner_chooser=self.inner_chooser.choosing_by(model)
        )


@dataclass
class Writing:
    """A circuit whose high-level gates are written.

    Attributes:
        circuit: The circuit.
        record: What became of each instruction, or None if there was nothing to write.
        relied_on: The qubits that it takes to start in |0⟩.
        lacking: The name and width of each gate that one more qubit would make exact.
        cx_growths: For each piece of reversible logic that was rewritten, the factor by which its CX gates
            grew.
        cx_growths_in_bodies: The same, for the pieces in the bodies of control flow.
    """

    circuit: QuantumCircuit
    record: list[Written] | None = None
    relied_on: set[int] = field(default_factory=set)
    lacking: list[tuple[str, int]] = field(default_factory=list)
    cx_growths: list[float] = field(default_factory=list)
    cx_growths_in_bodies: list[float] = field(default_factory=list)


def _widest_to_write(instruction: CircuitInstruction, policy: Policy) -> int:
    """Return the width of an instruction's widest high-level gate, in its bodies too, or 0 if it has none."""
    if not instruction.is_control_flow():
        is_logic = policy.logic is not None and instruction.name == "ccx"
        return len(instruction.qubits) if is_logic or policy.selector(instruction) else 0
    inner = (step for block in instruction.operation.blocks for step in block.data)
    return max((_widest_to_write(step, policy) for step in inner), default=0)


def _waves(groups: Sequence[Group], needy: Collection[int]) -> dict[int, list[int]]:
    """Give each group that needs spares the list of those that can run at the same time."""
    levels = defaultdict[int, int](int)
    waves = defaultdict[int, list[int]](list)
    for number, group in enumerate(groups):
        level = max((levels[wire] for wire in group.wires), default=0)
        if number in needy:
            waves[level].append(number)
            level += 1
        levels |= dict.fromkeys(group.wires, level)
    return {number: wave for wave in waves.values() for number in wave}


class _Writer:
    """Goes through one circuit or body, and follows which qubits are clean."""

    def __init__(
        self, circuit: QuantumCircuit, clean: Collection[int], policy: Policy, declared: Collection[int]
    ) -> None:
        self._given = circuit
        self._policy = policy
        grouping = groups_with_stretches if policy.logic else groups_of
        self._groups = grouping(circuit, policy.selector, policy.shares_ands)
        self._values = WireValues(circuit.num_qubits, set(declared)) if policy.logic else None
        self._record: list[Written] = []
        self._writing = Writing(emptied(circuit), self._record)
        touched = {wire for group in self._groups if self._is_gate(group) for wire in group.wires}
        # Clean qubits that no gate touches come first.
        self._zeros = dict.fromkeys(sorted(clean, key=touched.__contains__))
        self._untouched = set(clean)
        self._last_use = np.full(circuit.num_qubits, -1.0)

    def _first(self, group: Group) -> CircuitInstruction:
        return self._given.data[group.sources[0]]

    def _is_gate(self, group: Group) -> bool:
        instruction = self._first(group)
        return (
            bool(group.task or group.flips)
            or instruction.is_standard_gate()
            or isinstance(instruction.operation, Gate)
        )

    def run(self) -> Writing:
        """Write every group."""
        needy = {
            number
            for number, group in enumerate(self._groups)
            if group.task or group.flips or _widest_to_write(self._first(group), self._policy)
        }
        waves = _waves(self._groups, needy)
        shares = dict[int, list[int]]()
        busy_beside = dict[int, Array]()
        for number, group in enumerate(self._groups):
            borrowed: Sequence[int] = ()
            if number in needy:
                if number not in shares:
                    wave = [self._groups[other] for other in waves[number]]
                    busy = {wire for other in wave for wire in other.wires}
                    pool = [wire for wire in self._zeros if wire not in busy]
                    busy_beside |= dict.fromkeys(waves[number], np.array(list(busy), int))
                    shares |= zip(waves[number], self._shares(wave, pool))
                clean = [wire for wire in shares[number] if wire in self._zeros]
                if group.flips:
                    self._write_stretch(group, clean, busy_beside[number], number)
                    continue
                dirty = self._dirty_spares(group, clean, busy_beside[number])
                write = self._write_task if group.task else self._write_bodies
                borrowed = write(group, clean, dirty)
            else:
                self._keep(group)
            self._note_use(group, borrowed, number)
        return self._writing

    def _keep(self, group: Group) -> None:
        self._writing.circuit.append(self._first(group), copy=False)
        self._record.append(Written(group.sources))

    def _write_stretch(self, group: Group, clean: list[int], busy: Array, time: int) -> None:
        """Write each piece of a stretch by its construction. The pieces take the spare qubits in turn."""
        assert self._policy.logic and self._values
        zeros = self._values.zeros_among(group.wires)
        own_zeros = frozenset(index for index, wire in enumerate(group.wires) if wire in zeros)
        for piece in self._policy.logic.pieces(group.flips, len(group.wires), own_zeros, len(clean)):
            part = Group(group.sources[piece.start : piece.stop], [group.wires[wire] for wire in piece.wires])
            if piece.choice is None:
                for each in groups_of(
                    self._given, self._policy.selector, self._policy.shares_ands, part.sources
                ):
                    self._write_as_given(each, clean, busy, time)
                continue
            spares = [*clean, *sorted(self._values.zeros_among(group.wires).difference(part.wires))]
            borrowed = self._write_choice(part, piece.choice, spares)
            self._writing.cx_growths.append(piece.cx_growth)
            self._note_use(part, borrowed, time)
            clean = sorted(clean, key=set(borrowed).__contains__)

    def _write_as_given(self, group: Group, clean: list[int], busy: Array, time: int) -> None:
        """Write some gates of a stretch as they would be written outside it."""
        if group.task:
            self._note_use(
                group, self._write_task(group, clean, self._dirty_spares(group, clean, busy)), time
            )
        else:
            self._keep(group)
            self._note_use(group, (), time)

    def _dirty_spares(self, group: Group, clean: list[int], busy: Array) -> list[int]:
        """List the other qubits, those that have rested longest first."""
        is_free = np.ones(self._given.num_qubits, bool)
        is_free[list(group.wires)] = is_free[clean] = False
        others = np.flatnonzero(is_free)
        return others[np.lexsort((self._last_use[others], np.isin(others, busy)))].tolist()

    def _note_use(self, group: Group, borrowed: Sequence[int], time: int) -> None:
        instruction = self._first(group)
        operation = None if instruction.is_standard_gate() else instruction.operation
        if isinstance(operation, Barrier | Delay):
            return
        for wire in (*group.wires, *borrowed):
            self._last_use[wire] = math.inf if isinstance(operation, Measure) else time
        for wire in group.wires:
            self._zeros.pop(wire, None)
            self._untouched.discard(wire)
        if isinstance(operation, Reset):
            self._zeros[group.wires[0]] = None
        if self._values:
            for source in group.sources:
                follow(self._values, self._given, self._given.data[source])
            self._zeros |= dict.fromkeys(sorted(self._values.zeros_among(group.wires)))

    def _task(self, group: Group) -> Task:
        """Return a group's task, with what is known of its register."""
        assert group.task
        step = group.task.steps[0]
        if not isinstance(step.operation, library.MultiplierGate | library.WeightedSumGate) or step.inverse:
            return group.task
        register = [group.wires[wire] for wire in result_register(step.operation)]
        return group.task._replace(from_zero=all(wire in self._zeros for wire in register))

    def _shares(self, wave: Sequence[Group], pool: list[int]) -> list[list[int]]:
        """Divide the clean qubits among groups by their sizes, unless taking turns with all is better."""
        sizes = [0, *accumulate(len(group.wires) for group in wave)]
        cuts = [len(pool) * size // sizes[-1] for size in sizes]
        parts = [pool[low:high] for low, high in pairwise(cuts)]
        if len(wave) == 1 or not pool or not all(group.task for group in wave):
            return parts

        chooser = self._policy.chooser

        def estimates(shares: list[list[int]]) -> list[Estimate]:
            width = self._given.num_qubits
            return [
                chooser.best(self._task(group), len(share), width - len(group.wires) - len(share)).cost
                for group, share in zip(wave, shares)
            ]

        ways = []
        for shares, joined_depth in ((parts, max), ([pool] * len(wave), sum)):
            with suppress(LimitError):  # an oracle may need more clean qubits than its share
                costs = estimates(shares)
                # Gates that take turns tie their wires together, which fewer T gates alone do not pay for.
                t_gates = sum(cost.t_gates for cost in costs) if chooser.model.limits_t_gates else 0
                ways.append((Estimate(joined_depth(cost.depth for cost in costs), t_gates), shares))
        if not ways:
            return parts
        _, shares = chooser.model.best(ways, lambda way: way[0])
        return shares

    def _write_task(self, group: Group, clean: list[int], dirty: list[int]) -> list[int]:
        """Write a construction, and return the spares that it took."""
        task = self._task(group)
        choice = self._policy.chooser.best(task, len(clean), len(dirty))
        if choice.lacks_spare:
            self._writing.lacking.append((task.name, task.width))
        return self._write_choice(group, choice, [*clean, *dirty])

    def _write_choice(self, group: Group, choice: Choice, spares: list[int]) -> list[int]:
        """Write a chosen construction on a group's wires and some spares, and return those that it took."""
        writing = self._writing
        construction = choice.construction
        wires = [*group.wires, *spares][: construction.circuit.num_qubits]
        writing.circuit.compose(construction.circuit, wires, inplace=True, copy=False)
        self._record.append(Written(group.sources, construction, wires))
        writing.relied_on |= self._untouched.intersection(wires[wire] for wire in construction.zeros)
        return [wires[wire] for wire in choice.used_wires[len(group.wires) :]]

    def _write_bodies(self, group: Group, clean: list[int], dirty: list[int]) -> list[int]:
        """Let control flow span some spares, write its bodies, and return those spares."""
        instruction = self._first(group)
        writing = self._writing
        own = len(group.wires)
        clean = clean[: _SPARES_PER_QUBIT * own]
        within_reach = own - _widest_to_write(instruction, self._policy) + len(clean)
        added = [*clean, *dirty[: max(0, tuning.MOST_DIRTY_SPARES - within_reach)]]
        if leaves_loop(instruction.operation) and instruction.name not in ("for_loop", "while_loop"):
            clean, added = [], []  # a jump spans the qubits of its loop, and no others
        wide = widened(instruction, [self._given.qubits[wire] for wire in added])
        policy = self._policy._replace(chooser=self._policy.inner_chooser, logic=self._policy.inner_logic)
        bodies = [write(block, range(own, own + len(clean)), policy) for block in wide.operation.blocks]
        operation = wide.operation.replace_blocks([body.circuit for body in bodies])
        writing.circuit.append(wide.replace(operation), copy=False)
        self._record.append(Written(group.sources, wires=added, bodies=[body.record for body in bodies]))
        writing.relied_on |= self._untouched.intersection(clean)
        for body in bodies:
            writing.lacking += body.lacking
            writing.cx_growths_in_bodies += [*body.cx_growths, *body.cx_growths_in_bodies]
        return added


def write(
    circuit: QuantumCircuit, clean: Collection[int], policy: Policy, declared: Collection[int] = ()
) -> Writing:
    """Write the high-level gates of an opened circuit.

    Args:
        circuit: The circuit.
        clean: The qubits that may be borrowed as clean until their first gate. After a reset, any qubit may.
        policy: How the gates are written.
        declared: The qubits that start in |0⟩ by the user's word, whose value reversible logic may rely on.
    """
    if not any(_widest_to_write(instruction, policy) for instruction in circuit.data):
        return Writing(circuit)
    return _Writer(circuit, clean, policy, declared).run()
