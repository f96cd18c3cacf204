"""Find the classical bits and variables that an instruction reads and writes."""

from collections.abc import Hashable
from typing import Any

from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ControlFlowOp,
    IfElseOp,
    Operation,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr


def classical_resources(operation: Operation) -> list[Any]:
    """List the bits and variables that an operation uses besides its own classical arguments."""
    used: list[Any] = []
    if isinstance(operation, IfElseOp | WhileLoopOp):
        used.append(operation.condition[0] if isinstance(operation.condition, tuple) else operation.condition)
    elif isinstance(operation, SwitchCaseOp):
        used.append(operation.target)
    elif isinstance(operation, Store):
        used += [operation.lvalue, operation.rvalue]
    if isinstance(operation, ControlFlowOp):
        used += operation.iter_captured_vars()
    leaves = [
        var for item in used for var in (expr.iter_vars(item) if isinstance(item, expr.Expr) else [item])
    ]
    stored = [
        leaf.var if isinstance(getattr(leaf, "var", None), Clbit | ClassicalRegister) else leaf
        for leaf in leaves
    ]
    return [bit for item in stored for bit in (item if isinstance(item, ClassicalRegister) else [item])]


def written_resources(instruction: CircuitInstruction) -> set[Hashable]:
    """Return the bits and variables that an instruction may change."""
    if instruction.is_standard_gate():
        return set()
    if not instruction.is_control_flow():
        return {*instruction.clbits, *classical_resources(instruction.operation)}
    written = set[Hashable]()
    for block in instruction.operation.blocks:
        outer = dict(zip(block.clbits, instruction.clbits))
        for inner in block.data:
            written.update(outer.get(resource, resource) for resource in written_resources(inner))
    return written


def read_resources(instruction: CircuitInstruction) -> set[Hashable]:
    """Return the bits and variables that an instruction uses and leaves unchanged."""
    if not instruction.is_control_flow():
        return set()
    return {*instruction.clbits, *classical_resources(instruction.operation)} - written_resources(instruction)
