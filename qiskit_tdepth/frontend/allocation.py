"""Give each high-level gate its spare qubits, so that gates side by side do not queue for them."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import cache
from itertools import accumulate, pairwise

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    Delay,
    Gate,
    Measure,
    Operation,
    QuantumCircuit,
    Qubit,
    Reset,
)
from qiskit.circuit.library import UnitaryGate
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager

from .. import tuning
from ..conversion.building import emptied
from ..conversion.control_flow import map_blocks
from ..conversion.pins import is_mcx
from ..errors import ApproximationWarning
from .constructions.choice import Construction, construct, is_covered


@cache
def _high_level_names() -> frozenset[str]:
    return frozenset(HighLevelSynthesisPluginManager().op_names())


class SpareSynthesis:
    """Writes the high-level gates of circuits.

    Args:
        wanted: Picks, among the gates that have constructions, those to write.
        feed_forward: Whether undoing an AND will be free.
        warn: Whether to warn of a multi-controlled X with no qubit to borrow.
        opens: Picks the other instructions that may be opened to reach such gates.
    """

    def __init__(
        self,
        wanted: Callable[[Operation], bool] = is_covered,
        feed_forward: bool = False,
        warn: bool = True,
        opens: Callable[[Operation], bool] = lambda _: True,
    ) -> None:
        self._wanted, self.feed_forward, self.warn, self._opens = wanted, feed_forward, warn, opens
        self._known: list[tuple[Operation, dict[tuple[int, int], Construction | None]]] = []
        #: Whether any gate was offered a clean qubit.
        self.used_clean = False

    def _is_wanted(self, instruction: CircuitInstruction) -> bool:
        if instruction.is_standard_gate() and len(instruction.qubits) < 4:
            return False
        return is_covered(instruction.operation) and self._wanted(instruction.operation)

    def _holds(self, instruction: CircuitInstruction) -> bool:
        """Tell whether an instruction is defined in terms of a wanted gate, and Qiskit has nothing better."""
        if (
            len(instruction.qubits) < 3
            or instruction.is_standard_gate()
            or instruction.name in _high_level_names()
        ):
            return False
        operation = instruction.operation
        if isinstance(operation, UnitaryGate) or is_covered(operation) or not self._opens(operation):
            return False
        inner = getattr(operation, "definition", None)
        return inner is not None and any(self._is_wanted(each) or self._holds(each) for each in inner.data)

    def _opened(self, circuit: QuantumCircuit, result: QuantumCircuit) -> Iterator[CircuitInstruction]:
        for instruction in circuit.data:
            if not self._holds(instruction):
                yield instruction
                continue
            inner = QuantumCircuit([*instruction.qubits, *instruction.clbits]).compose(
                instruction.operation.definition
            )
            result.global_phase += inner.global_phase
            yield from self._opened(inner, result)

    def _construction(self, operation: Operation, clean: int, dirty: int) -> Construction | None:
        # Two of Qiskit's gates can compare equal by their definitions, which may be huge.
        def same(other: Operation) -> bool:
            return type(other) is type(operation) and _facts(other) == _facts(operation)

        if (known := next((known for other, known in self._known if same(other)), None)) is None:
            self._known.append((operation, known := {}))
        if (key := (clean, min(dirty, tuning.MOST_DIRTY_SPARES))) not in known:
            known[key] = construct(operation, *key, self.feed_forward)
        return known[key]

    def _shares(self, gates: list[CircuitInstruction], pool: list[Qubit], width: int) -> list[list[Qubit]]:
        """Divide the clean qubits among gates by their sizes, unless taking turns with all is shallower."""
        sizes = [0, *accumulate(len(gate.qubits) for gate in gates)]
        parts = [
            pool[len(pool) * low // sizes[-1] : len(pool) * high // sizes[-1]]
            for low, high in pairwise(sizes)
        ]

        def depth(gate: CircuitInstruction, clean: int) -> float:
            found = self._construction(gate.operation, clean, width - len(gate.qubits) - clean)
            return found.depth if found else math.inf

        if len(gates) > 1 and sum(depth(gate, len(pool)) for gate in gates) < max(
            map(depth, gates, map(len, parts))
        ):
            return [pool] * len(gates)
        return parts

    def run(self, circuit: QuantumCircuit, clean: Collection[int] = ()) -> QuantumCircuit:
        """Write the gates of a circuit in which some qubits start in |0⟩. Those after a reset count too."""
        if not circuit.has_control_flow_op() and not any(
            self._is_wanted(each) or self._holds(each) for each in circuit.data
        ):
            return circuit
        result = emptied(circuit)
        instructions = list(self._opened(circuit, result))
        waves = _waves(instructions, self._is_wanted)
        # Clean qubits that no gate touches come first, and dirty ones that have rested longest.
        touched = {
            qubit for each in instructions if isinstance(each.operation, Gate) for qubit in each.qubits
        }
        zeros = dict.fromkeys(sorted((circuit.qubits[index] for index in clean), key=touched.__contains__))
        last_use, shares = dict.fromkeys(circuit.qubits, -1.0), dict[int, list[Qubit]]()
        for step, instruction in enumerate(instructions):
            operation, borrowed = instruction.operation, list[Qubit]()
            if step in waves:
                busy = {qubit for other in waves[step] for qubit in instructions[other].qubits}
                if step not in shares:
                    pool = [qubit for qubit in zeros if qubit not in busy]
                    gates = [instructions[other] for other in waves[step]]
                    shares |= zip(waves[step], self._shares(gates, pool, circuit.num_qubits))
                own = [qubit for qubit in shares[step] if qubit in zeros]
                others = set(circuit.qubits) - {*instruction.qubits, *own}
                dirty = sorted(
                    (q for q in circuit.qubits if q in others),
                    key=lambda qubit: (qubit in busy, last_use[qubit]),
                )
                borrowed = self._write(result, instruction, own, dirty)
            else:
                result.append(map_blocks(instruction, self.run), copy=False)
            if not isinstance(operation, Barrier | Delay):
                last_use |= dict.fromkeys(
                    [*instruction.qubits, *borrowed], math.inf if isinstance(operation, Measure) else step
                )
                for qubit in instruction.qubits:
                    zeros.pop(qubit, None)
            if isinstance(operation, Reset):
                zeros[instruction.qubits[0]] = None
        return result

    def _write(
        self, result: QuantumCircuit, instruction: CircuitInstruction, clean: list[Qubit], dirty: list[Qubit]
    ) -> list[Qubit]:
        """Write one gate, or leave it for Qiskit, and return the spares that it took."""
        operation = instruction.operation
        if (found := self._construction(operation, len(clean), len(dirty))) is None:
            if self.warn and is_mcx(operation):
                message = (
                    f"{operation.name} acts on all {operation.num_qubits} qubits in reach, so "
                    "Clifford+T can only approximate it; one more qubit would avoid the approximation"
                )
                warnings.warn(message, ApproximationWarning, stacklevel=3)
            result.append(instruction, copy=False)
            return []
        self.used_clean |= bool(clean)
        qubits = [*instruction.qubits, *clean, *dirty][: found.circuit.num_qubits]
        result.compose(found.circuit, qubits, inplace=True, copy=False)
        return qubits[len(instruction.qubits) :]


def _facts(operation: Operation) -> list[object]:
    """List what tells two covered gates of one class apart."""
    base, expression = getattr(operation, "base_gate", None), getattr(operation, "boolean_expression", None)
    keys = "num_qubits", "num_ctrl_qubits", "ctrl_state", "num_state_qubits", "value", "geq", "flags"
    inner = base and (base.name, list(base.params)), expression and (expression.expression, expression.args)
    return [*(getattr(operation, key, None) for key in keys), *inner]


def _waves(
    instructions: list[CircuitInstruction], wanted: Callable[[CircuitInstruction], bool]
) -> dict[int, list[int]]:
    """Give each wanted gate the list of those that can run at the same time."""
    levels, waves = defaultdict[Qubit, int](int), defaultdict[int, list[int]](list)
    for step, instruction in enumerate(instructions):
        level = max((levels[qubit] for qubit in instruction.qubits), default=0)
        if wanted(instruction):
            waves[level].append(step)
            level += 1
        levels |= dict.fromkeys(instruction.qubits, level)
    return {step: wave for wave in waves.values() for step in wave}
