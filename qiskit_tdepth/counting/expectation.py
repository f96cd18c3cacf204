"""Compute the expected and worst-case figures of a circuit with fallback or mixed rotations.

The figures range over measurement outcomes and random samples. All are exact except the mean depth, which is
simulated.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, IfElseOp, QuantumCircuit

from ..algebra.gate_codes import NAMES
from ..algebra.jit import Array
from ..conversion.building import STANDARD_GATES
from ..optimizer.cost_model import T_STATES_FOR_A_TOFFOLI_GATE
from ..semantics.classical import classical_resources, read_resources
from ..semantics.control_flow import repeats
from ..semantics.plans import Gadget, Plan, Rebuilt, Replaced
from .figures import Expected, Metrics, inside, measure_quickly

# A time is an array: the T-depth in each simulated run and in the worst case, and the rounds of measurement.
_RUNS, _WORST, _ROUNDS = slice(-2), -2, -1
# The counts are an array too.
_MEAN_T, _MOST_T, _CX = range(3)
#: The fewest and the most runs from which the expected T-depth is taken, and the runs times the gates.
_SIMULATED_RUNS = 64, 4096, 10_000_000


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
    return measure_quickly(circuit)


def _outcomes_of(gadgets: Sequence[Gadget]) -> _Outcomes:
    rows = [(own.odds * (1 - own.failure), _t_gates(own.gates), 0) for own in gadgets]
    rows += [(own.odds * own.failure, _t_gates(own.gates), _t_gates(own.repair)) for own in gadgets]
    odds, words, repairs = map(np.array, zip(*rows))
    cx = max(own.gates.count_ops().get("cx", 0) for own in gadgets)
    counts = np.array([odds @ (words + repairs), max(words + repairs), cx])
    return _Outcomes(gadgets, np.cumsum(odds)[:-1], words, repairs, counts)


class _Clocks:
    """The time that each qubit, bit or variable has reached, in many runs at once."""

    def __init__(self, start: Array) -> None:
        self._start = start
        self._times: dict[Hashable, Array] = {}
        # When each bit last changed. Its time in ``_times`` also counts what has read it since.
        self._changed: dict[Hashable, Array] = {}

    def _time(self, resource: Hashable) -> Array:
        return self._times.get(resource, self._start)

    def occupy(
        self, resources: Sequence[Hashable], duration: Array | int, reads: Collection[Hashable] = ()
    ) -> None:
        """Run an operation once its resources are free, and the bits that it only reads are written."""
        times = [self._time(resource) for resource in resources]
        times += [self._changed.setdefault(bit, self._time(bit)) for bit in reads]
        end = reduce(np.maximum, times or [self._start]) + duration
        for resource in resources:
            self._times[resource] = end
            self._changed.pop(resource, None)
        for bit in reads:
            self._times[bit] = np.maximum(self._time(bit), end)

    def latest(self) -> Array:
        """Return the time at which all is done."""
        return reduce(np.maximum, self._times.values(), self._start)


class _Simulation:
    """Follows the time on each wire, in many runs at once."""

    def __init__(self, runs: int, failures: Mapping[Clbit, float], native_gates: Collection[str]) -> None:
        self._native_gates = native_gates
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
        drawn = np.searchsorted(cuts, self._draws())
        longest = max(words)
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
        passes = float(repeats(operation))
        mean = time.copy()
        mean[_RUNS] = time[_RUNS].mean()
        if not passes:
            return 0 * time, 0 * counts
        return time + (passes - 1) * mean, passes * counts

    def _operation(self, step: CircuitInstruction, steering: set[Hashable]) -> tuple[Array, Array]:
        """Return the time and the counts of an operation that is no control flow."""
        is_fixed = step.is_standard_gate() and not step.params and step.name in STANDARD_GATES
        depth, t_count, cx = _inside_fixed_gate(step.name) if is_fixed else inside(step)
        if is_fixed and step.name in self._native_gates:
            depth, t_count = 1, T_STATES_FOR_A_TOFFOLI_GATE
        time = depth * self._t_gate
        if step.name == "measure" and step.clbits[0] in steering:
            time = time + self._round
        return time, np.array([t_count, t_count, cx])

    def run(self, circuit: QuantumCircuit, plan: Plan | None) -> tuple[Array, Array]:
        """Return the time and the counts of a circuit or a body, with a plan for its angles if it has one."""
        steps = list(circuit.data)
        qubits = circuit.qubits
        steering = {
            bit for step in steps if step.is_control_flow() for bit in classical_resources(step.operation)
        }
        clocks = _Clocks(np.zeros_like(self._round))
        counts = np.zeros(3)

        def resources(wires: Sequence[int]) -> list[Hashable]:
            """Name some wires. A body's plan may use spares that the body does not have yet."""
            return [qubits[wire] if wire < len(qubits) else wire for wire in wires]

        items = range(len(steps)) if plan is None else plan
        for item in items:
            if isinstance(item, Replaced):
                word, repair, own_counts = self._gadget(item)
                clocks.occupy(resources(item.wires), word)
                clocks.occupy(resources(item.wires[:1]), repair)
                counts += own_counts
                continue
            rebuilt = item if isinstance(item, Rebuilt) else None
            step = steps[item.source if isinstance(item, Rebuilt) else item]
            if step.is_standard_gate() and step.name in NAMES:
                if step.name in ("t", "tdg"):
                    clocks.occupy(step.qubits, self._t_gate)
                    counts[_MEAN_T] += 1
                    counts[_MOST_T] += 1
                elif step.name == "cx":
                    clocks.occupy(step.qubits, 0)
                    counts[_CX] += 1
                continue
            if step.is_control_flow():
                time, own_counts = self._control_flow(step, rebuilt)
            else:
                time, own_counts = self._operation(step, steering)
            used = [*step.qubits, *step.clbits, *classical_resources(step.operation)]
            if rebuilt:
                used += resources(rebuilt.wires)
            reads = read_resources(step)
            clocks.occupy([resource for resource in used if resource not in reads], time, reads)
            counts += own_counts
        return clocks.latest(), counts


def figures_of(
    circuit: QuantumCircuit,
    plan: Plan | None,
    failures: Mapping[Clbit, float],
    native_gates: Collection[str] = (),
) -> Figures:
    """Measure a circuit.

    Args:
        circuit: The circuit.
        plan: The plan for its angles, if it has any.
        failures: The odds that each of some bits is 1. Other control flow counts as in ``t_depth``.
        native_gates: The names of the Toffoli gates that take one layer, instead of that of their T gates.
    """
    fewest, most, work = _SIMULATED_RUNS
    runs = int(np.clip(work // (len(circuit.data) + 1), fewest, most))
    time, counts = _Simulation(runs, failures, native_gates).run(circuit, plan)
    return Figures(
        means=Expected(round(float(time[_RUNS].mean()), 2), round(float(counts[_MEAN_T]), 2)),
        worst=Metrics(int(time[_WORST]), int(counts[_MOST_T]), int(counts[_CX])),
        rounds=int(time[_ROUNDS]),
    )
