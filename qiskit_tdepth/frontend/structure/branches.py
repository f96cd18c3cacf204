"""Join the ``if`` branches that have the same condition, so that their gates are optimized together."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, IfElseOp, QuantumCircuit

from ...conversion.rewriting import Rewriter, unchanged
from ...semantics.classical import classical_resources, read_resources, written_resources
from ...semantics.control_flow import leaves_loop
from ...verification.rewrites.records import Kind, Rewrite
from ..candidate import Candidate

#: Every instruction reads this resource, and a jump out of a loop changes it.
_FLOW = "flow"
#: How many instructions back a branch looks for one with its condition.
_BRANCH_REACH = 2000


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
    """Make one branch of several with the same condition."""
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


class _Group(NamedTuple):
    """Instructions that stand together. If they are branches, ``condition`` tells most conditions apart."""

    sources: list[int]
    access: Access
    qubits: frozenset[object]
    condition: str | None


def _join_last(groups: list[_Group], steps: list[CircuitInstruction], only_overlapping: bool) -> bool:
    """Join the last group to the nearest with its condition, unless something has to stand between them."""
    last = groups[-1]
    for place in range(len(groups) - 2, max(-1, len(groups) - 2 - _BRANCH_REACH), -1):
        first = groups[place]
        if first.condition == last.condition and not (
            only_overlapping and first.qubits.isdisjoint(last.qubits)
        ):
            break
    else:
        return False
    if not may_follow(steps[first.sources[-1]], steps[last.sources[0]]):
        return False
    before = []
    after = []
    waiting = first.access
    for group in groups[place + 1 : -1]:
        if not group.access.conflicts_with(waiting):
            before.append(group)
        elif group.access.conflicts_with(last.access):
            return False
        else:
            after.append(group)
            waiting = waiting.joined(group.access)
    access = first.access.joined(last.access)
    qubits = first.qubits | last.qubits
    groups[place:] = [*before, _Group(first.sources + last.sources, access, qubits, last.condition), *after]
    return not after


def _groups_of(steps: list[CircuitInstruction], only_overlapping: bool) -> list[list[int]]:
    """Put the positions of some instructions in a new order, in which each group is joined."""
    conditions = {
        place: repr(step.operation.condition) for place, step in enumerate(steps) if is_joinable(step)
    }
    if len(set(conditions.values())) == len(conditions):
        return [[place] for place in range(len(steps))]
    groups: list[_Group] = []
    for place, step in enumerate(steps):
        groups.append(_Group([place], Access.of(step), frozenset(step.qubits), conditions.get(place)))
        while place in conditions and _join_last(groups, steps, only_overlapping):
            pass
    return [group.sources for group in groups]


def _joined_once(circuit: QuantumCircuit, only_overlapping: bool) -> Rewrite:
    """Join branches. Those inside a branch that was just joined are left to the next round."""
    if not circuit.has_control_flow_op():
        return unchanged(Kind.JOINED_BRANCHES, circuit)
    rewriter = Rewriter(Kind.JOINED_BRANCHES, circuit)
    for sources in _groups_of(rewriter.steps, only_overlapping):
        if len(sources) == 1:
            rewriter.keep_with_bodies(sources[0], partial(_joined_once, only_overlapping=only_overlapping))
        else:
            rewriter.replace(sources, [_joined([rewriter.steps[source] for source in sources])])
    return rewriter.result()


def _all_rounds(circuit: QuantumCircuit, only_overlapping: bool) -> list[Rewrite]:
    rewrites = []
    while (rewrite := _joined_once(circuit, only_overlapping)).circuit is not circuit:
        rewrites.append(rewrite)
        circuit = rewrite.circuit
    return rewrites


def with_branches_joined(candidate: Candidate) -> list[Candidate]:
    """Offer the circuit with the branches joined that share qubits, and with all joined.

    Joining all is not always better, because a wide branch waits for all its qubits.
    """
    every = _all_rounds(candidate.circuit, only_overlapping=False)
    if not every:
        return []
    joined = [candidate.rewritten("joined branches", *every)]
    overlapping = _all_rounds(candidate.circuit, only_overlapping=True)
    if overlapping and [own.passages for own in overlapping] != [own.passages for own in every]:
        joined.insert(0, candidate.rewritten("joined overlapping branches", *overlapping))
    return joined
