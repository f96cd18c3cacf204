"""Compare two circuits without a certificate.

Small circuits are simulated. Larger ones are compared by cancelling their rotations against each other, and
then with MQT QCEC if that does not decide.
"""

from collections.abc import Collection
from itertools import product
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Barrier, Delay, Measure, QuantumCircuit
from qiskit.exceptions import QiskitError

from ..errors import LimitError
from ..semantics.library_gates import is_standard
from ..support.qiskit_failures import one_thread_at_a_time
from .branches import Flattener, bits_read_first
from .checker import confirm
from .qcec import with_qcec
from .record import Certificate, UndecidedError, Verdict, require, unchecked
from .simulation import Comparison, Pair, is_affordable
from .unknowns import Unknowns
from .unrolling import Unroller

#: QCEC knows no distances, so it is not asked past this error.
_NO_ERROR = 1e-7
#: No state vector of more qubits is affordable.
_WIDEST = 26
#: Parameters inside functions are tried at true values of these sizes, to find a difference.
_SCALES = (1, 1, 30, 1e4)
_FROM_BEST_TO_WORST = ("equal", "equal up to phase", "unchecked")


class Finding(NamedTuple):
    """A verdict, and whether "equal up to phase" means that the phase was seen to differ."""

    verdict: Verdict
    sees_phase: bool = False


def final_measurements(circuit: QuantumCircuit) -> dict[tuple[int, int], int]:
    """Find the position of each measurement that only barriers follow, by its qubit and bit."""
    found = {}
    used = set[object]()
    for position in reversed(range(len(circuit.data))):
        step = circuit.data[position]
        operation = None if step.is_standard_gate() else step.operation
        if step.is_control_flow():  # it may read any bit
            used.update(circuit.clbits)
        if isinstance(operation, Measure) and used.isdisjoint((*step.qubits, *step.clbits)):
            found[circuit.find_bit(step.qubits[0]).index, circuit.find_bit(step.clbits[0]).index] = position
        if not isinstance(operation, Barrier):
            used.update(step.qubits, step.clbits)
    return found


def without_instructions(circuit: QuantumCircuit, positions: Collection[int]) -> QuantumCircuit:
    """Return a circuit without the instructions at some positions."""
    result = circuit.copy() if positions else circuit
    for position in sorted(positions, reverse=True):
        del result.data[position]
    return result


def _simulated_from(pair: Pair, error: float, ones: frozenset[int]) -> Finding:
    comparison = Comparison(pair, error, ones)
    exactly = comparison.is_within(up_to_phase=False)
    if exactly:
        return Finding(Verdict("equal"))
    but_for_phase = comparison.is_within(up_to_phase=True)
    if but_for_phase:
        return Finding(Verdict("equal up to phase"), sees_phase=exactly is False and pair.is_unitary)
    differs = exactly is False and but_for_phase is False
    if comparison.has_hidden_outcomes:
        is_same_channel = comparison.is_same_channel()
        if is_same_channel:
            return Finding(Verdict("equal up to phase"))
        differs = is_same_channel is False
    if differs:
        return Finding(Verdict("different"))
    return Finding(
        unchecked(
            "simulation cannot tell whether the distance between the circuits is within the allowed error"
        )
    )


def _simulated(pair: Pair, error: float) -> Finding:
    """Compare for each value of the bits that are read before they are written, and return the worst."""
    findings = []
    for values in product((False, True), repeat=len(pair.input_bits)):
        ones = frozenset(bit for bit, value in zip(pair.input_bits, values) if value)
        findings.append(_simulated_from(pair, error, ones))
        if findings[-1].verdict == "different":
            return findings[-1]
    return max(findings, key=lambda finding: _FROM_BEST_TO_WORST.index(finding.verdict))


def _used_wires(circuit: QuantumCircuit) -> set[int]:
    """Find the wires that have more than barriers."""
    steps = (
        step for step in circuit.data if step.is_standard_gate() or not isinstance(step.operation, Barrier)
    )
    used = {qubit for step in steps for qubit in step.qubits}
    return {wire for wire, qubit in enumerate(circuit.qubits) if qubit in used}


def _standard_gates(circuit: QuantumCircuit, unknowns: Unknowns) -> QuantumCircuit:
    """Open a circuit for QCEC, with numbers for its parameters."""
    expansion = Unroller(unknowns, defines_arithmetic=True).unrolled(circuit)
    require(expansion.error <= _NO_ERROR / 100, "decomposing the gates adds too much rounding error")
    result = QuantumCircuit(circuit.qubits, global_phase=expansion.phase)
    for step in expansion.steps:
        gate = step.operation
        if isinstance(gate, Barrier | Delay):
            continue
        require(
            is_standard(gate),
            f"the circuits are too large to simulate, and QCEC does not support {gate.name}",
        )
        if step.inverse:
            gate = gate.inverse()
        if step.controls:
            with one_thread_at_a_time():
                gate = gate.control(step.controls, annotated=False)
        result.append(gate, step.wires, copy=False)
    return result


class _Circuits(NamedTuple):
    """Two circuits without the final measurements that they share, and the wires and bits of those."""

    before: QuantumCircuit
    after: QuantumCircuit
    observed: list[int]
    overwritten: frozenset[int]
    clean: Collection[int]

    def _pair(self, flattener: Flattener, used: list[int]) -> Pair:
        """Flatten both circuits onto the wires that either of them uses."""
        place = {wire: index for index, wire in enumerate(used)}
        wires = [place.get(wire, -1) for wire in range(self.after.num_qubits)]
        first, second = flattener.items(self.before, wires), flattener.items(self.after, wires)
        # The bits that only the second circuit has start as 0, like its further qubits.
        read_first = bits_read_first(first, set()) | bits_read_first(second, set())
        return Pair(
            first=first,
            second=second,
            width=len(used),
            inputs=[place[wire] for wire in used if wire < self.before.num_qubits and wire not in self.clean],
            own_bits=self.before.num_clbits,
            observed=[place[wire] for wire in self.observed if wire in place],
            input_bits=sorted(bit for bit in read_first if bit < self.before.num_clbits),
            overwritten=self.overwritten,
        )

    def compared(self, unknowns: Unknowns, error: float, timeout: float) -> Finding:
        before, after = self.before, self.after
        inputs = [wire for wire in range(before.num_qubits) if wire not in self.clean]
        used = sorted(_used_wires(before) | _used_wires(after))
        if len(used) <= _WIDEST:
            flattener = Flattener(unknowns)
            pair = self._pair(flattener, used)
            if is_affordable(pair):
                require(
                    flattener.error <= max(_NO_ERROR, error) / 100,
                    "decomposing the gates adds too much rounding error",
                )
                return _simulated(pair, error)
        # Circuits that differ only by exchanges, merges and Cliffords need no record.
        verdict = confirm(before, after, Certificate(), error, self.clean)
        if verdict == "unchecked":
            require(timeout and error <= _NO_ERROR, "the circuits are too large to simulate")
            clean = set(range(after.num_qubits)).difference(inputs)
            verdict = with_qcec(
                _standard_gates(before, unknowns), _standard_gates(after, unknowns), clean, timeout
            )
        # These checks compare operators, and so see phases that the final measurements hide.
        require(
            verdict != "different" or not self.observed,
            "the circuits are too large to simulate, and their final measurements may hide how they differ",
        )
        return Finding(verdict)

    def differ_somewhere(self, error: float) -> bool:
        """Look for true values of the parameters at which the circuits differ."""
        names = sorted({own.name for circuit in (self.before, self.after) for own in circuit.parameters})
        rng = np.random.default_rng(0)
        for scale in _SCALES:
            sizes = rng.uniform(0.1 * scale, scale, len(names))
            for values in (dict(zip(names, sizes)), dict(zip(names, -sizes))):
                try:
                    before, after = (
                        circuit.assign_parameters([values[own.name] for own in circuit.parameters])
                        for circuit in (self.before, self.after)
                    )
                    finding = self._replace(before=before, after=after).compared(Unknowns(), error, 0)
                except (UndecidedError, QiskitError, TypeError, ArithmeticError, RuntimeError):
                    continue  # outside a function's domain
                if finding.verdict == "different":
                    return True
        return False


def compare(
    before: QuantumCircuit, after: QuantumCircuit, timeout: float, error: float, clean: Collection[int]
) -> Finding:
    """Compare two circuits by simulation, or with MQT QCEC."""
    if after.num_qubits < before.num_qubits:
        return Finding(Verdict("different"))
    first, second = final_measurements(before), final_measurements(after)
    shared = first.keys() & second.keys()
    circuits = _Circuits(
        before=without_instructions(before, [first[key] for key in shared]),
        after=without_instructions(after, [second[key] for key in shared]),
        observed=[wire for wire, _ in shared],
        overwritten=frozenset(bit for _, bit in shared),
        clean=clean,
    )
    # One value of the parameters can show that there is no difference, but cannot bound one.
    is_symbolic = bool(before.num_parameters or after.num_parameters)
    unknowns = Unknowns()
    try:
        finding = circuits.compared(unknowns, 0 if is_symbolic else error, timeout)
    except (UndecidedError, QiskitError, LimitError) as failure:
        return Finding(unchecked(getattr(failure, "message", failure)))
    if finding.verdict != "different" or not is_symbolic or not (error or unknowns.has_functions):
        return finding
    if circuits.differ_somewhere(error):
        return finding
    return Finding(unchecked("the circuits may differ at values of the parameters that were not tried"))
