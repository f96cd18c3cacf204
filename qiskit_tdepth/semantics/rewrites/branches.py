"""Branches with the same condition, as one."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, IfElseOp, QuantumCircuit

from ..classical import classical_resources, written_resources
from ..control_flow import leaves_loop
from ..opening import Opened
from . import MisfitError
from .exchanges import Bodies, check_order, steps_with_bodies


def is_joinable(step: CircuitInstruction) -> bool:
    """Tell whether an instruction is a branch that declares nothing and does not jump."""
    if not step.is_control_flow() or not isinstance(operation := step.operation, IfElseOp):
        return False
    declares = any(block.num_declared_vars or block.num_declared_stretches for block in operation.blocks)
    return not declares and not leaves_loop(operation)


def may_follow(earlier: CircuitInstruction, later: CircuitInstruction) -> bool:
    """Tell whether a branch takes the same way as the one directly before it, and has its label."""
    first = earlier.operation
    second = later.operation
    if first.condition != second.condition or first.label != second.label:
        return False
    return written_resources(earlier).isdisjoint(classical_resources(first))


def _joined(steps: Sequence[CircuitInstruction]) -> CircuitInstruction:
    if not all(map(is_joinable, steps)) or not all(may_follow(step, steps[-1]) for step in steps[:-1]):
        raise MisfitError("the branches do not take the same way")
    qubits = list(dict.fromkeys(qubit for step in steps for qubit in step.qubits))
    clbits = list(dict.fromkeys(clbit for step in steps for clbit in step.clbits))
    blocks = [block for step in steps for block in step.operation.blocks]
    registers = dict.fromkeys(own for block in blocks for own in block.cregs if set(own) <= set(clbits))
    captures = list(dict.fromkeys(own for block in blocks for own in block.iter_captures()))
    bodies = []
    for side in range(max(len(step.operation.blocks) for step in steps)):
        body = QuantumCircuit(qubits, clbits, *registers, captures=captures)
        for step in steps:
            for block in step.operation.blocks[side : side + 1]:
                body.compose(block, step.qubits, step.clbits, inplace=True, inline_captures=True)
        bodies.append(body)
    first = steps[0].operation
    return CircuitInstruction(IfElseOp(first.condition, *bodies, label=first.label), qubits, clbits)


class JoinedBranches(NamedTuple):
    """Puts instructions in a new order, and joins some branches.

    Attributes:
        groups: The positions of the instructions, in their new order. Those of one group are joined.
        bodies: What is done inside control flow first.
    """

    groups: Sequence[Sequence[int]]
    bodies: Bodies

    def applied(self, circuit: QuantumCircuit, clean: Collection[int]) -> Opened:
        """Rewrite a circuit."""
        steps, error = steps_with_bodies(circuit, self.bodies)
        check_order(steps, (source for group in self.groups for source in group))
        result = circuit.copy_empty_like()
        for group in self.groups:
            members = [steps[source] for source in group]
            result.append(_joined(members) if len(members) > 1 else members[0], copy=False)
        return Opened(result, error)
