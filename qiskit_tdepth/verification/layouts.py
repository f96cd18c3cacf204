"""Undo the layout of a transpiled circuit, so that it can be compared with the circuit that it came from."""

from qiskit.circuit import QuantumCircuit

from .comparison import final_measurements, without_instructions


def with_layout_undone(before: QuantumCircuit, after: QuantumCircuit) -> QuantumCircuit | None:
    """Put each qubit of a transpiled circuit on its own wire of the input, at the start and at the end.

    Returns None if the transpiler moved no qubit, or if the layout is not about the input's qubits.
    """
    layout = after.layout
    if layout is None or before.layout is not None:
        return None
    starts = layout.initial_index_layout(filter_ancillas=False)
    if len(starts) != after.num_qubits or len(layout.final_index_layout()) != before.num_qubits:
        return None
    ends = layout.final_index_layout(filter_ancillas=False)
    wires = list(range(after.num_qubits))
    if starts == ends == wires:
        return None
    wire_at_start = {physical: wire for wire, physical in enumerate(starts)}
    wire_at_end = {physical: wire for wire, physical in enumerate(ends)}
    measurements = final_measurements(after)
    result = QuantumCircuit(after.qubits, after.clbits, *after.cregs)
    gates = without_instructions(after, measurements.values())
    result.compose(gates, [wire_at_start[physical] for physical in wires], inplace=True)
    # For each wire, this lists the wire on which the state that it holds belongs.
    homes = [wire_at_end[physical] for physical in starts]
    for wire in wires:
        while (home := homes[wire]) != wire:
            result.swap(wire, home)
            homes[wire], homes[home] = homes[home], home
    for physical, bit in measurements:
        result.measure(wire_at_end[physical], bit)
    return result
