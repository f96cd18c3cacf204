"""Turn a schedule of rotations into the steps of Pauli layers: layers, measurements and branches.

The Paulis inside each branch are rewritten to act on the qubits of the whole circuit.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, IfElseOp, Measure, QuantumCircuit
from qiskit.quantum_info import Pauli

from ..algebra.frames import embed, letter_bits
from ..algebra.gate_codes import CODE, PIN_BIT, PIN_X, PIN_Z, SECOND, WIRE
from ..algebra.jit import Array
from ..conversion.control_flow import body_key
from ..conversion.lowering import Lowered
from ..emission.clifford_rotations import clifford_rotations
from ..gate_lists.angles import EIGHTH
from ..rotations.local_search import Scheduled
from ..rotations.sequence import HELD, Rotations
from .conditions import condition_data
from .scheduling import trailing_gates
from .steps import Branch, Layer, Measurement, Step


def signed_paulis(packed: Array, signs: Array, width: int) -> list[Pauli]:
    """Unpack Paulis. Equal ones are one object, since a word repeats a few of them thousands of times."""
    rows = np.column_stack([packed, (signs < 0).astype(np.uint64)])
    keys = np.ascontiguousarray(rows).view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    texts = keys.tolist()
    row_of = dict(zip(texts, range(len(texts))))
    distinct = list(row_of.values())
    pairs = zip(letter_bits(packed[distinct], width), signs[distinct].tolist())
    paulis = [Pauli((bits[width:], bits[:width], 2 if sign < 0 else 0)) for bits, sign in pairs]
    pauli_of = dict(zip(row_of, paulis))
    return [pauli_of[text] for text in texts]


class Form(NamedTuple):
    """A circuit or a body, lowered and scheduled."""

    circuit: QuantumCircuit
    lowered: Lowered
    found: Scheduled


class _Basis(NamedTuple):
    """The whole circuit's Paulis that stand for X on each qubit of a body and then for Z, and their signs."""

    paulis: Array
    signs: Array

    def moved_out(self, rotations: Rotations) -> Rotations:
        """Put them in the place of a body's letters."""
        paulis, signs = embed(self.paulis, rotations.paulis, self.signs)
        return rotations._replace(paulis=paulis, angles=rotations.angles * signs)


def _basis_at(pin: Rotations, wires: Sequence[int]) -> _Basis:
    """Read a branch's basis off its rows. A diagonal one has no rows for X, and needs none."""
    basis = _Basis(
        np.zeros((2 * len(wires), pin.paulis.shape[1]), np.uint64), np.ones(2 * len(wires), np.int64)
    )
    for row, (code, wire, _) in enumerate(pin.marks.tolist()):
        if code in (PIN_X, PIN_Z):
            place = wires.index(wire) + len(wires) * (code == PIN_Z)
            basis.paulis[place], basis.signs[place] = pin.paulis[row], pin.angles[row]
    return basis


class Lister:
    """Lists the steps of one circuit.

    Args:
        width: Its number of qubits.
        form_of: Lowers and schedules a body.
    """

    def __init__(self, width: int, form_of: Callable[[QuantumCircuit], Form]) -> None:
        self._width = width
        self._form_of = form_of
        self._bodies: dict[Hashable, tuple[Form, Rotations]] = {}

    def steps(self, form: Form, number_of: Mapping[Clbit, int], basis: _Basis | None = None) -> list[Step]:
        """List all but the trailing Clifford, given the number of each bit."""
        plan = form.found.plan
        rows = plan.rotations if basis is None else basis.moved_out(plan.rotations)
        shown = ~rows.is_operation
        paulis = iter(signed_paulis(rows.paulis[shown], rows.angles[shown], self._width))
        steps: list[Step] = []
        for start, stop in pairwise(plan.group_starts().tolist()):
            code = rows.marks[start, CODE]
            if PIN_BIT <= code < HELD:
                pin = form.lowered.pins[rows.marks[start, SECOND]]
                steps.append(self._operation(form, pin, rows.take(slice(start, stop)), number_of))
                continue
            angles: list[Any] = [EIGHTH] * (stop - start)
            if code == HELD:
                angles = [form.lowered.angles[number] for number in rows.marks[start:stop, WIRE].tolist()]
            steps.append(Layer(list(islice(paulis, stop - start)), angles))
        return steps

    def _operation(
        self, form: Form, pin: CircuitInstruction, rows: Rotations, number_of: Mapping[Clbit, int]
    ) -> Step:
        if isinstance(pin.operation, Measure):
            [pauli] = signed_paulis(rows.paulis[:1], rows.angles[:1], self._width)
            return Measurement(pauli, number_of[pin.clbits[0]])
        assert isinstance(pin.operation, IfElseOp)
        basis = _basis_at(rows, [form.circuit.find_bit(qubit).index for qubit in pin.qubits])
        numbers = [number_of[bit] for bit in pin.clbits]
        bodies = [self._body(block, numbers, basis) for block in pin.operation.blocks]
        return Branch(condition_data(pin.operation.condition, number_of), *bodies)

    def _body(self, block: QuantumCircuit, numbers: list[int], basis: _Basis) -> list[Step]:
        """List a body. Its Clifford cannot move out, and ends it as rotations."""
        key = body_key(block) or object()
        if key not in self._bodies:
            form = self._form_of(block)
            gates = trailing_gates(form.found.circuit)[0]
            self._bodies[key] = form, clifford_rotations(gates, block.num_qubits)[0]
        form, clifford = self._bodies[key]
        steps = self.steps(form, dict(zip(block.clbits, numbers)), basis if block.num_qubits else None)
        return steps + clifford_layers(basis.moved_out(clifford), self._width) if clifford.size else steps


def clifford_layers(rotations: Rotations, width: int) -> list[Step]:
    """Give each of some Clifford rotations a layer of its own."""
    paulis = signed_paulis(rotations.paulis, rotations.angles, width)
    return [Layer([pauli], [abs(angle) * EIGHTH]) for pauli, angle in zip(paulis, rotations.angles.tolist())]
