"""The mean T-depth and T-count over outcomes and samples. The count is exact, and the depth is simulated."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, IfElseOp, QuantumCircuit

from .. import tuning
from ..algebra.jit import Array
from ..conversion.pins import classical_resources
from ..semantics.control_flow import repeats
from ..semantics.plans import Gadget, Plan, Rebuilt, Replaced
from .metrics import Expected


class _Runs(NamedTuple):
    """The T-depth in each of many runs, or one number for all, and the mean T-count."""

    depths: Any
    t_count: float


def t_gates_in(circuit: QuantumCircuit | None) -> int:
    """Count the T gates of a circuit of basic gates."""
    counts = {} if circuit is None else circuit.count_ops()
    return counts.get("t", 0) + counts.get("tdg", 0)


class _Simulation:
    """Follows the time on each wire, in many runs at once."""

    def __init__(self, runs: int, failures: Mapping[Clbit, float]) -> None:
        self._failures = failures
        self._random = np.random.default_rng(0)
        self._runs = runs
        self._known: dict[int, tuple[Sequence[Gadget], Array, Array, Array, float]] = {}

    def _draws(self) -> Array:
        """Draw one number from each of equal parts of the unit interval, which steadies the mean."""
        return (self._random.permutation(self._runs) + self._random.random()) / self._runs

    def _gadget(self, gadgets: Sequence[Gadget]) -> tuple[Array, Array, float]:
        """Return the T gates of a word and of its repair in each run, and their mean."""
        if id(gadgets) not in self._known:
            outcomes = [(own.odds * (1 - own.failure), t_gates_in(own.gates), 0) for own in gadgets]
            outcomes += [
                (own.odds * own.failure, t_gates_in(own.gates), t_gates_in(own.repair)) for own in gadgets
            ]
            odds, words, repairs = map(np.array, zip(*outcomes))
            self._known[id(gadgets)] = gadgets, np.cumsum(odds)[:-1], words, repairs, odds @ (words + repairs)
        _, cuts, words, repairs, mean = self._known[id(gadgets)]
        drawn = np.searchsorted(cuts, self._draws())
        return words[drawn], repairs[drawn], mean

    def _control_flow(self, step: CircuitInstruction, item: Rebuilt | None) -> _Runs:
        operation = step.operation
        plans = item.bodies if item else [None] * len(operation.blocks)
        bodies = [self.run(block, plan) for block, plan in zip(operation.blocks, plans)]
        depths, t_count = 0, sum(body.t_count for body in bodies)
        for body in bodies:
            depths = np.maximum(depths, body.depths)
        is_simple = isinstance(operation, IfElseOp) and isinstance(operation.condition, tuple)
        if is_simple and (failure := self._failures.get(operation.condition[0])) is not None:
            return _Runs(depths * (self._draws() < failure), failure * t_count)
        passes = float(repeats(operation))
        return _Runs(depths + (passes - 1) * np.mean(depths) if passes else 0, passes * t_count)

    def run(self, circuit: QuantumCircuit, plan: Plan | None) -> _Runs:
        """Simulate a circuit or a body, with a plan for its angles if it has one."""
        steps, qubits, t_count = list(circuit.data), circuit.qubits, 0.0
        times = defaultdict[Hashable, Any](int)

        def resource(wire: int) -> Hashable:
            return qubits[wire] if wire < len(qubits) else wire

        def join(resources: Sequence[Hashable], duration: Any) -> None:
            latest = times[resources[0]]
            for other in resources[1:]:
                latest = np.maximum(latest, times[other])
            times.update(dict.fromkeys(resources, latest + duration))

        for item in range(len(steps)) if plan is None else plan:
            if isinstance(item, Replaced):
                words, repairs, mean = self._gadget(item.gadgets)
                join(on := list(map(resource, item.wires)), words)
                join(on[:1], repairs)
                t_count += mean
                continue
            rebuilt = item if isinstance(item, Rebuilt) else None
            step = steps[item.source if isinstance(item, Rebuilt) else item]
            if step.is_control_flow():
                inside = self._control_flow(step, rebuilt)
                more = [
                    *classical_resources(step.operation),
                    *map(resource, rebuilt.wires if rebuilt else ()),
                ]
                join([*step.qubits, *step.clbits, *more] or [None], inside.depths)
                t_count += inside.t_count
            elif step.name in ("t", "tdg"):
                join(step.qubits, 1)
                t_count += 1
            elif len(resources := [*step.qubits, *step.clbits]) > 1:
                join(resources, 0)
        join([None, *times], 0)
        return _Runs(times[None], t_count)


def expected(circuit: QuantumCircuit, plan: Plan | None, failures: Mapping[Clbit, float]) -> Expected:
    """Return the means for a circuit of Clifford+T gates.

    Args:
        circuit: The circuit.
        plan: The plan for its angles, if it has any.
        failures: The odds that each of some bits is 1. Other control flow counts as in ``t_depth``.
    """
    fewest, most, work = tuning.SIMULATED_RUNS
    found = _Simulation(int(np.clip(work // (len(circuit.data) + 1), fewest, most)), failures).run(
        circuit, plan
    )
    return Expected(round(float(np.mean(found.depths)), 2), round(float(found.t_count), 2))
