"""Find the branches with the same condition that can be joined."""

from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ... import tuning
from ...semantics.rewrites.branches import JoinedBranches, is_joinable, may_follow
from ...semantics.rewrites.exchanges import Access
from .sources import Source


class _Group(NamedTuple):
    """Instructions that stand together. If they are branches, ``condition`` tells most conditions apart."""

    sources: list[int]
    access: Access
    qubits: frozenset[object]
    condition: str | None


def _join_last(groups: list[_Group], steps: list[CircuitInstruction], only_overlapping: bool) -> bool:
    """Join the last group to the nearest with its condition, unless something has to stand between them."""
    last = groups[-1]
    for place in range(len(groups) - 2, max(-1, len(groups) - 2 - tuning.BRANCH_REACH), -1):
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


def _record(circuit: QuantumCircuit, only_overlapping: bool) -> JoinedBranches | None:
    steps = list(circuit.data)
    bodies = {}
    conditions: dict[int, str] = {}
    for place, step in enumerate(steps):
        if step.is_control_flow():
            inside = [
                _record(block, only_overlapping) if block.has_control_flow_op() else None
                for block in step.operation.blocks
            ]
            if any(inside):
                bodies[place] = inside
            if is_joinable(step):
                conditions[place] = repr(step.operation.condition)
    if len(set(conditions.values())) == len(conditions) and not bodies:
        return None
    groups: list[_Group] = []
    for place, step in enumerate(steps):
        groups.append(_Group([place], Access.of(step), frozenset(step.qubits), conditions.get(place)))
        while place in conditions and _join_last(groups, steps, only_overlapping):
            pass
    if len(groups) == len(steps) and not bodies:
        return None
    return JoinedBranches([group.sources for group in groups], bodies)


def with_branches_joined(source: Source) -> list[Source]:
    """Join the branches that share qubits; and all, although a wide branch waits for all its qubits."""
    if not source.circuit.has_control_flow_op() or not (every := _record(source.circuit, False)):
        return []
    joined = [source.rewritten("joined branches", every)]
    overlapping = _record(source.circuit, True)
    if overlapping and overlapping != every:
        joined.insert(0, source.rewritten("joined overlapping branches", overlapping))
    return joined
