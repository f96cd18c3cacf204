"""Replace a circuit's rotations by the fallback or mixed circuits (*gadgets*) that a plan gives them."""

from collections.abc import Callable

from qiskit.circuit import CircuitInstruction, IfElseOp, Measure, QuantumCircuit, Reset

from ..semantics.plans import Gadget, Plan, Rebuilt, Replaced, wider_body


def drawn(circuit: QuantumCircuit, plan: Plan, pick: Callable[[Replaced], Gadget]) -> QuantumCircuit:
    """Carry out a plan on a circuit that has its bits, with the gadgets that a function picks."""
    result = circuit.copy_empty_like()
    given = list(circuit.data)
    qubits = circuit.qubits
    for item in plan:
        if isinstance(item, Replaced):
            gadget = pick(item)
            on = [qubits[wire] for wire in item.wires]
            result.compose(gadget.gates, on[: gadget.gates.num_qubits], inplace=True, copy=False)
            if gadget.repair is not None:
                result._append(CircuitInstruction(Measure(), on[1:], [item.bit]))
                result._append(CircuitInstruction(Reset(), on[1:]))
                result._append(CircuitInstruction(IfElseOp((item.bit, 1), gadget.repair), on[:1], [item.bit]))
        elif isinstance(item, Rebuilt):
            step = given[item.source]
            pairs = zip(step.operation.blocks, item.bodies, strict=True)
            blocks = [drawn(wider_body(block, item), body, pick) for block, body in pairs]
            on = [*step.qubits, *(qubits[wire] for wire in item.wires)]
            result.append(step.operation.replace_blocks(blocks), on, [*step.clbits, *item.bits], copy=False)
        else:
            result._append(given[item])  # Qiskit documents this method as public, for valid instructions
    return result
