"""The whole optimizer as a transpiler pass, and passes that each use only some of its methods."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar

from qiskit.circuit import Qubit
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap, Target, TransformationPass

from ..api.optimization import compiled
from ..engine.stopping import Control
from ..errors import check_number
from ..optimizer.hardware import Hardware
from ..optimizer.settings import SearchSettings
from ..pipeline.destination import Destination
from ..pipeline.request import Request
from .allowed import Allowed, edges_of
from .properties import REPORT_KEY, note_replacement
from .written_order import circuit_of


class TDepthOptimization(TransformationPass):
    """A transpiler pass that lowers a circuit's T-depth, as :func:`~qiskit_tdepth.optimize` does.

    The pass rewrites every gate that has an exact Clifford+T form, such as ``t``, ``ccx``, ``cs`` or
    ``rz(pi/4)``. These come out as ``h``, ``s``, ``sdg``, ``x``, ``y``, ``z``, ``cx``, ``t`` and ``tdg``.
    With an ``error`` it also rewrites rotations by arbitrary angles, and with an ``error``, ``ancillas`` or
    ``clean_qubits`` it synthesizes high-level gates such as ``mcx``. Other operations stay as they are.

    It writes the T gates as Pauli rotations, merges them, packs them into layers, and resynthesizes small
    blocks from their unitaries, building on arXiv:2101.03142. The output equals the input, global phase
    included, and is never deeper unless you ask for fewer T gates. A :class:`~qiskit_tdepth.Report` is left
    in ``property_set["tdepth_report"]``. :func:`~qiskit_tdepth.optimize` explains the shared arguments more
    fully.

    Args:
        effort: How hard to search, from 1 to 3.
        ancillas: How many qubits in |0⟩ to add. This cannot be combined with a ``coupling_map``.
        max_cx_ratio: The most CX gates, as a multiple of the input's, or None for no limit.
        max_t_ratio: The most T gates, as a multiple of the lowest T-count that is found.
        max_t_per_layer: How many T states the machine makes in the time of one layer.
        max_block_width: The most qubits in a block that is resynthesized exactly.
        verify: Whether to check the result against the input. The report has the verdict.
        coupling_map: A ``CouplingMap`` or a ``Target``. Every CX gate then acts on one of its edges, in
            either direction. Qubit i of the circuit is taken to be at node i, so run the pass after layout.
        error: The total error for approximating arbitrary angles, or 0 to optimize them but keep them exact.
        clean_qubits: The circuit's own qubits that start in |0⟩.
        feed_forward: Whether a Toffoli gate may be uncomputed by a measurement and a conditional CZ gate.
        fallback: Whether a rotation may be approximated with an ancilla and a measurement.
        reorder_terms: Whether the terms of each ``PauliEvolutionGate`` may be put in another order.
        native_toffoli: Whether the machine runs a Toffoli gate in one layer, so that ``ccx`` and ``ccz`` may
            stay.
        time_limit: The seconds after which the search stops, for each circuit.

    Raises:
        OptionError: An option is out of range. Or ``feed_forward`` or ``fallback`` is asked for, but the
            ``Target`` cannot measure, reset and branch. Running the pass can raise the errors of
            :func:`~qiskit_tdepth.optimize`.

    Example:
        This circuit has two layers of T gates before the pass, and one after it:

        >>> from qiskit import qasm2
        >>> from qiskit.transpiler import PassManager
        >>> from qiskit_tdepth import TDepthOptimization
        >>> circuit = qasm2.loads('include "qelib1.inc"; qreg q[2]; t q[0]; cx q[0], q[1]; t q[1];')
        >>> print(circuit)
             ┌───┐
        q_0: ┤ T ├──■───────
             └───┘┌─┴─┐┌───┐
        q_1: ─────┤ X ├┤ T ├
                  └───┘└───┘
        >>> manager = PassManager([TDepthOptimization()])
        >>> print(manager.run(circuit))
                  ┌───┐
        q_0: ──■──┤ T ├
             ┌─┴─┐├───┤
        q_1: ┤ X ├┤ T ├
             └───┘└───┘
        >>> report = manager.property_set["tdepth_report"]
        >>> print(report.before.t_depth, report.after.t_depth)
        2 1
    """

    _stages: ClassVar[dict[str, Any]] = {}

    def __init__(
        self,
        effort: int = 2,
        *,
        ancillas: int = 0,
        max_cx_ratio: float | None = 8.0,
        max_t_ratio: float | None = None,
        max_t_per_layer: int | None = None,
        max_block_width: int | None = None,
        verify: bool = False,
        coupling_map: CouplingMap | Target | None = None,
        error: float | None = None,
        clean_qubits: Iterable[int | Qubit] = (),
        feed_forward: bool = False,
        fallback: bool = False,
        reorder_terms: bool = False,
        native_toffoli: bool = False,
        time_limit: float | None = None,
    ) -> None:
        super().__init__()
        check_number("time_limit", time_limit, 0)
        self.time_limit = time_limit
        self.request = Request.of(
            ancillas=ancillas,
            max_cx_ratio=max_cx_ratio,
            max_t_ratio=max_t_ratio,
            max_t_per_layer=max_t_per_layer,
            error=error,
            fallback=fallback,
            feed_forward=feed_forward,
            reorder_terms=reorder_terms,
            native_toffoli=native_toffoli,
            verify=verify,
        )
        self.settings = SearchSettings(effort, max_block_width, **self._stages)
        self.edges = edges_of(coupling_map)
        self.clean_qubits = tuple(clean_qubits)
        if (feed_forward or fallback) and isinstance(coupling_map, Target):
            Allowed(coupling_map, None, None).check_branching("fallback" if fallback else "feed_forward")

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Optimize a DAG."""
        given = circuit_of(dag, bool(self.request.ancillas or self.clean_qubits))
        request = self.request.with_clean_qubits(given, self.clean_qubits)
        settings = replace(self.settings, control=Control(self.time_limit))
        circuit, report = compiled(given, request, settings, Destination(Hardware(self.edges)))
        self.property_set[REPORT_KEY] = report
        note_replacement(self.property_set, given, circuit)
        return circuit_to_dag(circuit, copy_operations=False)


class MergeRotations(TDepthOptimization):
    """A pass that only merges T gates, and so adds no CX gate.

    Two T gates merge if they rotate about the same Pauli, once the Clifford gates between them are taken into
    account, and if no rotation between them anticommutes with that Pauli. The pass handles the same gates,
    takes the same arguments and raises the same errors as :class:`~qiskit_tdepth.TDepthOptimization`.

    Example:
        The two T gates on the control of a CX gate merge into an S gate:

        >>> from qiskit import qasm2
        >>> from qiskit_tdepth.transpiler.passes import MergeRotations
        >>> circuit = qasm2.loads('include "qelib1.inc"; qreg q[2]; t q[0]; cx q[0], q[1]; t q[0];')
        >>> print(circuit)
             ┌───┐     ┌───┐
        q_0: ┤ T ├──■──┤ T ├
             └───┘┌─┴─┐└───┘
        q_1: ─────┤ X ├─────
                  └───┘
        >>> print(MergeRotations()(circuit))
                  ┌───┐
        q_0: ──■──┤ S ├
             ┌─┴─┐└───┘
        q_1: ┤ X ├─────
             └───┘
    """

    _stages: ClassVar = {"layers": False}


class ScheduleRotations(TDepthOptimization):
    """A pass that merges T gates and packs them into few layers, but does not change their Paulis.

    A layer holds rotations whose Paulis commute and are independent. The pass handles the same gates, takes
    the same arguments and raises the same errors as :class:`~qiskit_tdepth.TDepthOptimization`.

    Example:
        >>> from qiskit_tdepth import t_depth
        >>> from qiskit_tdepth.benchmark.generators import gf2_multiplier
        >>> from qiskit_tdepth.transpiler.passes import ScheduleRotations
        >>> circuit = gf2_multiplier(3)
        >>> print(t_depth(circuit), t_depth(ScheduleRotations()(circuit)))
        36 5
    """

    _stages: ClassVar = {"parities": False, "windows": False}


class ApplyParityIdentities(TDepthOptimization):
    """A pass that does what :class:`ScheduleRotations` does, and also rewrites sets of commuting rotations.

    The T rotations about all 15 products of four commuting Paulis multiply to a Clifford. The pass uses this
    identity to remove rotations, or to exchange them for others that fit in fewer layers (arXiv:1712.01557).
    It handles the same gates, takes the same arguments and raises the same errors as
    :class:`~qiskit_tdepth.TDepthOptimization`.

    Example:
        >>> from qiskit_tdepth import t_count
        >>> from qiskit_tdepth.benchmark.generators import gf2_multiplier
        >>> from qiskit_tdepth.transpiler.passes import ApplyParityIdentities
        >>> circuit = gf2_multiplier(3)
        >>> print(t_count(circuit), t_count(ApplyParityIdentities()(circuit)))
        63 29
    """

    _stages: ClassVar = {"windows": False}


class ResynthesizeBlocks(TDepthOptimization):
    """A pass that does what :class:`ScheduleRotations` does, and also resynthesizes small blocks exactly.

    A block is a set of rotations that a Clifford can move onto three or four qubits, however many qubits they
    act on in the circuit. The pass computes the block's exact unitary, and searches for a product of
    rotations with fewer layers, as :func:`~qiskit_tdepth.synthesize` does (arXiv:2101.03142). It handles the
    same gates, takes the same arguments and raises the same errors as
    :class:`~qiskit_tdepth.TDepthOptimization`.

    Example:
        >>> from qiskit import qasm2
        >>> from qiskit_tdepth import t_depth
        >>> from qiskit_tdepth.transpiler.passes import ResynthesizeBlocks
        >>> text = 'include "qelib1.inc"; qreg q[3]; ccx q[0], q[1], q[2]; ccx q[1], q[2], q[0];'
        >>> circuit = qasm2.loads(text)
        >>> print(t_depth(circuit), t_depth(ResynthesizeBlocks()(circuit)))
        8 3
    """

    _stages: ClassVar = {"parities": False}
