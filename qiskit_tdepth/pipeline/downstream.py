"""Measure what a circuit with arbitrary angles will cost after Qiskit's default transpiler stages.

Those stages merge T gates with the arbitrary rotations beside them, and may write the product with more
arbitrary angles. So a rewrite that lengthens no path can still end up deeper. The only way to find out is to
run those stages.
"""

from numbers import Real

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    Operation,
    PowerModifier,
    QuantumCircuit,
)
from qiskit.transpiler import generate_preset_clifford_t_pass_manager

from .. import tuning
from ..approximation.one_qubit.words import word_length
from ..conversion.control_flow import rewritten
from ..counting.weighing import weigh
from ..semantics.arithmetic import has_huge_definition
from ..semantics.sizes import is_slow_to_define
from ..semantics.whole_gates import find_gates
from ..support.qiskit_failures import attempt, one_thread_at_a_time

#: Qiskit writes a power as so many copies of its base.
_LARGEST_POWER = 1000


def _is_too_large(operation: Operation) -> bool:
    """Tell whether Qiskit would take far longer to write a gate than the optimizer takes for the circuit."""
    if has_huge_definition(operation) or is_slow_to_define(operation):
        return True
    modifiers = operation.modifiers if isinstance(operation, AnnotatedOperation) else ()
    exponents = [modifier.power for modifier in modifiers if isinstance(modifier, PowerModifier)]
    return any(
        not isinstance(exponent, Real) or abs(float(exponent)) > _LARGEST_POWER for exponent in exponents
    )


def _without_large_gate(instruction: CircuitInstruction) -> list[CircuitInstruction]:
    """Put a barrier in the place of a large gate, which costs the same before and after the optimizer."""
    if instruction.is_standard_gate() or instruction.is_control_flow():
        return [instruction]
    if not find_gates(instruction.operation, _is_too_large):
        return [instruction]
    return [CircuitInstruction(Barrier(len(instruction.qubits)), instruction.qubits)]


def has_too_large_gates(circuit: QuantumCircuit) -> bool:
    """Tell whether :func:`depth_after_qiskit` leaves out some of a circuit's gates."""
    return bool(find_gates(circuit, _is_too_large))


def depth_after_qiskit(circuit: QuantumCircuit) -> int | None:
    """Weigh what the stages before approximation make of a circuit, or return None if they refuse it."""
    if has_too_large_gates(circuit):
        circuit = rewritten(circuit, _without_large_gate)
    with one_thread_at_a_time():
        stages = generate_preset_clifford_t_pass_manager(qubits_initially_zero=False)
        stages.t_translation = stages.t_optimization = stages.scheduling = None
        try:
            prepared = attempt(lambda: stages.run(circuit))
        except Exception:  # the stages run only for comparison, so no failure of theirs is the caller's
            return None
    if isinstance(prepared, BaseException):
        return None
    return weigh(prepared, word_length(tuning.QISKIT_PRECISION)).depth
