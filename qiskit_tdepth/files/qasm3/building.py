"""Build a Qiskit circuit from an interpreted OpenQASM 3 program that is within the size limits."""

from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit, QuantumRegister, Qubit
from qiskit.circuit.classical import expr
from qiskit.transpiler import Layout, TranspileLayout

from .program import Call, Declaration, Flow, Phase, Program, Step


class _Builder:
    def __init__(self, circuit: QuantumCircuit) -> None:
        self._circuit = circuit
        self._qubits = circuit.qubits
        #: Equal statements share one call, and so one instruction.
        self._instructions: dict[int, CircuitInstruction] = {}

    def append(self, steps: list[Step], is_outermost: bool = False) -> None:
        circuit = self._circuit
        for step in steps:
            if isinstance(step, Call):
                self._append_call(step, is_outermost)
            elif isinstance(step, Phase):
                circuit.global_phase += step.angle
            elif not isinstance(step, Declaration):
                self._append_flow(step)
            elif isinstance(step.variable, expr.Stretch):
                circuit.add_stretch(step.variable)
            elif is_outermost:
                circuit.add_uninitialized_var(step.variable)
            else:
                # Inside a block, Qiskit has no public way to declare a variable without a value.
                circuit._current_scope().add_uninitialized_var(step.variable)

    def _append_call(self, call: Call, is_outermost: bool) -> None:
        if id(call) not in self._instructions:
            qubits = [self._qubits[number] for number in call.qubits]
            self._instructions[id(call)] = CircuitInstruction(call.make(), qubits, call.clbits)
        instruction = self._instructions[id(call)]
        if is_outermost and (instruction.is_standard_gate() or instruction.name == "measure"):
            self._circuit._append(instruction)
        else:
            self._circuit.append(instruction, copy=instruction.is_parameterized())

    def _append_flow(self, flow: Flow) -> None:
        if flow.method == "box":
            duration, unit = flow.arguments
            scope = self._circuit.box(duration=duration, unit=unit)
        else:
            scope = getattr(self._circuit, flow.method)(*flow.arguments)
        if flow.method == "switch":
            with scope as case:
                for labels, block in zip(flow.labels, flow.blocks):
                    with case(*labels):
                        self.append(block)
        elif flow.blocks:
            with scope as otherwise:
                self.append(flow.blocks[0])
            if len(flow.blocks) > 1:
                with otherwise:
                    self.append(flow.blocks[1])


def definition_from(steps: list[Step], width: int) -> QuantumCircuit:
    """Build the body of a gate."""
    circuit = QuantumCircuit([Qubit() for _ in range(width)])
    _Builder(circuit).append(steps, is_outermost=True)
    return circuit


def circuit_from(program: Program) -> QuantumCircuit:
    """Build a whole program."""
    circuit = QuantumCircuit(inputs=program.inputs)
    for name, size in program.qubit_groups:
        if name is None:
            circuit.add_bits([Qubit()])
        else:
            circuit.add_register(QuantumRegister(size, name))
    if program.is_physical:
        circuit.add_bits([Qubit() for _ in range(program.width)])
        places = {qubit: place for place, qubit in enumerate(circuit.qubits)}
        circuit._layout = TranspileLayout(Layout(places), places)
    for group in program.bit_groups:
        if isinstance(group, Clbit):
            circuit.add_bits([group])
        else:
            circuit.add_register(group)
    circuit.add_bits(program.local_bits)
    present, declared = set(circuit.clbits), set(circuit.cregs)
    for register in program.registers.values():
        # The bits of a loop's first reading are gone if the loop was unrolled after all.
        if register not in declared and present.issuperset(register):
            circuit.add_register(register)
    _Builder(circuit).append(program.steps, is_outermost=True)
    return circuit
