"""Pack the rotations of a pipeline result into Pauli layers that fit the user's machine.

This is the pipeline's destination when the user asks for Pauli layers.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, IfElseOp, Measure, QuantumCircuit
from qiskit.quantum_info import Pauli

from .. import tuning
from ..algebra.frames import pack, packed_bits
from ..algebra.gate_codes import CODE, SECOND
from ..algebra.jit import Array
from ..conversion.lowering import OPEN, Lowered, lower
from ..errors import TargetError
from ..frontend.candidate import Candidate
from ..optimizer.settings import SearchSettings
from ..pipeline.destination import Destination
from ..pipeline.request import Request
from ..pipeline.result import Result
from ..rotations.sequence import HELD
from ..semantics.qubits import idle_qubits
from .idle_qubits import UsedQubits
from .listing import Form
from .preparing import flattened, with_resets_measured
from .scheduling import scheduled


class Packed(NamedTuple):
    """A result in layers of Pauli rotations.

    Attributes:
        optimized: Its circuit, with no loop and no reset. If the layers were taken from the optimizer's gate
            list, this has the bits and the global phase, but no gates.
        used: The qubits on which the layers are worked out.
        form: The layers.
        observables: The packed Paulis of the final measurements on those qubits.
        signs: Their signs.
    """

    optimized: QuantumCircuit
    used: UsedQubits
    form: Form
    observables: Array
    signs: Array


class PauliDestination(Destination):
    """A machine that runs layers of Pauli rotations, with at most ``max_t_per_layer`` in each.

    Args:
        request: What the user asked for.
        settings: How hard to search for layers.
        final: The measurements that end the circuit.
    """

    is_last_stage = True

    def __init__(self, request: Request, settings: SearchSettings, final: list[CircuitInstruction]) -> None:
        super().__init__()
        self._request = request
        self._settings = settings
        self._final = final
        self._known: dict[Callable[[], QuantumCircuit], Packed] = {}
        self._is_layered = True

    def wants_layers(self, candidates: Sequence[Candidate]) -> bool:
        """Search for the layers here, and never write them as gates, if the pipeline has nothing to choose.

        Words, ancillas and control flow are put in at the level of gates, so those need the pipeline's
        layers.
        """
        first = candidates[0]
        has_choices = len(candidates) > 1 or self._request.cost_model.limits_t_gates
        has_clean_qubits = bool(first.clean or first.ancillas) or "reset" in first.circuit.count_ops()
        needs_gates = not first.angles.pins or has_clean_qubits or first.circuit.has_control_flow_op()
        # The pipeline leaves idle qubits out of its search, so that no rotation is spread onto them.
        self._is_layered = has_choices or needs_gates or bool(idle_qubits(first.circuit))
        return self._is_layered

    def fitted(self, result: Result) -> Result:
        """Count a result's layers once they are packed, which its T-depth and T-count only bound."""
        if self._request.cost_model.max_t_per_layer is None or result.plan is not None:
            return result
        plan = self.packed(result).form.found.plan
        marks = plan.rotations.marks
        angle_layers = len(np.unique(marks[marks[:, CODE] == HELD, SECOND]))
        word = (result.cost.t_gates - result.figures.t_count) // max(1, result.cost.angles)
        depth = plan.depth + word * angle_layers
        t_gates = result.cost.t_gates
        if not result.rounds:  # packing may have merged rotations, and no branch holds others
            t_gates = min(t_gates, plan.rotations.t_count + word * result.cost.angles)
        return replace(result, cost=result.cost._replace(depth=depth, t_gates=t_gates))

    def packed(self, result: Result) -> Packed:
        """Put a result's rotations in layers."""
        if result.circuit not in self._known:
            self._known[result.circuit] = self._packed(result)
        return self._known[result.circuit]

    def _packed(self, result: Result) -> Packed:
        blank = result.blank() if result.blank else None
        # The gates are only needed as a circuit to check them, or to find the idle qubits of a wide one.
        is_wide = blank is not None and blank.num_qubits > tuning.MOST_IDLE_QUBITS_KEPT
        if blank is not None and not is_wide and not self._request.verify:
            optimized = blank
        else:
            optimized = with_resets_measured(flattened(result.circuit()))
        used = UsedQubits(optimized, self._final)
        narrow = used.narrow_circuit()
        lowered = None
        if blank is not None and used.are_all:
            lowered = Lowered(result.gates, pins=[], angles=[], phase=0.0, error=0.0, plain=True, reads=())
        observables, signs = _observables(list(filter(used.hold, self._final)), narrow)
        return Packed(optimized, used, self.form_of(narrow, observables, lowered), observables, signs)

    def form_of(
        self, circuit: QuantumCircuit, measured: Array | None = None, lowered: Lowered | None = None
    ) -> Form:
        """Schedule an optimized circuit or body, given the Paulis that are measured at its end.

        Raises:
            TargetError: It has an opaque gate, or arbitrary angles although no error was stated.
        """
        lowered = lowered or lower(circuit, OPEN)
        for pin in lowered.pins:
            if not isinstance(pin.operation, Measure | IfElseOp):
                raise TargetError(
                    f"{pin.name} cannot be decomposed, so it cannot be written as Pauli rotations"
                )
        if lowered.angles and self._request.angles.pins:
            raise TargetError(
                "the circuit has arbitrary angles; error=0 keeps them as rotations, and an error above 0 "
                "approximates them"
            )
        width = circuit.num_qubits
        measured = pack([], width) if measured is None else measured
        found = scheduled(lowered.gates, width, measured, self._request, self._settings, self._is_layered)
        return Form(circuit, lowered, found)


def _observables(measurements: list[CircuitInstruction], circuit: QuantumCircuit) -> tuple[Array, Array]:
    """Return the packed Pauli of each measurement, and its sign."""
    width = circuit.num_qubits
    bits = np.zeros((len(measurements), 2, width), bool)
    signs = []
    for row, step in zip(bits, measurements):
        pauli = Pauli("Z") if isinstance(step.operation, Measure) else step.operation.pauli()
        row[:, [circuit.find_bit(qubit).index for qubit in step.qubits]] = pauli.x, pauli.z
        signs.append(-1 if pauli.phase else 1)
    return packed_bits(bits.reshape(len(bits), 2 * width)), np.array(signs, np.int64)
