"""Confirm that gates were rewritten as X, CX and Toffoli gates, by comparing their matrices.

The rewrite may leave out an H gate, if it also leaves out a later one on the same qubit. The gates between
those two are then compared in the other basis.
"""

from collections.abc import Collection, Hashable

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit
from qiskit.quantum_info import Operator

from ..record import require
from .confirmation import Confirmation, Context, Difference, Instructions

_WIDEST = 3


class ToffoliForms(Confirmation):
    """Follows the qubits that lack an H gate, and compares each replaced gate with its replacement."""

    def __init__(self, context: Context, circuit: QuantumCircuit, clean: Collection[int]) -> None:
        super().__init__(context, circuit, clean)
        self._lacking: set[Qubit] = set()
        self._confirmed: set[Hashable] = set()

    def check_kept(self, step: CircuitInstruction) -> None:
        """An instruction that stays must have all its H gates before it."""
        if step.is_control_flow():  # it may jump past the second H gate
            self.check_end()
        require(self._lacking.isdisjoint(step.qubits), f"an H gate is missing before {step.name}")

    def check_replaced(self, old: Instructions, new: Instructions, claim: None) -> Difference:
        """The new gates must equal the old gate between H gates on the qubits that lack one."""
        [step] = old
        if step.is_standard_gate() and step.name == "h" and not new:
            self._lacking ^= {step.qubits[0]}
            return Difference()
        require(len(step.qubits) <= _WIDEST, f"{step.name} is too wide to be rewritten as Toffoli gates")
        require(
            all(gate.is_standard_gate() and not gate.params for gate in new), "a new gate is not a fixed gate"
        )
        turned = [wire for wire, qubit in enumerate(step.qubits) if qubit in self._lacking]
        outline = tuple((gate.name, *map(step.qubits.index, gate.qubits)) for gate in new)
        key = self.context.sameness.fingerprints.of(step.operation), tuple(turned), outline
        if key not in self._confirmed:
            wanted = QuantumCircuit(len(step.qubits))
            found = wanted.copy()
            wanted.append(step.operation, wanted.qubits)
            for wire in turned:
                found.h(wire)
            for gate, (_, *wires) in zip(new, outline):
                found.append(gate.operation, wires)
            for wire in turned:
                found.h(wire)
            gap = np.abs(Operator(wanted).data - Operator(found).data).max()
            require(gap < 1e-14, f"{step.name} differs from the Toffoli gates that replace it")
            self._confirmed.add(key)
        return Difference()

    def check_end(self) -> None:
        """No H gate may be missing at the end."""
        require(not self._lacking, "an H gate is left out")
