"""Which instructions may change places, and rewrites of the bodies of control flow."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ..classical import read_resources, written_resources
from ..control_flow import leaves_loop, over_passes
from ..opening import Opened
from . import MisfitError, Rewrite

#: Every instruction reads this, and a jump out of a loop changes it.
_FLOW = "flow"
#: For the control flow at some positions, a rewrite or None for each of its bodies.
Bodies = Mapping[int, Sequence[Rewrite | None]]


class Access(NamedTuple):
    """The qubits, bits and variables that some instructions change, and those that they only read."""

    changes: frozenset[Hashable]
    reads: frozenset[Hashable]

    @classmethod
    def of(cls, step: CircuitInstruction) -> "Access":
        """Return an instruction's."""
        changes = {*step.qubits, *written_resources(step)}
        if not step.is_standard_gate() and leaves_loop(step.operation):
            changes.add(_FLOW)
        return cls(frozenset(changes), frozenset([_FLOW, *read_resources(step)]))

    def joined(self, other: "Access") -> "Access":
        """Return that of both."""
        return Access(self.changes | other.changes, self.reads | other.reads)

    def conflicts_with(self, other: "Access") -> bool:
        """Tell whether the two must keep their order."""
        pairs = (self.changes, other.changes), (self.changes, other.reads), (self.reads, other.changes)
        return not all(first.isdisjoint(second) for first, second in pairs)


def check_order(steps: Sequence[CircuitInstruction], order: Iterable[int]) -> None:
    """Check that an order has each instruction once, and has exchanged none that conflict."""
    order = list(order)
    if sorted(order) != list(range(len(steps))):
        raise MisfitError("the record does not list the instructions")
    last_change: dict[Hashable, int] = {}
    last_use: dict[Hashable, int] = {}
    for source in order:
        changes, reads = Access.of(steps[source])
        passed = [*(last_use.get(own, -1) for own in changes), *(last_change.get(own, -1) for own in reads)]
        if max(passed) > source:
            raise MisfitError("the instructions are out of order")
        last_change |= dict.fromkeys(changes, source)
        last_use |= {own: max(source, last_use.get(own, -1)) for own in changes | reads}


def steps_with_bodies(circuit: QuantumCircuit, bodies: Bodies) -> tuple[list[CircuitInstruction], float]:
    """List a circuit's instructions, with the bodies at some positions rewritten. Return the error too."""
    steps = list(circuit.data)
    error = 0.0
    for place, rewrites in bodies.items():
        operation = steps[place].operation
        pairs = zip(operation.blocks, rewrites, strict=True)
        blocks = [own.applied(block, ()) if own else Opened(block, 0.0) for block, own in pairs]
        steps[place] = steps[place].replace(operation.replace_blocks([block.circuit for block in blocks]))
        error += over_passes(operation, max(block.error for block in blocks))
    return steps, error
