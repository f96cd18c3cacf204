"""Use MQT QCEC, if it is installed, to compare two unitary circuits that are too large to simulate."""

from collections.abc import Collection
from importlib import import_module

from qiskit import transpile
from qiskit.circuit import AncillaRegister, QuantumCircuit, QuantumRegister

from ..support.child_process import Child, ChildError
from ..support.qiskit_failures import one_thread_at_a_time, safe_synthesis
from .record import Verdict, unchecked

_BASIS = ["h", "s", "sdg", "t", "tdg", "x", "y", "z", "cx", "ccx", "rz", "u"]
_EQUAL = ("equivalent", "equivalent_up_to_global_phase")


def _any_checker(before: QuantumCircuit, after: QuantumCircuit) -> str:
    from mqt import qcec

    result = qcec.verify(
        before,
        after,
        seed=1,
        nthreads=3,  # one for each checker
        state_type=qcec.pyqcec.StateType.random_1q_basis,  # states on which a wrong phase gate shows
        run_zx_checker=not before.ancillas,  # with ancillas, it can call different circuits equivalent
    )
    return str(result.equivalence.name)


def _with_phase(before: QuantumCircuit, after: QuantumCircuit) -> str:
    """Run the one checker that sees a global phase."""
    from mqt import qcec

    return str(
        qcec.verify(before, after, run_zx_checker=False, run_simulation_checker=False).equivalence.name
    )


def _prepared(circuit: QuantumCircuit, width: int, clean: Collection[int]) -> QuantumCircuit:
    """Make a circuit's phase a gate, and copy each clean qubit out at the end: QCEC would ignore both."""
    inputs = [wire for wire in range(width) if wire not in clean]
    registers = [QuantumRegister(width), *([AncillaRegister(len(clean))] if clean else [])]
    result = QuantumCircuit(*registers)
    place = {wire: index for index, wire in enumerate(inputs)}
    place |= {wire: width + index for index, wire in enumerate(sorted(clean))}
    with one_thread_at_a_time():
        plain = transpile(
            circuit,
            basis_gates=_BASIS,
            optimization_level=0,
            qubits_initially_zero=False,
            hls_config=safe_synthesis(),
        )
    wire_of = {qubit: place[wire] for wire, qubit in enumerate(plain.qubits)}
    for step in plain.data:
        if step.is_standard_gate():
            result.append(step.operation, [wire_of[qubit] for qubit in step.qubits], copy=False)
    for index in range(len(clean)):
        result.cx(width + index, len(inputs) + index)
    for _ in range(2):
        result.p(plain.global_phase, 0)
        result.x(0)
    return result


def with_qcec(
    before: QuantumCircuit, after: QuantumCircuit, clean: Collection[int], timeout: float
) -> Verdict:
    """Compare circuits of standard gates, where some qubits start in |0⟩."""
    try:
        import_module("mqt.qcec")
    except ImportError:
        return unchecked("the circuits are too large to simulate, and mqt.qcec is not installed")
    circuits = [_prepared(circuit, after.num_qubits, clean) for circuit in (before, after)]
    with Child() as child:  # QCEC can overrun its own time-out by many minutes
        try:
            answer = child.call(_any_checker, *circuits, timeout=timeout)
        except TimeoutError:
            answer = "no answer"
        except ChildError as failure:
            return unchecked(f"the circuits are too large to simulate, and QCEC failed: {failure}")
        if answer == "not_equivalent":
            return Verdict("different")
        if answer not in _EQUAL:
            return unchecked(
                f"the circuits are too large to simulate, and QCEC did not decide in {timeout:g} s"
            )
        try:
            second_answer = child.call(_with_phase, *circuits, timeout=timeout)
        except (TimeoutError, ChildError):
            second_answer = "no answer"
    if second_answer == "not_equivalent":
        return unchecked("the circuits are too large to simulate, and QCEC's checkers contradict each other")
    return Verdict("equal" if answer == second_answer == "equivalent" else "equal up to phase")
