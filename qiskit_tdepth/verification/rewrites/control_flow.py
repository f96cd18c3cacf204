"""Confirm the front end's rewrites of control flow: joined ``if`` branches and unrolled ``for`` loops."""

from qiskit.circuit import CircuitInstruction, ForLoopOp, IfElseOp, QuantumCircuit

from ...semantics.classical import classical_resources, written_resources
from ...semantics.control_flow import leaves_loop
from ..record import require
from .confirmation import Confirmation, Difference, Instructions


class JoinedBranches(Confirmation):
    """Checks that the branches all go the same way, and that each new body is theirs in a row."""

    def check_replaced(self, old: Instructions, new: Instructions, claim: None) -> Difference:
        """No branch but the last may change what the condition reads."""
        [joined] = new
        require(
            all(isinstance(step.operation, IfElseOp) for step in (*old, joined)),
            "an instruction that was joined as a branch is not an if",
        )
        condition = joined.operation.condition
        for step in old:
            require(step.operation.condition == condition, "the joined branches have different conditions")
            require(not leaves_loop(step.operation), "a joined branch has a break or a continue")
            require(len(step.operation.blocks) <= len(joined.operation.blocks), "an else branch is lost")
        for step in old[:-1]:
            is_steady = written_resources(step).isdisjoint(classical_resources(joined.operation))
            require(is_steady, "a joined branch changes the condition of the next branch")
        for side, body in enumerate(joined.operation.blocks):
            is_same = self.context.sameness.of_circuits(_bodies_in_a_row(old, side, joined), body)
            require(is_same, "a joined branch does not hold the gates of the original branches")
        return Difference()


def _bodies_in_a_row(branches: Instructions, side: int, joined: CircuitInstruction) -> QuantumCircuit:
    """Put the true or the false bodies of some branches on the bits of the joined branch's body."""
    result = joined.operation.blocks[side].copy_empty_like()
    result.global_phase = 0
    inner_bit = dict(zip([*joined.qubits, *joined.clbits], [*result.qubits, *result.clbits], strict=True))
    for step in branches:
        for body in step.operation.blocks[side : side + 1]:
            require(not body.num_declared_vars, "a joined branch declares a variable")
            qubits = [inner_bit[qubit] for qubit in step.qubits]
            clbits = [inner_bit[clbit] for clbit in step.clbits]
            result.compose(body, qubits, clbits, inplace=True, inline_captures=True)
    return result


class UnrolledLoops(Confirmation):
    """Checks that the new gates are the loop's body for each of its indices in turn."""

    def check_replaced(self, old: Instructions, new: Instructions, claim: None) -> Difference:
        """The passes are compared one by one, so a false record costs no more work than it holds."""
        [step] = old
        require(isinstance(step.operation, ForLoopOp), f"{step.name} is not a for loop")
        require(not leaves_loop(step.operation), "an unrolled loop has a break or a continue")
        indices, parameter, body = step.operation.params
        require(not body.num_declared_vars, "an unrolled loop declares a variable")
        size = len(body.data)
        require(len(indices) * size == len(new), "an unrolled loop has the wrong number of iterations")
        phase = 0.0
        for number, index in enumerate(indices):
            one_pass = self.empty_circuit()
            bound = body.assign_parameters({parameter: index})
            one_pass.compose(bound, step.qubits, step.clbits, inplace=True, inline_captures=True)
            is_same = self.context.sameness.of_lists(one_pass.data, new[number * size : (number + 1) * size])
            require(is_same, "an iteration of an unrolled loop differs from the loop's body")
            phase += self.context.unknowns.number(one_pass.global_phase)
        return Difference(phase)
