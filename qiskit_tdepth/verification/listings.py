"""Tell whether two circuits have the same operations on each wire, however their registers are named.

The checker uses this for a result with fallback rotations, which may have been read back from a file.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from qiskit.circuit import ClassicalRegister, Clbit, IfElseOp, QuantumCircuit

from ..semantics.fingerprints import Fingerprints

#: An operation's key, and the qubits and bits that it uses, by their positions.
_Entry = tuple[Hashable, tuple[Hashable, ...]]


def _entries(
    circuit: QuantumCircuit, qubits: Sequence[Hashable], bits: Sequence[Hashable], fingerprints: Fingerprints
) -> Iterator[_Entry]:
    """List the operations, with a simple condition on each gate of its body, as OpenQASM 2 has it."""
    place: dict[Hashable, Hashable] = {**dict(zip(circuit.qubits, qubits)), **dict(zip(circuit.clbits, bits))}
    for step in circuit.data:
        operation = step.operation
        on = tuple(place[qubit] for qubit in step.qubits)
        is_simple = isinstance(operation, IfElseOp) and isinstance(operation.condition, tuple)
        if is_simple and len(operation.blocks) == 1:
            (source, value), [body] = operation.condition, operation.blocks
            if isinstance(source, Clbit | ClassicalRegister) and all(
                own.is_standard_gate() for own in body.data
            ):
                read = tuple(place[bit] for bit in ([source] if isinstance(source, Clbit) else source))
                for key, used in _entries(body, on, (), fingerprints):
                    yield (key, int(value)), (*used, *read)
                continue
        key = object() if step.is_control_flow() or step.name == "store" else fingerprints.of(operation)
        yield key, (*on, *(place[bit] for bit in step.clbits))


def _listing(circuit: QuantumCircuit, fingerprints: Fingerprints) -> dict[Hashable, list[_Entry]]:
    bits = [("bit", index) for index in range(circuit.num_clbits)]
    listing = defaultdict[Hashable, list[_Entry]](list)
    for entry in _entries(circuit, range(circuit.num_qubits), bits, fingerprints):
        for resource in entry[1] or [None]:
            listing[resource].append(entry)
    return listing


def have_same_listing(first: QuantumCircuit, second: QuantumCircuit) -> bool:
    """Compare up to phases. Other control flow than a simple condition on gates is never the same."""
    fingerprints = Fingerprints()
    return _listing(first, fingerprints) == _listing(second, fingerprints)
