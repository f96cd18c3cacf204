"""Find small blocks of gates that an earlier transpiler stage approximated, and restore their exact form."""

from itertools import chain, combinations

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from .. import tuning
from ..algebra.gate_codes import CODE, CX, SECOND, WIRE
from ..algebra.jit import Array
from ..approximation.units import numeric_rotations
from ..conversion.building import append_gates, emptied
from ..conversion.control_flow import map_blocks
from ..conversion.lowering import CLIFFORD_T_NAMES, lower
from ..conversion.templates import Template, matrix_template
from ..errors import OptionError, check_number
from ..gate_lists.blocks import Block, blocks_of
from ..gate_lists.gates import gate_list, is_rz, is_t, relabelled, t_count
from ..gate_lists.runs import run_matrix, runs_with
from ..rotations.program import Program

#: Qiskit approximates each rotation to about 1e-12, and a two-qubit block has up to 15 of them.
RESTORE_TOLERANCE = 1e-11
_LARGEST_TOLERANCE = 1e-8
# Within the tolerance, a block with a denominator this small is no accident.
_MAX_EXPONENT = 28


class _Restoration:
    """One sweep over a program."""

    def __init__(self, program: Program, tolerance: float) -> None:
        self.program = program
        self.tolerance = tolerance
        gates = program.gates
        self.weights = is_t(gates) + tuning.LONG_RUN * numeric_rotations(program)
        # No block may hold a symbolic angle, or a row that another has taken.
        self.barred = is_rz(gates) & (self.weights == 0)
        self.kept = np.ones(len(gates), bool)
        self.added: dict[int, Array] = {}
        self.phase = 0.0
        self.error = 0.0
        self._known: dict[bytes, Template | None] = {}
        self._inexact: set[bytes] = set()

    def _matrix(self, steps: list[Array], width: int) -> Array:
        states = np.arange(2**width)
        matrix = np.eye(2**width, dtype=complex)
        for step in steps:
            code, wire, second = step[0].tolist()
            if code == CX:
                matrix = matrix[states ^ (states >> wire & 1) << second]
            else:
                split = matrix.reshape(-1, 2, 2 ** (wire + width))
                matrix = (run_matrix(step, self.program.angles) @ split).reshape(matrix.shape)
        # One Newton step towards the nearest unitary undoes the rounding's drift.
        return matrix @ (1.5 * np.eye(len(matrix)) - 0.5 * matrix.conj().T @ matrix)

    def _local(self, steps: list[Array], wires: list[int]) -> tuple[Array, bytes]:
        """Return some steps' rows on wires from 0, and a key that is the same for equal ones."""
        place = np.zeros(max(wires) + 1, np.int32)
        place[wires] = range(len(wires))
        local = relabelled(self.program.gates[np.concatenate(steps)], place)
        turns = is_rz(local)
        plain = local.copy()
        plain[turns, SECOND] = 0
        return local, plain.tobytes() + self.program.angles.signed(local[turns]).tobytes()

    def _exact_form(self, steps: list[Array], wires: list[int]) -> Template | None:
        local, key = self._local(steps, wires)
        if key not in self._known:
            parts = np.split(local, np.cumsum([len(step) for step in steps[:-1]], dtype=int))
            self._known[key] = matrix_template(self._matrix(parts, len(wires)), self.tolerance, _MAX_EXPONENT)
        return self._known[key]

    def offer(self, steps: list[Array], wires: list[int]) -> bool:
        """Replace some steps if they are nearly exact, and then take fewer than half of the T gates."""
        rows = np.concatenate(steps)
        gates = self.program.gates
        weight = int(self.weights[rows].sum())
        lone_angle = np.count_nonzero(is_rz(gates[rows])) == 1 and weight < 2 * tuning.LONG_RUN
        if weight < tuning.LONG_RUN or lone_angle or self.barred[rows].any():
            return False
        template = self._exact_form(steps, wires)
        if template is None:
            return False
        exact = gate_list(template.rows)
        if 2 * t_count(exact) >= weight:
            return False
        # The new gates go where the block's last CX was, which all its wires have reached.
        cx_rows = rows[gates[rows, CODE] == CX]
        place = int(cx_rows.max() if len(cx_rows) else rows.max())
        self.added[place] = relabelled(exact, np.array(wires, np.int32))
        self.kept[rows] = False
        self.barred[rows] = True
        self.phase += template.phase * 8 / np.pi
        self.error += template.error
        return True

    def offer_trimmed(self, block: Block) -> None:
        """Offer a block with and without each long run at its edges, which may belong to a neighbour."""
        _, key = self._local(block.steps, block.wires)
        if key in self._inexact:
            return
        edges = block.edges(self.program.gates)
        # A run that an earlier block has taken is no longer there.
        taken = {k for k in edges if not self.kept[block.steps[k]].all()}
        long = {k for k in edges if self.weights[block.steps[k]].sum() >= tuning.LONG_RUN}
        free = sorted(long - taken) if len(block.wires) == 2 else []
        for dropped in chain.from_iterable(combinations(free, size) for size in range(len(free) + 1)):
            steps = [step for k, step in enumerate(block.steps) if k not in dropped and k not in taken]
            if self.offer(steps, block.wires):
                return
        if not taken:
            self._inexact.add(key)

    def result(self) -> Program:
        """Make the replacements."""
        if not self.added:
            return self.program
        rows = sorted(self.added)
        pieces = np.split(self.program.gates[self.kept], np.cumsum(self.kept)[rows])
        parts = []
        for piece, row in zip(pieces, rows):
            parts += [piece, self.added[row]]
        gates = np.concatenate([*parts, pieces[-1]])
        return self.program._replace(error=self.program.error + self.error).with_gates(gates, self.phase)


def restore(program: Program, tolerance: float, max_width: int = 3) -> Program:
    """Replace each long block that is within the tolerance of a short Clifford+T circuit by that circuit."""
    for width in range(1, max_width + 1):
        sweep = _Restoration(program, tolerance)
        if not (runs := runs_with(program.gates, sweep.weights, tuning.LONG_RUN)):
            break
        if width == 1:
            for run in runs:
                sweep.offer([run], [int(program.gates[run[0], WIRE])])
        else:  # a run between two blocks on two qubits can hold a part of each
            for block in blocks_of(program.gates, width):
                sweep.offer_trimmed(block)
        program = sweep.result()
    return program


def check_tolerance(tolerance: float | None) -> None:
    """Refuse a tolerance that would round rotations that are merely close."""
    check_number("restore_tolerance", tolerance, 0)
    if tolerance is not None and tolerance > _LARGEST_TOLERANCE:
        raise OptionError(f"restore_tolerance must be at most {_LARGEST_TOLERANCE:g}, not {tolerance!r}")


class RestoreExactBlocks(TransformationPass):
    """A pass that undoes Qiskit's approximation of exact blocks on one or two qubits.

    Qiskit can merge a few Clifford+T gates into a matrix, and then approximate that matrix with hundreds of T
    gates. The pass looks at blocks of Clifford+T gates that hold at least 40 T gates. It replaces a block if
    its matrix is within the tolerance of a unitary that takes fewer than half as many T gates.

    Args:
        tolerance: How far an entry of a block's matrix may be from the exact value.

    Raises:
        OptionError: The tolerance is out of range.

    Example:
        >>> from qiskit import qasm2, transpile
        >>> from qiskit_tdepth import t_count
        >>> from qiskit_tdepth.transpiler.restore import RestoreExactBlocks
        >>> circuit = qasm2.loads('include "qelib1.inc"; qreg q[1]; t q; h q; t q; h q; t q; h q; t q; t q;')
        >>> approximated = transpile(circuit, basis_gates=["h", "s", "sdg", "t", "tdg", "cx"])
        >>> print(t_count(circuit), t_count(approximated), t_count(RestoreExactBlocks()(approximated)))
        5 375 3
    """

    def __init__(self, tolerance: float = RESTORE_TOLERANCE) -> None:
        super().__init__()
        check_tolerance(tolerance)
        self.tolerance = tolerance

    def _restored(self, circuit: QuantumCircuit) -> QuantumCircuit:
        lowered = lower(circuit, keeps=lambda name, _: name not in CLIFFORD_T_NAMES)
        given = lowered.program()
        program = restore(given, self.tolerance, max_width=2)
        if program is given and not circuit.has_control_flow_op():
            return circuit
        result = emptied(circuit)
        result.global_phase += lowered.phase + program.phase * np.pi / 8
        append_gates(result, program.gates, [map_blocks(pin, self._restored) for pin in lowered.pins])
        return result

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Restore the blocks of a DAG."""
        return circuit_to_dag(self._restored(dag_to_circuit(dag)), copy_operations=False)
