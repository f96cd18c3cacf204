"""Unroll the ``for`` loops whose angles depend on their index, so that those angles can be approximated."""

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ...conversion.rewriting import Rewriter, moved_onto, unchanged
from ...errors import TargetError
from ...semantics.control_flow import bound_passes, leaves_loop, uses_its_index
from ...semantics.sizes import check_size, unrolled_size
from ...verification.rewrites.records import Kind, Rewrite
from ..candidate import Candidate


def _unrolled_once(circuit: QuantumCircuit) -> Rewrite:
    """Unroll the outermost of such loops."""
    if not circuit.has_control_flow_op():
        return unchanged(Kind.UNROLLED_LOOPS, circuit)
    rewriter = Rewriter(Kind.UNROLLED_LOOPS, circuit)
    for source, step in enumerate(rewriter.steps):
        if not step.is_control_flow() or not uses_its_index(step.operation):
            rewriter.keep_with_bodies(source, _unrolled_once)
            continue
        _, parameter, body = step.operation.params
        if leaves_loop(step.operation) or body.num_declared_vars:
            raise TargetError(
                f"the angles of a for loop depend on its index {parameter}, so the loop must be unrolled "
                "to approximate them, but a break, a continue or a local variable prevents that; use error=0"
            )
        check_size(unrolled_size(step.operation))
        instructions: list[CircuitInstruction] = []
        phase = 0.0
        for bound in bound_passes(step.operation, body):
            one_pass = moved_onto(bound, step, circuit)
            instructions += one_pass.data
            phase += one_pass.global_phase
        rewriter.replace([source], instructions, phase=phase)
    return rewriter.result()


def with_indexed_loops_unrolled(candidate: Candidate) -> Candidate:
    """Unroll all such loops, at any depth."""
    while (rewrite := _unrolled_once(candidate.circuit)).circuit is not candidate.circuit:
        candidate = candidate.rewritten(None, rewrite)
    return candidate
