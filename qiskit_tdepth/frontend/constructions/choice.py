"""Choose the best construction of a high-level gate among those that the spare qubits allow."""

import copy
import logging
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit, library

from ... import tuning
from ...conversion.markers import AND, UNAND, Unand
from ...errors import LimitError
from ...optimizer.cost_model import CostModel
from ...semantics.arithmetic import ADDERS, is_arithmetic
from ...semantics.fingerprints import Fingerprints
from ...semantics.steps import Step
from ...support.deadlines import Expired, never
from ...verification.record import Construction
from ..estimate import Estimate, depth_floor, estimate, native_estimate
from .adders import adder_ways
from .controls import as_parity_rotations, controlled_ways, is_narrow_phase
from .logic import Logic, TooFewSparesError, Way
from .networks import comparator_ways, oracle_ways
from .products import multiplier_ways, result_register, weighted_sum_ways
from .sharing import shared_ways

_logger = logging.getLogger(__name__)
_TOFFOLI_LEVEL = frozenset(["x", "cx", "ccx", AND.name, UNAND.name])
_Estimates = dict[tuple[int, int], Estimate]
#: A construction is dropped if its Toffoli depth is over this multiple of the least, and this many more.
_ROUGH_MARGIN = 1.25, 8


class Task(NamedTuple):
    """What one construction stands for: an arithmetic gate, a gate with controls, or neighbours of those.

    Attributes:
        steps: The gates. An arithmetic gate's own qubits are the first wires, and its controls follow.
        width: The number of their wires.
        from_zero: Whether the register to which a multiplier or weighted sum adds starts in |0⟩.
    """

    steps: tuple[Step, ...]
    width: int
    from_zero: bool = False

    @property
    def name(self) -> str:
        """What to call it in a message."""
        name = self.steps[0].operation.name
        names = {"x": "mcx", "p": "cp" if self.width == 2 else "mcphase", "rz": "mcrz"}
        return names.get(name, name)


@dataclass
class Choice:
    """A construction.

    Attributes:
        logic: Its gates.
        clean: The number of clean spares that it was offered.
        error: The total error, by which its arbitrary angles are weighed.
        lacks_spare: Whether one more qubit would have made it exact.
    """

    logic: Logic
    clean: int
    error: float | None
    lacks_spare: bool = False

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """The gates as a circuit."""
        return self.logic.circuit()

    @cached_property
    def cost(self) -> Estimate:
        """The estimated cost, which a construction without rivals never needs."""
        logic = self.logic
        if logic.has_native_toffoli:
            return native_estimate(self.circuit, logic.feed_forward, self.error)
        return estimate(self.circuit, logic.fewest_free, logic.feed_forward, self.error)

    @cached_property
    def used_wires(self) -> list[int]:
        """The wires that carry a gate, and the task's own."""
        return self.logic.used_wires()

    @cached_property
    def construction(self) -> Construction:
        """The construction as the checker reads it."""
        logic = self.logic
        counts = [count for count, _ in logic.passages] or [1]
        ends = [0, *(end for _, end in logic.passages[:-1]), len(logic.steps)]
        lengths = [stop - start for start, stop in pairwise(ends)]
        spares = [wire for wire in self.used_wires if logic.own <= wire < logic.own + self.clean]
        return Construction(self.circuit, list(zip(counts, lengths)), [*logic.zeros, *spares], logic.order)


def _rough_depth(logic: Logic) -> int:
    """Count the Toffoli gates on the critical path, or return 0 if there are other gates that cost."""
    depths = [0] * logic.width
    for gate, wires in logic.steps:
        if gate.name not in _TOFFOLI_LEVEL:
            return 0
        is_free = len(wires) < 3 or (logic.feed_forward and isinstance(gate, Unand))
        depth = max(depths[wire] for wire in wires) + (not is_free)
        for wire in wires:
            depths[wire] = depth
    return max(depths)


def _roughly_shallowest(constructions: dict[int, Logic]) -> list[int]:
    """Pick the constructions that are worth an estimate, the most promising first."""
    depths = {number: _rough_depth(logic) for number, logic in constructions.items()}
    factor, allowance = _ROUGH_MARGIN
    limit = factor * min(filter(None, depths.values()), default=0) + allowance
    worthy = [number for number, depth in depths.items() if depth <= limit]
    return sorted(worthy, key=lambda number: depths[number] or math.inf)


def _has_fixed_ways(task: Task) -> bool:
    """Tell whether a task has the same list of ways for any number of spares."""
    gate = task.steps[0].operation
    return is_arithmetic(gate) and not isinstance(gate, library.MultiplierGate)


def _arithmetic_ways(task: Task, clean: int) -> Iterator[Way]:
    [step] = task.steps
    gate = step.operation
    controls = step.wires[: step.controls]
    if isinstance(gate, ADDERS):
        return adder_ways(gate, controls)
    if isinstance(gate, library.MultiplierGate):
        return multiplier_ways(gate, controls, clean, task.from_zero)
    if isinstance(gate, library.WeightedSumGate):
        return weighted_sum_ways(gate, controls, task.from_zero)
    if isinstance(gate, library.IntegerComparatorGate):
        return comparator_ways(gate, controls)
    return oracle_ways(gate, controls)


def _in_its_form(way: Way, task: Task, logic: Logic) -> None:
    """Write an arithmetic gate or its inverse."""
    way(logic)
    if task.from_zero:
        logic.zeros = result_register(task.steps[0].operation)
    if task.steps[0].inverse:
        logic.reverse(0)
        logic.phase = -logic.phase


def _with_ripple_adders(way: Way, logic: Logic) -> None:
    logic.adds_by_ripples = True
    way(logic)


def _with_few_spares(way: Way, count: int, logic: Logic) -> None:
    """Write a construction that takes only so many of the clean spares."""
    withheld = logic.pool[count:]
    logic.pool = logic.pool[:count]
    logic.fewest_free = count
    way(logic)
    logic.pool += withheld
    logic.fewest_free += len(withheld)


def _too_few_spares(task: Task, clean: int) -> LimitError:
    return LimitError(
        f"{task.name} on {task.width} qubits has a truth table that is too long to be written with "
        f"{clean} clean qubits; provide about one clean qubit for each clause of its expression"
    )


class Chooser:
    """Chooses constructions, and remembers them.

    Args:
        feed_forward: Whether undoing an AND will be free.
        error: The total error, by which approximating is weighed against an exact construction.
        expired: Tells when time is up, after which the roughly shallowest construction is taken.
        by_parities: Whether narrow controlled phases are always written as rotations about their parities.
        model: Ranks the constructions; by default the shallowest is the best.
        has_native_toffoli: Whether Toffoli gates stay in the result, and each takes one layer.
    """

    def __init__(
        self,
        feed_forward: bool = False,
        error: float | None = None,
        expired: Expired = never,
        by_parities: bool = False,
        model: CostModel | None = None,
        has_native_toffoli: bool = False,
    ) -> None:
        self.has_native_toffoli = has_native_toffoli
        self.model = model or CostModel()
        self._by_parities = by_parities
        self._expired = expired
        self.feed_forward = feed_forward
        self.error = error
        self._fingerprints = Fingerprints()
        self._known: dict[Hashable, Choice] = {}
        #: For each task: the estimates so far, by the number of the way and the clean spares.
        self._estimates: dict[Hashable, _Estimates] = {}
        #: For each task and its spares, every construction. The choosers for other models share this.
        self._all_choices: dict[Hashable, list[Choice]] = {}
        self._by_model = {self.model: self}

    def choosing_by(self, model: CostModel) -> "Chooser":
        """Return a chooser like this one for another model, which does not estimate a construction again."""
        if model not in self._by_model:
            other = self._by_model[model] = copy.copy(self)
            other.model = model
            other._known = {}
        return self._by_model[model]

    def _ways(self, task: Task, clean: int) -> list[Way]:
        if len(task.steps) > 1:
            return list(shared_ways(task.steps, clean, self._write_inside))
        if is_arithmetic(task.steps[0].operation):
            return [partial(_in_its_form, way, task) for way in _arithmetic_ways(task, clean)]
        if self._by_parities and is_narrow_phase(task.steps[0]):
            return [partial(as_parity_rotations, task.steps[0])]
        return list(controlled_ways(task.steps[0], clean))

    def new_logic(self, own: int, clean: int, dirty: int = 0) -> Logic:
        """Start a construction for this chooser's machine."""
        return Logic(own, clean, dirty, self.feed_forward, self.has_native_toffoli)

    def _built(self, way: Way, task: Task, clean: int, dirty: int) -> Logic | None:
        logic = self.new_logic(task.width, clean, dirty)
        try:
            way(logic)
        except TooFewSparesError:
            return None
        return logic

    def candidates(self, task: Task, clean: int, dirty: int) -> list[Logic]:
        """List every construction that so many clean and dirty spares allow."""
        built = (self._built(way, task, clean, dirty) for way in self._ways(task, clean))
        return [logic for logic in built if logic]

    def best(self, task: Task, clean: int, dirty: int) -> Choice:
        """Return the construction whose estimate the model ranks first.

        Raises:
            LimitError: There is none, which only happens to a wide oracle.
        """
        is_short = task.width <= tuning.LONGEST_LADDER + 1
        dirty = min(dirty, max(tuning.MOST_DIRTY_SPARES, task.width - 3 if is_short else 0))
        gates = tuple((self._fingerprints.of(step.operation), *step[1:]) for step in task.steps)
        key = gates, task.from_zero, clean, dirty
        if key not in self._known and self.model.limits_t_gates:
            # A construction of several gates holds this model's choice for each of them.
            shared_key = key if len(task.steps) == 1 else (key, self.model)
            if shared_key not in self._all_choices:
                self._all_choices[shared_key] = self._every_choice(task, clean, dirty)
            self._known[key] = self.model.best(self._all_choices[shared_key], lambda choice: choice.cost)
        elif key not in self._known:
            earlier = self._estimates.setdefault((gates, task.from_zero), {}) if _has_fixed_ways(task) else {}
            self._known[key] = self._shallowest(task, clean, dirty, earlier)
        return self._known[key]

    def _every_choice(self, task: Task, clean: int, dirty: int) -> list[Choice]:
        """List all constructions, since under a limit on T gates a deep one may be the best."""
        ways = self._ways(task, clean)
        if isinstance(task.steps[0].operation, library.MultiplierGate | library.WeightedSumGate):
            ways += [partial(_with_ripple_adders, way) for way in ways]
        built = []
        for way in ways:
            if (logic := self._built(way, task, clean, dirty)) is None:
                continue
            built.append(logic)
            # Where one clean wire holds several ANDs in turn, more of their T gates merge.
            needed = clean - logic.fewest_free
            if sum(task.width <= wire < task.width + clean for wire in logic.used_wires()) > needed:
                built += filter(
                    None, [self._built(partial(_with_few_spares, way, needed), task, clean, dirty)]
                )
        if not built:
            raise _too_few_spares(task, clean)
        lacks_spare = all(logic.lacks_spare for logic in built)
        choices: list[Choice] = []
        for logic in built:
            choice = Choice(logic, clean, self.error, lacks_spare)
            floor = depth_floor(choice.circuit, self.error)
            if not choices or (not self._expired() and all(floor <= other.cost.t_gates for other in choices)):
                choices.append(choice)
        return choices

    def _shallowest(self, task: Task, clean: int, dirty: int, estimates: _Estimates) -> Choice:
        """Estimate the ways that may be the shallowest. None does better than it did with more spares."""
        ways = self._ways(task, clean)
        floors: dict[int, Estimate] = {}
        for (number, spares), cost in estimates.items():
            if spares >= clean:
                floors[number] = max(cost, floors.get(number, cost))
        choices: dict[int, Choice] = {}

        def weigh(number: int, logic: Logic) -> None:
            if choices and self._expired():
                return
            choice = Choice(logic, clean, self.error)
            floor = depth_floor(choice.circuit, self.error)
            if all(floor <= other.cost.depth for other in choices.values()):
                estimates[number, clean] = choice.cost
                choices[number] = choice

        new = {
            number: logic
            for number, way in enumerate(ways)
            if number not in floors and (logic := self._built(way, task, clean, dirty))
        }
        if len(new) == 1 and not _has_fixed_ways(task):
            [logic] = new.values()
            return Choice(logic, clean, self.error, logic.lacks_spare)
        for number in _roughly_shallowest(new):
            weigh(number, new[number])
        for number in sorted(floors, key=floors.__getitem__):
            is_open = all(floors[number] < choice.cost for choice in choices.values())
            if is_open and (logic := self._built(ways[number], task, clean, dirty)):
                weigh(number, logic)
        if not choices:
            raise _too_few_spares(task, clean)
        best = choices[min(choices, key=lambda number: (choices[number].cost, number))]
        best.lacks_spare = best.logic.lacks_spare and all(logic.lacks_spare for logic in new.values())
        depths = [choice.cost.depth for choice in choices.values()]
        _logger.debug(
            "%s on %d qubits, with %d clean spare qubits: its constructions have estimated T-depths %s",
            task.name,
            task.width,
            clean,
            depths,
        )
        return best

    def _write_inside(self, logic: Logic, step: Step) -> None:
        """Write a controlled gate as part of a larger construction."""
        width = len(step.wires)
        alone = Task((step._replace(wires=tuple(range(width))),), width)
        spares = logic.borrowable(step.wires)
        choice = self.best(alone, len(logic.pool), len(spares) - len(logic.pool))
        wires = [*step.wires, *spares]
        logic.steps += [(gate, tuple([wires[wire] for wire in own])) for gate, own in choice.logic.steps]
        logic.phase += choice.logic.phase
        logic.fewest_free = min(logic.fewest_free, choice.logic.fewest_free)
        logic.lacks_spare |= choice.lacks_spare
