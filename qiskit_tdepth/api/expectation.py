"""A plan's figures over its outcomes and samples. All are exact but the mean depth, which is simulated."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, IfElseOp, QuantumCircuit

from .. import tuning
from ..algebra.gate_codes import NAMES
from ..algebra.jit import Array
from ..conversion.building import STANDARD_GATES
from ..semantics.classical import classical_resources, read_resources
from ..semantics.control_flow import repeats
from ..semantics.plans import Gadget, Plan, Rebuilt, Replaced
from .metrics import Expected, Metrics, inside, measure

# A time is an array: the T-depth in each simulated run and in the worst case, and the rounds of measurement.
_RUNS, _WORST, _ROUNDS = slice(-2), -2, -1
# The counts are an array too.
_MEAN_T, _MOST_T, _CX = range(3)


class Figures(NamedTuple):
    """The means, the worst case, and the most rounds of measurement."""

    means: Expected
    worst: Metrics
    rounds: int


class _Outcomes(NamedTuple):
    """What some gadgets can do: where their odds end, the T gates of word and repair, and their counts."""

    gadgets: Sequence[Gadget]
    cuts: Array
    words: Array
    repairs: Array
    counts: Array


def _t_gates(circuit: QuantumCircuit | None) -> int:
    counts = {} if circuit is None else circuit.count_ops()
    return counts.get("t", 0) + counts.get("tdg", 0)


@cache
def _inside_fixed_gate(name: str) -> Metrics:
    """Measure a standard gate without parameters, such as a target's ``cz``."""
    gate = STANDARD_GATES[name]
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return measure(circuit)


def _outcomes_of(gadgets: Sequence[Gadget]) -> _Outcomes:
    rows = [(own.odds * (1 - own.failure), _t_gates(own.gates), 0) for own in gadgets]
    rows += [(own.odds * own.failure, _t_gates(own.gates), _t_gates(own.repair)) for own in gadgets]
    odds, words, repairs = map(np.array, zip(*rows))
    cx = max(own.gates.count_ops().get("cx", 0) for own in gadgets)
    counts = np.array([odds @ (words + repairs), max(words + repairs), cx])
    return _Outcomes(gadgets, np.cumsum(odds)[:-1], words, repairs, counts)


class _Simulation:
    """Follows the time on each wire, in many runs at once."""

    def __init__(self, runs: int, failures: Mapping[Clbit, float]) -> None:
        self._failures = failures
        self._random = np.random.default_rng(0)
        self._runs = runs
        self._known: dict[int, _Outcomes] = {}
        self._t_gate = np.append(np.ones(runs + 1), 0)
        self._round = 1 - self._t_gate

    def _draws(self) -> Array:
        """Draw one number from each of equal parts of the unit interval, which steadies the mean."""
        return (self._random.permutation(self._runs) + self._random.random()) / self._runs

    def _gadget(self, item: Replaced) -> tuple[Array, Array, Array]:
        """Return the time of a word, that of its repair, and their counts."""
        if id(item.gadgets) not in self._known:
            self._known[id(item.gadgets)] = _outcomes_of(item.gadgets)
        _, cuts, words, repairs, counts = self._known[id(item.gadgets)]
        drawn, longest = np.searchsorted(cuts, self._draws()), max(words)
        word = np.concatenate([words[drawn], (longest, item.bit is not None)])
        return word, np.concatenate([repairs[drawn], (counts[_MOST_T] - longest, 0)]), counts

    def _control_flow(self, step: CircuitInstruction, item: Rebuilt | None) -> tuple[Array, Array]:
        operation = step.operation
        plans = item.bodies if item else [None] * len(operation.blocks)
        bodies = [self.run(block, plan) for block, plan in zip(operation.blocks, plans)]
        time = np.max([0 * self._round, *(own for own, _ in bodies)], axis=0)
        counts = sum((own for _, own in bodies), np.zeros(3))
        is_simple = isinstance(operation, IfElseOp) and isinstance(operation.condition, tuple)
        if is_simple and (failure := self._failures.get(operation.condition[0])) is not None:
            time[_RUNS] *= self._draws() < failure
            counts[_MEAN_T] *= failure
        # One pass of a loop is simulated, and the others take its mean.
        passes, mean = float(repeats(operation)), time.copy()
        mean[_RUNS] = time[_RUNS].mean()
        return (time + (passes - 1) * mean) * bool(passes), passes * counts

    def run(self, circuit: QuantumCircuit, plan: Plan | None) -> tuple[Array, Array]:
        """Return the time and the counts of a circuit or a body, with a plan for its angles if it has one."""
        steps, qubits, counts = list(circuit.data), circuit.qubits, np.zeros(3)
        read = {
            bit for step in steps if step.is_control_flow() for bit in classical_resources(step.operation)
        }
        times = defaultdict[Hashable, Array](lambda: 0 * self._round)

        # When each bit last changed. Its time in ``times`` also counts what has read it since.
        changed: dict[Hashable, Array] = {}

        def resource(wire: int) -> Hashable:
            return qubits[wire] if wire < len(qubits) else wire

        def join(resources: Sequence[Hashable], duration: Array | int) -> None:
            latest = times[resources[0]]
            for other in resources[1:]:
                latest = np.maximum(latest, times[other])
            times.update(dict.fromkeys(resources, latest + duration))

        for item in range(len(steps)) if plan is None else plan:
            if isinstance(item, Replaced):
                word, repair, own = self._gadget(item)
                join(on := list(map(resource, item.wires)), word)
                join(on[:1], repair)
                counts += own
                continue
            rebuilt = item if isinstance(item, Rebuilt) else None
            step = steps[item.source if isinstance(item, Rebuilt) else item]
            if step.is_standard_gate() and step.name in NAMES:
                if step.name in ("t", "tdg"):
                    join(step.qubits, self._t_gate)
                    counts[:_CX] += 1
                elif step.name == "cx":
                    join(step.qubits, 0)
                    counts[_CX] += 1
                continue
            if step.is_control_flow():
                time, own = self._control_flow(step, rebuilt)
            else:
                is_fixed = step.is_standard_gate() and not step.params and step.name in STANDARD_GATES
                depth, t_count, cx = _inside_fixed_gate(step.name) if is_fixed else inside(step)
                steers = step.name == "measure" and step.clbits[0] in read
                time, own = depth * self._t_gate + steers * self._round, np.array([t_count, t_count, cx])
            more = [*classical_resources(step.operation), *map(resource, rebuilt.wires if rebuilt else ())]
            reads = read_resources(step)
            others = [own for own in (*step.qubits, *step.clbits, *more) if own not in reads] or [None]
            for bit in reads:
                times[others[0]] = np.maximum(times[others[0]], changed.setdefault(bit, times[bit]))
            join(others, time)
            for bit in reads:
                times[bit] = np.maximum(times[bit], times[others[0]])
            for other in others:
                changed.pop(other, None)
            counts += own
        join([None, *times], 0)
        return times[None], counts


def figures_of(circuit: QuantumCircuit, plan: Plan | None, failures: Mapping[Clbit, float]) -> Figures:
    """Measure a circuit.

    Args:
        circuit: The circuit.
        plan: The plan for its angles, if it has any.
        failures: The odds that each of some bits is 1. Other control flow counts as in ``t_depth``.
    """
    fewest, most, work = tuning.SIMULATED_RUNS
    runs = int(np.clip(work // (len(circuit.data) + 1), fewest, most))
    time, counts = _Simulation(runs, failures).run(circuit, plan)
    return Figures(
        means=Expected(round(float(time[_RUNS].mean()), 2), round(float(counts[_MEAN_T]), 2)),
        worst=Metrics(int(time[_WORST]), int(counts[_MOST_T]), int(counts[_CX])),
        rounds=int(time[_ROUNDS]),
    )
