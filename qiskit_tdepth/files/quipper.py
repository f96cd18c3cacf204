"""Read unitary circuits in Quipper's ASCII format.

The input wires become the first qubits, in the order of their numbers. A wire that the file initializes later
becomes a further qubit that starts in |0⟩. That qubit is reused once the file has asserted the wire's value
and terminated it.
"""

import math
import re
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from ..errors import CircuitFileError
from .arithmetic import angle_from
from .controlled_gates import Step, circuit_of, step_of, step_size
from .limits import MAX_GATES, check_size, fault

_WIRES = r"\(([\d,\s]*)\)"
_TAIL = r"(?:\s*with controls=\[([-+\d,\s]*)\])?(\s*with nocontrol)?(?:\s*with anchors=\[[\d,\s]*\])?"
_GATE = re.compile(rf'QGate\["([^"]*)"\](\*?){_WIRES}{_TAIL}', re.ASCII)
_ROTATION = re.compile(rf'QRot\["([^"]*)",\s*([^\]]*)\](\*?){_WIRES}{_TAIL}', re.ASCII)
_PHASE = re.compile(rf"Gphase\(\) with t=(\S+){_TAIL}", re.ASCII)
_LIFE = re.compile(r"Q(Init|Term)([01])\((\d+)\)(\s*with nocontrol)?", re.ASCII)
_CALL = re.compile(
    rf'Subroutine(?:\(x(\d+)\))?\[("[^"]*"), shape (".*")\](\*?)\s*{_WIRES}\s*->\s*{_WIRES}{_TAIL}', re.ASCII
)
_GATES = {"not": "x", "X": "x", "Y": "y", "Z": "z", "H": "h", "S": "s", "T": "t", "V": "sxdg", "swap": "swap"}
_Controls = list[tuple[int, bool]]


class _Life(NamedTuple):
    """A wire's beginning or end, with its value there."""

    begins: bool
    wire: int
    value: bool


class _Call(NamedTuple):
    key: str
    inverted: bool
    times: int
    inputs: list[int]
    outputs: list[int]
    controls: _Controls


class _Line(NamedTuple):
    number: int
    action: Step | _Life | _Call
    controllable: bool


class _Routine(NamedTuple):
    inputs: list[int]
    lines: list[_Line]
    outputs: list[int]


def _numbers(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", text)]


def _controls(text: str | None) -> _Controls:
    return [(int(number), sign != "-") for sign, number in re.findall(r"([-+]?)(\d+)", text or "")]


def _arity(line: str) -> list[int]:
    if "Cbit" in line:
        raise ValueError("classical wires are not unitary, and are not supported")
    return _numbers(line)


def _gate_steps(label: str, wires: list[int], controls: _Controls) -> list[Step | None]:
    if label == "multinot":
        return [step_of("x", [wire], controls) for wire in wires]
    if label in ("omega", "iX") and len(wires) == 1:
        turn = step_of("phase", (), controls, math.pi / (4 if label == "omega" else 2))
        return [turn] if label == "omega" else [turn, step_of("x", wires, controls)]
    if label not in _GATES or len(wires) != (2 if label == "swap" else 1):
        raise ValueError(f"there is no gate {label!r} on {len(wires)} wires")
    return [step_of(_GATES[label], wires, controls)]


def _actions(line: str) -> tuple[list[Step] | list[_Life] | list[_Call], bool]:
    """Return what a line does, and whether the controls of a subroutine apply to it."""
    if found := _GATE.fullmatch(line):
        steps = _gate_steps(found[1], _numbers(found[3]), _controls(found[4]))
        return [step.inverse() if found[2] else step for step in steps if step], not found[5]
    if found := _LIFE.fullmatch(line):
        return [_Life(found[1] == "Init", int(found[3]), found[2] == "1")], False
    if found := _CALL.fullmatch(line):
        wires = _numbers(found[5]), _numbers(found[6]), _controls(found[7])
        return [_Call(found[2] + found[3], bool(found[4]), int(found[1] or 1), *wires)], not found[8]
    if (found := _PHASE.fullmatch(line)) and (time := angle_from(found[1])) is not None:
        step = step_of("phase", (), _controls(found[2]), math.pi * time)
        return [step] if step else [], not found[3]
    if (found := _ROTATION.fullmatch(line)) and (time := angle_from(found[2])) is not None:
        kinds = {"exp(-i%Z)": ("rz", 2 * time), "R(2pi/%)": ("p", 2 * math.pi / time if time else math.inf)}
        name, angle = kinds.get(found[1], ("", math.inf))
        if not math.isfinite(angle) or len(wires_of := _numbers(found[4])) != 1:
            raise ValueError(f"there is no rotation {found[1]!r} by {found[2]} on those wires")
        step = step_of(name, wires_of, _controls(found[5]), -angle if found[3] else angle)
        return [step] if step else [], not found[6]
    if kind := re.match(r"(QMeas|QDiscard|QPrep|QUnprep|C[A-Z]\w+|DTerm)", line):
        raise ValueError(f"{kind[1]} is not unitary, and is not supported")
    raise ValueError(f"{line[:60]!r} is not a Quipper gate")


def _routines(text: str, name: str) -> dict[str, _Routine]:
    routines: dict[str, _Routine] = {}
    known: dict[str, tuple[list[Step] | list[_Life] | list[_Call], bool]] = {}
    key = ""
    current = None
    number = 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        label, _, rest = line.partition(":")
        try:
            if not line or line.startswith(("Comment[", "Controllable:")):
                continue
            if current is not None and label == "Outputs":
                routines[key] = current._replace(outputs=_arity(rest))
                current = None
            elif current is not None:
                actions, controllable = known[line] = known.get(line) or _actions(line)
                current.lines.extend(_Line(number, action, controllable) for action in actions)
            elif label in ("Subroutine", "Shape"):
                key = (key if label == "Shape" else "") + rest.strip()
            elif label == "Inputs" and key not in routines:
                current = _Routine(_arity(rest), [], [])
            else:
                raise ValueError(f"{line[:60]!r} stands outside Inputs and Outputs")
        except ValueError as error:
            raise fault(name, number, str(error)) from None
    if current is not None or "" not in routines:
        raise fault(
            name, number, "the file has no Inputs" if current is None else "the file ends without Outputs"
        )
    return routines


class _Expansion:
    """Gives each wire a qubit, and writes the subroutines out."""

    def __init__(self, name: str, routines: dict[str, _Routine]) -> None:
        self.name = name
        self.routines = routines
        self.width = len(routines[""].inputs)
        self.steps: list[Step] = []
        self._free: list[int] = []
        self._sizes: dict[tuple[str, int], int] = {}

    def size(self, key: str, controls: int = 0, nesting: int = 0) -> int:
        """Count a routine's gates under so many controls, before any is built."""
        if (key, controls) not in self._sizes:
            total = 0
            for number, action, controllable in self.routines[key].lines:
                own = controls * controllable
                if isinstance(action, _Call):
                    if action.key not in self.routines:
                        raise fault(self.name, number, f"subroutine {action.key} is not defined")
                    check_size(self.name, number, nesting=nesting + 1)
                    total += action.times * (
                        1 + self.size(action.key, own + len(action.controls), nesting + 1)
                    )
                else:
                    total += 1 if isinstance(action, _Life) else step_size(action) + 2 * own
                if total > MAX_GATES:
                    check_size(self.name, number, gates=total)
            self._sizes[key, controls] = total
        return self._sizes[key, controls]

    def _life(self, life: _Life, begins: bool, qubit_of: dict[int, int]) -> None:
        if begins:
            if life.wire in qubit_of:
                raise ValueError(f"wire {life.wire} is initialized while it is already in use")
            if not self._free:
                self._free.append(self.width)
                self.width += 1
            qubit_of[life.wire] = self._free.pop()
        self.steps += [Step("x", (qubit_of[life.wire],))] * life.value
        if not begins:
            self._free.append(qubit_of.pop(life.wire))

    def _call(self, call: _Call, backward: bool, qubit_of: dict[int, int], controls: _Controls) -> None:
        routine = self.routines[call.key]
        inverted = call.inverted != backward
        given, taken = (call.outputs, call.inputs) if backward else (call.inputs, call.outputs)
        first, last = (routine.outputs, routine.inputs) if inverted else (routine.inputs, routine.outputs)
        if (len(given), len(taken)) != (len(first), len(last)) or (
            call.times != 1 and len(first) != len(last)
        ):
            raise ValueError(f"the call of subroutine {call.key} has the wrong number of wires")
        qubits = [qubit_of.pop(wire) for wire in given]
        controls = controls + [(qubit_of[wire], value) for wire, value in call.controls]
        for _ in range(call.times):
            self.run(routine, inverted, inner := dict(zip(first, qubits)), controls)
            qubits = [inner.pop(wire) for wire in last]
        qubit_of.update(zip(taken, qubits))

    def run(self, routine: _Routine, backward: bool, qubit_of: dict[int, int], outer: _Controls) -> None:
        """Write out a routine or its inverse, under some controls."""
        for number, action, controllable in reversed(routine.lines) if backward else routine.lines:
            controls = outer if controllable else []
            try:
                if isinstance(action, _Life):
                    self._life(action, action.begins != backward, qubit_of)
                    check_size(self.name, number, qubits=self.width)
                elif isinstance(action, _Call):
                    self._call(action, backward, qubit_of, controls)
                else:
                    own = (action.inverse() if backward else action).on(qubit_of)
                    step = (
                        step_of(own.name, own.targets, [*controls, *own.controls], own.angle)
                        if controls
                        else own
                    )
                    if step:
                        self.steps.append(step)
            except CircuitFileError:
                raise
            except (KeyError, ValueError) as error:
                cause = (
                    f"wire {error} is not there: it was never initialized, or is no longer available"
                    if isinstance(error, KeyError)
                    else str(error)
                )
                raise fault(self.name, number, cause) from None


def loads(text: str, name: str) -> QuantumCircuit:
    """Parse a Quipper circuit."""
    routines = _routines(text, name)
    expansion = _Expansion(name, routines)
    inputs = sorted(routines[""].inputs)
    check_size(name, None, qubits=len(inputs))
    expansion.size("")
    expansion.run(routines[""], False, {wire: qubit for qubit, wire in enumerate(inputs)}, [])
    return circuit_of(expansion.width, expansion.steps, dict.fromkeys(range(len(inputs), expansion.width), 0))
