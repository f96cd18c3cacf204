"""Bound the error of fallback and mixed approximations, from the gates of every variant and outcome.

A *plan* lists the small circuits, called *gadgets*, that replace a circuit's one-qubit gates. Write the
unitary of one outcome of a gadget as target·(c + i·n·σ). Up to phase, it is within |(c − 1, n)| of the target
in operator norm. For a mixture, half the diamond norm of the error is at most the mean of |n|² plus the
length of the mean of c·n.
"""

import math
from collections.abc import Collection, Hashable, Iterator, Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, ForLoopOp, QuantumCircuit, WhileLoopOp
from qiskit.converters import circuit_to_dag

from ..semantics.control_flow import leaves_loop, over_passes
from ..semantics.plans import Gadget, Plan, Rebuilt, Replaced, new_bits, wider_body
from ..semantics.qubits import idle_qubits
from .record import Array, require
from .unrolling import matrix_of

_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def _matrix(circuit: QuantumCircuit, width: int) -> Array:
    matrix = matrix_of(circuit) if circuit.num_qubits == width else None
    require(
        matrix is not None, "the approximation of a rotation is not a unitary circuit on the expected qubits"
    )
    return np.asarray(matrix)


def _outcomes(gadget: Gadget) -> Iterator[tuple[float, Array]]:
    """Yield the odds and the unitary of each outcome."""
    if gadget.repair is None:
        yield 1.0, _matrix(gadget.gates, 1)
        return
    from_zero = _matrix(gadget.gates, 2)[:, :2]
    for operator in (from_zero[:2], _matrix(gadget.repair, 1) @ from_zero[2:]):
        odds = float(np.linalg.norm(operator) ** 2 / 2)
        unitary = operator / math.sqrt(odds)
        is_unitary = np.abs(unitary.conj().T @ unitary - np.eye(2)).max() * math.sqrt(odds) < 1e-12
        require(is_unitary, "the probability of a fallback rotation's outcome depends on the input state")
        yield odds, unitary


def _distance(gadgets: Sequence[Gadget], target: Array) -> float:
    all_odds = [gadget.odds for gadget in gadgets]
    require(
        min(all_odds) >= 0 and abs(math.fsum(all_odds) - 1) < 1e-14,
        "the probabilities of a mixture do not add up to 1",
    )
    worst = 0.0
    spread = 0.0
    drift = np.zeros(3)
    for gadget in gadgets:
        for odds, unitary in _outcomes(gadget):
            rest = target.conj().T @ unitary
            rest /= np.sqrt(np.linalg.det(rest))
            c = np.trace(rest).real / 2
            n = np.einsum("kij,ji->k", _PAULIS, rest).imag / 2
            worst = max(worst, math.hypot(1 - abs(c), *n))
            spread += gadget.odds * odds * (n @ n)
            drift += gadget.odds * odds * c * n
    return worst if len(gadgets) == 1 else spread + math.hypot(*drift)


def _sources(item: int | Replaced | Rebuilt) -> Sequence[int]:
    if isinstance(item, Replaced):
        return item.sources
    return [item.source if isinstance(item, Rebuilt) else item]


def _check_order(circuit: QuantumCircuit, plan: Plan) -> None:
    """Check that a plan has each instruction once, and keeps the order of those that share anything."""
    steps = list(circuit.data)
    order = [source for item in plan for source in _sources(item)]
    require(
        sorted(order) == list(range(len(steps))),
        "the recorded approximation does not list each instruction exactly once",
    )
    latest: dict[Hashable, int] = {}
    for source in order:
        step = steps[source]
        qubits = step.qubits if step.is_standard_gate() or not leaves_loop(step.operation) else circuit.qubits
        require(
            all(latest.get(qubit, -1) < source for qubit in qubits),
            "the recorded approximation puts instructions out of order",
        )
        latest |= dict.fromkeys(qubits, source)
    others = [source for source in order if not steps[source].is_standard_gate()]
    if others != sorted(others):  # Qiskit knows which bits and variables each uses
        circuits = circuit.copy_empty_like(), circuit.copy_empty_like()
        for own, sources in zip(circuits, (others, sorted(others))):
            for source in sources:
                own.append(steps[source])
        require(
            circuit_to_dag(circuits[0]) == circuit_to_dag(circuits[1]),
            "the recorded approximation puts instructions out of order",
        )


def carried_out(circuit: QuantumCircuit, plan: Plan) -> QuantumCircuit:
    """Build the circuit that a plan without random draws describes. The circuit has the plan's bits."""
    result = circuit.copy_empty_like()
    steps = list(circuit.data)
    for item in plan:
        if isinstance(item, Replaced):
            [gadget] = item.gadgets
            result.compose(gadget.gates, item.wires[: gadget.gates.num_qubits], inplace=True, copy=False)
            if gadget.repair is not None:
                target, ancilla = item.wires
                result.measure(ancilla, item.bit)
                result.reset(ancilla)
                result.if_test((item.bit, 1), gadget.repair, [target], [item.bit])
        elif isinstance(item, Rebuilt):
            step = steps[item.source]
            pairs = zip(step.operation.blocks, item.bodies, strict=True)
            bodies = [carried_out(wider_body(block, item), inner) for block, inner in pairs]
            operation = step.operation.replace_blocks(bodies)
            result.append(operation, [*step.qubits, *item.wires], [*step.clbits, *item.bits], copy=False)
        else:
            result._append(steps[item])  # Qiskit documents this method as public, for valid instructions
    return result


class PlanChecker:
    """Measures each distinct gadget once.

    Attributes:
        gadgets: How many replacements it has read, each of which may be off by rounding.
        is_random: Whether any of them is drawn at random.
    """

    def __init__(self) -> None:
        self._known: dict[Hashable, float] = {}
        self.gadgets = 0
        self.is_random = False

    def _replaced(self, item: Replaced, steps: Sequence[CircuitInstruction], qubit: object) -> float:
        require(
            all(step.is_standard_gate() and step.qubits == (qubit,) for step in steps),
            "the approximated gates are not standard gates on one qubit",
        )
        key = id(item.gadgets), *((step.name, *step.params) for step in steps)
        if key not in self._known:
            target = np.eye(2)
            for step in steps:
                target = step.operation.to_matrix() @ target
            self._known[key] = _distance(item.gadgets, target)
        self.gadgets += 1
        self.is_random |= len(item.gadgets) > 1
        return self._known[key]

    def _rebuilt(self, item: Rebuilt, step: CircuitInstruction, in_loop: bool) -> float:
        operation = step.operation
        own = len(step.qubits)
        require(
            not isinstance(operation, WhileLoopOp),
            "a while loop has an error in each iteration, so its total error has no bound",
        )
        in_loop |= isinstance(operation, ForLoopOp)
        spares = range(own, own + len(item.wires))
        pairs = zip(operation.blocks, item.bodies, strict=True)
        worst = max(self.distance(wider_body(block, item), plan, spares, in_loop) for block, plan in pairs)
        return over_passes(operation, worst)

    def distance(
        self, circuit: QuantumCircuit, plan: Plan, clean: Collection[int], in_loop: bool = False
    ) -> float:
        """Bound the distance of a plan, up to a phase for each outcome, where some qubits start in |0⟩."""
        _check_order(circuit, plan)
        steps = list(circuit.data)
        qubits = circuit.qubits
        total = 0.0
        require(
            len(set(bits := new_bits(plan))) == len(bits),
            "two fallback rotations measure into the same classical bit",
        )
        idle = {qubits[wire] for wire in idle_qubits(circuit) if wire in clean}
        for item in plan:
            if isinstance(item, Replaced):
                require(
                    len(item.gadgets) == 1 or not in_loop,
                    "a loop repeats the same random choice of a mixture in every iteration",
                )
                total += self._replaced(
                    item, [steps[source] for source in item.sources], qubits[item.wires[0]]
                )
                require(
                    idle.issuperset(qubits[wire] for wire in item.wires[1:]),
                    "the ancilla of a fallback rotation is not known to be in the zero state",
                )
            elif isinstance(item, Rebuilt):
                total += self._rebuilt(item, steps[item.source], in_loop)
                require(
                    idle.issuperset(qubits[wire] for wire in item.wires),
                    "the ancilla of a fallback rotation is not known to be in the zero state",
                )
        return total
