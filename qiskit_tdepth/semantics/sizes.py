"""Refuse a gate whose definition is too large or too deeply nested, before that definition is built."""

from qiskit.circuit import (
    ControlFlowOp,
    ControlledGate,
    Gate,
    Instruction,
    Operation,
    QuantumCircuit,
    library,
)
from qiskit.synthesis import ProductFormula, SuzukiTrotter

from ..errors import LimitError, TargetError
from .control_flow import repeats, uses_its_index
from .formulas import operators_of, sweeps_of
from .library_gates import stored_definition

#: The most gates to which one operation may expand.
MOST_STEPS = 5_000_000
#: The most levels of definitions and control flow. Qiskit itself copies them by recursion.
DEEPEST_NESTING = 100
#: A definition of more gates takes over a second to build and to count.
LONG_DEFINITION = 20_000
#: How the other work of building a definition compares with that of one gate.
_PAIRS_PER_GATE, _WORK_PER_AMPLITUDE = 100, 16


def check_size(size: int) -> None:
    """Refuse an expansion that is too long."""
    if size > MOST_STEPS:
        count = f"{size:,}" if size < 10**18 else "more than 10^18"
        raise LimitError(f"a gate expands to {count} gates, and the limit is {MOST_STEPS:,}")


def least_definition_size(operation: Operation) -> int:
    """Bound from below the gates in the definition that a gate's class gives it. 0 stands for few."""
    width = operation.num_qubits
    if isinstance(operation, library.PauliEvolutionGate):
        synthesis = operation.synthesis
        if isinstance(synthesis, SuzukiTrotter):
            terms = sum(len(operator.coeffs) for operator in operators_of(operation))
            return terms * sweeps_of(operation)
        return int(synthesis.reps) if isinstance(synthesis, ProductFormula) else 0
    if isinstance(operation, library.QFTGate):
        return width * (width + 1) // 2
    if isinstance(operation, library.MultiplierGate):
        return operation.num_state_qubits**2 * operation.num_result_qubits
    if isinstance(operation, library.UnitaryGate | library.HamiltonianGate):
        return 4**width
    return 0


def is_slow_to_define(operation: Operation) -> bool:
    """Tell whether a gate's definition takes so long to build that only opening the gate justifies it."""
    work = least_definition_size(operation)
    if isinstance(operation, library.PauliEvolutionGate) and isinstance(operation.synthesis, SuzukiTrotter):
        if not operation.synthesis.preserve_order:  # Qiskit then compares every pair of terms
            work += sum(len(operator.coeffs) ** 2 for operator in operators_of(operation)) // _PAIRS_PER_GATE
    elif isinstance(operation, library.StatePreparation | library.Initialize):
        work = _WORK_PER_AMPLITUDE * len(operation.params)
    elif isinstance(operation, library.Isometry):
        work = _WORK_PER_AMPLITUDE * operation.iso_data.size
    return work > LONG_DEFINITION


def unrolled_size(operation: Operation, per_pass: int = 1) -> int:
    """Count the gates once all loops that use their index are unrolled, with so many more for each pass."""
    if isinstance(operation, ControlFlowOp):
        blocks = operation.blocks
    elif type(operation) in (Gate, Instruction) and (definition := stored_definition(operation)) is not None:
        return max(1, _Sizes().of_circuit(definition, operation.name)[0])
    else:
        return 1
    steps = (step for block in blocks for step in block.data)
    inside = sum(1 if step.is_standard_gate() else unrolled_size(step.operation, per_pass) for step in steps)
    return repeats(operation) * (per_pass + inside) if uses_its_index(operation) else 1 + inside


class _Sizes:
    """Counts gates through the definitions that a circuit holds, and each distinct definition once."""

    def __init__(self) -> None:
        #: The size and the depth of nesting of each circuit, by its id. The circuit keeps that id alive.
        self._known: dict[int, tuple[QuantumCircuit, int, int]] = {}
        self._open: set[int] = set()

    def of_circuit(self, circuit: QuantumCircuit, name: str) -> tuple[int, int]:
        """Return the gates and the levels of a body or a definition, which belongs to a named operation."""
        if id(circuit) in self._open:
            raise TargetError(f"the definition of {name} never ends, because it contains itself")
        if id(circuit) not in self._known:
            _check_nesting(len(self._open))
            self._open.add(id(circuit))
            size = len(circuit.data)
            depth = 0
            for step in circuit.data:
                if not step.is_standard_gate():
                    inner_size, inner_depth = self._of_operation(step.operation)
                    size += max(0, inner_size - 1)
                    depth = max(depth, inner_depth)
            self._open.remove(id(circuit))
            self._known[id(circuit)] = circuit, size, depth
        return self._known[id(circuit)][1:]

    def _of_operation(self, operation: Operation) -> tuple[int, int]:
        while hasattr(operation, "base_op"):
            operation = operation.base_op
        definition = stored_definition(operation)
        blocks = getattr(operation, "blocks", ()) if definition is None else [definition]
        figures = [self.of_circuit(block, operation.name) for block in blocks]
        if isinstance(operation, ControlledGate) and operation.base_gate is not None:
            self._of_operation(operation.base_gate)
        size = sum(inner_size for inner_size, _ in figures)
        depth = max((1 + inner_depth for _, inner_depth in figures), default=0)
        _check_nesting(depth)
        if definition is not None:
            check_size(size)
        return size, depth


def _check_nesting(levels: int) -> None:
    if levels > DEEPEST_NESTING:
        raise LimitError(f"gates and control flow are nested more than {DEEPEST_NESTING} levels deep")


def check_nested_sizes(circuit: QuantumCircuit) -> None:
    """Refuse a circuit whose nested definitions could not even be copied.

    Raises:
        LimitError: A gate's definitions hold too many gates, or have too many levels.
        TargetError: A gate is defined by itself.
    """
    _Sizes().of_circuit(circuit, circuit.name)
