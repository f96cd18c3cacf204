"""Slow, plain references and seeded generators. Nothing here calls the package."""

from functools import cache, reduce
from itertools import combinations, islice

import numpy as np
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Pauli, Statevector, random_statevector, random_unitary

BASIS = ["h", "s", "sdg", "x", "y", "z", "cx", "t", "tdg"]
CLIFFORD_T = {*BASIS, "cz", "cy", "swap", "sx", "sxdg", "id"}
RICH = [*BASIS, "t", "t", "cx", "h", "cz", "swap", "sx", "ccx", "ccz", "cs", "ch", "cswap"]
STANDARD = get_standard_gate_name_mapping()
seeds = st.integers(0, 2**32 - 1)


def gates(width, text):
    """Build a circuit from text such as "h 0; cx 0 1"."""
    circuit = QuantumCircuit(width)
    for name, *qubits in map(str.split, text.split(";")):
        getattr(circuit, name)(*map(int, qubits))
    return circuit


def random_circuit(seed, width, length, names=RICH, others=()):
    """Draw gates from `names`, and now and then one of `others`, which are not Clifford+T."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(width, 2 if "measure" in others else 0, global_phase=rng.uniform(0, 6))
    names = [name for name in names if STANDARD[name].num_qubits <= width]
    for step in range(length):
        wires = rng.permutation(width).tolist()
        kind = rng.choice(others) if others and rng.random() < 0.15 else rng.choice(names)
        if kind == "measure":
            circuit.measure(wires[0], int(rng.integers(2)))
        elif kind == "barrier":
            circuit.barrier(wires[: rng.integers(1, width + 1)])
        elif kind == "symbol":
            circuit.rz(Parameter(f"p{step}"), wires[0])
        elif kind == "unitary":
            circuit.unitary(random_unitary(2 ** min(2, width), seed=rng), wires[:2])
        elif STANDARD[kind].num_qubits <= width:
            gate = STANDARD[kind]
            angles = rng.uniform(0.1, 0.7, len(gate.params))
            circuit.append(gate.base_class(*angles), wires[: gate.num_qubits])
    return circuit


def lowered(circuit):
    return transpile(circuit, basis_gates=BASIS, optimization_level=0, qubits_initially_zero=False)


def t_depth(circuit):
    return circuit.depth(lambda instruction: instruction.name in ("t", "tdg"))


def t_count(circuit):
    return sum(circuit.count_ops().get(name, 0) for name in ("t", "tdg"))


def cx_count(circuit):
    return circuit.count_ops().get("cx", 0)


def assert_equal(after, before):
    """Compare unitaries, phase included, on the states where the extra qubits of `after` are 0."""
    expected = before if isinstance(before, np.ndarray) else Operator(before).data
    size = len(expected)
    np.testing.assert_allclose(Operator.from_circuit(after).data[:size, :size], expected, atol=1e-8)


def unitary_steps(circuit):
    """Yield each operation and its wires, with a generic matrix for each measurement and reset.

    A measurement becomes a diagonal that depends on how often its bit has been written. A reset
    becomes a map onto |0⟩.
    """
    values, writes = {parameter: 0.3 + len(parameter.name) / 7 for parameter in circuit.parameters}, {}
    for instruction in circuit.assign_parameters(values).data:
        operation = instruction.operation
        if operation.name == "measure":
            bit = circuit.find_bit(instruction.clbits[0]).index
            writes[bit] = writes.get(bit, 0) + 1
            operation = Operator(np.diag([1, np.exp(1j * (0.2 + bit + writes[bit] / 3))]))
        elif operation.name == "reset":
            operation = Operator([[0.8, 0.6j], [0, 0]])
        yield operation, [circuit.find_bit(qubit).index for qubit in instruction.qubits]


def final_state(circuit, inputs):
    amplitudes = np.zeros(2**circuit.num_qubits, complex)
    amplitudes[: 2**inputs] = random_statevector(2**inputs, seed=7).data
    state = Statevector(amplitudes * np.exp(1j * float(circuit.global_phase)))
    for operation, wires in unitary_steps(circuit):
        state = state.evolve(operation, wires)
    return state.data


def spread_of(circuit, wire):
    """Evolve X + 2Z on one wire of a wide circuit, as a sum of Paulis."""
    width = circuit.num_qubits
    terms = {1 << wire: 1.0, 1 << (width + wire): 2.0}
    for operation, wires in unitary_steps(circuit):
        places = [*wires, *(width + each for each in wires)]
        mask = sum(1 << place for place in places)
        if any(pauli & mask for pauli in terms):
            transfer, evolved = channel(Operator(operation).data), {}
            for pauli, weight in terms.items():
                column = transfer[:, sum((pauli >> place & 1) << k for k, place in enumerate(places))]
                for row in np.flatnonzero(np.abs(column) > 1e-12).tolist():
                    image = pauli & ~mask | sum((row >> k & 1) << place for k, place in enumerate(places))
                    evolved[image] = evolved.get(image, 0) + weight * column[row]
            terms = {pauli: weight for pauli, weight in evolved.items() if abs(weight) > 1e-10}
    return terms


def assert_same_action(after, before):
    expected = final_state(before, before.num_qubits)
    np.testing.assert_allclose(final_state(after, before.num_qubits)[: len(expected)], expected, atol=1e-8)


def others_by_wire(circuit):
    """List, for each bit, the operations on it that are not Clifford+T."""
    found = {}
    for instruction in circuit.data:
        if instruction.name not in {*RICH, *CLIFFORD_T}:
            for bit in (*instruction.qubits, *instruction.clbits):
                found.setdefault(bit, []).append(instruction)
    return found


@cache
def pauli_matrix(pauli, width):
    bits = [bool(pauli >> place & 1) for place in range(2 * width)]
    return Pauli((bits[width:], bits[:width])).to_matrix()


def sequence_matrix(sequence, width):
    factors = (
        np.cos(angle * np.pi / 8) * np.eye(2**width)
        - 1j * np.sin(angle * np.pi / 8) * pauli_matrix(pauli, width)
        for pauli, angle in sequence
    )
    return reduce(lambda done, factor: factor @ done, factors, np.eye(2**width, dtype=complex))


def commute(left, right, width):
    first, second = pauli_matrix(left, width), pauli_matrix(right, width)
    return np.allclose(first @ second, second @ first)


def is_layer(paulis, width):
    subsets = (chosen for size in range(1, len(paulis) + 1) for chosen in combinations(paulis, size))
    independent = all(reduce(int.__xor__, chosen) for chosen in subsets)
    return independent and all(commute(a, b, width) for a, b in combinations(paulis, 2))


def random_sequence(seed, width, length):
    rng = np.random.default_rng(seed)
    return [(int(rng.integers(1, 4**width)), int(rng.choice([1, -1]))) for _ in range(length)]


def planted(seed, width, depth):
    """Draw a sequence of `depth` random layers."""
    rng, sequence = np.random.default_rng(seed), []
    for _ in range(depth):
        layer, size = [], rng.integers(1, width + 1)
        while len(layer) < size:
            if is_layer([*layer, pauli := int(rng.integers(1, 4**width))], width):
                layer.append(pauli)
        sequence += [(pauli, int(rng.choice([1, -1]))) for pauli in layer]
    return sequence


def channel(matrix):
    width = len(matrix).bit_length() - 1
    paulis = np.array([pauli_matrix(pauli, width) for pauli in range(4**width)])
    return np.einsum("rij,sji->rs", paulis, matrix @ paulis @ matrix.conj().T).real / len(matrix)


def _label(matrix):
    columns = np.round(matrix.T * 1e6).astype(int).tolist()
    return tuple(sorted(max(tuple(column), tuple(-entry for entry in column)) for column in columns))


@cache
def _depths(width, most):
    sets = (chosen for size in range(1, width + 1) for chosen in combinations(range(1, 4**width), size))
    layers = [
        channel(sequence_matrix([(p, 1) for p in chosen], width))
        for chosen in sets
        if is_layer(chosen, width)
    ]
    frontier = [np.eye(4**width)]
    depths = {_label(frontier[0]): 0}
    for depth in range(1, most + 1):
        reached = {_label(product := layer @ matrix): product for matrix in frontier for layer in layers}
        frontier = [matrix for label, matrix in reached.items() if label not in depths]
        depths = dict.fromkeys(reached, depth) | depths
    return depths, layers


def brute_force_depth(matrix, most):
    """Find the least T-depth, up to `most`, by trying every product of layers. None if it is greater."""
    depths, layers = _depths(len(matrix).bit_length() - 1, most - 1)
    own = channel(matrix)
    if _label(own) in depths:
        return depths[_label(own)]
    return most if any(_label(layer.T @ own) in depths for layer in layers) else None


def steps(circuit, wires=None):
    """Yield each instruction and its outermost qubits, inside control flow too."""
    for step in circuit.data:
        on = tuple((wires or range(circuit.num_qubits))[circuit.find_bit(q).index] for q in step.qubits)
        yield step, on
        for block in step.operation.blocks if step.is_control_flow() else ():
            yield from steps(block, on)


def approximated_depth(circuit, word_length=126):
    """Find the T-depth if each arbitrary angle takes a word, after Qiskit has opened what hides angles."""
    basis, depths = [*BASIS, "sx", "cz", "ecr", "rz", "rx", "ry", "u"], {}
    circuit = transpile(circuit, basis_gates=basis, optimization_level=0, qubits_initially_zero=False)
    for step, on in steps(circuit):
        angles = [] if step.is_control_flow() or step.name == "delay" else list(step.params)
        if step.name == "u" and abs(np.sin(angles[0])) < 1e-12:
            angles = [angles[1] + np.cos(angles[0]) * angles[2]]
        eighths = [angle * 4 / np.pi for angle in angles] + [1] * (step.name in ("t", "tdg"))
        own = sum(round(k) % 2 if abs(k - round(k)) < 1e-11 else word_length for k in eighths)
        depths |= dict.fromkeys(on, own + max((depths.get(wire, 0) for wire in on), default=0))
    return max(depths.values(), default=0)


def distance(after, before):
    """Return the distance in operator norm, with each wire's runs multiplied first to save time."""

    def matrix(circuit):
        packed, runs = circuit.copy_empty_like(), {}
        for step, on in [*steps(circuit), (None, range(circuit.num_qubits))]:
            if step is not None and len(on) == 1 and step.is_standard_gate():
                runs[on[0]] = step.matrix @ runs.get(on[0], np.eye(2))
                continue
            for wire in set(on) & set(runs):
                packed.append(UnitaryGate(runs.pop(wire), check_input=False), [wire])
            if step is not None:
                packed.append(step.operation, on)
        return Operator.from_circuit(packed).data

    expected = before if isinstance(before, np.ndarray) else matrix(before)
    found = matrix(after)[:, : len(expected)]
    return np.linalg.norm(found - np.pad(expected, ((0, len(found) - len(expected)), (0, 0))), 2)


def branches(circuit, state, most=16):
    """Yield the final state of each sequence of outcomes that can occur, or of the first `most`."""

    def walk(vector, position, bits):
        for index in range(position, len(circuit.data)):
            step = circuit.data[index]
            on = [circuit.find_bit(qubit).index for qubit in step.qubits]
            if step.name in ("measure", "reset"):
                for outcome in (index % 2, 1 - index % 2):
                    kept = np.outer(np.eye(2)[outcome * (step.name == "measure")], np.eye(2)[outcome])
                    if (size := np.linalg.norm(part := vector.evolve(Operator(kept), on).data)) > 1e-9:
                        yield from walk(
                            Statevector(part / size), index + 1, bits | dict.fromkeys(step.clbits, outcome)
                        )
                return
            if step.name == "if_else":
                if bits[step.operation.condition[0]] == step.operation.condition[1]:
                    for inner, wires in steps(step.operation.blocks[0], on):
                        vector = vector.evolve(inner.operation, list(wires))
            else:
                vector = vector.evolve(step.operation, on)
        yield vector.data * np.exp(1j * circuit.global_phase)

    yield from islice(walk(Statevector(np.pad(state, (0, 2**circuit.num_qubits - len(state)))), 0, {}), most)


def assert_same_on_clean(after, before, clean=(), most=16):
    """Compare on a random state with some wires in |0⟩: exactly, or up to phase for each outcome."""
    state = random_statevector(2**before.num_qubits, seed=5).data * (
        np.arange(2**before.num_qubits) & sum(1 << q for q in clean) == 0
    )
    state /= np.linalg.norm(state)
    expected = np.pad(Statevector(state).evolve(before).data, (0, 2**after.num_qubits - len(state)))
    for found in branches(after, state, most):
        overlap = np.vdot(expected, found)
        assert abs((abs(overlap) if after.num_clbits else overlap) - 1) < 1e-8


def image_of(circuit, value):
    """Run a basis state through gates of any width that keep few amplitudes, and return those."""
    state = {value: np.exp(1j * circuit.global_phase)}
    for step, wires in steps(circuit):
        matrix, after = Operator(step.operation).data, {}
        for old, amplitude in state.items():
            column = sum((old >> wire & 1) << k for k, wire in enumerate(wires))
            for row in np.flatnonzero(matrix[:, column]).tolist():
                new = old ^ sum(((row ^ column) >> k & 1) << wire for k, wire in enumerate(wires))
                after[new] = after.get(new, 0) + matrix[row, column] * amplitude
        state = {new: amplitude for new, amplitude in after.items() if abs(amplitude) > 1e-9}
    return state
